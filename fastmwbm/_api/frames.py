"""Match the rows of a DataFrame to its columns. Libraries are recognised by their methods."""

import re
import warnings
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_array, as_labels
from fastmwbm._core.inputs.labels import check_distinct, is_missing
from fastmwbm._core.inputs.matrix import is_sparse
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.options import Cardinality, CostLimit
from fastmwbm._io.base import Problem

from .files import question_for
from .labelled import LabelledMatching, match_labelled

_LABELS_KEPT_IN = "the index, or in Polars' first column"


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
    frame : pandas or Polars DataFrame
        The weights or costs. NaN, NA and null are forbidden pairs. The rows' labels are pandas'
        index, or a Polars frame's first column if that is text. Rows with no labels, and the
        rows and columns of any other matrix, are numbered from 0.
    maximize : bool
        False makes the numbers costs.
    cardinality, cost_limit : optional
        As in `max_weight_matching` and `min_cost_matching`, with the same defaults.
    row_min, row_max, col_min, col_max, pair_max : optional
        As in `match_edges`.
    row_groups, col_groups, fixed, keep, objective, seed : optional
        As in `match_edges`.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"weld": [5, 3], "paint": [4, None]}, index=["ann", "bob"])
    >>> match_frame(scores, maximize=True).pairs
    [('ann', 'paint', 4.0), ('bob', 'weld', 3.0)]
    """
    labels: tuple[list[Any], list[Any]] | None = None
    names: tuple[Hashable, Hashable] = None, None
    question = {"maximize": maximize, "cardinality": cardinality, "cost_limit": cost_limit}
    if isinstance(frame, Problem):
        words = Labels(frame.row_labels, frame.col_labels)
        question = question_for(frame, words, question, partial(warnings.warn, stacklevel=3))
        return match_labelled(frame.weights, words, [None] * 3, bounds, **question)
    if hasattr(type(frame), "itertuples"):  # pandas
        labels = as_labels(frame.index), as_labels(frame.columns)
        names = frame.index.name, frame.columns.name
        matrix = _from_pandas(frame)
    elif hasattr(type(frame), "iter_columns"):  # Polars
        columns = frame.get_columns()
        rows = list(range(frame.height))
        if columns and str(columns[0].dtype).startswith(("String", "Utf8", "Categorical", "Enum")):
            names, rows = (columns[0].name, None), as_labels(columns.pop(0))
        labels = rows, [column.name for column in columns]
        matrix = _stacked([(c.drop_nulls(), c.is_null()) for c in columns], frame.height)
    else:
        matrix = frame if is_sparse(frame) else as_array(frame)
    for side, given in zip(SIDES, labels or (), strict=False):
        check_distinct(side, given)
    words = Labels(*labels, kept_in=_LABELS_KEPT_IN) if labels else Labels()
    return match_labelled(_gaps_masked(matrix), words, [*names, None], bounds, **question)


def _from_pandas(frame: Any) -> np.ndarray:
    kind, *others = set(frame.dtypes) or [None]
    if not others and isinstance(kind, np.dtype) and kind.kind in "biuf":
        return frame.to_numpy()
    return _stacked([(column.dropna(), column.isna()) for _, column in frame.items()], len(frame))


def _stacked(columns: list[tuple[Any, Any]], height: int) -> np.ndarray:
    """Join columns, each given as its values and a mask of its gaps, so no integer is rounded."""
    lines = []
    for column, gaps in columns:
        is_plain = re.match(r"(?i)(u?int(8|16|32|64)|float|double|bool)", str(column.dtype))
        values = as_array(column) if is_plain else np.fromiter(as_labels(column), object)
        line = np.zeros(height, values.dtype if len(values) else bool)  # A bool widens no dtype.
        line[~as_array(gaps)] = values
        lines.append(np.ma.array(line, mask=as_array(gaps)))
    return as_array(lines).T if lines else np.empty((height, 0))


def _gaps_masked(matrix: Any) -> Any:
    """In a table, NaN and the other marks of a missing value are forbidden pairs."""
    if is_sparse(matrix) or matrix.dtype.kind not in "fO":
        return matrix
    plain = np.asarray(matrix)
    gaps = np.isnan(plain) if plain.dtype.kind == "f" else np.vectorize(is_missing, "?")(plain)
    return np.ma.array(matrix, mask=gaps) if gaps.any() else matrix
