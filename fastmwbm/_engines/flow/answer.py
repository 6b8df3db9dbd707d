"""Read the pairs and the covers off an optimal basis."""

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Int64s, Int64Table
from fastmwbm._core.jit.simd import LANES, load, signed, splat, unsigned
from fastmwbm._kernels.arrays import Adjacency

from .network import (
    EMPTY,
    FULL,
    Memory,
    Network,
    Terms,
    Tree,
    is_on_row_side,
    pair_max_of,
    slack_arcs,
    slack_cost,
    tree_in,
)
from .simplex import network_of
from .tree import potential_of

# More than rounding, yet so little that `verify` still sees the edge that explains a huge cover.
MARGIN = 1 + 2.0**-41


@kernel
def read_answer(
    edges: Adjacency,
    capacities: Int64s,
    terms: Terms,
    limits: Int64Table,
    bundles: Int64Table,
    memory: Memory,
    pairs: Int64Table,
    covers: Float64s,
) -> int:
    """Fill in the rows, columns and amounts, in the edges' order. Returns how many there are."""
    network = network_of(edges, capacities, terms, limits, capacities, bundles, memory)
    tree, count = tree_in(memory, network.root), 0
    for row in range(terms.n_rows):
        is_sparse = len(edges.start) > 0
        first = signed(edges.start[row]) if is_sparse else row * terms.n_cols
        stop = signed(edges.stop[row]) if is_sparse else first + terms.n_cols
        for start in range(first, stop, LANES):
            hits = splat(EMPTY) > load(network.state, start)
            hits &= (1 << min(stop - start, LANES)) - 1
            while hits:
                arc, hits = start + simd.trailing_zeros(hits), hits & (hits - 1)
                col = signed(edges.col[unsigned(arc)]) if is_sparse else arc - first
                amount = _flow_on(network, tree, arc, row, terms.n_rows + col)
                if amount:
                    pairs[0, count], pairs[1, count], pairs[2, count] = row, col, amount
                    count += 1
    for node in range(network.root):
        covers[node] = _cover_of(network, tree, node)
    return count


@inline
def _flow_on(network: Network, tree: Tree, arc: int, tail: int, head: int) -> int:
    if network.state[arc] == FULL:
        return signed(pair_max_of(network, arc))
    if tree.arc[tail] == arc:
        return signed(tree.down[tail])
    return signed(tree.up[head]) if tree.arc[head] == arc else 0


@inline
def _cover_of(network: Network, tree: Tree, node: int) -> float:
    """Its potential less its group's, cleared of rounding that a slack arc would not allow."""
    slack = potential_of(tree, node) - tree.potential[network.above[node]]
    first, stop = slack_arcs(network, node)
    for arc in range(first, stop):
        cost = slack_cost(network, arc)
        slack = slack if (slack + cost) * network.state[arc] > 0 else 0.0 - cost
    return as_cover(network.terms, node, network.most[node], slack)


@inline
def as_cover(terms: Terms, node: int, most: int, slack: float) -> float:
    cover = slack if is_on_row_side(terms, node) else 0.0 - slack
    if most:
        return cover
    # A node that takes nothing may have any greater cover, and then no rounding can spoil it.
    return max(cover if terms.integral else cover * MARGIN, 0.0)
