"""The lock held while code is loaded or compiled. A fork waits until it is free."""

# Numba needs logging's lock, which a fork takes too. Imported first, it is taken after ours.
import logging  # noqa: F401
import os
import threading

lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
    )
