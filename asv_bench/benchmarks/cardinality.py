"""The three back ends beside SciPy, on 4000 x 4000 CSR graphs."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from fastmwbm import max_cardinality_matching

N = 4000
BACKENDS = ["hopcroft-karp", "abmp", "feder-motwani"]


class _Backend:
    def setup(self, backend, *options):
        self.graph = sp.csr_array(self.draw(np.random.default_rng(0), *options))
        ours = partial(max_cardinality_matching, backend=backend)
        self.solve = maximum_bipartite_matching if backend == "scipy" else ours
        self.solve(sp.csr_array(np.tri(300, dtype=bool)[::-1]))

    def time_match(self, *parameters):
        self.solve(self.graph)


class Density(_Backend):
    """A tenth of the rows share a twentieth of the columns, so no matching is perfect."""

    params = [*BACKENDS, "scipy"], [0.003, 0.03, 0.5, 0.9]
    param_names = "backend", "density"

    def draw(self, rng, density):
        pattern = rng.random((N, N), np.float32) < density
        pattern[np.ix_(rng.permutation(N)[: N // 10], rng.permutation(N)[N // 20 :])] = False
        return pattern


class ShuffledTriangle(_Backend):
    """Half full, with only one perfect matching."""

    params = (BACKENDS,)
    param_names = ("backend",)

    def draw(self, rng):
        return rng.permutation(N)[:, None] >= rng.permutation(N)
