"""A coarse start changes the time of a flow, and never its optimum."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import fastmwbm as fm
from fastmwbm._solve import route, small_flow
from tests.oracle import plan_of

TWISTS = {
    "none": lambda rng, costs: costs,
    "integers": lambda rng, costs: np.rint(costs * 1000).astype(np.int64),
    "near 2**62": lambda rng, costs: (costs / costs.max() * 2**62).astype(np.int64),
    "bytes": lambda rng, costs: (costs / costs.max() * 255).astype(np.uint8),
    "tiny": lambda rng, costs: costs * 1e-300,
    "huge": lambda rng, costs: costs * 1e290,
    "some barred": lambda rng, costs: np.where(rng.random(costs.shape) < 5e-4, np.inf, costs),
    "some filled": lambda rng, costs: np.where(rng.random(costs.shape) < 0.01, 1e18, costs),
}


def between_clouds(rng, n_rows, n_cols):
    return cdist(rng.normal(1, 1, (n_rows, 2)), rng.normal(0, 1, (n_cols, 2)), "sqeuclidean")


def call_on(costs, kind, rng):
    n_rows, n_cols = costs.shape
    if kind in ("masses", "part of the masses"):
        supply, demand = (masses / masses.sum() for masses in map(rng.random, costs.shape))
        return fm.transport(costs, supply, demand, mass=None if kind == "masses" else 0.6)
    least = n_rows // n_cols if kind == "minima" else 0
    return fm.assign(costs, maximize=False, col_min=least, col_max=n_rows // n_cols + 2)


@settings(max_examples=settings().max_examples // 2)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(TWISTS)),
    st.sampled_from(["masses", "part of the masses", "maxima", "minima"]),
)
def test_it_finds_the_total_of_a_cold_start(seed, twist, kind):
    rng = np.random.default_rng(seed)
    costs = TWISTS[twist](rng, between_clouds(rng, *rng.integers(40, 250, 2)))
    cold = call_on(costs, kind, np.random.default_rng(seed))
    no_small_path = patch.object(small_flow, "MOST_ENTRIES", 0)
    with no_small_path, patch.object(route, "_FEWEST_TO_COARSEN", 1000):
        found = call_on(costs, kind, np.random.default_rng(seed))
    fm.verify(costs, found)
    assert found.weight == pytest.approx(cold.weight, rel=1e-12, abs=0)


def test_only_a_matrix_with_structure_gets_one():
    rng = np.random.default_rng(0)
    assert "coarse_start" in plan_of(fm.transport, between_clouds(rng, 500, 401))[1]
    assert "coarse_start" not in plan_of(fm.transport, rng.random((500, 401)))[1]
    assert "coarse_start" not in plan_of(fm.transport, rng.lognormal(0, 2, (500, 401)))[1]
