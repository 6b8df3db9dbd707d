"""A table whose columns or rows repeat, solved on one copy of each.

Equal lines form a class with a capacity, and the other side's lines are its units. A search settles
a whole class at once, and scans each of its units against the classes alone.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import LANES, array_at, load, signed, splat, store, unsigned
from fastmwbm._kernels.arrays import FREE

from .table import Feed, Table, make_ready

# Solving by classes pays if a line has this many copies on average, itself included.
_FEWEST_COPIES = 4
# A side is searched for repeats only if the other is at most this many times as long.
_MOST_UNITS_A_LINE = 2
_VECTORS = 12  # the arrays of `_Classes` that are as long as a row of the table


class _Classes(NamedTuple):
    of_line: np.ndarray  # int64: each line's class, which `_find` names by its first line
    first_line: np.ndarray  # int64, by class
    capacity: np.ndarray  # int64: the residual capacity, in units
    price: np.ndarray
    first_unit: np.ndarray  # int64: the head of the list of its units
    # By unit.
    class_of: np.ndarray  # int64
    next_unit: np.ndarray  # int64
    # During a search, a class's distance is key + toll.
    key: np.ndarray
    toll: np.ndarray  # the price, but infinite once the class is settled
    parent: np.ndarray  # float64: the unit that reached it
    members: np.ndarray  # int64: the units of the class that was settled last
    levels: np.ndarray  # for each of them, its distance plus its cover
    weights: np.ndarray  # by unit and class


class _Lines(NamedTuple):
    """A table seen from the side that repeats. A weight is at `line * step + unit * unit_step`."""

    n_lines: int
    n_units: int
    step: int
    unit_step: int


def scratch_words(entries: int, longest_side: int) -> int:
    """What this needs beyond the table."""
    return entries // _FEWEST_COPIES + (_VECTORS + LANES + 1) * (longest_side + LANES)


@inline
def may_be_cloned(table: Table, feed: Feed, row: int) -> bool:
    """Whether a waiting row's best weight recurs, in its own row or as the best of others."""
    best, across, down = splat(table.u[row]), 0, 0
    start = make_ready(table, feed, row)
    for col in range(0, table.width, LANES):
        across += simd.popcount(load(table.weights, start + col) >= best)
    for other in range(table.n_rows):
        down += table.u[other] == table.u[row]
    return max(across, down) > 1


@subroutine
def assign_cloned(table: Table) -> bool:
    """Match every row, or leave the table as it is: too few lines repeat, or there is no way."""
    n_rows, n_cols, step = table.n_rows, table.n_cols, table.width
    classes = _carve(table)
    for by_rows in False, True:
        lines = _Lines(n_rows, n_cols, step, 1) if by_rows else _Lines(n_cols, n_rows, 1, step)
        if lines.n_units > _MOST_UNITS_A_LINE * lines.n_lines:
            continue
        count = _find(table.weights, classes, lines)
        if count:
            width = _gather(table.weights, classes, count, lines)
            for unit in range(lines.n_units):
                if not _place(classes, width, unit):
                    return False
            _spread(table, classes, count, width, by_rows)
            return True
    return False


@inline
def _carve(table: Table) -> _Classes:
    """Lay the classes over the scratch that follows the table."""
    width = table.width
    size = 8 * width  # the bytes in each array but the last
    most_weights = table.n_rows * table.n_cols // _FEWEST_COPIES
    at = signed(table.weights.ctypes.data) + 8 * len(table.weights)
    return _Classes(
        of_line=array_at(at, width, np.int64),
        first_line=array_at(at + size, width, np.int64),
        capacity=array_at(at + 2 * size, width, np.int64),
        price=array_at(at + 3 * size, width, np.float64),
        first_unit=array_at(at + 4 * size, width, np.int64),
        class_of=array_at(at + 5 * size, width, np.int64),
        next_unit=array_at(at + 6 * size, width, np.int64),
        key=array_at(at + 7 * size, width, np.float64),
        toll=array_at(at + 8 * size, width, np.float64),
        parent=array_at(at + 9 * size, width, np.float64),
        members=array_at(at + 10 * size, width, np.int64),
        levels=array_at(at + 11 * size, width, np.float64),
        weights=array_at(at + _VECTORS * size, most_weights + (LANES + 1) * width, np.float64),
    )


@inline
def _find(weights: np.ndarray, classes: _Classes, lines: _Lines) -> int:
    """Refine the classes by one unit's weights at a time. Returns how many, or zero if too many."""
    n_lines, n_units, step, unit_step = lines
    of_line, first_line = classes.of_line, classes.first_line
    origins = classes.capacity  # Borrowed, for the class from which each new one split off.
    of_line[:n_lines] = first_line[0] = 0
    count = 1
    for base in range(0, n_units * unit_step, unit_step):
        differs = False
        if step == 1:  # The usual case, in which the compiler needs no multiplications.
            own = weights[base:]
            for line in range(n_lines):
                differs |= own[line] != own[unsigned(of_line[line])]
        else:
            for line in range(n_lines):
                differs |= weights[base + line * step] != weights[base + of_line[line] * step]
        if not differs:
            continue
        old = count
        for line in range(n_lines):
            weight, origin = weights[base + line * step], of_line[line]
            if weight == weights[base + origin * step]:
                continue
            k = old  # Look among the new classes for one with this origin and this weight.
            while k < count and (
                origins[k] != origin or weights[base + first_line[k] * step] != weight
            ):
                k += 1
            if k == count:
                first_line[k], origins[k] = line, origin
                count += 1
                if _FEWEST_COPIES * count > n_lines:
                    return 0
            of_line[line] = first_line[k]
    return count


@inline
def _gather(weights: np.ndarray, classes: _Classes, count: int, lines: _Lines) -> int:
    """Number the classes and copy their weights. One more class holds any units that stay free."""
    n_lines, n_units, step, unit_step = lines
    width = (count + LANES) // LANES * LANES
    n_classes = count + 1 if n_units > n_lines else count
    for k in range(width):
        classes.capacity[k], classes.first_unit[k] = 0, FREE
        classes.price[k] = 0.0 if k < n_classes else np.inf
        if k < count:  # `class_of` is borrowed, to turn a class's first line into its number.
            classes.class_of[classes.first_line[k]] = k
    classes.capacity[count] = n_units - n_lines
    for line in range(n_lines):
        classes.of_line[line] = classes.class_of[classes.of_line[line]]
        classes.capacity[classes.of_line[line]] += 1
    for unit in range(n_units):
        store(classes.weights, (unit + 1) * width - LANES, splat(0.0))
        for k in range(count):
            weight = weights[unsigned(unit * unit_step + classes.first_line[k] * step)]
            classes.weights[unsigned(unit * width + k)] = weight
    return width


@inline
def _place(classes: _Classes, width: int, root: int) -> bool:
    """Dijkstra's algorithm from a unit to a class with residual capacity."""
    for k in range(0, width, LANES):
        store(classes.key, k, splat(np.inf))
        store(classes.toll, k, load(classes.price, k))
    classes.members[0], classes.levels[0] = root, 0.0
    count = signed(1)
    while True:
        _relax(classes, width, count)
        reach, end = _nearest(classes, width)
        if not reach < np.inf:
            return False
        if classes.capacity[end] > 0:
            break
        count = _settle(classes, width, end, reach)
    for k in range(width):
        if classes.toll[k] != classes.price[k]:  # The class was settled.
            classes.price[k] = max(reach - classes.key[k], classes.price[k])
    classes.capacity[end] -= 1
    while end != FREE:  # Each unit on the path joins the class that it reached.
        unit = signed(classes.parent[end])
        old_class = FREE if unit == root else _leave(classes, unit)
        classes.class_of[unit] = end
        classes.next_unit[unit] = classes.first_unit[end]
        classes.first_unit[end] = unit
        end = old_class
    return True


@inline
def _settle(classes: _Classes, width: int, k: int, distance: float) -> int:
    """Make a full class's units the members that are scanned next. Returns how many."""
    classes.toll[k] = np.inf
    unit, count = classes.first_unit[k], 0
    while unit != FREE:
        cover = classes.weights[unsigned(unit * width + k)] - classes.price[k]
        classes.members[unsigned(count)] = unit
        classes.levels[unsigned(count)] = distance + cover
        count += 1
        unit = classes.next_unit[unsigned(unit)]
    return count


@inline
def _relax(classes: _Classes, width: int, count: int) -> None:
    """Scan `count` members. A settled class keeps its parent, so no cycle can form."""
    for k in range(0, width, LANES):
        known = load(classes.key, k)
        # For this loop a settled class has the key -inf, which no member can beat.
        key = simd.where_greater(splat(np.inf), load(classes.toll, k), known, splat(-np.inf))
        parent = load(classes.parent, k)
        for member in range(count):
            unit = classes.members[member]
            through = splat(classes.levels[member]) - load(classes.weights, unit * width + k)
            parent = simd.where_greater(key, through, splat(unit), parent)
            key = simd.minimum(through, key)
        store(classes.key, k, simd.where_greater(key, splat(-np.inf), key, known))
        store(classes.parent, k, parent)


@inline
def _nearest(classes: _Classes, width: int) -> tuple[float, int]:
    """The least distance and its class. Among equals, one with residual capacity wins."""
    nearest, choice = splat(np.inf), 0
    for k in range(0, width, LANES):
        nearest = simd.minimum(load(classes.key, k) + load(classes.toll, k), nearest)
    least = simd.smallest(nearest)
    for k in range(0, width, LANES):
        hits = splat(least) >= load(classes.key, k) + load(classes.toll, k)
        while hits:
            choice = k + simd.trailing_zeros(hits)
            hits &= hits - 1
            if classes.capacity[choice] > 0:
                return least, choice
    return least, choice


@inline
def _leave(classes: _Classes, unit: int) -> int:
    """Take a unit off its class's list, and return the class."""
    k = classes.class_of[unit]
    before = classes.first_unit[k]
    if before == unit:
        classes.first_unit[k] = classes.next_unit[unit]
        return k
    while classes.next_unit[unsigned(before)] != unit:
        before = classes.next_unit[unsigned(before)]
    classes.next_unit[before] = classes.next_unit[unit]
    return k


@inline
def _spread(table: Table, classes: _Classes, count: int, width: int, by_rows: bool) -> None:
    """Deal each class's units out to its lines."""
    n_lines, n_units = (table.n_rows, table.n_cols) if by_rows else (table.n_cols, table.n_rows)
    line_cover, unit_cover = (table.u, table.v) if by_rows else (table.v, table.u)
    line_mate = table.row_mate if by_rows else table.col_mate
    unit_mate = table.col_mate if by_rows else table.row_mate
    base = classes.price[count] if n_units > n_lines else 0.0
    for unit in range(n_units):
        k = classes.class_of[unit]
        unit_cover[unit] = classes.weights[unit * width + k] - (classes.price[k] - base)
        unit_mate[unit] = FREE
    for line in range(n_lines):
        k = classes.of_line[line]
        unit = classes.first_unit[k]
        line_cover[line] = classes.price[k] - base
        line_mate[line] = unit
        if unit != FREE:
            unit_mate[unit] = line
            classes.first_unit[k] = classes.next_unit[unit]
