"""The two main calls: check the input, choose an engine, return its answer."""

from typing import Any

import numpy as np

from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.options import Cardinality, CostLimit, Method, check_option
from fastmwbm._core.progress import Progress, reporting
from fastmwbm._core.result import Matching, Question, posed
from fastmwbm._engines.small.dense import solve_dense
from fastmwbm._engines.small.problem import PROOF
from fastmwbm._solve.route import solve_matching
from fastmwbm._solve.small import Posed, per_thread, solve_if_small, solve_small, terms_of

from .arguments.sources import as_source


def max_weight_matching(
    weights: Any,
    *,
    cardinality: Cardinality = "any",
    method: Method = "auto",
    warm_start: Matching | None = None,
    progress: Progress = False,
) -> Matching:
    """Pair rows with columns so that the sum of the chosen weights is greatest.

    Parameters
    ----------
    weights : array_like or sparse array
        A dense matrix, where ``-inf`` and masked entries are forbidden pairs, or any SciPy sparse
        array, where only stored entries are allowed. It is never changed.
    cardinality : {"any", "max", "full"}
        The best matching of any size, the best of the largest matchings, or the best of those that
        fill the smaller side.
    method : {"auto", "decomposition", "shortest-path"}
        The engine. All give the same optimum.
    warm_start : Matching, optional
        The answer to a similar problem of the same shape. It changes the time, never the optimum.
    progress : bool or callable
        True draws a progress bar; a callable receives ``(done, total)``.

    Returns
    -------
    Matching
        The pairs, their total, and the proof that `verify` checks.

    Raises
    ------
    InfeasibleError
        If `cardinality` is "full" and no matching fills the smaller side.

    Examples
    --------
    >>> matching = max_weight_matching([[7, 5], [6, 1]])
    >>> matching.cols.tolist(), matching.weight
    ([1, 0], 11)
    """
    if cardinality == "any" and method == "auto" and warm_start is None and progress is False:
        # The commonest call of all, with as little Python as possible before the kernel.
        if type(weights) is not _ndarray:
            return solve_small(weights, _HEAVIEST) or solve(weights, Question(), declined=weights)
        if packed := solve_dense.run(weights, _HEAVIEST, PROOF, per_thread.scratch):
            matching = _new(Matching)
            matching._packed = packed
            return matching
        return solve(weights, Question(), declined=weights)
    return solve(weights, posed(True, cardinality, None), method, warm_start, progress)


def min_cost_matching(
    costs: Any,
    *,
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
    method: Method = "auto",
    warm_start: Matching | None = None,
    progress: Progress = False,
) -> Matching:
    """Pair rows with columns so that the sum of the chosen costs is least.

    Parameters
    ----------
    costs : array_like or sparse array
        As for `max_weight_matching`, with ``+inf`` for forbidden pairs.
    cardinality : {"any", "max", "full"}, optional
        The default is "full", or "any" when there is a `cost_limit`.
    cost_limit : number or (for_rows, for_cols), optional
        Pairs that cost more are never matched. With "any", each pair gains ``cost_limit - cost``
        and the total gain is maximised. A tuple gives a price for staying unmatched: a number, or
        one for each vertex, on each side. A pair's limit is then the sum of its two prices.
    method, warm_start, progress
        As for `max_weight_matching`.

    Examples
    --------
    >>> min_cost_matching([[1, 9], [2, 8]]).weight
    9
    >>> min_cost_matching([[1, 9], [2, 8]], cost_limit=5).unmatched_rows.tolist()
    [1]
    """
    if isinstance(cost_limit, tuple):
        return _solve_priced(costs, cardinality, cost_limit, (method, warm_start, progress))
    question = posed(False, cardinality, cost_limit)
    if method == "auto" and warm_start is None and progress is False:
        return solve_if_small(costs, question) or solve(costs, question, declined=costs)
    return solve(costs, question, method, warm_start, progress)


def _solve_priced(costs: Any, cardinality: Any, prices: tuple[Any, ...], options: Any) -> Matching:
    from .arguments.prices import pose_with, priced
    from .arguments.vertices import sides_of

    question = pose_with(False, cardinality, prices)
    if not isinstance(question.cost_limit, tuple):
        return solve(costs, question, *options)
    graph = as_graph(fitting(costs, "a price for each vertex"), False)
    return solve(graph, priced(question, sides_of(costs, graph.shape)), *options)


_HEAVIEST: Posed = terms_of(Question())  # type: ignore[assignment]
_ndarray, _new = np.ndarray, object.__new__


def solve(
    weights: Any,
    question: Question,
    method: str = "auto",
    warm_start: Matching | None = None,
    progress: Progress = False,
    declined: Any = None,
) -> Matching:
    check_option("method", method, Method)
    with reporting(progress) as report:
        source = as_source(weights, question.maximize, "a matching", method)
        if warm_start is not None:
            _check_warm_start(warm_start, source.shape)
        return solve_matching(source, question, warm_start, report, method, declined)


def _check_warm_start(warm: Matching, shape: tuple[int, ...]) -> None:
    """Its fields are writable, and kernels will follow its pairs without looking."""
    if not isinstance(warm, Matching):
        raise TypeError(f"warm_start must be a Matching, not {type(warm).__name__}")
    found = len(warm.row_cover), len(warm.col_cover)
    if found != tuple(shape):
        raise ValueError(f"warm_start answers a problem of shape {found}, not {tuple(shape)}")
    for vertices, size in zip(warm, shape, strict=True):
        paired = np.shape(vertices) == np.shape(warm.rows) == (len(vertices),)
        inside = paired and ((vertices >= 0) & (vertices < size)).all()
        if not inside or np.bincount(vertices).max(initial=0) > 1:
            raise ValueError("warm_start is damaged: its pairs are not a matching")
