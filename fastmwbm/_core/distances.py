"""Two clouds of points that stand for the matrix of their distances."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .graph import forbidden
from .inputs.calipers import NO_CALIPERS, Calipers, as_calipers
from .inputs.chunked import fits_in_memory
from .inputs.clouds import as_clouds
from .inputs.labels import labels_of
from .metrics import Clouds, clouds_of, matrix_of
from .options import Metric
from .result import public


@public
class Distances:
    """The matrix of distances between two clouds, for any call that takes a matrix.

    The solver makes the matrix only where that is quickest and it fits. `np.asarray` gives it,
    with inf for a forbidden pair.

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
    strata : (of_a, of_b), optional
        A hashable label for each point. A pair whose labels differ is forbidden.
    calipers : list of (values_a, values_b, width)
        A number for each point. A pair is forbidden unless ``abs(x - y) <= width`` in float64.
        Here and in `strata`, a Series beside a table with labels goes by its index.

    Attributes
    ----------
    shape : (int, int)
    """

    _points: tuple[np.ndarray, np.ndarray]
    # A plain tuple, since pickles name only public classes. Older pickles have none.
    _calipers: tuple[np.ndarray, ...] = NO_CALIPERS

    def __init__(
        self,
        a: Any,
        b: Any,
        metric: Metric = "euclidean",
        *,
        strata: tuple[Any, Any] | None = None,
        calipers: Iterable[tuple[Any, Any, float]] = (),
    ) -> None:
        self._take(a, b, metric, copy=True)
        self._calipers = tuple(as_calipers(strata, calipers, self.shape, self._point_labels))

    def _take(self, a: Any, b: Any, metric: Metric, copy: bool) -> "Distances":
        self._point_labels = labels_of(a, 0), labels_of(b, 0)
        self._points = as_clouds(a, b, metric, copy)
        self._metric = metric
        self.shape = len(self._points[0]), len(self._points[1])
        return self

    def _clouds(self, maximize: bool = False) -> Clouds:
        return self._as_given(maximize).widened()

    def _as_given(self, maximize: bool) -> Clouds:
        calipers = Calipers._make(self._calipers)
        return clouds_of(*self._points, self._metric, calipers, forbidden(maximize))

    def _matrix(self, maximize: bool) -> np.ndarray:
        if not fits_in_memory(self.shape):
            raise MemoryError(
                f"this needs all {self.shape[0]:,} x {self.shape[1]:,} distances, which take over "
                "a quarter of this machine's memory: pass the pairs that matter as a sparse array"
            )
        return matrix_of(self._clouds(maximize))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._matrix(maximize=False), dtype)

    def __repr__(self) -> str:
        return f"Distances(shape={self.shape}, metric={self._metric!r})"


def borrowed(a: Any, b: Any, metric: Metric) -> Distances:
    """With no copy, for the length of one call."""
    return object.__new__(Distances)._take(a, b, metric, copy=False)
