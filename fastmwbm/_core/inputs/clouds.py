"""Two clouds of points, checked for a metric."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.options import Metric, check_option

from ..graph import as_native, check_shape
from .containers import as_unmasked
from .labels import disagree, labels_of, order_of

# The Earth's mean radius, in kilometres.
RADIUS = 6371.0088
# The bound on a coordinate. Below it, squared distances are finite in any dimension that fits.
_FARTHEST = 2.0**490


def as_clouds(a: Any, b: Any, metric: str) -> tuple[np.ndarray, np.ndarray]:
    check_option("metric", metric, Metric)
    names, wanted = labels_of(b, 1), labels_of(a, 1)
    if disagree(names, wanted):
        order = order_of("b", names, wanted, "coordinate")  # of b's columns, to match a's
        b = as_unmasked(b, "b")[:, order]
    a, b = _as_points(a, "a", metric), _as_points(b, "b", metric)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"a's points have {a.shape[1]} coordinates, but b's have {b.shape[1]}")
    check_shape((len(a), len(b)))
    return a, b


def _as_points(points: Any, name: str, metric: str) -> np.ndarray:
    """A checked float64 copy."""
    points = as_unmasked(points, name)
    if points.dtype == object and all(isinstance(x, numbers.Real) for x in points.flat):
        points = points.astype(np.float64)
    if points.ndim != 2:
        raise ValueError(
            f"{name} must be a 2-D array with one point a row, not a {points.ndim}-D array"
            + (f" (for points on a line, pass {name}[:, None])" if points.ndim == 1 else "")
        )
    points = np.array(as_native(points), np.float64, order="C")
    sizes = np.maximum(points.max(axis=1, initial=0), -points.min(axis=1, initial=0))
    if not (near := sizes < (np.inf if metric == "cosine" else _FARTHEST)).all():
        row = near.argmin()
        col = np.abs(points[row]).argmax()
        raise ValueError(
            f"{name} has {'NaN' if np.isnan(sizes[row]) else points[row, col]} at row {row}, "
            f"column {col}: coordinates must be finite, and so must their squares"
        )
    if metric == "cosine":
        if not sizes.all():
            raise ValueError(
                f"row {sizes.argmin()} of {name} is zero, so it has no cosine distance"
            )
        # A power of two changes no digit of a cosine, and keeps the squares in range.
        np.ldexp(points, -np.frexp(sizes)[1][:, None], out=points)
    if metric == "haversine":
        _check_degrees(points, name)
    return points


def _check_degrees(points: np.ndarray, name: str) -> None:
    if points.shape[1] != 2:
        raise ValueError(
            f"haversine needs latitude and longitude, but {name} has {points.shape[1]} columns"
        )
    if (past := np.abs(points[:, 0]) > 90).any():
        raise ValueError(
            f"{name} has the latitude {points[past.argmax(), 0]} at row {past.argmax()}: it must "
            "lie within 90 degrees of the equator, and come before the longitude"
        )
    np.fmod(points[:, 1], 360, out=points[:, 1])
