"""Solvers of flows, in the form of `peers`. Costs are integers, so that all have one problem."""

import math
from typing import NamedTuple

import numpy as np

import fastmwbm


class Flow(NamedTuple):
    """Each row sends its demand. Floats are masses, which also fill every column's room."""

    costs: np.ndarray
    demand: np.ndarray
    room: np.ndarray
    pair_max: float


def whole(costs):
    return np.rint(1e6 * costs).astype(np.int64)


def ours(costs, demand, room, pair_max):
    if demand.dtype == float:
        return lambda: fastmwbm.transport(costs, demand, room), lambda found: found.weight
    bounds = {"row_min": demand, "col_max": room, "pair_max": pair_max}
    return lambda: fastmwbm.assign(costs, maximize=False, **bounds), lambda found: found.weight


def _network(costs, demand, room, pair_max):
    """Tails, heads, capacities and costs of the arcs, and the supplies. Columns feed one sink."""
    n_rows, n_cols = costs.shape
    rows, cols = np.indices(costs.shape).reshape(2, -1)
    tails = np.append(rows, n_rows + np.arange(n_cols))
    heads = np.append(n_rows + cols, np.full(n_cols, n_rows + n_cols))
    most = np.append(np.full(costs.size, pair_max), room)
    supplies = np.concatenate([demand, 0 * room, [-demand.sum()]])
    return tails, heads, most, np.append(costs, 0 * room), supplies


def ortools(*problem):
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if problem[1].dtype == float:
        return None
    *arcs, supplies = _network(*problem)
    flow = SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(*arcs)
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    return flow.solve, lambda _: flow.optimal_cost()


def lemon(*problem):
    from pylmcf import Graph

    if problem[1].dtype == float:
        return None
    tails, heads, most, costs, supplies = _network(*problem)
    network = Graph(len(supplies), tails, heads)
    network.set_edge_capacities(most)
    network.set_edge_costs(costs)
    network.set_node_supply(supplies)
    return network.solve, lambda _: int(costs @ network.result())


def pot(costs, demand, room, pair_max):
    from ot import emd2

    if not math.isclose(demand.sum(), room.sum()) or pair_max < demand.max():
        return None
    problem = [part.astype(float) for part in (demand, room, costs)]
    return lambda: emd2(*problem, numItermax=2**31 - 1), float


PEERS = {"LEMON": lemon, "POT": pot, "OR-Tools": ortools}
