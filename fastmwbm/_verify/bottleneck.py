"""The two claims that a bottleneck adds to a proof, and the edges that the rest of it is about."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr, Graph, check_entries, csr_of
from fastmwbm._core.result import BottleneckMatching

from .claims import check_masks, forbid, plain, require


def check_bottleneck(graph: Graph, matching: BottleneckMatching) -> Graph:
    """Check that no matching is larger, and that none as large has a better worst pair.

    Returns the edges that are no worse than the bottleneck.
    """
    maximize, worst = matching._question.maximize, plain(matching.bottleneck)
    if not isinstance(graph, Csr):
        check_entries(graph, maximize)
        graph = csr_of(graph, np.isfinite(graph))
    if matching._konig is not None:
        _check_covers(graph, matching._konig, np.True_, "König cover")
    if not len(matching.rows):
        return graph
    require(isinstance(worst, numbers.Real) and worst == worst, f"the bottleneck is {worst!r}")
    entries = graph.data
    if isinstance(worst, float) != (graph.dtype.kind == "f"):
        entries = entries.astype(object)  # Python compares integers with floats exactly.
    better = np.asarray(entries > worst if maximize else entries < worst, bool)
    name = "cover of the edges better than the bottleneck"
    size = _check_covers(graph, matching._better_cover, better, name)
    require(size < len(matching.rows), "nothing proves that the worst pair cannot be better")
    return graph.where(better | np.asarray(entries == worst, bool))


def _check_covers(graph: Csr, cover: Any, edges: Any, name: str) -> int:
    """Check that the cover touches each of the edges that a mask marks, and return its size."""
    check_masks(name, cover or (), graph.shape)
    in_rows, in_cols = map(np.asarray, cover)
    rows, cols = graph.edge_rows(), graph.indices
    missed = edges & ~in_rows[rows] & ~in_cols[cols]
    forbid(missed, f"the {name} misses edge ({{}}, {{}})", rows, cols)
    return int(np.count_nonzero(in_rows) + np.count_nonzero(in_cols))
