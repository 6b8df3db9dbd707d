"""The best matching that keeps a parent's first rows, and gives the next one another column.

Row i has a column of its own, `n_cols + i`, which stands for being unmatched. A path that reaches a
free column goes on from any matched one, which is then freed in its place.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.signatures import (
    Float64s,
    Float64Table,
    Int32s,
    Int32Table,
    Int64s,
    Int64Table,
)
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._kernels.arrays import FREE, SearchTree
from fastmwbm._kernels.heap import drop_first, lift

# The parent of a column that a path frees.
_FREED = -2


class Slacks(NamedTuple):
    """What each choice costs beyond the optimum: infinite where it is not allowed.

    The slacks are float64. Interpreted, the kernels take exact Python numbers too.
    """

    start: Int64s  # one longer than the rows
    col: Int32s  # empty for a dense matrix
    edge: Float64s
    row: Float64s  # of leaving a row unmatched
    exit: Float64s  # of leaving a column unmatched; zero for the rows' own


class Taken(NamedTuple):
    """The matchings so far, one in each line."""

    row_mate: Int32Table
    col_mate: Int32Table
    held: Float64Table  # the slack of each row's choice
    price: Float64Table  # a free column's is minus its exit
    way_in: Float64Table  # by row: the least slack with which a later row can take its column
    cost: Float64s
    lineage: Int64Table  # its parent, and the first row that is not kept


@inline
def column_of(slacks: Slacks, row: int, edge: int) -> int:
    return signed(slacks.col[unsigned(edge)]) if len(slacks.col) else edge - slacks.start[row]


@inline
def ban(taken: Taken, parent: int, root: int, marks: np.ndarray, mark: bool) -> None:
    """Mark the columns that the root has had since the rows before it were fixed."""
    marks[taken.row_mate[parent, root]] = mark
    while parent and taken.lineage[parent, 1] == root:
        parent = taken.lineage[parent, 0]
        marks[taken.row_mate[parent, root]] = mark


@subroutine
def search(
    slacks: Slacks, taken: Taken, tree: SearchTree, via: np.ndarray, banned: np.ndarray,
    parent: int, root: int, horizon: float, effort: int,
) -> tuple[float, bool, int, int, int]:  # fmt: skip
    """Dijkstra's algorithm from the root to its old column.

    It breaks off once it is past the horizon and has worked for `effort`. Returns the distance, or
    a lower bound; whether it is exact; how many columns were settled; how many are still in the
    heap; and the work done.
    """
    price, col_mate, held = taken.price[parent], taken.col_mate[parent], taken.held[parent]
    target, n_cols = signed(taken.row_mate[parent, root]), len(slacks.exit) - len(slacks.row)
    row, n_heap, n_settled, has_exit, work = root, signed(0), 0, False, 0
    radius = taken.cost[0]  # A zero, in the arithmetic of the slacks.
    way_in = taken.way_in[parent, root]  # From any other column, a path has this much to go.
    while True:
        if row != FREE:
            work += 16 + slacks.start[row + 1] - slacks.start[row]
            level = radius - held[row] - price[taken.row_mate[parent, row]]
            for edge in range(slacks.start[row], slacks.start[row + 1] + 1):
                is_own = edge == slacks.start[row + 1]
                col = n_cols + row if is_own else column_of(slacks, row, edge)
                slack = slacks.row[row] if is_own else slacks.edge[unsigned(edge)]
                at = unsigned(col)
                distance = max(level + price[at] + slack, radius)
                is_nearer = distance < min(tree.distance[at], tree.distance[target])
                if is_nearer and not (0 <= col_mate[at] < root or row == root and banned[at]):
                    n_heap, via[at] = _reach(tree, n_heap, col, row, distance), slack
        elif not has_exit:
            has_exit = True
            work += 4 * (len(slacks.row) - root)
            for other in range(root, len(slacks.row)):
                col = signed(taken.row_mate[parent, other])
                distance = max(radius + (slacks.exit[col] + price[col]), radius)
                if distance < min(tree.distance[col], tree.distance[target]):
                    n_heap = _reach(tree, n_heap, col, signed(_FREED), distance)
        if not n_heap:
            return np.inf, True, n_settled, n_heap, work
        least = tree.keys[1] + way_in
        if least >= tree.distance[target]:
            return tree.distance[target], True, n_settled, n_heap, work
        if least > horizon and work >= effort:
            return least, False, n_settled, n_heap, work
        radius, tree.settled[n_settled] = tree.keys[1], tree.items[1]
        row = signed(col_mate[tree.items[1]])
        drop_first(tree, n_heap)
        n_heap, n_settled = n_heap - 1, n_settled + 1


@inline
def _reach(tree: SearchTree, n_heap: int, col: int, parent: int, distance: float) -> int:
    is_new = tree.distance[unsigned(col)] == np.inf
    tree.distance[unsigned(col)], tree.parent[unsigned(col)] = distance, parent
    lift(tree, n_heap + 1 if is_new else signed(tree.slot[unsigned(col)]), distance, col)
    return n_heap + is_new


@inline
def adopt(
    taken: Taken, tree: SearchTree, via: np.ndarray, child: int, reach: float, n_settled: int
) -> None:
    """Fill the child's line from its parent's, and from the search that has just ended."""
    parent, root = taken.lineage[child, 0], taken.lineage[child, 1]
    row_mate, col_mate, price = taken.row_mate[child], taken.col_mate[child], taken.price[child]
    for row in range(len(row_mate)):
        row_mate[row], taken.held[child, row] = taken.row_mate[parent, row], taken.held[parent, row]
    # The search settled every column within `radius`. The rest, but for its target, move as one.
    radius = reach - taken.way_in[parent, root]
    radius = max(radius, tree.distance[tree.settled[n_settled - 1]] if n_settled else radius)
    exit_col, exit_distance = FREE, radius
    for k in range(n_settled - 1, -1, -1):
        if taken.col_mate[parent, tree.settled[k]] == FREE:
            exit_col, exit_distance = signed(tree.settled[k]), tree.distance[tree.settled[k]]
    # All free columns are as near as the nearest, and keep their prices. The others move.
    for col in range(len(price)):
        col_mate[col] = taken.col_mate[parent, col]
        price[col] = taken.price[parent, col]
        if col_mate[col] != FREE:
            distance = reach if col == row_mate[root] else min(tree.distance[col], radius)
            price[col] += exit_distance - distance
    col, row = signed(row_mate[root]), FREE
    while row != root:
        row = signed(tree.parent[col])
        if row == _FREED:
            col_mate[col], col = FREE, exit_col
        else:
            col_mate[col], taken.held[child, row] = row, via[col]
            col, row_mate[row] = signed(row_mate[row]), col


@inline
def clear(tree: SearchTree, n_settled: int, n_heap: int) -> None:
    for k in range(n_settled):
        tree.distance[tree.settled[k]] = np.inf
    for k in range(1, n_heap + 1):
        tree.distance[tree.items[k]] = np.inf
