"""The asv suite. Each `setup` runs its call once on a tiny input, so no timing includes the JIT."""

import os

import numba

# Left to choose, a tiny input would be interpreted, and the timed call would compile.
os.environ.setdefault("FASTMWBM_JIT", "always")

# asv forks a process for each measurement. For the releases that compile as they run, this
# starts Numba's compiler once for all of them.
numba.njit(lambda: 0)()
