"""Solvers of flows, in the form of `peers`. Costs are integers, so that all have one problem."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import fastmwbm


class Flow(NamedTuple):
    """Each row sends its demand. Floats are masses, which also fill every column's room."""

    costs: object  # dense or sparse
    demand: np.ndarray
    room: np.ndarray
    pair_max: float
    least: object = 0  # for each column
    groups: fastmwbm.Groups | None = None  # of columns, numbered from 0, with one maximum


def whole(costs):
    return np.rint(1e6 * costs).astype(np.int64)


def ours(flow):
    costs, demand, room, pair_max, least, groups = flow
    if demand.dtype == float:
        return lambda: fastmwbm.transport(costs, demand, room), lambda found: found.weight
    rules = {"row_min": demand, "row_max": demand, "col_min": least, "col_max": room}
    rules |= {"pair_max": pair_max, "col_groups": groups}
    return lambda: fastmwbm.assign(costs, maximize=False, **rules), lambda found: found.weight


def _network(flow):
    """Tails, heads, capacities and costs of the arcs, and the supplies.

    The nodes are the rows, the columns, the sink, and then those of any groups. A column keeps its
    minimum, and passes the rest on.
    """
    costs, demand, room, pair_max, least, groups = flow
    n_rows, n_cols = costs.shape
    if sp.issparse(costs):
        (rows, cols), costs = costs.tocoo().coords, costs.data
    else:
        (rows, cols), costs = np.indices(costs.shape).reshape(2, -1), costs.ravel()
    sink, tails, others = n_rows + n_cols, rows, []
    above = np.full(n_cols, sink)
    if groups and groups.per_partner:
        count = groups.of.max() + 1
        shares = np.arange(n_rows * count)
        tails = sink + 1 + rows * count + groups.of[cols]
        others.append((shares // count, sink + 1 + shares, groups.max, 0))
    elif groups:
        above = sink + 1 + groups.of
        others.append((np.unique(above), sink, groups.max, 0))
    of_cols = n_rows + np.arange(n_cols), above, room - least, 0
    parts = [(tails, n_rows + cols, pair_max, costs), of_cols, *others]
    arcs = np.hstack([np.broadcast_arrays(*part) for part in parts]).astype(np.int64)
    arcs = arcs[:, np.lexsort(arcs[1::-1])].copy(order="C")  # LEMON wants them in order.
    supplies = np.zeros(arcs[:2].max() + 1, np.int64)
    supplies[:n_rows], supplies[n_rows:sink] = demand, -least
    supplies[sink] = -supplies.sum()
    return *arcs, supplies


def ortools(problem):
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if problem.demand.dtype == float:
        return None
    *arcs, supplies = _network(problem)
    flow = SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(*arcs)
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    return flow.solve, lambda _: flow.optimal_cost()


def lemon(problem):
    from pylmcf import Graph

    if problem.demand.dtype == float:
        return None
    tails, heads, most, costs, supplies = _network(problem)
    network = Graph(len(supplies), tails, heads)
    network.set_edge_capacities(most)
    network.set_edge_costs(costs)
    network.set_node_supply(supplies)
    return network.solve, lambda _: int(costs @ network.result())


def pot(flow):
    from ot import emd2

    costs, demand, room, pair_max, _, groups = flow
    is_transport = math.isclose(demand.sum(), room.sum()) and pair_max >= demand.max()
    if not is_transport or groups or sp.issparse(costs):
        return None
    problem = [part.astype(float) for part in (demand, room, costs)]
    return lambda: emd2(*problem, numItermax=2**31 - 1), float


PEERS = {"LEMON": lemon, "POT": pot, "OR-Tools": ortools}
