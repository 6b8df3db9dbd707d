"""The oracle for points in few dimensions, which asks a k-d tree for each point's best partners.

Every fourth point is solved first, and its covers choose the first edges: see Schmitzer, "A sparse
multiscale algorithm for dense optimal transport", J. Math. Imaging Vision 56, 238-259 (2016).
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.errors import InfeasibleError, infeasible
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.model import Cut, Model, Solution, solution_of
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._engines.kd_tree.build import kd_orders, priced_tree
from fastmwbm._engines.kd_tree.query import Partners, Query, best_partners
from fastmwbm._kernels.metrics import CITYBLOCK, HAVERSINE, Clouds, fill_pairs

from ..signals import ShortageError
from .loop import Solver, generate, relaxed
from .points import Points
from .pool import Pool
from .prices import Prices, rounded, warm_start

_ROWS, _COLS = 0, 1
# A sample takes one point in this many.
_STEP = 4
# The partners that each point lists.
_PARTNERS = 10
# A point is an outlier if its nearest partner is this many times further than the median one's.
_REMOTE = 2.0**16
# Points this near a line, relative to its length, count as on it.
_STRAIGHT = 2.0**-40


class _Side(NamedTuple):
    places: np.ndarray  # the coordinates by which the tree is built
    remoteness: np.ndarray  # what is taken off each point's distances

    def select(self, points: np.ndarray | slice) -> "_Side":
        return _Side(*(np.ascontiguousarray(part[points]) for part in self))


def solve_by_tree(model: Model, solve: Solver) -> Solution:
    """Solve with the points in k-d order, and put the answer back in the caller's."""
    clouds, question, report = model.weights.clouds, model.question, model.report
    for_pool = relaxed(question, Points.dtype, fills=question.cost_limit is None)
    along = _places_on_line(clouds) if for_pool.cardinality == "full" else None
    a, b = along or [_places(points, clouds.metric) for points in clouds[:2]]
    rows, cols = kd_orders(a, b, report)
    sides = [_Side(places, np.zeros(len(places))) for places in (a[rows], b[cols])]
    oracle = TreeOracle(clouds.select(rows, cols), sides, for_pool, report, len(a) + len(b))
    oracle.on_line = along is not None
    oracle.discount_outliers()
    try:
        found = oracle.restored(oracle.optimum(question, solve))
    except ShortageError as error:
        own, other = (cols, rows) if error.side else (rows, cols)
        blamed, partners = np.sort(own[error.blamed]), np.sort(other[error.partners])
        raise replace(error, blamed=blamed, partners=partners) from None
    except InfeasibleError as error:
        raise infeasible(np.sort(rows[error.rows]), np.sort(cols[error.cols])) from None
    row_rank, col_rank = np.argsort(rows), np.argsort(cols)
    return found._replace(
        rows=rows[found.rows],
        cols=cols[found.cols],
        u=found.u[row_rank],
        v=found.v[col_rank],
        cut=found.cut and Cut(found.cut.rows[row_rank], found.cut.cols[col_rank]),
        method="blocks",
    )


def _places_on_line(clouds: Clouds) -> list[np.ndarray] | None:
    """If equally many points lie on a line, their places along it. No distance grows by that."""
    a, b = clouds[:2]
    if len(a) != len(b) or clouds.metric == HAVERSINE:
        return None
    axis = int(np.ptp(a, axis=0).argmax())
    origin = a[a[:, axis].argmin()]
    step = a[a[:, axis].argmax()] - origin
    if not step[axis]:
        return None
    direction = step / step[axis]
    for points in a[:64], a, b:
        offsets = points - origin
        if np.abs(offsets - offsets[:, [axis]] * direction).max() > _STRAIGHT * step[axis]:
            return None
    unit = np.sign(step) if clouds.metric == CITYBLOCK else direction / np.linalg.norm(direction)
    return [((points - origin) * unit).sum(axis=1, keepdims=True) for points in (a, b)]


def _places(points: np.ndarray, metric: int) -> np.ndarray:
    """Points on the sphere go into space, which has no poles or date line."""
    if metric != HAVERSINE:
        return points
    north, east = points.T
    return RADIUS * np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1
    )


class TreeOracle:
    """Clouds in k-d order, or a sample of them. `size` counts the points of the whole clouds."""

    on_line = False  # see `_places_on_line`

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
            strict = question.cardinality == "any"
            self.limit = greatest_cost(question.cost_limit, Points.dtype, strict)

    def discount_outliers(self) -> None:
        """Every full matching pays an outlier's least distance, which would swallow the others."""
        for side in (side for side in (_ROWS, _COLS) if self.fills[side]):
            least = self._ask(side, np.zeros(self.shape[1 - side]), np.inf, 0.0, 1).score
            is_remote = least > _REMOTE * np.median(np.abs(least))
            self.sides[side].remoteness[is_remote] = least[is_remote]

    def restored(self, matching: Matching) -> Solution:
        """The answer for the true distances."""
        found = solution_of(matching, self._distances(*matching))
        u, v = found.u - self.sides[_ROWS].remoteness, found.v - self.sides[_COLS].remoteness
        row_base, col_base = u.min(initial=0.0), v.min(initial=0.0)
        offset = found.offset + row_base + col_base
        return found._replace(u=u - row_base, v=v - col_base, offset=offset)

    def optimum(self, question: Question, solve: Solver) -> Matching:
        """If the edges are few, all are listed and nothing needs pricing."""
        if self.shape[0] * self.shape[1] <= Points.load_limit or min(self.shape) < _STEP:
            costs = self._discounted(np.s_[:, None], np.s_[:], Points(self.clouds).load())
            return solve(costs, question, None, self.show)
        if self.limit < np.inf:
            found = self._ask(_ROWS, np.zeros(self.shape[1]), np.inf, 0.0, 2 * _PARTNERS)
            if (found.other[:, -1] < 0).all():  # No list is full, so they hold every pair in range.
                self._add(found)
                return solve(self.pool.graph(), question, None, self.show)
        return generate(self, question, solve)

    def start(self, solve: Solver, warm: Matching | None) -> tuple[Prices, Matching | None]:
        prices = self._start_on_line() if self.on_line else self._start_from_sample(solve)
        paired = self.shape[0] if self.on_line else 0
        return prices, warm_start(prices.rows, prices.cols, self.question, paired)

    def add_violated(self, prices: Prices, matching: Matching) -> bool:
        to_beat = -prices.rows - prices.tolerance
        return self._add(self._ask(_ROWS, prices.cols, to_beat, prices.tolerance / 2))

    def add_uncovered(self, prices: Prices, konig: Cut, attempt: int) -> bool:
        # A point in the cover is nobody's partner at an infinite price, and asks for none.
        rows, cols = (np.where(mask, np.inf, x) for mask, x in zip(konig, prices[:2], strict=True))
        to_beat = [np.where(mask, -np.inf, np.inf) for mask in konig]
        by_row = self._ask(_ROWS, cols, to_beat[_ROWS], prices.tolerance)
        if (by_row.other < 0).all():
            return False
        return self._add(by_row, self._ask(_COLS, rows, to_beat[_COLS], prices.tolerance))

    def _start_on_line(self) -> Prices:
        """A convex cost has an optimum without crossings, and edges to the next pairs price it."""
        ranks = np.arange(self.shape[0], dtype=np.int64)
        own, across = self._add_pairs(ranks, ranks), self._add_pairs(ranks[:-1], ranks[1:])
        prices = np.append(0.0, np.cumsum(own[:-1] - across, dtype=float))
        return Prices(-own - prices, prices, 0.0)

    def _start_from_sample(self, solve: Solver) -> Prices:
        """Price each column by what a solved sample's rows would pay, and list edges by that."""
        some, everyone = np.s_[_STEP // 2 :: _STEP], np.s_[:]
        coarse = self._part(some, some).optimum(self.question, solve)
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
        return Prices(rows if rows_fill else rows + coarse.offset, cols, known.tolerance)

    def _part(self, rows: slice, cols: slice) -> "TreeOracle":
        sides = list(map(_Side.select, self.sides, (rows, cols)))
        return TreeOracle(
            self.clouds.select(rows, cols), sides, self.question, self.report, self.size
        )

    def _ask(
        self, side: int, prices: np.ndarray, to_beat: Any, tolerance: float, count: int = _PARTNERS
    ) -> Partners:
        """The best partners of one side's points, at the other side's prices."""
        clouds = self.clouds.swapped() if side == _COLS else self.clouds
        own, other = self.sides[side], self.sides[1 - side]
        terms = own.remoteness + to_beat, float(self.limit), float(tolerance), self.pool.turn
        tree = priced_tree(other.places, prices - other.remoteness)
        found = best_partners(tree, Query(clouds, own.places, *terms), count, self.show)
        return found._replace(score=found.score - own.remoteness)

    def _add(self, *sides: Partners) -> bool:
        """Take in the rows' partners, and the columns' if given. Return whether any edge is new."""
        parts = []
        for side, found in enumerate(sides):
            places = np.flatnonzero(found.other >= 0)
            ends = (places // found.other.shape[1]).astype(np.int32), found.other.ravel()[places]
            parts.append((*ends[:: -1 if side == _COLS else 1], found.distance.ravel()[places]))
        rows, cols, distances = map(np.concatenate, zip(*parts, strict=True))
        costs = self._discounted(rows, cols, distances)
        return len(rows) > 0 and len(self.pool.add((rows, cols, costs))) > 0

    def _add_pairs(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Add those of these pairs that are within the limit. Return the costs of all."""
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

    def show(self, *_: int) -> None:
        """A level takes about as long as it has points, and each turn halves what is left of it."""
        share = sum(self.shape) / self.size
        self.report(int(1000 * share * (1 - 0.75 * 0.5**self.pool.turn)), 1000)
