"""A call in the middle of another. A profiler stands for a signal handler or a finaliser."""

import itertools
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.sparse import csr_array

import fastmwbm as fm
from fastmwbm import compat
from tests.tiers import interpreted

RNG = np.random.default_rng(0)
OUTER, INNER = RNG.random((9, 9)), RNG.random((3, 3))
CALLS = {
    "assign": lambda costs: fm.assign(costs, maximize=False, row_max=2, col_max=2).weight,
    "transport": lambda costs: fm.transport(costs, *np.full((2, len(costs)), 0.25)).weight,
    "dense": lambda costs: fm.max_weight_matching(costs).weight,
    "sparse": lambda costs: fm.min_cost_matching(csr_array(costs)).weight,
    "batch": lambda costs: fm.match_batch([costs], maximize=True).row_mates.tolist(),
    "lapjv": lambda costs: compat.lapjv(costs)[0],
}


@contextmanager
def interrupted(call, every=1):
    """Gives the list of what the nested calls return."""
    events, results = itertools.count(), []
    sys.setprofile(lambda *_: next(events) % every or results.append(call()))
    try:
        yield results
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_small_problem_survives_a_nested_call(call):
    outer, inner = call(OUTER), call(INNER)
    with interrupted(lambda: call(INNER)) as nested:
        found = call(OUTER)
    assert found == outer
    assert nested and all(each == inner for each in nested)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_an_interpreted_kernel_survives_a_nested_call(call):
    outer, inner = call(OUTER), call(INNER)
    with interpreted(), interrupted(lambda: call(INNER), every=97) as nested:
        found = call(OUTER)
    assert found == outer
    assert nested and all(each == inner for each in nested)


def python(program):
    """In a process of its own, since it may hang."""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True, timeout=120)


PRELUDE = """
import sys, numpy as np
from fastmwbm._core import threads
threads.processors = lambda: 64
"""


@pytest.mark.end_to_end
def test_a_job_in_threads_survives_another_at_any_point():
    program = """
def job(*_):
    assert threads.in_threads(abs, [-1, -2]) == [1, 2]
sys.setprofile(job)
job()
"""
    python(PRELUDE + program)


@pytest.mark.end_to_end
def test_a_call_may_interrupt_the_loading_of_a_kernel():
    program = """
from threading import Barrier, BrokenBarrierError
from contextlib import suppress
from fastmwbm.compat import linear_sum_assignment
barrier, nested = Barrier(2, timeout=0.2), []
def solve(_):
    with suppress(BrokenBarrierError):  # If there is a helper, it gets a task.
        barrier.wait()
    return linear_sum_assignment(1 - np.eye(3))[1].tolist()
def hook(frame, event, _):
    is_in_llvmlite = "llvmlite" in frame.f_code.co_filename
    if is_in_llvmlite and len(nested) < 10:
        nested.extend(threads.in_threads(solve, "ab"))
sys.setprofile(hook)
nested.append(linear_sum_assignment(1 - np.eye(3))[1].tolist())
assert nested == [[0, 1, 2]] * 11
"""
    python(PRELUDE + program)
