"""The schedule, as one kernel that can stop after any step and be resumed.

Its constants were set on dense problems of 500 to 500,000 entries, of many structures and bounds.
Halving or doubling any of them changes the mean time by a few percent.
"""

import math

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Int64s, Int64Table
from fastmwbm._core.jit.simd import LANES, signed
from fastmwbm._core.precision import EXACT, MAX_DISTANCE
from fastmwbm._core.strided import borrowed, transposed_if
from fastmwbm._kernels.arrays import Adjacency

from .ascent import ascend, ascend_groups, extrapolate
from .lines import Lines, span_of
from .network import (
    ALLOWED,
    COL_TILE,
    CURSOR,
    DEAREST,
    FULL,
    GAP_COUNT,
    GAPS,
    LISTED,
    NEAR,
    NEXT,
    PAIRS,
    PASSES,
    PEAK,
    PENALTY,
    PHASE,
    REACH,
    ROW_TILE,
    SHORTAGE,
    TOLERANCE,
    VIOLATED,
    VIOLATION,
    Memory,
    Network,
    Terms,
    Tree,
    shortlist_in,
    slack_arcs,
    slack_cost,
    tree_in,
)
from .pricing import entering, least_crossing, list_edges, list_slack_arcs
from .start import begin_basis, end_basis, place_row
from .tree import pivot, potential_of

# The phases. COLD starts from potentials of zero, and WARM from those in the memory.
COLD, WARM, GUESSING, PLACING, SCANNING, PIVOTING, CROSSING = range(7)
# The outcomes. It stalls on an invalid entry, or if the potentials leave their range.
OPTIMAL, INFEASIBLE, STALLED = range(7, 10)
# The places of the shortlist, for each node.
PLACES = 8
# A sweep of dual ascent spends as long on a node as on this many edges. An arc's worth of imbalance
# costs the simplex as long as the second number of edges.
_EDGES_A_NODE, _EDGES_A_MISFIT = 40, 300
# Bundles keep most nodes between two prices, which makes for more pivots by this factor.
_BUNDLES_FACTOR = 8
_MOST_SWEEPS = 100
# The penalty grows by this factor in each pass that ends with a shortage.
_GROWTH = 2.5
# Among many ties, it starts at this share of the usual gap, and grows by the second factor. That
# often saves a third under tight bounds. Ties are many while the penalty is below so many units.
_TIED_START, _TIED_GROWTH, _FEW_UNITS = 0.5, 1.5, 32
# A row lists a vector of edges for each run of so many, or of as many as there are rows.
_LONGEST_RUN = 256
# Relative to the potentials: a sixteenth of what `verify` allows.
SLACK_SHARE = 2.0**-47


@kernel
def advance(
    matrix: tuple[int, int],
    edges: tuple[Adjacency, Adjacency],
    capacities: tuple[Int64s, Int64s],
    terms: Terms,
    limits: Int64Table,
    members: Int64s,
    bundles: Int64Table,
    memory: Memory,
    budget: int,
) -> int:
    """Returns the phase. The matrix comes as its `id` and kind, and edges by row and by column."""
    tally, dense = memory.tally, borrowed(*matrix)
    rows = Lines(edges[0], dense, memory.tiles[0], tally[ROW_TILE:], terms.floor)
    turned = transposed_if(dense, True)
    cols = Lines(edges[1], turned, memory.tiles[1], tally[COL_TILE:], terms.floor)
    network = network_of(edges[0], capacities[0], terms, limits, members, bundles, memory)
    while budget > 0 and tally[PHASE] < OPTIMAL:
        if tally[PHASE] < GUESSING:
            budget -= _begin(network, memory)
        elif tally[PHASE] == GUESSING:
            budget -= _guess(network, (rows, cols), capacities, memory, budget)
        elif tally[PHASE] == PLACING:
            budget -= _place(network, rows, memory, budget)
        elif tally[PHASE] == SCANNING:
            budget -= _scan(network, rows, memory, budget)
        elif tally[PHASE] == PIVOTING:
            budget -= _pivot(network, memory, budget)
        else:
            budget -= _cross(network, rows, memory, budget)
    return tally[PHASE]


@inline
def network_of(
    edges: Adjacency, capacities: Int64s, terms: Terms, limits: Int64Table, members: Int64s,
    bundles: Int64Table, memory: Memory,
) -> Network:  # fmt: skip
    n_edges = len(edges.col) if len(edges.start) else terms.n_rows * terms.n_cols
    nodes = limits[0], limits[1], limits[2], members
    return Network(terms, *nodes, capacities, bundles, memory.state, n_edges, limits.shape[1])


@subroutine
def _begin(network: Network, memory: Memory) -> int:
    tally, tree = memory.tally, tree_in(memory, network.root)
    if tally[PHASE] == COLD:
        tree.potential[: tree.apex] = 0.0
        if network.bundles.shape[1]:  # Begin at the price of an even share of the seats.
            ascend_groups(network, tree, memory)
    for node in range(network.root):
        memory.reals[REACH, node] = min(network.most[node], network.terms.pair_max)
    tally[:] = 0
    memory.levels[:] = 0.0
    tally[PHASE], tally[ROW_TILE], tally[COL_TILE] = GUESSING, -1, -1
    return network.root


@subroutine
def _guess(
    network: Network, sides: tuple[Lines, Lines], capacities: tuple[Int64s, Int64s], memory: Memory,
    budget: int,
) -> int:  # fmt: skip
    tally, tree, terms, work = memory.tally, tree_in(memory, network.root), network.terms, 0
    while terms.guesses and tally[CURSOR] < terms.n_rows + terms.n_cols:
        if work >= budget:
            return work
        node = signed(tally[CURSOR])
        side = signed(node >= terms.n_rows)
        imbalance = ascend(network, tree, sides[side], capacities[side], node, memory)
        memory.levels[VIOLATION] += imbalance if side else 0.0
        work += 64 + 8 * span_of(sides[side], node - side * terms.n_rows)[1]
        tally[CURSOR] += 1
    if terms.guesses:
        ascend_groups(network, tree, memory)
    tally[PASSES] += 1
    goes_on = terms.guesses and _does_a_sweep_pay(network, memory)
    extrapolate(network, tree, memory, goes_on and tally[PASSES] > 1)
    tally[CURSOR], memory.levels[VIOLATION] = 0, 0.0
    if not goes_on:
        begin_basis(network, tree, memory)
        tally[PHASE], tally[PASSES] = PLACING, 0
    return work + network.root


@inline
def _does_a_sweep_pay(network: Network, memory: Memory) -> bool:
    """Whether the sweeps so far have cost less than the simplex would, from what is left."""
    n_rows, sweeps = network.terms.n_rows, memory.tally[PASSES]
    usual_amount = memory.reals[REACH, :n_rows].sum() / n_rows
    spent = sweeps * (network.n_edges + _EDGES_A_NODE * network.root)
    misfit = _EDGES_A_MISFIT * (_BUNDLES_FACTOR if network.bundles.shape[1] else 1)
    is_far = memory.levels[VIOLATION] * misfit > spent * usual_amount
    return is_far and sweeps < _MOST_SWEEPS


@subroutine
def _place(network: Network, rows: Lines, memory: Memory, budget: int) -> int:
    tally, levels, tree, work = memory.tally, memory.levels, tree_in(memory, network.root), 0
    while tally[CURSOR] < network.terms.n_rows:
        if work >= budget:
            return work
        row = signed(tally[CURSOR])
        if not place_row(network, tree, rows, row, memory):
            tally[PHASE] = STALLED
            return work
        work += 64 + 8 * span_of(rows, row)[1]
        tally[CURSOR] += 1
    end_basis(network, tree)
    usual_gap = math.ldexp(1.0, signed(levels[GAPS] / max(levels[GAP_COUNT], 1.0)))
    penalty = usual_gap * (_TIED_START if _meets_ties(network, usual_gap) else 1.0)
    _begin_pass(network, memory, penalty if levels[GAP_COUNT] else 0.0)
    return work + network.root


@inline
def _meets_ties(network: Network, penalty: float) -> bool:
    """Then each unit of the penalty moves large subtrees, and on lists a pass costs little."""
    is_listed = network.n_edges < network.terms.n_rows * network.terms.n_cols
    return network.terms.integral and is_listed and penalty < _FEW_UNITS


@subroutine
def _scan(network: Network, rows: Lines, memory: Memory, budget: int) -> int:
    """Go on through the nodes, until the pass ends or the shortlist is full."""
    tally, terms, work = memory.tally, network.terms, 0
    tree, shortlist = tree_in(memory, network.root), shortlist_in(memory)
    run = max(1, min(terms.n_cols, terms.n_rows, _LONGEST_RUN) // LANES)
    places = PLACES * network.root + terms.n_cols + 1 + network.bundles.shape[1]
    places = min(len(shortlist.arc), places)
    while tally[CURSOR] < network.root:
        if work >= budget:
            return work
        node = signed(tally[CURSOR])
        degree = span_of(rows, node)[1] if node < terms.n_rows else 0
        first, stop = slack_arcs(network, node)
        if tally[LISTED] + degree + stop - first > places:
            break
        if degree:
            work += list_edges(network, tree, shortlist, rows, node, run, memory)
        list_slack_arcs(network, tree, shortlist, node, memory)
        tally[CURSOR] += 1
        work += 16
    # A list grows stale, and the potentials gather rounding, so each gives only so many pivots.
    tally[ALLOWED] = 2 * tally[LISTED] + 16 if tally[VIOLATED] else 0
    tally[PHASE], tally[NEXT] = PIVOTING, 0
    return work


@subroutine
def _pivot(network: Network, memory: Memory, budget: int) -> int:
    tally, work = memory.tally, 0
    tree, shortlist = tree_in(memory, network.root), shortlist_in(memory)
    block = 8 + signed(math.sqrt(tally[LISTED]) / 2)
    while tally[ALLOWED]:
        if work >= budget:
            return work
        place, searched = entering(tree, shortlist, block, memory)
        if place < 0:
            break
        work += 64 + searched + pivot(network, tree, shortlist, place)
        tally[ALLOWED] -= 1
    tally[LISTED], tally[PHASE] = 0, SCANNING
    if tally[CURSOR] == network.root:
        _end_pass(network, tree, memory)
    return work + network.root


@inline
def _end_pass(network: Network, tree: Tree, memory: Memory) -> None:
    tally, levels, is_short = memory.tally, memory.levels, False
    for node in range(tree.apex):
        is_short |= tree.arc[node] == SHORTAGE
    if tally[VIOLATED]:
        # Beyond the costs in play, a greater penalty might only swallow their digits.
        may_grow = is_short and levels[PENALTY] < 2 * levels[DEAREST]
        growth = _TIED_GROWTH if _meets_ties(network, levels[PENALTY]) else _GROWTH
        _begin_pass(network, memory, levels[PENALTY] * (growth if may_grow else 1.0))
    elif is_short:
        _mark_short(network, tree)
        tally[PHASE], tally[CURSOR], levels[NEAR] = CROSSING, 0, np.inf
    else:
        full = 0
        for arc in range(network.n_edges):
            full += network.state[arc] == FULL
        tally[PHASE], tally[PAIRS] = OPTIMAL, full + network.root


@inline
def _mark_short(network: Network, tree: Tree) -> None:
    node = signed(tree.after[tree.apex])
    tree.is_short[tree.apex] = False
    while node != tree.apex:
        tree.is_short[node] = tree.arc[node] == SHORTAGE or tree.is_short[tree.parent[node]] != 0
        node = signed(tree.after[node])
    for row in range(network.terms.n_rows):
        if not tree.depth[row]:
            tree.is_short[row] = tree.is_short[tree.parent[row]]


@subroutine
def _cross(network: Network, rows: Lines, memory: Memory, budget: int) -> int:
    """Raise the penalty until some arc can relieve a shortage. With none, those nodes are a cut."""
    tally, levels, tree, work = memory.tally, memory.levels, tree_in(memory, network.root), 0
    while tally[CURSOR] < network.root:
        if work >= budget:
            return work
        node = signed(tally[CURSOR])
        above = signed(network.above[node])
        first, stop = slack_arcs(network, node)
        for arc in range(first, stop):
            state = network.state[arc]
            if state and state == signed(tree.is_short[above]) - signed(tree.is_short[node]):
                key = slack_cost(network, arc) - tree.potential[above]
                levels[NEAR] = min(levels[NEAR], state * (key + potential_of(tree, node)))
        if node < network.terms.n_rows:
            levels[NEAR] = min(levels[NEAR], least_crossing(network, tree, rows, node, memory))
            work += 2 * span_of(rows, node)[1]
        tally[CURSOR] += 1
        work += 16
    if levels[NEAR] == np.inf:
        tally[PHASE] = INFEASIBLE
    else:
        _begin_pass(network, memory, 2 * (levels[PENALTY] + max(levels[NEAR], 0.0)))
    return work


@subroutine
def _begin_pass(network: Network, memory: Memory, penalty: float) -> None:
    """Set the penalty, and work the potentials out afresh, so that no rounding builds up."""
    tally, levels, terms = memory.tally, memory.levels, network.terms
    tree = tree_in(memory, network.root)
    penalty = max(penalty, 4 * levels[TOLERANCE], 2.0**-1060)
    penalty = np.ceil(penalty) if terms.integral else penalty
    node, is_short = signed(tree.after[tree.apex]), False
    while node != tree.apex:
        if tree.arc[node] == SHORTAGE:
            tree.rise[node] += penalty - levels[PENALTY]
            is_short = True
        tree.potential[node] = tree.potential[tree.parent[node]] + tree.rise[node]
        node = signed(tree.after[node])
    peak = abs(terms.floor)
    for node in range(tree.apex):
        size = abs(potential_of(tree, node))
        peak = peak if size <= peak else size if size < np.inf else np.inf
    levels[PEAK], levels[PENALTY] = peak, penalty
    levels[TOLERANCE] = 0.5 if terms.integral else SLACK_SHARE * peak
    # Potentials will move by about the penalty, or else by about the last pass's violations.
    levels[NEAR] = (penalty if is_short else levels[VIOLATION] / max(tally[VIOLATED], 1)) / 2
    levels[VIOLATION], tally[VIOLATED], tally[CURSOR] = 0.0, 0, 0
    tally[PHASE] = SCANNING if peak < (EXACT if terms.integral else MAX_DISTANCE) else STALLED
    tally[PASSES] += 1
