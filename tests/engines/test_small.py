"""The small kernels answer ordinary calls, keep to their scratch and refuse corrupt arrays."""

import itertools
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from fastmwbm import compat, match_batch, min_cost_matching, verify
from fastmwbm._engines.small import lists, table
from fastmwbm._engines.small.dense import solve_dense
from fastmwbm._pose.question import question_of
from fastmwbm._solve import route, small
from tests.oracle import band_of, solve

SHAPES = (1, 1), (4, 4), (3, 6), (9, 7), (30, 30), (70, 70), (64, 130), (140, 65)
# (dtype, fill)
ENTRIES = ("i8", 0), ("f8", 0), ("f4", 1e5), ("i4", 10**6), ("f8", 1e9), ("f8", 1e18), ("i8", 2**50)


@pytest.fixture
def kernels_only(monkeypatch):
    monkeypatch.setattr(route, "solve", lambda *_: pytest.fail("the small kernel declined"))


def costs_of(shape, dtype, fill):
    """Positive. With a fill, too few pairs are without it for a full matching."""
    rng = np.random.default_rng(shape)
    costs = rng.integers(1, 1000, shape) if dtype[0] == "i" else rng.uniform(1, 1000, shape)
    barred = (rng.random(shape) > 1.5 / max(shape)) & (fill > 0)
    return np.where(barred, fill, costs).astype(dtype)


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize("container", [np.asarray, sp.csr_array, sp.csc_matrix, sp.coo_array])
@pytest.mark.parametrize(("dtype", "fill"), ENTRIES)
def test_every_question_is_answered(container, dtype, fill):
    questions = [(up, size, None) for up in (False, True) for size in ("any", "max", "full")]
    # A huge limit above a fill makes three scales, which need a second solve.
    limits = 300, 300.5, 1e4 if fill else 1e12
    questions += itertools.product([False], ["any", "max"], limits)
    for shape, question in itertools.product(SHAPES, questions):
        matrix = container(costs_of(shape, dtype, fill))
        if question != (False, "any", None):
            verify(matrix, solve(matrix, *question))


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize("dtype", ["i8", "f8"])
@pytest.mark.parametrize("shape", [(400, 400), (300, 330), (330, 300)])
@pytest.mark.parametrize("weighing", ["sum", "product", "close"])
def test_long_searches_give_way_to_an_auction(weighing, shape, dtype):
    matrix = band_of(weighing, shape, dtype)
    for maximize, cardinality in (True, "any"), (True, "full"), (False, "full"):
        found = solve(sp.csr_array(matrix), maximize, cardinality)
        verify(sp.csr_array(matrix), found)
        missing = 0 if cardinality == "any" else -np.inf if maximize else np.inf
        best = linear_sum_assignment(np.where(matrix, matrix, missing), maximize)
        assert found.weight == pytest.approx(matrix[best].sum(), rel=1e-13)


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize(("dtype", "fill"), ENTRIES)
def test_drop_ins_and_batches_are_answered(dtype, fill):
    for shape in SHAPES:
        costs = costs_of(shape, dtype, fill)
        best = min_cost_matching(costs)
        verify(costs, best)
        x = compat.lapjv(costs, extend_cost=True)[1]
        for rows, cols in (
            compat.linear_sum_assignment(costs),
            compat.min_weight_full_bipartite_matching(sp.csr_array(costs)),
            (np.flatnonzero(x >= 0), x[x >= 0]),
            match_batch(costs[None], maximize=False)[0],
        ):
            found = costs[rows, cols]
            optimal = costs[best.rows, best.cols]
            assert len(set(cols)) == min(shape)
            assert found[found < 1001].sum() == pytest.approx(optimal[optimal < 1001].sum(), 1e-5)
        limited = min_cost_matching(costs, cost_limit=300.5).weight
        assert compat.lapjv(costs, True, 300.5)[0] == pytest.approx(limited)


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize("scale", [1, 10**9, 1 / 7, 1e-12])
@pytest.mark.parametrize("degree", [0.5, 2, 8])
def test_auctioned_graphs_are_exact(scale, degree):
    for n in 64, 200, 700:
        rng = np.random.default_rng(n)
        values = rng.integers(1, 1000, (n, n)) * (rng.random((n, n)) < degree / n)
        loose = sp.csr_array(values * scale)
        verify(loose, min_cost_matching(loose, cardinality="max"))
        values[np.arange(n), rng.permutation(n)] = rng.integers(1, 1000, n)
        graph = sp.csr_array(values * scale)
        matching = min_cost_matching(graph)
        verify(graph, matching)
        best = values[linear_sum_assignment(np.where(values, values, np.inf))].sum()
        assert values[matching.rows, matching.cols].sum() == best


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(("large", "limit"), [(2**63 - 1, 1e30), (2**52, 1e30), (2**40, 2.0**60)])
def test_a_huge_offset_leaves_integer_covers_exact(container, large, limit):
    costs = container(np.array([[1, 3, large], [5, 2, 7]]))
    verify(costs, min_cost_matching(costs, cost_limit=limit))


def arrays_in(value):
    if isinstance(value, tuple):
        return [array for part in value for array in arrays_in(part)]
    return [value] if isinstance(value, np.ndarray) else []


def assert_fits(layout, words):
    start = small.per_thread.scratch
    spans = sorted((a.ctypes.data, a.ctypes.data + a.nbytes) for a in arrays_in(layout))
    bounds = [start, *itertools.chain(*spans), start + 8 * words]
    assert bounds == sorted(bounds)
    assert bounds[-1] <= start.memory.ctypes.data + start.memory.nbytes


def test_arrays_lie_apart_and_within_the_scratch():
    scratch, sides = small.per_thread.scratch, (1, 7, 8, 9, 43, 65, 599, 600, small.LONGEST_SIDE)
    for n, m in itertools.product(sides, sides):
        if n <= m and small.is_small((n, m)):
            words = table.scratch_words(n * m, m)
            assert_fits(table.carve(scratch, n, m), words)
        for size in 1, 8, small.MOST_EDGES:
            assert_fits(lists.carve(scratch, size, n, m), lists.scratch_words(size, max(n, m)))


def corruptions(array, bound):
    yield from (array[:-1], array[:0], np.append(array, array[-1:]))
    for place, value in itertools.product([0, len(array) // 2, -1], [-1, -(2**62), bound, 2**62]):
        wrong = array.astype(np.int64)
        wrong[place] = value
        yield from (wrong, wrong.view(np.uint64))


@pytest.mark.parametrize("container", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("shape", [(3, 3), (5, 12), (12, 5)])
def test_corrupt_arrays_are_declined(container, shape):
    good = container(costs_of(shape, "f8", 0))
    cases = [("indptr", wrong) for wrong in corruptions(good.indptr, good.nnz + 1)]
    cases += [("indices", wrong) for wrong in corruptions(good.indices, good.indices.max() + 1)]
    cases += [("indptr", good.indptr[::-1]), ("indices", 0 * good.indices), ("data", good.data[1:])]
    question = question_of(False, "max", None)
    assert small.solve_if_small(good, question)
    for name, wrong in cases:
        graph = good.copy()
        setattr(graph, name, wrong)
        assert small.solve_if_small(graph, question) is None


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize(("dtype", "fill"), ENTRIES[:-1])
@pytest.mark.parametrize("layout", [np.asarray, np.transpose, lambda costs: costs[::-1, ::-1]])
def test_an_easy_matrix_of_any_size_is_answered(dtype, fill, layout):
    rng = np.random.default_rng(0)
    costs = rng.uniform(100, 10_000, (700, 2001))
    costs[rng.random(costs.shape) < (0.5 if fill else 0)] = fill
    costs[np.arange(700), rng.permutation(2001)[:700]] = rng.uniform(1, 102, 700)
    costs = layout(costs.astype(dtype))
    assert not small.is_small(costs.shape)
    for question in (False, "full", None), (False, "any", 101.5), (False, "max", 101):
        verify(costs, solve(costs, *question))


@pytest.mark.usefixtures("kernels_only")
def test_searches_among_ties_stay_within_their_budget():
    costs = np.random.default_rng(0).integers(0, 120, (2000, 2000))
    verify(costs, min_cost_matching(costs))


@pytest.mark.usefixtures("kernels_only")
@pytest.mark.parametrize("shape", [(13, 13), (50, 50), (77, 77), (70, 90), (210, 210)])
@pytest.mark.parametrize("places", [5, 60, 10**6])
@pytest.mark.parametrize("power", [1, 2])
def test_rows_that_tie_or_want_one_column_reach_the_optimum(shape, places, power):
    rng = np.random.default_rng([*shape, places])
    for shift in 0, places // 2:
        rows, cols = (rng.integers(0, places, size) for size in shape)
        costs = abs(rows[:, None] + shift - cols) ** power
        found = min_cost_matching(costs)
        verify(costs, found)
        assert found.weight == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.usefixtures("kernels_only")
def test_a_path_may_pass_rows_that_have_lost_their_slot():
    n = 1200
    costs = np.full((n, 8000), 10.0 * n, np.float32)
    costs[np.arange(n - 1), np.arange(1, n)] = costs[-1, 0] = 1
    costs[np.arange(n - 1), np.arange(n - 1)] = 1  # Ties leave it all to one long search.
    assert min_cost_matching(costs).cols.tolist() == [*range(1, n), 0]


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
@pytest.mark.parametrize("shape", [(7, 7), (9, 21), (21, 9)])
def test_a_bad_entry_is_found_in_every_place(shape, bad):
    for place, others in itertools.product(np.ndindex(shape), [1.0, np.inf]):
        costs = np.full(shape, others)
        costs[place] = bad
        assert small.solve_if_small(costs, question_of(False, "max", 5)) is None


def test_a_call_keeps_no_reference_and_leaks_nothing():
    costs, barred = costs_of((4, 4), "f8", 0), np.full((4, 4), np.inf)
    posed = small.terms_of(question_of(False, "full"))

    def call_all():
        for matrix, form in itertools.product([costs, barred, None], range(3)):
            solve_dense.run(matrix, posed, form, small.per_thread.scratch)

    call_all()
    before = sys.getallocatedblocks(), sys.getrefcount(costs), sys.getrefcount(posed[0])
    for _ in range(1000):
        call_all()
    assert sys.getallocatedblocks() < before[0] + 500
    assert (sys.getrefcount(costs), sys.getrefcount(posed[0])) == before[1:]
