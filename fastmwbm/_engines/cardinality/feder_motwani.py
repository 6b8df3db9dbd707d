"""Feder and Motwani (1995), "Clique partitions, graph compression and speeding-up algorithms".

A hub with k + c edges carries the same matchings as a clique of k rows and c columns, and Dinic's
flow runs on the smaller graph. Ours grows each clique greedily, in place of neighbourhood trees.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import kernel, subroutine
from fastmwbm._core.jit.signatures import Int64s, UInt32s, UInt64s, UInt64Table
from fastmwbm._core.jit.simd import popcount
from fastmwbm._core.progress import Report, silent
from fastmwbm._kernels.bits import packed, unpacked
from fastmwbm._kernels.pattern import Neighbours, Pattern, as_adjacency

from .hopcroft_karp import first_fit, new_search

# The paper's δ: a clique has about δ log n rows and at least n^(1 - δ) columns.
DELTA = 0.5

Clique = tuple[np.ndarray, np.ndarray]


class _Network(NamedTuple):
    """Nodes are the rows, then the columns, then the hubs. Every arc has capacity one.

    A row lists its columns and hubs, and a hub its rows and columns. A column's only residual arc
    leads back along its flow, so its list is one placeholder.
    """

    bounds: Int64s
    neighbours: UInt32s
    link: Int64s  # the node that a row's or a column's flow joins it to, or -1
    n_rows: int


def enlarge(
    pattern: Pattern, row_mate: np.ndarray, report: Report = silent, delta: float = DELTA
) -> np.ndarray:
    graph = as_adjacency(pattern)
    n_rows, n_cols = graph.shape
    first_fit(graph, new_search(graph, row_mate))
    network = _network(*compress(graph, delta), row_mate)
    level, cursor, nodes = np.empty((3, len(network.bounds) - 1), np.int64)
    while _levels(network, level, nodes):
        _blocking_flow(network, level, cursor, nodes)
        report(int(np.count_nonzero(network.link[:n_rows] >= 0)), min(n_rows, n_cols))

    # Any row that enters a hub may take any column that leaves it.
    targets, sources = network.link[:n_rows], network.link[n_rows:]
    row_mate[:] = np.maximum(targets - n_rows, -1)
    rows, cols = (np.flatnonzero(ends >= len(network.link)) for ends in (targets, sources))
    rows = rows[targets[rows].argsort(kind="stable")]
    row_mate[rows] = cols[sources[cols].argsort(kind="stable")]
    # A reached hub stands for edges to all its columns, even those whose arc from it is full.
    reached = level[n_rows : n_rows + n_cols] >= 0
    reached[cols] |= level[sources[cols]] >= 0
    return reached


def compress(graph: Neighbours, delta: float = DELTA) -> tuple[Neighbours, list[Clique]]:
    """Split the edges into cliques, as (rows, columns), and a graph of the rest."""
    n, n_edges = max(graph.shape), int((graph.end - graph.begin).sum(dtype=np.int64))

    def height() -> int:
        """The rows of a clique that a graph this dense is sure to have."""
        crowding = 2 * n * n / min(n_edges, n * n) if n_edges else math.inf
        return min(int(delta * math.log(n or 1) / math.log(crowding)), graph.shape[0])

    if height() < 2:
        return graph, []
    words, cliques = packed(graph), []
    degree = (graph.end - graph.begin).astype(np.int64)
    while (k := height()) >= 2:
        rows, common = np.full(k, degree.argmax(), np.int64), np.empty_like(words[0])
        _grow_clique(words, rows, common)
        cols = np.flatnonzero(unpacked(common, graph.shape[1]))
        if k * len(cols) <= k + len(cols):
            break
        words[rows] &= ~common
        degree[rows] -= len(cols)
        n_edges -= k * len(cols)
        cliques.append((rows, cols))
    return as_adjacency(unpacked(words, graph.shape[1])), cliques


@kernel
def _grow_clique(words: UInt64Table, rows: Int64s, common: UInt64s) -> None:
    """From `rows[0]`, keep adding the row that leaves the most common neighbours."""
    for k in range(len(common)):
        common[k] = words[rows[0], k]
    for size in range(1, len(rows)):
        most = -1
        for row in range(len(words)):
            shared = 0
            for k in range(len(common)):
                shared += popcount(words[row, k] & common[k])
            for k in range(size):
                if rows[k] == row:
                    shared = -1
            if shared > most:
                most, rows[size] = shared, row
        for k in range(len(common)):
            common[k] &= words[rows[size], k]


def _network(rest: Neighbours, cliques: list[Clique], row_mate: np.ndarray) -> _Network:
    """The compressed graph, with the matching as its flow. `rest` has no gaps between rows."""
    n_rows, n_cols = rest.shape
    members = np.concatenate([np.empty(0, np.int64), *(rows for rows, _ in cliques)])
    nodes = n_rows + n_cols + np.arange(len(cliques), dtype=np.int64)
    hubs = np.repeat(nodes, [len(rows) for rows, _ in cliques])
    order = members.argsort(kind="stable")
    ends = rest.end[members[order]].astype(np.int64)
    lists = [
        np.insert(rest.cols + np.uint32(n_rows), ends, hubs[order]),
        np.zeros(n_cols, np.uint32),
        *(np.append(rows, cols + n_rows).astype(np.uint32) for rows, cols in cliques),
    ]
    row_sizes = rest.end - rest.begin + np.bincount(members, minlength=n_rows)
    hub_sizes = np.array([len(hub) for hub in lists[2:]], np.int64)
    sizes = np.concatenate([[0], row_sizes, np.ones(n_cols, np.int64), hub_sizes])
    bounds = sizes.cumsum(dtype=np.int64)
    link = np.full(n_rows + n_cols, -1, np.int64)
    rows = np.flatnonzero(row_mate >= 0)
    link[rows] = row_mate[rows].astype(np.int64) + n_rows
    link[link[rows]] = rows
    return _Network(bounds, np.concatenate(lists), link, n_rows)


@subroutine
def _head(network: _Network, node: int, arc: int) -> int:
    """Where one of a node's arcs leads in the residual graph, or -1 if it is full."""
    link, other = network.link, network.neighbours[arc]
    if node < network.n_rows:
        return other if link[node] != other else -1
    if node < len(link):
        return link[node]
    return other if (link[other] == node) == (other < network.n_rows) else -1


@subroutine
def _is_sink(network: _Network, node: int) -> bool:
    return network.n_rows <= node < len(network.link) and network.link[node] < 0


@kernel
def _levels(network: _Network, level: Int64s, queue: Int64s) -> bool:
    """Find each node's distance from the free rows, and whether a free column has one."""
    done = size = 0
    for node in range(len(level)):
        level[node] = -1
        if node < network.n_rows and network.link[node] < 0:
            level[node], queue[size] = 0, node
            size += 1
    found = False
    while done < size:
        node = queue[done]
        done += 1
        found |= _is_sink(network, node)
        for arc in range(network.bounds[node], network.bounds[node + 1]):
            head = _head(network, node, arc)
            if head >= 0 and level[head] < 0:
                level[head], queue[size] = level[node] + 1, head
                size += 1
    return found


@kernel
def _blocking_flow(network: _Network, level: Int64s, cursor: Int64s, path: Int64s) -> None:
    link, n_rows = network.link, network.n_rows
    for node in range(len(cursor)):
        cursor[node] = network.bounds[node]
    for root in range(n_rows):
        path[0] = root
        depth = 0 if link[root] < 0 else -1
        while depth >= 0:
            node = path[depth]
            if _is_sink(network, node):
                # Links that the path cancels are overwritten by those that it makes.
                for k in range(depth):
                    if path[k] < n_rows:
                        link[path[k]] = path[k + 1]
                    if n_rows <= path[k + 1] < len(link):
                        link[path[k + 1]] = path[k]
                break
            if cursor[node] == network.bounds[node + 1]:
                level[node] = -1
                depth -= 1
                continue
            head = _head(network, node, cursor[node])
            if head >= 0 and level[head] == depth + 1:
                depth += 1
                path[depth] = head
            else:
                cursor[node] += 1
