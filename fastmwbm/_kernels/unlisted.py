"""Read the weights of a dense matrix that its candidate lists leave out."""

import numpy as np

from fastmwbm._core.big_m import compress_all, compressed
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import signed
from fastmwbm._core.strided import DOUBLE, Line, entry, read_rows

from .arrays import FREE, Unlisted, Vertices

# `find_spare` tries _FEW free columns, or all of them once at most one column in _RARE is free.
_RARE, _FEW = 16, 4
# A scan's set-up takes as long as this many listed edges, and so many contiguous entries as one.
_SCAN_WORK, _ENTRIES_AN_EDGE = 64, 8


@inline
def read_weights(unlisted: Unlisted, first: int, count: int) -> None:
    """Put the weights of `count` rows in the buffer."""
    read_rows(unlisted.matrix, first, count, unlisted.sign, unlisted.buffer, unlisted.matrix.n_cols)
    if unlisted.compression.unit:
        compress_all(unlisted.buffer, count * unlisted.matrix.n_cols, unlisted.compression)


@inline
def weight_at(unlisted: Unlisted, row: int, col: int) -> float:
    weight = unlisted.sign * entry(unlisted.matrix, row, col)
    if unlisted.compression.unit:
        return simd.largest(compressed(simd.splat(weight), unlisted.compression))
    return weight


@subroutine
def find_spare(unlisted: Unlisted, cols: Vertices, row: int) -> int:
    """Give a row a good free column as its spare, and return the work done.

    Where many weights are equal, most of them are unlisted. This edge stands for them all, and ends
    a search that would otherwise read whole rows. Any edge is a true one, so no choice is wrong.
    """
    free, best, work = unlisted.free, -np.inf, 0
    tries = signed(free[0]) if free[0] * _RARE <= len(cols.mate) else _FEW
    place = row * _FEW % max(signed(free[0]), 1)
    unlisted.spare[row] = FREE
    while tries and free[0] and best < unlisted.bound[row]:
        place = place % signed(free[0]) + 1
        tries -= 1
        col = signed(free[place])
        if cols.mate[col] != FREE:  # It has been taken: drop it from the list, and try again.
            free[place] = free[free[0]]
            free[0] -= 1
            place -= 1
            tries = min(tries + 1, signed(free[0]))
            continue
        weight = weight_at(unlisted, row, col)
        work += 2
        if weight - cols.cover[col] > best or unlisted.spare[row] == FREE:
            best = weight - cols.cover[col]
            unlisted.spare[row], unlisted.spare_weight[row] = col, weight
    return work


@inline
def scan_work(unlisted: Unlisted, n_cols: int) -> int:
    """A scan of a whole row takes as long as this many listed edges."""
    is_contiguous = unlisted.matrix.col_step == unlisted.matrix.item_size
    return _SCAN_WORK + (n_cols // _ENTRIES_AN_EDGE if is_contiguous else n_cols)


@inline
def is_direct(unlisted: Unlisted) -> bool:
    """Whether rows can be scanned where they lie, with no need of the buffer."""
    return unlisted.matrix.col_step == unlisted.matrix.item_size and not unlisted.compression.unit


@inline
def line_of(unlisted: Unlisted, row: int, place: int) -> Line:
    """A row of the matrix if that is direct, and otherwise the one at this place in the buffer."""
    memory, kind, size, origin, _, n_cols, row_step, _ = unlisted.matrix
    if is_direct(unlisted):
        return Line(memory, kind, size, origin + row * row_step, unlisted.sign)
    memory = simd.array_at(signed(unlisted.buffer.ctypes.data), 8 * len(unlisted.buffer), np.uint8)
    return Line(memory, signed(DOUBLE), signed(8), 8 * place * n_cols, 1.0)
