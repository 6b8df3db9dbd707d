"""A small dense problem as it lies in scratch memory, and the steps that its methods share.

It has no more rows than columns. Padding has an infinite price. A row is copied in only when a bid
or a search needs it, so an easy problem is read once, where it lies, and may be of any size.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression, compress_all, compressed, power_above
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import (
    LANES,
    Vector,
    array_at,
    load,
    signed,
    splat,
    unsigned,
    where_greater,
)
from fastmwbm._core.strided import Strided, entry, read_rows
from fastmwbm._kernels.arrays import FREE


class Table(NamedTuple):
    n_rows: int
    n_cols: int
    width: int  # n_cols, rounded up to whole vectors: the length of a row and of each vector
    slots: int  # the rows that `weights` has room for: all, or else a power of two
    weights: np.ndarray
    u: np.ndarray  # the rows' covers
    v: np.ndarray  # the columns' covers, or prices
    row_mate: np.ndarray
    col_mate: np.ndarray
    rank: np.ndarray  # of columns that tie, the highest wins: free, least visited, leftmost
    waiting: np.ndarray  # free rows
    # During a search, a column's distance is key + price.
    key: np.ndarray
    price: np.ndarray  # v, but infinite once the column is settled
    visited: np.ndarray  # the rows of the tree, in order
    level: np.ndarray  # for each of them, its distance plus its cover
    holder: np.ndarray  # by slot: the row whose weights it has, or FREE
    raw: np.ndarray  # by slot: whether those are yet to be cut off and compressed
    sample: np.ndarray  # where to look for a big-M: each row's best weight, and some whole rows
    subset_best: np.ndarray  # MOST_SUBSETS long, for `assign_tiny`
    subset_last: np.ndarray
    subset_gains: np.ndarray
    spill: np.ndarray  # one vector, so that a lane of it can be read
    # By turn in a batch of bids: the row's best column, its weight, and the two least costs.
    best_col: np.ndarray
    best_weight: np.ndarray
    least_cost: np.ndarray
    second_cost: np.ndarray


class Feed(NamedTuple):
    """How the caller's entries become the table's weights."""

    matrix: Strided
    sign: float
    cut: float  # a weight no greater than this is not allowed, or gains nothing
    dropped: float  # what such a weight becomes
    compression: Compression


# The most entries of a table that holds all its rows. On random squares, the general engine's
# candidate lists are faster from about here on.
MOST_ENTRIES = 1100 * 1100
# A table that cannot hold them all keeps to this many, which stay in the cache.
_CACHED_ENTRIES = 1 << 18
SAMPLED_ROWS = 6  # the whole rows in `sample`
_VECTORS = 13 + SAMPLED_ROWS  # the arrays of `width` words that come first in the scratch
MOST_SUBSETS = 1 << 6
# The rows that are scanned before any of them bids.
BATCH = 8
_FIXED_WORDS = 3 * MOST_SUBSETS + LANES + 4 * BATCH  # the arrays that come next
LANE_NUMBERS = np.arange(LANES, dtype=np.float64)
# A column's rank is _FREE_RANK or TAKEN_RANK, less VISIT for each search that has settled it, less
# its number. That is below VISIT, so it can be read back. A rank stays positive and exact.
VISIT, TAKEN_RANK, _FREE_RANK = 1 << 16, 1 << 50, 1 << 51


def scratch_words(entries: int, longest_side: int) -> int:
    """Enough for `carve`, since padding adds less than a vector to each row."""
    return entries + (_VECTORS + LANES) * (longest_side + LANES) + _FIXED_WORDS


@inline
def carve(scratch: int, n_rows: int, n_cols: int) -> Table:
    """Lay a table over the memory at this address, which begins a cache line."""
    width = (n_cols + LANES - 1) // LANES * LANES
    slots = n_rows
    if n_rows * n_cols > MOST_ENTRIES:
        slots = signed(power_above(_CACHED_ENTRIES / n_cols) / 2)
    # The bytes in an array that has a word for each column, subset, or turn in a batch.
    by_col, by_subset, by_turn = 8 * width, 8 * MOST_SUBSETS, 8 * BATCH
    sets = scratch + _VECTORS * by_col
    spill = sets + 3 * by_subset
    batch = spill + 8 * LANES
    return Table(
        n_rows,
        n_cols,
        width,
        slots,
        weights=array_at(sets + 8 * _FIXED_WORDS, slots * width, np.float64),
        u=array_at(scratch, width, np.float64),
        v=array_at(scratch + by_col, width, np.float64),
        row_mate=array_at(scratch + 2 * by_col, width, np.int32),
        col_mate=array_at(scratch + 3 * by_col, width, np.int32),
        rank=array_at(scratch + 4 * by_col, width, np.float64),
        waiting=array_at(scratch + 5 * by_col, width, np.int64),
        key=array_at(scratch + 6 * by_col, width, np.float64),
        price=array_at(scratch + 7 * by_col, width, np.float64),
        visited=array_at(scratch + 8 * by_col, width, np.int64),
        level=array_at(scratch + 9 * by_col, width, np.float64),
        holder=array_at(scratch + 10 * by_col, width, np.int64),
        raw=array_at(scratch + 11 * by_col, width, np.bool_),
        sample=array_at(scratch + 12 * by_col, (1 + SAMPLED_ROWS) * width, np.float64),
        subset_best=array_at(sets, MOST_SUBSETS, np.float64),
        subset_last=array_at(sets + by_subset, MOST_SUBSETS, np.int64),
        subset_gains=array_at(sets + 2 * by_subset, MOST_SUBSETS, np.float64),
        spill=array_at(spill, LANES, np.float64),
        best_col=array_at(batch, BATCH, np.int64),
        best_weight=array_at(batch + by_turn, BATCH, np.float64),
        least_cost=array_at(batch + 2 * by_turn, BATCH, np.float64),
        second_cost=array_at(batch + 3 * by_turn, BATCH, np.float64),
    )


@inline
def clear(table: Table) -> None:
    for col in range(table.width):
        unpair(table, col, col)
        table.v[col] = 0.0 if col < table.n_cols else np.inf
        table.holder[col] = FREE


@inline
def is_whole(table: Table) -> bool:
    """Whether every row has a slot of its own."""
    return table.slots == table.n_rows


@inline
def slot_of(table: Table, row: int) -> int:
    return signed(row) if is_whole(table) else signed(row) & (table.slots - 1)


@inline
def fetch(table: Table, feed: Feed, first: int, count: int) -> None:
    """Copy in rows whose slots follow one another."""
    start, width = slot_of(table, first), table.width
    for slot in range(start, start + count):
        simd.store(table.weights, (slot + 1) * width - LANES, splat(-np.inf))
        table.holder[unsigned(slot)] = first + slot - start
        table.raw[unsigned(slot)] = True
    read_rows(feed.matrix, first, count, feed.sign, table.weights[start * width :], width)


@inline
def make_ready(table: Table, feed: Feed, row: int) -> int:
    """Put a row's weights in the table, as they are solved. Returns where they begin."""
    slot = slot_of(table, row)
    start = slot * table.width
    if table.holder[unsigned(slot)] != row:
        fetch(table, feed, signed(row), signed(1))
    if table.raw[unsigned(slot)]:
        table.raw[unsigned(slot)] = False
        if feed.cut > -np.inf or feed.dropped > -np.inf:
            for at in range(start, start + table.width, LANES):
                simd.store(table.weights, at, cut_off(load(table.weights, at), feed))
        if feed.compression.unit:
            compress_all(table.weights[start:], table.width, feed.compression)
    return start


@inline
def weight_at(table: Table, feed: Feed, row: int, col: int) -> float:
    """A weight of a row that was made ready. If the row has lost its slot, it is read afresh."""
    if is_whole(table):
        return table.weights[unsigned(row * table.width + col)]
    slot = slot_of(table, row)
    if table.holder[unsigned(slot)] == row and not table.raw[unsigned(slot)]:
        return table.weights[unsigned(slot * table.width + col)]
    weights = cut_off(splat(feed.sign * entry(feed.matrix, row, col)), feed)
    if feed.compression.unit:
        weights = compressed(weights, feed.compression)
    return simd.largest(weights)  # All lanes are the same.


@inline
def cut_off(weights: Vector, feed: Feed) -> Vector:
    return where_greater(weights, splat(feed.cut), weights, splat(feed.dropped))


@inline
def pair(table: Table, row: int, col: int) -> None:
    table.row_mate[unsigned(row)], table.col_mate[unsigned(col)] = col, row
    table.rank[unsigned(col)] = TAKEN_RANK - signed(col)


@inline
def unpair(table: Table, row: int, col: int) -> None:
    table.row_mate[row] = table.col_mate[col] = FREE
    table.rank[col] = _FREE_RANK - signed(col)


@inline
def col_of_rank(rank: float) -> int:
    return -signed(rank) & (VISIT - 1)


@inline
def first_lane(table: Table, vector: Vector, lanes: int) -> float:
    """The vector's value in the first of these lanes."""
    simd.store(table.spill, 0, vector)
    return table.spill[unsigned(simd.trailing_zeros(lanes) % LANES)]


@inline
def are_several(lanes: int) -> bool:
    """Whether more than one bit is set."""
    return lanes & (lanes - 1) != 0
