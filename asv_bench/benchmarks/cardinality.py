"""The three back ends beside SciPy, from sparse graphs to dense ones."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching

from fastmwbm import max_cardinality_matching


class Density:
    """2000 x 2000 as CSR. A tenth of the rows share a twentieth of the columns."""

    params = ["hopcroft-karp", "abmp", "feder-motwani", "scipy"], [0.003, 0.03, 0.5, 0.9]
    param_names = "backend", "density"

    def setup(self, backend, density):
        rng = np.random.default_rng(0)
        pattern = rng.random((2000, 2000)) < density
        pattern[np.ix_(rng.permutation(2000)[:200], rng.permutation(2000)[100:])] = False
        self.graph = sp.csr_array(pattern)
        ours = partial(max_cardinality_matching, backend=backend)
        self.solve = maximum_bipartite_matching if backend == "scipy" else ours
        self.solve(sp.csr_array(np.tri(300, dtype=bool)[::-1]))

    def time_match(self, backend, density):
        self.solve(self.graph)
