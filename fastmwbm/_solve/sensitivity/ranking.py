"""Rank matchings by their slacks: in float64 while that keeps the order, and then exactly."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from fastmwbm._core.cost_limit import gainful, under
from fastmwbm._core.graph import Csr, Graph, ends_of, entries_at, entries_of, extremes
from fastmwbm._core.model import Solution, model_of, solution_of
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT, LARGE_UNIT, MAX_DISTANCE, keeps_digits
from fastmwbm._core.result import Matching
from fastmwbm._core.spec import Spec
from fastmwbm._engines.ranked.partition import successors
from fastmwbm._engines.ranked.search import Slacks

from .. import route
from ..door import answer
from ..exact import FLOAT_BITS, limbs_of, remainder, to_exact
from ..reductions.cost_limit import as_barrier, as_price
from ..reductions.precision import in_large_units
from ..reductions.refinement import refined

# Entries this many bits above the next smaller ones are fills, which swallow the others' digits.
_FILL_BITS = 24
# No fill or large integer is as small as this.
_ORDINARY = DIGITS_AT_RISK / 1024
# A pair that is worth this much outweighs all entries, and sums of it are still finite floats.
_DECISIVE = 2**960


def needed(konig: Any, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Masks of vertices, one of which lies in every pair of every largest matching."""
    n_rows, n_cols = shape
    return konig or (np.full(n_rows, n_rows <= n_cols), np.full(n_cols, n_rows > n_cols))


def ranking(graph: Graph, best: Matching) -> Iterator[np.ndarray]:
    """Yield each row's choice in every matching. An unmatched row's is past the columns."""
    if not len(best.rows):
        yield _choices(best, graph.shape)
        return
    if _keeps_digits(graph, best):
        first, slacks, unit = _choices(best, graph.shape), _float_slacks(graph, best), 1.0
    else:
        first, slacks, unit = _polished_slacks(graph, best, float)
    yield first
    seen = [first[None]]
    horizon = cache(lambda: _horizon(graph, best) / unit)
    for costs, block in successors(slacks, first):
        count = len(costs)
        if count and costs[-1] > _ORDINARY / unit:
            count = int(np.searchsorted(costs, horizon()))
        seen.append(block[:count].copy())
        yield from seen[-1]
        if count < len(costs):
            break
    else:
        if horizon() == np.inf:  # Otherwise some total may have overflowed.
            return
    yield from _exactly(graph, best, {line.tobytes() for block in seen for line in block})


def _exactly(graph: Graph, best: Matching, seen: set[bytes]) -> Iterator[np.ndarray]:
    """Start again in Python's numbers, and yield the matchings that are new."""
    first, slacks, _ = _polished_slacks(graph, best, object)
    if first.tobytes() not in seen:
        yield first
    for _, block in successors(slacks, first):
        yield from (line for line in block if line.tobytes() not in seen)


def _choices(matching: Matching | Solution, shape: tuple[int, ...]) -> np.ndarray:
    n_rows, n_cols = shape
    choices = np.arange(n_cols, n_cols + n_rows, dtype=np.int32)
    choices[matching.rows] = matching.cols
    return choices


def _keeps_digits(graph: Graph, best: Matching) -> bool:
    """Whether the proof's own covers give slacks that are accurate enough."""
    if best.row_cover.dtype == object or best.col_cover.dtype == object:
        return False
    peak = abs(best.offset) + best.row_cover.max().item() + best.col_cover.max().item()
    if peak <= DIGITS_AT_RISK or best.row_cover.dtype.kind != "f":
        return peak < EXACT
    return keeps_digits(peak, np.abs(entries_at(graph, *best).astype(float)).min())


def _horizon(graph: Graph, best: Matching) -> float:
    """The cost above the best up to which float64 keeps matchings in order."""
    limit = best._question.cost_limit or 0
    largest = max(*map(abs, extremes(graph)), abs(limit))
    if graph.dtype.kind != "f" and isinstance(limit, int):
        return EXACT / 4 if 16 * largest * min(graph.shape) >= EXACT else np.inf
    if largest < DIGITS_AT_RISK:
        return np.inf
    values = np.append(entries_of(graph).astype(float), float(limit))
    exponents = np.frexp(values[np.isfinite(values) & (values != 0)])[1]
    exponents = np.flatnonzero(np.bincount(exponents + FLOAT_BITS)) - FLOAT_BITS
    fills = np.ldexp(0.5, exponents[1:][np.diff(exponents) > _FILL_BITS].astype(np.int32))
    overflow = MAX_DISTANCE if largest > MAX_DISTANCE else np.inf
    return fills[fills >= DIGITS_AT_RISK].min(initial=overflow) / 1024


def _within_range(graph: Graph, best: Matching) -> tuple[Graph, Matching, float]:
    """The same problem, in a unit in which no sum overflows."""
    limit = best._question.cost_limit
    if graph.dtype.kind != "f" or max(*map(abs, extremes(graph)), abs(limit or 0)) < MAX_DISTANCE:
        return graph, best, 1.0
    graph = in_large_units(model_of(Spec(graph, best._question))).weights
    question = best._question._replace(cost_limit=limit and limit / LARGE_UNIT)
    return graph, answer(Spec(graph, question)), LARGE_UNIT


def _float_slacks(graph: Graph, best: Matching) -> Slacks:
    sign, limit = 1 if best._question.maximize else -1, best._question.cost_limit or 0
    u, v = best.row_cover.astype(float), best.col_cover.astype(float)
    rows, cols = ends_of(graph)
    edge = (u + float(sign * best.offset))[rows] + v[cols]
    with np.errstate(over="ignore"):
        (np.subtract if sign > 0 else np.add)(edge, entries_of(graph), out=edge, casting="unsafe")
    return _slacks(graph, best._question, best._konig, edge, u, v, float(limit - best.offset))


def _polished_slacks(graph: Graph, best: Matching, dtype: type) -> tuple[np.ndarray, Slacks, float]:
    """The best choices, their slacks from an exact proof, and the unit that those count in."""
    graph, best, unit = _within_range(graph, best)
    question = best._question
    model = model_of(Spec(graph, question))
    is_priced = question.cardinality == "any" and best.offset == (question.cost_limit or 0)
    model = as_price(model) if is_priced else as_barrier(model)
    model = model._replace(integral=not isinstance(best.offset, float) and model.integral)
    with np.errstate(over="ignore", invalid="ignore"):
        proof, bits = refined(model, solution_of(best, entries_at(graph, *best)), route.solve)
    sign, entries = 1 if question.maximize else -1, entries_of(graph)
    step = Fraction(1, 1 << bits) if bits else 1
    rest = (to_exact([question.cost_limit or 0], bits)[0] + proof.offset) * step
    rest = min(rest, _DECISIVE)
    u, v = (proof.u * step).astype(dtype), (proof.v * step).astype(dtype)
    if dtype is float:
        edge = -remainder(graph, sign, limbs_of(proof.u + proof.offset, proof.v, bits))
        rest = float(rest)
    else:
        rows, cols = ends_of(graph)
        allowed = np.abs(entries) < np.inf
        weights = sign * to_exact(np.where(allowed, entries, 0), bits)
        edge = ((proof.u + proof.offset)[rows] + proof.v[cols] - weights) * step
        edge[~allowed] = np.inf
    slacks = _slacks(graph, question, proof.cut, edge, u, v, rest)
    return _choices(proof, graph.shape), slacks, unit


def _slacks(
    graph: Graph, question: Any, konig: Any, edge: Any, row: Any, col: Any, rest: Any
) -> Slacks:
    """`rest` is what a pair is worth beyond the offset: nothing, or the rest of a huge limit."""
    (maximize, cardinality, limit, *_), (n_rows, n_cols) = question, graph.shape
    if cardinality == "any":
        edge[~gainful(entries_of(graph), 1 if maximize else -1, -(limit or 0))] = np.inf
    else:
        rest = np.inf
        if limit is not None:
            edge[~under(entries_of(graph), limit)] = np.inf
    if rest and konig is None:
        (row if n_rows <= n_cols else col)[:] += rest
    elif rest:
        (in_rows, in_cols), (rows, cols) = needed(konig, graph.shape), ends_of(graph)
        row[in_rows] += rest
        col[in_cols] += rest
        edge[in_rows[rows] & in_cols[cols]] += rest
    if isinstance(graph, Csr):
        start, heads = graph.indptr.astype(np.int64), np.array(graph.indices)
    else:
        start, heads = np.arange(n_rows + 1, dtype=np.int64) * n_cols, np.empty(0, np.int32)
    exits = np.concatenate([col, np.zeros(n_rows, col.dtype)])
    return Slacks(start, heads, edge.ravel(), row, exits)
