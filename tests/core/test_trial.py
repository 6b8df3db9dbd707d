"""The build's trial, on a copy of the machine code that the tests themselves run."""

import numpy as np
import pytest

from fastmwbm._core.jit import ahead
from fastmwbm._core.jit.native.compiler import object_code
from fastmwbm._core.jit.native.loader import usable_targets
from fastmwbm._core.jit.simd import array_at
from fastmwbm._engines.flow.small import proved_total
from tests.tiers import all_kernels

pytestmark = pytest.mark.end_to_end

TARGET = usable_targets()[0]


@pytest.fixture
def drafts(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(ahead, "FAILED_TRIAL", tmp_path / "failed")
    for kernel in all_kernels():
        if not (code := kernel.files.read(TARGET)):
            pytest.skip("needs compiled kernels")
        kernel.files.write(TARGET, code, [tmp_path / "drafts"])
    return tmp_path / "drafts"


def test_code_that_passes_is_shipped(drafts):
    assert ahead.ship(drafts, [TARGET])
    assert len(list(ahead.SHIPPED.iterdir())) == len(all_kernels())
    assert not ahead.FAILED_TRIAL.exists()


def compiled(body):
    """Code that takes the arguments of `proved_total`."""
    names = ", ".join(f"_{k}" for k in range(len(proved_total.signatures[0])))
    space = {"__name__": __name__, "np": np, "array_at": array_at}
    exec(f"def fault({names}): {body}", space)
    space["fault"].jit_options = {}
    return object_code(space["fault"], proved_total.signatures, [TARGET])[TARGET]


@pytest.mark.parametrize(
    "body, words",
    [
        ("return 1.0", "is wrong: capacities"),
        ("return array_at(8, 1, np.float64)[0]", "failed its trial"),
        (None, "LLVM cannot read"),
    ],
    ids=["wrong", "crashing", "unreadable"],
)
def test_a_build_whose_code_fails_ships_none(drafts, capfd, body, words):
    proved_total.files.write(TARGET, compiled(body) if body else b"no object file", [drafts])
    assert not ahead.ship(drafts, [TARGET])
    assert words in capfd.readouterr().err
    assert ahead.FAILED_TRIAL.exists() and not ahead.SHIPPED.exists()
