"""Bring the graph into the form, and turn it to the side, that suits an engine."""

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.graph import edges_of, entries_at
from fastmwbm._core.model import Model, Solution, Solver, solution_of
from fastmwbm._kernels.adjacency import transpose

from ..signals import ShortageError
from ..small import solve_if_small
from ..witnesses import Edges, check_plainly
from .limits import check_valid


def load(model: Model, inner: Solver) -> Solution:
    graph = model.weights.load()
    if model.is_matching and (small := solve_if_small(graph, model.question)):
        return solution_of(small, entries_at(graph, *small))
    return inner(model._replace(weights=graph))


def no_edges(model: Model, _: Solver) -> Solution:
    check_plainly(Edges(model.weights, model.bounds), model.bounds)
    if model.size or any(forest.least.any() for forest in model.forests or ()):
        raise ShortageError
    none = np.zeros(0, np.int64)
    u, v = (np.zeros(len(model.limits(side)[0])) for side in (0, 1))
    return Solution(none, none, none, edges_of(model.weights).data, u, v, model.floor)


def list_edges(model: Model, inner: Solver) -> Solution:
    check_valid(model.weights, model.question.maximize)
    return inner(model._replace(weights=edges_of(model.weights)))


def swap_sides(model: Model, inner: Solver) -> Solution:
    start = model.start and model.start.transposed()
    old = model.bounds
    pair_max = transpose(old.pair_max) if old.has_lanes() else old.pair_max
    bounds = Bounds(*old.of(1), *old.of(0), pair_max)
    forests = model.forests and model.forests[::-1]
    model = model._replace(forests=forests, seats=model.seats[::-1], start=start)
    try:
        found = inner(model._replace(weights=transpose(model.weights), bounds=bounds))
    except ShortageError as error:
        error.side = 1 - error.side
        raise
    return found.transposed()
