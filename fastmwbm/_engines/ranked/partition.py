"""The queue of Murty's parts, and the loop that takes matchings from it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, inline, kernel
from fastmwbm._core.jit.signatures import Bools, Float64s, Int64s
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._kernels.arrays import FREE, SearchTree, new_tree

from .search import Slacks, Taken, adopt, ban, clear, column_of, search
from .thinning import spread_prices, subgraphs

# The places of the tally: the matchings taken, those split into parts, and the parts in the queue.
_TAKEN, _SPLIT, _QUEUED = range(3)
# A kernel call has a fixed cost, so it finds several matchings: about _AHEAD_WORK edges' worth.
_AHEAD_WORK, _MOST_AHEAD = 1 << 13, 24
# The edges that a search reads before it first breaks off.
_LEAST_EFFORT = 1 << 7

Block = tuple[np.ndarray, np.ndarray]


class Queue(NamedTuple):
    """A binary heap from place 1. No key falls, so unlike `_kernels.heap` it keeps no places."""

    keys: Float64s  # a part's least cost, or a lower bound on it
    parts: Int64s  # `parent * n_rows + root`
    efforts: Int64s  # by part: the work of its last search
    tally: Int64s


def successors(slacks: Slacks, row_mate: np.ndarray) -> Iterator[Block]:
    """Yield blocks of costs and of lines of mates, after the optimal `row_mate`, in order.

    A row that is unmatched has a number from `n_cols` on.
    """
    if slacks.edge.dtype == object:
        yield from _up_to(np.inf, slacks, row_mate, np.zeros(len(slacks.exit), object))
        return
    prices = spread_prices(slacks, row_mate)
    earlier: set[bytes] = set()  # the matchings of smaller subgraphs
    for subgraph, ceiling in subgraphs(slacks, row_mate, prices):
        for costs, block in _up_to(ceiling, subgraph, row_mate, prices):
            costs, block = _without(earlier, costs, block)
            earlier.update(line.tobytes() for line in block)
            yield costs, block
    for costs, block in _up_to(np.inf, slacks, row_mate, prices):
        yield _without(earlier, costs, block) if earlier else (costs, block)


def _without(known: set[bytes], costs: np.ndarray, block: np.ndarray) -> Block:
    is_new = np.array([line.tobytes() not in known for line in block], bool)
    return costs[is_new], block[is_new]


def _up_to(
    ceiling: float, slacks: Slacks, row_mate: np.ndarray, prices: np.ndarray
) -> Iterator[Block]:
    n_rows, width = len(slacks.row), len(slacks.exit)
    ahead = min(_AHEAD_WORK // (len(slacks.edge) + width) + 1, _MOST_AHEAD)
    dtype = slacks.edge.dtype
    advance = _advance.function if dtype.kind == "O" else _advance
    taken, queue = _allocate(1 + ahead, n_rows, width, dtype)
    taken.row_mate[0], taken.price[0] = row_mate, prices
    tree = new_tree(width)
    tree = tree._replace(distance=tree.distance.astype(dtype), keys=np.zeros(len(tree.keys), dtype))
    scratch, count = (tree, np.empty(width, dtype), np.zeros(width, bool)), 1
    while True:
        if count + ahead > len(taken.cost):
            old = *taken, *queue
            taken, queue = _allocate(2 * count + ahead, n_rows, width, dtype)
            for source, target in zip(old, (*taken, *queue), strict=True):
                target[: len(source)] = source
        is_over = advance(slacks, taken, queue, scratch, count + ahead, ceiling, SLICE)
        first, count = count, queue.tally.item(_TAKEN)
        yield taken.cost[first:count], taken.row_mate[first:count]
        if is_over:
            return


def _allocate(lines: int, n_rows: int, width: int, dtype: np.dtype) -> tuple[Taken, Queue]:
    mates = np.empty((lines, n_rows), np.int32), np.empty((lines, width), np.int32)
    shapes = (lines, n_rows), (lines, width), (lines, n_rows), lines
    numbers = [np.zeros(shape, dtype) for shape in shapes]
    heap = np.empty(lines * n_rows + 2, dtype), np.empty(lines * n_rows + 2, np.int64)
    lineage, tally = np.zeros((lines, 2), np.int64), np.zeros(3, np.int64)
    return Taken._make((*mates, *numbers, lineage)), Queue(
        *heap, np.zeros(lines * n_rows, np.int64), tally
    )


@kernel
def _advance(
    slacks: Slacks,
    taken: Taken,
    queue: Queue,
    scratch: tuple[SearchTree, Float64s, Bools],
    wanted: int,
    ceiling: float,
    budget: int,
) -> bool:
    """Take matchings until there are `wanted`, or the budget is spent.

    Returns whether none is left that costs up to the ceiling.
    """
    tree, via, banned = scratch
    tally, n_rows = queue.tally, len(slacks.row)
    if not tally[_TAKEN]:
        taken.col_mate[0, :] = FREE
        for row in range(n_rows):
            taken.col_mate[0, taken.row_mate[0, row]] = row
        tally[_TAKEN] = 1
    while tally[_TAKEN] < wanted and budget > 0:
        if tally[_SPLIT] < tally[_TAKEN]:
            _split(slacks, taken, queue, via, banned, tally[_SPLIT])
            tally[_SPLIT] += 1
            budget -= len(slacks.edge) + len(slacks.exit)
        if not tally[_QUEUED] or queue.keys[1] > ceiling:
            return True
        key, part = _pop(queue)
        parent, root = part // n_rows, part % n_rows
        ban(taken, parent, root, banned, True)
        # A search that starts again works twice as long, so its earlier starts cost no more.
        rival = min(queue.keys[1], ceiling) if tally[_QUEUED] else ceiling
        horizon, effort = rival - taken.cost[parent], max(2 * queue.efforts[part], _LEAST_EFFORT)
        reach, is_exact, n_settled, n_heap, work = search(
            slacks, taken, tree, via, banned, parent, root, horizon, effort
        )
        queue.efforts[part] = work
        ban(taken, parent, root, banned, False)
        cost = max(taken.cost[parent] + reach, key)
        if is_exact and cost < np.inf and cost <= rival:
            child = tally[_TAKEN]
            taken.lineage[child, 0], taken.lineage[child, 1] = parent, root
            taken.cost[child] = cost
            adopt(taken, tree, via, child, reach, n_settled)
            tally[_TAKEN] += 1
        elif cost < np.inf:
            _push(queue, cost if is_exact or cost > key else np.nextafter(key, np.inf), part)
        clear(tree, n_settled, n_heap)
        budget -= work
    return False


@inline
def _split(
    slacks: Slacks, taken: Taken, queue: Queue, entry: np.ndarray, banned: np.ndarray, parent: int
) -> None:
    """Queue a matching's parts. Each is bounded by a path's cheapest first and last edges."""
    price, col_mate, n_rows = taken.price[parent], taken.col_mate[parent], len(slacks.row)
    for col in range(len(price)):
        entry[col] = slacks.exit[col] + price[col]
    for row in range(n_rows - 1, taken.lineage[parent, 1] - 1, -1):
        mate, own = signed(taken.row_mate[parent, row]), len(price) - n_rows + row
        level, way_in = -taken.held[parent, row] - price[mate], entry[mate]
        ban(taken, parent, row, banned, True)
        way_out = np.inf if banned[own] else level + price[own] + slacks.row[row]
        for edge in range(slacks.start[row], slacks.start[row + 1]):
            at = unsigned(column_of(slacks, row, edge))
            slack = level + price[at] + slacks.edge[unsigned(edge)]
            entry[at] = slack if slack < entry[at] else entry[at]
            is_open = not (banned[at] | ((col_mate[at] >= 0) & (col_mate[at] < row)))
            way_out = slack if is_open & (slack < way_out) else way_out
        ban(taken, parent, row, banned, False)
        taken.way_in[parent, row] = max(way_in, taken.cost[0])
        if way_in + way_out < np.inf:
            least = max(taken.cost[parent] + (way_in + way_out), taken.cost[parent])
            _push(queue, least, parent * n_rows + row)


@inline
def _push(queue: Queue, key: float, part: int) -> None:
    queue.tally[_QUEUED] += 1
    place = queue.tally[_QUEUED]
    while place > 1 and queue.keys[place >> 1] > key:
        queue.keys[place], queue.parts[place] = queue.keys[place >> 1], queue.parts[place >> 1]
        place >>= 1
    queue.keys[place], queue.parts[place] = key, part


@inline
def _pop(queue: Queue) -> tuple[float, int]:
    first, size = (queue.keys[1], queue.parts[1]), queue.tally[_QUEUED]
    place, child = 1, 2
    while child < size:
        child += queue.keys[child + 1] < queue.keys[child]
        if queue.keys[child] >= queue.keys[size]:
            break
        queue.keys[place], queue.parts[place] = queue.keys[child], queue.parts[child]
        place, child = child, 2 * child
    queue.keys[place], queue.parts[place] = queue.keys[size], queue.parts[size]
    queue.tally[_QUEUED] -= 1
    return first
