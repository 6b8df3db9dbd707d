"""The function that Python calls: it checks and unpacks the arguments, and runs a kernel's code.

It reads arrays through the structs that NumPy 1 and 2 share, so it needs nothing of Numba's.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from ..signatures import Array, Group, Signature
from .loader import ENTRY, OBJECTS

_BYTE, _INT, _WORD, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_OBJECT, _WORDS, _VOID = _BYTE.as_pointer(), _WORD.as_pointer(), ir.VoidType()
# The fields that follow an object's header, in an array and in a dtype.
_ARRAY = ir.LiteralStructType([_OBJECT, _INT, _WORDS, _WORDS, _OBJECT, _OBJECT, _INT])
_DTYPE = ir.LiteralStructType([_OBJECT, _BYTE, _BYTE, _BYTE, _BYTE, _INT])
_C_CONTIGUOUS = 1
_SWAPPED = ord(">" if sys.byteorder == "little" else "<")
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


def numba_type(declared: Any) -> Any:
    if isinstance(declared, Array):
        return types.Array(from_dtype(np.dtype(declared.dtype)), declared.ndim, "C")
    if isinstance(declared, Group):
        return types.BaseTuple.from_types(list(map(numba_type, declared.members)), declared.kind)
    return _SCALARS[declared]


def wrapper_for(name: str, bodies: dict[Signature, Any], context: Any) -> ir.Module:
    """`bodies` has Numba's result for each signature. The first that fits the arguments runs."""
    module = context.create_module(name)
    kind = ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), _WORD])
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
            self._unpack(builder.load(builder.gep(self.arguments, [_WORD(k)])), declared)
            for k, declared in enumerate(signature)
        ]
        callee, returned = (
            context.declare_function(builder.module, body.fndesc),
            body.fndesc.restype,
        )
        thread = self._api("PyEval_SaveThread", _OBJECT)
        status, result = context.call_conv.call_function(
            builder, callee, returned, body.fndesc.argtypes, values
        )
        self._api("PyEval_RestoreThread", _VOID, thread)
        with builder.if_then(status.is_error, likely=False):
            self.fail(IndexError, f"an index or a shape is out of bounds in {name}")
        builder.ret(self._boxed(result, returned))
        builder.position_at_end(self.mismatch)
        self._api("PyErr_Clear", _VOID)

    def fail(self, exception: type, message: str) -> None:
        text = self.context.insert_const_string(self.builder.module, message)
        self._api("PyErr_SetString", _VOID, self._object(exception), text)
        self.builder.ret(_OBJECT(None))

    def _unpack(self, given: Any, declared: Any) -> Any:
        if isinstance(declared, Array):
            return self._array(given, declared)
        if isinstance(declared, Group):
            self._require("==", self._api("PyTuple_Size", _WORD, given), len(declared.members))
            members = [
                self._unpack(self._api("PyTuple_GetItem", _OBJECT, given, _WORD(k)), member)
                for k, member in enumerate(declared.members)
            ]
            return self.context.make_tuple(self.builder, numba_type(declared), members)
        if declared is float:
            return self._number("PyFloat_AsDouble", _DOUBLE, given)
        if declared is int:
            return self._number("PyLong_AsLongLong", _WORD, given)
        if declared is bool:
            truth = self._number("PyObject_IsTrue", _INT, given)
            return self.builder.trunc(truth, ir.IntType(1))
        self._require("==", given, self._object(None))
        return self.context.get_dummy_value()

    def _number(self, function: str, kind: Any, given: Any) -> Any:
        """Python's conversions give -1 if they fail."""
        number = self._api(function, kind, given)
        compare = self.builder.fcmp_ordered if kind == _DOUBLE else self.builder.icmp_signed
        with self.builder.if_then(compare("==", number, kind(-1)), likely=False):
            self._require("==", self._api("PyErr_Occurred", _OBJECT), None)
        return number

    def _array(self, given: Any, declared: Array) -> Any:
        builder, wanted = self.builder, np.dtype(declared.dtype)
        kind = self._load(given, object.__basicsize__ - 8, _OBJECT)
        self._require("!=", self._api("PyType_IsSubtype", _INT, kind, self._object(np.ndarray)), 0)
        data, ndim, shape, steps, _, dtype, flags = self._fields(given, _ARRAY)
        _, _, _, order, _, number = self._fields(dtype, _DTYPE)
        # One dtype may have two numbers, as long and long long do.
        numbers = {wanted.num, *(np.dtype(c).num for c in "ilqILQ" if np.dtype(c) == wanted)}
        fits = (builder.icmp_signed("==", number, _INT(n)) for n in (min(numbers), max(numbers)))
        self._require("==", builder.or_(*fits), 1)
        self._require("!=", order, _SWAPPED)
        self._require("==", ndim, declared.ndim)
        self._require("!=", builder.and_(flags, _INT(_C_CONTIGUOUS)), 0)
        if wanted.fields:  # All records have one number, so their size must tell them apart.
            self._require("==", builder.load(steps), wanted.itemsize)
        sizes = [builder.load(builder.gep(shape, [_WORD(k)])) for k in range(declared.ndim)]
        strides = [_WORD(wanted.itemsize)]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        array = self.context.make_array(numba_type(declared))(self.context, builder)
        data = builder.bitcast(data, array.data.type)
        layout = {"shape": sizes, "strides": strides, "itemsize": strides[-1]}
        self.context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    def _boxed(self, result: Any, kind: Any) -> Any:
        for family, wide, function in (
            (types.Boolean, types.int64, "PyBool_FromLong"),
            (types.Float, types.float64, "PyFloat_FromDouble"),
            (types.Integer, types.int64, "PyLong_FromLongLong"),
        ):
            if isinstance(kind, family):
                value = self.context.cast(self.builder, result, kind, wide)
                return self._api(function, _OBJECT, value)
        if kind != types.none:
            raise TypeError(f"a kernel returns a number or None, not {kind}")
        none = self._object(None)
        self._api("Py_IncRef", _VOID, none)
        return none

    def _require(self, relation: str, value: Any, other: Any) -> None:
        other = other if isinstance(other, ir.Value) else value.type(other)
        rest = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned(relation, value, other), rest, self.mismatch
        )
        self.builder.position_at_end(rest)

    def _fields(self, given: Any, layout: Any) -> list[Any]:
        fields = self._load(given, object.__basicsize__, layout)
        return [self.builder.extract_value(fields, k) for k in range(len(layout))]

    def _load(self, given: Any, offset: int, kind: Any) -> Any:
        address = self.builder.gep(given, [_WORD(offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def _api(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def _object(self, value: Any) -> Any:
        return self._api("PyTuple_GetItem", _OBJECT, self.objects, _WORD(OBJECTS.index(value)))
