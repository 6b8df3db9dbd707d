"""The best answer after one small change: a pair that must be used, or a maximum that is lower.

One search finds it where the proof serves. Otherwise the changed problem is solved.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment, loads_of
from fastmwbm._core.bounds import Bounds
from fastmwbm._core.cost_limit import within
from fastmwbm._core.errors import InfeasibleError, Message
from fastmwbm._core.graph import Graph, edges_of, entries_at, has_edges
from fastmwbm._core.labels import Labels
from fastmwbm._core.load_costs import times_paid
from fastmwbm._core.precision import ROUNDING
from fastmwbm._core.prices import within_prices
from fastmwbm._core.result import Number, exact_total
from fastmwbm._core.rules import Rules
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cheapest_paths import cheapest_path, costs_between
from fastmwbm._engines.unlisted_paths import unlisted_on_path

from .. import door
from ..reductions.cardinality import sides_to_fill
from .residual import Residual, few_edges, may_stay_unlisted, residual_of

# Changes to an answer are a line each of rows, columns, and amounts that are added or taken away.
Changes = np.ndarray


def spec_for(graph: Graph, answer: Assignment, objective: str, labels: Labels) -> Spec:
    """The problem that a proved answer solves: its allowed edges, and rules even if it had none."""
    question, rules = answer._question, answer._rules or Rules(objective=objective)
    allowed = (within_prices if question.has_prices() else within)(graph, question.cost_limit)
    return Spec(allowed, question, answer._bounds, rules, labels=labels)


@np.errstate(over="ignore", invalid="ignore")
def changes_for_pair(spec: Spec, answer: Assignment, row: int, col: int) -> Changes:
    """To the nearest of the best answers that use the pair."""
    assert spec.rules is not None
    pair = np.array([[row], [col]], np.int64)
    if not has_edges(spec.source, *pair).all():
        where = "" if spec.question.cost_limit is None else " within the cost limit"
        message = f"{spec.labels.pair(row, col)!r} is not an allowed pair{where}"
        raise InfeasibleError(Message(lambda _: message), *pair)
    if ((answer.rows == row) & (answer.cols == col)).any():
        return np.zeros((3, 0), np.int64)
    residual = _residual_for(spec, answer, pair)
    if residual and (changes := _cycle_through(residual, row, col)) is not None:
        return changes
    # If the rules bar the pair, this says which.
    fixed = np.append(spec.rules.fixed, pair, axis=1)
    return _solved_again(spec._replace(rules=spec.rules._replace(fixed=fixed)), answer)


def _residual_for(spec: Spec, answer: Assignment, pair: np.ndarray) -> Residual | None:
    """One that has the best cycle through the pair. Of a matrix, it lists little else."""
    if not may_stay_unlisted(spec):
        return residual_of(spec, answer, edges_of(spec.source))
    residual = residual_of(spec, answer, few_edges(spec, answer, pair))
    if residual is None:
        return None
    first = _move_of(residual, *pair[:, 0])
    tail, head = residual.moves.ends[first : first + 2].tolist()
    on_path = unlisted_on_path(residual.moves, residual.unlisted(), head, tail)
    return residual_of(spec, answer, few_edges(spec, answer, np.hstack([pair, on_path])))


def _move_of(residual: Residual, row: int, col: int) -> int:
    arcs = residual.arcs
    return 2 * int(((arcs.rows == row) & (arcs.cols == col) & ~arcs.is_second).argmax())


def _cycle_through(residual: Residual, row: int, col: int) -> Changes | None:
    arcs, moves = residual.arcs, residual.moves
    first = _move_of(residual, row, col)
    tail, head = moves.ends[first : first + 2].tolist()
    if not moves.is_open[first] or (path := cheapest_path(moves, head, tail)) is None:
        return None
    cycle = [first, *path]
    costs = residual.costs_of(np.array(cycle, np.int64)).sum(axis=0, keepdims=True)
    must_fill = residual.spec.question.cardinality == "full"
    if not residual.is_decisive(costs)[0] or must_fill and residual.lost_pairs(costs)[0]:
        return None
    places, is_taken = np.divmod([move for move in cycle if move < 2 * len(arcs.rows)], 2)
    return np.array([arcs.rows[places], arcs.cols[places], 1 - 2 * is_taken], np.int64)


def _solved_again(spec: Spec, answer: Assignment) -> Changes:
    former = np.array([answer.rows, answer.cols, answer.amounts], np.int64)
    assert spec.rules is not None
    rules = spec.rules._replace(former=former, tickets=None)
    found = door.answer(spec._replace(rules=rules))
    uses = np.array([found.rows, found.cols, found.amounts], np.int64)
    both = np.append(uses, former * [[1], [1], [-1]], axis=1)
    pairs, places = np.unique(both[:2], axis=1, return_inverse=True)
    amounts = np.zeros(pairs.shape[1], np.int64)
    np.add.at(amounts, places.ravel(), both[2])
    return np.vstack([pairs, amounts])[:, amounts != 0]


def loads_after(answer: Assignment, changes: Changes, side: int) -> np.ndarray:
    loads = answer.col_loads if side else answer.row_loads
    return loads + loads_of(changes[side], changes[2], len(loads))


def loss_of(spec: Spec, answer: Assignment, changes: Changes) -> Number:
    """By how much the total gain falls. A difference that is only rounding is none."""
    rows, cols, amounts = changes
    limit = spec.question.cost_limit
    terms = [(entries_at(spec.source, rows, cols).tolist(), -1 if spec.question.maximize else 1)]
    if spec.question.has_prices():
        terms += [(limit.rows[rows].tolist(), -1), (limit.cols[cols].tolist(), -1)]
    elif limit and spec.question.cardinality == "any":
        terms.append(([limit] * len(rows), -1))
    uses: Counter[Number] = Counter()
    for values, sign in terms:
        for value, amount in zip(values, amounts.tolist(), strict=True):
            uses[value] += sign * amount
    uses.update(_load_costs_paid(spec, answer, changes))
    if spec.is_integral():
        return sum(value * count for value, count in uses.items())
    loss = exact_total(list(uses), list(uses.values()))
    largest = max((abs(value) for value, count in uses.items() if count), default=0)
    return 0.0 if abs(loss) <= ROUNDING * largest else loss


def _load_costs_paid(spec: Spec, answer: Assignment, changes: Changes) -> Counter[Number]:
    """How much more often each cost is paid."""
    assert spec.rules is not None
    paid: Counter[Number] = Counter()
    for side, table in enumerate(spec.rules.load_costs):
        if table is None:
            continue
        before = answer.col_loads if side else answer.row_loads
        more = times_paid(table, loads_after(answer, changes, side)) - times_paid(table, before)
        for cost, count in zip(table[more != 0].tolist(), more[more != 0].tolist(), strict=True):
            paid[cost] += count
    return paid


@np.errstate(over="ignore", invalid="ignore")
def values_of_room(spec: Spec, answer: Assignment) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the loss when its maximum is one lower."""
    residual = residual_of(spec, answer, edges_of(spec.source))
    full = []
    for side, loads in enumerate((answer.row_loads, answer.col_loads)):
        least, most = _certain_bounds(spec).of(side)
        full.append(np.flatnonzero((loads == most) & (least < most)))
    costs: Any = _cycles_around(residual, full) if residual else [None, None]
    rows, cols = (_values(spec, answer, residual, side, full[side], costs[side]) for side in (0, 1))
    return rows, cols


def _certain_bounds(spec: Spec) -> Bounds:
    """An optional vertex can give up any seat, if need be by closing."""
    assert spec.bounds is not None and spec.rules is not None
    return spec.bounds.without_minima(spec.rules.optional)


def _values(
    spec: Spec, answer: Assignment, residual: Residual | None, side: int, vertices: np.ndarray,
    costs: Any,
) -> np.ndarray:  # fmt: skip
    """`vertices` are those at their maximum, and `costs` are those of their cycles."""
    assert spec.bounds is not None
    least, most = _certain_bounds(spec).of(side)
    values: Any = np.where(least == most, math.inf, 0.0)
    # Under "full", the side with no more room than the other may lose a pair, and must.
    lost = int(side in sides_to_fill(spec.bounds)) if spec.question.cardinality == "full" else None
    if residual:
        is_barred = np.isnan(costs[:, 0]) | (lost is not None) & (
            residual.lost_pairs(costs) != lost
        )
        values[vertices] = np.where(is_barred, math.inf, residual.loss(costs))
        vertices = vertices[~residual.is_decisive(costs)]
    for vertex in vertices.tolist():
        bounds = _with_a_seat_less(spec.bounds, side, vertex)
        try:
            loss = loss_of(spec, answer, _solved_again(spec._replace(bounds=bounds), answer))
        except InfeasibleError:
            loss = math.inf
        values = values if float(loss) == loss else values.astype(object)
        values[vertex] = loss
    return values


def _with_a_seat_less(bounds: Bounds, side: int, vertex: int) -> Bounds:
    least, most = (bound.copy() for bound in bounds.of(side))
    most[vertex] -= 1
    if most[vertex] < least[vertex]:  # It is optional, and must close.
        least[vertex] = most[vertex] = 0
    if side:
        return bounds._replace(col_min=least, col_max=most)
    return bounds._replace(row_min=least, row_max=most)


def _cycles_around(residual: Residual, vertices: list[np.ndarray]) -> list[np.ndarray]:
    """For each side, the costs of taking a unit from each of these vertices, or NaN."""
    pairs, closing = [], []
    for side, tree in enumerate(residual.trees):
        numbers = vertices[side] + residual.first_vertex(side)
        nodes = residual.node(side, numbers)
        pairs.append(np.array([residual.node(side, tree.above[numbers]), nodes], np.int64))
        closing.append(residual.costs_of(residual.lowering[nodes]))
    paths = costs_between(residual.moves, len(residual.steps), pairs)
    return [move + path for move, path in zip(closing, paths, strict=True)]
