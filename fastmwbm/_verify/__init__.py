"""Check an answer's proof of optimality with plain NumPy, sharing no code with the engines."""

from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.distances import DistanceBlocks, Distances
from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import checked, is_dask
from fastmwbm._core.inputs.matrix import graph_for, is_sparse
from fastmwbm._core.options import Metric
from fastmwbm._core.result import BottleneckMatching, Matching

from .claims import Answer, require
from .covers import check_by_covers
from .levels import with_values
from .points import check_points
from .steps import check_by_steps

# Boxes pay from this many points on the smaller side, times two for each dimension.
FEWEST_FOR_BOXES = 1000


def verify(weights: Any, matching: Matching | Assignment, *, metric: Metric | None = None) -> None:
    """Check that `matching` is optimal for `weights`, in one pass over them.

    Parameters
    ----------
    weights : array_like, sparse array, memory map, Dask array or Distances
        The weights or costs that were solved.
    matching : Matching or Assignment
        It remembers whether it maximises or minimises, its cardinality, cost limit, bounds
        and rules.
    metric : str, optional
        For an answer of `match_points`: its metric. `weights` is then the pair of clouds
        ``(a, b)``, which is the same as passing their `Distances`.

    Raises
    ------
    CertificateError
        If the proof does not hold. The message names the condition and where it fails. An answer
        from `milp` has no proof, and this says so once its rules have been checked.

    Notes
    -----
    Proofs for integers are checked exactly. For floats, each inequality may be off by::

        2**-43 * (scale + min(peak, 16 * (pairs + 16) * scale))

    and a few subnormal steps. `peak` is the largest of the covers and ``abs(offset)``. `scale` is
    the largest magnitude among the matched entries and the tight entries that are better than all
    of those, so neither an unused fill value nor inflated covers can loosen the check. A
    `cost_limit` that serves as the offset counts too, unless it is 2**24 times the rest or more
    and also more than any alternating path of allowed edges could cost.

    Examples
    --------
    >>> from fastmwbm import max_weight_matching
    >>> matching = max_weight_matching([[7, 5], [6, 1]])
    >>> verify([[7, 5], [6, 1]], matching)
    >>> verify([[7, 5], [6, 9]], matching)
    Traceback (most recent call last):
    fastmwbm.CertificateError: edge (1, 1) is better than the covers allow
    """
    if not isinstance(matching, Answer):
        raise TypeError(
            f"matching must be a Matching or an Assignment, not {type(matching).__name__}"
        )
    is_pair = isinstance(weights, tuple | list) and len(weights) == 2
    if metric is not None:
        if type(matching) is not Matching or not is_pair:
            raise TypeError(
                "with a metric, pass the two clouds (a, b) and the answer of match_points"
            )
        weights = Distances(weights[0], weights[1], metric)
        require(
            not matching._question.maximize,
            "a matching of points has the least cost, not the greatest",
        )
    elif is_pair and all(getattr(cloud, "ndim", 0) == 2 for cloud in weights):
        raise ValueError("a matrix has 2 dimensions; for two clouds of points, pass their metric")
    check_as_far_as_proved(weights, matching)
    require(
        matching.method != "milp",
        "the answer keeps every rule, but groups cross, so it comes from milp and has no proof "
        "that it is the best",
    )


def check_as_far_as_proved(weights: Any, answer: Answer) -> Answer:
    """An integer program's answer has no proof, but its rules can be checked.

    Returns the answer, with the aims of an older pickle by value.
    """
    if isinstance(weights, Distances) and _suits_boxes(weights, answer):
        check_points(*weights._points, weights._metric, answer)
        return answer
    question = answer._question
    if isinstance(weights, Distances):
        matrix: Any = DistanceBlocks(weights._clouds())
    elif is_dask(weights) or isinstance(weights, np.memmap):
        matrix = checked(weights)
    else:
        matrix = graph_for(weights, question)
    prices = question.cost_limit if question.has_prices() else None
    require(not prices or tuple(map(len, prices)) == matrix.shape, "the prices have another shape")
    has_fractions = prices and not prices.are_whole()
    integral = question.unweighted or (matrix.dtype.kind != "f" and not has_fractions)
    if isinstance(answer, Assignment) and (rules := answer._rules):
        answer = with_values(matrix, answer, rules) if answer._has_levels else answer
        check_by_steps(matrix, answer, rules, integral)
    else:
        is_stored = is_sparse(weights) or isinstance(weights, Csr)
        check_by_covers(matrix, answer, integral, is_stored or not question.unweighted)
    return answer


def _suits_boxes(points: Distances, answer: Answer) -> bool:
    """Whether a tree is quicker than working out every distance."""
    question, bounds = answer._question, getattr(answer, "_bounds", None)
    is_special = isinstance(answer, BottleneckMatching) or getattr(answer, "_rules", None)
    is_special = is_special or bounds and (bounds.has_lanes() or not bounds.pair_max)
    if is_special or question.maximize or question.has_prices():
        return False
    dimensions = points._points[0].shape[1]
    return points._metric != "cosine" and min(points.shape) > FEWEST_FOR_BOXES * 2 ** min(
        dimensions, 20
    )
