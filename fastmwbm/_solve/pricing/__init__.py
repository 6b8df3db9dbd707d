"""Column generation, for matrices that can only be scanned a block at a time."""

from typing import Any

import numpy as np

from fastmwbm._core.inputs.chunked import checked
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._kernels.metrics import CITYBLOCK, COSINE, HAVERSINE, Clouds, clouds_of
from fastmwbm._solve import in_memory

from . import by_tree
from .column_generation import ColumnGeneration
from .points import Points
from .scan import Scanner
from .stored import Stored

# Above this, boxes prune so little that a scan is faster.
_MOST_DIMENSIONS = 8


def solve(weights: Any, question: Question, warm: Matching | None, report: Report) -> Matching:
    """Solve a memory map or a Dask array."""
    source = Stored(checked(weights), question.maximize)
    if warm is not None:
        in_memory.check_warm_start(warm, source.shape)
    if 0 in source.shape:
        return in_memory.solve(source.load(), question, report=report)
    return ColumnGeneration(source, question, Scanner(source.shape, question, report)).run(warm)


def solve_points(
    a: np.ndarray, b: np.ndarray, metric: str, question: Question, report: Report
) -> Matching:
    source = Points(clouds_of(a, b, metric))
    if len(a) * len(b) <= source.load_limit:
        return in_memory.solve(source.load(), question, report=report)
    if suits_a_tree(source.clouds):
        return by_tree.solve(source.clouds, question, report)
    return ColumnGeneration(source, question, Scanner(source.shape, question, report)).run()


def suits_a_tree(clouds: Clouds) -> bool:
    if clouds.metric in (CITYBLOCK, HAVERSINE):  # BLAS has no bound on these.
        return True
    dimensions = clouds.a.shape[1]
    is_tame = max(np.abs(clouds.a).max(initial=0), np.abs(clouds.b).max(initial=0)) < 2.0**200
    return clouds.metric != COSINE and 0 < dimensions <= _MOST_DIMENSIONS and is_tame
