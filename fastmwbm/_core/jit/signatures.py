"""A kernel's annotations declare its signatures, so it can be compiled before it is called.

An argument is an int, a float, a bool, an `Object`, one of the arrays below, or a tuple of those.
`X | None` makes a signature for each case. Arrays are C-contiguous and in native byte order.
"""

from collections.abc import Callable, Mapping
from itertools import product
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

import numpy as np


class Array(NamedTuple):
    dtype: Any
    ndim: int = 1
    name: str = ""  # by which a variant of a `generic` kernel may give it another dtype


class Group(NamedTuple):
    """A tuple's members, and its class."""

    kind: type
    members: tuple[Any, ...]


Float64s = Annotated[np.ndarray, Array("f8")]
Int64s = Annotated[np.ndarray, Array("i8")]
Int32s = Annotated[np.ndarray, Array("i4")]
Int8s = Annotated[np.ndarray, Array("i1")]
UInt64s = Annotated[np.ndarray, Array("u8")]
UInt32s = Annotated[np.ndarray, Array("u4")]
UInt8s = Annotated[np.ndarray, Array("u1")]
Bools = Annotated[np.ndarray, Array("?")]
Float64Table = Annotated[np.ndarray, Array("f8", 2)]
Int64Table = Annotated[np.ndarray, Array("i8", 2)]
Int32Table = Annotated[np.ndarray, Array("i4", 2)]
UInt64Table = Annotated[np.ndarray, Array("u8", 2)]
UInt8Table = Annotated[np.ndarray, Array("u1", 2)]
UInt32Table = Annotated[np.ndarray, Array("u4", 2)]

# It gives dtypes to arrays by their name, and may settle a parameter's type by its name.
Variant = Mapping[str, Any]
Signature = tuple[Any, ...]


def signatures_of(function: Callable[..., Any], variants: tuple[Variant, ...]) -> list[Signature]:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    signatures: list[Signature] = []
    for variant in variants:
        hints = [variant.get(name, function.__annotations__[name]) for name in names]
        signatures += product(*(_cases(hint, variant) for hint in hints))
    return signatures


def _cases(hint: Any, variant: Variant) -> list[Any]:
    """The types that an annotation allows: Arrays, Groups, int, float, bool, object, NoneType."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint in (int, float, bool, type(None)):
        return [hint]
    if origin is Annotated and parts[1] is object:
        return [object]
    if origin is Annotated:
        array = parts[1]
        return [Array(variant.get(array.name, array.dtype), array.ndim)]
    if origin in (Union, UnionType):
        return [case for part in parts for case in _cases(part, variant)]
    if origin is not tuple and not hasattr(hint, "_fields"):
        raise TypeError(f"a kernel cannot take {hint}: see {__name__}")
    members = (_cases(part, variant) for part in parts or hint.__annotations__.values())
    return [Group(origin or hint, case) for case in product(*members)]
