"""Vectorised scans that list each row's best profits in a dense matrix, and bound the rest."""

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Int64s
from fastmwbm._core.jit.simd import LANES, Vector, load, maximum, signed, splat, store, unsigned
from fastmwbm._core.strided import DOUBLE, SINGLE, STREAM, Line, of_kind, weight_of, weights_of

from .arrays import Adjacency, Unlisted, Vertices, two_best
from .unlisted import is_direct, line_of, read_weights

# A scan takes four vectors a step, and a candidate list has room for as many edges.
WIDTH = 4 * LANES
# Edges a row that a scan aims to list. Fewer mean more rescans; more slow every bid and search.
KEPT = 16
# A new list seldom helps a tied row, so searches renew it on one visit in this many.
_TIED_TURNS = 4
# Primes above any number of blocks, so each steps through all of them. Equal profits then reach
# across the row, which keeps augmenting paths short.
_STRIDES = np.array(
    [15485863, 32452843, 49979687, 67867967, 86028121, 104395301, 122949823, 141650939], np.int64
)


@kernel
def list_rows(
    edges: Adjacency, unlisted: Unlisted, rows: Vertices, cols: Vertices, first: int, last: int
) -> None:
    """Renew the candidate lists that may have lost their best profit, in a range of rows."""
    n_cols, fetched, held = len(cols.cover), 0, 0
    for row in range(first, last):
        best = two_best(edges, cols.cover, row, rows.lower[row])[0]
        if not best < unlisted.bound[row]:
            continue
        if not is_direct(unlisted) and row >= fetched + held:  # Strided rows share cache lines.
            fetched = row
            held = min((len(unlisted.buffer) - LANES) // n_cols, last - row)
            read_weights(unlisted, row, held)
        line = line_of(unlisted, row, row - fetched)
        _list_candidates(edges, unlisted, row, line, cols.cover, rows.lower[row])


@kernel
def raise_prices(unlisted: Unlisted, rows: Int64s, covers: Float64s, prices: Float64s) -> None:
    """Raise each price until none of these rows gains more than its cover from that column."""
    for k in range(len(rows)):
        read_weights(unlisted, rows[k], signed(1))
        cover = covers[k]
        for col in range(len(prices)):
            profit = unlisted.buffer[col] - cover
            prices[col] = profit if profit > prices[col] else prices[col]


@inline
def relist(edges: Adjacency, unlisted: Unlisted, rows: Vertices, cols: Vertices, row: int) -> None:
    """List one row at the current prices. Its best profit is then at or above its bound."""
    if not is_direct(unlisted):
        read_weights(unlisted, row, signed(1))
    line = line_of(unlisted, row, signed(0))
    _list_candidates(edges, unlisted, row, line, cols.cover, rows.lower[row])


@inline
def _profits_at(line: Line, price: np.ndarray, col: int) -> Vector:
    return weights_of(line, col) - load(price, col)


@subroutine
def _list_candidates(
    edges: Adjacency, unlisted: Unlisted, row: int, line: Line, price: np.ndarray, lower: float
) -> None:
    """List every profit above a threshold, raising the threshold whenever the list is full.

    The bound becomes NaN if the row holds NaN or the wrong infinity.
    """
    n_cols, profits, base = len(price), unlisted.profits, row * WIDTH
    # Each row begins at its own column, so that rows with equal profits list different ones.
    origin = row % n_cols
    top, threshold, saturated = np.inf, lower, False
    n_blocks = 2  # A row that fits its list is one block, which is read in two parts.
    unlisted.blocks[0] = unlisted.blocks[1] = 0
    if n_cols > WIDTH:
        if line.kind == DOUBLE:
            top = _summarize(of_kind(line, DOUBLE), price, unlisted)
        elif line.kind == SINGLE:
            top = _summarize(of_kind(line, SINGLE), price, unlisted)
        else:
            top = _summarize(line, price, unlisted)
        threshold = _kept_best(profits)
        # Many profits that tie below the best are left unlisted, and the bound stands for them.
        tied = threshold > lower and _count_from(profits, threshold) >= KEPT + LANES
        saturated = threshold == top  # The best profit alone would fill the list.
        unlisted.tied[row] = _TIED_TURNS * (tied or saturated)
        if saturated or not tied:
            threshold = np.nextafter(threshold, -np.inf)
        threshold = max(lower, threshold)
        n_blocks = _blocks_above(unlisted, threshold, row, origin // WIDTH, n_cols)
    count = 0
    for k in range(n_blocks):
        if not threshold < top or (saturated and count == KEPT):
            break
        col = unlisted.blocks[k] * WIDTH
        hits = (1 << min(WIDTH, n_cols - col)) - 1
        if n_cols > WIDTH:
            hits = _profits_above(line, price, col, threshold)
        if k == 0 or k == n_blocks - 1:  # The origin's block comes first and last, in two parts.
            before = (1 << (origin - col)) - 1
            hits &= before if k else ~before
        while hits and not (saturated and count == KEPT):
            hit = col + simd.trailing_zeros(hits)
            hits &= hits - 1
            value = weight_of(line, hit)
            profit = value - price[unsigned(hit)]
            if count == WIDTH and profit > threshold:
                threshold = _prune(edges, profits, base)
                count = KEPT
            if profit > threshold:
                profits[count] = profit
                edges.col[unsigned(base + count)] = hit
                edges.value[unsigned(base + count)] = value
                count += 1
            if not profit < np.inf:
                top = np.nan
    if saturated and count == KEPT:  # All that is left ties with the best, or is worse.
        threshold = top
    edges.stop[row] = base + count
    unlisted.relisted[row] = True
    unlisted.bound[row] = np.nan if np.isnan(top) else threshold


@inline
def _summarize(line: Line, price: np.ndarray, unlisted: Unlisted) -> float:
    """Return the best profit, or NaN. Store each block's best, and those of WIDTH strided groups.

    The KEPT-th best of the groups' maxima is a threshold that few more than KEPT profits reach.
    """
    a = b = c = d = splat(-np.inf)
    ceiling, valid = splat(np.inf), (1 << LANES) - 1
    for block in range((len(price) - 1) // WIDTH + 1):
        col = min(block * WIDTH, len(price) - WIDTH)
        for part in range(0, WIDTH, LANES):
            simd.stream(line.memory, line.origin + (col + part) * line.item_size + STREAM)
        w = _profits_at(line, price, col)
        x = _profits_at(line, price, col + LANES)
        y = _profits_at(line, price, col + 2 * LANES)
        z = _profits_at(line, price, col + 3 * LANES)
        a, b, c, d = maximum(w, a), maximum(x, b), maximum(y, c), maximum(z, d)
        store(unlisted.summary, block * LANES, maximum(maximum(w, x), maximum(y, z)))
        valid &= (ceiling > w) & (ceiling > x) & (ceiling > y) & (ceiling > z)
    store(unlisted.profits, 0, a)
    store(unlisted.profits, LANES, b)
    store(unlisted.profits, 2 * LANES, c)
    store(unlisted.profits, 3 * LANES, d)
    best = simd.largest(maximum(maximum(a, b), maximum(c, d)))
    return best if valid == (1 << LANES) - 1 else np.nan


@inline
def _blocks_above(unlisted: Unlisted, threshold: float, row: int, first: int, n_cols: int) -> int:
    """List the blocks with a profit above the threshold, in a cycle from `first` back to it."""
    n_blocks = (n_cols - 1) // WIDTH + 1
    stride = _STRIDES[row % len(_STRIDES)] % n_blocks
    unlisted.blocks[0] = first
    block, count = first, 1
    for _ in range(n_blocks - 1):
        block += stride if block + stride < n_blocks else stride - n_blocks
        unlisted.blocks[unsigned(count)] = block
        count += (load(unlisted.summary, block * LANES) > splat(threshold)) != 0
    unlisted.blocks[count] = first
    return count + 1


@inline
def _profits_above(line: Line, price: np.ndarray, col: int, threshold: float) -> int:
    """One bit for each column of the block at `col`. A short last block is read from earlier on."""
    start, above = min(col, len(price) - WIDTH), 0
    for part in range(WIDTH // LANES):
        profits = _profits_at(line, price, start + part * LANES)
        above |= (profits > splat(threshold)) << part * LANES
    return above >> (col - start)


@inline
def _kept_best(profits: np.ndarray) -> float:
    """The KEPT-th best of WIDTH profits, found by counting, which needs no branches."""
    found = np.inf
    for profit in profits:
        better = 0
        for part in range(WIDTH // LANES):
            better |= (load(profits, part * LANES) > splat(profit)) << part * LANES
        candidate = profit if simd.popcount(better) < KEPT else np.inf
        found = candidate if candidate < found else found
    return found


@inline
def _prune(edges: Adjacency, profits: np.ndarray, base: int) -> float:
    """Cut a full candidate list down to its KEPT best, and return the worst of those."""
    threshold = _kept_best(profits)
    ties, count = KEPT, 0
    for profit in profits:
        ties -= profit > threshold
    for k in range(len(profits)):
        if profits[k] > threshold or (profits[k] == threshold and ties > 0):
            ties -= profits[k] == threshold
            profits[count] = profits[k]
            edges.col[base + count] = edges.col[base + k]
            edges.value[base + count] = edges.value[base + k]
            count += 1
    return threshold


@inline
def _count_from(profits: np.ndarray, least: float) -> int:
    count = 0
    for part in range(0, WIDTH, LANES):
        count += simd.popcount(load(profits, part) >= splat(least))
    return count
