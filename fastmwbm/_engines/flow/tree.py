"""The pivot, and what else changes the basis."""

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import signed, unsigned

from .network import EMPTY, FULL, HELD, Network, Shortlist, Tree, capacity_of


@inline
def potential_of(tree: Tree, node: int) -> float:
    return tree.potential[unsigned(node)] + tree.potential[tree.anchor[unsigned(node)]]


@inline
def hang(tree: Tree, node: int, parent: int, arc: int, room: tuple[int, int], rise: float) -> None:
    """`room` is the arc's residual capacity up and down."""
    at = unsigned(node)
    tree.parent[at], tree.arc[at], tree.rise[at] = parent, arc, rise
    tree.up[at], tree.down[at] = room


@inline
def thread(tree: Tree, leaf: int) -> None:
    at = unsigned(leaf)
    parent = tree.parent[at]
    _link(tree, leaf, signed(tree.after[parent]))
    _link(tree, signed(parent), leaf)
    tree.depth[at], tree.anchor[at] = tree.depth[parent] + 1, tree.apex
    tree.potential[at] = tree.potential[parent] + tree.rise[at]


@inline
def lean_on_parent(tree: Tree, row: int) -> None:
    at = unsigned(row)
    tree.anchor[at], tree.potential[at] = tree.parent[at], tree.rise[at]
    tree.depth[at] = 0  # It marks a row that is off the thread.


@inline
def pivot(network: Network, tree: Tree, shortlist: Shortlist, place: int) -> int:
    """Bring in a listed arc, whose place the leaving arc takes. Returns the work done."""
    at = unsigned(place)
    tail, head = signed(shortlist.tail[at]), signed(shortlist.head[at])
    arc, state = signed(shortlist.arc[at]), signed(shortlist.state[at])
    if not tree.depth[unsigned(tail)]:
        thread(tree, tail)
    # Flow goes from the source along the arc, up from the target to the join, and down again.
    source, target = (tail, head) if state == EMPTY else (head, tail)
    capacity = capacity_of(network, arc, tail)
    amount, leaving, is_on_source_side, join, work = _bottleneck(tree, source, target, capacity)
    if amount:
        _send(tree, source, join, -amount)
        _send(tree, target, join, amount)
    if leaving < 0:
        network.state[unsigned(arc)], shortlist.state[at] = -state, -state
    else:
        cost = state * shortlist.cost[at]
        old_parent = signed(tree.parent[unsigned(leaving)])
        network.state[unsigned(arc)] = HELD
        _list_leaving(network, tree, shortlist, place, leaving)
        if is_on_source_side:
            stem, parent, room, rise = source, target, (capacity - amount, amount), -cost
        else:
            stem, parent, room, rise = target, source, (amount, capacity - amount), cost
        shift = tree.potential[unsigned(parent)] + rise - tree.potential[unsigned(stem)]
        work += _move_subtree(tree, stem, leaving, parent, shift)
        _reverse_stem(tree, stem, leaving)
        hang(tree, stem, parent, arc, room, rise)
        _unthread_if_leaf(network, tree, leaving)
        _unthread_if_leaf(network, tree, old_parent)
    _unthread_if_leaf(network, tree, tail)
    return work


@inline
def _bottleneck(tree: Tree, source: int, target: int, room: int) -> tuple[int, int, bool, int, int]:
    """What the cycle can carry, the node below the leaving arc or -1, its side, the join, the work.

    Of the arcs that block, the last from the join on leaves. That keeps the tree strongly feasible.
    """
    down, up, below_down, below_up, work = room, room, -1, -1, 0
    while source != target:
        work += 4
        if tree.depth[unsigned(source)] >= tree.depth[unsigned(target)]:
            if tree.down[unsigned(source)] < down:
                down, below_down = signed(tree.down[unsigned(source)]), source
            source = signed(tree.parent[unsigned(source)])
        else:
            if tree.up[unsigned(target)] <= up:
                up, below_up = signed(tree.up[unsigned(target)]), target
            target = signed(tree.parent[unsigned(target)])
    if down < up:
        return down, below_down, True, source, work
    return up, below_up, False, source, work


@inline
def _send(tree: Tree, node: int, join: int, amount: int) -> None:
    while node != join:
        tree.up[unsigned(node)] -= amount
        tree.down[unsigned(node)] += amount
        node = signed(tree.parent[unsigned(node)])


@inline
def _list_leaving(
    network: Network, tree: Tree, shortlist: Shortlist, place: int, node: int
) -> None:
    """An artificial arc never returns. Any other leads to a later node."""
    at, below = unsigned(place), unsigned(node)
    arc, parent = tree.arc[below], signed(tree.parent[below])
    if arc < 0:
        shortlist.state[at] = HELD
        return
    points_up = node < parent
    state = FULL if (tree.down[below] if points_up else tree.up[below]) else EMPTY
    shortlist.tail[at], shortlist.head[at] = min(node, parent), max(node, parent)
    shortlist.cost[at] = -tree.rise[below] if points_up else tree.rise[below]
    shortlist.arc[at], shortlist.state[at], network.state[unsigned(arc)] = arc, state, state


@inline
def _move_subtree(tree: Tree, stem: int, top: int, parent: int, shift: float) -> int:
    """Thread the subtree of `top` below `parent`, with `stem` as its top. Returns the work done.

    The new preorder has the subtree of `stem`, and then what is left of each ancestor's in turn.
    """
    spare = tree.apex + 1  # The chain is built behind this node.
    gap = signed(tree.before[unsigned(top)])
    last, moved, beyond, work = spare, -1, -1, 0
    depth = signed(tree.depth[unsigned(parent)])
    while moved != top:
        depth += 1
        old_depth, node = signed(tree.depth[unsigned(stem)]), stem
        _link(tree, last, stem)
        while True:
            tree.depth[unsigned(node)] = signed(tree.depth[unsigned(node)]) + depth - old_depth
            tree.potential[unsigned(node)] += shift
            last, node = node, signed(tree.after[unsigned(node)])
            work += 4
            if node == moved:
                node = beyond
                _link(tree, last, node)
            if tree.depth[unsigned(node)] <= old_depth:
                break
        moved, beyond, stem = stem, node, signed(tree.parent[unsigned(stem)])
    _link(tree, gap, beyond)
    _link(tree, last, signed(tree.after[unsigned(parent)]))
    _link(tree, parent, signed(tree.after[unsigned(spare)]))
    return work


@inline
def _reverse_stem(tree: Tree, node: int, top: int) -> None:
    """Make each node on the way from `node` up to `top` the parent of the next."""
    at = unsigned(node)
    parent, arc, rise = signed(tree.parent[at]), signed(tree.arc[at]), tree.rise[at]
    room = signed(tree.down[at]), signed(tree.up[at])
    while node != top:
        at = unsigned(parent)
        old = signed(tree.parent[at]), signed(tree.arc[at]), tree.rise[at]
        old_room = signed(tree.down[at]), signed(tree.up[at])
        hang(tree, parent, node, arc, room, -rise)
        node, room = parent, old_room
        parent, arc, rise = old


@inline
def _unthread_if_leaf(network: Network, tree: Tree, node: int) -> None:
    at = unsigned(node)
    if node < network.terms.n_rows and tree.depth[at] >= max(tree.depth[tree.after[at]], 1):
        _link(tree, signed(tree.before[at]), signed(tree.after[at]))
        lean_on_parent(tree, node)


@inline
def _link(tree: Tree, first: int, second: int) -> None:
    tree.after[unsigned(first)], tree.before[unsigned(second)] = second, first
