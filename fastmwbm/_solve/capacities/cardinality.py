"""Pose each cardinality and limit as a flow."""

import math

import numpy as np

from fastmwbm._core.bounds import room
from fastmwbm._core.errors import InfeasibleError, no_side_to_fill
from fastmwbm._core.graph import Csr, csr_of, entries_at, sampled
from fastmwbm._core.precision import EXACT, MAX_DISTANCE, MAX_LIMIT_RATIO
from fastmwbm._core.result import Number, Question

from .cuts import Pattern, check_plainly
from .flow import Flow, Task, best_flow
from .limits import finite

REMEDY = '; pass cardinality="max" for the best of those with the most pairs'


def flow_for(task: Task, question: Question) -> Flow:
    if question.cardinality == "any":
        return _best(task, question.cost_limit or 0)
    return _full(task) if question.cardinality == "full" else _largest(task)


def _best(task: Task, limit: Number) -> Flow:
    """Under a huge limit the best has the most pairs, with a proof at the costs' own scale."""
    flow = None
    if not _is_huge(limit, _sample(task), task.integral):
        flow = _run(task._replace(offset=float(-limit)))
        if not _is_huge(limit, entries_at(task.pattern.graph, flow.rows, flow.cols), task.integral):
            return flow
    largest = _largest(task)
    if -float(largest.offset) < limit:
        return largest
    return flow or _run(task._replace(offset=float(-limit)))


def _is_huge(limit: Number, costs: np.ndarray, integral: bool) -> bool:
    if integral:
        return limit > EXACT / 4
    most = float(np.abs(costs.astype(float)).max(initial=0))
    return limit > 0 and limit >= MAX_LIMIT_RATIO * most


def _full(task: Task) -> Flow:
    bounds = task.bounds
    row_room, col_room = room(bounds.row_max), room(bounds.col_max)
    if min(row_room, col_room) == math.inf:
        raise no_side_to_fill()
    by_rows, by_cols = row_room <= col_room, col_room <= row_room
    filled = bounds._replace(
        row_min=bounds.row_max if by_rows else bounds.row_min,
        col_min=bounds.col_max if by_cols else bounds.col_min,
    )
    is_posed = (filled.row_min == bounds.row_min).all() and (filled.col_min == bounds.col_min).all()
    try:
        flow = _run(task._replace(bounds=filled, remedy="" if is_posed else REMEDY))
    except InfeasibleError as error:
        if error.remedy and bounds.has_minima():  # No cardinality excuses a minimum.
            try:
                _check_minima(task)
            except InfeasibleError as unmet:
                raise unmet from None
        raise
    # The covers of a filled side may be negative only as part of the offset.
    a, b = flow.u.min(initial=0) * by_rows, flow.v.min(initial=0) * by_cols
    return flow._replace(u=flow.u - a, v=flow.v - b, offset=a + b)


def _largest(task: Task) -> Flow:
    bounds = task.bounds
    if min(room(bounds.row_max), room(bounds.col_max)) < math.inf:
        try:
            return _full(task)
        except InfeasibleError as error:
            if not error.remedy:
                raise
    if bounds.has_minima():
        _check_minima(task)
    # The offset is free. It begins below most weights, among which a big-M counts only once.
    weights = np.unique(task.sign * _sample(task)).clip(-MAX_DISTANCE, MAX_DISTANCE)
    low = 4 * weights[len(weights) // 2] - 3 * weights[-1] if len(weights) else 0.0
    return _run(task._replace(offset=np.floor(low) if task.integral else low, most_pairs=True))


def _check_minima(task: Task) -> None:
    """Meet them with the fewest pairs, or raise."""
    graph = task.pattern.graph
    edges = graph if isinstance(graph, Csr) else csr_of(graph, np.isfinite(graph))
    costs = Pattern(edges._replace(data=np.ones(len(edges.data), np.int64)))
    _run(task._replace(pattern=costs, sign=-1, integral=True))


def _sample(task: Task) -> np.ndarray:
    return np.zeros(0) if 0 in task.pattern.shape else sampled(task.pattern.graph)


def _run(task: Task) -> Flow:
    pattern, bounds = task.pattern, task.bounds
    if 0 in pattern.shape or not bounds.pair_max:
        check_plainly(pattern, bounds, task.remedy)
        return _no_flow(task)
    bounds = finite(pattern, bounds)
    check_plainly(pattern, bounds, task.remedy)
    return best_flow(task._replace(bounds=bounds))


def _no_flow(task: Task) -> Flow:
    none, (u, v) = np.zeros(0, np.int64), map(np.zeros, task.pattern.shape)
    cut = (u > 0, v > 0) if task.most_pairs else None
    return Flow(none, none, none, np.zeros(0), u, v, task.offset, cut)
