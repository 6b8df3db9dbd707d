"""Rankings that are too large for brute force."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from fastmwbm import ranked_matchings


@pytest.mark.parametrize("shape", [(90, 90), (80, 150), (150, 80)])
@pytest.mark.parametrize("lead", [0, 30, 10**5])
@pytest.mark.parametrize("limit", [None, 10**5 + 9])
@pytest.mark.parametrize("top", [20, 10**4])
def test_thin_subgraphs_lose_no_runner_up(shape, lead, limit, top):
    rng = np.random.default_rng(0)
    costs = rng.permutation(rng.integers(1, top, shape) + lead * (1 - np.eye(*shape, dtype=int)))
    thinned, whole = (
        list(itertools.islice(ranked_matchings(matrix, maximize=False, cost_limit=limit), 400))
        for matrix in (costs, sp.csr_array(costs))
    )

    def nets(matchings):
        return [one.weight - (limit or 0) * len(one.rows) for one in matchings]

    assert nets(thinned) == nets(whole) == sorted(nets(whole))
    assert len({(*one.rows, *one.cols) for one in thinned}) == 400


@pytest.mark.parametrize("lead", [0, 0.5, 100])
def test_the_second_best_is_the_best_that_lacks_a_pair_of_the_first(lead):
    costs = np.random.default_rng(0).random((70, 70)) + lead * (1 - np.eye(70))
    first, second = itertools.islice(ranked_matchings(costs, maximize=False), 2)
    totals = []
    for pair in zip(*first, strict=True):
        barred = costs.copy()
        barred[pair] = np.inf
        totals.append(barred[linear_sum_assignment(barred)].sum())
    assert second.weight == pytest.approx(min(totals), rel=1e-13)


def test_a_ranking_outlasts_its_subgraphs():
    """Of 70 rows only three have a choice of column."""
    costs = np.full((70, 70), np.inf)
    np.fill_diagonal(costs, 0)
    costs[:3, :3] = [[0, 1, 2], [4, 0, 8], [16, 32, 0]]
    expected = sorted(costs[range(3), order].sum() for order in itertools.permutations(range(3)))
    assert [one.weight for one in ranked_matchings(costs, maximize=False)] == expected
