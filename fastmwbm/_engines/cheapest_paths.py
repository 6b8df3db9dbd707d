"""Dijkstra's search in a residual network, where an arc has several costs that count in order."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Bools, Float64s, Float64Table, Int32s

# In the place of a node's slot in the heap.
UNSEEN, SETTLED = 0, -1
# The nodes that each of two searches settles at first, which takes about as long as its set-up.
_FIRST_COUNT = 256


class Moves(NamedTuple):
    """Move `2 * arc` adds a unit to an arc, and `2 * arc + 1` takes one away."""

    ends: Int32s  # by move: where it begins. The opposite move begins where it ends.
    is_open: Bools
    costs: Float64Table  # a line for each cost, and a column for each arc
    backwards: Float64s  # for each cost, the factor on a move that takes away
    n_keys: int  # The costs after so many are only added up.
    first: Int32s  # by node: its moves, as a linked list that ends with -1
    following: Int32s


class Paths(NamedTuple):
    """The cheapest from a source, or to it."""

    are_inward: bool
    costs: Float64Table  # a line for each node, and one of scratch
    last_move: Int32s
    slot: Int32s  # in the heap, which begins at 1
    heap: Int32s


def linked(
    ends: np.ndarray, is_open: np.ndarray, costs: np.ndarray, backwards: np.ndarray, n_keys: int
) -> Moves:
    """The last node must have a move."""
    lists = np.empty(ends.max(initial=0) + 1, np.int32), np.empty(len(ends), np.int32)
    moves = Moves(ends, is_open, costs, backwards, n_keys, *lists)
    _link(moves)
    return moves


def new_paths(moves: Moves, are_inward: bool) -> Paths:
    count = len(moves.first)
    costs, by_node = np.empty((count + 1, len(moves.costs))), np.empty((2, count), np.int32)
    return Paths(are_inward, costs, by_node[0], by_node[1], np.empty(count + 1, np.int32))


def cheapest_path(moves: Moves, source: int, target: int) -> list[int] | None:
    """Its moves. Searches from both ends grow until no path that they missed can be better."""
    outward, inward = new_paths(moves, False), new_paths(moves, True)
    everyone, count, keys = np.ones(len(moves.first), bool), _FIRST_COUNT, slice(moves.n_keys)
    while True:
        nexts = (
            search(moves, outward, source, everyone, count),
            search(moves, inward, target, everyone, count),
        )
        seen = np.flatnonzero((outward.slot != UNSEEN) & (inward.slot != UNSEEN))
        sums = outward.costs[seen, keys] + inward.costs[seen, keys]
        best = np.lexsort(sums.T[::-1])[:1]
        if min(nexts) < 0 and not len(best):
            return None
        bound = outward.costs[nexts[0], keys] + inward.costs[nexts[1], keys]
        if len(best) and (min(nexts) < 0 or sums[best[0]].tolist() <= bound.tolist()):
            middle = int(seen[best[0]])
            return _walk(moves, outward, middle, source) + _walk(moves, inward, middle, target)
        count *= 4


def _walk(moves: Moves, paths: Paths, node: int, source: int) -> list[int]:
    walked = []
    while node != source:
        walked.append(int(paths.last_move[node]))
        node = int(moves.ends[walked[-1] ^ paths.are_inward])
    return walked


@kernel
def _link(moves: Moves) -> None:
    moves.first[:] = -1
    for move in range(len(moves.ends) - 1, -1, -1):
        moves.following[move] = moves.first[moves.ends[move]]
        moves.first[moves.ends[move]] = move


@kernel
def search(moves: Moves, paths: Paths, source: int, is_wanted: Bools, wanted: int) -> int:
    """Settle nodes until so many of those in the mask are. Returns the next, or -1 for none."""
    size = 1
    paths.slot[:] = UNSEEN
    paths.costs[source] = 0.0
    _lift(paths, 1, source, moves.n_keys)
    while size and wanted:
        node = paths.heap[1]
        size -= 1
        _sink(paths, size, paths.heap[size + 1], moves.n_keys)
        paths.slot[node] = SETTLED
        wanted -= is_wanted[node]
        outward = moves.first[node]
        while outward >= 0:
            move, other = outward ^ paths.are_inward, moves.ends[outward ^ 1]
            if moves.is_open[move] and paths.slot[other] != SETTLED:
                size = _relax(moves, paths, move, (node, other), size)
            outward = moves.following[outward]
    return paths.heap[1] if size else -1


@inline
def _relax(moves: Moves, paths: Paths, move: int, ends: tuple[int, int], size: int) -> int:
    """Returns the size of the heap."""
    (node, other), costs, trial = ends, paths.costs, len(paths.slot)
    for k in range(len(moves.costs)):
        factor = moves.backwards[k] if move & 1 else 1.0
        costs[trial, k] = costs[node, k] + factor * moves.costs[k, move >> 1]
    is_new = paths.slot[other] == UNSEEN
    if is_new or _is_cheaper(costs, trial, other, moves.n_keys):
        for k in range(len(moves.costs)):
            costs[other, k] = costs[trial, k]
        paths.last_move[other] = move
        _lift(paths, size + 1 if is_new else paths.slot[other], other, moves.n_keys)
    return size + is_new


@inline
def _is_cheaper(costs: Float64Table, node: int, other: int, n_keys: int) -> bool:
    for k in range(n_keys):
        if costs[node, k] != costs[other, k]:
            return costs[node, k] < costs[other, k]
    return False


@inline
def _lift(paths: Paths, slot: int, node: int, n_keys: int) -> None:
    while slot > 1 and _is_cheaper(paths.costs, node, paths.heap[slot >> 1], n_keys):
        _put(paths, slot, paths.heap[slot >> 1])
        slot >>= 1
    _put(paths, slot, node)


@inline
def _sink(paths: Paths, size: int, node: int, n_keys: int) -> None:
    """Put a node at the top of a heap of this size, and let it find its place."""
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot
        if child < size:
            child += _is_cheaper(paths.costs, paths.heap[child + 1], paths.heap[child], n_keys)
        if not _is_cheaper(paths.costs, paths.heap[child], node, n_keys):
            break
        _put(paths, slot, paths.heap[child])
        slot = child
    _put(paths, slot, node)


@inline
def _put(paths: Paths, slot: int, node: int) -> None:
    paths.heap[slot], paths.slot[node] = node, slot
