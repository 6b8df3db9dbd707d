"""The residual network of a round's open edges.

Its nodes are the columns, a sink that they feed, a source that feeds the rows, and the rows that
have open edges. An arc's slack, `cost + potential[tail] - potential[head]`, is not negative where
it has room. A row's potential is its cover plus the offset, and a column's is minus its cover.

Escape arcs keep each price within the trust of where it began, so that no closed edge comes into
play. What flows on them is still out of place.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Int64s, UInt32s
from fastmwbm._core.jit.simd import signed, unsigned

from .choices import Listed, Round, Vertices

# The hubs' places after the columns.
SINK, SOURCE, HUBS = range(3)
# No flow comes near this, and twice as much still fits a word.
ENDLESS = 2**61


class Network(NamedTuple):
    start: UInt32s  # where each node's arcs begin
    potential: Float64s
    excess: Int64s  # what flows in, less what flows out
    head: UInt32s
    twin: UInt32s  # the arc the other way
    cost: Float64s
    room: Int64s  # first each arc's, and then each arc's twin's
    arc_of: UInt32s  # by listed edge
    escape: UInt32s  # the arcs to and from the sink, by column and then for the source


def new_network(listed: Listed, n_cols: int) -> Network:
    edges = int(np.count_nonzero(listed.open[: listed.start[-1]]))
    nodes = n_cols + HUBS + min(edges, len(listed.start))
    arcs = 2 * (edges + nodes + 2 * n_cols + 4)
    return Network(
        np.zeros(nodes + 2, np.uint32),
        np.zeros(nodes),
        np.zeros(nodes, np.int64),
        np.empty(arcs, np.uint32),
        np.empty(arcs, np.uint32),
        np.empty(arcs),
        np.empty(2 * arcs, np.int64),
        np.empty(listed.start[-1], np.uint32),
        np.empty(2 * (n_cols + 1), np.uint32),
    )


@kernel
def build(net: Network, listed: Listed, rows: Vertices, cols: Vertices, terms: Round) -> int:
    """Returns the number of nodes."""
    n_cols, nodes = len(cols.load), 0
    sink, source = n_cols + SINK, n_cols + SOURCE
    for counting in True, False:  # A counting sort: `start[node + 1]` moves to the node's end.
        sent = booked = 0
        for col in range(n_cols):
            least, most, price = cols.least[col], cols.most[col], cols.cover[col]
            load = (
                most if price > 0 else least if price < 0 else min(max(cols.load[col], least), most)
            )
            net.potential[col], net.excess[col] = -price, cols.load[col] - load
            booked += load
            _fence(net, counting, col, sink, terms.trust)
            if least < most:
                _link(net, counting, col, sink, 0.0, most - load, load - least)
        nodes = n_cols + HUBS
        for row in range(len(rows.load)):
            sent, is_open = sent + rows.load[row], False
            for edge in range(listed.start[row], listed.start[row + 1]):
                if listed.open[unsigned(edge)]:
                    cost, flow, is_open = -listed.weight[edge], listed.flow[edge], True
                    col = signed(listed.col[edge])
                    net.arc_of[edge] = _link(
                        net, counting, nodes, col, cost, terms.pair_max - flow, flow
                    )
            if is_open:
                least, most, load = rows.least[row], rows.most[row], rows.load[row]
                if least < most and abs(rows.cover[row]) <= terms.near:
                    _link(net, counting, source, nodes, 0.0, most - load, load - least)
                net.potential[nodes] = rows.cover[row] + terms.offset
                nodes += 1
        _link(net, counting, sink, source, terms.offset, ENDLESS, ENDLESS)
        net.potential[source] = terms.offset
        _fence(net, counting, source, sink, terms.trust)
        net.excess[source] = 0
        net.excess[sink] = booked - sent
        for node in range(2, len(net.start) if counting else 0):
            net.start[node] += net.start[node - 1]
    return nodes


@inline
def _link(
    net: Network, counting: bool, tail: int, head: int, cost: float, room: int, back: int
) -> int:
    if counting:
        net.start[unsigned(tail + 2)] += 1
        net.start[unsigned(head + 2)] += 1
        return 0
    arc, twin, arcs = net.start[unsigned(tail + 1)], net.start[unsigned(head + 1)], len(net.head)
    net.start[unsigned(tail + 1)], net.start[unsigned(head + 1)] = arc + 1, twin + 1
    net.head[arc], net.twin[arc], net.cost[arc] = head, twin, cost
    net.head[twin], net.twin[twin], net.cost[twin] = tail, arc, -cost
    net.room[arc] = net.room[unsigned(arcs + signed(twin))] = room
    net.room[twin] = net.room[unsigned(arcs + signed(arc))] = back
    return signed(arc)


@kernel
def read_flows(net: Network, listed: Listed) -> None:
    for edge in range(len(net.arc_of)):
        if listed.open[edge]:
            listed.flow[edge] = net.room[len(net.head) + signed(net.arc_of[edge])]


@inline
def _fence(net: Network, counting: bool, node: int, sink: int, trust: float) -> None:
    place, potential = 2 * min(node, sink), net.potential[node]
    net.escape[place] = _link(net, counting, node, sink, trust - potential, ENDLESS, 0)
    net.escape[place + 1] = _link(net, counting, sink, node, trust + potential, ENDLESS, 0)
