"""What the small kernels share: their types, the check of the weights, and the plan for a big-M."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import (
    HEADROOM,
    MOST_UNITS,
    Compression,
    compressed,
    digits,
    magnitude,
    power_above,
)
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import LANES, Vector, load, maximum, minimum, splat, where_greater
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT, MAX_DISTANCE, MAX_LIMIT_RATIO

# The cardinalities.
ANY, MAX, FULL = range(3)
# The forms of an answer: packed with its proof; rows and columns; each side's mates, in int32.
PROOF, PAIRS, MATES = range(3)
# What a kernel returns in place of a total, to leave the problem to the general engine.
DECLINED = np.nan
# Covers add up along paths, so allow for them to be this many times the largest weight.
_COVER_GROWTH = 32
# From the first of these on, float64 may have rounded an integer. From the second, the difference
# between two.
ROUNDS_INTEGERS, ROUNDS_DIFFERENCES = 2.0**53, 2.0**52
# No bid raises a price by this share of a compressed big-M, which the covers' check would refuse.
_GREATEST_RISE = 1 / 16


class Terms(NamedTuple):
    sign: float  # an entry weighs this many times its value
    lower: float  # no pair weighs less; with ANY, a pair gains what it weighs above this
    cardinality: int
    form: int
    integral: bool


class Plan(NamedTuple):
    """The problem as it is solved."""

    lower: float  # what leaving a row unmatched is worth: -inf, or as good as a pair of this weight
    # With `small` but no `unit`, `lower` is `-small`, so that the most pairs win.
    compression: Compression


class Optimum(NamedTuple):
    """From the side that the kernel called its rows. The arrays are as long as their sides."""

    u: np.ndarray  # the rows' covers
    v: np.ndarray  # the columns' covers
    row_mate: np.ndarray  # int32
    col_mate: np.ndarray
    weights: np.ndarray  # of each matched row's pair, not compressed
    flip: bool  # whether those rows are the caller's columns


# By lane: the least and greatest allowed weights so far, and a bit that NaN or +inf clears.
Extent = tuple[Vector, Vector, int]


@inline
def empty_extent() -> Extent:
    return splat(0.0), splat(0.0), simd.signed(-1)


@inline
def first_plan(terms: Terms) -> tuple[Plan, float]:
    """The plan as posed, and the greatest weight that is not allowed or gains nothing."""
    if terms.cardinality == ANY:
        return Plan(terms.lower, Compression(0.0, 0.0)), terms.lower
    cut = terms.lower if terms.lower == -np.inf else np.nextafter(terms.lower, -np.inf)
    return Plan(-np.inf, Compression(0.0, 0.0)), cut


@inline
def has_rounded_limit(terms: Terms) -> bool:
    """Whether float64 could put an integer on the wrong side of the limit."""
    return terms.integral and ROUNDS_INTEGERS <= abs(terms.lower) < np.inf


@inline
def rise_limit(compression: Compression) -> float:
    """A bid in row reduction must raise its price by less than this."""
    return _GREATEST_RISE * compression.small if compression.small else np.inf


@inline
def survey(
    weights: np.ndarray, start: int, stop: int, cut: float, dropped: float, extent: Extent
) -> tuple[float, Extent]:
    """Set the weights at or below `cut` to `dropped`. Returns the best, and the widened extent."""
    low, high, valid = extent
    best = splat(dropped)
    for place in range(start, stop, LANES):
        values = load(weights, place)
        valid &= splat(np.inf) > values
        low = where_greater(values, splat(cut), minimum(values, low), low)
        values = where_greater(values, splat(cut), values, splat(dropped))
        best = maximum(values, best)
        simd.store(weights, place, values)
    high = where_greater(best, splat(dropped), maximum(best, high), high)
    return simd.largest(best), (low, high, valid)


@inline
def largest_size(extent: Extent) -> float:
    """The largest absolute value of an allowed weight, or NaN if an entry is invalid."""
    low, high, valid = extent
    all_valid = valid == (1 << LANES) - 1
    return simd.largest(maximum(splat(0.0) - low, high)) if all_valid else np.nan


@inline
def needs_most_pairs(plan: Plan, most: float) -> bool:
    """Whether the limit is so far beyond the weights that it would swallow their digits."""
    is_far = -np.inf < plan.lower < -MAX_LIMIT_RATIO * (most if most else 1.0)
    return is_far and not plan.compression.small


@inline
def for_most_pairs(most: float) -> Plan:
    """A stand-in limit, just far enough beyond weights up to `most` that more pairs win."""
    small = power_above(HEADROOM * min(most if most else 1.0, MAX_DISTANCE))
    return Plan(-small, Compression(0.0, small))


@inline
def may_hold_big_m(plan: Plan, most: float, pairs: int, terms: Terms) -> bool:
    """Whether weights up to `most` put digits at risk, so that it pays to look for a big-M."""
    if plan.compression.small:
        return False
    if terms.integral:
        return most * pairs >= EXACT
    return most * _COVER_GROWTH > DIGITS_AT_RISK


@subroutine
def without_big_m(sample: np.ndarray, size: int, most: float, plan: Plan) -> Plan:
    """A plan with big-M compression, if the first `size` weights lie on two far-apart scales."""
    # The unit is the least of the large weights.
    least = splat(most)
    for start in range(0, size, LANES):
        sizes = magnitude(load(sample, start))
        least = where_greater(sizes, splat(most / MOST_UNITS), minimum(sizes, least), least)
    unit = simd.smallest(least)
    # What stands in for it must be well above every remainder, and well below the unit itself.
    lower = splat(plan.lower)
    rest = magnitude(digits(lower, unit)[1])
    for start in range(0, size, LANES):
        _, remainders = digits(load(sample, start), unit)
        rest = maximum(magnitude(remainders), rest)
    small = for_most_pairs(simd.largest(rest)).compression.small
    if not small < min(unit / 4, MAX_DISTANCE):
        return plan
    compression = Compression(unit, small)
    return Plan(simd.largest(compressed(lower, compression)), compression)
