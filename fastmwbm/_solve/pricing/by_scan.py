"""The oracle that scans a matrix, a block at a time."""

from typing import Any

import numpy as np

from fastmwbm._core.graph import entries_of
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._core.result import total
from fastmwbm._core.sampling import even_sample, projected

from ..signals import ShortageError
from .coarse import needed_vertices, sampled_model
from .loop import ByCovers, generate, relaxed, solve_on
from .pool import Pool, priced_edges
from .prices import Duals, by_scarcity, guessed, rounded, useless_gain, warm_start
from .scan import LOPSIDED, Scanner, Source
from .top_k import Pricing, TopK

# An edge is dropped when this many scans in a row have passed it over.
_PATIENCE = 2
# Scans that enlarge the matching by its best edges. Later ones take any, which ends sooner.
_CHOOSY_SCANS = 3
# A sample takes every `_STEP`th row and column, and needs `_FEWEST` of each.
_STEP, _FEWEST = 4, 8
# Edges into the sample that a vertex keeps. The worst is the first scan's threshold.
_SAMPLED_PLACES = 8
# Rows crowd if their best edges reach fewer columns than this share of their number.
_CROWDED = 0.9
# A stored matrix is read five times more for a coarse start, which pays only in a denser crowd.
_CROWDED_STORED = 1 / 3
# A row or column whose best entry is this many times the usual one is taken for a big-M.
_BIG_M = 2.0**24
# So many of the first rows and columns show the scale of the entries.
_CORNER = 64


def solve_by_scan(model: Model, solve: Solver) -> Solution:
    for_pool = relaxed(model)
    oracle = ScanOracle(for_pool, Scanner(for_pool))
    return generate(ByCovers(oracle, model.question.cardinality == "full", solve, model.start))


class ScanOracle:
    def __init__(self, model: Model, scanner: Scanner) -> None:
        self.model, self.scanner, self.show = model, scanner, scanner.show
        self.source: Source = model.weights
        self.indices = [np.arange(size, dtype=np.int64) for size in model.shape]
        self.pool = Pool(model.shape, self.source.dtype)
        self.totals: set[tuple[int, float]] = set()  # the size and weight of each matching so far

    def start(self, solve: Solver, warm: Solution | None) -> tuple[Duals, Solution | None]:
        source = self.source
        can_sample = min(source.shape) >= _STEP * _FEWEST
        balanced = max(source.shape) <= LOPSIDED * min(source.shape)
        if not (source.geometric and balanced and can_sample):
            rows, cols = rounded(warm)[:2] if warm else map(np.zeros, source.shape)
            corner = source.select(self.indices[0][:_CORNER], self.indices[1][:_CORNER])
            prices = guessed(rows, cols, entries_of(corner.load()).astype(float))
            crowded = _is_crowded(source, self._restock(prices))
            if self.model.is_matching and (plain := _without_big_m(self.pool)) is not None:
                if warm is not None:  # Its prices may hide what is a big-M and what is not.
                    return self.start(solve, None)
                self._solve_apart(solve, *plain)
                return prices, None
            if warm is not None or not (crowded and can_sample):
                return prices, warm
        prices = self._prices_from_sample(solve)
        self._restock(prices)
        # A matching's least cover on each side becomes 0.
        rows, cols = (side - side.min() * self.model.is_matching for side in prices[:2])
        return prices, warm_start(self.model, rows, cols)

    def add_violated(self, prices: Duals, found: Solution) -> bool:
        pricing = self.scanner.scan(self.source, self.pool.with_thresholds(prices, self.model.sign))
        edges, scores = priced_edges(pricing)
        new = self.pool.add(edges)
        # Forgetting could send the search round in circles, but not while its totals are new.
        # A flow's basis needs edges that carry nothing, so there nothing is forgotten.
        size_and_weight = len(found.rows), total(found.entries)
        if self.model.is_matching and size_and_weight not in self.totals:
            self.totals.add(size_and_weight)
            self.pool.forget(before=self.pool.turn - _PATIENCE + 1)
        return bool((scores[new] > prices.tolerance).any())

    def add_uncovered(self, prices: Duals, cut: Cut, attempt: int) -> bool:
        rows, cols = (np.flatnonzero(~mask) for mask in cut)
        # With equal degrees all edges tie, so the scan spreads its choice.
        even = by_scarcity(*map(np.zeros, self.model.shape))._replace(barred=prices.barred)
        found = self._add_between(rows, cols, prices if attempt < _CHOOSY_SCANS else even)
        if found and attempt == _CHOOSY_SCANS + 1:
            # In a triangular pattern, only the edges to the scarcest partners fill a side.
            degrees = self.source.degrees(useless_gain(self.model))
            self._add_between(self.indices[0], self.indices[1], by_scarcity(*degrees))
        return found

    def _restock(self, prices: Duals) -> Pricing:
        """Replace the pool by each vertex's best edges."""
        self.pool = Pool(self.source.shape, self.source.dtype)
        pricing = self.scanner.scan(self.source, prices)
        self.pool.add(priced_edges(pricing)[0])
        return pricing

    def _add_between(self, rows: np.ndarray, cols: np.ndarray, prices: Duals) -> bool:
        """Add some edges between these rows and columns, among which any barred ones must lie."""
        if not len(rows) or not len(cols):
            return False
        part = self.source.select(rows, cols)
        barred = np.stack(
            [rows.searchsorted(prices.barred[0]), cols.searchsorted(prices.barred[1])]
        )
        prices = Duals(prices.rows[rows], prices.cols[cols], *prices[2:4], barred=barred)
        (i, j, values), _ = priced_edges(self.scanner.scan(part, prices))
        return len(self.pool.add((rows[i], cols[j], values))) > 0

    def _solve_apart(self, solve: Solver, rows: np.ndarray, cols: np.ndarray) -> None:
        """A matched big-M blinds scans to the other entries, so find their best pairs first."""
        part = self.model._replace(weights=self.source.select(rows, cols))
        part = part._replace(bounds=part.bounds.between(rows, cols))
        pairs = generate(ByCovers(ScanOracle(part, self.scanner), False, solve))
        rows, cols = rows[pairs.rows], cols[pairs.cols]
        self.pool.add((rows, cols, pairs.entries.astype(self.pool.values.dtype)))
        if len(rows) < min(self.source.shape):
            free_rows, free_cols = map(np.setdiff1d, self.indices, (rows, cols))
            self._add_between(free_rows, free_cols, by_scarcity(*map(np.zeros, self.model.shape)))

    def _prices_from_sample(self, solve: Solver) -> Duals:
        """Price each vertex by its best edge into a solved sample."""
        source, scan = self.source, self.scanner.scan
        n_rows, n_cols = source.shape
        step = max(_STEP, 0 if source.geometric else (n_rows * n_cols / source.load_limit) ** 0.5)
        rows, cols = (
            even_sample(projected(x), max(1, int(len(x) / step))) for x in source.features()
        )
        sample = sampled_model(self.model, rows, cols)._replace(weights=source.select(rows, cols))
        oracle = ScanOracle(sample, self.scanner)
        try:
            if len(rows) * len(cols) <= source.load_limit:
                coarse = solve_on(oracle, sample.weights.load(), solve)
            else:
                coarse = generate(ByCovers(oracle, False, solve))
        except ShortageError:  # That proves nothing of the whole.
            coarse = warm_start(sample, np.zeros(len(rows)), np.zeros(len(cols)))
        known = guessed(*rounded(coarse)[:2], np.zeros(0))

        down, across = source.select(self.indices[0], cols), source.select(rows, self.indices[1])
        by_row = scan(down, Duals(np.zeros(n_rows), known.cols, 0), (_SAMPLED_PLACES, 0)).rows
        by_col = scan(across, Duals(known.rows, np.zeros(n_cols), 0), (0, _SAMPLED_PLACES)).cols
        rows_fill, cols_fill = needed_vertices(self.model)
        guess = guessed(
            _best_profits(by_row, known.rows.min(), rows_fill),
            _best_profits(by_col, known.cols.min(), cols_fill),
            by_row.value[by_row.other >= 0],
        )
        with np.errstate(over="ignore"):
            return guess.with_thresholds(
                by_row.threshold - guess.rows, by_col.threshold - guess.cols
            )


def _is_crowded(source: Source, pricing: Pricing) -> bool:
    """Whether the vertices that have many edges to choose from all choose the same few."""
    top_k = min(pricing.rows, pricing.cols, key=lambda top_k: len(top_k.price))
    choices = top_k.other[(top_k.other >= 0).all(axis=1)]
    share = _CROWDED if source.geometric else _CROWDED_STORED
    return int(np.count_nonzero(np.bincount(choices.ravel()))) < share * len(choices)


def _best_profits(top_k: TopK, lower: float, all_matched: Any) -> np.ndarray:
    """A vertex that may stay unmatched is worth no less than the lower bound."""
    best = top_k.score.max(axis=1)
    return np.where(best > np.where(all_matched, -np.inf, lower), best, lower)


def _without_big_m(pool: Pool) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and columns that remain, if some have only huge floats among their best edges."""
    sizes = np.abs(pool.values, dtype=float)
    if pool.values.dtype.kind != "f" or not sizes.any():
        return None
    ordinary = sizes <= _BIG_M * float(np.quantile(sizes[sizes > 0], 0.1, method="lower"))
    plain = []
    for vertices, size in zip((pool.rows, pool.cols), pool.shape, strict=True):
        mask = np.ones(size, bool)
        mask[vertices[~ordinary]] = False
        mask[vertices[ordinary]] = True
        plain.append(np.flatnonzero(mask))
    return None if tuple(map(len, plain)) == pool.shape else (plain[0], plain[1])
