"""The threads within one call. All calls draw on one pool of spare processors.

A thread lives only as long as its job. So a fork finds none that is idle, and a job inside another,
or beside one in the caller's own threads, simply gets fewer helpers.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from .locks import is_loading, may_hold_python_lock
from .progress import Report, silent

T = TypeVar("T")
R = TypeVar("R")

_helpers: list[threading.Thread] = []  # those at work in this process
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.clear)


def processors() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def most_threads() -> int:
    if cap := os.environ.get("FASTMWBM_THREADS"):
        if not _is_count(cap):
            raise ValueError(f"FASTMWBM_THREADS must be a whole number from 1 up, not {cap!r}")
    else:  # OpenMP's variable may list a number for each level of nesting.
        cap = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    return min(int(cap), processors()) if _is_count(cap) else processors()


def _is_count(text: str) -> bool:
    return text.strip().isdecimal() and int(text) > 0


def in_threads(
    work: Callable[[T], R],
    tasks: Iterable[T],
    report: Report = silent,
    threads: int | None = None,
    stopped: threading.Event | None = None,
) -> list[R]:
    """As `list(map(work, tasks))`, for tasks that do not depend on one another.

    The caller's thread works too, and alone reports. If several tasks fail, the error is the
    first one's. Ctrl-C waits for the tasks that have begun, so a long one should watch `stopped`.
    """
    waiting = deque(enumerate(tasks))
    if len(waiting) == 1:
        return [work(waiting[0][1])]
    results: list[Any] = [None] * len(waiting)
    errors: dict[int, Exception] = {}

    def take_tasks(report: Report) -> None:
        while not errors:
            try:
                place, task = waiting.popleft()
            except IndexError:
                return
            try:
                results[place] = work(task)
            except Exception as error:
                errors[place] = error
            else:
                report(place + 1, len(results))

    helpers = _start_helpers(lambda: take_tasks(silent), min(len(waiting), threads or len(waiting)))
    try:
        take_tasks(report)
        _join(helpers)
    finally:
        waiting.clear()
        if stopped:
            stopped.set()
        _join(helpers)
    if errors:
        raise errors[min(errors)]
    return results


def _start_helpers(job: Callable[[], None], threads: int) -> list[threading.Thread]:
    # A helper might wait for a lock that an interrupted call holds, while this one waits for it.
    if threads <= 1 or is_loading() or may_hold_python_lock():
        return []
    float_errors: Any = np.geterr()  # NumPy keeps this setting for each thread.

    def help_out() -> None:
        try:
            with np.errstate(**float_errors):
                job()
        finally:
            _helpers.remove(threading.current_thread())

    started = []
    spare = min(threads - 1, most_threads() - 1 - len(_helpers))
    for _ in range(spare):
        helper = threading.Thread(target=help_out, name="fastmwbm")
        _helpers.append(helper)
        with suppress(RuntimeError):  # The system has no thread to give, or Python is exiting.
            helper.start()
            started.append(helper)
        if helper not in started:
            _helpers.remove(helper)
    return started


def _join(helpers: list[threading.Thread]) -> None:
    for helper in helpers:
        helper.join()
