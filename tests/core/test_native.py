"""What `_core/jit/native` assumes of Numba, LLVM and NumPy. A change to one fails here first."""

import math
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.native.compiler import object_code
from fastmwbm._core.jit.native.loader import load, usable_targets
from fastmwbm._core.jit.signatures import Float64s, Int64Table


class Pair(NamedTuple):
    table: Int64Table
    scale: float


@inline
def corner(pair):
    return pair.scale * pair.table[-1, -1]


@kernel
def mixed(values: Float64s, pair: Pair | None, ends: tuple[int, bool]):
    first = math.ldexp(values[ends[0]], math.frexp(4.0)[1]) + np.nextafter(values[0], np.inf) // 1
    return first + ends[1] if pair is None else first + corner(pair)


@kernel
def talkative(values: Float64s):
    print(values[0])


@pytest.fixture(scope="module", params=usable_targets())
def built(request):
    return load(
        "mixed", object_code(mixed.function, mixed.signatures, [request.param])[request.param]
    )


VALUES, TABLE = np.array([1.0, 2.0]), np.arange(6, dtype=np.int64).reshape(2, 3)


def test_each_signature_gets_its_arguments(built):
    assert built(VALUES, None, (1, True)) == 18
    assert built(VALUES, Pair(TABLE, -1), (np.int32(-1), False)) == 12
    assert built(VALUES.view(np.memmap), (TABLE.astype("q"), 0.5), (0, 0)) == 11.5


@pytest.mark.parametrize(
    "arguments",
    [
        (VALUES.astype("f4"), None, (0, True)),
        (VALUES.view("i8"), None, (0, True)),
        (VALUES.astype(VALUES.dtype.newbyteorder()), None, (0, True)),
        (VALUES[::-1], None, (0, True)),
        (VALUES[None], None, (0, True)),
        (VALUES.tolist(), None, (0, True)),
        (None, None, (0, True)),
        (VALUES, Pair(TABLE.T, 1.0), (0, True)),
        (VALUES, Pair(TABLE, "1"), (0, True)),
        (VALUES, (TABLE,), (0, True)),
        (VALUES, 0, (0, True)),
        (VALUES, None, (0.5, True)),
        (VALUES, None, (2**63, True)),
        (VALUES, None, (0, VALUES)),
        (VALUES, None, [0, True]),
        (VALUES, None),
        (VALUES, None, (0, True), 0),
    ],
)
def test_a_wrong_type_or_layout_is_an_error(built, arguments):
    with pytest.raises(TypeError, match="arguments of mixed do not have the types"):
        built(*arguments)


def test_code_that_needs_numba_to_run_is_refused():
    with pytest.raises(TypeError, match="must run without Numba"):
        object_code(talkative.function, talkative.signatures, usable_targets()[:1])


def test_an_annotation_must_say_which_array():
    def vague(values: np.ndarray): ...

    with pytest.raises(TypeError, match="a kernel cannot take"):
        _ = kernel(vague).signatures


AFTER_THE_LOADER = """
import gc, fastmwbm
from fastmwbm._core.jit.native import loader
from fastmwbm._engines.small.dense import solve_dense

fastmwbm.max_weight_matching([[1, 2], [3, 5]])
vars(loader).clear()  # as the interpreter does when it exits
gc.collect()
assert solve_dense.run.__name__ == "solve_dense"
"""


@pytest.mark.end_to_end
def test_a_loaded_function_outlives_the_loader():
    environment = os.environ | {"FASTMWBM_JIT": "always", "PYTHONMALLOC": "debug"}
    subprocess.run([sys.executable, "-c", AFTER_THE_LOADER], env=environment, check=True)
