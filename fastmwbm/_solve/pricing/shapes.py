"""Shapes of clouds that call for their own start: copies of a few points, and a line."""

from dataclasses import replace

import numpy as np

from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._kernels.metrics import CITYBLOCK, HAVERSINE, Clouds
from fastmwbm._solve.capacities.clones import solve_classes

from .points import Points

# So many points tell whether most repeat. If they do, the distinct ones may have so many pairs.
_SURVEYED, _MOST_DISTINCT_PAIRS = 1 << 14, 1 << 25
# Their matrix must be so many times smaller than that of all the points.
_LEAST_SAVING = 16
# Points this near a line, relative to its length, count as on it.
_STRAIGHT = 2.0**-40


def solve_if_repeated(clouds: Clouds, question: Question, report: Report) -> Matching | None:
    """Copies of a few points tie everywhere, and make a small transport problem."""
    if not any(_repeats(points[:: len(points) // _SURVEYED + 1]) for points in clouds[:2]):
        return None
    (_, rows, row_of), (_, cols, col_of) = (
        np.unique(points, axis=0, return_index=True, return_inverse=True) for points in clouds[:2]
    )
    if len(rows) * len(cols) > min(
        _MOST_DISTINCT_PAIRS, len(row_of) * len(col_of) // _LEAST_SAVING
    ):
        return None
    distances = Points(clouds.select(rows, cols)).load()
    found = solve_classes(distances, row_of.ravel(), col_of.ravel(), question, report)
    return found and replace(found, method="blocks")


def _repeats(points: np.ndarray) -> bool:
    return 2 * len(np.unique(points, axis=0)) < len(points)


def places_on_line(clouds: Clouds) -> list[np.ndarray] | None:
    """If equally many points lie on a line, their places along it. No distance grows by that."""
    a, b = clouds[:2]
    if len(a) != len(b) or clouds.metric == HAVERSINE:
        return None
    axis = int(np.ptp(a, axis=0).argmax())
    origin = a[a[:, axis].argmin()]
    step = a[a[:, axis].argmax()] - origin
    if not step[axis]:
        return None
    direction = step / step[axis]
    for points in a[:64], a, b:
        offsets = points - origin
        if np.abs(offsets - offsets[:, [axis]] * direction).max() > _STRAIGHT * step[axis]:
            return None
    unit = np.sign(step) if clouds.metric == CITYBLOCK else direction / np.linalg.norm(direction)
    return [((points - origin) * unit).sum(axis=1, keepdims=True) for points in (a, b)]
