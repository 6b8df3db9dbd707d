"""Row reduction at zero prices, in the one pass that also checks the entries."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import (
    LANES,
    Vector,
    array_at,
    load,
    maximum,
    minimum,
    signed,
    splat,
    unsigned,
    where_greater,
)
from fastmwbm._core.strided import DOUBLE, SINGLE, STREAM, Line, of_kind, weights_of
from fastmwbm._kernels.arrays import FREE

from .problem import Extent, empty_extent, largest_size, survey
from .table import (
    LANE_NUMBERS,
    Feed,
    Table,
    are_several,
    clear,
    col_of_rank,
    fetch,
    first_lane,
    is_whole,
    pair,
    slot_of,
)

# Strided rows that are copied together, so that each cache line is read once.
_TILE = 32
# A matrix that the table cannot hold is given up once this share of its rows seems set to wait.
# Random rows of twice as many columns come to 0.25, and a square to 0.5.
_EASY_SHARE, _EASY_SHARE_STRIDED = 0.3, 0.1
# That forecast ignores this many waiting rows, which may have clashed by chance.
_BY_CHANCE = 8
# Searches grow long as the free columns run out, so only this share may wait beyond the spare ones.
_BEYOND_SPARE = 1 / 16


class Reduced(NamedTuple):
    most: float  # the weights' largest size; NaN if one is invalid, or the pass was given up
    waiting: int  # how many rows wait
    constant: int  # how many rows are constant. Those are left out until the end.
    feasible: bool  # whether every row has an edge


@inline
def load_tiny(table: Table, feed: Feed) -> Reduced:
    """Every row is copied, and waits."""
    extent, feasible = empty_extent(), True
    clear(table)
    fetch(table, feed, signed(0), table.n_rows)
    for row in range(table.n_rows):
        start = row * LANES
        best, extent = survey(table.weights, start, start + LANES, feed.cut, feed.dropped, extent)
        table.u[row], table.waiting[row] = best, row
        feasible &= best > -np.inf
    return Reduced(largest_size(extent), table.n_rows, signed(0), feasible)


@inline
def reduce_rows(table: Table, feed: Feed) -> Reduced:
    """Each row takes a column of its best weight, or waits if that is taken."""
    matrix, extent = feed.matrix, empty_extent()
    is_direct = matrix.col_step == matrix.item_size and matrix.n_cols >= LANES
    share = _share_that_may_wait(table, is_direct)
    count, constant, feasible = 0, 0, True
    clear(table)
    for row in range(table.n_rows):
        if not is_direct and row % _TILE == 0:
            fetch(table, feed, row, min(_TILE, table.n_rows - row))
        line = _line_in_place(feed, row) if is_direct else _line_in_table(table, row)
        if line.kind == DOUBLE:  # Each of the usual dtypes gets a compiled loop of its own.
            best, col, extent = _best_of(table, feed, of_kind(line, DOUBLE), extent)
        elif line.kind == SINGLE:
            best, col, extent = _best_of(table, feed, of_kind(line, SINGLE), extent)
        else:
            best, col, extent = _best_of(table, feed, line, extent)
        table.u[unsigned(row)] = best
        feasible &= best > -np.inf
        if col == FREE:
            constant += 1
        elif table.col_mate[unsigned(col)] == FREE:
            pair(table, row, col)
        else:
            table.waiting[unsigned(count)] = row
            count += 1
            # Clashes grow with the square of the rows that have been read.
            if (count - _BY_CHANCE) * table.n_rows > share * row * row:
                return Reduced(np.nan, signed(count), signed(constant), False)
    return Reduced(largest_size(extent), signed(count), signed(constant), feasible)


@inline
def _share_that_may_wait(table: Table, is_direct: bool) -> float:
    if is_whole(table):
        return np.inf
    spare = (table.n_cols - table.n_rows) / table.n_rows
    return min(_EASY_SHARE if is_direct else _EASY_SHARE_STRIDED, spare + _BEYOND_SPARE)


@inline
def _line_in_place(feed: Feed, row: int) -> Line:
    memory, kind, size, origin, _, _, row_step, _ = feed.matrix
    return Line(memory, kind, size, origin + row * row_step, feed.sign)


@inline
def _line_in_table(table: Table, row: int) -> Line:
    memory = array_at(signed(table.weights.ctypes.data), 8 * len(table.weights), np.uint8)
    return Line(memory, signed(DOUBLE), signed(8), 8 * slot_of(table, row) * table.width, 1.0)


@inline
def _best_of(table: Table, feed: Feed, line: Line, extent: Extent) -> tuple[float, int, Extent]:
    """A row's best weight, a column with that weight, and the widened extent.

    A tie between lanes goes to the first in rank. A constant row has FREE for its column.
    """
    low, high, valid = extent
    last = max(table.n_cols - LANES, 0)  # The last vector overlaps the one before it.
    best = worst = total = weights_of(line, last)
    cols = load(LANE_NUMBERS, 0)
    best_cols = cols + splat(last)
    for col in range(0, last, LANES):
        simd.stream(line.memory, line.origin + col * line.item_size + STREAM)
        values = weights_of(line, col)
        best_cols = where_greater(values, best, cols, best_cols)
        best = maximum(values, best)
        worst = minimum(values, worst)
        total = total + values
        cols = cols + splat(LANES)
    valid &= splat(np.inf) > total  # A sum that overflows only declines the problem.
    top = simd.largest(best)
    if not top > feed.cut:
        return feed.dropped, signed(FREE), (low, high, valid)
    # A comparison of vectors is true if it holds in any lane.
    is_constant = not splat(top) > worst
    if splat(feed.cut) >= worst:
        worst = _least_allowed(line, last, feed.cut)
    extent = minimum(worst, low), maximum(splat(top), high), valid
    if is_constant:
        return top, signed(FREE), extent
    lanes = best >= splat(top)
    if are_several(lanes):
        col = _first_in_rank(table, line, last, top)
    else:
        col = signed(first_lane(table, best_cols, lanes))
    # The bound only matters if an entry is NaN, or another thread has changed the row.
    return top, min(col, table.n_cols - 1), extent


@inline
def _first_in_rank(table: Table, line: Line, last: int, top: float) -> int:
    """The first in rank of the columns that weigh `top`."""
    rank = where_greater(splat(top), weights_of(line, last), splat(0.0), load(table.rank, last))
    for col in range(0, last, LANES):
        ranks = where_greater(splat(top), weights_of(line, col), splat(0.0), load(table.rank, col))
        rank = maximum(ranks, rank)
    return col_of_rank(simd.largest(rank))


@inline
def _least_allowed(line: Line, last: int, cut: float) -> Vector:
    least = splat(np.inf)
    for start in range(0, last + LANES, LANES):
        values = weights_of(line, min(start, last))
        least = minimum(where_greater(values, splat(cut), values, splat(np.inf)), least)
    return least
