"""What must hold of an engine's state between any two of its steps."""

import numpy as np

from fastmwbm._core.graph import Csr, edges_of, entries_of
from fastmwbm._engines.flow.network import ENDLESS, FULL, HELD, SHORTAGE, capacity_of, supply_of
from fastmwbm._engines.flow.simplex import network_of
from fastmwbm._engines.flow.tree import potential_of
from fastmwbm._kernels.arrays import FREE


def check_primal_dual(state, slack, exact=True):
    """Assert the invariants, within `slack`. An auction's covers are not `exact`."""
    rows, cols = state.rows, state.cols
    matched = np.flatnonzero(rows.mate != FREE)
    assert (cols.mate[rows.mate[matched]] == matched).all(), "mates disagree"
    assert np.count_nonzero(cols.mate != FREE) == len(matched), "mates disagree"
    for side in state._bounds:
        edges, unlisted, _, theirs = state.view(side)
        profits = state.weights_of(np.array(state.graph)).transpose(side, 1 - side) - theirs.cover
        for row, (start, stop) in enumerate(zip(edges.start, edges.stop, strict=True)):
            profits[row, edges.col[start:stop]] = -np.inf
        assert (profits.max(axis=1) <= unlisted.bound + slack).all(), "a bound is too low"
    if exact:
        graph = edges_of(state.graph)
        slacks = rows.cover[graph.edge_rows()] + cols.cover[graph.indices]
        slacks -= state.weights_of(graph.data)
        assert all((s.cover >= s.lower - slack).all() for s in (rows, cols)), "a low cover"
        assert (slacks >= -slack).all(), "an edge is not covered"
        pairs = graph.edges_at(matched, rows.mate[matched])
        assert (slacks[pairs] <= slack).all(), "a pair is not tight"


def check_simplex(state, slack):
    """Assert the invariants of a basis, with potentials that are right to within `slack`."""
    tree, n_rows = state.tree, state.terms.n_rows
    problem = state.edges[0], state.capacities[0], state.terms, state.limits, state.members
    network = network_of(*problem, state.bundles, state.memory)
    graph = state.graph if isinstance(state.graph, Csr) else edges_of(np.zeros(state.graph.shape))
    tails = [*graph.edge_rows().tolist(), *range(network.root)]
    heads = [*(graph.indices + n_rows).tolist(), *network.above.tolist()]
    costs = state.terms.floor - state.terms.sign * entries_of(state.graph).astype(float).ravel()
    surplus = np.zeros(tree.apex + 1, object)
    for node in range(network.root):
        surplus[node] += supply_of(network, node)
        surplus[network.above[node]] -= supply_of(network, node)
    for arc in np.flatnonzero(network.state[: len(tails)] == FULL).tolist():
        surplus[tails[arc]] -= capacity_of(network, arc, tails[arc])
        surplus[heads[arc]] += capacity_of(network, arc, tails[arc])
    for node in range(tree.apex):
        arc, parent = int(tree.arc[node]), int(tree.parent[node])
        up, down = int(tree.up[node]), int(tree.down[node])
        assert up > 0 <= down, "the tree is not strongly feasible"
        rise = potential_of(tree, node) - tree.potential[parent]
        assert abs(rise - tree.rise[node]) <= slack, "a potential is wrong"
        points_up = arc != SHORTAGE and node < parent
        if arc >= 0:
            assert network.state[arc] == HELD, "a tree arc is not marked"
            assert {tails[arc], heads[arc]} == {node, parent}, "an arc joins other nodes"
            cost = costs[arc] if arc < len(costs) else 0.0
            assert tree.rise[node] == (-cost if points_up else cost), "a cost is wrong"
        assert up + down == (capacity_of(network, arc, tails[arc]) if arc >= 0 else ENDLESS)
        surplus[node] -= down if points_up else -up
        surplus[parent] += down if points_up else -up
    assert not surplus.any(), "flow is not conserved"
    check_thread(tree, n_rows)


def check_thread(tree, n_rows):
    path, threaded = [tree.apex], [tree.apex]
    while (node := int(tree.after[threaded[-1]])) != tree.apex:
        assert tree.before[node] == threaded[-1], "the thread is broken"
        path[tree.depth[node] :] = [node]
        assert len(path) == tree.depth[node] + 1 and path[-2] == tree.parent[node], "no preorder"
        threaded.append(node)
    needed = {*tree.parent[: tree.apex].tolist(), *range(n_rows, tree.apex + 1)}
    assert sorted(threaded) == sorted(needed), "a node is wrongly on or off the thread"
