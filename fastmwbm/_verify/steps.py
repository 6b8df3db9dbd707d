"""Check an answer under rules: a proof for each aim, among the answers that are best so far.

An edge's first slack that is not zero must agree with its amount, which is then settled.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import BLOCK, Csr, Graph, check_entries, edges_of, entries_at, has_edges
from fastmwbm._core.prices import net_costs
from fastmwbm._core.rules import Quotas, Rules, Step, in_band, levels_of

from .claims import check_total, forbid, plain, require
from .edges import is_within
from .loads import check_pairs, lanes_at
from .rules import Loads, check_covers, check_order, check_rules, checked_steps
from .slack import PRECISION

_AIMS = {
    "size": "the number of pairs",
    "keep": "the kept pairs",
    "total": "the total",
    "most": "the objective",
    "fewest": "the objective",
}
# Floats are compared in this unit if any is larger, so that no sum overflows.
_LARGE = 2**100


class _Uses(NamedTuple):
    """Uses of edges that have one gain. A kept pair's first use is apart from its others."""

    rows: np.ndarray
    cols: np.ndarray
    entries: np.ndarray
    least: np.ndarray
    most: np.ndarray
    amounts: np.ndarray
    is_kept: np.ndarray

    def at(self, places: np.ndarray) -> "_Uses":
        return _Uses._make(part[places] for part in self)


def check_answer(graph: Graph, found: Assignment, rules: Rules) -> tuple[Quotas, Loads]:
    """All but the proof."""
    check_entries(graph, found._question.maximize)
    check_pairs(found, graph.shape)
    quotas = Quotas(found._bounds, rules.families)
    loads = Loads(quotas, found)
    check_rules(found, rules, quotas, loads)
    check_total(found.weight, _entries_of_pairs(graph, found), np.asarray(found.amounts))
    return quotas, loads


def check_under_rules(graph: Graph, found: Assignment, rules: Rules) -> None:
    quotas, loads = check_answer(graph, found, rules)
    entries = _entries_of_pairs(graph, found)
    require(
        found.method != "milp",
        "the answer keeps every rule, but groups cross, so it comes from milp and has no proof "
        "that it is the best",
    )
    levels = entries[:0]
    if rules.objective != "total":
        values = [np.unique(block[2]) for block in _blocks(graph, found)]
        levels = levels_of(
            np.concatenate([levels, *values]), found._question.maximize, rules.objective
        )
    check_order(found, rules, levels, entries)
    steps = checked_steps(found, quotas)
    bound = check_covers(steps, quotas, loads)
    judge = _Judge(found, quotas, levels, entries)
    for block in _blocks(graph, found):
        bound += judge.inspect(_uses(*block, found, rules), steps)
    judge.conclude()
    has_bound = any(step.aim.kind == "bound" for step in steps)
    require(bound < 0 or not has_bound, "nothing proves that the worst pair cannot be better")


def _allowed(found: Assignment, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> Any:
    limit = found._question.cost_limit
    if found._question.has_prices():
        return net_costs(entries, limit, rows, cols) <= 0
    return np.ones(len(entries), bool) if limit is None else is_within(entries, limit, False)


def _entries_of_pairs(graph: Graph, found: Assignment) -> np.ndarray:
    rows, cols = np.asarray(found.rows, np.int64), np.asarray(found.cols, np.int64)
    failure = "pair ({}, {}) is not an allowed edge"
    forbid(~has_edges(graph, rows, cols), failure, rows, cols)
    entries = entries_at(graph, rows, cols)
    forbid(~_allowed(found, rows, cols, entries), failure, rows, cols)
    return entries


def _blocks(graph: Graph, found: Assignment) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The rows, columns and entries of the allowed edges, some at a time."""
    height = max(
        1, graph.shape[0] if isinstance(graph, Csr) else 16 * BLOCK // max(graph.shape[1], 1)
    )
    for top in range(0, graph.shape[0], height):
        edges = graph if isinstance(graph, Csr) else edges_of(graph[top : top + height])
        rows, cols = edges.edge_rows().astype(np.int64) + top, edges.indices.astype(np.int64)
        allowed = _allowed(found, rows, cols, edges.data)
        yield rows[allowed], cols[allowed], edges.data[allowed]


def _uses(
    rows: np.ndarray, cols: np.ndarray, entries: np.ndarray, found: Assignment, rules: Rules
) -> _Uses:
    width = len(found.col_cover)
    keys = np.append(rows * width + cols, UNBOUNDED)

    def spread(pairs: Any, values: Any) -> np.ndarray:
        wanted = np.asarray(pairs[0], np.int64) * width + np.asarray(pairs[1], np.int64)
        places, by_edge = keys.searchsorted(wanted), np.zeros(len(keys), np.int64)
        by_edge[np.where(keys[places] == wanted, places, -1)] = values
        return by_edge[:-1]

    least, amounts = spread(rules.fixed, 1), spread((found.rows, found.cols), found.amounts)
    most = np.array(
        np.broadcast_to(lanes_at(found._bounds.pair_max, rows, cols), len(rows)), np.int64
    )
    is_kept = spread(rules.keep, 1) > least
    uses = _Uses(rows, cols, entries, least, most, amounts, is_kept)
    later = uses.at(is_kept & (most > 1))
    later = later._replace(
        most=later.most - (later.most < UNBOUNDED),
        amounts=(later.amounts - 1).clip(0),
        is_kept=~later.is_kept,
    )
    most[is_kept], amounts[is_kept] = most[is_kept].clip(max=1), amounts[is_kept].clip(max=1)
    return _Uses._make(map(np.append, uses, later))


class _Judge:
    """Follows edges through the steps. A float total is judged last, when its scale is known."""

    def __init__(
        self, found: Assignment, quotas: Quotas, levels: np.ndarray, entries: np.ndarray
    ) -> None:
        self.found, self.quotas, self.levels = found, quotas, levels
        question = found._question
        self.sign = 1 if question.maximize else -1
        has_floor = question.cardinality == "any" and not question.has_prices()
        self.limit = (question.cost_limit or 0) if has_floor else 0
        offset = plain(found.offset)
        is_limit = offset == self.limit or isinstance(offset, float) and offset == float(self.limit)
        require(is_limit, f"the offset is {offset}, and not {self.limit}")
        ends = np.asarray(found.rows, np.int64), np.asarray(found.cols, np.int64)
        self.values = self._values(entries, *ends)
        self.worst, self.peak, self.best_gain, self.unit = (0.0, -1, -1), 0.0, -np.inf, 1

    def _values(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        question = self.found._question
        return (
            net_costs(entries, question.cost_limit, rows, cols)
            if question.has_prices()
            else entries
        )

    def inspect(self, uses: _Uses, steps: list[Step]) -> int:
        """Returns these edges' part of the bound that a "bound" step proves."""
        free, bound = uses.at(uses.least < uses.most), 0
        for step in steps:
            kind = step.aim.kind
            if kind == "bound":
                bound = self._bound(uses, free, step)
                continue
            if kind == "total" and (self.values.dtype.kind == "f" or isinstance(self.limit, float)):
                self._note_floats(free, step)
                continue
            slacks = self._slacks(free, step)
            is_used, has_room = free.amounts > free.least, free.amounts < free.most
            wrong = (slacks > 0) & is_used | (slacks < 0) & has_room
            # A band settles each of its levels only if unused.
            if step.aim.stop > step.aim.start + 1:
                wrong |= in_band(free.entries, self.levels, step.aim) & is_used
            forbid(
                wrong, f"edge ({{}}, {{}}) disagrees with the covers for {_AIMS[kind]}", *free[:2]
            )
            if slacks.any():
                free = free.at(slacks == 0)
        return bound

    def _slacks(self, uses: _Uses, step: Step) -> np.ndarray:
        kind, covers = step.aim.kind, step.covers
        are_whole = covers.dtype.kind in "iu" or all(x == int(x) for x in covers.tolist())
        require(are_whole, "the proof for integers must be in integers")
        sign, limit = -1 if kind in ("fewest", "bound") else 1, 0
        if kind == "total":
            values = self._values(uses.entries, uses.rows, uses.cols)
            sign, limit = self.sign, self.limit
        elif kind in ("size", "keep"):
            values = uses.is_kept | (kind == "size")
        else:
            values = in_band(uses.entries, self.levels, step.aim)
        largest = _largest(covers) * len(self.quotas.families) + _largest(values) + abs(limit)
        dtype = np.int64 if largest < 2**63 else object
        covers = covers if covers.dtype.kind == "i" else np.array(list(map(int, covers)), object)
        step = step._replace(covers=covers.astype(dtype))
        return self._covering(uses, step) - sign * values.astype(dtype) - limit

    def _covering(self, uses: _Uses, step: Step) -> Any:
        if not len(step.quotas):
            return 0
        return sum(map(step.covers_of, self.quotas.holding(uses.rows, uses.cols)))

    def _bound(self, uses: _Uses, free: _Uses, step: Step) -> int:
        """The greatest sum of minus the slacks, over amounts that only the free uses may change."""
        used = uses.at(uses.amounts > 0)
        slacks = self._slacks(free, step)
        places = np.flatnonzero((slacks < 0) | (free.amounts > 0))
        change = np.where(slacks < 0, free.most, free.least)[places] - free.amounts[places]
        terms = (slacks[places], change), (self._slacks(used, step), used.amounts)
        return -sum(int(np.dot(a.astype(object), b.astype(object))) for a, b in terms)

    def _note_floats(self, uses: _Uses, step: Step) -> None:
        values = self._values(uses.entries, uses.rows, uses.cols)
        peak = max(_largest(step.covers), abs(self.limit))
        require(peak < 2**1100, "the covers are far larger than any entries could need")
        self.unit = _LARGE if max(peak, _largest(self.values)) > 2**1000 else 1
        self.peak = peak / self.unit
        with np.errstate(under="ignore", over="ignore"):
            step = step._replace(covers=(step.covers / self.unit).astype(float))
            gains = self.sign * values.astype(float) / float(self.unit)
            slacks = self._covering(uses, step) - self.limit / self.unit - gains
        errors = np.maximum(
            np.where(uses.amounts > uses.least, slacks, 0),
            np.where(uses.amounts < uses.most, -slacks, 0),
        )
        if len(errors):
            k = errors.argmax()
            self.worst = max(self.worst, (float(errors[k]), int(uses.rows[k]), int(uses.cols[k])))
        self.best_gain = gains.max(initial=self.best_gain, where=uses.amounts < uses.most)

    def conclude(self) -> None:
        """Only the pairs, and edges that are better than them all, can call for large covers."""
        gains = self.sign * self.values.astype(float) / float(self.unit)
        scale = max(float(np.abs(gains).max(initial=0)), abs(self.limit) / self.unit)
        if self.best_gain > gains.max(initial=-np.inf):
            scale = max(scale, abs(float(self.best_gain)))  # Python's floats overflow quietly.
        needed = min(self.peak, 16 * (len(gains) + 16) * scale)
        error, row, col = self.worst
        holds = error <= PRECISION * scale + PRECISION * needed + 4 * 2.0**-1074
        require(holds, f"edge ({row}, {col}) disagrees with the covers for the total")


def _largest(numbers: np.ndarray) -> Any:
    return max(abs(plain(numbers.min(initial=0))), abs(plain(numbers.max(initial=0))))
