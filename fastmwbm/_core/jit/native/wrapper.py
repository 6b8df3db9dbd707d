"""The function that Python calls: it checks and unpacks the arguments, and runs a kernel's code."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from ..signatures import Array, Group, Signature
from .loader import ENTRY, NONE, OBJECTS
from .objects import (
    ARRAY,
    DOUBLE,
    DTYPE,
    INT,
    OBJECT,
    SWAPPED,
    VOID,
    WORD,
    boxed,
    call,
    fields,
    numbers_of,
    symbol,
    type_of,
)

_C_CONTIGUOUS = 1
_SCALARS = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    type(None): types.none,
    object: types.voidptr,
}


def numba_type(declared: Any) -> Any:
    if isinstance(declared, Array):
        return types.Array(from_dtype(np.dtype(declared.dtype)), declared.ndim, "C")
    if isinstance(declared, Group):
        return types.BaseTuple.from_types(list(map(numba_type, declared.members)), declared.kind)
    return _SCALARS[declared]


def wrapper_for(name: str, bodies: dict[Signature, Any], context: Any) -> ir.Module:
    """`bodies` has Numba's result for each signature. The first that fits the arguments runs."""
    module = context.create_module(name)
    kind = ir.FunctionType(OBJECT, [OBJECT, OBJECT.as_pointer(), WORD])
    wrapper = _Wrapper(ir.Function(module, kind, ENTRY), context)
    for signature, body in bodies.items():
        wrapper.try_call(name, signature, body)
    wrapper.fail(TypeError, f"the arguments of {name} do not have the types that it declares")
    return module


class _Wrapper:
    def __init__(self, function: ir.Function, context: Any) -> None:
        self.context, self.builder = context, ir.IRBuilder(function.append_basic_block())
        self.objects, self.arguments, self.count = function.args

    def try_call(self, name: str, signature: Signature, body: Any) -> None:
        """Return the body's result if the arguments fit, and otherwise go on."""
        builder, context = self.builder, self.context
        self.mismatch = builder.append_basic_block()
        self._require("==", self.count, len(signature))
        values = [
            self._unpack(builder.load(builder.gep(self.arguments, [WORD(k)])), declared)
            for k, declared in enumerate(signature)
        ]
        callee, returned = (
            context.declare_function(builder.module, body.fndesc),
            body.fndesc.restype,
        )
        holds_gil = returned == types.voidptr
        thread = None if holds_gil else self._api("PyEval_SaveThread", OBJECT)
        status, result = context.call_conv.call_function(
            builder, callee, returned, body.fndesc.argtypes, values
        )
        if not holds_gil:
            self._api("PyEval_RestoreThread", VOID, thread)
        with builder.if_then(status.is_error, likely=False):
            with builder.if_then(cgutils.is_not_null(builder, self._api("PyErr_Occurred", OBJECT))):
                builder.ret(OBJECT(None))
            self.fail(IndexError, f"an index or a shape is out of bounds in {name}")
        builder.ret(result if holds_gil else boxed(context, builder, result, returned))
        builder.position_at_end(self.mismatch)
        self._api("PyErr_Clear", VOID)

    def fail(self, exception: type, message: str) -> None:
        text = self.context.insert_const_string(self.builder.module, message)
        self._api("PyErr_SetString", VOID, self._object(exception), text)
        self.builder.ret(OBJECT(None))

    def _unpack(self, given: Any, declared: Any) -> Any:
        if isinstance(declared, Array):
            return self._array(given, declared)
        if isinstance(declared, Group):
            self._require("==", self._api("PyTuple_Size", WORD, given), len(declared.members))
            members = [
                self._unpack(self._api("PyTuple_GetItem", OBJECT, given, WORD(k)), member)
                for k, member in enumerate(declared.members)
            ]
            return self.context.make_tuple(self.builder, numba_type(declared), members)
        if declared is object:
            return given
        if declared is float:
            return self._number("PyFloat_AsDouble", DOUBLE, given)
        if declared is int:
            return self._number("PyLong_AsLongLong", WORD, given)
        if declared is bool:
            truth = self._number("PyObject_IsTrue", INT, given)
            return self.builder.trunc(truth, ir.IntType(1))
        self._require("==", given, symbol(self.builder, NONE))
        return self.context.get_dummy_value()

    def _number(self, function: str, kind: Any, given: Any) -> Any:
        """Python's conversions give -1 if they fail."""
        number = self._api(function, kind, given)
        compare = self.builder.fcmp_ordered if kind == DOUBLE else self.builder.icmp_signed
        with self.builder.if_then(compare("==", number, kind(-1)), likely=False):
            self._require("==", self._api("PyErr_Occurred", OBJECT), None)
        return number

    def _array(self, given: Any, declared: Array) -> Any:
        builder, wanted = self.builder, np.dtype(declared.dtype)
        kind = type_of(builder, given)
        self._require("!=", self._api("PyType_IsSubtype", INT, kind, self._object(np.ndarray)), 0)
        data, ndim, shape, steps, _, dtype, flags = fields(builder, given, ARRAY)
        _, _, _, order, _, number = fields(builder, dtype, DTYPE)
        numbers = numbers_of(wanted)
        fits = (builder.icmp_signed("==", number, INT(n)) for n in (min(numbers), max(numbers)))
        self._require("==", builder.or_(*fits), 1)
        self._require("!=", order, SWAPPED)
        self._require("==", ndim, declared.ndim)
        self._require("!=", builder.and_(flags, INT(_C_CONTIGUOUS)), 0)
        if wanted.fields:  # All records have one number, so their size must tell them apart.
            self._require("==", builder.load(steps), wanted.itemsize)
        sizes = [builder.load(builder.gep(shape, [WORD(k)])) for k in range(declared.ndim)]
        strides = [WORD(wanted.itemsize)]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        array = self.context.make_array(numba_type(declared))(self.context, builder)
        data = builder.bitcast(data, array.data.type)
        layout = {"shape": sizes, "strides": strides, "itemsize": strides[-1]}
        self.context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    def _require(self, relation: str, value: Any, other: Any) -> None:
        other = other if isinstance(other, ir.Value) else value.type(other)
        rest = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned(relation, value, other), rest, self.mismatch
        )
        self.builder.position_at_end(rest)

    def _api(self, name: str, result: Any, *arguments: Any) -> Any:
        return call(self.builder, name, result, *arguments)

    def _object(self, value: Any) -> Any:
        return self._api("PyTuple_GetItem", OBJECT, self.objects, WORD(OBJECTS.index(value)))
