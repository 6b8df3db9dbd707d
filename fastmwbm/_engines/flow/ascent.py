"""Guess the potentials by dual ascent. Nothing exact depends on it.

Each node in turn gets the price at which its arcs would balance it, the other prices being fixed.
"""

import numpy as np

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.signatures import Int64s
from fastmwbm._core.jit.simd import signed, splat, store, unsigned

from .lines import Lines, other_end, read_keys, span_of
from .network import (
    EARLIER,
    REACH,
    Memory,
    Network,
    Tree,
    slack_arcs,
    slack_cost,
    slack_room,
    supply_of,
)
from .thresholds import threshold, with_slack_arcs


@inline
def ascend(
    network: Network, tree: Tree, lines: Lines, capacities: Int64s, node: int, memory: Memory
) -> float:
    """Price a vertex between the last arc that it needs and the next. Returns its old imbalance."""
    n_rows, keys = network.terms.n_rows, memory.scratch[0]
    line, others, sign = (node, n_rows, -1.0) if node < n_rows else (node - n_rows, 0, 1.0)
    first, count = span_of(lines, line)
    read_keys(lines, line, tree.potential[others:], sign, keys)
    weights = reach = memory.reals[REACH, others:]
    if len(capacities) or len(lines.edges.start):
        is_across = not len(lines.edges.start) and node >= n_rows
        first_edge, step = (line, network.terms.n_cols) if is_across else (first, 1)
        weights = memory.scratch[1]
        for place in range(count):
            most = reach[unsigned(other_end(lines, first, place))]
            edge = first_edge + place * step
            weights[place] = min(most, capacities[edge]) if len(capacities) else most
    choices = with_slack_arcs(
        network, tree.potential, node, sign, (keys, weights, count), memory.scratch
    )
    need = float(network.most[node])
    last, following, imbalance = threshold(choices, need, sign * tree.potential[node])
    tree.potential[node] = sign * (last / 2 + following / 2)
    return imbalance


@inline
def ascend_groups(network: Network, tree: Tree, memory: Memory) -> None:
    """Price each group, and last the root, whose step moves every price at once."""
    keys, weights, place = memory.listed[0], memory.listed[1], 0  # The shortlist is not yet in use.
    for group in range(network.terms.n_rows + network.terms.n_cols, network.root + 1):
        count, need = 0, 0
        while place < network.root:
            node = signed(network.members[place]) if len(network.members) else place
            if network.above[node] != group:
                break
            first, stop = slack_arcs(network, node)
            for arc in range(first, stop):
                keys[count] = tree.potential[node] + slack_cost(network, arc)
                weights[count] = slack_room(network, arc, node)
                count += 1
            need += supply_of(network, node)
            place += 1
        if group < network.root:
            need += network.most[group] - network.least[group] - supply_of(network, group)
        if count:
            store(keys, count, splat(np.nan))
            arcs = keys, weights, count
            choices = with_slack_arcs(network, tree.potential, group, 1.0, arcs, memory.scratch)
            last, following, _ = threshold(choices, float(need), tree.potential[group])
            tree.potential[group] = last / 2 + following / 2


@inline
def extrapolate(network: Network, tree: Tree, memory: Memory, momentum: bool) -> None:
    """Blocks of prices that must move far do so a little each sweep. Momentum speeds them up."""
    earlier = memory.reals[EARLIER]
    for node in range(network.terms.n_rows, network.root + 1):
        now = tree.potential[node]
        tree.potential[node] += now - earlier[node] if momentum else 0.0
        earlier[node] = now
