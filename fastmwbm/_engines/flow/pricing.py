"""Choose entering arcs: scans fill the shortlist, and a block search takes from it."""

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import LANES, load, signed, splat, store, unsigned, where_greater

from .lines import Lines, cost_of, other_end, read_keys, scattered, span_of
from .network import (
    DEAREST,
    HELD,
    LISTED,
    NEAR,
    NEXT,
    PASSES,
    TOLERANCE,
    VIOLATED,
    VIOLATION,
    Memory,
    Network,
    Shortlist,
    Tree,
    slack_arcs,
    slack_cost,
)
from .tree import potential_of


@inline
def list_edges(
    network: Network, tree: Tree, shortlist: Shortlist, rows: Lines, row: int, run: int,
    memory: Memory,
) -> int:  # fmt: skip
    """In each `run` of vectors, list each lane's best edge if it is near to entering.

    That needs no sorting and no branch, and always finds the row's best. Returns the work done.
    """
    keys, found = memory.scratch[0], memory.scratch[1]
    first, count = span_of(rows, row)
    read_keys(rows, row, tree.potential[network.terms.n_rows :], -1.0, keys)
    own, near = splat(potential_of(tree, row)), splat(memory.levels[NEAR])
    vectors = (count + LANES - 1) // LANES
    # The first of equals wins, so each row and each pass begins somewhere else.
    vector = scattered(row + 977 * signed(memory.tally[PASSES]), vectors)
    for done in range(0, vectors, run):
        best, starts = near, splat(0.0)
        for _ in range(min(run, vectors - done)):
            vector = vector + 1 if vector + 1 < vectors else 0
            state = load(network.state, first + vector * LANES)
            slack = state * (load(keys, vector * LANES) + own)
            slack = where_greater(state * state, splat(0.0), slack, near)
            starts = where_greater(best, slack, splat(vector * LANES), starts)
            best = simd.minimum(slack, best)
        hits = near > best
        if not hits:
            continue
        _note(memory, simd.smallest(best))
        store(found, 0, starts)
        while hits:
            lane, hits = simd.trailing_zeros(hits), hits & (hits - 1)
            place = signed(found[unsigned(lane)]) + lane
            head = network.terms.n_rows + other_end(rows, first, place)
            cost = cost_of(rows, row, first, place)
            _append(network, shortlist, first + place, (row, head), cost, memory)
    return count


@inline
def list_slack_arcs(
    network: Network, tree: Tree, shortlist: Shortlist, node: int, memory: Memory
) -> None:
    above = signed(network.above[unsigned(node)])
    first, stop = slack_arcs(network, node)
    for arc in range(first, stop):
        state, cost = network.state[unsigned(arc)], slack_cost(network, arc)
        slack = state * ((cost - tree.potential[unsigned(above)]) + potential_of(tree, node))
        if state != HELD and slack < memory.levels[NEAR]:
            _note(memory, slack)
            _append(network, shortlist, arc, (node, above), cost, memory)


@inline
def _note(memory: Memory, slack: float) -> None:
    is_violated = slack < -memory.levels[TOLERANCE]
    memory.tally[VIOLATED] += is_violated
    memory.levels[VIOLATION] -= slack if is_violated else 0.0


@inline
def _append(
    network: Network, shortlist: Shortlist, arc: int, ends: tuple[int, int], cost: float,
    memory: Memory,
) -> None:  # fmt: skip
    at = unsigned(memory.tally[LISTED])
    shortlist.tail[at], shortlist.head[at] = ends
    shortlist.cost[at], shortlist.state[at] = cost, network.state[unsigned(arc)]
    shortlist.arc[at] = arc
    memory.tally[LISTED] += 1
    memory.levels[DEAREST] = max(memory.levels[DEAREST], abs(cost))


@inline
def entering(tree: Tree, shortlist: Shortlist, block: int, memory: Memory) -> tuple[int, int]:
    """The place of the best arc in the next block that has one to enter, or -1; and the work."""
    count, start = signed(memory.tally[LISTED]), signed(memory.tally[NEXT])
    best, choice, seen = -memory.levels[TOLERANCE], -1, 0
    while seen < count and choice < 0:
        stop = min(start + block, count)
        for place in range(unsigned(start), unsigned(stop)):
            key = shortlist.cost[place] - tree.potential[shortlist.head[place]]
            slack = shortlist.state[place] * (key + potential_of(tree, shortlist.tail[place]))
            if slack < best:
                best, choice = slack, signed(place)
        seen += stop - start
        start = stop if stop < count else 0
    memory.tally[NEXT] = start
    return choice, 2 * seen


@inline
def least_crossing(network: Network, tree: Tree, rows: Lines, row: int, memory: Memory) -> float:
    """The least slack of the row's edges that could bring flow to a node that is short of it."""
    keys, is_short = memory.scratch[0], tree.is_short
    first, count = span_of(rows, row)
    read_keys(rows, row, tree.potential[network.terms.n_rows :], -1.0, keys)
    least, own = np.inf, potential_of(tree, row)
    for place in range(count):
        head = network.terms.n_rows + other_end(rows, first, place)
        state = network.state[first + place]
        if state and state == signed(is_short[head]) - signed(is_short[row]):
            least = min(least, state * (keys[place] + own))
    return least
