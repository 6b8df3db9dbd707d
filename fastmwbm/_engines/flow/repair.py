"""Bring a flow into balance by shortest paths.

Each node with too much or too little searches for the nearest that is off the other way. The root
can take up any imbalance, so no search goes through it. Under loose bounds most end in a few steps.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Int64s, UInt32s
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._kernels.heap import drop_first, lift

from .network import slack_arcs, slack_cost
from .residual import (
    CAN_ADD,
    CAN_TAKE,
    Residual,
    capacity,
    column_of,
    edge_cost,
    list_incoming,
    send,
    slack_of,
)

# What `run` returns.
WORKING, BALANCED, STUCK, TOO_SLOW = range(4)
# The places of the tally: the next node, the work so far, the searches, and the nodes that the last
# one has settled.
CURSOR, WORK, SEARCHES, SETTLED, TALLY = range(5)
# The places of the pace: the imbalance left, the work of a recent search, and what it removed.
_LEFT, _RECENT_WORK, _RECENT_GAIN = range(3)
# Settling a node takes as long as reading this many arcs.
_ARCS_A_NODE = 16
# The pace is a running mean over this many searches, and one in so many of those so far.
_MEMORY = 16
# Before the first search, one is taken to read this many columns.
_COLUMNS_A_SEARCH = 10
_LOW_BITS = 2**32 - 1


class Search(NamedTuple):
    keys: Float64s  # these three are the heap
    items: UInt32s
    slot: UInt32s
    settled: UInt32s
    distance: Float64s
    came_by: Int64s  # `node << 32 | arc`
    seen_in: Int64s  # the number of the last search that reached the node
    tally: Int64s
    pace: Float64s


class Front(NamedTuple):
    """How far a search has come."""

    level: float  # the distance of the node that is being read
    reach: float  # that of the nearest end so far
    end: int
    n_queued: int
    n_settled: int


def new_search(n_nodes: int) -> Search:
    reals, numbers = np.empty((2, n_nodes + 1)), np.empty((3, n_nodes + 1), np.uint32)
    marks = np.empty(n_nodes, np.int64), np.zeros(n_nodes, np.int64), np.zeros(TALLY, np.int64)
    return Search(reals[0], numbers[0], numbers[1], numbers[2], reals[1], *marks, np.zeros(3))


@kernel
def run(residual: Residual, search: Search, most_work: int, budget: int) -> int:
    """Balance node after node. It stops if the rest would take it past `most_work`."""
    tally, pace, root = search.tally, search.pace, residual.network.root
    pause = tally[WORK] + budget
    if not pace[_RECENT_GAIN]:
        _guess_pace(residual, pace)
    while tally[CURSOR] < root:
        node = signed(tally[CURSOR])
        if not residual.surplus[node]:
            tally[CURSOR] += 1
            continue
        searches_left = max(pace[_LEFT], 0.0) / pace[_RECENT_GAIN]
        if tally[WORK] + searches_left * pace[_RECENT_WORK] > most_work:
            return TOO_SLOW
        if tally[WORK] > pause:
            return WORKING
        if not tally[SEARCHES]:
            list_incoming(residual)
        before, sign = tally[WORK], 1 if residual.surplus[node] > 0 else -1
        end = _search(residual, search, node, sign)
        if end < 0:
            return STUCK
        gain = _augment(residual, search, node, end, sign) * (1.0 if end == root else 2.0)
        pace[_LEFT] -= gain
        memory = _MEMORY + tally[SEARCHES] / _MEMORY
        pace[_RECENT_WORK] += (tally[WORK] - before - pace[_RECENT_WORK]) / memory
        pace[_RECENT_GAIN] += (gain - pace[_RECENT_GAIN]) / memory
    return BALANCED


@inline
def _guess_pace(residual: Residual, pace: Float64s) -> None:
    """A search moves about what a pair carries, and its work grows with the columns' degree."""
    network, imbalance, supply, n_pairs = residual.network, 0.0, 1.0, 1
    for node in range(network.root):
        imbalance += abs(residual.surplus[node])
    for row in range(network.terms.n_rows):
        first, stop = slack_arcs(network, row)
        supply += network.most[row]
        for arc in range(first, stop):
            supply -= residual.flow[arc]
    for edge in range(network.n_edges):
        n_pairs += signed(network.state[edge] >= CAN_TAKE)
    pace[_LEFT], pace[_RECENT_GAIN] = imbalance, max(supply / n_pairs, 1.0)
    pace[_RECENT_WORK] = _COLUMNS_A_SEARCH * network.n_edges / network.terms.n_cols


@subroutine
def _search(residual: Residual, search: Search, source: int, sign: int) -> int:
    """Dijkstra's, backwards if the sign is -1. Returns the nearest end, or -1, and moves prices."""
    tally = search.tally
    tally[SEARCHES] += 1
    search.seen_in[source], search.distance[source] = tally[SEARCHES], 0.0
    search.settled[0] = source
    front, n_read = Front(0.0, np.inf, -1, 0, 1), 0
    while front.level < front.reach:
        if n_read == front.n_settled:
            if not front.n_queued or search.keys[1] >= front.reach:
                break
            level, search.settled[n_read] = search.keys[1], search.items[1]
            drop_first(search, front.n_queued)
            front = Front(level, front.reach, front.end, front.n_queued - 1, n_read + 1)
        front = _read(residual, search, front, signed(search.settled[n_read]), sign)
        n_read += 1
    tally[SETTLED] = front.n_settled
    for node in search.settled[: front.n_settled if front.end >= 0 else 0]:
        residual.potential[node] -= sign * (front.reach - search.distance[node])
    return front.end


@inline
def _read(residual: Residual, search: Search, front: Front, node: int, sign: int) -> Front:
    """Follow the node's slack arcs, its edges if it is a row, and the arcs that lead to it."""
    network, edges = residual.network, residual.edges
    along, against = (CAN_ADD, CAN_TAKE) if sign > 0 else (CAN_TAKE, CAN_ADD)
    above = signed(network.above[unsigned(node)])
    first, stop = slack_arcs(network, node)
    for place in range(stop - first):  # Of a bundle, only the arc next to the load matters.
        arc = first + place if sign > 0 else stop - 1 - place
        if network.state[unsigned(arc)] & along:
            length = sign * slack_of(residual, slack_cost(network, arc), node, above)
            front = _offer(residual, search, front, node << 32 | arc, above, length, sign)
            break
    if node < network.terms.n_rows:
        first, stop = signed(edges.start[unsigned(node)]), signed(edges.stop[unsigned(node)])
        for edge in range(first, stop):
            if network.state[unsigned(edge)] & along:
                col = column_of(residual, edge)
                length = sign * slack_of(residual, edge_cost(residual, edge), node, col)
                front = _offer(residual, search, front, node << 32 | edge, col, length, sign)
    else:
        first, stop = signed(residual.start[node]), signed(residual.start[node + 1])
        for place in range(first, stop):
            word = signed(residual.incoming[unsigned(place)])
            tail, arc = word >> 32, word & _LOW_BITS
            if network.state[unsigned(arc)] & against:
                is_edge = arc < network.n_edges
                cost = edge_cost(residual, arc) if is_edge else slack_cost(network, arc)
                length = -sign * slack_of(residual, cost, tail, node)
                front = _offer(residual, search, front, node << 32 | arc, tail, length, sign)
    search.tally[WORK] += stop - first + _ARCS_A_NODE
    return front


@inline
def _offer(
    residual: Residual, search: Search, front: Front, step: int, node: int, length: float, sign: int
) -> Front:
    level, reach, end, n_queued, n_settled = front
    distance, place = level + max(length, 0.0), unsigned(node)
    if distance >= reach:
        return front
    is_new = search.seen_in[place] != search.tally[SEARCHES]
    if not (is_new or distance < search.distance[place]):
        return front
    search.seen_in[place], search.distance[place] = search.tally[SEARCHES], distance
    search.came_by[place] = step
    if node == residual.network.root or sign * residual.surplus[place] < 0:
        end, reach = node, distance
    elif not is_new:
        lift(search, signed(search.slot[place]), distance, node)
    elif distance == level:  # It is settled at once, and waits its turn to be read.
        search.settled[unsigned(n_settled)] = node
        n_settled += 1
    else:
        n_queued += 1
        lift(search, n_queued, distance, node)
    return Front(level, reach, end, n_queued, n_settled)


@inline
def _augment(residual: Residual, search: Search, source: int, end: int, sign: int) -> int:
    """Returns the amount."""
    amount = sign * residual.surplus[source]
    if end != residual.network.root:
        amount = min(amount, -sign * residual.surplus[end])
    node = end
    while node != source:
        before, arc = signed(search.came_by[node]) >> 32, signed(search.came_by[node]) & _LOW_BITS
        most = capacity(residual.network, arc, min(before, node), max(before, node))
        is_added = (before < node) == (sign > 0)
        amount = min(amount, most - residual.flow[arc] if is_added else residual.flow[arc])
        node = before
    node = end
    while node != source:
        before, arc = signed(search.came_by[node]) >> 32, signed(search.came_by[node]) & _LOW_BITS
        change = sign * amount if before < node else -sign * amount
        send(residual, arc, min(before, node), max(before, node), change)
        node = before
    return signed(amount)
