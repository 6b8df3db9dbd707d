"""An installed wheel, with an empty cache. `.ci/run` builds one, and runs all the tests on it."""

import importlib.metadata
import os
import subprocess
import sys
import sysconfig

import pytest

from fastmwbm._core.jit.cache import SHIPPED
from fastmwbm._core.jit.native.loader import all_targets
from tests.tiers import all_kernels

pytestmark = [
    pytest.mark.end_to_end,
    pytest.mark.skipif("FASTMWBM_TEST_WHEEL" not in os.environ, reason="needs an installed wheel"),
]

LOOP = """
import sys, numpy as np
from fastmwbm._engines.small.dense import solve_dense
from fastmwbm.compat import linear_sum_assignment
rng = np.random.default_rng(0)
linear_sum_assignment(rng.random((50, 50)))
first, modules = solve_dense.run, set(sys.modules)
for _ in range(20_000):
    linear_sum_assignment(rng.random((50, 50)))
assert type(first) is type(len) and solve_dense.run is first and set(sys.modules) == modules
assert not {"numba", "scipy", "tqdm"} & modules
"""


def test_it_has_every_kernel_for_every_target_and_is_tagged_for_them():
    expected = {
        f"{one.files.stem}.{target}.bin" for one in all_kernels() for target in all_targets()
    }
    assert {path.name for path in SHIPPED.iterdir()} == expected
    python = "cp{}{}".format(*sys.version_info)
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    wheel = importlib.metadata.distribution("fastmwbm").read_text("WHEEL")
    assert f"Tag: {python}-{python}-{platform}" in wheel


@pytest.mark.parametrize("processor", ["", "generic"])
def test_a_loop_runs_machine_code_from_its_first_call_and_loads_no_more(tmp_path, processor):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": processor}
    del env["FASTMWBM_JIT"]
    subprocess.run([sys.executable, "-c", LOOP], env=env, cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


def test_it_needs_no_compiler_without_docstrings(tmp_path):
    program = """
import sys, numpy as np, fastmwbm
fastmwbm.min_cost_matching(np.random.default_rng(0).random((1000, 1000)))
sys.exit("numba" in sys.modules)
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-OO", "-c", program], env=env, cwd=tmp_path, check=True)
