"""A small dense problem as it lies in scratch memory, and the steps that its methods share.

It has no more rows than columns. Padding has an infinite price.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression, compress_all
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import LANES, array_at, load, maximum, minimum, signed, splat, unsigned
from fastmwbm._kernels.arrays import FREE


class Table(NamedTuple):
    n_rows: int
    n_cols: int
    width: int  # n_cols, rounded up to whole vectors: the length of a row and of each vector
    weights: np.ndarray
    u: np.ndarray  # the rows' covers
    v: np.ndarray  # the columns' covers, or prices
    row_mate: np.ndarray
    col_mate: np.ndarray
    rank: np.ndarray  # of columns that tie, the highest wins: free ones first, then from the left
    waiting: np.ndarray  # free rows
    # During a search, a column's distance is key + price.
    key: np.ndarray
    price: np.ndarray  # v, but infinite once the column is settled
    visited: np.ndarray  # the rows of the tree, in order
    level: np.ndarray  # for each of them, its distance plus its cover
    free: np.ndarray  # int64: a bit for each column that is free, until the rows are reduced
    raw: np.ndarray  # bool: whether the row is yet to be compressed
    sample: np.ndarray  # seven rows' worth of weights, in which to look for a big-M
    subset_best: np.ndarray  # MOST_SUBSETS long, for `assign_tiny`
    subset_last: np.ndarray
    subset_gains: np.ndarray


_VECTORS = 18  # the arrays of `width` words that come first in the scratch
# A word of `Table.free` holds WORD columns. Its upper half stays clear, so no mask is negative.
WORD_BITS = 5
WORD = 1 << WORD_BITS
MOST_SUBSETS = 1 << 6


def scratch_words(entries: int, longest_side: int) -> int:
    """Enough for `carve`, since padding adds less than a vector to each row."""
    return entries + (_VECTORS + LANES) * (longest_side + LANES) + 3 * MOST_SUBSETS


@inline
def carve(scratch: int, n_rows: int, n_cols: int) -> Table:
    """Lay a table over the memory at this address, which begins a cache line."""
    w = (n_cols + LANES - 1) // LANES * LANES
    sets = scratch + 8 * _VECTORS * w
    return Table(
        n_rows,
        n_cols,
        w,
        weights=array_at(sets + 24 * MOST_SUBSETS, n_rows * w, np.float64),
        u=array_at(scratch, w, np.float64),
        v=array_at(scratch + 8 * w, w, np.float64),
        row_mate=array_at(scratch + 16 * w, w, np.int32),
        col_mate=array_at(scratch + 24 * w, w, np.int32),
        rank=array_at(scratch + 32 * w, w, np.float64),
        waiting=array_at(scratch + 40 * w, w, np.int64),
        key=array_at(scratch + 48 * w, w, np.float64),
        price=array_at(scratch + 56 * w, w, np.float64),
        visited=array_at(scratch + 64 * w, w, np.int64),
        level=array_at(scratch + 72 * w, w, np.float64),
        free=array_at(scratch + 80 * w, (w + WORD - 1) // WORD, np.int64),
        raw=array_at(scratch + 81 * w, w, np.bool_),
        sample=array_at(scratch + 88 * w, 7 * w, np.float64),
        subset_best=array_at(sets, MOST_SUBSETS, np.float64),
        subset_last=array_at(sets + 8 * MOST_SUBSETS, MOST_SUBSETS, np.int64),
        subset_gains=array_at(sets + 16 * MOST_SUBSETS, MOST_SUBSETS, np.float64),
    )


@inline
def clear(table: Table) -> None:
    for col in range(table.width):
        unpair(table, col, col)
        table.v[col] = 0.0 if col < table.n_cols else np.inf
    for word in range(len(table.free)):
        table.free[word] = (1 << min(WORD, table.n_cols - word * WORD)) - 1


@inline
def make_ready(table: Table, row: int, compression: Compression) -> None:
    """Compress a row's big-M when the row is first used. Many rows never are."""
    if compression.unit and table.raw[row]:
        table.raw[row] = False
        compress_all(table.weights[row * table.width :], table.width, compression)


@inline
def pair(table: Table, row: int, col: int) -> None:
    table.row_mate[unsigned(row)], table.col_mate[unsigned(col)] = col, row
    table.rank[unsigned(col)] = table.width - col


@inline
def unpair(table: Table, row: int, col: int) -> None:
    table.row_mate[row] = table.col_mate[col] = FREE
    table.rank[col] = 2 * table.width - col


@inline
def col_of_rank(table: Table, rank: float) -> int:
    integral = signed(rank)
    return signed((2 * table.width if integral > table.width else table.width) - integral)


@inline
def best_two(table: Table, row: int) -> tuple[float, int, float]:
    """A row's least price less weight, the column that has it, and the second least."""
    first = second = splat(np.inf)
    start = row * table.width
    for col in range(0, table.width, LANES):
        cost = load(table.v, col) - load(table.weights, start + col)
        second = minimum(second, maximum(first, cost))
        first = minimum(first, cost)
    least = simd.smallest(first)
    rank = splat(0.0)
    for col in range(0, table.width, LANES):
        cost = load(table.v, col) - load(table.weights, start + col)
        rank = simd.where_greater(cost, splat(least), rank, maximum(rank, load(table.rank, col)))
    tied = simd.popcount(splat(least) >= first) > 1
    runner_up = simd.smallest(simd.where_greater(first, splat(least), first, second))
    return least, col_of_rank(table, simd.largest(rank)), least if tied else runner_up
