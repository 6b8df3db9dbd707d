"""Run the engine from the side that suits it, and turn its covers into a proof."""

import math
from functools import cache

import numpy as np

from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.precision import EXACT
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Number, mates_of
from fastmwbm._core.strided import strided
from fastmwbm._kernels.adjacency import transpose
from fastmwbm._kernels.arrays import FREE
from fastmwbm._kernels.sides import better_flipped
from fastmwbm._solve.precision.attempts import Instance, Start
from fastmwbm._solve.precision.refinement import Solution, exact, solve

from .feasibility import check_feasible
from .proof import Proof

Warm = Matching | None


def solve_oriented(graph: Graph, sign: int, lower: Number, warm: Warm, report: Report) -> Proof:
    """A lower bound of `-inf` fills the smaller side."""
    full, (n_rows, n_cols) = lower == -math.inf, graph.shape
    integral = graph.dtype.kind != "f" and (full or isinstance(lower, int))
    if 0 in graph.shape:
        none = np.zeros(0, np.int64)
        u, v = (np.zeros(size, np.int64 if integral else float) for size in graph.shape)
        return Proof(none, none, none.astype(graph.dtype), u, v, 0 if full else lower)
    if isinstance(graph, Csr):
        flip = n_rows > n_cols * (1 if full else 1.25)  # Transposing a sparse graph takes a pass.
    else:
        flip = n_rows > n_cols or n_rows == n_cols and better_flipped(strided(graph))
    bounds = lower, -math.inf if full and n_rows == n_cols else 0
    check = cache(lambda: check_feasible(graph, report) if full else None)
    instance = Instance(transpose(graph) if flip else graph, sign, bounds, integral, report, check)
    found = solve(instance, _start(warm, flip))
    rows, cols, entries, u, v, offset, *_ = proof = _proof(instance, found)
    if not flip:
        return proof
    order = np.argsort(cols)
    return Proof(cols[order], rows[order], entries[order], v, u, offset, rounded=proof.rounded)


def _proof(instance: Instance, solution: Solution) -> Proof:
    """Move what all of a side's covers have in common into the offset."""
    (mates, entries, u, v, rounded), lower = solution, instance.lower[0]
    if lower == -math.inf:
        lower = u.min()
    elif u.dtype == object:
        lower = exact(np.array([lower], object))[0]
    elif not instance.integral:
        lower = float(lower)
    elif abs(lower) > 2**62:
        u = u.astype(object)
    v_base = v.min() if instance.lower[1] else 0
    u, v = u - lower if lower else u, v - v_base if v_base else v
    rows = np.flatnonzero(mates != FREE)
    cols = mates[rows].astype(np.int64)
    if not instance.integral:  # Rounding may leave a trace on vertices at their lower bounds.
        u[mates == FREE], kept = 0, np.maximum(v[cols], 0)
        u[u < 0], v[:] = 0, 0
        v[cols] = kept
    offset = lower + v_base
    offset = offset.item() if isinstance(offset, np.generic) else offset
    return Proof(rows, cols, entries, u, v, offset, rounded=rounded)


def _start(warm: Warm, flip: bool) -> Start | None:
    if warm is None:
        return None
    bidders, taken = (warm.cols, warm.rows) if flip else (warm.rows, warm.cols)
    covers, prices = (warm.col_cover, warm.row_cover) if flip else (warm.row_cover, warm.col_cover)
    if not np.abs(prices).max() < EXACT**2:
        return None
    return Start(prices.astype(float), mates_of(bidders, taken, len(covers)))
