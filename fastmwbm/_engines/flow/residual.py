"""A flow on lists that keeps its prices but not yet its bounds. `repair` brings it into balance.

The nodes and the arcs are those of `network`. Every arc leads to a later node.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Float64Table, Int64s, Int64Table, UInt32s
from fastmwbm._core.jit.simd import LANES, signed, splat, store, unsigned
from fastmwbm._kernels.arrays import Adjacency

from .answer import as_cover
from .network import Network, pair_max_of, slack_arcs, slack_cost, slack_room, supply_of
from .thresholds import threshold, with_slack_arcs

# The bits of an arc's state.
CAN_ADD, CAN_TAKE = 1, 2
_MOST_MARGIN = 2


class Residual(NamedTuple):
    edges: Adjacency
    network: Network
    flow: Int64s  # by arc
    start: UInt32s  # by node: the first of the arcs that lead to it. The root lists none.
    incoming: Int64s  # each is `tail << 32 | arc`
    surplus: Int64s  # by node, like the next
    potential: Float64s


@inline
def edge_cost(residual: Residual, edge: int) -> float:
    return residual.network.terms.floor + residual.edges.sign * residual.edges.value[unsigned(edge)]


@inline
def column_of(residual: Residual, edge: int) -> int:
    return residual.network.terms.n_rows + signed(residual.edges.col[unsigned(edge)])


@inline
def slack_of(residual: Residual, cost: float, tail: int, head: int) -> float:
    return (cost - residual.potential[unsigned(head)]) + residual.potential[unsigned(tail)]


@inline
def capacity(network: Network, arc: int, tail: int, head: int) -> int:
    """More than an edge's ends can take is as good as endless."""
    if arc >= network.n_edges:
        return slack_room(network, arc, tail)
    most = pair_max_of(network, arc)
    if most <= 1:
        return signed(most)
    return signed(min(most, network.most[unsigned(tail)] + 1, network.most[unsigned(head)] + 1))


@inline
def send(residual: Residual, arc: int, tail: int, head: int, amount: int) -> None:
    """A negative amount takes flow back."""
    flow = residual.flow[unsigned(arc)] + amount
    has_room = flow < capacity(residual.network, arc, tail, head)
    residual.flow[unsigned(arc)] = flow
    residual.network.state[unsigned(arc)] = CAN_ADD * has_room + CAN_TAKE * (flow > 0)
    residual.surplus[unsigned(tail)] -= amount
    residual.surplus[unsigned(head)] += amount


@kernel
def begin(residual: Residual, scratch: Float64Table) -> None:
    """Let each row take its best edges, whatever the columns can take."""
    network, root = residual.network, residual.network.root
    for node in range(root):
        above = signed(network.above[node])
        residual.surplus[node] += supply_of(network, node)
        residual.surplus[above] -= supply_of(network, node)
        if node >= network.terms.n_rows:
            _open_slack_arcs(residual, node)
    for row in range(network.terms.n_rows):
        _price(residual, row, scratch)
        _place(residual, row)
    for node in range(root):
        _use_slack_ties(residual, node)


@inline
def _price(residual: Residual, row: int, scratch: Float64Table) -> None:
    """Between the last arc that the row needs and the next."""
    network, first = residual.network, signed(residual.edges.start[row])
    count = signed(residual.edges.stop[row]) - first
    keys, weights = scratch[0], scratch[1]
    choices = with_slack_arcs(
        network, residual.potential, row, -1.0, (keys, weights, count), scratch
    )
    best = choices.slack_keys[0] if choices.n_slack_arcs else np.inf
    store(keys, count // LANES * LANES, splat(np.nan))
    for place in range(count):
        col = column_of(residual, first + place)
        key = edge_cost(residual, first + place) - residual.potential[unsigned(col)]
        keys[unsigned(place)], best = key, min(best, key)
        weights[unsigned(place)] = capacity(network, first + place, row, col)
    last, following, _ = threshold(choices, float(network.most[row]), best if count else 0.0)
    # A next choice that is a huge fill must not set the price, which would swallow the digits.
    price = -(last + min(following / 2 - last / 2, _MOST_MARGIN * abs(last)))
    residual.potential[row] = np.rint(price) if network.terms.integral else price


@inline
def _place(residual: Residual, row: int) -> None:
    """Arcs with no slack may carry anything. They are used first where that is welcome."""
    first, stop = signed(residual.edges.start[row]), signed(residual.edges.stop[row])
    for edge in range(first, stop):
        _open(residual, edge, row, column_of(residual, edge), edge_cost(residual, edge))
    _open_slack_arcs(residual, row)
    for turn in range(2):
        for edge in range(first, stop if residual.surplus[row] > 0 else first):
            col = column_of(residual, edge)
            _use_tie(residual, edge, row, col, edge_cost(residual, edge), turn == 0)
        _use_slack_ties(residual, row)


@inline
def _open_slack_arcs(residual: Residual, node: int) -> None:
    network = residual.network
    first, stop = slack_arcs(network, node)
    for arc in range(first, stop):
        _open(residual, arc, node, signed(network.above[node]), slack_cost(network, arc))


@inline
def _use_slack_ties(residual: Residual, node: int) -> None:
    network = residual.network
    first, stop = slack_arcs(network, node)
    for arc in range(first, stop):
        _use_tie(residual, arc, node, signed(network.above[node]), slack_cost(network, arc), False)


@inline
def _open(residual: Residual, arc: int, tail: int, head: int, cost: float) -> None:
    """An arc is full if its slack is negative."""
    most = capacity(residual.network, arc, tail, head)
    residual.network.state[unsigned(arc)] = CAN_ADD * (most > 0)
    if slack_of(residual, cost, tail, head) < 0:
        send(residual, arc, tail, head, most)


@inline
def _use_tie(
    residual: Residual, arc: int, tail: int, head: int, cost: float, is_choosy: bool
) -> None:
    network = residual.network
    if residual.surplus[unsigned(tail)] <= 0 or slack_of(residual, cost, tail, head) != 0:
        return
    room = capacity(network, arc, tail, head) - residual.flow[unsigned(arc)]
    amount = min(residual.surplus[unsigned(tail)], room)
    if is_choosy:
        amount = min(amount, _spare(residual, head) - residual.surplus[head])
    if amount > 0:
        send(residual, arc, tail, head, amount)


@inline
def _spare(residual: Residual, node: int) -> int:
    """The room of a node's slack arc that has no slack, if there is one."""
    network = residual.network
    first, stop = slack_arcs(network, node)
    for arc in range(first, stop):
        slack = slack_of(residual, slack_cost(network, arc), node, signed(network.above[node]))
        if slack >= 0:
            return slack_room(network, arc, node) if slack == 0 else 0
    return 0


@subroutine
def list_incoming(residual: Residual) -> None:
    """A counting sort. `start[node + 1]` moves from the node's first place to its last."""
    network, edges, start = residual.network, residual.edges, residual.start
    for edge in range(network.n_edges):
        start[unsigned(column_of(residual, edge) + 2)] += 1
    for node in range(network.root):
        if network.above[node] != network.root:
            first, stop = slack_arcs(network, node)
            start[network.above[node] + 2] += stop - first
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    for node in range(network.root):
        if node < network.terms.n_rows:
            for edge in range(signed(edges.start[node]), signed(edges.stop[node])):
                _list(residual, edge, node, column_of(residual, edge))
        if network.above[node] != network.root:
            first, stop = slack_arcs(network, node)
            for arc in range(first, stop):
                _list(residual, arc, node, signed(network.above[node]))


@inline
def _list(residual: Residual, arc: int, tail: int, head: int) -> None:
    residual.incoming[residual.start[unsigned(head + 1)]] = tail << 32 | arc
    residual.start[unsigned(head + 1)] += 1


@kernel
def read_flow(residual: Residual, pairs: Int64Table, covers: Float64s) -> float:
    """As `read_answer`. `pairs` has one spare place. Returns the most by which a slack is wrong."""
    network, edges, error, count = residual.network, residual.edges, 0.0, 0
    for row in range(network.terms.n_rows):
        for edge in range(signed(edges.start[row]), signed(edges.stop[row])):
            slack = slack_of(residual, edge_cost(residual, edge), row, column_of(residual, edge))
            state, place = signed(network.state[unsigned(edge)]), unsigned(count)
            error = max(error, abs(slack - _allowed(slack, state, 0.0)))
            pairs[0, place], pairs[1, place] = row, edges.col[unsigned(edge)]
            pairs[2, place] = residual.flow[unsigned(edge)]
            count += state // CAN_TAKE
    for node in range(network.root):
        allowed = slack = slack_of(residual, 0.0, node, signed(network.above[node]))
        first, stop = slack_arcs(network, node)
        for arc in range(first, stop):
            allowed = _allowed(allowed, signed(network.state[arc]), 0.0 - slack_cost(network, arc))
        error = max(error, abs(slack - allowed))
        covers[node] = as_cover(network.terms, node, network.most[node], allowed)
    return error


@inline
def _allowed(slack: float, state: int, tight: float) -> float:
    """The slack, cleared of rounding that would put it on the wrong side of `tight`."""
    slack = max(slack, tight if state & CAN_ADD else -np.inf)
    return min(slack, tight if state & CAN_TAKE else np.inf)
