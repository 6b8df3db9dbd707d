"""A step before the rounds, which `decompose` does not take: give each column an edge in G_h.

In a square matrix whose entries all gain, every heaviest matching is perfect. So it stays the
heaviest if all the weights of a column are raised alike. Without this, all rows may want the same
few columns, and each new pair then takes a round for every column before it.
"""

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import LANES, largest, load, maximum, splat, store
from fastmwbm._core.strided import weights_of

from .state import GAINING, IS_LEVELLED, TOP, State, line_at, within

# Let each row's heaviest edge be tight, and add up what the columns lack of a tight edge. Levelling
# pays if that passes these shares of how the rows' heaviest edges are spread, which it would
# undo, and of what the rows lack the other way round. Both were set on 1,700 random matrices of
# distances, low rank and noise, with offsets, scales and ties.
_SHARE_OF_SPREAD, _SHARE_OF_LACK = 0.3, 0.7


@subroutine
def level(state: State, floor: int, col_best: np.ndarray, row_best: np.ndarray) -> None:
    """If it pays, raise each column until its heaviest edge weighs H1, by a negative cover.

    The arrays are scratch.
    """
    size, top = len(state.row_cover), state.tally[TOP]
    if len(state.col_cover) != size or state.tally[GAINING] < size * size:
        return
    cols_lack = _what_cols_lack(state, col_best, row_best)
    if cols_lack <= _SHARE_OF_SPREAD * _spread(state.heaviest):
        return
    if cols_lack > _SHARE_OF_LACK * _what_rows_lack(state, col_best, row_best):
        state.tally[IS_LEVELLED] = 1
        for k in range(size):
            state.col_cover[k] = col_best[k] - (top + floor)
            state.heaviest[k] = state.bound[k] = row_best[k] + (top + floor)


@inline
def _spread(values: np.ndarray) -> float:
    """The sum of their distances from their mean."""
    total = spread = 0.0
    for value in values:
        total += value
    for value in values:
        spread += abs(value - total / len(values))
    return spread


@inline
def _what_cols_lack(state: State, col_best: np.ndarray, nearest: np.ndarray) -> float:
    """It also finds each column's greatest weight."""
    size, lack = len(col_best), 0.0
    col_best[:] = -np.inf
    nearest[:] = -np.inf
    for row in range(size):
        line, heaviest = line_at(state.rows, state.sign, row), splat(state.heaviest[row])
        for start in range(0, size, LANES):
            col = within(start, size)
            weights = weights_of(line, col)
            store(col_best, col, maximum(weights, load(col_best, col)))
            store(nearest, col, maximum(weights - heaviest, load(nearest, col)))
    for col in range(size):
        lack -= nearest[col]
    return lack


@inline
def _what_rows_lack(state: State, col_best: np.ndarray, row_best: np.ndarray) -> float:
    """It also finds each row's best offer, were the columns' greatest weights their covers."""
    size, lack = len(col_best), 0.0
    for row in range(size):
        line, best = line_at(state.rows, state.sign, row), splat(-np.inf)
        for start in range(0, size, LANES):
            col = within(start, size)
            best = maximum(weights_of(line, col) - load(col_best, col), best)
        row_best[row] = largest(best)
        lack -= row_best[row]
    return lack


@inline
def restore(state: State) -> None:
    """Move cover from the rows to the columns until the least of those is 0.

    Each row has a gaining edge to that column, so no row's cover becomes negative.
    """
    least = min(state.col_cover)
    for k in range(len(state.col_cover)):
        state.col_cover[k] -= least
        state.row_cover[k] += least
