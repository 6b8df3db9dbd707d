"""Points in many dimensions, solved on a matrix product, against their exact matrix."""

import numpy as np
import pytest

import fastmwbm as fm
from fastmwbm._solve import products, route
from tests.oracle import plan_of
from tests.solve.pricing.test_distances import check, draw_call, pick
from tests.tiers import interpreted


def draw_points(rng):
    dimensions, dtype = pick(rng, 3, 19, 300), pick(rng, np.float32, np.float64)
    a, b = (rng.normal(size=(size, dimensions)) for size in rng.integers(33, 50, 2))
    if rng.random() < 0.3:  # Float32 cannot tell these pairs from their rivals.
        a[10:20] = a[:10] + 1e-5 * a[10:20]
        b[:20] = a[:20] + 1e-5 * b[:20]
    shift, scale = pick(rng, 0, 0, 30), pick(rng, 1, 1, 1, 1e-25)
    strata = pick(rng, None, None, (np.arange(len(a)) % 2, np.arange(len(b)) % 2))
    a, b = (((cloud + shift) * scale).astype(dtype) for cloud in (a, b))
    return fm.Distances(a, b, pick(rng, "euclidean", "sqeuclidean", "cosine"), strata=strata)


@pytest.fixture
def outcomes(monkeypatch):
    """For each product, whether it gave the answer."""
    outcomes, solve = [], products.from_lower_bounds

    def noted(*arguments):
        found = solve(*arguments)
        outcomes.append(found is not None)
        return found

    monkeypatch.setattr(products, "from_lower_bounds", noted)
    return outcomes


def test_the_answer_and_its_proof_are_those_of_the_exact_distances(monkeypatch, outcomes):
    monkeypatch.setattr(route, "_MOST_TERMS", 0)
    monkeypatch.setattr(route, "_FEWEST_FOR_A_PRODUCT", 0)
    for seed in range(200):
        rng = np.random.default_rng(seed)
        points = draw_points(rng)
        matrix = np.asarray(points)
        check(draw_call(rng, matrix, False, False), points, matrix)
    assert 50 <= sum(outcomes) < len(outcomes)


def test_embeddings_take_the_product(outcomes):
    a, b = np.random.default_rng(0).normal(size=(2, 64, 1000)).astype(np.float32)
    found = fm.match_points(a, b)
    assert outcomes == [True]
    assert found.weight == pytest.approx(
        fm.min_cost_matching(np.asarray(fm.Distances(a, b))).weight, rel=1e-14
    )
    with interpreted():
        assert fm.match_points(a, b).weight == found.weight


def test_small_clouds_take_no_step():
    a, b = np.random.default_rng(0).normal(size=(2, 3000, 2))
    assert not plan_of(fm.match_points, a[:17], b)[1]


@pytest.mark.parametrize("other", [np.float32, np.float64, np.int64])
def test_float32_points_are_copied_and_lose_no_digit(other):
    a, b = 99 * np.random.default_rng(0).random((2, 9, 21), np.float32)
    b = b.astype(other)
    points, expected = fm.Distances(a, b), fm.Distances(a.astype(float), b.astype(float))
    a[0] = b[0] = 0
    assert np.array_equal(points, expected)
    a[1, 2] = np.inf
    with pytest.raises(ValueError, match="a has inf at row 1, column 2"):
        fm.Distances(a, b)
