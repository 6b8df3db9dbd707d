"""Find a pair of points whose distance is below the sum of their bids, without trying all pairs.

A point's bid is its share of the proof's bound on costs. The second cloud is cut into a tree of
boxes, each with a plane above its points' bids. A distance is convex, so it lies above its tangent
plane. Where the two planes show that no pair is too close, a box is not opened.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_LEAF = 8  # the most points in a box that is not split
# Coordinates compared in one step: the pairs of a point and a box, times the dimension.
_BATCH = 1 << 16

# Lower bounds on the distances along some offsets, and their gradients there.
Tangent = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class _Boxes(NamedTuple):
    """One level of the tree, a box a column."""

    centre: np.ndarray
    half: np.ndarray  # of the box's extent along each axis
    slope: np.ndarray  # of the plane
    height: np.ndarray  # of the plane at the centre
    most: np.ndarray  # the greatest bid


def find_pair(
    places: tuple[np.ndarray, np.ndarray],
    bids: tuple[np.ndarray, np.ndarray],
    tangent: Tangent,
    limit: float,
    is_wrong: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> tuple[int, int] | None:
    """Some pair that `is_wrong`, which is asked only of those that the bounds do not clear.

    A point that bids -inf is left out, and so is a box beyond the limit.
    """
    rows, cols = (np.flatnonzero(side > -np.inf) for side in bids)
    if not (len(rows) and len(cols)):
        return None
    levels, leaves = _tree(places[1], bids[1], cols)
    coordinates = np.ascontiguousarray(places[0].T)
    step = _BATCH // (1 + len(coordinates)) + 1
    waiting = [(0, rows, np.zeros(len(rows), np.intp))]  # a level, and points each with a box of it
    while waiting:
        level, points, boxes = waiting.pop()
        if len(points) > step:
            waiting.append((level, points[step:], boxes[step:]))
            points, boxes = points[:step], boxes[:step]
        chosen = _Boxes(*(field.take(boxes, -1) for field in levels[level]))
        near, least = _bounds(coordinates.take(points, 1), chosen, tangent)
        is_open = ~(least >= bids[0][points]) & (near * (1 - 2.0**-40) <= limit)
        points, boxes = points[is_open], boxes[is_open]
        if level + 1 < len(levels) and len(points):
            waiting.append((level + 1, points.repeat(2), (2 * boxes[:, None] + [0, 1]).ravel()))
        elif len(points):
            pairs = points.repeat(leaves.shape[1]), leaves[boxes].ravel()
            if (wrong := is_wrong(*pairs)).any():
                return int(pairs[0][wrong.argmax()]), int(pairs[1][wrong.argmax()])
    return None


def _tree(
    places: np.ndarray, bids: np.ndarray, cols: np.ndarray
) -> tuple[list[_Boxes], np.ndarray]:
    """Halve each box along its longest axis. Returns the levels, and each leaf's points."""
    depth = ((len(cols) - 1) // _LEAF).bit_length()
    # Repeating a few points gives every leaf the same number.
    cols = np.resize(cols, -(-len(cols) >> depth) << depth)
    levels = []
    for level in range(depth + 1):
        grouped = places[cols].T.reshape(places.shape[1], 1 << level, -1)
        levels.append(_fitted(grouped, bids[cols].reshape(1 << level, -1)))
        if level < depth and len(grouped):
            along = grouped[levels[-1].half.argmax(axis=0), np.arange(1 << level, dtype=np.int64)]
            order = np.argpartition(along, along.shape[1] // 2)
            cols = np.take_along_axis(cols.reshape(along.shape), order, 1).ravel()
    return levels, cols.reshape(1 << depth, -1)


def _fitted(points: np.ndarray, bids: np.ndarray) -> _Boxes:
    """Fit each box's plane to its bids by least squares, roughly: any slope gives a valid bound.

    The first step is steepest descent, so that points on a line get a slope along that line.
    """
    low, high = points.min(axis=2), points.max(axis=2)
    centre = (low + high) / 2
    offsets, slope, rest = points - centre[..., None], np.zeros_like(centre), bids.copy()
    centred = offsets - offsets.mean(axis=2, keepdims=True)
    steepest = np.einsum("kij,ij->ki", centred, rest - rest[:, :1])
    along = np.einsum("ki,kij->ij", steepest, offsets)
    slope += steepest * _descend(along, rest)
    for axis in 2 * list(range(len(points))):
        slope[axis] += _descend(offsets[axis], rest)
    return _Boxes(centre, np.abs(offsets).max(axis=2), slope, rest.max(axis=1), bids.max(axis=1))


def _descend(along: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Take the best multiple of `along` out of each box's rest, and return it."""
    spread = along - along.mean(axis=1, keepdims=True)
    variance = np.einsum("ij,ij->i", spread, spread)
    change = np.einsum("ij,ij->i", spread, rest - rest[:, :1]) / variance
    change[~np.isfinite(change)] = 0
    rest -= change[:, None] * along
    return change


def _bounds(points: np.ndarray, boxes: _Boxes, tangent: Tangent) -> tuple[np.ndarray, np.ndarray]:
    """Lower bounds on the distance to a box's points, and on that less their bids."""
    offsets = boxes.centre - points
    near = tangent(np.maximum(np.abs(offsets) - boxes.half, 0))[0]
    far, gradient = tangent(offsets)
    planar = far - boxes.height - (np.abs(gradient - boxes.slope) * boxes.half).sum(axis=0)
    return near, np.maximum(planar, near - boxes.most)
