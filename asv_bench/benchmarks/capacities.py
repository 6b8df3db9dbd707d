"""How flows scale with the size of a problem and with its amounts."""

import math
from timeit import repeat

import numpy as np

import fastmwbm

from ._skip import needs


def _reviews(rows):
    """Three of 200 columns for each row, with a tenth of the columns' room to spare."""
    rng = np.random.default_rng(0)
    scores = rng.random((rows, 200)) + rng.random(200)
    return lambda: fastmwbm.assign(
        scores, maximize=True, row_min=3, col_max=math.ceil(3.3 * rows / 200)
    )


def _transport(scale):
    """500 x 500 costs. The masses are drawn at each scale, so they share no factor."""
    rng = np.random.default_rng(0)
    costs = rng.integers(0, 10**4, (500, 500))
    supply, demand = (rng.uniform(1, 100, (2, 500)) * scale).astype(np.int64)
    return lambda: fastmwbm.assign(
        costs, maximize=False, row_max=supply, col_max=demand, pair_max=math.inf
    )


class Scaling:
    """Ten times the rows should take at most 25 times as long, and larger masses at most 3."""

    params = ["rows", "masses"]
    param_names = ["grown"]
    timeout = 300

    def setup(self, grown):
        needs("assign")
        make, sizes = (_reviews, (2000, 20_000)) if grown == "rows" else (_transport, (1, 10**6))
        self.small, self.large = map(make, sizes)
        self.large()
        self.small()

    def time_small(self, grown):
        self.small()

    def time_large(self, grown):
        self.large()

    def track_ratio(self, grown):
        small, large = (min(repeat(run, number=1, repeat=5)) for run in (self.small, self.large))
        return large / small

    track_ratio.unit = "times"


class Flows:
    """Distances in a square. Rows have few pairs or many, lanes of their own, or masses."""

    params = [30, 300, 1500], ["few pairs", "many pairs", "lanes", "masses", "partial"]
    param_names = ["size", "amounts"]

    def setup(self, size, amounts):
        needs("transport")
        rng = np.random.default_rng(0)
        a, b = rng.random((2, size, 2))
        costs = np.linalg.norm(a[:, None] - b, axis=2)
        masses, lanes = rng.dirichlet(np.ones(size), 2), rng.integers(1, 20, costs.shape)

        def loaded(load, pair_max=1):
            bounds = {"row_min": load, "col_max": load, "pair_max": pair_max}
            return lambda: fastmwbm.assign(costs, maximize=False, **bounds)

        self.solve = {
            "few pairs": loaded(3),
            "many pairs": loaded(size // 3),
            "lanes": loaded(size, lanes),
            "masses": lambda: fastmwbm.transport(costs, *masses),
            "partial": lambda: fastmwbm.transport(costs, *masses, mass=0.8),
        }[amounts]
        self.solve()

    def time_solve(self, size, amounts):
        self.solve()
