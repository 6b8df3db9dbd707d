"""Scan for edges, solve on those gathered, and repeat until a scan finds the proof sound."""

import math
from dataclasses import replace

import numpy as np

from fastmwbm._core.errors import infeasible
from fastmwbm._core.graph import Graph
from fastmwbm._core.result import Matching, Question
from fastmwbm._engines.cardinality import maximum_matching
from fastmwbm._solve.in_memory import solve as solve_in_memory

from .pool import Pool, priced_edges
from .prices import Prices, by_scarcity, guessed, indifferent, proved, rounded, useless_gain
from .scan import Scanner, Source
from .start import always_samples, can_sample, coarse_start, is_crowded, without_big_m

# An edge is dropped when this many scans in a row have passed it over.
_PATIENCE = 2
# Scans that enlarge the matching by its best edges. Later ones take any, which ends sooner.
_CHOOSY_SCANS = 3


class ColumnGeneration:
    def __init__(self, source: Source, question: Question, scanner: Scanner) -> None:
        self.source, self.question, self.scanner = source, question, scanner
        self.relaxed = _relaxed(question, source.dtype)
        self.pool = Pool(source.shape, source.dtype)
        # Masks that cover all the source's edges, with as many vertices as the pool can match.
        self.konig: tuple[np.ndarray, np.ndarray] | None = None

    def run(self, warm: Matching | None = None) -> Matching:
        prices, warm = self._start(warm)
        if self.question.cardinality != "any":
            self._enlarge(prices)
        pool, totals = self.pool, set()
        while True:
            warm = matching = self._solve(pool.graph(), warm)
            pool.turn += 1
            prices = proved(matching, pool.matched(matching))
            # Under a huge limit, the proof for "any" too rests on no matching being larger.
            needs_cover = matching._konig is not None
            if needs_cover and self.konig is None and self._enlarge(prices) > len(matching.rows):
                continue
            konig = self.konig if needs_cover else None
            pricing = self.scanner.scan(self.source, pool.with_thresholds(prices, matching))
            edges, scores = priced_edges(pricing)
            if not (scores[pool.add(edges)] > prices.tolerance).any():
                return replace(matching, method="blocks", _question=self.question, _konig=konig)
            # Forgetting could send the search round in circles, but not while its totals are new.
            if (total := (len(matching.rows), matching.weight)) not in totals:
                totals.add(total)
                pool.forget(before=pool.turn - _PATIENCE + 1)
                self.konig = konig

    def _solve(self, graph: Graph, warm: Matching | None = None) -> Matching:
        return solve_in_memory(graph, self.relaxed, "auto", warm, self.scanner.show)

    def _solve_sample(self, sample: Source) -> Matching:
        if math.prod(sample.shape) <= sample.load_limit:
            return self._solve(sample.load())
        return ColumnGeneration(sample, self.relaxed, self.scanner).run()

    def _start(self, warm: Matching | None) -> tuple[Prices, Matching | None]:
        """Gather the first edges. Return the prices that chose them, and a warm start."""
        source = self.source
        if not always_samples(source):
            rows, cols = rounded(warm)[:2] if warm else map(np.zeros, source.shape)
            prices = guessed(rows, cols, source.corner(64))
            crowded = self._restock(prices)
            if (plain := without_big_m(self.pool)) is not None:
                if warm is not None:  # Its prices may hide what is a big-M and what is not.
                    return self._start(None)
                self._solve_apart(*plain)
                return prices, None
            if warm is not None or not (crowded and can_sample(source)):
                return prices, warm
        prices, warm = coarse_start(source, self.scanner, self._solve_sample)
        self._restock(prices)
        return prices, warm

    def _restock(self, prices: Prices) -> bool:
        """Make the pool each vertex's best edges, and tell whether they crowd."""
        self.pool = Pool(self.source.shape, self.source.dtype)
        pricing = self.scanner.scan(self.source, prices)
        self.pool.add(priced_edges(pricing)[0])
        return is_crowded(self.source, pricing)

    def _enlarge(self, prices: Prices) -> int:
        """Add edges that a König cover misses until no matching is larger. Return the size."""
        shape, attempts = self.source.shape, 0
        while True:
            _, in_rows, in_cols = maximum_matching(self.pool.graph(), report=self.scanner.show)
            size = int(np.count_nonzero(in_rows) + np.count_nonzero(in_cols))
            if size == min(shape):
                return size
            rows, cols = np.flatnonzero(~in_rows), np.flatnonzero(~in_cols)
            if not self._add_between(rows, cols, prices if attempts < _CHOOSY_SCANS else None):
                break
            attempts += 1
            if attempts == _CHOOSY_SCANS + 2:
                # In a triangular pattern, only the edges to the scarcest partners fill a side.
                degrees = self.source.degrees(useless_gain(self.question, self.source.dtype))
                pricing = self.scanner.scan(self.source, by_scarcity(*degrees))
                self.pool.add(priced_edges(pricing)[0])
        if self.question.cardinality != "full":
            self.konig = in_rows, in_cols
            return size
        if shape[0] <= shape[1]:
            raise infeasible(rows, np.flatnonzero(in_cols))
        raise infeasible(np.flatnonzero(in_rows), cols)

    def _add_between(self, rows: np.ndarray, cols: np.ndarray, prices: Prices | None) -> bool:
        """Add some edges between these rows and columns, if there are any."""
        part = self.source.select(rows, cols)
        if prices is None:
            prices = indifferent(part.shape)
        else:
            prices = Prices(prices.rows[rows], prices.cols[cols], prices.tolerance, prices.shrink)
        (i, j, values), _ = priced_edges(self.scanner.scan(part, prices))
        return len(self.pool.add((rows[i], cols[j], values))) > 0

    def _solve_apart(self, rows: np.ndarray, cols: np.ndarray) -> None:
        """A matched big-M blinds scans to the other entries, so find their best pairs first."""
        inner = ColumnGeneration(self.source.select(rows, cols), self.relaxed, self.scanner)
        pairs = inner.run()
        rows, cols = rows[pairs.rows], cols[pairs.cols]
        self.pool.add((rows, cols, inner.pool.matched(pairs)))
        n_rows, n_cols = self.source.shape
        if len(rows) < min(n_rows, n_cols):
            left = (
                np.setdiff1d(np.arange(n_rows, dtype=np.int64), rows),
                np.setdiff1d(np.arange(n_cols, dtype=np.int64), cols),
            )
            self._add_between(*left, None)


def _relaxed(question: Question, dtype: np.dtype) -> Question:
    """The question for a part of the edges, which may lack the whole's full matching."""
    if question.cardinality == "any":
        return question
    limit = question.cost_limit
    if limit is not None and dtype.kind != "f":
        limit = math.floor(limit)  # It allows the same edges, and keeps the proof in integers.
    return Question(question.maximize, "max", limit)
