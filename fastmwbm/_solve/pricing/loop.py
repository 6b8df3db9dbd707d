"""Column generation: solve on a pool of edges, and add those that violate the answer's proof."""

import math
from typing import Protocol

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._core.result import Question

from ..reductions.cardinality import least_cut
from ..signals import ShortageError
from ..witnesses import Edges, check_cover, konig_cover
from .pool import Pool
from .prices import Duals, proved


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


def generate(
    oracle: Oracle, must_fill: bool, solve: Solver, warm: Solution | None = None
) -> Solution:
    """The optimum over all the oracle's edges. `must_fill` is for a "full" that was relaxed."""
    prices, warm = oracle.start(solve, warm)
    is_largest = oracle.model.is_matching and oracle.model.question.cardinality == "max"
    konig = _enlarge(oracle, prices) if is_largest else None
    if must_fill and konig:
        check_cover(konig)  # It covers the whole graph, so its witness holds there.
    attempt = 0
    while True:
        try:
            found = warm = solve_on(oracle, oracle.pool.graph(), solve, warm)
        except ShortageError as error:
            # With every edge that could relieve it in the pool, a shortage is the whole graph's.
            if not _add_missed(oracle, prices, _cut_of(oracle, error, solve), attempt):
                raise
            attempt += 1
            continue
        oracle.pool.turn += 1
        oracle.pool.matched(found)
        prices = proved(oracle.model, found)
        # A proof with a cut says that no answer has more pairs, but speaks only for the pool.
        if found.cut and not oracle.model.is_matching:
            if _add_missed(oracle, prices, found.cut, attempt):
                attempt += 1
                continue
        elif found.cut and (konig is None or _size(konig) > len(found.rows)):
            konig = _enlarge(oracle, prices)
            if _size(konig) > len(found.rows):
                continue
        if oracle.add_violated(prices, found):
            continue
        if found.cut and oracle.model.is_matching:
            # A full matching needs no König cover, and its own may cover only the pool.
            found = found._replace(cut=konig if len(found.rows) < min(oracle.pool.shape) else None)
        return found._replace(method="blocks", basis=None)


def _add_missed(oracle: Oracle, prices: Duals, cut: Cut, attempt: int) -> bool:
    """A flow's cut may miss edges of the pool, which are full."""
    pool = oracle.pool
    is_missed = ~cut.rows[pool.rows] & ~cut.cols[pool.cols]
    barred = np.stack([pool.rows[is_missed], pool.cols[is_missed]])
    return oracle.add_uncovered(prices._replace(barred=barred), cut, attempt)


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
