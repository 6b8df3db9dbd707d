"""The network, and the arrays in which the simplex keeps its state.

The nodes are the rows, the columns, the rows' groups, the columns' groups, the root, and an apex.
Each edge is an arc from its row to its column. Each node before the root has a slack arc to its
group, or else to the root. That carries a row's unused room, or a column's load above its minimum.
Under load costs it is a bundle of parallel arcs, from the cheapest. Artificial arcs join nodes to
the apex.

An arc's reduced cost is `cost + potential[tail] - potential[head]`. Arcs are numbered: the edges
first, and then the slack arcs.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.signatures import (
    Float64s,
    Float64Table,
    Int8s,
    Int64s,
    Int64Table,
    UInt32s,
    UInt32Table,
)
from fastmwbm._core.jit.simd import signed, unsigned

# More than any flow, yet two of them add up in int64.
ENDLESS = 2**62 - 1
# The state of an arc. Times its reduced cost, it is negative if the arc should enter the tree.
EMPTY, FULL, HELD = 1, -1, 0  # An arc is held if it is in the tree, or has no capacity.
# In the place of an arc's number: an artificial arc to the apex, and one from it.
SURPLUS, SHORTAGE = -1, -2

# The bundles' lines: each node's first slack arc, and each arc's capacity and float64 cost.
FIRST, ROOM, COST = range(3)

# The places of the tally. The phases share CURSOR and PASSES, and the rest are the shortlist's:
# its size, where the search goes on, the violations in this pass, and the pivots that it may give.
PHASE, CURSOR, PASSES, LISTED, NEXT, VIOLATED, ALLOWED = range(7)
# The first row and the first column in the tiles, and the number of pairs in the answer.
ROW_TILE, COL_TILE, PAIRS, TALLY = range(7, 11)
# The places of the levels: the penalty on a shortage, the slack below which an arc is listed, that
# which counts as zero, the largest potential, this pass's violations, and the largest listed cost.
PENALTY, NEAR, TOLERANCE, PEAK, VIOLATION, DEAREST = range(6)
# The sum of the exponents of the gaps between rows' choices, and their count.
GAPS, GAP_COUNT, LEVELS = range(6, 9)


class Terms(NamedTuple):
    n_rows: int
    n_cols: int
    n_row_groups: int
    sign: float  # an edge costs `floor - sign * entry`
    floor: float
    pair_max: int  # every edge's capacity, unless each has its own
    integral: bool
    guesses: bool  # whether to improve the first potentials by dual ascent


class Network(NamedTuple):
    terms: Terms
    least: Int64s  # the bounds on each node's load
    most: Int64s
    above: Int64s  # where each node's slack arc leads, which is to a later node
    members: Int64s  # the nodes in the order of `above`, or empty if there are no groups
    capacities: Int64s  # by edge, or empty
    bundles: Int64Table  # or empty, if each node has one slack arc that costs nothing
    state: Int8s  # by arc
    n_edges: int
    root: int


class Tree(NamedTuple):
    """The basis. Each node has the arc to its parent, and can send more flow up that arc.

    That makes it strongly feasible, so pivots cannot cycle. The thread lists the nodes in preorder,
    but skips the rows that are leaves, whose potentials are kept relative to their parents.
    """

    parent: UInt32s
    depth: UInt32s
    after: UInt32s  # the thread, a ring through the apex
    before: UInt32s
    anchor: UInt32s  # the parent of a row that is off the thread, and otherwise the apex
    is_short: UInt32s  # whether it hung from a shortage, when that was last asked
    arc: Int64s
    up: Int64s  # the arc's residual capacity towards the parent
    down: Int64s
    rise: Float64s  # the node's potential, less its parent's
    potential: Float64s  # less its anchor's
    apex: int


class Shortlist(NamedTuple):
    """Arcs outside the tree that may soon enter it."""

    tail: UInt32s
    head: UInt32s
    cost: Float64s
    state: Float64s
    arc: Int64s


class Memory(NamedTuple):
    """All that lasts between calls of a kernel, in few arrays, since each costs Python time."""

    tally: Int64s
    levels: Float64s
    state: Int8s
    links: UInt32Table  # these three by node
    amounts: Int64Table
    reals: Float64Table  # The tree's two lines, and the two below.
    ends: UInt32Table  # and these two by place in the shortlist
    listed: Float64Table
    scratch: Float64Table  # two as long as a line, and two for a bundle
    tiles: Float64Table  # for the rows and for the columns


# The most that one edge can bring a node, and its last potential.
REACH, EARLIER, REALS = range(2, 5)


@inline
def tree_in(memory: Memory, root: int) -> Tree:
    links, amounts, reals = memory.links, memory.amounts, memory.reals
    thread = links[0], links[1], links[2], links[3], links[4], links[5]
    return Tree(*thread, amounts[0], amounts[1], amounts[2], reals[0], reals[1], root + 1)


@inline
def shortlist_in(memory: Memory) -> Shortlist:
    ends, listed = memory.ends, memory.listed
    return Shortlist(ends[0], ends[1], listed[0], listed[1], listed[2].view(np.int64))


@inline
def slack_arcs(network: Network, node: int) -> tuple[int, int]:
    """The first and the stop of those that can carry something."""
    at, first = unsigned(node), network.n_edges
    if network.bundles.shape[1]:
        return first + network.bundles[FIRST, at], first + network.bundles[FIRST, at + unsigned(1)]
    return first + node, first + node + signed(network.most[at] > network.least[at])


@inline
def slack_cost(network: Network, arc: int) -> float:
    if not network.bundles.shape[1]:
        return 0.0
    return network.bundles[COST].view(np.float64)[unsigned(arc - network.n_edges)]


@inline
def slack_room(network: Network, arc: int, node: int) -> int:
    if network.bundles.shape[1]:
        return signed(network.bundles[ROOM, unsigned(arc - network.n_edges)])
    return signed(network.most[unsigned(node)] - network.least[unsigned(node)])


@inline
def pair_max_of(network: Network, edge: int) -> int:
    return network.capacities[unsigned(edge)] if len(network.capacities) else network.terms.pair_max


@inline
def capacity_of(network: Network, arc: int, tail: int) -> int:
    """A bound that the row's own implies is left out, which keeps more rows as leaves."""
    if arc >= network.n_edges:
        return slack_room(network, arc, tail)
    most = network.most[unsigned(tail)]
    capacity = pair_max_of(network, arc)
    return signed(capacity if capacity < most else ENDLESS)


@inline
def is_on_row_side(terms: Terms, node: int) -> bool:
    return node < terms.n_rows or 0 <= node - terms.n_rows - terms.n_cols < terms.n_row_groups


@inline
def supply_of(network: Network, node: int) -> int:
    """What a node has to send, and its group has less, when its slack arc is empty."""
    is_row = is_on_row_side(network.terms, node)
    return signed(network.most[node] if is_row else -network.least[node])
