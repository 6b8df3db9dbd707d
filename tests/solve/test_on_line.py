"""Points on a line, beside the same question on their matrix."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import wasserstein_distance

import fastmwbm as f
from fastmwbm._solve import route
from fastmwbm._solve.pricing.points import Points
from tests.core.test_tiers import check_both_tiers_answer


@pytest.fixture
def answers(monkeypatch):
    """What the step for a line returns, on clouds of any size."""
    seen = []

    def step(model, inner):
        seen.append(route.along_a_line(model, inner))
        return seen[-1]

    steps = [(applies, step if own is route.along_a_line else own) for applies, own in route.STEPS]
    monkeypatch.setattr(route, "STEPS", steps)
    monkeypatch.setattr(Points, "load_limit", 0)
    monkeypatch.setattr("fastmwbm._solve.door.small_matching", lambda spec: None)
    monkeypatch.setattr("fastmwbm._solve.door.small_assignment", lambda spec: None)
    return seen


def line(rng):
    n, m = rng.integers(1, 40, 2)
    a, b = rng.normal(rng.choice([0, 1, 3]), 1, n), rng.normal(0, rng.choice([0.3, 1, 3]), m)
    if digits := rng.integers(3):
        a, b = a.round(digits - 1), b.round(digits - 1)
    metric = str(rng.choice(["euclidean", "sqeuclidean", "cityblock", "chebyshev"]))
    strata = (rng.integers(0, 3, n), rng.integers(0, 3, m)) if rng.random() < 0.3 else None
    calipers = [(a, b, 0.5), (np.exp(-a), np.exp(-b), 1)]
    calipers = [each for each in calipers if rng.random() < 0.3]
    return f.Distances(a, b, metric, strata=strata, calipers=calipers)


@pytest.mark.parametrize("cardinality", ["any", "max", "full"])
def test_capacities_and_limits(answers, cardinality):
    rng = np.random.default_rng(0)
    for _ in range(300):
        points = line(rng)
        maxima = [rng.integers(0, rng.choice([2, 4, 1000]), size) for size in points.shape]
        maxima = [most + (rng.random() < 0.5 or not most.any()) for most in maxima]
        options = {
            "row_max": maxima[0],
            "col_max": maxima[1],
            "pair_max": np.inf,
            "maximize": False,
        }
        options |= {"cardinality": cardinality, "cost_limit": rng.choice([None, 0, 0.1, 1, 2.5])}
        answers.clear()
        try:
            expected = f.assign(np.asarray(points), **options)
        except f.InfeasibleError:
            with pytest.raises(f.InfeasibleError):
                f.assign(points, **options)
            continue
        found = f.assign(points, **options)
        assert all(answers) or cardinality == "any" and not found.weight
        f.verify(points, found)
        f.verify(np.asarray(points), found)
        worth = options["cost_limit"] or 0 if cardinality == "any" else 1000
        gains = [worth * each.amounts.sum() - each.weight for each in (found, expected)]
        assert gains[0] == pytest.approx(gains[1], rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("even", ["rows", "cols"])
def test_even_loads_where_partners_run_short(even):
    rng = np.random.default_rng(3)
    a, b = rng.normal(1.5, 1, 200), rng.normal(0, 1, 1500)
    a, b = (a, b) if even == "rows" else (b, a)
    points, most = f.Distances(a, b, calipers=[(a, b, 0.2)]), {f"{even[:3]}_max": 3}
    found = f.assign(points, maximize=False, even=even, **most)
    f.verify(np.asarray(points), found)
    assert len(set(getattr(found, f"{even[:3]}_loads"))) == 4


def test_minima_and_a_pair_max_that_binds(answers):
    rng = np.random.default_rng(1)
    for _ in range(100):
        points = f.Distances(rng.normal(1, 1, 20), rng.normal(size=30))
        options = {"row_min": rng.binomial(1, 0.1, 20), "row_max": 3, "maximize": False}
        options |= {"col_max": rng.integers(1, 3), "cardinality": "max"}
        found = f.assign(points, **options)
        f.verify(points, found)
        assert found.weight == pytest.approx(f.assign(np.asarray(points), **options).weight)
    assert any(answers) and not all(answers)


def test_weighted_samples(answers):
    rng = np.random.default_rng(2)
    a, b = rng.normal(size=3000), rng.normal(1, 2, 2000).round(2)
    supply, demand = rng.dirichlet(np.ones(3000)), rng.dirichlet(np.ones(2000))
    plan = f.transport(f.Distances(a, b), supply, demand)
    assert answers and all(answers)
    assert plan.weight == pytest.approx(wasserstein_distance(a, b, supply, demand), rel=1e-12)
    f.verify(f.Distances(a, b), plan)


@pytest.mark.parametrize("are_whole", [True, False])
def test_partial_mass(answers, are_whole):
    rng = np.random.default_rng(5)
    n_plans = 0
    for _ in range(150):
        points = line(rng)
        masses = [rng.integers(1, 5, n) if are_whole else rng.random(n) for n in points.shape]
        most = min(map(sum, masses))
        mass = rng.integers(most + 1) if are_whole else rng.random() * most
        try:
            expected = f.transport(np.asarray(points), *masses, mass=mass)
        except f.InfeasibleError:
            with pytest.raises(f.InfeasibleError):
                f.transport(points, *masses, mass=mass)
            continue
        plan = f.transport(points, *masses, mass=mass)
        f.verify(np.asarray(points), plan)
        assert plan.weight == pytest.approx(expected.weight, rel=1e-12, abs=1e-12)
        n_plans += bool(answers[-1])
    assert n_plans > 75


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("far", [-1e12, 1e12])
def test_a_far_outlier_costs_the_others_no_digit(answers, metric, far):
    rng = np.random.default_rng(6)
    a, b = rng.random(100), np.sort(rng.random(130))
    found = f.min_cost_matching(f.Distances(np.append(a, far), b, metric))
    assert answers and all(answers)
    rest = np.asarray(f.Distances(a, b[1:] if far < 0 else b[:-1], metric))
    costs = np.asarray(f.Distances(a, b, metric))
    total = costs[found.rows[:-1], found.cols[:-1]].sum()
    assert total == pytest.approx(rest[linear_sum_assignment(rest)].sum(), rel=1e-12)


def test_a_caliper_on_another_score_is_left_to_the_other_steps(answers):
    rng = np.random.default_rng(3)
    a, b = rng.random((2, 30)), rng.random((2, 50))
    points = f.Distances(a[0], b[0], calipers=[(a[1], b[1], 0.1)])
    f.verify(np.asarray(points), f.min_cost_matching(points, cardinality="max"))
    assert answers == [None]


def test_distances_that_underflow_are_proved(answers):
    points = f.Distances(*np.random.default_rng(7).random((2, 30)) * 1e-170)
    f.verify(np.asarray(points), f.min_cost_matching(points))


def test_both_tiers_agree(answers):
    rng = np.random.default_rng(4)
    for points in [line(rng) for _ in range(10)]:
        options = {"maximize": False, "row_max": 3, "cardinality": "max", "cost_limit": 1}
        check_both_tiers_answer(partial(f.assign, points, **options))
    assert answers and all(answers)
