"""Exact answers from an engine that computes in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
matched entry. In either case the covers are nearly right, so what they leave of the weights is
small wherever it matters, and a second solve on that residual recovers the lost digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._graph import Graph
from .._progress import Report
from .._result import Number
from .adjacency import matched_entries
from .layers import Scales, in_units, two_scales
from .limits import EXACT, HORIZON, HUGE, INFLATION, SWAMP
from .market import Market, StuckError
from .strategy import optimize

# Weights beyond the engine's horizon are solved in this unit.
_LARGE_UNIT = 2.0**200


class Start(NamedTuple):
    prices: np.ndarray
    mates: np.ndarray  # by row


class Solution(NamedTuple):
    """Covers are int64 or float64, or exact Python numbers where those would not hold them."""

    mates: np.ndarray  # by row
    entries: np.ndarray  # of the matched rows, as the graph has them
    u: np.ndarray
    v: np.ndarray


class _Attempt(NamedTuple):
    """What one run of the engine found. Its covers and their peak count in `unit`s."""

    mates: np.ndarray
    u: np.ndarray
    v: np.ndarray
    unit: Number
    peak: float
    guessed: bool


class TwoScalesError(Exception):
    """Ends a run that has met weights on two scales. Its argument is their `Scales`."""


@dataclass(frozen=True)
class Problem:
    """Maximise `sign` times the weights, with the rows' and the columns' covers above `floor`."""

    graph: Graph
    sign: int
    floor: tuple[Number, Number] | tuple[np.ndarray, np.ndarray]
    whole: bool  # whether the weights and the floors are integers
    report: Report
    check_feasible: Callable[[], None]

    def floors(self) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = (
            np.full(n, f, float) for n, f in zip(self.graph.shape, self.floor, strict=True)
        )
        return rows, cols


def solve(problem: Problem, start: Start | None, scales: Scales | None) -> Solution:
    """Raises TwoScalesError if the weights need `scales` and none are given."""
    if scales:
        top = _top_layer(problem, scales.large)
        if top.v.any() or np.ptp(top.u):
            return _refine(problem, top, scales.small)
    first = _run(problem, start, math.inf, watch_scales=not scales)
    if problem.whole and first.peak < EXACT:
        entries = matched_entries(problem.graph, first.mates)
        return Solution(first.mates, entries, first.u.astype(np.int64), first.v.astype(np.int64))
    if problem.whole:
        return _refine(problem, first, math.inf)
    return _checked_floats(problem, first)


def _checked_floats(problem: Problem, found: _Attempt) -> Solution:
    """Accept the attempt, unless its covers are so large that they swallow a matched entry."""
    entries = matched_entries(problem.graph, found.mates)
    sizes = np.abs(entries.astype(float, copy=False)) / found.unit
    scale = sizes.max(initial=0.0)
    if len(entries) < len(found.u):
        scale = max(scale, abs(float(problem.floor[0])) / found.unit)
    if found.guessed and found.peak > INFLATION * (len(entries) + 16) * scale:
        # A guess may put prices far above any matched entry. Repair alone keeps them least.
        return _checked_floats(problem, _run(problem, None, 0.0))
    if found.peak > HUGE / found.unit and found.peak / SWAMP > sizes.min(initial=found.peak):
        return _refine(problem, found, found.peak / HUGE * found.unit)
    return Solution(found.mates, entries, *(_times(c, found.unit) for c in (found.u, found.v)))


def _run(
    problem: Problem, start: Start | None, ceiling: float, watch_scales: bool = False
) -> _Attempt:
    def diagnose(market: Market) -> None:
        """Prices are running away. Find out whether they would ever stop, and how far off."""
        problem.check_feasible()
        if watch_scales and (scales := two_scales(market, problem.floor[0])):  # type: ignore[arg-type]
            raise TwoScalesError(scales)

    for unit in 1.0, _LARGE_UNIT:
        rows, cols = problem.floors()
        floors = (rows, cols) if unit == 1 else (rows / unit, cols / unit)
        market = Market(problem.graph, problem.sign / unit, floors, problem.report)
        if start is not None:
            market.resume(start.prices / unit, start.mates)
        try:
            optimize(market, problem.whole and unit == 1, ceiling / unit, diagnose)
        except StuckError:
            diagnose(market)
        else:
            covers = market.rows.cover, market.cols.cover
            return _Attempt(market.rows.mate, *covers, unit, market.peak, market.guessed)
    raise ValueError("the matrix changed while it was being solved")


def _top_layer(problem: Problem, unit: Number) -> _Attempt:
    rows, cols = (np.rint(floor / float(unit)) for floor in problem.floors())
    rounded = replace(problem, graph=in_units(problem.graph, unit), floor=(rows, cols), whole=True)
    top = _run(rounded, None, math.inf)
    if problem.whole:
        return top._replace(unit=unit)
    # Floats count in a power of two, so that scaling loses nothing.
    power = 1.0 if unit < HORIZON / 2**32 else _LARGE_UNIT
    return top._replace(u=top.u * (unit / power), v=top.v * (unit / power), unit=power)


def _refine(problem: Problem, rough: _Attempt, ceiling: float) -> Solution:
    """Take the rough covers out of the weights, solve what is left, and add them back."""
    from .residual import float_residual, integer_residual

    graph, sign, unit = problem.graph, problem.sign, rough.unit
    if problem.whole:
        u, v = _python_ints(rough.u) * int(unit), _python_ints(rough.v) * int(unit)
        floors = (problem.floor[0] - u).astype(float), (problem.floor[1] - v).astype(float)
        residual, ceiling = integer_residual(graph, sign, u, v), min(ceiling, EXACT / 2**16)
    else:
        u, v, (rows, cols) = rough.u, rough.v, problem.floors()
        with np.errstate(over="ignore"):
            floors = _shifted(rows, u, unit), _shifted(cols, v, unit)
        residual = float_residual(graph, sign, u, v, float(unit))
    left = replace(problem, graph=residual, sign=1, floor=floors)
    start = Start(np.zeros(len(v)), rough.mates)
    fine = _run(left, start, ceiling)
    if fine.peak * fine.unit >= (EXACT if problem.whole else ceiling * 2**16):
        fine = _run(left, start, 0.0)  # The guess went astray, and lost digits in its turn.
    if not problem.whole:
        u, v = (_times(a + b * (fine.unit / unit), unit) for a, b in [(u, fine.u), (v, fine.v)])
    elif fine.peak < EXACT and fine.unit == 1:
        u, v = u + _python_ints(fine.u), v + _python_ints(fine.v)
    else:
        raise OverflowError("the differences between these integers are too large to keep exact")
    return Solution(fine.mates, matched_entries(graph, fine.mates), u, v)


def _shifted(floor: np.ndarray, cover: np.ndarray, unit: Number) -> np.ndarray:
    return np.where(cover == 0, floor, (floor / unit - cover) * unit)


def _python_ints(cover: np.ndarray) -> np.ndarray:
    if np.abs(cover).max() < 2.0**63:
        return cover.astype(np.int64).astype(object)
    return np.array([int(x) for x in cover.tolist()], object)


def _times(cover: np.ndarray, unit: Number) -> np.ndarray:
    return cover if unit == 1 else exact(cover) * int(unit)


def exact(values: np.ndarray) -> np.ndarray:
    """The values as Python numbers that neither round nor overflow."""
    return np.array([Fraction(x) if isinstance(x, float) else x for x in values.tolist()], object)
