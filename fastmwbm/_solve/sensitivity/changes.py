"""The best answer after one small change: a pair that must be used, or a maximum that is lower.

One search finds it where the proof serves. Otherwise the changed problem is solved.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import room
from fastmwbm._core.errors import InfeasibleError, Message
from fastmwbm._core.graph import Graph, entries_at, has_edges
from fastmwbm._core.labels import Labels
from fastmwbm._core.model import Model, is_integral
from fastmwbm._core.precision import ROUNDING
from fastmwbm._core.progress import silent
from fastmwbm._core.result import Number, exact_total
from fastmwbm._core.rules import Rules
from fastmwbm._engines.cheapest_paths import cheapest_path, new_paths

from ..answers import with_public_errors
from ..route import solve
from ..aims.order import solve_in_order, within_limit
from .residual import Residual, residual_of

# Changes to an answer are a line each of rows, columns, and amounts that are added or taken away.
Changes = np.ndarray


def model_for(graph: Graph, answer: Assignment, objective: str = "total") -> Model:
    """The problem that a proved answer solves, with rules even if it had none."""
    question, rules = answer._question, answer._rules or Rules(objective=objective)
    integral = is_integral(graph.dtype, question)
    model = Model(graph, question, answer._bounds, False, integral, silent, [], rules=rules)
    return within_limit(model)


@np.errstate(over="ignore", invalid="ignore")
def changes_for_pair(model: Model, answer: Assignment, row: int, col: int) -> Changes:
    """To the nearest of the best answers that use the pair."""
    assert model.rules is not None
    pair = np.array([[row], [col]], np.int64)
    if not has_edges(model.weights, *pair).all():
        within = "" if model.question.cost_limit is None else " within the cost limit"

        def wording(labels: Labels) -> str:
            return f"{labels.pair(row, col)!r} is not an allowed pair{within}"

        raise InfeasibleError(Message(wording), *pair)
    if ((answer.rows == row) & (answer.cols == col)).any():
        return np.zeros((3, 0), np.int64)
    residual = residual_of(model, answer)
    if residual and (changes := _cycle_through(residual, row, col)) is not None:
        return changes
    # If the rules bar the pair, this says which.
    fixed = np.append(model.rules.fixed, pair, axis=1)
    return _solved_again(model._replace(rules=model.rules._replace(fixed=fixed)), answer)


def _cycle_through(residual: Residual, row: int, col: int) -> Changes | None:
    arcs, moves = residual.arcs, residual.moves
    first = 2 * int(((arcs.rows == row) & (arcs.cols == col) & ~arcs.is_second).argmax())
    tail, head = moves.ends[first : first + 2].tolist()
    if not moves.is_open[first] or (path := cheapest_path(moves, head, tail)) is None:
        return None
    cycle = [first, *path]
    costs = residual.costs_of(np.array(cycle, np.int64)).sum(axis=0, keepdims=True)
    must_fill = residual.model.question.cardinality == "full"
    if not residual.is_decisive(costs)[0] or must_fill and residual.lost_pairs(costs)[0]:
        return None
    places, is_taken = np.divmod([move for move in cycle if move < 2 * len(arcs.rows)], 2)
    return np.array([arcs.rows[places], arcs.cols[places], 1 - 2 * is_taken], np.int64)


def _solved_again(model: Model, answer: Assignment) -> Changes:
    former = np.array([answer.rows, answer.cols, answer.amounts], np.int64)
    found = with_public_errors(lambda: solve_in_order(model, solve, former), model, True)
    both = np.append(np.stack(found[:3]), former * [[1], [1], [-1]], axis=1)
    pairs, places = np.unique(both[:2], axis=1, return_inverse=True)
    amounts = np.zeros(pairs.shape[1], np.int64)
    np.add.at(amounts, places.ravel(), both[2])
    return np.vstack([pairs, amounts])[:, amounts != 0]


def loss_of(model: Model, changes: Changes) -> Number:
    """By how much the total gain falls. A difference that is only rounding is none."""
    rows, cols, amounts = changes
    limit = model.question.cost_limit
    terms = [(entries_at(model.weights, rows, cols).tolist(), -model.sign)]
    if model.question.has_prices():
        terms += [(limit.rows[rows].tolist(), -1), (limit.cols[cols].tolist(), -1)]
    elif limit and model.question.cardinality == "any":
        terms.append(([limit] * len(rows), -1))
    uses: Counter[Number] = Counter()
    for values, sign in terms:
        for value, amount in zip(values, amounts.tolist(), strict=True):
            uses[value] += sign * amount
    if model.integral:
        return sum(value * count for value, count in uses.items())
    loss = exact_total(list(uses), list(uses.values()))
    largest = max((abs(value) for value, count in uses.items() if count), default=0)
    return 0.0 if abs(loss) <= ROUNDING * largest else loss


@np.errstate(over="ignore", invalid="ignore")
def values_of_room(model: Model, answer: Assignment) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the loss when its maximum is one lower."""
    residual = residual_of(model, answer)
    rows, cols = (_values(model, answer, residual, side) for side in (0, 1))
    return rows, cols


def _values(model: Model, answer: Assignment, residual: Residual | None, side: int) -> np.ndarray:
    (least, most), loads = model.bounds.of(side), (answer.row_loads, answer.col_loads)[side]
    values: Any = np.where(least == most, math.inf, 0.0)
    vertices = np.flatnonzero((loads == most) & (least < most))
    # Under "full", the side with no more room than the other may lose a pair, and must.
    rooms = room(most), room(model.bounds.of(1 - side)[1])
    lost = int(rooms[0] <= rooms[1]) if model.question.cardinality == "full" else None
    if residual:
        costs = _cycles_around(residual, side, vertices)
        is_barred = np.isnan(costs[:, 0]) | (lost is not None) & (
            residual.lost_pairs(costs) != lost
        )
        values[vertices] = np.where(is_barred, math.inf, residual.loss(costs))
        vertices = vertices[~residual.is_decisive(costs)]
    for vertex in vertices.tolist():
        lower = most.copy()
        lower[vertex] -= 1
        bounds = model.bounds._replace(**{("row_max", "col_max")[side]: lower})
        try:
            loss = loss_of(model, _solved_again(model._replace(bounds=bounds), answer))
        except InfeasibleError:
            loss = math.inf
        values = values if float(loss) == loss else values.astype(object)
        values[vertex] = loss
    return values


def _cycles_around(residual: Residual, side: int, vertices: np.ndarray) -> np.ndarray:
    """The costs of taking a unit from each vertex. One search serves all those of a group."""
    tree, paths = residual.trees[side], new_paths(residual.moves, bool(side))
    first = np.flatnonzero(tree.quotas == side * residual.model.shape[0])[:1]
    numbers = vertices + first if len(vertices) else vertices
    nodes, groups = residual.node(side, numbers), residual.node(side, tree.above[numbers])
    moves = 2 * (len(residual.arcs.rows) + nodes) + 1
    costs = np.empty((len(vertices), len(residual.moves.costs)))
    order = np.argsort(groups, kind="stable")
    for members in (
        np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ()
    ):
        costs[members] = residual.cycles(
            paths, int(groups[members[0]]), moves[members], nodes[members]
        )
    return costs
