"""Match two clouds of points by distance."""

from typing import Any

from fastmwbm._core.distances import borrowed
from fastmwbm._core.options import Cardinality, CostLimit, Metric
from fastmwbm._core.progress import Progress
from fastmwbm._core.result import Matching

from .matching import min_cost_matching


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

    This is ``min_cost_matching(Distances(a, b, metric), ...)``. In few dimensions, most distances
    between large clouds are never computed.

    Parameters
    ----------
    a, b, metric
        As for `Distances`.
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
    return min_cost_matching(
        borrowed(a, b, metric), cardinality=cardinality, cost_limit=cost_limit, progress=progress
    )
