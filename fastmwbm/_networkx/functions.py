"""NetworkX's matching functions, with its signatures, conventions and result types.

The solvers are reached through the package, which loads them only once a call is accepted.
"""

import functools
import inspect
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

import fastmwbm

from .matrices import biadjacency, pairs_of, weights_of
from .sides import Sides, top_and_bottom, two_coloured

Pairs = set[tuple[Hashable, Hashable]]
Mates = dict[Hashable, Hashable]


def _reads_top_nodes(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let `top_nodes` be an iterator. Declining would hand it back spent, so call NetworkX here."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        arguments = signature.bind(*args, **kwargs).arguments
        if not isinstance(arguments.get("top_nodes"), Iterator):
            return function(**arguments)
        arguments["top_nodes"] = list(arguments["top_nodes"])
        try:
            return function(**arguments)
        except NotImplementedError:
            return getattr(nx.bipartite, function.__name__)(**arguments, backend="networkx")

    return call


def max_weight_matching(G: Any, maxcardinality: bool = False, weight: Any = "weight") -> Pairs:
    sides = two_coloured(G)
    matrix = biadjacency(sides, weights_of(sides, weight))
    if maxcardinality:
        matching = fastmwbm.max_weight_matching(matrix, cardinality="max")
    elif (matrix.data > 0).any():
        matching = fastmwbm.max_weight_matching(matrix)
    else:
        # Where no edge gains anything, NetworkX takes as many of weight 0 as it can.
        matrix.data = matrix.data == 0
        matrix.eliminate_zeros()
        matching = fastmwbm.max_cardinality_matching(matrix)
    return set(pairs_of(sides, matching))


def min_weight_matching(G: Any, weight: Any = "weight") -> Pairs:
    sides = two_coloured(G)
    matrix = biadjacency(sides, weights_of(sides, weight))
    return set(pairs_of(sides, fastmwbm.min_cost_matching(matrix, cardinality="max")))


@_reads_top_nodes
def minimum_weight_full_matching(G: Any, top_nodes: Any = None, weight: Any = "weight") -> Mates:
    if G.is_multigraph():
        raise NotImplementedError("parallel edges have no single weight")
    sides = top_and_bottom(G, top_nodes)
    if not sides.rows:
        raise nx.NetworkXError("row_order is empty list")
    costs = weights_of(sides, weight)
    matrix = biadjacency(sides, costs, keep=costs != np.inf)
    try:
        return _mates(sides, fastmwbm.min_cost_matching(matrix))
    except fastmwbm.InfeasibleError:
        # Our message names row and column numbers, which the caller never saw.
        raise ValueError("cost matrix is infeasible") from None


@_reads_top_nodes
def hopcroft_karp_matching(G: Any, top_nodes: Any = None) -> Mates:
    return _largest(top_and_bottom(G, top_nodes))


@_reads_top_nodes
def eppstein_matching(G: Any, top_nodes: Any = None) -> Mates:
    return _largest(top_and_bottom(G, top_nodes))


@_reads_top_nodes
def to_vertex_cover(G: Any, matching: Any, top_nodes: Any = None) -> set[Hashable]:
    """König's cover, by one search along alternating paths from all the free rows."""
    if G.is_directed():
        raise NotImplementedError("the graph is directed")
    adjacency, rows, cols = top_and_bottom(G, top_nodes)
    if sum(len(adjacency[row]) for row in rows) != sum(len(adjacency[col]) for col in cols):
        raise NotImplementedError("top_nodes is not one side of the graph")
    if not all(v in adjacency.get(u, ()) and matching.get(v) == u for u, v in matching.items()):
        raise NotImplementedError("the matching does not hold edges of the graph, each both ways")
    cover = {row for row in rows if row in matching}
    level = set(rows) - cover
    while level:
        reached = set().union(*(adjacency[row] for row in level)) - cover
        level = {matching[col] for col in reached if col in matching}
        cover |= reached
        cover -= level
    return cover


def _largest(sides: Sides) -> Mates:
    return _mates(sides, fastmwbm.max_cardinality_matching(biadjacency(sides)))


def _mates(sides: Sides, matching: Any) -> Mates:
    pairs = pairs_of(sides, matching)
    return dict(pairs) | {col: row for row, col in pairs}
