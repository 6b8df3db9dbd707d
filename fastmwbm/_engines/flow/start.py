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
    slack_arcs,
    slack_cost,
    slack_room,
    supply_of,
)
from .thresholds import split, threshold, with_slack_arcs
from .tree import hang, lean_on_parent, thread


@inline
def begin_basis(network: Network, tree: Tree, memory: Memory) -> None:
    """Until a node has its arc, `tree.down` holds its surplus."""
    tree.down[: tree.apex] = 0
    for node in range(network.root):
        supply = supply_of(network, node)
        tree.down[node] += supply
        tree.down[network.above[node]] -= supply
        first, stop = slack_arcs(network, node)
        for arc in range(first, stop):
            network.state[arc] = EMPTY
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
    for place in range(count if len(network.capacities) else 0):
        weights[place] = network.capacities[first + place]
        if not weights[place]:
            network.state[first + place], keys[place] = HELD, np.nan
    choices = with_slack_arcs(
        network, tree.potential, row, -1.0, (keys, weights, count), memory.scratch
    )
    left = signed(network.most[row])
    last, following, _ = threshold(choices, float(left), -tree.potential[row])
    _note_gap(memory.levels, (following if following > last else split(choices, last)[2]) - last)
    hang(tree, row, tree.apex, SURPLUS, (ENDLESS, 0), -last)
    # First come the better arcs, then those of the tied ones that lead to room, then the rest.
    vectors = (count + LANES - 1) // LANES
    for turn in range(0 if following == last else 2, 3):
        for place in range(choices.n_slack_arcs):
            slack_key = choices.slack_keys[place]
            if left and (slack_key <= last if turn else slack_key < last):
                left = _fill(network, tree, rows, row, count + place, left, turn == 1)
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
    if place < count:
        arc, head = first + place, network.terms.n_rows + other_end(rows, first, place)
        cost = cost_of(rows, row, first, place)
    else:
        arc, head = slack_arcs(network, row)[0] + place - count, signed(network.above[row])
        cost = slack_cost(network, arc)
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
    """Whether the slack arcs that its price allows could take more."""
    first, stop = slack_arcs(network, node) if node < network.root else (0, 0)
    room = 0
    for arc in range(first, stop):
        room += slack_room(network, arc, node) if _gap(network, tree, arc, node) <= 0 else 0
    return tree.down[node] < room


@inline
def _gap(network: Network, tree: Tree, arc: int, node: int) -> float:
    """A slack arc's reduced cost."""
    return tree.potential[node] - (tree.potential[network.above[node]] - slack_cost(network, arc))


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
        first, stop = slack_arcs(network, node) if node < network.root else (0, 0)
        is_hung = False
        for arc in range(first, stop):
            above = signed(network.above[node])
            capacity, gap = slack_room(network, arc, node), _gap(network, tree, arc, node)
            amount = capacity if gap < 0 else 0 if gap > 0 else min(max(surplus, 0), capacity)
            tree.down[above] += amount
            surplus -= amount
            if not gap and not surplus and amount < capacity:
                network.state[arc] = HELD
                rise = 0.0 - slack_cost(network, arc)
                hang(tree, node, above, arc, (capacity - amount, amount), rise)
                is_hung = True
                break
            if amount:
                network.state[arc] = FULL
        if is_hung:
            continue
        if surplus < 0:
            hang(tree, node, apex, SHORTAGE, (-surplus, ENDLESS + surplus), price)
        else:
            hang(tree, node, apex, SURPLUS, (ENDLESS - surplus, surplus), price)
    tree.after[apex] = tree.before[apex] = tree.anchor[apex] = apex
    tree.depth[apex], tree.potential[apex] = 0, 0.0
    for node in range(apex - 1, n_rows - 1, -1):
        thread(tree, node)
