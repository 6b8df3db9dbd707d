"""Work out a plan's amounts again, from masses that the simplex knew only in whole units.

The pairs form a forest, so the masses fix the amounts: a pair carries what the vertices below it
have in excess. No pair is added, so the covers still prove the plan.

A speck is an amount that may be only the rounding of the masses. If the vertices at both ends of
its pair balance without it, the pair may be cut. Each piece spreads its imbalance over its masses.

A tail is a mass of so few units that the simplex may have given it the wrong pairs. In a small
problem, the tails are taken off and hung on again by the dual simplex, from the heaviest down.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Float64s, Float64Table, Int64s, Int64Table
from fastmwbm._core.jit.simd import signed
from fastmwbm._core.masses import COL_ROUNDING, GAP, ROW_ROUNDING, SMALLEST_FLOAT, UNIT, UNIT_BITS
from fastmwbm._core.precision import two_sum
from fastmwbm._core.strided import Strided, borrowed, entry

# The lines of the links, by vertex: the root of its tree or piece, how many pairs it has left, and
# the exclusive or of their numbers. The last line lists the vertices, leaves first.
_ROOT, _DEGREE, _PAIR, _ORDER, LINKS = range(5)
# The lines of the sums, by vertex. An excess or a load takes two: a sum, and what it rounded off.
# The first four are of the vertices below, and the next three of what is left of a root's tree.
_EXCESS, _SUPPLY, _DEMAND, _TREE_EXCESS, _TREE_ROUNDING, _LOAD, SUMS = 0, 2, 3, 4, 6, 7, 9
# A speck is dear if it costs more than this many times the dearest pair that has a real amount.
_DEAR = 16.0
# A plain speck is at most this many times the rounding of the two masses that its pair joins.
_PLAIN = 16.0
# What storing the amounts as floats may add to the error of a load, as a share of it.
FLOAT_ERROR = 2.0**-51
# Counting may move each mass by two units, which is at most this share of the total.
_MOST_OF_A_UNIT = 2.0 ** (2 - UNIT_BITS)
# A tail is less than this share of the total. Counting seldom sways the pairs of a greater mass.
TAIL = 2.0 ** (10 - UNIT_BITS)
# Each pivot rounds some covers. After this many, they are still well within what `verify` allows.
_MOST_PIVOTS = 256
# In place of a parent: for a root, and for a tail that is still to be hung.
_NO_PARENT, _LOOSE = -1, -2
NONE_FREE = np.zeros(0, bool)


class Plan(NamedTuple):
    rows: Int64s
    cols: Int64s
    costs: Float64s
    amounts: Float64s


class Targets(NamedTuple):
    """What the loads should be. The vertices are the rows, and then the columns."""

    masses: Float64s
    is_free: Bools  # whether a load may be less than its mass, or empty if none may
    n_rows: int
    scale: Float64s


@kernel
def has_dear_speck(plan: Plan, targets: Targets) -> bool:
    return _has_dearer(plan, _look_for_specks(plan, targets)[1])


@kernel
def are_loads_right(plan: Plan, targets: Targets, sums: Float64Table) -> bool:
    return _are_loads_right(plan, targets, sums)


@kernel
def settle(plan: Plan, targets: Targets, links: Int64Table, sums: Float64Table) -> bool:
    """Overwrite the amounts, with 0 for a pair that is cut. Returns whether they are right."""
    return _settle(plan, targets, _look_for_specks(plan, targets)[1], links, sums)


@kernel
def settle_small(
    matrix: tuple[int, int], rows: Int64s, cols: Int64s, units: Int64s, targets: Targets,
    links: Int64Table, sums: Float64Table, amounts: Float64s,
) -> int:  # fmt: skip
    """All of that in one call. Returns how many pairs are left, or -1 to decline.

    `sums` has a further line, for the costs. The total goes after the last amount.
    """
    entries, count = borrowed(*matrix), len(rows)
    plan = Plan(rows, cols, sums[SUMS][:count], amounts[:count])
    for k in range(count):
        plan.costs[k] = entry(entries, rows[k], cols[k])
        amounts[k] = units[k] * targets.scale[UNIT]
    has_speck, most = _look_for_specks(plan, targets)
    is_right = not has_speck and _are_loads_right(plan, targets, sums)
    if _has_dearer(plan, most) or not (is_right or _settle(plan, targets, most, links, sums)):
        return -1
    kept, total, error = 0, 0.0, 0.0
    for k in range(count):
        if amounts[k]:
            total, dropped = two_sum(total, plan.costs[k] * amounts[k])
            error += dropped
            rows[kept], cols[kept], amounts[kept] = rows[k], cols[k], amounts[k]
            kept += 1
    amounts[kept] = total + error
    return kept if abs(amounts[kept]) < np.inf else -1


@subroutine
def _look_for_specks(plan: Plan, targets: Targets) -> tuple[bool, float]:
    """Whether any amount is small enough to be one, and the largest cost that is not dear."""
    scale, moved, dearest, has_speck = targets.scale, 0.0, 0.0, False
    if not scale[ROW_ROUNDING]:
        return False, np.inf
    for amount in plan.amounts:
        moved += amount
    share = scale[ROW_ROUNDING] + scale[COL_ROUNDING] + scale[GAP]
    speck = moved * (share + len(targets.masses) * _MOST_OF_A_UNIT)
    for k in range(len(plan.amounts)):
        if plan.amounts[k] > speck:
            dearest = max(dearest, abs(plan.costs[k]))
        else:
            has_speck = True
    return has_speck, _DEAR * dearest


@inline
def _has_dearer(plan: Plan, most: float) -> bool:
    is_dearer = False
    for cost in plan.costs:
        is_dearer |= abs(cost) > most
    return is_dearer


@subroutine
def _settle(
    plan: Plan, targets: Targets, most: float, links: Int64Table, sums: Float64Table
) -> bool:
    if not _find_roots(plan, targets, links):
        return False
    _start_sums(plan, targets, links, sums)
    count = _sum_from_leaves(plan, targets, most, links, sums)
    for place in range(count - 1, -1, -1):
        vertex = signed(links[_ORDER, place])
        pair = signed(links[_PAIR, vertex])
        if links[_ROOT, vertex] == vertex:
            plan.amounts[pair] = 0.0
            continue
        root = signed(links[_ROOT, _other_end(plan, targets, pair, vertex)])
        links[_ROOT, vertex] = root
        excess = _sum_at(sums, _EXCESS, vertex) - _share_of_imbalance(targets, sums, vertex, root)
        plan.amounts[pair] = excess if vertex < targets.n_rows else -excess
        if not plan.amounts[pair] > 0:
            return False
    return _are_loads_right(plan, targets, sums)


@inline
def _find_roots(plan: Plan, targets: Targets, links: Int64Table) -> bool:
    """Each tree's root is its heaviest free vertex, or else its heaviest. False for a cycle."""
    roots = links[_ROOT]
    for vertex in range(len(targets.masses)):
        roots[vertex], links[_DEGREE, vertex], links[_PAIR, vertex] = vertex, 0, 0
    for pair in range(len(plan.rows)):
        row, col = signed(plan.rows[pair]), targets.n_rows + signed(plan.cols[pair])
        for end in row, col:
            links[_DEGREE, end] += 1
            links[_PAIR, end] ^= pair
        first, second = _root_of(roots, row), _root_of(roots, col)
        if first == second:
            return False
        is_first_better = targets.masses[first] > targets.masses[second]
        if _is_free(targets, first) != _is_free(targets, second):
            is_first_better = _is_free(targets, first)
        roots[first] = roots[second] = first if is_first_better else second
    for vertex in range(len(targets.masses)):
        roots[vertex] = _root_of(roots, vertex)
    return True


@inline
def _root_of(roots: Int64s, vertex: int) -> int:
    while roots[vertex] != vertex:
        roots[vertex] = roots[roots[vertex]]
        vertex = signed(roots[vertex])
    return vertex


@inline
def _start_sums(plan: Plan, targets: Targets, links: Int64Table, sums: Float64Table) -> None:
    """A free vertex aims at the load that it has."""
    if len(targets.is_free):
        _sum_loads(plan, targets, sums)
    for line in range(_LOAD):
        for vertex in range(len(targets.masses)):
            sums[line, vertex] = 0.0
    for vertex in range(len(targets.masses)):
        is_row, root = vertex < targets.n_rows, signed(links[_ROOT, vertex])
        mass = _sum_at(sums, _LOAD, vertex) if _is_free(targets, vertex) else targets.masses[vertex]
        sums[_SUPPLY if is_row else _DEMAND, vertex] = mass
        sums[_EXCESS, vertex] = mass if is_row else -mass
        _add(sums, _TREE_EXCESS, root, sums[_EXCESS, vertex])
        sums[_TREE_ROUNDING, root] += _rounding_below(targets, sums, vertex)


@inline
def _sum_from_leaves(
    plan: Plan, targets: Targets, most: float, links: Int64Table, sums: Float64Table
) -> int:
    """Add each vertex to its parent, or cut it off as a root. Returns how many were listed."""
    count = 0
    for leaf in range(len(targets.masses)):
        vertex = leaf
        while links[_DEGREE, vertex] == 1 and links[_ROOT, vertex] != vertex:
            pair = signed(links[_PAIR, vertex])
            parent = _other_end(plan, targets, pair, vertex)
            links[_ORDER, count], links[_DEGREE, vertex] = vertex, 0
            links[_DEGREE, parent] -= 1
            links[_PAIR, parent] ^= pair
            count += 1
            is_worth_it = _is_worth_a_cut(plan, targets, most, sums, pair, vertex)
            if not (is_worth_it and _cut_if_speck(targets, links, sums, vertex)):
                _add(sums, _EXCESS, parent, sums[_EXCESS, vertex])
                for line in _EXCESS + 1, _SUPPLY, _DEMAND:
                    sums[line, parent] += sums[line, vertex]
            vertex = parent
    return count


@inline
def _is_worth_a_cut(
    plan: Plan, targets: Targets, most: float, sums: Float64Table, pair: int, vertex: int
) -> bool:
    """A cut shifts every load of a piece, so an ordinary pair keeps all but a plain speck.

    A dear pair is never cut, for only its use excuses the covers that it has raised.
    """
    cost = abs(plan.costs[pair])
    if cost > most / _DEAR:
        return cost <= most
    of_row = targets.scale[ROW_ROUNDING] * targets.masses[plan.rows[pair]]
    of_col = targets.scale[COL_ROUNDING] * targets.masses[targets.n_rows + plan.cols[pair]]
    of_floats = FLOAT_ERROR * (sums[_SUPPLY, vertex] + sums[_DEMAND, vertex])
    return abs(_sum_at(sums, _EXCESS, vertex)) <= _PLAIN * (of_row + of_col) + of_floats


@inline
def _cut_if_speck(targets: Targets, links: Int64Table, sums: Float64Table, vertex: int) -> bool:
    excess, rounding = _sum_at(sums, _EXCESS, vertex), _rounding_below(targets, sums, vertex)
    if abs(excess) > rounding:
        return False
    root = signed(links[_ROOT, vertex])
    rest = _sum_at(sums, _TREE_EXCESS, root) - excess
    if abs(rest) > sums[_TREE_ROUNDING, root] - rounding and not _is_free(targets, root):
        return False
    _add(sums, _TREE_EXCESS, root, -excess)
    sums[_TREE_ROUNDING, root] -= rounding
    links[_ROOT, vertex] = vertex
    return True


@inline
def _share_of_imbalance(targets: Targets, sums: Float64Table, vertex: int, root: int) -> float:
    """How much of a piece's excess the masses below a vertex take up. Demands go first."""
    supply, demand = sums[_SUPPLY, root], sums[_DEMAND, root]
    if _is_free(targets, root) or not (supply and demand):
        return 0.0
    excess, most = _sum_at(sums, _EXCESS, root), targets.scale[COL_ROUNDING] * demand
    of_demands = min(max(excess, -most), most)
    share = of_demands * (sums[_DEMAND, vertex] / demand)
    return share + (excess - of_demands) * (sums[_SUPPLY, vertex] / supply)


@subroutine
def _are_loads_right(plan: Plan, targets: Targets, sums: Float64Table) -> bool:
    _sum_loads(plan, targets, sums)
    for vertex in range(len(targets.masses)):
        mass = targets.masses[vertex]
        rounding = targets.scale[ROW_ROUNDING if vertex < targets.n_rows else COL_ROUNDING]
        leeway = mass * (rounding + FLOAT_ERROR) + min(mass / 2, 2 * SMALLEST_FLOAT)
        over = (sums[_LOAD, vertex] - mass) + sums[_LOAD + 1, vertex]
        if not over <= leeway or -over > leeway and not _is_free(targets, vertex):
            return False
    return True


@subroutine
def _sum_loads(plan: Plan, targets: Targets, sums: Float64Table) -> None:
    for vertex in range(len(targets.masses)):
        sums[_LOAD, vertex] = sums[_LOAD + 1, vertex] = 0.0
    for pair in range(len(plan.rows)):
        _add(sums, _LOAD, signed(plan.rows[pair]), plan.amounts[pair])
        _add(sums, _LOAD, targets.n_rows + signed(plan.cols[pair]), plan.amounts[pair])


@inline
def _rounding_below(targets: Targets, sums: Float64Table, vertex: int) -> float:
    of_supply = targets.scale[ROW_ROUNDING] * sums[_SUPPLY, vertex]
    return of_supply + targets.scale[COL_ROUNDING] * sums[_DEMAND, vertex]


@inline
def _other_end(plan: Plan, targets: Targets, pair: int, vertex: int) -> int:
    return signed(plan.rows[pair]) + targets.n_rows + signed(plan.cols[pair]) - vertex


@inline
def _is_free(targets: Targets, vertex: int) -> bool:
    return len(targets.is_free) > 0 and targets.is_free[vertex]


@inline
def _add(sums: Float64Table, line: int, vertex: int, value: float) -> None:
    sums[line, vertex], dropped = two_sum(sums[line, vertex], value)
    sums[line + 1, vertex] += dropped


@inline
def _sum_at(sums: Float64Table, line: int, vertex: int) -> float:
    return sums[line, vertex] + sums[line + 1, vertex]


class Forest(NamedTuple):
    parents: Int64s
    excess: Float64s  # of the vertices below, which the pair to the parent carries
    covers: Float64s
    is_below: Int64s  # scratch


@kernel
def rehang_tails(
    matrix: tuple[int, int], plan: Plan, targets: Targets, tails: Int64s, links: Int64Table,
    sums: Float64Table, covers: Float64s, pairs: Int64Table,
) -> int:  # fmt: skip
    """From a plan without them, fill in all the `pairs`, and mend the covers.

    Returns how many pairs there are, or -1 to decline.
    """
    if not _find_roots(plan, targets, links):
        return -1
    _start_sums(plan, targets, links, sums)
    count = _sum_from_leaves(plan, targets, -1.0, links, sums)
    entries, pivots = borrowed(*matrix), 0
    forest = Forest(links[_ROOT], sums[_EXCESS], covers, links[_DEGREE])
    forest.parents[:] = _NO_PARENT
    for vertex in links[_ORDER][:count]:
        forest.parents[vertex] = _other_end(plan, targets, links[_PAIR, vertex], vertex)
    for tail in tails:
        forest.parents[tail], covers[tail] = _LOOSE, 0.0
    # Then come the trees that a tail had joined, unless they balance by themselves.
    for turn in range(len(tails) + len(covers)):
        top = signed(tails[turn]) if turn < len(tails) else turn - len(tails)
        is_balanced = abs(forest.excess[top]) <= sums[_TREE_ROUNDING, top]
        if turn >= len(tails) and (forest.parents[top] >= 0 or is_balanced):
            continue
        while top >= 0:
            pivots += forest.parents[top] != _LOOSE
            if pivots > _MOST_PIVOTS or not _rehang(entries, forest, top):
                return -1
            top = _find_negative(forest, targets.n_rows)
    count = 0
    for vertex in range(len(covers)):
        parent = signed(forest.parents[vertex])
        if parent >= 0 and forest.excess[vertex]:
            pairs[0, count] = min(vertex, parent)
            pairs[1, count] = max(vertex, parent) - targets.n_rows
            pairs[2, count] = signed(abs(forest.excess[vertex]) / targets.scale[UNIT])
            count += 1
    return count


@inline
def _find_negative(forest: Forest, n_rows: int) -> int:
    """A vertex whose pair to its parent carries less than nothing, or -1."""
    for vertex in range(len(forest.parents)):
        amount = forest.excess[vertex] if vertex < n_rows else -forest.excess[vertex]
        if amount < 0 and forest.parents[vertex] >= 0:
            return vertex
    return -1


@subroutine
def _rehang(entries: Strided, forest: Forest, top: int) -> bool:
    """Hang `top` and the vertices below it by the tightest pair that can carry their excess."""
    parents, excess, n_rows = forest.parents, forest.excess[top], entries.n_rows
    is_by_row = excess > 0 if excess else top < n_rows
    _mark_below(forest, top)
    least, child, parent = np.inf, -1, -1
    for inner in range(n_rows) if is_by_row else range(n_rows, len(parents)):
        if not forest.is_below[inner]:
            continue
        for outer in range(n_rows, len(parents)) if is_by_row else range(n_rows):
            cost = entry(entries, min(inner, outer), max(inner, outer) - n_rows)
            slack = cost + forest.covers[outer] + forest.covers[inner]
            if not cost > -np.inf:
                return False
            if slack < least and not forest.is_below[outer] and parents[outer] != _LOOSE:
                least, child, parent = slack, inner, outer
    if child < 0:
        return False
    for vertex in range(len(parents)):
        if forest.is_below[vertex]:
            forest.covers[vertex] += -least if (vertex < n_rows) == is_by_row else least
    for vertex, change in (signed(parents[top]), -excess), (parent, excess):
        while vertex >= 0:
            forest.excess[vertex] += change
            vertex = signed(parents[vertex])
    # The path from the child up to `top` is turned over.
    carried = excess
    while parent != top:
        above, below = signed(parents[child]), forest.excess[child]
        parents[child], forest.excess[child] = parent, carried
        child, parent, carried = above, child, excess - below
    return True


@inline
def _mark_below(forest: Forest, top: int) -> None:
    forest.is_below[:] = 0
    forest.is_below[top], has_grown = 1, forest.parents[top] != _LOOSE
    while has_grown:
        has_grown = False
        for vertex in range(len(forest.parents)):
            parent = signed(forest.parents[vertex])
            if parent >= 0 and forest.is_below[parent] > forest.is_below[vertex]:
                forest.is_below[vertex], has_grown = 1, True
