"""A digest of the very code that a kernel would compile: its own, its callees' and its constants.

It reads what is in memory and no file, so it holds under a zip import and during an upgrade.
"""

import hashlib
import opcode
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

PACKAGE = __name__.partition(".")[0]
_EXTENDED_ARG = opcode.opmap["EXTENDED_ARG"]
_IDLE = {opcode.opmap["CACHE"], opcode.opmap["NOP"]}
_TAKES_CONSTANT = set(opcode.hasconst)


def code_digest(value: Any) -> str:
    return hashlib.sha256(repr(list(_parts(value, (), set()))).encode()).hexdigest()[:24]


def code_size(value: Any) -> int:
    """The bytes of bytecode that it reaches, which roughly tell how long compiling takes."""
    return sum(len(part) for part in _parts(value, (), set()) if isinstance(part, bytes))


def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that the code may read."""
    inner = (names_in(const) for const in code.co_consts if isinstance(const, CodeType))
    return sum(inner, code.co_names)


def is_ours(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] == PACKAGE


def _parts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if hasattr(value, "jit_options") and value not in seen:
            seen.add(value)
            yield value.jit_options, value.__defaults__
            yield from _parts(value.__code__, (), seen)
            yield from _read(value.__globals__, names_in(value.__code__), seen)
    elif isinstance(value, CodeType):
        instructions, constants = _instructions(value)
        yield from (instructions, value.co_names, value.co_argcount)
        yield from _parts(constants, (), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if is_ours(value) and (value, names) not in seen:
            seen.add((value, names))
            yield from _read(vars(value), names, seen)
    elif isinstance(value, tuple | frozenset):
        yield type(value).__name__, len(value)
        for item in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _parts(item, names, seen)
    elif isinstance(value, np.ndarray | np.generic):  # Their `repr` differs by NumPy's version.
        yield value.dtype.str, np.shape(value), value.tobytes()
    elif hasattr(value, "__wrapped__"):
        yield from _parts(value.__wrapped__, names, seen)
    else:
        yield repr(value), getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())


def _instructions(code: CodeType) -> tuple[bytes, tuple[Any, ...]]:
    """The bytecode, and the constants that it loads, with no trace of a docstring.

    `python -OO` puts a NOP in a docstring's place, and numbers the constants differently.
    """
    kept = bytearray()
    constants: dict[int, Any] = {}
    high_bits = 0
    for operation, low_bits in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation in _IDLE:
            continue
        argument = high_bits | low_bits
        high_bits = argument << 8 if operation == _EXTENDED_ARG else 0
        if operation in _TAKES_CONSTANT:
            constants[argument] = code.co_consts[argument]
            argument = list(constants).index(argument)  # in the order of first use
        if operation != _EXTENDED_ARG:
            kept += b"%c%d," % (operation, argument)
    return bytes(kept), tuple(constants.values())


def _read(space: dict[str, Any], names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    for name in names:
        if name in space:
            yield name
            yield from _parts(space[name], names, seen)
