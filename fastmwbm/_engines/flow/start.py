"""The first basis, in which every row is at its best for the guessed prices."""

import math

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.signatures import Float64s
from fastmwbm._core.jit.simd import LANES, load, signed, splat

from .lines import Lines, cost_of, other_end, read_keys, scattered, span_of
from .network import (
    EMPTY,
    ENDLESS,
    FULL,
    GAP_COUNT,
    GAPS,
    HELD,
    SHORTAGE,
    SURPLUS,
    Memory,
    Network,
    Tree,
    capacity_of,
    supply_of,
)
from .thresholds import split, threshold, with_slack_arc
from .tree import hang, lean_on_parent, thread


@inline
def begin_basis(network: Network, tree: Tree, memory: Memory) -> None:
    """Until a node has its arc, `tree.down` holds its surplus."""
    tree.down[: tree.apex] = 0
    for node in range(network.root):
        supply = supply_of(network, node)
        tree.down[node] += supply
        tree.down[network.above[node]] -= supply
        network.state[network.n_edges + node] = network.most[node] > network.least[node]
    for node in range(network.root + 1):
        if network.terms.integral:
            tree.potential[node] = np.rint(tree.potential[node])
    memory.scratch[1, : network.terms.n_cols + LANES] = network.terms.pair_max


@inline
def place_row(network: Network, tree: Tree, rows: Lines, row: int, memory: Memory) -> bool:
    """Send the row's supply along its best arcs, whatever the columns can take.

    Returns False if a cost is NaN or infinitely good.
    """
    keys, weights = memory.scratch[0], memory.scratch[1]
    first, count = span_of(rows, row)
    read_keys(rows, row, tree.potential[network.terms.n_rows :], -1.0, keys)
    network.state[first : first + count] = EMPTY
    valid = 0
    for place in range(0, count, LANES):
        valid += simd.popcount(load(keys, place) > splat(-np.inf))
    if valid < count:
        return False
    for place in range(count if len(network.lanes) else 0):
        weights[place] = network.lanes[first + place]
        if not weights[place]:
            network.state[first + place], keys[place] = HELD, np.nan
    choices = with_slack_arc(network, tree, row, -1.0, (keys, weights, count))
    left = signed(network.most[row])
    last, following, _ = threshold(choices, float(left), -tree.potential[row])
    _note_gap(memory.levels, (following if following > last else split(choices, last)[2]) - last)
    hang(tree, row, tree.apex, SURPLUS, (ENDLESS, 0), -last)
    # First come the better arcs, then those of the tied ones that lead to room, then the rest.
    vectors = (count + LANES - 1) // LANES
    for turn in range(0 if following == last else 2, 3):
        if left and (choices.slack_key <= last if turn else choices.slack_key < last):
            left = _fill(network, tree, rows, row, count, left, turn == 1)
        start = scattered(row, vectors)
        for _ in range(vectors):
            if not left:
                break
            start = start + 1 if start + 1 < vectors else 0
            key = load(keys, start * LANES)
            hits = splat(last) >= key if turn else splat(last) > key
            while hits and left:
                place, hits = start * LANES + simd.trailing_zeros(hits), hits & (hits - 1)
                left = _fill(network, tree, rows, row, place, left, turn == 1)
    if left:
        tree.up[row], tree.down[row] = ENDLESS - left, left
    lean_on_parent(tree, row)
    return True


@inline
def _fill(
    network: Network, tree: Tree, rows: Lines, row: int, place: int, left: int, is_choosy: bool
) -> int:
    """Send what the arc can take, and return the rest. If it has room to spare, it is the row's."""
    first, count = span_of(rows, row)
    arc, head, cost = network.n_edges + row, signed(network.above[row]), 0.0
    if place < count:
        arc, head = first + place, network.terms.n_rows + other_end(rows, first, place)
        cost = cost_of(rows, row, first, place)
    if network.state[arc] != EMPTY or is_choosy and not _has_room(network, tree, head):
        return left
    capacity = capacity_of(network, arc, row)
    amount = min(capacity, left)
    tree.down[head] += amount
    network.state[arc] = FULL if amount == capacity else HELD
    if amount < capacity:
        hang(tree, row, head, arc, (capacity - amount, amount), -cost)
    return left - amount


@inline
def _has_room(network: Network, tree: Tree, node: int) -> bool:
    is_paid_for = node == network.root or tree.potential[node] > tree.potential[network.above[node]]
    return tree.down[node] < (0 if is_paid_for else network.most[node] - network.least[node])


@inline
def _note_gap(levels: Float64s, gap: float) -> None:
    if gap < np.inf:
        levels[GAPS] += math.frexp(gap)[1]
        levels[GAP_COUNT] += 1


@inline
def end_basis(network: Network, tree: Tree) -> None:
    """Use the other nodes' slack arcs as the prices say, and send what is left to the apex."""
    apex, n_rows = tree.apex, network.terms.n_rows
    for node in range(n_rows, apex):
        surplus, price = signed(tree.down[node]), tree.potential[node]
        if node < network.root:
            above, arc = signed(network.above[node]), network.n_edges + node
            capacity, gap = capacity_of(network, arc, node), price - tree.potential[above]
            amount = capacity if gap < 0 else 0 if gap > 0 else min(max(surplus, 0), capacity)
            tree.down[above] += amount
            surplus -= amount
            if not gap and not surplus and amount < capacity:
                network.state[arc] = HELD
                hang(tree, node, above, arc, (capacity - amount, amount), 0.0)
                continue
            if amount:
                network.state[arc] = FULL
        if surplus < 0:
            hang(tree, node, apex, SHORTAGE, (-surplus, ENDLESS + surplus), price)
        else:
            hang(tree, node, apex, SURPLUS, (ENDLESS - surplus, surplus), price)
    tree.after[apex] = tree.before[apex] = tree.anchor[apex] = apex
    tree.depth[apex], tree.potential[apex] = 0, 0.0
    for node in range(apex - 1, n_rows - 1, -1):
        thread(tree, node)
