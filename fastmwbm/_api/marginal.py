"""What each vertex is worth to the optimum."""

from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.inputs.matrix import graph_for
from fastmwbm._core.labels import Labels
from fastmwbm._core.result import Matching
from fastmwbm._solve.sensitivity.changes import values_of_room
from fastmwbm._solve.sensitivity.marginal import values_of
from fastmwbm._verify import verify

from .why_not import proved_spec


def marginal_values(weights: Any, matching: Matching | Assignment) -> tuple[np.ndarray, np.ndarray]:
    """For each row and each column, how far the optimum falls without it.

    A row's weight in the matching, less its value, is its VCG price. For an `Assignment`, a
    value is how much worse the total gets when that vertex's maximum is one lower.

    Parameters
    ----------
    weights : array_like or sparse array
        The weights or costs that were solved.
    matching : Matching or Assignment
        A `Matching` must answer an "any" problem. Under a `cost_limit`, the values are those of
        the gain.

    Returns
    -------
    row_values, col_values : ndarray
        Integers if the proof is in integers, and otherwise floats. Those of an `Assignment` are
        floats, with `inf` where its rules allow no lower maximum. Integers stay exact.

    Raises
    ------
    CertificateError
        If the matching is not optimal for these weights.

    Examples
    --------
    >>> from fastmwbm import max_weight_matching
    >>> weights = [[7, 5], [6, 1]]
    >>> [values.tolist() for values in marginal_values(weights, max_weight_matching(weights))]
    [[5, 4], [6, 4]]
    """
    if isinstance(matching, Assignment):
        return values_of_room(*proved_spec(weights, matching, "marginal_values", Labels()))
    if not isinstance(matching, Matching):
        raise TypeError(
            f"matching must be a Matching or an Assignment, not {type(matching).__name__}"
        )
    question = matching._question
    if question.cardinality != "any" or question.unweighted:
        raise ValueError(
            'marginal values need the answer to a weighted problem with cardinality="any"'
        )
    graph = graph_for(weights, question)
    verify(graph, matching)
    if question.has_prices():
        return values_of_room(*proved_spec(weights, matching, "marginal_values", Labels()))
    return values_of(graph, matching)
