"""Exact answers from an engine that computes in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
matched entry. In either case the covers are nearly right, so what they leave of the weights is
small wherever it matters, and a second solve on that remainder recovers the lost digits.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import ROOM, split
from fastmwbm._core.graph import matched_entries
from fastmwbm._core.precision import EXACT, HUGE, is_inflated, keeps_digits
from fastmwbm._core.result import Number
from fastmwbm._engines.primal_dual.scales import find_big_m
from fastmwbm._engines.primal_dual.state import ROWS, PrimalDual

from .attempts import LARGE_UNIT, Attempt, Instance, Start, run, run_shrunk
from .remainder import float_remainder, integer_remainder


class Solution(NamedTuple):
    """Covers are int64 or float64, or exact Python numbers where those would not hold them."""

    mates: np.ndarray  # by row
    entries: np.ndarray  # of the matched rows, as the graph has them
    u: np.ndarray
    v: np.ndarray
    rounded: bool = False  # whether the engine saw other weights than the true ones


def solve(instance: Instance, start: Start | None) -> Solution:
    found = run(instance, start, math.inf, may_shrink=True)
    if found.state.shrink.unit and (solution := _lifted(instance, found.state)):
        return solution
    entries = matched_entries(instance.graph, found.state.rows.mate)
    # Searches alone keep the covers least, but from scratch they can be very slow.
    for restart in _deflated, lambda *_: None:
        if (
            found.state.shrink.unit
            or found.state.guessed
            and _is_inflated(instance, found, entries)
        ):
            found = run(instance, restart(found, entries), 0.0)
            entries = matched_entries(instance.graph, found.state.rows.mate)
    state, unit = found
    u, v = state.rows.cover, state.cols.cover
    if instance.integral and state.peak * unit < EXACT:
        return Solution(state.rows.mate, entries, u.astype(np.int64), v.astype(np.int64))
    weights = instance.sign * entries.astype(float)
    if not instance.integral and keeps_digits(
        state.rounded_peak() * unit, np.abs(weights).min(initial=np.inf)
    ):
        return Solution(state.rows.mate, entries, _times(u, unit), _times(v, unit))
    big_m = find_big_m(state, weights, False) if unit == 1 else None
    if (
        big_m
        and (shrunk := run_shrunk(instance, big_m, state))
        and (solution := _lifted(instance, shrunk))
    ):
        return solution
    ceiling = math.inf if instance.integral else state.peak / HUGE * unit
    return _refine(instance, state.rows.mate, u, v, unit, ceiling)


def _is_inflated(instance: Instance, found: Attempt, entries: np.ndarray) -> bool:
    most = float(np.abs(entries.astype(float)).max(initial=0.0))
    if len(entries) < instance.graph.shape[0]:
        most = max(most, abs(float(instance.lower[0])))
    return not instance.integral and is_inflated(found.state.peak, most / found.unit, len(entries))


def _deflated(found: Attempt, entries: np.ndarray) -> Start:
    """The same pairs and prices, with no step between two prices above the largest entry."""
    prices, order = np.zeros_like(found.state.cols.cover), np.argsort(found.state.cols.cover)
    most = min(np.abs(entries.astype(float)).max(initial=0.0) / found.unit, LARGE_UNIT)
    prices[order[1:]] = np.minimum(np.diff(found.state.cols.cover[order]), most).cumsum(dtype=float)
    return Start(prices * found.unit, found.state.rows.mate)


def _lifted(instance: Instance, state: PrimalDual) -> Solution | None:
    """The true weights' solution, or None if shrinking has not spared their digits."""
    (unit, small), mates = state.shrink, state.rows.mate
    entries = matched_entries(instance.graph, mates)
    (a, rho_u), (b, rho_v) = (split(side.cover, small) for side in state.sides(ROWS))
    sizes, units = np.abs(entries.astype(float)), max(np.abs(a).max(), np.abs(b).max())
    uses_unit = sizes.max(initial=0) > unit / 2 or len(entries) < len(mates) and state.rows.lower[0]
    if units and not uses_unit and not instance.integral:
        return None
    if instance.integral:
        if small >= EXACT:
            return None
        # A tight weight is the sum of two covers, whose small parts add up to less than a unit.
        # If that sum can reach 2^53, the engine may have seen it rounded.
        if (np.abs(a).max() + np.abs(b).max() + 1) * unit < 2.0**53:
            u, v = ((k * unit + rho).astype(np.int64) for k, rho in ((a, rho_u), (b, rho_v)))
            return Solution(mates, entries, u, v, rounded=True)
    elif keeps_digits(state.peak, sizes.min(initial=np.inf, where=sizes > 0)):
        rests = (rho_u, rho_v) if unit < LARGE_UNIT else (exact(rho_u), exact(rho_v))
        u, v = _times(a, unit) + rests[0], _times(b, unit) + rests[1]
        return Solution(mates, entries, u, v)
    elif not units:  # A middle scale took the digits, and the large parts hold none of it.
        return None
    return _refine(instance, mates, a, b, unit, small / ROOM)


def _refine(
    instance: Instance, mates: np.ndarray, u: np.ndarray, v: np.ndarray, unit: float, ceiling: float
) -> Solution:
    """Take rough covers, in `unit`s, out of the weights, solve what is left, and add them back."""
    graph, sign = instance.graph, instance.sign
    if instance.integral:
        u, v = _python_ints(u) * int(unit), _python_ints(v) * int(unit)
        lower_bounds = (instance.lower[0] - u).astype(float), (instance.lower[1] - v).astype(float)
        remainder, ceiling = integer_remainder(graph, sign, u, v), min(ceiling, EXACT / 2**16)
    else:
        lower_bounds = _lowered(instance.lower[0], u, unit), _lowered(instance.lower[1], v, unit)
        remainder = float_remainder(graph, sign, u, v, float(unit))
    left = replace(instance, graph=remainder, sign=1, lower=lower_bounds)
    start = Start(np.zeros(len(v)), mates)
    fine, fine_unit = run(left, start, ceiling)
    if fine.peak * fine_unit >= (EXACT if instance.integral else ceiling * 2**16):
        fine, fine_unit = run(left, start, 0.0)  # The guess went astray, and lost digits too.
    if not instance.integral:
        u = _times(u + fine.rows.cover * (fine_unit / unit), unit)
        v = _times(v + fine.cols.cover * (fine_unit / unit), unit)
    elif fine.peak * fine_unit < EXACT:
        u, v = u + _python_ints(fine.rows.cover), v + _python_ints(fine.cols.cover)
    else:
        raise OverflowError("the differences between these integers are too large to keep exact")
    return Solution(fine.rows.mate, matched_entries(graph, fine.rows.mate), u, v, rounded=True)


def _lowered(lower: Number, cover: np.ndarray, unit: Number) -> np.ndarray:
    with np.errstate(over="ignore"):
        return (
            float(lower) - cover * float(unit) if lower > -math.inf else np.full_like(cover, lower)
        )


def _python_ints(cover: np.ndarray) -> np.ndarray:
    if np.abs(cover).max() < 2.0**63:
        return cover.astype(np.int64).astype(object)
    return np.array([int(x) for x in cover.tolist()], object)


def _times(cover: np.ndarray, unit: Number) -> np.ndarray:
    if unit == 1:
        return cover
    return cover * float(unit) if unit < LARGE_UNIT else exact(cover) * int(unit)


def exact(values: np.ndarray) -> np.ndarray:
    """The values as Python numbers that neither round nor overflow."""
    return np.array([Fraction(x) if isinstance(x, float) else x for x in values.tolist()], object)
