"""Bertsekas, "The auction algorithm: a distributed relaxation method for the assignment problem",
Annals of Operations Research 14, 105-123 (1988).

Ours only guesses prices. It bids the second best profit without adding epsilon where it can, so
that most pairs come out exactly tight.
"""

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Int64s, UInt32s
from fastmwbm._core.jit.simd import prefetch, signed, unsigned
from fastmwbm._kernels.arrays import (
    CACHED_PRICES,
    FREE,
    ROW_WORK,
    Adjacency,
    Unlisted,
    Vertices,
    prefetch_ends,
    two_best,
)
from fastmwbm._kernels.candidates import relist
from fastmwbm._kernels.unlisted import scan_work

from .shortest_paths import CURSOR

# The places of the tally after CURSOR: the start and the length of the ring of waiting rows.
HEAD, WAITING = 1, 2
# Memory is fetched in stages, this many bids ahead: where a row's edges begin, then those edges,
# and then their columns. A sweep reads the first two in order, so it needs only the last stage.
_START_AHEAD, _EDGES_AHEAD, _COLUMNS_AHEAD, _SWEEP_AHEAD = 24, 14, 6, 8


@kernel
def bid(
    edges: Adjacency,
    unlisted: Unlisted | None,
    rows: Vertices,
    cols: Vertices,
    ring: UInt32s,
    rises: tuple[float, float],
    tally: Int64s,
    budget: int,
) -> int:
    """Let rows bid until each is within epsilon of its best profit, and return the work done.

    Rows from the cursor on are swept in order; outbid ones wait in the ring, whose length is a
    power of two. A bid that rounding swallows makes no progress, so only the budget ends the loop
    for certain.
    """
    epsilon, greatest_rise = rises
    sweep, head, waiting = tally[CURSOR], tally[HEAD], tally[WAITING]
    wrap, work = len(ring) - 1, 0
    overflows_cache = len(cols.mate) > CACHED_PRICES
    while work < budget:
        if sweep < len(rows.mate):
            row = np.uint32(sweep)
            sweep += 1
            if overflows_cache and sweep + _SWEEP_AHEAD < len(rows.mate):
                _prefetch_columns(edges, cols, unsigned(sweep + _SWEEP_AHEAD))
        elif waiting:
            row = ring[head & wrap]
            if waiting > _START_AHEAD:
                prefetch(edges.start, ring[(head + _START_AHEAD) & wrap])
                _prefetch_bidder(edges, rows, ring[(head + _EDGES_AHEAD) & wrap])
                if overflows_cache:
                    _prefetch_columns(edges, cols, ring[(head + _COLUMNS_AHEAD) & wrap])
            head, waiting = head + 1, waiting - 1
        else:
            break
        lower = rows.lower[row]
        while True:  # A dense row is listed afresh if an unlisted edge may be better by epsilon.
            best, choice, second = two_best(edges, cols.cover, row, lower)
            work += ROW_WORK + signed(edges.stop[row]) - signed(edges.start[row])
            if unlisted is None:
                break
            if not best < unlisted.bound[row] - epsilon:
                second = max(second, unlisted.bound[row])
                break
            relist(edges, unlisted, rows, cols, signed(row))
            work += scan_work(unlisted, len(cols.mate))

        mate = rows.mate[row]
        if mate != FREE:
            if rows.cover[row] >= best - epsilon:
                continue
            rows.mate[row] = cols.mate[mate] = FREE
        if best - epsilon <= lower:
            rows.cover[row] = lower
            continue
        cover = max(min(second, best - epsilon), best - greatest_rise, lower)
        col = edges.col[choice]
        rows.cover[row] = cover
        cols.cover[col] = edges.sign * edges.value[choice] - cover
        outbid = cols.mate[col]
        cols.mate[col], rows.mate[row] = row, col
        if outbid != FREE:
            rows.mate[np.uint32(outbid)] = FREE
            if outbid < sweep:  # The sweep has yet to reach a later row.
                ring[(head + waiting) & wrap] = outbid
                waiting += 1
    tally[CURSOR], tally[HEAD], tally[WAITING] = sweep, head, waiting
    return work


@inline
def _prefetch_bidder(edges: Adjacency, rows: Vertices, row: int) -> None:
    """The row's own numbers, and the first cache lines of its edges."""
    start = edges.start[row]
    prefetch(edges.col, start)
    prefetch(edges.col, start + 12)
    prefetch(edges.value, start)
    prefetch(edges.value, start + 8)
    prefetch(edges.value, start + 14)
    prefetch(rows.lower, row)
    prefetch(rows.mate, row)
    prefetch(rows.cover, row)


@inline
def _prefetch_columns(edges: Adjacency, cols: Vertices, row: int) -> None:
    """A bid reads all of the prices, and cannot end before it knows the mate of one."""
    prefetch_ends(edges, cols.cover, row)
    prefetch_ends(edges, cols.mate, row)
