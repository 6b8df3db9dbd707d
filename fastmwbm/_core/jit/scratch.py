"""Memory that a thread's calls share, so that a tiny one need not allocate any.

A kernel must keep nothing in it from one run to the next. Machine code runs to its end before its
thread does anything else. But a signal handler, a finaliser or a debugger can make a call in the
middle of an interpreted kernel, which therefore gets memory of its own.
"""

from typing import Any, Self

import numpy as np

_CACHE_LINE = 64


class Scratch(int):
    """The address of so many words, which begin a cache line. It keeps them alive."""

    words: int
    memory: np.ndarray

    def __new__(cls, words: int) -> Self:
        memory = np.empty(8 * words + _CACHE_LINE, np.uint8)
        start = memory.ctypes.data
        scratch = super().__new__(cls, start + -start % _CACHE_LINE)
        scratch.words, scratch.memory = words, memory
        return scratch


class LazyScratch:
    """An attribute of a `threading.local`, made at its first use in each thread.

    A nested call would find `__init__` half done, and `cached_property` takes a lock.
    """

    def __init__(self, words: int) -> None:
        self.words = words

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, local: Any, owner: type) -> Scratch:
        return vars(local).setdefault(self.name, Scratch(self.words))


def with_fresh_scratch(argument: Any) -> Any:
    if type(argument) is tuple:
        return tuple(map(with_fresh_scratch, argument))
    return Scratch(argument.words) if type(argument) is Scratch else argument
