"""Judge whether a small kernel's optimum has kept its digits, and write it as asked."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression, split
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Int64s, Int64Table
from fastmwbm._core.jit.simd import array_at, signed, unsigned
from fastmwbm._core.precision import (
    DIGITS_AT_RISK,
    EXACT,
    MAX_DISTANCE,
    MAX_LIMIT_RATIO,
    is_inflated,
    keeps_digits,
    two_sum,
)
from fastmwbm._core.result import COUNT, KONIG, OFFSET, ROW_COVER, WEIGHT, packed_layout
from fastmwbm._kernels.arrays import FREE

from .problem import ANY, DECLINED, MATES, PAIRS, Plan, Terms

# `verify` tolerates this many times the rounding error of covers that are not inflated.
_SPARE = 512


class Optimum(NamedTuple):
    """From the side that the kernel called its rows. The arrays are as long as their sides."""

    u: np.ndarray
    v: np.ndarray
    row_mate: np.ndarray  # int32
    col_mate: np.ndarray
    weights: np.ndarray  # of each matched row's pair, not compressed
    flip: bool  # whether those rows are the caller's columns


class _Sizes(NamedTuple):
    """Absolute values, over the matched pairs."""

    peak: float  # the largest sum of a pair's covers
    most: float  # the largest weight
    least: float
    least_nonzero: float
    rho: float  # if compressed: the largest small part of a row's cover, plus that of a column's


@subroutine
def finish(
    found: Optimum, plan: Plan, terms: Terms, v_base: float, guessed: bool, first: int, second: int
) -> tuple[float, float]:
    """Write to the addresses `first` and `second`. Returns the total or DECLINED, and the offset.

    `v_base` is the price of a column that is free.
    """
    count, offset = _normalize(found, plan, terms, v_base)
    if count and not _is_accurate(found, plan, terms, count, (offset, v_base), guessed):
        return DECLINED, offset
    own = found.col_mate if found.flip else found.row_mate  # the mates of the caller's rows
    other = found.row_mate if found.flip else found.col_mate
    if terms.form == MATES:
        _copy(own, array_at(first, len(own), np.int32))
        _copy(other, array_at(second, len(other), np.int32))
        return terms.sign * _total(found, False) + 0.0, offset
    if terms.form == PAIRS:
        _write_pairs(own, array_at(first, count, np.int64), array_at(second, count, np.int64))
        return 0.0, offset
    _, rows, cols, _ = packed_layout(len(own), len(other))
    pairs = array_at(first + 8 * rows, count, np.int64), array_at(first + 8 * cols, count, np.int64)
    _write_pairs(own, *pairs)
    return _write_proof(found, plan, terms, count, offset, first), offset


@inline
def _has_integer_proof(terms: Terms) -> bool:
    """A fractional limit makes the covers floats, even for integer weights."""
    return terms.integral and (terms.cardinality != ANY or terms.lower == np.floor(terms.lower))


@inline
def needs_check(terms: Terms, most: float, pairs: int) -> bool:
    """Whether exact integers are owed, and these are large enough to be rounded or compressed."""
    return _has_integer_proof(terms) and most * pairs >= EXACT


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
def _normalize(found: Optimum, plan: Plan, terms: Terms, v_base: float) -> tuple[int, float]:
    """Unmatch the pairs that gain nothing, and move what covers have in common to the offset."""
    u, v, row_mate, col_mate, weights, _ = found
    u_base, count = plan.lower - v_base, 0
    if plan.lower == -np.inf:
        u_base = np.inf
        for row in range(len(u)):
            u_base = u[row] if u[row] < u_base else u_base
    for row in range(len(u)):
        col, weight = row_mate[row], weights[row]
        useless = weight <= terms.lower if terms.cardinality == ANY else weight < terms.lower
        if col != FREE and (useless or weight == -np.inf):
            row_mate[row] = col_mate[unsigned(col)] = col = FREE
        count += col != FREE
        u[row] = u[row] - u_base if col != FREE and u[row] > u_base else 0.0
        weights[row] = weight if col != FREE else 0.0
    for col in range(len(v)):
        v[col] = v[col] - v_base if col_mate[col] != FREE else 0.0
    return count, u_base + v_base if plan.lower == -np.inf else plan.lower


@inline
def _is_accurate(
    found: Optimum, plan: Plan, terms: Terms, count: int, bases: tuple[float, float], guessed: bool
) -> bool:
    (unit, small), (offset, v_base) = plan.compression, bases
    sizes = _measure(found, offset, small)
    if small and not _lifts(sizes, plan.compression, terms, count, offset):
        return False
    # A stand-in limit or a matched big-M excuses large covers. Under compression, so do integers.
    is_excused = small != 0 and (terms.integral or not sizes.most < unit / 2)
    if not (is_excused or _is_in_scale(sizes, terms, count, offset, guessed)):
        return False
    if terms.integral:
        return max(sizes.peak, abs(offset)) < EXACT and (unit != 0 or sizes.most < EXACT)
    # What all prices had in common is gone from the proof, but the rounding that it caused is not.
    if guessed and sizes.peak and abs(v_base) > _SPARE * max(sizes.most, sizes.peak, abs(offset)):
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
        cover, size = abs(u + offset) + v, abs(found.weights[row])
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
    return (
        sizes.rho + abs(split(offset, small)[1]) < small / 4 and sizes.peak < DIGITS_AT_RISK * small
    )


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


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba's own assignment of an array may allocate."""
    for k in range(len(source)):
        target[k] = source[k]


@inline
def _write_pairs(mates: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> None:
    count = 0
    for row in range(len(mates)):
        if mates[row] != FREE:
            rows[unsigned(count)], cols[unsigned(count)] = row, mates[row]
            count += 1


@inline
def _total(found: Optimum, strict: bool) -> float:
    """The sum of the weights. If `strict`, NaN unless it is surely the exact sum, rounded once."""
    total = error = doubt = 0.0
    for weight in found.weights:
        total, dropped = two_sum(total, weight)
        error, dropped = two_sum(error, dropped)
        doubt += abs(dropped)
    doubt = 2 * doubt + abs(error) * 2.0**-51 if doubt and strict else 0.0
    return total + error if total + (error - doubt) == total + (error + doubt) else np.nan


@inline
def _write_proof(
    found: Optimum, plan: Plan, terms: Terms, count: int, offset: float, address: int
) -> float:
    """Write the packed proof. Returns DECLINED if its numbers would not be exact enough."""
    row_cover, col_cover = (found.v, found.u) if found.flip else (found.u, found.v)
    middle, end, _, _ = packed_layout(len(row_cover), len(col_cover))
    words, numbers = array_at(address, end, np.int64), array_at(address, end, np.float64)
    numbers[OFFSET] = terms.sign * offset + 0.0
    _copy(row_cover, numbers[ROW_COVER:])
    _copy(col_cover, numbers[middle:])
    most, total = 0.0, 0
    if terms.integral or plan.compression.unit:
        for weight in found.weights:
            most = max(most, abs(weight))
            total += signed(weight) if abs(weight) < 2.0**53 else 0
    if terms.integral and not (most < 2.0**53 and most * count < 2.0**62):
        return DECLINED
    exact = _has_integer_proof(terms)
    if plan.compression.unit:
        cap = min(2 * (count + 16) * most, 2.0**62 if exact else MAX_DISTANCE)
        if not _lift(numbers, words, plan.compression, exact, cap):
            return DECLINED
        if terms.cardinality == ANY and not exact:
            numbers[OFFSET] = terms.sign * terms.lower + 0.0
    elif exact:
        for k in range(OFFSET, end):
            words[k] = signed(numbers[k])
    words[COUNT] = count
    numbers[KONIG] = 0.0 if plan.compression.unit else plan.compression.small / 2
    if terms.integral:
        words[WEIGHT] = signed(terms.sign) * total
        return 0.0
    numbers[WEIGHT] = terms.sign * _total(found, True) + 0.0
    return numbers[WEIGHT]


@inline
def _lift(
    numbers: np.ndarray, words: np.ndarray, compression: Compression, exact: bool, cap: float
) -> bool:
    """Undo big-M compression in the offset and the covers. False if one would pass `cap`."""
    for k in range(OFFSET, len(numbers)):
        units, rho = split(numbers[k], compression.small)
        if abs(units * compression.unit) > cap:
            return False
        if exact:
            words[k] = signed(units) * signed(compression.unit if units else 0.0) + signed(rho)
        else:
            numbers[k] = units * compression.unit + rho
    return True


@kernel
def unpack_mates(
    answers: Int64s, starts: Int64s, shapes: Int64Table, solved: Bools, mates: Int64Table
) -> None:
    """Enter the pairs of packed answers, which lie end to end, in a line of `mates` each."""
    for k in range(len(solved)):
        _, rows, cols, _ = packed_layout(shapes[0, k], shapes[1, k])
        words = answers[starts[k] :]
        for pair in range(words[COUNT] if solved[k] else 0):
            mates[k, words[rows + pair]] = words[cols + pair]
