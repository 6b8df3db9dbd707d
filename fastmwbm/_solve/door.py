"""The one way from a `Spec` to its answer."""

from typing import Any

from fastmwbm._core.errors import in_terms_of
from fastmwbm._core.graph import Graph
from fastmwbm._core.spec import Spec

from . import bottleneck
from .masses import solve_transport
from .route import solve_assignment, solve_matching


def answer(spec: Spec) -> Any:
    """A `Matching` if there are no bounds or masses, and otherwise an `Assignment`."""
    source, question, bounds, rules, masses, labels, _, hints = spec
    is_whole = rules or question.has_prices() or bounds and bounds.has_lanes()
    with in_terms_of(labels):
        source = source.load() if is_whole and not isinstance(source, Graph) else source
        if masses:
            return solve_transport(source, masses, hints.report)
        if bounds:
            return solve_assignment(source, question, bounds, hints.report, rules)
        if rules:
            return bottleneck.solve(source, question)
        declined = source if hints.is_declined else None
        return solve_matching(
            source, question, hints.warm_start, hints.report, hints.method, declined
        )
