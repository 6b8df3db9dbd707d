"""Runs of the engine in float64: as the weights stand, or with a big-M shrunk."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.big_m import ROOM, Shrink, can_lift, shrunk_copy
from fastmwbm._core.graph import Graph
from fastmwbm._core.precision import HUGE
from fastmwbm._core.progress import Report
from fastmwbm._engines.primal_dual.scales import find_big_m
from fastmwbm._engines.primal_dual.state import ROWS, PrimalDual, StuckError
from fastmwbm._engines.primal_dual.strategy import optimize

# Weights beyond MAX_DISTANCE are solved in this unit.
LARGE_UNIT = 2.0**200


class Start(NamedTuple):
    prices: np.ndarray
    mates: np.ndarray  # by row


@dataclass(frozen=True)
class Instance:
    """Maximise `sign` times the weights, with the rows' and the columns' covers above `lower`."""

    graph: Graph
    sign: int
    lower: tuple[Any, Any]  # a number for each side; in a remainder instance, an array
    integral: bool  # whether the weights and the lower bounds are integers
    report: Report
    check_feasible: Callable[[], None]

    def lower_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        (n_rows, n_cols), (rows, cols) = self.graph.shape, self.lower
        return np.full(n_rows, rows, float), np.full(n_cols, cols, float)


class Attempt(NamedTuple):
    """An optimal state, whose covers count in `unit`s unless it is shrunk."""

    state: PrimalDual
    unit: float


def run(
    instance: Instance, start: Start | None, ceiling: float, may_shrink: bool = False
) -> Attempt:
    shrunk, wars = None, 0

    def give_up(state: PrimalDual, at_war: bool) -> PrimalDual | None:
        """In a war, find out whether prices would ever stop rising, and how far off."""
        nonlocal shrunk, may_shrink, wars
        if at_war:
            instance.check_feasible()
        wars += at_war
        if not (may_shrink and (at_war or state.peak > HUGE and _may_reach_big_m(state))):
            return None
        covers = np.abs(state.rows.cover)
        peak = max(state.peak, covers.max(initial=0, where=covers < np.inf))
        # Until prices move, covers are the rows' best weights, among which a heavy tail shows.
        suspects = np.array([peak], float) if at_war or state.guessed else np.append(covers, peak)
        big_m = find_big_m(state, suspects, at_war)
        # A big-M that no cover has come near may well be avoidable, until wars go on and on.
        if big_m and (peak > big_m.unit / 2 or wars > 1):
            shrunk, may_shrink = run_shrunk(instance, big_m, state), False
        return shrunk

    for unit in 1.0, LARGE_UNIT:
        rows, cols = instance.lower_bounds()
        lower = (rows, cols) if unit == 1 else (rows / unit, cols / unit)
        state = PrimalDual(instance.graph, instance.sign / unit, lower, instance.report)
        if start is not None:
            state.resume(start.prices / unit, start.mates)
        with suppress(StuckError):
            optimize(state, instance.integral and unit == 1, ceiling / unit, give_up)
            return Attempt(shrunk or state, unit)
        wars += 1
        if found := give_up(state, True):  # Outside the handler: errors carry no private context.
            return Attempt(found, unit)
        may_shrink = False
    raise ValueError("the matrix changed while it was being solved")


def run_shrunk(instance: Instance, shrink: Shrink, before: PrimalDual) -> PrimalDual | None:
    """An optimal state whose covers can be lifted, or None if the scales are too close for one."""

    def check_feasible(_: PrimalDual, at_war: bool) -> None:
        if at_war:
            instance.check_feasible()

    while shrink.small < min(shrink.unit / 4, LARGE_UNIT):
        rows, cols = instance.lower_bounds()
        lower = shrunk_copy(rows, shrink), cols
        state = PrimalDual(instance.graph, instance.sign, lower, instance.report, shrink)
        state.adopt_lists(before)
        try:
            optimize(state, instance.integral, shrink.small / ROOM, check_feasible)
        except StuckError:
            return None
        if state.peak > HUGE * shrink.small:  # The sample missed a third, larger scale.
            return None
        covers = state.rows.cover, state.cols.cover, lower[0][:1][lower[0][:1] > -math.inf]
        if can_lift(shrink, *covers):
            return state
        shrink = Shrink(shrink.unit, shrink.small * ROOM)
    return None


def _may_reach_big_m(state: PrimalDual) -> bool:
    """Whether a search may soon take a huge edge. Rows of padding stay as they are."""
    roots, rest = state.unsettled(ROWS), state.view(ROWS)[1]
    sizes = np.abs(
        rest.bound[roots[~state.are_padding(roots)]] if rest else state.rows.cover[roots]
    )
    return bool(((sizes > HUGE) & (sizes < np.inf)).any()) or rest is None and len(roots) > 0
