"""Dijkstra's search in a residual network, where an arc has several costs that count in order."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Float64s, Float64Table, Int32s, Int32Table, Int64s

# In the place of a node's slot in the heap.
UNSEEN, SETTLED = 0, -1
# In the place of a node.
NO_NODE = -1
# The places in a search's tally: the size of its heap, its nodes, and the moves that it has tried.
SIZE, _SEEN, _WORK = range(3)
# Each landmark takes two whole searches, and memory. One more is made once the searches have tried
# this many times the network's moves.
_MOST_LANDMARKS, _PATIENCE = 8, 2
# The kinds of a node's moves, by whether a move is open, and whether its opposite is.
_OUT_ONLY, _BOTH_WAYS, _IN_ONLY, _CLOSED, END = range(5)


class Moves(NamedTuple):
    """Move `2 * arc` adds a unit to an arc, and `2 * arc + 1` takes one away."""

    ends: Int32s  # by move: where it begins. The opposite move begins where it ends.
    is_open: Bools
    costs: Float64Table  # a line for each arc
    backwards: Float64s  # for each cost, the factor on a move that takes away
    n_keys: int  # The costs after so many are only added up.
    starts: Int32Table  # by node: where each kind of its moves begins in the list, and the end
    listed: Int32Table  # a line for each move: its number, and where it ends


class Paths(NamedTuple):
    """The cheapest from a source, or to it."""

    are_inward: bool
    costs: Float64Table  # a line for each node, and one of scratch
    last_move: Int32s
    slot: Int32s  # in the heap, which begins at 1
    heap: Int32s
    seen: Int32s  # the nodes that the next search must reset
    tally: Int64s
    is_landmark: Bools
    # By node: for each landmark in turn, the keys of the path from it, or inward to it. Or NaN.
    of_landmarks: Float64Table


class _Trips(NamedTuple):
    """Pairs of nodes, and the best path so far between each pair."""

    hubs: Int32s  # Trips in a row that have the same hub share its search.
    ends: Int32s
    middles: Int32s  # a node on the path, if there is a path
    costs: Float64Table
    n_keys: int  # Paths that agree in so many costs are equally good.


def linked(
    ends: np.ndarray, is_open: np.ndarray, costs: np.ndarray, backwards: np.ndarray, n_keys: int
) -> Moves:
    """The last node must have a move."""
    starts = np.zeros((ends.max(initial=0) + 1, END + 1), np.int32)
    listed = np.empty((len(ends), 2), np.int32)
    moves = Moves(ends, is_open, costs, backwards, n_keys, starts, listed)
    _sort(moves)
    return moves


def new_paths(moves: Moves, are_inward: bool) -> Paths:
    count = len(moves.starts)
    costs = np.zeros((count + 1, len(moves.backwards)))
    last_move, slot, seen = np.zeros((3, count), np.int32)
    heap, tally = np.zeros(count + 1, np.int32), np.zeros(3, np.int64)
    no_landmarks = np.zeros(count, bool), np.zeros((count, 0))
    return Paths(are_inward, costs, last_move, slot, heap, seen, tally, *no_landmarks)


def cheapest_path(moves: Moves, source: int, target: int) -> list[int] | None:
    """Its moves."""
    outward, inward = new_paths(moves, False), new_paths(moves, True)
    trips = _new_trips(moves, np.array([[source], [target]], np.int32), moves.n_keys)
    _improve(moves, outward, inward, trips, 0, SLICE)
    if (middle := int(trips.middles[0])) == NO_NODE:
        return None
    return _walk(moves, outward, middle, source) + _walk(moves, inward, middle, target)


def costs_between(moves: Moves, n_keys: int, pairs: list[np.ndarray]) -> list[np.ndarray]:
    """The costs of the cheapest paths, or NaN: first from hubs to ends, and then from ends to hubs.

    For each of the two, `pairs` has a line of hubs and a line of ends.

    Two searches from a landmark give every path through it. Other searches then leave out each
    node that is as near by way of the landmark, so they stay small. The first landmark is the
    last node. Whenever the others have taken long, a node on the latest path becomes another.
    """
    orders = [np.argsort(hubs, kind="stable") for hubs, _ in pairs]
    trips = [_new_trips(moves, pairs[way][:, orders[way]], n_keys) for way in (0, 1)]
    searches = [new_paths(moves, False), new_paths(moves, True)]
    landmark, patience = len(moves.starts) - 1, _PATIENCE * len(moves.ends)
    for way in 0, 1:
        done = 0
        while done < len(orders[way]):
            is_landmark = searches[0].is_landmark
            is_new = landmark != NO_NODE and not is_landmark[landmark]
            if is_new and is_landmark.sum() < _MOST_LANDMARKS:
                searches = [_with_landmark(moves, paths, landmark, n_keys) for paths in searches]
                _try_landmark(searches[0], searches[1], trips[0], landmark)
                _try_landmark(searches[1], searches[0], trips[1], landmark)
            done = _improve(moves, searches[way], searches[1 - way], trips[way], done, patience)
            landmark = int(trips[way].middles[done - 1]) if done < len(orders[way]) else NO_NODE
    return [trips[way].costs[np.argsort(orders[way])] for way in (0, 1)]


def _new_trips(moves: Moves, pairs: np.ndarray, n_keys: int) -> _Trips:
    hubs, ends = np.ascontiguousarray(pairs, np.int32)
    costs = np.full((len(hubs), len(moves.backwards)), np.nan)
    return _Trips(hubs, ends, np.full(len(hubs), NO_NODE, np.int32), costs, n_keys)


def _with_landmark(moves: Moves, paths: Paths, landmark: int, n_keys: int) -> Paths:
    """It then holds the whole search from the landmark."""
    _search(moves, paths, landmark)
    paths.is_landmark[landmark] = True
    keys = np.where(paths.slot[:, None] == SETTLED, paths.costs[:-1, :n_keys], np.nan)
    return paths._replace(of_landmarks=np.hstack([paths.of_landmarks, keys]))


@kernel
def _try_landmark(of_hub: Paths, of_end: Paths, trips: _Trips, landmark: int) -> None:
    for trip in range(len(trips.hubs)):
        hub, end = trips.hubs[trip], trips.ends[trip]
        has_path = of_hub.slot[end] == SETTLED and of_end.slot[hub] == SETTLED
        if has_path and _beats(of_hub, end, of_end, hub, trips, trip):
            trips.middles[trip] = landmark
            for k in range(trips.costs.shape[1]):
                trips.costs[trip, k] = of_hub.costs[end, k] + of_end.costs[hub, k]


@inline
def _is_bypassed(paths: Paths, opposite: Paths, node: int, n_keys: int) -> bool:
    """Whether a path by way of some landmark is as good as this settled node's."""
    if paths.is_landmark[node]:  # Rounding could hide that from the sums.
        return True
    source = paths.seen[0]
    for first in range(0, paths.of_landmarks.shape[1], n_keys):
        detour = 0.0
        for k in range(n_keys):
            cost = opposite.of_landmarks[source, first + k] + paths.of_landmarks[node, first + k]
            detour = cost - paths.costs[node, k]
            if detour != 0:
                break
        if detour <= 0:
            return True
    return False


def _walk(moves: Moves, paths: Paths, node: int, source: int) -> list[int]:
    walked = []
    while node != source:
        walked.append(int(paths.last_move[node]))
        node = int(moves.ends[walked[-1] ^ paths.are_inward])
    return walked


@kernel
def _sort(moves: Moves) -> None:
    """A counting sort, by node and then by kind."""
    for move in range(len(moves.ends)):
        moves.starts[moves.ends[move], _kind(moves, move)] += 1
    count = 0
    for node in range(len(moves.starts)):
        for kind in range(END + 1):
            count += moves.starts[node, kind]
            moves.starts[node, kind] = count
    for move in range(len(moves.ends) - 1, -1, -1):
        node, kind = moves.ends[move], _kind(moves, move)
        place = moves.starts[node, kind] = moves.starts[node, kind] - 1
        moves.listed[place, 0], moves.listed[place, 1] = move, moves.ends[move ^ 1]


@inline
def _kind(moves: Moves, move: int) -> int:
    if moves.is_open[move]:
        return _BOTH_WAYS if moves.is_open[move ^ 1] else _OUT_ONLY
    return _IN_ONLY if moves.is_open[move ^ 1] else _CLOSED


@inline
def _open_places(moves: Moves, paths: Paths, node: int) -> tuple[int, int]:
    """The range in the list of the moves that this search can take from a node."""
    if paths.are_inward:
        return moves.starts[node, _BOTH_WAYS], moves.starts[node, _CLOSED]
    return moves.starts[node, _OUT_ONLY], moves.starts[node, _IN_ONLY]


@kernel
def _search(moves: Moves, paths: Paths, source: int) -> None:
    begin(paths, source)
    while paths.tally[SIZE]:
        settle_next(moves, paths)


@kernel
def _improve(
    moves: Moves, of_hub: Paths, of_end: Paths, trips: _Trips, first: int, budget: int
) -> int:
    """Search from both ends of each trip, until no path that was missed can be better.

    A hub's search serves all its trips, and gets as much work as theirs do together.
    Returns the first trip that is not done.
    """
    for trip in range(first, len(trips.hubs)):
        if trip == first or trips.hubs[trip] != trips.hubs[trip - 1]:
            begin(of_hub, trips.hubs[trip])
            of_hub.tally[_WORK] = of_end.tally[_WORK] = 0
        before = of_hub.tally[_WORK] + of_end.tally[_WORK]
        begin(of_end, trips.ends[trip])
        _meet(of_end, of_hub, trips.ends[trip], trips, trip)
        while of_hub.tally[SIZE] and of_end.tally[SIZE]:
            if not _beats(of_hub, of_hub.heap[1], of_end, of_end.heap[1], trips, trip):
                break
            if of_hub.tally[_WORK] <= of_end.tally[_WORK]:
                _advance(moves, of_hub, of_end, trips, trip)
            else:
                _advance(moves, of_end, of_hub, trips, trip)
        budget -= 1 + of_hub.tally[_WORK] + of_end.tally[_WORK] - before
        if budget <= 0:
            return trip + 1
    return len(trips.hubs)


@subroutine
def _advance(moves: Moves, paths: Paths, opposite: Paths, trips: _Trips, trip: int) -> None:
    """As `settle_next`, but it looks out for the opposite search."""
    node = _pop(paths, moves.n_keys)
    paths.tally[_WORK] += 1
    if _is_bypassed(paths, opposite, node, trips.n_keys):
        return
    first, stop = _open_places(moves, paths, node)
    for place in range(first, stop):
        if _relax(moves, paths, node, place):
            _meet(paths, opposite, moves.listed[place, 1], trips, trip)
    paths.tally[_WORK] += stop - first


@inline
def _meet(paths: Paths, opposite: Paths, node: int, trips: _Trips, trip: int) -> None:
    if opposite.slot[node] != UNSEEN and _beats(paths, node, opposite, node, trips, trip):
        trips.middles[trip] = node
        for k in range(trips.costs.shape[1]):
            trips.costs[trip, k] = paths.costs[node, k] + opposite.costs[node, k]


@inline
def _beats(paths: Paths, node: int, opposite: Paths, other: int, trips: _Trips, trip: int) -> bool:
    """Whether the paths of two nodes together cost less than the trip's best."""
    if trips.middles[trip] == NO_NODE:
        return True
    for k in range(trips.n_keys):
        cost = paths.costs[node, k] + opposite.costs[other, k]
        if cost != trips.costs[trip, k]:
            return cost < trips.costs[trip, k]
    return False


@subroutine
def begin(paths: Paths, source: int) -> None:
    for k in range(paths.tally[_SEEN]):
        paths.slot[paths.seen[k]] = UNSEEN
    for k in range(paths.costs.shape[1]):
        paths.costs[source, k] = 0.0
    paths.seen[0] = source
    paths.tally[SIZE] = paths.tally[_SEEN] = 1
    _put(paths, 1, source)


@inline
def settle_next(moves: Moves, paths: Paths) -> int:
    node = _pop(paths, moves.n_keys)
    first, stop = _open_places(moves, paths, node)
    for place in range(first, stop):
        _relax(moves, paths, node, place)
    return node


@inline
def _pop(paths: Paths, n_keys: int) -> int:
    node, size = paths.heap[1], paths.tally[SIZE] - 1
    _sink(paths, size, paths.heap[size + 1], n_keys)
    paths.slot[node], paths.tally[SIZE] = SETTLED, size
    return node


@inline
def _relax(moves: Moves, paths: Paths, node: int, place: int) -> bool:
    """Whether a move of this node gives its other end a better path."""
    move, other = moves.listed[place, 0] ^ paths.are_inward, moves.listed[place, 1]
    if paths.slot[other] == SETTLED:
        return False
    for k in range(len(moves.backwards)):
        factor = moves.backwards[k] if move & 1 else 1.0
        paths.costs[len(paths.slot), k] = paths.costs[node, k] + factor * moves.costs[move >> 1, k]
    return offer(paths, other, move, moves.n_keys)


@inline
def offer(paths: Paths, node: int, move: int, n_keys: int) -> bool:
    """Give a node that is not settled the costs in the line of scratch, if they are better."""
    costs, trial, slot = paths.costs, len(paths.slot), paths.slot[node]
    if slot == UNSEEN:
        paths.seen[paths.tally[_SEEN]] = node
        paths.tally[_SEEN] += 1
        paths.tally[SIZE] += 1
        slot = paths.tally[SIZE]
    elif not _is_cheaper(costs, trial, node, n_keys):
        return False
    for k in range(costs.shape[1]):
        costs[node, k] = costs[trial, k]
    paths.last_move[node] = move
    _lift(paths, slot, node, n_keys)
    return True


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
