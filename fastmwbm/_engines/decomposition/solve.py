"""The two ways in. Each tries the dense path on a matrix, and otherwise lists the gaining edges."""

import numpy as np

from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.progress import Report, silent
from fastmwbm._core.result import Matching, Question

from .dense import driver
from .gains import gains_of, matching_of
from .long_step import run_long_steps
from .rounds import run_rounds


def by_long_steps(graph: Graph, question: Question, report: Report = silent) -> Matching:
    if not isinstance(graph, Csr) and (found := driver.long_steps(graph, question, report)):
        return found
    edges, gains = gains_of(graph, question)
    return matching_of(edges, question, *run_long_steps(gains, report))


def with_record(
    graph: Graph, step: str, backend: str, max_rounds: int
) -> tuple[Matching, np.ndarray]:
    """The record has rows of h, |mm(G_h)| and l_i."""
    if backend == "auto" and not isinstance(graph, Csr):
        found = driver.recorded_steps(graph, step, max_rounds)
        if found:
            return found
    edges, gains = gains_of(graph, Question())
    row_mate, cover, record = run_rounds(gains, step, backend, max_rounds)
    return matching_of(edges, Question(), row_mate, cover), record
