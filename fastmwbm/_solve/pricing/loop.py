"""Column generation: solve on a pool of edges, and add those that violate the answer's proof."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.model import Cut
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question

from ..witnesses import check_cover, konig_cover
from .pool import Pool
from .prices import Prices, proved

# Solves a graph that is in memory, from a warm start if there is one.
Solver = Callable[[Graph, Question, Matching | None, Report], Matching]


class Oracle(Protocol):
    """Finds edges for the pool in a graph that is too large to hold."""

    pool: Pool
    question: Question  # that the pool is asked: see `relaxed`

    def start(self, solve: Solver, warm: Matching | None) -> tuple[Prices, Matching | None]:
        """Gather the first edges. Return the prices that chose them, and a warm start."""

    def add_violated(self, prices: Prices, matching: Matching) -> bool:
        """Add some edges that violate the matching's prices. Return whether there are any."""

    def add_uncovered(self, prices: Prices, konig: Cut, attempt: int) -> bool:
        """Add some edges that the König cover misses. Return whether there are any."""

    def show(self, *_: int) -> None:
        """Report progress."""


def relaxed(question: Question, dtype: np.dtype, fills: bool = False) -> Question:
    """The question for a pool, which may lack a full matching unless its start `fills` a side."""
    if question.cardinality == "any":
        return question
    limit = question.cost_limit
    if limit is not None and dtype.kind != "f":
        limit = math.floor(limit)  # It allows the same edges, and keeps the proof in integers.
    return Question(question.maximize, "full" if fills else "max", limit)


def generate(
    oracle: Oracle, question: Question, solve: Solver, warm: Matching | None = None
) -> Matching:
    """The optimum over all the oracle's edges."""
    prices, warm = oracle.start(solve, warm)
    konig = _enlarge(oracle, prices) if oracle.question.cardinality == "max" else None
    if question.cardinality == "full" and konig:
        check_cover(konig)  # It covers the whole graph, so its witness holds there.
    while True:
        matching = warm = solve(oracle.pool.graph(), oracle.question, warm, oracle.show)
        oracle.pool.turn += 1
        prices = proved(matching, oracle.pool.matched(matching))
        # A proof with a König cover says that no matching is larger, but speaks only for the pool.
        if matching._konig and (konig is None or _size(konig) > len(matching.rows)):
            konig = _enlarge(oracle, prices)
            if _size(konig) > len(matching.rows):
                continue
        if not oracle.add_violated(prices, matching):
            # A full matching needs no König cover, and its own may cover only the pool.
            is_full = len(matching.rows) == min(oracle.pool.shape)
            cover = konig if matching._konig and not is_full else None
            return replace(matching, method="blocks", _question=question, _konig=cover)


def _enlarge(oracle: Oracle, prices: Prices) -> Cut:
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
