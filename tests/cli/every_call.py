"""Make every public call on every form of input, and check that none needs Numba."""

import gzip
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import fastmwbm as fm
from fastmwbm import compat
from fastmwbm._core.result import Question
from fastmwbm._core.spec import Spec
from fastmwbm._solve.door import answer
from fastmwbm._solve.pricing.stored import Stored
from fastmwbm._solve.small import is_small
from tests.api.test_containers import CALLS, OPTIONS
from tests.core.test_tiers import calls

DTYPES = "f8", "f4", "f2", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", "?", ">f8"
SHAPES = (5, 5), (40, 30), (1100, 1120)


def frozen(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def forms(array):
    for dtype in DTYPES:
        yield array.astype(dtype)
    for plain in array, array.astype(np.float32):
        yield from (np.asfortranarray(plain), plain.repeat(2, -1)[..., ::2], frozen(plain))


def sparse_forms(matrix):
    for dtype in "f8", "f4", "i8", "u1", "?":
        yield sp.csr_array(matrix.astype(dtype))
    yield from (sp.csc_array(matrix), sp.coo_array(matrix))
    for convert in frozen, lambda part: part.astype(np.int64):
        graph = sp.csr_array(matrix)
        for name in "data", "indices", "indptr":
            setattr(graph, name, convert(getattr(graph, name)))
        yield graph


def use_the_tables(rng):
    for call, array, *_ in CALLS.values():
        for form in forms(array):
            if form.dtype != bool:
                call(form)
    for call, _ in OPTIONS.values():
        call(3)
    for call in calls(rng):
        call()


def solve_matrices(matrix):
    holed = np.where(matrix < 10, matrix, 0) + np.eye(*matrix.shape, dtype=int)
    wide = matrix + (matrix % 2 << 60)
    hard = wide, wide.T, wide.astype("u8") * 8, sp.csr_array(wide), np.float32(wide / 7)
    for graph in *forms(matrix), *sparse_forms(holed), *hard, np.ma.masked_less(matrix, 5):
        fm.verify(graph, fm.max_weight_matching(graph))
        fm.min_cost_matching(graph, warm_start=fm.min_cost_matching(graph, cardinality="max"))
        fm.min_cost_matching(graph, cost_limit=20)
        fm.assign(graph, maximize=True, row_max=2)
        fm.transport(graph, mass=0.1)
        for backend in "auto", "abmp":
            fm.max_cardinality_matching(graph, backend=backend)
    for graph in *forms(holed), *sparse_forms(holed):
        fm.matching_from_cover(graph, *fm.min_weight_cover(graph))
        fm.max_weight_matching(graph, method="decomposition")
        fm.decompose(graph)
    for graph in sparse_forms(holed):
        compat.min_weight_full_bipartite_matching(graph)
        compat.maximum_bipartite_matching(graph)
    for form in forms(matrix):
        compat.linear_sum_assignment(form)
        compat.lapjv(form, extend_cost=True)
        answer(Spec(Stored(form, True), Question()))
        fm.match_points(form[:, :3], form[::-1, 2:5])
        if find_spec("dask"):
            import dask.array

            fm.max_weight_matching(dask.array.from_array(form, chunks=400))
    for stack in forms(np.array([matrix, matrix])):
        fm.match_batch(stack, maximize=True)


def read_large_files(folder):
    edges = "".join(f'{n},"column {n}",{n / 7}\n' for n in range(50_000))
    entries = "".join(f"{n} {n} {n / 7}\n" for n in range(1, 50_001))
    for content in (
        f"row,col,weight\n{edges}".encode(),
        gzip.compress(f"row,col,weight\n{edges}".encode("utf-16"), 1),
        f"%%MatrixMarket matrix coordinate real general\n50000 50000 50000\n{entries}".encode(),
        ("1.5\t" * 599 + "2\n").encode() * 600,
    ):
        (path := Path(folder, "input")).write_bytes(content)
        fm.read(path)


if __name__ == "__main__":
    assert [is_small(shape) for shape in SHAPES] == [True, True, False]
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as tmp:
        use_the_tables(rng)
        for shape in SHAPES:
            solve_matrices(rng.integers(1, 100, shape))
        read_large_files(tmp)
    assert "numba" not in sys.modules
