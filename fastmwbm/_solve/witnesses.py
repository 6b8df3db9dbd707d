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
    """Where a graph's edges are, and how much each can carry."""

    def __init__(self, graph: Any, bounds: Bounds) -> None:
        self.graph, self.shape, self.capacity = graph, graph.shape, bounds.of_edges(graph)
        self.allowed = None  # stands for a complete matrix
        has_gaps = not isinstance(graph, Csr) and graph.dtype.kind == "f"
        if has_gaps and not np.isfinite([graph.min(initial=0), graph.max(initial=0)]).all():
            self.allowed = np.isfinite(graph)

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return self.graph.edge_rows(), self.graph.indices

    def reach(self, side: int, others: np.ndarray | None = None) -> np.ndarray:
        """What each vertex of a side can exchange with a mask of the other, or with all of it."""
        others = None if others is None or others.all() else others
        if isinstance(self.capacity, int):
            degrees = self._sums(side, others, None)
            fits = degrees <= UNBOUNDED // max(self.capacity, 1)
            return np.where(fits, np.where(fits, degrees, 0) * self.capacity, UNBOUNDED)
        fits = self._sums(side, others, self.capacity.astype(float)) < 2.0**62
        return np.where(fits, self._sums(side, others, self.capacity), UNBOUNDED)

    def _sums(self, side: int, others: np.ndarray | None, values: np.ndarray | None) -> np.ndarray:
        """With no values, each edge counts as 1."""
        if isinstance(self.graph, Csr):
            kept = slice(None) if others is None else others[self.ends[1 - side]]
            if values is None:
                return np.bincount(self.ends[side][kept], minlength=self.shape[side])
            sums = np.zeros(self.shape[side], values.dtype)
            np.add.at(sums, self.ends[side][kept], values[kept])
            return sums
        if values is None and self.allowed is None:
            degree = self.shape[1 - side] if others is None else others.sum()
            return np.full(self.shape[side], degree)
        terms: Any = self.allowed if values is None else values
        if values is not None and self.allowed is not None:
            terms = terms * self.allowed
        if others is not None:
            terms = terms.compress(others, 1 - side)
        return terms.sum(axis=1 - side)


def check_set(edges: Edges, bounds: Bounds, side: int, members: np.ndarray) -> None:
    """Raise if the vertices in this mask need more pairs than the other side can give them."""
    least, most = (bounds.col_min, bounds.row_max) if side else (bounds.row_min, bounds.col_max)
    members = members & (least > 0)
    if not members.any():
        return
    offered = np.minimum(most, edges.reach(1 - side, members))
    if least[members].sum() > offered.sum():
        raise ShortageError(side, np.flatnonzero(members), np.flatnonzero(offered))


def check_plainly(edges: Edges, bounds: Bounds) -> None:
    """The usual mistakes: vertices with too few edges, and a side that needs too much in all."""
    for side, least in enumerate((bounds.row_min, bounds.col_min)):
        if least.any():
            check_set(edges, bounds, side, least > edges.reach(side))
            most = bounds.row_max if side else bounds.col_max
            if least.sum() > most.sum():
                check_set(edges, bounds, side, least > 0)


def konig_cover(graph: Graph, report: Report) -> Cut:
    """As few vertices as cover every edge. A largest matching has as many pairs."""
    pattern = graph if isinstance(graph, Csr) else np.isfinite(graph)
    _, rows, cols = maximum_matching(pattern, report=lambda *_: report(0, min(graph.shape)))
    return Cut(rows, cols)


def check_cover(cover: Cut) -> None:
    """Raise unless a König cover is as large as the smaller side, so that a matching fills that.

    The vertices of that side outside the cover have all their neighbours in it.
    """
    side = int(len(cover.rows) > len(cover.cols))
    blamed, partners = np.flatnonzero(~cover[side]), np.flatnonzero(cover[1 - side])
    if len(blamed) > len(partners):
        raise ShortageError(side, blamed, partners)
