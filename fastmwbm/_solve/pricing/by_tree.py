"""Column generation for points in few dimensions, where a tree prices the edges and nothing scans.

Every fourth point is solved first, and its covers choose the first edges: see Schmitzer, "A sparse
multiscale algorithm for dense optimal transport", J. Math. Imaging Vision 56, 238-259 (2016).
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.errors import infeasible
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question, total
from fastmwbm._engines.kd_tree.build import kd_orders, priced_tree
from fastmwbm._engines.kd_tree.query import Partners, Query, best_partners
from fastmwbm._kernels.metrics import HAVERSINE, Clouds, fill_pairs
from fastmwbm._solve import in_memory

from .points import Points
from .pool import Pool
from .prices import Prices, proved, rounded
from .shapes import places_on_line, solve_if_repeated

_ROWS, _COLS = 0, 1
_STEP = 4
# The partners that each point lists.
_PARTNERS = 10
# A point is an outlier if its nearest partner is this many times further than the median one's.
_REMOTE = 2.0**16


class _Side(NamedTuple):
    places: np.ndarray  # where the boxes are
    remoteness: np.ndarray  # what is taken off each point's distances

    def select(self, points: np.ndarray | slice) -> "_Side":
        return _Side(*(np.ascontiguousarray(part[points]) for part in self))


def solve(clouds: Clouds, question: Question, report: Report) -> Matching:
    if matching := solve_if_repeated(clouds, question, report):
        return matching
    relaxed = question
    if question.cardinality != "any":
        relaxed = question._replace(cardinality="full" if question.cost_limit is None else "max")
    along = places_on_line(clouds) if relaxed.cardinality == "full" else None
    a, b = along or [_places(points, clouds.metric) for points in clouds[:2]]
    rows, cols = kd_orders(a, b, report)
    sides = [_Side(places, np.zeros(len(places))) for places in (a[rows], b[cols])]
    level = _Level(clouds.select(rows, cols), sides, relaxed, report, len(rows) + len(cols))
    level.discount_outliers()
    found = level.restored(level.solve(on_line=along is not None))
    row_rank, col_rank, order = np.argsort(rows), np.argsort(cols), np.argsort(rows[found.rows])
    konig = found._konig and (found._konig[0][row_rank], found._konig[1][col_rank])
    if question.cardinality == "full" and konig and len(order) < min(len(rows), len(cols)):
        masks = (~konig[0], konig[1]) if len(rows) <= len(cols) else (konig[0], ~konig[1])
        raise infeasible(np.flatnonzero(masks[0]), np.flatnonzero(masks[1]))
    pairs = rows[found.rows][order], cols[found.cols][order]
    covers = found.row_cover[row_rank], found.col_cover[col_rank]
    return Matching(*pairs, found.weight, *covers, found.offset, "blocks", question, konig)


def _places(points: np.ndarray, metric: int) -> np.ndarray:
    """Where the boxes are. Points on the sphere go into space, which has no poles or date line."""
    if metric != HAVERSINE:
        return points
    north, east = points.T
    return RADIUS * np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1
    )


class _Level:
    """Clouds in k-d order. `size` is the number of points at the finest level."""

    def __init__(
        self, clouds: Clouds, sides: list[_Side], question: Question, report: Report, size: int
    ) -> None:
        self.clouds, self.question, self.report, self.size = clouds, question, report, size
        self.shape = len(clouds.a), len(clouds.b)
        self.sides = sides
        is_full = question.cardinality == "full"
        self.fills = [is_full and size == min(self.shape) for size in self.shape]
        self.pool, self.limit = Pool(self.shape, np.dtype(float)), np.inf
        if question.cost_limit is not None:
            self.limit = greatest_cost(
                question.cost_limit, np.dtype(float), question.cardinality == "any"
            )

    def discount_outliers(self) -> None:
        """Every full matching pays an outlier's least distance, which would swallow the others."""
        for side in (side for side in (_ROWS, _COLS) if self.fills[side]):
            least = self._ask(side, np.zeros(self.shape[1 - side]), np.inf, 0.0, 1).score
            is_remote = least > _REMOTE * np.median(np.abs(least))
            self.sides[side].remoteness[is_remote] = least[is_remote]

    def restored(self, found: Matching) -> Matching:
        """The answer for the true distances."""
        by_row, by_col = (side.remoteness for side in self.sides)
        if not (by_row.any() or by_col.any()):
            return found
        u, v = found.row_cover - by_row, found.col_cover - by_col
        lifts = -min(u.min(), 0.0), -min(v.min(), 0.0)
        weight, offset = total(self._distances(*found)), found.offset + sum(lifts)
        return replace(
            found, weight=weight, offset=offset, row_cover=u + lifts[0], col_cover=v + lifts[1]
        )

    def solve(self, on_line: bool = False) -> Matching:
        if self.shape[0] * self.shape[1] <= Points.load_limit or min(self.shape) < _STEP:
            costs = self._discounted(np.s_[:, None], np.s_[:], Points(self.clouds).load())
            return in_memory.solve(costs, self.question, report=self._show)
        if self.limit < np.inf and self._add_all_in_range():
            return in_memory.solve(self.pool.graph(), self.question, report=self._show)
        found = self._start_on_line() if on_line else self._start_from_sample()
        while True:
            found = in_memory.solve(self.pool.graph(), self.question, "auto", found, self._show)
            self.pool.turn += 1
            prices = proved(found, self.pool.matched(found))
            to_beat = -prices.rows - prices.tolerance
            added = self._add(self._ask(_ROWS, prices.cols, to_beat, prices.tolerance / 2))
            if not added + (self._add_uncovered(prices, *found._konig) if found._konig else 0):
                return found

    def _add_all_in_range(self) -> bool:
        """Under a tight limit the edges are few, and there is nothing to price."""
        found = self._ask(_ROWS, np.zeros(self.shape[1]), np.inf, 0.0, 2 * _PARTNERS)
        if (found.other[:, -1] >= 0).any():
            return False
        self._add(found)
        return True

    def _start_on_line(self) -> Matching:
        """A convex cost has an optimum without crossings, which each next pair's edge prices."""
        ranks = np.arange(self.shape[0], dtype=np.int64)
        own, across = self._add_pairs(ranks, ranks), self._add_pairs(ranks[:-1], ranks[1:])
        prices = np.append(0.0, np.cumsum(own[:-1] - across, dtype=float))
        return self._guess(ranks, -own - prices, prices)

    def _start_from_sample(self) -> Matching:
        """Price each column by what a solved sample's rows would pay, and list edges by that."""
        some, everyone = np.s_[_STEP // 2 :: _STEP], np.s_[:]
        coarse = self._part(some, some).solve()
        known = rounded(coarse, abs(coarse.weight) / max(len(coarse.rows), 1))
        rows_fill, cols_fill = self.fills
        cols = -self._part(some, everyone)._ask(_COLS, known.rows, np.inf, known.tolerance, 1).score
        cols = cols if cols_fill else np.maximum(cols, 0.0)
        by_row = self._ask(_ROWS, cols, np.inf, known.tolerance)
        rows = -by_row.score if rows_fill else np.maximum(-by_row.score, -coarse.offset)
        self._add(by_row, self._ask(_COLS, rows, np.inf, known.tolerance))
        # The pairs of the two k-d orders fill the smaller side.
        ranks = np.arange(min(self.shape), dtype=np.int64)
        self._add_pairs(*(ranks * size // len(ranks) for size in self.shape))
        return self._guess(ranks[:0], rows if rows_fill else rows + coarse.offset, cols)

    def _part(self, rows: slice, cols: slice) -> "_Level":
        sides = list(map(_Side.select, self.sides, (rows, cols)))
        return _Level(self.clouds.select(rows, cols), sides, self.question, self.report, self.size)

    def _guess(self, paired: np.ndarray, u: np.ndarray, v: np.ndarray) -> Matching:
        u, v = u - min(u.min(), 0.0), v - min(v.min(), 0.0)
        return Matching(paired, paired, 0.0, u, v, 0.0, "blocks", self.question)

    def _add_uncovered(self, prices: Prices, in_rows: np.ndarray, in_cols: np.ndarray) -> int:
        """Add some edges that a König cover misses, if there are any."""
        cols, rows = np.where(in_cols, np.inf, prices.cols), np.where(in_rows, np.inf, prices.rows)
        by_row = self._ask(_ROWS, cols, np.where(in_rows, -np.inf, np.inf), prices.tolerance)
        if (by_row.other < 0).all():
            return 0
        return self._add(
            by_row, self._ask(_COLS, rows, np.where(in_cols, -np.inf, np.inf), prices.tolerance)
        )

    def _ask(
        self, side: int, prices: np.ndarray, to_beat: Any, tolerance: float, count: int = _PARTNERS
    ) -> Partners:
        """The best partners of one side's points, at the other side's prices."""
        clouds = self.clouds.swapped() if side == _COLS else self.clouds
        own, other = self.sides[side], self.sides[1 - side]
        terms = own.remoteness + to_beat, float(self.limit), float(tolerance), self.pool.turn
        tree = priced_tree(other.places, prices - other.remoteness)
        found = best_partners(tree, Query(clouds, own.places, *terms), count, self._show)
        return found._replace(score=found.score - own.remoteness)

    def _add(self, *sides: Partners) -> int:
        """Take in the rows' partners, and the columns' if given. Returns how many edges are new."""
        parts = []
        for side, found in enumerate(sides):
            places = np.flatnonzero(found.other >= 0)
            ends = (places // found.other.shape[1]).astype(np.int32), found.other.ravel()[places]
            parts.append((*ends[:: -1 if side == _COLS else 1], found.distance.ravel()[places]))
        rows, cols, distances = map(np.concatenate, zip(*parts, strict=True))
        costs = self._discounted(rows, cols, distances)
        return len(self.pool.add((rows, cols, costs))) if len(rows) else 0

    def _add_pairs(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Returns their costs."""
        costs = self._discounted(rows, cols, self._distances(rows, cols))
        near = costs <= self.limit
        self.pool.add((rows[near].astype(np.int32), cols[near].astype(np.int32), costs[near]))
        return costs

    def _distances(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        distances = np.empty(len(rows))
        fill_pairs(self.clouds.select(rows, cols), distances)
        return distances

    def _discounted(self, rows: Any, cols: Any, distances: np.ndarray) -> np.ndarray:
        return distances - self.sides[_ROWS].remoteness[rows] - self.sides[_COLS].remoteness[cols]

    def _show(self, *_: int) -> None:
        """A level takes about as long as it has points, and each turn halves what is left of it."""
        share = sum(self.shape) / self.size
        self.report(int(1000 * share * (1 - 0.75 * 0.5**self.pool.turn)), 1000)
