"""Long steps that cost what they touch: the alternating forest is kept from round to round.

A tree grows in G_h from each free row. König's cover is the forest's columns and the rows outside
it, whichever maximum matching is held. A covered vertex rises as H1 falls, so it stores its cover
plus H1, and a step changes H1 alone. So an edge's weight exceeds what its two ends store only if
the cover does not touch it, and the excess is then its weight in the working graph.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import SLICE, generic, inline, subroutine
from fastmwbm._core.jit.signatures import Bools, Int32s, Int64s
from fastmwbm._core.jit.simd import signed
from fastmwbm._core.progress import Report
from fastmwbm._kernels.arrays import SearchTree, flip_path, new_tree
from fastmwbm._kernels.heap import drop_first, lift
from fastmwbm._kernels.pattern import Neighbours, adjacency_of

# Entries of `Forest.tally`: H1, the heap's size, rows queued at the start, pairs, and edges read.
_TOP, _QUEUED, _PLANTED, _PAIRS, _ROUND_WORK = range(5)
# Passes over the graph in one round, after which its ties are better matched by Hopcroft-Karp.
_MOST_PASSES = 4


class ForestSide(NamedTuple):
    """The rows or the columns."""

    edges: Neighbours
    weights: Int64s
    cover: Int64s  # plus H1, while the vertex is covered
    mate: Int32s


class Forest(NamedTuple):
    """A column waits in the heap with its heaviest uncovered edge, from the row `heap.parent`.

    `heap.distance` is minus what is left of that edge, and 0 outside the heap. If the row has been
    covered since, it is only a bound, and the column is read again when it comes first.
    A free row waits there too, as item `n_cols + row`, until H1 comes down to its heaviest edge.
    """

    heap: SearchTree
    parent_cover: Int64s  # by column: what its parent stored when the edge was queued
    reached: Bools  # whether a column is in the forest
    root: Int32s  # by row in the forest
    # A tree's columns, as a list that starts at its root and ends in -1.
    first_col: Int32s
    next_col: Int32s
    tally: Int64s


def side_of(graph: Csr, cover: np.ndarray, mate: np.ndarray) -> ForestSide:
    edges = adjacency_of(graph.indptr, graph.indices, graph.shape)
    return ForestSide(edges, graph.data, cover, mate)


def grow_forest(rows: ForestSide, cols: ForestSide, top: int, report: Report) -> int:
    """Take rounds from H1 = `top` until one proves costly, and return H1.

    The sides hold plain covers before and after, and a matching within G_h.
    """
    shape, matched = rows.edges.shape, rows.mate >= 0
    rows.cover[matched] += top
    forest = _new_forest(*shape, top, int(matched.sum()))
    most_work = int(_MOST_PASSES * (len(rows.weights) + sum(shape)))
    while forest.tally[_TOP] > 0 and forest.tally[_ROUND_WORK] <= most_work:
        _take_rounds(forest, rows, cols, most_work, SLICE)
        report(forest.tally[_PAIRS], min(shape))
    top = int(forest.tally[_TOP])
    cols.cover[forest.reached] -= top
    rows.cover[(rows.mate >= 0) & ~forest.reached[rows.mate]] -= top
    return top


def _new_forest(n_rows: int, n_cols: int, top: int, pairs: int) -> Forest:
    distance, keys = np.zeros(n_cols, np.int64), np.empty(n_rows + n_cols + 1, np.int64)
    return Forest(
        heap=new_tree(max(n_rows, n_cols))._replace(distance=distance, keys=keys),
        parent_cover=np.empty(n_cols, np.int64),
        reached=np.zeros(n_cols, bool),
        root=np.arange(n_rows, dtype=np.int32),
        first_col=np.full(n_rows, -1, np.int32),
        next_col=np.empty(n_cols, np.int32),
        tally=np.array([top, 0, 0, pairs, 0], np.int64),
    )


@generic({"length": "i8"})
def _take_rounds(
    forest: Forest, rows: ForestSide, cols: ForestSide, most_work: int, budget: int
) -> None:
    """Grow the forest until no edge is left, a round passes `most_work` or the budget is spent."""
    tally = forest.tally
    while budget > 0 and tally[_PLANTED] < len(rows.mate):
        budget -= _queue_root(forest, rows, cols, tally[_PLANTED])
        tally[_PLANTED] += 1
    while budget > 0 and tally[_ROUND_WORK] <= most_work:
        if tally[_QUEUED] == 0:
            tally[_TOP] = 0
            return
        work = _follow_heaviest(forest, rows, cols)
        tally[_ROUND_WORK] += work
        budget -= work


@subroutine
def _follow_heaviest(forest: Forest, rows: ForestSide, cols: ForestSide) -> int:
    """Take the first column from the heap into its parent's tree. Return the work done."""
    heap, tally = forest.heap, forest.tally
    col, left = signed(heap.items[1]), -heap.keys[1]
    drop_first(heap, tally[_QUEUED])
    tally[_QUEUED] -= 1
    if col >= len(cols.mate):
        return _admit(forest, rows, cols, col - len(cols.mate), left)
    heap.distance[col] = 0
    if rows.cover[heap.parent[col]] != forest.parent_cover[col]:
        return _read_col(forest, rows, cols, col)
    _step_down(tally, left)
    root, row = forest.root[heap.parent[col]], cols.mate[col]
    forest.next_col[col], forest.first_col[root] = forest.first_col[root], col
    forest.reached[col] = True
    cols.cover[col] += left
    if row < 0:
        flip_path(rows.mate, cols.mate, heap.parent, col)
        tally[_PAIRS] += 1
        return _dissolve(forest, rows, cols, root)
    forest.root[row] = root
    rows.cover[row] -= left
    return _read_row(forest, rows, cols, row)


@inline
def _step_down(tally: np.ndarray, left: int) -> None:
    """Given the heaviest edge that the cover leaves. If it is not in G_h, this is the long step."""
    if left < tally[_TOP]:
        tally[_TOP], tally[_ROUND_WORK] = left, 0


@inline
def _queue_root(forest: Forest, rows: ForestSide, cols: ForestSide, row: int) -> int:
    """Let a free row wait with its heaviest edge. Return the work done."""
    edges, left = rows.edges, 0
    if rows.mate[row] >= 0:
        return 1
    for edge in range(edges.begin[row], edges.end[row]):
        left = max(left, rows.weights[edge] - cols.cover[edges.cols[edge]])
    if left > 0:
        forest.tally[_QUEUED] += 1
        lift(forest.heap, forest.tally[_QUEUED], -left, len(cols.mate) + row)
    return 1 + np.int64(edges.end[row]) - edges.begin[row]


@inline
def _admit(forest: Forest, rows: ForestSide, cols: ForestSide, row: int, left: int) -> int:
    """Match a row that has waited by an edge of weight `left`, or read it. Return the work done."""
    edges = rows.edges
    if rows.mate[row] >= 0:  # A column that was read again has found it first.
        return 1
    if forest.first_col[row] < 0:
        for edge in range(edges.begin[row], edges.end[row]):
            col = edges.cols[edge]
            if rows.weights[edge] == left and cols.mate[col] < 0:
                _step_down(forest.tally, left)
                rows.mate[row], cols.mate[col], rows.cover[row] = col, row, left
                forest.tally[_PAIRS] += 1
                return 1 + np.int64(edge) - edges.begin[row]
    return _read_row(forest, rows, cols, row)


@subroutine
def _dissolve(forest: Forest, rows: ForestSide, cols: ForestSide, root: int) -> int:
    """Move the cover of a tree whose root is matched from its columns to its rows."""
    top, col, work = forest.tally[_TOP], forest.first_col[root], 0
    while col >= 0:
        forest.reached[col] = False
        cols.cover[col] -= top
        rows.cover[cols.mate[col]] += top
        col = forest.next_col[col]
    col = forest.first_col[root]
    while col >= 0:
        work += _read_col(forest, rows, cols, signed(col))
        col = forest.next_col[col]
    return work


@subroutine
def _read_row(forest: Forest, rows: ForestSide, cols: ForestSide, row: int) -> int:
    """Queue the edges of a row that has joined the forest. Return the work done."""
    edges = rows.edges
    for edge in range(edges.begin[row], edges.end[row]):
        col, offer = edges.cols[edge], rows.weights[edge] - rows.cover[row]
        # Weight less both covers could overflow.
        if offer > cols.cover[col] - forest.heap.distance[col]:
            _queue(forest, rows, row, col, offer - cols.cover[col])
    return 1 + np.int64(edges.end[row]) - edges.begin[row]


@subroutine
def _read_col(forest: Forest, rows: ForestSide, cols: ForestSide, col: int) -> int:
    """Queue a column that is in neither the forest nor the heap. Return the work done."""
    edges, best, parent = cols.edges, cols.cover[col], -1
    for edge in range(edges.begin[col], edges.end[col]):
        row = edges.cols[edge]
        offer = cols.weights[edge] - rows.cover[row]
        if offer > best:
            best, parent = offer, signed(row)
    if parent >= 0:
        _queue(forest, rows, parent, col, best - cols.cover[col])
    return 1 + np.int64(edges.end[col]) - edges.begin[col]


@inline
def _queue(forest: Forest, rows: ForestSide, row: int, col: int, left: int) -> None:
    heap = forest.heap
    if heap.distance[col] == 0:
        forest.tally[_QUEUED] += 1
        heap.slot[col] = forest.tally[_QUEUED]
    heap.distance[col], heap.parent[col] = -left, row
    forest.parent_cover[col] = rows.cover[row]
    lift(heap, signed(heap.slot[col]), -left, col)
