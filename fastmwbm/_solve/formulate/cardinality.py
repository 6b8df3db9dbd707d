"""Pose each cardinality and limit to the engine as lower bounds on the covers.

"any"    the rows' bound is 0, or minus the limit
"full"   it is -inf, on the edges within the limit
"max"    "full", on either side of a König cover
"""

import math

import numpy as np

from fastmwbm._core.cost_limit import gainful, greatest_cost, within
from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import (
    Csr,
    Graph,
    check_entries,
    csr_of,
    matched_entries,
    narrowed,
    subgraph,
)
from fastmwbm._core.precision import EXACT, MAX_LIMIT_RATIO
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Number, Question, total
from fastmwbm._engines.primal_dual.state import InvalidEntryError
from fastmwbm._solve.precision.polish import Polished, polished

from .feasibility import check_feasible, konig_of
from .orientation import Warm, solve_oriented
from .proof import Masks, Proof, joined, lowered

# A limit beyond this is tried as a huge one first.
_LIKELY_HUGE = 2.0**40
# Candidate lists pay above this many entries. They are numbered in 32 bits, which bounds a side.
_FEWEST_DENSE, _LONGEST_DENSE = 1 << 12, 1 << 26


def solve(graph: Graph, question: Question, warm: Warm, report: Report) -> Matching:
    try:
        with np.errstate(over="ignore"):  # Beside the largest floats, infinity is a fair answer.
            proof = _prove(_readable(graph, question.maximize), question, warm, report)
    except InvalidEntryError:
        assert not isinstance(graph, Csr)
        check_entries(graph, question.maximize)
        raise ValueError("the matrix changed while it was being solved") from None
    fractional = question.cardinality == "any" and isinstance(question.cost_limit, float)
    integral = graph.dtype.kind != "f" and not fractional
    rows, cols, entries, u, v, offset, konig, rounded = proof
    offset = np.array([offset if question.maximize else 0 - offset], object)
    u, v, offset = _plain((u, v, offset), integral)
    weight = total(entries)
    found = Matching(rows, cols, weight, u, v, offset.item(0), "shortest-path", question, konig)
    return _checked(graph, found, report) if integral and rounded else found


def exact_proof(graph: Graph, found: Matching, report: Report) -> Polished:
    limit, cardinality = found._question.cost_limit, found._question.cardinality
    if limit is not None and not (cardinality == "any" and found.offset == limit):
        graph = within(graph, greatest_cost(limit, graph.dtype, strict=cardinality == "any"))
    return polished(graph, found, lambda smaller, posed: solve(smaller, posed, None, report))


def _checked(graph: Graph, rough: Matching, report: Report) -> Matching:
    found, u, v, offset, *_ = exact_proof(graph, rough, report)
    if found is rough:
        return rough
    question = rough._question
    weight = total(matched_entries(graph, found.row_mates))
    proof = narrowed(u), narrowed(v), offset if question.maximize else -offset
    return Matching(found.rows, found.cols, weight, *proof, rough.method, question, found._konig)


def _plain(numbers: tuple[np.ndarray, ...], integral: bool) -> list[np.ndarray]:
    """As int64 or float64 if possible, and otherwise as Python ints."""
    if integral:
        return [narrowed(array) for array in numbers]
    try:
        return [array.astype(float, copy=False) for array in numbers]
    except OverflowError:
        return [np.array([round(x) for x in array.tolist()], object) for array in numbers]


def _readable(graph: Graph, maximize: bool) -> Graph:
    """The graph in a form that suits the kernels."""
    if isinstance(graph, Csr):
        return graph
    if graph.size < _FEWEST_DENSE or max(graph.shape) > _LONGEST_DENSE:
        check_entries(graph, maximize)
        return csr_of(graph, np.isfinite(graph))
    return graph.view(np.uint8) if graph.dtype == bool else graph


def _prove(graph: Graph, question: Question, warm: Warm, report: Report) -> Proof:
    sign, limit = 1 if question.maximize else -1, question.cost_limit
    if question.cardinality == "full":
        return _full(within(graph, limit), sign, warm, report)
    if question.cardinality == "max":
        return _largest(within(graph, limit), sign, warm, report)
    if limit is None:
        return _gainful(graph, sign, 0, warm, report)
    return _limited(graph, limit, warm, report)


def _limited(costs: Graph, limit: Number, warm: Warm, report: Report) -> Proof:
    """Under a huge limit the best matching is a largest one, with a proof at the costs' scale."""
    proof = _gainful(costs, -1, -limit, warm, report) if limit < _LIKELY_HUGE else None
    if proof and not _dwarfs(limit, proof):
        return proof
    gaining = within(costs, greatest_cost(limit, costs.dtype, strict=True))
    largest = _largest(gaining, -1, warm, report)
    if (proof or _dwarfs(limit, largest)) and -largest.offset < limit:
        return largest
    return proof or _gainful(costs, -1, -limit, warm, report)


def _dwarfs(limit: Number, proof: Proof) -> bool:
    if proof.entries.dtype.kind != "f" and isinstance(limit, int) and limit < EXACT:
        return False
    return limit / MAX_LIMIT_RATIO > (np.abs(proof.entries.astype(float)).max(initial=0) or 1.0)


def _gainful(graph: Graph, sign: int, lower: Number, warm: Warm, report: Report) -> Proof:
    """The best matching of any size, where a pair gains its weight above `lower`."""
    proof = _perfect(graph, sign, lower, warm, report) or solve_oriented(
        graph, sign, lower, warm, report
    )
    entries, gains = proof.entries, gainful(proof.entries, sign, lower)
    if gains.all():
        return proof
    proof.row_cover[proof.rows[~gains]] = proof.col_cover[proof.cols[~gains]] = 0
    return proof._replace(rows=proof.rows[gains], cols=proof.cols[gains], entries=entries[gains])


def _perfect(graph: Graph, sign: int, lower: Number, warm: Warm, report: Report) -> Proof | None:
    """If every pair of a square matrix gains, the best matching is perfect.

    That is quicker to find, since prices only rise. A few rows suggest it, and the proof decides.
    """
    if isinstance(graph, Csr) or len(set(graph.shape)) > 1:
        return None
    lines = graph if graph.strides[0] > graph.strides[1] else graph.T
    if not gainful(lines[:: len(lines) // 4 + 1], sign, lower).all():
        return None
    try:
        proof = _full(graph, sign, warm, report)
    except InfeasibleError:
        return None
    integral = graph.dtype.kind != "f" and isinstance(lower, int)
    return lowered(proof, lower, integral) if proof.offset >= lower else None


def _full(graph: Graph, sign: int, warm: Warm, report: Report) -> Proof:
    return solve_oriented(graph, sign, -math.inf, warm, report)


def _largest(graph: Graph, sign: int, warm: Warm, report: Report) -> Proof:
    try:
        if isinstance(graph, Csr):  # It is seldom full, and a failed attempt costs far more.
            check_feasible(graph, report)
        return _full(graph, sign, warm, report)
    except InfeasibleError as error:
        konig = konig_of(error, graph.shape)
    return _split(graph, sign, konig, report)._replace(konig=konig)


def _split(graph: Graph, sign: int, konig: Masks, report: Report) -> Proof:
    """Every largest matching pairs a König cover's vertices with vertices outside the cover.

    That makes two full problems.
    """
    in_rows, in_cols = konig
    blocks = (in_rows, ~in_cols), (~in_rows, in_cols)
    wide, tall = (
        _full(_readable(subgraph(graph, *b), sign > 0), sign, None, report) for b in blocks
    )
    return joined(wide, tall, konig, subgraph(graph, in_rows, in_cols), sign)
