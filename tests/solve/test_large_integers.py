"""Integers near the powers of two at which float64 begins to round them."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmwbm as fm
from fastmwbm import compat
from tests.api.test_other_questions import candidates, pairs_of
from tests.oracle import check_against_brute_force, edges_of, plan_of, solve_generally


def draw(rng):
    """A matrix, its direction, a cardinality and a limit."""
    shape = tuple(rng.integers(1, 5, 2))
    powers = rng.integers(50, 63) - rng.integers(0, rng.choice([1, 2, 13]), 1 + shape[0] * shape[1])
    multiples = rng.integers(rng.choice([-3, 0]), 4, len(powers)).astype(object)
    numbers = multiples * 2 ** powers.clip(50).astype(object) + rng.integers(-3, 4, len(powers))
    limit, *entries = numbers.clip(-(2**63), 2**63 - 1)
    matrix = np.array(entries, np.int64).reshape(shape)
    if rng.random() < 0.5:
        allowed = rng.random(shape) < 0.75
        matrix = sp.csr_array((matrix[allowed], np.nonzero(allowed)), shape=shape)
    maximize = bool(rng.integers(2))
    limit = None if maximize or rng.random() < 0.5 else int(limit)
    return matrix, maximize, str(rng.choice(["any", "max", "full"])), limit


def check_other_calls(matrix, maximize, cardinality, limit):
    gains = candidates(matrix, maximize, cardinality, limit)
    if not gains:
        return
    best, edges = max(gains.values()), edges_of(matrix)
    options = {"maximize": maximize, "cardinality": cardinality, "cost_limit": limit}
    for found in (
        fm.match_batch([matrix], **options)[0],
        fm.match_frame(matrix, **options).matching,
        fm.assign(matrix, **options),
        solve_generally(matrix, maximize, cardinality, limit),
    ):
        fm.verify(matrix, found)
        assert gains[pairs_of(found)] == best
    ranked = [gains[pairs_of(one)] for one in fm.ranked_matchings(matrix, **options)]
    assert ranked == sorted(gains.values(), reverse=True)
    if cardinality == "any" and best < 2**63:
        by_row, _ = fm.marginal_values(matrix, found)
        without = max(gain for one, gain in gains.items() if all(row for row, _ in one))
        assert by_row[0] == best - without
    if cardinality != "any" and limit is None:
        fairest = fm.bottleneck_matching(matrix, maximize=maximize, cardinality=cardinality)
        fm.verify(matrix, fairest)
        sign = 1 if maximize else -1
        merits = {
            one: (min((sign * edges[pair] for pair in one), default=0), gain)
            for one, gain in gains.items()
        }
        assert merits[pairs_of(fairest)] == max(merits.values())
    if cardinality == "full" and limit is None and not sp.issparse(matrix):
        rows, cols = compat.linear_sum_assignment(matrix, maximize)
        assert gains[tuple(zip(rows.tolist(), cols.tolist(), strict=True))] == best


@settings(max_examples=10 * settings().max_examples)
@given(st.integers(0, 2**32))
def test_every_call_is_exact(seed):
    problem = draw(np.random.default_rng(seed))
    check_against_brute_force(*problem)
    check_other_calls(*problem)


@pytest.mark.parametrize(
    "weights, cardinality, best",
    [
        ([[-2, 1], [2**53 - 3, 2**53 + 1]], "full", 2**53 - 1),
        ([[2**52 - 1, 2**53 + 1], [2**52 + 2, 2**53 + 3]], "any", 3 * 2**52 + 3),
        ([[2**53, 2**52 - 3], [2**53 + 3, 2**52]], "any", 3 * 2**52),
    ],
)
def test_the_sum_of_two_covers_may_pass_2_53(weights, cardinality, best):
    assert check_against_brute_force(np.array(weights), True, cardinality).weight == best


def test_an_answer_to_rounded_weights_is_refined_until_it_holds():
    weights = np.array([[2**60 + 1, 2**60], [2**60 + 3, 2**60 + 1]])
    found, plan = plan_of(solve_generally, weights, True, "any")
    fm.verify(weights, found)
    assert found.weight == 2**61 + 3 and "refine" in plan
