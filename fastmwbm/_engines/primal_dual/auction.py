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


@kernel
def bid(
    edges: Adjacency,
    unlisted: Unlisted | None,
    rows: Vertices,
    cols: Vertices,
    ring: UInt32s,
    terms: tuple[float, float],
    tally: Int64s,
    budget: int,
) -> int:
    """Let rows bid until each is within epsilon of its best profit, and return the work done.

    Rows from the cursor on are swept in order; outbid ones wait in the ring, whose length is a
    power of two. A bid that rounding swallows makes no progress, so only the budget ends the loop
    for certain.
    """
    epsilon, greatest_rise = terms
    sweep, head, waiting = tally[CURSOR], tally[HEAD], tally[WAITING]
    wrap, work, far = len(ring) - 1, 0, len(cols.mate) > CACHED_PRICES
    while work < budget:
        if sweep < len(rows.mate):
            row = np.uint32(sweep)
            sweep += 1
            if far and sweep + 8 < len(rows.mate):
                _prefetch_columns(edges, cols, unsigned(sweep + 8))
        elif waiting:
            row = ring[head & wrap]
            if waiting > 24:  # Fetch ahead in stages: a row's start, then its edges, then prices.
                prefetch(edges.start, ring[(head + 24) & wrap])
                soon = ring[(head + 14) & wrap]
                start = edges.start[soon]
                prefetch(edges.col, start)
                prefetch(edges.col, start + 12)
                prefetch(edges.value, start)
                prefetch(edges.value, start + 8)
                prefetch(edges.value, start + 14)
                prefetch(rows.lower, soon)
                prefetch(rows.mate, soon)
                prefetch(rows.cover, soon)
                if far:
                    _prefetch_columns(edges, cols, ring[(head + 6) & wrap])
            head, waiting = head + 1, waiting - 1
        else:
            break
        lower = rows.lower[row]
        while True:
            best, choice, second = two_best(edges, cols.cover, row, lower)
            work += 4 + signed(edges.stop[row]) - signed(edges.start[row])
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
            if outbid < sweep:
                ring[(head + waiting) & wrap] = outbid
                waiting += 1
    tally[CURSOR], tally[HEAD], tally[WAITING] = sweep, head, waiting
    return work


@inline
def _prefetch_columns(edges: Adjacency, cols: Vertices, row: int) -> None:
    """A bid reads all of the prices, and cannot end before it knows the mate of one."""
    prefetch_ends(edges, cols.cover, row)
    prefetch_ends(edges, cols.mate, row)
