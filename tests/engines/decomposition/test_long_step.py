import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from fastmwbm import decompose, verify
from tests.oracle import solve
from tests.shared import DATA, optima

from .graphs import brute_force, by_scipy, matrices


def solved(weights, maximize=True, cardinality="any", cost_limit=None):
    matching = solve(weights, maximize, cardinality, cost_limit, method="decomposition")
    verify(weights, matching)
    return matching


@given(
    matrices(tops=(2, 10, 10**6), size=60), st.sampled_from([np.asarray, np.float32, sp.csr_array])
)
def test_it_finds_the_cover_of_the_recorded_long_step(weights, form):
    matching, recorded = solved(form(weights)), decompose(weights, step="long")
    assert matching.weight == by_scipy(weights)
    if weights.shape[0] == weights.shape[1] and (weights > 0).all():
        return  # Its columns may have been levelled.
    assert (matching.row_cover == recorded.row_cover).all()
    assert (matching.col_cover == recorded.col_cover).all()


@given(matrices(tops=(2**63 - 1,)))
def test_the_largest_integers_are_exact(weights):
    assert solved(weights).weight == brute_force(weights)


@given(
    matrices(),
    st.sampled_from([None, -3, 0, 7, 300, 2**40]),
    st.sampled_from([np.int8, np.int64, np.float32, bool]),
)
def test_costs_gain_up_to_their_limit(costs, limit, dtype):
    costs = costs.astype(dtype)
    matching = solved(costs, False, "any", limit)
    gain = (limit or 0) * len(matching.rows) - matching.weight
    assert gain == brute_force((limit or 0) - costs.astype(np.int64))


@pytest.mark.parametrize(
    ("problem", "error", "reason"),
    [
        (([[0.5]],), ValueError, "integer weights"),
        (([[1]], True, "full"), ValueError, "cardinality"),
        (([[1]], False, "any", 1.5), ValueError, "integral cost_limit"),
        (([[1]], False, "any", 1e30), OverflowError, "below 2"),
        (([[1e300]],), OverflowError, "below 2"),
    ],
)
def test_what_it_cannot_serve_it_explains(problem, error, reason):
    with pytest.raises(error, match=f'{reason}.*method="shortest-path"'):
        solved(*problem)


@pytest.mark.parametrize(
    ("file", "problem", "optimum"), [row for row in optima("max weight") if "orlib" in row[0]]
)
def test_published_optima(file, problem, optimum):
    costs = scipy.io.mmread(DATA / file)
    weights = sp.csr_array(costs) if sp.issparse(costs) else costs
    assert solved(weights).weight == decompose(weights).weight == int(optimum)
