"""Which groups the short way for small flows can take, and in what form."""

from collections.abc import Callable

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.graph import Csr, edges_of
from fastmwbm._core.rules import Family
from fastmwbm._core.spec import Spec

from ..small_flow import MOST_ENTRIES, MOST_NODES, small_optimum

# A line each of rows, columns and amounts, in order; and a cover for each quota.
Found = tuple[np.ndarray, np.ndarray]
ShortWay = Callable[[Spec], Found | None]


def short_way_for_totals(spec: Spec) -> ShortWay | None:
    """For groups that count in total, and do not nest."""
    assert spec.rules is not None
    sides = [None if family.per_partner else family.side for family in spec.rules.families]
    return _with_totals if sides in ([0], [1], [0, 1]) else None


def _with_totals(spec: Spec) -> Found | None:
    assert spec.rules is not None
    found = small_optimum(spec, spec.rules.families)
    return found and found[:2]


def short_way_for_shares(spec: Spec) -> ShortWay | None:
    """For one family of columns that counts for each row."""
    assert spec.rules is not None
    source, families = spec.source, spec.rules.families
    if len(families) != 1 or not (families[0].per_partner and families[0].side):
        return None
    if type(source) is not np.ndarray or spec.rules.objective != "total":
        return None
    n_nodes = len(source) * (len(families[0].least) + 2) + source.shape[1]
    return _with_shares if n_nodes <= MOST_NODES and source.size <= MOST_ENTRIES // 2 else None


def _with_shares(spec: Spec) -> Found | None:
    """Each share becomes a row, and each row a group. A last share has the columns in no group."""
    assert spec.bounds is not None and spec.rules is not None
    (family,) = spec.rules.families
    bounds, edges = spec.bounds, edges_of(spec.source)
    n_rows, n_cols = edges.shape
    width = len(family.least) + 1  # the shares of one row
    n_shares = n_rows * width
    shares = edges.edge_rows() * width + (family.of % width)[edges.indices]
    order = shares.argsort(kind="stable")
    indptr = shares[order].searchsorted(np.arange(n_shares + 1, dtype=np.int64)).astype(np.int32)
    graph = Csr(indptr, edges.indices[order], edges.data[order], (n_shares, n_cols))

    least = np.zeros((n_rows, width), np.int64)
    most = np.full((n_rows, width), UNBOUNDED, np.int64)
    least[:, :-1], most[:, :-1] = family.least.T, family.most.T
    beyond_rows = np.minimum(bounds.row_max, UNBOUNDED - 1)[:, None] + 1
    most = np.maximum(np.minimum(most, beyond_rows), least)
    rows = Family(0, np.arange(n_rows, dtype=np.int64).repeat(width), *bounds.of(0))
    posed = spec._replace(source=graph, bounds=Bounds(least.ravel(), most.ravel(), *bounds[2:]))
    if not (found := small_optimum(posed, [rows])):
        return None
    pairs, covers = found[:2]
    pairs[0] //= width
    of_shares = covers[:n_shares].reshape(n_rows, width)[:, :-1].ravel()
    of_cols = covers[n_shares : n_shares + n_cols]
    of_rows = covers[n_shares + n_cols :]
    by_row = (pairs[0] * n_cols + pairs[1]).argsort()
    return pairs[:, by_row], np.concatenate([of_rows, of_cols, of_shares])
