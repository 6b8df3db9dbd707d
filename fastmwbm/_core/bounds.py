"""Bounds on how many pairs each vertex has, and on how often one pair is used."""

from typing import Any, NamedTuple

import numpy as np

from .graph import Csr, Graph, entries_at, entries_of, subgraph

# Bounds are int64, in which this stands for `inf`.
UNBOUNDED = 2**63 - 1
# Up to this many numbers, Python adds them sooner than NumPy.
_FEW = 256


class Bounds(NamedTuple):
    row_min: np.ndarray  # int64
    row_max: np.ndarray
    col_min: np.ndarray
    col_max: np.ndarray
    pair_max: Any  # an int, or the lanes: a `Graph` in int64. A sparse one has 0 for other pairs.

    def of(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The minima and the maxima of a side, which is 0 for the rows."""
        return (self.col_min, self.col_max) if side else (self.row_min, self.row_max)

    def between(self, rows: np.ndarray, cols: np.ndarray) -> "Bounds":
        of_rows = self.row_min[rows], self.row_max[rows]
        pair_max = subgraph(self.pair_max, rows, cols) if self.has_lanes() else self.pair_max
        return Bounds(*of_rows, self.col_min[cols], self.col_max[cols], pair_max)

    def has_lanes(self) -> bool:
        return not isinstance(self.pair_max, int)

    def of_pairs(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        """How often each of these edges may be used, or one number for all."""
        if isinstance(self.pair_max, Csr):
            return self.pair_max.at(rows, cols)
        return entries_at(self.pair_max, rows, cols) if self.has_lanes() else self.pair_max

    def of_edges(self, graph: Graph) -> Any:
        """The same for all of a graph's edges, laid out as its entries are."""
        if self.has_lanes() and isinstance(graph, Csr):
            return self.of_pairs(graph.edge_rows(), graph.indices)
        return self.pair_max.dense() if isinstance(self.pair_max, Csr) else self.pair_max

    def most_of_a_pair(self) -> int:
        return int(entries_of(self.pair_max).max(initial=0)) if self.has_lanes() else self.pair_max

    def less(self, row_loads: np.ndarray, col_loads: np.ndarray) -> "Bounds":
        """What is left of the bounds, once the vertices have these loads."""
        left = []
        for side, loads in enumerate((row_loads, col_loads)):
            least, most = self.of(side)
            left += [(least - loads).clip(0), np.where(most == UNBOUNDED, most, most - loads)]
        return Bounds._make([*left, self.pair_max])

    def without_minima(self, masks: tuple[np.ndarray | None, ...]) -> "Bounds":
        """For the vertices in a mask of the rows, and in one of the columns."""
        bounds = self
        for name, mask in zip(("row_min", "col_min"), masks, strict=True):
            if mask is not None:
                bounds = bounds._replace(**{name: getattr(self, name) * ~mask})
        return bounds

    def is_fixed(self, side: int) -> bool:
        return np.array_equal(*self.of(side))

    def has_minima(self) -> bool:
        return bool(self.row_min.any() or self.col_min.any())


def room(maxima: np.ndarray) -> int | float:
    """The exact sum, or `inf`."""
    if maxima.size <= _FEW:
        listed = maxima.ravel().tolist()
        return np.inf if UNBOUNDED in listed else sum(listed)
    if (maxima == UNBOUNDED).any():
        return np.inf
    # The high and the low 32 bits are added apart, so that neither sum can overflow.
    return (int((maxima >> 32).sum()) << 32) + int((maxima & (2**32 - 1)).sum())
