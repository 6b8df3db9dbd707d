"""Costs as applications build them: ties, big-Ms, padding and blocks, at every engine's size."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax

from fastmwbm import compat, match_batch, verify
from fastmwbm._core.big_m import big_m_of
from fastmwbm._engines.primal_dual import strategy
from tests.oracle import solve, solve_generally

# A structure is (units, rest): each entry is `units * big-M + rest`, in small integers.
MODERATE = 10**7


def background(rng, n, m):
    near = rng.random((n, m)) < rng.choice([0.5, 2, 6]) / m
    return np.zeros((n, m), int), np.where(near, rng.integers(0, 99, (n, m)), 99)


def gated(rng, n, m):
    rest = background(rng, n, m)[1]
    return (rest == 99) * 1, rest % 99


def penalties(rng, n, m):
    return rng.binomial(3, 1 - (2 / max(m, 3)) ** 0.33, (n, m)), rng.integers(0, 99, (n, m))


def bonuses(rng, n, m):
    units, rest = gated(rng, n, m)
    return units - 1, rest


def padded(rng, n, m):
    real = (np.arange(n)[:, None] < rng.uniform(0.3, 1.2) * n) & (
        np.arange(m) < rng.uniform(0.6, 2) * m
    )
    return ~real * rng.integers(0, 2), real * rng.integers(1, rng.choice([4, 999]), (n, m))


def edits(rng, n, m):
    (units, rest), a, b = np.zeros((2, n, n), int), n // 2, n - n // 2
    rest[:a, :b] = rng.integers(0, 5, (a, b))
    units[:a, b:], units[a:, :b] = 1 - np.eye(a, dtype=int), 1 - np.eye(b, dtype=int)
    rest[:a, b:], rest[a:, :b] = (np.diag(rng.integers(1, 4, k)) for k in (a, b))
    return units, rest


def chained(rng, n, m):
    wait = rng.integers(0, 240, m) - rng.integers(5, 260, (n, 1))
    return (wait < 0) * 1, wait.clip(0)


def repeated(rng, n, m):
    units, rest = rng.choice([gated, padded, chained])(rng, n, m)
    rows, cols = (rng.integers(0, rng.choice([3, k // 8 + 1, k]), k) % k for k in (n, m))
    rows = rows if rng.random() < 0.5 else np.arange(n)
    return units[rows][:, cols], rest[rows][:, cols]


STRUCTURES = [background, gated, penalties, bonuses, padded, edits, chained, repeated]
# (big-M, the unit of the rest, dtype)
SCALES = [
    (10**6, 1, np.int32),
    (10**15, 1, np.int64),
    (1e5, 2.0**-7, np.float32),
    (1e6, 2.0**-7, np.float64),
    (1e9, 2.0**-7, np.float64),
    (1e18, 2.0**-7, np.float64),
    (sys.maxsize, 1, np.int64),
    (sys.float_info.max, 2.0**-7, np.float64),
]


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(
        st.sampled_from([(4, 4), (5, 9), (30, 30), (33, 29), (90, 90), (150, 200), (260, 260)])
    )
    units, rest = draw(st.sampled_from(STRUCTURES))(rng, *shape)
    if draw(st.booleans()):
        order = np.ix_(*map(rng.permutation, units.shape))
        units, rest = units[order], rest[order]
    if draw(st.booleans()):
        units, rest = units.T, rest.T
    big_m, step, dtype = draw(st.sampled_from(SCALES))
    if big_m > 1e15 or dtype == np.float32:  # No digits fit beside it.
        units, rest = units.clip(0, 1), np.where(units > 0, 0, rest)
    costs = (units * big_m + rest * step).astype(dtype, order=draw(st.sampled_from("CF")))
    return costs, units * MODERATE + rest, big_m


def optimum(costs):
    return costs[linear_sum_assignment(costs)].sum()


@settings(max_examples=5 * settings().max_examples)
@given(problems(), st.sampled_from([solve, solve_generally]), st.booleans(), st.booleans())
def test_full_matchings_are_exact_and_proved(problem, solve, maximize, as_sparse):
    costs, moderate, _ = problem
    matrix = -costs if maximize else costs
    if as_sparse:
        matrix = sp.csr_array((matrix.ravel(), np.indices(matrix.shape).reshape(2, -1)))
    before = matrix.copy()
    matching = solve(matrix, maximize, "full")
    verify(matrix, matching)
    assert moderate[matching.rows, matching.cols].sum() == optimum(moderate)
    assert (matrix != before).sum() == 0


@pytest.mark.parametrize(
    "costs",
    [
        [[0.0006728957398465834, 20508.39455261652], [0.011254298682887017, 0.0018121966597325746]],
        [[230.7315179701578, 0.028402036579411743], [0.031152643140895258, 0.026212252127378828]],
    ],
)
def test_a_bid_as_high_as_an_unused_entry_leaves_no_rounding_in_the_proof(costs):
    matrix = sp.csr_array(costs)
    verify(matrix, solve(matrix, False, "full"))


@pytest.mark.filterwarnings("error")
def test_the_least_float_beside_zeros_is_no_big_m():
    assert big_m_of(np.array([0.0, 5e-324])) is None


@pytest.mark.parametrize("seed", [122, 136])
def test_integer_covers_that_round_as_a_big_m_is_lifted_are_refined(seed):
    units, rest = repeated(np.random.default_rng(seed), 260, 260)
    costs, moderate = units * 10**15 + rest, units * MODERATE + rest
    matrix = sp.csr_array((costs.ravel(), np.indices(costs.shape).reshape(2, -1)))
    matching = solve(matrix, False, "full")
    verify(matrix, matching)
    assert moderate[matching.rows, matching.cols].sum() == optimum(moderate)


@settings(max_examples=3 * settings().max_examples)
@given(problems())
def test_the_drop_ins_and_batches_are_exact(problem):
    costs, moderate, _ = problem
    x = compat.lapjv(costs, extend_cost=True)[1]
    found = compat.linear_sum_assignment(costs), (np.flatnonzero(x >= 0), x[x >= 0])
    for rows, cols in *found, *match_batch(costs[None], maximize=False):
        assert len(set(cols)) == min(costs.shape)
        assert moderate[rows, cols].sum() == optimum(moderate)


@settings(max_examples=3 * settings().max_examples)
@given(
    problems(),
    st.sampled_from(["limit", "max", "sparse max"]),
    st.sampled_from([solve, solve_generally]),
)
def test_barred_pairs_give_the_best_largest_matching(problem, form, solve):
    costs, moderate, big_m = problem
    allowed = np.abs(moderate) < MODERATE / 2
    matrix = np.ma.array(costs, mask=~allowed)
    if form == "sparse max":
        matrix = sp.csc_array((costs[allowed], np.nonzero(allowed)), shape=costs.shape)
    matching = solve(matrix, False, *(("any", big_m) if form == "limit" else ["max"]))
    verify(matrix, matching)
    missing = min(costs.shape) - len(matching.rows)
    total = moderate[matching.rows, matching.cols].sum() + missing * MODERATE
    assert total == optimum(np.where(allowed, moderate, MODERATE))


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("solve", [solve, solve_generally])
def test_every_dtype_and_layout_is_read_alike(dtype, solve):
    wide = (
        np.random.default_rng(5).integers(0, 2 if dtype == "?" else 120, (150, 200)).astype(dtype)
    )
    for view in (
        wide,
        wide.T,
        wide[::-1, ::-1],
        wide[::2, ::3],
        wide[:, :75].T,
        np.broadcast_to(wide[0], (70, 200)),
    ):
        matching = solve(view, False, "full")
        verify(view, matching)
        assert matching.weight == optimum(view.astype(int))


@given(
    st.integers(0, 2**32),
    st.sampled_from([(60, 60), (50, 90), (90, 50), (200, 210)]),
    st.sampled_from([5, 10**6]),
    st.sampled_from(["any", "full"]),
)
def test_repeated_lines_of_a_small_matrix(seed, shape, top, cardinality):
    rng = np.random.default_rng(seed)
    kinds = rng.integers(2, shape[1] // 4)
    liking = rng.integers(-top // 2, top, (shape[0], kinds)) + rng.integers(0, top, kinds)
    weights = liking[:, rng.integers(0, kinds, shape[1])]
    for matrix in weights, weights.T, weights / 8:
        matching = solve(matrix, True, cardinality)
        verify(matrix, matching)
        assert matching.weight == -optimum(-(matrix.clip(0) if cardinality == "any" else matrix))


@given(
    st.integers(0, 2**32),
    st.sampled_from([64, 65, 150, 301]),
    st.sampled_from([0, 1, 3]),
    st.sampled_from([10, 1000, 10**11]),
    st.sampled_from([0, 0, 0.3, 0.9]),
)
def test_small_clouds_apart_need_an_auction_and_stay_exact(seed, side, shift, top, barred):
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((2, side, 2))
    costs = (cdist(a, b + shift) * top).astype(np.int64)
    gaps = (rng.random(costs.shape) < barred) & ~np.eye(side, dtype=bool)
    for matrix in costs, np.where(gaps, np.inf, costs / 7), costs.astype(np.float32).T:
        matching = solve(matrix, False, "full")
        verify(matrix, matching)
        assert matching.weight == pytest.approx(optimum(matrix.astype(float)), rel=1e-13)
    limited = solve(costs, False, "any", 3 * top)
    verify(costs, limited)
    assert limited.weight + (side - len(limited.rows)) * 3 * top == optimum(costs.clip(0, 3 * top))


@pytest.mark.parametrize("shape", [(700, 700), (610, 900), (900, 610), (1120, 1120)])
@pytest.mark.parametrize("fill", [50, 1e9])
def test_repeated_lines_of_a_middling_matrix(shape, fill):
    rng = np.random.default_rng(shape)
    grades = rng.integers(0, 9, (shape[0], 40)) + rng.integers(0, 9, 40)
    barred = rng.random(grades.shape) < 0.8
    costs = np.where(barred, fill, grades)[:, rng.integers(0, 40, shape[1])]
    for matrix in costs, costs.T:
        matching = solve(matrix, False, "full")
        verify(matrix, matching)
        assert matching.weight == optimum(matrix)


@pytest.mark.parametrize("fill", [1e7, 1e9, 1e18, -1e9])
def test_padding_costs_the_other_rows_no_digit(fill):
    rng = np.random.default_rng(3)
    real = rng.random((120, 300))
    order = rng.permutation(300)
    costs = np.vstack([real, np.full((180, 300), fill)])[order]
    matching = solve_generally(costs, False, "full")
    verify(costs, matching)
    assert (
        matching.cols[np.argsort(order)][:120].tolist() == linear_sum_assignment(real)[1].tolist()
    )


def assert_least_full_matching(costs, monkeypatch):
    """The general engine finds it, and needs no auction."""
    monkeypatch.delattr(strategy, "_guess_and_finish")
    found = solve_generally(costs, maximize=False, cardinality="full")
    verify(costs, found)
    rows, cols = linear_sum_assignment(costs)
    assert found.weight == pytest.approx(costs[rows, cols].sum(), rel=1e-12)


@pytest.mark.parametrize(("rank", "sharpness"), [(2, 10), (8, 1), (16, 3)])
def test_rows_with_heavy_tails_are_left_to_searches(rank, sharpness, monkeypatch):
    rng = np.random.default_rng(rank)
    scores = sharpness * rng.normal(size=(400, rank)) @ rng.normal(size=(rank, 400))
    assert_least_full_matching(-softmax(scores, axis=1), monkeypatch)


@pytest.mark.parametrize(("fill", "dtype"), [(np.inf, float), (1e18, float), (10**12, np.int64)])
@pytest.mark.parametrize("n_unmissable", [0, 5])
def test_tied_rows_set_the_prices_of_a_block_form(fill, dtype, n_unmissable, monkeypatch):
    rng, n = np.random.default_rng(0), 500
    costs = np.full((2 * n, 2 * n), fill, dtype)
    costs[:n, :n], costs[n:, n:] = 1e4 * cdist(*rng.random((2, n, 2))), 0
    np.fill_diagonal(costs[:n, n:], rng.exponential(700, n))
    np.fill_diagonal(costs[n + n_unmissable :, n_unmissable:n], rng.exponential(700, n))
    assert_least_full_matching(rng.permutation(rng.permutation(costs), axis=1), monkeypatch)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, float])
@pytest.mark.parametrize("n_levels", [12, 40])
def test_levels_of_distance_leave_columns_that_no_tied_row_likes(dtype, n_levels, monkeypatch):
    distances = cdist(*np.random.default_rng(n_levels).normal(size=(2, 700, 32)))
    levels = np.digitize(distances, np.quantile(distances, np.linspace(0, 1, n_levels)))
    assert_least_full_matching(levels.astype(dtype), monkeypatch)
