"""Check an answer's proof of optimality with plain NumPy, sharing no code with the engines."""

from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.distances import DistanceBlocks, Distances
from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import checked, is_dask, map_blocks
from fastmwbm._core.inputs.matrix import as_graph, is_sparse
from fastmwbm._core.options import Metric
from fastmwbm._core.result import BottleneckMatching, Matching

from .bottleneck import check_bottleneck
from .claims import Answer, check_claims, check_gains, check_total, forbid, require
from .edges import Findings, Inspector, inspect_block, merged
from .loads import check_assignment, check_cut
from .points import check_points
from .prices import without_prices
from .slack import slack_for
from .steps import check_answer, check_under_rules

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
    if isinstance(weights, Distances) and _suits_boxes(weights, matching):
        check_points(*weights._points, weights._metric, matching)
        return
    if is_pair and metric is None and all(getattr(cloud, "ndim", 0) == 2 for cloud in weights):
        raise ValueError("a matrix has 2 dimensions; for two clouds of points, pass their metric")
    question = matching._question
    sense = None if question.unweighted else question.maximize
    if isinstance(matching, Assignment) and matching._rules:
        check_under_rules(as_graph(weights, sense), matching, matching._rules)
        return
    if question.has_prices():
        weights, matching = without_prices(as_graph(weights, sense), matching)
    if isinstance(matching, BottleneckMatching):
        weights = check_bottleneck(as_graph(weights, sense), matching)
    if isinstance(weights, Distances):
        weights = DistanceBlocks(weights._clouds())
    in_blocks = is_dask(weights) or isinstance(weights, np.memmap | DistanceBlocks)
    graph = checked(weights) if in_blocks else as_graph(weights, sense)
    if isinstance(matching, Assignment):
        check_assignment(matching, graph.shape)
    else:
        check_claims(matching, graph.shape)
    slack = slack_for(matching, integral=question.unweighted or graph.dtype.kind != "f")
    inspector = Inspector(matching, slack, sense, is_sparse(weights) or isinstance(weights, Csr))
    if in_blocks:
        found = merged(map_blocks(graph, inspect_block, inspector.part))
    else:
        found = inspect_block(graph, (0, 0), inspector)
    entries = _entries_of_pairs(matching, found)
    if isinstance(matching, Assignment):
        check_total(matching.weight, entries, np.asarray(matching.amounts))
        check_cut(matching, found.missed)
    else:
        check_gains(matching, entries)
        check_total(matching.weight, entries, np.ones(len(entries), np.int64))
    _check_covers(matching, inspector, entries, found)


def check_as_far_as_proved(graph: Any, result: Matching | Assignment) -> None:
    """An integer program's answer has no proof, but its rules can be checked."""
    if isinstance(result, Assignment) and result._rules and result.method == "milp":
        check_answer(graph, result, result._rules)
    else:
        verify(graph, result)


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


def _entries_of_pairs(answer: Answer, found: Findings) -> np.ndarray:
    numbers = np.concatenate([np.empty(0, np.int64), *found.pairs])
    missing = np.bincount(numbers, minlength=len(answer.rows)) == 0
    forbid(missing, "pair ({}, {}) is not an allowed edge", answer.rows, answer.cols)
    if not len(numbers):
        return numbers
    return np.concatenate([part for part in found.entries if len(part)])[np.argsort(numbers)]


def _check_covers(
    answer: Answer, inspector: Inspector, entries: np.ndarray, found: Findings
) -> None:
    slack = inspector.slack
    dearest = found.dearest if inspector.limit_is_offset else None
    tolerance = slack.tolerance(entries, found.best_tight, dearest)
    rows, cols = np.asarray(answer.rows, np.int64), np.asarray(answer.cols, np.int64)
    slacks = slack.of(entries, rows, cols)
    tight = (slacks <= tolerance) & (inspector.saturated | (slacks >= -tolerance))
    failure = "pair ({}, {}) is not tight: the covers and the offset do not add up to its entry, {}"
    forbid(~tight, failure, rows, cols, entries)
    least, row, col = found.worst
    require(least >= -tolerance, f"edge ({row}, {col}) is better than the covers allow")
