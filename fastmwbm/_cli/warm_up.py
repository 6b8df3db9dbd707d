"""`fastmwbm compile`: make a small real call down each path, which caches its kernels."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from fastmwbm._api.assign import assign
from fastmwbm._api.batch import match_batch
from fastmwbm._api.bottleneck import bottleneck_matching
from fastmwbm._api.cardinality import max_cardinality_matching
from fastmwbm._api.cover import matching_from_cover, min_weight_cover
from fastmwbm._api.decomposition import decompose
from fastmwbm._api.marginal import marginal_values
from fastmwbm._api.matching import max_weight_matching, min_cost_matching
from fastmwbm._api.points import match_points
from fastmwbm._api.ranked import ranked_matchings
from fastmwbm._api.strings import parameterized_match
from fastmwbm._core.jit.cache import folders
from fastmwbm._core.jit.simd import LANES
from fastmwbm._core.jit.tiers import pinned
from fastmwbm._core.result import Question
from fastmwbm._io import read
from fastmwbm._io.cells import SMALL
from fastmwbm._solve.pricing.scan import contents, new_top_k
from fastmwbm._solve.pricing.stored import Stored
from fastmwbm._solve.pricing.top_k import merge_into
from fastmwbm._solve.route import solve_matching

from .solve import bar

# One side for the engine of small matrices, and one for the engine of large ones.
_SIDES = 8, 620


def run() -> None:
    os.environ["FASTMWBM_JIT"] = "always"
    pinned.cache_clear()
    if pinned() == "never":
        raise ValueError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    calls = list(_calls())
    with bar("compiling") as report:
        for done, call in enumerate(calls):
            report(done, len(calls))
            call()
    if not any(any(folder.glob("*.nbc")) for folder in folders()):
        raise ValueError(f"{folders()[-1]} cannot be written: set NUMBA_CACHE_DIR to another place")
    print("the kernels are compiled", file=sys.stderr)


def _calls() -> Iterator[Callable[[], object]]:
    rng = np.random.default_rng(0)
    for side in _SIDES:
        uniform = rng.integers(1, 1000, (side, side))
        # Where every row wants the same columns, the later stages of an engine run too.
        ranks = np.arange(side, dtype=np.int64)
        contested = uniform + np.outer(ranks, ranks)
        sparse = csr_array(uniform * (rng.random(uniform.shape) < 5 / side) + np.diag(uniform[0]))
        dense = uniform, uniform / 7, contested, uniform[: side - 3], uniform[:, : side - 3]
        for graph in *dense, sparse, sparse / 7, csr_array(contested):
            yield partial(_solve_each_way, graph)
        # These lose digits in float64, which the refinement restores.
        for graph in uniform + (uniform % 2 << 60), np.where(uniform > 500, 1e18, uniform / 7):
            yield partial(_solve_each_way, graph)
        # Few rows can avoid a big-M, which is compressed.
        gated = np.where(uniform > 1, 1e18, rng.random(uniform.shape))
        for graph in gated, csr_array(gated):
            yield partial(min_cost_matching, graph)
    # First fit falls short on a staircase, which is also dense enough to have cliques.
    for backend in "hopcroft-karp", "abmp", "feder-motwani":
        yield partial(
            max_cardinality_matching, csr_array(np.tri(300, k=100)[::-1]), backend=backend
        )
    for graph in uniform[:8, :8], uniform[:8, :8] / 7:
        yield partial(_ask_other_questions, graph)
    for graph in contested[:200, :150] / 7, uniform[:20, :8]:  # Only long rows get candidate lists.
        yield partial(assign, graph, maximize=True, row_max=3, col_max=2)
    stack = rng.integers(1, 20, (2, 8, 8))
    for problems in stack, stack / 7:
        yield partial(match_batch, problems, maximize=True)
    yield partial(_follow_the_paper, stack[0])
    for dimensions in 2, 10, 32:  # A tree, and blocks in double and in single precision.
        yield partial(match_points, *rng.random((2, 300, dimensions)))
    yield partial(match_points, *rng.random((2, 8, 2)))
    for dtype in np.float64, np.float32, np.int64, np.uint64:  # Blocks are widened to these.
        yield partial(_price_blocks, uniform.astype(dtype))
    for symbols in 4, 200:  # Small and large alphabets are counted differently.
        text = rng.integers(0, symbols, 400).tolist()
        yield partial(parameterized_match, text[:300], text, fixed=text[:1])
    yield _read_large_file


def _solve_each_way(graph: object) -> None:
    max_weight_matching(graph)
    min_cost_matching(graph, warm_start=min_cost_matching(graph, cardinality="max"))
    min_cost_matching(graph, cost_limit=500)


def _ask_other_questions(weights: np.ndarray) -> None:
    list(islice(ranked_matchings(weights, maximize=True), 2))
    bottleneck_matching(weights, maximize=True)
    marginal_values(weights, max_weight_matching(weights))


def _price_blocks(matrix: np.ndarray) -> None:
    for source in matrix, np.ma.array(matrix, mask=np.eye(len(matrix), dtype=bool)):
        solve_matching(Stored(source, True), Question())
    # Only Dask's workers hand edges back, and Dask may not be installed.
    zero = np.zeros(1)
    top_k = new_top_k(zero, zero, zero, LANES, matrix.dtype)
    merge_into(top_k, *contents(top_k))


def _follow_the_paper(weights: np.ndarray) -> None:
    for step in "gap", "unit", "long":
        decompose(weights, step=step)
    # A round for each weight, and enough of them to reach the forest.
    max_weight_matching(np.diag(np.arange(100, dtype=np.int64)), method="decomposition")
    matching_from_cover(weights, *min_weight_cover(weights))


def _read_large_file() -> None:
    rows = (f"row{n},column{n},{n}\n" for n in range(SMALL // 16))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        path.write_text("row,col,weight\n" + "".join(rows))
        read(path)
