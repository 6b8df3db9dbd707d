"""Turn object code into a builtin function, with llvmlite alone."""

import ctypes
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding as llvm

# The function that each file exports, and its `self`: the objects that it needs.
ENTRY, OBJECTS = "entry", (np.ndarray, TypeError, IndexError)
# The symbols that stand for None and for the table of NumPy's C API.
NONE, NUMPY_API = "fastmwbm_none", "fastmwbm_numpy_api"
_METH_FASTCALL = 0x80
# The levels of x86-64, from the best, each with the features that it needs.
_AVX2 = "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_X86_LEVELS = {
    "x86-64-v4": f"{_AVX2} avx512f avx512bw avx512cd avx512dq avx512vl",
    "x86-64-v3": _AVX2,
    "x86-64": "",
}


class _MethodDef(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    ]


def all_targets() -> dict[str, str]:
    """LLVM's names for the processors of this architecture that get code of their own."""
    return _X86_LEVELS if llvm.get_process_triple().startswith("x86_64") else {"generic": ""}


@cache
def usable_targets() -> list[str]:
    """Those whose code this processor can run, from the best."""
    features: Any = {}
    if len(all_targets()) > 1 and os.environ.get("NUMBA_CPU_NAME") != "generic":
        features = llvm.get_host_cpu_features()
    needs = all_targets().items()
    return [target for target, needed in needs if all(map(features.get, needed.split()))]


def machine_for(target: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(llvm.get_process_triple())
    # These are the settings with which Numba's own code is loaded.
    reloc = {"x86": "static", "ppc": "pic"}.get(family.name[:3], "default")
    return family.create_target_machine(target, opt=3, reloc=reloc, jit=True)


@cache
def _add_symbols() -> None:
    core = "numpy._core" if "numpy._core._multiarray_umath" in sys.modules else "numpy.core"
    capsule = sys.modules[f"{core}._multiarray_umath"]._ARRAY_API
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    llvm.add_symbol(NUMPY_API, prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None))
    llvm.add_symbol(NONE, id(None))


def check_executable() -> None:
    """Raise OSError where memory may not become executable. LLVM would go on, and crash."""
    llvm.check_jit_execution()


def load(name: str, code: bytes) -> Callable[..., Any]:
    """The code must be for a usable target. It calls only C: Python's, NumPy's and its library."""
    check_executable()
    if os.name == "nt":  # There the C library lacks some functions, which Numba supplies.
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    _add_symbols()
    context = llvm.create_context()
    machine = machine_for(usable_targets()[-1])
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), machine)
    if not (object_file := llvm.ObjectFileRef.from_data(code)):
        raise RuntimeError(f"LLVM cannot read the code of {name}")
    engine.add_object_file(object_file)
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise RuntimeError(f"LLVM finds no entry in the code of {name}")
    method = _MethodDef(name.encode(), address, _METH_FASTCALL, None)
    # None of the three is ever freed. Even as the interpreter exits, a thread may be in the code,
    # and freeing the function reads its definition.
    engine.detach()
    context.detach()
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(method))
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, *[ctypes.py_object] * 2)
    new_function = prototype(("PyCFunction_NewEx", ctypes.pythonapi))
    return new_function(ctypes.addressof(method), OBJECTS, __name__)
