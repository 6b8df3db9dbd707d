"""Mark the functions that may be compiled. Until they are, they run as they stand.

A running kernel ignores Ctrl-C, so one that can run long takes a work budget, keeps its state in
arrays that the caller owns, and returns a number that tells Python whether to resume it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from .signatures import Variant
from .tiers import Kernel

F = TypeVar("F", bound=Callable[..., Any])

# Edges that a kernel may touch before it returns to Python: a fifth of a second at worst.
SLICE = 1 << 22


def kernel(function: Callable[..., Any]) -> Kernel:
    """A function that Python calls, with arguments of the types that `signatures` describes.

    It allocates nothing and returns a number or None. Compiled, it releases the GIL. The
    exception to all three is a kernel that returns an `Object`.
    """
    return Kernel(_marked(function))


def generic(*variants: Variant) -> Callable[[Callable[..., Any]], Kernel]:
    """A kernel with signatures for each variant."""
    return lambda function: Kernel(_marked(function), variants)


def subroutine(function: F) -> F:
    """A function that kernels call."""
    return _marked(function)


def inline(function: F) -> F:
    """A small subroutine, which is compiled into each of its callers."""
    return _marked(function, forceinline=True)


def _marked(function: F, **options: Any) -> F:
    vars(function)["jit_options"] = options
    return function
