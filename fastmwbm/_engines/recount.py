"""Make a flow balanced, and the cheapest for new costs of -1, 0 or 1, by the primal-dual method.

Arcs that the first potentials find attractive are filled, which leaves surpluses and shortages.
In each round, one search backwards from all the shortages moves the potentials so that every
surplus has a path of no reduced cost, and a blocking flow takes as many of those as it can. The
simplex, which cannot begin from a flow, makes many idle pivots among so many ties.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, inline, kernel
from fastmwbm._core.jit.signatures import Int8s, Int32s, Int64s, UInt32s
from fastmwbm._core.jit.simd import signed, unsigned

# The arcs that are filled may be able to gain or lose this much in all.
MOST_ROOM = 2**60
_FAR = 2**31 - 1


class ResidualNetwork(NamedTuple):
    """Each arc is two moves, forwards and back. A node's moves lie together."""

    start: UInt32s
    head: UInt32s
    twin: UInt32s
    room: Int64s
    room_back: Int64s  # the twin's, so that a search backwards reads no other node's moves
    cost: Int8s


class Nodes(NamedTuple):
    surplus: Int64s
    potential: Int32s
    distance: Int32s
    rank: Int32s  # the place in `order`, or _FAR if the node leads to no shortage
    order: UInt32s  # in which the search reached them
    waiting: UInt32s  # those that it has seen from afar, and then the path of the blocking flow
    current: UInt32s  # the first move that may still lead on


def recount(
    tail: np.ndarray, head: np.ndarray, cost: np.ndarray, rooms: tuple[np.ndarray, np.ndarray],
    surplus: np.ndarray,
) -> tuple[np.ndarray, np.ndarray] | None:  # fmt: skip
    """The change in each arc's flow, and the potentials. None if a surplus is left.

    `rooms` is what each arc can gain and lose.
    """
    network, nodes, forward = _balanced(tail, head, cost, rooms, surplus)
    return None if nodes.surplus.any() else (rooms[0] - network.room[forward], nodes.potential)


def stranded(
    tail: np.ndarray, head: np.ndarray, room: np.ndarray, surplus: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """Send the surpluses to the shortages, as far as they can go.

    Returns masks of the nodes that a surplus could still reach, and of those that could still send
    to a shortage, and how much is lacking.
    """
    ends, rooms = np.array([tail, head], np.int32), (room, np.zeros_like(room))
    network, nodes, _ = _balanced(ends[0], ends[1], np.zeros(len(room), np.int8), rooms, surplus)
    reaches_shortage, lack = nodes.rank != _FAR, int(nodes.surplus.clip(0).sum())
    backwards = network._replace(room=network.room_back, room_back=network.room)
    _run(backwards, nodes._replace(surplus=-nodes.surplus), SLICE)
    return nodes.rank != _FAR, reaches_shortage, lack


class Circulation:
    """A flow with no costs, which is balanced again whenever some of its arcs get new bounds."""

    def __init__(
        self, tails: np.ndarray, heads: np.ndarray, least: np.ndarray, most: np.ndarray,
        flows: np.ndarray, n_nodes: int,
    ) -> None:  # fmt: skip
        """It starts as near to these flows as the bounds allow."""
        self.tails, self.heads, self.least, self.n_nodes = tails, heads, least.copy(), n_nodes
        flows, surplus = flows.clip(least, most), np.zeros(n_nodes, np.int64)
        self._send(surplus, np.arange(len(flows), dtype=np.int64), flows)
        ends, rooms = (
            (tails.astype(np.int32), heads.astype(np.int32)),
            (most - flows, flows - least),
        )
        built = _balanced(*ends, np.zeros(len(flows), np.int8), rooms, surplus)
        self.network, self.nodes, self.forward = built

    def flows(self, arcs: np.ndarray | slice) -> np.ndarray:
        return self.least[arcs] + self.network.room_back[self.forward[arcs]]

    def bound(self, arcs: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
        network, before, moves = self.network, self.flows(arcs), self.forward[arcs]
        flows, twins = before.clip(least, most), network.twin[moves]
        self._send(self.nodes.surplus, arcs, flows - before)
        network.room[moves] = network.room_back[twins] = most - flows
        network.room[twins] = network.room_back[moves] = flows - least
        self.least[arcs] = least

    def cut(self) -> np.ndarray | None:
        """Balance it. If that fails, a mask of the nodes that could still send to a shortage."""
        while self.nodes.surplus.any() and not _run(self.network, self.nodes, SLICE):
            pass
        return self.nodes.rank != _FAR if self.nodes.surplus.any() else None

    def _send(self, surplus: np.ndarray, arcs: np.ndarray, amounts: np.ndarray) -> None:
        used = np.flatnonzero(amounts)
        np.add.at(surplus, self.heads[arcs[used]], amounts[used])
        np.subtract.at(surplus, self.tails[arcs[used]], amounts[used])


def _balanced(
    tail: np.ndarray, head: np.ndarray, cost: np.ndarray, rooms: tuple[np.ndarray, np.ndarray],
    surplus: np.ndarray,
) -> tuple[ResidualNetwork, Nodes, np.ndarray]:  # fmt: skip
    """With each arc's move forwards."""
    n_nodes = len(surplus)
    n_moves, start = 2 * len(tail), np.zeros(n_nodes + 1, np.uint32)
    links, amounts = np.empty((2, n_moves), np.uint32), np.empty((2, n_moves), np.int64)
    network = ResidualNetwork._make([start, *links, *amounts, np.empty(n_moves, np.int8)])
    labels, lists = np.zeros((3, n_nodes), np.int32), np.empty((3, n_nodes + 1), np.uint32)
    nodes = Nodes(surplus.copy(), *labels, *lists)
    forward = np.empty(len(tail), np.uint32)
    _build(tail, head, cost, rooms, network, nodes, forward)
    while not _run(network, nodes, SLICE):
        pass  # Ctrl-C is seen here.
    return network, nodes, forward


@kernel
def _build(
    tail: Int32s, head: Int32s, cost: Int8s, rooms: tuple[Int64s, Int64s], network: ResidualNetwork,
    nodes: Nodes, forward: UInt32s,
) -> None:  # fmt: skip
    """A tail's first potential makes its best arc cost nothing, so that few arcs need filling."""
    for arc in range(len(tail)):
        network.start[unsigned(tail[arc]) + 1] += 1
        network.start[unsigned(head[arc]) + 1] += 1
        nodes.potential[unsigned(tail[arc])] |= cost[arc] < 0
    for node in range(len(nodes.rank)):
        nodes.current[node] = network.start[node]
        network.start[node + 1] += network.start[node]
    for arc in range(len(tail)):
        source, target = unsigned(tail[arc]), unsigned(head[arc])
        up, down = signed(rooms[0][arc]), signed(rooms[1][arc])
        reduced = cost[arc] + nodes.potential[source] - nodes.potential[target]
        amount = up if reduced < 0 else -down if reduced > 0 else 0
        nodes.surplus[source] -= amount
        nodes.surplus[target] += amount
        move, twin = nodes.current[source], nodes.current[target]
        nodes.current[source], nodes.current[target], forward[arc] = move + 1, twin + 1, move
        network.head[move], network.twin[move], network.cost[move] = target, twin, cost[arc]
        network.head[twin], network.twin[twin], network.cost[twin] = source, move, -cost[arc]
        network.room[move] = network.room_back[twin] = up - amount
        network.room[twin] = network.room_back[move] = down + amount


@kernel
def _run(network: ResidualNetwork, nodes: Nodes, budget: int) -> bool:
    """Whether the flow is as balanced as it can be."""
    while budget > 0:
        reached = _search(network, nodes)
        if not reached:
            return True
        for place in range(reached):
            node = signed(nodes.order[place])
            while nodes.surplus[node] > 0 and nodes.rank[node] != _FAR:
                _augment(network, nodes, node)
        budget -= 8 * (len(network.head) + len(nodes.order))
    return False


@inline
def _search(network: ResidualNetwork, nodes: Nodes) -> int:
    """Settle nodes by their distance to a shortage, up to the last surplus.

    Returns how many, or 0 if there is no surplus among them.
    """
    queued, wanted, waiting, level, done = 0, 0, 0, 0, 0
    for node in range(len(nodes.rank)):
        is_short = nodes.surplus[node] < 0
        nodes.rank[node], nodes.distance[node] = _FAR, 0 if is_short else _FAR
        nodes.order[unsigned(queued)] = node
        queued += is_short
        wanted += nodes.surplus[node] > 0
    n_surpluses = wanted
    while wanted and (done < queued or waiting):
        if done == queued:
            nearest, queued, waiting = _next_level(nodes, queued, waiting)
            level = nearest if done < queued else level  # A surplus may be out of reach.
            continue
        node = nodes.order[unsigned(done)]
        nodes.rank[node], nodes.current[node] = done, network.start[node]
        done += 1
        wanted -= nodes.surplus[node] > 0
        base = level - nodes.potential[node]
        # No branch depends on a move: each list gets the node, and grows only if it belongs there.
        for move in range(network.start[node], network.start[node + np.uint32(1)]):
            other = network.head[move]
            known = signed(nodes.distance[other])
            distance = base + nodes.potential[other] - network.cost[move]
            distance = min(distance + 2 * _FAR * (network.room_back[move] == 0), known)
            nodes.distance[other] = distance
            nodes.order[unsigned(queued)] = nodes.waiting[unsigned(waiting)] = other
            queued += (distance == level) & (distance < known)
            waiting += (distance > level) & (distance < known) & (known == _FAR)
    for node in nodes.order[: done if level else 0]:
        nodes.potential[node] += level - nodes.distance[node]
    return done if wanted < n_surpluses else 0


@inline
def _next_level(nodes: Nodes, queued: int, waiting: int) -> tuple[int, int, int]:
    """Queue the nearest of the nodes that wait."""
    level, left = _FAR, 0
    for node in nodes.waiting[:waiting]:
        nodes.waiting[unsigned(left)] = node
        left += nodes.rank[node] == _FAR
    for node in nodes.waiting[:left]:
        level = min(level, nodes.distance[node])
    waiting = 0
    for node in nodes.waiting[:left]:
        nodes.order[unsigned(queued)] = nodes.waiting[unsigned(waiting)] = node
        queued += nodes.distance[node] == level
        waiting += nodes.distance[node] > level
    return level, queued, waiting


@inline
def _augment(network: ResidualNetwork, nodes: Nodes, source: int) -> None:
    """Send along one path to a shortage, through ever lower ranks. Dead ends lose their rank."""
    path, depth, node = nodes.waiting, 0, unsigned(source)
    while nodes.surplus[node] >= 0:
        move, stop = nodes.current[node], network.start[node + 1]
        while move < stop:
            other = network.head[move]
            is_tight = network.cost[move] + nodes.potential[node] == nodes.potential[other]
            if (network.room[move] > 0) & (nodes.rank[other] < nodes.rank[node]) & is_tight:
                break
            move += np.uint32(1)
        nodes.current[node] = move
        if move < stop:
            path[depth], node = move, unsigned(network.head[move])
            depth += 1
            continue
        nodes.rank[node] = _FAR
        if not depth:
            return
        depth -= 1
        node = unsigned(network.head[network.twin[path[depth]]])
    amount = min(nodes.surplus[source], -nodes.surplus[node])
    for move in path[:depth]:
        amount = min(amount, network.room[move])
    for move in path[:depth]:
        twin = network.twin[move]
        network.room[move] = network.room_back[twin] = network.room[move] - amount
        network.room[twin] = network.room_back[move] = network.room[twin] + amount
    nodes.surplus[source] -= amount
    nodes.surplus[node] += amount
