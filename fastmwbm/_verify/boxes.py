"""Find the pairs of a search in few dimensions, without trying them all.

The second cloud is cut into a tree of boxes, each with a plane above its points' bids. A distance
is convex, so it lies above its tangent plane. Where the two planes show that no pair is under the
ceiling, a box is not opened.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .searches import Search
from .space import Space

_LEAF = 8  # the most points in a box that is not split
# Coordinates compared in one step: the pairs of a point and a box, times the dimension.
_BATCH = 1 << 16
# A bound gives way by this share, so that rounding loses no pair that is just at a ceiling.
_ROUNDING = 2.0**-48


class _Boxes(NamedTuple):
    """One level of the tree, a box a column."""

    centre: np.ndarray
    half: np.ndarray  # of the box's extent along each axis
    slope: np.ndarray  # of the plane
    height: np.ndarray  # of the plane at the centre
    most: np.ndarray  # the greatest bid


def pairs_under(space: Space, search: Search) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each once, among some others. The planes are those of the last ceiling."""
    rows, cols, (*others, bids) = search
    reach = np.full(len(space.a), np.inf)
    for of_rows, of_cols in others:
        reach = np.minimum(reach, of_rows + of_cols[cols].max())
    levels, leaves = _tree(space.b, bids[1], cols)
    is_first = np.zeros(leaves.shape, bool)
    is_first.flat[np.unique(leaves, return_index=True)[1]] = True
    coordinates = np.ascontiguousarray(space.a.T)
    step = _BATCH // (1 + len(coordinates)) + 1
    waiting = [(0, rows, np.zeros(len(rows), np.intp))]  # a level, and points each with a box of it
    while waiting:
        level, points, boxes = waiting.pop()
        if len(points) > step:
            waiting.append((level, points[step:], boxes[step:]))
            points, boxes = points[:step], boxes[:step]
        chosen = _Boxes(*(field.take(boxes, -1) for field in levels[level]))
        near, least = _bounds(coordinates.take(points, 1), chosen, space)
        is_open = ~(least > bids[0][points]) & (near <= reach[points])
        points, boxes = points[is_open], boxes[is_open]
        if level + 1 < len(levels) and len(points):
            waiting.append((level + 1, points.repeat(2), (2 * boxes[:, None] + [0, 1]).ravel()))
        elif len(points):
            is_new = is_first[boxes]
            yield points.repeat(is_new.sum(axis=1)), leaves[boxes][is_new]


@np.errstate(all="ignore")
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
    if (bids == bids[:, :1]).all():  # as under a limit
        return _Boxes(centre, np.abs(offsets).max(axis=2), slope, bids[:, 0], bids[:, 0])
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


@np.errstate(all="ignore")
def _bounds(points: np.ndarray, boxes: _Boxes, space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Lower bounds on the distance to a box's points, and on that less their bids."""
    offsets = boxes.centre - points
    gaps = np.abs(offsets) * (1 - _ROUNDING) - boxes.half * (1 + _ROUNDING)
    near = space.tangent(np.maximum(gaps, 0))[0]
    far, gradient = space.tangent(offsets)
    tilt = (np.abs(gradient - boxes.slope) * boxes.half).sum(axis=0)
    planar = far * (1 - _ROUNDING) - boxes.height - tilt
    return near, np.maximum(planar, near - boxes.most)
