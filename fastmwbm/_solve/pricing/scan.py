"""One pass over a source: the top-k buffers that it fills, and their edges afterwards."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastmwbm._core.graph import Graph
from fastmwbm._core.model import Model
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Question
from fastmwbm._core.sampling import GOLDEN
from fastmwbm._solve.exact import Limb

from .prices import Duals, useless_gain
from .top_k import Pricing, TopK

# Edges that each vertex keeps from a scan. Fewer mean more scans; more make every solve slower.
PLACES, _MOST_PLACES = 16, 48
# A side this many times the other keeps none: the other's edges show every violation too.
LOPSIDED = 4


class Scan(NamedTuple):
    pricing: Pricing
    useless: int | float  # the pricing's `least`, unscaled and exact
    limbs: list[Limb] | None  # as in `Duals`, like the next
    barred: np.ndarray

    def part(self, rows: slice, cols: slice) -> "Scan":
        """A view for one block."""
        by_row, by_col, sign, least = self.pricing
        by_row, by_col = TopK(*(x[rows] for x in by_row)), TopK(*(x[cols] for x in by_col))
        limbs = self.limbs and [Limb(x.step, x.rows[rows], x.cols[cols]) for x in self.limbs]
        barred = self.barred
        if barred.size:
            first, stop = barred[0].searchsorted([rows.start, rows.stop])
            barred = barred[:, first:stop] - [[rows.start], [cols.start]]
            barred = barred[:, (barred[1] >= 0) & (barred[1] < cols.stop - cols.start)]
        return Scan(Pricing(by_row, by_col, sign, least), self.useless, limbs, barred)


class Source(Protocol):
    """A matrix that is too large to hold."""

    shape: tuple[int, int]
    dtype: np.dtype
    geometric: bool  # a coarse start is likely to pay, and its sample is cheap
    load_limit: int  # the most entries of a sample that is loaded and solved in memory

    def run(self, scan: Scan, report: Report) -> None:
        """Pass every block through the scan's pricing."""

    def select(self, rows: np.ndarray, cols: np.ndarray) -> "Source":
        """The submatrix on these increasing indices, still unread."""

    def load(self) -> Graph:
        """All the entries."""

    def look_up(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, Any]:
        """The entries of these pairs, and a mask of those that are not hidden."""

    def visit(self, work: Callable[..., Any], job: Any, report: Report) -> Iterator[Any]:
        """Yield `work(block, mask, corner, job.part(rows, cols))` for each block."""

    def suits_a_tree(self, question: Question) -> bool:
        """Whether a k-d tree can find its best edges."""

    def degrees(self, useless: int | float) -> tuple[np.ndarray, np.ndarray]:
        """About how many edges of each row and each column gain more than `useless`."""

    def features(self) -> tuple[np.ndarray, np.ndarray]:
        """Coordinates for the rows and for the columns, under which similar ones lie close."""


class Found(NamedTuple):
    """The edges in one side's buffers."""

    vertices: np.ndarray
    scores: np.ndarray
    others: np.ndarray
    values: np.ndarray


def new_top_k(
    price: np.ndarray, phase: np.ndarray, threshold: np.ndarray, places: int, dtype: np.dtype
) -> TopK:
    shape = len(price), places
    score = np.repeat(threshold, places).reshape(shape)
    other = np.full(shape, -1, np.int32)
    return TopK(price.copy(), phase.copy(), threshold.copy(), score, other, np.empty(shape, dtype))


def contents(top_k: TopK) -> Found:
    places = np.flatnonzero(top_k.other >= 0)
    held = (array.ravel()[places] for array in (top_k.score, top_k.other, top_k.value))
    return Found((places // max(1, top_k.other.shape[1])).astype(np.int32), *held)


class Scanner:
    """Runs the scans of one solve, on the source and on its parts, and reports their progress."""

    def __init__(self, model: Model) -> None:
        self.entries, self.model = model.shape[0] * model.shape[1], model
        self.turn = 0  # Each scan breaks ties in another way.
        self.passes = 0.0  # entries scanned so far, over those of the source

    def show(self, *_: int) -> None:
        """Nobody knows how many passes remain, so each one halves what is left."""
        self.model.report(int(1000 * (1 - 0.5**self.passes)), 1000)

    def scan(self, source: Source, prices: Duals, places: tuple[int, int] | None = None) -> Pricing:
        """Each vertex's best edges under these prices, in `places` for a row and for a column."""
        n_rows, n_cols = source.shape
        if places is None:
            places = self._places(0, n_rows, n_cols), self._places(1, n_cols, n_rows)
        rows, cols = (self._top_k(prices, side, places[side], source.dtype) for side in (0, 1))
        useless = useless_gain(self.model)
        least = useless * prices.shrink or float(useless)  # "Just below zero" must not underflow.
        pricing = Pricing(rows, cols, prices.shrink * self.model.sign, least)
        before = self.passes

        def report(done: int, total: int) -> None:
            self.passes = before + done / total * n_rows * n_cols / self.entries
            self.show()

        source.run(Scan(pricing, useless, prices.limbs, prices.barred), report)
        self.turn += 1
        return pricing

    def _places(self, side: int, size: int, partners: int) -> int:
        """A vertex keeps more edges if it has many pairs, and none if few of its side have any."""
        own, others = (int(self.model.bounds.of(k)[1].max(initial=0)) for k in (side, 1 - side))
        if others <= LOPSIDED and size > LOPSIDED * partners * others:
            return 0
        return PLACES * min(1 + own // self.model.bounds.pair_max // PLACES, _MOST_PLACES // PLACES)

    def _top_k(self, prices: Duals, side: int, places: int, dtype: np.dtype) -> TopK:
        price = prices.cols if side else prices.rows
        phase = np.arange(len(price), dtype=np.int64) * GOLDEN + side * self.turn * 2**0.5
        phase -= np.floor(phase)
        threshold = np.full(len(price), -np.inf if places else np.inf)
        if places and prices.thresholds is not None:
            threshold = prices.thresholds[side]
        return new_top_k(price, phase * prices.tolerance, threshold, places, dtype)
