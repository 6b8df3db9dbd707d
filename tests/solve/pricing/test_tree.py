"""The tree, forced on small clouds of every hard shape, against SciPy on the full matrix."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from fastmwbm import CertificateError, InfeasibleError, match_points, verify
from fastmwbm._engines.kd_tree import build, query
from fastmwbm._solve.pricing import by_tree, points
from tests.tiers import interpreted


def with_outlier(rng, n):
    cloud = rng.random((n, 2))
    cloud[0] += rng.choice([0, 80])
    return cloud


SHAPES = {
    "uniform": lambda rng, n: 50 * rng.random((n, 2)),
    "shifted": lambda rng, n: rng.standard_normal((n, 2)) + rng.integers(0, 3),
    "clusters": lambda rng, n: 20 * rng.integers(0, 3, (n, 2)) + rng.random((n, 2)) / 99,
    "duplicates": lambda rng, n: rng.integers(0, 2, (n, 2)),
    "grid": lambda rng, n: rng.integers(0, 12, (n, 2)),
    "line": lambda rng, n: rng.random((n, 1)) * [3, -4],
    "outlier": with_outlier,
    "poles": lambda rng, n: np.c_[
        rng.choice([-90, 90], n) * rng.choice([1, 0.99, 0.98], n), rng.uniform(-180, 180, n)
    ],
    "date line": lambda rng, n: np.c_[rng.normal(0, 1, n), (rng.normal(0, 1, n) % 360) - 180],
}
METRICS = "euclidean", "sqeuclidean", "cityblock", "haversine"


def distances(a, b, metric):
    if metric != "haversine":
        return cdist(a, b, metric)
    # Vincenty's formula for a sphere, which shares nothing with the haversine.
    (p, x), (q, y) = np.radians(a * 1.0).T[:, :, None], np.radians(b * 1.0).T[:, None, :]
    across = (
        np.cos(q) * np.sin(y - x),
        np.cos(p) * np.sin(q) - np.sin(p) * np.cos(q) * np.cos(y - x),
    )
    along = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(y - x)
    return 6371.0088 * np.arctan2(np.hypot(*across), along)


@pytest.fixture
def small_trees(monkeypatch):
    monkeypatch.setattr(points.Points, "load_limit", 16)
    monkeypatch.setattr("fastmwbm._solve.route._matrix_allowance", lambda model: 1)
    monkeypatch.setattr(by_tree, "_PARTNERS", 2)
    monkeypatch.setattr(build, "_LEAF", 3)
    monkeypatch.setattr(query, "_TASK", 40)


@settings(max_examples=4 * settings().max_examples)
@given(
    st.integers(0, 2**32),
    st.sampled_from(sorted(SHAPES)),
    st.sampled_from(METRICS),
    st.sampled_from(["full", "any", "max"]),
)
def test_the_optimum_is_scipys(small_trees, seed, shape, metric, cardinality):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(5, 150, 2)
    a, b = SHAPES[shape](rng, n), SHAPES[shape](rng, rng.choice([n, m]))
    costs, limit, bonus = distances(a, b, metric), None, 0
    gains = -costs
    if cardinality != "full":
        limit = np.quantile(costs, rng.random() ** 3) * (1 + 1e-7) + 1e-7
        bonus = limit if cardinality == "any" else 200 * limit
        gains = np.where(costs <= limit, bonus - costs, 0)
    found = match_points(a, b, metric=metric, cardinality=cardinality, cost_limit=limit)
    verify((a, b), found, metric=metric)
    best = gains[linear_sum_assignment(gains, maximize=True)].sum()
    assert bonus * len(found.rows) - found.weight == pytest.approx(best, rel=1e-11, abs=1e-8)


@given(st.integers(0, 2**32), st.sampled_from(METRICS[:3]), st.sampled_from([0, 0, 30]))
def test_a_far_outlier_costs_the_others_no_digit(small_trees, seed, metric, spare):
    rng = np.random.default_rng(seed)
    a, b = rng.random((120, 2)), rng.random((120 + spare, 2))
    a[0] = 1e6
    costs = distances(a, b, metric)
    costs[0] -= costs[0].min()
    best = pytest.approx(costs[linear_sum_assignment(costs)].sum(), abs=1e-8)
    for clouds, step in ((a, b), 1), ((b, a), -1):
        found = match_points(*clouds, metric=metric)
        verify(clouds, found, metric=metric)
        assert costs[tuple(found)[::step]].sum() == best


@given(st.integers(0, 2**32), st.sampled_from(METRICS[:3]), st.sampled_from([0, 1e-12, 1e-7, 1]))
def test_points_on_a_line_are_proved_however_near(small_trees, seed, metric, noise):
    rng = np.random.default_rng(seed)
    along, direction = rng.random((100, 1)), rng.normal(size=3)
    a, b = along * direction, rng.permutation(rng.normal(along, noise)) * direction
    found = match_points(a, b, metric=metric)
    verify((a, b), found, metric=metric)
    costs = distances(a, b, metric)
    assert found.weight == pytest.approx(costs[linear_sum_assignment(costs)].sum(), 1e-9, 0)


@pytest.mark.parametrize("sizes", [(90, 90), (80, 120), (120, 80)])
@pytest.mark.parametrize("limit", [0.03, 0.4])  # All pairs in range are listed, or they are priced.
def test_an_infeasible_limit_names_a_hall_violator(small_trees, sizes, limit):
    rng = np.random.default_rng(4)
    a, b = rng.random((sizes[0], 2)), rng.random((sizes[1], 2)) + [0.6, 0]
    with pytest.raises(InfeasibleError) as caught:
        match_points(a, b, cardinality="full", cost_limit=limit)
    allowed, crowded, scarce = cdist(a, b) <= limit, caught.value.rows, caught.value.cols
    if len(a) > len(b):
        allowed, crowded, scarce = allowed.T, scarce, crowded
    assert len(crowded) > len(scarce)
    assert set(np.flatnonzero(allowed[crowded].any(axis=0))) <= set(scarce)


@pytest.mark.parametrize("metric", METRICS)
def test_both_tiers_agree(small_trees, metric):
    a, b = 40 * np.random.default_rng(0).random((2, 30, 2))
    with interpreted():
        expected = pickle.dumps(match_points(a, b, metric=metric))
    assert pickle.dumps(match_points(a, b, metric=metric)) == expected


@pytest.mark.parametrize("metric", [*METRICS, "cosine"])
def test_verify_rejects_a_proof_that_fails_on_one_pair_of_many(metric):
    a, b = 1 + 40 * np.random.default_rng(1).random((2, 600, 2))
    found = match_points(a, b, metric=metric)
    for k in np.flatnonzero(found.row_cover)[:20]:
        spoiled = pickle.loads(pickle.dumps(found))
        spoiled.col_cover[found.cols[k]] += found.row_cover[k]
        spoiled.row_cover[k] = 0
        slacks = distances(a, b, metric)[k] - found.offset + spoiled.col_cover
        if slacks.min() < -1e-9:
            with pytest.raises(CertificateError, match=rf"edge \({k}, .* is better"):
                verify((a, b), spoiled, metric=metric)
            break
    else:
        pytest.fail("no proof was spoiled")
    with pytest.raises(CertificateError, match="weight"):
        verify((a, b[::-1]), found, metric=metric)


def test_verify_rejects_a_matching_that_could_be_larger():
    a, b = np.random.default_rng(2).random((2, 400, 2))
    found = match_points(a, b, cardinality="max", cost_limit=0.02)
    b[found.unmatched_cols[0]] = a[found.unmatched_rows[0]] + 0.014
    with pytest.raises(CertificateError, match="better|misses"):
        verify((a, b), found, metric="euclidean")


def test_verify_asks_for_the_metric_of_two_clouds():
    a, b = np.random.default_rng(3).random((2, 5, 2))
    with pytest.raises(ValueError, match="pass their metric"):
        verify((a, b), match_points(a, b))
