"""The paper's working graph, and the reduction that turns G into G_h^Δ.

Vertices are numbered rows first, then columns. A round costs O(log E) for each edge it touches.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import kernel, subroutine
from fastmwbm._core.jit.signatures import Int8s, Int32s, Int64s, Int64Table
from fastmwbm._engines.cardinality.hopcroft_karp import PAIRS, ROOTS, Search
from fastmwbm._kernels.pattern import Neighbours

from .steps import LONG, UNIT

# Entries of `Residual.tally`: the largest weight, and the lengths of three lists.
H1, HEAVY, TOUCHED, ROUNDS = range(4)


class Residual(NamedTuple):
    row: Int32s
    col: Int32s
    weight: Int64s  # what is left of each edge; it is active while that is positive
    # A vertex's active edges are among incident[start[vertex] : stop[vertex]].
    incident: Int32s
    start: Int64s
    stop: Int64s
    # A tournament: heap[E + edge] is the edge's weight, or 0 while it is in G_h, and heap[k] is
    # the larger of heap[2k] and heap[2k + 1]. So heap[1] is H2.
    heap: Int64s
    heavy_rows: Int32s  # the HEAVY rows that have an edge in G_h
    touched: Int32s  # the TOUCHED edges at this round's cover
    hits: Int8s  # how many ends of an edge are in this round's cover
    cover: Int64s  # the sum of h * C_h so far
    tally: Int64s


def new_residual(graph: Csr) -> tuple[Residual, Neighbours]:
    """The working graph, and a G_h that is still empty."""
    (n_rows, n_cols), n_edges = graph.shape, len(graph.data)
    degrees = np.append(np.diff(graph.indptr), np.bincount(graph.indices, minlength=n_cols))
    start = degrees.cumsum(dtype=np.int64) - degrees
    residual = Residual(
        row=graph.edge_rows(),
        col=graph.indices.copy(),
        weight=graph.data.copy(),
        incident=np.empty(2 * n_edges, np.int32),
        start=start,
        stop=start.copy(),
        heap=np.zeros(2 * n_edges + 2, np.int64),
        heavy_rows=np.empty(n_rows, np.int32),
        touched=np.empty(n_edges, np.int32),
        hits=np.zeros(n_edges, np.int8),
        cover=np.zeros(n_rows + n_cols, np.int64),
        tally=np.zeros(4, np.int64),
    )
    _fill(residual)
    begin = graph.indptr[:-1].astype(np.uint32)
    return residual, Neighbours(begin, begin.copy(), np.empty(n_edges, np.uint32), graph.shape)


@kernel
def _fill(residual: Residual) -> None:
    heap, n_edges = residual.heap, len(residual.weight)
    for edge in range(n_edges):
        heap[n_edges + edge] = residual.weight[edge]
        for side in range(2):
            vertex = len(residual.heavy_rows) + residual.col[edge] if side else residual.row[edge]
            residual.incident[residual.stop[vertex]] = edge
            residual.stop[vertex] += 1
    for node in range(n_edges - 1, 0, -1):
        heap[node] = max(heap[2 * node], heap[2 * node + 1])
    residual.tally[H1] = heap[1]


@subroutine
def _set_key(heap: np.ndarray, node: int, key: int) -> None:
    while node > 0 and heap[node] != key:
        heap[node] = key
        key = max(key, heap[node ^ 1])
        node >>= 1


@kernel
def form_heaviest(residual: Residual, g_h: Neighbours, search: Search) -> None:
    """Move the edges of weight H1 from the heap to G_h, and make roots of its free rows."""
    heap, tally, n_edges = residual.heap, residual.tally, len(residual.weight)
    for k in range(tally[HEAVY]):
        g_h.end[residual.heavy_rows[k]] = g_h.begin[residual.heavy_rows[k]]
    tally[HEAVY] = search.tally[ROOTS] = 0
    node = 1
    while heap[1] == tally[H1] > 0:  # One walk through the subtrees that hold H1.
        while node < n_edges and heap[node] == tally[H1]:
            node *= 2
        if heap[node] == tally[H1]:
            heap[node], row = 0, residual.row[node - n_edges]
            if g_h.end[row] == g_h.begin[row]:
                residual.heavy_rows[tally[HEAVY]] = row
                tally[HEAVY] += 1
                if search.row_mate[row] < 0:
                    search.rows[search.tally[ROOTS]] = row
                    search.tally[ROOTS] += 1
            g_h.cols[g_h.end[row]] = residual.col[node - n_edges]
            g_h.end[row] += 1
        while node & 1 and node > 1:
            node >>= 1
            heap[node] = max(heap[2 * node], heap[2 * node + 1])
        node += 1


@subroutine
def _cover_vertex(residual: Residual, search: Search, k: int) -> int:
    """The vertex that G_h's k-th row gives to the König cover C_h, or -1 if the row is free."""
    row = residual.heavy_rows[k]
    mate = search.row_mate[row]
    if mate < 0:
        return -1
    return len(search.row_mate) + mate if search.reached[mate] else row


@subroutine
def _touch(residual: Residual, vertex: int) -> None:
    """Add the vertex's active edges to the touched ones, and forget its inactive ones."""
    kept = residual.start[vertex]
    for k in range(kept, residual.stop[vertex]):
        edge = residual.incident[k]
        if residual.weight[edge] > 0:
            residual.incident[kept] = edge
            kept += 1
            residual.hits[edge] += 1
            if residual.hits[edge] == 1:
                residual.touched[residual.tally[TOUCHED]] = edge
                residual.tally[TOUCHED] += 1
    residual.stop[vertex] = kept


@kernel
def reduce(residual: Residual, search: Search, step: int, record: Int64Table) -> int:
    """Given mm(G_h), choose h and form G_h^Δ. Record the round, and return its l_i.

    The matching is kept: C_h covers each of its edges once, so they are heaviest again.
    """
    heap, tally, n_edges = residual.heap, residual.tally, len(residual.weight)
    tally[TOUCHED] = 0
    for k in range(tally[HEAVY]):
        vertex = _cover_vertex(residual, search, k)
        if vertex >= 0:
            _touch(residual, vertex)
    count = tally[TOUCHED]
    if step == LONG:  # Leave in the heap only what the cover does not touch.
        for k in range(count):
            _set_key(heap, n_edges + residual.touched[k], 0)
    h = 1 if step == UNIT else tally[H1] - heap[1]

    for k in range(tally[HEAVY]):
        vertex = _cover_vertex(residual, search, k)
        if vertex >= 0:
            residual.cover[vertex] += h
    for k in range(count):
        edge = residual.touched[k]
        for _ in range(residual.hits[edge]):
            residual.weight[edge] -= min(h, residual.weight[edge])
        residual.hits[edge] = 0
        _set_key(heap, n_edges + edge, residual.weight[edge])
    tally[H1] -= h

    column = tally[ROUNDS]
    record[0, column], record[1, column], record[2, column] = h, search.tally[PAIRS], count
    tally[ROUNDS] += 1
    return count
