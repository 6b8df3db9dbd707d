"""Run a kernel in the interpreter while that is the quicker way to an answer, and then compiled.

This is the ski-rental rule: pay for compiled code once interpreting has cost a fair share of it.
The switch happens inside a call, so nothing runs in the background.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from typing import Any

import numpy as np

from .cache import KernelFiles
from .digest import code_digest
from .lock import lock

# Seconds of interpreting that are worth as much as importing Numba, and as compiling a kernel.
_IMPORT_SHARE, _COMPILE_SHARE = 0.2, 1.5
# Interpreting takes about this many seconds for each element of a call's largest array, or of
# its argument `size`.
_SECONDS_EACH = 2e-5


@cache
def pinned() -> str:
    """The tier that the environment asks for: "always", "never", or "" to choose."""
    with suppress(ValueError):  # Numba reads an integer, and ignores anything else.
        if int(os.environ.get("NUMBA_DISABLE_JIT", "0")):
            return "never"
    if (tier := os.environ.get("FASTMWBM_JIT", "")) not in ("", "always", "never"):
        raise ValueError(f"FASTMWBM_JIT must be always, never or unset, not {tier!r}")
    return tier


class Kernel:
    """Calling `run` is the same as calling the kernel, less a tenth of a microsecond."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function, self.spent = function, 0.0
        self.run: Callable[..., Any] = self._first

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def files(self) -> KernelFiles:
        # Old files of one name are pruned, so the name must tell kernels apart. A digest of the
        # module does that, and keeps paths short enough for Windows.
        place = code_digest((self.function.__module__, self.function.__qualname__))[:8]
        name = self.function.__name__.strip("_")
        return KernelFiles(f"{name}-{place}", code_digest(self.function))

    def _first(self, *arguments: Any) -> Any:
        if self.should_interpret(arguments, lambda: self.files.holds_any()):
            return self.interpret(*arguments)
        with lock:
            if self.run == self._first:
                from .compiler import compiled

                self.run = compiled(self) or self.interpret
        return self.run(*arguments)

    def should_interpret(self, arguments: tuple[Any, ...], is_cached: Callable[[], bool]) -> bool:
        if tier := pinned():
            return tier == "never"
        names = self.function.__code__.co_varnames
        size = arguments[names.index("size")] if "size" in names[: len(arguments)] else 0
        size = max(size, _largest(arguments))
        cost = self.spent + size * _SECONDS_EACH
        if cost < _IMPORT_SHARE and "numba" not in sys.modules:
            return True
        return cost < _COMPILE_SHARE and not is_cached()

    def interpret(self, *arguments: Any) -> Any:
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self.function(*arguments)
        self.spent += time.perf_counter() - start
        return result.item() if isinstance(result, np.generic) else result


def _largest(value: Any) -> int:
    if isinstance(value, tuple | list):
        return max(map(_largest, value), default=0)
    return value.size if isinstance(value, np.ndarray) else 0
