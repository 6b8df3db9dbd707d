"""Judge whether a small kernel's optimum has kept its digits."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression, split
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._core.precision import (
    DIGITS_AT_RISK,
    EXACT,
    MAX_DISTANCE,
    MAX_LIMIT_RATIO,
    is_inflated,
    keeps_digits,
)
from fastmwbm._kernels.arrays import FREE

from .problem import ANY, Optimum, Plan, Terms

# `verify` tolerates this many times the rounding error of covers that are not inflated.
_SPARE = 512


class _Sizes(NamedTuple):
    """Absolute values, over the matched pairs."""

    peak: float  # the largest sum of a pair's covers
    most: float  # the largest weight
    least: float
    least_nonzero: float
    rho: float  # if compressed: the largest small part of a row's cover, plus that of a column's


@inline
def has_integer_proof(terms: Terms) -> bool:
    """A fractional limit makes the covers floats, even for integer weights."""
    return terms.integral and (terms.cardinality != ANY or terms.lower == np.floor(terms.lower))


@inline
def needs_check(terms: Terms, most: float, pairs: int) -> bool:
    """Whether exact integers are owed, and these are large enough to be rounded or compressed."""
    return has_integer_proof(terms) and most * pairs >= EXACT


@inline
def holds_exactly(
    found: Optimum, compression: Compression, offset: float, row: int, col: int, weight: float
) -> bool:
    """Whether a finished proof holds on one edge of integer weight.

    The covers are below EXACT, so their sum is exact. With a big-M, its multiples are compared
    apart from what is left, and neither part rounds.
    """
    cover = offset + found.u[row] + found.v[col]
    slack = cover - weight
    if compression.unit:
        cover_units, cover_rest = split(cover, compression.small)
        units, rest = split(weight, compression.unit)
        slack = (cover_units - units) * compression.unit + (cover_rest - rest)
    return slack == 0 if found.row_mate[row] == col else slack >= 0


@inline
def is_accurate(
    found: Optimum, plan: Plan, terms: Terms, count: int, bases: tuple[float, float], guessed: bool
) -> bool:
    """Whether the covers of `count` pairs can be trusted. `bases` is what was taken out of them."""
    unit, small = plan.compression
    offset, v_base = bases
    sizes = _measure(found, offset, small)
    if small and not _lifts(sizes, plan.compression, terms, count, offset):
        return False
    # A stand-in limit or a matched big-M excuses large covers. Under compression, so do integers.
    is_excused = small != 0 and (terms.integral or not sizes.most < unit / 2)
    if not (is_excused or _is_in_scale(sizes, terms, count, offset, guessed)):
        return False
    if terms.integral:
        covers_are_exact = max(sizes.peak, abs(offset)) < EXACT
        weights_are_exact = unit != 0 or sizes.most < EXACT
        return covers_are_exact and weights_are_exact
    # What all prices had in common is gone from the proof, but the rounding that it caused is not.
    scale = max(sizes.most, sizes.peak, abs(offset))
    if guessed and sizes.peak and abs(v_base) > _SPARE * scale:
        return False
    least = sizes.least_nonzero if sizes.least_nonzero < unit else sizes.least
    return sizes.peak < MAX_DISTANCE and keeps_digits(sizes.peak, least)


@inline
def _measure(found: Optimum, offset: float, small: float) -> _Sizes:
    peak = most = rho_u = rho_v = 0.0
    least = least_nonzero = np.inf
    for row in range(len(found.u)):
        if found.row_mate[row] == FREE:
            continue
        u, v = found.u[row], found.v[unsigned(found.row_mate[row])]
        cover = abs(u + offset) + v
        size = abs(found.weights[row])
        peak = max(peak, cover if cover < np.inf else np.inf)  # NaN counts as infinite.
        least, most = min(least, size), max(most, size)
        if small:
            rho_u = max(rho_u, abs(split(u, small)[1]))
            rho_v = max(rho_v, abs(split(v, small)[1]))
            least_nonzero = size if 0 < size < least_nonzero else least_nonzero
    return _Sizes(peak, most, least, least_nonzero, rho_u + rho_v)


@inline
def _lifts(
    sizes: _Sizes, compression: Compression, terms: Terms, count: int, offset: float
) -> bool:
    """Whether the covers of the compressed problem prove the true one, as `big_m` argues."""
    unit, small = compression
    if sizes.most < unit / 2 and sizes.peak > small / 2:
        return False  # The covers carry a big-M that no pair has.
    rounds = not unit and not terms.integral and (sizes.most > 0 or sizes.rho > 0)
    if rounds and is_inflated(small / _SPARE, sizes.most, count):
        return False  # Pairs far cheaper than the stand-in for a limit have lost their digits.
    _, offset_rho = split(offset, small)
    rho = sizes.rho + abs(offset_rho)
    return rho < small / 4 and sizes.peak < DIGITS_AT_RISK * small


@inline
def _is_in_scale(sizes: _Sizes, terms: Terms, count: int, offset: float, guessed: bool) -> bool:
    """Whether neither the limit nor a guess has put the covers far above the matched weights."""
    scale = sizes.most
    if terms.cardinality == ANY:
        exact = terms.integral and offset == np.floor(offset)
        if not exact and -offset > MAX_LIMIT_RATIO * (scale if scale else 1.0):
            return False
        scale = max(scale, abs(offset))
    return not (guessed and is_inflated(sizes.peak, scale, count))
