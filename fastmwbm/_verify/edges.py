"""The one pass over the edges, a small tile at a time. Each kind of proof has its inspector."""

import copy
import math
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import BLOCK, Csr, Graph, check_entries, is_invalid
from fastmwbm._core.inputs.chunked import Corner, map_blocks, tiles
from fastmwbm._core.inputs.matrix import graph_for
from fastmwbm._core.prices import Prices, net_costs

from .claims import Answer, forbid, limit_of
from .loads import lanes_at
from .searches import Ceiling, Search, ceiling_of, flat_ceiling
from .slack import NEARLY_TIGHT, Slack

# Entries, with their rows and columns in arrays that broadcast against them.
Tile = tuple[np.ndarray, np.ndarray, np.ndarray]
# A pair's key is row * ROW + column. No side has this many vertices.
ROW = 2**31


class Findings(NamedTuple):
    worst: tuple[float, int, int] = math.inf, -1, -1  # the least slack, with its row and column
    best_gain: float = -math.inf  # of the edges that may call for large covers
    keys: tuple[np.ndarray, ...] = ()  # of the listed pairs that are allowed edges
    entries: tuple[np.ndarray, ...] = ()  # and their entries
    bound: int = 0  # the edges' part of a bound: that of a cut, or of a "bound" step
    dearest: float = 0.0  # the greatest allowed cost, if the limit is the offset

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """The keys in order, and their entries."""
        if len(self.keys) == 1:
            return self.keys[0], self.entries[0]
        keys = np.concatenate([np.zeros(0, np.int64), *self.keys])
        order = np.argsort(keys)
        return keys[order], np.concatenate(self.entries or [keys])[order]

    def entries_of(self, answer: Answer) -> np.ndarray:
        keys, entries = self.listed()
        if np.array_equal(keys, wanted := keys_of(answer.rows, answer.cols)):
            return entries
        places, is_edge = find(keys, wanted)
        forbid(~is_edge, "pair ({}, {}) is not an allowed edge", answer.rows, answer.cols)
        return entries[places]


def merged(parts: Iterable[Findings]) -> Findings:
    worst, best_gain, keys, entries, bound, dearest = zip(Findings(), *parts, strict=True)
    listed = tuple(chain(*keys)), tuple(chain(*entries))
    return Findings(min(worst), max(best_gain), *listed, sum(bound), max(dearest))


class Inspector:
    """Knows which entries are edges, and looks up some listed pairs. It counts from a corner."""

    tile_size = 4 * BLOCK  # Each tile has a fixed cost.
    zeros_are_edges = True
    slack: Slack | None = None  # the covers for the total

    def __init__(self, answer: Answer, keys: np.ndarray) -> None:
        self.question, self.keys, self.corner = answer._question, keys, (0, 0)
        self.sense = None if self.question.unweighted else self.question.maximize
        self.prices = self.question.cost_limit if self.question.has_prices() else None
        self.question = self.question._replace(cost_limit=limit_of(self.question))
        self.lanes = answer._bounds.pair_max if isinstance(answer, Assignment) else 1

    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings | None:
        """What a tile shows, or None if it holds an invalid entry."""
        raise NotImplementedError

    def searches(self, shape: tuple[int, int], leeway: float) -> Iterator[Search]:
        """Between them they hold, once each, all the pairs of points that matter to `inspect`.

        A `leeway` is how far below zero a slack may be and still not matter.
        """
        rows, cols = (np.arange(size, dtype=np.int64) for size in shape)
        yield Search(rows, cols, self.limits(shape))

    def limits(self, shape: tuple[int, int]) -> list[Ceiling]:
        """On the cost of an allowed edge."""
        if self.prices:
            return ceiling_of([self.prices.rows], [self.prices.cols])
        return flat_ceiling(shape, self.question.cost_limit)

    @np.errstate(all="ignore")
    def tight_ceiling(self, leeway: float, groups: tuple[list, list] = ([], [])) -> list[Ceiling]:
        """On the cost of an edge whose slack matters. `groups` has each side's further covers."""
        if self.slack is None or self.sense is not False:
            return []
        slack = self.slack
        spare = np.full_like(slack.high, leeway or -NEARLY_TIGHT * slack.peak)
        covers = [slack.high, slack.low, spare, *groups[0]], [slack.col_cover, *groups[1]]
        of_rows, of_cols = ([-cover / slack.shrink for cover in side] for side in covers)
        if self.prices:
            return ceiling_of([*of_rows, self.prices.rows], [*of_cols, self.prices.cols])
        return ceiling_of(of_rows, of_cols)

    def run(self, matrix: Any) -> Findings:
        if hasattr(matrix, "shown_to"):  # points
            return matrix.shown_to(self)
        if isinstance(matrix, Graph) and not isinstance(matrix, np.memmap):
            return _inspect_block(matrix, (0, 0), self)
        return merged(map_blocks(matrix, _inspect_block, self.part))

    def part(self, rows: slice, cols: slice) -> Self:
        """The inspector of one block, to send to a worker."""
        part = copy.copy(self)
        part.corner = rows.start, cols.start
        part.prices = self.prices and Prices(self.prices.rows[rows], self.prices.cols[cols])
        part.keys = self.keys[self.inside(rows, cols)] - keys_of(*part.corner)
        return part

    def inside(self, rows: slice, cols: slice) -> np.ndarray:
        """The places of the keys that lie in a block."""
        first, last = self.keys.searchsorted([keys_of(rows.start, 0), keys_of(rows.stop, 0)])
        across = self.keys[first:last] % ROW
        return first + np.flatnonzero((across >= cols.start) & (across < cols.stop))

    def position(self, index: Any, rows: np.ndarray, cols: np.ndarray) -> tuple[int, int]:
        rows, cols = np.broadcast_arrays(rows, cols)
        return self.corner[0] + int(rows.flat[index]), self.corner[1] + int(cols.flat[index])

    def net(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The entries, less any prices."""
        if not self.prices:
            return entries
        return net_costs(entries, Prices(self.prices.rows[rows], self.prices.cols[cols]), ..., ...)

    def allowed(
        self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray, strictly: bool = False
    ) -> np.ndarray:
        """`strictly` leaves out the edges that cost exactly the limit."""
        is_float = entries.dtype.kind == "f"
        allowed = np.isfinite(entries) if is_float else np.ones(entries.shape, bool)
        if not self.zeros_are_edges:
            allowed &= entries != 0
        if (limit := self.question.cost_limit) is not None:
            allowed &= is_within(self.net(entries, rows, cols), limit, strictly)
        return allowed

    def capacity(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        return lanes_at(self.lanes, rows + self.corner[0], cols + self.corner[1])

    def has_invalid(self, entries: np.ndarray) -> bool:
        return entries.dtype.kind == "f" and bool(is_invalid(entries, self.sense).any())

    def look_up(self, graph: Any) -> Findings:
        rows, cols = np.divmod(self.keys, ROW)
        if isinstance(graph, Csr):
            edges = graph.find(rows, cols)
            rows, cols, entries = rows[edges >= 0], cols[edges >= 0], graph.data[edges[edges >= 0]]
        else:
            entries = graph[rows, cols]
        if not (allowed := self.allowed(entries, rows, cols)).any():
            return Findings()
        keys = keys_of(rows + self.corner[0], cols + self.corner[1])
        return Findings(keys=(keys[allowed],), entries=(entries[allowed],))


def _inspect_block(block: Any, corner: Corner, inspector: Inspector) -> Findings:
    graph = graph_for(block, inspector.question)
    parts = [inspector.look_up(graph)]
    for entries, rows, cols in _tiles(graph, inspector.tile_size):
        part = inspector.inspect(entries, rows, cols)
        if part is None:
            check_entries(graph, inspector.sense, corner)
        assert part is not None  # A Csr has no invalid entries.
        parts.append(part)
    return merged(parts)


def _tiles(graph: Graph, size: int) -> Iterator[Tile]:
    if isinstance(graph, Csr):
        rows = graph.edge_rows()
        for start in range(0, len(rows), size):
            edges = slice(start, start + size)
            cols = graph.indices[edges].astype(np.intp)
            yield graph.data[edges], rows[edges].astype(np.intp), cols
    else:
        for down, across in tiles(graph, size):
            rows = np.arange(down.start, down.stop, dtype=np.int64)[:, None]
            yield graph[down, across], rows, np.arange(across.start, across.stop, dtype=np.int64)


def keys_of(rows: Any, cols: Any) -> Any:
    return np.asarray(rows, np.int64) * ROW + np.asarray(cols, np.int64)


def find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each of `wanted` is among the sorted keys, and whether it is there."""
    places = keys.searchsorted(wanted)
    if not len(keys):
        return places, np.zeros(wanted.shape, bool)
    return places, keys.take(places, mode="clip") == wanted


def is_within(costs: np.ndarray, limit: int | float, strictly: bool) -> np.ndarray:
    """Compare with the limit exactly, whatever the dtype."""
    if costs.dtype.kind == "f":
        bound = float(min(max(limit, -sys.float_info.max), sys.float_info.max))
        below = np.less if bound > limit or (strictly and bound == limit) else np.less_equal
        return below(costs.astype(np.float64, copy=False), bound)
    most = math.ceil(limit) - 1 if strictly else math.floor(limit)
    if costs.dtype == object:
        return costs <= most
    costs = costs.view(np.uint8) if costs.dtype == bool else costs
    info = np.iinfo(costs.dtype)
    return (costs <= costs.dtype.type(min(max(most, info.min), info.max))) & (most >= info.min)
