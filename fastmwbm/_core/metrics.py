"""Distances between points, from their coordinates, with no cancellation that `cdist` lacks."""

import math
from typing import Annotated, NamedTuple, get_args

import numpy as np

from fastmwbm._core.inputs.calipers import Calipers
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.jit.decorators import SLICE, generic, inline, kernel
from fastmwbm._core.jit.signatures import Array, Float64s, Float64Table, Int64Table
from fastmwbm._core.jit.simd import LANES, Vector, load, maximum, splat, store, sum_of, unsigned
from fastmwbm._core.options import Metric
from fastmwbm._core.threads import in_threads

# The Mahalanobis distance is the Euclidean one between whitened points.
EUCLIDEAN, SQEUCLIDEAN, COSINE, CITYBLOCK, HAVERSINE, CHEBYSHEV = range(len(get_args(Metric)) - 1)
# A matrix is filled in panels of this many columns, whose coordinates stay in the cache.
_PANEL = 512
_RUN = 4 * LANES  # columns that one pass over the coordinates serves

# Only `between` reads float32. All else needs the clouds `widened`.
_Coordinates = Annotated[np.ndarray, Array("f8", 2, "coordinate")]


class Clouds(NamedTuple):
    a: _Coordinates  # C-ordered, a point a row
    b: _Coordinates
    # For the cosine, the points' lengths. For the haversine, their latitudes' cosines.
    a_norms: Float64s
    b_norms: Float64s
    calipers: Calipers  # and strata
    forbidden: float  # the entry of a pair that they forbid: inf, or -inf under `maximize`
    metric: int

    def has_calipers(self) -> bool:
        return len(self.calipers.widths) > 0

    def widened(self) -> "Clouds":
        return Clouds(np.asarray(self.a, np.float64), np.asarray(self.b, np.float64), *self[2:])

    def select(self, rows: np.ndarray | slice, cols: np.ndarray | slice) -> "Clouds":
        parts = self.a[rows], self.b[cols], self.a_norms[rows], self.b_norms[cols]
        a, b, a_norms, b_norms = map(np.ascontiguousarray, parts)
        return Clouds(a, b, a_norms, b_norms, self.calipers.select(rows, cols), *self[-2:])

    def swapped(self) -> "Clouds":
        return Clouds(
            self.b, self.a, self.b_norms, self.a_norms, self.calipers.swapped(), *self[-2:]
        )


def clouds_of(
    a: np.ndarray, b: np.ndarray, metric: str, calipers: Calipers, forbidden: float
) -> Clouds:
    if metric == "haversine":
        a, b = np.radians(a), np.radians(b)
        return Clouds(a, b, np.cos(a[:, 0]), np.cos(b[:, 0]), calipers, forbidden, HAVERSINE)
    norms = np.zeros(len(a)), np.zeros(len(b))
    if metric == "cosine":
        _fill_norms(a, norms[0])
        _fill_norms(b, norms[1])
    number = EUCLIDEAN if metric == "mahalanobis" else get_args(Metric).index(metric)
    return Clouds(a, b, *norms, calipers, forbidden, number)


def matrix_of(clouds: Clouds, buffer: np.ndarray | None = None) -> np.ndarray:
    """All the distances, perhaps in a flat buffer. With very few columns, in Fortran order."""
    n_rows, (n_cols, dimensions) = len(clouds.a), clouds.b.shape
    if buffer is None and n_cols < min(_RUN, n_rows):
        return matrix_of(clouds.swapped()).T
    matrix = (np.empty(n_rows * n_cols) if buffer is None else buffer[: n_rows * n_cols]).reshape(
        n_rows, n_cols
    )
    width = min(_PANEL, -(-n_cols // _RUN) * _RUN)
    step = max(64, 16 * SLICE // max(1, n_cols * (dimensions + 8)))

    def fill(top: int) -> None:
        # Without the padding, a column's coordinates would all compete for one set of the cache.
        panel, sums = np.zeros((dimensions, width + LANES)), np.empty(width)
        _fill_rows(clouds, top, min(top + step, n_rows), panel, sums, matrix)
        if clouds.has_calipers():
            forbid(
                clouds.calipers.select(slice(top, top + step), slice(None)),
                clouds.forbidden,
                matrix[top : top + step],
            )

    in_threads(fill, range(0, n_rows, step))
    return matrix


def forbid(calipers: Calipers, entry: float, block: np.ndarray) -> None:
    """Put the entry in the place of each pair that the calipers forbid."""
    _forbid(calipers.a, np.ascontiguousarray(calipers.b.T), calipers.widths, entry, block)


@generic({"value": "f8"}, {"value": "f4"})
def _forbid(
    a: Float64Table,
    b_by_caliper: Float64Table,
    widths: Float64s,
    entry: float,
    block: Annotated[np.ndarray, Array("f8", 2, "value")],
) -> None:
    for row in range(len(block)):
        line = block[row]
        for k in range(len(widths)):
            own, others, width = a[row, k], b_by_caliper[k], widths[k]
            for col in range(len(line)):
                line[col] = line[col] if abs(own - others[col]) <= width else entry


@inline
def allows(calipers: Calipers, row: int, col: int) -> bool:
    is_allowed = True
    for k in range(len(calipers.widths)):
        gap = abs(calipers.a[unsigned(row), k] - calipers.b[unsigned(col), k])
        is_allowed &= gap <= calipers.widths[k]
    return is_allowed


@inline
def distance(clouds: Clouds, row: int, col: int) -> float:
    """Whether or not the calipers allow the pair."""
    x, y = clouds.a[unsigned(row)], clouds.b[unsigned(col)]
    if clouds.metric == COSINE:
        cosine = _dot(x, y) / (clouds.a_norms[row] * clouds.b_norms[col])
        return 1.0 - min(max(cosine, -1.0), 1.0)
    if clouds.metric == HAVERSINE:
        north, east = math.sin((x[0] - y[0]) / 2), math.sin((x[1] - y[1]) / 2)
        square = north * north + clouds.a_norms[row] * clouds.b_norms[col] * east * east
        return 2 * RADIUS * math.asin(np.sqrt(min(square, 1.0)))
    if clouds.metric == CITYBLOCK or clouds.metric == CHEBYSHEV:
        total = 0.0
        for k in range(len(x)):
            gap = abs(x[k] - y[k])
            total = total + gap if clouds.metric == CITYBLOCK else max(total, gap)
        return total
    return _euclidean(clouds, x, y, 0)


@inline
def _euclidean(clouds: Clouds, x: np.ndarray, y: np.ndarray, n_in_lanes: int) -> float:
    """Or its square. The first coordinates are added in a vector's lanes, and the rest in turn."""
    squares = splat(0.0)
    for start in range(0, n_in_lanes, LANES):
        gaps = load(x, start) - load(y, start)
        squares += gaps * gaps
    total = sum_of(squares)
    for k in range(n_in_lanes, len(x)):
        gap = np.float64(x[k]) - np.float64(y[k])
        total += gap * gap
    return np.sqrt(total) if clouds.metric == EUCLIDEAN else total


@inline
def _dot(x: np.ndarray, y: np.ndarray) -> float:
    """Summed in the order that gives `cdist`'s last digit, which counts in a cosine near 1."""
    even = odd = 0.0
    for k in range(len(x) // 2):
        even += x[2 * k] * y[2 * k]
        odd += x[2 * k + 1] * y[2 * k + 1]
    return even + odd + x[-1] * y[-1] if len(x) % 2 else even + odd


@kernel
def _fill_norms(points: Float64Table, norms: Float64s) -> None:
    for k in range(len(points)):
        norms[k] = np.sqrt(_dot(points[k], points[k]))


@kernel
def _fill_rows(
    clouds: Clouds, top: int, bottom: int, panel: Float64Table, sums: Float64s, matrix: Float64Table
) -> None:
    for left in range(0, len(clouds.b), _PANEL):
        width = min(_PANEL, len(clouds.b) - left)
        for col in range(width):
            for k in range(len(panel)):
                panel[k, col] = clouds.b[unsigned(left + col), k]
        for row in range(top, bottom):
            line = matrix[row, left : left + width]
            if clouds.metric == HAVERSINE:
                for col in range(width):
                    line[col] = distance(clouds, row, left + col)
                continue
            for start in range(0, width, _RUN):
                _sum_run(clouds.a[row], panel, start, clouds.metric, sums)
            _finish(clouds, row, clouds.b_norms[left : left + width], sums, line)


@inline
def _sum_run(x: np.ndarray, panel: np.ndarray, start: int, metric: int, sums: np.ndarray) -> None:
    """Add up over the coordinates, for four vectors of columns. Each metric gets its own loop."""
    none = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    if metric == COSINE:  # in the order of `_dot`
        end = len(x) // 2 * 2
        even = _summed(x, panel, start, COSINE, none, range(0, end, 2))
        odd = _summed(x, panel, start, COSINE, none, range(1, end, 2))
        both = even[0] + odd[0], even[1] + odd[1], even[2] + odd[2], even[3] + odd[3]
        run = _summed(x, panel, start, COSINE, both, range(end, len(x)))
    elif metric == CITYBLOCK:
        run = _summed(x, panel, start, CITYBLOCK, none, range(len(x)))
    elif metric == CHEBYSHEV:
        run = _summed(x, panel, start, CHEBYSHEV, none, range(len(x)))
    else:
        run = _summed(x, panel, start, SQEUCLIDEAN, none, range(len(x)))
    store(sums, start, run[0])
    store(sums, start + LANES, run[1])
    store(sums, start + 2 * LANES, run[2])
    store(sums, start + 3 * LANES, run[3])


@inline
def _summed(
    x: np.ndarray, panel: np.ndarray, start: int, metric: int, run: tuple, axes: range
) -> tuple:
    for k in axes:
        own, at = splat(x[unsigned(k)]), k * panel.shape[1] + start
        run = (
            _joined(metric, run[0], own, load(panel, at)),
            _joined(metric, run[1], own, load(panel, at + LANES)),
            _joined(metric, run[2], own, load(panel, at + 2 * LANES)),
            _joined(metric, run[3], own, load(panel, at + 3 * LANES)),
        )
    return run


@inline
def _joined(metric: int, total: Vector, x: Vector, y: Vector) -> Vector:
    if metric == COSINE:
        return total + x * y
    if metric == SQEUCLIDEAN:
        return total + (x - y) * (x - y)
    gaps = maximum(x - y, y - x)
    return total + gaps if metric == CITYBLOCK else maximum(total, gaps)


@inline
def _finish(
    clouds: Clouds, row: int, norms: np.ndarray, sums: np.ndarray, line: np.ndarray
) -> None:
    if clouds.metric == COSINE:
        norm = clouds.a_norms[row]
        for col in range(len(line)):
            line[col] = 1.0 - min(max(sums[col] / (norm * norms[col]), -1.0), 1.0)
    elif clouds.metric == EUCLIDEAN:
        for col in range(len(line)):
            line[col] = np.sqrt(sums[col])
    else:
        for col in range(len(line)):
            line[col] = sums[col]


@inline
def as_estimate(clouds: Clouds, gain: Vector) -> Vector:
    """Negated distances, in the terms of a block's estimates: squared, if they are Euclidean."""
    return gain * maximum(splat(0.0), splat(0.0) - gain) if clouds.metric == EUCLIDEAN else gain


def between(
    clouds: Clouds, rows: np.ndarray, cols: np.ndarray, to_the_bit: bool = True
) -> np.ndarray:
    """The matrix's entries at these pairs. In many dimensions, their last bit takes longer."""
    np.ravel_multi_index((rows, cols), (len(clouds.a), len(clouds.b)))  # It checks their range.
    distances, pairs = np.empty(len(rows)), np.array([rows, cols], np.int64)
    has_lanes = not to_the_bit and clouds.metric in (EUCLIDEAN, SQEUCLIDEAN)
    _fill_pairs(clouds, pairs, has_lanes * (clouds.a.shape[1] // LANES * LANES), distances)
    return distances


@generic({"coordinate": "f8"}, {"coordinate": "f4"})
def _fill_pairs(clouds: Clouds, pairs: Int64Table, n_in_lanes: int, distances: Float64s) -> None:
    for k in range(len(distances)):
        row, col = pairs[0, k], pairs[1, k]
        if not allows(clouds.calipers, row, col):
            distances[k] = clouds.forbidden
        elif n_in_lanes:
            distances[k] = _euclidean(clouds, clouds.a[row], clouds.b[col], n_in_lanes)
        else:
            distances[k] = distance(clouds, row, col)
