"""The asv suite. Each `setup` runs its call once on a tiny input, so no timing includes the JIT."""

# asv forks a process for each measurement. Imported here, Numba is loaded once for all of them.
import numba  # noqa: F401
