"""How the three steps respond to the size of the weights, beside shortest paths."""

from functools import partial

import numpy as np

from fastmwbm import decompose, max_weight_matching

from ._inputs import integers, uniform_graph

STEPS = ["unit", "gap", "long", "shortest-path"]
# The unit step takes as many rounds as the largest weight.
MOST_UNIT_ROUNDS = 10**5


class _Rounds:
    def setup(self, step, scale):
        self.weights = self.draw(np.random.default_rng(0), scale)
        if step == "unit" and self.weights.max() > MOST_UNIT_ROUNDS:
            raise NotImplementedError  # asv's word for "skip"
        self.solve = partial(max_weight_matching, self.weights, method=step)
        if step != "shortest-path":
            self.solve = partial(decompose, self.weights, step=step)
        self.solve()

    def time_decompose(self, step, scale):
        self.solve()

    def track_rounds(self, step, scale):
        return getattr(self.solve(), "rounds", np.nan)

    def track_work(self, step, scale):
        return getattr(self.solve(), "work", np.nan)

    track_rounds.unit = "rounds"
    track_work.unit = "edges touched"


class WeightScale(_Rounds):
    """A 26 x 26 matrix of uniform weights from 1 to the scale."""

    params = STEPS, [1, 10**2, 10**3, 10**5, 10**10, 10**15]
    param_names = "step", "scale"

    def draw(self, rng, scale):
        return rng.integers(1, scale, (26, 26), endpoint=True)


class GcdScaled(_Rounds):
    """One 26 x 26 matrix of weights from 1 to 100, times a common factor."""

    params = STEPS, [1, 10, 10**3, 10**8, 10**13]
    param_names = "step", "gcd"

    def draw(self, rng, gcd):
        return rng.integers(1, 100, (26, 26), endpoint=True) * gcd


class LargeGraph:
    """10,000 vertices a side and 100,000 edges. The aim is at most 30 times shortest paths."""

    params = ["decomposition", "shortest-path"], [10**2, 10**4, 10**9]
    param_names = "method", "scale"

    def setup(self, method, scale):
        rng = np.random.default_rng(0)
        self.graph = uniform_graph(rng, (10_000, 10_000), 10, integers(rng, scale))
        max_weight_matching(self.graph, method=method)  # A tiny graph would miss some kernels.

    def time_solve(self, method, scale):
        max_weight_matching(self.graph, method=method)
