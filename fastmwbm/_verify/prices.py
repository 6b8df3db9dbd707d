"""A proof under prices is one for the net costs, under a cost limit of 0."""

import copy
from typing import TypeVar

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import Graph, entries_at, has_edges
from fastmwbm._core.prices import net_graph
from fastmwbm._core.result import Matching, weighted_total

from .claims import check_claims, check_total, forbid, require
from .loads import check_pairs

AnyAnswer = TypeVar("AnyAnswer", bound=Matching | Assignment)


def without_prices(graph: Graph, answer: AnyAnswer) -> tuple[Graph, AnyAnswer]:
    """Check the weight. Returns the net costs, and the answer as one for those."""
    prices = answer._question.cost_limit
    require(tuple(map(len, prices)) == graph.shape, "the prices have another shape")
    net, plain = net_graph(graph, prices), copy.copy(answer)
    plain._question = answer._question._replace(cost_limit=0)
    if isinstance(plain, Assignment):
        check_pairs(plain, graph.shape)
    else:
        check_claims(plain, graph.shape)
    rows, cols = np.asarray(answer.rows, np.int64), np.asarray(answer.cols, np.int64)
    amounts = np.asarray(getattr(answer, "amounts", np.ones(len(rows))), np.int64)
    forbid(~has_edges(net, rows, cols), "pair ({}, {}) is not an allowed edge", rows, cols)
    check_total(answer.weight, entries_at(graph, rows, cols), amounts)
    plain.weight = weighted_total(entries_at(net, rows, cols), amounts)
    return net, plain
