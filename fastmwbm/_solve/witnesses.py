"""Hall's witnesses: sets of vertices that need more pairs than their neighbours can give."""

from functools import cached_property
from typing import Any

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.model import Cut
from fastmwbm._core.progress import Report
from fastmwbm._engines.cardinality import maximum_matching

from .signals import ShortageError


class Edges:
    """Where a graph's edges are."""

    def __init__(self, graph: Any) -> None:
        self.graph, self.shape = graph, graph.shape
        self.allowed = None  # stands for a complete matrix
        has_gaps = not isinstance(graph, Csr) and graph.dtype.kind == "f"
        if has_gaps and not np.isfinite([graph.min(initial=0), graph.max(initial=0)]).all():
            self.allowed = np.isfinite(graph)

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self.graph.edge_rows(), self.graph.indices

    def degrees(self, side: int, others: np.ndarray | None = None) -> np.ndarray:
        """For each vertex of a side (0 for rows), its edges into a mask of the other, or all."""
        others = None if others is None or others.all() else others
        if isinstance(self.graph, Csr):
            if others is None and not side:
                return np.diff(self.graph.indptr).astype(np.int64)
            ends = self.graph.indices if others is None else self.ends[side]
            ends = ends if others is None else ends[others[self.ends[1 - side]]]
            return np.bincount(ends, minlength=self.shape[side])
        if self.allowed is None:
            degree = self.shape[1 - side] if others is None else others.sum()
            return np.full(self.shape[side], degree)
        allowed = self.allowed if others is None else self.allowed.compress(others, axis=1 - side)
        return np.count_nonzero(allowed, axis=1 - side)


def times(degrees: np.ndarray, pair_max: int) -> np.ndarray:
    """What so many edges can carry, or UNBOUNDED."""
    fits = degrees <= UNBOUNDED // max(pair_max, 1)
    return np.where(fits, np.where(fits, degrees, 0) * pair_max, UNBOUNDED)


def check_set(edges: Edges, bounds: Bounds, side: int, members: np.ndarray) -> None:
    """Raise if the vertices in this mask need more pairs than the other side can give them."""
    least, most = (bounds.col_min, bounds.row_max) if side else (bounds.row_min, bounds.col_max)
    members = members & (least > 0)
    if not members.any():
        return
    offered = np.minimum(most, times(edges.degrees(1 - side, members), bounds.pair_max))
    needed, possible = int(least[members].sum()), int(offered.sum())
    if needed > possible:
        blamed, partners = np.flatnonzero(members), np.flatnonzero(offered)
        raise ShortageError(side, blamed, partners, needed, possible)


def check_plainly(edges: Edges, bounds: Bounds) -> None:
    """The usual mistakes: vertices with too few edges, and a side that needs too much in all."""
    for side, least in enumerate((bounds.row_min, bounds.col_min)):
        if least.any():
            check_set(edges, bounds, side, least > times(edges.degrees(side), bounds.pair_max))
            most = bounds.row_max if side else bounds.col_max
            if least.sum() > most.sum():
                check_set(edges, bounds, side, least > 0)


def check_diverging(edges: Edges, bounds: Bounds, cols: np.ndarray) -> None:
    """Raise if these columns, whose prices run away, are too scarce, or the rest too needy."""
    elsewhere = times(edges.degrees(0, ~cols), bounds.pair_max)
    check_set(edges, bounds, 0, bounds.row_min > elsewhere)
    check_set(edges, bounds, 1, ~cols)


def konig_cover(graph: Graph, report: Report) -> Cut:
    """As few vertices as cover every edge. A largest matching has as many pairs."""
    pattern = graph if isinstance(graph, Csr) else np.isfinite(graph)
    return Cut(*maximum_matching(pattern, report=lambda *_: report(0, min(graph.shape)))[1:])


def check_cover(cover: Cut) -> None:
    """Raise unless a König cover is as large as the smaller side, so that a matching fills that.

    The vertices of that side outside the cover have all their neighbours in it.
    """
    side = int(len(cover.rows) > len(cover.cols))
    blamed, partners = np.flatnonzero(~cover[side]), np.flatnonzero(cover[1 - side])
    if len(blamed) > len(partners):
        raise ShortageError(side, blamed, partners, len(blamed), len(partners))
