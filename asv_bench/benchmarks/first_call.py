"""The first call in a new process, with and without compiled kernels on disk."""

import os
import subprocess
import sys
import tempfile

CALLS = {
    "max_weight_matching": "max_weight_matching([[7, 5], [6, 1]])",
    "max_cardinality_matching": "max_cardinality_matching([[1, 1], [1, 0]])",
    "decompose": "decompose([[7, 5], [6, 1]])",
}


class FirstCall:
    """Starting Python and importing are included."""

    params = list(CALLS), ["empty", "filled"]
    param_names = "call", "cache"
    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def setup(self, call, cache):
        if cache == "filled":
            self.time_first_call(call, cache)

    def time_first_call(self, call, cache):
        with tempfile.TemporaryDirectory() as empty:
            env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            if cache == "empty":
                env["NUMBA_CACHE_DIR"] = empty
            code = f"import fastmwbm; fastmwbm.{CALLS[call]}"
            subprocess.run([sys.executable, "-c", code], env=env, cwd=empty, check=True)
