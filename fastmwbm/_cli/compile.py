"""`fastmwbm compile`: fill the cache with the kernels that have no machine code yet."""

import sys

from fastmwbm._core.jit.ahead import all_kernels, compile_kernels
from fastmwbm._core.jit.cache import folders
from fastmwbm._core.jit.native.loader import usable_targets
from fastmwbm._core.jit.tiers import is_numba_disabled

from .solve import bar


def run() -> None:
    if is_numba_disabled():
        raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    lacking = [kernel for kernel in all_kernels() if not kernel.stored_code()]
    with bar("compiling") as report:
        compile_kernels(lacking, usable_targets()[:1], folders(), report)
    print("the kernels are compiled", file=sys.stderr)
