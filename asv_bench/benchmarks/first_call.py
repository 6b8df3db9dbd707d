"""Whole processes, from starting Python to the answer, with and without compiled kernels."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ._skip import needs

REVIEWERS = Path(__file__).parents[2] / "examples/reviewers.csv"
SCRIPT = """
import numpy as np
from {} import linear_sum_assignment as solve
costs = np.random.default_rng(0).random(({side}, {side}))
solve(costs)
"""
SMALL = SCRIPT.format("fastmwbm.compat", side=50)
# It ends a thousand calls after the switch to compiled code.
LOOP = """
from fastmwbm._engines.small.dense import solve_dense
while type(solve_dense.run) is not type(len):
    solve(costs)
for _ in range(1000):
    solve(costs)
"""
PROGRAMS = {
    "50 x 50": ("-c", SMALL),
    "fastmwbm solve": ("-m", "fastmwbm", "solve", str(REVIEWERS)),
    "1000 x 1000": ("-c", SCRIPT.format("fastmwbm.compat", side=1000)),
    "loop to full speed": ("-c", SMALL + LOOP),
}


def seconds(arguments, cache, **variables):
    env = {name: value for name, value in os.environ.items() if name != "FASTMWBM_JIT"}
    env |= {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": cache} | variables
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], env=env, cwd=cache, check=True, capture_output=True
    )
    return time.perf_counter() - start


class StartUp:
    """As a multiple of the same script on SciPy, or else its 50 x 50 one, run just after."""

    params = list(PROGRAMS), ["empty", "filled"]
    param_names = "program", "cache"
    unit, timeout = "times SciPy", 300

    def setup(self, program, cache):
        if program == "loop to full speed":
            needs("transport")  # Earlier releases keep their kernels elsewhere.

    def track_multiple_of_scipy(self, program, cache):
        arguments, multiples = PROGRAMS[program], []
        scipy = "-c", SCRIPT.format("scipy.optimize", side=1000 if "1000" in program else 50)
        with tempfile.TemporaryDirectory() as filled:
            if cache == "filled":
                seconds(arguments, filled, FASTMWBM_JIT="always")
            for _ in range(3):
                with tempfile.TemporaryDirectory() as empty:
                    folder = filled if cache == "filled" else empty
                    multiples.append(seconds(arguments, folder) / seconds(scipy, folder))
        return statistics.median(multiples)
