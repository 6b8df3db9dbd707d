"""Turn a list of edges, in which a pair may come twice, into a graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr

from .sparse import from_triplets

Repeated = Callable[[int, int], Exception]


class Edges(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray
    allowed: np.ndarray  # False for a forbidden pair, whose weight means nothing

    def take(self, which: np.ndarray | slice) -> "Edges":
        return Edges(*(array[which] for array in self))


def edge_graph(
    edges: Edges, shape: tuple[int, int], duplicates: str, maximize: bool | None, repeated: Repeated
) -> Csr:
    """The graph of the allowed edges. `repeated(first, again)` is the error for a repeat."""
    if edges.allowed.all():  # The quick way adds repeats up, so it serves only if none matters.
        graph = from_triplets(*edges[:3], shape, strict=duplicates == "sum")
        if duplicates == "sum" or len(graph.data) == len(edges.rows):
            return graph
    keys = edges.rows.astype(np.int64) * shape[1] + edges.cols
    _, firsts, pair = np.unique(keys, return_index=True, return_inverse=True)
    if duplicates == "error" and len(firsts) < len(keys):
        again = int(np.argmax(firsts[pair] != np.arange(len(keys), dtype=np.int64)))
        raise repeated(int(firsts[pair[again]]), again)
    if duplicates == "best":
        ranked = np.argsort(edges.weights)[:: -1 if maximize else 1]
        ranked = ranked[edges.allowed[ranked]]
        kept = ranked[np.unique(pair[ranked], return_index=True)[1]]
    else:  # A sum with a forbidden term is forbidden.
        kept = ~np.isin(pair, pair[~edges.allowed])
    return from_triplets(*edges.take(kept)[:3], shape)
