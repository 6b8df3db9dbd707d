"""How the decomposition responds to the size of the weights, beside shortest paths and SciPy."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from fastmwbm import decompose, max_weight_matching

from ._inputs import integers, uniform_graph

STEPS, METHODS = ["unit", "gap", "long"], ["decomposition", "shortest-path"]
SOLVERS = [*STEPS, *METHODS, "scipy"]
SCALES, FACTORS = [10, 10**3, 10**6, 10**9], [1, 10**2, 10**6, 10**12]
# The unit and gap steps can take as many rounds as the largest weight. These take up to a second.
MOST_ROUNDS = 10**4


def dense(rng, draw):
    return draw((100, 100))


def sparse(rng, draw):
    return uniform_graph(rng, (1000, 1000), 5, draw)


def padded_costs(graph):
    """SciPy matches every row, so each gets a column of its own that stands for no partner."""
    top = graph.max() + 1.0
    costs = graph.astype(float)
    costs.data = top - costs.data
    return sp.hstack([costs, top * sp.eye_array(graph.shape[0])], format="csr")


def call_of(solver, weights):
    if solver in STEPS:
        return partial(decompose, weights, step=solver, max_rounds=MOST_ROUNDS)
    if solver in METHODS:
        return partial(max_weight_matching, weights, method=solver)
    if sp.issparse(weights):
        return partial(min_weight_full_bipartite_matching, padded_costs(weights))
    return partial(linear_sum_assignment, weights, maximize=True)


class _Rounds:
    # Few samples keep the dashboard quick, and its charts span several powers of ten.
    rounds, repeat, warmup_time = 1, (3, 5, 0.3), 0

    def setup(self, solver, scale):
        rng = np.random.default_rng(0)
        self.solve = call_of(solver, self.graph(rng, self.weights(rng, scale)))
        try:
            self.solve()
        except RuntimeError:  # Too many rounds.
            raise NotImplementedError from None  # asv's word for "skip"

    def time_decompose(self, solver, scale):
        self.solve()

    def track_rounds(self, solver, scale):
        return getattr(self.solve(), "rounds", np.nan)

    def track_work(self, solver, scale):
        return getattr(self.solve(), "work", np.nan)

    track_rounds.unit = "rounds"
    track_work.unit = "edges touched"


class DenseScale(_Rounds):
    """A 100 x 100 matrix of uniform weights from 1 to the scale."""

    params, param_names = (SOLVERS, SCALES), ("solver", "scale")
    graph, weights = staticmethod(dense), staticmethod(integers)


class DenseGcd(DenseScale):
    """One 100 x 100 matrix of weights from 1 to 100, times a common factor."""

    params, param_names = (SOLVERS, FACTORS), ("solver", "gcd")

    def weights(self, rng, gcd):
        return integers(rng, 100, gcd)


class SparseScale(DenseScale):
    """1000 vertices a side and 5000 edges, of uniform weights from 1 to the scale."""

    graph = staticmethod(sparse)


class SparseGcd(DenseGcd):
    """One graph of 1000 vertices a side and 5000 edges, from 1 to 100 times a common factor."""

    graph = staticmethod(sparse)


class LargeGraph:
    """10,000 vertices a side and 100,000 edges. The aim is at most 30 times shortest paths."""

    params = METHODS, [10**2, 10**4, 10**9]
    param_names = "method", "scale"

    def setup(self, method, scale):
        rng = np.random.default_rng(0)
        self.graph = uniform_graph(rng, (10_000, 10_000), 10, integers(rng, scale))
        max_weight_matching(self.graph, method=method)  # A tiny graph would miss some kernels.

    def time_solve(self, method, scale):
        max_weight_matching(self.graph, method=method)
