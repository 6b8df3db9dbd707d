"""Run a kernel's stored machine code. With none, interpret it for a while, and then compile it.

That is the ski-rental rule: pay for compiling once interpreting has cost a fair share of it. The
switch happens inside a call, so nothing runs in the background.
"""

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from typing import Any

import numpy as np

from ..locks import is_loading, loading, may_hold_python_lock
from .cache import FAILED_TRIAL, KernelFiles, folders
from .digest import code_digest
from .scratch import with_fresh_scratch
from .signatures import Signature, Variant, signatures_of

# Seconds of interpreting that are worth as much as compiling a kernel.
_COMPILE_SHARE = 1.5
# Interpreting takes about this many seconds for each element of a call's largest array, or of
# its argument `size`.
_SECONDS_EACH = 2e-5
# Seconds of compiling after which a terminal is told why it waits.
_PATIENCE = 1.0
_UPGRADE = "upgrade fastmwbm, or install an older Numba and llvmlite"

_has_warned = False


@cache
def pinned() -> str:
    """The tier that the environment asks for: "always", "never", or "" to choose."""
    if is_numba_disabled():
        return "never"
    if (tier := os.environ.get("FASTMWBM_JIT", "")) not in ("", "always", "never"):
        raise ValueError(f"FASTMWBM_JIT must be always, never or unset, not {tier!r}")
    return tier


def is_numba_disabled() -> bool:
    with suppress(ValueError):  # Numba reads an integer, and ignores anything else.
        return bool(int(os.environ.get("NUMBA_DISABLE_JIT", "0")))
    return False


class Kernel:
    """Calling `run` is the same as calling the kernel, less a tenth of a microsecond."""

    def __init__(self, function: Any, variants: tuple[Variant, ...] = ({},)) -> None:
        update_wrapper(self, function)
        self.function, self.variants, self.spent = function, variants, 0.0
        self.was_sought = False  # whether stored code has been looked for
        self.run: Callable[..., Any] = self._first

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def signatures(self) -> list[Signature]:
        return signatures_of(self.function, self.variants)

    @cached_property
    def files(self) -> KernelFiles:
        # Old files of one name are pruned, so the name must tell kernels apart. A digest of the
        # module does that, and keeps paths short enough for Windows.
        place = code_digest((self.function.__module__, self.function.__qualname__))[:8]
        name = self.function.__name__.strip("_")
        return KernelFiles(f"{name}-{place}", code_digest((self.function, *self.signatures)))

    def stored_code(self) -> bytes | None:
        """For the best target that this processor can run."""
        if not self.files.holds_any():
            return None
        from .native.loader import usable_targets

        return next(filter(None, map(self.files.read, usable_targets())), None)

    def interpret(self, *arguments: Any) -> Any:
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            result = self.function(*with_fresh_scratch(arguments))
        self.spent += time.perf_counter() - start
        return result.item() if isinstance(result, np.generic) else result

    def _first(self, *arguments: Any) -> Any:
        # Neither Numba nor an import that is half done can be entered again.
        if pinned() == "never" or is_loading():
            return self.interpret(*arguments)
        is_due = pinned() == "always" or self._cost_of(arguments) >= _COMPILE_SHARE
        with loading:
            if self.run == self._first and (is_due or not self.was_sought):
                self.run = self._best(is_due)
                self.was_sought = True
        return (self.interpret if self.run == self._first else self.run)(*arguments)

    def _cost_of(self, arguments: tuple[Any, ...]) -> float:
        """The seconds that interpreting will have taken after this call."""
        names = self.function.__code__.co_varnames
        size = arguments[names.index("size")] if "size" in names[: len(arguments)] else 0
        return self.spent + max(size, _largest(arguments)) * _SECONDS_EACH

    def _best(self, is_due: bool) -> Callable[..., Any]:
        try:
            stored = self._stored()
        except Exception as error:
            if self._can_load():  # The error was not the loader's, but a signal handler's.
                raise
            _warn("cannot load its machine code, so it will be slow", error)
            return self._compiled(can_load=False) if is_due else self._first
        return stored or (self._compiled(can_load=True) if is_due else self._first)

    def _stored(self) -> Callable[..., Any] | None:
        code = self.stored_code()
        return self._loaded(code) if code else None

    def _can_load(self) -> bool:
        try:
            self._stored()
        except Exception:
            return False
        return True

    def _loaded(self, code: bytes) -> Callable[..., Any]:
        from .native.loader import load

        if FAILED_TRIAL.exists():
            raise RuntimeError("the code failed its trial when fastmwbm was built")
        return load(self.function.__name__, code)

    def _compiled(self, can_load: bool) -> Callable[..., Any]:
        """Our own code, or else Numba's, or else the interpreter."""
        try:
            from .native.compiler import dispatcher
            from .native.loader import check_executable

            check_executable()
            return (can_load and self._own_code()) or dispatcher(self.function)
        except Exception as error:
            _warn("cannot use Numba, so it will be very slow", error)
            return self.interpret

    def _own_code(self) -> Callable[..., Any] | None:
        from .native.compiler import object_code
        from .native.loader import usable_targets

        try:
            target = usable_targets()[0]
            with _announced():
                code = object_code(self.function, self.signatures, [target])[target]
            self.files.write(target, code, folders())
            return self._loaded(code)
        except Exception as error:
            _warn("cannot store its kernels, so each process will compile them", error)
            return None


def _largest(value: Any) -> int:
    if isinstance(value, tuple | list):
        return max(map(_largest, value), default=0)
    return value.size if isinstance(value, np.ndarray) else 0


def _warn(trouble: str, error: Exception) -> None:
    """Only once, since whatever stops one kernel stops the others."""
    global _has_warned
    if _has_warned:
        return
    cause = f"{type(error).__name__}: {error}".splitlines()[0]
    advice = "" if isinstance(error, OSError) else f": {_UPGRADE}"
    warnings.warn(f"fastmwbm {trouble} ({cause}){advice}", RuntimeWarning, stacklevel=1)
    _has_warned = True


@contextmanager
def _announced() -> Iterator[None]:
    if not getattr(sys.stderr, "isatty", bool)() or may_hold_python_lock():
        yield
        return
    timer = threading.Timer(_PATIENCE, _announce)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@cache
def _announce() -> None:
    erase = "\r\x1b[K" if "tqdm" in sys.modules else ""  # A bar draws itself again below.
    sys.stderr.write(f"{erase}fastmwbm: compiling for this machine, which is needed only once\n")
