"""The oracle for any proof: it lists the edges that fail one of its checks.

So the problem may have prices, lanes or rules, which the other oracles cannot read.
"""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import greatest_cost, is_allowed
from fastmwbm._core.graph import BLOCK
from fastmwbm._core.inputs.chunked import Corner
from fastmwbm._core.sampling import GOLDEN
from fastmwbm._core.spec import Spec

from .checks import Check, Reach, TotalCheck, failures, narrowed
from .pool import Pool

# A row lists so many edges for each of its pairs, and a few more.
_EDGES_A_PAIR, _SPARE_EDGES = 4, 4
# The lists grow twice as long after so many turns, so that no pattern can take very many.
_TURNS_TO_DOUBLE = 4
# A tree lists edges that only may fail. With this many lists' worth in the pool, a scan takes over.
_MOST_LISTS = 16
# While none of the edges that a tree lists fails, each list is this many times as long as the last.
_GROWTH = 4
# Slacks that differ by less than this share are ties, which each row breaks in its own way.
_GRAIN = 2.0**-20


class Found(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    entries: np.ndarray
    slacks: np.ndarray

    def at(self, places: np.ndarray) -> "Found":
        return Found._make(part[places] for part in self)


class ProofOracle:
    is_whole = False  # whether the last turn listed every edge that failed
    first_turn = 0  # of the question at hand

    def __init__(self, spec: Spec, n_pairs: int) -> None:
        """`n_pairs` is about how many the answer will have."""
        self.spec, self.source = spec, spec.source
        self.pool = Pool(self.source.shape, self.source.dtype)
        pairs_a_row = -(-n_pairs // self.source.shape[0])  # rounded up
        self.first_width = _EDGES_A_PAIR * pairs_a_row + _SPARE_EDGES
        self.is_listed = np.zeros(self.source.shape[0], bool)  # rows with every edge in the pool
        if spec.question.cost_limit is not None and self._tree is not None:
            self._list_allowed()

    def _list_allowed(self) -> None:
        """A row with few edges within its limit or prices lists them all, and never asks again."""
        question = self.spec.question
        n_rows, n_cols = self.source.shape
        bars, prices = np.full(n_rows, np.inf), np.zeros(n_cols)
        if question.has_prices():
            margin = _GRAIN * question.cost_limit.largest()
            bars = question.cost_limit.rows + margin
            prices = prices - question.cost_limit.cols
        reach = Reach(bars, prices, self._limit, True)
        edges, rows_with_more = self._tree.within(reach, self.first_width, self.pool)
        self.pool.add(edges)
        self.is_listed[:] = True
        self.is_listed[rows_with_more] = False

    @cached_property
    def _limit(self) -> float:
        """No allowed pair of points is further apart."""
        limit = self.spec.question.cost_limit
        if self.spec.question.has_prices():
            return float(limit.rows.max()) + float(limit.cols.max())
        return math.inf if limit is None else greatest_cost(limit, self.source.dtype, strict=False)

    def add_failing(self, checks: Sequence[Check]) -> bool:
        """Add some of the edges that fail, if there are any."""
        doublings = (self.pool.turn - self.first_turn) // _TURNS_TO_DOUBLE
        width = min(self.first_width << doublings, self.source.shape[1])
        self.pool.turn += 1
        has_grown = self._ask_tree(checks, width)
        if has_grown is None:
            found = self._scan(checks, width)
            has_grown = len(found.rows) > 0 and len(self.pool.add(found[:3])) > 0
        return has_grown

    def _scan(self, checks: Sequence[Check], width: int) -> Found:
        search = _Search(self.spec, checks, self.pool, width)
        if isinstance(self.source, np.ndarray):
            found, self.is_whole = _search_block(self.source, None, (0, 0), search)
            return found
        parts, self.is_whole = [], True
        for part, is_whole in self.source.visit(_search_block, search, self.spec.hints.report):
            parts.append(part)
            self.is_whole &= is_whole
            if sum(len(part.rows) for part in parts) > 2 * width * self.source.shape[0]:
                parts, self.is_whole = [_best_of_rows(_joined(parts), width)], False
        return _joined(parts)

    @cached_property
    def _tree(self) -> Any:
        if isinstance(self.source, np.ndarray) or not self.source.suits_a_tree(self.spec.question):
            return None
        from .by_tree import Neighbours

        return Neighbours(self.source.clouds, self.spec.hints.report)

    def _ask_tree(self, checks: Sequence[Check], width: int) -> bool | None:
        """None leaves it to a scan. The checks after a total matter only among its ties."""
        if self._tree is None:
            return None
        n_read = next((k + 1 for k, c in enumerate(checks) if type(c) is TotalCheck), len(checks))
        reaches = [check.reach() for check in checks[:n_read]]
        if n_read == len(checks) and type(last := checks[-1]) is TotalCheck:
            reaches[-1] = last.reach_of_failures()
        reaches = [reach and narrowed(reach, checks[:k]) for k, reach in enumerate(reaches)]
        limit, has_failed = self._limit, False
        self.is_whole = True
        for check, reach in zip(checks, reaches, strict=False):
            if reach is None:
                return None
            bars = np.where(self.is_listed, -np.inf, reach.bars)
            reach = reach._replace(bars=bars, limit=min(reach.limit, limit))
            failed = self._list_reach(reach, checks, width)
            if failed is None:
                return None
            has_failed |= failed
            if check.aim.kind == "within":
                limit = min(limit, check.aim.low)
        return has_failed

    def _list_reach(self, reach: Reach, checks: Sequence[Check], width: int) -> bool | None:
        """List ever more of the edges within reach, until one fails. None if they are too many."""
        most = _MOST_LISTS * width * sum(self.source.shape)
        while (n_asking := np.count_nonzero(reach.bars != -np.inf)) > 0:
            if len(self.pool.rows) + n_asking * width > most:
                return None
            edges, rows_with_more = self._tree.within(reach, width, self.pool)
            self.pool.add(edges)
            is_open = _may_be_used(self.spec.question, self.spec.bounds, *edges)
            if any(fails.any() for fails, _ in failures(checks, edges, is_open)):
                self.is_whole &= not len(rows_with_more)
                return True
            bars = np.full(len(reach.bars), -np.inf)
            bars[rows_with_more] = reach.bars[rows_with_more]
            reach = reach._replace(bars=bars)
            width = _GROWTH * width
        return False


class _Search:
    """All that the search of one block needs, perhaps on another machine."""

    def __init__(self, spec: Spec, checks: Sequence[Check], pool: Pool, width: int) -> None:
        self.question, self.bounds, self.checks = spec.question, spec.bounds, checks
        self.listed = pool.rows, pool.cols
        self.width, self.turn, self.n_cols = width, pool.turn, pool.shape[1]

    def part(self, rows: slice, cols: slice) -> "_Search":
        part = copy.copy(self)
        first, stop = self.listed[0].searchsorted([rows.start, rows.stop])
        listed_rows, listed_cols = (ends[first:stop] for ends in self.listed)
        is_inside = (listed_cols >= cols.start) & (listed_cols < cols.stop)
        part.listed = listed_rows[is_inside], listed_cols[is_inside]
        part.width = min(self.width, 2 * self.width * (cols.stop - cols.start) // self.n_cols + 1)
        return part


def _search_block(
    block: np.ndarray, mask: np.ndarray | None, corner: Corner, search: _Search
) -> tuple[Found, bool]:
    """Each row's most urgent edges, and whether those are all that fail."""
    block = block.view(np.uint8) if block.dtype == bool else block
    top, left = corner
    listed_rows, listed_cols = search.listed
    cols = np.arange(left, left + block.shape[1], dtype=np.int64)
    height = max(1, BLOCK // 2 // len(cols))
    parts, is_whole = [], True
    for start in range(0, len(block), height):
        entries = block[start : start + height]
        rows = np.arange(top + start, top + start + len(entries), dtype=np.int64)[:, None]
        is_open = _may_be_used(search.question, search.bounds, rows, cols, entries)
        if mask is not None:
            is_open &= ~mask[start : start + height]
        first, stop = listed_rows.searchsorted([top + start, top + start + height])
        is_open[listed_rows[first:stop] - (top + start), listed_cols[first:stop] - left] = False
        for fails, slacks in failures(search.checks, (rows, cols, entries), is_open):
            if np.count_nonzero(fails) > search.width * len(entries):
                fails, is_whole = _most_urgent(fails, slacks, rows, cols, search), False
            down, across = np.divmod(np.flatnonzero(fails), len(cols))
            chosen = entries[down, across], slacks[down, across]
            parts.append(Found(down + (top + start), across + left, *chosen))
    return _joined(parts, block.dtype), is_whole


def _may_be_used(
    question: Any, bounds: Any, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray
) -> np.ndarray:
    allowed = is_allowed(question, rows, cols, entries)
    if bounds and bounds.has_lanes():
        allowed &= bounds.pair_max[rows, cols] > 0
    return allowed


def _most_urgent(
    fails: np.ndarray, slacks: np.ndarray, rows: np.ndarray, cols: np.ndarray, search: _Search
) -> np.ndarray:
    """Equal rows choose different edges, or each turn would serve only a few of them."""
    row_phases = (rows + search.turn) * GOLDEN % 1
    col_phases = (cols * 2**0.5 + search.turn * 3**0.5) % 1
    keys = np.abs(row_phases - col_phases)
    keys *= _GRAIN * (np.abs(slacks) + _GRAIN)
    keys += np.nan_to_num(slacks)
    keys[~fails] = np.inf
    best = np.argpartition(keys, search.width - 1, axis=1)[:, : search.width]
    chosen = np.zeros_like(fails)
    np.put_along_axis(chosen, best, True, axis=1)
    return chosen & fails


def _joined(parts: list[Found], dtype: Any = float) -> Found:
    if len(parts) == 1:
        return parts[0]
    if parts:
        return Found._make(map(np.concatenate, zip(*parts, strict=True)))
    none = np.zeros(0, np.int64)
    return Found(none, none, none.astype(dtype), none)


def _best_of_rows(found: Found, width: int) -> Found:
    found = found.at(np.lexsort((found.slacks, found.rows)))
    ranks = np.arange(len(found.rows), dtype=np.int64) - found.rows.searchsorted(found.rows)
    return found.at(ranks < width)
