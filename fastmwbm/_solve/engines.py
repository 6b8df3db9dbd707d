"""Hand a fully reduced `Model` to an engine, and act on each status that the engine gives."""

import math
from functools import cache

import numpy as np

from fastmwbm._core.big_m import HEADROOM, UNCOMPRESSED, Compression, big_m_of, compressed_copy
from fastmwbm._core.graph import entries_at, entries_of, sampled, with_entries
from fastmwbm._core.model import Model, Solution, Solver, solution_of
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT
from fastmwbm._core.result import mates_of
from fastmwbm._engines.primal_dual import strategy
from fastmwbm._engines.primal_dual.gaps import find_big_m
from fastmwbm._engines.primal_dual.state import ROWS, PrimalDual
from fastmwbm._engines.status import Status
from fastmwbm._kernels.arrays import FREE

from .signals import BigMError, OutOfRangeError
from .witnesses import Edges, check_cover, check_diverging, konig_cover


def decomposition(model: Model, _: Solver) -> Solution:
    from fastmwbm._engines.decomposition.gains import gains_of, matching_of
    from fastmwbm._engines.decomposition.long_step import run_long_steps

    edges, gains = gains_of(model.weights, model.question)
    matching = matching_of(edges, model.question, *run_long_steps(gains, model.report))
    return solution_of(matching, entries_at(model.weights, matching.rows, matching.cols))


def primal_dual(model: Model, _: Solver) -> Solution:
    """For a matching. If a side must be filled, it is the rows."""
    state = _first_state(model)
    may_be_infeasible = model.bounds.has_minima() and model.weights.dtype.kind == "f"
    may_be_infeasible |= model.bounds.has_minima() and not state.dense
    wars = 0
    for status in strategy.optimize(state, model.integral, _ceiling(model)):
        if status is Status.OPTIMAL:
            break
        # A stall is as bad as wars that go on and on.
        wars += {Status.SCANNED: 0, Status.DIVERGING: 1, Status.STALLED: 2}[status]
        if wars and may_be_infeasible:
            check_cover(konig_cover(model.weights, model.report))
            may_be_infeasible = False
        compression = _big_m_ahead(state, wars) if model.compression is None else None
        if compression:
            raise BigMError(compression, state)
        if status is Status.STALLED:
            raise OutOfRangeError
    if state.guessed and model.start is None:
        model.plan.append("guessed")
    rows = np.flatnonzero(state.rows.mate != FREE)
    cols = state.rows.mate[rows].astype(np.int64)
    pairs = rows, cols, np.ones(len(rows), np.int64), entries_at(model.weights, rows, cols)
    covers = state.rows.cover - float(model.floor), state.cols.cover
    return Solution(*pairs, *covers, model.floor, None, state.rounded_peak(), state.guessed)


def _first_state(model: Model) -> PrimalDual:
    graph = model.weights
    graph = graph.view(np.uint8) if graph.dtype == bool else graph
    # The engine's row covers include the floor. A vertex with no lower bound must be matched.
    row_lower = np.where(model.bounds.row_min, -np.inf, float(model.floor))
    col_lower = np.where(model.bounds.col_min, -np.inf, 0.0)
    compression = model.compression or UNCOMPRESSED
    state = PrimalDual(graph, model.sign, (row_lower, col_lower), model.report, compression)
    start = model.start
    if model.scanned:
        state.adopt_lists(model.scanned)
    elif start and np.abs(start.v).max() < EXACT**2:
        state.resume(start.v.astype(float), mates_of(start.rows, start.cols, len(row_lower)))
    return state


def _ceiling(model: Model) -> float:
    """The largest rise of a price with which an auction may begin."""
    if model.price_step is not None:
        return 0.0
    return (model.compression or UNCOMPRESSED).small / HEADROOM or math.inf


def _big_m_ahead(state: PrimalDual, wars: int) -> Compression | None:
    """How to compress a big-M that the engine is about to use."""
    if not (wars or state.peak > DIGITS_AT_RISK and _may_reach_big_m(state)):
        return None
    covers = np.abs(state.rows.cover)
    peak = max(state.peak, covers.max(initial=0, where=covers < np.inf))
    # Until prices move, covers are the rows' best weights, among which a heavy tail shows.
    suspects = np.array([peak], float) if wars or state.guessed else np.append(covers, peak)
    big_m = find_big_m(state, suspects, wars > 0)
    # A big-M that no cover has come near may well be avoidable, until wars go on and on.
    return big_m if big_m and (peak > big_m.unit / 2 or wars > 1) else None


def _may_reach_big_m(state: PrimalDual) -> bool:
    """Whether a search may soon take a huge edge. Rows of padding stay as they are."""
    roots, unlisted = state.unsettled(ROWS), state.view(ROWS)[1]
    if unlisted is None:
        return len(roots) > 0
    sizes = np.abs(unlisted.bound[roots[~state.are_padding(roots)]])
    return bool(((sizes > DIGITS_AT_RISK) & (sizes < np.inf)).any())


def transport(model: Model, inner: Solver) -> Solution:
    """For a flow with finite bounds."""
    from fastmwbm._engines.transport.state import Transport
    from fastmwbm._engines.transport.strategy import optimize

    graph, sign, bounds = model.weights, model.sign, model.bounds
    if model.compression is None:
        sample = np.append(sampled(graph), float(model.floor))
        compression = big_m_of(sample) if np.abs(sample).max() > DIGITS_AT_RISK / 32 else None
        if compression:
            raise BigMError(compression)
    elif model.compression.unit:
        weights = compressed_copy(sign * entries_of(graph).astype(float), model.compression)
        graph, sign = with_entries(graph, weights), 1
    state = Transport(graph, sign, bounds, model.floor, model.report)
    edges = cache(lambda: Edges(graph))
    for status in optimize(state, model.integral, model.price_step):
        if status is Status.DIVERGING:
            for cols in state.diverging:
                check_diverging(edges(), bounds, cols)
        elif status is Status.STALLED and model.integral:
            return transport(model._replace(integral=False), inner)._replace(peak=EXACT)
        elif status is Status.STALLED:
            raise OutOfRangeError
    rows, cols, amounts, weights = state.used()
    u, v = state.rows.cover, state.prices
    peak = float(max(*(np.abs(part).max(initial=0) for part in (u, v, weights)), abs(model.floor)))
    if bounds.is_fixed(0) and bounds.is_fixed(1):  # Then only the sums of covers count.
        shift = np.sort(v)[len(v) // 2]
        u, v = u + shift, v - shift
    pairs = rows, cols, amounts, entries_at(model.weights, rows, cols)
    return Solution(*pairs, u, v, model.floor, None, peak, model.price_step is None)
