"""Match two clouds of points by distance."""

from typing import Any

from fastmwbm._core.inputs.clouds import as_clouds
from fastmwbm._core.inputs.labels import labels_of
from fastmwbm._core.options import Cardinality, CostLimit, Metric
from fastmwbm._core.progress import Progress, reporting
from fastmwbm._core.result import Matching
from fastmwbm._kernels.metrics import clouds_of
from fastmwbm._solve.pricing.points import Points
from fastmwbm._solve.route import solve_matching

from .arguments.prices import pose_with, priced
from .arguments.vertices import Vertices

_MOST_PRICED = 1 << 28


def match_points(
    a: Any,
    b: Any,
    *,
    metric: Metric = "euclidean",
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
    progress: Progress = False,
) -> Matching:
    """Pair points of `a` with points of `b` so that the total distance is least.

    The answer is that of ``min_cost_matching(cdist(a, b, metric))``, but no matrix is stored, and
    in few dimensions most distances are never computed. ``verify((a, b), matching, metric=metric)``
    checks it against the points.

    Parameters
    ----------
    a, b : array_like, of shapes (n, d) and (m, d)
        One point a row. Those of `a` are the matching's rows, and those of `b` its columns.
        If both are tables with named columns, those of `b` are put in the order of `a`'s.
    metric : {"euclidean", "sqeuclidean", "cosine", "cityblock", "haversine"}
        As in `scipy.spatial.distance.cdist`. "haversine" takes latitude and longitude in degrees,
        and gives kilometres on a sphere of radius 6371.0088.
    cardinality, cost_limit, progress
        As in `min_cost_matching`. `cost_limit` is a distance under `metric`.

    Returns
    -------
    Matching

    Examples
    --------
    >>> matching = match_points([[0, 0], [10, 0]], [[10, 1], [3, 4], [50, 50]])
    >>> matching.cols.tolist(), matching.weight
    ([1, 0], 6.0)
    """
    question = pose_with(False, cardinality, cost_limit)
    labels = labels_of(a, 0), labels_of(b, 0)
    a, b = as_clouds(a, b, metric)
    question = priced(question, (Vertices(0, len(a), labels[0]), Vertices(1, len(b), labels[1])))
    if question.has_prices() and len(a) * len(b) > _MOST_PRICED:
        raise MemoryError(
            f"with a price for each vertex, the matrix of distances is made, and it may have "
            f"{_MOST_PRICED:,} entries: pass the pairs that matter to min_cost_matching"
        )
    with reporting(progress) as report:
        return solve_matching(Points(clouds_of(a, b, metric)), question, report=report)
