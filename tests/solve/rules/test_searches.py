"""The searches of `why_not` and `marginal_values`, on problems too large for brute force."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import fastmwbm as fm
from fastmwbm._engines import cheapest_paths


def draw(rng, shape):
    costs = rng.integers(1, rng.choice([3, 50]), shape) if rng.random() < 0.5 else rng.random(shape)
    options = {"maximize": bool(rng.integers(2)), "col_max": np.full(shape[1], 3)}
    options["col_groups"] = fm.Groups(np.arange(shape[1]) // 3, max=int(rng.integers(6, 9)))
    options |= [{"row_min": 1}, {"cardinality": "max"}][rng.integers(2)]
    return costs, options


def total(matrix, **options):
    """The gain, by a new solve."""
    try:
        found = fm.assign(matrix, **options)
    except fm.InfeasibleError:
        return -math.inf
    return found.weight if options["maximize"] else -found.weight


@pytest.mark.parametrize("seed", range(40))
def test_a_matrix_gives_the_exchange_that_its_list_of_edges_does(seed):
    rng = np.random.default_rng(seed)
    costs, options = draw(rng, (40, 21))
    is_edge = rng.random(costs.shape) < (0.6 if costs.dtype == float else 1)
    if costs.dtype == float:
        costs = np.where(is_edge, costs, -np.inf if options["maximize"] else np.inf)
    costs = costs.astype(costs.dtype.kind + rng.choice(["4", "8"]), order=rng.choice(["C", "F"]))
    edges = csr_array(np.where(is_edge, costs, 0))
    pairs = rng.permutation(np.argwhere(is_edge)).tolist()
    if seed % 2:
        options |= {"keep": [tuple(pair) for pair in pairs[:8]], "row_max": 2, "pair_max": 2}
        options["cardinality"] = "max"
    found = fm.assign(costs, **options)
    for pair in pairs[5:15]:
        dense, listed = (fm.why_not(matrix, found, *pair) for matrix in (costs, edges))
        assert dense.loss == pytest.approx(listed.loss, abs=1e-9)
        assert len(dense.added + dense.removed) == len(listed.added + listed.removed)
        if "keep" not in options:
            loss = total(costs, **options) - total(costs, fixed=[tuple(pair)], **options)
            assert dense.loss == pytest.approx(loss, abs=1e-9)


@pytest.mark.parametrize("patience", [0, 2])
@pytest.mark.parametrize("seed", range(15))
def test_the_value_of_a_seat_is_what_a_new_solve_loses(seed, patience, monkeypatch):
    monkeypatch.setattr(cheapest_paths, "_PATIENCE", patience)  # With none, landmarks abound.
    costs, options = draw(np.random.default_rng(seed), (60, 30))
    _, values = fm.marginal_values(costs, fm.assign(costs, **options))
    best = total(costs, **options)
    for col, value in enumerate(values):
        fewer = options | {"col_max": options["col_max"] - (np.arange(30) == col)}
        assert value == pytest.approx(best - total(costs, **fewer), abs=1e-9)
