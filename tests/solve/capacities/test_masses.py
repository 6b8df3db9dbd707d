"""Masses of very different sizes, or that agree only to rounding, against exact fractions."""

import pickle
from dataclasses import replace
from fractions import Fraction
from math import inf

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import fastmwbm as fm
from fastmwbm import compat
from fastmwbm._solve.small_flow import small_transport

seeds = st.integers(0, 2**32)
dtypes = st.sampled_from([np.float32, np.float64])
decades = st.sampled_from([0, 3, 20, 60])
fills = st.sampled_from([1e6, 1e18, inf])


def eps_of(dtype):
    return float(np.finfo(dtype).eps)


def fractions(values):
    return [Fraction(value) for value in np.asarray(values).tolist()]


def least_cost(costs, supply, demand, mass):
    """By shortest paths, in exact arithmetic. None if there is no plan."""
    n_rows, left = len(supply), [*supply, *demand]
    arcs = {
        (row, n_rows + col): Fraction(float(costs[row, col]))
        for row, col in np.argwhere(np.isfinite(costs)).tolist()
    }
    flows = dict.fromkeys(arcs, 0)
    while mass:
        ways = {row: (0, [row]) for row in range(n_rows) if left[row]}
        steps = [(row, col, cost) for (row, col), cost in arcs.items()]
        steps += [(col, row, -arcs[row, col]) for (row, col), flow in flows.items() if flow]
        before = None
        while ways != before:
            before = dict(ways)
            for tail, head, cost in steps:
                if tail in ways and (head not in ways or ways[tail][0] + cost < ways[head][0]):
                    ways[head] = ways[tail][0] + cost, [*ways[tail][1], head]
        ends = [way for end, way in ways.items() if end >= n_rows and left[end]]
        if not ends:
            return None
        path = min(ends)[1]
        back = list(zip(path[2::2], path[1::2], strict=False))
        amount = min(mass, left[path[0]], left[path[-1]], *(flows[arc] for arc in back))
        for arc in zip(path[::2], path[1::2], strict=True):
            flows[arc] += amount
        for arc in back:
            flows[arc] -= amount
        left[path[0]] -= amount
        left[path[-1]] -= amount
        mass -= amount
    return sum(arcs[arc] * flow for arc, flow in flows.items())


def spread(rng, size, decades):
    return rng.uniform(0.5, 1, size) * 10.0 ** rng.uniform(-decades / 2, decades / 2, size)


def regions(rng, largest, decades, fill):
    """Costs with the fill between regions, and the exact loads of a plan that stays within them."""
    shape = rng.integers(1, largest + 1, 2)
    count = rng.integers(1, min(*shape, 4) + 1)
    of_rows, of_cols = (rng.permutation(size) % count for size in shape)
    is_near = of_rows[:, None] == of_cols
    pairs = [(row, rng.choice(np.flatnonzero(near))) for row, near in enumerate(is_near)]
    pairs += [(rng.choice(np.flatnonzero(near)), col) for col, near in enumerate(is_near.T)]
    supply, demand = ([Fraction(0)] * size for size in shape)
    is_allowed = is_near & (rng.random(shape) < rng.choice([0.1, 0.5, 1]))
    for (row, col), amount in zip(pairs, fractions(spread(rng, len(pairs), decades)), strict=True):
        supply[row] += amount
        demand[col] += amount
        is_allowed[row, col] = True
    costs = rng.uniform(1, 9, shape) if rng.random() < 0.5 else rng.integers(1, 4, shape)
    return np.where(is_allowed, costs, fill), supply, demand


def rounded(masses, dtype):
    return np.array([float(mass) for mass in masses], dtype)


def check_loads(plan, supply, demand, dtype, mass=None):
    """Each load is right to its own rounding. Returns the exact loads."""
    share, sides = 8 * Fraction(eps_of(dtype)), []
    for ends, masses in (plan.rows, supply), (plan.cols, demand):
        loads = [0] * len(masses)
        for end, amount in zip(ends.tolist(), fractions(plan.amounts), strict=True):
            loads[end] += amount
        for load, most in zip(loads, masses, strict=True):
            assert (most * (1 - share) if mass is None else 0) <= load <= most * (1 + share)
        sides.append(loads)
    assert mass is None or abs(sum(sides[0]) - Fraction(mass)) <= share * Fraction(mass)
    return sides


def as_form(costs, is_sparse):
    is_allowed = np.isfinite(costs)
    return (
        sp.csr_array((costs[is_allowed], is_allowed.nonzero()), costs.shape) if is_sparse else costs
    )


def solved(matrix, supply, demand, dtype, mass=None):
    masses = rounded(supply, dtype), rounded(demand, dtype)
    try:
        plan = fm.transport(matrix, *masses, mass=mass)
    except ValueError:
        # Rounding may leave whole numbers, whose totals must agree exactly.
        if all((side % 1 == 0).all() and side.max() <= 2 / eps_of(dtype) for side in masses):
            return None
        raise
    fm.verify(matrix, plan)
    check_loads(plan, supply, demand, dtype, mass)
    return plan


@settings(max_examples=3 * settings().max_examples)
@given(seeds, dtypes, decades, fills, st.booleans(), st.sampled_from([None, None, 1, 0.6, 1e-9]))
def test_small_plans_equal_exact_ones(seed, dtype, decades, fill, is_sparse, share):
    costs, supply, demand = regions(np.random.default_rng(seed), 6, decades, fill)
    mass = share and float(sum(supply) * Fraction(share))
    if plan := solved(as_form(costs, is_sparse), supply, demand, dtype, mass):
        best = least_cost(costs, supply, demand, sum(supply) * Fraction(share or 1))
        assert plan.weight == pytest.approx(float(best), rel=100 * eps_of(dtype), abs=0)
        assert (costs[plan.rows, plan.cols] < fill).all()


@given(seeds, dtypes, decades, fills, st.booleans(), st.sampled_from([None, None, 1, 0.6]))
def test_larger_plans_cross_no_fill(seed, dtype, decades, fill, is_sparse, share):
    rng = np.random.default_rng(seed)
    costs, supply, demand = regions(rng, rng.choice([40, 300]), decades, fill)
    mass = share and float(sum(supply) * Fraction(share))
    if plan := solved(as_form(costs, is_sparse), supply, demand, dtype, mass):
        assert (costs[plan.rows, plan.cols] < fill).all()


@given(seeds, dtypes, decades, st.booleans())
def test_a_tiny_mass_goes_its_own_cheapest_way(seed, dtype, decades, is_sparse):
    """Each row's costs are as large as its mass is small, so that every row counts."""
    rng = np.random.default_rng(seed)
    costs, supply, demand = regions(rng, 5, decades, inf)
    costs *= float(max(supply)) / rounded(supply, float)[:, None]
    if plan := solved(as_form(costs, is_sparse), supply, demand, dtype):
        loads = check_loads(plan, supply, demand, dtype)
        best = least_cost(costs, *loads, sum(loads[0]))
        assert plan.weight == pytest.approx(float(best), rel=1e-9)


@given(seeds, dtypes, decades, st.booleans())
def test_a_tiny_mass_with_no_way_out_is_blamed(seed, dtype, decades, is_sparse):
    rng = np.random.default_rng(seed)
    costs, supply, demand = regions(rng, 8, decades, inf)
    tiny = min(*supply, *demand) / 1000
    costs = np.pad(costs, (0, 1), constant_values=inf)
    costs[-1, -1] = costs[0, -1] = 1
    demand[0] += tiny / 100
    masses = rounded([*supply, tiny * 101 / 100], dtype), rounded([*demand, tiny], dtype)
    with pytest.raises(fm.InfeasibleError) as caught:
        fm.transport(as_form(costs, is_sparse), *masses)
    assert caught.value.needed > caught.value.possible


@pytest.mark.parametrize("share", [None, 0.5])
@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_distances_give_what_their_matrix_gives(dtype, dimensions, share, seed=0, decades=60):
    rng = np.random.default_rng(seed)
    clouds = [rng.random((size, dimensions)) for size in (1100, 1150)]
    sides = [spread(rng, len(cloud), decades) for cloud in clouds]
    supply, demand = (fractions(side / side.sum() * 1e25) for side in sides)
    mass = share and share * 1e25
    plan = solved(fm.Distances(*clouds, "sqeuclidean"), supply, demand, dtype, mass)
    dense = solved(cdist(*clouds, "sqeuclidean"), supply, demand, dtype, mass)
    assert plan.weight == pytest.approx(dense.weight, abs=1e27 * eps_of(dtype))


def two_regions(fill):
    return np.array([[1, fill], [1, fill], [fill, 1.0]])


def test_no_speck_of_rounding_crosses_a_fill():
    supply, demand = np.array([0.1, 0.2, 0.7]), np.array([0.3, 0.7])
    fm.verify(two_regions(1e18), plan := fm.transport(two_regions(1e18), supply, demand))
    assert plan.weight == pytest.approx(1)
    assert compat.emd2(supply, demand, two_regions(1e18)) == pytest.approx(1)


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_narrow_masses_have_a_plan_beside_forbidden_pairs(dtype):
    supply, demand = np.array([0.1, 0.2, 0.7], dtype), np.array([0.3, 0.7], dtype)
    close = pytest.approx(1, rel=eps_of(dtype))
    assert fm.transport(two_regions(inf), supply, demand).weight == close
    assert compat.emd2(supply, demand, two_regions(inf), check_marginals=False) == close


@pytest.mark.parametrize("excess", [1e-13, 1e-6])
def test_more_than_rounding_is_mass(excess):
    supply, demand = [0.1, 0.2 + excess, 0.7 - excess], [0.3, 0.7]
    weight = fm.transport(two_regions(1e18), supply, demand).weight
    assert weight == pytest.approx(excess * 1e18, rel=0.01)
    with pytest.raises(fm.InfeasibleError):
        fm.transport(two_regions(inf), supply, demand)


@pytest.mark.parametrize("plenty", [1e12, 1e18, 10**18, 1e308, inf])
def test_mass_moves_beside_an_ample_supply(plenty):
    costs, ample = np.array([[5, 1], [1, 7]]), [plenty, plenty]
    fm.verify(costs, plan := fm.transport(costs, ample, [0.3, 0.4], mass=0.7))
    assert plan.col_loads.tolist() == pytest.approx([0.3, 0.4], rel=1e-15)
    assert fm.transport(costs, [3, 4], ample, mass=7).row_loads.tolist() == [3, 4]
    assert fm.transport(costs, ample, ample, mass=0.7).weight == 0.7
    assert fm.transport(costs, ample, ample, mass=0).weight == 0


def test_a_tiny_mass_moves_and_is_paid_for():
    plan = fm.transport([[0, 0], [1e20, 3e20]], [1, 1e-20], [0.5, 0.5])
    assert plan.row_loads[1] == pytest.approx(1e-20, rel=1e-15, abs=0)
    assert plan.weight == pytest.approx(1)


def test_the_tails_of_a_histogram_are_kept():
    x = np.arange(100.0)
    a, b = (np.exp(-(((x - mean) / width) ** 2) / 2) for mean, width in [(20, 5), (60, 10)])
    a, b = a / a.sum(), b / b.sum()
    plan = compat.emd(a, b, (x[:, None] - x) ** 2)
    np.testing.assert_allclose(plan.sum(1), a, rtol=2e-15)
    np.testing.assert_allclose(plan.sum(0), b, rtol=2e-15)


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
@pytest.mark.parametrize("size", [60, 150])
@pytest.mark.parametrize("seed", range(4))
def test_tails_at_the_same_end_keep_their_order_in_one_solve(seed, size, dtype):
    """On a line, the only cheapest plan is the one in which no two pairs cross."""
    rng, x = np.random.default_rng(seed), np.linspace(0, 60, size)
    a, b = (np.exp(-(((x - rng.uniform(42, 48)) / rng.uniform(3, 5)) ** 2)) for _ in "ab")
    a[3] = b[5] = 0
    a, b, places = a / a.sum(), b / b.sum(), np.arange(size, dtype=dtype)
    costs = (places[:, None] - places) ** 2 + size**2
    fm.verify(costs, plan := small_transport(costs, a, b))
    check_loads(plan, fractions(a), fractions(b), np.float64)
    assert (np.diff(plan.rows) >= 0).all()
    assert (np.diff(plan.cols) >= 0).all()


@given(seeds, dtypes, fills, st.sampled_from([0, 1e-30]), st.sampled_from([np.nan, -inf]))
def test_many_vertices_with_little_or_no_mass(seed, dtype, fill, little, invalid):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((100, 120)) < 0.2, fill, rng.normal(size=(100, 120)))
    sides = [rng.random(n) * np.where(rng.random(n) < 0.5, little, 1) for n in costs.shape]
    supply, demand = ((side / side.sum()).astype(dtype) for side in sides)
    plan = solved(costs, fractions(supply), fractions(demand), dtype)
    general = fm.transport(as_form(costs, True), supply, demand)
    assert plan.weight == pytest.approx(general.weight, abs=100 * eps_of(dtype))
    costs[rng.integers(100), rng.integers(120)] = invalid
    with pytest.raises(ValueError):
        fm.transport(costs, supply, demand)


@pytest.mark.parametrize("dtype", [np.int32, np.float32, np.float64])
def test_whole_masses_are_exact_in_any_dtype(dtype):
    costs, supply = np.array([[1, 1e9], [1e9, 1]]), np.array([1e7, 1e7 + 1], dtype)
    assert fm.transport(costs, supply, supply[::-1]).amounts.tolist() == [1e7, 1, 1e7]
    with pytest.raises(ValueError, match="make them equal"):
        fm.transport(costs, supply, np.array([1e7, 1e7], dtype))
    with pytest.raises(ValueError, match="mass is 20000002"):
        fm.transport(costs, supply, supply, mass=20_000_002)


def test_a_fill_that_carries_nothing_does_not_swallow_the_proof():
    costs = np.full((5, 6), 1e18)
    costs[[0, 1, 1, 2, 3, 3, 4], [3, 1, 4, 2, 3, 5, 0]] = 3, 2, 2, 3, 1, 1, 1
    fm.verify(costs, fm.transport(costs, [3, 9, 4, 9, 6], [6, 5, 4, 6, 4, 6]))


def test_float32_masses_lose_no_digits_of_an_ordinary_cost():
    rng = np.random.default_rng(0)
    clouds = rng.random((4000, 1)), rng.random((3500, 1))
    costs = fm.Distances(*clouds, "sqeuclidean")
    wide = [rng.dirichlet(np.full(len(cloud), 9)) for cloud in clouds]
    narrow = fm.transport(costs, *map(np.float32, wide))
    assert narrow.weight == pytest.approx(fm.transport(costs, *wide).weight, rel=5e-7)


def test_tiny_masses_beside_covers_that_outgrow_floats():
    rng = np.random.default_rng(0)
    for _ in range(60):
        costs = rng.choice([-1, 0, 1], (12, 9)) * np.finfo(float).max + rng.random((12, 9))
        costs[rng.random(costs.shape) < 0.7] = np.finfo(float).max
        sides = [spread(rng, size, 60) for size in costs.shape]
        solved(costs, *(fractions(side / side.sum() / 2) for side in sides), np.float64)


def test_a_wrong_small_load_is_rejected():
    costs = np.array([[0, 0], [1, 3]])
    plan = pickle.loads(pickle.dumps(fm.transport(costs, [1, 1e-20], [0.5, 0.5])))
    fm.verify(costs, plan)
    for factor in 1 - 1e-13, 1 + 1e-13:
        amounts = plan.amounts * np.where(plan.rows == 1, factor, 1)
        with pytest.raises(fm.CertificateError, match="load of row 1"):
            fm.verify(costs, replace(plan, amounts=amounts, weight=plan.weight * factor))
