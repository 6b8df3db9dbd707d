"""An auction for amounts, which guesses the prices. Nothing exact depends on it.

After Bertsekas and Castañon, "The auction algorithm for the transportation problem" (1989): each
holding keeps the price that was bid for it, a full column's price is the least of those, and a bid
evicts the least. In ours a column is also full at its minimum, while its price is negative.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Bools, Float64s, Int64s, UInt32s
from fastmwbm._core.jit.simd import prefetch, signed, unsigned
from fastmwbm._kernels.arrays import Adjacency, Side, Unlisted
from fastmwbm._kernels.candidates import KEPT, relist
from fastmwbm._kernels.unlisted import scan_work

from .choices import Vertices
from .holdings import NONE, Holdings, add, pop, release, requeue

# The places of the tally: the ends of the ring of rows that wait to bid.
HEAD, WAITING = range(2)
# A row takes up to this many edges in one turn.
BATCH = 8
# A row that holds this many columns leaves them out of its candidate list.
MANY = KEPT // 2


class Queue(NamedTuple):
    """The rows that wait to bid."""

    ring: UInt32s  # as long as a power of two
    queued: Bools  # by row
    tally: Int64s  # HEAD and WAITING


class Turn(NamedTuple):
    """Scratch for one row's bids."""

    best: Float64s  # the greatest profits, from the top down
    choices: Int64s  # their edges
    prices: Float64s  # those of the hidden columns


class BidTerms(NamedTuple):
    offset: float
    epsilon: float
    greatest_rise: float  # of a price in one bid
    pair_max: int


@kernel
def bid(
    edges: Adjacency, unlisted: Unlisted | None, sides: tuple[Side, Side], rows: Vertices,
    cols: Vertices, held: Holdings, queue: Queue, turn: Turn, terms: BidTerms, budget: int,
) -> int:  # fmt: skip
    """Let waiting rows bid until none wants more or records run short. Returns the work done."""
    best, pair_max, work = turn.best, terms.pair_max, 0
    while queue.tally[WAITING] and work < budget and held.spare[1] + BATCH < len(held.records):
        _look_ahead(edges, rows, held, queue)
        row = _dequeue(queue)
        short = rows.most[row] - rows.load[row]
        wanted = 1 if short <= pair_max else min((short - 1) // pair_max + 1, BATCH)
        hidden = _hide_full(held, cols, turn.prices, row, pair_max)
        work += _rank(edges, cols, row, wanted, best, turn.choices) + hidden
        if unlisted is not None:
            if best[wanted - 1] < unlisted.bound[row] - terms.epsilon:
                if hidden < MANY:
                    _reveal(held, cols, turn.prices, row, pair_max, hidden)
                relist(edges, unlisted, sides[0], sides[1], row)
                if hidden < MANY:
                    _hide_full(held, cols, turn.prices, row, pair_max)
                work += scan_work(unlisted, len(cols.load))
                work += _rank(edges, cols, row, wanted, best, turn.choices)
            best[wanted] = max(best[wanted], unlisted.bound[row])
        _reveal(held, cols, turn.prices, row, pair_max, hidden)
        work += _place_bids(edges, unlisted, rows, cols, held, queue, turn, terms, row, wanted)
    return work


@inline
def _place_bids(
    edges: Adjacency, unlisted: Unlisted | None, rows: Vertices, cols: Vertices, held: Holdings,
    queue: Queue, turn: Turn, terms: BidTerms, row: int, wanted: int,
) -> int:  # fmt: skip
    """Bid for the ranked edges that the row needs or gains by. Returns the work done."""
    best, (offset, epsilon, greatest_rise, pair_max) = turn.best, terms
    second, work = best[wanted], 0
    if rows.least[row] < rows.most[row]:
        second = max(second, min(offset, best[wanted - 1]))
    for k in range(wanted):
        limit = rows.most[row] if best[k] > offset + epsilon / 2 else rows.least[row]
        if best[k] == -np.inf or rows.load[row] >= limit:
            return work
        edge = unsigned(turn.choices[k])
        col, weight = signed(edges.col[edge]), edges.sign * edges.value[edge]
        price = weight - max(min(second, best[k] - epsilon), best[k] - greatest_rise)
        amount = _hold(held, row, col, weight, limit - rows.load[row], price, pair_max)
        rows.load[row] += amount
        cols.load[unsigned(col)] += amount
        work += _evict(unlisted, rows, cols, held, queue, col, pair_max)
    if rows.load[row] < rows.most[row]:
        _enqueue(queue, row)
    return work


@inline
def _look_ahead(edges: Adjacency, rows: Vertices, held: Holdings, queue: Queue) -> None:
    if queue.tally[WAITING] > 12:
        later, soon = queue.ring[_place(queue, 12)], queue.ring[_place(queue, 6)]
        prefetch(held.first, later)
        prefetch(rows.load, later)
        prefetch(edges.start, later)
        prefetch(held.records, held.first[soon])
        for ahead in range(0, 24, 8):
            prefetch(edges.value, edges.start[soon] + ahead)
        prefetch(edges.col, edges.start[soon])


@inline
def _hide_full(held: Holdings, cols: Vertices, prices: np.ndarray, row: int, pair_max: int) -> int:
    """Put the columns of which the row can have no more out of its reach. Returns how many."""
    index, count = signed(held.first[unsigned(row)]), 0
    while index != NONE:
        record = held.records[unsigned(index)]
        if record["amount"] >= pair_max:
            col = unsigned(record["col"])
            prices[count], cols.cover[col] = cols.cover[col], np.inf
            count += 1
        index = signed(record["next"])
    return count


@inline
def _reveal(
    held: Holdings, cols: Vertices, prices: np.ndarray, row: int, pair_max: int, hidden: int
) -> None:
    index, count = signed(held.first[unsigned(row)]), 0
    while count < hidden:
        record = held.records[unsigned(index)]
        if record["amount"] >= pair_max:
            cols.cover[unsigned(record["col"])] = prices[count]
            count += 1
        index = signed(record["next"])


@inline
def _rank(
    edges: Adjacency, cols: Vertices, row: int, wanted: int, best: np.ndarray, choices: np.ndarray
) -> int:
    """Find the row's `wanted` best edges, and the profit of the next."""
    first, last = edges.start[unsigned(row)], edges.stop[unsigned(row)]
    if wanted == 1:
        top, second, choice = -np.inf, -np.inf, first
        for edge in range(first, last):
            profit = edges.sign * edges.value[edge] - cols.cover[edges.col[edge]]
            loser = profit if profit < top else top
            second = loser if loser > second else second
            choice = edge if profit > top else choice
            top = profit if profit > top else top
        best[0], best[1], choices[0] = top, second, choice
    else:
        for k in range(wanted + 1):
            best[k] = -np.inf
        for edge in range(first, last):
            profit, k = edges.sign * edges.value[edge] - cols.cover[edges.col[edge]], wanted
            if profit > best[unsigned(k)]:
                while k and profit > best[unsigned(k - 1)]:
                    to, at = unsigned(k), unsigned(k - 1)
                    best[to], choices[to] = best[at], choices[at]
                    k -= 1
                best[unsigned(k)], choices[unsigned(k)] = profit, edge
    return 16 + signed(last) - signed(first)


@inline
def _hold(
    held: Holdings, row: int, col: int, weight: float, wanted: int, price: float, pair_max: int
) -> int:
    """Add to the row's holding, all of which is now worth the price. Returns the amount added."""
    index = signed(held.first[unsigned(row)]) if pair_max > 1 else signed(NONE)
    while index != NONE:
        record = held.records[unsigned(index)]
        if record["col"] == col:
            amount = min(wanted, pair_max - record["amount"])
            record["amount"] += amount
            record["price"] = max(price, record["price"])
            return amount
        index = signed(record["next"])
    add(held, row, col, weight, min(wanted, pair_max), price)
    return min(wanted, pair_max)


@inline
def _evict(
    unlisted: Unlisted | None, rows: Vertices, cols: Vertices, held: Holdings, queue: Queue,
    col: int, pair_max: int,
) -> int:  # fmt: skip
    """Bring a column back within its bounds, and set its price. Returns the work done."""
    at, work = unsigned(col), 0
    while held.top[at] != NONE and cols.load[at] >= cols.least[at]:
        index = signed(held.top[at])
        record = held.records[unsigned(index)]
        limit = cols.most[at] if record["key"] >= 0 else cols.least[at]
        if cols.load[at] < limit:
            cols.cover[at] = max(cols.cover[at], 0.0)
            break
        work += 16
        if record["key"] < record["price"]:
            requeue(held, col)
            continue
        cols.cover[at] = max(cols.cover[at], record["key"])
        if cols.load[at] == limit:
            break
        row, amount = signed(record["row"]), min(cols.load[at] - limit, record["amount"])
        record["amount"] -= amount
        cols.load[at] -= amount
        rows.load[unsigned(row)] -= amount
        _enqueue(queue, row)
        if unlisted is not None:  # noqa: SIM102 - Numba prunes only a plain test for None.
            if rows.most[row] // pair_max >= MANY:
                unlisted.bound[row] = max(unlisted.bound[row], record["weight"] - cols.cover[at])
        if not record["amount"]:
            pop(held, col)
            release(held, index)
    return work


@inline
def _place(queue: Queue, ahead: int) -> int:
    return (queue.tally[HEAD] + ahead) & (len(queue.ring) - 1)


@inline
def _enqueue(queue: Queue, row: int) -> None:
    if not queue.queued[unsigned(row)]:
        queue.ring[_place(queue, queue.tally[WAITING])], queue.queued[unsigned(row)] = row, True
        queue.tally[WAITING] += 1


@inline
def _dequeue(queue: Queue) -> int:
    row = signed(queue.ring[_place(queue, 0)])
    queue.tally[HEAD] += 1
    queue.tally[WAITING] -= 1
    queue.queued[row] = False
    return row
