"""A dense matrix as the rounds see it, and the first pass, which checks it.

No entry is ever lowered: what is left of an edge is its weight less the covers at its ends. Those
are whole numbers in float64, small enough to be exact, so that a vector holds eight of them.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.signatures import Float64s
from fastmwbm._core.jit.simd import LANES, array_at, largest, maximum, popcount, signed, splat
from fastmwbm._core.strided import (
    DOUBLE,
    FIRST_INTEGER,
    Line,
    Strided,
    borrowed,
    read_rows,
    transposed_if,
    weights_of,
)

# Entries of `State.tally`: H1, the pairs, H1 as it was when G_h was last formed, the entries that
# gain, and whether the columns have been copied, and levelled. The rest are the forest's.
TOP, PAIRS, FORMED_AT, GAINING, HAS_COLS, IS_LEVELLED, FIRST_SPARE = range(7)
_TALLY_WORDS = 16
# The arrays that `State` has room for: its own, and then the forest's.
_OWN_ARRAYS, _ARRAYS = 6, 15
# Sums of a few whole numbers below this are exact in float64, with a bit to spare for halves.
MOST_WEIGHT = 2**49
# A matching's weight must stay within int64.
_MOST_TOTAL = 2.0**62
# Adding this to a number below MOST_WEIGHT rounds it to a whole one.
_ROUNDER = 1.5 * 2.0**52
_ALL_LANES = (1 << LANES) - 1
# With fewer gaining entries than this share, lists of them are quicker than the matrix.
_LEAST_DENSITY = 1 / 32

# The matrix's `id` and kind, the sign of a weight, the weight of an edge that gains nothing, and
# memory of `words_for` words. The caller keeps the matrix alive.
Problem = tuple[int, int, float, int, Float64s]


class State(NamedTuple):
    """Views of a problem's memory, which starts with the tally."""

    matrix: Strided
    rows: Strided  # the matrix, or a copy if its rows are not contiguous
    cols: Strided  # the same for its transpose, once `copy_cols` has run
    sign: float
    tally: np.ndarray
    row_cover: np.ndarray  # it starts at the floor
    col_cover: np.ndarray
    row_mate: np.ndarray
    col_mate: np.ndarray
    heaviest: np.ndarray  # by row: its greatest offer at the start
    # An edge's offer is its weight less its column's cover. In G_h it is the row's cover plus H1.
    bound: np.ndarray  # by row: no edge outside G_h offers more
    spare: tuple[int, int]  # the address of the forest's first array, and the bytes to the next


def words_for(n_rows: int, n_cols: int) -> int:
    """The pages of a copy that is never made cost no memory."""
    return _TALLY_WORDS + LANES + _ARRAYS * (n_rows + n_cols + LANES) + 2 * n_rows * n_cols


@inline
def state_of(problem: Problem) -> State:
    handle, kind, sign, _, memory = problem
    matrix = borrowed(handle, kind)
    n_rows, n_cols = matrix.n_rows, matrix.n_cols
    # Each array begins a cache line.
    first = (signed(memory.ctypes.data) + 8 * (_TALLY_WORDS + LANES)) & -64
    step = 8 * (max(n_rows, n_cols) + LANES) & -64
    copies = first + _ARRAYS * step
    return State(
        matrix,
        _by_rows(matrix, copies),
        _by_rows(transposed_if(matrix, True), copies + 8 * n_rows * n_cols),
        sign,
        memory[:_TALLY_WORDS].view(np.int64),
        array_at(first, n_rows, np.float64),
        array_at(first + step, n_cols, np.float64),
        array_at(first + 2 * step, n_rows, np.int32),
        array_at(first + 3 * step, n_cols, np.int32),
        array_at(first + 4 * step, n_rows, np.float64),
        array_at(first + 5 * step, n_rows, np.float64),
        (first + _OWN_ARRAYS * step, step),
    )


@inline
def _by_rows(matrix: Strided, address: int) -> Strided:
    """The matrix if its rows are contiguous, or else the place of a copy in which they are."""
    n_rows, n_cols, size = matrix.n_rows, matrix.n_cols, signed(8)
    memory = array_at(address, size * n_rows * n_cols, np.uint8)
    copy = Strided(memory, signed(DOUBLE), size, signed(0), n_rows, n_cols, size * n_cols, size)
    return matrix if matrix.col_step == matrix.item_size else copy


@subroutine
def _copy_if_strided(matrix: Strided, copy: Strided) -> None:
    if matrix.col_step != matrix.item_size:
        entries = copy.memory.view(np.float64)
        read_rows(matrix, signed(0), matrix.n_rows, 1.0, entries, matrix.n_cols)


@inline
def copy_cols(state: State) -> None:
    if not state.tally[HAS_COLS]:
        _copy_if_strided(transposed_if(state.matrix, True), state.cols)
        state.tally[HAS_COLS] = 1


@inline
def line_at(lines: Strided, sign: float, index: int) -> Line:
    origin = lines.origin + index * lines.row_step
    return Line(lines.memory, lines.kind, lines.item_size, origin, sign)


@inline
def within(start: int, size: int) -> int:
    """Where to load the vector that holds `start`. The last one overlaps the one before it."""
    return min(start, size - LANES)


@subroutine
def survey(state: State, floor: int) -> bool:
    """Set the state up. Return whether the gaining entries are many, valid, whole and small."""
    n_rows, n_cols, lowest = len(state.row_cover), len(state.col_cover), splat(floor)
    most, gaining, valid = float(floor), 0, _ALL_LANES
    _copy_if_strided(state.matrix, state.rows)
    state.tally[:] = 0
    state.row_cover[:] = floor
    state.col_cover[:] = 0.0
    state.row_mate[:] = -1
    state.col_mate[:] = -1
    for row in range(n_rows):
        line, best = line_at(state.rows, state.sign, row), lowest
        for start in range(0, n_cols, LANES):
            col = within(start, n_cols)
            weights = maximum(lowest, weights_of(line, col))
            best = maximum(weights, best)
            gaining += popcount((weights > lowest) >> (start - col))
            if line.kind < FIRST_INTEGER:  # NaN fails both comparisons.
                whole = (weights + splat(_ROUNDER)) - splat(_ROUNDER)
                valid &= (whole >= weights) & (weights >= whole)
        state.heaviest[row] = state.bound[row] = largest(best)
        most = max(most, state.heaviest[row])
    size = max(abs(most), abs(floor))
    if valid != _ALL_LANES or size >= MOST_WEIGHT or size * min(n_rows, n_cols) >= _MOST_TOTAL:
        return False
    state.tally[TOP] = state.tally[FORMED_AT] = signed(most) - floor
    state.tally[GAINING] = gaining
    return gaining >= _LEAST_DENSITY * n_rows * n_cols
