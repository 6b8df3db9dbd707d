"""Which edges are tight under an optimum's covers, where a slack may be only rounding."""

from typing import Any

import numpy as np

from fastmwbm._core.graph import ends_of, entries_at, entries_of, extremes
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import EXACT, LARGE_UNIT, MAX_DISTANCE, ROUNDING, keeps_digits
from fastmwbm._core.prices import Prices, net_graph

from ..exact import to_exact
from .precision import (
    has_an_offset,
    has_its_digits,
    in_large_units,
    in_plain_units,
    with_prices_as_peak,
)
from .refinement import FINE, as_covers, in_floats, least_term, less_covers, refined, seat_gains

# A float slack within this share of the covers is a tie: a quarter of what `verify` allows.
_TIE = 2.0**-45
# For that, a cover counts as at most this many times the largest entry in use.
_MOST_COVER_RATIO = 256
# Beside entries above this, covers may leave the range of exact slacks.
VAST = MAX_DISTANCE / 2**40
# Integer covers below this leave room for the sums that make a slack.
_EXACT_IN_SUMS = EXACT / 64


def with_slacks(
    model: Model, inner: Solver, prices: Prices | None = None
) -> tuple[Solution, np.ndarray, list[np.ndarray]]:
    """The answer to an "any" problem, and slacks that are zero on just its optimal face.

    Last comes what each side's seats gain under the covers, which is zero likewise.
    Each pair also gains the `prices` of its two ends.
    """
    if not model.integral and _largest_term(model) > VAST:
        prices = prices and Prices(prices.rows / LARGE_UNIT, prices.cols / LARGE_UNIT)
        found, slacks, gains = with_slacks(in_large_units(model), inner, prices)
        return found._replace(u=in_plain_units(found.u), v=in_plain_units(found.v)), slacks, gains
    net = model._replace(weights=net_graph(model.weights, prices)) if prices else model
    found = to_judge = inner(net)
    if prices:
        entries = entries_at(model.weights, found.rows, found.cols)
        to_judge = with_prices_as_peak(found._replace(entries=entries), prices)
    if has_plain_slacks(model, to_judge):
        tie = tie_of(model, found)
        found = tidied(model, found, tie)
        gains = seat_gains(model, found)
        rows, cols = ends_of(model.weights)
        slacks = (model.with_groups(found.u, 0) + model.floor)[rows]
        slacks += model.with_groups(found.v, 1)[cols]
        slacks -= model.sign * entries_of(net.weights).astype(float)
    else:
        found, bits = refined(model, found, inner, prices)
        tie = _refined_tie(model, found, prices) if bits else 0.0
        found = tidied(model, found, to_exact([tie], bits)[0], bits)
        gains = seat_gains(model, found, bits)
        slacks = -entries_of(less_covers(model, (found.u, found.v, found.offset), prices, bits))
        found = in_floats(model, found, bits)
    if tie:
        slacks, *gains = (np.where(np.abs(part) > tie, part, 0) for part in (slacks, *gains))
    return found, slacks, gains


def _largest_term(model: Model) -> float:
    """The largest size of an entry or the floor."""
    return max(map(abs, (*extremes(model.weights), model.floor)))


def has_plain_slacks(model: Model, found: Solution) -> bool:
    """Whether slacks that are worked out in float64 show which edges are tight."""
    if object in (found.u.dtype, found.v.dtype):
        return False
    peak = max(found.peak, found.largest_cover(), found.sizes().max(initial=0))
    peak = max([peak, *(float(seats.floors.max(initial=0)) for seats in model.seats)])
    is_small = peak < (_EXACT_IN_SUMS if model.integral else VAST)
    return is_small and has_its_digits(model, found._replace(peak=peak))


def tie_of(model: Model, found: Solution) -> float:
    """The largest plain slack that may be only rounding."""
    if model.integral:
        return 0.0
    scale = max(float(found.sizes().max(initial=0)), model.least_peak(found))
    return tie_between(found.largest_cover(), scale)


def tie_between(peak: float, scale: float) -> float:
    """For floats, from the largest cover and the largest entry in use."""
    return _TIE * min(max(peak, scale), _MOST_COVER_RATIO * scale)


def _refined_tie(model: Model, found: Solution, prices: Prices | None) -> float:
    """Beside a fill, the small entries set the scale. An offset rounds fractions."""
    scale = float(found.sizes().max(initial=0))
    least = least_term(model, np.inf)
    for part in prices or ():
        least = np.abs(part.astype(float)).min(initial=least, where=part != 0)
    has_fractions = (found.sizes() % 1).any()
    if has_fractions and has_an_offset(model, found) and keeps_digits(scale, least):
        return ROUNDING * scale
    return 4 * FINE * min(least, 1.0)


def tidied(model: Model, found: Solution, tie: Any, bits: int | None = None) -> Solution:
    """With no cover that is only rounding, and none that is negative for a minimum of 0.

    Under load costs, a seat's cost takes the place of 0. With `bits`, the covers are exact.
    """
    sides = enumerate((found.u, found.v))
    if model.seats:
        u, v = (_seated(model, side, covers, tie, bits) for side, covers in sides)
    else:
        u, v = (_cleared(model, side, covers, tie) for side, covers in sides)
    return found._replace(u=u, v=v)


def _cleared(model: Model, side: int, covers: Any, tie: Any) -> np.ndarray:
    has_minimum = model.limits(side)[0] > 0
    is_kept = (covers > tie) | ((covers < -tie) & has_minimum)
    return np.where(is_kept, covers, 0)


def _seated(model: Model, side: int, covers: Any, tie: Any, bits: int | None) -> np.ndarray:
    seats, covers = model.seats[side], covers.copy()
    if tie:
        costs = as_covers(seats.costs, bits)
        is_tied = np.abs(covers[seats.nodes] - costs) <= tie
        covers[seats.nodes[is_tied]] = costs[is_tied]
    raised = np.maximum(covers, as_covers(seats.floors, bits))
    return np.where(model.limits(side)[0] > 0, covers, raised)
