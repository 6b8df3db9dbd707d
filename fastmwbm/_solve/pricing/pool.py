"""The candidate edges that an oracle has gathered."""

import numpy as np

from fastmwbm._core.graph import Csr, Triplets, check_edge_count, widened
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Int32s, UInt32s
from fastmwbm._core.jit.simd import LANES, unsigned
from fastmwbm._core.model import Solution

from .prices import Duals
from .scan import contents, new_top_k
from .top_k import Pricing, merge_into


class Pool:
    """Distinct edges, sorted by row and then by column."""

    def __init__(self, shape: tuple[int, int], dtype: np.dtype) -> None:
        self.shape, self.turn = shape, 0
        self.rows, self.cols = np.empty(0, np.int32), np.empty(0, np.int32)
        self.values = np.empty(0, dtype)
        self.turns = np.empty(0, np.int32)  # the last turn that found each edge, or matched it

    def add(self, edges: Triplets) -> np.ndarray:
        """Take in edges, and return the positions among them of the new ones."""
        known = len(self.rows)
        check_edge_count(known + len(edges[0]))
        rows = np.concatenate([self.rows, edges[0]], dtype=np.int32)
        cols = np.concatenate([self.cols, edges[1]], dtype=np.int32)
        first, last = np.empty((2, len(rows)), np.uint32)
        count = _distinct(rows, cols, first, last, np.empty(max(self.shape) + 1, np.uint32))
        first, last = first[:count].astype(np.intp), last[:count]
        self.rows, self.cols = rows[first], cols[first]
        self.values = np.concatenate([self.values, edges[2]])[first]
        self.turns = np.append(self.turns, np.int32(self.turn)).take(last, mode="clip")
        return first[first >= known] - known

    def matched(self, found: Solution) -> None:
        """Its pairs count as found in this turn."""
        self.turns[self.graph().edges_at(found.rows, found.cols)] = self.turn

    def forget(self, before: int) -> None:
        self.keep(self.turns >= before)

    def keep(self, is_kept: np.ndarray) -> None:
        keep = np.flatnonzero(is_kept)
        self.rows, self.cols = self.rows[keep], self.cols[keep]
        self.values, self.turns = self.values[keep], self.turns[keep]

    def graph(self) -> Csr:
        indptr = np.searchsorted(self.rows, np.arange(self.shape[0] + 1, dtype=np.int32))
        return Csr(indptr.astype(np.int32), self.cols, widened(self.values), self.shape)

    def with_thresholds(self, prices: Duals, sign: int) -> Duals:
        """A scan need keep no edge that is worse than a vertex's best few at hand."""
        if prices.limbs is not None:
            return prices
        with np.errstate(over="ignore", under="ignore"):
            scores = np.multiply(self.values, sign * prices.shrink, dtype=float)
            scores -= prices.rows[self.rows] + prices.cols[self.cols]
        thresholds = []
        for price, vertices in (prices.rows, self.rows), (prices.cols, self.cols):
            top_k = new_top_k(price, price, np.full(len(price), -np.inf), LANES, scores.dtype)
            merge_into(top_k, vertices, scores, vertices, scores)
            thresholds.append(top_k.threshold)
        return prices.with_thresholds(*thresholds)


def priced_edges(pricing: Pricing) -> tuple[Triplets, np.ndarray]:
    """The edges in the buffers, and their scores."""
    row, col = contents(pricing.rows), contents(pricing.cols)
    turned = col.others, col.scores, col.vertices, col.values
    rows, scores, cols, values = map(np.concatenate, zip(row, turned, strict=True))
    return (rows, cols, values), scores


@kernel
def _distinct(rows: Int32s, cols: Int32s, first: UInt32s, last: UInt32s, counts: UInt32s) -> int:
    """List the first and last position of each distinct edge, in order. Return how many."""
    for k in range(len(rows)):
        first[k] = k
    _sort_by(cols, first, last, counts)
    _sort_by(rows, last, first, counts)
    count, row, col = 0, -1, -1
    for edge in first:
        fresh = (rows[edge] != row) | (cols[edge] != col)
        row, col = rows[edge], cols[edge]
        first[count] = edge  # This place has been read, and counts only if the edge is fresh.
        count += fresh
        last[count - 1] = edge
    return count


@inline
def _sort_by(keys: np.ndarray, order: np.ndarray, result: np.ndarray, counts: np.ndarray) -> None:
    """A stable counting sort of the positions in `order`."""
    for key in range(len(counts)):
        counts[key] = 0
    for key in keys:
        counts[unsigned(key + 1)] += 1
    for key in range(1, len(counts)):
        counts[key] += counts[key - 1]
    for position in order:
        bucket = unsigned(keys[position])
        result[counts[bucket]] = position
        counts[bucket] += 1
