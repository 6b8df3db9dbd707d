"""The asv suite. Each `setup` runs its call once on a tiny input, so no timing includes the JIT."""

import numba

# asv forks a process for each measurement. This starts Numba's compiler once for all of them.
numba.njit(lambda: 0)()
