"""The pass over the edges, a small tile at a time."""

import copy
import math
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import BLOCK, Csr, Graph, check_entries, is_invalid
from fastmwbm._core.inputs.chunked import Corner, tiles
from fastmwbm._core.inputs.matrix import as_graph

from .claims import Answer, require
from .loads import lanes_at
from .slack import Slack

# Entries, with their rows and columns in arrays that broadcast against them.
Tile = tuple[np.ndarray, np.ndarray, np.ndarray]
# A pair's key is row * _ROW + column. No side has this many vertices.
_ROW = 2**31


class Findings(NamedTuple):
    worst: tuple[float, int, int]  # the least slack, with its row and column
    best_tight: float  # the largest gain of a nearly tight edge
    pairs: list[np.ndarray]  # the numbers of the pairs that are allowed edges
    entries: list[np.ndarray]  # and their entries
    missed: int  # what the edges that the cut does not touch can carry
    dearest: float  # the greatest allowed cost, if the limit is the offset


_NOTHING = Findings((math.inf, -1, -1), -math.inf, [], [], 0, 0.0)


def merged(parts: Iterable[Findings]) -> Findings:
    worst, best_tight, pairs, entries, missed, dearest = zip(_NOTHING, *parts, strict=True)
    listed = list(chain(*pairs)), list(chain(*entries))
    return Findings(min(worst), max(best_tight), *listed, sum(missed), max(dearest))


class Inspector:
    """What a block needs to know of the proof, indexed from the block's corner."""

    def __init__(
        self, answer: Answer, slack: Slack, sense: bool | None, zeros_are_edges: bool
    ) -> None:
        self.question, self.slack, self.sense = answer._question, slack, sense
        self.zeros_are_edges = zeros_are_edges or not self.question.unweighted
        self.corner = 0, 0
        self.keys = _keys(np.asarray(answer.rows, np.int64), np.asarray(answer.cols, np.int64))
        self.numbers = np.arange(len(self.keys), dtype=np.int64)
        # With "any", an edge at the limit gains nothing. Unless a minimum may need it, the proof
        # may ignore it.
        self.ignores_limit = self.question.cardinality == "any"
        self.limit_is_offset = self.ignores_limit and self.question.cost_limit == answer.offset
        if isinstance(answer, Assignment):
            cut, bounds = answer._cut, answer._bounds
            self.ignores_limit &= not bounds.has_minima()
            self.lanes = bounds.pair_max
            limits = lanes_at(self.lanes, np.asarray(answer.rows), np.asarray(answer.cols))
            self.saturated = (np.asarray(answer.amounts) == limits) & (limits < UNBOUNDED)
            self.has_amounts = True
        else:
            cut, self.saturated = answer._konig, np.zeros(len(self.keys), bool)
            self.has_amounts, self.lanes = False, 1
        # Masks of the rows and of the columns outside the cut, if there is one.
        self.missed = cut and [~np.asarray(mask) for mask in cut]

    def part(self, rows: slice, cols: slice) -> "Inspector":
        """The inspector of one block, small enough to send to a worker."""
        part = copy.copy(self)
        part.corner, part.slack = (rows.start, cols.start), self.slack.part(rows, cols)
        part.missed = self.missed and [self.missed[0][rows], self.missed[1][cols]]
        first, last = self.keys.searchsorted([_keys(rows.start, 0), _keys(rows.stop, 0)])
        band = np.arange(first, last, dtype=np.int64)
        across = self.keys[band] % _ROW
        part.numbers = band[(across >= cols.start) & (across < cols.stop)]
        part.keys = self.keys[part.numbers] - _keys(*part.corner)
        part.saturated = self.saturated[part.numbers]
        return part

    def position(self, index: Any, rows: np.ndarray, cols: np.ndarray) -> tuple[int, int]:
        rows, cols = np.broadcast_arrays(rows, cols)
        return self.corner[0] + int(rows.flat[index]), self.corner[1] + int(cols.flat[index])

    def allowed(self, entries: np.ndarray, as_pairs: bool = False) -> np.ndarray:
        is_float = entries.dtype.kind == "f"
        allowed = np.isfinite(entries) if is_float else np.ones(entries.shape, bool)
        if not self.zeros_are_edges:
            allowed &= entries != 0
        if (limit := self.question.cost_limit) is not None:
            strictly = self.ignores_limit and not (as_pairs and self.has_amounts)
            allowed &= is_within(entries, limit, strictly)
        return allowed

    def counted(self, entries: np.ndarray) -> np.ndarray:
        return self.allowed(entries).view(np.uint8) if self.question.unweighted else entries

    def pairs(self, graph: Graph) -> Findings:
        """Look up the entries of the answer's pairs."""
        if isinstance(graph, Csr):
            edges = graph.find(*np.divmod(self.keys, _ROW))
            numbers, entries = self.numbers[edges >= 0], graph.data[edges[edges >= 0]]
        else:
            numbers, entries = self.numbers, graph[np.divmod(self.keys, _ROW)]
        allowed = self.allowed(entries, as_pairs=True)
        return _NOTHING._replace(pairs=[numbers[allowed]], entries=[self.counted(entries)[allowed]])

    def count_missed(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> int:
        if not self.missed or not (missed := self.missed[0][rows] & self.missed[1][cols]).any():
            return 0
        missed &= self.allowed(entries)
        first = self.position(missed.argmax(), rows, cols)
        require(self.has_amounts or not missed.any(), f"the König cover misses edge {first}")
        if isinstance(self.lanes, int):
            return int(np.count_nonzero(missed)) * self.lanes
        return sum(self.capacity(rows, cols)[missed].tolist())

    def capacity(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        return lanes_at(self.lanes, rows + self.corner[0], cols + self.corner[1])

    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings | None:
        """What a tile shows, or None if it holds an invalid entry."""
        if self.sense is None and entries.dtype.kind == "f" and np.isnan(entries).any():
            return None
        found = _NOTHING._replace(missed=self.count_missed(entries, rows, cols))
        if self.limit_is_offset:
            dearest = entries.max(initial=0, where=self.allowed(entries))
            found = found._replace(dearest=float(dearest))
        values = self.counted(entries)
        gains = self.slack.gains(values)
        close = self.slack.nearly_tight(gains, rows, cols)
        count = np.count_nonzero(close)
        if not count:
            return found
        if 8 * count < close.size:  # Copy the close edges out only if they are few.
            where = np.unravel_index(np.flatnonzero(close), close.shape)
            entries, values, gains, close = (x[where] for x in (entries, values, gains, close))
            rows, cols = rows.ravel()[where[0]], cols[where[-1]]
        if entries.dtype.kind == "f" and is_invalid(entries, self.sense).any():
            return None
        close &= self.allowed(entries) & (self.capacity(rows, cols) > 0)
        slacks = np.where(close, self.slack.of(values, rows, cols), np.inf)
        if self.has_amounts:  # A pair that can be used no more may have a negative slack.
            is_negative = slacks < 0
            keys = _keys(*(ends[is_negative] for ends in np.broadcast_arrays(rows, cols)))
            places, is_pair = _find(self.keys, keys)
            is_pair[is_pair] = self.saturated[places[is_pair]]
            slacks[is_negative] = np.where(is_pair, np.inf, slacks[is_negative])
        worst = float(slacks.min()), *self.position(slacks.argmin(), rows, cols)
        return found._replace(worst=worst, best_tight=float(np.where(close, gains, -np.inf).max()))


def inspect_block(block: Any, corner: Corner, inspector: Inspector) -> Findings:
    graph = as_graph(block, inspector.sense)
    parts = [inspector.pairs(graph)]
    for entries, rows, cols in _tiles(graph):
        part = inspector.inspect(entries, rows, cols)
        if part is None and not isinstance(graph, Csr):
            check_entries(graph, inspector.sense, corner)
        assert part is not None  # A Csr has no invalid entries.
        parts.append(part)
    return merged(parts)


def _tiles(graph: Graph) -> Iterator[Tile]:
    if isinstance(graph, Csr):
        rows = graph.edge_rows()
        for start in range(0, len(rows), BLOCK):
            edges = slice(start, start + BLOCK)
            cols = graph.indices[edges].astype(np.intp)
            yield graph.data[edges], rows[edges].astype(np.intp), cols
    else:
        for down, across in tiles(graph, BLOCK):
            rows = np.arange(down.start, down.stop, dtype=np.int64)[:, None]
            yield graph[down, across], rows, np.arange(across.start, across.stop, dtype=np.int64)


def _keys(rows: Any, cols: Any) -> Any:
    return np.asarray(rows, np.int64) * _ROW + cols


def _find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
