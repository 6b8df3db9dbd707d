"""Rounds in bulk: G_h is formed as rows of bits, and matched by Alt et al.'s search."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, UInt64Table
from fastmwbm._core.jit.simd import LANES, largest, load, maximum, signed, splat, where_greater
from fastmwbm._core.strided import weights_of
from fastmwbm._engines.cardinality.abmp import Labels, Paths, match_quickly, new_scratch
from fastmwbm._kernels.bits import bit

from .state import FORMED_AT, PAIRS, TOP, Problem, State, line_at, state_of, within


class Sweep(NamedTuple):
    g_h: UInt64Table
    labels: Labels
    paths: Paths  # the columns that they do not reach are outside the König cover
    open_cover: Float64s  # by column: its cover, or infinity if it is in the König cover


def new_sweep(n_rows: int, n_cols: int) -> Sweep:
    g_h = np.zeros((n_rows, -(-n_cols // 64)), np.uint64)
    return Sweep(g_h, *new_scratch(n_rows, n_cols), np.zeros(n_cols))


@kernel
def take_sweeps(problem: Problem, sweep: Sweep, fewest_pairs: int, budget: int) -> bool:
    """Take long steps while each adds so many pairs. Return whether the budget ran out first."""
    state = state_of(problem)
    while state.tally[TOP] > 0:
        if budget <= 0:
            return True
        before = state.tally[PAIRS]
        cover_heaviest(state, sweep)
        reduce(state, sweep, state.tally[TOP] - heaviest_untouched(state, sweep))
        if state.tally[PAIRS] - before < fewest_pairs:
            break
        budget -= len(state.row_cover) * len(state.col_cover)
    return False


@inline
def covers_col(sweep: Sweep, col: int) -> bool:
    return sweep.open_cover[col] == np.inf


@inline
def covers_row(state: State, sweep: Sweep, row: int) -> bool:
    mate = state.row_mate[row]
    return mate >= 0 and not covers_col(sweep, mate)


@subroutine
def cover_heaviest(state: State, sweep: Sweep) -> None:
    """Form G_h, make its matching maximum, and take its König cover."""
    tally = state.tally
    for row in range(len(state.bound)):
        heaviest = state.row_cover[row] + tally[TOP]
        if state.bound[row] >= heaviest:
            _form_row(state, sweep.g_h[row], row, heaviest)
        elif covers_row(state, sweep, row) and _drop_covered(sweep, row):
            lowered = heaviest - (tally[FORMED_AT] - tally[TOP])
            state.bound[row] = max(state.bound[row], lowered)
    tally[FORMED_AT] = tally[TOP]
    graph = sweep.g_h, state.row_mate, state.col_mate
    tally[PAIRS] = match_quickly(graph, sweep.labels, sweep.paths)
    for col in range(len(state.col_cover)):
        is_open = sweep.paths.unreached[col >> 6] & bit(col)
        sweep.open_cover[col] = state.col_cover[col] if is_open else np.inf


@inline
def _form_row(state: State, words: np.ndarray, row: int, heaviest: float) -> None:
    line, n_cols = line_at(state.rows, state.sign, row), len(state.col_cover)
    bound = nothing = splat(-np.inf)
    for k in range(len(words)):
        word = np.uint64(0)
        for start in range(64 * k, min(64 * k + 64, n_cols), LANES):
            col = within(start, n_cols)
            offers = weights_of(line, col) - load(state.col_cover, col)
            octet = (offers >= splat(heaviest)) >> (start - col)
            word |= np.uint64(octet) << np.uint64(start & 63)
            bound = maximum(where_greater(splat(heaviest), offers, offers, nothing), bound)
        words[k] = word
    state.bound[row] = largest(bound)


@inline
def _drop_covered(sweep: Sweep, row: int) -> bool:
    """Take a covered row's edges to covered columns out of G_h. Return whether there were any."""
    words, unreached, dropped = sweep.g_h[row], sweep.paths.unreached, np.uint64(0)
    for k in range(len(words)):
        dropped |= words[k] & ~unreached[k]
        words[k] &= unreached[k]
    return bool(dropped)


@subroutine
def heaviest_untouched(state: State, sweep: Sweep) -> int:
    """What is left of the heaviest edge that the König cover does not touch, or 0."""
    n_cols, untouched = len(state.col_cover), 0.0
    for row in range(len(state.bound)):
        if state.bound[row] - state.row_cover[row] <= untouched or covers_row(state, sweep, row):
            continue
        line, best = line_at(state.rows, state.sign, row), splat(-np.inf)
        for start in range(0, n_cols, LANES):
            col = within(start, n_cols)
            best = maximum(weights_of(line, col) - load(sweep.open_cover, col), best)
        untouched = max(untouched, largest(best) - state.row_cover[row])
    return signed(untouched)


@subroutine
def reduce(state: State, sweep: Sweep, h: int) -> None:
    """Raise the König cover by h, which lowers its edges."""
    for row in range(len(state.row_cover)):
        state.row_cover[row] += h * covers_row(state, sweep, row)
    for col in range(len(state.col_cover)):
        state.col_cover[col] += h * covers_col(sweep, col)
    state.tally[TOP] -= h
