"""What each vertex is worth to the optimum."""

from typing import Any

import numpy as np

from fastmwbm._core.result import Matching
from fastmwbm._solve.sensitivity.changes import values_of_room
from fastmwbm._solve.sensitivity.marginal import values_of

from .proofs import by_number
from .why_not import proved, spec_of


def marginal_values(weights: Any, matching: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each row and each column, how far the optimum falls without it.

    A row's weight in the matching, less its value, is its VCG price. With bounds, a value is how
    much worse the total gets when that vertex's maximum is one lower.

    Parameters
    ----------
    weights : array_like or sparse array
        The weights or costs that were solved. For a labelled result, its table or its `matrix`.
    matching : Matching, Assignment or LabelledMatching
        Under a `cost_limit`, the values are those of the gain.

    Returns
    -------
    row_values, col_values : ndarray
        Floats, with `inf` where there is no answer without the vertex, and Python's integers if
        floats would round them. A `Matching` of integers under "any" gives int64.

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
    weights, answer, labels = by_number(weights, matching, "marginal_values")
    graph, answer = proved(weights, answer, "marginal_values")
    if isinstance(answer, Matching) and (values := values_of(graph, answer)):
        return values
    return values_of_room(*spec_of(graph, answer, labels))
