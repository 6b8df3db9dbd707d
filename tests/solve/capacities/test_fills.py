"""Fills that must be used leave the other entries their digits, by brute force in exact numbers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array

from fastmwbm import assign, transport, verify

from ..rules.oracle import Problem, answers, as_counter, merit, pick


def draw(seed):
    rng = np.random.default_rng(seed)
    shape = pick(rng, (2, 2), (2, 3), (3, 2), (3, 3), (2, 4))
    fill = pick(rng, 1e18, 2.0**63, 1e30, 1e300, 10**18)
    factors = pick(rng, [1], [-1], [1, -1], [1, 2], [-1, -2], [1, 2, -1])
    small = rng.integers(-9, 10, shape) * pick(rng, 1, 1 if type(fill) is int else 0.125)
    entries = np.where(
        rng.random(shape) < pick(rng, 0.5, 0.8), fill * rng.choice(factors, shape), small
    )
    options = {"maximize": rng.random() < 0.5, "cardinality": pick(rng, "any", "any", "max")}
    is_matching = rng.random() < 0.3
    for name, size in zip(("row", "col"), shape, strict=True):
        options[f"{name}_min"] = rng.integers(1 if is_matching else 2, size=size)
        options[f"{name}_max"] = rng.integers(1, 2 if is_matching else 3, size)
        options[f"{name}_groups"] = []
    options |= {
        "pair_max": pick(rng, 1, 1, math.inf),
        "keep": [],
        "fixed": [],
        "objective": "total",
    }
    options["seed"] = pick(rng, None, None, None, seed)
    edges = {pair: Fraction(entries[pair].item()) for pair in np.ndindex(shape)}
    matrix = csr_array(entries) if entries.all() and rng.random() < 0.3 else entries
    return Problem(matrix, edges, options)


def check(seed):
    problem = draw(seed)
    if possible := answers(problem):
        # Empty rules are left out, so that a small problem takes the short way in.
        options = {name: given for name, given in problem.options.items() if given is not None}
        options = {name: given for name, given in options.items() if type(given) is not list}
        found = assign(problem.matrix, **options)
        assert merit(problem, as_counter(found)) == max(merit(problem, x) for x in possible)
        verify(problem.matrix, found)


@pytest.mark.parametrize("first", [0, 200])
def test_fills_hide_no_small_entry(first):
    for seed in range(first, first + 200):
        check(seed)


def test_a_forced_fill_does_not_hide_a_free_pair():
    weights = np.array([[-1e18, -1e18, -1e18], [-1e18, -1e18, 8.0]])
    bounds = {"row_min": [0, 1], "row_max": [1, 2], "col_min": [0, 1, 0], "col_max": [1, 2, 2]}
    assert assign(weights, maximize=True, **bounds).to_sparse()[1, 2] == 1


@pytest.mark.parametrize("lottery", [None, 1])
@pytest.mark.parametrize(("offset", "step"), [(1e15, 1), (1e12, 2**-7), (1e12, 0.01)])
def test_an_offset_hides_no_difference(offset, step, lottery):
    options = {"maximize": False, "row_min": 2, "col_max": 3, "seed": lottery}
    for seed in range(10):
        steps = np.random.default_rng(seed).integers(1, 60, (20, 21))
        found = assign(costs := offset + step * steps, **options)
        assert steps[found.rows, found.cols].sum() == assign(steps, **options).weight
        verify(costs, found)


@pytest.mark.parametrize("lottery", [None, 1])
@pytest.mark.parametrize("fill", [1e4, 1e6, 1e18])
def test_tiny_costs_keep_their_digits_beside_a_forced_fill(fill, lottery):
    options = {"maximize": False, "row_min": 2, "col_max": 3, "seed": lottery}
    for seed in range(10):
        steps = np.random.default_rng(seed).integers(1, 60, (20, 21))
        steps[0] = 10**6
        found = assign(np.where(steps < 60, steps * 2.0**-40, fill), **options)
        assert steps[found.rows, found.cols].sum() == assign(steps, **options).weight


def test_dear_pairs_that_carry_little_do_not_hide_the_cheap_ones():
    nx = pytest.importorskip("networkx")
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shape = n_rows, _ = rng.integers(2, 20, 2).tolist()
        costs = 10 ** rng.uniform(-39, -3, shape)
        costs[0] = 1e-3
        plan = (rng.random(shape) < 0.5) * (costs < 1e-22) * 10**12
        plan[0, 0] = 1
        supply, demand = plan.sum(axis=1), plan.sum(axis=0)
        exact = np.vectorize(lambda cost: int(Fraction(cost) * 2**200), [object])(costs)
        network = nx.DiGraph()
        for node, need in enumerate([*(-supply).tolist(), *demand.tolist()]):
            network.add_node(node, demand=need)
        for (row, col), cost in np.ndenumerate(exact):
            network.add_edge(row, n_rows + col, weight=cost)
        best = nx.network_simplex(network)[0] / 2**200
        assert transport(costs, supply, demand).weight <= best * (1 + 1e-12)
        assert transport(costs, supply / 2**40, demand / 2**40).weight * 2**40 <= best * (1 + 1e-12)
