"""The shortest-path engines: beside SciPy, as inputs grow, in batches and from a warm start."""

import os
import timeit
import tracemalloc
from unittest.mock import patch

import numpy as np
import scipy.optimize

from fastmwbm import compat, match_batch, max_weight_matching

from ._applied import APPLIED, drop_in
from ._inputs import integers, make, uniform_graph


def best_time(call, repeat=3):
    return min(timeit.repeat(call, number=1, repeat=repeat))


class Families:
    params = [
        "dense: floats",
        "dense: points",
        "dense: low rank",
        "dense: Machol-Wien",
        "sparse: integers to 5",
        "sparse: floats",
        "sparse: nearest neighbours",
    ]
    param_names = ("family",)

    def setup(self, family):
        self.weights = make(*family.split(": "))
        max_weight_matching(self.weights)

    def time_solve(self, family):
        max_weight_matching(self.weights)


class Applied:
    params = list(APPLIED)
    param_names = ("family",)

    def setup(self, family):
        self.calls = [drop_in(costs, compat) for costs in make("applied", family)]
        self.time_drop_in(family)

    def time_drop_in(self, family):
        for call in self.calls:
            call()


class BesideScipy:
    params = ["fastmwbm", "scipy"], [4, 100, 1000]
    param_names = "solver", "n"

    def setup(self, solver, n):
        self.costs = np.random.default_rng(0).random((n, n))
        self.solve = (compat if solver == "fastmwbm" else scipy.optimize).linear_sum_assignment
        self.solve(self.costs)

    def time_linear_sum_assignment(self, solver, n):
        self.solve(self.costs)


class Growth:
    """1e6 and 1e7 sparse edges, and 4000 and 12650 a side dense: ten times the edges."""

    params = ["sparse", "dense"]
    param_names = ("form",)

    def setup(self, form):
        rng = np.random.default_rng(0)
        if form == "dense":
            self.small, self.large = (rng.random((n, n)) for n in (4000, 12650))
            self.size = self.large.nbytes
        else:
            self.small, self.large = (
                uniform_graph(rng, (n, n), 10, rng.random) for n in (10**5, 10**6)
            )
            self.size = sum(a.nbytes for a in (self.large.data, self.large.indices))
        max_weight_matching(self.small)

    def track_time_ratio(self, form):
        large = best_time(lambda: max_weight_matching(self.large), 2)
        return large / best_time(lambda: max_weight_matching(self.small))

    def track_extra_memory(self, form):
        tracemalloc.start()  # It sees everything, since kernels allocate nothing.
        max_weight_matching(self.large)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / self.size

    def peakmem_solve(self, form):
        max_weight_matching(self.large)

    track_time_ratio.unit = "times as long"
    track_extra_memory.unit = "times the input"


class Batch:
    """50,000 problems of 4 x 4, on one thread, with their answers read."""

    def setup(self):
        self.costs = np.random.default_rng(0).random((50_000, 4, 4))
        match_batch(self.costs[:1], maximize=False)

    def time_batch(self):
        batch = match_batch(self.costs, maximize=False, workers=1)
        return batch.row_mates if hasattr(type(batch), "row_mates") else [*map(tuple, batch)]

    def track_speed_up(self):
        loop = best_time(lambda: [scipy.optimize.linear_sum_assignment(c) for c in self.costs])
        return loop / best_time(self.time_batch)

    track_speed_up.unit = "times a SciPy loop"


class Threads:
    """9000 x 9000 floats."""

    def setup(self):
        self.weights = np.random.default_rng(0).random((9000, 9000))
        max_weight_matching(self.weights)

    def seconds(self, threads):
        with patch.dict(os.environ, FASTMWBM_THREADS=str(threads)):
            return best_time(lambda: max_weight_matching(self.weights), 9)

    def track_speed_up(self):
        return self.seconds(1) / self.seconds(2)

    track_speed_up.unit = "times one thread"


class WarmStart:
    """A million edges, after the weights of 20 rows change."""

    def setup(self):
        rng = np.random.default_rng(0)
        self.weights = make("sparse", "integers to 1e3")
        self.before = max_weight_matching(self.weights)
        for row in rng.choice(self.weights.shape[0], 20, replace=False):
            start, stop = self.weights.indptr[row : row + 2]
            self.weights.data[start:stop] = integers(rng, 1000)(stop - start)

    def time_warm(self):
        max_weight_matching(self.weights, warm_start=self.before)

    def track_speed_up(self):
        return best_time(lambda: max_weight_matching(self.weights)) / best_time(self.time_warm)

    track_speed_up.unit = "times a cold start"


class Mirrored:
    """Minimising the mirror image of a matrix, against maximising the matrix."""

    params = ["integers to 10", "floats", "embeddings", "points", "Machol-Wien", "wide"]
    param_names = ("family",)

    def setup(self, family):
        self.weights = make("dense", family)
        self.costs = self.weights.max() - self.weights
        max_weight_matching(self.weights)

    def track_time_ratio(self, family):
        minimise = best_time(lambda: compat.linear_sum_assignment(self.costs))
        return minimise / best_time(lambda: max_weight_matching(self.weights))

    track_time_ratio.unit = "times as long"
