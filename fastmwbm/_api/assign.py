"""Matching with capacities: several partners for a vertex."""

import math
import os
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import Bounds, bounds_with_places
from fastmwbm._core.inputs.chunked import checked, is_dask
from fastmwbm._core.inputs.labels import aligned_lanes, labels_of, placed_bounds
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.options import Cardinality
from fastmwbm._core.progress import Progress, reporting
from fastmwbm._core.result import posed
from fastmwbm._solve.route import solve_assignment
from fastmwbm._solve.small_flow import small_assignment


def assign(
    matrix: Any,
    *,
    maximize: bool,
    row_min: Any = 0,
    row_max: Any = None,
    col_min: Any = 0,
    col_max: Any = None,
    pair_max: Any = 1,
    cardinality: Cardinality | None = None,
    cost_limit: float | None = None,
    progress: Progress = False,
) -> Assignment:
    """Choose the best pairs, where a row or a column may be in several.

    Parameters
    ----------
    matrix : array_like or sparse array
        Weights or costs, as for `max_weight_matching` and `min_cost_matching`. A Dask array or a
        memory map is read whole, and raises MemoryError if it is too large for that.
    maximize : bool
        Whether entries are weights to maximise or costs to minimise.
    row_min, row_max, col_min, col_max : int, or one int for each vertex
        Bounds on a vertex's load, the number of its pairs. A maximum of None is the minimum, or 1
        if that is more. `inf` is no bound. A mapping, or a labelled Series beside a labelled
        table, goes by label, and a vertex that it leaves out keeps the default.
    pair_max : int, inf or matrix
        How often one pair may be used. With `inf` this is the transport problem. A matrix has a
        bound for each pair, which is 0 where a sparse one stores none.
    cardinality : {"any", "max", "full"}, optional
        Within the bounds: the best total, the best with the most pairs, or the best that fills the
        side with less room. The default is "any" for weights or with a `cost_limit`, else "full".
    cost_limit, progress
        As for `min_cost_matching`.

    Raises
    ------
    InfeasibleError
        If the bounds cannot be met. It names the vertices to blame.

    Examples
    --------
    >>> found = assign([[9, 8, 1], [7, 2, 3]], maximize=True, row_min=2, col_max=[1, 2, 2])
    >>> found.rows.tolist(), found.cols.tolist(), found.weight
    ([0, 0, 1, 1], [0, 1, 1, 2], 22)
    """
    question = posed(maximize, cardinality, cost_limit)
    bounds = row_min, row_max, col_min, col_max, pair_max
    if progress is False and (found := small_assignment(matrix, question, *bounds)):
        return found
    with reporting(progress) as report:
        graph = as_graph(fitting(matrix, "assign"), question.maximize)
        given = dict(zip(Bounds._fields, bounds, strict=True))
        given["pair_max"] = aligned_lanes(pair_max, labels_of(matrix, 0), labels_of(matrix, 1))
        places = placed_bounds(matrix, graph.shape, given)
        return solve_assignment(graph, question, bounds_with_places(graph, given, places), report)


def fitting(matrix: Any, call: str) -> Any:
    """Refuse a matrix that is not in memory and would not fit, before any of it is read."""
    if is_dask(matrix) or isinstance(matrix, np.memmap):
        matrix = checked(matrix)
        # The chunks and the array that joins them are held at once, as are a map and a masked copy.
        if (needed := 2 * matrix.nbytes) > (memory := _memory()):
            raise MemoryError(
                f"{call} reads the whole matrix, which needs {needed / 1e9:,.1f} GB, but this "
                f"machine has {memory / 1e9:,.1f} GB: pass the pairs that matter as a sparse array"
            )
    elif isinstance(matrix, np.ndarray) and matrix.size > _memory():
        # Only a view that repeats its entries is this large. Not even a mask of it would fit.
        raise MemoryError(
            f"{call} reads the whole matrix, and this view has {matrix.size:,} entries, more than "
            "this machine has bytes: pass the pairs that matter as a sparse array"
        )
    return matrix


def _memory() -> float:
    """The machine's memory in bytes, or `inf` where the system does not say."""
    try:
        pages = os.sysconf("SC_PHYS_PAGES")
        return pages * os.sysconf("SC_PAGE_SIZE") if pages > 0 else math.inf
    except (AttributeError, ValueError, OSError):
        return math.inf
