"""Clouds that lie apart, whose tree is turned along the rays, beside the whole matrix."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fastmwbm import Distances, match_points, transport, verify
from fastmwbm._solve.pricing import by_tree

from .test_tree import distances

pytestmark = pytest.mark.usefixtures("tiny_blocks")
SIZE = 196
LATTICE = np.indices((14, 14)).reshape(2, -1).T
APART = {
    "squares": lambda a, b: (a, b + 2),
    "copies": lambda a, b: (a, a + [3, 1]),
    "fan": lambda a, b: (a, 3 * b + [9, -2]),
    "lattices": lambda a, b: (LATTICE, LATTICE + [40, 0]),
    "needles": lambda a, b: (a * [1, 1e-6], b * [1, 1e-6] + [3, 0]),
    "small": lambda a, b: (a / 1e3 + 50, b / 1e3 + 50.004),
}


@pytest.fixture
def turned(monkeypatch):
    """Whether each tree was."""
    seen, rays_of = [], by_tree.rays_of

    def noted(*arguments):
        rays = rays_of(*arguments)
        seen.append(rays is not None)
        return rays

    monkeypatch.setattr(by_tree, "rays_of", noted)
    return seen


def check_matching(a, b, metric):
    found, matrix = match_points(a, b, metric=metric), distances(a, b, metric)
    verify(Distances(a, b, metric), found)
    best = matrix[linear_sum_assignment(matrix)].sum()
    assert found.weight == pytest.approx(best, rel=1e-13 if metric == "euclidean" else 1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
@pytest.mark.parametrize("kind", APART)
def test_matchings_and_masses(kind, metric, turned):
    rng = np.random.default_rng(0)
    a, b = APART[kind](*rng.random((2, SIZE, 2)))
    check_matching(a, b, metric)
    masses = rng.dirichlet(np.ones(SIZE), 2)
    found = transport(Distances(a, b, metric), *masses)
    verify(Distances(a, b, metric), found)
    assert found.weight == pytest.approx(transport(distances(a, b, metric), *masses).weight, 1e-9)
    assert turned and all(turned)


@pytest.mark.parametrize("dimensions", [3, 6])
def test_more_dimensions_far_from_the_origin(dimensions, turned):
    a, b = np.random.default_rng(1).random((2, SIZE, dimensions)) + 1e9
    check_matching(a, b + 2, "euclidean")
    assert turned == [True]


def test_points_that_turning_would_round_are_left_as_they_are(turned):
    a, b = np.random.default_rng(2).random((2, SIZE, 2))
    a[::2, 1] += 1e12
    b[::2, 1] += 1e12
    check_matching(a, b + [5, 0], "euclidean")
    assert turned == [False]
