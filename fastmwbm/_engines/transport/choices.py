"""At given prices, let each row take its best edges, and list those that are nearly as good."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Bools, Float64s, Int32s, Int64s
from fastmwbm._core.jit.simd import LANES, load, signed, splat, unsigned
from fastmwbm._core.strided import Strided, read_rows
from fastmwbm._kernels.arrays import Adjacency

# The jitter's table is this much longer than a row, and each row begins at its own place in it.
JITTER_PLACES = 1 << 10


class Source(NamedTuple):
    """The weights: a matrix if `buffer` is not empty, and otherwise the edges."""

    edges: Adjacency
    matrix: Strided
    buffer: Float64s  # some rows, each as wide as the prices


class Listed(NamedTuple):
    """Edges by row. Those that are not `open` keep their flow for a round."""

    start: Int64s  # one longer than the rows
    col: Int32s
    weight: Float64s
    flow: Int64s
    open: Bools


class Vertices(NamedTuple):
    least: Int64s
    most: Int64s
    load: Int64s
    cover: Float64s  # the columns' is padded with +inf to whole vectors


class Round(NamedTuple):
    offset: float
    near: float  # an edge is open if its slack is within this of zero
    trust: float  # no price moves further than this in a round
    tolerance: float  # profits this close count as equal
    extra: int  # the unused edges that a row lists at most
    pair_max: int


class Scratch(NamedTuple):
    jitter: Float64s  # below the tolerance, so that equal rows list different edges
    holder: Int32s  # by column: the last row that had flow on it
    keys: Float64s
    cols: Int32s
    weights: Float64s
    flows: Int64s


@kernel
def choose(
    source: Source, rows: Vertices, cols: Vertices, old: Listed, new: Listed, terms: Round,
    scratch: Scratch, span: tuple[int, int],
) -> int:  # fmt: skip
    """Fill `new` for a span of rows. Returns the row at which its room ran out, or the span's end.

    Each row ends within its bounds, if it has the edges, and optimal at the columns' covers.
    """
    width, fetched, held = len(cols.cover), 0, 0
    for row in range(span[0], span[1]):
        if len(source.buffer) and row >= fetched + held:
            fetched, held = row, min(len(source.buffer) // width, span[1] - row)
            read_rows(source.matrix, row, held, source.edges.sign, source.buffer, width)
        # The old flow stays possible, so no edge far below its worst can matter.
        taken, worst = 0, np.inf
        for edge in range(old.start[row], old.start[row + 1]):
            if old.flow[unsigned(edge)]:
                col = unsigned(old.col[unsigned(edge)])
                scratch.holder[col], taken = row, taken + old.flow[unsigned(edge)]
                worst = min(worst, old.weight[unsigned(edge)] - cols.cover[col])
        worst = worst if taken >= rows.most[row] > 0 else min(worst, terms.offset)
        threshold = worst - terms.near - terms.tolerance if taken >= rows.least[row] else -np.inf
        count = _best_unused(
            source, rows, cols, terms, scratch, row, (row - fetched) * width, threshold
        )
        for k in range(count):
            scratch.flows[k] = 0
        for edge in range(old.start[row], old.start[row + 1]):
            scratch.cols[count], scratch.weights[count] = old.col[edge], old.weight[edge]
            scratch.flows[count] = old.flow[edge]
            count += old.flow[edge] != 0
        if new.start[row] + count > len(new.col):
            return row
        for k in range(count):
            price = cols.cover[unsigned(scratch.cols[k])]
            scratch.keys[k] = scratch.weights[k] - price - terms.offset
        _sort(scratch, count)
        _take(rows, terms, scratch, row, count)
        _write(rows, cols, new, terms, scratch, row, count)
    return span[1]


@inline
def _best_unused(
    source: Source, rows: Vertices, cols: Vertices, terms: Round, scratch: Scratch, row: int,
    base: int, threshold: float,
) -> int:  # fmt: skip
    """A top-k buffer: it holds twice what it keeps, and is cut down whenever it is full."""
    needed = rows.most[row] // terms.pair_max + 1 if rows.most[row] > 1 else 1
    kept, count, edges = min(needed, len(cols.load)) + terms.extra, 0, source.edges
    place = row * 389 & (JITTER_PLACES - 1)
    if len(source.buffer):
        for first in range(0, len(cols.cover), LANES):
            profits = load(source.buffer, base + first) - load(cols.cover, first)
            hits = profits + load(scratch.jitter, place + first) > splat(threshold)
            while hits:
                col = first + simd.trailing_zeros(hits)
                hits &= hits - 1
                weight = source.buffer[unsigned(base + col)]
                key = weight - cols.cover[unsigned(col)] + scratch.jitter[unsigned(place + col)]
                count = _keep(scratch, count, key, col, weight, row)
            if count >= 2 * kept:
                _sort(scratch, count)
                count, threshold = kept, scratch.keys[kept - 1]
    else:
        for edge in range(edges.start[row], edges.stop[row]):
            col, weight = signed(edges.col[edge]), edges.sign * edges.value[edge]
            key = weight - cols.cover[unsigned(col)]
            if key + terms.tolerance > threshold:
                key += scratch.jitter[unsigned(place + col)]
                count = _keep(scratch, count, key, col, weight, row)
    if count > kept:
        _sort(scratch, count)
    return min(count, kept)


@inline
def _keep(scratch: Scratch, count: int, key: float, col: int, weight: float, row: int) -> int:
    at = unsigned(count)
    scratch.keys[at], scratch.cols[at], scratch.weights[at] = key, col, weight
    return count + (scratch.holder[unsigned(col)] != row)


@subroutine
def _sort(scratch: Scratch, count: int) -> None:
    """Shell's sort, from the greatest key down."""
    _, _, keys, cols, weights, flows = scratch
    gap = 1
    while gap < count // 12:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            item, hole = (keys[k], cols[k], weights[k], flows[k]), k
            while hole >= gap and keys[unsigned(hole - gap)] < item[0]:
                to, at = unsigned(hole), unsigned(hole - gap)
                keys[to], cols[to] = keys[at], cols[at]
                weights[to], flows[to] = weights[at], flows[at]
                hole -= gap
            to = unsigned(hole)
            keys[to], cols[to], weights[to], flows[to] = item
        gap //= 3


@inline
def _take(rows: Vertices, terms: Round, scratch: Scratch, row: int, count: int) -> None:
    """Set the row's cover, and change its flows as little as that allows."""
    least, most, keys, flows = rows.least[row], rows.most[row], scratch.keys, scratch.flows
    cover, room = 0.0, 0
    for k in range(count):
        if room >= most or room >= least and keys[k] <= 0:
            break
        room += min(terms.pair_max, most)
        cover = keys[k] if room >= most or keys[k] < 0 else 0.0
    if not most and count:
        cover = max(keys[0], 0.0)
    cover = cover if abs(cover) > terms.tolerance else 0.0
    taken = 0
    for k in range(count):
        if abs(keys[k] - cover) > terms.tolerance:
            flows[k] = terms.pair_max if keys[k] > cover else 0
        taken += flows[k]
    wanted = most if cover > 0 else least if cover < 0 else min(max(taken, least), most)
    for step in range(count if taken != wanted else 0):
        k = step if taken < wanted else count - 1 - step
        if abs(keys[k] - cover) <= terms.tolerance:
            change = min(max(wanted - taken, -flows[k]), terms.pair_max - flows[k])
            flows[k], taken = flows[k] + change, taken + change
    rows.cover[row], rows.load[row] = cover, taken


@inline
def _write(
    rows: Vertices,
    cols: Vertices,
    new: Listed,
    terms: Round,
    scratch: Scratch,
    row: int,
    count: int,
) -> None:
    cover, first = rows.cover[row], new.start[row]
    ways = signed(rows.least[row] < rows.most[row] and abs(cover) <= terms.near)
    for k in range(count):
        ways += abs(scratch.keys[k] - cover) <= terms.near
    for k in range(count):
        is_open = ways > 1 and abs(scratch.keys[k] - cover) <= terms.near
        at, col, flow = unsigned(first), scratch.cols[k], scratch.flows[k]
        new.col[at], new.weight[at] = col, scratch.weights[k]
        new.flow[at], new.open[at] = flow, is_open
        cols.load[unsigned(col)] += flow
        first += is_open or flow > 0
    new.start[row + 1] = first
