"""Exact comparisons of entries with a cost limit, in every dtype."""

import math

import numpy as np

from .graph import Csr, Graph, check_entries, csr_of
from .prices import net_costs, within_prices
from .result import Number, Question


def allowed_graph(graph: Graph, question: Question) -> Graph:
    """The edges that are within the question's limit or prices."""
    if question.has_prices():
        return within_prices(graph, question.cost_limit)
    check_entries(graph, question.maximize)
    return within(graph, question.cost_limit)


def is_allowed(
    question: Question, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray
) -> np.ndarray:
    """The same as a mask of some valid entries. Their rows and columns broadcast."""
    if question.has_prices():
        return net_costs(entries, question.cost_limit, rows, cols) <= 0
    if question.cost_limit is not None:
        return under(entries, question.cost_limit)
    return np.isfinite(entries) if entries.dtype.kind == "f" else np.ones(entries.shape, bool)


def within(graph: Graph, limit: Number | None) -> Graph:
    """The edges that cost no more than `limit`."""
    if limit is None:
        return graph
    if isinstance(graph, Csr):
        return graph.where(under(graph.data, limit))
    check_entries(graph, maximize=False)
    allowed = under(graph, limit)
    if allowed.all():
        return graph
    return np.where(allowed, graph, np.inf) if graph.dtype.kind == "f" else csr_of(graph, allowed)


def greatest_cost(limit: Number, dtype: np.dtype, strict: bool) -> Number:
    """The last integer or float64 that is below the limit or, unless `strict`, equal to it."""
    if dtype.kind != "f":
        return math.ceil(limit) - 1 if strict else math.floor(limit)
    near = float(limit)
    return near if near < limit or near == limit and not strict else math.nextafter(near, -math.inf)


def gainful(values: np.ndarray, sign: int, lower: Number) -> np.ndarray:
    """Whether `sign` times each value is above `lower`."""
    return ~under(values, lower) if sign > 0 else under(values, -lower, strict=True)


def under(values: np.ndarray, limit: Number, strict: bool = False) -> np.ndarray:
    """An exact comparison: NumPy would round one side to the other's type."""
    most = greatest_cost(limit, values.dtype, strict)
    if values.dtype.kind in "fO":
        return values <= np.array([most], object if values.dtype == object else float)
    values = values.view(np.uint8) if values.dtype == bool else values
    extent = np.iinfo(values.dtype)
    bound = values.dtype.type(min(max(most, extent.min), extent.max))
    return (values <= bound) & (most >= extent.min)
