"""The oracle for points in few dimensions, which asks a k-d tree for each point's best partners.

Every fourth point is solved first, and its covers choose the first edges: see Schmitzer, "A sparse
multiscale algorithm for dense optimal transport", J. Math. Imaging Vision 56, 238-259 (2016).
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.bounds import room
from fastmwbm._core.cost_limit import greatest_cost
from fastmwbm._core.graph import Graph, Triplets
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.metrics import COSINE, HAVERSINE, Clouds
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._core.progress import Report
from fastmwbm._core.rules import NO_PAIRS
from fastmwbm._engines.kd_tree.build import kd_orders, priced_tree
from fastmwbm._engines.kd_tree.query import Partners, Query, best_partners

from ..on_line import solve_on_line
from ..signals import ShortageError
from .checks import Reach
from .coarse import corner_rule, merged_model, needed_vertices
from .line import places_on_line
from .loop import ByCovers, generate, relaxed, solve_on
from .points import Points
from .pool import Pool
from .prices import Duals, needs_gain, rounded, warm_start
from .rays import rays_of

_ROWS, _COLS = 0, 1
# A sample takes one point in this many.
_STEP = 4
# The partners that each point lists. Uneven masses travel further, so in a flow it is twice that.
_PARTNERS = 10
# A point is an outlier if its nearest partner is this many times further than the median one's.
_REMOTE = 2.0**16
# Under this tolerance any partner is as good as another, so each point takes others.
_ALL_TIE = 2.0**900


class _Side(NamedTuple):
    points: np.ndarray
    norms: np.ndarray
    places: np.ndarray  # the coordinates by which the tree is built
    values: np.ndarray  # for the calipers
    remoteness: np.ndarray  # what is taken off each point's distances

    def select(self, points: np.ndarray | slice) -> "_Side":
        return _Side(*(np.ascontiguousarray(part[points]) for part in self))


def solve_by_tree(model: Model, solve: Solver) -> Solution:
    """Solve with the points in k-d order, and put the answer back in the caller's."""
    clouds, question = model.weights.clouds, model.question
    along = places_on_line(model)
    a, b = along or [_places(points, clouds.metric) for points in clouds[:2]]
    shrink = np.ones(a.shape[1])
    if not along and (rays := rays_of(model, a, b)):
        a, b, shrink, shift = rays
        if model.is_matching:  # An auction among rays is one long price war.
            model = model._replace(price_step=shift)
    rows, cols = kd_orders(a * shrink, b * shrink, model.report, clouds.calipers)
    ordered = model._replace(weights=model.weights.select(rows, cols), start=None)
    ordered = ordered._replace(bounds=model.bounds.between(rows, cols))
    a_points, b_points, a_norms, b_norms, calipers, *_ = ordered.weights.clouds
    a_values, b_values = calipers.beside(a[rows, :0], b[cols, :0])
    sides = [
        _Side(a_points, a_norms, a[rows], a_values, np.zeros(len(a))),
        _Side(b_points, b_norms, b[cols], b_values, np.zeros(len(b))),
    ]
    fills = question.cost_limit is None and not clouds.has_calipers()
    oracle = TreeOracle(relaxed(ordered, fills), sides, len(a) + len(b))
    oracle.on_line = along is not None
    oracle.discount_outliers()
    found = oracle.restored(oracle.optimum(question.cardinality, solve))
    row_rank, col_rank = np.argsort(rows), np.argsort(cols)
    return found._replace(
        rows=rows[found.rows],
        cols=cols[found.cols],
        u=found.u[row_rank],
        v=found.v[col_rank],
        cut=found.cut and Cut(found.cut.rows[row_rank], found.cut.cols[col_rank]),
        method="blocks",
    )


def _places(points: np.ndarray, metric: int) -> np.ndarray:
    """Points on the sphere go into space, which has no poles or date line."""
    if metric == COSINE:  # No box bounds it, so only calipers and prices prune.
        return np.zeros((len(points), 0))
    if metric != HAVERSINE:
        return points
    north, east = points.T
    return RADIUS * np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1
    )


class Neighbours:
    """Lists the edges within a check's reach, for clouds in the caller's order."""

    def __init__(self, clouds: Clouds, report: Report) -> None:
        a, b = (_places(points, clouds.metric) for points in clouds[:2])
        self.rows, self.cols = kd_orders(a, b, report, clouds.calipers)
        self.ranks = np.argsort(self.rows), np.argsort(self.cols)
        self.places = a[self.rows], b[self.cols]
        self.clouds, self.report = clouds.select(self.rows, self.cols), report

    def within(self, reach: Reach, count: int, pool: Pool) -> tuple[Triplets, np.ndarray]:
        """Up to so many for each row that the pool lacks, and the rows that may have more."""
        bars, prices = reach.bars[self.rows], reach.prices[self.cols]
        is_asking = bars != -np.inf
        asking = np.flatnonzero(is_asking)
        numbers = np.cumsum(is_asking, dtype=np.int64) - 1
        rows, cols = self.ranks[0][pool.rows], self.ranks[1][pool.cols]
        barred = np.sort((numbers[rows] << 32 | cols)[is_asking[rows]])
        tolerance = 0.0 if reach.ranks else _ALL_TIE
        terms = np.full(len(asking), np.inf), float(reach.limit), tolerance, pool.turn, barred
        query = Query(self.clouds.select(asking, slice(None)), self.places[0][asking], *terms)
        tree = priced_tree(self.places[1], prices, self.clouds.calipers.b)
        if reach.ranks:  # A search that stops at the bar soon shows which rows have no such edge.
            is_finite = bars[asking] < np.inf
            to_beat = np.where(is_finite, np.nextafter(bars[asking], np.inf), -np.inf)
            best = best_partners(tree, query._replace(to_beat=to_beat), 1, self.report)
            query.to_beat[is_finite & (best.other[:, 0] < 0)] = -np.inf
        found = best_partners(tree, query, count, self.report)
        is_listed = found.other >= 0
        scores = np.where(is_listed, found.distance, 0.0) + prices[found.other]
        is_listed &= ~(scores > bars[asking, None])
        rows = self.rows[asking]
        ends = rows[is_listed.nonzero()[0]], self.cols[found.other[is_listed]]
        return (*ends, found.distance[is_listed]), rows[is_listed[:, -1]]


class TreeOracle:
    """Clouds in k-d order, or a sample of them. `size` counts the points of the whole clouds."""

    on_line = False  # see `places_on_line`

    def __init__(self, model: Model, sides: list[_Side], size: int) -> None:
        self.model, self.sides, self.size = model, sides, size
        self.clouds, self.shape = model.weights.clouds, model.weights.shape
        self.pool, self.limit = Pool(self.shape, np.dtype(float)), np.inf
        if model.question.cost_limit is not None:
            self.limit = greatest_cost(model.question.cost_limit, Points.dtype, needs_gain(model))
        self.partners = _PARTNERS if model.is_matching else 2 * _PARTNERS
        # Under a limit or calipers, anyone may be left over.
        self.is_screened = self.limit < np.inf or self.clouds.has_calipers()
        may_fill = not self.is_screened or not model.is_matching
        self.are_needed = [mask & may_fill for mask in needed_vertices(model)]

    def discount_outliers(self) -> None:
        """Every full matching pays an outlier's least distance, which would swallow the others."""
        for side in _ROWS, _COLS:
            if self.model.is_matching and self.are_needed[side].all():
                least = self._ask(side, np.zeros(self.shape[1 - side]), np.inf, 0.0, 1).score
                is_remote = least > _REMOTE * np.median(np.abs(least))
                self.sides[side].remoteness[is_remote] = least[is_remote]

    def restored(self, found: Solution) -> Solution:
        """The answer for the true distances."""
        if not self.model.is_matching:
            return found
        u, v = found.u - self.sides[_ROWS].remoteness, found.v - self.sides[_COLS].remoteness
        row_base, col_base = u.min(initial=0.0), v.min(initial=0.0)
        found = found._replace(entries=self._distances(found.rows, found.cols))
        return found._replace(
            u=u - row_base, v=v - col_base, offset=found.offset + row_base + col_base
        )

    def optimum(self, cardinality: str, solve: Solver) -> Solution:
        """If the edges are few, all are listed and nothing needs pricing."""
        if self.shape[0] * self.shape[1] <= Points.load_limit or min(self.shape) < _STEP:
            costs = self._discounted(np.s_[:, None], np.s_[:], self.model.weights.load())
            return self._solve_all(costs, cardinality, solve)
        if self.is_screened:
            found = self._ask(_ROWS, np.zeros(self.shape[1]), np.inf, 0.0, 2 * _PARTNERS)
            if (found.other[:, -1] < 0).all():  # No list is full, so they hold every pair in range.
                self._add(found)
                return self._solve_all(self.pool.graph(), cardinality, solve)
        return generate(ByCovers(self, cardinality == "full", solve))

    def _solve_all(self, graph: Graph, cardinality: str, solve: Solver) -> Solution:
        self.model = self.model.asking(cardinality)
        return solve_on(self, graph, solve)

    def start(self, solve: Solver, warm: Solution | None) -> tuple[Duals, Solution | None]:
        if self.on_line and (start := self._start_on_line()):
            return start
        prices = self._start_from_sample(solve)
        return prices, warm_start(self.model, prices.rows, prices.cols)

    def add_violated(self, prices: Duals, found: Solution) -> bool:
        to_beat, tolerance = -prices.rows - prices.tolerance, prices.tolerance / 2
        return self._add(self._ask(_ROWS, prices.cols, to_beat, tolerance, barred=prices.barred))

    def add_uncovered(self, prices: Duals, cut: Cut, attempt: int) -> bool:
        # A point in the cut is nobody's partner at an infinite price, and asks for none.
        rows, cols = (np.where(mask, np.inf, x) for mask, x in zip(cut, prices[:2], strict=True))
        to_beat = [np.where(mask, -np.inf, np.inf) for mask in cut]
        by_row = self._ask(_ROWS, cols, to_beat[_ROWS], prices.tolerance, barred=prices.barred)
        if (by_row.other < 0).all():
            return False
        by_col = self._ask(_COLS, rows, to_beat[_COLS], prices.tolerance, barred=prices.barred)
        return self._add(by_row, by_col)

    def _start_on_line(self) -> tuple[Duals, Solution] | None:
        """The optimum for the places along the line, and the edges between neighbouring pairs."""
        rows, cols = self.sides
        line = self.clouds._replace(a=rows.places, b=cols.places)
        if not (found := solve_on_line(self.model._replace(weights=Points(line)))):
            return None
        self._add_pairs(found.rows, found.cols)
        self._add_pairs(found.rows[:-1], found.cols[1:])
        prices = Duals(found.u + found.offset + rows.remoteness, found.v + cols.remoteness, 0.0)
        guess = warm_start(self.model, prices.rows, prices.cols)
        return prices, found._replace(u=guess.u, v=guess.v, offset=0.0)

    def _start_from_sample(self, solve: Solver) -> Duals:
        """Price each column by what a solved sample's rows would pay, and list edges by that."""
        few_rows = self._merged(_ROWS)
        sample = self._between(merged_model(self.model, _STEP), few_rows, self._merged(_COLS))
        try:
            coarse = sample.optimum(self.model.question.cardinality, solve)
        except ShortageError:  # That proves nothing of the whole.
            coarse = warm_start(sample.model, np.zeros(sample.shape[0]), np.zeros(sample.shape[1]))
        known = rounded(coarse, float(coarse.sizes().sum()) / max(len(coarse.rows), 1))
        rows_needed, cols_needed = self.are_needed
        across = self._between(self.model, few_rows, self.sides[_COLS])
        to_beat = np.where(cols_needed, np.inf, 0.0)
        cols = -across._ask(_COLS, known.rows, to_beat, known.tolerance, 1).score
        cols = np.where(cols_needed & (cols > -np.inf), cols, np.maximum(cols, 0.0))
        by_row = self._ask(_ROWS, cols, np.inf, known.tolerance)
        is_open = rows_needed & (by_row.score < np.inf)
        rows = np.where(is_open, -by_row.score, np.maximum(-by_row.score, coarse.offset))
        # Of a side that is mostly left over, only those that the sample wants list their partners.
        is_lopsided = room(self.model.bounds.col_max) > _STEP * room(self.model.bounds.row_max)
        to_beat = np.where(cols_needed | (cols > 0) | (not is_lopsided), np.inf, -np.inf)
        self._add(by_row, self._ask(_COLS, rows, to_beat, known.tolerance))
        self._add_pairs(*corner_rule(self.model))
        if self.model.is_matching and not rows_needed.all():
            rows = rows - coarse.offset
        return Duals(rows, cols, known.tolerance)

    def _merged(self, side: int) -> _Side:
        """A point for each run of `_STEP`: in a flow its centre of mass, else its middle."""
        own, masses = self.sides[side], self.model.bounds.of(side)[1].clip(1).astype(float)
        firsts = np.arange(0, len(masses), _STEP, dtype=np.int64)
        middles = own.select((firsts + _STEP // 2).clip(max=len(masses) - 1))
        if self.model.is_matching or self.clouds.metric in (HAVERSINE, COSINE):
            return middles
        sums = np.add.reduceat(own.points * masses[:, None], firsts)
        centres = sums / np.add.reduceat(masses, firsts)[:, None]
        return middles._replace(points=centres, places=centres)

    def _between(self, model: Model, rows: _Side, cols: _Side) -> "TreeOracle":
        calipers = self.clouds.calipers._replace(a=rows.values, b=cols.values)
        clouds = Clouds(
            rows.points, cols.points, rows.norms, cols.norms, calipers, *self.clouds[-2:]
        )
        return TreeOracle(model._replace(weights=Points(clouds)), [rows, cols], self.size)

    def _ask(
        self, side: int, prices: np.ndarray, to_beat: Any, tolerance: float, count: int = 0,
        barred: np.ndarray = NO_PAIRS,
    ) -> Partners:  # fmt: skip
        """The best partners of one side's points, at the other side's prices."""
        clouds = self.clouds.swapped() if side == _COLS else self.clouds
        own, other = self.sides[side], self.sides[1 - side]
        terms = own.remoteness + to_beat, float(self.limit), float(tolerance), self.pool.turn
        keys = np.sort(barred[side].astype(np.int64) << 32 | barred[1 - side])
        tree = priced_tree(other.places, prices - other.remoteness, other.values)
        query = Query(clouds, own.places, *terms, keys)
        found = best_partners(tree, query, count or self.partners, self.show)
        return found._replace(score=found.score - own.remoteness)

    def _add(self, *sides: Partners) -> bool:
        """Take in the rows' partners, and the columns' if given. Return whether any edge is new."""
        parts = []
        for side, found in enumerate(sides):
            places = np.flatnonzero(found.other >= 0)
            own = (places // found.other.shape[1]).astype(np.int32)
            other = found.other.ravel()[places]
            ends = (other, own) if side == _COLS else (own, other)
            parts.append((*ends, found.distance.ravel()[places]))
        rows, cols, distances = map(np.concatenate, zip(*parts, strict=True))
        costs = self._discounted(rows, cols, distances)
        return len(rows) > 0 and len(self.pool.add((rows, cols, costs))) > 0

    def _add_pairs(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Add those of these pairs that are allowed. Return the costs of all."""
        costs = self._discounted(rows, cols, self._distances(rows, cols))
        near = (costs <= self.limit) & (costs < np.inf)
        self.pool.add((rows[near].astype(np.int32), cols[near].astype(np.int32), costs[near]))
        return costs

    def _distances(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return self.model.weights.look_up(rows, cols)[0]

    def _discounted(self, rows: Any, cols: Any, distances: np.ndarray) -> np.ndarray:
        return distances - self.sides[_ROWS].remoteness[rows] - self.sides[_COLS].remoteness[cols]

    def show(self, *_: int) -> None:
        """A level takes about as long as it has points, and each turn halves what is left of it."""
        share = sum(self.shape) / self.size
        self.model.report(int(1000 * share * (1 - 0.75 * 0.5**self.pool.turn)), 1000)
