"""Write a small kernel's optimum in the form that was asked for, if it has kept its digits."""

import numpy as np

from fastmwbm._core.big_m import Compression, split
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Int64s, Int64Table
from fastmwbm._core.jit.simd import array_at, signed, unsigned
from fastmwbm._core.precision import MAX_DISTANCE, two_sum
from fastmwbm._core.result import COUNT, KONIG, OFFSET, ROW_COVER, WEIGHT, packed_layout
from fastmwbm._kernels.arrays import FREE

from .accuracy import has_integer_proof, is_accurate
from .problem import ANY, DECLINED, MATES, PAIRS, ROUNDS_INTEGERS, Optimum, Plan, Terms

# Integers below this fit in int64, with a bit to spare.
_FITS_INT64 = 2.0**62
# A lifted cover may be twice the largest matched weight for each pair, and for this many more.
_SPARE_PAIRS = 16


@subroutine
def finish(
    found: Optimum, plan: Plan, terms: Terms, v_base: float, guessed: bool, first: int, second: int
) -> tuple[float, float]:
    """Write to the addresses `first` and `second`. Returns the total or DECLINED, and the offset.

    `v_base` is the price of a column that is free. With PAIRS, or a PROOF of integer weights, the
    total that is returned is zero.
    """
    count, offset = _normalize(found, plan, terms, v_base)
    if count and not is_accurate(found, plan, terms, count, (offset, v_base), guessed):
        return DECLINED, offset
    own = found.col_mate if found.flip else found.row_mate  # the mates of the caller's rows
    other = found.row_mate if found.flip else found.col_mate
    if terms.form == MATES:
        _copy(own, array_at(first, len(own), np.int32))
        _copy(other, array_at(second, len(other), np.int32))
        return terms.sign * _total(found, False) + 0.0, offset  # Adding zero turns -0.0 into 0.0.
    if terms.form == PAIRS:
        _write_pairs(own, array_at(first, count, np.int64), array_at(second, count, np.int64))
        return 0.0, offset
    _, rows_at, cols_at, _ = packed_layout(len(own), len(other))
    rows = array_at(first + 8 * rows_at, count, np.int64)
    cols = array_at(first + 8 * cols_at, count, np.int64)
    _write_pairs(own, rows, cols)
    return _write_proof(found, plan, terms, count, offset, first), offset


@inline
def _normalize(found: Optimum, plan: Plan, terms: Terms, v_base: float) -> tuple[int, float]:
    """Unmatch the pairs that gain nothing, and move what covers have in common to the offset.

    Returns how many pairs are left, and the offset.
    """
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
            row_mate[row] = col_mate[unsigned(col)] = FREE
            col = FREE
        count += col != FREE
        u[row] = u[row] - u_base if col != FREE and u[row] > u_base else 0.0
        weights[row] = weight if col != FREE else 0.0
    for col in range(len(v)):
        v[col] = v[col] - v_base if col_mate[col] != FREE else 0.0
    offset = u_base + v_base if plan.lower == -np.inf else plan.lower
    return count, offset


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
    # The true error is within this margin of `error`, even after the roundings of the next line.
    margin = 2 * doubt + abs(error) * 2.0**-51 if doubt and strict else 0.0
    is_sure = total + (error - margin) == total + (error + margin)
    return total + error if is_sure else np.nan


@inline
def _write_proof(
    found: Optimum, plan: Plan, terms: Terms, count: int, offset: float, address: int
) -> float:
    """Write the packed proof. Returns DECLINED if its numbers would not be exact enough."""
    row_cover, col_cover = (found.v, found.u) if found.flip else (found.u, found.v)
    middle, end, _, _ = packed_layout(len(row_cover), len(col_cover))
    words = array_at(address, end, np.int64)
    numbers = array_at(address, end, np.float64)  # the same memory
    numbers[OFFSET] = terms.sign * offset + 0.0
    _copy(row_cover, numbers[ROW_COVER:])
    _copy(col_cover, numbers[middle:])
    most, total = 0.0, 0
    if terms.integral or plan.compression.unit:
        for weight in found.weights:
            most = max(most, abs(weight))
            total += signed(weight) if abs(weight) < ROUNDS_INTEGERS else 0
    if terms.integral and not (most < ROUNDS_INTEGERS and most * count < _FITS_INT64):
        return DECLINED
    exact = has_integer_proof(terms)
    if plan.compression.unit:
        largest_number = _FITS_INT64 if exact else MAX_DISTANCE
        cap = min(2 * (count + _SPARE_PAIRS) * most, largest_number)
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
        if not solved[k]:
            continue
        _, rows_at, cols_at, _ = packed_layout(shapes[0, k], shapes[1, k])
        words = answers[starts[k] :]
        for pair in range(words[COUNT]):
            mates[k, words[rows_at + pair]] = words[cols_at + pair]
