"""Run the engine on finite bounds: from the side that suits it, and with any big-M shrunk."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import ROOM, Shrink, big_m_of, can_lift, shrunk_copy, split
from fastmwbm._core.bounds import Bounds
from fastmwbm._core.graph import Csr, Graph, sampled
from fastmwbm._core.precision import HUGE, MAX_DISTANCE, is_inflated, keeps_digits
from fastmwbm._core.progress import Report
from fastmwbm._engines.transport.state import Transport
from fastmwbm._engines.transport.strategy import optimize
from fastmwbm._kernels.adjacency import transpose

from .cuts import Pattern, check_cut


class Task(NamedTuple):
    """Maximise `sign` times the entries, less `offset` for each pair; or with the most pairs."""

    pattern: Pattern
    bounds: Bounds
    sign: int
    integral: bool
    report: Report
    offset: float = 0.0
    most_pairs: bool = False
    remedy: str = ""  # what an InfeasibleError suggests


class Flow(NamedTuple):
    """For weights, as in a `Proof`. The pairs are in no order."""

    rows: np.ndarray
    cols: np.ndarray
    amounts: np.ndarray
    weights: np.ndarray  # float64, as the engine saw them
    u: np.ndarray
    v: np.ndarray
    offset: float
    cut: tuple[np.ndarray, np.ndarray] | None
    precise: bool = True  # False if huge weights have swallowed digits of the others


def best_flow(task: Task) -> Flow:
    graph = task.pattern.graph
    sample = np.append(sampled(graph), task.offset)
    shrink = big_m_of(sample) if np.abs(sample).max() > HUGE / 32 else None
    if shrink and (flow := _shrunk_flow(task, shrink)):
        return flow
    flow = _oriented_flow(task, graph, task.sign, task.offset)
    sizes = np.abs(flow.weights)
    if task.integral or keeps_digits(_peak(flow), sizes.min(initial=np.inf, where=sizes > 0)):
        return flow
    shrink = None if shrink else big_m_of(np.append(sample, sizes))
    return shrink and _shrunk_flow(task, shrink) or flow._replace(precise=False)


def _peak(flow: Flow) -> float:
    return float(max(np.abs(flow.u).max(), np.abs(flow.v).max(), abs(flow.offset)))


def _shrunk_flow(task: Task, shrink: Shrink) -> Flow | None:
    graph = task.pattern.graph
    entries = graph.data if isinstance(graph, Csr) else graph
    while shrink.small < shrink.unit / 4:
        weights = shrunk_copy(task.sign * entries.astype(float), shrink).reshape(entries.shape)
        smaller = graph._replace(data=weights) if isinstance(graph, Csr) else weights
        flow = _oriented_flow(
            task, smaller, 1, shrunk_copy(np.array([task.offset], float), shrink).item()
        )
        parts = flow.u, flow.v, np.array([flow.offset], float)
        if can_lift(shrink, *parts):
            digits = (split(part, shrink.small) for part in parts)
            u, v, offset = (units * shrink.unit + rest for units, rest in digits)
            lifted = flow._replace(
                u=u, v=v, offset=offset.item() if task.most_pairs else task.offset
            )
            if not _peak(lifted) < (2.0**51 if task.integral else MAX_DISTANCE):
                raise OverflowError("these weights are too large for exact answers with capacities")
            limit = 0.0 if task.most_pairs else flow.offset
            in_use = np.abs(np.append(flow.weights, limit)).max() > shrink.small / 2
            return lifted if in_use or task.integral or _peak(flow) < shrink.small / 2 else None
        shrink = Shrink(shrink.unit, shrink.small * ROOM)
    return None


def _columns_bid(bounds: Bounds) -> bool:
    """The bidders should be the side with few pairs each, or else the one with no play."""
    by_row, by_col = (np.mean(most // bounds.pair_max) for most in (bounds.row_max, bounds.col_max))
    fixed_rows, fixed_cols = _fixed_sides(bounds)
    if fixed_rows == fixed_cols or max(by_row, by_col) > 8 + 4 * min(by_row, by_col):
        return (by_row, len(bounds.col_max)) > (by_col, len(bounds.row_max))
    return fixed_cols


def _fixed_sides(bounds: Bounds) -> list[bool]:
    return [np.array_equal(*side) for side in (bounds[0:2], bounds[2:4])]


def _oriented_flow(task: Task, graph: Graph, sign: int, offset: float) -> Flow:
    """The engine's rows bid, so the graph may be transposed for it."""
    bounds, flip = task.bounds, _columns_bid(task.bounds)
    turned = (transpose(graph), sign, bounds.transposed()) if flip else (graph, sign, bounds)
    total, cut = min(bounds.row_max.sum(), bounds.col_max.sum()) if task.most_pairs else -1, None

    def suspect(dear: np.ndarray) -> bool:
        nonlocal total, cut
        others, most = check_cut(task.pattern, bounds, int(not flip), dear, task.remedy)
        if most >= total:
            return False
        total, cut = most, (dear, others) if flip else (others, dear)
        return True

    trust = None
    while True:
        state = Transport(*turned, offset, task.report)
        state.total = int(total)
        if not optimize(state, task.integral, suspect, trust):
            continue
        rows, cols, amounts, weights = state.used()
        ends = (cols, rows) if flip else (rows, cols)
        covers = _centred(state.rows.cover, state.prices, all(_fixed_sides(bounds)))
        u, v = covers[::-1] if flip else covers
        flow = Flow(*ends, amounts, weights, u, v, state.offset, cut)
        peak = max(_peak(flow), np.abs(state.prices).max())  # Centring restores no digits.
        scale = max(np.abs(weights).max(initial=0), abs(offset) * (not task.most_pairs))
        if task.integral or trust is not None or not is_inflated(peak / 8, scale, len(rows)):
            return flow
        trust = float(scale)  # Rounds alone keep the covers small.
        offset = 0.0 if task.most_pairs else offset


def _centred(u: np.ndarray, v: np.ndarray, may_shift: bool) -> tuple[np.ndarray, np.ndarray]:
    shift = np.sort(v)[len(v) // 2] if may_shift else 0.0
    return u + shift, v - shift
