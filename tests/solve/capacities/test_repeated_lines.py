"""Matrices with repeated rows and columns, against SciPy."""

from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import fastmwbm as fm
from fastmwbm import compat
from fastmwbm._solve import route
from fastmwbm._solve.reductions import repeated_lines
from tests.oracle import plan_of, solve_generally

from .problems import BIG_M, FAMILIES, scattered

seeds, families = st.integers(0, 2**32), st.sampled_from(sorted(FAMILIES))
QUESTIONS = [(True, "any"), (True, "full"), (False, "full"), (False, "max"), (False, "any")]
QUESTIONS += [
    (False, kind, limit) for kind in ("any", "max") for limit in (1, 0.5, 40, 10**9, 1e30)
]


def cloned(seed, family, size, fill=None):
    rng = np.random.default_rng(seed)
    shape = rng.integers(size, size + 20, 2)
    kinds = rng.permutation([rng.integers(1, size // 8 + 2), rng.choice([size // 4, 10 * size])])
    small = FAMILIES[family](rng, tuple(kinds))
    small = small if fill is None else scattered(rng, small, fill)
    return small[np.ix_(*map(rng.integers, kinds, [None, None], shape))]


@settings(max_examples=3 * settings().max_examples)
@given(seeds, families, st.sampled_from(QUESTIONS), st.sampled_from([None, None, np.inf, BIG_M]))
def test_an_answer_from_the_classes_proves_the_whole(seed, family, question, fill):
    matrix = cloned(seed, family, 16, fill and (-fill if question[0] else fill))
    with (
        patch.object(repeated_lines, "seems_repeated", lambda *_: True),
        patch.multiple(route, _FEWEST_TO_MERGE=1, _FEWEST_COPIES=2),
        suppress(fm.InfeasibleError if fill == np.inf else ()),
    ):
        matching, plan = plan_of(solve_generally, matrix, *question, method="auto")
        fm.verify(matrix, matching)
        assert "simplex" in plan or fill or len(question) > 2


@settings(max_examples=settings().max_examples // 20)
@given(seeds, families)
def test_the_public_calls_agree_with_scipy(seed, family):
    matrix = cloned(seed, family, 1110)  # too large for the small engine

    def best(matrix, maximize):
        pairs = linear_sum_assignment(matrix, maximize)
        return pytest.approx(matrix[pairs].sum(dtype=float), rel=1e-11)

    heaviest = fm.max_weight_matching(matrix)
    cheapest, plan = plan_of(fm.min_cost_matching, matrix)
    assert "simplex" in plan or family == "equal"  # Equal entries count as padding.
    fm.verify(matrix, heaviest)
    fm.verify(matrix, cheapest)
    assert (heaviest.weight, cheapest.weight) == (best(matrix.clip(0), True), best(matrix, False))
    pairs = compat.linear_sum_assignment(matrix, maximize=True)
    assert matrix[pairs].sum(dtype=float) == best(matrix, True)


def test_seats_are_noticed_and_a_fill_or_padding_is_not():
    rng = np.random.default_rng(0)
    costs = rng.random((200, 200))
    seats = costs[:, rng.integers(0, 20, 200)]
    gated = np.where(costs < 0.02, costs, 1e9)
    padded = np.where(np.arange(200)[:, None] < 50, costs, 0)
    for matrix, expected in (seats.T, True), (seats, False), (gated, False), (padded, False):
        assert repeated_lines.seems_repeated(matrix, False) == expected
