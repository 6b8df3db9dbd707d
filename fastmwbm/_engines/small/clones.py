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

from .table import Table

# It pays if a line has this many copies on average, itself included.
_FEWEST_COPIES = 4
_VECTORS = 12


class _Classes(NamedTuple):
    of_line: np.ndarray  # int64: the first line that equals each
    first_line: np.ndarray  # int64, by class
    room: np.ndarray  # int64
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


def scratch_words(entries: int, longest_side: int) -> int:
    """What this needs beyond the table."""
    return entries // _FEWEST_COPIES + (_VECTORS + LANES + 1) * (longest_side + LANES)


@inline
def may_be_cloned(table: Table, row: int) -> bool:
    """Whether a waiting row's best weight recurs, in its own row or as the best of others."""
    best, across, down = splat(table.u[row]), 0, 0
    for col in range(0, table.width, LANES):
        across += simd.popcount(load(table.weights, row * table.width + col) >= best)
    for other in range(table.n_rows):
        down += table.u[other] == table.u[row]
    return max(across, down) > 1


@subroutine
def assign_cloned(table: Table) -> bool:
    """Match every row, or leave the table as it is: too few lines repeat, or there is no way."""
    n_rows, n_cols, w = table.n_rows, table.n_cols, table.width
    at = signed(table.weights.ctypes.data) + 8 * len(table.weights)
    classes = _Classes(
        array_at(at, w, np.int64),
        array_at(at + 8 * w, w, np.int64),
        array_at(at + 16 * w, w, np.int64),
        array_at(at + 24 * w, w, np.float64),
        array_at(at + 32 * w, w, np.int64),
        array_at(at + 40 * w, w, np.int64),
        array_at(at + 48 * w, w, np.int64),
        array_at(at + 56 * w, w, np.float64),
        array_at(at + 64 * w, w, np.float64),
        array_at(at + 72 * w, w, np.float64),
        array_at(at + 80 * w, w, np.int64),
        array_at(at + 88 * w, w, np.float64),
        array_at(at + 96 * w, n_rows * n_cols // _FEWEST_COPIES + (LANES + 1) * w, np.float64),
    )
    for by_rows in False, True:
        n_lines, n_units = (n_rows, n_cols) if by_rows else (n_cols, n_rows)
        steps = (w, 1) if by_rows else (1, w)
        count = (
            _find(table.weights, classes, n_lines, n_units, *steps) if n_units <= 2 * n_lines else 0
        )
        if count:
            width = _gather(table.weights, classes, count, n_lines, n_units, *steps)
            for unit in range(n_units):
                if not _place(classes, width, unit):
                    return False
            _spread(table, classes, count, width, by_rows)
            return True
    return False


@inline
def _find(
    weights: np.ndarray, classes: _Classes, n_lines: int, n_units: int, step: int, unit_step: int
) -> int:
    """Refine the classes by one unit's weights at a time. Returns how many, or zero if too many."""
    of_line, first_line, count = classes.of_line, classes.first_line, 1
    for line in range(n_lines):
        of_line[line] = 0
    first_line[0], origins = 0, classes.room
    for base in range(0, n_units * unit_step, unit_step):
        differs = False
        if step == 1:  # The usual case, in which the compiler needs no multiplications.
            own = weights[base:]
            for line in range(n_lines):
                differs |= own[line] != own[unsigned(of_line[line])]
        else:
            for line in range(n_lines):
                differs |= weights[base + line * step] != weights[base + of_line[line] * step]
        old = count
        for line in range(n_lines if differs else 0):
            weight, origin = weights[base + line * step], of_line[line]
            if weight == weights[base + origin * step]:
                continue
            k = old
            while k < count and (
                origins[k] != origin or weights[base + first_line[k] * step] != weight
            ):
                k += 1
            if k == count:
                first_line[k], origins[k], count = line, origin, count + 1
                if _FEWEST_COPIES * count > n_lines:
                    return 0
            of_line[line] = first_line[k]
    return count


@inline
def _gather(
    weights: np.ndarray,
    classes: _Classes,
    count: int,
    n_lines: int,
    n_units: int,
    step: int,
    unit_step: int,
) -> int:
    """Number the classes and copy their weights. One more class holds any units that stay free."""
    width = (count + LANES) // LANES * LANES
    for k in range(width):
        classes.room[k], classes.first_unit[k] = 0, FREE
        classes.price[k] = 0.0 if k < count + (n_units > n_lines) else np.inf
        if k < count:
            classes.class_of[classes.first_line[k]] = k
    classes.room[count] = n_units - n_lines
    for line in range(n_lines):
        classes.of_line[line] = classes.class_of[classes.of_line[line]]
        classes.room[classes.of_line[line]] += 1
    for unit in range(n_units):
        store(classes.weights, (unit + 1) * width - LANES, splat(0.0))
        for k in range(count):
            weight = weights[unsigned(unit * unit_step + classes.first_line[k] * step)]
            classes.weights[unsigned(unit * width + k)] = weight
    return width


@inline
def _place(classes: _Classes, width: int, root: int) -> bool:
    """Dijkstra's algorithm from a unit to a class with room."""
    for k in range(0, width, LANES):
        store(classes.key, k, splat(np.inf))
        store(classes.toll, k, load(classes.price, k))
    classes.members[0], classes.levels[0], count = root, 0.0, signed(1)
    while True:
        _relax(classes, width, count)
        reach, end = _nearest(classes, width)
        if not reach < np.inf:
            return False
        if classes.room[end] > 0:
            break
        classes.toll[end], unit, count = np.inf, classes.first_unit[end], 0
        while unit != FREE:
            cover = classes.weights[unsigned(unit * width + end)] - classes.price[end]
            classes.members[unsigned(count)], classes.levels[unsigned(count)] = unit, reach + cover
            unit, count = classes.next_unit[unsigned(unit)], count + 1
    for k in range(width):
        if classes.toll[k] != classes.price[k]:
            classes.price[k] = max(reach - classes.key[k], classes.price[k])
    classes.room[end] -= 1
    while True:
        unit = signed(classes.parent[end])
        left = FREE if unit == root else _leave(classes, unit)
        classes.class_of[unit], classes.next_unit[unit] = end, classes.first_unit[end]
        classes.first_unit[end], end = unit, left
        if unit == root:
            return True


@inline
def _relax(classes: _Classes, width: int, count: int) -> None:
    """Scan the first of the members. A settled class keeps its parent, so no cycle can form."""
    for k in range(0, width, LANES):
        key = simd.where_greater(
            splat(np.inf), load(classes.toll, k), load(classes.key, k), splat(-np.inf)
        )
        parent = load(classes.parent, k)
        for member in range(count):
            unit = classes.members[member]
            through = splat(classes.levels[member]) - load(classes.weights, unit * width + k)
            parent = simd.where_greater(key, through, splat(unit), parent)
            key = simd.minimum(through, key)
        store(classes.key, k, simd.where_greater(key, splat(-np.inf), key, load(classes.key, k)))
        store(classes.parent, k, parent)


@inline
def _nearest(classes: _Classes, width: int) -> tuple[float, int]:
    """Among equals, a class with room."""
    nearest, choice = splat(np.inf), 0
    for k in range(0, width, LANES):
        nearest = simd.minimum(load(classes.key, k) + load(classes.toll, k), nearest)
    least = simd.smallest(nearest)
    for k in range(0, width, LANES):
        hits = splat(least) >= load(classes.key, k) + load(classes.toll, k)
        while hits:
            choice, hits = k + simd.trailing_zeros(hits), hits & (hits - 1)
            if classes.room[choice] > 0:
                return least, choice
    return least, choice


@inline
def _leave(classes: _Classes, unit: int) -> int:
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
    line_mate, unit_mate = (
        (table.row_mate, table.col_mate) if by_rows else (table.col_mate, table.row_mate)
    )
    base = classes.price[count] if n_units > n_lines else 0.0
    for unit in range(n_units):
        k = classes.class_of[unit]
        unit_cover[unit] = classes.weights[unit * width + k] - (classes.price[k] - base)
        unit_mate[unit] = FREE
    for line in range(n_lines):
        k = classes.of_line[line]
        unit = classes.first_unit[k]
        line_cover[line], line_mate[line] = classes.price[k] - base, unit
        if unit != FREE:
            unit_mate[unit], classes.first_unit[k] = line, classes.next_unit[unit]
