"""One problem's covers and matching, and the passes that improve them from either side."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fastmwbm._core.big_m import UNCOMPRESSED, Compression, compressed_copy
from fastmwbm._core.errors import InvalidEntryError
from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.jit.decorators import SLICE, Kernel
from fastmwbm._core.precision import DIGITS_AT_RISK, MAX_DISTANCE
from fastmwbm._core.progress import Report
from fastmwbm._core.sampling import golden_stride
from fastmwbm._core.threads import in_threads
from fastmwbm._kernels.adjacency import dense_edges, sparse_edges, transposed, with_own_scratch
from fastmwbm._kernels.arrays import (
    FREE,
    ROW_WORK,
    Adjacency,
    SearchTree,
    Unlisted,
    Vertices,
    new_tree,
)
from fastmwbm._kernels.bounds import UnlistedBounds
from fastmwbm._kernels.candidates import list_rows, raise_prices

from .auction import WAITING, bid
from .shortest_paths import CURSOR, STUCK, augment, is_padding, tighten

ROWS, COLS = 0, 1
Pair = tuple[np.ndarray, np.ndarray]

# The last few dense rows can outbid each other for longer than searches need to settle them. So a
# pass of bids ends _GRACE sweeps after the share of rows that wait falls below _STRAGGLERS.
_STRAGGLERS, _GRACE = 1 / 128, 20
# Strided rows are several times cheaper to scan all together. A pass of bids does so once it has
# done a unit of work for every so many entries of the matrix.
_LONG_PASS = 24
_TYPICAL_LIST = 20  # edges in a dense row's candidate list
_FEWEST_SCANNED = 32  # rows that a thread scans at a time
# From this many roots on, searches are shuffled in runs: about _RUNS, of at most _LONGEST_RUN.
_FEWEST_SCRAMBLED, _RUNS, _LONGEST_RUN = 256, 512, 32
# A row's lead is how far its best weight is above its bound.
# Rows are of unlike scale if a tenth of them have this many times the lead of another tenth.
_UNLIKE = 30
_SAMPLED_LEADS = 128  # the rows by which that is judged
# A row has a heavy tail if its lead is this many times the way from its median up to its bound.
# Among 2000 weights, that is 0.5 if they are normal, 0.7 if exponential, and 2 if lognormal.
_HEAVY = 1.5
# In a shorter row the bound is so near the median that even normal weights may seem heavy.
_SHORTEST_HEAVY = 256
_PROBED = 24  # rows in a probe for heavy tails, and as many columns
_FEW_COLUMNS = 8  # enough to show a row's low weights, and one cache line of them


class StuckError(Exception):
    """A vertex that must be matched cannot be, or only through weights beyond MAX_DISTANCE."""


class PrimalDual:
    def __init__(
        self,
        graph: Graph,
        sign: float,
        lower_bounds: Pair,
        report: Report,
        compression: Compression = UNCOMPRESSED,
    ) -> None:
        """The weights are `sign` times the entries, compressed. The bounds are taken as given."""
        self.compression = compression
        self.graph, self.sign, self.report = graph, float(sign), report
        self.dense = not isinstance(graph, Csr)
        self.guessed = False  # whether the prices ever came from anything but searches
        n_rows = len(lower_bounds[0])
        self._covers = np.concatenate(lower_bounds)
        np.maximum(self._covers, 0.0, out=self._covers)
        mates = np.full(len(self._covers), FREE, np.int32)
        self.rows = Vertices(self._covers[:n_rows], lower_bounds[0], mates[:n_rows])
        self.cols = Vertices(self._covers[n_rows:], lower_bounds[1], mates[n_rows:])
        self.peak = 0.0  # the largest cover that a search has held, which bounds its rounding
        self._edges: dict[int, Adjacency] = {}
        if isinstance(graph, Csr):
            self._edges[ROWS] = sparse_edges(graph, sign, compression)
        self._bounds: dict[int, UnlistedBounds] = {}
        self._tops: np.ndarray | None = None  # the rows' best weights, if prices began at zero
        self._unreported = 0

    @cached_property
    def tree(self) -> SearchTree:
        return new_tree(max(self.graph.shape))

    @cached_property
    def sweep_work(self) -> int:
        """The work of one look at every row's list."""
        n_rows = len(self.rows.mate)
        listed = len(self.graph.data) if isinstance(self.graph, Csr) else _TYPICAL_LIST * n_rows
        return ROW_WORK * n_rows + listed

    def sides(self, side: int) -> tuple[Vertices, Vertices]:
        return (self.rows, self.cols) if side == ROWS else (self.cols, self.rows)

    def view(self, side: int) -> tuple[Adjacency, Unlisted | None, Vertices, Vertices]:
        """A kernel's first arguments. Candidate lists come with bounds that hold now."""
        ours, theirs = self.sides(side)
        if side not in self._edges and not isinstance(self.graph, Csr):
            matrix = self.graph.T if side else self.graph
            self._edges[side], unlisted = dense_edges(matrix, self.sign, self.compression)
            self._bounds[side] = UnlistedBounds(unlisted, theirs.cover)
        elif side not in self._edges:
            self._edges[side] = transposed(self._edges[ROWS], len(ours.mate))
        if bounds := self._bounds.get(side):
            bounds.catch_up()
        return self._edges[side], bounds.unlisted if bounds else None, ours, theirs

    def _run(self, kernel: Kernel, side: int, *arguments: Any) -> int:
        """Every pass goes through here. None lowers the prices that its own side sees."""
        work = kernel(*self.view(side), *arguments)
        if self.dense:
            self._bounds[side].hold()
        return self.spend(work)

    def weights_of(self, entries: np.ndarray) -> np.ndarray:
        weights = self.sign * entries.astype(float)
        return compressed_copy(weights, self.compression) if self.compression.unit else weights

    def set_prices(self, prices: np.ndarray) -> None:
        np.maximum(prices, self.cols.lower, out=self.cols.cover)

    def resume(self, prices: np.ndarray, mates: np.ndarray) -> None:
        """Start from these prices and pairs. `tighten` drops any pair that does not fit."""
        self.guessed = True
        self.set_prices(prices)
        matched = np.flatnonzero(mates != FREE)
        self.rows.mate[:] = mates
        self.cols.mate[mates[matched]] = matched

    def adopt_lists(self, other: "PrimalDual") -> None:
        """Compressing keeps the weights' order, so lists made before any price rose still serve."""
        if self.dense and not (other.compression.unit or other.guessed or other.cols.cover.any()):
            edges, unlisted, _, _ = self.view(ROWS)
            listed, known, _, _ = other.view(ROWS)
            assert unlisted and known
            edges.stop[:], edges.col[:] = listed.stop, listed.col
            unlisted.tied[:] = known.tied
            edges.value[:] = compressed_copy(listed.value, self.compression)
            unlisted.bound[:] = compressed_copy(known.bound, self.compression)

    def reprice(self, prices: np.ndarray, rows: np.ndarray, covers: np.ndarray) -> None:
        """Set prices at which these dense rows gain at most their `covers`, and so need no scan."""
        self.guessed = True
        self.set_prices(prices)
        bounds = self._bounds[ROWS]
        bounds.forget()
        bounds.unlisted.bound[rows] = covers
        bounds.hold()

    def restart(self, prices: np.ndarray) -> None:
        self.rows.mate[:] = self.cols.mate[:] = FREE
        self.set_prices(prices)
        self._bounds[ROWS].forget()

    def unsettled(self, side: int) -> np.ndarray:
        """The free vertices above their lower bounds. With none, the matching is optimal."""
        ours = self.sides(side)[0]
        return ((ours.mate == FREE) & (ours.cover > ours.lower)).nonzero()[0]

    def tied_share(self) -> float:
        """Of the rows, those that had a mass of equal profits when they were last listed."""
        unlisted = self._bounds[ROWS].unlisted if self.dense else None
        return np.count_nonzero(unlisted.tied) / len(unlisted.tied) if unlisted else 0.0

    def tied_at_best(self) -> np.ndarray:
        """The dense rows with more best columns than a list holds."""
        return np.flatnonzero(self.rows.cover == self._bounds[ROWS].unlisted.bound)

    def stakes(self) -> np.ndarray | None:
        """The scale of each dense row's choices, if no one scale suits them all."""
        return self._first_stakes if self.dense and not self.guessed else None

    @cached_property
    def _first_stakes(self) -> np.ndarray | None:
        assert not isinstance(self.graph, Csr)
        bounds = self._bounds[ROWS].unlisted.bound
        leads = self.rows.cover - bounds
        if self.graph.shape[1] < _SHORTEST_HEAVY or not self._has_heavy_tails(leads):
            return leads if _are_unlike(leads) else None
        # A row that must search has lost its huge weights, so what counts is the range of the rest.
        with np.errstate(all="ignore"):
            return bounds - self.weights_of(self.graph[:, :_FEW_COLUMNS]).min(axis=1)

    def _has_heavy_tails(self, leads: np.ndarray) -> bool:
        """Whether most rows have a few weights that dwarf the differences among all the others."""
        assert not isinstance(self.graph, Csr)
        rows, cols = (slice(None, None, size // _PROBED + 1) for size in self.graph.shape)
        weights = np.sort(self.weights_of(self.graph[rows, cols]))
        medians = weights[:, weights.shape[1] // 2]
        with np.errstate(all="ignore"):
            is_heavy = leads[rows] > _HEAVY * (self._bounds[ROWS].unlisted.bound[rows] - medians)
        return 2 * int(np.count_nonzero(is_heavy)) > len(is_heavy)

    def are_padding(self, rows: np.ndarray) -> np.ndarray:
        return is_padding(self.rows.cover[rows], self._bounds[ROWS].unlisted.bound[rows])

    def spend(self, work: int) -> int:
        """Report progress about once a slice."""
        self._unreported += work
        if self._unreported >= SLICE:
            self._unreported = 0
            self.show_progress()
        return work

    def show_progress(self) -> None:
        self.report(int(np.count_nonzero(self.rows.mate != FREE)), len(self.rows.mate))

    def _renew_lists(self, side: int) -> None:
        """Make sure that every vertex on one side of a dense matrix has its best profit listed."""
        edges, unlisted, ours, theirs = self.view(side)
        assert unlisted is not None
        size = len(ours.mate)
        step = max(_FEWEST_SCANNED, SLICE // len(theirs.mate))

        def scan(first: int) -> None:
            own = with_own_scratch(unlisted) if first else unlisted
            list_rows(edges, own, ours, theirs, first, min(first + step, size))

        in_threads(scan, range(0, size, step), lambda *_: self.show_progress())
        if np.isnan(unlisted.bound).any():
            raise InvalidEntryError
        self._bounds[side].all_scanned()

    def raise_prices(self, rows: np.ndarray, covers: np.ndarray, prices: np.ndarray) -> None:
        """Raise these prices until none of the dense rows gains more than the given cover."""
        unlisted, step = self.view(ROWS)[1], max(1, SLICE // len(prices))
        for first in range(0, len(rows), step):
            part = slice(first, first + step)
            raise_prices(unlisted, rows[part], covers[part], prices)
            self.spend(len(rows[part]) * len(prices))

    def tighten(self, rounding: float) -> None:
        """Derive the rows' covers from the prices. Pairs within `rounding` of tight stay."""
        if self.dense:
            self._renew_lists(ROWS)
        tally = np.zeros(1, np.int64)
        while tally[CURSOR] < len(self.rows.mate):
            self._run(tighten, ROWS, rounding, tally, SLICE)
        self.peak = 0.0
        self.check_range()
        self._tops = None if self.guessed else self.rows.cover.copy()

    def rounded_peak(self) -> float:
        """The peak, less the rows that have their best weight at no price, and so are exact."""
        if self.guessed or self._tops is None or self.peak <= DIGITS_AT_RISK:
            return self.peak
        covers, prices = self.rows.cover, self.cols.cover
        moved = (covers != self._tops) | (prices[self.rows.mate] != 0)
        sizes = np.maximum(np.abs(covers), np.abs(self._tops))
        return float(max(sizes.max(initial=0, where=moved), prices.max()))

    def check_range(self) -> None:
        peak = np.maximum(self._covers.max(), -self._covers.min())
        if not peak < MAX_DISTANCE:
            raise StuckError
        self.peak = max(self.peak, float(peak))

    def augment(self, side: int, roots: np.ndarray, stride: int) -> Iterator[tuple[int, int, int]]:
        """Settle one side, yielding (work, searches done, searches left) after each `stride`."""
        roots, tally = _scrambled(roots), np.zeros(2, np.int64)
        if side == ROWS and (stakes := self.stakes()) is not None:
            # A row that has much at stake would only undo the searches of those with little.
            roots = roots[np.argsort(-stakes[roots], kind="stable")]
        if side == ROWS and self.dense and self.peak > DIGITS_AT_RISK:
            roots = roots[np.argsort(self.are_padding(roots), kind="stable")]
        while (before := tally[CURSOR]) < len(roots):
            work = self._run(augment, side, self.tree, roots, tally, stride)
            if tally[STUCK]:
                raise StuckError
            yield work, tally[CURSOR] - before, len(roots) - tally[CURSOR]
        self.check_range()

    def bid(self, side: int, rises: tuple[float, float], budget: int) -> int:
        """One pass of the auction: every row, or the unsettled columns. Returns the work done."""
        size = len(self.sides(side)[0].mate)
        ring = np.empty(1 << size.bit_length(), np.uint32)
        tally = np.zeros(3, np.int64)
        if side == COLS:
            waiting = self.unsettled(COLS)
            ring[: len(waiting)] = waiting
            tally[CURSOR], tally[WAITING] = size, len(waiting)
        unlisted = self.view(side)[1]
        is_strided = unlisted and unlisted.matrix.col_step != unlisted.matrix.item_size
        until_scan = math.prod(self.graph.shape) // _LONG_PASS if is_strided else 0
        grace = _GRACE * self.sweep_work
        longest_stride = min(budget, SLICE, grace // 4) if unlisted else min(budget, SLICE)
        work, deadline = 0, budget
        while work < budget and (tally[CURSOR] < size or tally[WAITING]):
            if work and until_scan:
                self._renew_lists(side)
                until_scan = 0
            stride = min(longest_stride, until_scan) if until_scan else longest_stride
            work += self._run(bid, side, ring, rises, tally, stride)
            if unlisted and tally[CURSOR] == size and tally[WAITING] < _STRAGGLERS * size:
                deadline = min(deadline, work + grace)
                if work >= deadline:
                    break
        return work


def _are_unlike(leads: np.ndarray) -> bool:
    sample = np.sort(leads[:: len(leads) // _SAMPLED_LEADS + 1])
    sample = sample[(sample > 0) & (sample < np.inf)]
    tenth = len(sample) // 10
    return bool(tenth and sample[-tenth] > _UNLIKE * sample[tenth])


def _scrambled(vertices: np.ndarray) -> np.ndarray:
    """A fixed order that mixes short runs. In sorted order a search can undo all earlier ones."""
    if len(vertices) < _FEWEST_SCRAMBLED:
        return vertices
    run = min(1 + len(vertices) // _RUNS, _LONGEST_RUN)
    count = len(vertices) // run
    runs = vertices[: count * run].reshape(count, run)
    runs[:] = runs[np.arange(count, dtype=np.int64) * golden_stride(count) % count]
    return vertices
