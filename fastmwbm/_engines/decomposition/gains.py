"""From a problem to the positive integer weights that the theorem is about, and back."""

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.graph import Csr, Graph, check_entries, csr_of, entries_at
from fastmwbm._core.result import Matching, Question, total

_REMEDY = 'use max_weight_matching or min_cost_matching with method="shortest-path"'


def gaining_edges(graph: Graph, question: Question) -> Csr:
    """The edges that are better than leaving both their ends unmatched."""
    terms = 1 if question.maximize else -1, -(question.cost_limit or 0)
    if isinstance(graph, Csr):
        return graph.where(gainful(graph.data, *terms))
    check_entries(graph, question.maximize)
    return csr_of(graph, gainful(graph, *terms))


def gains_of(graph: Graph, question: Question) -> tuple[Csr, Csr]:
    """The gaining edges twice: with their entries, and with their gains as int64."""
    if question.cardinality != "any":
        raise ValueError(
            f'the decomposition serves only cardinality="any", not "{question.cardinality}": '
            f"{_REMEDY}"
        )
    limit = question.cost_limit or 0
    if not isinstance(limit, int):
        raise ValueError(f"the decomposition needs an integral cost_limit, not {limit}: {_REMEDY}")
    edges = gaining_edges(graph, question)
    entries = edges.data
    if not len(entries):
        return edges, edges._replace(data=np.empty(0, np.int64))
    if entries.dtype.kind == "f" and (fractional := entries != np.floor(entries)).any():
        edge = fractional.argmax()
        raise ValueError(
            f"the decomposition needs integer weights, but row {edges.edge_rows()[edge]}, "
            f"column {edges.indices[edge]} holds {entries[edge]}: {_REMEDY}"
        )
    low, high = 0 if question.maximize else int(entries.min()), int(entries.max())
    if max(high, -low, limit - low) >= 2**63:
        raise OverflowError(f"the decomposition needs entries and gains below 2**63: {_REMEDY}")
    entries = entries.astype(np.int64, copy=False)
    gains = entries if question.maximize else (limit - low) - (entries - low)
    return edges, edges._replace(data=gains)


def matching_of(
    edges: Csr, question: Question, row_mate: np.ndarray, cover: np.ndarray
) -> Matching:
    """Wrap an answer. `cover` has the rows' entries, then the columns'."""
    rows, n_rows = np.flatnonzero(row_mate >= 0), len(row_mate)
    cols = row_mate[rows].astype(np.int64)
    weight = total(entries_at(edges, rows, cols))
    if edges.dtype.kind == "f":
        cover = cover.astype(np.float64)
    u, v = cover[:n_rows], cover[n_rows:]
    return Matching(rows, cols, weight, u, v, question.cost_limit or 0, "decomposition", question)
