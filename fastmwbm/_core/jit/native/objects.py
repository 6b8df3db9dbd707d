"""The compiled twins of the instructions in `jit/objects`, and the C API that they call.

Arrays are read through the structs, and made by the function, that NumPy 1 and 2 share.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from ..objects import KIND_OF
from .loader import NONE, NUMPY_API

intrinsic: Any = extending.intrinsic

BYTE, INT, WORD, DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
OBJECT, WORDS, VOID = BYTE.as_pointer(), WORD.as_pointer(), ir.VoidType()
# The fields that follow an object's header, in an array and in a dtype.
ARRAY = ir.LiteralStructType([OBJECT, INT, WORDS, WORDS, OBJECT, OBJECT, INT])
DTYPE = ir.LiteralStructType([OBJECT, BYTE, BYTE, BYTE, BYTE, INT])
SWAPPED = ord(">" if sys.byteorder == "little" else "<")
# Places in NumPy's table of functions.
_ARRAY_TYPE, _ARRAY_NEW = 2, 93


def call(builder: Any, name: str, returned: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def type_of(builder: Any, thing: Any) -> Any:
    return _load(builder, thing, object.__basicsize__ - 8, OBJECT)


def fields(builder: Any, thing: Any, layout: Any) -> list[Any]:
    struct = _load(builder, thing, object.__basicsize__, layout)
    return [builder.extract_value(struct, k) for k in range(len(layout))]


def numbers_of(dtype: np.dtype) -> set[int]:
    """One dtype may have two numbers, as long and long long do."""
    return {dtype.num, *(np.dtype(code).num for code in "ilqILQ" if np.dtype(code) == dtype)}


def boxed(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A new reference to a number, an object or None."""
    for family, wide, function in (
        (types.Boolean, types.int64, "PyBool_FromLong"),
        (types.Float, types.float64, "PyFloat_FromDouble"),
        (types.Integer, types.int64, "PyLong_FromLongLong"),
    ):
        if isinstance(kind, family):
            return call(builder, function, OBJECT, context.cast(builder, value, kind, wide))
    if kind == types.none:
        value = symbol(builder, NONE)
    elif kind != types.voidptr:
        raise TypeError(f"a kernel returns a number or None, not {kind}")
    call(builder, "Py_IncRef", VOID, value)
    return value


def _load(builder: Any, thing: Any, offset: int, kind: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(thing, [WORD(offset)]), kind.as_pointer()))


def symbol(builder: Any, name: str) -> Any:
    """An address that the loader supplies."""
    return builder.module.globals.get(name) or ir.GlobalVariable(builder.module, BYTE, name)


def _of_numpy(builder: Any, place: int) -> Any:
    return _load(builder, symbol(builder, NUMPY_API), 8 * place, OBJECT)


def _checked(context: Any, builder: Any, thing: Any) -> Any:
    """With no memory left, end the kernel. Python's error is already set."""
    with builder.if_then(cgutils.is_null(builder, thing), likely=False):
        context.call_conv.return_exc(builder)
    return thing


@intrinsic
def handle(typing: Any, thing: Any) -> Any:
    return types.int64(thing), lambda _, builder, __, operands: builder.ptrtoint(*operands, WORD)


@intrinsic
def kind_of(typing: Any, thing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        found = cgutils.alloca_once_value(builder, WORD(-1))
        classes = type_of(builder, *operands), _of_numpy(builder, _ARRAY_TYPE)
        with builder.if_then(builder.icmp_unsigned("==", *classes), likely=True):
            _, ndim, _, _, _, dtype, _ = fields(builder, operands[0], ARRAY)
            _, _, _, order, _, number = fields(builder, dtype, DTYPE)
            kind = WORD(-1)
            for known, place in KIND_OF.items():
                for own in sorted(numbers_of(known)):
                    is_own = builder.icmp_signed("==", number, INT(own))
                    kind = builder.select(is_own, WORD(place), kind)
            is_flat = builder.icmp_signed("==", ndim, INT(2))
            is_native = builder.icmp_signed("!=", order, BYTE(SWAPPED))
            builder.store(builder.select(builder.and_(is_flat, is_native), kind, WORD(-1)), found)
        return builder.load(found)

    return types.int64(thing), emit


@intrinsic
def new_integers(typing: Any, size: Any, item_size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        shape, null = cgutils.alloca_once_value(builder, operands[0]), OBJECT(None)
        is_wide = builder.icmp_signed("==", operands[1], WORD(8))
        number = builder.select(is_wide, INT(np.dtype("i8").num), INT(np.dtype("i4").num))
        # The class, the shape and the dtype; no strides, data, item size, flags or parent.
        given = _of_numpy(builder, _ARRAY_TYPE), INT(1), shape, number
        arguments = *given, null, null, INT(0), INT(0), null
        kind = ir.FunctionType(OBJECT, [argument.type for argument in arguments])
        new = builder.bitcast(_of_numpy(builder, _ARRAY_NEW), kind.as_pointer())
        return _checked(context, builder, builder.call(new, arguments))

    return types.voidptr(types.int64, types.int64), emit


@intrinsic
def discard(typing: Any, thing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        call(builder, "Py_DecRef", VOID, *operands)

    return types.void(thing), emit


@intrinsic
def result(typing: Any, members: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        if members == types.none:
            return boxed(context, builder, None, members)
        made = _checked(context, builder, call(builder, "PyTuple_New", OBJECT, WORD(len(members))))
        for k, value in enumerate(cgutils.unpack_tuple(builder, *operands)):
            member = _checked(context, builder, boxed(context, builder, value, members[k]))
            call(builder, "PyTuple_SetItem", INT, made, WORD(k), member)
        return made

    return types.voidptr(members), emit


@intrinsic
def release_gil(typing: Any, wanted: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        thread = cgutils.alloca_once_value(builder, OBJECT(None))
        with builder.if_then(*operands):
            builder.store(call(builder, "PyEval_SaveThread", OBJECT), thread)
        return builder.load(thread)

    return types.voidptr(types.boolean), emit


@intrinsic
def take_gil(typing: Any, thread: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        with builder.if_then(cgutils.is_not_null(builder, *operands)):
            call(builder, "PyEval_RestoreThread", VOID, *operands)

    return types.void(thread), emit
