"""The exact optimum of an integer program, from a solver that can be trusted with small numbers.

Gains are Python ints. Each round makes them smaller, and keeps every best answer:

1. The duals of the linear program come off the gains. That changes all totals alike.
2. HiGHS finds the best answer for the leading digits of what is left.
3. That answer falls short of the bound by some gap. A variable that would lose more is fixed.
4. If large gains are still free, their leading digits become an equation, as in long addition.

Any duals are valid, and each answer is checked in integers. So HiGHS is trusted only in step 2.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.progress import Report

from .highs import MOST_DUAL, Constraints, duals, maximised

# HiGHS takes 1e-6 for zero, and an equation multiplies that by digits of this many bits.
_DIGIT_BITS = 14
# The duals may be wrong, so they can come from more bits.
_DUAL_BITS = 36
# A round must shrink the gains by this factor, or else it adds an equation.
_PROGRESS = 16


class Region(NamedTuple):
    """The whole `z` from `low` to `high` with `matrix @ z == matrix @ point`."""

    matrix: Any  # sparse, by column, of int64
    low: np.ndarray
    high: np.ndarray
    point: np.ndarray  # Once there has been a step, it is one of the best answers.

    def free(self) -> np.ndarray:
        return self.low < self.high


def best_of(
    region: Region, gains: np.ndarray, tie_at: Callable[[np.ndarray], int], report: Report
) -> Region | None:
    """The best answers, or None if there is none. `tie_at` an answer is what rounding may gain."""
    tie = -1  # until there is an answer
    while True:
        gains = np.where(region.free(), gains, 0)
        before = _largest(gains)
        gains = _less_duals(region, gains, report)
        if _largest(gains) <= tie:
            return region
        digits, unit = _leading(gains, _DIGIT_BITS)
        point = _best_point(region, digits, report)
        if point is None:
            return None
        tie = tie_at(point)
        region = _without_forced(_within_gap(region._replace(point=point), gains, tie))
        if _largest(gains[region.free()]) > max(tie, before // _PROGRESS):
            region, gains = _carried(region, gains, digits, unit, tie)


def _largest(gains: np.ndarray) -> int:
    return int(np.abs(gains).max(initial=0))


def _leading(gains: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
    """The gains rounded to so many bits, and the unit in which they then count."""
    unit = 1 << max(_largest(gains).bit_length() - bits, 0)
    return ((gains + unit // 2) // unit).astype(np.int64), unit


def _divisor(digits: np.ndarray) -> int:
    return int(np.gcd.reduce(digits, initial=0)) or 1


def _less_duals(region: Region, gains: np.ndarray, report: Report) -> np.ndarray:
    """The reduced gains, in which no offset is left."""
    if not gains.any():
        return gains
    free = region.free()
    _, changes = _changes(region)
    matrix = changes.matrix
    digits, unit = _leading(gains[free], _DUAL_BITS)
    divisor = _divisor(digits)
    prices = duals(digits // divisor, changes, report).astype(object) * (unit * divisor)
    terms = prices[matrix.indices] * matrix.data.astype(object)
    sums = np.append(np.zeros(1, object), terms).cumsum(dtype=object)
    reduced = gains.copy()
    reduced[free] -= np.diff(sums[matrix.indptr])
    return reduced if _largest(reduced) <= MOST_DUAL * _largest(gains) else gains


def _best_point(region: Region, digits: np.ndarray, report: Report) -> np.ndarray | None:
    """Often each variable can be at the bound that it likes, which leaves a far smaller program."""
    low = np.where(digits > 0, region.high, region.low)
    high = np.where(digits < 0, region.low, region.high)
    point = _solved(region._replace(low=low, high=high), np.zeros_like(digits), report)
    if point is None and digits.any():
        return _solved(region, digits // _divisor(digits), report)
    return point


def _solved(region: Region, digits: np.ndarray, report: Report) -> np.ndarray | None:
    point, changes = _changes(region)
    found = maximised(digits[region.free()], changes, report)
    if found is None:
        return None
    point[region.free()] += found
    return point


def _changes(region: Region) -> tuple[np.ndarray, Constraints]:
    """A start, and how its free variables may change. That is small even if the amounts are not."""
    matrix, low, high, point = region
    free, start = region.free(), point.clip(low, high)
    bounds = (low - start)[free], (high - start)[free]
    return start, Constraints(*bounds, matrix[:, free], matrix @ (point - start))


def _gap(region: Region, gains: np.ndarray) -> int:
    """How much more than the point any answer could gain."""
    moves = np.where(gains > 0, region.high, region.low) - region.point
    return int(np.dot(gains[moves != 0], moves[moves != 0].astype(object)))


def _within_gap(region: Region, gains: np.ndarray, tie: int) -> Region:
    """No variable may lose more than the gap, by its distance from the bound that it likes."""
    low, high = region.low, region.high
    reach, places = high - low, np.flatnonzero(gains)
    steps = (_gap(region, gains) + tie) // np.abs(gains[places])
    reach[places] = np.minimum(steps, reach[places])
    return region._replace(
        low=np.where(gains > 0, high - reach, low), high=np.where(gains < 0, low + reach, high)
    )


def _without_forced(region: Region) -> Region:
    """A variable that is the only free one in an equation cannot change."""
    matrix, low, high, point = region
    pattern = abs(matrix).sign()
    is_forced = pattern.T @ (pattern @ region.free() == 1) > 0
    return Region(matrix, np.where(is_forced, point, low), np.where(is_forced, point, high), point)


def _carried(
    region: Region, gains: np.ndarray, digits: np.ndarray, unit: int, tie: int
) -> tuple[Region, np.ndarray]:
    """Move the digits from the gains into an equation. The point must be the best for them.

    A new variable, the carry, is the change in the digits' total. It may fall only as far as the
    rest of the gains could make up for.
    """
    from scipy.sparse import block_array, csc_array

    rest = gains - digits.astype(object) * unit
    digits = np.where(region.free(), digits, 0)
    fall, divisor = (_gap(region, rest) + tie) // unit, _divisor(digits)
    if fall < divisor:
        digits, fall = digits // divisor, 0
    lines = [[region.matrix, None], [csc_array(digits[None]), csc_array([[-1]])]]
    low, high, point = map(np.append, region[1:], (-fall, 0, 0))
    carry = np.array([unit], object)
    return Region(block_array(lines, format="csc"), low, high, point), np.append(rest, carry)
