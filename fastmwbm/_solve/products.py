"""Points in many dimensions: one matrix product in float32 stands in for most of the distances.

Its entries are lower bounds. Those that an optimum uses, or nearly, are worked out exactly, until
an optimum uses no others. Its proof then holds for the distances, which are only larger.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmwbm._core.metrics import COSINE, EUCLIDEAN, Clouds, between, forbid
from fastmwbm._core.spec import Spec

from .signals import ShortageError

# After so many solves, or beyond this share of the pairs, the whole matrix is the quicker way.
_MOST_ROUNDS, _MOST_EXACT = 4, 1 / 4
# A pair is worked out if its slack is within this many times the largest error so far.
_NEARLY_TIGHT = 2
# The points that give the centre, and the squared lengths that are safe in float32.
_SAMPLE, _LEAST_SQUARE, _MOST_SQUARE = 8, 2.0**-60, 2.0**60
# One operation in float32 errs by at most this share of its result, or by this if it underflows.
_FLOAT32_ROUNDING, _FLOAT32_UNDERFLOW = 2.0**-24, 2.0**-120


def from_lower_bounds(spec: Spec, solve: Callable[[np.ndarray], Any]) -> Any:
    """`solve` gives the answer for a matrix. None if the bounds are too rough."""
    clouds = spec.source.given
    has_limit = spec.question.cost_limit is not None  # Only then can a last bit bar a pair.
    if (matrix := _lower_bounds(clouds)) is None:
        return None
    is_exact, error = np.zeros(matrix.shape, bool), 0.0

    def work_out(rows: np.ndarray, cols: np.ndarray) -> float:
        """Returns the largest error."""
        bounds, distances = matrix[rows, cols], between(clouds, rows, cols, has_limit)
        matrix[rows, cols] = distances
        is_exact[rows, cols] = True
        return (distances - bounds).max(initial=0)

    for _ in range(_MOST_ROUNDS):
        try:
            found = solve(matrix)
        except ShortageError:  # The blame needs the true edges.
            return None
        is_bound = ~is_exact[found.rows, found.cols]
        if not is_bound.any():
            return found
        error = max(error, work_out(found.rows[is_bound], found.cols[is_bound]))
        of_rows = _NEARLY_TIGHT * error + found.offset - found.row_cover
        ceilings = of_rows[:, None] - found.col_cover
        near = np.flatnonzero((matrix < ceilings) & ~is_exact)
        if len(near) > _MOST_EXACT * matrix.size:
            return None
        work_out(*np.divmod(near, matrix.shape[1]))
    return None


@np.errstate(all="ignore")
def _lower_bounds(clouds: Clouds) -> np.ndarray | None:
    """None if the points are too large or too small for float32."""
    a, b, is_cosine = clouds.a, clouds.b, clouds.metric == COSINE
    sample = a[:: len(a) // _SAMPLE + 1]
    centre = sample.mean(axis=0)
    # The error grows with the points' lengths, so a cloud far from the origin is moved there.
    if not is_cosine and 2 * np.vdot(centre, centre) > np.vdot(sample, sample) / len(sample):
        a, b = a - centre, b - centre
    x, y = np.asarray(a, np.float32), np.asarray(b, np.float32)
    squares = np.concatenate([z[:, None] @ z[:, :, None] for z in (x, y)], None, dtype=float)
    least = squares.min() if is_cosine else squares.max()
    if not (least > _LEAST_SQUARE and squares.max() < _MOST_SQUARE):
        return None
    # However it is added up, a product errs by at most this share of its two lengths' product.
    share = np.expm1((a.shape[1] + 8) * _FLOAT32_ROUNDING)
    products = x @ y.T
    if is_cosine:
        matrix = (1 - share) - products / np.outer(clouds.a_norms, clouds.b_norms)
    else:
        squares = squares * (1 - 2 * share) - a.shape[1] * _FLOAT32_UNDERFLOW
        matrix = np.add.outer(*np.split(squares, [len(a)])) - 2 * products
    np.maximum(matrix, 0, out=matrix)
    if clouds.metric == EUCLIDEAN:
        np.sqrt(matrix, out=matrix)
    if clouds.has_calipers():
        forbid(clouds.calipers, np.inf, matrix)
    return matrix
