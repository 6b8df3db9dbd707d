"""A guess may leave covers far larger than any entry in use, and they swallow its digits."""

import numpy as np

from fastmwbm._core.graph import ends_of, entries_at, entries_of, places_of, with_entries
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import LARGE_UNIT, is_inflated

# A second solve is dear, so it waits until covers are this many times more than inflated.
_SPARE = 8


def deflate_prices(model: Model, inner: Solver) -> Solution:
    """Searches alone keep the covers least. From scratch they can be slow, so that comes last."""
    found = inner(model)
    for is_from_scratch in False, True:
        peak = max(found.peak, found.largest_cover())
        if not (found.guessed and dwarfs_pairs(peak, model, found)):
            break
        scale = _scale_of(model, found)
        model.plan.append("from_scratch" if is_from_scratch else "deflated")
        start = None if is_from_scratch else found._replace(v=_deflated(found.v, scale), basis=None)
        found = inner(model._replace(start=start, price_step=scale))
    if not model.is_matching and dwarfs_pairs(found.largest_cover(), model, found):
        return _with_fills_capped(model, found, inner) or found
    return found


def _with_fills_capped(model: Model, found: Solution, inner: Solver) -> Solution | None:
    """The simplex may price in a fill that carries nothing. Covers for a lesser fill serve too."""
    cap = 2 * (len(found.rows) + 1) * _scale_of(model, found)  # more than any cycle can gain
    if not cap:
        return None
    gains = model.sign * entries_of(model.weights).astype(float)
    is_fill = (gains < -cap) & (gains > -np.inf)
    if not (is_fill.any() or any(seats.sizes().max() > cap for seats in model.seats)):
        return None
    model.plan.append("capped")
    capped = with_entries(model.weights, model.sign * np.where(is_fill, -cap, gains))
    cut_off = tuple(seats._replace(costs=seats.costs.clip(-cap, cap)) for seats in model.seats)
    again = inner(model._replace(weights=capped, seats=cut_off, start=None))
    if is_fill[places_of(capped, again.rows, again.cols)].any() or model.least_peak(again) >= cap:
        return None
    return again._replace(entries=entries_at(model.weights, again.rows, again.cols), basis=None)


def mute_closed_edges(model: Model, inner: Solver) -> Solution:
    """An edge that can carry nothing is closed. Yet if it is huge, it can inflate every cover."""
    found, bounds = inner(model), model.bounds
    if not dwarfs_pairs(max(found.peak, found.largest_cover()), model, found):
        return found
    rows, cols = ends_of(model.weights)
    entries = entries_of(model.weights)
    takes_nothing = bounds.row_max == 0, bounds.col_max == 0
    has_closed_end = takes_nothing[0][rows] | takes_nothing[1][cols]
    is_closed = (has_closed_end | (bounds.of_edges(model.weights) == 0)) & np.isfinite(entries)
    if not is_closed.any():
        return found
    model.plan.append("muted")
    muted = with_entries(model.weights, np.where(is_closed, 0, entries))
    found = inner(model._replace(weights=muted, start=None))
    covers = model.with_groups(found.u, 0)[rows] + model.with_groups(found.v, 1)[cols]
    uncovered = model.sign * entries.astype(float) - covers - float(found.offset)
    # A vertex that takes nothing may have any greater cover. Twice the need outlasts rounding.
    lift = 2 * uncovered.max(initial=0, where=has_closed_end)
    for cover, mask in zip((found.u, found.v), takes_nothing, strict=True):
        cover[np.flatnonzero(mask)] += lift
    return found._replace(basis=None)


def dwarfs_pairs(peak: float, model: Model, found: Solution) -> bool:
    return is_inflated(peak / _SPARE, _scale_of(model, found), len(found.rows))


def _scale_of(model: Model, found: Solution) -> float:
    return max(float(found.sizes().max(initial=0)), model.least_peak(found))


def _deflated(prices: np.ndarray, step: float) -> np.ndarray:
    """Prices in the same order, from zero, with no gap between two of them above `step`."""
    order = np.argsort(prices)
    deflated = np.zeros_like(prices)
    gaps = np.minimum(np.diff(prices[order]), min(step, LARGE_UNIT))
    deflated[order[1:]] = gaps.cumsum(dtype=float)
    return deflated
