"""The ways in which an answer can change, as a residual network with its proof's slacks for costs.

A cycle costs what each aim loses by it, and no arc costs less than nothing in the order of the
aims. So the best answer that differs by one unit on some arc is one search away.
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import room
from fastmwbm._core.forest import passed_down
from fastmwbm._core.graph import Csr, edges_of
from fastmwbm._core.model import Model, Solution
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT, MAX_DUAL_RATIO, ROUNDING
from fastmwbm._core.rules import Aim, Quotas, Step, in_band, levels_of
from fastmwbm._engines.cheapest_paths import SETTLED, Moves, Paths, linked, search

from ..reductions.precision import has_plain_slacks, tie_of
from ..aims.network import Arcs, Tree, arcs_of, moves_of, network_of
from ..aims.objectives import total_of

# The most costs that all the arcs may have together, which is 2 GB.
_MOST_COSTS = 1 << 28
# After the aims' costs come the number of pairs that change, the loss of gain, and its magnitude.
_LOSS, _MAGNITUDE = -2, -1


class Residual(NamedTuple):
    """The nodes are the rows' tree, the columns', and the root. Arcs for edges come first."""

    model: Model
    arcs: Arcs
    trees: tuple[Tree, Tree]
    steps: list[Step]
    moves: Moves
    horizon: float  # Along a cycle whose gains are larger than this, rounding may matter.

    def node(self, side: int, number: Any) -> Any:
        """From its number in a tree."""
        root = len(self.moves.first) - 1
        nodes = number + side * len(self.trees[0].above)
        return np.where(number == len(self.trees[side].above), root, nodes)

    def costs_of(self, moves: np.ndarray) -> np.ndarray:
        """A line for each move."""
        factors = np.where(moves[:, None] & 1, self.moves.backwards, 1.0)
        return factors * self.moves.costs[:, moves >> 1].T

    def cycles(self, paths: Paths, source: int, moves: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The costs of each move with the best path from the source to its end, or NaN."""
        is_wanted = np.zeros(len(paths.slot), bool)
        is_wanted[ends] = True
        search(self.moves, paths, source, is_wanted, len(ends))
        costs = paths.costs[ends] + self.costs_of(moves)
        return np.where((paths.slot[ends] == SETTLED)[:, None], costs, np.nan)

    def lost_pairs(self, costs: np.ndarray) -> np.ndarray:
        return costs[:, 0] if self.steps[0].aim.kind == "size" else np.zeros(len(costs))

    def loss(self, costs: np.ndarray) -> np.ndarray:
        """Of the total gain."""
        is_rounding = np.abs(costs[:, _LOSS]) <= ROUNDING * costs[:, _MAGNITUDE]
        return np.where(is_rounding, 0.0, costs[:, _LOSS])

    def is_decisive(self, costs: np.ndarray) -> np.ndarray:
        """Whether these cycles are exact, and do not move a bottleneck, which no cost can price."""
        is_exact = ~(costs[:, _MAGNITUDE] >= self.horizon)
        if self.model.rules and self.model.rules.objective == "bottleneck":
            return is_exact & ~(np.abs(costs[:, : len(self.steps) - 1]) > 0).any(axis=1)
        return is_exact


def residual_of(model: Model, answer: Assignment) -> Residual | None:
    """None if the answer's proof does not serve, so that only a new solve can tell."""
    assert model.rules is not None
    edges = edges_of(model.weights)
    steps = _steps_of(model, answer)
    if not steps or len(edges.data) * len(steps) > _MOST_COSTS:
        return None
    quotas = Quotas(model.bounds, model.rules.families)
    arcs, trees = network_of(quotas, arcs_of(edges, model.bounds, model.rules))
    values, sign, floor = total_of(model, arcs, slice(None)).net()
    amounts = _amounts_of(edges, arcs, answer)
    used = np.flatnonzero(amounts + arcs.fixed)
    tie = _tie(model._replace(floor=floor), steps[-1], values[used])
    if tie is None:
        return None
    count = len(amounts)
    firsts = count, count + len(trees[0].above), count + len(trees[0].above) + len(trees[1].above)
    costs = np.zeros((len(steps) + 3, firsts[2]))
    costs[_LOSS, :count] = floor - sign * values.astype(float)
    costs[_MAGNITUDE, :count] = np.abs(costs[_LOSS, :count]) + abs(floor)
    costs[len(steps), :count] = 1
    for line, step, loss in zip(costs, steps, _losses(model, arcs, steps), strict=False):
        line[:count] = costs[_LOSS, :count] + _offset(answer) if loss is None else loss
        for tree, first in zip(trees, firsts, strict=False):
            covers = step.covers_of(tree.quotas).astype(float)
            line[first : first + len(covers)] = -covers
            line[:count] += passed_down(tree.above, covers)[tree.ends]
        if loss is None and tie:
            line[np.abs(line) <= tie] = 0
    backwards = np.array([-1.0] * len(steps) + [1.0, -1.0, 1.0], float)
    moves = linked(*moves_of(arcs, trees, amounts), costs, backwards, len(steps) + 1)
    sizes = costs[_MAGNITUDE, :count]
    least = sizes.min(initial=np.inf, where=sizes > 0) if not model.integral else 0.0
    horizon = EXACT if model.integral else max(DIGITS_AT_RISK, MAX_DUAL_RATIO * float(least))
    return Residual(model, arcs, trees, steps, moves, horizon)


def _offset(answer: Assignment) -> float:
    """What a proof with no rules leaves out of its covers, for a given number of pairs."""
    question = answer._question
    if answer._rules or question.cardinality == "any":
        return 0.0
    return float(answer.offset if question.maximize else -answer.offset)


def _steps_of(model: Model, answer: Assignment) -> list[Step]:
    """The steps of the proof, if each has a single aim."""
    assert model.rules is not None
    if answer._rules:
        steps = [step for step in answer._steps if step.aim.kind != "bound"]
        has_bands = any(step.aim.stop > step.aim.start + 1 for step in steps)
        return [] if has_bands and model.rules.objective != "bottleneck" else steps
    if model.rules.objective != "total":
        return []
    vertices = np.arange(sum(model.shape), dtype=np.int64)
    total = Step(Aim("total"), vertices, np.append(answer.row_cover, answer.col_cover))
    if model.question.cardinality == "any":
        limit = 0 if model.question.has_prices() else model.question.cost_limit or 0
        return [total] if answer.offset == limit else []
    by_rows = room(model.bounds.row_max) <= room(model.bounds.col_max)
    cut = np.concatenate(answer._cut) if answer._cut else (vertices < model.shape[0]) == by_rows
    return [Step(Aim("size"), vertices, cut.astype(np.int64)), total]


def _tie(model: Model, step: Step, values: np.ndarray) -> float | None:
    """The slack that is only rounding, or None if the covers are too large for float64."""
    none = np.zeros(0, np.int64)
    found = Solution(none, none, none, values, step.covers, none, model.floor)
    return tie_of(model, found) if has_plain_slacks(model, found) else None


def _losses(model: Model, arcs: Arcs, steps: list[Step]) -> Any:
    """For each step, minus the arcs' gains. That of the total is None."""
    assert model.rules is not None
    objective = model.rules.objective
    levels = levels_of(
        arcs.entries[: 0 if objective == "total" else None], model.sign > 0, objective
    )
    for aim, _, _ in steps:
        if aim.kind in ("most", "fewest"):
            yield in_band(arcs.entries, levels, aim) * (-1.0 if aim.kind == "most" else 1.0)
        else:
            yield None if aim.kind == "total" else -1.0 * (arcs.is_kept | (aim.kind == "size"))


def _amounts_of(edges: Csr, arcs: Arcs, answer: Assignment) -> np.ndarray:
    """Beyond any fixed use. A kept pair's first arc fills first."""
    by_edge = np.zeros(len(edges.data), np.int64)
    by_edge[edges.edges_at(answer.rows, answer.cols)] = answer.amounts
    return (by_edge[arcs.edges] - arcs.fixed - arcs.is_second).clip(0, arcs.room)
