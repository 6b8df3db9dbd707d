"""City-block distances on a grid, beside the same problem on `cdist`'s matrix."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from fastmwbm import Distances, assign, match_points, transport, verify
from tests.oracle import plan_of


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr("fastmwbm._solve.route._BEFORE_A_GRID", 0)


def product(*axes):
    return np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))


def grids(kind, rng):
    pixels = product(np.arange(20.0), np.arange(17.0))
    if kind == "uneven":
        points = product(*np.cumsum(rng.random((3, 7)) ** 3, axis=1)) * 1e7 - 3e6
        return points, points
    if kind == "unlike":  # Some of their coordinates differ only by rounding.
        return product(*[np.linspace(0, 2.1, 22)] * 2), product(*[np.arange(3, 20) * 0.1] * 2)
    if kind == "drawn":
        return pixels[rng.integers(340, size=300)], pixels[rng.integers(200, size=420)]
    if kind == "flat":
        pixels = np.insert(pixels * 1e-9, 1, 5.0, axis=1)
    return pixels, pixels


def masses(kind, size, rng):
    if kind == "whole":
        return rng.multinomial(2000, rng.dirichlet(np.ones(size)))
    if kind == "huge":
        return rng.multinomial(2**58, rng.dirichlet(np.ones(size)))
    shares = rng.random(size) ** (40 if kind == "tails" else 1)
    shares *= rng.random(size) < (0.3 if kind == "empties" else 1)
    return (shares / shares.sum()).astype(np.float32 if kind == "single" else float)


KINDS = ["pixels", "uneven", "unlike", "drawn", "flat"]


@pytest.mark.parametrize("mass", ["whole", "huge", "floats", "single", "tails", "empties"])
@pytest.mark.parametrize("kind", KINDS)
def test_transport(kind, mass):
    rng = np.random.default_rng(1)
    a, b = grids(kind, rng)
    supply, demand = masses(mass, len(a), rng), masses(mass, len(b), rng)
    clouds, matrix = Distances(a, b, "cityblock"), cdist(a, b, "cityblock")
    found, plan = plan_of(transport, clouds, supply, demand)
    assert set(plan) == {"between_neighbours"}
    verify(matrix, found)
    rel = 1e-6 if mass == "single" else 1e-12
    assert found.weight == pytest.approx(transport(matrix, supply, demand).weight, rel=rel, abs=0)
    for ends, given in (found.rows, supply), (found.cols, demand):
        loads = np.bincount(ends, found.amounts, len(given))
        assert loads == pytest.approx(given, rel=rel, abs=0)
    assert mass == "tails" or len(found.rows) < len(a) + len(b)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_matchings(kind, turned):
    rng = np.random.default_rng(2)
    a, b = (points[rng.random(len(points)) < 0.9] for points in grids(kind, rng))
    a, b = (b, a) if turned else (a, b)
    found, plan = plan_of(match_points, a, b, metric="cityblock")
    assert plan == ["between_neighbours"]
    matrix = cdist(a, b, "cityblock")
    verify(matrix, found)
    best = matrix[linear_sum_assignment(matrix)].sum()
    assert found.weight == pytest.approx(best, rel=1e-12, abs=0)


@pytest.mark.parametrize("cardinality", ["any", "max", "full"])
@pytest.mark.parametrize("pair_max", [1, 9])
@pytest.mark.parametrize("kind", KINDS)
def test_bounds(kind, pair_max, cardinality):
    rng = np.random.default_rng(3)
    a, b = grids(kind, rng)
    row_min, col_min = rng.integers(3, size=len(a)), rng.integers(2, size=len(b))
    options = {"maximize": False, "cardinality": cardinality, "pair_max": pair_max}
    options |= {"row_min": row_min, "row_max": row_min + rng.integers(3, size=len(a))}
    options |= {"col_min": col_min, "col_max": col_min + rng.integers(5, size=len(b))}
    found, plan = plan_of(assign, Distances(a, b, "cityblock"), **options)
    assert (plan == ["between_neighbours"]) == (pair_max > 1)
    matrix = cdist(a, b, "cityblock")
    verify(matrix, found)
    assert found.weight == pytest.approx(assign(matrix, **options).weight, rel=1e-12, abs=0)


@pytest.mark.parametrize("far", [-1e9, 1e15, 1e30])
def test_a_far_point_costs_the_others_no_digits(far):
    rng = np.random.default_rng(4)
    points = product(*rng.random((2, 20)))
    a, b = (np.vstack([rng.permutation(points)[:300], [far, 0]]) for _ in range(2))
    matrix = cdist(a, b, "cityblock")
    found = match_points(a, b, metric="cityblock")
    verify(matrix, found)
    assert found.weight == pytest.approx(matrix[linear_sum_assignment(matrix)].sum(), rel=1e-12)
