"""Repair the flow that guessed prices give, by shortest paths. It is for sparse graphs.

Each row takes its best edges, which leaves other nodes with too much or too little. Each of those
searches for the nearest node that is off the other way. The root can take up any imbalance, so no
search goes through it, and most end after a few steps. If they grow long, they give up.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Int64s, Int64Table, UInt32s
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._core.strided import borrowed
from fastmwbm._kernels.arrays import Adjacency
from fastmwbm._kernels.heap import drop_first, lift

from .answer import as_cover
from .ascent import ascend
from .lines import Lines
from .network import ROW_TILE, Memory, Network, Terms, supply_of, tree_in
from .simplex import network_of

# What `run` returns.
WORKING, BALANCED, STUCK, TOO_SLOW = range(4)
# The places of the tally: the next node, the work so far, the searches, how many nodes are out of
# balance, the work of a recent search, and the nodes that the last one has settled.
CURSOR, WORK, SEARCHES, WAITING, RECENT, SETTLED, TALLY = range(7)
# Settling a node takes as long as reading this many moves.
_MOVES_A_NODE = 8
# The recent work is a running mean over about this many searches.
_MEMORY = 16


class Residual(NamedTuple):
    """Each arc is two moves, forwards and back. A node's moves lie together."""

    start: UInt32s
    head: UInt32s
    twin: UInt32s
    room: Int64s
    room_back: Int64s  # the twin's
    cost: Float64s
    forward: UInt32s  # by arc
    surplus: Int64s  # by node, like the next
    potential: Float64s


class Search(NamedTuple):
    keys: Float64s  # these three are the heap
    items: UInt32s
    slot: UInt32s
    distance: Float64s
    last_move: UInt32s
    seen_in: Int64s  # the number of the last search that reached the node
    settled: UInt32s
    tally: Int64s


def new_repair(n_arcs: int, n_nodes: int) -> tuple[Residual, Search]:
    links, rooms = np.empty((2, 2 * n_arcs), np.uint32), np.empty((2, 2 * n_arcs), np.int64)
    by_move = *links, *rooms, np.empty(2 * n_arcs), np.empty(n_arcs, np.uint32)
    by_node = np.zeros(n_nodes, np.int64), np.empty(n_nodes)
    residual = Residual._make([np.zeros(n_nodes + 2, np.uint32), *by_move, *by_node])
    reals, numbers = np.empty((2, n_nodes + 1)), np.empty((4, n_nodes + 1), np.uint32)
    heap = reals[0], numbers[0], numbers[1]
    paths = reals[1], numbers[2], np.zeros(n_nodes, np.int64), numbers[3]
    return residual, Search(*heap, *paths, np.zeros(TALLY, np.int64))


@kernel
def begin(
    matrix: tuple[int, int], edges: Adjacency, lanes: Int64s, terms: Terms, limits: Int64Table,
    memory: Memory, residual: Residual,
) -> int:  # fmt: skip
    """From the potentials in the simplex's memory. Returns how many nodes are out of balance."""
    network = network_of(edges, lanes, terms, limits, lanes, memory)
    tree, root = tree_in(memory, network.root), network.root
    rows = Lines(edges, borrowed(*matrix), memory.tiles[0], memory.tally[ROW_TILE:], terms.floor)
    _count_moves(network, edges, residual)
    for node in range(root + 1):
        residual.potential[node] = tree.potential[node]
    for node in range(root):
        above = signed(network.above[node])
        residual.surplus[node] += supply_of(network, node)
        residual.surplus[above] -= supply_of(network, node)
        if node < terms.n_rows:
            ascend(network, tree, rows, lanes, node, memory)
            potential = tree.potential[node]
            residual.potential[node] = np.rint(potential) if terms.integral else potential
            _add_edges(network, edges, residual, node)
        room = network.most[node] - network.least[node]
        _add_arc(residual, network.n_edges + node, node, above, room, 0.0)
    # Arcs with no slack may carry anything. They go first to where that is welcome.
    for node in range(root):
        _use_ties(network, residual, node, True)
        _use_ties(network, residual, node, False)
    waiting = 0
    for node in range(root):
        waiting += residual.surplus[node] != 0
    return waiting


@inline
def _count_moves(network: Network, edges: Adjacency, residual: Residual) -> None:
    """`start[node + 1]` is left at the node's first move. Adding its moves takes it to the last."""
    start, n_rows = residual.start, network.terms.n_rows
    for row in range(n_rows):
        start[row + 2] = edges.stop[row] - edges.start[row]
    for col in edges.col:
        start[unsigned(n_rows + signed(col) + 2)] += 1
    for node in range(network.root):
        start[node + 2] += 1
        start[network.above[node] + 2] += 1
    for node in range(2, len(start)):
        start[node] += start[node - 1]


@inline
def _add_edges(network: Network, edges: Adjacency, residual: Residual, row: int) -> None:
    terms = network.terms
    for edge in range(signed(edges.start[row]), signed(edges.stop[row])):
        room = network.lanes[edge] if len(network.lanes) else terms.pair_max
        room = min(room, network.most[row] + 1)  # More than the row can send is as good as endless.
        cost = terms.floor + edges.sign * edges.value[unsigned(edge)]
        _add_arc(residual, edge, row, terms.n_rows + signed(edges.col[unsigned(edge)]), room, cost)


@inline
def _add_arc(residual: Residual, arc: int, tail: int, head: int, room: int, cost: float) -> None:
    """It is full if its reduced cost is negative."""
    move, twin = residual.start[unsigned(tail + 1)], residual.start[unsigned(head + 1)]
    residual.start[unsigned(tail + 1)] += 1
    residual.start[unsigned(head + 1)] += 1
    slack = (cost - residual.potential[unsigned(head)]) + residual.potential[unsigned(tail)]
    flow = room if slack < 0 else 0
    residual.surplus[unsigned(tail)] -= flow
    residual.surplus[unsigned(head)] += flow
    residual.forward[unsigned(arc)] = move
    residual.head[move], residual.twin[move], residual.cost[move] = head, twin, cost
    residual.head[twin], residual.twin[twin], residual.cost[twin] = tail, move, -cost
    residual.room[move] = residual.room_back[twin] = room - flow
    residual.room[twin] = residual.room_back[move] = flow


@inline
def _slack(residual: Residual, node: int, move: int) -> float:
    price = residual.potential[residual.head[unsigned(move)]]
    return (residual.cost[unsigned(move)] - price) + residual.potential[unsigned(node)]


@inline
def _use_ties(network: Network, residual: Residual, node: int, is_choosy: bool) -> None:
    """A row may use any of its arcs, and another node only its slack arc, which is its last."""
    stop = signed(residual.start[node + 1])
    first = signed(residual.start[node]) if node < network.terms.n_rows else stop - 1
    for move in range(first, stop):
        if residual.surplus[node] <= 0:
            return
        if _slack(residual, node, move) == 0:
            head = signed(residual.head[move])
            amount = min(residual.surplus[node], residual.room[move])
            if is_choosy and head != network.root:
                last = signed(residual.start[head + 1]) - 1
                spare = residual.room[last] if _slack(residual, head, last) == 0 else 0
                amount = max(min(amount, spare - residual.surplus[head]), 0)
            _send(residual, move, amount)
            residual.surplus[node] -= amount
            residual.surplus[head] += amount


@inline
def _send(residual: Residual, move: int, amount: int) -> None:
    twin = residual.twin[unsigned(move)]
    residual.room[unsigned(move)] = residual.room_back[twin] = (
        residual.room[unsigned(move)] - amount
    )
    residual.room[twin] = residual.room_back[unsigned(move)] = residual.room[twin] + amount


@kernel
def run(residual: Residual, search: Search, most_work: int, budget: int) -> int:
    """Balance node after node. It gives up once the rest would take it past `most_work`."""
    tally, root = search.tally, len(residual.surplus) - 1
    pause = tally[WORK] + budget
    while tally[CURSOR] < root:
        node = signed(tally[CURSOR])
        if not residual.surplus[node]:
            tally[CURSOR] += 1
            continue
        if tally[WORK] + tally[RECENT] // _MEMORY * tally[WAITING] > most_work:
            return TOO_SLOW
        if tally[WORK] > pause:
            return WORKING
        before, sign = tally[WORK], 1 if residual.surplus[node] > 0 else -1
        end = _search(residual, search, node, sign)
        if end < 0:
            return STUCK
        _augment(residual, search, node, end, sign)
        tally[WAITING] -= signed(not residual.surplus[node])
        tally[WAITING] -= signed(end != root and not residual.surplus[end])
        tally[RECENT] += tally[WORK] - before - tally[RECENT] // _MEMORY
    return BALANCED


@subroutine
def _search(residual: Residual, search: Search, source: int, sign: int) -> int:
    """Dijkstra's, backwards if the sign is -1. Returns the nearest end, or -1, and moves prices."""
    tally, root = search.tally, len(residual.surplus) - 1
    rooms = residual.room if sign > 0 else residual.room_back
    tally[SEARCHES] += 1
    number, direction = tally[SEARCHES], float(sign)
    search.seen_in[source], search.distance[source], search.slot[source] = number, 0.0, 0
    search.settled[0] = source
    end, reach, level = -1, np.inf, 0.0
    size, n_read, n_settled = 0, 0, 1
    while level < reach:
        if n_read == n_settled:
            if not size or search.keys[1] >= reach:
                break
            level, search.settled[n_settled] = search.keys[1], search.items[1]
            n_settled += 1
            drop_first(search, size)
            search.slot[search.settled[n_read]] = 0
            size -= 1
        node = signed(search.settled[n_read])
        n_read += 1
        first, stop = signed(residual.start[node]), signed(residual.start[node + 1])
        tally[WORK] += stop - first + _MOVES_A_NODE
        for move in range(first, stop):
            if not rooms[unsigned(move)]:
                continue
            distance = level + max(direction * _slack(residual, node, move), 0.0)
            other = residual.head[unsigned(move)]
            is_new = search.seen_in[other] != number
            if distance >= reach or not (is_new or distance < search.distance[other]):
                continue
            search.seen_in[other], search.distance[other] = number, distance
            search.last_move[other] = move
            if other == root or sign * residual.surplus[other] < 0:
                end, reach = signed(other), distance
            elif not is_new:
                lift(search, signed(search.slot[other]), distance, signed(other))
            elif distance == level:  # It is settled at once, and waits its turn to be read.
                search.settled[n_settled] = other
                n_settled += 1
            else:
                size += 1
                lift(search, size, distance, signed(other))
    tally[SETTLED] = n_settled
    for node in search.settled[: n_settled if end >= 0 else 0]:
        residual.potential[node] -= direction * (reach - search.distance[node])
    return end


@inline
def _augment(residual: Residual, search: Search, source: int, end: int, sign: int) -> None:
    rooms = residual.room if sign > 0 else residual.room_back
    amount = sign * residual.surplus[source]
    if end != len(residual.surplus) - 1:
        amount = min(amount, -sign * residual.surplus[end])
    node = end
    while node != source:
        move = search.last_move[node]
        amount = min(amount, rooms[move])
        node = signed(residual.head[residual.twin[move]])
    node = end
    while node != source:
        move = search.last_move[node]
        _send(residual, signed(move), sign * amount)
        node = signed(residual.head[residual.twin[move]])
    residual.surplus[source] -= sign * amount
    residual.surplus[end] += sign * amount


@kernel
def read_covers(terms: Terms, limits: Int64Table, residual: Residual, covers: Float64s) -> float:
    """Returns the most by which rounding has made the slack of an open move negative."""
    root, error = len(covers), 0.0
    for node in range(root):
        for move in range(signed(residual.start[node]), signed(residual.start[node + 1])):
            slack = _slack(residual, node, move)
            error = max(error, -slack if residual.room[move] else 0.0)
            error = max(error, slack if residual.room_back[move] else 0.0)
        last = signed(residual.start[node + 1]) - 1
        slack = _slack(residual, node, last)
        slack = max(slack, 0.0) if residual.room[last] else slack
        slack = min(slack, 0.0) if residual.room_back[last] else slack
        covers[node] = as_cover(terms, node, limits[1, node], slack)
    return error
