"""`transport` and the stand-ins for POT, against linear programming and POT itself."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fastmwbm as fm
from fastmwbm import compat
from tests.oracle import plan_of

from .problems import EXTREMES, FAMILIES

seeds = st.integers(0, 2**32)
MASSES = {
    "even": lambda rng, n: np.ones(n),
    "uniform": lambda rng, n: rng.random(n),
    "few values": lambda rng, n: rng.integers(1, 4, n),
    "zeros": lambda rng, n: np.append(rng.random(n - 1) * (rng.random(n - 1) < 0.5), 1),
    "20 orders": lambda rng, n: 10.0 ** rng.uniform(-20, 0, n),
    "300 orders": lambda rng, n: 10.0 ** rng.uniform(-300, 0, n),
}


@pytest.fixture(scope="module")
def ot():
    return pytest.importorskip("ot")


def drawn(seed, largest=40):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, largest + 1, 2)
    costs = rng.choice(list(FAMILIES.values()))(rng, tuple(shape))
    sides = [rng.choice(list(MASSES.values()))(rng, size) for size in shape]
    return costs, *(masses / masses.sum() for masses in sides)


def least_cost(costs, supply, demand, mass):
    """None if there is no plan. It is right to about 1e-7 of the costs."""
    rows, cols = np.isfinite(costs).nonzero()
    ends, every = np.append(rows, len(supply) + cols), np.tile(np.arange(len(rows)), 2)
    loads = sp.coo_array((np.ones(len(ends)), (ends, every)), (sum(costs.shape), len(rows)))
    limits = np.append(supply, demand)
    return linprog(costs[rows, cols], loads, limits, np.ones((1, len(rows))), mass).fun


def check_loads(plan, supply, demand):
    assert np.abs(plan.row_loads - supply).max() <= 2.0**-50
    assert np.abs(plan.col_loads - demand).max() <= 2.0**-50


@settings(max_examples=3 * settings().max_examples)
@given(seeds, st.sampled_from([3, 40, 300]), st.sampled_from([False, None]))
def test_whole_totals_equal_pots(ot, seed, largest, progress):
    costs, supply, demand = drawn(seed, largest)
    plan = fm.transport(costs, supply, demand, progress=progress)
    fm.verify(costs, plan)
    check_loads(plan, supply, demand)
    # POT takes costs below zero for a sign that there is no plan.
    shifted = costs.astype(float) - float(costs.min())
    expected = ot.emd2(supply, demand, shifted, numItermax=10**8) + float(costs.min())
    assert plan.weight == pytest.approx(expected, abs=1e-12 * float(np.abs(costs).max()))


@given(seeds, st.floats(0.01, 0.99), st.sampled_from([1, 3]))
def test_partial_totals_equal_pots(ot, seed, mass, excess):
    costs, supply, demand = drawn(seed)
    costs = np.abs(costs).astype(float)
    plan = fm.transport(costs, supply, excess * demand, mass=mass)
    fm.verify(costs, plan)
    expected = ot.partial.partial_wasserstein2(supply, excess * demand, costs + 1, m=mass) - mass
    assert plan.weight == pytest.approx(expected, abs=1e-11 * (1 + costs.max()))


@settings(max_examples=2 * settings().max_examples)
@given(seeds, st.sampled_from([None, 0, 7, 30]), st.sampled_from([1, 0.6, 0.2]), st.booleans())
def test_forbidden_pairs_against_linear_programming(seed, mass, density, is_sparse):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 12, 2)
    supply, demand = (rng.multinomial(40, np.full(size, 1 / size)) for size in shape)
    allowed = rng.random(shape) < density
    allowed[0, 0] = True
    costs = np.where(allowed, rng.integers(-5, 20, shape), np.inf)
    matrix = sp.csr_array((costs[allowed], allowed.nonzero()), costs.shape) if is_sparse else costs
    expected = least_cost(costs, supply, demand, 40 if mass is None else mass)
    for unit in 1, 0.1:
        masses = {"supply": supply * unit, "demand": demand * unit, "mass": mass and mass * unit}
        if expected is None:
            with pytest.raises(fm.InfeasibleError, match="leave no plan") as caught:
                fm.transport(matrix, **masses)
            assert caught.value.needed > caught.value.possible
            continue
        plan = fm.transport(matrix, **masses)
        fm.verify(matrix, plan)
        assert plan.amounts.dtype == type(unit)
        assert plan.weight == pytest.approx(expected * unit, abs=1e-9)


@settings(max_examples=2 * settings().max_examples)
@given(seeds, st.sampled_from(sorted(EXTREMES)), st.sampled_from([None, 0.5]))
def test_extreme_costs_are_proved(seed, name, mass):
    costs, supply, demand = drawn(seed, 20)
    rng = np.random.default_rng(seed)
    costs = EXTREMES[name](rng, rng.integers(0, 100, costs.shape))
    fm.verify(costs, fm.transport(costs, supply, demand, mass=mass))


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 1e200])
def test_masses_of_any_scale(scale):
    costs, supply, demand = drawn(5)
    plan = fm.transport(costs, supply * scale, demand * scale)
    fm.verify(costs, plan)
    assert plan.weight / scale == pytest.approx(fm.transport(costs, supply, demand).weight)


def test_even_shares_leave_no_specks():
    plan = fm.transport(np.random.default_rng(0).random((30, 21)))
    assert np.allclose(plan.amounts * 210, np.rint(plan.amounts * 210).clip(1))


def test_totals_in_float32_are_evened_out_on_the_demands_side():
    rng = np.random.default_rng(0)
    supply, demand = (np.float32(rng.dirichlet(np.ones(size))) for size in (50, 70))
    before = demand.copy()
    plan = fm.transport(rng.random((50, 70)), supply, demand)
    assert np.abs(plan.row_loads - supply).max() <= 2.0**-50
    assert np.allclose(plan.col_loads, demand, rtol=1e-6, atol=0)
    assert np.array_equal(demand, before)


def test_a_small_problem_needs_no_model():
    costs, masses = np.random.default_rng(0).random((30, 30)), np.full(30, 1 / 30)
    assert plan_of(fm.assign, costs, maximize=False, row_min=2, col_max=3)[1] == []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastmwbm._solve.masses.solve_transport", None)
        fm.verify(costs, fm.transport(costs, masses, masses))


def test_series_go_by_label():
    pd = pytest.importorskip("pandas")
    costs = pd.DataFrame([[1, 4], [3, 2]], ["a", "b"], ["x", "y"])
    plan = fm.transport(costs, pd.Series({"b": 1, "a": 3}), pd.Series({"y": 4, "x": 0}))
    assert plan.weight == 14


@pytest.mark.parametrize(
    "masses, error, message",
    [
        ({"supply": [-0.5, 1.5]}, ValueError, "supply .* not negative, but is -0.5 for row 0"),
        ({"demand": [1, np.nan]}, ValueError, "demand .* is nan for column 1"),
        ({"demand": [1, np.inf]}, ValueError, "demand must be finite"),
        ({"supply": [0.0, 0.0]}, ValueError, "supply is all zero"),
        ({"supply": [1.0]}, ValueError, "one mass for each of the 2 rows"),
        ({"supply": [1.0, 2.0]}, ValueError, "up to 3.0 and demand to 1.0: .* mass=1.0"),
        ({"supply": ["a", "b"]}, TypeError, "supply must hold real numbers"),
        ({"supply": [1e308] * 2, "demand": [1e308] * 2}, OverflowError, "scale the masses down"),
        ({"supply": [2**62] * 2, "demand": [2**62] * 2}, OverflowError, "pass floats"),
        ({"mass": 1.5}, ValueError, "mass is 1.5, but supply adds up to 1.0"),
        ({"mass": -1}, ValueError, "mass must be finite and not negative"),
        ({"mass": "all"}, TypeError, "mass must be a real number"),
    ],
)
def test_bad_masses_are_named(masses, error, message):
    given = {"supply": [0.5, 0.5], "demand": [0.5, 0.5]} | masses
    given = {name: np.array(x) if isinstance(x, list) else x for name, x in given.items()}
    with pytest.raises(error, match=message):
        fm.transport(np.ones((2, 2)), **given)


@pytest.mark.parametrize("entry", [np.nan, -np.inf])
def test_invalid_costs_are_named(entry):
    with pytest.raises(ValueError, match="at row 1, column 0"):
        fm.transport(np.array([[1, 2], [entry, 3]]), np.array([1.0, 0]), np.array([0.5, 0.5]))


@pytest.mark.parametrize("mass", [None, 0.6])
def test_a_spoiled_plan_is_rejected(mass):
    costs = np.random.default_rng(0).random((6, 5))
    plan = pickle.loads(pickle.dumps(fm.transport(costs, mass=mass)))
    fm.verify(costs, plan)
    dearest = fm.transport(-costs, mass=mass)
    weight = costs[dearest.rows, dearest.cols] @ dearest.amounts
    for spoiled, message in [
        (replace(plan, amounts=plan.amounts * (1 - 1e-12)), "load|moved"),
        (replace(plan, weight=plan.weight + 1e-9), "weight"),
        (replace(plan, offset=plan.offset + 1e-9), "tight|better"),
        (replace(dearest, weight=weight), "tight|better"),
    ]:
        with pytest.raises(fm.CertificateError, match=message):
            fm.verify(costs, spoiled)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("is_empty", [False, True])
def test_emd_gives_what_pot_gives(ot, dtype, is_empty):
    rng = np.random.default_rng(0)
    costs = rng.random((7, 5)).astype(dtype)
    a, b = (rng.dirichlet(np.ones(size)).astype(dtype) for size in costs.shape)
    a = a[:0] if is_empty else a
    (plan, log), (theirs, their_log) = (emd(a, b, costs, log=True) for emd in (compat.emd, ot.emd))
    assert plan.dtype == theirs.dtype and np.allclose(plan, theirs, atol=1e-6)
    assert log.keys() == their_log.keys()
    for key in "cost", "u", "v", "result_code":
        assert np.allclose(log[key], their_log[key], atol=1e-5)
    assert log["warning"] is their_log["warning"] is None


def test_emd2_gives_what_pot_gives(ot):
    rng = np.random.default_rng(0)
    costs, a, targets = rng.random((7, 5)), np.full(7, 1 / 7), rng.dirichlet(np.ones(5), 3).T
    assert np.allclose(compat.emd2(a, targets, costs), ot.emd2(a, targets, costs))
    for options in {"log": True}, {"return_matrix": True}:
        ours, theirs = (
            f(a, targets[:, 0].copy(), costs, **options) for f in (compat.emd2, ot.emd2)
        )
        assert ours[0] == pytest.approx(theirs[0]) and ours[1].keys() == theirs[1].keys()


def test_the_stand_ins_never_stop_early_and_refuse_as_pot_does():
    costs = np.random.default_rng(0).random((60, 60))
    assert compat.emd2([], [], costs, numItermax=1) == fm.transport(costs).weight
    assert sp.issparse(compat.emd([], [], sp.coo_array(costs)))
    with pytest.raises(AssertionError, match="same sum"):
        compat.emd([1.0], [2.0], [[1.0]])
    with pytest.raises(AssertionError, match="Dimension mismatch"):
        compat.emd([0.5, 0.5], [1.0], [[1.0]])
    assert compat.emd([1.0], [2.0], [[1.0]], check_marginals=False).tolist() == [[1.0]]


A, B = np.array([0.25, 0.75]), np.array([0.5, 0.25, 0.25])
M = np.array([[1.0, 2, 4], [3, 1, 2.5]])
TWICE = sp.coo_array(([*M.flat, 1.0], ([0, 0, 0, 1, 1, 1, 0], [0, 1, 2, 0, 1, 2, 0])))
AS_POT_READS = {
    "a list of integers": ([1, 1], [0.5, 0.5, 1.0], M),
    "lists of integers alone": ([1, 3], [2, 1, 1], M.tolist()),
    "lists beside integer costs": ([1, 3], [2, 1, 1], (2 * M).astype(int)),
    "lists beside float32": (A.tolist(), B.tolist(), np.float32(M)),
    "empty lists beside float32": ([], [], np.float32(M)),
    "empty arrays": (np.float32([]), np.float32([]), M),
    "masked costs": (A, B, np.ma.masked_equal(M, 1)),
    "masked masses": (np.ma.masked_equal(A, 0.25), B, M),
    "an entry stored twice": (A, B, TWICE),
    "a cheaper second arc": (A, B, sp.csr_array(([*M.flat, 0.5], [0, 1, 2] * 2 + [0], [0, 3, 7]))),
    "tiny totals that differ": (A * 1e-7, B * 5e-7, M),
}


@pytest.mark.filterwarnings("ignore:.*integer")
@pytest.mark.parametrize("name", AS_POT_READS)
def test_the_stand_ins_read_their_arguments_as_pot_does(ot, name):
    given = AS_POT_READS[name]
    ours, theirs = (sp.coo_array(emd(*given)).toarray() for emd in (compat.emd, ot.emd))
    assert ours.dtype == theirs.dtype
    np.testing.assert_allclose(ours, theirs, atol=1e-6 * theirs.max())
    assert compat.emd2(*given) == pytest.approx(ot.emd2(*given), rel=1e-6, abs=0)


@pytest.mark.parametrize("excess", [1, 1e-3])
def test_large_totals_are_checked_as_pot_checks_them(ot, excess):
    a, b = np.array([1e6, 3e6]), np.array([2e6, 1e6, 1e6 + excess])
    for emd in compat.emd, compat.emd2, ot.emd, ot.emd2:
        with pytest.raises(AssertionError, match="same sum"):
            emd(a, b, M)
    ours, theirs = (emd(a, b, M, check_marginals=False) for emd in (compat.emd, ot.emd))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)
