"""The ways in which an answer can change, as a residual network with its proof's slacks for costs.

A cycle costs what each aim loses by it, and no arc costs less than nothing in the order of the
aims. So the best answer that differs by one unit on some arc is one search away.
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.forest import passed_down
from fastmwbm._core.graph import BLOCK, Csr, entries_at, has_edges
from fastmwbm._core.inputs.chunked import tiles
from fastmwbm._core.model import Solution, model_of
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT, MAX_DUAL_RATIO, ROUNDING
from fastmwbm._core.rules import Aim, Quotas, Step, in_band
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cheapest_paths import Moves, linked
from fastmwbm._engines.unlisted_paths import Unlisted

from ..aims.network import (
    Arcs,
    Tree,
    amounts_of,
    arcs_of,
    distinct,
    is_program,
    moves_of,
    network_of,
)
from ..aims.objectives import total_of
from ..reductions.cardinality import sides_to_fill
from ..reductions.slacks import has_plain_slacks, tie_of
from .bends import bends_of

# The most costs that all the arcs may have together, which is 2 GB.
_MOST_COSTS = 1 << 28
# The most values that a ranked proof may skip, each of which needs a cost of its own.
_MOST_SKIPPED = 32
# After the aims' costs come the number of pairs that change, the loss of gain, and its magnitude.
_LOSS, _MAGNITUDE = -2, -1


class Residual(NamedTuple):
    """The nodes are the rows' tree, the columns', and the root. Arcs for edges come first."""

    spec: Spec
    arcs: Arcs
    trees: tuple[Tree, Tree]
    steps: list[Step]
    moves: Moves
    tie: float  # the largest slack that is only rounding
    offset: float  # what the total's covers leave out of each edge's slack
    lowering: np.ndarray  # by node: the move that takes a unit off its load

    def node(self, side: int, number: Any) -> Any:
        """From its number in a tree."""
        root = len(self.moves.starts) - 1
        nodes = number + side * len(self.trees[0].above)
        return np.where(number == len(self.trees[side].above), root, nodes)

    def first_vertex(self, side: int) -> int:
        """The number in its tree of a side's vertex 0."""
        n_rows, n_cols = self.spec.source.shape
        quotas = self.trees[side].quotas
        return int((quotas == side * n_rows).argmax()) if (n_rows, n_cols)[side] else 0

    def costs_of(self, moves: np.ndarray) -> np.ndarray:
        """A line for each move."""
        factors = np.where(moves[:, None] & 1, self.moves.backwards, 1.0)
        return factors * self.moves.costs[moves >> 1]

    def unlisted(self) -> Unlisted:
        """The arcs of the entries that were left out."""
        source, question = self.spec.source, self.spec.question
        parts = []
        for side, tree in enumerate(self.trees):
            vertices = slice(first := self.first_vertex(side), first + source.shape[side])
            covers = (step.covers_of(tree.quotas).astype(float) for step in self.steps)
            lines = [passed_down(tree.above, line)[vertices] for line in covers]
            parts.append(np.array([*lines, np.zeros(source.shape[side])], float))
        kinds = [step.aim.kind for step in self.steps]
        constants = {"size": -1.0, "total": question.floor + self.offset}
        parts[0] += np.array([*(constants.get(kind, 0.0) for kind in kinds), 1.0], float)[:, None]
        first_row, first_col = (int(self.node(side, self.first_vertex(side))) for side in (0, 1))
        key, sign = kinds.index("total"), -float(question.sign)
        return Unlisted(
            source, first_row, first_col, parts[0], parts[1], key, sign, float(self.tie)
        )

    def lost_pairs(self, costs: np.ndarray) -> np.ndarray:
        return costs[:, 0] if self.steps[0].aim.kind == "size" else np.zeros(len(costs))

    def loss(self, costs: np.ndarray) -> np.ndarray:
        """Of the total gain."""
        is_rounding = np.abs(costs[:, _LOSS]) <= ROUNDING * costs[:, _MAGNITUDE]
        return np.where(is_rounding, 0.0, costs[:, _LOSS])

    def is_decisive(self, costs: np.ndarray) -> np.ndarray:
        """Whether these cycles are exact, and do not move a bottleneck, which no cost can price."""
        is_exact = ~(costs[:, _MAGNITUDE] >= DIGITS_AT_RISK)
        if not is_exact.all():
            is_exact |= costs[:, _MAGNITUDE] < self._horizon()
        if self.spec.rules and self.spec.rules.objective == "bottleneck":
            return is_exact & ~(np.abs(costs[:, : len(self.steps) - 1]) > 0).any(axis=1)
        return is_exact

    def _horizon(self) -> float:
        """Along a cycle whose gains are larger than this, rounding may matter."""
        source, question = self.spec.source, self.spec.question
        if self.spec.is_integral():
            return EXACT
        least = _least_positive(self.moves.costs[:, _MAGNITUDE])
        for tile in tiles(source, BLOCK) if may_stay_unlisted(self.spec) else ():
            losses = question.floor - question.sign * source[tile].astype(float)
            least = min(least, _least_positive(np.abs(losses) + abs(question.floor)))
        return MAX_DUAL_RATIO * least


def _least_positive(sizes: np.ndarray) -> float:
    return float(sizes.min(initial=np.inf, where=sizes > 0))


def may_stay_unlisted(spec: Spec) -> bool:
    """Whether the costs of an unused pair follow from its entry, its row and its column."""
    assert spec.rules is not None and spec.bounds is not None
    if isinstance(spec.source, Csr) or spec.bounds.has_lanes() or spec.question.has_prices():
        return False
    has_shares = any(family.per_partner for family in spec.rules.families)
    return spec.rules.objective == "total" and not has_shares


def few_edges(spec: Spec, answer: Assignment, pairs: np.ndarray) -> Csr:
    """Of a matrix: these pairs, the answer's, and those that a rule names."""
    assert spec.rules is not None
    n_rows, n_cols = spec.source.shape
    rows, cols = np.hstack([pairs, [answer.rows, answer.cols], spec.rules.keep[:2]])
    rows, cols = np.divmod(distinct(rows * n_cols + cols), n_cols)
    indptr = rows.searchsorted(np.arange(n_rows + 1, dtype=np.int64)).astype(np.int32)
    entries = entries_at(spec.source, rows, cols)
    edges = Csr(indptr, cols.astype(np.int32), entries, (n_rows, n_cols))
    return edges.where(has_edges(spec.source, rows, cols))


def residual_of(spec: Spec, answer: Assignment, edges: Csr) -> Residual | None:
    """None if the answer's proof does not serve, so that only a new solve can tell."""
    assert spec.rules is not None
    steps = _steps_of(spec, answer, edges.data)
    if not steps or len(edges.data) * len(steps) > _MOST_COSTS:
        return None
    quotas = Quotas(answer._bounds, spec.rules.families)
    arcs, trees = network_of(quotas, arcs_of(edges, answer._bounds, spec.rules))
    values, sign, floor = total_of(spec.question, arcs, slice(None)).net()
    amounts = amounts_of(edges, arcs, (answer.rows, answer.cols, answer.amounts))
    used = np.flatnonzero(amounts + arcs.fixed)
    bends = bends_of(spec.rules, answer, trees)
    tie = _tie(spec, floor, steps[-1], np.append(values[used], bends.paid))
    if tie is None:
        return None
    losses = floor - sign * values.astype(float)
    count, n_nodes = len(amounts), sum(len(tree.above) for tree in trees)
    bent = count + bends.nodes
    # A bent node's own arc only raises its load. One more arc, at another cost, only lowers it.
    n_lines = count + n_nodes + len(bent)
    lowering = np.arange(count, count + n_nodes, dtype=np.int64)
    lowering[bends.nodes] = np.arange(count + n_nodes, n_lines, dtype=np.int64)
    lines = np.array([bent, lowering[bends.nodes]], np.int64)
    costs = np.zeros((n_lines, len(steps) + 3))
    for k, step in enumerate(steps):
        if step.aim.kind == "total":
            slacks = _slacks(trees, step, losses + _offset(answer))
        else:
            slacks = _slacks(trees, step, _loss(arcs, step.aim, spec.question.maximize))
        costs[:, k] = np.append(slacks, slacks[bent])
        costs[lines, k] += bends.costs.get(step.aim.kind, 0)
        if step.aim.kind == "total":
            costs[np.abs(costs[:, k]) <= tie, k] = 0
    costs[:count, len(steps)] = 1
    costs[:count, _LOSS] = losses
    costs[:count, _MAGNITUDE] = np.abs(losses) + abs(floor)
    costs[lines, _LOSS] = bends.costs["total"]
    costs[lines, _MAGNITUDE] = np.abs(bends.costs["total"])
    backwards = np.array([-1.0] * len(steps) + [1.0, -1.0, 1.0], float)
    ends, is_open = _split(moves_of(arcs, trees, amounts), bent)
    moves = linked(ends, is_open, costs, backwards, len(steps) + 1)
    return Residual(spec, arcs, trees, steps, moves, tie, _offset(answer), 2 * lowering + 1)


def _split(moves: tuple[np.ndarray, ...], arcs: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the moves that take from these arcs to new arcs, which come last."""
    if not len(arcs):
        return moves
    ends, is_open = (part.reshape(-1, 2) for part in moves)
    takings = is_open[arcs] & [False, True]
    is_open[arcs, 1] = False
    return np.append(ends, ends[arcs]), np.append(is_open, takings)


def _slacks(trees: tuple[Tree, Tree], step: Step, losses: np.ndarray) -> np.ndarray:
    """Of the edges' arcs, whose losses it overwrites, and then of the trees'."""
    covers = [step.covers_of(tree.quotas).astype(float) for tree in trees]
    for tree, of_nodes in zip(trees, covers, strict=True):
        losses += passed_down(tree.above, of_nodes)[tree.ends]
    return np.concatenate([losses, -covers[0], -covers[1]])


def _offset(answer: Assignment) -> float:
    """What a proof with no rules leaves out of its covers, for a given number of pairs."""
    question = answer._question
    if answer._rules or question.cardinality == "any":
        return 0.0
    return float(answer.offset if question.maximize else -answer.offset)


def _steps_of(spec: Spec, answer: Assignment, entries: np.ndarray) -> list[Step]:
    """The steps of the proof, if each has a single aim."""
    assert spec.rules is not None
    question, objective = spec.question, spec.rules.objective
    if is_program(answer._bounds, spec.rules):
        return []
    if objective == "bottleneck" and not len(answer.rows):
        return []
    if objective in ("greedy", "generous"):
        return _value_by_value(answer._steps, entries, objective, question.maximize)
    if answer._rules:
        return [step for step in answer._steps if step.aim.kind != "bound"]
    n_rows = len(answer.row_cover)
    covers = np.append(answer.row_cover, answer.col_cover)
    vertices = np.arange(len(covers), dtype=np.int64)
    steps = [Step(Aim("total"), vertices, covers)]
    if objective == "bottleneck":
        steps.insert(0, _uncovered("within", answer.bottleneck))
    if question.cardinality == "any":
        limit = 0 if question.has_prices() else question.cost_limit or 0
        return steps if answer.offset == limit else []
    by_rows = sides_to_fill(answer._bounds) != [1]
    cut = np.concatenate(answer._cut) if answer._cut else (vertices < n_rows) == by_rows
    return [Step(Aim("size"), vertices, cut.astype(np.int64)), *steps]


def _value_by_value(
    steps: tuple[Step, ...], entries: np.ndarray, objective: str, maximize: bool
) -> list[Step]:
    """A ranked proof, with a step for each value that it skips. None may have a wider band."""
    kind = "most" if objective == "greedy" else "fewest"
    by_value = {step.aim.low: step for step in steps if step.aim.kind == kind}
    values = np.unique(entries)
    has_bands = any(step.aim.low != step.aim.high for step in by_value.values())
    if has_bands or len(values) > len(by_value) + _MOST_SKIPPED:
        return []
    by_value = {value: _uncovered(kind, value) for value in values.tolist()} | by_value
    order = sorted(by_value, reverse=maximize == (objective == "greedy"))
    return [step for step in steps if step.aim.kind != kind] + [by_value[value] for value in order]


def _uncovered(kind: str, value: Any) -> Step:
    none = np.zeros(0, np.int64)
    return Step(Aim(kind, value, value), none, none)


def _tie(spec: Spec, floor: Any, step: Step, values: np.ndarray) -> float | None:
    """The slack that is only rounding, or None if the covers are too large for float64."""
    none, ones = np.zeros(0, np.int64), np.ones(len(values), np.int64)
    network = model_of(spec)._replace(floor=floor, integral=spec.is_integral())
    found = Solution(none, none, ones, values, step.covers, none, floor)
    return tie_of(network, found) if has_plain_slacks(network, found) else None


def _loss(arcs: Arcs, aim: Aim, maximize: bool) -> np.ndarray:
    """Minus the arcs' gains, in a step that counts pairs."""
    if aim.kind == "even":
        return np.zeros(len(arcs.rows))
    if aim.kind in ("size", "keep"):
        return -1.0 * (arcs.is_kept | (aim.kind == "size"))
    return in_band(arcs.entries, aim, maximize) * (-1.0 if aim.kind == "most" else 1.0)
