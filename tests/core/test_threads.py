"""The one pool: its cap, its errors, and answers that do not depend on it."""

import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastmwbm as fm
from fastmwbm._core import threads
from fastmwbm._core.threads import in_threads, most_threads

RNG = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def four_processors(monkeypatch):
    monkeypatch.setattr(threads, "processors", lambda: 4)
    monkeypatch.delenv("FASTMWBM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.fixture
def started(monkeypatch):
    found, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: [found.append(self), start(self)])
    return found


@pytest.mark.parametrize(
    "ours, openmp, expected",
    [("", "", 4), ("2", "1", 2), ("", "3,1", 3), ("99", "", 4), ("", "many", 4), ("", "0", 4)],
)
def test_the_cap(monkeypatch, ours, openmp, expected):
    monkeypatch.setenv("FASTMWBM_THREADS", ours)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert most_threads() == expected


@pytest.mark.parametrize("cap", ["0", "-1", "two", "1.5"])
def test_a_cap_that_is_no_count_is_refused(monkeypatch, cap):
    monkeypatch.setenv("FASTMWBM_THREADS", cap)
    with pytest.raises(ValueError, match="FASTMWBM_THREADS"):
        in_threads(abs, [1, 2])


def meet_in_fours():
    barrier = threading.Barrier(4, timeout=30)
    return in_threads(lambda k: [barrier.wait(), k][1], range(8))


def test_tasks_run_side_by_side_and_leave_no_thread():
    before = threading.active_count()
    assert meet_in_fours() == list(range(8))
    assert threading.active_count() == before


def test_a_job_within_a_job_shares_the_pool(started):
    barrier = threading.Barrier(4, timeout=30)

    def outer(k):
        barrier.wait()
        total = sum(in_threads(abs, [k, -k]))
        barrier.wait()
        return total

    assert in_threads(outer, range(4)) == [0, 2, 4, 6]
    assert len(started) == 3


def test_the_first_task_that_fails_is_the_one_reported():
    later_has_failed = threading.Event()

    def fail(k):
        later_has_failed.set() if k else later_has_failed.wait(30)
        raise KeyError(k)

    with pytest.raises(KeyError, match="0"):
        in_threads(fail, range(100))


def test_with_no_thread_to_be_had_the_caller_does_it_all(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", refuse)
        assert in_threads(abs, [-1, -2, -3]) == [1, 2, 3]
    assert meet_in_fours() == list(range(8))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_in_the_middle_of_a_job_has_the_whole_pool():
    barrier = threading.Barrier(4, timeout=60)

    def fork_once(k):
        child = multiprocessing.get_context("fork").Process(target=meet_in_fours)
        barrier.wait()
        if threading.current_thread() is caller:
            child.start()
            child.join()
        barrier.wait()
        return child.exitcode

    caller = threading.current_thread()
    assert set(in_threads(fork_once, range(4))) == {0, None}


def test_small_calls_start_no_thread(started):
    costs = RNG.random((1500, 1500))
    fm.min_cost_matching(costs)
    fm.match_points(costs[:300, :3], costs[300:600, :3])
    fm.match_batch(costs[:20].reshape(-1, 5, 5), maximize=True)
    fm.match_batch([np.zeros((0, 3))] * 5, maximize=True)
    assert not started


def tied(*shape):
    return np.random.default_rng(shape).integers(0, 3000, shape, np.int16)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fm.min_cost_matching(tied(3000, 3000)),
        lambda: fm.min_cost_matching(tied(3100, 3000)),
        lambda: fm.match_points(tied(9000, 2), tied(9500, 2)),
        lambda: fm.match_points(tied(2000, 40), tied(2100, 40), metric="cityblock"),
        lambda: fm.match_batch(tied(4000, 12, 12) % 5, maximize=True),
    ],
)
def test_no_answer_depends_on_the_threads(monkeypatch, started, call):
    together = call().row_mates
    assert started
    with ThreadPoolExecutor(2) as callers:
        beside = [future.result().row_mates for future in [callers.submit(call) for _ in "ab"]]
    monkeypatch.setenv("FASTMWBM_THREADS", "1")
    started.clear()
    assert all(np.array_equal(mates, together) for mates in [call().row_mates, *beside])
    assert not started


def test_a_scan_of_points_keeps_the_same_edges_with_any_threads(monkeypatch, started):
    from fastmwbm._solve import route

    monkeypatch.setattr(route, "_BEFORE_A_SCAN", 1)
    a, b = tied(2100, 9) % 7, tied(2600, 9) % 7
    together = fm.match_points(a, b, metric="cityblock")
    assert started
    fm.verify(fm.Distances(a, b, metric="cityblock"), together)
    monkeypatch.setenv("FASTMWBM_THREADS", "1")
    assert np.array_equal(fm.match_points(a, b, metric="cityblock").cols, together.cols)
