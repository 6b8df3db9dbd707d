import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fastmwbm import CertificateError, Matching, min_cost_matching, verify
from fastmwbm._core.graph import BLOCK
from fastmwbm._core.result import Question

ANY, FULL, MAX = (Question(True, cardinality) for cardinality in ("any", "full", "max"))
COSTS = Question(False, "full")
BIGGEST = float(np.finfo(float).max)
inf = np.inf


def proof(pairs, weight, row_cover, col_cover, offset=0, question=ANY, konig=None):
    rows, cols = np.array(pairs, np.int64).reshape(-1, 2).T
    konig = konig and tuple(np.array(mask, bool) for mask in konig)
    covers = np.asarray(row_cover), np.asarray(col_cover)
    return Matching(rows, cols, weight, *covers, offset, "test", question, konig)


def rejects(weights, matching, reason):
    with pytest.raises(CertificateError, match=reason):
        verify(weights, matching)


WEIGHTS = np.array([[7, 5, 0], [6, 1, 0], [1, 1, -2]])
GOOD = proof([(0, 1), (1, 0)], 11, [3, 2, 0], [4, 2, 0])


@pytest.fixture(params=["int", "float32", "fortran", "sparse", "masked", "memmap", "dask"])
def weights(request, tmp_path):
    if request.param == "memmap":
        np.save(tmp_path / "w.npy", WEIGHTS.astype(">f8"))
        return np.load(tmp_path / "w.npy", mmap_mode="r")
    if request.param == "dask":
        return pytest.importorskip("dask.array").from_array(WEIGHTS, chunks=((1, 0, 2), (2, 1)))
    return {
        "int": WEIGHTS,
        "float32": WEIGHTS.astype(np.float32),
        "fortran": np.asfortranarray(WEIGHTS, float),
        "sparse": sparse.coo_array(WEIGHTS),
        "masked": np.ma.masked_equal(WEIGHTS, 0),
    }[request.param]


def test_a_sound_proof_passes(weights):
    assert verify(weights, GOOD) is None


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rows": np.array([0])}, "equally long"),
        ({"rows": np.array([0.0, 1.0])}, "integers"),
        ({"rows": np.array([0, 3])}, "row 3 is out of range"),
        ({"cols": np.array([1, -3])}, "column -3 is out of range"),
        ({"cols": np.array([0, 0])}, "column 0 is matched more than once"),
        ({"rows": np.array([1, 0]), "cols": np.array([0, 1])}, "sorted"),
        ({"cols": np.array([0, 1]), "weight": 8}, r"pair \(1, 1\) is not tight"),
        ({"weight": 12}, "add up to 11"),
        ({"weight": np.nan}, "add up to 11"),
        ({"weight": inf}, "add up to 11"),
        ({"row_cover": np.array([3, 2])}, "shape"),
        ({"row_cover": np.array([3, np.nan, 0])}, "not finite"),
        ({"row_cover": np.array([3, None, 0])}, "not finite"),
        ({"row_cover": np.array([3, 2, 1])}, "row 2 is unmatched"),
        ({"row_cover": np.array([6, 2, 0]), "col_cover": np.array([4, -1, 0])}, "negative"),
        ({"row_cover": np.array([1, 2, 0]), "col_cover": np.array([4, 4, 0])}, r"edge \(0, 0\)"),
        ({"row_cover": np.array([2, 1, 0]), "offset": 1}, "offset is 1"),
        ({"offset": np.nan}, "offset"),
        ({"_question": FULL}, "do not fill"),
        ({"_question": MAX}, "no matching is larger"),
        ({"_question": MAX, "_konig": (np.ones(3, bool), np.zeros(3, bool))}, "3 vertices"),
        ({"_question": MAX, "_konig": (np.zeros(3, bool), np.arange(3) < 2)}, "misses edge"),
        ({"_question": MAX, "_konig": (np.zeros(3, int), np.arange(3))}, "mask"),
    ],
)
def test_each_broken_proof_fails(weights, change, reason):
    rejects(weights, replace(GOOD, **change), reason)


def test_stale_mates_fail():
    matching = replace(GOOD)
    matching.col_mates[2] = 2
    rejects(WEIGHTS, matching, "mates")


def test_pairs_must_be_edges_that_gain():
    lone = proof([(0, 0)], 0, [0], [0], question=FULL)
    verify([[0]], lone)
    for missing in sparse.csr_array((1, 1)), [[-inf]], np.ma.masked_all((1, 1), int):
        rejects(missing, lone, "not an allowed edge")
    for maximize in True, False:
        rejects([[0]], replace(lone, _question=Question(maximize, "any")), "gains nothing")


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("place", [(0, 1), (150, 7), (-1, -2)])
def test_one_violation_is_found_in_any_tile(form, place):
    side = int((2.5 * BLOCK) ** 0.5)
    weights = 1 + 4 * np.eye(side, dtype=int)
    matching = proof(list(enumerate(range(side))), 5 * side, [3] * side, [2] * side)
    verify(form(weights), matching)
    weights[place] = 6
    rejects(form(weights), matching, rf"edge \({place[0] % side}, {place[1] % side}\)")


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (2, 0)])
def test_empty(shape):
    verify(np.zeros(shape), proof([], 0.0, np.zeros(shape[0]), np.zeros(shape[1]), 0.0, COSTS))


def test_invalid_entries_are_named():
    weights = np.zeros((300, 400), order="F")
    weights[250, 3] = weights[200, 399] = np.nan
    with pytest.raises(ValueError, match="NaN at row 200, column 399"):
        verify(weights, proof([], 0.0, np.zeros(300), np.zeros(400)))


def test_cost_limits():
    costs = [[1, 9], [9, 5]]
    verify(costs, proof([(0, 0)], 1, [4, 0], [0, 0], 5, Question(False, "any", 5)))
    verify(costs, proof([(0, 0)], 1, [3.5, 0], [0, 0], 4.5, Question(False, "any", 4.5)))
    both = proof([(0, 0), (1, 1)], 6, [4, 0], [0, 0], 5, Question(False, "any", 10**400))
    verify(costs, both)
    verify(np.array(costs, float), both)
    verify(costs, replace(both, _question=Question(False, "full", 5)))
    rejects(costs, replace(both, _question=Question(False, "any", 5)), "not an allowed edge")
    rejects(costs, replace(both, _question=Question(False, "full", 4.5)), "not an allowed edge")
    one = proof([(0, 0)], 1, [0, 0], [0, 0], 1, Question(False, "any", 4))
    rejects(costs, one, "offset")
    one = replace(one, _konig=(np.array([True, False]), np.zeros(2, bool)))
    verify(costs, one)
    rejects(costs, replace(one, _question=Question(False, "any", 6)), r"misses edge \(1, 1\)")


def test_an_offset_above_the_limit_proves_nothing():
    costs, pairs = [[0, 4], [4, 9]], [(0, 1), (1, 0)]
    verify(costs, proof(pairs, 8, [4, 0], [4, 0], 8, Question(False, "any", 8)))
    rejects(costs, proof(pairs, 8, [4, 0], [4, 0], 8, Question(False, "any", 5)), "offset is 8")


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32, np.float64])
@pytest.mark.parametrize("limit", [-(2**70), -1, -0.5, 0, 0.5, 1, 2**70])
@pytest.mark.parametrize("cardinality", ["any", "full"])
def test_the_limit_is_compared_exactly(dtype, limit, cardinality):
    costs = np.zeros((1, 1), dtype)
    matching = proof([(0, 0)], 0, [0], [0], min(limit, 0), Question(False, cardinality, limit))
    if limit > 0 or (limit == 0 and cardinality == "full"):
        verify(costs, matching)
    else:
        rejects(costs, matching, "not an allowed edge")


def test_unweighted_covers_bound_the_size_only_without_an_offset():
    question = Question(True, "max", unweighted=True)
    verify([[1, 0], [0, 0]], proof([(0, 0)], 1, [1, 0], [0, 0], 0, question))
    rejects(np.eye(2), proof([(0, 0)], 1, [0, 0], [0, 0], 1, question), "no matching is larger")


def test_unweighted():
    graph = np.array([[-3.0, 0], [inf, 0]])
    matching = proof([(0, 0)], 1, [1, 0], [0, 0], question=Question(unweighted=True))
    verify(graph, matching)
    rejects([[-3, 0], [0, 8]], matching, r"edge \(1, 1\)")
    rejects(sparse.coo_array(([1, 0], ([0, 1], [0, 1]))), matching, r"edge \(1, 1\)")
    with pytest.raises(ValueError, match="NaN"):
        verify([[1, 0], [np.nan, 0]], matching)


@given(st.data(), st.sampled_from([0, 2**53, 2**62, -(2**63) + 9, 2**64 - 9]), st.booleans())
def test_integers_are_judged_as_python_judges_them(data, base, maximize):
    small = st.lists(st.integers(0, 2), min_size=2, max_size=2)
    lift, sign = data.draw(st.sampled_from([0, 2**63, 2**64, 2**80])), 1 if maximize else -1
    u, v = np.array(data.draw(small), object) + lift, np.array(data.draw(small), object)
    offset = base - sign * lift + data.draw(st.sampled_from([0, 0, 0, 2**64, -(2**64)]))
    errors = data.draw(st.lists(st.sampled_from([0, 0, 0, 1, -1]), min_size=4, max_size=4))
    weights = base + sign * ((u - lift)[:, None] + v - np.reshape(errors, (2, 2)).astype(object))
    slack = sign * (offset - weights) + u[:, None] + v
    question = Question(maximize, "full")
    matching = proof([(0, 0), (1, 1)], weights.trace(), u, v, offset, question)
    if slack.min() >= 0 and slack.trace() == 0:
        verify(weights.astype(np.uint64 if base > 2**63 else np.int64), matching)
    else:
        rejects(weights.astype(np.uint64 if base > 2**63 else np.int64), matching, "covers")


def test_integer_proofs_have_no_tolerance():
    rejects([[2**60]], proof([(0, 0)], 2**60, [2**60 - 1], [0]), "not tight")
    rejects([[2**60 + 1]], proof([(0, 0)], 2**60 + 1, [2.0**60], [0.0]), "not tight")
    rejects([[1]], proof([(0, 0)], 1, [0.25], [0.5]), "in integers")


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e300])
def test_floats_are_checked_to_rounding(scale):
    covers = {"row_cover": GOOD.row_cover * scale, "col_cover": GOOD.col_cover * scale}
    matching, weights = replace(GOOD, weight=11 * scale, **covers), WEIGHTS * scale
    weights[0, 0] *= 1 + 1e-14
    verify(weights, matching)
    rejects(weights, replace(matching, weight=matching.weight * (1 + 1e-11)), "add up")
    weights[0, 0] *= 1 + 1e-11
    rejects(weights, matching, r"edge \(0, 0\)")


@pytest.mark.parametrize("fill", [1e18, BIGGEST])
@pytest.mark.parametrize("lift", [0.0, 1e18, 1e30, BIGGEST, 10**310, 10**1000])
def test_neither_fills_nor_inflated_covers_excuse_a_wrong_matching(fill, lift):
    costs = np.array([[2.0, 1, fill], [1, 2, fill], [fill, fill, 0]])
    diagonal, lifted, zeros = [(0, 0), (1, 1), (2, 2)], np.full(3, lift), np.zeros(3)
    for row_cover, col_cover in (lifted, zeros), (zeros, lifted), (lifted, [0, 0, 2.0]):
        rejects(costs, proof(diagonal, 4.0, row_cover, col_cover, lift, COSTS), "covers")
    swapped = proof([(0, 1), (1, 0), (2, 2)], 2.0, [0, 0, 1.0], zeros, 1.0, COSTS)
    verify(costs, swapped)


def test_a_huge_limit_does_not_loosen_the_check():
    costs = np.array([[2.0, 1, inf], [1, 2, inf], [inf, inf, inf]])
    question = Question(False, "any", 10**18)
    wrong = proof([(0, 0), (1, 1)], 4.0, [1e18, 1e18, 0], np.zeros(3), 1e18, question)
    rejects(costs, wrong, "not tight")


@pytest.mark.filterwarnings("error")
def test_covers_and_totals_beyond_float64():
    big = int(BIGGEST)
    weights = np.array([[BIGGEST, -inf], [BIGGEST, -BIGGEST]])
    covers = np.array([0, 0], object), np.array([2 * big, 0], object)
    matching = proof([(0, 0), (1, 1)], 0.0, *covers, -BIGGEST, FULL)
    verify(weights, matching)
    rejects(weights, replace(matching, col_cover=np.array([big, 0], object)), "not tight")
    matching = proof([(0, 0), (1, 1)], inf, [BIGGEST] * 2, [0.0] * 2)
    verify(np.full((2, 2), BIGGEST), matching)
    for weight in -inf, BIGGEST:
        rejects(np.full((2, 2), BIGGEST), replace(matching, weight=weight), "add up")


@given(st.lists(st.integers(-4, 4), min_size=9, max_size=9), st.permutations(range(3)))
def test_shortest_path_covers_pass_just_for_optimal_matchings(entries, cols):
    weights, cols = np.reshape(entries, (3, 3)) / 8, list(cols)
    matched = weights[range(3), cols]
    v = np.zeros(3)
    for _ in range(3):
        v = np.maximum(v, (weights - (matched - v[cols])[:, None]).max(axis=0))
    u = matched - v[cols]
    matching = proof(list(enumerate(cols)), matched.sum(), u - u.min(), v, u.min(), FULL)
    best = max(sum(map(Fraction, weights[range(3), other])) for other in permutations(range(3)))
    if best == matched.sum():
        verify(weights, matching)
    else:
        rejects(weights, matching, "better than the covers allow")


def test_dense_input_needs_neither_numba_nor_scipy():
    code = (
        "import sys, numpy as np, fastmwbm as f; from fastmwbm._core.result import Question;"
        "z = np.zeros(1, int); f.verify([[1]], f.Matching(z, z, 1, z + 1, z, 0, '', Question()));"
        "assert not {'numba', 'scipy', 'dask'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_huge_limit_counts_where_a_path_could_cost_as_much():
    costs = [[0.9, 6e8], [6e8, np.inf]]
    found = min_cost_matching(costs, cost_limit=1e9)
    verify(costs, found)
    assert found.weight == 0.9


def test_a_limit_that_no_float_holds_is_rounded_in_the_offset():
    found = min_cost_matching([[1.0, 2]], cost_limit=2 - 2**55)
    assert not len(found.rows) and verify([[1.0, 2]], found) is None
