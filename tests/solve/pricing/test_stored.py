"""Memory maps and Dask arrays give what the same matrix gives in memory."""

import itertools
import json
import math
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from fastmwbm import InfeasibleError, max_weight_matching, min_cost_matching, verify
from fastmwbm._cli import main
from fastmwbm._core.inputs import chunked
from fastmwbm._core.model import model_of
from fastmwbm._core.spec import Spec
from fastmwbm._pose.question import question_of
from fastmwbm._solve.door import answer
from fastmwbm._solve.pricing import by_scan, pool, prices, stored
from fastmwbm._solve.pricing.stored import Stored
from tests.tiers import interpreted

da = pytest.importorskip("dask.array")
BIGGEST = np.finfo(float).max


def _sums(rng, shape):
    return np.add.outer(rng.permutation(shape[0]), rng.permutation(shape[1]))


def _products(rng, shape):
    return np.outer(rng.permutation(shape[0]), rng.permutation(shape[1]))


KINDS = {
    "ties": lambda rng, shape: rng.integers(-1, 3, shape),
    "bools": lambda rng, shape: rng.random(shape) < 0.1,
    "bytes": lambda rng, shape: rng.integers(-128, 128, shape, np.int8),
    "constant": lambda rng, shape: np.full(shape, 0.1),
    "floats": lambda rng, shape: rng.standard_normal(shape),
    "singles": lambda rng, shape: rng.random(shape, np.float32),
    "sums": _sums,
    "rounded sums": lambda rng, shape: _sums(rng, shape) / 7,
    "products": _products,
    "low rank": lambda rng, shape: rng.random((shape[0], 2)) @ rng.random((2, shape[1])),
    "beyond 2^53": lambda rng, shape: 2**59 + _products(rng, shape),
    "wide range": lambda rng, shape: rng.integers(-(2**59), 2**59, shape),
    "unsigned": lambda rng, shape: np.uint64(2**64 - 1) - rng.integers(0, 99, shape, np.uint64),
}


@st.composite
def problems(draw):
    """A matrix, perhaps with forbidden pairs that leave it infeasible, and a question."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = rng.integers(1, 60, 2)
    shape = tuple(shape if draw(st.booleans()) else shape[[0, 0]])
    matrix = KINDS[draw(st.sampled_from(list(KINDS)))](rng, shape)
    maximize, limit = draw(st.booleans()), None
    if not maximize:
        entry = int(matrix.flat[0]) if matrix.dtype.kind != "f" else float(matrix.flat[0])
        fractional = entry + 0.5 if abs(entry) < 2**50 else entry
        limit = draw(st.sampled_from([None, None, entry, fractional, 10**12, 1e300]))
    hidden = rng.random(shape) < draw(st.sampled_from([0, 0, 0.5, 0.95]))
    if draw(st.booleans()):
        hidden[: shape[0] // 2, shape[1] // 3 :] = True
    cardinality = draw(st.sampled_from(["any", "max", "full"]))
    return np.ma.array(matrix, mask=hidden), question_of(maximize, cardinality, limit), rng


def ragged(matrix, rng):
    cuts = ([0, *np.sort(rng.integers(0, size + 1, 2)), size] for size in matrix.shape)
    return da.from_array(matrix, chunks=[tuple(np.diff(cut).tolist()) for cut in cuts])


def on_disk(matrix, path):
    np.save(path, matrix)
    return np.load(path, mmap_mode="r")


def in_memory(matrix, question):
    if question.maximize:
        return max_weight_matching(matrix, cardinality=question.cardinality)
    return min_cost_matching(matrix, cardinality=question.cardinality, cost_limit=question[2])


def assert_same_optimum(source, matrix, question):
    try:
        expected = in_memory(matrix, question)
    except InfeasibleError:
        with pytest.raises(InfeasibleError) as error:
            answer(Spec(Stored(chunked.checked(source), question.maximize), question))
        allowed = ~np.ma.getmaskarray(matrix) & np.isfinite(np.asarray(matrix))
        if question.cost_limit is not None:
            allowed &= np.asarray(matrix).astype(object) <= question.cost_limit
        crowd, few = error.value.rows, error.value.cols
        if len(crowd) < len(few):
            crowd, few, allowed = few, crowd, allowed.T
        assert len(crowd) > len(few) and set(np.nonzero(allowed[crowd])[1]) <= set(few)
        return
    found = answer(Spec(Stored(chunked.checked(source), question.maximize), question))
    verify(matrix, found)
    verify(source, found)
    extra_pairs = len(found.rows) - len(expected.rows)
    assert question.cardinality == "any" or not extra_pairs
    gap = found.weight - expected.weight - extra_pairs * (question.cost_limit or 0)
    assert abs(gap) <= (1e-10 if isinstance(gap, float) else 0)


@given(problems())
def test_dask_arrays(tiny_blocks, problem):
    matrix, question, rng = problem
    with da.core.config.set(scheduler="synchronous"):
        assert_same_optimum(ragged(matrix, rng), matrix, question)


@given(problems(), st.sampled_from(["C", "F"]), st.sampled_from("<>"))
def test_memory_maps(tiny_blocks, tmp_path, problem, order, byte_order):
    matrix, question, _ = problem
    if matrix.dtype.kind == "f":
        matrix = matrix.filled(-np.inf if question.maximize else np.inf)
    matrix = np.asarray(matrix, matrix.dtype.newbyteorder(byte_order), order)
    assert_same_optimum(on_disk(matrix, tmp_path / "m.npy"), matrix, question)


@pytest.mark.parametrize("kind", ["floats", "ties", "sums", "rounded sums", "products", "low rank"])
def test_few_edges_are_gathered_and_scipy_agrees(kind, monkeypatch):
    matrix, edges = KINDS[kind](np.random.default_rng(0), (600, 600)), []
    graph = pool.Pool.graph
    monkeypatch.setattr(pool.Pool, "graph", lambda p: edges.append(len(p.rows)) or graph(p))
    matching = min_cost_matching(da.from_array(matrix, chunks=250))
    assert matching.weight == pytest.approx(matrix[linear_sum_assignment(matrix)].sum(), rel=1e-13)
    assert matching.method == "blocks" and max(edges) < matrix.size / 6


@pytest.mark.parametrize("kind", ["floats", "ties", "products", "low rank"])
@pytest.mark.parametrize("chunks", [(10, -1), (-1, 10)])
def test_stripes_return_few_edges(kind, chunks, monkeypatch):
    matrix, returned = KINDS[kind](np.random.default_rng(0), (300, 300)), []
    price = stored._price_apart

    def counting(shape, *args):
        found = price(shape, *args)
        if shape == matrix.shape:
            returned.append(sum(len(side.vertices) for side in found))
        return found

    monkeypatch.setattr(stored, "_price_apart", counting)
    matching = min_cost_matching(da.from_array(matrix, chunks=chunks))
    assert matching.weight == pytest.approx(matrix[linear_sum_assignment(matrix)].sum(), rel=1e-13)
    assert max(returned) <= 16 * 10 + 2 * 300


@pytest.mark.parametrize(("rank", "most"), [(16, 4), (1, 9)])
def test_chunks_are_computed_few_times(rank, most):
    """Rank 16 crowds too little for a coarse start to pay. Rank 1 needs one."""
    a, b = np.random.default_rng(0).standard_normal((2, 1000, rank))
    matrix, computed = a @ b.T, []
    source = da.from_array(matrix, chunks=500)
    source = source.map_blocks(lambda x: computed.append(1) or x, meta=matrix[:0])
    matching = min_cost_matching(source)
    verify(matrix, matching)
    assert len(computed) <= 4 * most + 1  # One more shows the scale.


def test_features_are_evenly_spaced_lines_of_the_selection():
    rng = np.random.default_rng(0)
    matrix, rows, cols = 1 + rng.random((70, 90)), np.arange(3, 70, 2), np.arange(40, 90)
    by_row, by_col = Stored(ragged(matrix, rng), False).select(rows, cols).features()
    assert np.array_equal(by_row, matrix[np.ix_(rows, cols[::5])])
    assert np.array_equal(by_col, matrix[np.ix_(rows[::3], cols)].T)


@pytest.mark.parametrize("width", [2048, 2049, 5003])
def test_a_scan_offers_each_edge_of_a_wide_block_once(width):
    matrix = np.random.default_rng(0).random((6, width))
    scanner = by_scan.Scanner(model_of(Spec(matrix, question_of(True, "max", None))))
    zeros = prices.Duals(np.zeros(6), np.zeros(width), 0.0)
    kept = scanner.scan(Stored(matrix, True), zeros, (8, 8)).cols.other
    assert (np.sort(kept) == np.arange(-2, 6).clip(-1)).all()


@pytest.mark.parametrize("cardinality", ["any", "max"])
@pytest.mark.parametrize("kind", KINDS)
def test_both_tiers_give_the_same_pairs_and_covers(tiny_blocks, kind, cardinality):
    rng = np.random.default_rng(9)
    matrix = np.ma.array(KINDS[kind](rng, (36, 40)), mask=rng.random((36, 40)) < 0.1)
    source = da.from_array(matrix, chunks=(20, 25))
    compiled = max_weight_matching(source, cardinality=cardinality)
    with interpreted():
        plain = max_weight_matching(source, cardinality=cardinality)
    verify(matrix, plain)
    assert plain.method == "blocks"
    for field in "rows", "cols", "row_cover", "col_cover", "offset":
        np.testing.assert_array_equal(getattr(plain, field), getattr(compiled, field), field)


def test_a_wave_of_long_stripes_is_short(monkeypatch):
    monkeypatch.setattr(chunked, "WAVE_LINES", 0)
    source, sent = da.ones((40, 1000), chunks=(1, -1)), []
    results = chunked.map_blocks(source, lambda *_: 1, lambda *_: sent.append(1) or True)
    held = [len(sent) - done for done, _ in enumerate(results)]
    assert len(held) == 40 and max(held) == 4


@pytest.mark.parametrize("dtype", [bool, "i1", "u1", ">i2", "u4", "f2"])
def test_narrow_dtypes_reach_the_kernel_widened(dtype, monkeypatch):
    matrix, seen = np.random.default_rng(0).integers(0, 99, (30, 40)).astype(dtype), set()
    price = stored.price_block
    monkeypatch.setattr(stored, "BLOCK_ENTRIES", 25)
    monkeypatch.setattr(
        stored, "price_block", lambda *args: (seen.add(args[1].dtype.name), price(*args))
    )
    weight = max_weight_matching(da.from_array(matrix, chunks=(15, 40))).weight
    assert weight == matrix[linear_sum_assignment(matrix, maximize=True)].astype(int).sum()
    assert seen == {"float32" if dtype == "f2" else "int64"}


@pytest.mark.parametrize("fill", [1e18, BIGGEST])
@pytest.mark.parametrize("filled", [np.s_[:3], np.s_[:, 7], np.s_[40:], np.s_[::2, ::3]])
def test_fill_values_cost_no_precision(tiny_blocks, fill, filled):
    costs = KINDS["low rank"](np.random.default_rng(1), (90, 90))
    costs[filled] = 1000
    expected = costs[linear_sum_assignment(costs)]
    source = da.from_array(np.where(costs == 1000, fill, costs), chunks=50)
    matching = min_cost_matching(source)
    for matching in matching, min_cost_matching(source, warm_start=matching):  # noqa: B020
        verify(source, matching)
        found = costs[tuple(matching)]
        assert math.fsum(found[found < 1000]) == pytest.approx(expected[expected < 1000].sum())


@pytest.mark.parametrize("seed", [13, 15])
def test_a_full_matching_under_a_huge_limit_keeps_no_cover_of_the_pool(tiny_blocks, seed):
    rng = np.random.default_rng(seed)
    costs = np.ma.array(np.outer(rng.integers(1, 60, 60), rng.integers(1, 10, 13)))
    costs[:40, 4:] = np.ma.masked
    verify(costs, min_cost_matching(da.from_array(costs, chunks=20), cost_limit=10**12))


def test_a_triangular_pattern_takes_few_scans(monkeypatch):
    rng, scans = np.random.default_rng(7), itertools.count()
    costs = np.where(np.tri(800), rng.random((800, 800)), np.inf)
    order, run = rng.permutation(800), Stored.run
    monkeypatch.setattr(Stored, "run", lambda *args: (next(scans), run(*args)))
    matching = min_cost_matching(da.from_array(costs[order], chunks=400))
    assert np.array_equal(matching.cols, order) and next(scans) < 30


def test_a_warm_start_changes_no_optimum(tiny_blocks):
    rng = np.random.default_rng(2)
    costs = _products(rng, (70, 80))
    expected = costs[linear_sum_assignment(costs)].sum()
    for other in costs + rng.integers(0, 3, costs.shape), rng.random(costs.shape) * 1e300:
        warm = min_cost_matching(other)
        assert min_cost_matching(ragged(costs, rng), warm_start=warm).weight == expected
    with pytest.raises(ValueError, match="shape"):
        min_cost_matching(ragged(costs.T, rng), warm_start=warm)


def test_threads_change_no_pair(tiny_blocks):
    source = da.from_array(KINDS["ties"](np.random.default_rng(3), (90, 90)), chunks=20)
    answers = []
    for threads in 1, 4:
        with da.core.config.set(num_workers=threads):
            answers.append(min_cost_matching(source).cols)
    assert np.array_equal(*answers)


@pytest.mark.parametrize(("bad", "name"), [(np.nan, "NaN"), (-np.inf, "-inf")])
def test_a_bad_entry_is_placed_in_the_whole_matrix(tiny_blocks, tmp_path, bad, name):
    costs = np.ones((40, 50))
    costs[33, 2] = costs[31, 47] = bad
    for source in da.from_array(costs, chunks=10), on_disk(costs.T.copy().T, tmp_path / "m.npy"):
        with pytest.raises(ValueError, match=f"{name} at row 31, column 47"):
            min_cost_matching(source)


def test_a_source_that_changes_is_an_error(tiny_blocks, tmp_path):
    calls = itertools.count()
    restless = da.ones((30, 30), chunks=15).map_blocks(lambda x: x + next(calls), dtype=float)
    with pytest.raises(ValueError, match="changed"):
        min_cost_matching(restless)

    costs = np.memmap(tmp_path / "m", float, "w+", shape=(30, 30))
    costs[:] = np.random.default_rng(4).random((30, 30))

    def swap_two_entries(done, total):
        if done >= total // 2 and costs[9, 0] < costs[9, 1] != 9:
            costs[9, :2] = costs[9, 1], costs[9, 0]

    costs[9, :2] = 5, 6
    with pytest.raises(ValueError, match="changed"):
        min_cost_matching(costs, progress=swap_two_entries)


def test_progress_rises_and_an_interrupt_stops_the_solve(tiny_blocks):
    source, seen = da.from_array(_products(np.random.default_rng(5), (50, 50)), chunks=20), []
    min_cost_matching(source, progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and seen[0] < 0.5 and seen[-1] == 1 and len(set(seen)) > 4

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        min_cost_matching(source, progress=interrupt)


def test_odd_dask_arrays():
    matrix = da.from_array(np.arange(12.0).reshape(4, 3), chunks=2)
    assert max_weight_matching(matrix[matrix[:, 0] > 1]).weight == 21
    assert max_weight_matching(matrix[:0]).weight == 0
    for source, error, reason in [
        (matrix[0], ValueError, "2-D"),
        (matrix * 1j, TypeError, "complex"),
        (matrix.map_blocks(lambda x: x / 2, dtype=int), TypeError, "declares int64"),
        (matrix.map_blocks(lambda x: x[:1], dtype=float), ValueError, "declares"),
    ]:
        with pytest.raises(error, match=reason):
            max_weight_matching(source)
    with pytest.raises(ValueError, match="in memory"):
        max_weight_matching(matrix, method="decomposition")


@pytest.mark.parametrize("meta", [csr_array((0, 0)), np.empty((0, 0))])
def test_sparse_chunks_are_named(meta):
    source = da.from_array(np.eye(4), chunks=2).map_blocks(csr_array, meta=meta)
    matching = max_weight_matching(np.eye(4))
    for call in max_weight_matching, min_cost_matching, lambda x: verify(x, matching):
        with pytest.raises(TypeError, match="sparse chunks"):
            call(source)


@pytest.mark.end_to_end
def test_query_planning_works_or_is_named():
    script = "import dask.array as da, fastmwbm as f; print(f.min_cost_matching(da.ones((3, 3))))"
    env = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    run = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert "weight=3" in run.stdout or "TypeError: with query planning on" in run.stderr


def test_the_command_line_reads_a_large_file_in_blocks(tiny_blocks, tmp_path, monkeypatch, capsys):
    costs, scans, run = _products(np.random.default_rng(8), (40, 50)), [], Stored.run
    monkeypatch.setattr(Stored, "run", lambda *args: scans.append(run(*args)))
    np.save(tmp_path / "costs.npy", costs.astype(">i4"))
    main(["solve", str(tmp_path / "costs.npy"), "--minimize", "--json"])
    weight = json.loads(capsys.readouterr().out)["weight"]
    assert scans and weight == costs[linear_sum_assignment(costs)].sum()


def test_a_memory_map_is_never_copied_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("fastmwbm._core.inputs.chunked.BLOCK_ENTRIES", 1 << 16)
    costs = on_disk(np.random.default_rng(6).random((2000, 2000)).astype(">f8"), tmp_path / "m.npy")
    min_cost_matching(costs[:400, :400], cost_limit=0.5)  # Compiling takes memory too.
    tracemalloc.start()
    verify(costs, min_cost_matching(costs, cost_limit=0.5))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < costs.nbytes / 2
