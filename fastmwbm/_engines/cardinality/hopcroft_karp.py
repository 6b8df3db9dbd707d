"""Hopcroft and Karp (1973), "An n^(5/2) algorithm for maximum matchings in bipartite graphs".

A phase lays out the layers forwards from the free rows, and walks them backwards from the free
columns, where dead ends are rare. The paper's layers stop at the first free column. Ours go on, so
one of the O(sqrt(V)) phases finds disjoint paths of many lengths.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Int32s, Int64s, UInt32s
from fastmwbm._core.jit.simd import prefetch
from fastmwbm._core.progress import Report
from fastmwbm._kernels.pattern import Neighbours, Pattern, as_adjacency, col_mates_of

# `Search.tally` counts the free rows, the reached columns, the free ones among them, and the pairs.
ROOTS, COLS, ENDS, PAIRS = range(4)
# How many rows ahead of the scan their edges are fetched.
_AHEAD = 8


class Search(NamedTuple):
    """A matching and the layers of the latest phase. A phase costs only what it reaches."""

    row_mate: Int32s
    col_mate: Int32s
    rows: UInt32s  # the reached rows by layer, from the ROOTS free ones
    cols: UInt32s  # the COLS reached columns
    ends: UInt32s  # the ENDS free columns among them
    reached: Bools  # whether a column is in `cols`
    used: Bools  # whether a path has been tried through a row
    # A reached column's edges to the layer before it, as a list that ends in -1.
    first_link: Int32s
    next_link: Int32s
    link_row: UInt32s
    path: UInt32s
    tally: Int64s


def new_search(graph: Neighbours, row_mate: np.ndarray) -> Search:
    """A search with no roots yet. Lists have a spare entry, for appending without a branch."""
    (n_rows, n_cols), n_edges = graph.shape, len(graph.cols)
    tally = np.zeros(4, np.int64)
    tally[PAIRS] = np.count_nonzero(row_mate >= 0)
    return Search(
        row_mate=row_mate,
        col_mate=col_mates_of(row_mate, n_cols),
        rows=np.empty(n_rows + 1, np.uint32),
        cols=np.empty(n_cols + 1, np.uint32),
        ends=np.empty(n_cols + 1, np.uint32),
        reached=np.zeros(n_cols, bool),
        used=np.zeros(n_rows, bool),
        first_link=np.empty(n_cols, np.int32),
        next_link=np.empty(n_edges + 1, np.int32),
        link_row=np.empty(n_edges + 1, np.uint32),
        path=np.empty(n_cols, np.uint32),
        tally=tally,
    )


def enlarge(pattern: Pattern, row_mate: np.ndarray, report: Report) -> np.ndarray:
    graph = as_adjacency(pattern)
    search = new_search(graph, row_mate)
    first_fit(graph, search)
    while run_phases(graph, search, SLICE) < 0:
        report(search.tally[PAIRS], min(graph.shape))
    return search.reached


@kernel
def first_fit(graph: Neighbours, search: Search) -> None:
    """Give each free row its first free column, and make roots of those that find none."""
    roots = 0
    for row in range(len(search.row_mate)):
        if search.row_mate[row] >= 0 or graph.begin[row] == graph.end[row]:
            continue
        for edge in range(graph.begin[row], graph.end[row]):
            col = graph.cols[edge]
            if search.col_mate[col] < 0:
                search.row_mate[row], search.col_mate[col] = col, row
                search.tally[PAIRS] += 1
                break
        else:
            search.rows[roots] = row
            roots += 1
    search.tally[ROOTS] = roots


@kernel
def run_phases(graph: Neighbours, search: Search, budget: int) -> int:
    """Augment from the roots. Return the unspent budget, or -1 if there is more to do."""
    while budget > 0:
        budget -= _lay_out_layers(graph, search)
        if search.tally[ENDS] == 0:
            return budget if budget > 0 else 0
        _augment(search)
    return -1


@subroutine
def _lay_out_layers(graph: Neighbours, search: Search) -> int:
    """Search breadth first until there is a free column for each root. Return the work done."""
    rows, cols, reached, tally = search.rows, search.cols, search.reached, search.tally
    for k in range(tally[COLS]):
        reached[cols[k]] = False
    done = n_cols = n_ends = n_links = work = 0
    n_rows = tally[ROOTS]
    while done < n_rows and n_ends < tally[ROOTS]:
        old_links, old_cols = n_links, n_cols
        for k in range(done, n_rows):
            if k + _AHEAD < n_rows:
                prefetch(graph.cols, graph.begin[rows[k + _AHEAD]])
            row = rows[k]
            search.used[row] = False
            work += 1 + np.int64(graph.end[row]) - graph.begin[row]
            for edge in range(graph.begin[row], graph.end[row]):
                col = graph.cols[edge]
                search.link_row[np.uint32(n_links)] = row
                search.next_link[np.uint32(n_links)] = col  # until the next loop chains it
                n_links += not reached[col]
        done = n_rows
        for link in range(old_links, n_links):
            col = np.uint32(search.next_link[link])
            is_new = 0 if reached[col] else 1
            search.next_link[link] = search.first_link[col] | -is_new  # -1 ends a new list.
            search.first_link[col] = link
            reached[col] = True
            cols[n_cols] = col
            n_cols += is_new
        for k in range(old_cols, n_cols):
            mate = search.col_mate[cols[k]]
            rows[n_rows], search.ends[n_ends] = mate, cols[k]
            n_rows += mate >= 0
            n_ends += mate < 0
    tally[COLS], tally[ENDS] = n_cols, n_ends
    return work + 1


@subroutine
def _augment(search: Search) -> None:
    """Flip a maximal set of disjoint paths through the layers, and drop the matched roots."""
    path, first_link, row_mate = search.path, search.first_link, search.row_mate
    for k in range(search.tally[ENDS]):
        path[0], depth = search.ends[k], 0
        while depth >= 0:
            link = first_link[path[depth]]
            if link < 0:
                depth -= 1
                continue
            first_link[path[depth]] = search.next_link[link]
            row = np.int32(search.link_row[link])
            if search.used[row]:
                continue
            search.used[row] = True
            if row_mate[row] >= 0:
                depth += 1
                path[depth] = row_mate[row]
                continue
            search.tally[PAIRS] += 1
            while depth >= 0:
                col = path[depth]
                row_mate[row] = col
                search.col_mate[col], row = row, search.col_mate[col]
                depth -= 1
    roots = 0
    for k in range(search.tally[ROOTS]):
        search.rows[roots] = search.rows[k]
        roots += row_mate[search.rows[k]] < 0
    search.tally[ROOTS] = roots
