"""A dense matrix of any real dtype and layout, in one form, so that kernels compile once."""

from typing import NamedTuple

import numpy as np

from .jit import simd
from .jit.decorators import inline, subroutine
from .jit.objects import KIND_OF
from .jit.signatures import UInt8s
from .jit.simd import (
    KINDS,
    LANES,
    Vector,
    entry_as,
    load_as,
    prefetch,
    signed,
    splat,
    store,
    unsigned,
    zipped,
)

ITEM_SIZES = tuple(dtype.itemsize for dtype in KINDS)
DOUBLE, SINGLE, FIRST_INTEGER = range(3)
# Contiguous reads ask this many bytes ahead, which carries them across page boundaries.
STREAM = 8192
# Strided reads defeat the processor's own prefetching, so they ask this many steps ahead.
_AHEAD = 16

Four = tuple[Vector, Vector, Vector, Vector]


class Strided(NamedTuple):
    """Entry (i, j) begins at `memory[origin + i * row_step + j * col_step]`."""

    memory: UInt8s
    kind: int
    item_size: int
    origin: int
    n_rows: int
    n_cols: int
    row_step: int
    col_step: int


class Line(NamedTuple):
    """Contiguous entries, which weigh `scale` times their values."""

    memory: np.ndarray
    kind: int
    item_size: int
    origin: int
    scale: float


@inline
def of_kind(line: Line, kind: int) -> Line:
    """The same line. Given a constant, the compiler drops the branches for all other kinds."""
    return Line(line.memory, signed(kind), 8 >> kind, line.origin, line.scale)


@inline
def weights_of(line: Line, col: int) -> Vector:
    return splat(line.scale) * load_as(line.kind, line.memory, line.origin + col * line.item_size)


@inline
def weight_of(line: Line, col: int) -> float:
    return line.scale * entry_as(line.kind, line.memory, line.origin + col * line.item_size)


@inline
def borrowed(handle: int, kind: int) -> Strided:
    """A view of the array whose `id` is the handle. Its owner must keep that array alive."""
    address, n_rows, n_cols, row_step, col_step = simd.describe(handle)
    down, across, size = (n_rows - 1) * row_step, (n_cols - 1) * col_step, ITEM_SIZES[kind]
    origin, extent = -min(down, 0) - min(across, 0), abs(down) + abs(across) + size
    memory = simd.array_at(address - origin, extent, np.uint8)
    return Strided(memory, kind, size, origin, n_rows, n_cols, row_step, col_step)


def strided(matrix: np.ndarray) -> Strided:
    return borrowed(id(matrix), KIND_OF[matrix.dtype])


@inline
def transposed_if(matrix: Strided, flip: bool) -> Strided:
    memory, kind, size, origin, n_rows, n_cols, row_step, col_step = matrix
    return (
        Strided(memory, kind, size, origin, n_cols, n_rows, col_step, row_step) if flip else matrix
    )


@inline
def entry(matrix: Strided, row: int, col: int) -> float:
    offset = matrix.origin + row * matrix.row_step + col * matrix.col_step
    return entry_as(matrix.kind, matrix.memory, offset)


@subroutine
def read_rows(
    matrix: Strided, first: int, count: int, scale: float, out: np.ndarray, width: int
) -> None:
    """Write `scale` times so many rows to `out`, where they begin `width` apart."""
    memory, kind, size, origin, _, n_cols, row_step, col_step = matrix
    origin += first * row_step
    if col_step == size and n_cols >= LANES:
        for row in range(count):
            line = Line(memory, kind, size, origin + row * row_step, scale)
            if kind == DOUBLE:
                _copy(of_kind(line, DOUBLE), n_cols, out, row * width)
            elif kind == SINGLE:
                _copy(of_kind(line, SINGLE), n_cols, out, row * width)
            else:
                _copy(line, n_cols, out, row * width)
    elif row_step == size and min(count, n_cols) >= LANES:
        line, shape = Line(memory, kind, size, origin, scale), (count, n_cols)
        if kind == DOUBLE:
            _transpose(of_kind(line, DOUBLE), shape, col_step, out, width)
        elif kind == SINGLE:
            _transpose(of_kind(line, SINGLE), shape, col_step, out, width)
        else:
            _transpose(line, shape, col_step, out, width)
    else:
        for row in range(count):
            for col in range(n_cols):
                offset = origin + row * row_step + col * col_step
                prefetch(memory, offset + 2 * _AHEAD * col_step)
                out[unsigned(row * width + col)] = scale * entry_as(kind, memory, offset)


@inline
def _copy(line: Line, n_cols: int, out: np.ndarray, start: int) -> None:
    for col in range(0, n_cols - LANES, LANES):
        simd.stream(line.memory, line.origin + col * line.item_size + STREAM)
        store(out, start + col, weights_of(line, col))
    store(out, start + n_cols - LANES, weights_of(line, n_cols - LANES))


@inline
def _transpose(line: Line, shape: tuple[int, int], step: int, out: np.ndarray, width: int) -> None:
    """Copy contiguous columns, which begin `step` apart, a square of vectors at a time."""
    n_rows, n_cols = shape
    for left in range(0, n_cols, LANES):
        col = min(left, n_cols - LANES)
        for top in range(0, n_rows, LANES):
            row = min(top, n_rows - LANES)
            at = line.origin + row * line.item_size + col * step
            first, last = _four(line, at, step), _four(line, at + 4 * step, step)
            for _ in range(3):
                first, last = _riffled(first, last)
            for k in range(4):
                store(out, (row + k) * width + col, first[k])
                store(out, (row + k + 4) * width + col, last[k])


@inline
def _four(line: Line, at: int, step: int) -> Four:
    a, b = _ahead(line, at, step), _ahead(line, at + step, step)
    return a, b, _ahead(line, at + 2 * step, step), _ahead(line, at + 3 * step, step)


@inline
def _ahead(line: Line, at: int, step: int) -> Vector:
    prefetch(line.memory, at + _AHEAD * step)
    return splat(line.scale) * load_as(line.kind, line.memory, at)


@inline
def _riffled(first: Four, last: Four) -> tuple[Four, Four]:
    """A perfect shuffle of the square's entries. Three of them transpose it."""
    (a, b), (c, d) = zipped(first[0], last[0]), zipped(first[1], last[1])
    (e, f), (g, h) = zipped(first[2], last[2]), zipped(first[3], last[3])
    return (a, b, c, d), (e, f, g, h)
