"""What each vertex is worth to the optimum."""

from typing import Any

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.graph import Csr, extremes
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.result import Matching
from fastmwbm._engines.marginal_values import dense_row_values, row_values
from fastmwbm._kernels.adjacency import transpose
from fastmwbm._solve.ranking import needed
from fastmwbm._verify import verify


def marginal_values(weights: Any, matching: Matching) -> tuple[np.ndarray, np.ndarray]:
    """For each row and each column, how far the optimum falls without it.

    A row's weight in the matching, less its value, is its VCG price.

    Parameters
    ----------
    weights : array_like or sparse array
        The weights or costs that were solved.
    matching : Matching
        The answer to an "any" problem. Under a `cost_limit`, the values are those of the gain.

    Returns
    -------
    row_values, col_values : ndarray
        Integers if the proof is in integers, and otherwise floats.

    Raises
    ------
    CertificateError
        If the matching is not optimal for these weights.

    Examples
    --------
    >>> from fastmwbm import max_weight_matching
    >>> weights = [[7, 5], [6, 1]]
    >>> [values.tolist() for values in marginal_values(weights, max_weight_matching(weights))]
    [[5, 4], [6, 4]]
    """
    if not isinstance(matching, Matching):
        raise TypeError(f"matching must be a Matching, not {type(matching).__name__}")
    question = matching._question
    if question.cardinality != "any" or question.unweighted:
        raise ValueError(
            'marginal values need the answer to a weighted problem with cardinality="any"'
        )
    graph = as_graph(weights, question.maximize)
    verify(graph, matching)
    limit, sign = question.cost_limit or 0, 1 if question.maximize else -1
    u, v = np.asarray(matching.row_cover), np.asarray(matching.col_cover)
    if not len(matching.rows):
        return u.copy(), v.copy()
    integral = graph.dtype.kind != "f" and isinstance(limit, int) and u.dtype.kind != "f"
    if rest := limit - matching.offset:  # A huge limit's proof leaves this out of every pair.
        u, v = (
            cover.astype(object) + mask.astype(object) * rest
            for cover, mask in zip((u, v), needed(matching), strict=True)
        )
    if integral and limit + max(sign * end for end in extremes(graph)) >= 2**63:
        raise OverflowError("marginal values need gains below 2**63")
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
