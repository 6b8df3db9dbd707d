"""Refuse a flow that has no answer for plain reasons, and make every bound of the rest finite."""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds, room
from fastmwbm._core.cost_limit import gainful, under
from fastmwbm._core.errors import InvalidEntryError, unbounded
from fastmwbm._core.forest import Forest, summed_up
from fastmwbm._core.graph import Graph, edges_of, entries_of, is_invalid, subgraph
from fastmwbm._core.model import Model, Solution, Solver

from ..witnesses import Edges, check_plainly

# The maxima of a side may add up to this, which leaves the engine room for its sums.
MOST_AMOUNT = 2**60
_TOO_LARGE = "the bounds are too large: those of a side may add up to 2**60"


def check_flow(model: Model, inner: Solver) -> Solution:
    """The engine for flows trusts its entries, and needs a finite optimum."""
    check_valid(model.weights, model.question.maximize)
    if model.bounds.most_of_a_pair() == UNBOUNDED and not model.seats:  # The aims check those.
        _check_bounded(model)
    if not model.bounds.most_of_a_pair():
        edges = edges_of(model.weights)
        model = model._replace(weights=edges.where(np.zeros(len(edges.data), bool)))
    return inner(model)


def check_minima(least: np.ndarray) -> None:
    """For all the nodes of a network, whose surpluses must fit in int64."""
    if room(least) > 4 * MOST_AMOUNT:
        raise OverflowError(_TOO_LARGE)


def check_valid(graph: Graph, maximize: bool) -> None:
    best = np.max if maximize else np.min
    if graph.dtype.kind == "f" and is_invalid(best(entries_of(graph), initial=0), maximize):
        raise InvalidEntryError


def _check_bounded(model: Model) -> None:
    """A pair of two vertices with no maximum may not be worth using."""
    rows, cols = model.bounds.row_max == UNBOUNDED, model.bounds.col_max == UNBOUNDED
    if not (rows.any() and cols.any()):
        return
    part = edges_of(subgraph(model.weights, rows, cols))
    if model.bounds.has_lanes():
        part = part.where(model.bounds.between(rows, cols).of_edges(part) == UNBOUNDED)
    limit = model.question.cost_limit
    if model.question.cardinality == "any":
        part = part.where(gainful(part.data, model.sign, -(limit or 0)))
    elif limit is not None:
        part = part.where(under(part.data, limit))
    if len(part.data):
        row, col = part.edge_rows()[0], part.indices[0]
        raise unbounded(np.flatnonzero(rows)[row], np.flatnonzero(cols)[col])


def finite_bounds(model: Model, inner: Solver) -> Solution:
    edges = Edges(model.weights, model.bounds)
    wanted = sum(room(forest.least) for forest in model.forests or ())
    wanted += sum(room(seats.starts[seats.stops == UNBOUNDED]) for seats in model.seats)
    bounds = _finite(edges, model.bounds, wanted)
    check_plainly(edges, bounds)
    if model.forests:
        rows, cols = model.forests
        forests = _finite_groups(rows, bounds.row_max), _finite_groups(cols, bounds.col_max)
        model = model._replace(forests=forests)
    return inner(model._replace(bounds=bounds))


def _finite_groups(forest: Forest, maxima: np.ndarray) -> Forest:
    vertices = np.arange(len(maxima), dtype=np.int64)
    reach = summed_up(forest.above, vertices, maxima)[len(maxima) :]
    most = np.maximum(np.minimum(forest.most, reach + 1), forest.least)
    if room(forest.least) > MOST_AMOUNT:
        raise OverflowError("the bounds are too large: the groups' minima may add up to 2**60")
    return forest._replace(most=most)


def _finite(edges: Edges, bounds: Bounds, wanted: int | float) -> Bounds:
    """Cap each maximum at 1 more than the largest load that an optimum needs, so it never binds.

    `wanted` counts the pairs that groups need, or that a cheap seat may draw.
    """
    sides = bounds.of(0), bounds.of(1)
    # With no endless gain, some optimum has each pair held by a finite maximum or a minimum.
    enough = sum(room(np.where(most == UNBOUNDED, least, most)) for least, most in sides)
    enough += wanted
    if bounds.has_lanes():
        enough += room(np.where(edges.capacity == UNBOUNDED, 0, edges.capacity))
    maxima = []
    for side, (least, most) in enumerate(sides):
        reach = room(sides[1 - side][1])
        if bounds.most_of_a_pair() == UNBOUNDED and reach == np.inf:
            reach = enough
        reach = np.minimum(edges.reach(side), int(min(reach, UNBOUNDED - 1)))
        maxima.append(np.maximum(np.minimum(most, reach + 1), least))
        if room(maxima[-1]) > MOST_AMOUNT:
            raise OverflowError(_TOO_LARGE)
    return bounds._replace(row_max=maxima[0], col_max=maxima[1])
