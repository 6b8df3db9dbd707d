"""Problems large enough to reach the candidate lists, the auction and the coarse start."""

import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from fastmwbm import max_weight_matching, min_cost_matching, verify
from fastmwbm._core.progress import silent
from fastmwbm._engines.primal_dual import strategy
from fastmwbm._engines.primal_dual.label_correcting import corrected_prices
from fastmwbm._engines.primal_dual.state import PrimalDual
from tests.engines.invariants import check_primal_dual
from tests.oracle import plan_of, solve, solve_generally
from tests.shared import DATA, needs_data, optima

pytestmark = pytest.mark.usefixtures("both_dense_engines")

MAX = sys.float_info.max


def clouds(rng, n, m, shift):
    return np.rint(1e5 * cdist(rng.normal(size=(n, 2)), rng.normal(size=(m, 2)) + shift))


def streets(rng, n, m):
    return cdist(
        rng.integers(10**5, size=(n, 2)), rng.integers(10**5, size=(m, 2)) + 40_000, "cityblock"
    )


# Integers small enough that SciPy, in float64, is an exact oracle.
FAMILIES = {
    "ties": lambda rng, n, m: rng.integers(-1, 3, (n, m)),
    "constant": lambda rng, n, m: np.full((n, m), 7),
    "uniform": lambda rng, n, m: rng.integers(-(10**6), 10**6, (n, m)),
    "offsets": lambda rng, n, m: (
        rng.integers(0, 9, (n, m)) + rng.integers(0, 10**6, (n, 1)) + rng.integers(0, 10**6, m)
    ),
    "offsets alone": lambda rng, n, m: rng.integers(0, 10**6, (n, 1)) + rng.integers(0, 10**6, m),
    "products": lambda rng, n, m: np.outer(rng.permutation(n), np.arange(m)),
    "band": lambda rng, n, m: abs(np.subtract.outer(np.arange(n), np.arange(m) + 20)),
    "points": lambda rng, n, m: clouds(rng, n, m, 0),
    "shifted": lambda rng, n, m: clouds(rng, n, m, 1),
    "streets": streets,
    "heavy tails": lambda rng, n, m: np.minimum(rng.pareto(0.5, (n, m)), 1e9),
}
# Each keeps the optimal pairs of a full matching as they are.
DISGUISES = {
    "integers": lambda x: x,
    "float64": lambda x: x / 1024,
    "tenths": lambda x: x / 10,
    "subnormal": lambda x: x * 5e-324,
    "vast": lambda x: x * 2.0**990,
    "int64 top": lambda x: x + (2**63 - 1 - int(x.max())),
    "int64 wide": lambda x: x * ((2**63 - 1) // max(1, int(abs(x).max()))),
}
SHAPES = [(40, 40), (90, 70), (340, 340), (330, 345), (400, 290), (20, 6000), (6000, 20)]
seeds = st.integers(0, 2**32)


def scipy_optimum(matrix, maximize):
    return matrix[linear_sum_assignment(matrix, maximize)].sum()


@given(
    st.sampled_from(sorted(FAMILIES)),
    st.sampled_from(sorted(DISGUISES)),
    st.sampled_from(SHAPES),
    st.booleans(),
    st.sampled_from("CF"),
    st.sampled_from([solve, solve_generally]),
    seeds,
)
def test_dense_full_matchings(family, disguise, shape, maximize, order, solve, seed):
    plain = FAMILIES[family](np.random.default_rng(seed), *shape).astype(np.int64)
    matrix = np.asarray(DISGUISES[disguise](plain), order=order)
    matching = solve(matrix, maximize, "full")
    verify(matrix, matching)
    assert plain[matching.rows, matching.cols].sum() == scipy_optimum(plain, maximize)


@settings(max_examples=2 * settings().max_examples)
@given(
    st.sampled_from(sorted(FAMILIES)),
    st.sampled_from(SHAPES),
    st.sampled_from([0.004, 0.02, 0.3, 1]),
    st.sampled_from(["any", "max"]),
    st.sampled_from(["sparse", "sparse floats", "dense"]),
    st.sampled_from([None, 0.05, 0.6]),
    st.booleans(),
    st.sampled_from([solve, solve_generally]),
    seeds,
)
def test_forbidden_pairs_and_limits(
    family, shape, density, cardinality, form, share, warm, solve, seed
):
    rng = np.random.default_rng(seed)
    costs = FAMILIES[family](rng, *shape).astype(np.int64) - 50
    allowed = rng.random(shape) < density
    limit = None if share is None else int(np.quantile(costs, share))
    matrix = sp.csr_array((costs[allowed], np.nonzero(allowed)), shape=shape)
    if form != "sparse":
        matrix = np.where(allowed, costs, np.inf) if form == "dense" else matrix.astype(float)
    start = min_cost_matching(rng.random(shape) * 1e3) if warm else None
    matching = solve(matrix, False, cardinality, limit, warm_start=start)
    verify(matrix, matching)

    bonus = 2**42 if cardinality == "max" else limit or 0
    allowed &= limit is None or costs <= limit
    gains = np.where(allowed, np.maximum(bonus - costs, 0), 0)
    assert len(matching.rows) * bonus - int(matching.weight) == scipy_optimum(gains, True)


@pytest.mark.parametrize("fill", [1e18, MAX, sys.maxsize])
@pytest.mark.parametrize("where", ["scattered", "row", "column", "both", "crowded"])
@pytest.mark.parametrize("size", [5, 80, 620])
def test_other_entries_keep_their_precision_beside_a_fill_value(fill, where, size):
    rng = np.random.default_rng(size)
    plain = rng.integers(0, 10**6, (size, size))
    filled = np.zeros(plain.shape, bool)
    if where == "scattered":
        filled = (rng.random(plain.shape) < 0.7) & ~np.eye(size, dtype=bool)
    filled[1] |= where in ("row", "both")
    filled[:, 2] |= where in ("column", "both")
    filled[:3, 1:] |= where == "crowded"
    costs = np.where(filled, fill, plain if isinstance(fill, int) else plain / 2**30)
    matching = min_cost_matching(costs)
    verify(costs, matching)
    moderate = np.where(filled, 10**10, plain)
    assert moderate[matching.rows, matching.cols].sum() == scipy_optimum(moderate, False)


@pytest.mark.parametrize("limit", [1e12, 1e30, MAX])
@pytest.mark.parametrize("size", [6, 620])
def test_a_huge_limit_costs_no_precision(limit, size):
    rng = np.random.default_rng(size)
    costs = np.where(rng.random((size, size)) < 1.5 / size, rng.random((size, size)) / 1e6, np.inf)
    matching = min_cost_matching(costs, cost_limit=limit)
    verify(costs, matching)
    rows, cols = linear_sum_assignment(np.minimum(costs, 1e-2))
    best = costs[rows, cols][np.isfinite(costs[rows, cols])]
    assert len(matching.rows) == len(best)
    assert matching.weight == pytest.approx(best.sum(), rel=1e-12, abs=0)


def test_clusters_far_tighter_than_their_spacing_keep_their_precision():
    rng = np.random.default_rng(0)
    centres = np.repeat(rng.random((110, 2)), 6, axis=0)
    costs = cdist(*(centres + 1e-9 * rng.random(centres.shape) for _ in range(2)))
    matching = min_cost_matching(costs)
    verify(costs, matching)
    assert matching.weight == pytest.approx(scipy_optimum(costs, False), rel=1e-12, abs=0)


@pytest.mark.parametrize("cardinality", ["any", "max"])
@pytest.mark.parametrize("top", [3, 1000, 10**18])
def test_large_sparse_graphs_are_proved(top, cardinality):
    rng = np.random.default_rng(top % 1000)
    n = 20_000
    graph = sp.csr_array((np.ones(6 * n), rng.integers(0, n, (2, 6 * n))), shape=(n, n))
    graph.data = rng.integers(1, top + 1, graph.nnz)
    matching = max_weight_matching(graph, cardinality=cardinality, method="shortest-path")
    verify(graph, matching)
    assert matching.weight == sum(graph[matching.rows, matching.cols].tolist())


@needs_data
@pytest.mark.parametrize(("file", "problem", "optimum"), optima(("max weight", "min cost")))
def test_published_optima(file, problem, optimum):
    if file.startswith("edges"):
        pytest.skip("the tests of the readers cover edge lists")
    matrix = scipy.io.mmread(DATA / file)
    if "entries" in problem:
        matrix = sp.csr_array(abs(matrix), dtype=float)
        matrix.eliminate_zeros()
    if "log_weights" in problem:
        matrix.data = np.log(matrix.data / matrix.data.min()) + 1
    matching = (min_cost_matching if "cost" in problem else max_weight_matching)(matrix)
    verify(matrix, matching)
    assert matching.weight == pytest.approx(float(optimum), rel=1e-11)


@given(
    st.sampled_from([1e5, 1e18, MAX, 10**7, sys.maxsize]),
    st.sampled_from([(70, 70), (300, 300), (280, 330), (330, 280)]),
    st.sampled_from([0.5, 2, 4]),
    st.sampled_from(["dense", "holes", "sparse", "limit"]),
    seeds,
)
def test_a_fill_value_that_cannot_be_avoided_is_used_least(fill, shape, degree, form, seed):
    rng = np.random.default_rng(seed)
    plain = rng.integers(0, 100, shape)
    filled = rng.random(shape) > degree / shape[0]
    costs = np.where(filled, fill, plain if isinstance(fill, int) else plain / 128)
    allowed = (
        np.full(shape, form != "holes") | (rng.random(shape) < 0.5) | np.eye(*shape, dtype=bool)
    )
    allowed &= (form != "sparse") | ~filled | np.eye(*shape, dtype=bool)
    if not allowed.all():
        costs = np.ma.array(costs, mask=~allowed)
    if form == "sparse":
        costs = sp.csr_array((costs.data[allowed], np.nonzero(allowed)), shape=shape)
    matching = solve_generally(costs, False, *(("any", fill) if form == "limit" else ["full"]))
    verify(costs, matching)
    moderate = np.where(allowed, np.where(filled, 10**6, plain), np.inf)
    unmatched = min(shape) - len(matching.rows)
    total = moderate[matching.rows, matching.cols].sum() + 10**6 * unmatched
    assert total == scipy_optimum(moderate, False)


@given(
    st.sampled_from(sorted(FAMILIES)),
    st.sampled_from([(90, 70), (200, 200), (150, 260)]),
    st.sampled_from(["any", "max"]),
    st.sampled_from([np.asarray, np.asfortranarray, sp.csr_array]),
    seeds,
)
def test_the_invariants_hold_between_phases(family, shape, cardinality, form, seed):
    matrix = FAMILIES[family](np.random.default_rng(seed), *shape) / 8
    checks = []

    def checked(phase, exact):
        def run(state, *arguments):
            outcome = phase(state, *arguments)
            checks.append(check_primal_dual(state, 1e-13 * (1 + abs(matrix).max()), exact))
            return outcome

        return run

    with pytest.MonkeyPatch.context() as patch:
        for name, exact in ("_tighten", True), ("_augment", True), ("_phase", False):
            patch.setattr(strategy, name, checked(getattr(strategy, name), exact))
        solve_generally(form(matrix), True, cardinality)
    assert checks or not matrix.any()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda state: np.add.at(state.rows.cover, 0, 1), "not tight"),
        (lambda state: np.add.at(state.cols.cover, 0, -1), "not covered"),
        (lambda state: state.view(0)[1].bound.fill(-9), "bound is too low"),
        (lambda state: state.cols.mate.fill(-1), "mates disagree"),
    ],
)
def test_the_check_of_the_invariants_can_fail(spoil, message):
    free = np.full(80, -np.inf)
    state = PrimalDual(np.random.default_rng(0).random((80, 80)), 1.0, (free, free), silent)
    list(strategy.optimize(state, False, np.inf))
    check_primal_dual(state, 1e-12)
    spoil(state)
    with pytest.raises(AssertionError, match=message):
        check_primal_dual(state, 1e-12)


def test_corrected_prices_make_scattered_pairs_tight_again():
    rng = np.random.default_rng(0)
    costs = streets(rng, 200, 200)
    best, lower = min_cost_matching(costs), np.full(200, -np.inf)
    state = PrimalDual(costs, -1, (lower, lower), silent)
    state.resume(best.col_cover + rng.integers(64, size=200) / 256, best.row_mates)

    def tight(prices):
        charged = costs + prices
        return np.count_nonzero(charged[best.rows, best.cols] == charged.min(axis=1))

    assert tight(state.cols.cover) < 100 and tight(corrected_prices(state)) == 200


def test_a_heavy_tail_is_not_taken_for_a_big_m():
    rng = np.random.default_rng(0)
    weights = sp.csr_array((1 + rng.random(200_000), rng.integers(20_000, size=(2, 200_000))))
    weights.data[rng.choice(weights.nnz, 12)] = np.geomspace(1e3, 1e7, 12)
    matching, plan = plan_of(max_weight_matching, weights)
    verify(weights, matching)
    assert "primal_dual" in plan and "compressed" not in plan


@pytest.mark.parametrize("size", [60, 400])
def test_inflated_prices_are_cut_down_without_starting_over(size):
    costs = clouds(np.random.default_rng(size), size, size, 1) / 7
    costs[0, 1:] = costs[1:, 0] = np.inf
    warm = min_cost_matching(costs)
    warm.col_cover[0] += 1e13
    matching, plan = plan_of(solve_generally, costs, False, "full", warm_start=warm)
    verify(costs, matching)
    assert matching.weight == pytest.approx(scipy_optimum(costs, False), rel=1e-12)
    assert plan.count("primal_dual") == 2 and "deflated" in plan


def test_rows_of_unlike_scale_need_no_auction():
    rng = np.random.default_rng(0)
    costs = rng.random((1200, 1200)) * 10 ** rng.uniform(-5, 5, (1200, 1))
    found, plan = plan_of(min_cost_matching, costs)
    verify(costs, found)
    assert "primal_dual" in plan
    assert "guessed" not in plan
