import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from fastmwbm import InfeasibleError, match_points, min_cost_matching, verify
from fastmwbm._core.sampling import even_sample

METRICS = ["euclidean", "sqeuclidean", "cosine", "cityblock"]
CLOUDS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "grid": lambda rng, shape: rng.integers(1, 4, shape),
    "one point": lambda rng, shape: np.ones(shape, np.float32),
    "far away": lambda rng, shape: 1e8 + 1e-4 * rng.random(shape),
    "two clusters": lambda rng, shape: 1e7 * rng.choice([-1, 1], (shape[0], 1)) + rng.random(shape),
    "tiny": lambda rng, shape: 1e-120 * rng.standard_normal(shape),
    "vast": lambda rng, shape: 1e120 * rng.standard_normal(shape),
}


@given(
    st.integers(0, 2**32),
    st.sampled_from(list(CLOUDS)),
    st.sampled_from(METRICS),
    st.sampled_from([1, 2, 3, 20]),
    st.sampled_from([None, "any", "max", "full"]),
    st.booleans(),
)
def test_the_optimum_is_that_of_the_matrix(tiny_blocks, seed, kind, metric, dim, size, limited):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 90, 2)
    a, b = CLOUDS[kind](rng, (n, dim)), CLOUDS[kind](rng, (rng.choice([n, m]), dim))
    b = b + rng.choice([0, 2]) * np.abs(b).max()
    costs = cdist(a, b, metric)
    options = {"cardinality": size, "cost_limit": None}
    if limited:  # Clear of every distance, whose last digit may differ from SciPy's.
        options["cost_limit"] = np.quantile(costs, rng.random()) * (1 + 1e-9) + 1e-13 * costs.max()
        options["cost_limit"] += 1e-13 * (metric == "cosine")
    try:
        expected = min_cost_matching(costs, **options)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            match_points(a, b, metric=metric, **options)
        return
    found = match_points(a, b, metric=metric, **options)
    noise = 1e-13 * (metric == "cosine")
    gained = (len(found.rows) - len(expected.rows)) * (options["cost_limit"] or 0)
    assert found.weight - gained == pytest.approx(expected.weight, rel=1e-11, abs=noise)
    verify((a, b), found, metric=metric)
    if metric != "cosine":
        verify(costs, found)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dim", [2, 40])
@pytest.mark.parametrize("shift", [0, 1])
def test_scipy_agrees_at_full_size(metric, dim, shift):
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((700, dim)), rng.standard_normal((700, dim)) + shift
    costs, matching = cdist(a, b, metric), match_points(a, b, metric=metric)
    assert matching.weight == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-12)
    verify(costs, matching)


@pytest.mark.parametrize("metric", METRICS[:2])
@pytest.mark.parametrize("dim", [3, 16])
def test_near_twins_far_from_the_origin(metric, dim):
    rng = np.random.default_rng(1)
    a, order = 1e9 + 1e4 * rng.random((600, dim)), rng.permutation(600)
    b = (a + 1e-6 * rng.standard_normal(a.shape))[order]
    matching = match_points(a, b, metric=metric)
    assert np.array_equal(order[matching.cols], np.arange(600))
    assert matching.weight == pytest.approx(cdist(a[order], b, metric).trace(), rel=1e-14)


def test_a_large_matrix_is_never_held_and_the_points_are_left_alone():
    a, b = np.random.default_rng(2).random((2, 6000, 3))
    before = a.copy()
    match_points(a[:1200], b[:1200], metric="cosine")  # Compiling takes memory too.
    tracemalloc.start()
    match_points(a, b, metric="cosine")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 4 and np.array_equal(a, before)


def test_empty_clouds_and_no_coordinates():
    assert match_points(np.zeros((0, 2)), np.ones((3, 2))).unmatched_cols.tolist() == [0, 1, 2]
    matching = match_points(np.zeros((300, 0)), np.zeros((300, 0)))
    assert (len(matching.rows), matching.weight) == (300, 0)


@pytest.mark.parametrize(
    ("a", "metric", "error", "reason"),
    [
        ([[1, 2], [3, np.nan]], "euclidean", ValueError, "a has NaN at row 1, column 1"),
        ([[-np.inf, 2]], "cosine", ValueError, "-inf at row 0, column 0"),
        ([[1, 1e200]], "euclidean", ValueError, "squares"),
        ([[1, 2], [0, 0]], "cosine", ValueError, "row 1 of a is zero"),
        ([[1, 2, 3]], "euclidean", ValueError, "3 coordinates"),
        ([[[1, 2]]], "euclidean", ValueError, "3-D"),
        (np.ma.masked_all((1, 2)), "euclidean", ValueError, "masked"),
        ([[1j, 2]], "euclidean", TypeError, "complex"),
        ([[90.5, 2]], "haversine", ValueError, "latitude 90.5 at row 0"),
        ([[1, 2, 3]], "haversine", ValueError, "latitude and longitude"),
        ([[1, 2]], "manhattan", ValueError, "metric must be one of"),
    ],
)
def test_bad_input(a, metric, error, reason):
    with pytest.raises(error, match=reason):
        match_points(a, [[1, 1]], metric=metric)


def test_an_even_sample_takes_its_share_of_every_region():
    points = np.random.default_rng(3).random((4000, 2))
    sample = even_sample(points.T, 1000)
    assert len(set(sample)) == 1000
    shares = [np.histogram2d(*p.T, 4, [(0, 1)] * 2)[0] for p in (points[sample], points)]
    assert np.abs(shares[0] - shares[1] / 4).max() < 5  # A random sample is off by about 13.


@pytest.mark.parametrize("copies", [3, 300])
def test_copies_under_the_cosine_verify_with_a_limit_of_zero(copies):
    a = np.tile([3.0, 3.0, 1.0], (copies, 1))
    found = match_points(a, a, metric="cosine", cardinality="max", cost_limit=0.0)
    verify((a, a), found, metric="cosine")
    assert found.weight == 0
