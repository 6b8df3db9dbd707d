"""Who would have to move for a pair to be used, and what that would cost."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import InfeasibleError, in_terms_of, prefixed
from fastmwbm._core.graph import Graph, edges_of
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.containers import as_labels, as_scalar
from fastmwbm._core.inputs.matrix import graph_for, is_sparse
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.model import bounds_of_copies
from fastmwbm._core.result import BottleneckMatching, Matching, Number, Question, public
from fastmwbm._core.spec import Spec
from fastmwbm._pose.pairs import numbered_ends
from fastmwbm._pose.vertices import sides_of
from fastmwbm._solve.sensitivity.changes import changes_for_pair, loss_of, spec_for
from fastmwbm._verify import check_as_far_as_proved

from .proofs import by_number
from .sentences import in_turn, moves_in_words, name_of, openings, verdict

# The layout of a pickled Exchange. Every later release reads every earlier layout.
_PICKLE_FORMAT = 1


@public
@dataclass(repr=False)
class Exchange:
    """What `why_not` finds. `str()` says it in sentences.

    Attributes
    ----------
    loss : int or float
        How much worse the total gets, or under a `cost_limit` the gain, with any load costs. 0
        means a tie. It can be negative where something else counts before the total, and the
        sentences then say what.
    added, removed : list of (row, col)
        The pairs that are used more, beginning with the one that was asked for, and less.
    """

    loss: Number
    added: list[tuple[Any, Any]]
    removed: list[tuple[Any, Any]]
    _text: str = ""

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"Exchange(loss={self.loss!r}, added={self.added!r}, removed={self.removed!r})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this Exchange was pickled by a newer fastmwbm: upgrade to read it")
        vars(self).update({name: value for name, value in state.items() if name != "format"})


def why_not(matrix: Any, result: Any, row: Any, col: Any) -> Exchange:
    """Compare a result with the best answer that also uses this pair, and of those the nearest.

    Parameters
    ----------
    matrix : array_like or sparse array
        The weights or costs that were solved. For a labelled result, its table or its `matrix`.
    result : Matching, Assignment or LabelledMatching
        Its bounds, rules and objective hold for the other answer too.
    row, col
        The pair: by label if the result has labels, and otherwise by number.

    Raises
    ------
    InfeasibleError
        If no answer can use the pair. It names the rule that bars it.
    CertificateError
        If the result is not optimal for this matrix.

    Examples
    --------
    >>> from fastmwbm import min_cost_matching
    >>> ranks = [[1, 2], [1, 3]]
    >>> why_not(ranks, min_cost_matching(ranks), 0, 0)
    Exchange(loss=1, added=[(0, 0), (1, 1)], removed=[(0, 1), (1, 0)])
    """
    matrix, answer, labels = by_number(matrix, result, "why_not")
    if labels.rows is not None:
        keys = as_labels([row]), as_labels([col])
        (row,), (col,) = numbered_ends("why_not", keys, sides_of(None, answer._shape, labels))
    return exchange_for(matrix, answer, (row, col), labels)


def exchange_for(matrix: Any, result: Any, pair: tuple[Any, Any], labels: Labels) -> Exchange:
    spec, answer = spec_of(*proved(matrix, result, "why_not"), labels)
    row, col = (_vertex(side, number, answer._shape[side]) for side, number in enumerate(pair))
    names = [name_of(labels, 0, row), name_of(labels, 1, col)]
    with prefixed(f"{names[0]} cannot have {names[1]}: ", InfeasibleError), in_terms_of(labels):
        changes = in_turn(changes_for_pair(spec, answer, row, col), row, col)
    loss = loss_of(spec, answer, changes)
    added, removed = (
        [labels.pair(*ends) for ends in changes[:2, sign * changes[2] > 0].T] for sign in (1, -1)
    )
    if not added:
        return Exchange(loss, [], [], f"{names[0]} already has {names[1]}.")
    moves = moves_in_words(spec.source, changes, labels)
    sentences = moves, *openings(spec, answer, changes), verdict(spec, answer, changes, loss)
    return Exchange(loss, added, removed, " ".join(sentences))


def proved(
    matrix: Any, result: Matching | Assignment, call: str
) -> tuple[Graph, Matching | Assignment]:
    """The whole graph, and the answer once it is checked. With no weights, each edge weighs 1."""
    if isinstance(result, Assignment) and (
        result._mass is not None or result.amounts.dtype.kind == "f"
    ):
        raise ValueError(f"{call} needs an answer in whole pairs and of no given mass")
    question = result._question
    graph = graph_for(fitting(matrix, call), question)
    if not question.unweighted:
        return graph, check_as_far_as_proved(graph, result)
    check_as_far_as_proved(matrix, result)
    edges = edges_of(graph)
    edges = edges if is_sparse(matrix) else edges.where(edges.data != 0)
    ones = edges._replace(data=np.ones(len(edges.data), np.int64))
    return ones, replace(result, _question=Question())


def spec_of(graph: Graph, result: Matching | Assignment, labels: Labels) -> tuple[Spec, Assignment]:
    """The problem that a result solves, and the result as an `Assignment`."""
    if isinstance(result, Assignment):
        return spec_for(graph, result, "total", labels), result
    bounds = bounds_of_copies(*(np.ones(size, np.int64) for size in graph.shape))
    pairs = result.rows, result.cols, np.ones(len(result.rows), np.int64), result.weight
    proof = result.row_cover, result.col_cover, result.offset
    answer = Assignment(
        *pairs, *proof, result._question, bounds._replace(pair_max=1), result._konig
    )
    objective = "bottleneck" if isinstance(result, BottleneckMatching) else "total"
    answer.bottleneck = getattr(result, "bottleneck", None)
    return spec_for(graph, answer, objective, labels), answer


def _vertex(side: int, given: Any, size: int) -> int:
    number = as_scalar(given)
    if not isinstance(number, numbers.Integral):
        raise TypeError(
            f"the {SIDES[side]} must be a number, not {given!r}: for labels, pass the "
            "result of match_frame or match_edges"
        )
    if not 0 <= int(number) < size:
        raise ValueError(f"there is no {SIDES[side]} {number}: the matrix has {size}")
    return int(number)
