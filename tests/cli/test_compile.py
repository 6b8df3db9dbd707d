"""`fastmwbm compile`, and what a user sees of compiling."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.end_to_end

ROOT = Path(__file__).parents[2]
COMPILE_UNDER_A_BAR = """
import time
from fastmwbm import max_cardinality_matching
from fastmwbm._cli import solve
from fastmwbm._core.jit import cache, tiers

cache.SHIPPED /= "absent"
tiers._PATIENCE = solve._PATIENCE = 0
with solve.bar("matching") as report:
    report(1, 4)
    max_cardinality_matching([[1, 1], [1, 0]])
    time.sleep(0.2)  # A bar is not drawn more often than this.
    report(3, 4)
"""


def python(cache, *arguments, stderr=subprocess.PIPE, **variables):
    env = {name: value for name, value in os.environ.items() if name != "FASTMWBM_JIT"}
    env |= {"NUMBA_CACHE_DIR": str(cache)} | variables
    options = {"stdout": subprocess.PIPE, "stderr": stderr, "text": True, "timeout": 900}
    return subprocess.run([sys.executable, *arguments], env=env, cwd=ROOT, **options)


def test_after_compile_no_call_imports_numba():
    """The tests begin with `fastmwbm compile`, unless a wheel has brought the code."""
    command = [sys.executable, "-m", "tests.cli.every_call"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr


def test_compile_fills_in_what_is_lacking(tmp_path):
    program = """
from fastmwbm._cli import compile, main
from fastmwbm._core.graph import _bisect
from fastmwbm._core.jit import cache

cache.SHIPPED /= "absent"
compile.all_kernels = lambda: [_bisect]
assert main(["compile"]) == 0 and _bisect.stored_code()
"""
    result = python(tmp_path, "-c", program)
    assert (result.returncode, result.stderr) == (0, "the kernels are compiled\n")


def test_with_numba_disabled_solve_works_and_compile_says_why_it_cannot(tmp_path):
    command = tmp_path, "-m", "fastmwbm"
    solved = python(*command, "solve", "examples/reviewers.csv", NUMBA_DISABLE_JIT="1")
    assert solved.returncode == 0 and "proof checked" in solved.stderr
    refused = python(*command, "compile", NUMBA_DISABLE_JIT="1")
    assert refused.returncode == 1 and "NUMBA_DISABLE_JIT is set" in refused.stderr


def test_a_long_compile_is_silent_in_a_pipe(tmp_path):
    result = python(tmp_path, "-c", COMPILE_UNDER_A_BAR, FASTMWBM_JIT="always")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_a_long_compile_tells_a_terminal_once_on_a_line_of_its_own(tmp_path):
    termios = pytest.importorskip("termios")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    python(tmp_path, "-c", COMPILE_UNDER_A_BAR, stderr=terminal, FASTMWBM_JIT="always")
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # This is how Linux ends a terminal's output.
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    first, second = shown.decode().split("\r\n")
    before, notice = first.split("\r\x1b[K")
    assert "matching:" in before and "75%" in second
    assert notice == "fastmwbm: compiling for this machine, which is needed only once"
