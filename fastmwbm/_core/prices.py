"""A price for each vertex that stays unmatched: the cost limit of a pair is the sum of its two."""

from typing import Any, NamedTuple

import numpy as np

from .graph import Csr, Graph, check_entries, csr_of, ends_of, entries_of, narrowed, with_entries


class Prices(NamedTuple):
    rows: np.ndarray  # both finite float64, or both integers
    cols: np.ndarray

    def are_whole(self) -> bool:
        return self.rows.dtype.kind != "f"

    def largest(self) -> Any:
        return sum(max(map(abs, _ends(part))) for part in self)


def _ends(values: np.ndarray) -> list[Any]:
    return np.array([values.min(initial=0), values.max(initial=0)], values.dtype).tolist()


def net_costs(costs: np.ndarray, prices: Prices, rows: Any, cols: Any) -> np.ndarray:
    """The costs less the prices at these ends. Integers stay exact."""
    if costs.dtype.kind == "f" or not prices.are_whole():
        with np.errstate(over="ignore"):
            return costs.astype(float) - (prices.rows.astype(float)[rows] + prices.cols[cols])
    largest = max(map(abs, _ends(costs))) + prices.largest()
    if largest >= 2**64:
        raise OverflowError("costs and prices must add up to less than 2**64: pass floats")
    dtype = np.int64 if largest < 2**63 else object
    return narrowed(costs.astype(dtype) - prices.rows.astype(dtype)[rows] - prices.cols[cols])


def net_graph(graph: Graph, prices: Prices) -> Graph:
    """Under a cost limit of 0, it has the same answers as the graph has under the prices."""
    check_entries(graph, maximize=False)
    net = with_entries(graph, net_costs(entries_of(graph), prices, *ends_of(graph)))
    if isinstance(net, Csr):
        return net.where(net.data < np.inf)
    return csr_of(net, np.ones(net.shape, bool)) if net.dtype == object else net


def within_prices(graph: Graph, prices: Prices) -> Graph:
    """The edges that cost no more than their two prices."""
    check_entries(graph, maximize=False)
    allowed = net_costs(entries_of(graph), prices, *ends_of(graph)) <= 0
    if isinstance(graph, Csr):
        return graph.where(allowed)
    return graph if allowed.all() else csr_of(graph, allowed)
