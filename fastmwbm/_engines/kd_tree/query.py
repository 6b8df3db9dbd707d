"""Each point's best partners in a tree."""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.inputs.calipers import Calipers
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Float64s, Float64Table, Int32Table, Int64s, Int64Table
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._core.metrics import (
    CHEBYSHEV,
    CITYBLOCK,
    HAVERSINE,
    SQEUCLIDEAN,
    Clouds,
    allows,
    distance,
)
from fastmwbm._core.progress import Report
from fastmwbm._core.threads import in_threads

from .build import AXES, HEIGHT, LEAST, KdTree, span

# The points of one task, and the distances that a kernel may work out before it returns.
_TASK, _BUDGET = 1 << 13, 1 << 21
# The rounding error, in kilometres, of a chord between two places on the Earth.
_CHORD_ERROR = 2.0**-36


class Query(NamedTuple):
    """A partner's score is its distance plus its price."""

    clouds: Clouds  # the points that ask, and the tree's
    places: Float64Table  # of those that ask
    to_beat: Float64s  # a point with no partner that scores less gets none
    limit: float  # no partner is further
    tolerance: float  # scores this close are ties, which each point breaks in its own way
    turn: int  # seeds the breaking of ties, so that each round of queries breaks them anew
    barred: Int64s  # pairs to pass over, as `point << 32 | partner`, in increasing order


class Partners(NamedTuple):
    """By point, from the best."""

    other: Int32Table  # or -1
    distance: Float64Table
    score: Float64s  # of the best alone


def best_partners(tree: KdTree, query: Query, count: int, report: Report) -> Partners:
    size = len(query.places)
    found = Partners(
        np.full((size, count), -1, np.int32), np.empty((size, count)), np.full(size, np.inf)
    )

    def run(span: tuple[int, int]) -> tuple[int, int]:
        """Returns what is left of the span."""
        height = 2 * tree.depth + 2
        scratch = np.empty(count), np.empty(height), np.empty((2, height), np.int64)
        return _search_span(tree, query, found, scratch, *span), span[1]

    spans = [(start, min(start + _TASK, size)) for start in range(0, size, _TASK)]
    while spans:
        left = in_threads(run, spans, lambda *_: report(0, 1))
        spans = [(start, stop) for start, stop in left if start < stop]
    return found


@kernel
def _search_span(
    tree: KdTree,
    query: Query,
    found: Partners,
    scratch: tuple[Float64s, Float64s, Int64Table],
    start: int,
    stop: int,
) -> int:
    """Find partners for the points from `start` on. Returns the point to resume at.

    A search for one partner first finds how far the best score is below `to_beat`. Scores within
    half of that count as ties, or points that lie together would all ask for the same few.
    """
    work, count = 0, len(scratch[0])
    while start < stop and work < _BUDGET:
        to_beat, tolerance = query.to_beat[start], query.tolerance
        if abs(to_beat) < np.inf:
            work += _search(tree, query, found, scratch, start, signed(1), to_beat, tolerance)
            tolerance = max(tolerance, (to_beat - found.score[start]) / 2)
        if to_beat == np.inf or count > 1 and found.other[start, 0] >= 0:
            work += _search(tree, query, found, scratch, start, count, np.inf, tolerance)
        start += 1
    return start


@subroutine
def _search(
    tree: KdTree,
    query: Query,
    found: Partners,
    scratch: tuple,
    point: int,
    count: int,
    worst: float,
    tolerance: float,
) -> int:
    scores, bounds, stack = scratch
    index, distances, place = found.other[point], found.distance[point], query.places[point]
    metric, calipers = query.clouds.metric, query.clouds.calipers
    scores[:count] = worst
    bounds[0], stack[0, 0], stack[1, 0] = -np.inf, 1, 0  # the root's bound, node and level
    height, work, listed = 1, 0, 0
    while height:
        height -= 1
        node, level = stack[0, height], stack[1, height]
        if not bounds[height] < worst:
            continue
        if level < tree.depth:
            left = right = np.inf
            if _may_allow(calipers, point, tree.ranges, 2 * node):
                left = _bound(tree.nodes[unsigned(2 * node)], place, metric, query.limit)
            if _may_allow(calipers, point, tree.ranges, 2 * node + 1):
                right = _bound(tree.nodes[unsigned(2 * node + 1)], place, metric, query.limit)
            right_first = right < left
            if abs(right - left) <= tolerance:
                right_first = _coin(point + 7919 * query.turn, level)
            stack[0, height] = 2 * node + 1 - right_first
            stack[0, height + 1] = 2 * node + right_first
            bounds[height], bounds[height + 1] = (left, right) if right_first else (right, left)
            stack[1, height] = stack[1, height + 1] = level + 1
            height, work = height + 2, work + 4
            continue
        start, stop = span(node, level, len(tree.prices))
        work += stop - start
        for other in range(start, stop):
            if not allows(calipers, point, other):
                continue
            length = distance(query.clouds, point, other)
            score, k = length + tree.prices[unsigned(other)], min(listed, count - 1)
            if score < worst and length <= query.limit and not _is_barred(query, point, other):
                while k and score < scores[k - 1]:
                    scores[k], distances[k] = scores[k - 1], distances[k - 1]
                    index[k] = index[k - 1]
                    k -= 1
                scores[k], index[k], distances[k] = score, other, length
                worst, listed = min(worst, scores[count - 1] - tolerance), listed + 1
    found.score[point] = scores[0] if index[0] >= 0 else np.inf
    return work


@inline
def _may_allow(calipers: Calipers, point: int, ranges: np.ndarray, node: int) -> bool:
    """Rounding keeps order, so no gap to a node's points is less than that to its range."""
    may_allow = True
    for k in range(ranges.shape[1] // 2):
        own = calipers.a[unsigned(point), k]
        low, high = ranges[unsigned(node), 2 * k], ranges[unsigned(node), 2 * k + 1]
        may_allow &= max(low - own, own - high) <= calipers.widths[k]
    return may_allow


@inline
def _is_barred(query: Query, point: int, other: int) -> bool:
    key, low, count = point << 32 | other, 0, len(query.barred)
    while count > 1:
        half = count >> 1
        low, count = low + half * (query.barred[unsigned(low + half)] <= key), count - half
    return count > 0 and query.barred[unsigned(low)] == key


@inline
def _coin(seed: int, level: int) -> bool:
    return ((seed & 0xFFFFFFF) * 2654435761 >> level + 4) & 1 == 1


@inline
def _bound(line: np.ndarray, place: np.ndarray, metric: int, limit: float) -> float:
    """A lower bound on a node's scores: the better of its box's and its plane's."""
    near = far = planar = 0.0  # the distance to the box and to its centre, before any root
    for k in range(len(place)):
        at = AXES + 3 * k
        offset, half, slope = place[k] - line[at], line[at + 1], line[at + 2]
        gap = max(abs(offset) - half, 0.0)
        if metric == SQEUCLIDEAN:  # Both of these split by axis, so the least is exact.
            best = min(max(offset - slope / 2, -half), half)
            near, planar = near + gap * gap, planar + (offset - best) ** 2 + slope * best
        elif metric == CITYBLOCK:
            downhill = -half if slope > 0 else half
            best = min(max(offset, -half), half) if abs(slope) <= 1 else downhill
            near, planar = near + gap, planar + abs(offset - best) + slope * best
        elif metric == CHEBYSHEV:
            near, far = max(near, gap), max(far, abs(offset))
        else:
            near, far = near + gap * gap, far + offset * offset
    if metric == CHEBYSHEV:  # No distance is below that along the axis of the largest offset.
        planar, is_found = far, False
        for k in range(len(place)):
            at = AXES + 3 * k
            is_largest = not is_found and abs(place[k] - line[at]) == far
            direction = np.sign(place[k] - line[at]) if is_largest else 0.0
            planar -= abs(line[at + 2] - direction) * line[at + 1]
            is_found |= is_largest
    elif metric not in (SQEUCLIDEAN, CITYBLOCK):  # The tangent plane at the centre.
        near, far = np.sqrt(near), np.sqrt(far)
        planar, steepness = far, 1 / far if far else 0.0
        if metric == HAVERSINE:  # An arc is convex in its chord, and too steep near the antipode.
            sine = min(far / (2 * RADIUS), 0.95)
            stretch = 1 / np.sqrt(1 - sine * sine)
            arc = 2 * RADIUS * math.asin(sine)
            planar = arc + stretch * (far - 2 * RADIUS * sine) - 4 * _CHORD_ERROR
            near, steepness = max(near - _CHORD_ERROR, 0.0), steepness * stretch
        for k in range(len(place)):
            at = AXES + 3 * k
            planar -= abs(line[at + 2] - (place[k] - line[at]) * steepness) * line[at + 1]
    if near * (1 - 2.0**-40) > limit:
        return np.inf
    by_plane, by_box = planar + line[HEIGHT], near + line[LEAST]
    return by_plane if by_plane > by_box else by_box
