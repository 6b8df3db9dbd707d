"""All matchings, from the best down."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fastmwbm._core.graph import Graph, entries_at
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.options import Cardinality, CostLimit
from fastmwbm._core.prices import net_graph
from fastmwbm._core.result import Matching, Number, Result, public, total
from fastmwbm._pose import pose
from fastmwbm._solve.door import answer
from fastmwbm._solve.sensitivity.ranking import ranking


@public
class RankedMatching(Result):
    """One of `ranked_matchings`. `rows, cols = matching` unpacks it."""

    def __init__(self, graph: Graph, choices: np.ndarray) -> None:
        self._graph = graph
        self._choices = choices  # An unmatched row's choice is past the columns.

    @cached_property
    def rows(self) -> np.ndarray:
        """The matched rows, in order."""
        return np.flatnonzero(self._choices < self._graph.shape[1])

    @cached_property
    def cols(self) -> np.ndarray:
        """Their columns."""
        return self._choices[self.rows].astype(np.int64)

    @cached_property
    def weight(self) -> Number:
        """The sum of the matched entries."""
        return total(entries_at(self._graph, self.rows, self.cols))

    @cached_property
    def _shape(self) -> tuple[int, int]:  # type: ignore[override]
        if "_graph" not in vars(self):
            raise ValueError("this result was stored without its shape: solve it again")
        return self._graph.shape

    def __repr__(self) -> str:
        if vars(self).keys() & {"_graph", "_shape"}:
            return super().__repr__()
        return f"RankedMatching(pairs={len(self.rows)}, weight={self.weight!r})"

    def __getstate__(self) -> dict[str, Any]:
        shape = {"_shape": self._graph.shape} if "_graph" in vars(self) else vars(self)
        return shape | {"rows": self.rows, "cols": self.cols, "weight": self.weight}


def ranked_matchings(
    matrix: Any,
    *,
    maximize: bool,
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
) -> Iterator[RankedMatching]:
    """Yield every matching once, the best first. Each is found when it is asked for.

    Parameters
    ----------
    matrix : array_like or sparse array
        Weights or costs, as for `max_weight_matching` and `min_cost_matching`. It is copied.
    maximize : bool
        Whether entries are weights to maximise or costs to minimise.
    cardinality, cost_limit
        As in those calls, with the same defaults. With "any", the matchings are those of the pairs
        that gain, down to the empty one, and under a `cost_limit` they are ranked by their gain.

    Examples
    --------
    >>> [one.weight for one in ranked_matchings([[1, 9], [2, 7]], maximize=False)]
    [8, 11]
    """
    spec = pose(matrix, maximize=maximize, cardinality=cardinality, cost_limit=cost_limit)
    if isinstance(spec.source, Graph):
        graph = copy.deepcopy(spec.source)
    else:
        graph = copy.deepcopy(as_graph(fitting(matrix, "a ranking"), spec.question.maximize))
    net, question = graph, spec.question
    if question.has_prices():
        net, question = net_graph(graph, question.cost_limit), question._replace(cost_limit=0)
    best = answer(spec._replace(source=net, question=question))
    return (RankedMatching(graph, choices) for choices in ranking(net, best))


def from_best(graph: Graph, best: Matching) -> Iterator[RankedMatching]:
    return (RankedMatching(graph, choices) for choices in ranking(graph, best))
