"""The exact optimum of an integer program, from a solver that can be trusted with small numbers.

Small whole gains go to `targets`. Others are Python ints. Each round makes them smaller, and
keeps every best answer:

1. The duals of the linear program come off the gains. That changes all totals alike.
2. HiGHS finds the best answer for the leading digits of what is left, on a core of the variables.
3. That answer falls short of the bound by some gap. A variable that would lose more is fixed.
   The core grows until it has all the others.
4. If the gap leaves many free, a few more solves fix those that no best answer changes.
5. If large gains are still free, their leading digits become an equation, as in long addition.

Any duals are valid, and each answer is checked in integers. HiGHS is trusted only in 2 and 4.
Steps 1 to 3 work on rounded gains, and allow for the rounding. Few variables need exact ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmwbm._core.progress import Report

from .region import Region, best_point
from .sifting import paid_by_duals
from .targets import best_by_targets

# HiGHS takes 1e-6 for zero, and an equation multiplies that by digits of this many bits.
_DIGIT_BITS = 14
# The duals may be wrong, so they can come from more bits.
_ROUGH_BITS = 36
# Rounded gains below this have too few digits that are sure.
_BLURRED = 1 << (_DIGIT_BITS + 6)
# A round must shrink the gains by this factor, or else it adds an equation.
_PROGRESS = 16
# A core begins with so many variables that gain or lose, and grows by this factor.
_FIRST_CORE, _GROWTH = 200, 4
# If so many answers in turn come close to the best, then too many tie for probing to pay.
_MOST_PROBES = 8

# What rounding may gain at a region's point.
TieAt = Callable[[Region], int]


class Objective(NamedTuple):
    """Each variable's gain is within a unit of `rough * unit`. If the unit is 1, they are equal."""

    rough: np.ndarray
    unit: int
    exact_at: Callable[[np.ndarray], np.ndarray]
    promise: np.ndarray  # The higher, the likelier a variable is to be used. It is only a hint.


class _Best(NamedTuple):
    """A region whose point is the best for some digits."""

    region: Region
    digits: np.ndarray
    unit: int  # of the digits, in rough units
    has_gap: bool


def rough_unit(largest: int) -> int:
    return _unit_of(largest, _ROUGH_BITS)


def best_of(region: Region, objective: Objective, tie_at: TieAt, report: Report) -> Region | None:
    """The best answers, or None if there is none."""
    digits = objective.rough // _divisor(objective.rough)
    if objective.unit == 1 and _largest(digits) < 1 << _DIGIT_BITS:
        return best_by_targets(region, digits, objective.promise, report)
    tie = -1  # until there is an answer
    while True:
        before = _largest(objective.rough) * objective.unit
        objective, is_likely = _less_duals(region, objective, report)
        largest, is_rounded = _largest(objective.rough), objective.unit > 1
        if (largest + is_rounded) * objective.unit <= tie:
            return region
        if is_rounded and largest < _BLURRED:
            variables = np.arange(len(region.low), dtype=np.int64)
            objective = _objective_of(region, objective.exact_at(variables))
            continue
        best = _best_for_digits(region, objective, is_likely, tie_at, report)
        if best is None:
            return None
        tie = tie_at(best.region)
        region, places = best.region.compact()
        gains = objective.exact_at(places)
        region, kept = region.within_gap(gains, tie).compact()
        gains, digits = gains[kept], best.digits[places[kept]]
        unit = best.unit * objective.unit
        if best.has_gap and _largest(gains) > tie:
            region, kept = _probed(region, gains, digits, unit, tie, report).compact()
            gains, digits = gains[kept], digits[kept]
        if _largest(gains) <= tie:
            return region
        if digits.any() and (best.has_gap or _largest(gains) > before // _PROGRESS):
            region, gains = _carried(region, gains, digits, unit, tie)
        objective = _objective_of(region, gains)


def _objective_of(region: Region, gains: np.ndarray) -> Objective:
    gains = np.where(region.free(), gains, 0)
    rough, unit = _leading(gains, _ROUGH_BITS)
    return Objective(rough, unit, gains.__getitem__, rough)


def _largest(gains: np.ndarray) -> int:
    return int(np.abs(gains).max(initial=0))


def _unit_of(largest: int, bits: int) -> int:
    return 1 << max(largest.bit_length() - bits, 0)


def _leading(gains: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
    """The gains rounded to so many bits, and the unit in which they then count."""
    unit = _unit_of(_largest(gains), bits)
    return ((gains + unit // 2) // unit).astype(np.int64), unit


def _divisor(digits: np.ndarray) -> int:
    return int(np.gcd.reduce(digits, initial=0)) or 1


def _less_duals(
    region: Region, objective: Objective, report: Report
) -> tuple[Objective, np.ndarray]:
    """The reduced gains, in which no offset is left, and the variables that were priced."""
    rough, unit, exact_at, promise = objective
    divisor = _divisor(rough)
    paid, is_likely = paid_by_duals(region, rough // divisor, promise, report)
    paid *= divisor * region.free()

    def reduced_at(places: np.ndarray) -> np.ndarray:
        return exact_at(places) - paid[places].astype(object) * unit

    return Objective(rough - paid, unit, reduced_at, promise), is_likely


def _best_for_digits(
    region: Region, objective: Objective, is_likely: np.ndarray, tie_at: TieAt, report: Report
) -> _Best | None:
    """Often each variable can be at the bound that it likes. If not, a core of them may move."""
    rough = objective.rough
    digits, unit = _leading(rough, _DIGIT_BITS)
    is_tight = digits == 0
    at_bounds = region.held(~(is_tight & is_likely), digits)
    point = best_point(at_bounds, np.zeros_like(digits), report)
    if point is not None:
        region = _narrowed(region._replace(point=point), objective, tie_at)
        return _Best(region, digits, unit, has_gap=False)
    sizes, count = np.abs(rough), _FIRST_CORE
    while True:
        others = sizes[region.free() & ~is_tight]
        bar = np.partition(others, count)[count] if count < len(others) else np.inf
        is_held = ~is_tight & (sizes > bar)
        core = region.held(is_held, rough)
        digits, unit = _leading(rough * core.free(), _DIGIT_BITS)
        point = best_point(core, digits // _divisor(digits), report)
        if point is not None:
            region = _narrowed(region._replace(point=point), objective, tie_at)
        if not (is_held & region.free()).any():
            return None if point is None else _Best(region, digits, unit, has_gap=True)
        count *= _GROWTH


def _narrowed(region: Region, objective: Objective, tie_at: TieAt) -> Region:
    """By what the rounded gains are sure to lose."""
    rough, tie = objective.rough, tie_at(region)
    if objective.unit == 1:
        return region.within_gap(rough, tie)
    sure = rough - np.sign(rough)
    # The rest of a gain is at most two units, and has the sign of the sure part if there is one.
    moves = region.gap(np.sign(sure)) + int((region.high - region.low)[sure == 0].sum())
    return region.within_gap(sure, tie // objective.unit + 1 + 2 * moves)


def _probed(
    region: Region, gains: np.ndarray, digits: np.ndarray, unit: int, tie: int, report: Report
) -> Region:
    """Fix the variables that no best answer changes. The point must be the best for the digits.

    Each step away from the point gets a bonus, of more than the rest of the gains could add. If
    no answer then beats the point, no best one takes such a step. If one does, the variables that
    it changed are loose: they get no bonus in the next try.
    """
    low, high, point = region.low, region.high, region.point
    rest = gains - digits.astype(object) * unit
    away = (point == low).astype(np.int64) - (point == high)
    away[len(region.arcs) :] *= gains[len(region.arcs) :] != 0  # A slack only follows the arcs.
    for _ in range(_MOST_PROBES):
        is_loose = away == 0
        bonus = (region.gap(rest * is_loose) + _largest(rest) + tie) // unit + 1
        if is_loose.all() or bonus > 1 << _DIGIT_BITS:
            break
        tempting = digits + bonus * away
        found = best_point(region, tempting, report)
        assert found is not None
        if tempting @ (found - point) <= 0:
            low, high = np.where(is_loose, low, point), np.where(is_loose, high, point)
            return region._replace(low=low, high=high)
        away[found != point] = 0
    return region


def _carried(
    region: Region, gains: np.ndarray, digits: np.ndarray, unit: int, tie: int
) -> tuple[Region, np.ndarray]:
    """Move the digits from the gains into an equation. The point must be the best for them.

    A new variable, the carry, is the change in the digits' total. It may fall only as far as the
    rest of the gains could make up for.
    """
    rest = gains - digits.astype(object) * unit
    fall = (region.gap(rest) + tie) // unit
    divisor = _divisor(digits)
    if fall < divisor:
        digits, fall = digits // divisor, 0
    region = region.extended(digits[None], [[-1]], -fall, 0, 0)
    return region, np.append(rest, np.array([unit], object))
