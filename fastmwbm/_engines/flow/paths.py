"""Split a flow with no directed cycle into paths, each from a row to a column."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import SLICE, kernel
from fastmwbm._core.jit.signatures import Int64s, Int64Table
from fastmwbm._core.progress import Report


class _Arcs(NamedTuple):
    """In the order of their tails."""

    heads: Int64s  # a node, or `~col` for the arc by which a column takes its demand
    flows: Int64s  # what no path has taken yet
    firsts: Int64s  # by node, the first arc that may have any left


def split_into_paths(
    flow: Csr, nodes: list[np.ndarray], supplies: np.ndarray, demands: np.ndarray, report: Report
) -> tuple[np.ndarray, ...]:
    """The rows, columns and amounts of the paths. The rows and the columns lie at `nodes`."""
    tails = np.append(nodes[1], flow.edge_rows())
    heads = np.append(~np.arange(len(demands), dtype=np.int64), flow.indices)
    order = np.argsort(tails, kind="stable")
    firsts = np.searchsorted(tails[order], np.arange(flow.shape[0], dtype=np.int64))
    arcs = _Arcs(heads[order], np.append(demands, flow.data)[order], firsts.astype(np.int64))
    # Each path uses up a supply or an arc.
    paths = np.empty((3, len(supplies) + np.count_nonzero(arcs.flows)), np.int64)
    left, count = supplies.copy(), 0
    while left.any():
        count = _walk(arcs, nodes[0], left, paths, count)
        report(0, 1)
    return tuple(paths[:, :count])


@kernel
def _walk(arcs: _Arcs, starts: Int64s, left: Int64s, paths: Int64Table, count: int) -> int:
    """Add paths to the `count` that there are, for a slice of work. Returns the new count."""
    heads, flows, firsts = arcs
    work = 0
    for row in range(len(left)):
        while left[row] and work < SLICE:
            node, amount = starts[row], left[row]
            while node >= 0:
                while not flows[firsts[node]]:
                    firsts[node] += 1
                amount = min(amount, flows[firsts[node]])
                node = heads[firsts[node]]
            node = starts[row]
            while node >= 0:
                flows[firsts[node]] -= amount
                node = heads[firsts[node]]
                work += 1
            paths[0, count], paths[1, count], paths[2, count] = row, ~node, amount
            left[row] -= amount
            count += 1
    return count
