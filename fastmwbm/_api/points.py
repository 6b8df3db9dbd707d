"""Match two clouds of points by distance."""

from typing import Any

from fastmwbm._core.inputs.clouds import as_clouds
from fastmwbm._core.options import Cardinality, Metric
from fastmwbm._core.progress import Progress, reporting
from fastmwbm._core.result import Matching, pose
from fastmwbm._kernels.metrics import clouds_of
from fastmwbm._solve.pricing.points import Points
from fastmwbm._solve.route import solve_matching


def match_points(
    a: Any,
    b: Any,
    *,
    metric: Metric = "euclidean",
    cardinality: Cardinality | None = None,
    cost_limit: float | None = None,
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
    question = pose(False, cardinality, cost_limit)
    a, b = as_clouds(a, b, metric)
    with reporting(progress) as report:
        return solve_matching(Points(clouds_of(a, b, metric)), question, report=report)
