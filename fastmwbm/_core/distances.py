"""Two clouds of points that stand for the matrix of their distances."""

from typing import Any

import numpy as np

from .inputs.chunked import fits_in_memory
from .inputs.clouds import as_clouds
from .inputs.labels import labels_of
from .metrics import Clouds, clouds_of, matrix_of
from .options import Metric
from .result import public


@public
class Distances:
    """The matrix of distances between two clouds, for any call that takes a matrix.

    The solver makes the matrix only where that is quickest and it fits. `np.asarray` gives it.

    Parameters
    ----------
    a, b : array_like, of shapes (n, d) and (m, d)
        One point a row. Those of `a` are the matrix's rows, and those of `b` its columns. They are
        copied. If both are tables with named columns, those of `b` are put in the order of `a`'s.
        A vector or a Series is points on a line.
    metric : str
        "euclidean", "sqeuclidean", "cityblock", "chebyshev", "cosine" or "mahalanobis", as in
        `scipy.spatial.distance.cdist`. "haversine" takes latitude and longitude in degrees, by
        their names or else in that order, and gives kilometres on a sphere of radius 6371.0088.

    Attributes
    ----------
    shape : (int, int)
    """

    _points: tuple[np.ndarray, np.ndarray]

    def __init__(self, a: Any, b: Any, metric: Metric = "euclidean") -> None:
        self._borrow(a, b, metric)
        self._points = self._points[0].copy(), self._points[1].copy()

    def _borrow(self, a: Any, b: Any, metric: Metric) -> "Distances":
        self._point_labels = labels_of(a, 0), labels_of(b, 0)
        self._points = as_clouds(a, b, metric)
        self._metric = metric
        self.shape = len(self._points[0]), len(self._points[1])
        return self

    def _clouds(self) -> Clouds:
        return clouds_of(*self._points, self._metric)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if not fits_in_memory(self.shape):
            raise MemoryError(
                f"this needs all {self.shape[0]:,} x {self.shape[1]:,} distances, which take over "
                "a quarter of this machine's memory: pass the pairs that matter as a sparse array"
            )
        return np.asarray(matrix_of(self._clouds()), dtype)

    def __repr__(self) -> str:
        return f"Distances(shape={self.shape}, metric={self._metric!r})"


def borrowed(a: Any, b: Any, metric: Metric) -> Distances:
    """With no copy, for the length of one call."""
    return object.__new__(Distances)._borrow(a, b, metric)


class DistanceBlocks:
    """As much of an array as `map_blocks` needs."""

    dtype, strides = np.dtype(np.float64), (1, 0)

    def __init__(self, clouds: Clouds) -> None:
        self.clouds, self.shape = clouds, (len(clouds.a), len(clouds.b))

    def __getitem__(self, block: tuple[slice, slice]) -> np.ndarray:
        return matrix_of(self.clouds.select(*block))
