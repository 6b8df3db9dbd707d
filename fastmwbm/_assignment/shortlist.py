"""Vectorised scans that list each row's best offers in a dense matrix, and bound the rest."""

import numpy as np

from .._jit import inline, kernel, spliced, subroutine
from .._simd import (
    LANES,
    Vector,
    largest,
    load,
    maximum,
    popcount,
    prefetch,
    splat,
    store,
    trailing_zeros,
)
from .state import Edges, Side, Unlisted

# A scan takes four vectors a step, and a shortlist has room for as many edges.
WIDTH = 4 * LANES
# What a scan aims to list. Fewer mean more rescans; more make every bid and search step slower.
KEPT = 14


@kernel
def list_rows(edges: Edges, rest: Unlisted, rows: Side, cols: Side, first: int, last: int) -> None:
    """Shortlist a range of rows. Strided ones are copied together, since they share cache lines."""
    n_cols = len(cols.cover)
    tile = 1 if rest.col_step == 1 else len(rest.buffer) // n_cols
    for row in range(first, last):
        place = (row - first) % tile
        if place == 0:
            fetch(rest, row, min(tile, last - row), n_cols)
        _shortlist(edges, rest, row, entries(rest, row, place, n_cols), cols.cover, rows.floor[row])


@inline
def relist(edges: Edges, rest: Unlisted, rows: Side, cols: Side, row: int) -> None:
    """Shortlist one row at the current prices. Its best offer is then at or above its bound."""
    n_cols = len(cols.cover)
    fetch(rest, row, np.int64(1), n_cols)
    line = entries(rest, row, np.int64(0), n_cols)
    _shortlist(edges, rest, row, line, cols.cover, rows.floor[row])


@subroutine
def fetch(rest: Unlisted, row: int, count: int, n_cols: int) -> None:
    """Copy `count` rows into the buffer, unless they are contiguous where they lie."""
    if rest.col_step != 1:
        for col in range(n_cols):
            source = row * rest.row_step + col * rest.col_step
            prefetch(rest.memory, source + 16 * rest.col_step)
            prefetch(rest.memory, source + 16 * rest.col_step + (count - 1) * rest.row_step)
            for place in range(count):
                value = rest.memory[np.uint64(source + place * rest.row_step)]
                rest.buffer[np.uint64(place * n_cols + col)] = value


@spliced
def entries(rest: Unlisted, row: int, place: int, n_cols: int) -> np.ndarray:
    """A contiguous array that begins with a fetched row."""
    if rest.col_step == 1:
        return rest.memory[row * rest.row_step :]
    return rest.buffer[place * n_cols :]


@inline
def offers_at(line: np.ndarray, sign: float, price: np.ndarray, col: int) -> Vector:
    return load(line, col) * splat(sign) - load(price, col)


@subroutine
def _shortlist(
    edges: Edges, rest: Unlisted, row: int, line: np.ndarray, price: np.ndarray, floor: float
) -> None:
    """List every offer above a bar, raising the bar whenever the list is full.

    The bound becomes NaN if the row holds NaN or the wrong infinity.
    """
    n_cols, sign, offers, base = len(price), edges.sign, rest.offers, row * WIDTH
    top, bar = np.inf, floor
    if n_cols > WIDTH:
        top = _lane_maxima(line, sign, price, offers)
        bar = max(floor, np.nextafter(_kept_best(offers), -np.inf))
    # Each row begins at its own column, so that rows with equal offers list different ones.
    count, col, left = 0, row % n_cols, n_cols
    while left > 0 and bar < top:
        step = min(WIDTH, left, n_cols - col)
        hits = (1 << step) - 1
        if n_cols > WIDTH:
            block = min(col, n_cols - WIDTH)
            above = 0
            for lane in range(0, WIDTH, LANES):
                above |= (offers_at(line, sign, price, block + lane) > splat(bar)) << lane
            hits &= above >> (col - block)
        while hits:
            hit = np.uint64(col + trailing_zeros(hits))
            hits &= hits - 1
            value = np.float64(line[hit])
            offer = sign * value - price[hit]
            if count == WIDTH and offer > bar:
                bar = _prune(edges, offers, base)
                count = KEPT
            if offer > bar:
                offers[count] = offer
                edges.col[base + count], edges.value[base + count] = hit, value
                count += 1
            if not offer < np.inf:
                top = np.nan
        left -= step
        col = col + step if col + step < n_cols else 0
    edges.stop[row] = base + count
    rest.bound[row] = bar if top == top else np.nan


@inline
def _lane_maxima(line: np.ndarray, sign: float, price: np.ndarray, maxima: np.ndarray) -> float:
    """Store the best offer in each of WIDTH interleaved groups. Return the best of all, or NaN."""
    a = b = c = d = splat(-np.inf)
    ceiling, valid = splat(np.inf), (1 << LANES) - 1
    for start in range(0, len(price), WIDTH):
        col = min(start, len(price) - WIDTH)
        w = offers_at(line, sign, price, col)
        x = offers_at(line, sign, price, col + LANES)
        y = offers_at(line, sign, price, col + 2 * LANES)
        z = offers_at(line, sign, price, col + 3 * LANES)
        a, b, c, d = maximum(w, a), maximum(x, b), maximum(y, c), maximum(z, d)
        valid &= (ceiling > w) & (ceiling > x) & (ceiling > y) & (ceiling > z)
    store(maxima, 0, a)
    store(maxima, LANES, b)
    store(maxima, 2 * LANES, c)
    store(maxima, 3 * LANES, d)
    best = largest(maximum(maximum(a, b), maximum(c, d)))
    return best if valid == (1 << LANES) - 1 else np.nan


@inline
def _kept_best(offers: np.ndarray) -> float:
    """The KEPT-th best of WIDTH offers, found by counting, which needs no branches."""
    found = np.inf
    for offer in offers:
        better = 0
        for lane in range(0, WIDTH, LANES):
            better |= (load(offers, lane) > splat(offer)) << lane
        candidate = offer if popcount(better) < KEPT else np.inf
        found = candidate if candidate < found else found
    return found


@inline
def _prune(edges: Edges, offers: np.ndarray, base: int) -> float:
    """Cut a full shortlist down to its KEPT best, and return the worst of those."""
    bar = _kept_best(offers)
    ties, count = KEPT, 0
    for offer in offers:
        ties -= offer > bar
    for k in range(WIDTH):
        if offers[k] > bar or (offers[k] == bar and ties > 0):
            ties -= offers[k] == bar
            offers[count] = offers[k]
            edges.col[base + count] = edges.col[base + k]
            edges.value[base + count] = edges.value[base + k]
            count += 1
    return bar
