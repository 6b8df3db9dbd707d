"""DataFrames in, and labels out."""

import pickle
from xml.etree.ElementTree import fromstring

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from fastmwbm import InfeasibleError, match_edges, match_frame, verify

BIG = 2**60 + 1


def pandas_frame(rows, columns, dtype="Int64"):
    return pd.DataFrame(columns, pd.Index(rows, name="who"), dtype=dtype)


def polars_frame(rows, columns):
    return pytest.importorskip("polars").DataFrame({"who": rows, **columns})


@pytest.fixture(params=["Int64", "object", "polars"])
def frame(request):
    if request.param == "polars":
        return polars_frame
    return lambda rows, columns: pandas_frame(rows, columns, request.param)


@pytest.mark.parametrize("seed", range(5))
def test_against_scipy(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((5, 7)) < 0.3, np.nan, rng.random((5, 7)))
    best = match_frame(pd.DataFrame(values, list("abcde"), list("tuvwxyz")), maximize=True)
    gains = np.nan_to_num(values)
    assert best.weight == pytest.approx(gains[linear_sum_assignment(gains, True)].sum())
    verify(best.matrix, best.matching)


def test_gaps_round_no_integer(frame):
    table = frame(["a", "b"], {"x": [BIG, None], "y": [BIG + 1, 2], "z": [None, None]})
    best = pickle.loads(pickle.dumps(match_frame(table, maximize=True)))
    assert (best.pairs, best.unmatched_cols) == ([("a", "x", BIG), ("b", "y", 2)], ["z"])
    assert list(best.to_frame()) == ["who", "col", "weight"]
    verify(best.matrix, best.matching)


def test_bounds_and_errors_go_by_label(frame):
    table = frame(["a", "b"], {"x": [1, 2], "y": [None, None]})
    assert match_frame(table, maximize=False, col_max={"x": 2}).weight == 3
    with pytest.raises(ValueError, match="'q', which is no column"):
        match_frame(table, maximize=False, col_max={"q": 2})
    with pytest.raises(InfeasibleError, match="column 'y' cannot|only with column 'x'") as caught:
        match_frame(table, maximize=False)
    assert (caught.value.rows, caught.value.cols) in [([], ["y"]), (["a", "b"], ["x"])]


def test_polars_without_labels_and_with_nan():
    table = pytest.importorskip("polars").DataFrame({"x": [np.nan, 1.5], "y": [2.0, None]})
    assert match_frame(table, maximize=False).pairs == [(0, "y", 2), (1, "x", 1.5)]


@pytest.mark.parametrize("shape", [(0, 0), (2, 0), (0, 2)])
@pytest.mark.parametrize("dtype", [float, object])
def test_empty_frames(shape, dtype):
    best = match_frame(pd.DataFrame(np.empty(shape, dtype)), maximize=True)
    assert (best.pairs, len(best.unmatched_rows), len(best.unmatched_cols)) == ([], *shape)


@pytest.mark.parametrize(
    "rows, column, message",
    [
        (["a", "a"], [1, 2], "2 rows are labelled 'a'"),
        (["a", None], [1, 2], "position 1 has a missing label"),
        (["a", "b"], ["1", "2"], "row 'a', column 'x' holds '1'"),
        (["a", "b"], [1, np.inf], "row 'b', column 'x'"),
        (["a", "b"], pd.to_datetime(["2020", "2021"]), "row 'a', column 'x' holds Timestamp"),
    ],
)
@pytest.mark.parametrize("bounds", [{}, {"col_max": 2}])
def test_bad_frames(rows, column, message, bounds):
    with pytest.raises((TypeError, ValueError), match=message):
        match_frame(pd.DataFrame({"x": column}, rows), maximize=True, **bounds)


def shown(result):
    page = fromstring(f"<div>{result._repr_html_()}</div>")
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_a_notebook_shows_labels_as_text():
    best = match_edges(pd.Series(["<b>A&B</b>"], name="<i>"), ["x"], [2], pair_max=3)
    assert shown(best) == [["<i>", "col", "weight", "amount"], ["<b>A&B</b>", "x", "2", "1"]]


def test_a_notebook_shows_the_ends_of_a_long_answer():
    firsts = [row[0] for row in shown(match_edges(range(30), range(30)))]
    assert firsts == ["row", *map(str, range(10)), "…", *map(str, range(20, 30))]


@pytest.mark.parametrize(
    "rules, cols, load_cost",
    [
        ({"even": "cols"}, "AABB", 0),
        ({"col_load_costs": {"A": [0, 1, 3]}}, "AAAB", 4),
        ({"col_min": {"B": 3}, "col_optional": {"B": True}}, "AAAA", 0),
        ({"col_max": 2, "together": [("cy", "ann")]}, "ABAB", 0),
        ({"apart": [("cy", "ann")]}, "AABA", 0),
    ],
)
def test_rules_on_loads_go_by_label_and_pickle(rules, cols, load_cost):
    people, scores = ["ann", "bo", "cy", "di"], [[9, 1], [8, 2], [7, 3], [6, 4]]
    frame, rules = pd.DataFrame(scores, people, ["A", "B"]), {"col_max": 4} | rules
    edges = frame.stack().reset_index()
    from_edges = match_edges(*(edges[name] for name in edges), **rules)
    for found in match_frame(frame, maximize=True, **rules), from_edges:
        again = pickle.loads(pickle.dumps(found))
        assert ("".join(again.cols), again.load_cost) == (cols, load_cost)
        assert ("Load cost: 4." in again._repr_html_()) == bool(load_cost)
