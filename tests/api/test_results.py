"""Every result has one shape, and the calls that build on a proof take each that has one."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import fastmwbm as fm

COSTS = np.array([[1, 6], [5, 9], [4, 2]])
TABLE = pd.DataFrame([[1, np.nan], [5, 9], [4, 2]], [2, 0, 1], list("xy"))


@pytest.mark.parametrize(
    ("call", "options", "shown"),
    [
        (fm.min_cost_matching, {}, "Matching(pairs=2, weight=3"),
        (fm.assign, {"maximize": False}, "Assignment(pairs=2, weight=3"),
        (
            fm.bottleneck_matching,
            {"maximize": False},
            "BottleneckMatching(pairs=2, weight=3, bottleneck=2",
        ),
        (
            fm.assign,
            {"maximize": False, "objective": "bottleneck"},
            "Assignment(pairs=2, weight=3, bottleneck=2",
        ),
    ],
)
def test_a_result_unpacks_and_knows_who_is_left(call, options, shown):
    solved = call(COSTS, **options)
    for found in solved, pickle.loads(pickle.dumps(solved)):
        rows, cols = found
        assert (rows.tolist(), cols.tolist()) == ([0, 2], [0, 1])
        assert (found.unmatched_rows.tolist(), found.unmatched_cols.tolist()) == ([1], [])
        assert repr(found) == f"{shown}, unmatched_rows=1, unmatched_cols=0)"


def test_an_assignment_has_its_bottleneck_even_from_milp():
    crossing = [fm.Groups([0, 0, 1], max=1), fm.Groups([0, 1, 1], max=1)]
    for maximize, worst in (False, 2), (True, 4):
        found = fm.assign(COSTS, maximize=maximize, objective="bottleneck", row_groups=crossing)
        assert (found.method, found.bottleneck) == ("milp", worst)
    assert fm.assign(COSTS, maximize=False).bottleneck is None


@pytest.mark.parametrize("rules", [{}, {"col_max": 1}, {"objective": "generous"}])
def test_a_labelled_result_goes_with_its_table_or_its_matrix(rules):
    found = fm.match_frame(TABLE, maximize=False, **rules)
    for table in TABLE, found.matrix:
        assert fm.verify(table, found) is None
        assert fm.marginal_values(table, found)[0].tolist() == [4, 0, 7]
        exchange = fm.why_not(table, found, 0, "x")
        assert (exchange.loss, exchange.added, exchange.removed) == (4, [(0, "x")], [(2, "x")])
        with pytest.raises(fm.InfeasibleError, match=r"\(2, 'y'\) is not an allowed pair"):
            fm.why_not(table, found, 2, "y")
    for other in TABLE.replace(5, 0), TABLE.rename(columns={"x": "z"}):
        with pytest.raises(fm.CertificateError):
            fm.verify(other, found)


def test_a_labelled_result_goes_with_its_distances():
    points = fm.Distances(
        pd.DataFrame({"x": [0.0, 5]}, [1, 0]), pd.DataFrame({"x": [5.0, 1, 9]}, list("abc"))
    )
    found = fm.match_frame(points, maximize=False)
    for table in points, found.matrix:
        fm.verify(table, found)
        assert fm.why_not(table, found, 0, "c").loss == 4


def test_a_result_with_no_proof_is_refused():
    ranked = next(fm.ranked_matchings(COSTS, maximize=False))
    for call, pair in (fm.verify, ()), (fm.marginal_values, ()), (fm.why_not, (0, 0)):
        with pytest.raises(TypeError, match="with a proof.*not RankedMatching"):
            call(COSTS, ranked, *pair)
    assert fm.verify(COSTS, fm.decompose(COSTS)) is None


def total_without(solve, matrix, side, vertex):
    try:
        return solve(np.delete(matrix, vertex, side)).weight
    except fm.InfeasibleError:
        return np.inf


@pytest.mark.parametrize("kind", ["any", "max", "full", "bottleneck"])
def test_a_matching_and_its_assignment_have_the_values_that_solving_again_gives(kind):
    is_fair = kind == "bottleneck"
    options = {"cardinality": "max" if is_fair else kind}

    def solve(costs):
        if is_fair:
            return fm.bottleneck_matching(costs, maximize=False, **options)
        return fm.min_cost_matching(costs, **options)

    for seed in range(25):
        rng = np.random.default_rng(seed)
        costs = rng.integers(-4, 9, rng.integers(1, 6, 2)).astype(float)
        costs[(rng.random(costs.shape) < 0.4) & ~np.eye(*costs.shape, dtype=bool)] = np.inf
        found = solve(costs)
        objective = "bottleneck" if is_fair else "total"
        same = fm.assign(costs, maximize=False, objective=objective, **options)
        for result in found, same:
            for side, values in enumerate(fm.marginal_values(costs, result)):
                totals = [total_without(solve, costs, side, k) for k in range(len(values))]
                assert (values + found.weight).tolist() == totals, seed


def test_gains_beyond_64_bits_have_exact_values():
    weights = np.array([[2**64 - 1, 2**63 + 1], [2**63 + 2, 0]], np.uint64)
    found = fm.max_weight_matching(weights)
    assert fm.marginal_values(weights, found)[0].tolist() == [2**63 + 1, 4]


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_questions_take_a_matching_with_no_weights(form):
    graph = form(np.array([[7, -3], [2, 0], [5, 0]]))
    found = fm.max_cardinality_matching(graph)
    assert [values.tolist() for values in fm.marginal_values(graph, found)] == [[1, 0, 0], [1, 1]]
    assert fm.why_not(graph, found, 0, 0).loss == 1
    with pytest.raises(fm.InfeasibleError):
        fm.why_not(graph, found, 1, 1)
