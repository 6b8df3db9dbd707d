"""One problem's covers and matching, and the passes that improve them from either side."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from .._graph import Csr, Graph
from .._jit import SLICE
from .._progress import Report
from .adjacency import dense_edges, sparse_edges, transposed
from .limits import HORIZON
from .repair import CURSOR, STUCK, repair, tighten
from .state import FREE, Edges, Side, Tree, Unlisted, new_tree

ROWS, COLS = 0, 1
_GOLDEN = (5**0.5 - 1) / 2


class StuckError(Exception):
    """A vertex that must be matched cannot be, or only through weights beyond the horizon."""


class InvalidEntryError(Exception):
    """A scan met NaN or the wrong infinity."""


class Market:
    # The Python around a pass takes as long as this many edges.
    PASS_WORK = 1 << 12

    def __init__(
        self,
        graph: Graph,
        sign: float,
        floors: tuple[np.ndarray, np.ndarray],
        report: Report,
        check_feasible: Callable[[], None] = lambda: None,
    ) -> None:
        self.graph, self.sign = graph, sign
        self.report, self.check_feasible = report, check_feasible
        self.guessed = False  # whether the prices ever came from anything but repair
        self.greedy_share = 0.0  # the part of the rows that the last `tighten` left matched
        self.rows, self.cols = (
            Side(np.maximum(floor, 0.0), floor, np.full(len(floor), FREE, np.int32))
            for floor in floors
        )
        self.peak = 0.0  # the largest cover that a repair has held, which bounds its rounding
        self._views: dict[int, tuple[Edges, Unlisted | None]] = {}
        self._prices_seen: dict[int, np.ndarray] = {}
        self._unreported = 0

    @cached_property
    def tree(self) -> Tree:
        return new_tree(max(self.graph.shape))

    @cached_property
    def sweep_work(self) -> int:
        """The work of one look at every row's list."""
        n_rows = len(self.rows.mate)
        return 4 * n_rows + (len(self.graph.data) if isinstance(self.graph, Csr) else 20 * n_rows)

    def sides(self, side: int) -> tuple[Side, Side]:
        return (self.rows, self.cols) if side == ROWS else (self.cols, self.rows)

    def view(self, side: int) -> tuple[Edges, Unlisted | None, Side, Side]:
        """A kernel's first arguments. Shortlists come with bounds that hold at today's prices."""
        ours, theirs = self.sides(side)
        if side not in self._views:
            self._views[side] = self._adjacency(side)
        edges, rest = self._views[side]
        if rest is not None:
            # Prices only rise during a pass, so its last prices are those of the bounds.
            if side in self._prices_seen:
                rest.bound[:] += max(0.0, (self._prices_seen[side] - theirs.cover).max())
            self._prices_seen[side] = theirs.cover
        return edges, rest, ours, theirs

    def before_prices_fall(self, side: int) -> None:
        """Remember the prices that `side`'s bounds rest on."""
        if self._prices_seen.get(side) is self.sides(side)[1].cover:
            self._prices_seen[side] = self._prices_seen[side].copy()

    def set_prices(self, prices: np.ndarray) -> None:
        self.before_prices_fall(ROWS)
        np.maximum(prices, self.cols.floor, out=self.cols.cover)

    def resume(self, prices: np.ndarray, mates: np.ndarray) -> None:
        """Start from these prices and pairs. `tighten` drops any pair that does not fit."""
        self.guessed = True
        self.set_prices(prices)
        matched = np.flatnonzero(mates != FREE)
        self.rows.mate[:], self.cols.mate[mates[matched]] = mates, matched

    def restart(self, prices: np.ndarray) -> None:
        self.rows.mate[:] = self.cols.mate[:] = FREE
        self.set_prices(prices)
        self.list_all(ROWS)

    def _adjacency(self, side: int) -> tuple[Edges, Unlisted | None]:
        if not isinstance(self.graph, Csr):
            return dense_edges(self.graph if side == ROWS else self.graph.T, self.sign)
        if side == ROWS:
            return sparse_edges(self.graph, self.sign), None
        return transposed(self._views[ROWS][0], len(self.cols.mate)), None

    def unsettled(self, side: int) -> np.ndarray:
        """The free vertices above their floors, which keep the matching from being optimal."""
        ours = self.sides(side)[0]
        return np.flatnonzero((ours.mate == FREE) & (ours.cover > ours.floor))

    def spend(self, work: int) -> int:
        """Report progress about once a slice."""
        self._unreported += work
        if self._unreported >= SLICE:
            self._unreported = 0
            self.show_progress()
        return work

    def show_progress(self) -> None:
        self.report(int(np.count_nonzero(self.rows.mate != FREE)), len(self.rows.mate))

    def list_all(self, side: int) -> None:
        """Shortlist a whole side of a dense matrix, in the order that suits the memory."""
        from .shortlist import list_rows

        view = _, rest, ours, theirs = self.view(side)
        assert rest is not None
        each = len(theirs.mate)
        step = max(16, SLICE // each)
        for first in range(0, len(ours.mate), step):
            list_rows(*view, first, min(first + step, len(ours.mate)))
            self.spend(step * each)
        if np.isnan(rest.bound).any():
            raise InvalidEntryError

    def tighten(self, rounding: float) -> None:
        """Derive the rows' covers from the prices. Pairs within `rounding` of tight stay."""
        self.before_prices_fall(COLS)
        view, tally = self.view(ROWS), np.zeros(1, np.int64)
        while tally[CURSOR] < len(self.rows.mate):
            self.spend(tighten(*view, rounding, tally, SLICE))
        self.greedy_share = 1 - len(self.unsettled(ROWS)) / len(self.rows.mate)
        self.peak = 0.0
        self.check_range()

    def check_range(self) -> None:
        for cover in self.rows.cover, self.cols.cover:
            peak = np.abs(cover).max()
            if not peak < HORIZON:
                raise StuckError
            self.peak = max(self.peak, peak)

    def repair(self, side: int, stride: int) -> Iterator[tuple[int, int, int]]:
        """Settle one side, yielding (work, searches done, searches left) after each `stride`."""
        roots = self.unsettled(side)
        if not len(roots):
            return
        self.before_prices_fall(1 - side)
        view, tally = self.view(side), np.zeros(2, np.int64)
        roots = _scrambled(roots)
        while (before := tally[CURSOR]) < len(roots):
            work = self.spend(repair(*view, self.tree, roots, tally, min(stride, SLICE)))
            if tally[STUCK]:
                raise StuckError
            yield work, tally[CURSOR] - before, len(roots) - tally[CURSOR]
        self.check_range()

    def bid(self, side: int, terms: tuple[float, float, int], budget: int) -> int:
        """One pass of the auction: every row, or the unsettled columns. Returns the work done."""
        from .auction import WAITING, bid

        size = len(self.sides(side)[0].mate)
        ring = np.empty(1 << size.bit_length(), np.uint32)
        tally = np.zeros(3, np.int64)
        if side == COLS:
            waiting = self.unsettled(COLS)
            ring[: len(waiting)], tally[CURSOR], tally[WAITING] = waiting, size, len(waiting)
        work = 0
        while work < budget and (tally[CURSOR] < size or tally[WAITING] > terms[2]):
            self.before_prices_fall(1 - side)
            work += self.spend(bid(*self.view(side), ring, terms, tally, min(budget, SLICE)))
        return work


def _scrambled(vertices: np.ndarray) -> np.ndarray:
    """A fixed, evenly mixed order: in sorted order, each search can undo all the earlier ones."""
    count = len(vertices)
    step = int(count * _GOLDEN) | 1
    while np.gcd(step, count) > 1:
        step += 2
    return vertices[np.arange(count) * step % count]
