"""Put points in k-d order, and give each node its box and its plane.

The tree is implicit. Node 1 is the root, node k has children 2k and 2k + 1, and the nodes of a
level share the points out evenly. Any order is valid, so a sample of a k-d order needs no new one.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.inputs.calipers import NO_CALIPERS, Calipers
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Float64Table, Int64s
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._core.progress import Report

# A leaf has up to this many points.
_LEAF = 12
# A node is split by a caliper, before any coordinate, if its values span this many widths.
_WIDTHS_TO_SPLIT = 4
# A node's line has its least price, its plane's height at the centre, and then for each axis its
# centre, half its extent and the plane's slope.
LEAST, HEIGHT, AXES = range(3)


class KdTree(NamedTuple):
    places: Float64Table  # a point a row, in the space that the boxes are in
    prices: Float64s  # infinite for a point that is no partner
    nodes: Float64Table
    ranges: Float64Table  # by node: for each caliper, the least and the greatest value
    depth: int  # of the leaves


@inline
def span(node: int, level: int, count: int) -> tuple[int, int]:
    place = node - (1 << level)
    return place * count >> level, (place + 1) * count >> level


def kd_orders(
    a: np.ndarray, b: np.ndarray, report: Report, calipers: Calipers = NO_CALIPERS
) -> tuple[np.ndarray, np.ndarray]:
    """Both clouds are split along the same axes, so points of equal rank are a fair matching."""
    clouds = calipers.beside(a, b)
    orders = np.arange(len(a), dtype=np.int64), np.arange(len(b), dtype=np.int64)
    for level in range(max(len(a), len(b)).bit_length()):
        _split(clouds, calipers.widths, orders, level)
        report(0, 1)
    return orders


@kernel
def _split(
    clouds: tuple[Float64Table, Float64Table],
    widths: Float64s,
    orders: tuple[Int64s, Int64s],
    level: int,
) -> None:
    """The points' last columns are the values of the calipers, which have these widths."""
    dimensions = clouds[0].shape[1] - len(widths)
    for node in range(1 << level, 2 << level):
        widest, axis = 0.0, 0
        for k in range(dimensions):
            extent = _extent(clouds[0], node, level, k) + _extent(clouds[1], node, level, k)
            widest, axis = (extent, k) if extent > widest else (widest, axis)
        for side in range(2):
            most, first_axis = float(_WIDTHS_TO_SPLIT), axis
            for k in range(len(widths)):
                extent = _extent(clouds[side], node, level, dimensions + k)
                if extent > most * widths[k]:
                    most = extent / widths[k] if widths[k] else math.inf
                    first_axis = dimensions + k
                if most == math.inf:
                    break
            if widest or most > _WIDTHS_TO_SPLIT:
                start, stop = span(node, level, len(clouds[side]))
                middle = span(2 * node, level + 1, len(clouds[side]))[1]
                _select(clouds[side], orders[side], first_axis, axis, start, middle, stop - 1)


@inline
def _extent(points: np.ndarray, node: int, level: int, axis: int) -> float:
    low, high = np.inf, -np.inf
    start, stop = span(node, level, len(points))
    for point in range(start, stop):
        low, high = min(low, points[point, axis]), max(high, points[point, axis])
    return max(high - low, 0.0)


@inline
def _select(
    points: np.ndarray, order: np.ndarray, axis: int, tie: int, low: int, middle: int, high: int
) -> None:
    """Hoare's selection by `axis` and then `tie`, with pivots in a fixed pseudo-random order."""
    draw = low + 12345
    while low < high:
        draw = (draw * 48271 + 1) % 2147483647
        chosen, i, j = low + draw % (high - low + 1), low, high
        pivot = points[chosen, axis], points[chosen, tie]
        while i <= j:
            while (points[unsigned(i), axis], points[unsigned(i), tie]) < pivot:
                i += 1
            while (points[unsigned(j), axis], points[unsigned(j), tie]) > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for k in range(points.shape[1]):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i, j = i + 1, j - 1
        low = i if j < middle else low
        high = j if middle < i else high


def priced_tree(
    places: np.ndarray, prices: np.ndarray, values: np.ndarray = NO_CALIPERS.b
) -> KdTree:
    """`values` are the points' for the calipers."""
    depth = ((len(places) - 1) // _LEAF).bit_length()
    nodes = np.zeros((2 << depth, AXES + 3 * places.shape[1]))
    tree = KdTree(places, prices, nodes, np.empty((2 << depth, 2 * values.shape[1])), depth)
    _fill_ranges(tree, values)
    residuals = np.zeros(len(places))
    for level in range(depth + 1):
        _fit(tree, level, residuals)
    return tree


@kernel
def _fill_ranges(tree: KdTree, values: Float64Table) -> None:
    ranges, first_leaf = tree.ranges, 1 << tree.depth
    for k in range(values.shape[1]):
        for node in range(2 * first_leaf - 1, 0, -1):
            low, high = np.inf, -np.inf
            if node < first_leaf:
                low = min(ranges[2 * node, 2 * k], ranges[2 * node + 1, 2 * k])
                high = max(ranges[2 * node, 2 * k + 1], ranges[2 * node + 1, 2 * k + 1])
            else:
                start, stop = span(node, tree.depth, len(values))
                for point in range(start, stop):
                    if tree.prices[point] < np.inf:
                        low, high = min(low, values[point, k]), max(high, values[point, k])
            ranges[node, 2 * k], ranges[node, 2 * k + 1] = low, high


@kernel
def _fit(tree: KdTree, level: int, residuals: Float64s) -> None:
    """Fit each node's plane by least squares, an axis at a time from its parent's slopes.

    Any slopes are valid, since the height is set last. `residuals` holds prices less the plane.
    """
    places, prices, nodes = tree.places, tree.prices, tree.nodes
    for node in range(1 << level, 2 << level):
        (start, stop), line = span(node, level, len(places)), nodes[node]
        least, count = np.inf, 0
        for point in range(start, stop):
            least, count = min(least, prices[point]), count + (prices[point] < np.inf)
            residuals[point] = prices[point]
        line[LEAST] = line[HEIGHT] = least
        for k in range(places.shape[1] if count else 0):
            low, high, at = np.inf, -np.inf, AXES + 3 * k
            for point in range(start, stop):
                if prices[point] < np.inf:
                    low, high = min(low, places[point, k]), max(high, places[point, k])
            centre = (low + high) / 2
            slope = nodes[node >> 1, at + 2] if high > low else 0.0
            line[at], line[at + 1], line[at + 2] = centre, max(high - centre, centre - low), slope
            for point in range(start, stop):
                residuals[point] -= slope * (places[point, k] - centre)
        for k in range(places.shape[1] if count == stop - start > 0 else 0):
            centre, x, y, xx, xy = line[AXES + 3 * k], 0.0, 0.0, 0.0, 0.0
            for point in range(start, stop):
                offset, rest = places[point, k] - centre, residuals[point] - residuals[start]
                x, y, xx, xy = x + offset, y + rest, xx + offset * offset, xy + offset * rest
            change = (xy - x * y / count) / (xx - x * x / count)
            if abs(change) < np.inf:
                line[AXES + 3 * k + 2] += change
                for point in range(start, stop):
                    residuals[point] -= change * (places[point, k] - centre)
        line[HEIGHT] = np.inf
        for point in range(start, stop):
            line[HEIGHT] = min(line[HEIGHT], residuals[point])
