"""From a kernel to object code: Numba makes LLVM's IR, which is optimised once for each target.

Left to itself, Numba optimises and assembles each callee again inside each of its callers.
"""

import re
from collections.abc import Callable, Iterable
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy.ma  # noqa: F401 - Numba would import it later, outside the lock that a fork waits for.
from llvmlite import binding as llvm
from numba.core import codegen, compiler, extending, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import templates

from .. import objects as plain_objects
from .. import simd
from ..digest import is_ours, names_in
from ..signatures import Signature
from . import lowering, objects
from .loader import ENTRY, machine_for
from .wrapper import numba_type, wrapper_for

# Without Numba's runtime a kernel cannot allocate, and pays for no reference counts on its arrays.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Numba's stand-ins for functions of the C library.
_STAND_INS = re.compile(r"@numba_(ldexp|frexp|nextafter)\b")
# The modules of instructions, and those of their compiled twins.
_LOWERED = {simd.__name__: lowering, plain_objects.__name__: objects}
_cpu: Any = registry.cpu_target


def object_code(
    function: FunctionType, signatures: Iterable[Signature], targets: Iterable[str]
) -> dict[str, bytes]:
    with global_compiler_lock:
        bodies = {each: _body(function, tuple(map(numba_type, each))) for each in signatures}
        library = _Unoptimised(_cpu.target_context.codegen(), function.__name__)
        library.add_ir_module(wrapper_for(function.__name__, bodies, _cpu.target_context))
        for body in bodies.values():
            library.add_linking_library(body.library)
        library.finalize()
        text = _STAND_INS.sub(r"@\1", library.get_llvm_str())
    return {target: _assembled(text, target) for target in targets}


def _assembled(text: str, target: str) -> bytes:
    machine, module = machine_for(target), llvm.parse_assembly(text, llvm.create_context())
    for symbol in *module.functions, *module.global_variables:
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    for symbol in *module.functions, *module.global_variables:
        # To load code with a symbol that is missing would end the process.
        if symbol.is_declaration and re.search("numba|NRT", symbol.name):
            raise TypeError(f"a kernel must run without Numba, but this one needs {symbol.name}")
    return machine.emit_object(module)


class _Unoptimised(codegen.JITCodeLibrary):
    """It simplifies each function alone, and leaves the rest to `_assembled`."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _body(function: Any, arguments: tuple[Any, ...]) -> Any:
    flags: Any = compiler.Flags()
    options = _OPTIONS | function.jit_options | {"nopython": True, "no_cpython_wrapper": True}
    _cpu.options.parse_as_flags(flags, options)
    flags.no_compile = True
    library = _Unoptimised(_cpu.target_context.codegen(), function.__name__)
    contexts = _cpu.typing_context, _cpu.target_context
    copy = _with_twins(function, _Callee)
    return compiler.compile_extra(*contexts, copy, arguments, None, flags, {}, library)


@cache
class _Callee:
    """What compiled code calls in the place of a function."""

    def __init__(self, function: Any) -> None:
        self.function = function
        members = {"key": self, "generic": self._signature}
        self._numba_type_ = types.Function(type("Call", (templates.AbstractTemplate,), members))
        extending.lower_builtin(self, types.VarArg(types.Any))(self._emit)

    def _signature(self, arguments: Any, keywords: Any) -> Any:
        assert not keywords, "compiled code passes arguments by position"
        return _body(self.function, tuple(map(types.unliteral, arguments))).signature

    def _emit(self, context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        body = _body(self.function, signature.args)
        context.add_linking_libs([body.library])
        return context.call_internal(builder, body.fndesc, signature, operands)


@cache
def dispatcher(function: Any) -> Callable[..., Any]:
    """Numba's own way, for a version whose internals have changed. It leaves nothing to store."""
    if function.__annotations__.get("return") is plain_objects.Object:
        return _with_twins(function, dispatcher, {})  # Only what it calls is compiled.
    options: Any = _OPTIONS | function.jit_options
    return numba.njit(nogil=True, **options)(_with_twins(function, dispatcher))


def _with_twins(
    function: Any, twin_of: Callable[[Any], Any], lowered: dict[str, Any] = _LOWERED
) -> FunctionType:
    """A copy of the function, which sees compiled twins in place of its callees."""
    names = names_in(function.__code__)

    def twins(space: dict[str, Any]) -> dict[str, Any]:
        return {name: twin(space[name]) for name in names if name in space}

    def twin(value: Any) -> Any:
        if is_ours(value):
            module = ModuleType(value.__name__)
            vars(module).update(twins(vars(value)))
            return module
        if hasattr(value, "jit_options"):
            return twin_of(getattr(value, "function", value))
        is_instruction = isinstance(value, FunctionType) and value.__module__ in lowered
        return getattr(lowered[value.__module__], value.__name__) if is_instruction else value

    space = function.__globals__ | twins(function.__globals__)
    return FunctionType(function.__code__, space, function.__name__, function.__defaults__)
