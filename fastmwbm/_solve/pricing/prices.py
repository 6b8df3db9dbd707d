"""The dual prices against which an oracle judges edges: those of a proof, or a guess."""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.result import Matching, Question
from fastmwbm._solve.exact import Limb, limbs_of, to_exact

# A scan lets a float edge fall this far short, relative to the covers: a quarter of `verify`'s.
_TOLERANCE = 2.0**-46
# A guess proves nothing, so it breaks ties well clear of rounding.
_GUESS_TOLERANCE = 2.0**-32
# Below this, float64 sums of a few integers and a fraction are right to well within 1.
_EXACT = 2**48
# A price below this, taken from the largest float, is lost in rounding and cannot overflow.
_FINITE = 2.0**960


class Prices(NamedTuple):
    """An edge is violated if `shrink * gain - rows[i] - cols[j]` exceeds the tolerance."""

    rows: np.ndarray  # float64, the offset included
    cols: np.ndarray
    tolerance: float
    shrink: float = 1.0  # a power of two that keeps sums finite
    limbs: list[Limb] | None = None  # exact prices in their place, for integers beyond float64
    thresholds: tuple[np.ndarray, np.ndarray] | None = None  # the score to beat, by row and column

    def with_thresholds(self, rows: np.ndarray, cols: np.ndarray) -> "Prices":
        """Thresholds are lowered to below zero, so that none hides a violation."""
        rows, cols = (np.minimum(side, 0.0) - 2 * self.tolerance for side in (rows, cols))
        return self._replace(thresholds=(rows, cols))


def warm_start(rows: np.ndarray, cols: np.ndarray, question: Question, paired: int = 0) -> Matching:
    """Guessed prices as covers, with the first `paired` rows matched to the first columns."""
    pairs = np.arange(paired, dtype=np.int64)
    rows, cols = (side - min(side.min(), 0.0) for side in (rows, cols))
    return Matching(pairs, pairs, 0.0, rows, cols, 0.0, "blocks", question)


def guessed(rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> Prices:
    """Prices to start from. Some `entries` show the scale of the matrix."""
    sizes = np.abs(entries, dtype=float)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    scale = np.quantile(sizes, 0.05, method="lower") if len(sizes) else 1.0
    rows, cols = (np.where(np.abs(side) < _FINITE, side, 0.0) for side in (rows, cols))
    return Prices(rows, cols, _GUESS_TOLERANCE * float(scale))


def by_scarcity(row_degrees: np.ndarray, col_degrees: np.ndarray) -> Prices:
    """Prices that drown any entry, so each vertex prefers the partners with the fewest edges."""
    unit = 2.0**1000 / (1 + row_degrees.max() + col_degrees.max())
    return Prices(row_degrees * unit - 2.0**1000, col_degrees * unit, unit)


def rounded(matching: Matching, scale: float = 0.0) -> Prices:
    """The covers in float64, for matched entries no larger than `scale`."""
    offset = matching.offset if matching._question.maximize else -matching.offset
    covers = matching.row_cover, matching.col_cover
    peak = max(abs(offset), *(cover.max(initial=0, keepdims=True).item() for cover in covers))
    divisor = 2 ** (int(max(peak, scale)) // int(_FINITE)).bit_length()
    rows, cols = (
        (c / (divisor if c.dtype == object else float(divisor))).astype(float) for c in covers
    )
    scale, peak = scale / divisor, peak / divisor
    tolerance = _TOLERANCE * (scale + min(peak, 16 * (len(matching.rows) + 16) * scale))
    return Prices(rows + offset / divisor, cols, tolerance, 1 / divisor)


def proved(matching: Matching, entries: np.ndarray) -> Prices:
    """The prices of a proof, whose pairs have these entries."""
    prices = rounded(matching, float(np.abs(entries.astype(float)).max(initial=0)))
    if entries.dtype.kind == "f" or matching.row_cover.dtype.kind == "f":
        return prices
    if max(abs(matching.offset), *(np.abs(side).max() for side in prices[:2])) < _EXACT:
        return prices._replace(tolerance=0.25)
    offset = matching.offset if matching._question.maximize else -matching.offset
    limbs = limbs_of(to_exact(matching.row_cover, 0) + offset, to_exact(matching.col_cover, 0), 0)
    return Prices(np.zeros_like(prices.rows), np.zeros_like(prices.cols), 0.25, limbs=limbs)


def useless_gain(question: Question, dtype: np.dtype) -> int | float:
    """The largest gain of an edge that may not be matched, or need not be. It is exact."""
    strict, limit = question.cardinality == "any", question.cost_limit
    if limit is None:
        return 0 if strict else -math.inf
    most = greatest_cost(limit, dtype, strict)
    if dtype.kind == "f":
        return -math.nextafter(most, math.inf)
    return -min(max(most + 1, -(2**65)), 2**65)  # past any entry, yet within the range of floats
