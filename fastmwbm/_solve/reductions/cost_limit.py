"""A cost limit bars the dearer edges. With "any" it is also what each pair is worth."""

from fastmwbm._core.cost_limit import greatest_cost, within
from fastmwbm._core.graph import entries_at
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import EXACT, MAX_LIMIT_RATIO
from fastmwbm._core.prices import net_graph, within_prices
from fastmwbm._core.result import Number

from .precision import has_its_digits, with_prices_as_peak
from .refinement import in_floats, refined

# A limit beyond this is tried as a huge one first.
_LIKELY_HUGE = 2.0**40


def fold_prices(model: Model, inner: Solver) -> Solution:
    """Take the prices off the costs. If that rounds digits away, refine on the costs themselves."""
    graph, prices = model.weights, model.question.cost_limit
    question = model.question._replace(cost_limit=0)
    found = inner(model._replace(weights=net_graph(graph, prices), question=question))
    found = found._replace(entries=entries_at(graph, found.rows, found.cols))
    if model.integral or has_its_digits(model, with_prices_as_peak(found, prices)):
        return found
    question = question._replace(cost_limit=None)
    model = model._replace(weights=within_prices(graph, prices), question=question)
    return in_floats(model, *refined(model, found, inner, prices))


def apply_limit(model: Model, inner: Solver) -> Solution:
    """Under a huge limit the best has the most pairs, and a proof at the costs' own scale."""
    limit = model.question.cost_limit
    assert limit is not None
    if model.question.cardinality != "any":
        return inner(as_barrier(model))
    priced = inner(as_price(model)) if limit < _LIKELY_HUGE else None
    if priced and not _dwarfs(limit, priced):
        return priced
    largest = inner(as_barrier(model))
    if (priced or _dwarfs(limit, largest)) and -largest.offset < limit:
        return largest
    return priced or inner(as_price(model))


def as_barrier(model: Model) -> Model:
    """The model with no limit, on the edges within it. "any" becomes "max"."""
    cardinality, limit = model.question.cardinality, model.question.cost_limit
    if limit is None:
        return model
    graph = model.weights
    is_useless_at_limit = cardinality == "any" and not model.bounds.has_minima()
    graph = within(graph, greatest_cost(limit, graph.dtype, is_useless_at_limit))
    cardinality = "max" if cardinality == "any" else cardinality
    question = model.question._replace(cardinality=cardinality, cost_limit=None)
    integral = question.is_integral(graph.dtype)
    return model._replace(weights=graph, question=question, integral=integral)


def as_price(model: Model) -> Model:
    """The model with no limit, in which each pair gains the limit less its cost."""
    limit = model.question.cost_limit or 0
    # Dearer edges gain nothing, so a matching need not spend a pass on removing them.
    may_stay = model.is_matching and abs(limit) < _LIKELY_HUGE
    graph = model.weights if may_stay else as_barrier(model).weights
    question = model.question._replace(cost_limit=None)
    return model._replace(weights=graph, question=question, floor=-limit)


def _dwarfs(limit: Number, found: Solution) -> bool:
    """Whether the limit, as the proof's offset, would swallow the digits of the pairs' costs."""
    if found.entries.dtype.kind != "f" and isinstance(limit, int) and limit < EXACT:
        return False
    return limit / MAX_LIMIT_RATIO > (found.sizes().max(initial=0) or 1.0)
