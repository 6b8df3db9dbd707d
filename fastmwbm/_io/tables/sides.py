"""A list of edges that NetworkX wrote has no sides: a node may stand in either column."""

from itertools import repeat

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Int64s

from ..base import Problem, Reading
from .edges import as_problem

# Numbers that both columns use mostly name different things, so then it takes this many edges.
_FEWEST_NUMBERED = 10


def with_sides(problem: Problem, reading: Reading) -> Problem:
    """Colour the nodes, if the two columns share some and are then one bipartite graph."""
    graph, row_labels, col_labels = problem
    if reading.layout or reading.columns or not row_labels or not col_labels:
        return problem
    if _odd_cycle_in_first_rows(problem) or set(row_labels).isdisjoint(col_labels):
        return problem
    nodes = list(dict.fromkeys([*row_labels, *col_labels]))
    if all(map(str.isdecimal, nodes)) and len(graph.data) < max(_FEWEST_NUMBERED, len(nodes)):
        return problem
    number = {node: n for n, node in enumerate(nodes)}
    tails, heads = (
        graph.edge_rows(),
        np.array([number[x] for x in col_labels], np.int32)[graph.indices],
    )
    if (colours := _colours(tails, heads, len(nodes))) is None:
        return problem
    rows, cols = np.where(colours[tails], heads, tails), np.where(colours[tails], tails, heads)
    if len(np.unique(rows.astype(np.int64) * len(nodes) + cols)) < len(rows):
        return problem  # NetworkX writes no edge both ways.
    reading.doubts.append(
        "some labels stand in both columns, so it was taken for one graph and coloured; "
        f"{reading.option('layout', 'edges')} makes the columns the sides"
    )
    places = (
        np.where(colours, np.cumsum(colours, dtype=np.int32), np.cumsum(~colours, dtype=np.int32))
        - 1
    )
    left, right = (
        [node for node, own in zip(nodes, colours, strict=True) if own == side] for side in (0, 1)
    )
    edges = Edges(places[rows], places[cols], graph.data, np.ones(len(rows), bool))
    return as_problem(edges, lambda edge: 0, (left, right), reading)


def _odd_cycle_in_first_rows(problem: Problem) -> bool:
    """Two sides that are both numbered from 0 nearly always have one, found at little cost."""
    graph, row_labels, col_labels = problem
    count = graph.shape[0] // 5
    number = dict(zip(row_labels or (), range(count), strict=False))
    nodes = np.fromiter(map(number.get, col_labels or (), repeat(-1)), np.int32)
    heads = nodes[graph.indices[: graph.indptr[count]]]
    among = np.flatnonzero(heads >= 0)
    tails = np.searchsorted(graph.indptr, among, side="right") - 1
    return _colours(tails, heads[among], count) is None


def _colours(tails: np.ndarray, heads: np.ndarray, count: int) -> np.ndarray | None:
    """None if there is an odd cycle."""
    roots = np.arange(2 * count, dtype=np.int64)
    if not _join_opposites(tails.astype(np.int64), heads.astype(np.int64), roots):
        return None
    return roots[:count] > roots[count:]


@kernel
def _join_opposites(tails: Int64s, heads: Int64s, parent: Int64s) -> bool:
    """Union-find by colour. Each node has a shadow of the other colour, in the second half."""
    count = len(parent) // 2
    for edge in range(len(tails)):
        tail, head = _root(parent, tails[edge]), _root(parent, heads[edge])
        if tail == head:
            return False
        _join(parent, tails[edge], heads[edge] + count)
        _join(parent, heads[edge], tails[edge] + count)
    for node in range(len(parent)):
        parent[node] = _root(parent, node)
    return True


@inline
def _join(parent: np.ndarray, one: int, other: int) -> None:
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)


@inline
def _root(parent: np.ndarray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
