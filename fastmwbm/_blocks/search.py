"""Scan for edges, solve on those gathered, and repeat until a scan finds the proof sound."""

import math
from dataclasses import replace

import numpy as np

from .._cardinality import maximum_matching
from .._errors import infeasible
from .._progress import Report
from .._result import Matching, Question
from .._solve import solve as solve_in_memory
from .pool import Pool, caught
from .prices import Prices, guessed, proved, rounded
from .sampling import even_sample
from .scan import LOPSIDED, Source, new_scan
from .sieve import Shelf, Sieve

# An edge is dropped when this many scans in a row have passed it over.
_PATIENCE = 2
# A coarse problem has one row and one column in this many, and at least so many of each.
_STEP, _FEWEST = 4, 8
# Rows crowd if their best edges reach fewer columns than this share of their number.
_CROWDED = 0.9
# Scans that enlarge the matching by its best edges. Later ones take any, which ends sooner.
_CHOOSY_SCANS = 3
# A row or column whose best entry is this many times the usual one is taken for a fill.
_FILL = 2.0**24

Konig = tuple[np.ndarray, np.ndarray]


class Meter:
    """Progress, when nobody knows how many scans remain: each one halves what is left."""

    def __init__(self, shape: tuple[int, int], report: Report) -> None:
        self.entries, self.report, self.scans = shape[0] * shape[1], report, 0.0

    def show(self, *_: int) -> None:
        self.report(int(1000 * (1 - 0.5**self.scans)), 1000)

    def of_scan(self, shape: tuple[int, int]) -> Report:
        before, share = self.scans, shape[0] * shape[1] / self.entries

        def report(done: int, total: int) -> None:
            self.scans = before + share * done / total
            self.show()

        return report


class Search:
    """The state of one problem: its candidate edges, and what is known of its largest matching."""

    def __init__(self, source: Source, question: Question, meter: Meter) -> None:
        self.source, self.question, self.meter = source, question, meter
        self.pool = Pool(source.shape, source.dtype)
        self.konig: Konig | None = None  # a cover of all edges, as large as a matching in the pool
        self.relaxed = _relaxed(question, source.dtype)

    def run(self, warm: Matching | None = None) -> Matching:
        prices, matching = self._start(warm)
        if self.question.cardinality != "any":
            self._enlarge(prices)
        pool, sign, totals = self.pool, 1 if self.question.maximize else -1, set()
        while True:
            matching = solve_in_memory(
                pool.graph(), self.relaxed, "auto", matching, self.meter.show
            )
            pool.turn += 1
            prices = proved(matching, pool.matched(matching))
            # Under a huge limit, the proof for "any" rests on the matching being a largest one.
            if matching._konig is not None and self.konig is None:
                self._enlarge(prices._replace(limbs=None))
                if self.konig is None or sum(map(np.count_nonzero, self.konig)) > len(
                    matching.rows
                ):
                    continue
            if not self._gather(pool.with_bars(prices, sign))[1]:
                konig = matching._konig and self.konig
                return replace(matching, method="blocks", _question=self.question, _konig=konig)
            # Forgetting could make the search go round in circles, but not while totals are new.
            if (total := (len(matching.rows), matching.weight)) not in totals:
                self.konig = matching._konig and self.konig
                pool.forget(pool.turn - _PATIENCE + 1)
            totals.add(total)

    def _scan(self, source: Source, prices: Prices, places: tuple[int, int] | None = None) -> Sieve:
        scan = new_scan(source, self.question, prices, self.pool.turn, places)
        source.run(scan, self.meter.of_scan(source.shape))
        return scan.sieve

    def _gather(self, prices: Prices) -> tuple[Sieve, bool]:
        """Add each vertex's best edges. Tell whether the prices fail on any that is new."""
        sieve = self._scan(self.source, prices)
        edges, scores = caught(sieve)
        return sieve, bool((scores[self.pool.add(edges)] > prices.tolerance).any())

    def _start(self, warm: Matching | None) -> tuple[Prices, Matching | None]:
        """Gather the first edges. Return the prices that chose them, also as a warm start."""
        source, (n_rows, n_cols) = self.source, self.source.shape
        can_sample = min(source.shape) >= _STEP * _FEWEST
        if not (
            source.geometric and can_sample and max(source.shape) <= LOPSIDED * min(source.shape)
        ):
            rows, cols = rounded(warm)[:2] if warm else (np.zeros(n_rows), np.zeros(n_cols))
            prices = guessed(rows, cols, source.corner(64))
            sieve, _ = self._gather(prices)
            if (plain := self._without_fills()) is not None:
                if warm is not None:
                    self.pool = Pool(source.shape, source.dtype)
                    return self._start(None)
                self._solve_apart(*plain, prices)
                return prices, None
            if warm is not None or not can_sample or not _is_crowded(sieve):
                return prices, warm
            self.pool = Pool(source.shape, source.dtype)
        prices, warm = self._coarse_start()
        self._gather(prices)
        return prices, warm

    def _coarse_start(self) -> tuple[Prices, Matching]:
        """Solve an even sample, and price each vertex by its best edge into the sample."""
        source, (n_rows, n_cols) = self.source, self.source.shape
        step = (
            _STEP if source.geometric else max(_STEP, (n_rows * n_cols / source.load_limit) ** 0.5)
        )
        rows, cols = (
            even_sample(side, max(1, int(len(side) / step))) for side in source.features()
        )
        sample = source.select(rows, cols)
        if len(rows) * len(cols) <= source.load_limit:
            coarse = solve_in_memory(sample.load(), self.relaxed, "auto", None, self.meter.show)
        else:
            coarse = Search(sample, self.relaxed, self.meter).run()
        known = guessed(*rounded(coarse)[:2], np.zeros(0))
        down, across = (
            source.select(np.arange(n_rows), cols),
            source.select(rows, np.arange(n_cols)),
        )
        by_row = self._scan(down, Prices(np.zeros(n_rows), known.cols, 0.0), (8, 0)).rows
        by_col = self._scan(across, Prices(known.rows, np.zeros(n_cols), 0.0), (0, 8)).cols
        prices, covers, bars = [], [], []
        for shelf, floor in (by_row, known.rows.min()), (by_col, known.cols.min()):
            best = shelf.score.max(axis=1)
            free = self.question.cardinality == "any" or len(best) > min(source.shape)
            price = np.where(best > (floor if free else -np.inf), best, floor)
            prices.append(price)
        guess = guessed(prices[0], prices[1], by_row.value[by_row.other >= 0][::8])
        for shelf, price in (by_row, guess.rows), (by_col, guess.cols):
            covers.append(price - price.min())
            with np.errstate(over="ignore"):
                bars.append(np.minimum(shelf.bar - price, 0.0) - 2 * guess.tolerance)
        none = np.zeros(0, np.int64)
        warm = replace(coarse, rows=none, cols=none, row_cover=covers[0], col_cover=covers[1])
        return guess._replace(bars=(bars[0], bars[1])), warm

    def _enlarge(self, prices: Prices) -> None:
        """Add edges that a König cover misses, until the pool holds a largest matching."""
        shape = self.source.shape
        for attempt in range(min(shape) + 1):
            _, in_rows, in_cols = maximum_matching(self.pool.graph(), report=self.meter.show)
            if np.count_nonzero(in_rows) + np.count_nonzero(in_cols) == min(shape):
                return
            rows, cols = np.flatnonzero(~in_rows), np.flatnonzero(~in_cols)
            tolerance = prices.tolerance if attempt < _CHOOSY_SCANS else 2.0**900
            if not self._add_between(rows, cols, prices._replace(tolerance=tolerance)):
                break
        if self.question.cardinality == "full":
            crowded_rows = shape[0] <= shape[1]
            raise infeasible(
                rows if crowded_rows else np.flatnonzero(in_rows),
                np.flatnonzero(in_cols) if crowded_rows else cols,
            )
        self.konig = in_rows, in_cols

    def _add_between(self, rows: np.ndarray, cols: np.ndarray, prices: Prices) -> bool:
        """Add the best edges between these rows and columns. Tell whether there are any."""
        part = Prices(prices.rows[rows], prices.cols[cols], prices.tolerance, prices.shrink)
        (i, j, values), _ = caught(self._scan(self.source.select(rows, cols), part))
        self.pool.add((rows[i], cols[j], values))
        return len(values) > 0

    def _without_fills(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The rows and columns that have an ordinary entry, if some others have only huge ones."""
        pool = self.pool
        sizes = np.abs(pool.values, dtype=float)
        if pool.values.dtype.kind != "f" or not sizes.any():
            return None
        ordinary = sizes / _FILL <= np.quantile(sizes[sizes > 0], 0.1, method="lower")
        plain = []
        for vertices, size in zip((pool.rows, pool.cols), pool.shape, strict=True):
            mask = np.ones(size, bool)
            mask[vertices[~ordinary]] = False
            mask[vertices[ordinary]] = True
            plain.append(np.flatnonzero(mask))
        return None if tuple(map(len, plain)) == pool.shape else (plain[0], plain[1])

    def _solve_apart(self, rows: np.ndarray, cols: np.ndarray, prices: Prices) -> None:
        """A matched fill blinds scans to the other entries, so find their best pairs first."""
        inner = Search(self.source.select(rows, cols), self.relaxed, self.meter)
        pairs = inner.run()
        self.pool.add((rows[pairs.rows], cols[pairs.cols], inner.pool.matched(pairs)))
        rest = [
            np.setdiff1d(np.arange(size), side[taken])
            for size, side, taken in zip(self.pool.shape, (rows, cols), pairs, strict=True)
        ]
        if len(rest[0]) and len(rest[1]):
            self._add_between(rest[0], rest[1], prices._replace(tolerance=2.0**900))


def _relaxed(question: Question, dtype: np.dtype) -> Question:
    """The question for a part of the edges, which may lack the whole's full matching."""
    if question.cardinality == "any":
        return question
    limit = question.cost_limit
    if limit is not None and dtype.kind != "f":
        limit = math.floor(limit)  # It allows the same edges, and keeps the proof in integers.
    return Question(question.maximize, "max", limit)


def _is_crowded(sieve: Sieve) -> bool:
    """Whether the vertices that have many edges to choose from all choose the same few."""
    shelf: Shelf = min(sieve.rows, sieve.cols, key=lambda shelf: len(shelf.price))
    choices = shelf.other[shelf.bar > -np.inf]
    return int(np.count_nonzero(np.bincount(choices.ravel()))) < _CROWDED * len(choices)
