"""Match the rows of a DataFrame to its columns."""

import warnings
from functools import partial
from typing import Any

from fastmwbm._core.options import Cardinality, CostLimit
from fastmwbm._io.base import Problem
from fastmwbm._pose.tables import read_table

from .files import question_for
from .labelled import LabelledMatching, match_labelled


def match_frame(
    frame: Any,
    *,
    maximize: bool | None = None,
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
    **bounds: Any,
) -> LabelledMatching:
    """Find the best matching of a table's rows to its columns.

    Parameters
    ----------
    frame : DataFrame, Distances, Problem or any other matrix
        The weights or costs. NaN, NA and null are forbidden pairs. The rows' labels are pandas'
        index, or a Polars frame's first column if that is text. `Distances` have the indexes of
        their points. Vertices with no labels are numbered from 0.
    maximize : bool
        False makes the numbers costs. Only a `Problem` from `read` has a default.
    cardinality, cost_limit : optional
        As in `max_weight_matching` and `min_cost_matching`, with the same defaults.
    row_min, row_max, col_min, col_max, pair_max : optional
        As in `match_edges`.
    row_groups, col_groups, fixed, keep, objective, seed : optional
        As in `match_edges`.
    even, row_load_costs, col_load_costs, row_optional, col_optional, together, apart : optional
        As in `match_edges`.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"weld": [5, 3], "paint": [4, None]}, index=["ann", "bob"])
    >>> match_frame(scores, maximize=True).pairs
    [('ann', 'paint', 4.0), ('bob', 'weld', 3.0)]
    """
    question = {"maximize": maximize, "cardinality": cardinality, "cost_limit": cost_limit}
    matrix, labels, names = read_table(frame)
    if isinstance(frame, Problem):
        question = question_for(frame, labels, question, partial(warnings.warn, stacklevel=3))
    return match_labelled(matrix, labels, [*names, None], bounds, **question)
