"""Column generation: solve on a pool of edges, and add those that violate the answer's proof."""

import math
from typing import Any, Protocol

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._core.result import Question

from ..reductions.cardinality import least_cut
from ..signals import ShortageError
from ..witnesses import Edges, check_cover, konig_cover
from .pool import Pool
from .prices import Duals, proved


class Problem(Protocol):
    """One that is solved on a pool of its edges."""

    def solve(self) -> Any:
        """The optimum on the pool."""

    def relieve(self, error: ShortageError) -> bool:
        """Add edges that may end a shortage. With none, it is the whole graph's."""

    def improve(self, found: Any) -> bool:
        """Add edges that the proof fails on. With none, it holds for the whole graph."""


def generate(problem: Problem) -> Any:
    while True:
        try:
            found = problem.solve()
        except ShortageError as error:
            if not problem.relieve(error):
                raise
        else:
            if not problem.improve(found):
                return found


class Oracle(Protocol):
    """Finds edges for the pool in a graph that is too large to hold."""

    pool: Pool
    model: Model  # with the question that the pool is asked: see `relaxed`

    def start(self, solve: Solver, warm: Solution | None) -> tuple[Duals, Solution | None]:
        """Gather the first edges. Return the prices that chose them, and a warm start."""

    def add_violated(self, prices: Duals, found: Solution) -> bool:
        """Add some edges that violate the answer's prices. Return whether there are any."""

    def add_uncovered(self, prices: Duals, cut: Cut, attempt: int) -> bool:
        """Add some new edges that the cut misses. Return whether there are any."""

    def show(self, *_: int) -> None:
        """Report progress."""


def relaxed(model: Model, fills: bool = False) -> Model:
    """The model for a pool, which may lack a full matching unless its start `fills` a side."""
    maximize, cardinality, limit, *_ = model.question
    if cardinality == "any":
        return model
    if limit is not None and model.weights.dtype.kind != "f":
        limit = math.floor(limit)  # It allows the same edges, and keeps the proof in integers.
    if model.is_matching and not fills:
        cardinality = "max"
    return model._replace(question=Question(maximize, cardinality, limit))


def solve_on(
    oracle: Oracle, graph: Graph, solve: Solver, start: Solution | None = None
) -> Solution:
    return solve(oracle.model._replace(weights=graph, start=start, report=oracle.show, plan=[]))


class ByCovers:
    """A plain network, whose oracle reads covers. `must_fill` is for a "full" that was relaxed."""

    def __init__(
        self, oracle: Oracle, must_fill: bool, solver: Solver, warm: Solution | None = None
    ) -> None:
        self.oracle, self.solver, self.attempt = oracle, solver, 0
        self.prices, self.warm = oracle.start(solver, warm)
        is_largest = oracle.model.is_matching and oracle.model.question.cardinality == "max"
        self.konig = _enlarge(oracle, self.prices) if is_largest else None
        if must_fill and self.konig:
            check_cover(self.konig)  # It covers the whole graph, so its witness holds there.

    def solve(self) -> Solution:
        oracle, pool = self.oracle, self.oracle.pool
        found = self.warm = solve_on(oracle, pool.graph(), self.solver, self.warm)
        pool.turn += 1
        pool.matched(found)
        self.prices = proved(oracle.model, found)
        if found.cut and oracle.model.is_matching:
            # The answer's own König cover may cover only the pool.
            if self.konig is None or _size(self.konig) > len(found.rows):
                self.konig = _enlarge(oracle, self.prices)
            found = found._replace(cut=self.konig if len(found.rows) < min(pool.shape) else None)
        return found._replace(method="blocks", basis=None)

    def relieve(self, error: ShortageError) -> bool:
        return self._add_missed(_cut_of(self.oracle, error, self.solver))

    def improve(self, found: Solution) -> bool:
        if found.cut and self.oracle.model.is_matching:
            if _size(found.cut) > len(found.rows):
                return True
        elif found.cut and self._add_missed(found.cut):
            return True
        return self.oracle.add_violated(self.prices, found)

    def _add_missed(self, cut: Cut) -> bool:
        """A flow's cut may miss edges of the pool, which are full."""
        pool = self.oracle.pool
        is_missed = ~cut.rows[pool.rows] & ~cut.cols[pool.cols]
        barred = np.stack([pool.rows[is_missed], pool.cols[is_missed]])
        has_grown = self.oracle.add_uncovered(
            self.prices._replace(barred=barred), cut, self.attempt
        )
        self.attempt += has_grown
        return has_grown


def _cut_of(oracle: Oracle, error: ShortageError, solve: Solver) -> Cut:
    """Only an edge that it misses can bring more pairs to those who are short."""
    model = oracle.model._replace(weights=oracle.pool.graph(), plan=[], report=oracle.show)
    if not len(error.blamed):  # It is the number of pairs that falls short.
        return least_cut(model._replace(size=None), solve)
    is_blamed = np.zeros(model.shape[error.side], bool)
    is_blamed[error.blamed] = True
    reach = Edges(model.weights, model.bounds).reach(1 - error.side, is_blamed)
    is_full = reach >= model.bounds.of(1 - error.side)[1]
    return Cut(is_full, ~is_blamed) if error.side else Cut(~is_blamed, is_full)


def _enlarge(oracle: Oracle, prices: Duals) -> Cut:
    """Add edges until the pool fills a side, or its König cover covers the whole graph."""
    attempt = 0
    while True:
        konig = konig_cover(oracle.pool.graph(), oracle.show)
        fills = _size(konig) == min(oracle.pool.shape)
        if fills or not oracle.add_uncovered(prices, konig, attempt):
            return konig
        attempt += 1


def _size(konig: Cut) -> int:
    return sum(int(np.count_nonzero(mask)) for mask in konig)
