"""Kao, Lam, Sung and Ting's all-cavity matchings: the optimum without each vertex in turn.

Without a row, the optimum falls by the row's cover and by what it costs to settle its column: that
column's price falls to zero, or it takes another row, whose own column must then be settled. One
run of Dijkstra's algorithm, from all those endings, gives that cost for every column.
"""

from collections.abc import Callable

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import SLICE, generic
from fastmwbm._core.jit.signatures import Int32s, Int64s
from fastmwbm._core.jit.simd import prefetch, signed
from fastmwbm._kernels.arrays import FREE, Lengths, SearchTree, new_tree
from fastmwbm._kernels.heap import drop_first, lift

Mates = tuple[np.ndarray, np.ndarray]


def row_values(gains: Csr, u: np.ndarray, v: np.ndarray, mates: Mates) -> np.ndarray:
    """The gains are positive. They and the covers are all int64, or all float64."""
    row_mate, col_mate = mates
    tree = new_tree(len(v))
    tree = tree._replace(distance=v.copy(), keys=np.empty(len(tree.keys), v.dtype))
    # A sorted array is a heap.
    order = np.flatnonzero(col_mate != FREE)
    order = order[np.argsort(v[order], kind="stable")]
    places = np.arange(1, len(order) + 1, dtype=np.int64)
    tree.keys[places], tree.items[places], tree.slot[order] = v[order], order, places
    free, values = np.flatnonzero(row_mate == FREE), u.copy()
    edges, tally = gains[:3], np.array([len(free), len(order)], np.int64)
    while tally.any():
        _settle(edges, v.copy(), col_mate, free, tree, values, tally, SLICE)
    return values


@generic({"length": "f8"}, {"length": "i8"})
def _settle(
    edges: tuple[Int32s, Int32s, Lengths], v: Lengths, col_mate: Int64s, free: Int64s,
    tree: SearchTree, values: Lengths, tally: Int64s, budget: int,
) -> None:  # fmt: skip
    """The tally has the free rows yet to be scanned, and the size of the heap."""
    indptr, indices, gains = edges
    while budget > 0 and tally[0] + tally[1]:
        radius = values[0] - values[0]  # A zero of their type. There is a row, if no column.
        if tally[0]:
            tally[0] -= 1
            row = free[tally[0]]
        else:
            radius, row = tree.keys[1], col_mate[tree.items[1]]
            drop_first(tree, tally[1])
            tally[1] -= 1
            values[row] += radius
            if tally[1]:
                prefetch(indptr, col_mate[tree.items[1]])
        for edge in range(np.uint32(indptr[row]), np.uint32(indptr[row + 1])):
            col = np.uint32(indices[edge])
            saving = gains[edge] - values[row]  # It is compared first, since a sum could overflow.
            if saving > v[col] - tree.distance[col] and tree.distance[col] > radius:
                tree.distance[col] = min(max(v[col] - saving, radius), tree.distance[col])
                lift(tree, signed(tree.slot[col]), tree.distance[col], signed(col))
        budget -= 8 + indptr[row + 1] - indptr[row]


def dense_row_values(
    gains_of: Callable[[int], np.ndarray], u: np.ndarray, v: np.ndarray, mates: Mates
) -> np.ndarray:
    """The same search on a matrix, which it reads a row at a time and does not copy."""
    row_mate, col_mate = mates
    values = u.copy()
    is_open = col_mate != FREE
    saved = np.zeros_like(v)  # by column: its price, less the least known cost of settling it
    for row in np.flatnonzero(row_mate == FREE).tolist():
        np.maximum(saved, gains_of(row), out=saved)
    radius = 0
    for _ in range(np.count_nonzero(is_open)):
        cols = np.flatnonzero(is_open)
        col = cols[(v[cols] - saved[cols]).argmin()]
        radius = max(radius, v[col] - saved[col])
        is_open[col] = False
        row = col_mate[col]
        values[row] += radius
        np.maximum(saved, gains_of(row) - values[row], out=saved)
    return values
