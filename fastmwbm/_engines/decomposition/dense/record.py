"""Rounds of any of the three steps, with a record of each.

Until H1 comes down to an edge that the König cover does not touch, the matching and the cover stay
as they are. So a shorter step only measures the cover's edges, and lowers them.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Int64s, Int64Table
from fastmwbm._core.jit.simd import (
    LANES,
    largest,
    load,
    maximum,
    popcount,
    signed,
    splat,
    where_greater,
)
from fastmwbm._core.strided import Line, weights_of

from ..steps import GAP, UNIT
from .state import PAIRS, TOP, Problem, State, copy_cols, line_at, state_of, within
from .sweeps import Sweep, cover_heaviest, covers_col, covers_row, heaviest_untouched, reduce


class Recorder(NamedTuple):
    open_cover: Float64s  # by row: its cover, or infinity if it is in the König cover
    untouched: Int64s  # one number: the H1 at which the König cover must be taken again


def new_recorder(n_rows: int, top: int) -> Recorder:
    return Recorder(np.empty(n_rows), np.array([top], np.int64))


@kernel
def record_rounds(
    problem: Problem, sweep: Sweep, recorder: Recorder, step: int, page: Int64Table, budget: int
) -> int:
    """Run until the graph is empty, the page full or the budget spent. Return how many rounds."""
    state = state_of(problem)
    tally, untouched, rounds = state.tally, recorder.untouched, 0
    n_rows, n_cols = len(state.row_cover), len(state.col_cover)
    while tally[TOP] > 0 and rounds < page.shape[1] and budget > 0:
        if tally[TOP] == untouched[0]:
            cover_heaviest(state, sweep)
            untouched[0] = heaviest_untouched(state, sweep)
            budget -= n_rows * n_cols
        touched, second = _measure_cover(state, sweep, recorder)
        h = tally[TOP] - untouched[0]
        if step == GAP:
            h = min(h, tally[TOP] - signed(second))
        elif step == UNIT:
            h = 1
        reduce(state, sweep, h)
        page[0, rounds], page[1, rounds], page[2, rounds] = h, tally[PAIRS], touched
        rounds += 1
        budget -= int(tally[PAIRS] + LANES) * (n_rows + n_cols)
    return rounds


@subroutine
def _measure_cover(state: State, sweep: Sweep, recorder: Recorder) -> tuple[int, float]:
    """Of the edges that the König cover touches: how many are left, and the heaviest below H1."""
    top, touched, second = state.tally[TOP], 0, 0.0
    for row in range(len(state.row_cover)):
        cover = recorder.open_cover[row] = state.row_cover[row]
        if covers_row(state, sweep, row):
            line = line_at(state.rows, state.sign, row)
            count, below = _measure(line, cover, state.col_cover, top)
            touched, second = touched + count, max(second, below)
            recorder.open_cover[row] = np.inf  # Its edges must not be counted again.
    for col in range(len(state.col_cover)):
        if covers_col(sweep, col):
            copy_cols(state)
            line, cover = line_at(state.cols, state.sign, col), state.col_cover[col]
            count, below = _measure(line, cover, recorder.open_cover, top)
            touched, second = touched + count, max(second, below)
    return touched, second


@inline
def _measure(line: Line, cover: float, others: np.ndarray, top: int) -> tuple[int, float]:
    """The same for one vertex, given its cover and those of the other side."""
    count, below = 0, splat(cover)
    for start in range(0, len(others), LANES):
        place = within(start, len(others))
        offers = weights_of(line, place) - load(others, place)
        count += popcount((offers > splat(cover)) >> (start - place))
        below = maximum(where_greater(splat(cover + top), offers, offers, splat(cover)), below)
    return count, largest(below) - cover
