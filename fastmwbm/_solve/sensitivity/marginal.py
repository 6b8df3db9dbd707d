"""How far the optimum falls without each vertex."""

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.graph import Csr, Graph, extremes
from fastmwbm._core.prices import net_graph
from fastmwbm._core.result import Matching
from fastmwbm._engines.marginal_values import dense_row_values, row_values
from fastmwbm._kernels.adjacency import transpose

from .ranking import needed


def values_of(graph: Graph, matching: Matching) -> tuple[np.ndarray, np.ndarray] | None:
    """For a proved answer to an "any" problem whose gains fit in 64 bits, and otherwise None.

    `changes.values_of_room` serves every answer, but lists all the edges, and takes longer.
    """
    question = matching._question
    if question.cardinality != "any":
        return None
    if question.has_prices():
        graph, question = net_graph(graph, question.cost_limit), question._replace(cost_limit=0)
    limit, sign = question.cost_limit or 0, 1 if question.maximize else -1
    u, v = np.asarray(matching.row_cover), np.asarray(matching.col_cover)
    if not len(matching.rows):
        return u.copy(), v.copy()
    integral = graph.dtype.kind != "f" and isinstance(limit, int) and u.dtype.kind != "f"
    if rest := limit - matching.offset:  # A huge limit's proof leaves this out of every pair.
        u, v = (
            cover.astype(object) + mask.astype(object) * rest
            for cover, mask in zip((u, v), needed(matching._konig, graph.shape), strict=True)
        )
    if integral and limit + max(sign * end for end in extremes(graph)) >= 2**63:
        return None
    dtype = np.dtype(np.int64 if integral else np.float64)
    u, v = u.astype(dtype), v.astype(dtype)

    def gains(entries: np.ndarray) -> np.ndarray:
        """Integers may wrap around on the way, but each gain fits."""
        words = entries % 2**64 if entries.dtype == object else entries
        words = words.astype(np.uint64 if words.dtype == object else dtype).astype(dtype)
        base = np.array(limit % 2**64, np.uint64).astype(dtype) if integral else float(limit)
        return np.where(gainful(entries, sign, -limit), base + sign * words, 0)

    mates = matching.row_mates, matching.col_mates
    if not isinstance(graph, Csr):
        by_row = dense_row_values(lambda row: gains(graph[row]), u, v, mates)
        return by_row, dense_row_values(lambda col: gains(graph[:, col]), v, u, mates[::-1])
    edges = graph._replace(data=gains(graph.data))
    edges = edges.where(edges.data > 0)
    turned = transpose(edges)
    assert isinstance(turned, Csr)
    return row_values(edges, u, v, mates), row_values(turned, v, u, mates[::-1])
