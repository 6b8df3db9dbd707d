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

# In a price war, some prices keep rising. After so many, a big-M is taken to be unavoidable.
_MANY_WARS = 2
# The wars that each status counts for. An engine that has stalled gets no further chance.
_WARS_IN = {Status.SCANNED: 0, Status.DIVERGING: 1, Status.STALLED: _MANY_WARS}
# A warm start with a larger price than this is ignored.
_LARGEST_WARM_PRICE = EXACT**2
# A flow is searched for a big-M if a sample of its entries has one above this.
_LEAST_BIG_M = DIGITS_AT_RISK / 32


def decomposition(model: Model, _: Solver) -> Solution:
    from fastmwbm._engines.decomposition.solve import by_long_steps

    matching = by_long_steps(model.weights, model.question, model.report)
    return solution_of(matching, entries_at(model.weights, matching.rows, matching.cols))


def primal_dual(model: Model, _: Solver) -> Solution:
    """For a matching. If a side must be filled, it is the rows."""
    state = _first_state(model)
    may_lack_edges = model.weights.dtype.kind == "f" or not state.dense
    may_be_infeasible = model.bounds.has_minima() and may_lack_edges
    wars = 0
    for status in strategy.optimize(state, model.integral, _ceiling(model)):
        if status is Status.OPTIMAL:
            break
        wars += _WARS_IN[status]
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
    elif start and np.abs(start.v).max() < _LARGEST_WARM_PRICE:
        state.resume(start.v.astype(float), mates_of(start.rows, start.cols, len(row_lower)))
    return state


def _ceiling(model: Model) -> float:
    """The largest rise of a price with which an auction may begin."""
    if model.price_step is not None:
        return 0.0
    compression = model.compression or UNCOMPRESSED
    return compression.small / HEADROOM or math.inf


def _big_m_ahead(state: PrimalDual, wars: int) -> Compression | None:
    """How to compress a big-M that the engine is about to use."""
    is_suspected = wars or (state.peak > DIGITS_AT_RISK and _may_reach_big_m(state))
    if not is_suspected:
        return None
    covers = np.abs(state.rows.cover)
    peak = max(state.peak, covers.max(initial=0, where=covers < np.inf))
    # Until prices move, covers are the rows' best weights, among which a heavy tail shows.
    suspects = np.array([peak], float) if wars or state.guessed else np.append(covers, peak)
    big_m = find_big_m(state, suspects, wars > 0)
    if not big_m:
        return None
    is_reached = peak > big_m.unit / 2  # If no cover has come near it, it may well be avoidable.
    return big_m if is_reached or wars >= _MANY_WARS else None


def _may_reach_big_m(state: PrimalDual) -> bool:
    """Whether a search may soon take a huge edge. Rows of padding stay as they are."""
    roots = state.unsettled(ROWS)
    unlisted = state.view(ROWS)[1]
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
        rounded = simplex(model._replace(integral=False), inner)
        return rounded._replace(peak=EXACT)  # With this peak, `keep_digits` refines it.
    if phase == STALLED:
        raise OutOfRangeError
    (rows, cols, amounts), covers = state.answer()
    u, v = (covers[nodes] for nodes in _nodes_of(model))
    entries = entries_at(model.weights, rows, cols)
    used = entries if flow.graph is model.weights else entries_at(flow.graph, rows, cols)
    peak = max(state.peak, float(np.abs(used.astype(float)).max(initial=0)))
    pairs = rows, cols, amounts, entries
    offset = model.floor
    if model.size is not None:  # The last cover is that of the group of all the rows.
        offset += u.item(-1)
        u = u[:-1]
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
    n_rows, n_cols = model.shape
    if model.forests:
        n_row_groups, n_col_groups = (len(forest.least) for forest in model.forests)
    else:
        n_row_groups, n_col_groups = int(model.size is not None), 0
    # The order is: rows, columns, the rows' groups, the columns' groups.
    rows = np.arange(n_rows + n_row_groups, dtype=np.int64)
    cols = np.arange(n_rows, n_rows + n_cols + n_col_groups, dtype=np.int64)
    rows[n_rows:] += n_cols
    cols[n_cols:] += n_row_groups
    return [rows, cols]


def _check_for_big_m(model: Model) -> None:
    sample = np.append(sampled(model.weights), float(model.floor))
    if np.abs(sample).max() > _LEAST_BIG_M and (compression := big_m_of(sample)):
        raise BigMError(compression)


def _flow_of(model: Model) -> Flow:
    graph, sign, bounds = model.weights, float(model.sign), model.bounds
    if model.compression is None and not model.seats:
        _check_for_big_m(model)
    elif model.compression and model.compression.unit:
        weights = compressed_copy(sign * entries_of(graph).astype(float), model.compression)
        graph, sign = with_entries(graph, weights), 1.0
    forests, sides = _forests_of(model), _nodes_of(model)
    root = sum(map(len, sides))
    limits = np.empty((3, root), np.int64)
    least, most, above = limits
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
    bundles = _bundles_of(model, most) if model.seats else NO_BUNDLES
    return Flow(graph, terms, limits, lanes, bundles)


def _bundles_of(model: Model, most: np.ndarray) -> np.ndarray:
    """A row's slack arcs carry its empty seats, each of which saves its cost."""
    rows, cols = model.seats
    row_nodes, col_nodes = _nodes_of(model)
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
    if start and start.basis:
        state = Simplex(flow, None)
        if state.go_on_from(start.basis):
            return pivoted(state, model.report), state
    potentials = None if start is None else _potentials(model, start, flow.limits[2])
    # A group of all the rows would make every search long.
    return solved(flow, potentials, model.report, may_search=model.size is None)


def _potentials(model: Model, start: Solution, above: np.ndarray) -> np.ndarray:
    row_nodes, col_nodes = _nodes_of(model)
    covers = np.zeros(len(above))
    covers[row_nodes[: len(start.u)]] = start.u
    covers[col_nodes] = -start.v
    # What the offset has beyond the floor is the cover of the size, or of a filled side.
    beyond = float(start.offset) - float(model.floor)
    if model.size is not None:
        covers[-1] = beyond
    elif model.bounds.is_fixed(0):
        covers[row_nodes] += beyond
    elif model.bounds.is_fixed(1):
        covers[col_nodes] -= beyond
    return passed_down(above, covers)


def _blame(model: Model, is_short: np.ndarray, shortage: int) -> NoReturn:
    """The rows outside the cut have too few places, or else the columns in it too few partners."""
    if model.forests:
        raise ShortageError
    n_rows, n_cols = model.shape
    edges = Edges(model.weights, model.bounds)
    check_set(edges, model.bounds, 0, ~is_short[:n_rows])
    check_set(edges, model.bounds, 1, is_short[n_rows : n_rows + n_cols])
    assert model.size is not None
    raise ShortageError(possible=model.size - shortage)
