"""Prices, `why_not` and marginal values in the calls that have no rules."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import fastmwbm as fm
from fastmwbm import compat

from .oracle import answers, as_counter, draw, merit, total_gain
from .test_brute_force import check_marginal_values, check_why_not, solved

NO_RULES = {"row_groups": [], "col_groups": [], "fixed": [], "keep": [], "seed": None}
KINDS = [("small", "halves", "floats"), ("large",), ("fills",)]


def plain(seed, kinds):
    return draw(seed, kinds, (3, 4)).changed(objective="total", **NO_RULES)


def as_matching(problem):
    ones = [np.ones(size, np.int64) for size in problem.matrix.shape]
    bounds = {
        "row_min": 0 * ones[0],
        "row_max": ones[0],
        "col_min": 0 * ones[1],
        "col_max": ones[1],
    }
    return problem.changed(pair_max=1, **bounds)


@pytest.mark.parametrize("kinds", KINDS)
def test_assignments(kinds):
    for seed in range(120):
        problem = plain(seed, kinds)
        found, possible = solved(problem)
        if found:
            assert found._rules is None
            check_why_not(problem, found, possible, np.random.default_rng(seed))
            check_marginal_values(problem, found)


@pytest.mark.parametrize("kinds", KINDS)
def test_matchings(kinds):
    for seed in range(200):
        problem = as_matching(plain(seed, kinds))
        matrix, options = problem.matrix, problem.options
        asked = {name: options[name] for name in ("cardinality", "cost_limit") if name in options}
        if not (possible := answers(problem)):
            continue
        if seed % 5 == 0 and options["cardinality"] != "any" and options.get("cost_limit") is None:
            problem = problem.changed(objective="bottleneck")
            found = fm.bottleneck_matching(
                matrix, maximize=options["maximize"], cardinality=asked["cardinality"]
            )
        else:
            call = fm.max_weight_matching if options["maximize"] else fm.min_cost_matching
            found = pickle.loads(pickle.dumps(call(matrix, **asked)))
        fm.verify(matrix, found)
        assert merit(problem, as_counter(found)) == max(merit(problem, x) for x in possible)
        check_marginal_values(problem, found)
        check_why_not(problem, found, possible, np.random.default_rng(seed))


def test_ranking_and_marginal_values_under_prices():
    for seed in range(300):
        problem = as_matching(plain(seed, KINDS[0])).changed(cardinality="any")
        if isinstance(limit := problem.options.get("cost_limit"), tuple):
            ranked = fm.ranked_matchings(problem.matrix, maximize=False, cost_limit=limit)
            gains = [total_gain(problem, as_counter(one)) for one in ranked]
            assert gains == sorted(gains, reverse=True)
            assert gains[0] == max(total_gain(problem, one) for one in answers(problem))
            check_marginal_values(problem, fm.min_cost_matching(problem.matrix, cost_limit=limit))


@pytest.mark.parametrize("price", [1e9, 1e18, 1e150])
def test_a_huge_price_keeps_the_digits_of_the_costs(price):
    rng = np.random.default_rng(0)
    costs = rng.random((40, 60))
    limit = np.where(np.arange(40) % 2, price, 2.0), 0
    best = fm.min_cost_matching(costs)
    found = fm.min_cost_matching(costs, cost_limit=limit)
    ruled = fm.assign(costs, maximize=False, cost_limit=limit, seed=1)
    assert found.cols.tolist() == ruled.cols.tolist() == best.cols.tolist()
    fm.verify(costs, found)
    fm.verify(costs, ruled)


def test_prices_are_the_matrix_with_room_to_stay_unmatched():
    rng = np.random.default_rng(0)
    a, b, for_rows, for_cols = (
        rng.random((70, 2)),
        rng.random((90, 2)),
        rng.random(70) / 9,
        rng.random(90) / 9,
    )
    padded = np.full((160, 160), np.inf)
    padded[:70, :90], padded[70:, 90:] = cdist(a, b), 0
    padded[range(70), range(90, 160)], padded[range(70, 160), range(90)] = for_rows, for_cols
    cols = fm.min_cost_matching(padded).cols[:70]
    found = fm.match_points(a, b, cost_limit=(for_rows, for_cols))
    assert found.row_mates.tolist() == np.where(cols < 90, cols, -1).tolist()
    fm.verify((a, b), found, metric="euclidean")
    found.weight += 1
    with pytest.raises(fm.CertificateError):
        fm.verify(cdist(a, b), found)


@pytest.mark.parametrize(
    "limit, words",
    [
        ((1, 2, 3), "not 3 parts"),
        (([1], 2), "one for each of the 2 rows"),
        ((0, [1, np.nan]), "must be finite"),
        (([1, np.inf], 0), "row_min"),
        ((["a", "b"], 0), "real numbers"),
    ],
)
def test_bad_prices_are_refused(limit, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fm.min_cost_matching([[1, 2], [3, 4]], cost_limit=limit)


def test_two_numbers_are_their_sum_and_the_drop_ins_take_no_tuple():
    assert fm.min_cost_matching([[1, 9], [2, 8]], cost_limit=(2.5, 2.5))._question.cost_limit == 5
    with pytest.raises(TypeError):
        compat.lapjv(np.ones((2, 2)), cost_limit=(1, 1))
    with pytest.raises(TypeError):
        fm.match_batch([[[1]]], maximize=False, cost_limit=(1, 1))
