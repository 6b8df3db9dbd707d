"""The one way from a `Spec` to its answer. Its normal form alone decides which way that is."""

from functools import partial
from typing import Any

import numpy as np

from fastmwbm._core.errors import InvalidEntryError, in_terms_of
from fastmwbm._core.graph import Graph, check_entries
from fastmwbm._core.model import model_of
from fastmwbm._core.progress import silent
from fastmwbm._core.spec import Spec

from . import route
from .answers import as_assignment, as_matching
from .closed import on_open_vertices
from .normal_form import lifted, matching_in
from .signals import OutOfRangeError, ShortageError
from .small import small_matching
from .small_flow import small_assignment


def answer(spec: Spec) -> Any:
    """A `Matching` if there are no bounds or masses, and otherwise an `Assignment`."""
    try:
        return optimum(spec)
    except (ShortageError, InvalidEntryError, OutOfRangeError) as caught:
        signal = caught  # Raised out here, the caller's error keeps no private one as its context.
    except Exception:
        with in_terms_of(spec.labels):
            raise
    with in_terms_of(spec.labels):
        raise _error_for(spec, signal)


def optimum(spec: Spec) -> Any:
    """As `answer`, but a problem with no answer ends in a `ShortageError`."""
    if spec.rules is None and (matching := matching_in(spec)):
        return lifted(spec, optimum(matching))
    if route.are_few_points(spec):
        return _on_matrix(spec, spec.source.load())
    if route.suits_a_product(spec):
        from .products import from_lower_bounds

        if found := from_lower_bounds(spec, partial(_on_matrix, spec)):
            return found
    if spec.rules is None and spec.bounds and (widened := on_open_vertices(spec, optimum)):
        return widened
    small_way = small_assignment if spec.bounds else small_matching
    if found := small_way(spec):
        return found
    # Sums of the largest floats may overflow. The checks of range see that, so NumPy need not warn.
    with np.errstate(over="ignore", invalid="ignore"):
        return _in_general(spec)


def _on_matrix(spec: Spec, matrix: np.ndarray) -> Any:
    """Solve on a matrix in place of the spec's points."""
    wants_progress = spec.hints.report is not silent  # The small engine reports none.
    hints = spec.hints._replace(is_declined=wants_progress)
    return optimum(spec._replace(source=matrix, hints=hints))


def _in_general(spec: Spec) -> Any:
    """What only some problems need is imported late, which keeps the first answer quick."""
    source = spec.source
    is_in_memory = isinstance(source, Graph)
    if spec.masses:
        from .masses import solve_transport

        return solve_transport(spec)
    if spec.rules is None and (is_in_memory or route.can_price(spec)):
        model = model_of(spec)
        found = route.solve(model)
        return as_assignment(model, found) if spec.bounds else as_matching(model, found)
    if not is_in_memory and route.is_worth_loading(source):
        return optimum(spec._replace(source=source.load()))
    if spec.bounds is None and is_in_memory:
        from .bottleneck import fairest

        return fairest(spec, optimum)
    if spec.rules and spec.bounds:
        from .aims.solve import by_aims

        return by_aims(spec, optimum)
    from .aims.plain import by_plain_proof

    return by_plain_proof(spec, optimum)


def _error_for(spec: Spec, signal: Exception) -> Exception:
    """The error that the caller sees in place of a private one."""
    if isinstance(signal, ShortageError):
        from .aims.shortage import shortage_error

        with np.errstate(over="ignore", invalid="ignore"):
            return shortage_error(spec, signal, optimum)
    if isinstance(spec.source, Graph):
        check_entries(spec.source, spec.question.maximize)
    return ValueError("the matrix changed while it was being solved")
