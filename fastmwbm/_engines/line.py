"""Kernels for points on a line, where some optimum has no two pairs that cross.

Lay each side's capacity out in order, in units. The *shift* of a gap between two neighbouring
sites is the number of column units that are left over before it, less that of row units. It says
which row units cross the gap, so the cost is a sum of convex functions of the shifts. A shift may
rise at a column for nothing, and fall at a row for the worth of a pair.

Whether each best shift is above a threshold is then a problem with two states, and one pass solves
it. So the shifts are found a bit at a time, as in Hochbaum, "An efficient algorithm for image
segmentation, Markov random fields and related problems", J. ACM 48, 686-701 (2001).
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.inputs.calipers import Calipers
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Bools, Float64s, Int64s
from fastmwbm._core.metrics import SQEUCLIDEAN, allows
from fastmwbm._core.precision import two_sum


class Line(NamedTuple):
    """The sites, where the points lie, in order. Each may pair with an unbroken run of others."""

    places: Float64s
    calipers: Calipers  # between sites
    metric: int
    limit: float  # the greatest cost of a pair
    worth: float  # what a pair earns


class Units(NamedTuple):
    """Gap k lies before site k, and one more lies after them all."""

    rows: Int64s  # before each gap
    cols: Int64s
    row_sites: Int64s  # the sites that have rows
    row_starts: Int64s  # the row units before each of those, and then in all


@inline
def _cost(line: Line, site: int, other: int) -> float:
    """Rounded as `distance` rounds it. It is `inf` if the pair is not allowed."""
    cost = abs(line.places[site] - line.places[other])
    if line.metric == SQEUCLIDEAN:
        cost = cost * cost
    return cost if cost <= line.limit and allows(line.calipers, site, other) else np.inf


@inline
def _surcharge(line: Line, site: int, first: int, second: int) -> float:
    """How much more the second partner costs than the first, with no cancellation."""
    own, old, new = line.places[site], line.places[first], line.places[second]
    if line.metric == SQEUCLIDEAN:
        return (new - old) * ((new - own) + (old - own))
    return (max(new, own) - max(old, own)) + (min(old, own) - min(new, own))


@inline
def _owner(starts: Int64s, unit: int, guess: int) -> int:
    """The last start at or before a unit. Most often it is the guess, or the next."""
    low, high = 0, len(starts) - 1
    if starts[guess] <= unit < starts[min(guess + 2, high)]:
        low, high = guess, min(guess + 2, high)
    while high - low > 1:
        middle = (low + high) // 2
        if starts[middle] <= unit:
            low = middle
        else:
            high = middle
    return low


@inline
def _crossing(line: Line, site: int, gap: int) -> float:
    """How much more a site pays to reach the end of a gap than its start."""
    if _cost(line, site, gap if site < gap else gap - 1) == np.inf:
        return np.inf if site < gap else -np.inf
    return _surcharge(line, site, gap - 1, gap)


@kernel
def refine_shifts(
    line: Line, units: Units, step: int, shifts: Int64s, is_free: Bools, is_up: Bools
) -> None:
    """Each best shift is less than two steps above `shifts`. Bring that down to one step.

    The first shift and the last are given. Going right, it marks the gaps that are free to differ
    from the next, and whether those go up a step. Going left, each of the others follows the next.
    """
    # What it costs so far to be a step up at this gap is `extra`, less the worth of `won` pairs.
    # They are kept apart, so that a huge worth takes no digits from the costs.
    extra, error, won, row = 0.0, 0.0, 0, 0
    for gap in range(1, len(line.places)):
        shift = shifts[gap] + step
        if gap == 1 or shifts[gap - 1] != shifts[gap]:
            was_up = shifts[gap - 1] >= shift
            extra = -np.inf if was_up else np.inf
            was_free = _has(units.rows if was_up else units.cols, gap - 1)
        else:
            was_up, was_free = is_up[gap - 1], is_free[gap - 1]
        if was_free:
            extra, error, won = 0.0, 0.0, int(was_up)

        unit = units.cols[gap] - shift
        if 0 <= unit < units.rows[-1]:
            row = _owner(units.row_starts, unit, row)
            change = _crossing(line, units.row_sites[row], gap)
        else:
            change = np.inf if unit < 0 else -np.inf
        if abs(change) == np.inf:
            extra = change
        elif abs(extra) < np.inf:
            extra, error = two_sum(extra, change + error)

        is_up[gap] = _has(units.rows, gap) and extra < (won - 1) * line.worth
        is_free[gap] = is_up[gap] or _has(units.cols, gap) and extra >= won * line.worth
    for gap in range(len(line.places) - 1, 0, -1):
        if is_up[gap] or not is_free[gap] and shifts[gap + 1] >= shifts[gap] + step:
            shifts[gap] += step


@inline
def _has(units: Int64s, site: int) -> bool:
    return units[site + 1] > units[site]


@kernel
def pair_in_order(
    row_loads: Int64s, col_loads: Int64s, rows: Int64s, cols: Int64s, amounts: Int64s
) -> int:
    """Use up the loads from left to right. Returns the number of pairs."""
    row = col = count = 0
    while row < len(row_loads) and col < len(col_loads):
        amount = min(row_loads[row], col_loads[col])
        if amount > 0:
            rows[count], cols[count], amounts[count] = row, col, amount
            row_loads[row] -= amount
            col_loads[col] -= amount
            count += 1
        elif row_loads[row] <= 0:
            row += 1
        else:
            col += 1
    return count


@kernel
def lift_covers(line: Line, rows: Int64s, cols: Int64s, covers: Float64s) -> None:
    """Raise the covers of the pairs' columns until no row would rather have another pair's.

    The pairs are sites, in order. As the cost is convex, only the next on either hand can matter.
    """
    error = 0.0
    for pair in range(1, len(covers)):
        error = _lift(line, rows[pair - 1], cols, covers, pair - 1, pair, error)
    error = 0.0
    for pair in range(len(covers) - 1, 0, -1):
        error = _lift(line, rows[pair], cols, covers, pair, pair - 1, error)


@inline
def _lift(
    line: Line, row: int, cols: Int64s, covers: Float64s, own: int, other: int, error: float
) -> float:
    """Takes and returns what rounding left out of a cover, which would add up along the line."""
    if covers[own] == -np.inf or _cost(line, row, cols[other]) == np.inf:
        return 0.0
    cover, error = two_sum(covers[own], error - _surcharge(line, row, cols[own], cols[other]))
    if cover < covers[other]:
        return 0.0
    covers[other] = cover
    return error


@kernel
def fill_nearest(line: Line, sites: Int64s, others: Int64s, costs: Float64s) -> None:
    """The cost from each site to the nearest of the others, or `inf`. Both are in order."""
    after = 0
    for k in range(len(sites)):
        while after < len(others) and others[after] < sites[k]:
            after += 1
        costs[k] = np.inf
        for near in range(max(after - 1, 0), min(after + 1, len(others))):
            costs[k] = min(costs[k], _cost(line, sites[k], others[near]))
