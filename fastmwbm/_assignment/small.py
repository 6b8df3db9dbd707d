"""Small dense problems in one kernel call, alone or in a batch.

These kernels answer the ordinary cases and decline the rest (bad entries, no full matching, numbers
that need more digits), so only the general engine has to know how to deal with those. An answer is
one int64 array, laid out as `_result.unpack` describes.
"""

import numpy as np

from .._jit import allocating_kernel, inline, subroutine
from .limits import DWARF, EXACT, HORIZON, HUGE, INFLATION, SWAMP
from .residual import two_sum
from .state import FREE
from .table import Table, assign, carve, scratch_size

DECLINED = -1
# Bids a row before the searches, and the rows below which bidding does not pay.
_BIDS, _FEWEST_BIDDERS = 4, 12
# Searches that touch more entries than this take longer than the general engine would.
_MOST_ENTRIES = 1 << 23


@allocating_kernel
def solve_small(
    matrix: np.ndarray, sign: float, floor: float, fill: bool, whole: bool, answer: np.ndarray
) -> int:
    """The number of pairs, or DECLINED. Weights, `sign` times the entries, count above `floor`.

    With `fill` the smaller side must be matched; `whole` says that the entries are integers.
    """
    n_rows, n_cols = matrix.shape
    scratch = np.empty(scratch_size(n_rows, n_cols))
    return _solve(matrix.ravel(), n_rows, n_cols, (sign, floor, fill, whole), scratch, answer)


@allocating_kernel
def solve_many(
    entries: np.ndarray,
    layout: np.ndarray,
    terms: tuple[float, float, bool, bool],
    answers: np.ndarray,
    counts: np.ndarray,
) -> None:
    """A row of `layout` holds a problem's shape, and where its entries and its answer begin."""
    size = 0
    for k in range(len(counts)):
        size = max(size, scratch_size(layout[k, 0], layout[k, 1]))
    scratch = np.empty(size)
    for k in range(len(counts)):
        matrix, answer = entries[layout[k, 2] :], answers[layout[k, 3] :]
        counts[k] = _solve(matrix, layout[k, 0], layout[k, 1], terms, scratch, answer)


@subroutine
def _solve(
    entries: np.ndarray,
    n_rows: int,
    n_cols: int,
    terms: tuple[float, float, bool, bool],
    scratch: np.ndarray,
    answer: np.ndarray,
) -> int:
    sign, floor, fill, _ = terms
    table = carve(scratch, min(n_rows, n_cols), max(n_rows, n_cols))
    # A pair that gains nothing is as good as none, so raising weights to the floor makes the best
    # matching of any size a full one. Where it must be full, they are forbidden instead.
    below, flip = -np.inf if fill else floor, n_rows > n_cols
    valid = True
    for row in range(table.n_rows):
        line = table.weights[row * table.width :]
        for col in range(table.n_cols):
            entry = entries[np.uint64(col * n_cols + row if flip else row * n_cols + col)]
            weight = sign * np.float64(entry)
            valid &= weight < np.inf
            line[col] = weight if weight >= floor else below
        for col in range(table.n_cols, table.width):
            line[col] = -np.inf
    return _answer(table, flip, terms, answer) if valid else DECLINED


@subroutine
def _answer(
    table: Table, flip: bool, terms: tuple[float, float, bool, bool], answer: np.ndarray
) -> int:
    whole = terms[3]
    bids = _BIDS * table.n_rows * (table.n_rows >= _FEWEST_BIDDERS)
    while True:
        if not assign(table, bids, _MOST_ENTRIES // max(table.width, 1)):
            return DECLINED
        peak, least, most = _magnitudes(table)
        inflated = bids and peak > INFLATION * (table.n_rows + 16) * most
        swamped = peak > HUGE and peak > SWAMP * least
        if whole:
            if peak < EXACT and most * table.n_rows < EXACT and not inflated:
                break
        elif peak < HORIZON and not (inflated or swamped):
            break
        if not bids:
            return DECLINED
        bids = 0  # Bids may put prices far above the matched entries. Searches keep them least.
    return _write(table, flip, terms, answer)


@inline
def _matched(table: Table, row: int) -> float:
    return table.weights[np.uint64(row * table.width + table.row_mate[row])]


@inline
def _magnitudes(table: Table) -> tuple[float, float, float]:
    """The largest cover, and the least and the largest matched weight. Overflow gives infinity."""
    peak, least, most = 0.0, np.inf, 0.0
    for row in range(table.n_rows):
        size = abs(table.u[row]) + abs(table.v[np.uint64(table.row_mate[row])])
        peak = max(peak, size) if size < np.inf else np.inf
        least, most = min(least, abs(_matched(table, row))), max(most, abs(_matched(table, row)))
    return peak, least, most


@inline
def _write(
    table: Table, flip: bool, terms: tuple[float, float, bool, bool], answer: np.ndarray
) -> int:
    sign, floor, fill, whole = terms
    short, long = table.n_rows, table.n_cols
    n_rows, numbers = long if flip else short, answer.view(np.float64)
    u_base = v_base = np.inf if short else 0.0
    for row in range(short):
        u_base = min(u_base, table.u[row])
    for col in range(long):
        v_base = min(v_base, table.v[col])
    u_base = u_base if fill else floor - v_base

    pairs, count = 2 + short + long, 0
    total = error = most = 0.0
    for k in range(2, pairs):
        numbers[k] = 0.0
    for k in range(n_rows):
        row, col = (table.col_mate[k], k) if flip else (k, table.row_mate[k])
        if row == FREE or not (fill or _matched(table, row) > floor):
            continue
        u, v = max(table.u[row] - u_base, 0.0), table.v[col] - v_base
        mate = row if flip else col
        numbers[2 + k], numbers[2 + n_rows + mate] = (v, u) if flip else (u, v)
        answer[pairs + count], answer[pairs + short + count] = k, mate
        count += 1
        total, dropped = two_sum(total, sign * _matched(table, row))
        error, dropped = two_sum(error, dropped)
        most = max(most, abs(_matched(table, row)))
        if dropped != 0:  # The total would not be the exact sum, rounded once.
            return DECLINED
    if (
        not (fill or whole and floor == np.floor(floor))
        and count
        and -floor > DWARF * (most if most else 1.0)
    ):
        return DECLINED
    numbers[0], numbers[1] = total + error, sign * (u_base + v_base if fill else floor) + 0.0
    if whole:  # The total is an integer even where a fractional limit makes the covers floats.
        for k in range(pairs if fill or floor == np.floor(floor) else 1):
            answer[k] = np.int64(numbers[k])
    return count
