"""Strata and calipers forbid the pairs that they say. `test_distances` takes every route."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import fastmwbm as fm
from fastmwbm import Distances
from fastmwbm._solve import route
from fastmwbm._solve.pricing import points as points_module
from fastmwbm._solve.pricing.points import Points

from .test_distances import draw_calipers, draw_points, pick


def allowed_by(sizes, strata, calipers):
    allowed = np.equal.outer(*strata) if strata else np.ones(sizes, bool)
    for x, y, width in calipers:
        allowed &= np.abs(x[:, None] - y) <= width
    return allowed


@pytest.mark.parametrize("seed", range(30))
def test_the_matrix_and_who_has_a_partner(seed):
    rng = np.random.default_rng(seed)
    sizes = [pick(rng, 0, 1, 3, 40, 40, 700) for _ in "ab"]
    a, b = (rng.normal(size=(size, 3)) for size in sizes)
    rules = draw_calipers(rng, sizes)
    allowed = allowed_by(sizes, **rules)
    points = pickle.loads(pickle.dumps(Distances(a, b, **rules)))
    assert np.allclose(points, np.where(allowed, cdist(a, b), np.inf))
    rows, cols = Points(points._clouds()).have_partners()
    assert rows.tolist() == allowed.any(axis=1).tolist()
    assert cols.tolist() == allowed.any(axis=0).tolist()


def test_strata_are_any_labels_and_a_series_goes_by_its_index():
    a, b = pd.DataFrame({"x": [0, 1]}, list("pq")), pd.DataFrame({"x": [2, 4, 8]}, list("rst"))
    of_a, of_b = pd.Series({"q": ("f", 1), "p": "m"}), [("f", 1), "m", 7]
    ages = pd.Series({"q": 30, "p": 50}), pd.Series({"t": 30, "s": 53, "r": 32})
    assert np.array_equal(
        Distances(a, b, strata=(of_a, of_b)), [[np.inf, 4, np.inf], [1, np.inf, np.inf]]
    )
    assert np.array_equal(Distances(a, b, calipers=[(*ages, 2)]), [[np.inf] * 3, [1, np.inf, 7]])
    assert np.array_equal(Distances(a, b, calipers=[(*ages, np.inf)]), Distances(a, b))


def test_the_values_are_copied():
    x = np.zeros(2)
    points = Distances([0, 1], [0, 1], calipers=[(x, x, 0)])
    x[0] = 1
    assert np.isfinite(points).all()


@pytest.mark.parametrize(
    "rules, error, words",
    [
        ({"strata": [1, 2, 3]}, TypeError, "strata must be a pair"),
        ({"strata": (1, 2)}, TypeError, r"strata\[0\] must be a vector"),
        ({"strata": ([1, 2], [1, 2])}, ValueError, "has 2 items, but b has 3 points"),
        ({"strata": ([1, None], [1, 2, 3])}, ValueError, "missing label, None, at position 1"),
        ({"strata": ([1, 2], np.array([1, 2, np.nan]))}, ValueError, "missing label, nan"),
        ({"strata": ([1, (2, np.nan)], [1, 2, 3])}, ValueError, "a missing part"),
        ({"strata": ([[1], [2]], [1, 2, 3])}, TypeError, "must be hashable"),
        ({"calipers": ([1, 2], [1, 2, 3], 1)}, TypeError, "calipers must be a list of"),
        ({"calipers": 0.2}, TypeError, "calipers must be a list of"),
        ({"calipers": [([1], [1, 2, 3], 1)]}, ValueError, "has 1 items, but a has 2 points"),
        ({"calipers": [([1, np.nan], [1, 2, 3], 1)]}, ValueError, "missing value at position 1"),
        ({"calipers": [([1, None], [1, 2, 3], 1)]}, ValueError, "missing value at position 1"),
        ({"calipers": [(pd.array([1, None]), [1, 2, 3], 1)]}, ValueError, "missing value"),
        ({"calipers": [([1, np.inf], [1, 2, 3], 1)]}, ValueError, "an infinite value"),
        ({"calipers": [(["1", "2"], [1, 2, 3], 1)]}, TypeError, "must hold numbers"),
        ({"calipers": [([1, 2], [1, 2, 3], -1)]}, ValueError, "width .* 0 or more, but is -1"),
        ({"calipers": [([1, 2], [1, 2, 3], np.nan)]}, ValueError, "0 or more, but is nan"),
        ({"calipers": [([1, 2], [1, 2, 3], "1")]}, TypeError, "width .* must be a number"),
    ],
)
def test_an_error_names_the_cause(rules, error, words):
    with pytest.raises(error, match=words):
        Distances([0, 1], [0, 1, 2], **rules)


def draw_rules(rng, shape, maximize):
    n_rows, n_cols = shape
    prices = rng.random(n_rows) * 4, rng.random(n_cols) * 4
    return {"row_max": pick(rng, 1, 2, 3), "cardinality": "max"} | pick(
        rng,
        {"even": "rows"},
        {"even": "rows", "keep": [(0, 0), (1, 1)]},
        {"even": "cols", "col_max": 3},
        {"objective": "bottleneck"},
        {"objective": "bottleneck", "row_max": 1},
        {"seed": 1},
        {"row_load_costs": [0, 1, 3]},
        {"col_groups": fm.Groups(np.arange(n_cols) % 3, max=4), "even": "rows"},
        {"col_groups": fm.Groups(np.arange(n_cols) % 3, max=1, per_partner=True)},
        {"pair_max": rng.integers(2, size=shape)},
        {} if maximize else {"cost_limit": prices, "cardinality": "any"},
    )


@pytest.mark.parametrize("most_dimensions", [0, 100], ids=["scan", "tree"])
def test_every_rule_keeps_them(tiny_blocks, monkeypatch, most_dimensions):
    monkeypatch.setattr(points_module, "_MOST_DIMENSIONS", most_dimensions)
    monkeypatch.setattr(route, "is_worth_loading", lambda source: False)
    for seed in range(100):
        rng = np.random.default_rng(seed)
        points, maximize = draw_points(rng, "load", has_calipers=True), rng.random() < 0.2
        rules = draw_rules(rng, points.shape, maximize)
        matrix = np.ma.masked_invalid(points)
        found, expected = (fm.assign(x, maximize=maximize, **rules) for x in (points, matrix))
        fm.verify(points, found)
        assert not np.ma.getmaskarray(matrix)[found.rows, found.cols].any()
        if "cost_limit" not in rules:
            assert found.amounts.sum() == expected.amounts.sum()
        if rules.keys().isdisjoint(["cost_limit", "objective", "row_load_costs"]):
            assert found.weight == pytest.approx(expected.weight)


def test_verify_refuses_a_forbidden_pair():
    a, b = [0, 10], [1, 11]
    with pytest.raises(fm.CertificateError):
        fm.verify(Distances(a, b, strata=([0, 1], [1, 0])), fm.match_points(a, b))


@pytest.mark.parametrize("seed", range(4))
def test_even_loads_where_many_rows_compete_for_few_partners(monkeypatch, seed):
    monkeypatch.setattr(route, "is_worth_loading", lambda source: False)
    rng = np.random.default_rng(seed)
    a, b = rng.normal(1.5, 1, (300, 3)), rng.normal(0, 1, (1500, 3))
    strata = rng.integers(2, size=len(a)), rng.integers(2, size=len(b))
    points = Distances(a, b, strata=strata, calipers=[(a.sum(1), b.sum(1), 1)])
    matrix = np.asarray(points)
    found, expected = (
        fm.assign(x, maximize=False, row_max=2 + seed, even="rows") for x in (points, matrix)
    )
    fm.verify(matrix, found)
    assert found.weight == pytest.approx(expected.weight)
