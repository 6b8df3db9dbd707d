"""The two main calls: check the input, choose an engine, return its answer."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.inputs.matrix import is_sparse
from fastmwbm._core.options import Cardinality, CostLimit, Method
from fastmwbm._core.progress import Progress
from fastmwbm._core.result import Matching, Question
from fastmwbm._core.spec import Hints, Spec
from fastmwbm._engines.small.dense import solve_dense
from fastmwbm._engines.small.problem import PROOF
from fastmwbm._pose import pose
from fastmwbm._pose.question import question_of
from fastmwbm._pose.sources import as_source
from fastmwbm._solve.small import (
    Posed,
    per_thread,
    small_matching,
    solve_if_small,
    solve_small,
    terms_of,
)

_HEAVIEST: Posed = terms_of(Question())  # type: ignore[assignment]
_ndarray, _new = np.ndarray, object.__new__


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
        # It may read False as 0, since a pair that gains nothing is never chosen.
        if type(weights) is _ndarray:
            if packed := solve_dense.run(weights, _HEAVIEST, PROOF, per_thread.scratch):
                matching = _new(Matching)
                matching._packed = packed
                return matching
        elif found := solve_small(weights, _HEAVIEST):
            return found
        return _answered(pose(weights, maximize=True), declined=weights)
    is_plain = cardinality == "any" and warm_start is None and progress is False
    if is_plain and method == "decomposition" and (type(weights) is _ndarray or is_sparse(weights)):
        # With no labels to word an error in, it needs nothing of the general way.
        return _decomposition()(as_source(weights, True, method), _HEAVIEST[0])
    hints = Hints(method=method, warm_start=warm_start)
    return _answered(pose(weights, maximize=True, cardinality=cardinality, hints=hints), progress)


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
    is_plain = method == "auto" and warm_start is None and progress is False
    has_short_cut = is_plain and not isinstance(cost_limit, tuple)
    if has_short_cut:
        question = question_of(False, cardinality, cost_limit)
        if found := solve_if_small(costs, question):
            return found
    hints = Hints(method=method, warm_start=warm_start)
    spec = pose(costs, maximize=False, cardinality=cardinality, cost_limit=cost_limit, hints=hints)
    return _answered(spec, progress, declined=costs if has_short_cut else None)


@cache
def _decomposition() -> Callable[[Graph, Question], Matching]:
    """The engine, which a first answer by another one need not wait for."""
    from fastmwbm._engines.decomposition.solve import by_long_steps

    return by_long_steps


def _answered(spec: Spec, progress: Progress = False, declined: Any = None) -> Matching:
    """`declined` is a matrix that the small engine has had already.

    A first small answer, from a list too, need not wait for the other engines to load.
    """
    if progress is False:
        if spec.source is not declined and (found := small_matching(spec)):
            return found
        spec = spec._replace(hints=spec.hints._replace(is_declined=True))
    from .asking import answered

    return answered(spec, progress)
