"""The package's one lock, and how a nested call avoids waiting for the call that it interrupted.

A signal handler, a finaliser or a debugger may make a call at any point of another, in its thread.
"""

# Numba needs logging's lock, which a fork takes too. Imported first, it is taken after ours.
import logging  # noqa: F401
import os
import sys
import threading
from traceback import walk_stack
from types import FrameType

_OURS = __name__.partition(".")[0] + "."
# These hold a lock while they fill a `cached_property`, or import.
_LOCKING_MODULES = "functools", "importlib._bootstrap"
# The functions of `threading` at the bottom of a thread's stack. Its others may hold a lock.
_THREAD_STARTERS = "_bootstrap", "_bootstrap_inner", "run"

# Held while code is loaded or compiled. A fork waits until it is free.
loading = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=loading.acquire, after_in_parent=loading.release, after_in_child=loading.release
    )


def is_loading() -> bool:
    """Whether it is this thread that holds the lock."""
    return loading._is_owned()  # type: ignore[attr-defined]


def may_hold_python_lock() -> bool:
    """Whether a call further down this thread's stack may hold a lock that a new thread needs."""
    return any(_may_lock(frame) for frame, _ in walk_stack(sys._getframe()))


def _may_lock(frame: FrameType) -> bool:
    module = _module_of(frame)
    if module == "threading":
        return frame.f_code.co_name not in _THREAD_STARTERS
    return module in _LOCKING_MODULES and _module_of(frame.f_back).startswith(_OURS)


def _module_of(frame: FrameType | None) -> str:
    return str(frame and frame.f_globals.get("__name__"))
