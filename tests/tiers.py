"""Find the package's kernels, and make them run in the interpreter."""

import importlib
import pkgutil
from contextlib import contextmanager
from functools import cache
from types import FunctionType

import pytest

import fastmwbm
from fastmwbm._core.jit import ahead

all_kernels = cache(ahead.all_kernels)


@cache
def members():
    found = pkgutil.walk_packages(fastmwbm.__path__, "fastmwbm.")
    modules = [importlib.import_module(m.name) for m in found if not m.name.endswith("__main__")]
    return [value for module in modules for value in vars(module).values()]


def package_functions():
    plain = {value for value in members() if isinstance(value, FunctionType)}
    return plain | {kernel.function for kernel in all_kernels()}


@contextmanager
def interpreted():
    with pytest.MonkeyPatch.context() as patch:
        for kernel in all_kernels():
            patch.setattr(kernel, "run", kernel.interpret)
        yield
