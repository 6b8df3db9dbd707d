"""A matching's bottleneck among points: search for the threshold, and then for the best total.

A trial needs only a largest matching on the pool. A tree supplies the edges within the threshold
that its König cover misses, until the matching is large enough or the cover holds for them all.
"""

import itertools
import math

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost, within
from fastmwbm._core.graph import Triplets
from fastmwbm._core.model import Cut
from fastmwbm._core.result import BottleneckMatching
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cardinality import cover_of, enlarge

from ..pricing.by_tree import Neighbours
from ..pricing.checks import Reach
from ..pricing.pool import Pool
from ..witnesses import check_cover
from .relaxation import Optimum

# The edges that a row lists in a turn.
_WIDTH = 12
# Until a trial succeeds, each threshold is this many times the lower bound.
_GROWTH = 1.5
# A turn mends one narrow place. After so many, it is quicker to list all the edges if they are few.
_PATIENCE = 3
# They are few if no row has this many, nor its share of so many in all. A sample is tried first.
_MOST_OF_A_ROW, _MOST_EDGES, _SAMPLE = 192, 1 << 23, 256
# Such a list has at least about this many edges for each row.
_AMPLE = 50
# The first threshold admits this share of the pool, which leaves out only outliers.
_FIRST_SHARE = 0.99


def fairest_among_points(spec: Spec, optimum: Optimum) -> BottleneckMatching:
    question, konig = spec.question, None
    trials = _Trials(spec)
    worst, cover = _search(trials, min(spec.source.shape))
    if worst is None:
        if question.cardinality == "full":
            check_cover(cover)
        konig = cover.rows, cover.cols
        worst, cover = _search(trials, trials.size())
    plain = Spec(spec.source, question._replace(cost_limit=None), hints=spec.hints)
    if worst is None or trials.list_all(worst):
        matching = optimum(plain._replace(source=within(trials.pool.graph(), worst)))
    else:
        matching = optimum(plain._replace(question=question._replace(cost_limit=worst)))
    matching._question = plain.question
    matching._konig = konig
    matching.method = "blocks"
    better = None if worst is None else (cover.rows, cover.cols)
    return BottleneckMatching.of(matching, worst, better)


def _search(trials: "_Trials", size: int) -> tuple[float | None, Cut]:
    """The least threshold that allows so many pairs, and a smaller cover of the edges below it.

    If there is none, the cover is of all the edges.
    """
    cover, high = trials.no_cover, math.inf
    low = trials.best_missed(cover)
    threshold = _first_threshold(trials.pool.values)
    while low < high:
        if smaller := trials.run(min(threshold, trials.limit), size):
            cover, low = smaller, trials.best_missed(smaller)
        else:
            high = float(trials.costs()[1].max())
            trials.forget_above(high)
        threshold = low * _GROWTH if high == math.inf else (low + high) / 2
        if not threshold < high:  # The bounds have met, or no float lies between them.
            threshold = low
    return (None if high == math.inf else high), cover


def _first_threshold(costs: np.ndarray) -> float:
    return float(np.quantile(costs, _FIRST_SHARE)) if len(costs) else 0.0


class _Trials:
    """Each starts from the edges and the pairs of those before."""

    def __init__(self, spec: Spec) -> None:
        self.source, limit = spec.source, spec.question.cost_limit
        shape, dtype = self.source.shape, self.source.dtype
        self.limit = math.inf if limit is None else greatest_cost(limit, dtype, strict=False)
        self.tree = Neighbours(self.source.clouds, spec.hints.report)
        self.pool, self.none_barred = Pool(shape, dtype), Pool(shape, dtype)
        self.whole_up_to = -math.inf  # The pool has every edge that costs no more.
        self.mates = np.full(shape[0], -1, np.int32)
        self.no_cover = Cut(np.zeros(shape[0], bool), np.zeros(shape[1], bool))
        is_skipped = np.arange(shape[0], dtype=np.int64) % (shape[0] // _SAMPLE + 1) > 0
        self.sample = self.no_cover._replace(rows=is_skipped)  # It misses only a few rows' edges.
        self.pool.add(self._missed(self.no_cover, self.limit, _WIDTH, nearest=True)[0])

    def size(self) -> int:
        return int(np.count_nonzero(self.mates >= 0))

    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        """The matched rows, and the distance to each one's mate."""
        rows = np.flatnonzero(self.mates >= 0)
        return rows, self.source.look_up(rows, self.mates[rows])[0]

    def run(self, threshold: float, size: int) -> Cut | None:
        """Match so many pairs within the threshold, or else return a smaller cover."""
        rows, costs = self.costs()
        self.mates[rows[costs > threshold]] = -1
        for turn in itertools.count(1):
            graph = self.pool.graph().where(self.pool.values <= threshold)
            cover = Cut(*cover_of(self.mates, enlarge(graph, self.mates, "auto")))
            if self.size() >= size:
                return None
            if threshold <= self.whole_up_to:
                break
            if turn == _PATIENCE and self.list_all(self._ample(threshold)):
                continue
            edges = self._missed(cover, threshold, _WIDTH)[0]
            if not len(edges[0]):
                break
            self.pool.add(edges)
        return cover

    def best_missed(self, cover: Cut) -> float:
        """The least cost of an edge that the cover misses."""
        costs = self._missed(cover, self.limit, 1, nearest=True)[0][2]
        return float(costs.min(initial=math.inf))

    def forget_above(self, threshold: float) -> None:
        self.pool.keep(self.pool.values <= threshold)
        self.whole_up_to = min(self.whole_up_to, threshold)

    def list_all(self, threshold: float) -> bool:
        """Put every edge within the threshold in the pool, if they are few."""
        if threshold <= self.whole_up_to:
            return True
        width = min(_MOST_OF_A_ROW, _MOST_EDGES // len(self.mates) + 1)
        for cover in self.sample, self.no_cover:
            edges, rows_with_more = self._missed(cover, threshold, width)
            if len(rows_with_more):
                return False
            width = min(width, 2 * int(np.bincount(edges[0]).max(initial=_WIDTH)))
        self.pool.keep(self.pool.values > threshold)
        self.pool.add(edges)
        self.whole_up_to = threshold
        return True

    def _ample(self, threshold: float) -> float:
        """A threshold that the next trials are likely to be within too."""
        costs = self._missed(self.sample, self.limit, 2 * _AMPLE, nearest=True)[0][2]
        return max(threshold, float(np.median(costs))) if len(costs) else threshold

    def _missed(
        self, cover: Cut, limit: float, width: int, nearest: bool = False
    ) -> tuple[Triplets, np.ndarray]:
        """Up to so many of each row's edges that it misses, and the rows that may have more."""
        self.none_barred.turn += 1
        bars = np.where(cover.rows, -np.inf, np.inf)
        prices = np.where(cover.cols, np.inf, 0.0)
        return self.tree.within(Reach(bars, prices, limit, nearest), width, self.none_barred)
