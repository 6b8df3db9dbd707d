"""The drop-ins, called from a user's own compiled code."""

import lap
import numba
import numpy as np
import pytest
import scipy.optimize

from fastmwbm import InfeasibleError, compat
from fastmwbm.compat import lapjv, linear_sum_assignment


@numba.njit
def both(costs):
    return linear_sum_assignment(costs), compat.lapjv(costs, extend_cost=True)


@pytest.mark.parametrize("shape", [(8, 9), (900, 900)])
def test_they_give_the_originals_answers(shape):
    costs = np.random.default_rng(0).random(shape)
    pairs, (total, x, y) = both(costs)
    np.testing.assert_array_equal(pairs, scipy.optimize.linear_sum_assignment(costs))
    expected = lap.lapjv(costs, extend_cost=True)
    assert (total, x.tolist(), y.tolist()) == (pytest.approx(expected[0]), *map(list, expected[1:]))


@pytest.mark.parametrize("side", [8, 900])
def test_bad_input_raises(side):
    costs = np.ones((side, side))
    costs[:2, 1:] = np.inf
    with pytest.raises(InfeasibleError, match="cost matrix is infeasible"):
        both(costs)
    with pytest.raises(ValueError, match="invalid numeric entries"):
        both(costs * np.nan)


def test_options_dtypes_and_layouts():
    @numba.njit
    def solve(weights, limit):
        x, _ = lapjv(weights.T, True, cost_limit=limit, return_cost=False)
        return linear_sum_assignment(weights[::2], maximize=True)[1], x

    for dtype in "f4", "i4":
        weights = np.random.default_rng(1).permutation(70).reshape(10, 7).astype(dtype) ** 2
        cols, x = solve(weights, 99.5)
        assert cols.tolist() == linear_sum_assignment(weights[::2], True)[1].tolist()
        assert x.tolist() == lapjv(weights.T, True, 99.5)[1].tolist()


def test_return_cost_must_be_a_constant():
    with pytest.raises(numba.TypingError, match="must be a constant"):
        numba.njit(lambda costs, flag: lapjv(costs, return_cost=flag))(np.eye(2), True)
