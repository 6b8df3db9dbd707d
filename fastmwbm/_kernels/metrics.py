"""Distances between points, from their coordinates, with no cancellation that `cdist` lacks."""

import math
from typing import NamedTuple, get_args

import numpy as np

from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Float64Table
from fastmwbm._core.jit.simd import LANES, Vector, load, maximum, splat, sum_of, unsigned
from fastmwbm._core.options import Metric

EUCLIDEAN, SQEUCLIDEAN, COSINE, CITYBLOCK, HAVERSINE = range(len(get_args(Metric)))


class Clouds(NamedTuple):
    a: Float64Table  # C-ordered, a point a row
    b: Float64Table
    # For the cosine, the points' lengths. For the haversine, their latitudes' cosines.
    a_norms: Float64s
    b_norms: Float64s
    metric: int

    def select(self, rows: np.ndarray | slice, cols: np.ndarray | slice) -> "Clouds":
        parts = self.a[rows], self.b[cols], self.a_norms[rows], self.b_norms[cols]
        a, b, a_norms, b_norms = map(np.ascontiguousarray, parts)
        return Clouds(a, b, a_norms, b_norms, self.metric)

    def swapped(self) -> "Clouds":
        return Clouds(self.b, self.a, self.b_norms, self.a_norms, self.metric)


def clouds_of(a: np.ndarray, b: np.ndarray, metric: str) -> Clouds:
    if metric == "haversine":
        a, b = np.radians(a), np.radians(b)
        return Clouds(a, b, np.cos(a[:, 0]), np.cos(b[:, 0]), HAVERSINE)
    norms = np.empty(len(a)), np.empty(len(b))
    _fill_norms(a, norms[0])
    _fill_norms(b, norms[1])
    return Clouds(a, b, *norms, get_args(Metric).index(metric))


@inline
def distance(clouds: Clouds, row: int, col: int) -> float:
    x, y = clouds.a[unsigned(row)], clouds.b[unsigned(col)]
    if clouds.metric == COSINE:
        cosine = _dot(x, y) / (clouds.a_norms[row] * clouds.b_norms[col])
        return 1.0 - min(max(cosine, -1.0), 1.0)
    if clouds.metric == HAVERSINE:
        north, east = math.sin((x[0] - y[0]) / 2), math.sin((x[1] - y[1]) / 2)
        square = north * north + clouds.a_norms[row] * clouds.b_norms[col] * east * east
        return 2 * RADIUS * math.asin(np.sqrt(min(square, 1.0)))
    if clouds.metric == CITYBLOCK:
        total = 0.0
        for k in range(len(x)):
            total += abs(x[k] - y[k])
        return total
    end, squares = len(x) - len(x) % LANES, splat(0.0)
    for start in range(0, end, LANES):
        gap = load(x, start) - load(y, start)
        squares += gap * gap
    total = sum_of(squares)
    for k in range(end, len(x)):
        total += (x[k] - y[k]) * (x[k] - y[k])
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
def fill_distances(clouds: Clouds, matrix: Float64Table) -> None:
    for row in range(len(clouds.a)):
        for col in range(len(clouds.b)):
            matrix[row, col] = distance(clouds, row, col)


@inline
def as_estimate(clouds: Clouds, gain: Vector) -> Vector:
    """Negated distances, in the terms of a block's estimates: squared, if they are Euclidean."""
    return gain * maximum(splat(0.0), splat(0.0) - gain) if clouds.metric == EUCLIDEAN else gain


@kernel
def fill_pairs(clouds: Clouds, distances: Float64s) -> None:
    for k in range(len(distances)):
        distances[k] = distance(clouds, k, k)
