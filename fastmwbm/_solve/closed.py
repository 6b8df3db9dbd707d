"""A vertex whose maximum is 0 is closed. So is one with no mass. The rest is solved alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import Csr, subgraph
from fastmwbm._core.jit.decorators import generic
from fastmwbm._core.jit.signatures import Bools, Int32s
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._core.spec import Spec
from fastmwbm._engines.flow.answer import MARGIN
from fastmwbm._kernels.arrays import Lengths

# Copying the graph pays once this share of the vertices is closed.
_FEWEST_CLOSED = 1 / 16
# Sums of a few numbers below this fit in int64. Floats are allowed its square.
_LARGEST = 2**60


def on_open_vertices(spec: Spec, optimum: Callable[[Spec], Any]) -> Assignment | None:
    """For bounds with no rules. None if it would not pay, or the covers would be too large."""
    graph, bounds = spec.source, spec.bounds
    if type(graph) is not Csr or not bounds or spec.question.cost_limit is not None:
        return None
    n_rows, n_cols = np.count_nonzero(bounds.row_max), np.count_nonzero(bounds.col_max)
    if n_rows + n_cols > (1 - _FEWEST_CLOSED) * sum(graph.shape) or not (n_rows and n_cols):
        return None
    # An endless gain is an error that names its pair, which must keep its numbers.
    may_be_endless = bounds.most_of_a_pair() == UNBOUNDED and UNBOUNDED in bounds.row_max
    if may_be_endless or graph.dtype == object:
        return None
    rows, cols = bounds.row_max > 0, bounds.col_max > 0
    part = spec._replace(source=subgraph(graph, rows, cols), bounds=bounds.between(rows, cols))
    found = optimum(part)
    if not (covers := _covers(graph, found, rows, cols)):
        return None
    cut = found._cut and (_spread(found._cut[0], rows, True), _spread(found._cut[1], cols, True))
    ends = rows.nonzero()[0][found.rows], cols.nonzero()[0][found.cols]
    pairs = *ends, found.amounts, found.weight
    return Assignment(*pairs, *covers, found.offset, spec.question, bounds, cut)


@np.errstate(all="ignore")
def covers_with_empties(
    costs: np.ndarray, found: Assignment, rows: np.ndarray, cols: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """From a plan for these rows and columns of a matrix of floats. None if one is not finite."""
    if object in (found.row_cover.dtype, found.col_cover.dtype):
        return None
    is_empty = np.ones(len(costs), bool)
    is_empty[rows] = False
    v = np.maximum((costs[rows] + (found.row_cover - found.offset)[:, None]).min(0) * -MARGIN, 0)
    v[cols] = found.col_cover
    u = np.empty(len(costs))
    u[is_empty] = np.maximum((costs[is_empty] + (v - found.offset)).min(1, initial=0) * -MARGIN, 0)
    u[rows] = found.row_cover
    return (u, v) if np.isfinite(u).all() and np.isfinite(v).all() else None


def _spread(values: np.ndarray, is_open: np.ndarray, otherwise: Any) -> np.ndarray:
    spread = np.full(len(is_open), otherwise, values.dtype)
    spread[is_open] = values
    return spread


def _covers(
    graph: Csr, found: Assignment, rows: np.ndarray, cols: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """A closed vertex is full, so it may have whatever cover its edges need."""
    if not found.row_cover.dtype == found.col_cover.dtype == graph.dtype:
        return None
    covers = _spread(found.row_cover, rows, 0), _spread(found.col_cover, cols, 0)
    is_float = graph.dtype.kind == "f"
    limit = _LARGEST**2 if is_float else _LARGEST
    if not abs(found.offset) < limit:
        return None
    sign = found._question.sign
    terms = np.array([sign, sign * found.offset, MARGIN if is_float else 1, limit], graph.dtype)
    needs = np.zeros(len(cols), graph.dtype)
    return covers if _cover_closed.run(graph[:3], terms, rows, cols, *covers, needs) else None


@generic({"length": "f8"}, {"length": "i8"})
def _cover_closed(
    edges: tuple[Int32s, Int32s, Lengths], terms: Lengths, rows: Bools, cols: Bools, u: Lengths,
    v: Lengths, needs: Lengths,
) -> bool:  # fmt: skip
    """Returns whether all the numbers were within the limit."""
    indptr, indices, entries = edges
    sign, offset, margin, limit = terms[0], terms[1], terms[2], terms[3]
    fits = True
    for row in range(len(rows)):
        for edge in range(unsigned(indptr[row]), unsigned(indptr[row + int(rows[row])])):
            col = unsigned(indices[edge])
            needs[col] = max(needs[col], sign * entries[edge] - offset - u[row])
    for col in range(len(cols)):
        v[col] = v[col] if cols[col] else margin * needs[col]
        fits &= -limit < v[col] < limit
    for row in range(len(rows)):
        for edge in range(unsigned(indptr[row + int(rows[row])]), unsigned(indptr[row + 1])):
            need = sign * entries[edge] - offset - v[unsigned(indices[edge])]
            u[row] = max(u[row], margin * need)
        fits &= -limit < u[row] < limit
    for entry in entries:
        fits &= (-limit < entry) & (entry < limit)
    return fits
