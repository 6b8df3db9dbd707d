"""The k best, the bottleneck and marginal values."""

from itertools import islice

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import fastmwbm

from ._skip import needs
from .engines import best_time


class Ranked:
    params, param_names = [10, 50, 200], ["side"]

    def setup(self, side):
        needs("ranked_matchings")
        self.costs = np.random.default_rng(0).random((side, side))
        self.time_100_best(side)

    def time_100_best(self, side):
        list(islice(fastmwbm.ranked_matchings(self.costs, maximize=False), 100))


class RunnersUp:
    """The ten best of 1500 x 1500, where each row's best column leads by so much."""

    params, param_names = [0, 0.5, 100], ["lead"]

    def setup(self, lead):
        needs("ranked_matchings")
        self.noise = np.random.default_rng(0).random((1500, 1500))
        self.costs = self.noise + lead * (1 - np.eye(1500))
        self.time_10_best(lead)

    def time_10_best(self, lead):
        list(islice(fastmwbm.ranked_matchings(self.costs, maximize=False), 10))

    def track_ratio(self, lead):
        solve = best_time(lambda: fastmwbm.min_cost_matching(self.noise))
        return best_time(lambda: self.time_10_best(lead)) / solve

    track_ratio.unit = "times the solve of a random matrix"


class Bottleneck:
    params, param_names = [30, 1500], ["points"]

    def setup(self, points):
        needs("bottleneck_matching")
        self.costs = cdist(*np.random.default_rng(0).random((2, points, 2)))
        self.time_bottleneck(points)

    def time_bottleneck(self, points):
        fastmwbm.bottleneck_matching(self.costs, maximize=False)


class Marginal:
    """A million edges. The values should take at most twice as long as the solve."""

    def setup(self):
        needs("marginal_values")
        rng, side, edges = np.random.default_rng(0), 100_000, 1_000_000
        self.graph = sp.csr_array((rng.random(edges), rng.integers(0, side, (2, edges))))
        self.best = fastmwbm.max_weight_matching(self.graph)
        self.time_values()

    def time_solve(self):
        fastmwbm.max_weight_matching(self.graph)

    def time_values(self):
        fastmwbm.marginal_values(self.graph, self.best)
