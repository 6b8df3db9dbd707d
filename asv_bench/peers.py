"""Other solvers. Each takes positive weights or `Costs`, and returns two functions or None.

Converting the input happens here, outside the timing. The first function is the one to time, and
the second turns its result into each row's column.
"""

import numpy as np
import scipy.sparse as sp
from benchmarks._applied import Costs, drop_in
from scipy.spatial.distance import cdist


def _costs(weights):
    return (weights.max() - weights).astype(np.float32 if weights.dtype == np.float32 else float)


def _mates(rows, cols, n_rows):
    mates = np.full(n_rows, -1)
    mates[rows] = cols
    return mates


def scipy_dense(weights):
    from scipy.optimize import linear_sum_assignment

    costs = _costs(weights).astype(float)
    return lambda: linear_sum_assignment(costs), lambda pairs: _mates(*pairs, len(costs))


def lap(weights):
    from lap import lapjv

    if len(set(weights.shape)) > 1:
        return None
    costs = _costs(weights).astype(float)
    return lambda: lapjv(costs, return_cost=False), lambda result: result[0]


def lapjv(weights):
    from lapjv import lapjv

    if len(set(weights.shape)) > 1:
        return None
    costs = _costs(weights)
    return lambda: lapjv(costs, force_doubles=costs.dtype == float), lambda result: result[0]


def lapcpp(weights):
    from lapcpp import lapjv

    costs = _costs(weights)
    return (
        lambda: lapjv(costs, extend_cost=True, return_cost=False),
        lambda pairs: _mates(*pairs, len(costs)),
    )


def pot(weights):
    from ot import emd

    if len(set(weights.shape)) > 1 or len(weights) < 500:
        return None
    costs, masses = _costs(weights), np.ones(len(weights))
    return lambda: emd(masses, masses, costs, numItermax=2**31 - 1), lambda plan: plan.argmax(1)


def kwok(weights):
    from kwok import kwok

    if weights.shape[0] > weights.indices.max() + 1:  # It counts columns up to the last in use.
        return None
    lil = weights.tolil()
    rows = [list(zip(*row, strict=True)) for row in zip(lil.rows, lil.data, strict=True)]
    return lambda: kwok(rows, False), lambda result: np.array(result.left_pairs)


def _whole(weights):
    """OR-Tools takes integers only."""
    scale = 1 if weights.dtype.kind == "i" else 1e9 / weights.max()
    return sp.coo_array((weights * scale).rint().astype(np.int64))


def ortools_flow(weights):
    """Each row sends one unit to a sink, through a column or directly."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    edges, (n_rows, n_cols) = _whole(weights), weights.shape
    sink, flow = n_rows + n_cols, SimpleMinCostFlow()
    add = flow.add_arcs_with_capacity_and_unit_cost
    arcs = add(edges.row, n_rows + edges.col, np.ones(edges.nnz, int), -edges.data)
    add(np.arange(sink), np.full(sink, sink), np.ones(sink, int), np.zeros(sink, int))
    flow.set_nodes_supplies(np.append(np.arange(n_rows), sink), [1] * n_rows + [-n_rows])

    def mates(_):
        used = flow.flows(arcs) == 1
        return _mates(edges.row[used], edges.col[used], n_rows)

    return flow.solve, mates


def lemon_flow(weights):
    """The same network, with its arcs in order."""
    from pylmcf import Graph

    edges, (n_rows, n_cols) = _whole(weights), weights.shape
    sink = n_rows + n_cols
    tails = np.append(edges.row, np.arange(sink))
    heads = np.append(n_rows + edges.col, np.full(sink, sink))
    order = np.lexsort((heads, tails))
    network = Graph(sink + 1, tails[order], heads[order])
    network.set_edge_capacities(np.ones(len(order), np.int64))
    gains = np.append(edges.data, np.zeros(sink, np.int64))
    network.set_edge_costs(((tails < n_rows) * gains.max() - gains)[order])  # None may be negative.
    network.set_node_supply(np.repeat([1, 0, -n_rows], [n_rows, n_cols, 1]))

    def mates(_):
        used = order[(network.result() == 1) & (order < edges.nnz)]
        return _mates(edges.row[used], edges.col[used], n_rows)

    return network.solve, mates


def ortools_assignment(weights):
    """It needs a perfect matching, so the graph is joined to its mirror image at no cost."""
    from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

    edges, (n_rows, n_cols) = _whole(weights), weights.shape
    solver, rows, cols = SimpleLinearSumAssignment(), np.arange(n_rows), np.arange(n_cols)
    solver.add_arcs_with_cost(edges.row, edges.col, -edges.data)
    solver.add_arcs_with_cost(n_rows + edges.col, n_cols + edges.row, -edges.data)
    solver.add_arcs_with_cost(rows, n_cols + rows, 0 * rows)
    solver.add_arcs_with_cost(n_rows + cols, cols, 0 * cols)
    return solver.solve, lambda _: np.array([solver.right_mate(row) for row in range(n_rows)])


def through(module, costs):
    """A module with SciPy's or lap's functions."""
    if costs.limit is not None:
        return drop_in(costs, module), lambda result: result[1]
    return drop_in(costs, module), lambda pairs: _mates(*pairs, costs.matrix.shape[0])


def scipy_costs(costs):
    from scipy import optimize
    from scipy.sparse import csgraph

    if costs.limit is not None:
        return None
    return through(csgraph if sp.issparse(costs.matrix) else optimize, costs)


def lap_costs(costs):
    import lap

    matrix, limit = costs
    if limit is not None:
        return through(lap, costs)
    if sp.issparse(matrix):
        lists = matrix.shape[0], matrix.data.astype(float), matrix.indptr, matrix.indices
        return lambda: lap.lapmod(*lists, return_cost=False), lambda result: result[0]
    return lambda: lap.lapjv(matrix, extend_cost=True, return_cost=False), lambda result: result[0]


def lapcpp_costs(costs):
    from lapcpp import lapjv

    if sp.issparse(costs.matrix):
        return None
    matrix, limit = np.asarray(costs.matrix, float), np.inf if costs.limit is None else costs.limit
    return (
        lambda: lapjv(matrix, extend_cost=True, cost_limit=limit, return_cost=False),
        lambda pairs: _mates(*pairs, len(matrix)),
    )


def pot_costs(costs):
    return None if costs.limit is not None or sp.issparse(costs.matrix) else pot(-costs.matrix)


def ortools_costs(costs):
    from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

    if not sp.issparse(costs.matrix):
        return None
    edges, solver = _whole(costs.matrix), SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(edges.row, edges.col, edges.data)
    return solver.solve, lambda _: np.array([*map(solver.right_mate, range(edges.shape[0]))])


def after_cdist(peer):
    """A peer for costs, timed together with making the matrix of two clouds."""

    def solver(clouds):
        _, mates = peer(Costs(cdist(*clouds)))
        return lambda: peer(Costs(cdist(*clouds)))[0](), mates

    return solver


# The likely winner goes first, since a peer is stopped once it is well behind the leader.
DENSE = {"lapcpp": lapcpp, "POT": pot, "lap": lap, "lapjv": lapjv, "SciPy": scipy_dense}
SPARSE = {
    "kwok": kwok,
    "LEMON": lemon_flow,
    "OR-Tools": ortools_assignment,
    "OR-Tools flow": ortools_flow,
}
APPLIED = {
    "lapcpp": lapcpp_costs,
    "SciPy": scipy_costs,
    "lap": lap_costs,
    "POT": pot_costs,
    "OR-Tools": ortools_costs,
}
POINTS = {f"cdist and {name}": after_cdist(APPLIED[name]) for name in ("lapcpp", "lap", "SciPy")}
PACKAGES = ["scipy", "lap", "lapjv", "lapcpp", "POT", "kwok", "ortools", "pylmcf"]
