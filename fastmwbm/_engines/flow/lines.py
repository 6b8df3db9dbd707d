"""Read the edges of one row or column, dense or sparse, into contiguous scratch."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.signatures import Float64s, Int64s
from fastmwbm._core.jit.simd import LANES, load, signed, splat, store, unsigned
from fastmwbm._core.strided import Strided, read_rows
from fastmwbm._kernels.arrays import Adjacency


class Lines(NamedTuple):
    """The rows, or the columns. They are sparse if they have `edges`."""

    edges: Adjacency
    matrix: Strided
    tile: Float64s  # the costs of some dense lines, less the floor, each padded with NaN
    cached: Int64s  # the first of those lines, or -1
    floor: float


@inline
def padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@inline
def scattered(number: int, count: int) -> int:
    """One of `count` places. The golden ratio of 2^16 spreads successive numbers evenly."""
    return (number * 40503 & 0xFFFF) * count >> 16


@inline
def span_of(lines: Lines, line: int) -> tuple[int, int]:
    """The number of the line's first edge, and how many it has."""
    if len(lines.edges.start):
        first = signed(lines.edges.start[unsigned(line)])
        return first, signed(lines.edges.stop[unsigned(line)]) - first
    return signed(line * lines.matrix.n_cols), signed(lines.matrix.n_cols)


@inline
def other_end(lines: Lines, first: int, place: int) -> int:
    return signed(lines.edges.col[unsigned(first + place)]) if len(lines.edges.start) else place


@inline
def cost_of(lines: Lines, line: int, first: int, place: int) -> float:
    """Of an edge of the line that was read last."""
    if len(lines.edges.start):
        return lines.floor + lines.edges.sign * lines.edges.value[unsigned(first + place)]
    start = (line - lines.cached[0]) * padded(lines.matrix.n_cols)
    return lines.floor + lines.tile[unsigned(start + place)]


@inline
def read_keys(lines: Lines, line: int, prices: Float64s, sign: float, keys: Float64s) -> None:
    """Each edge's cost, plus `sign` times the price at its other end. NaN pads the last vector."""
    first, count = span_of(lines, line)
    if len(lines.edges.start):
        store(keys, count // LANES * LANES, splat(np.nan))
        for place in range(count):
            price = prices[lines.edges.col[unsigned(first + place)]]
            keys[unsigned(place)] = cost_of(lines, line, first, place) + sign * price
        return
    start = (line - lines.cached[0]) * padded(count)
    if lines.cached[0] < 0 or not 0 <= start <= len(lines.tile) - padded(count):
        start = _fill_tile(lines, line)
    for place in range(0, count, LANES):
        costs = splat(lines.floor) + load(lines.tile, start + place)
        store(keys, place, costs + splat(sign) * load(prices, place))


@subroutine
def _fill_tile(lines: Lines, line: int) -> int:
    """Returns where the line begins."""
    width = padded(lines.matrix.n_cols)
    height = len(lines.tile) // width
    top = line // height * height
    count = min(height, lines.matrix.n_rows - top)
    for row in range(count):
        store(lines.tile, (row + 1) * width - LANES, splat(np.nan))
    read_rows(lines.matrix, top, count, lines.edges.sign, lines.tile, width)
    lines.cached[0] = top
    return (line - top) * width
