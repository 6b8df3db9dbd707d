"""A network as the router and the engines take it, and its solution."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .assignment import loads_of
from .big_m import Compression
from .bounds import UNBOUNDED, Bounds
from .forest import Forest, passed_down, summed_up
from .progress import Report
from .result import Matching, Number, Question
from .rules import Step
from .seats import Seats
from .spec import Spec


class Cut(NamedTuple):
    """Masks of vertices that bound the number of pairs. Of a matching, a König cover.

    Each pair passes through one of them, or along an edge that they miss.
    """

    rows: np.ndarray
    cols: np.ndarray


class Solution(NamedTuple):
    """The best pairs, in any order, and their proof. It is written for weights, not for costs.

    Engines give covers in float64. Exact refinement may make them Python ints.
    """

    rows: np.ndarray
    cols: np.ndarray
    amounts: np.ndarray
    entries: np.ndarray  # of the pairs, as the model has them
    u: np.ndarray  # the rows' covers, and then those of any groups above them
    v: np.ndarray  # the columns' covers, likewise
    offset: Number
    cut: Cut | None = None  # if the proof needs one, because no side is filled
    peak: float = 0.0  # the largest number that the engine rounded while it chose the pairs
    guessed: bool = False  # whether its prices began as a guess, and so may be needlessly large
    method: str = "shortest-path"
    steps: tuple[Step, ...] = ()  # the proof, if there are rules
    basis: Any = None  # the simplex that found it, from which one with more edges can go on

    def largest_cover(self) -> float:
        covers = max(np.abs(self.u).max(initial=0), np.abs(self.v).max(initial=0))
        return max(float(covers), abs(self.offset))

    def loads(self, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        n_rows, n_cols = shape
        return loads_of(self.rows, self.amounts, n_rows), loads_of(self.cols, self.amounts, n_cols)

    def sizes(self) -> np.ndarray:
        """The magnitudes of the pairs' entries."""
        return np.abs(self.entries.astype(float))

    def transposed(self) -> "Solution":
        cut = self.cut and Cut(self.cut.cols, self.cut.rows)
        return self._replace(rows=self.cols, cols=self.rows, u=self.v, v=self.u, cut=cut)


class Model(NamedTuple):
    """Choose an amount of each edge, within the bounds, for the greatest sum of the gains.

    An edge gains `sign * entry - floor`, and each seat that is taken loses its cost.
    """

    weights: Any  # a `Graph`, or a source that column generation reads
    question: Question
    bounds: Bounds
    is_matching: bool  # whether every maximum is 1, and any minimum is that of a filled side
    integral: bool  # whether all gains are whole numbers, so that the proof must be exact
    report: Report
    plan: list[str]  # The router adds the name of each step that it takes.
    floor: Number = 0
    size: int | None = None  # the number of pairs, under the cardinality "sized"
    forests: tuple[Forest, Forest] | None = None  # rules that nest, in the form that engines take
    seats: tuple[Seats, ...] = ()  # load costs, for both sides. They come with forests.
    unit: float = 1.0  # what a weight of 1 stands for, in the caller's numbers
    # The rest is advice to the engines. It changes the time and the proof, never the optimum.
    method: str = "auto"
    start: Solution | None = None  # prices and pairs to begin from
    price_step: float | None = None  # If given, hold no auction, and move prices by about this.
    compression: Compression | None = None  # None tells the engine to watch for a big-M.
    scanned: Any = None  # an engine's state from an earlier run, whose first scan may serve again

    @property
    def sign(self) -> int:
        return self.question.sign

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.bounds.row_max), len(self.bounds.col_max)

    def asking(self, cardinality: str) -> "Model":
        return self._replace(question=self.question._replace(cardinality=cardinality))

    def limits(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The minima and the maxima of a side's vertices and groups."""
        least, most = self.bounds.of(side)
        if not self.forests:
            return least, most
        return np.append(least, self.forests[side].least), np.append(most, self.forests[side].most)

    def loads(self, found: Solution, side: int) -> np.ndarray:
        """The loads of a side's vertices and groups."""
        ends = found.cols if side else found.rows
        if not self.forests:
            return loads_of(ends, found.amounts, self.shape[side])
        return summed_up(self.forests[side].above, ends, found.amounts)

    def least_peak(self, found: Solution) -> float:
        """How large the floor and the load costs make the numbers of a proof of these pairs."""
        peaks = (seats.least_peak(self.loads(found, k)) for k, seats in enumerate(self.seats))
        return max([abs(float(self.floor)), *peaks])

    def with_groups(self, covers: np.ndarray, side: int) -> np.ndarray:
        """Each vertex's cover, plus those of its groups."""
        if not self.forests:
            return covers
        return passed_down(self.forests[side].above, covers)[: self.shape[side]]


# Solves a model by the steps that the router has left.
Solver = Callable[[Model], Solution]


def model_of(spec: Spec) -> Model:
    """For a spec with no rules."""
    source, question, hints = spec.source, spec.question, spec.hints
    bounds = spec.bounds or bounds_of_matching(source.shape)
    integral = question.is_integral(source.dtype)
    model = Model(source, question, bounds, spec.bounds is None, integral, hints.report, [])
    start = solution_of(hints.warm_start, np.zeros(0)) if hints.warm_start else None
    return model._replace(method=hints.method, start=start)


def bounds_of_matching(shape: tuple[int, ...]) -> Bounds:
    return bounds_of_copies(*(np.ones(size, np.int64) for size in shape))


def bounds_of_copies(row_copies: np.ndarray, col_copies: np.ndarray) -> Bounds:
    """The bounds of a matching in which each vertex stands for so many."""
    row_min, col_min = np.zeros_like(row_copies), np.zeros_like(col_copies)
    return Bounds(row_min, row_copies, col_min, col_copies, UNBOUNDED)


def solution_of(matching: Matching, entries: np.ndarray) -> Solution:
    pairs = matching.rows, matching.cols, np.ones(len(matching.rows), np.int64), entries
    offset = matching.offset if matching._question.maximize else -matching.offset
    cut = matching._konig and Cut(*matching._konig)
    covers = matching.row_cover, matching.col_cover
    return Solution(*pairs, *covers, offset, cut, method=matching.method)
