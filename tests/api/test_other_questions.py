"""The k best, the bottleneck and marginal values, against lists of all matchings."""

import pickle
import sys
import tracemalloc
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist

from fastmwbm import (
    CertificateError,
    InfeasibleError,
    bottleneck_matching,
    marginal_values,
    ranked_matchings,
    verify,
)
from fastmwbm._engines.ranked import partition
from tests.oracle import edges_of, solve
from tests.tiers import interpreted

MAX = sys.float_info.max
many = settings(max_examples=4 * settings().max_examples)
seeds = st.integers(0, 2**32)


@st.composite
def problems(draw):
    rng, maximize = np.random.default_rng(draw(seeds)), draw(st.booleans())
    shape = draw(st.integers(0, 5)), draw(st.integers(0, 5))
    top = draw(st.sampled_from([2, 6, 1000]))
    matrix = rng.integers(-top // 2, top, shape)
    matrix = draw(st.sampled_from([matrix, matrix / 8, matrix + 2**60, matrix.astype("f")]))
    allowed = rng.random(shape) < draw(st.sampled_from([0.35, 0.7, 1]))
    if draw(st.booleans()):
        return sp.csr_array((matrix[allowed], np.nonzero(allowed)), shape=shape), maximize
    return np.ma.array(matrix, mask=~allowed), maximize


def all_matchings(edges, n_rows):
    found = [()]
    for row in range(n_rows):
        options = [pair for pair in edges if pair[0] == row]
        found += [
            (*old, pair) for old in found for pair in options if all(pair[1] != j for _, j in old)
        ]
    return found


def candidates(matrix, maximize, cardinality, limit=None):
    """{matching: its gain}"""
    bonus = Fraction(limit or 0) if cardinality == "any" else 0
    edges = {pair: x for pair, x in edges_of(matrix).items() if limit is None or x <= limit}
    gains = {pair: bonus + (x if maximize else -x) for pair, x in edges.items()}
    found = all_matchings(
        [pair for pair in gains if cardinality != "any" or gains[pair] > 0], matrix.shape[0]
    )
    size = min(matrix.shape) if cardinality == "full" else max(map(len, found))
    return {
        one: sum(map(gains.get, one)) for one in found if cardinality == "any" or len(one) == size
    }


def pairs_of(matching):
    return tuple(zip(matching.rows.tolist(), matching.cols.tolist(), strict=True))


@many
@given(
    problems(),
    st.sampled_from(["any", "max", "full"]),
    st.sampled_from([None, None, 3, 2.5, 10**11]),
)
def test_every_matching_comes_once_and_in_order(problem, cardinality, limit):
    matrix, maximize = problem
    limit, edges = None if maximize else limit, edges_of(matrix)
    expected = candidates(matrix, maximize, cardinality, limit)
    if not expected:
        with pytest.raises(InfeasibleError):
            ranked_matchings(matrix, maximize=maximize, cardinality=cardinality, cost_limit=limit)
        return
    found = list(
        ranked_matchings(matrix, maximize=maximize, cardinality=cardinality, cost_limit=limit)
    )
    assert sorted(map(pairs_of, found)) == sorted(expected)
    gains = [expected[pairs_of(one)] for one in found]
    assert gains == sorted(gains, reverse=True)
    assert all(one.weight == sum(map(edges.get, pairs_of(one))) for one in found)


@settings(max_examples=settings().max_examples // 10)
@given(seeds, st.sampled_from([(25, 25), (20, 30), (30, 20)]))
def test_the_second_best_of_a_larger_matrix_and_both_tiers(seed, shape):
    costs = np.random.default_rng(seed).random(shape)

    def best(count):
        return [
            (one.weight, pairs_of(one))
            for one in islice(ranked_matchings(costs, maximize=False), count)
        ]

    found, runners_up = best(300), []
    for pair in found[0][1]:
        barred = costs.copy()
        barred[pair] = np.inf
        runners_up.append(barred[linear_sum_assignment(barred)].sum())
    assert found[1][0] == pytest.approx(min(runners_up))
    assert found == sorted(set(found))
    with interpreted():
        assert best(4) == found[:4]


@many
@given(
    seeds,
    st.sampled_from([[1e18], [1e18, 3.7e17], [MAX], [MAX, -1e30], [sys.maxsize, 10**18]]),
    st.sampled_from(["any", "max"]),
    st.sampled_from([None, None, 1e18, MAX]),
)
def test_fills_cost_a_ranking_no_digit_and_no_matching(seed, fills, cardinality, limit):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 5, 2)
    costs = np.where(rng.random(shape) < 0.5, rng.choice(fills, shape), rng.integers(-3, 9, shape))
    expected = candidates(costs, False, cardinality, limit)
    found = ranked_matchings(costs, maximize=False, cardinality=cardinality, cost_limit=limit)
    assert [expected[pairs_of(one)] for one in found] == sorted(expected.values(), reverse=True)


def test_a_ranking_keeps_small_digits_under_a_forced_fill():
    costs = np.array([[1e18, 1e18, 1e18], [7, 5, 2]])
    small = [costs[1, one.cols[1]] for one in ranked_matchings(costs, maximize=False)]
    assert small == [2, 2, 5, 5, 7, 7]


def test_a_ranking_yields_a_matching_whose_total_overflows():
    found = ranked_matchings([[1, MAX], [MAX, 1]], maximize=False)
    assert [one.weight for one in found] == [2, np.inf]


def test_a_sparse_ranking_counts_its_heap_against_the_budget(monkeypatch):
    """A search that reaches a free column heaps every matched one, and settles few of them."""
    rng, n = np.random.default_rng(0), 300
    ends = np.arange(10 * n) // 10, rng.integers(0, n, 10 * n)
    weights = sp.coo_array((rng.integers(1, 1000, 10 * n), ends), shape=(n, n))
    weights = (weights + 5000 * sp.eye_array(n, dtype="i8")).tocsr()
    heaped, search, advance = [], partition.search, partition._advance.function

    def counting(*arguments):
        found = search(*arguments)
        heaped[-1] += found[2] + found[3]
        return found

    monkeypatch.setattr(partition, "SLICE", 20 * n)
    monkeypatch.setattr(partition, "search", counting)
    monkeypatch.setattr(partition, "_advance", lambda *a: heaped.append(0) or advance(*a))
    list(islice(ranked_matchings(weights, maximize=True), 3))
    assert n < max(heaped) < 22 * n


def test_ranked_matchings_are_lazy_and_outlive_changes_to_the_matrix():
    costs = np.arange(1600.0).reshape(40, 40) ** 2
    ranking = ranked_matchings(costs, maximize=False)
    expected, costs[:] = costs[::-1].trace(), np.nan
    first, second = pickle.loads(pickle.dumps(list(islice(ranking, 2))))
    assert first.weight == expected < second.weight


@many
@given(problems(), st.sampled_from(["max", "full"]))
def test_the_worst_pair_and_then_the_total_are_best(problem, cardinality):
    matrix, maximize = problem
    expected, edges, sign = (
        candidates(matrix, maximize, cardinality),
        edges_of(matrix),
        1 if maximize else -1,
    )
    if not expected:
        with pytest.raises(InfeasibleError):
            bottleneck_matching(matrix, maximize=maximize, cardinality=cardinality)
        return
    found = pickle.loads(
        pickle.dumps(bottleneck_matching(matrix, maximize=maximize, cardinality=cardinality))
    )
    verify(matrix, found)
    scores = {
        one: (min((sign * edges[pair] for pair in one), default=0), gain)
        for one, gain in expected.items()
    }
    assert scores[pairs_of(found)] == max(scores.values())
    assert sign * (found.bottleneck or 0) == scores[pairs_of(found)][0]


@settings(max_examples=settings().max_examples // 2)
@given(
    seeds,
    st.sampled_from([(40, 40), (150, 150), (130, 190), (300, 280)]),
    st.sampled_from([0, 1]),
    st.sampled_from([0.01, 0.2, 1]),
    st.sampled_from([np.float32, np.int16, float]),
    st.booleans(),
)
def test_no_larger_matching_lies_below_the_bottleneck(
    seed, shape, shift, density, dtype, as_sparse
):
    rng = np.random.default_rng(seed)
    costs = (1 + 99 * cdist(rng.random((shape[0], 2)), rng.random((shape[1], 2)) + shift)).astype(
        dtype
    )
    edges = sp.csr_array(costs * (rng.random(shape) < density))
    matrix = edges if as_sparse else np.ma.masked_equal(edges.toarray(), 0)
    found = bottleneck_matching(matrix, maximize=False, cardinality="max")
    verify(matrix, found)
    sizes = [
        np.count_nonzero(
            maximum_bipartite_matching(sp.csr_array((edges.toarray() > 0) & keep)) >= 0
        )
        for keep in (True, costs < found.bottleneck)
    ]
    assert sizes[0] == len(found.rows) > sizes[1]


@pytest.mark.parametrize(
    ("bottleneck", "reason"),
    [
        (5, r"pair \(0, 1\) is not an allowed edge"),
        (7, r"better than the bottleneck misses edge \(0, 1\)"),
        (9, r"better than the bottleneck misses edge \(0, 1\)"),
        (None, "the bottleneck is None"),
        (np.nan, "the bottleneck is nan"),
    ],
)
def test_verify_rejects_another_bottleneck(bottleneck, reason):
    costs = [[1, 6], [5, 9]]
    found = bottleneck_matching(costs, maximize=False)
    found.bottleneck = bottleneck
    with pytest.raises(CertificateError, match=reason):
        verify(costs, found)


def test_verify_rejects_a_worse_total_under_the_same_bottleneck():
    costs = np.array([[9, 99, 99], [99, 1, 2], [99, 2, 1]])
    found = bottleneck_matching(costs, maximize=False)
    found.cols, found.weight = np.array([0, 2, 1]), 13
    vars(found).pop("row_mates", None)
    with pytest.raises(CertificateError, match="not tight"):
        verify(costs, found)


@many
@given(problems(), st.sampled_from([None, 3, 2.5, 10**11]))
def test_a_value_is_what_the_optimum_loses_without_the_vertex(problem, limit):
    matrix, maximize = problem
    limit = None if maximize else limit
    gains = candidates(matrix, maximize, "any", limit)
    found = marginal_values(matrix, solve(matrix, maximize, "any", limit))
    for side, values in enumerate(found):
        without = [
            max(gain for one, gain in gains.items() if all(pair[side] != k for pair in one))
            for k in range(matrix.shape[side])
        ]
        assert values.tolist() == [max(gains.values()) - rest for rest in without]


def test_values_on_a_larger_matrix_and_bad_arguments():
    weights = np.random.default_rng(0).random((60, 70)) - 0.8
    best = solve(weights, True, "any")
    for side, values in enumerate(marginal_values(weights, best)):
        for k, value in enumerate(values):
            rest = np.delete(weights, k, side).clip(0)
            assert value == pytest.approx(
                best.weight - rest[linear_sum_assignment(rest, True)].sum(), abs=1e-12
            )
    with pytest.raises(CertificateError):
        marginal_values(weights[::-1], best)


def test_values_need_no_copy_of_a_dense_matrix():
    weights = np.random.default_rng(0).random((1200, 1200))
    best = solve(weights, True, "any")
    tracemalloc.start()
    marginal_values(weights, best)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < weights.nbytes / 3
