"""Hand a fully reduced `Model` to an engine, and act on each status that the engine gives."""

import math
from typing import NoReturn

import numpy as np

from fastmwbm._core.big_m import HEADROOM, UNCOMPRESSED, Compression, big_m_of, compressed_copy
from fastmwbm._core.forest import Forest, passed_down
from fastmwbm._core.graph import entries_at, entries_of, sampled, with_entries
from fastmwbm._core.model import Model, Solution, Solver, solution_of
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT
from fastmwbm._core.result import mates_of
from fastmwbm._engines.flow.network import COST, FIRST, ROOM, Terms
from fastmwbm._engines.flow.race import pivoted, solved
from fastmwbm._engines.flow.simplex import INFEASIBLE, STALLED
from fastmwbm._engines.flow.state import NO_BUNDLES, NONE, Flow, Repair, Simplex
from fastmwbm._engines.primal_dual import strategy
from fastmwbm._engines.primal_dual.gaps import find_big_m
from fastmwbm._engines.primal_dual.state import ROWS, PrimalDual
from fastmwbm._engines.status import Status
from fastmwbm._kernels.arrays import FREE

from .signals import BigMError, OutOfRangeError, ShortageError
from .witnesses import Edges, check_cover, check_set, konig_cover


def decomposition(model: Model, _: Solver) -> Solution:
    from fastmwbm._engines.decomposition.solve import by_long_steps

    matching = by_long_steps(model.weights, model.question, model.report)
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


def simplex(model: Model, inner: Solver) -> Solution:
    """For a flow with finite bounds."""
    flow = _flow_of(model)
    phase, state = _run(model, flow)
    basis = state if isinstance(state, Simplex) else None
    if not basis:
        model.plan.append("repaired")
    if phase == INFEASIBLE:
        _blame(model, *state.cut())
    if phase == STALLED and model.integral:
        return simplex(model._replace(integral=False), inner)._replace(peak=EXACT)
    if phase == STALLED:
        raise OutOfRangeError
    (rows, cols, amounts), covers = state.answer()
    u, v = (covers[nodes] for nodes in _nodes_of(model))
    entries = entries_at(model.weights, rows, cols)
    used = entries if flow.graph is model.weights else entries_at(flow.graph, rows, cols)
    peak = max(state.peak, float(np.abs(used.astype(float)).max(initial=0)))
    pairs = rows, cols, amounts, entries
    offset = model.floor
    if model.size is not None:
        u, offset = u[:-1], offset + u.item(-1)
    guessed = model.price_step is None or model.start is not None
    return Solution(*pairs, u, v, offset, None, peak, guessed, basis=basis)


def _forests_of(model: Model) -> tuple[Forest, Forest]:
    """A given number of pairs is a bound on one group of all the rows."""
    if model.forests:
        return model.forests
    n_rows, n_cols = model.shape
    size = np.array([] if model.size is None else [model.size], np.int64)
    above = np.append(np.full(n_rows, n_rows), np.full(len(size), n_rows + 1))
    return Forest(above, size, size), Forest(np.full(n_cols, n_cols), NONE, NONE)


def _nodes_of(model: Model) -> list[np.ndarray]:
    """The engine's numbers for each side's vertices and groups."""
    (n_rows, n_cols), forests = model.shape, model.forests
    n_row_groups = len(forests[0].least) if forests else int(model.size is not None)
    rows = np.arange(n_rows + n_row_groups, dtype=np.int64)
    cols = np.arange(
        n_rows, n_rows + len(forests[1].above if forests else model.bounds.col_max), dtype=np.int64
    )
    rows[n_rows:] += n_cols
    cols[n_cols:] += n_row_groups
    return [rows, cols]


def _flow_of(model: Model) -> Flow:
    graph, sign, bounds = model.weights, float(model.sign), model.bounds
    if model.compression is None and not model.seats:
        sample = np.append(sampled(graph), float(model.floor))
        compression = big_m_of(sample) if np.abs(sample).max() > DIGITS_AT_RISK / 32 else None
        if compression:
            raise BigMError(compression)
    elif model.compression and model.compression.unit:
        weights = compressed_copy(sign * entries_of(graph).astype(float), model.compression)
        graph, sign = with_entries(graph, weights), 1.0
    forests, sides = _forests_of(model), _nodes_of(model)
    root = sum(map(len, sides))
    least, most, above = limits = np.empty((3, root), np.int64)
    for side, (forest, nodes) in enumerate(zip(forests, sides, strict=True)):
        least[nodes] = np.append(bounds.of(side)[0], forest.least)
        most[nodes] = np.append(bounds.of(side)[1], forest.most)
        above[nodes] = np.append(nodes, root)[forest.above]
    # A start with no pairs is itself only a guess, which dual ascent can improve.
    guesses = model.price_step is None and (model.start is None or not len(model.start.rows))
    rest = float(model.floor), bounds.most_of_a_pair(), model.integral, guesses
    lanes = bounds.of_edges(graph).ravel() if bounds.has_lanes() else NONE
    n_rows, n_cols = model.shape
    terms = Terms(n_rows, n_cols, len(forests[0].least), sign, *rest)
    return Flow(
        graph, terms, limits, lanes, _bundles_of(model, most) if model.seats else NO_BUNDLES
    )


def _bundles_of(model: Model, most: np.ndarray) -> np.ndarray:
    """A row's slack arcs carry its empty seats, each of which saves its cost."""
    (rows, cols), (row_nodes, col_nodes) = model.seats, _nodes_of(model)
    nodes = np.append(row_nodes[rows.nodes[::-1]], col_nodes[cols.nodes])
    costs = np.append(-rows.costs[::-1].astype(float), cols.costs.astype(float))
    rooms = np.minimum(np.append(rows.stops[::-1], cols.stops), most[nodes])
    rooms -= np.append(rows.starts[::-1], cols.starts)
    order = nodes.argsort(kind="stable")
    order = order[rooms[order] > 0]
    bundles = np.zeros((3, max(len(order), len(most) + 1)), np.int64)
    counts = np.bincount(nodes[order], minlength=len(most))
    bundles[FIRST, 1 : len(most) + 1] = counts.cumsum(dtype=np.int64)
    bundles[ROOM, : len(order)] = rooms[order]
    bundles[COST, : len(order)] = costs[order].view(np.int64)
    return bundles


def _run(model: Model, flow: Flow) -> tuple[int, Simplex | Repair]:
    start = model.start
    if start and start.basis and (state := Simplex(flow, None)).go_on_from(start.basis):
        return pivoted(state, model.report), state
    potentials = None if start is None else _potentials(model, start, flow.limits[2])
    # A group of all the rows would make every search long.
    return solved(flow, potentials, model.report, may_search=model.size is None)


def _potentials(model: Model, start: Solution, above: np.ndarray) -> np.ndarray:
    bounds, sides, covers = model.bounds, _nodes_of(model), np.zeros(len(above))
    covers[sides[0][: len(start.u)]] = start.u
    covers[sides[1]] = -start.v
    # What the offset has beyond the floor is the cover of the size, or of a filled side.
    beyond = float(start.offset) - float(model.floor)
    if model.size is not None:
        covers[-1] = beyond
    elif bounds.is_fixed(0) or bounds.is_fixed(1):
        covers[sides[not bounds.is_fixed(0)]] += beyond if bounds.is_fixed(0) else -beyond
    return passed_down(above, covers)


def _blame(model: Model, is_short: np.ndarray, shortage: int) -> NoReturn:
    """The rows outside the cut have too few places, or else the columns in it too few partners."""
    if model.forests:
        raise ShortageError
    edges, (n_rows, n_cols) = Edges(model.weights, model.bounds), model.shape
    check_set(edges, model.bounds, 0, ~is_short[:n_rows])
    check_set(edges, model.bounds, 1, is_short[n_rows : n_rows + n_cols])
    assert model.size is not None
    raise ShortageError(possible=model.size - shortage)
