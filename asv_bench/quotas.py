"""Time flows beside OR-Tools' minimum cost flow and POT, and print a Markdown table.

Needs the extra `peers`. Costs are integers, so that every solver has the same problem.
"""

import argparse
import math
from timeit import repeat

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import fastmwbm


def whole(costs):
    return np.rint(1e6 * costs).astype(np.int64)


def reviews(rng):
    papers, people = (rng.dirichlet(np.full(30, 0.2), size) for size in (2000, 1200))
    return whole(1 - papers @ people.T), np.full(2000, 3), np.full(1200, 6), 1


def projects(rng):
    wanted = np.column_stack([500 * rng.random((20_000, 5)) ** 2, np.arange(20_000) % 500])
    ranks = np.zeros((20_000, 500), np.int64)
    np.put_along_axis(ranks, wanted.astype(int), np.arange(1, 7), axis=1)
    return sp.csr_array(ranks), np.full(20_000, 1), np.full(500, 44), 1


def clusters(rng):
    points = rng.normal(size=(50_000, 4)) * [3, 2, 1, 1]
    return whole(cdist(points, points[:20])), np.full(50_000, 1), np.full(20, 2500), 1


def shipping(rng):
    supply = rng.integers(1, 1000, 1000)
    return whole(cdist(*rng.random((2, 1000, 2)))), supply, rng.permutation(supply), math.inf


def busy_rows(rng):
    return whole(rng.random((600, 600))), np.full(600, 200), np.full(600, 200), 1


def histograms(rng, size=1000):
    masses = rng.dirichlet(np.ones(size), 2)
    return whole(cdist(*rng.normal(size=(2, size, 10)))), *masses, math.inf


def short_texts(rng):
    return histograms(rng, 40)


def ours(costs, demand, room, pair_max):
    if demand.dtype == float:
        return lambda: fastmwbm.transport(costs, demand, room), lambda found: round(found.weight)
    bounds = {"row_min": demand, "col_max": room, "pair_max": pair_max}
    return lambda: fastmwbm.assign(costs, maximize=False, **bounds), lambda found: found.weight


def ortools(costs, demand, room, pair_max):
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if demand.dtype == float:
        return None
    edges = sp.coo_array(costs + 1 if isinstance(costs, np.ndarray) else costs)
    (n_rows, n_cols), flow = costs.shape, SimpleMinCostFlow()
    add, sink = flow.add_arcs_with_capacity_and_unit_cost, n_rows + n_cols
    most = np.full(edges.nnz, min(pair_max, demand.max()))
    add(edges.row, n_rows + edges.col, most, costs[edges.row, edges.col])
    add(np.arange(n_rows, sink), np.full(n_cols, sink), room, 0 * room)
    flow.set_nodes_supplies(np.append(np.arange(n_rows), sink), np.append(demand, -demand.sum()))
    return flow.solve, lambda _: flow.optimal_cost()


def pot(costs, demand, room, pair_max):
    from ot import emd2

    if sp.issparse(costs) or not math.isclose(demand.sum(), room.sum()) or pair_max < demand.max():
        return None
    problem = [part.astype(float) for part in (demand, room, costs)]
    return lambda: emd2(*problem, numItermax=2**31 - 1), round


def measure(solver, problem):
    """The best milliseconds of three, and the total."""
    if not (posed := solver(*problem)):
        return math.inf, None
    total = posed[1](posed[0]())
    return 1e3 * min(repeat(solver(*problem)[0], number=1, repeat=1)[0] for _ in range(3)), total


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    print("| input | size | fastmwbm, ms | fastest peer | its ms | ratio |")
    print("| --- | --- | ---: | --- | ---: | ---: |")
    for make in reviews, projects, clusters, busy_rows, shipping, histograms, short_texts:
        problem = make(np.random.default_rng(seed))
        own, optimum = measure(ours, problem)
        field = {"OR-Tools": measure(ortools, problem), "POT": measure(pot, problem)}
        best, peer = min((ms, name) for name, (ms, total) in field.items() if total == optimum)
        size = " × ".join(map(str, problem[0].shape))
        print(f"| {make.__name__} | {size} | {own:.2f} | {peer} | {best:.2f} | {best / own:.1f} |")


if __name__ == "__main__":
    main()
