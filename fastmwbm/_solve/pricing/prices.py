"""The dual prices against which an oracle judges edges: those of a proof, or a guess."""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.model import Model, Solution
from fastmwbm._core.rules import NO_PAIRS
from fastmwbm._solve.exact import Limb, limbs_of, to_exact

# A scan lets a float edge fall this far short, relative to the covers: a quarter of `verify`'s.
_TOLERANCE = 2.0**-46
# A guess proves nothing, so it breaks ties well clear of rounding.
_GUESS_TOLERANCE = 2.0**-32
# Below this, float64 sums of a few integers and a fraction are right to well within 1.
_EXACT = 2**48
# Among integers, an edge is violated by at least 1 or not at all.
_WHOLE_TOLERANCE = 0.25
# A price below this, taken from the largest float, is lost in rounding and cannot overflow.
_FINITE = 2.0**960


class Duals(NamedTuple):
    """An edge is violated if `shrink * gain - rows[i] - cols[j]` exceeds the tolerance."""

    rows: np.ndarray  # float64, the offset included
    cols: np.ndarray
    tolerance: float
    shrink: float = 1.0  # a power of two that keeps sums finite
    limbs: list[Limb] | None = None  # exact prices in their place, for integers beyond float64
    thresholds: tuple[np.ndarray, np.ndarray] | None = None  # the score to beat, by row and column
    # Edges to pass over, as a line of rows and one of columns, by row. Full pairs seem violated.
    barred: np.ndarray = NO_PAIRS

    def with_thresholds(self, rows: np.ndarray, cols: np.ndarray) -> "Duals":
        """Thresholds are lowered to below zero, so that none hides a violation."""
        rows, cols = (np.minimum(side, 0.0) - 2 * self.tolerance for side in (rows, cols))
        return self._replace(thresholds=(rows, cols))


def warm_start(model: Model, rows: np.ndarray, cols: np.ndarray) -> Solution:
    """Guessed prices as covers, with no pairs."""
    none = np.zeros(0, np.int64)
    if model.is_matching:
        rows, cols = (side - min(side.min(), 0.0) for side in (rows, cols))
    return Solution(none, none, none, np.zeros(0), rows, cols, 0.0)


def guessed(rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> Duals:
    """Prices to start from. Some `entries` show the scale of the matrix."""
    sizes = np.abs(entries, dtype=float)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    scale = np.quantile(sizes, 0.05, method="lower") if len(sizes) else 1.0
    rows, cols = (np.where(np.abs(side) < _FINITE, side, 0.0) for side in (rows, cols))
    return Duals(rows, cols, _GUESS_TOLERANCE * float(scale))


def by_scarcity(row_degrees: np.ndarray, col_degrees: np.ndarray) -> Duals:
    """Prices that drown any entry, so each vertex prefers the partners with the fewest edges."""
    unit = 2.0**1000 / (1 + row_degrees.max() + col_degrees.max())
    return Duals(row_degrees * unit - 2.0**1000, col_degrees * unit, unit)


def rounded(found: Solution, scale: float = 0.0) -> Duals:
    """The covers in float64, for matched entries no larger than `scale`."""
    covers = found.u, found.v
    peak = max(abs(found.offset), *(np.abs(x).max(initial=0, keepdims=True).item() for x in covers))
    divisor = 2 ** (int(max(peak, scale)) // int(_FINITE)).bit_length()
    rows, cols = (
        (c / (divisor if c.dtype == object else float(divisor))).astype(float) for c in covers
    )
    scale, peak = scale / divisor, peak / divisor
    tolerance = _TOLERANCE * (scale + min(peak, 16 * (len(found.rows) + 16) * scale))
    return Duals(rows + found.offset / divisor, cols, tolerance, 1 / divisor)


def proved(model: Model, found: Solution) -> Duals:
    """The prices of a proof."""
    prices = rounded(found, float(found.sizes().max(initial=0)))
    if not model.is_matching:
        full = np.stack(found[:2])[:, found.amounts == model.bounds.pair_max]
        prices = prices._replace(barred=full[:, np.argsort(full[0], kind="stable")])
    if not model.integral:
        return prices
    if max(abs(found.offset), *(np.abs(side).max() for side in prices[:2])) < _EXACT:
        return prices._replace(tolerance=_WHOLE_TOLERANCE)
    limbs = limbs_of(to_exact(found.u, 0) + round(found.offset), to_exact(found.v, 0), 0)
    zeros = np.zeros_like(prices.rows), np.zeros_like(prices.cols)
    return Duals(*zeros, _WHOLE_TOLERANCE, limbs=limbs, barred=prices.barred)


def needs_gain(model: Model) -> bool:
    """Whether a pair that gains nothing is of no use."""
    return model.question.cardinality == "any" and not model.bounds.has_minima()


def useless_gain(model: Model) -> int | float:
    """The largest gain of an edge that may not be matched, or need not be. It is exact."""
    strict, limit, dtype = needs_gain(model), model.question.cost_limit, model.weights.dtype
    if limit is None:
        return 0 if strict else -math.inf
    most = greatest_cost(limit, dtype, strict)
    if dtype.kind == "f":
        return -math.nextafter(most, math.inf)
    return -min(max(most + 1, -(2**65)), 2**65)  # past any entry, yet within the range of floats
