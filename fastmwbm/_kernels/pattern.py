"""An unweighted graph, as lists of neighbours or as a boolean matrix."""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr, check_entries, check_shape, csr_of
from fastmwbm._core.inputs.matrix import as_graph, is_sparse
from fastmwbm._core.inputs.sparse import checked_compressed
from fastmwbm._core.jit.signatures import UInt32s

# The largest adjacency matrix that is built from lists: 2 GiB.
MAX_BITS = 2**34


class Neighbours(NamedTuple):
    """Row i's neighbours are `cols[begin[i] : end[i]]`, in any order and perhaps repeated.

    Unsigned indices spare kernels the test for a negative one.
    """

    begin: UInt32s
    end: UInt32s
    cols: UInt32s
    shape: tuple[int, int]


Pattern = Neighbours | np.ndarray


def adjacency_of(indptr: np.ndarray, indices: np.ndarray, shape: tuple[int, int]) -> Neighbours:
    """A view of checked CSR arrays."""
    bounds, cols = (np.require(a, np.int32, ["C", "A"]).view(np.uint32) for a in (indptr, indices))
    return Neighbours(bounds[:-1], bounds[1:], cols, shape)


def as_adjacency(pattern: Pattern) -> Neighbours:
    if isinstance(pattern, Neighbours):
        return pattern
    graph = csr_of(pattern, pattern)
    return adjacency_of(graph.indptr, graph.indices, graph.shape)


def as_pattern(graph: Any) -> Pattern:
    """Check the input of `max_cardinality_matching`, and keep only where its edges are."""
    kind = graph.dtype.kind if is_sparse(graph) and graph.format == "csr" else None
    if kind in ("b", "i", "u") or (kind == "f" and np.isfinite(graph.data).all()):
        check_shape(graph.shape)  # Sorting and widening the entries would cost more than the solve.
        shape = int(graph.shape[0]), int(graph.shape[1])
        return adjacency_of(*checked_compressed(graph, shape, "column"), shape)
    checked = as_graph(graph, None)
    if isinstance(checked, Csr):
        stored = is_sparse(graph) or graph is checked
        edges = checked if stored else checked.where(checked.data != 0)
        return adjacency_of(edges.indptr, edges.indices, edges.shape)
    if checked.dtype.kind != "f":
        return checked.astype(bool, copy=False)
    if not (finite := np.isfinite(checked)).all():
        check_entries(checked, None)
    return np.logical_and(finite, checked != 0, out=finite)


def col_mates_of(row_mate: np.ndarray, n_cols: int) -> np.ndarray:
    col_mate = np.full(n_cols + 1, -1, np.int32)  # Free rows write to the spare entry.
    col_mate[row_mate] = np.arange(len(row_mate), dtype=np.int32)
    return col_mate[:-1]
