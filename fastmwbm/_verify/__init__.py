"""Check an answer's proof of optimality with plain NumPy, sharing no code with the engines."""

from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.distances import Distances
from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import checked, is_dask
from fastmwbm._core.inputs.matrix import graph_for, is_sparse

from .claims import Answer, require
from .covers import check_by_covers
from .levels import with_values
from .points import Points
from .steps import check_by_steps


def check_as_far_as_proved(weights: Any, answer: Answer) -> Answer:
    """An integer program's answer has no proof, but its rules can be checked.

    Returns the answer, with the aims of an older pickle by value.
    """
    question = answer._question
    if isinstance(weights, Distances):
        matrix: Any = Points(weights, answer)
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
