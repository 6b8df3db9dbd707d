"""`verify` rejects each way of spoiling an `Assignment`."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastmwbm as fm
from fastmwbm._core.inputs import chunked
from tests.solve.capacities.problems import check, random_problem

WEIGHTS = np.array([[9, 8, 1], [7, 2, 3], [-4, -5, -6]])
BOUNDS = {"row_min": [0, 0, 1], "row_max": [3, 2, 2], "col_max": [3, 2, 9], "pair_max": 2}


@pytest.fixture(params=["integers", "floats", "sparse", "memory map", "dask"])
def form(request, tmp_path, monkeypatch):
    def mapped(matrix):
        monkeypatch.setattr(chunked, "BLOCK_ENTRIES", 2)
        np.save(tmp_path / "matrix.npy", matrix)
        return np.load(tmp_path / "matrix.npy", mmap_mode="r")

    return {
        "integers": np.array,
        "floats": lambda matrix: matrix.astype(float),
        "sparse": sp.csr_array,
        "memory map": mapped,
        "dask": lambda matrix: pytest.importorskip("dask.array").from_array(matrix, chunks=2),
    }[request.param]


def changed(name, index, value):
    def spoil(found):
        array = getattr(found, name).astype(type(value))
        array[index] = value
        return replace(found, **{name: array})

    return spoil


def bounded(**bounds):
    return lambda found: replace(found, _bounds=found._bounds._replace(**bounds))


def asked(cardinality):
    return lambda found: replace(found, _question=found._question._replace(cardinality=cardinality))


def stale(found):
    found.col_loads[0] += 1
    return found


SPOILED = {
    "equally long": lambda found: replace(found, amounts=found.amounts[1:]),
    "row 3 is out of range": changed("rows", -1, 3),
    "column -1 is out of range": changed("cols", 0, -1),
    "repeated or not sorted": changed("cols", 1, 0),
    "amounts must be integers": changed("amounts", 0, 1.5),
    r"\(0, 0\) is 0, outside": changed("amounts", 0, 0),
    r"\(0, 0\) is 3, outside": changed("amounts", 0, 3),
    "row 2 is 1, below its minimum": bounded(row_min=np.array([0, 0, 2])),
    "row 0 is 3, above its maximum": bounded(row_max=np.array([2, 2, 2])),
    "its cover is positive": changed("col_cover", 2, 1),
    "its cover is negative": changed("row_cover", 0, -1),
    "not finite": changed("row_cover", 0, np.nan),
    "loads disagree": stale,
    "add up to": lambda found: replace(found, weight=found.weight + 1),
    "the offset is 1": lambda found: replace(found, offset=1),
    "is not tight": changed("row_cover", 0, 50),
    "do not fill": asked("full"),
    "nothing proves": asked("max"),
}


@pytest.mark.parametrize("message", SPOILED)
def test_a_spoiled_answer_is_rejected(form, message):
    weights = form(WEIGHTS)
    found = fm.assign(weights, maximize=True, **BOUNDS)
    fm.verify(weights, found)
    with pytest.raises(fm.CertificateError, match=message):
        fm.verify(weights, SPOILED[message](found))


def test_every_unused_edge_is_looked_at(form):
    found = fm.assign(form(WEIGHTS), maximize=True, **BOUNDS)
    for row, col in np.argwhere(found.to_sparse().toarray() == 0):
        better = WEIGHTS.copy()
        better[row, col] = 99
        with pytest.raises(fm.CertificateError, match=rf"edge \({row}, {col}\) is better"):
            fm.verify(form(better), found)


def test_only_a_pair_at_its_maximum_may_be_better_than_its_covers(form):
    weights = form(np.array([[5]]))
    found = fm.assign(weights, maximize=True, row_max=9, col_max=9, pair_max=2)
    fm.verify(weights, found)
    with pytest.raises(fm.CertificateError, match="not tight"):
        fm.verify(weights, bounded(pair_max=3)(found))


def test_integers_are_checked_exactly():
    found = fm.assign([[2**48, 2**48 - 1]], maximize=True, col_max=2)
    with pytest.raises(fm.CertificateError, match="better"):
        fm.verify([[2**48, 2**48 + 1]], found)


def test_the_cut_counts_the_edges_that_it_misses(form):
    costs, options = np.array([[1, 2, 3], [1, 9, 9], [1, 9, 9]]), {"row_max": 3, "col_max": 2}
    found = fm.assign(costs, maximize=False, cardinality="max", cost_limit=8, **options)
    fm.verify(form(costs), found)
    for cut, message in ((~found._cut[0], found._cut[1]), "room for"), (([1], [1]), "a mask"):
        with pytest.raises(fm.CertificateError, match=message):
            fm.verify(costs, replace(found, _cut=cut))
    costs[2, 2] = 8
    with pytest.raises(fm.CertificateError, match="room for 5 pairs, but there are 4"):
        fm.verify(form(costs), found)


def test_a_pair_may_cost_the_limit_but_no_more(form):
    found = fm.assign(form(np.array([[5]])), maximize=False, row_min=1, cost_limit=5)
    fm.verify(form(np.array([[5]])), found)
    with pytest.raises(fm.CertificateError, match="not an allowed edge"):
        fm.verify(form(np.array([[6]])), replace(found, weight=6))


def test_the_offset_is_below_the_limit_only_if_no_more_pairs_fit():
    found = fm.assign([[1, 7]], maximize=False, row_max=2, cost_limit=5)
    with pytest.raises(fm.CertificateError, match="the offset is 5"):
        fm.verify([[1, 7]], replace(found, _question=found._question._replace(cost_limit=9)))


@given(st.integers(0, 2**32))
def test_a_proof_is_accepted_for_other_entries_only_if_it_is_still_optimal(seed):
    rng, problem = np.random.default_rng(seed), random_problem(seed, 5)
    problem = problem._replace(entries=rng.integers(-3, 6, problem.entries.shape))
    if not (found := check(problem)):
        return
    unused = found.to_sparse().toarray() == 0
    other = problem._replace(entries=problem.entries + unused * rng.integers(-2, 3, unused.shape))
    try:
        fm.verify(other.matrix(), found)
    except fm.CertificateError:
        return
    limit = problem.options.get("cost_limit", 0)
    best = check(other)
    assert best.weight - found.weight == limit * int(best.amounts.sum() - found.amounts.sum())


@pytest.mark.parametrize("fill", [1e9, 1e18])
def test_a_limit_may_equal_a_fill(fill):
    costs = [[0.9], [fill]]
    found = fm.assign(costs, maximize=False, col_min=1, col_max=2, cost_limit=fill)
    fm.verify(costs, found)
    assert found.weight == 0.9


@pytest.mark.filterwarnings("error")
def test_no_warning_near_the_largest_float():
    costs = [[3.64e307, 1.5e307]]
    found = fm.assign(costs, maximize=False, row_max=0, col_max=[1, 3], pair_max=np.inf, seed=1)
    assert fm.verify(costs, found) is None
