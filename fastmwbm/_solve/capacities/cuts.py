"""Cuts: what a set of columns shows about how many pairs fit, and who is to blame."""

from functools import cached_property

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.errors import short_of_pairs
from fastmwbm._core.graph import Csr, Graph


class Pattern:
    """Where a graph's edges are."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.shape = graph, graph.shape
        self.allowed = None  # stands for a complete matrix
        if (
            not isinstance(graph, Csr)
            and graph.dtype.kind == "f"
            and not np.isfinite([graph.min(initial=0), graph.max(initial=0)]).all()
        ):
            self.allowed = np.isfinite(graph)

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(self.graph, Csr)
        return self.graph.edge_rows(), self.graph.indices

    def degrees(self, side: int, others: np.ndarray | None = None) -> np.ndarray:
        """For each vertex of a side (0 for rows), its edges into a mask of the other, or all."""
        others = None if others is None or others.all() else others
        if isinstance(self.graph, Csr):
            if others is None and not side:
                return np.diff(self.graph.indptr).astype(np.int64)
            ends = (
                self.graph.indices
                if others is None
                else self.ends[side][others[self.ends[1 - side]]]
            )
            return np.bincount(ends, minlength=self.shape[side])
        if self.allowed is None:
            return np.full(
                self.shape[side], self.shape[1 - side] if others is None else others.sum()
            )
        allowed = self.allowed if others is None else self.allowed.compress(others, axis=1 - side)
        return np.count_nonzero(allowed, axis=1 - side)


def times(degrees: np.ndarray, pair_max: int) -> np.ndarray:
    """What so many edges can carry, or UNBOUNDED."""
    fits = degrees <= UNBOUNDED // max(pair_max, 1)
    return np.where(fits, np.where(fits, degrees, 0) * pair_max, UNBOUNDED)


def check_set(
    pattern: Pattern, bounds: Bounds, side: int, members: np.ndarray, remedy: str
) -> None:
    """Raise if the vertices in this mask need more pairs than the other side can give them."""
    least, most = (bounds.col_min, bounds.row_max) if side else (bounds.row_min, bounds.col_max)
    if not (members := members & (least > 0)).any():
        return
    offered = np.minimum(most, times(pattern.degrees(1 - side, members), bounds.pair_max))
    needed, possible = int(least[members].sum()), int(offered.sum())
    if needed > possible:
        blamed, partners = np.flatnonzero(members), np.flatnonzero(offered)
        raise short_of_pairs(
            "column" if side else "row", blamed, partners, needed, possible, bool(remedy)
        )


def check_plainly(pattern: Pattern, bounds: Bounds, remedy: str) -> None:
    """The usual mistakes: vertices with too few edges, and a side that needs too much in all."""
    for side, least in enumerate((bounds.row_min, bounds.col_min)):
        if least.any():
            check_set(
                pattern, bounds, side, least > times(pattern.degrees(side), bounds.pair_max), remedy
            )
            most = bounds.row_max if side else bounds.col_max
            if least.sum() > most.sum():
                check_set(pattern, bounds, side, least > 0, remedy)


def check_cut(
    pattern: Pattern, bounds: Bounds, side: int, dear: np.ndarray, remedy: str
) -> tuple[np.ndarray, int]:
    """Raise if the `dear` vertices of a side are too scarce, or the rest of it too needy.

    Otherwise return the other side's part of the least cut with them, and the pairs that it allows.
    """
    least, most, _, own_most, pair_max = bounds if side else bounds.transposed()
    outside = times(pattern.degrees(1 - side, ~dear), pair_max)
    check_set(pattern, bounds, 1 - side, least > outside, remedy)
    check_set(pattern, bounds, side, ~dear, remedy)
    return most <= outside, int(own_most[dear].sum() + np.minimum(most, outside).sum())
