"""The compiled twins of the instructions in `simd`, lowered by LLVM to what the processor has."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, from_dtype, types
from numba.core import cgutils, config
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from ..simd import KINDS, LANES

signed, unsigned = np.int64, np.uint64
intrinsic: Any = extending.intrinsic  # Its type stubs would have callers pass the typing context.

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_vector = _VectorType()


def _instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic's typing and code, for one that needs only the builder and its operands."""
    return signature, lambda context, builder, _, operands: emit(builder, *operands)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, LANES), lanes))


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _I64)


def _pick(builder: Any, order: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(order, a, b), a, b)


def _operator(functions: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    signature, code = _instruction(result(_vector, _vector), emit)
    for function in functions:
        template = type("VectorOperator", (ConcreteTemplate,), {"cases": [signature]})
        infer_global(function)(template)
        lower_builtin(function, _vector, _vector)(code)


_operator([operator.add, operator.iadd], _vector, ir.IRBuilder.fadd)
_operator([operator.sub], _vector, ir.IRBuilder.fsub)
_operator([operator.mul], _vector, ir.IRBuilder.fmul)
_operator([operator.gt], types.int64, lambda b, x, y: _bits(b, b.fcmp_ordered(">", x, y)))
_operator([operator.ge], types.int64, lambda b, x, y: _bits(b, b.fcmp_ordered(">=", x, y)))


def _address(context: Any, builder: Any, array: Any, place: Any, count: int) -> Any:
    """A pointer to `count` elements, from the operands (array, start)."""
    view, start = context.make_array(array)(context, builder, place[0]), place[1]
    if config.BOUNDSCHECK:  # type: ignore[attr-defined]
        for index in start, builder.add(start, _I64(count - 1)):
            cgutils.do_boundscheck(context, builder, index, view.nitems)
    return builder.gep(view.data, [start])


def _read(context: Any, builder: Any, pointer: Any, dtype: Any, result: Any) -> Any:
    """Load a scalar or a vector of this dtype, as float64."""
    stored = context.get_data_type(dtype)
    stored = ir.VectorType(stored, LANES) if result == _DOUBLES else stored
    values = builder.load(builder.bitcast(pointer, stored.as_pointer()), align=1)
    if isinstance(dtype, types.Float):
        return values if dtype == types.float64 else builder.fpext(values, result)
    return (builder.sitofp if getattr(dtype, "signed", False) else builder.uitofp)(values, result)


def _read_as(result: Any, count: int) -> Callable[..., Any]:
    """One copy of a kernel serves every dtype, for the price of a branch that never changes."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        value, done = cgutils.alloca_once(builder, result), builder.append_basic_block()
        blocks = [builder.append_basic_block() for _ in KINDS]
        switch = builder.switch(operands[0], blocks[0])
        for kind, (block, dtype) in enumerate(zip(blocks, KINDS, strict=True)):
            switch.add_case(_I64(kind), block)
            builder.position_at_end(block)
            size = count * dtype.itemsize
            pointer = _address(context, builder, signature.args[1], operands[1:], size)
            builder.store(_read(context, builder, pointer, from_dtype(dtype), result), value)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(value)

    return emit


@intrinsic
def load_as(typing: Any, kind: Any, memory: Any, offset: Any) -> Any:
    return _vector(types.int64, memory, types.intp), _read_as(_DOUBLES, LANES)


@intrinsic
def entry_as(typing: Any, kind: Any, memory: Any, offset: Any) -> Any:
    return types.float64(types.int64, memory, types.intp), _read_as(ir.DoubleType(), 1)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        pointer = _address(context, builder, array, operands, LANES)
        return _read(context, builder, pointer, array.dtype, _DOUBLES)

    return _vector(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        pointer = _address(context, builder, array, operands, LANES)
        builder.store(operands[2], builder.bitcast(pointer, _DOUBLES.as_pointer()), align=1)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def zipped(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        lanes = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]
        masks = (ir.Constant(ir.VectorType(_I32, LANES), lanes[k : k + LANES]) for k in (0, LANES))
        halves = [builder.shuffle_vector(*operands, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_vector, 2)(a, b), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    def emit(builder: Any, scalar: Any) -> Any:
        first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), scalar, _I32(0))
        return _shuffle(builder, first, [0] * LANES)

    return _instruction(_vector(types.float64), emit)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _instruction(_vector(a, b), lambda builder, x, y: _pick(builder, ">", x, y))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _instruction(_vector(a, b), lambda builder, x, y: _pick(builder, "<", x, y))


@intrinsic
def where_greater(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, chosen: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), chosen, other)

    return _instruction(_vector(a, b, then, otherwise), emit)


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        step = LANES
        while step := step // 2:
            partner = _shuffle(builder, vector, [lane ^ step for lane in range(LANES)])
            vector = combine(builder, vector, partner)
        return builder.extract_element(vector, _I32(0))

    return _instruction(types.float64(_vector), emit)


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    return _reduction(lambda builder, x, y: _pick(builder, ">", x, y))


@intrinsic
def smallest(typing: Any, vector: Any) -> Any:
    return _reduction(lambda builder, x, y: _pick(builder, "<", x, y))


@intrinsic
def sum_of(typing: Any, vector: Any) -> Any:
    return _reduction(ir.IRBuilder.fadd)


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    return _instruction(types.int64(types.uint64), ir.IRBuilder.ctpop)


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    return _instruction(types.int64(types.uint64), lambda b, x: b.cttz(x, cgutils.false_bit))


def _prefetch(array: Any, locality: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        data = context.make_array(array)(context, builder, operands[0]).data
        address = builder.bitcast(builder.gep(data, [operands[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(locality), _I32(1)])  # read, data

    return types.void(array, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    return _prefetch(array, 3)


@intrinsic
def stream(typing: Any, array: Any, index: Any) -> Any:
    return _prefetch(array, 2)


@intrinsic
def describe(typing: Any, handle: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        # After its object header, NumPy's ABI has: data, ndim, shape and strides.
        word = cgutils.intp_t
        fields = ir.LiteralStructType([word, _I32, word.as_pointer(), word.as_pointer()])
        start = builder.add(operands[0], _I64(object.__basicsize__))
        header = builder.load(builder.inttoptr(start, fields.as_pointer()))
        address, ndim, shape, strides = (builder.extract_value(header, k) for k in range(4))
        last = builder.sub(ndim, _I32(1))
        n_rows, row_step = builder.load(shape), builder.load(strides)
        n_rows = builder.select(builder.icmp_signed(">", last, _I32(0)), n_rows, word(1))
        n_cols, col_step = (builder.load(builder.gep(sizes, [last])) for sizes in (shape, strides))
        values = address, n_rows, n_cols, row_step, col_step
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.intp, 5)(types.int64), emit


@intrinsic
def array_at(typing: Any, address: Any, size: Any, dtype: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        step = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(dtype.dtype)))
        data = builder.inttoptr(operands[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[operands[1]], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return types.Array(dtype.dtype, 1, "C")(types.intp, types.intp, dtype), emit
