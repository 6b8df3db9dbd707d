"""A table as a matrix with labels. Libraries are recognised by their methods."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import checked, fitting, is_dask
from fastmwbm._core.inputs.containers import as_array, as_labels, is_distances, is_missing
from fastmwbm._core.inputs.labels import labels_of
from fastmwbm._core.inputs.matrix import is_sparse
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._io.base import Problem

from .labels import check_distinct

_LABELS_KEPT_IN = "the index, or in Polars' first column"


def read_table(frame: Any) -> tuple[Any, Labels, list[Hashable]]:
    """The matrix with its gaps masked, the labels, and the table's names for its two sides."""
    if isinstance(frame, Problem):
        return frame.weights, Labels(frame.row_labels, frame.col_labels), [None, None]
    axes = [labels_of(frame, 0), labels_of(frame, 1)]
    if is_distances(frame):
        matrix = frame
    elif hasattr(type(frame), "itertuples"):  # pandas
        matrix = _gaps_masked(_from_pandas(frame))
    elif hasattr(type(frame), "iter_columns"):  # Polars
        columns = frame.get_columns()
        if columns and str(columns[0].dtype).startswith(("String", "Utf8", "Categorical", "Enum")):
            axes = [columns.pop(0), frame.columns[1:]]
        gapped = [(column.drop_nulls(), column.is_null()) for column in columns]
        matrix = _gaps_masked(_stacked(gapped, frame.height))
    else:
        return _gaps_masked(frame), Labels(), [None, None]
    rows, cols = map(_distinct, SIDES, axes)
    names = [getattr(axis, "name", None) for axis in axes]
    return matrix, Labels(rows, cols, kept_in=_LABELS_KEPT_IN), names


def _distinct(side: str, axis: Any) -> list[Any] | None:
    if axis is None:
        return None
    labels = as_labels(axis)
    check_distinct(side, labels)
    return labels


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
    if is_sparse(matrix) or isinstance(matrix, Csr):
        return matrix
    if is_dask(matrix):
        matrix = checked(matrix)
        is_float = matrix.dtype.kind == "f"
        return matrix.map_blocks(_gaps_masked, meta=matrix._meta) if is_float else matrix
    array = matrix if isinstance(matrix, np.memmap) else as_array(matrix)
    plain = np.asarray(array)
    if plain.dtype.kind == "O":
        gaps = np.vectorize(is_missing, "?")(plain)
        return np.ma.array(array, mask=gaps) if gaps.any() else array
    if plain.dtype.kind != "f" or not np.isnan(plain.min(initial=0)):  # It makes no copy.
        return array
    return np.ma.array(fitting(array, "a table with NaN"), mask=np.isnan(plain))
