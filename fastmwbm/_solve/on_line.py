"""Solve for points on a line: first each point's load, then the pairs in order, then the covers.

It sets minima aside, and declines if the answer misses one.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, room
from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.inputs.calipers import NO_CALIPERS, Calipers
from fastmwbm._core.model import Cut, Model, Solution
from fastmwbm._core.precision import MAX_LIMIT_RATIO
from fastmwbm._core.progress import Report
from fastmwbm._engines.line import (
    Line,
    Units,
    fill_nearest,
    lift_covers,
    pair_in_order,
    refine_shifts,
)

from .reductions.limits import MOST_AMOUNT

# A pair that is worth this outweighs all costs, so the answer has the most pairs.
_PRICELESS = 2.0**900
# The square of a smaller gap underflows, so that distances no longer add up along the line.
_LEAST_GAP = 2.0**-500


class _Side(NamedTuple):
    """The points that may have a pair, from left to right."""

    vertices: np.ndarray
    sites: np.ndarray
    most: np.ndarray


def solve_on_line(model: Model) -> Solution | None:
    """For the least cost between points of one dimension. None if it is no job for this method."""
    bounds, cardinality = model.bounds, model.question.cardinality
    row_max = np.minimum(bounds.row_max, min(room(bounds.col_max) + 1, UNBOUNDED))
    col_max = np.minimum(bounds.col_max, min(room(bounds.row_max) + 1, UNBOUNDED))
    smaller, larger = sorted([room(row_max), room(col_max)])
    if not smaller or larger > MOST_AMOUNT or bounds.pair_max < min(row_max.max(), col_max.max()):
        return None
    if cardinality == "any" and bounds.has_minima():
        return None
    if not (laid_out := _laid_out(model, np.append(row_max, col_max))):
        return None
    loads = _best_loads(*laid_out, model.report)
    if loads and model.size is not None:
        loads = _loads_of_size(*laid_out, loads, model.size, model.report)
    if not loads:
        return None
    found = _proved(model, *laid_out, loads)
    is_full = found.amounts.sum() == smaller
    if cardinality == "full" and not is_full:
        return None
    if any((own < bounds.of(side)[0]).any() for side, own in enumerate(found.loads(model.shape))):
        return None
    dearest = found.entries.max(initial=0) or 1.0
    if cardinality == "any" and -found.offset > MAX_LIMIT_RATIO * dearest:
        return None  # The limit would swallow the digits of the costs.
    return found if cardinality == "max" and not is_full else found._replace(cut=None)


def _laid_out(model: Model, most: np.ndarray) -> tuple[Line, _Side, _Side] | None:
    """One stratum after another. None if a caliper's values go both up and down within one."""
    clouds, n_rows = model.weights.clouds, model.shape[0]
    places, widths = np.append(clouds.a, clouds.b), clouds.calipers.widths
    order = np.argsort(places).astype(np.int64, copy=False)
    order = order[most[order] > 0]
    values = np.concatenate(clouds.calipers[:2]) if len(widths) else np.zeros((len(places), 0))
    for strata in values.T[widths == 0]:
        order = order[np.argsort(strata[order], kind="stable")]
    places, values = places[order], values[order]
    rises, falls = values[1:] > values[:-1], values[1:] < values[:-1]
    is_within = ~(rises | falls)[:, widths == 0].any(axis=1)
    if (rises[is_within].any(axis=0) & falls[is_within].any(axis=0)).any():
        return None
    gaps = np.abs(np.diff(places))
    if gaps.min(initial=np.inf, where=gaps > 0) < _LEAST_GAP:
        return None

    is_new = np.append(True, (gaps > 0) | (rises | falls).any(axis=1))
    sites = is_new.cumsum(dtype=np.int64) - 1
    is_row = order < n_rows
    calipers = Calipers(values[is_new], values[is_new], widths) if len(widths) else NO_CALIPERS
    line = Line(places[is_new], calipers, clouds.metric, *_limit_and_worth(model))
    rows, cols = order[is_row], order[~is_row]
    row_side = _Side(rows, sites[is_row], most[rows])
    return line, row_side, _Side(cols - n_rows, sites[~is_row], most[cols])


def _limit_and_worth(model: Model) -> tuple[float, float]:
    limit, dtype = model.question.cost_limit, model.weights.dtype
    if model.question.cardinality == "any":
        return greatest_cost(limit or 0, dtype, strict=True), float(limit or 0)
    if limit is None:
        return np.inf, _PRICELESS
    return greatest_cost(limit, dtype, strict=False), _PRICELESS


def _best_loads(line: Line, rows: _Side, cols: _Side, report: Report) -> list[np.ndarray] | None:
    """None if no pair is allowed, or if rounding has made sites tie that lie apart."""
    if line.limit < 0:
        return None
    n_rows, n_cols = int(rows.most.sum()), int(cols.most.sum())
    lowest, highest = -n_rows, n_cols
    allows_all = line.limit == np.inf and not len(line.calipers.widths)
    if allows_all and line.worth == _PRICELESS:  # Only one side is left over.
        lowest, highest = sorted([0, n_cols - n_rows])
    if lowest == highest:
        return [rows.most, cols.most]
    n_sites = len(line.places)
    row_units, col_units = _units_before(rows, n_sites), _units_before(cols, n_sites)
    row_sites = np.flatnonzero(np.diff(row_units)).astype(np.int64, copy=False)
    units = Units(row_units, col_units, row_sites, np.append(row_units[row_sites], n_rows))
    marks = np.empty((2, n_sites), bool)
    shifts = np.full(n_sites + 1, lowest, np.int64)
    shifts[0], shifts[-1] = 0, n_cols - n_rows
    bits = (highest - lowest).bit_length()
    for bit in reversed(range(bits)):
        report(bits - bit - 1, bits)
        refine_shifts(line, units, 1 << bit, shifts, *marks)
    rises = np.diff(shifts)
    if (rises > np.diff(col_units)).any() or (-rises > np.diff(row_units)).any():
        return None
    row_ends, col_ends = row_units[1:] + rises, col_units[1:] - rises
    return [_taken(rows.most, row_ends[rows.sites]), _taken(cols.most, col_ends[cols.sites])]


def _loads_of_size(
    line: Line, rows: _Side, cols: _Side, more: list[np.ndarray], size: int, report: Report
) -> list[np.ndarray] | None:
    """From the loads of the most pairs. Loads grow with the worth of a pair, so bisect on that.

    It ends when all that lies between the `fewer` loads and the `more` costs the same.
    """
    fewer = [np.zeros_like(loads) for loads in more]
    low, high = 0, np.float64(_PRICELESS).view(np.int64).item()  # Floats sort as their bits do.
    while high - low > 1 and size < more[0].sum():
        if np.count_nonzero(more[0] - fewer[0]) == np.count_nonzero(more[1] - fewer[1]) == 1:
            break
        middle = (low + high) // 2
        worth = np.int64(middle).view(np.float64).item()
        if not (loads := _best_loads(line._replace(worth=worth), rows, cols, report)):
            return None
        if loads[0].sum() < size:
            low, fewer = middle, loads
        else:
            high, more = middle, loads
    extras = [more[0] - fewer[0], more[1] - fewer[1]]
    lacking = size - fewer[0].sum()
    if size > more[0].sum() or any((extra < 0).any() for extra in extras):
        return None
    return [own + _taken(extra, lacking) for own, extra in zip(fewer, extras, strict=True)]


def _units_before(side: _Side, n_sites: int) -> np.ndarray:
    units = np.zeros(n_sites + 1, np.int64)
    np.add.at(units, side.sites + 1, side.most)
    return units.cumsum(dtype=np.int64)


def _taken(units: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """How many of each point's units lie before its end, if all are laid out in order."""
    starts = units.cumsum(dtype=np.int64) - units
    return (ends - starts).clip(0, units)


def _proved(
    model: Model, line: Line, rows: _Side, cols: _Side, loads: list[np.ndarray]
) -> Solution:
    """The pairs, the least covers of the columns, and the cut that the rows with room reach."""
    pairs = np.empty((3, len(rows.most) + len(cols.most)), np.int64)
    count = pair_in_order(loads[0].copy(), loads[1].copy(), *pairs)
    own_rows, own_cols, amounts = pairs[:, :count]
    sites = rows.sites[own_rows], cols.sites[own_cols]
    ends = rows.vertices[own_rows], cols.vertices[own_cols]
    costs = model.weights.look_up(*ends)[0]

    # A column's cover is at least 0, and at least the worth of a pair plus a bid from a row with
    # room. Each of the two spreads along the pairs.
    covers, nearest = np.zeros(count), np.empty(count)
    fill_nearest(line, sites[1], rows.sites[loads[0] < rows.most], nearest)
    bids = -nearest
    lift_covers(line, *sites, covers)
    lift_covers(line, *sites, bids)
    worth = line.worth
    if model.question.cardinality != "any":  # Any worth will do that leaves no cover negative.
        worth = float((covers + costs).max(initial=0))
    covers = np.maximum(covers, worth + bids)

    # A point with a maximum of 0 is full, so it may have any cover.
    cut = Cut(model.bounds.row_max == 0, model.bounds.col_max == 0)
    u, v = cut.rows * worth, cut.cols * worth
    u[ends[0]] = (worth - costs - covers).clip(0)
    v[ends[1]] = covers
    cut.rows[ends[0]] = bids == -np.inf
    cut.cols[ends[1]] = bids > -np.inf
    return Solution(*ends, amounts, costs, u, v, -worth, cut, method="blocks")
