"""Solve a transport problem in whole units, and give the answer in the caller's masses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.errors import no_plan
from fastmwbm._core.graph import Graph
from fastmwbm._core.masses import Masses
from fastmwbm._core.model import Model, Solution, model_of
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Question

from .answers import as_assignment, with_public_errors
from .route import solve
from .signals import ShortageError

# Where forbidden pairs cut the problem in parts, each part's masses may agree only to rounding. So
# loads may then be off by the total, shifted right by this.
_LEEWAY_BITS = 51


def solve_transport(graph: Graph, masses: Masses, report: Report) -> Assignment:
    question = Question(False, "full" if masses.size is None else "sized")
    bounds = _bounds_of(masses.units, masses, graph.shape[0])
    model = model_of(graph, question, bounds, report)
    model = model._replace(bounds=bounds, is_matching=False, size=masses.size)
    found = with_public_errors(lambda: _solved(model, masses), model, has_bounds=True)
    given = _bounds_of(masses.given, masses, graph.shape[0])
    plan = as_assignment(model, found, given, masses.unit)
    return replace(plan, _mass=masses.mass)


def _bounds_of(amounts: np.ndarray, masses: Masses, n_rows: int) -> Bounds:
    least = amounts if masses.size is None else np.zeros_like(amounts)
    return Bounds(least[:n_rows], amounts[:n_rows], least[n_rows:], amounts[n_rows:], UNBOUNDED)


def _solved(model: Model, masses: Masses) -> Solution:
    try:
        return solve(model)
    except ShortageError as error:
        shortage = error
    bounds = model.bounds
    leeway = 0 if isinstance(masses.unit, int) else int(bounds.row_max.sum()) >> _LEEWAY_BITS
    if shortage.needed - shortage.possible <= leeway:
        with suppress(ShortageError):
            return solve(_loosened(model, leeway))
    needed, possible = (units * masses.unit for units in (shortage.needed, shortage.possible))
    raise no_plan(shortage.side, shortage.blamed, shortage.partners, needed, possible)


def _loosened(model: Model, leeway: int) -> Model:
    bounds = model.bounds
    if model.size is not None:
        return model._replace(size=max(model.size - leeway, 0))
    row_min, col_min = (bounds.row_min - leeway).clip(0), (bounds.col_min - leeway).clip(0)
    return model.asking("any")._replace(bounds=bounds._replace(row_min=row_min, col_min=col_min))
