"""The path on a matrix takes the rounds of the one on lists."""

from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from fastmwbm import decompose, max_weight_matching, min_cost_matching, verify
from fastmwbm._core.options import Step
from fastmwbm._core.progress import silent
from fastmwbm._core.result import Question
from fastmwbm._engines.decomposition.dense import driver
from fastmwbm._engines.decomposition.dense.state import IS_LEVELLED, MOST_WEIGHT, PAIRS, TOP
from tests.tiers import interpreted

SIDES = 8, 9, 15, 33, 63, 64, 65, 71, 128, 130
LAYOUTS = (
    np.ascontiguousarray,
    np.asfortranarray,
    lambda matrix: matrix[::-1].copy()[::-1],
    lambda matrix: matrix[:, ::-1].copy()[:, ::-1],
    lambda matrix: matrix.repeat(2, axis=1)[:, ::2],
)


@st.composite
def dense_matrices(draw, tops=(1, 3, 20, 120)):
    """With ties, and entries that gain nothing, on either side of a vector's and a word's end."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, top = rng.choice(SIDES, 2), int(rng.choice(tops))
    shape[1] = shape[rng.integers(2)]
    product = np.outer(rng.random(shape[0]), rng.random(shape[1]))
    shares = product / product.max() if rng.random() < 0.5 else rng.random(shape)
    dtype = np.dtype(rng.choice(["i8", "f8", "f4", "u8", *["i4", "i1", "u2"] * (top < 128)]))
    nothing = {"f": -np.inf, "i": -5, "u": 0}[dtype.kind]
    weights = np.where(rng.random(shape) < rng.choice([0.3, 1]), np.ceil(shares * top), nothing)
    return LAYOUTS[rng.integers(len(LAYOUTS))](weights.astype(dtype))


def listed(weights):
    return sp.csr_array(np.maximum(weights, 0))


def assert_same_covers(found, expected):
    assert found.weight == expected.weight
    assert type(found.weight) is type(expected.weight)
    assert found.row_cover.dtype == expected.row_cover.dtype
    assert found.row_cover.tolist() == expected.row_cover.tolist()
    assert found.col_cover.tolist() == expected.col_cover.tolist()


@pytest.mark.parametrize("step", get_args(Step))
@given(data=st.data())
def test_each_step_takes_the_rounds_of_the_lists(step, data):
    weights = data.draw(dense_matrices((2, 100, 2**40)) if step == "long" else dense_matrices())
    matching, record = driver.recorded_steps(weights, step, 10**6)
    plain = decompose(listed(weights), step=step)
    assert record.tolist() == [plain.steps.tolist(), plain.sizes.tolist(), plain.touched.tolist()]
    assert_same_covers(matching, plain)
    verify(weights, matching)


@given(dense_matrices((1, 3, 20, 1000, 2**40)), st.sampled_from([0, 1, 10**6]))
def test_sweeps_and_the_forest_take_the_long_steps(weights, passes):
    sizes, tallies = {}, []

    def watch(kernel, ends_with_its_step):
        def watched(problem, *arguments):
            tally = driver._tally(problem)
            tallies.append(tally)
            top = tally[TOP]
            result = kernel(problem, *arguments)
            sizes[top if ends_with_its_step else tally[TOP]] = tally[PAIRS]
            return result

        return SimpleNamespace(run=watched)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "_MOST_PASSES", passes)
        patch.setattr(driver, "_SWEEP_SET_UP", 100)
        patch.setattr(driver, "_BUDGET", 1)
        patch.setattr(driver, "take_sweeps", watch(driver.take_sweeps, True))
        patch.setattr(driver, "_advance", watch(driver._advance, False))
        matching = driver.long_steps(weights, Question(), silent)
    is_levelled = tallies[-1][IS_LEVELLED]
    raised = (
        weights.astype(float) + (weights.max() - weights.max(axis=0)) if is_levelled else weights
    )
    plain = decompose(listed(raised), step="long")
    sizes[0] = None
    assert (-np.diff(list(sizes))).tolist() == plain.steps.tolist()
    assert list(sizes.values())[:-1] == plain.sizes.tolist()
    if not is_levelled:
        assert_same_covers(matching, plain)
    verify(weights, matching)


@given(dense_matrices(), st.sampled_from([2, 50, 2**40]))
def test_costs_gain_up_to_their_limit(weights, limit):
    costs = np.abs(weights)
    matching = min_cost_matching(costs, cost_limit=limit, method="decomposition")
    plain = decompose(listed(limit - costs.astype(float)), step="long")
    assert limit * len(matching.rows) - matching.weight == plain.weight
    verify(costs, matching)


@pytest.mark.parametrize("size", [8, 13, 70, 330])
@pytest.mark.parametrize("limit", [None, 10**6])
def test_levelled_columns_leave_a_minimum_cover(size, limit, monkeypatch):
    rng, problems, problem_of = np.random.default_rng(size), [], driver._problem_of
    entries = rng.integers(1, 50, (size, size)) + 1000 * rng.permutation(size)
    monkeypatch.setattr(
        driver, "_problem_of", lambda *given: problems.append(problem_of(*given)) or problems[-1]
    )
    question = Question(maximize=limit is None, cost_limit=limit)
    matching = driver.long_steps(entries, question, silent)
    assert driver._tally(problems[0])[IS_LEVELLED]
    assert matching.weight == entries[linear_sum_assignment(entries, question.maximize)].sum()
    verify(entries, matching)


@pytest.mark.parametrize("shape", [(11, 67), (13, 13)])
@pytest.mark.parametrize("top", [3, 40])
def test_the_interpreter_finds_the_same_pairs(top, shape):
    weights = np.random.default_rng(0).integers(1, top, shape) + np.arange(shape[1])

    def pairs():
        found = max_weight_matching(weights, method="decomposition"), decompose(weights).matching
        return [matching.row_mates.tolist() for matching in found]

    compiled = pairs()
    with interpreted():
        assert pairs() == compiled


@pytest.mark.parametrize("top", [MOST_WEIGHT - 1, MOST_WEIGHT, 2**63 - 1])
def test_large_weights_stay_exact(top):
    weights = top - np.random.default_rng(0).integers(9, size=(9, 12))
    matching = max_weight_matching(weights, method="decomposition")
    assert_same_covers(matching, decompose(listed(weights), step="long"))


@pytest.mark.parametrize(
    "solve", [decompose, lambda w: max_weight_matching(w, method="decomposition")]
)
@pytest.mark.parametrize("place", [(0, 0), (8, 10)])
@pytest.mark.parametrize("entry", [np.nan, np.inf, 0.5, 1e-20])
def test_a_bad_entry_is_named(solve, place, entry):
    weights = np.ones((9, 11))
    weights[place] = entry
    with pytest.raises(ValueError, match="row {}, column {}".format(*place)):
        solve(weights)


def test_too_many_rounds_are_refused():
    weights = np.full((8, 9), 49)
    weights[:, 0] = 50
    rounds = decompose(listed(weights)).rounds
    assert decompose(weights, max_rounds=rounds).rounds == rounds
    with pytest.raises(RuntimeError, match='step="long"'):
        decompose(weights, max_rounds=rounds - 1)
