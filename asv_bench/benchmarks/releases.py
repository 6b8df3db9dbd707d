"""One job of each kind, for the dashboard's line across the releases."""

import numpy as np
from scipy.spatial.distance import cdist

import fastmwbm

from ._inputs import integers, uniform_graph
from ._skip import needs


def tiny(rng):
    stack = rng.random((2000, 8, 8))
    return lambda: [fastmwbm.min_cost_matching(costs) for costs in stack]


def dense(rng):
    costs = cdist(*rng.random((2, 1000, 2)))
    return lambda: fastmwbm.min_cost_matching(costs)


def sparse(rng):
    graph = uniform_graph(rng, (30_000, 30_000), 10, integers(rng, 1000))
    return lambda: fastmwbm.max_weight_matching(graph)


def heavy_tail(rng):
    """With fewer edges, some seeds draw too narrow a range of weights to be hard."""
    graph = uniform_graph(rng, (100_000, 100_000), 10, lambda count: rng.lognormal(0, 3, count))
    return lambda: fastmwbm.max_weight_matching(graph)


def quotas(rng):
    needs("assign")
    scores = rng.random((300, 300))
    return lambda: fastmwbm.assign(scores, maximize=True, row_min=60, col_max=70)


def transport(rng):
    needs("transport")
    costs, masses = cdist(*rng.random((2, 400, 2))), rng.dirichlet(np.ones(400), 2)
    return lambda: fastmwbm.transport(costs, *masses)


JOBS = {
    "2000 calls of 8 x 8": tiny,
    "1000 x 1000 distances": dense,
    "300,000 edges": sparse,
    "1e6 edges, heavy tail": heavy_tail,
    "quotas of 60": quotas,
    "transport, 400 x 400": transport,
}


class Jobs:
    params, param_names = list(JOBS), ["job"]
    repeat = 2, 5, 2.0  # The fewest and most samples in each of asv's two rounds, and its seconds.

    def setup(self, job):
        self.solve = JOBS[job](np.random.default_rng(0))
        self.solve()

    def time_job(self, job):
        self.solve()
