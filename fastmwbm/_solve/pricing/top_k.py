"""The scan's kernels: keep each row's and each column's best edges from the blocks that go by.

An edge scores `gain - row price - column price`, which is positive where the covers fail, less
the gap between the phases of its ends. That gap is within the tolerance. It only breaks ties,
and in another way for each row, so that equal rows keep different edges.
"""

from types import NoneType
from typing import Annotated, NamedTuple

import numpy as np

from fastmwbm._core.inputs.chunked import Corner
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import generic, inline, kernel
from fastmwbm._core.jit.signatures import Array, Float64s, Float64Table, Int32s, Int32Table, UInt64s
from fastmwbm._core.jit.simd import LANES, load, maximum, minimum, prefetch, signed, splat, unsigned
from fastmwbm._core.metrics import Clouds, as_estimate, distance
from fastmwbm._core.sampling import golden_stride

# Columns that a scan takes in a run. It jumps between runs, since in sorted data every edge would
# be the best so far.
_RUN = 16 * LANES
# Runs that go through all rows together, so that their columns' buffers stay in the cache.
_PANEL = 16

_Scored = Annotated[np.ndarray, Array("f8", 2, "scored")]
_Entries = Annotated[np.ndarray, Array("f8", 2, "entry")]
_Values = Annotated[np.ndarray, Array("f8", name="value")]
_DTYPES = "f8", "f4", "i8", "u8"
# A matrix is scored as it is, or on a copy in float64. Points are scored on estimates.
_OF_MATRICES = [
    {"scored": scored, "entry": dtype, "value": dtype, "clouds": NoneType}
    for dtype in _DTYPES
    for scored in sorted({dtype, "f8"})
]
_OF_POINTS = [{"scored": dtype, "entry": dtype, "clouds": Clouds} for dtype in ("f8", "f4")]


class TopK(NamedTuple):
    """One side's vertices, each with places for a whole number of vectors of edges."""

    price: Float64s
    phase: Float64s
    threshold: Float64s  # the score to beat, the least in its places; +inf if none
    score: Float64Table  # by vertex and place
    other: Int32Table  # by vertex and place: the edge's other end, or -1
    value: Annotated[np.ndarray, Array("f8", 2, "value")]  # as `other`, but the entry


class Pricing(NamedTuple):
    rows: TopK
    cols: TopK
    sign: float  # an entry gains sign * entry
    least: float  # an allowed edge gains more than this


def price_block(
    block: np.ndarray, entries: np.ndarray, clouds: Clouds | None, corner: Corner, pricing: Pricing
) -> None:
    """Offer a C-ordered block's edges to the buffers of its rows and columns.

    `block` is what is scored and `entries` what is stored. With `clouds`, the block holds only
    estimates that are no worse than the distances, and any that may count is worked out.
    """
    strides = golden_stride(len(block)), golden_stride(-(-block.shape[1] // _RUN))
    _price(block, entries, clouds, corner + strides, pricing)


@generic(*_OF_MATRICES, *_OF_POINTS)
def _price(
    block: _Scored,
    entries: _Entries,
    clouds: Clouds | None,
    walk: tuple[int, int, int, int],
    pricing: Pricing,
) -> None:
    top, left, row_step, run_step = walk
    rows, cols = pricing.rows, pricing.cols
    height, width = block.shape
    runs = (width + _RUN - 1) // _RUN
    sign, least, zero = splat(pricing.sign), splat(pricing.least), splat(0.0)
    row = run = first = done = 0
    for visit in range(height * ((runs + _PANEL - 1) // _PANEL)):
        if row == 0:  # The rows have come full circle, so the next panel begins.
            first, done = run, visit // height * _PANEL
        row, run = _next(row, row_step, height), first
        line, coming = block[row], block[_next(row, row_step, height)]
        price, phase = splat(rows.price[row]), splat(rows.phase[row])
        threshold = splat(rows.threshold[row])
        for _ in range(min(_PANEL, runs - done)):
            run = _next(run, run_step, runs)
            for start in range(run * _RUN, min(run * _RUN + _RUN, width), LANES):
                if start + LANES <= width:
                    gap = load(cols.phase, start) - phase
                    gap = maximum(gap, zero - gap)
                    need = minimum(load(cols.threshold, start), threshold) + gap
                    need = maximum(least, need + (load(cols.price, start) + price))
                    if clouds is None:
                        prefetch(coming, start)
                    else:
                        need = as_estimate(clouds, need)
                    hits = load(line, start) * sign > need
                else:
                    hits = (1 << (width - start)) - 1
                while hits:
                    col = unsigned(start + simd.trailing_zeros(hits))
                    hits &= hits - 1
                    if clouds is None:
                        value, gain = entries[row, col], pricing.sign * np.float64(line[col])
                    else:
                        value = distance(clouds, top + row, left + signed(col))
                        value = value if line[col] < np.inf else np.inf  # It is barred.
                        gain = np.float64(-value)
                    if gain > pricing.least:
                        score = gain - (cols.price[col] + rows.price[row])
                        score -= abs(cols.phase[col] - rows.phase[row])
                        if score > rows.threshold[row]:
                            _keep(rows, unsigned(row), score, left + signed(col), value)
                            threshold = splat(rows.threshold[row])
                        if score > cols.threshold[col]:
                            _keep(cols, col, score, top + row, value)


@generic(*({"value": dtype} for dtype in _DTYPES))
def merge_into(
    top_k: TopK, vertices: Int32s, scores: Float64s, others: Int32s, values: _Values
) -> None:
    """Add the edges that a worker has kept."""
    for k in range(len(vertices)):
        if scores[k] > top_k.threshold[vertices[k]]:
            _keep(top_k, unsigned(vertices[k]), scores[k], others[k], values[k])


@inline
def _keep(top_k: TopK, vertex: np.uint64, score: float, other: int, value: float) -> None:
    """Put an edge in the place of the vertex's worst."""
    scores, worst, fresh = top_k.score[vertex], splat(top_k.threshold[vertex]), splat(score)
    places = 0
    for start in range(0, len(scores), LANES):
        places |= (worst >= load(scores, start)) << start
    place = unsigned(simd.trailing_zeros(places))
    scores[place], top_k.other[vertex, place], top_k.value[vertex, place] = score, other, value
    for start in range(0, len(scores), LANES):
        fresh = minimum(fresh, load(scores, start))
    top_k.threshold[vertex] = simd.smallest(fresh)


@inline
def _next(index: int, step: int, count: int) -> int:
    return index + step if index + step < count else index + step - count


@kernel
def fingerprint(words: UInt64s) -> np.int64:
    """A hash of 64-bit words, which moving or changing them alters."""
    total = np.uint64(0)
    for k in range(len(words)):
        total += (words[k] ^ (words[k] >> np.uint64(31))) * np.uint64(2 * k + 1)
    return np.int64(total >> np.uint64(1))
