"""One pass over a source: the sieve that it fills, and the edges that it holds afterwards."""

from typing import NamedTuple, Protocol

import numpy as np

from .._graph import Graph
from .._progress import Report
from .._result import Question
from .prices import Prices, useless_gain
from .sieve import GOLDEN, Shelf, Sieve

# Edges that each vertex keeps from a scan. Fewer mean more scans; more make every solve slower.
PLACES = 16
# A side this many times the other keeps none: the other's edges show every violation too.
LOPSIDED = 4


class Scan(NamedTuple):
    sieve: Sieve
    useless: int | float  # the sieve's `least`, unscaled and exact
    limbs: tuple[np.ndarray, np.ndarray] | None  # as in `Prices`

    def part(self, rows: slice, cols: slice) -> "Scan":
        """A view for one block."""
        by_row, by_col, sign, least = self.sieve
        by_row, by_col = Shelf(*(x[rows] for x in by_row)), Shelf(*(x[cols] for x in by_col))
        limbs = self.limbs and (self.limbs[0][:, rows], self.limbs[1][:, cols])
        return Scan(Sieve(by_row, by_col, sign, least), self.useless, limbs)


class Source(Protocol):
    """A matrix that is too large to hold."""

    shape: tuple[int, int]
    dtype: np.dtype
    geometric: bool  # a coarse start is likely to pay, and its sample is cheap
    load_limit: int  # a sample of so many entries is loaded and solved in memory

    def run(self, scan: Scan, report: Report) -> None:
        """Pass every block through the scan's sieve."""

    def select(self, rows: np.ndarray, cols: np.ndarray) -> "Source":
        """The submatrix on these increasing indices, still unread."""

    def load(self) -> Graph:
        """All the entries."""

    def corner(self, size: int) -> np.ndarray:
        """A few unchecked entries, to show their scale."""

    def features(self) -> tuple[np.ndarray, np.ndarray]:
        """Coordinates for the rows and for the columns, under which similar ones lie close."""


class Found(NamedTuple):
    """The edges on one shelf."""

    vertices: np.ndarray
    scores: np.ndarray
    others: np.ndarray
    values: np.ndarray


def new_shelf(
    price: np.ndarray, phase: np.ndarray, bar: np.ndarray, places: int, dtype: np.dtype
) -> Shelf:
    shape = len(price), places
    score = np.repeat(bar, places).reshape(shape)
    other = np.full(shape, -1, np.int32)
    return Shelf(price.copy(), phase.copy(), bar.copy(), score, other, np.empty(shape, dtype))


def contents(shelf: Shelf) -> Found:
    places = np.flatnonzero(shelf.other >= 0)
    held = (array.ravel()[places] for array in (shelf.score, shelf.other, shelf.value))
    return Found((places // max(1, shelf.other.shape[1])).astype(np.int32), *held)


def new_scan(
    source: Source,
    question: Question,
    prices: Prices,
    turn: int = 0,
    places: tuple[int, int] | None = None,
) -> Scan:
    """An empty sieve. Each `turn` breaks ties in another way."""
    if places is None:
        n_rows, n_cols = source.shape
        places = PLACES * (n_rows <= LOPSIDED * n_cols), PLACES * (n_cols <= LOPSIDED * n_rows)
    shelves = []
    for side, price in enumerate((prices.rows, prices.cols)):
        phase = np.arange(len(price)) * GOLDEN + side * turn * 2**0.5
        phase = (phase - np.floor(phase)) * prices.tolerance
        bar = np.full(len(price), -np.inf if places[side] else np.inf)
        if prices.bars is not None and places[side]:
            bar = prices.bars[side]
        shelves.append(new_shelf(price, phase, bar, places[side], source.dtype))
    useless = useless_gain(question, source.dtype)
    sign = prices.shrink if question.maximize else -prices.shrink
    return Scan(Sieve(shelves[0], shelves[1], sign, useless * prices.shrink), useless, prices.limbs)
