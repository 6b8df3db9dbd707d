"""The fairest matching."""

from typing import Any

from fastmwbm._core.options import Largest, check_option
from fastmwbm._core.result import BottleneckMatching
from fastmwbm._pose import pose
from fastmwbm._solve.door import answer


def bottleneck_matching(
    matrix: Any, *, maximize: bool, cardinality: Largest = "full"
) -> BottleneckMatching:
    """Make the worst pair as good as it can be, and then the total.

    Parameters
    ----------
    matrix : array_like or sparse array
        Weights or costs, as for `max_weight_matching` and `min_cost_matching`.
    maximize : bool
        Whether entries are weights to maximise or costs to minimise.
    cardinality : {"full", "max"}
        Among the matchings that fill the smaller side, or among the largest.

    Examples
    --------
    >>> fairest = bottleneck_matching([[1, 6], [5, 9]], maximize=False)
    >>> fairest.bottleneck, fairest.weight
    (6, 11)
    """
    check_option("cardinality", cardinality, Largest)
    return answer(pose(matrix, maximize=maximize, cardinality=cardinality, objective="bottleneck"))
