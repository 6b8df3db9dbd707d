"""Two arguments that carry labels are aligned. Positions are for those that carry none."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import importorskip

import fastmwbm as fm

SCORES = {"x": [5, 5], "y": [1, 1], "z": [3, 3]}
POINTS = {"x": [0.0, 10, 0], "y": [10.0, 0, 0], "z": [0.0, 0, 10]}


@pytest.fixture(params=["pandas.DataFrame", "polars.DataFrame", "pyarrow.table"])
def table(request):
    library, name = request.param.split(".")
    return getattr(importorskip(library), name)


def columns(source, names):
    return {name: source[name] for name in names}


@pytest.mark.parametrize("form", [pd.Series, dict])
def test_bounds_go_by_column_name(table, form):
    found = fm.assign(table(SCORES), maximize=True, col_max=form({"y": 0, "z": 1, "x": 2}))
    assert (found.cols.tolist(), found.weight) == ([0, 0], 10)
    fm.verify(table(SCORES), found)


def test_bounds_go_by_index_and_leave_the_rest_at_the_default():
    frame = pd.DataFrame(SCORES, ["a", "b"])
    bounds = {"row_min": pd.Series({"b": 2}), "col_max": pd.Series({"x": 0})}
    found = fm.assign(frame, maximize=True, **bounds)
    assert found.row_loads.tolist() == [0, 2]
    assert found.weight == fm.match_frame(frame, maximize=True, **bounds).weight == 4


def test_a_mapping_beside_a_plain_matrix_goes_by_number():
    assert fm.assign([[5, 1], [5, 1]], maximize=True, col_max={0: 2}).weight == 10


def test_bounds_go_by_position_if_either_side_has_no_labels(table):
    assert fm.assign(table(SCORES), maximize=True, col_max=pd.Series([0, 0, 2])).weight == 6
    seats, values = pd.Series({"z": 0, "y": 0, "x": 2}), pd.DataFrame(SCORES).to_numpy()
    for matrix in values, pd.DataFrame(values), importorskip("polars").DataFrame(values):
        assert fm.assign(matrix, maximize=True, col_max=seats).weight == 6


@pytest.mark.parametrize("index", [["a", "a"], [np.nan, 1.0]])
def test_an_index_that_both_share_may_have_any_labels(index):
    found = fm.assign(pd.DataFrame(SCORES, index), maximize=True, row_max=pd.Series([0, 2], index))
    assert found.row_loads.tolist() == [0, 2]


@pytest.mark.parametrize(
    "rows, keys, message",
    [
        ("ab", "aq", "row_max names 'q', which is no row's label.*to_numpy"),
        ("ab", "aa", "row_max names 'a' twice"),
        ("aa", "a", "row_max names 'a', which labels 2 rows"),
    ],
)
def test_bounds_that_cannot_be_aligned(rows, keys, message):
    with pytest.raises(ValueError, match=message):
        fm.assign(pd.DataFrame(SCORES, list(rows)), maximize=True, row_max=pd.Series(1, list(keys)))


def test_minima_and_maxima_in_two_orders_need_a_labelled_matrix():
    bounds = {"row_min": pd.Series({"a": 0, "b": 1}), "row_max": pd.Series({"b": 2, "a": 1})}
    frame = pd.DataFrame(SCORES, ["a", "b"])
    assert fm.assign(frame, maximize=True, **bounds).row_loads.tolist() == [1, 2]
    with pytest.raises(ValueError, match="no row labels to align"):
        fm.assign(frame.to_numpy(), maximize=True, **bounds)


def test_covers_go_by_label():
    frame = pd.DataFrame([[9, 4], [4, 0]], ["a", "b"], ["x", "y"])
    rows, cols = pd.Series({"b": 0, "a": 5}), pd.Series({"y": 0, "x": 4})
    assert fm.matching_from_cover(frame, rows, cols).weight == 9
    assert fm.matching_from_cover(frame, pd.Series([5, 0]), cols).weight == 9
    with pytest.raises(ValueError, match="col_cover lacks the column 'y'"):
        fm.matching_from_cover(frame, rows, cols[["x"]])


def test_the_columns_of_edges_go_by_index():
    edges = pd.DataFrame({"who": list("abc"), "job": list("xyz"), "pay": [1, 2, 3]}, [7, 8, 9])
    turned, pairs = edges.loc[[8, 9, 7]], [("a", "x", 1), ("b", "y", 2), ("c", "z", 3)]
    assert fm.match_edges(edges.who, turned.job, edges.pay[::-1]).pairs == pairs
    assert fm.match_edges(list("abc"), edges.job, turned.pay).pairs == pairs
    assert fm.match_edges(edges.who, edges.job, pd.Series([1, 2, 3])).pairs == pairs
    with pytest.raises(ValueError, match="weights names 4, which is no edge's label"):
        fm.match_edges(edges.who, edges.job, edges.pay.set_axis([4, 8, 9]))


@pytest.mark.parametrize("metric, names", [("euclidean", "yzx"), ("haversine", "yx")])
def test_points_go_by_column_name(table, metric, names):
    a, b = table(columns(POINTS, sorted(names))), table(columns(POINTS, names))
    for first in a, pd.DataFrame(columns(POINTS, sorted(names))):
        found = fm.match_points(first, b, metric=metric)
        assert (found.cols.tolist(), found.weight) == ([0, 1, 2], 0)
    fm.verify((a, b), fm.match_points(a, a, metric=metric), metric=metric)


def test_points_with_no_names_go_by_position(table):
    values = pd.DataFrame(columns(POINTS, "yxz")).to_numpy()
    for b in values, pd.DataFrame(values), importorskip("polars").DataFrame(values):
        assert fm.match_points(table(POINTS), b).cols.tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    "names, message", [("xz", "b names 'z', which is no coordinate"), ("y", "lacks.* 'x'")]
)
def test_points_that_cannot_be_aligned(table, names, message):
    with pytest.raises(ValueError, match=message):
        fm.match_points(table(columns(POINTS, "xy")), table(columns(POINTS, names)))


def times(kind, ticks):
    pl, pa = importorskip("polars"), importorskip("pyarrow")
    of_day = pa.array(ticks, pa.time64("ns"))
    return {
        "polars datetime": pl.Series(ticks).cast(pl.Datetime("ns")),
        "polars zoned": pl.Series(ticks).cast(pl.Datetime("ns", "UTC")),
        "polars duration": pl.Series(ticks).cast(pl.Duration("ns")),
        "polars time": pl.Series(ticks).cast(pl.Time),
        "arrow timestamp": pa.array(ticks, pa.timestamp("ns")),
        "arrow duration": pa.array(ticks, pa.duration("ns")),
        "arrow time": of_day,
        "arrow chunks": pa.chunked_array([of_day]),
        "arrow dictionary": of_day.dictionary_encode(),
        "arrow scalars": list(of_day),
        "pandas time": pd.Series(of_day, dtype=pd.ArrowDtype(of_day.type)),
    }[kind]


MOMENT, SPAN, MIDNIGHT = np.datetime64(1, "ns"), np.timedelta64(1, "ns"), datetime.time(0)
# The labels of 0 and of 1 nanosecond.
TIMES = {
    "polars datetime": (datetime.datetime(1970, 1, 1), MOMENT),
    "polars zoned": (datetime.datetime.fromisoformat("1970-01-01T00:00+00:00"), MOMENT),
    "polars duration": (datetime.timedelta(0), SPAN),
    "polars time": (MIDNIGHT, SPAN),
    "arrow timestamp": (pd.Timestamp(0), pd.Timestamp(1)),
    "arrow duration": (pd.Timedelta(0), pd.Timedelta(1)),
    "arrow time": (MIDNIGHT, SPAN),
    "arrow chunks": (MIDNIGHT, SPAN),
    "arrow dictionary": (MIDNIGHT, SPAN),
    "arrow scalars": (MIDNIGHT, SPAN),
    "pandas time": (MIDNIGHT, SPAN),
}


@pytest.mark.parametrize("kind", TIMES)
def test_labels_in_nanoseconds_stay_distinct(kind):
    found = fm.match_edges(times(kind, [0, 1, 2, 1]), list("wxyz"), [1, 2, 4, 8])
    assert (found.weight, tuple(found.row_labels[:2])) == (13, TIMES[kind])
    with pytest.raises(ValueError, match="missing label.* position 1"):
        fm.match_edges(times(kind, [1, None]), ["x", "y"])
