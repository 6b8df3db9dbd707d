"""The arrays that the kernels share, and the few steps that every engine takes on them.

The engine maximises in float64. Its covers satisfy `cover[i] + cover[j] >= weight` on every edge,
with equality on matched ones, and `cover >= lower`. The matching is optimal once every free vertex
is at its lower bound, so a lower bound of `-inf` means that the vertex must be matched.

An edge's reduced profit, or just profit, is its weight less its column's cover, or price.
Kernels are written from the rows' side. They serve the columns with the two sides swapped.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.signatures import Array, Bools, Float64s, Int32s, Int64s, UInt8s, UInt32s
from fastmwbm._core.jit.simd import prefetch, unsigned
from fastmwbm._core.strided import Strided

FREE = -1
# Work is counted in listed edges. Turning to a row counts as this many.
ROW_WORK = 4
# Beyond this many columns (1 MiB of prices), prices overflow the near caches and are prefetched.
CACHED_PRICES = 1 << 17
Lengths = Annotated[np.ndarray, Array("f8", name="length")]


class Vertices(NamedTuple):
    """The vertices of one side."""

    cover: Float64s  # the other side sees it as a price
    lower: Float64s
    mate: Int32s  # or FREE


class Adjacency(NamedTuple):
    """The edges listed for each row: all of a sparse graph's, or a dense matrix's candidates."""

    start: UInt32s  # an unsigned index spares each access a test for wrap-around
    stop: UInt32s
    col: UInt32s
    value: Float64s
    sign: float  # an edge weighs sign * value, so costs need no negated copy


class Unlisted(NamedTuple):
    """A dense matrix's edges outside the candidate lists, read in place. None if it is sparse."""

    bound: Float64s  # by row: no unlisted edge has a greater profit
    relisted: Bools  # whether the row was scanned again after the scan of all rows
    tied: UInt8s  # not zero if the row has too many equal profits to list
    matrix: Strided
    sign: float  # an entry weighs this many times its value
    compression: Compression
    # Each row's spare edge leads to a column that was free when it was chosen. See `find_spare`.
    spare: Int32s
    spare_weight: Float64s
    free: Int32s  # a count, and then the columns that were free when the pass began
    buffer: Float64s  # the weights of one row, or of several if rows are strided
    # Scratch for one scan.
    profits: Float64s  # as long as a candidate list
    summary: Float64s  # a vector for each block of columns
    blocks: Int64s


class SearchTree(NamedTuple):
    """Scratch for one search at a time. Between searches every distance is infinite."""

    distance: Lengths  # by column
    parent: Int32s  # by column: the row that reached it
    settled: UInt32s  # the columns whose distance is final, in order
    # A heap of columns, and of rows whose unlisted edges are yet to be read (item n_cols + row).
    keys: Lengths
    items: UInt32s
    slot: UInt32s  # by column: its place in the heap, while it is there
    turn: UInt8s  # by row in the heap: how it is to be read next


def new_tree(size: int) -> SearchTree:
    """Scratch for searches from either side of a graph with `size` vertices in its larger one."""
    return SearchTree(
        np.full(size, np.inf),
        np.empty(size, np.int32),
        np.empty(size, np.uint32),
        np.empty(2 * size + 1),
        np.empty(2 * size + 1, np.uint32),
        np.empty(2 * size, np.uint32),
        np.empty(size, np.uint8),
    )


@inline
def list_free(mates: np.ndarray, free: np.ndarray) -> int:
    """List the unmatched vertices in `free`, with no branch to mispredict. Returns how many."""
    count = 0
    for vertex in range(len(mates)):
        free[unsigned(count)] = vertex
        count += mates[vertex] == FREE
    return count


@inline
def flip_path(row_mate: np.ndarray, col_mate: np.ndarray, parent: np.ndarray, col: int) -> None:
    """Augment: from `col` back to a free row, each column takes the row that reached it."""
    while col != FREE:
        row = parent[col]
        col_mate[col] = row
        old_mate = row_mate[row]
        row_mate[row] = col
        col = old_mate


@inline
def two_best(edges: Adjacency, price: np.ndarray, row: Any, low: float) -> tuple[float, int, float]:
    """A row's best listed profit, its edge, and the second best. Neither is below `low`."""
    best = second = low
    choice = edges.start[row]
    for edge in range(edges.start[row], edges.stop[row]):
        profit = edges.sign * edges.value[edge] - price[edges.col[edge]]
        loser = profit if profit < best else best
        second = loser if loser > second else second
        choice = edge if profit > best else choice
        best = profit if profit > best else best
    return best, choice, second


@inline
def prefetch_ends(edges: Adjacency, by_col: np.ndarray, row: Any) -> None:
    """Fetch what an array holds for each of a row's listed columns."""
    for edge in range(edges.start[row], edges.stop[row]):
        prefetch(by_col, edges.col[edge])
