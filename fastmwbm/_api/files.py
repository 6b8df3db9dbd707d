"""The defaults that a file's content sets, for the command and for `match_frame` alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmwbm._core.graph import has_partners
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import Labels, abridged
from fastmwbm._io.base import Problem, shown


def question_for(
    problem: Problem, labels: Labels, given: dict[str, Any], warn: Callable[[str], None]
) -> dict[str, Any]:
    """The `maximize`, `cardinality` and `cost_limit` that were given, completed from the file."""
    maximize = given.get("maximize")
    maximize = _direction(problem, labels) if maximize is None else maximize
    question = given | {"maximize": maximize}
    if not problem._ranked or maximize or given["cardinality"] is not None:
        return question
    # Someone who chose nothing cannot be placed, which should not stop the others.
    idle = np.flatnonzero(~has_partners(as_graph(problem.weights, False), 0))
    if len(idle) and given["cost_limit"] is None:
        question["cardinality"] = "max"
    if len(idle):
        names = abridged((shown(str(label)) for label in labels.of(0, idle)), len(idle))
        settled_by = labels.setting("cardinality", "max")
        warn(f"{names} chose nothing, and cannot be placed; {settled_by} says so")
    return question


def _direction(problem: Problem, labels: Labels) -> bool:
    if problem.maximize is not None:
        return problem.maximize
    if problem._sign_of_costs:
        raise ValueError(
            f"the numbers are {problem._sign_of_costs}, so less may be better: pass "
            f"{labels.setting('maximize', False)} if it is, or else "
            f"{labels.setting('maximize', True)}"
        )
    return True
