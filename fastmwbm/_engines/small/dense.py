"""Small dense problems in one kernel call, alone or in a batch.

These kernels answer the ordinary cases and decline the rest (bad entries, no full matching, numbers
that need more digits), so only the general engine has to know how to deal with those.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import Compression, compress_all
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Int64s, Int64Table, UInt8s
from fastmwbm._core.jit.simd import LANES, array_at, entry_as, signed, splat, store, unsigned
from fastmwbm._core.strided import (
    FIRST_INTEGER,
    ITEM_SIZES,
    Strided,
    borrowed,
    entry,
    read_rows,
    transposed_if,
)
from fastmwbm._kernels.arrays import FREE, list_free
from fastmwbm._kernels.sides import is_better_flipped

from . import problem
from .answer import Optimum, finish, holds_exactly, needs_check
from .clones import assign_cloned, may_be_cloned
from .jonker_volgenant import CONSTANT, WAITING, assign, take_best
from .problem import ANY, DECLINED, MATES, MAX, Plan, Terms
from .subsets import MOST_COLS, assign_tiny
from .table import Table, carve, clear, make_ready

# Bids a row before the searches, and the rows below which bidding does not pay.
_BIDS, _FEWEST_BIDDERS = 2, 12
# Weights read at once (6 KiB). Their rows are reduced while the next ones come from memory.
_CACHED = 768
_SAMPLED_ROWS = 6
# The fewest rows for which it pays to look for repeated lines.
_FEWEST_CLONED = 48
_HALF_WORD = simd.KINDS.index("u4")
# The methods, in the order tried. The first two may inflate the prices; searches alone never do.
_SUBSETS, _BIDDING, _SEARCHES = range(3)


class _Loaded(NamedTuple):
    most: float  # the weights' largest size, or NaN if one is invalid
    waiting: int  # how many rows wait
    constant: int  # how many rows are constant
    feasible: bool  # whether every row has an edge


@kernel
def solve_dense(
    handle: int, kind: int, size: int, sign: float, lower: float, cardinality: int, form: int,
    scratch: int, first: int, second: int,
) -> float:  # fmt: skip
    """The total, or DECLINED. The matrix and the two arrays for the answer come as their `id`s.

    With MATES the total is lap's: infinite if there is neither a limit nor a full matching.
    """
    terms = Terms(sign, lower, cardinality, form, kind >= FIRST_INTEGER)
    matrix, out = borrowed(handle, kind), (simd.describe(first)[0], simd.describe(second)[0])
    total = _solve(matrix, terms, scratch, *out)
    if form != MATES or np.isnan(total):
        return total
    x, y = array_at(out[0], matrix.n_rows, np.int32), array_at(out[1], matrix.n_cols, np.int32)
    free = array_at(scratch, matrix.n_cols, np.int64)
    count = list_free(y, free)
    if len(y) - count == min(len(x), len(y)):
        return total
    if cardinality != ANY:
        return np.inf
    return total + _pair_at_limit(matrix, -lower, x, y, free[:count])


@kernel
def solve_many(
    memory: UInt8s,
    kind: int,
    layout: tuple[Int64Table, int],
    terms: Terms,
    out: tuple[Int64s, Bools],
) -> None:
    """Solve problems whose entries follow one another. Their answers begin at `addresses`."""
    (shapes, scratch), (addresses, solved) = layout, out
    origin, size = 0, ITEM_SIZES[kind]
    for k in range(len(solved)):
        n_rows, n_cols = shapes[0, k], shapes[1, k]
        entries = array_at(signed(memory.ctypes.data) + origin, n_rows * n_cols * size, np.uint8)
        matrix = Strided(entries, kind, size, 0, n_rows, n_cols, n_cols * size, size)
        solved[k] = not np.isnan(_solve(matrix, terms, scratch, addresses[k], addresses[k]))
        origin += len(entries)


@subroutine
def _solve(given: Strided, terms: Terms, scratch: int, first: int, second: int) -> float:
    flip = is_better_flipped(given)
    matrix = transposed_if(given, flip)
    table = carve(scratch, matrix.n_rows, matrix.n_cols)
    plan, cut = problem.first_plan(terms)
    if problem.has_rounded_limit(terms):
        return DECLINED
    method = _SUBSETS if table.n_cols <= MOST_COLS else _BIDDING
    while True:  # Each turn moves on to a later method, or to the plan for the most pairs.
        loaded = _load(table, matrix, terms.sign, cut, plan.lower, method == _SUBSETS)
        if np.isnan(loaded.most):
            return DECLINED
        if problem.needs_most_pairs(plan, loaded.most):
            plan = problem.for_most_pairs(loaded.most)
            continue
        final = plan
        if loaded.feasible and problem.may_hold_big_m(plan, loaded.most, table.n_rows, terms):
            final = _compressed_plan(table, loaded.waiting, loaded.most, plan, method == _SUBSETS)
            may_round = terms.integral and final.compression.unit > 0 and loaded.most >= 2.0**52
            if may_round and not _has_one_big_m(matrix, final.compression.unit):
                return DECLINED
        if loaded.feasible and _assign(table, loaded, method, final.compression, terms.integral):
            found, v_base = _optimum(table, matrix, terms.sign, flip)
            total, offset = finish(found, final, terms, v_base, method != _SEARCHES, first, second)
            is_doubtful = needs_check(terms, loaded.most, table.n_rows) and not np.isnan(total)
            if is_doubtful and not _is_proved(
                matrix, terms.sign, cut, found, final.compression, offset
            ):
                total = DECLINED
            if method == _SEARCHES or not np.isnan(total):
                return total
            method = _SEARCHES
        elif method == _SUBSETS:
            method = _BIDDING
        elif terms.cardinality == MAX and not plan.compression.small:
            plan = problem.for_most_pairs(loaded.most)
        else:
            return DECLINED


@inline
def _assign(
    table: Table, loaded: _Loaded, method: int, compression: Compression, integral: bool
) -> bool:
    if method == _SUBSETS:
        return assign_tiny(table)
    n_rows, guess = table.n_rows, method == _BIDDING
    crowded = guess and n_rows >= _FEWEST_CLONED and 32 * loaded.waiting > n_rows
    if crowded and may_be_cloned(table, table.waiting[loaded.waiting - 1]):
        for row in range(n_rows):
            make_ready(table, row, compression)
        if assign_cloned(table):
            return True
    bids = _BIDS if guess and n_rows >= _FEWEST_BIDDERS else 0
    is_square = n_rows == table.n_cols
    reduce = guess and is_square and not loaded.constant and 8 * loaded.waiting > n_rows
    return assign(table, loaded.waiting, reduce, bids, compression, integral)


@inline
def _load(
    table: Table, matrix: Strided, sign: float, cut: float, lower: float, tiny: bool
) -> _Loaded:
    """Fill the table and reduce its rows, a few at a time while they are in the nearest cache.

    A pair that gains nothing is as good as none, so raising such weights to `lower` makes the best
    matching of any size a full one.
    """
    width, extent = table.width, (splat(0.0), splat(0.0), signed(-1))
    step = max(_CACHED // width, 1 if matrix.col_step == matrix.item_size else LANES * 8)
    count, constant, feasible = 0, 0, True
    clear(table)
    for first in range(0, table.n_rows, step):
        last = min(first + step, table.n_rows)
        for row in range(first, last):
            store(table.weights, (row + 1) * width - LANES, splat(-np.inf))
        read_rows(matrix, first, last - first, sign, table.weights[first * width :], width)
        for row in range(first, last):
            table.u[unsigned(row)], extent = problem.survey(
                table.weights, row * width, (row + 1) * width, cut, lower, extent
            )
        for row in range(first, last):
            best = table.u[unsigned(row)]
            fate = WAITING if tiny else take_best(table, row, best)
            table.waiting[unsigned(count)], table.raw[unsigned(row)] = row, True
            count += fate == WAITING
            constant += fate == CONSTANT
            feasible &= best > -np.inf
    return _Loaded(problem.largest_size(extent), count, constant, feasible)


@inline
def _compressed_plan(table: Table, count: int, most: float, plan: Plan, tiny: bool) -> Plan:
    """Judge the scales by each row's best weight, and by all those of some waiting rows."""
    width, lines = table.width, min(count, _SAMPLED_ROWS)
    for col in range(width):
        table.sample[col] = table.u[col] if col < table.n_rows else 0.0
    for k in range(lines):
        for col in range(0, width, LANES):
            weights = simd.load(table.weights, table.waiting[k * count // lines] * width + col)
            store(table.sample, (k + 1) * width + col, weights)
    plan = problem.without_big_m(table.sample, (lines + 1) * width, most, plan)
    if plan.compression.unit:
        compress_all(table.u, table.n_rows, plan.compression)
        for row in range(table.n_rows if tiny else 0):
            make_ready(table, row, plan.compression)
    return plan


@inline
def _optimum(table: Table, matrix: Strided, sign: float, flip: bool) -> tuple[Optimum, float]:
    n_rows, n_cols, v_base = table.n_rows, table.n_cols, splat(np.inf)
    for row in range(n_rows):
        table.level[row] = sign * entry(matrix, row, signed(table.row_mate[row]))
    for col in range(0, table.width, LANES):
        v_base = simd.minimum(simd.load(table.v, col), v_base)
    mates = table.row_mate[:n_rows], table.col_mate[:n_cols]
    found = Optimum(table.u[:n_rows], table.v[:n_cols], *mates, table.level[:n_rows], flip)
    return found, simd.smallest(v_base)


@inline
def _is_proved(
    matrix: Strided,
    sign: float,
    cut: float,
    found: Optimum,
    compression: Compression,
    offset: float,
) -> bool:
    for row in range(matrix.n_rows):
        for col in range(matrix.n_cols):
            weight = sign * entry(matrix, row, col)
            if weight > cut and not holds_exactly(found, compression, offset, row, col, weight):
                return False
    return True


@inline
def _has_one_big_m(matrix: Strided, unit: float) -> bool:
    """Whether the large 64-bit integers are all the same, so that rounding treats them alike."""
    seen, word = False, (0.0, 0.0)
    for row in range(matrix.n_rows):
        for col in range(matrix.n_cols):
            at = matrix.origin + row * matrix.row_step + col * matrix.col_step
            low = entry_as(_HALF_WORD, matrix.memory, at)
            high = entry_as(_HALF_WORD, matrix.memory, at + 4)
            if abs(entry_as(matrix.kind, matrix.memory, at)) >= unit / 4:
                if seen and (low, high) != word:
                    return False
                seen, word = True, (low, high)
    return True


@inline
def _pair_at_limit(
    matrix: Strided, limit: float, x: np.ndarray, y: np.ndarray, free_cols: np.ndarray
) -> float:
    """As lap does, pair free vertices at exactly the limit. Returns what they add to the total.

    It is first fit, so it declines if a row loses its turn while a column is still free.
    """
    added, missed = 0, False
    for row in range(len(x)):
        if x[row] != FREE:
            continue
        tied = False
        for col in free_cols:
            if entry(matrix, row, col) == limit:
                tied = True
                if y[col] == FREE:
                    x[row], y[col], added = col, row, added + 1
                    break
        missed |= tied and x[row] == FREE
    return DECLINED if missed and added < len(free_cols) else added * limit
