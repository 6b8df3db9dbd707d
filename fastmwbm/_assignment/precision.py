"""Exact answers from an engine that computes in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
matched entry. In either case the covers are nearly right, so what they leave of the weights is
small wherever it matters, and a second solve on that residual recovers the lost digits.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._graph import Graph
from .._progress import Report
from .._result import Number
from .adjacency import matched_entries
from .limits import EXACT, HUGE, INFLATION, SWAMP
from .market import Market, StuckError
from .strategy import optimize

# Weights beyond the engine's horizon are solved in this unit.
_LARGE_UNIT = 2.0**200

Floors = tuple[np.ndarray, np.ndarray]


class Start(NamedTuple):
    prices: np.ndarray
    mates: np.ndarray  # by row


class Solution(NamedTuple):
    """Covers are int64 or float64, or exact Python numbers where those would not hold them."""

    mates: np.ndarray  # by row
    entries: np.ndarray  # of the matched rows, as the graph has them
    u: np.ndarray
    v: np.ndarray


def solve(
    graph: Graph,
    sign: int,
    floor: tuple[Number, Number],
    start: Start | None,
    report: Report,
    check_feasible: Callable[[], None],
) -> Solution:
    """Maximise `sign` times the weights, with the rows' and the columns' covers above `floor`."""
    whole = graph.dtype.kind != "f" and all(isinstance(f, int) or f == -math.inf for f in floor)
    floors = np.full(graph.shape[0], float(floor[0])), np.full(graph.shape[1], float(floor[1]))
    market, unit = _in_range(graph, sign, floors, whole, start, math.inf, report, check_feasible)
    entries = matched_entries(graph, market.rows.mate)
    if whole and market.peak < EXACT:
        covers = (side.cover.astype(np.int64) for side in market.sides(0))
        return Solution(market.rows.mate, entries, *covers)
    if whole:
        return _refine_integers(graph, sign, floor, market, report)

    sizes = np.abs(entries.astype(float)) / unit
    scale = sizes.max(initial=0.0)
    if len(entries) < len(floors[0]):
        scale = max(scale, abs(floors[0][0]) / unit)
    if market.guessed and market.peak > INFLATION * (len(entries) + 16) * scale:
        # A guess may put prices far above any matched entry. Repair alone keeps them least.
        market, unit = _in_range(graph, sign, floors, False, None, 0.0, report, check_feasible)
        entries = matched_entries(graph, market.rows.mate)
        sizes = np.abs(entries.astype(float)) / unit
    if market.peak > max(HUGE / unit, SWAMP * sizes.min(initial=market.peak)):
        return _refine_floats(graph, sign, market, unit, report)
    return Solution(market.rows.mate, entries, *(_in_units(s.cover, unit) for s in market.sides(0)))


def _in_range(
    graph: Graph,
    sign: int,
    floors: Floors,
    whole: bool,
    start: Start | None,
    ceiling: float,
    report: Report,
    check_feasible: Callable[[], None] = lambda: None,
) -> tuple[Market, float]:
    """The optimal market, and the unit of its covers."""
    market = Market(graph, float(sign), floors, report, check_feasible)
    try:
        if start is not None:
            market.resume(*start)
        optimize(market, whole, ceiling)
        return market, 1.0
    except StuckError:
        check_feasible()
    floors = floors[0] / _LARGE_UNIT, floors[1] / _LARGE_UNIT
    market = Market(graph, sign / _LARGE_UNIT, floors, report)
    if start is not None:
        market.resume(start.prices / _LARGE_UNIT, start.mates)
    optimize(market, False, ceiling / _LARGE_UNIT)
    return market, _LARGE_UNIT


def _refine_integers(
    graph: Graph, sign: int, floor: tuple[Number, Number], rough: Market, report: Report
) -> Solution:
    from .residual import integer_residual

    u, v = (_python_ints(side.cover) for side in rough.sides(0))
    floors = (floor[0] - u).astype(float), (floor[1] - v).astype(float)
    residual = integer_residual(graph, sign, u, v)
    start = Start(np.zeros(len(v)), rough.rows.mate)
    fine, _ = _in_range(residual, 1, floors, True, start, EXACT / 2**16, report)
    if fine.peak >= EXACT:
        raise OverflowError("the differences between these integers are too large to keep exact")
    u, v = u + _python_ints(fine.rows.cover), v + _python_ints(fine.cols.cover)
    return Solution(fine.rows.mate, matched_entries(graph, fine.rows.mate), u, v)


def _python_ints(cover: np.ndarray) -> np.ndarray:
    if np.abs(cover).max() < 2.0**63:
        return cover.astype(np.int64).astype(object)
    return np.array([int(x) for x in cover.tolist()], object)


def _refine_floats(graph: Graph, sign: int, rough: Market, unit: float, report: Report) -> Solution:
    from .residual import float_residual

    rows, cols = rough.sides(0)
    with np.errstate(over="ignore"):
        floors = (rows.floor - rows.cover) * unit, (cols.floor - cols.cover) * unit
    residual = float_residual(graph, sign, rows.cover, cols.cover, unit)
    start = Start(np.zeros(len(cols.cover)), rows.mate)
    ceiling = rough.peak / HUGE * unit
    fine, fine_unit = _in_range(residual, 1, floors, False, start, ceiling, report)
    u, v = (
        _in_units(first.cover + second.cover * (fine_unit / unit), unit)
        for first, second in zip(rough.sides(0), fine.sides(0), strict=True)
    )
    return Solution(fine.rows.mate, matched_entries(graph, fine.rows.mate), u, v)


def _in_units(cover: np.ndarray, unit: float) -> np.ndarray:
    return cover if unit == 1 else exact(cover) * int(unit)


def exact(values: np.ndarray) -> np.ndarray:
    """The values as Python numbers that neither round nor overflow."""
    return np.array([Fraction(x) if isinstance(x, float) else x for x in values.tolist()], object)
