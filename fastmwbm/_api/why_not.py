"""Who would have to move for a pair to be used, and what that would cost."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import InfeasibleError, in_terms_of, prefixed
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.containers import as_scalar
from fastmwbm._core.inputs.matrix import graph_for
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.model import bounds_of_copies
from fastmwbm._core.result import BottleneckMatching, Matching, Number, public
from fastmwbm._core.spec import Spec
from fastmwbm._solve.sensitivity.changes import changes_for_pair, loss_of, spec_for
from fastmwbm._verify import check_as_far_as_proved

from .sentences import in_turn, moves_in_words, name_of, verdict

# The layout of a pickled Exchange. Every later release reads every earlier layout.
_PICKLE_FORMAT = 1


@public
@dataclass(repr=False)
class Exchange:
    """What `why_not` finds. `str()` says it in sentences.

    Attributes
    ----------
    loss : int or float
        How much worse the total gets, or under a `cost_limit` the gain. 0 means a tie. It can be
        negative where something else counts before the total, and the sentences then say what.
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


def why_not(matrix: Any, result: Matching | Assignment, row: int, col: int) -> Exchange:
    """Compare a result with the best answer that also uses this pair, and of those the nearest.

    Parameters
    ----------
    matrix : array_like or sparse array
        The weights or costs that were solved.
    result : Matching or Assignment
        Its bounds, rules and objective hold for the other answer too.
    row, col : int
        The pair. `LabelledMatching.why_not` takes labels.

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
    return exchange_for(matrix, result, (row, col), Labels())


def exchange_for(matrix: Any, result: Any, pair: tuple[Any, Any], labels: Labels) -> Exchange:
    spec, answer = proved_spec(matrix, result, "why_not", labels)
    row, col = (_vertex(side, number, answer._shape[side]) for side, number in enumerate(pair))
    names = [name_of(labels, 0, row), name_of(labels, 1, col)]
    with prefixed(f"{names[0]} cannot have {names[1]}: ", InfeasibleError), in_terms_of(labels):
        changes = in_turn(changes_for_pair(spec, answer, row, col), row, col)
    loss = loss_of(spec, changes)
    added, removed = (
        [labels.pair(*ends) for ends in changes[:2, sign * changes[2] > 0].T] for sign in (1, -1)
    )
    if not added:
        return Exchange(loss, [], [], f"{names[0]} already has {names[1]}.")
    moves = moves_in_words(spec.source, changes, labels)
    return Exchange(loss, added, removed, f"{moves} {verdict(spec, answer, changes, loss)}")


def proved_spec(matrix: Any, result: Any, call: str, labels: Labels) -> tuple[Spec, Assignment]:
    """The problem that a result solves, and the result as an `Assignment`."""
    if not isinstance(result, Matching | Assignment):
        hint = ": call its own why_not, or pass its matrix and matching" * hasattr(result, "pairs")
        raise TypeError(
            f"{call} takes a Matching or an Assignment, not {type(result).__name__}{hint}"
        )
    question = result._question
    is_plan = isinstance(result, Assignment) and (
        result._mass is not None or result.amounts.dtype.kind == "f"
    )
    if is_plan or question.unweighted:
        raise ValueError(
            f"{call} needs an answer for weights or costs, in whole pairs and of no given mass"
        )
    graph = graph_for(fitting(matrix, call), question)
    result = check_as_far_as_proved(graph, result)
    if isinstance(result, Assignment):
        return spec_for(graph, result, "total", labels), result
    bounds = bounds_of_copies(*(np.ones(size, np.int64) for size in graph.shape))
    pairs = result.rows, result.cols, np.ones(len(result.rows), np.int64), result.weight
    proof = result.row_cover, result.col_cover, result.offset
    answer = Assignment(*pairs, *proof, question, bounds._replace(pair_max=1), result._konig)
    objective = "bottleneck" if isinstance(result, BottleneckMatching) else "total"
    answer.bottleneck = getattr(result, "bottleneck", None)
    return spec_for(graph, answer, objective, labels), answer


def _vertex(side: int, given: Any, size: int) -> int:
    number = as_scalar(given)
    if not isinstance(number, numbers.Integral):
        raise TypeError(
            f"the {SIDES[side]} must be a number, not {given!r}: for labels, call why_not on the "
            "result of match_frame or match_edges"
        )
    if not 0 <= int(number) < size:
        raise ValueError(f"there is no {SIDES[side]} {number}: the matrix has {size}")
    return int(number)
