"""Lines that every whole answer keeps, and that the answer of the linear program breaks.

Two friends and four others are too many for five seats, but the linear program takes the four, and
half of each friend. Halving the line of the seats, and rounding down, forbids that (Gomory, 1958).
HiGHS finds such cuts too. Found beforehand, they also make the duals fix far more variables.
"""

from typing import Any

import numpy as np

from fastmwbm._core.progress import Report

from .highs import Constraints, fractional
from .region import Changes, Region

# A larger linear program is never solved whole.
_MOST_VARIABLES = 20_000
# Cuts are sought at most so many times, each time by dividing lines by these numbers.
_ROUNDS = 3
_DIVISORS = 2, 3
# HiGHS's values are sure to about this.
_TOLERANCE = 1e-4


def with_cuts(region: Region, gains: np.ndarray, report: Report) -> Region:
    """The same answers. The cuts are those that matter for these gains."""
    from scipy.sparse import csc_array, eye_array

    for _ in range(_ROUNDS):
        changes = Changes(region, gains)
        constraints, moving = changes.constraints, changes.moving
        if len(moving) > _MOST_VARIABLES or abs(constraints.matrix.data).max(initial=0) < 2:
            break
        values = fractional(gains[moving], constraints, report)
        if values is None:
            break
        cuts, most = _broken(constraints, values)
        if not len(most):
            break
        cuts = cuts.tocoo()
        lines = csc_array((cuts.data, (cuts.row, moving[cuts.col])), (len(most), len(region.low)))
        # Each has a new variable for its sum, whose lower bound is out of reach.
        least = cuts.maximum(0) @ constraints.low + cuts.minimum(0) @ constraints.high - 1
        sums = -eye_array(len(most), dtype=np.int64)
        now = lines @ (region.point - changes.start)
        region = region.extended(lines, sums, np.minimum(least, most), most, now)
        gains = np.append(gains, np.zeros_like(most))
    return region


def _broken(constraints: Constraints, values: np.ndarray) -> tuple[Any, np.ndarray]:
    """Cuts that these values break: their factors, and the most for their sums.

    Each variable counts from its nearer bound, so it is never negative, and its factor may fall.
    """
    from scipy.sparse import vstack

    low, high, matrix, least, most = constraints
    lines = np.unique(matrix.indices[abs(matrix.data) > 1])
    matrix = matrix.tocsr()[lines]
    matrix = vstack([matrix, -matrix], "csr")  # A minimum is a maximum of the negated line.
    most = np.append(most[lines], -least[lines])
    is_high = values > (low + high) / 2 + _TOLERANCE
    signs = np.where(is_high, -1, 1)[matrix.indices]
    base = np.where(is_high, high, low)
    found, limits = [], []
    for divisor in _DIVISORS:
        cuts = matrix.copy()
        cuts.data = signs * (signs * matrix.data // divisor)
        cuts.eliminate_zeros()
        limit = (most - matrix @ base) // divisor + cuts @ base
        broken = np.flatnonzero(cuts @ values > limit + _TOLERANCE)
        found.append(cuts[broken])
        limits.append(limit[broken])
    return vstack(found, "csr"), np.concatenate(limits)
