"""HiGHS now and then prints a line on standard output, where the caller's own answer may go."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1
_redirecting = threading.RLock()


@contextmanager
def without_lines_of(prefix: bytes) -> Iterator[None]:
    """Hold back standard output. What other threads have written meanwhile is passed on."""
    with _redirecting, tempfile.TemporaryFile() as held:
        try:
            real = os.dup(_STDOUT)
        except OSError:  # There is none.
            yield
            return
        try:
            _flush_c_streams()
            os.dup2(held.fileno(), _STDOUT)
            yield
        finally:
            _flush_c_streams()
            os.dup2(real, _STDOUT)
            held.seek(0)
            with open(real, "wb") as output:
                output.writelines(line for line in held if not line.startswith(prefix))


def _flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
