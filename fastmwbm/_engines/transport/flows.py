"""Move every excess to a deficit at least cost, in phases.

A phase runs Dijkstra's algorithm from all excesses at once, makes the shortest paths tight, and
sends a blocking flow along tight arcs. Every other phase runs backwards, from the deficits, so that
one large deficit draws on all excesses together.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Int64s, UInt32s
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._kernels.arrays import SearchTree
from fastmwbm._kernels.heap import drop_first, lift

from .network import Network


class Walk(NamedTuple):
    """Scratch for a blocking flow."""

    open: UInt32s  # by node: zero unless it is settled, off the path and no dead end
    cursor: UInt32s  # by node: the next arc to try
    path: UInt32s  # arcs
    tally: Int64s  # the phases so far


def new_walk(size: int) -> Walk:
    is_open, cursor, path = np.zeros((3, size), np.uint32)
    return Walk(is_open, cursor, path, np.zeros(1, np.int64))


@kernel
def balance(
    net: Network, nodes: int, tree: SearchTree, walk: Walk, tolerance: float, budget: int
) -> bool:
    """Returns whether it is done. The escape arcs give every excess a way out."""
    while budget > 0:
        way = 1 - 2 * (walk.tally[0] & 1)
        room = net.room[(way < 0) * len(net.head) :]
        walk.tally[0] += 1
        n_roots, wanted = 0, 0
        for node in range(nodes):
            walk.open[node], tree.distance[node] = 0, np.inf
            if way * net.excess[node] > 0:
                tree.settled[n_roots], tree.distance[node], tree.parent[node] = node, 0.0, -1
                n_roots, wanted = n_roots + 1, wanted + way * net.excess[node]
        if not n_roots:
            return True
        budget -= nodes + 2 * _search(net, room, way, tree, walk, n_roots, wanted)
        for k in range(n_roots):
            _send(net, room, way, tree, walk, signed(tree.settled[k]), tolerance)
    return False


@inline
def _search(
    net: Network,
    room: np.ndarray,
    way: int,
    tree: SearchTree,
    walk: Walk,
    n_settled: int,
    wanted: int,
) -> int:
    """Search until the targets could take all that is `wanted`. Returns the work done."""
    n_heap = n_visited = work = 0
    radius, reach, sign = 0.0, 0.0, np.float64(way)
    while True:
        if n_visited == n_settled:
            if not n_heap or wanted <= 0 and tree.keys[1] > radius:
                break
            radius, tree.settled[n_settled] = tree.keys[1], tree.items[1]
            drop_first(tree, n_heap)
            n_heap, n_settled = n_heap - 1, n_settled + 1
        node = tree.settled[unsigned(n_visited)]
        n_visited += 1
        walk.open[node], walk.cursor[node] = 1, net.start[node]
        if way * net.excess[node] < 0:
            wanted, reach = wanted + way * net.excess[node], radius
        potential, first, last = net.potential[node], net.start[node], net.start[node + 1]
        work += signed(last) - signed(first)
        for arc in range(first, last):
            if room[arc]:
                head = net.head[arc]
                slack = sign * (net.cost[arc] + potential - net.potential[head])
                distance, known = radius + max(slack, 0.0), tree.distance[head]
                if distance < known:
                    tree.distance[head], tree.parent[head] = distance, arc
                    if known == np.inf and distance == radius:
                        tree.settled[unsigned(n_settled)] = head
                        n_settled += 1
                    else:
                        n_heap += known == np.inf
                        place = n_heap if known == np.inf else signed(tree.slot[head])
                        lift(tree, place, distance, signed(head))
    for k in range(n_settled):
        node = tree.settled[k]
        net.potential[node] -= sign * max(reach - tree.distance[node], 0.0)
        walk.open[node] *= tree.distance[node] <= reach
    return work


@inline
def _send(
    net: Network,
    room: np.ndarray,
    way: int,
    tree: SearchTree,
    walk: Walk,
    root: int,
    tolerance: float,
) -> None:
    """Depth first, on tight arcs. No arc is tried again in a phase once it has failed."""
    node, depth, arcs = root, 0, len(net.head)
    while way * net.excess[root] > 0:
        if way * net.excess[unsigned(node)] < 0:
            amount, length = min(way * net.excess[root], -way * net.excess[node]), depth
            for k in range(depth):
                amount = min(amount, room[walk.path[k]])
            net.excess[root] -= way * amount
            net.excess[node] += way * amount
            for k in range(depth - 1, -1, -1):
                arc, twin = signed(walk.path[k]), signed(net.twin[walk.path[k]])
                net.room[arc] = net.room[arcs + twin] = net.room[arc] - way * amount
                net.room[twin] = net.room[arcs + arc] = net.room[twin] + way * amount
                if not room[arc]:
                    depth, node = k, signed(net.head[twin])
            for k in range(depth if way * net.excess[root] > 0 else 0, length):
                walk.open[net.head[walk.path[k]]] = 1
            walk.open[root] = way * net.excess[root] <= 0
            continue
        at = unsigned(node)
        walk.open[at] = 0
        arc, last = signed(walk.cursor[at]), signed(net.start[node + 1])
        while arc < last:
            head = net.head[unsigned(arc)]
            if walk.open[head] and room[unsigned(arc)]:
                slack = way * (net.cost[unsigned(arc)] + net.potential[at] - net.potential[head])
                if slack <= tolerance or tree.parent[head] == arc:
                    break
            arc += 1
        walk.cursor[at] = arc
        if arc < last:
            walk.path[depth], depth, node = arc, depth + 1, signed(net.head[arc])
            continue
        if not depth:
            return
        depth -= 1
        node = signed(net.head[net.twin[walk.path[depth]]])
