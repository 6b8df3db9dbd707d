"""Column generation for matrices that are too large to hold, and the choice of its oracle."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.inputs.chunked import checked
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._kernels.metrics import CITYBLOCK, COSINE, HAVERSINE, Clouds, clouds_of
from fastmwbm._solve import in_memory
from fastmwbm._solve.capacities.clones import solve_classes

from .by_scan import ScanOracle
from .by_tree import solve_by_tree
from .loop import generate, relaxed
from .points import Points
from .scan import Scanner, Source
from .stored import Stored

# Above this many dimensions, a tree prunes so little that a scan is faster.
_MOST_DIMENSIONS = 8
# The points of each cloud that are surveyed to tell whether most repeat.
_SURVEYED = 1 << 14
# The matrix of the distinct points: its most entries, and the least factor by which it is smaller.
_MOST_DISTINCT_PAIRS, _LEAST_SAVING = 1 << 25, 16


def solve(weights: Any, question: Question, warm: Matching | None, report: Report) -> Matching:
    """Solve a memory map or a Dask array."""
    source = Stored(checked(weights), question.maximize)
    if warm is not None:
        in_memory.check_warm_start(warm, source.shape)
    if 0 in source.shape:
        return in_memory.solve(source.load(), question, report=report)
    return _solve_by_scan(source, question, warm, report)


def solve_points(
    a: np.ndarray, b: np.ndarray, metric: str, question: Question, report: Report
) -> Matching:
    source = Points(clouds_of(a, b, metric))
    if len(a) * len(b) <= source.load_limit:
        return in_memory.solve(source.load(), question, report=report)
    if not suits_a_tree(source.clouds):
        return _solve_by_scan(source, question, None, report)
    if matching := _solve_if_repeated(source.clouds, question, report):
        return matching
    return solve_by_tree(source.clouds, question, _in_memory, report)


def _solve_by_scan(
    source: Source, question: Question, warm: Matching | None, report: Report
) -> Matching:
    scanner = Scanner(source.shape, relaxed(question, source.dtype), report)
    return generate(ScanOracle(source, scanner), question, _in_memory, warm)


def _in_memory(graph: Graph, question: Question, warm: Matching | None, report: Report) -> Matching:
    return in_memory.solve(graph, question, "auto", warm, report)


def suits_a_tree(clouds: Clouds) -> bool:
    if clouds.metric in (CITYBLOCK, HAVERSINE):  # BLAS has no bound on these.
        return True
    dimensions = clouds.a.shape[1]
    is_tame = max(np.abs(clouds.a).max(initial=0), np.abs(clouds.b).max(initial=0)) < 2.0**200
    return clouds.metric != COSINE and 0 < dimensions <= _MOST_DIMENSIONS and is_tame


def _solve_if_repeated(clouds: Clouds, question: Question, report: Report) -> Matching | None:
    """Copies of a few points tie everywhere, and make a small transport problem."""
    if not any(_repeats(points[:: len(points) // _SURVEYED + 1]) for points in clouds[:2]):
        return None
    (_, rows, row_of), (_, cols, col_of) = (
        np.unique(points, axis=0, return_index=True, return_inverse=True) for points in clouds[:2]
    )
    most_pairs = min(_MOST_DISTINCT_PAIRS, len(row_of) * len(col_of) // _LEAST_SAVING)
    if len(rows) * len(cols) > most_pairs:
        return None
    distances = Points(clouds.select(rows, cols)).load()
    found = solve_classes(distances, row_of.ravel(), col_of.ravel(), question, report)
    return found and replace(found, method="blocks")


def _repeats(points: np.ndarray) -> bool:
    return 2 * len(np.unique(points, axis=0)) < len(points)
