"""Two clouds of points, checked for a metric."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.options import Metric, check_option

from ..graph import as_native, check_shape
from ..words import words_in
from .containers import as_labels, as_unmasked
from .labels import are_given, disagree, labels_of, order_of

# The Earth's mean radius, in kilometres.
RADIUS = 6371.0088
# The bound on a coordinate. Below it, squared distances are finite in any dimension that fits.
_FARTHEST = 2.0**490
# Below this share, a covariance's inverse has no correct digit.
_LEAST_SHARE = 2.0**-26
_LATITUDE, _LONGITUDE = {"lat", "latitude"}, {"lon", "lng", "long", "longitude"}
_SINGULAR = "the covariance of the points is singular, so they have no Mahalanobis distance"


def as_clouds(a: Any, b: Any, metric: str, copy: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """With no `copy`, they may share the caller's memory."""
    check_option("metric", metric, Metric)
    orders = [_latitude_first(a, "a"), _latitude_first(b, "b")] if metric == "haversine" else []
    names, wanted = labels_of(b, 1), labels_of(a, 1)
    if not (orders and all(orders)) and disagree(names, wanted):
        order = order_of("b", names, wanted, "coordinate")  # of b's columns, to match a's
        b = as_unmasked(b, "b")[:, order]
    if orders:
        a, b = map(_columns, (a, b), "ab", orders)
    a, b = _as_points(a, "a", metric, copy), _as_points(b, "b", metric, copy)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"a's points have {a.shape[1]} coordinates, but b's have {b.shape[1]}")
    check_shape((len(a), len(b)))
    if a.dtype != b.dtype:
        a, b = a.astype(np.float64, copy=False), b.astype(np.float64, copy=False)
    if metric == "mahalanobis":
        return whitened(a, b, as_labels(wanted) if are_given(wanted) else None)
    return a, b


def _latitude_first(points: Any, name: str) -> list[int]:
    """The columns of the latitude and of the longitude, if their names tell."""
    names = labels_of(points, 1)
    headings = [] if names is None else [set(words_in(str(heading))) for heading in names]
    latitudes = [k for k, words in enumerate(headings) if words & _LATITUDE]
    longitudes = [k for k, words in enumerate(headings) if words & _LONGITUDE]
    if not latitudes and not longitudes:
        return []
    if len(headings) == 2:  # One name tells both.
        latitudes = latitudes or [1 - longitudes[0]]
        longitudes = longitudes or [1 - latitudes[0]]
    if len(latitudes) != 1 or len(longitudes) != 1 or latitudes == longitudes:
        raise ValueError(f"{name} must have one latitude and one longitude, but has {list(names)}")
    return latitudes + longitudes


def _columns(points: Any, name: str, order: list[int]) -> Any:
    return as_unmasked(points, name)[:, order] if order else points


def whitened(
    a: np.ndarray, b: np.ndarray, names: Any = None, is_pooled: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """In coordinates where the covariance is 1.

    It is that of all the points together, as `cdist` takes it, or else pooled within the clouds.
    """
    points = np.concatenate([a, b])
    count, dimensions = points.shape
    if not len(a) or not len(b) or not dimensions:
        return a, b

    def needless(is_needless: np.ndarray, cause: str) -> ValueError:
        k = int(is_needless.argmax())
        name = f"coordinate {k}" if names is None else f"the column {names[k]!r}"
        return ValueError(f"{_SINGULAR}: {name} {cause}; drop it")

    groups = np.split(points, [len(a)]) if is_pooled else [points]
    if count - len(groups) < dimensions:
        fewest = dimensions + len(groups)
        raise ValueError(f"{_SINGULAR}: {dimensions} coordinates need {fewest} points, not {count}")
    if (is_constant := np.ptp(points, axis=0) == 0).any():
        raise needless(is_constant, "is the same in all points")
    if (is_constant := np.all([np.ptp(group, axis=0) == 0 for group in groups], axis=0)).any():
        raise needless(is_constant, "is the same within each group")
    points -= points.mean(axis=0)
    points /= np.abs(points).max(axis=0)
    centred = np.concatenate([x - x.mean(axis=0) for x in groups]) if is_pooled else points
    triangle = np.asarray(np.linalg.qr(centred, "r"))
    # What is left of each coordinate, once the earlier ones have explained what they can.
    is_explained = np.abs(triangle.diagonal()) < _LEAST_SHARE * np.linalg.norm(triangle, axis=0)
    if is_explained.any():
        raise needless(is_explained, "follows from the others")
    whitening = np.linalg.inv(triangle) * (count - len(groups)) ** 0.5
    # Unlike BLAS, einsum rounds every point alike, so that copies stay copies.
    points = np.einsum("ij,jk->ik", points, whitening, order="C")
    return points[: len(a)], points[len(a) :]


def _as_points(points: Any, name: str, metric: str, copy: bool) -> np.ndarray:
    """Checked, and in C order. They are float64, unless a matrix product may want float32."""
    points = as_unmasked(points, name)
    if points.dtype == object and all(isinstance(x, numbers.Real) for x in points.flat):
        points = points.astype(np.float64)
    points = points[:, None] if points.ndim == 1 else points  # They lie on a line.
    if points.ndim != 2:
        raise ValueError(f"{name} must have one point a row, not be a {points.ndim}-D array")
    given = as_native(points)
    stays_single = given.dtype == np.float32 and metric in ("euclidean", "sqeuclidean")
    points = given.astype(np.float32 if stays_single else np.float64, order="C", copy=copy)
    farthest = np.inf if metric == "cosine" or stays_single else _FARTHEST
    # One quick pass. BLAS would wake its threads, which takes milliseconds on a busy machine.
    with np.errstate(all="ignore"):
        is_surely_near = not stays_single and np.einsum("ij,ij", points, points) < _FARTHEST**2
    if not is_surely_near and not (is_near := _is_near(points, farthest)).all():
        row, col = np.argwhere(~is_near)[0]
        raise ValueError(
            f"{name} has {'NaN' if np.isnan(points[row, col]) else points[row, col]} at row {row}, "
            f"column {col}: coordinates must be finite, and so must their squares"
        )
    if metric == "cosine":
        return _in_range(points, name)
    if metric == "haversine":
        _check_degrees(points, name)
        return np.column_stack([points[:, 0], np.fmod(points[:, 1], 360)])
    return points


def _is_near(points: np.ndarray, farthest: float) -> np.ndarray:
    return np.isfinite(points) if farthest == np.inf else np.abs(points) < farthest


def _in_range(points: np.ndarray, name: str) -> np.ndarray:
    """A power of two changes no digit of a cosine, and keeps the squares in range."""
    with np.errstate(over="ignore", under="ignore"):
        squares = np.einsum("ij,ij->i", points, points)
    if squares.min(initial=1) > 2.0**-400 and squares.max(initial=1) < 2.0**400:
        return points
    sizes = np.abs(points).max(axis=1, initial=0)
    if not sizes.all():
        raise ValueError(f"row {sizes.argmin()} of {name} is zero, so it has no cosine distance")
    return np.ldexp(points, -np.frexp(sizes)[1][:, None])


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
