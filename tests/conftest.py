import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from fastmwbm._core.jit.tiers import pinned

# Left to choose, small tests would never reach the compiled code.
os.environ.setdefault("FASTMWBM_JIT", "always")

# "quick" repeats the same examples on every run; "soak" draws many fresh ones.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=100, derandomize=True, **_COMMON)
settings.register_profile("soak", max_examples=2000, derandomize=False, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_sessionstart(session):
    """Compile once, on every core, or each worker would compile the same kernels."""
    is_worker = hasattr(session.config, "workerinput")
    if not is_worker and pinned() != "never":
        subprocess.run([sys.executable, "-m", "fastmwbm", "compile"], check=True)


@pytest.fixture
def both_dense_engines():
    from tests.oracle import general_when_middling

    with general_when_middling():
        yield
