"""Instructions for a kernel that takes and builds Python's objects, as the interpreter runs them.

Such a kernel returns an `Object`, and holds the GIL unless it lets go. It spares a tiny call the
Python that would check the array and make the result. `native/objects` has the compiled twins.
"""

from typing import Annotated, Any

import numpy as np

from .simd import KINDS

Object = Annotated[Any, object]
KIND_OF = {dtype: kind for kind, dtype in enumerate(KINDS)} | {np.dtype(bool): KINDS.index("u1")}


def handle(thing: Object) -> int:
    return id(thing)


def kind_of(thing: Object) -> int:
    """The kind of a plain 2-D array, or -1 for anything else."""
    return KIND_OF.get(thing.dtype, -1) if type(thing) is np.ndarray and thing.ndim == 2 else -1


def new_integers(size: int, item_size: int) -> Object:
    """An empty array of int32 or int64. The kernel must `discard` it in the end."""
    return np.empty(size, f"i{item_size}")


def discard(thing: Object) -> None:
    """Give up the kernel's own reference."""


def result(members: tuple[Any, ...] | None) -> Object:
    """None, or a tuple of numbers and objects, for the kernel to return."""
    return members and tuple(x.item() if isinstance(x, np.generic) else x for x in members)


def release_gil(wanted: bool) -> int:
    """Until `take_gil` gets what this returns, the kernel may touch no object."""
    return 0


def take_gil(thread: int) -> None:
    """Undo `release_gil`."""
