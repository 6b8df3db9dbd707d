"""What a call's arguments mean, and what they mean when they are left out."""

import itertools
import pickle
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import fastmwbm as fm
from fastmwbm._core.labels import Labels
from fastmwbm._core.words import may_mean_less
from fastmwbm._pose import pose

from ..solve.pricing.conftest import tiny_blocks  # noqa: F401

# Labels


@pytest.mark.parametrize(
    "call",
    [
        lambda costs, seats: fm.assign(costs, maximize=False, row_min=1, col_max=seats).col_loads,
        lambda costs, seats: fm.transport(costs, [1] * 4, seats).col_loads,
    ],
)
def test_a_series_of_counts_never_bounds_the_wrong_columns(call):
    seats = pd.Series([1, 1, 1, 0]).value_counts()  # {1: 3, 0: 1}, in that order
    costs = pd.DataFrame([[1, 2]] * 4)
    with pytest.raises(ValueError, match="sort_index.*to_numpy"):
        call(costs, seats)
    assert call(costs, seats.sort_index()).tolist() == [1, 3]
    assert (
        call(costs, seats.to_numpy()).tolist() == call(costs.to_numpy(), seats).tolist() == [3, 1]
    )


def test_one_call_does_not_mix_labels_and_positions():
    table = pd.DataFrame([[1, 2], [3, 4]], [1, 0], [1, 0])
    with pytest.raises(ValueError):
        fm.assign(table, maximize=True, col_max={0: 0}, fixed=[(0, 0)])


def test_an_error_speaks_in_the_labels_of_the_table():
    with pytest.raises(fm.InfeasibleError, match="Ann"):
        fm.assign(pd.DataFrame([[1, 2]], ["Ann"], ["x", "y"]), maximize=True, row_min={"Ann": 3})


def test_distances_between_frames_keep_their_labels():
    a, b = (
        pd.DataFrame({"x": [0.0, 5]}, [1, 0]),
        pd.DataFrame({"x": [5.0, 0, 9]}, ["c1", "c2", "c3"]),
    )
    assert {p[:2] for p in fm.match_frame(fm.Distances(a, b), maximize=False).pairs} == {
        (1, "c2"),
        (0, "c1"),
    }


def test_haversine_heeds_the_names_of_its_columns():
    a, b = (pd.DataFrame({"lon": [lon], "lat": [52.0]}) for lon in (13.0, 2.0))
    assert fm.match_points(a, b, metric="haversine").weight == pytest.approx(752.32, abs=0.01)


def test_a_series_is_points_on_a_line():
    assert fm.match_points(pd.Series([0.1, 0.9]), pd.Series([1.0, 0.0])).cols.tolist() == [1, 0]


# Earlier answers


def test_a_kept_result_of_another_shape_is_not_read_by_position():
    scores = pd.DataFrame([[9, 0, 0], [0, 9, 1], [0, 1, 9]], list("ABC"), list("xyz"))
    first = fm.assign(scores, maximize=True, row_min=1)
    with pytest.raises(ValueError, match="shape"):
        fm.assign(scores.drop("A"), maximize=True, row_min=1, keep=first)
    first = fm.match_frame(scores, maximize=True, row_min=1)
    assert fm.assign(scores.drop("A"), maximize=True, row_min=1, keep=first).weight == 18


def test_keep_that_knows_no_label_is_an_error():
    with pytest.raises(ValueError, match="keep"):
        fm.match_edges([1, 1, 2, 2], list("xyxy"), [1, 2, 2, 1], keep=[("1", "x"), ("2", "y")])


def test_keep_keeps_amounts():
    bounds = {"maximize": True, "row_max": 5, "col_max": 5, "pair_max": inf}
    earlier = fm.assign([[2, 1], [1, 2]], **bounds)
    assert fm.assign([[1, 2], [2, 1]], keep=earlier, **bounds).to_sparse().toarray().tolist() == [
        [5, 0],
        [0, 5],
    ]


# Defaults


@pytest.mark.parametrize("heading", ["rank", "cost", "setup_time", "Distance (km)"])
def test_numbers_that_may_be_costs_need_a_direction(heading):
    edges = list("aabb"), list("xyxy"), pd.Series([1, 2, 2, 1], name=heading)
    with pytest.raises(ValueError, match="maximize"):
        fm.match_edges(*edges)
    assert fm.match_edges(*edges, maximize=False).weight == 2


def test_a_direction_is_a_truth_value():
    with pytest.raises((TypeError, ValueError)):
        fm.assign([[1, 2]], maximize="False")


def test_false_is_no_pair():
    free = pd.DataFrame([[True, True], [False, False]], ["Ann", "Bo"], ["Mon", "Tue"])
    for call in fm.match_frame, fm.assign:
        with pytest.raises(fm.InfeasibleError):
            call(free, maximize=True, row_min=1, col_min=1)


def test_costs_between_minima_and_maxima_need_a_cardinality():
    rota = {"maximize": False, "row_max": 2, "col_min": 1, "col_max": 2}
    with pytest.raises(ValueError, match="cardinality"):
        fm.assign([[1, 9], [9, 1]], **rota)
    assert [fm.assign([[1, 9], [9, 1]], **rota, cardinality=c).weight for c in ("any", "full")] == [
        2,
        20,
    ]
    assert len(fm.assign(np.ones((5, 2)), maximize=False, col_min=1, col_max=3).rows) == 5


def test_an_error_says_when_a_default_is_to_blame():
    with pytest.raises(fm.InfeasibleError, match="row_max"):
        fm.assign(np.ones((2, 6)), maximize=True, row_min=2, col_min=1)


# Results

COSTS = np.array([[1, 6], [5, 9], [4, 2]])


def test_every_result_unpacks_and_knows_who_is_left():
    for found in (
        fm.min_cost_matching(COSTS),
        fm.assign(COSTS, maximize=False),
        next(fm.ranked_matchings(COSTS, maximize=False)),
    ):
        rows, cols = found
        assert (rows.tolist(), cols.tolist(), found.unmatched_rows.tolist()) == (
            [0, 2],
            [0, 1],
            [1],
        )
    assert fm.assign(COSTS, maximize=False, objective="bottleneck").bottleneck == 2
    assert fm.match_batch([COSTS], maximize=False).col_mates.tolist() == [[0, 2]]


def test_questions_take_every_result():
    table = pd.DataFrame(COSTS, list("abc"), list("xy"))
    assert fm.verify(table, fm.match_frame(table, maximize=False)) is None
    by_matching, by_assignment = (
        fm.marginal_values(COSTS, r)[0].tolist()
        for r in (fm.min_cost_matching(COSTS), fm.assign(COSTS, maximize=False))
    )
    assert by_matching == by_assignment == [4, 0, 7]


def test_labelled_and_ranked_results_have_the_same_shape():
    labelled = fm.match_frame(pd.DataFrame(COSTS, list("abc"), list("xy")), maximize=False)
    ranked = next(fm.ranked_matchings(COSTS, maximize=False))
    for _ in range(2):
        assert tuple(labelled) == (["a", "c"], ["x", "y"])
        for found in labelled, ranked:
            assert repr(found).endswith("(pairs=2, weight=3, unmatched_rows=1, unmatched_cols=0)")
        labelled, ranked = pickle.loads(pickle.dumps((labelled, ranked)))


def test_a_batch_has_each_columns_row():
    batch = fm.match_batch([COSTS, COSTS.T, csr_array(COSTS[:1])], maximize=False)
    for same in batch, pickle.loads(pickle.dumps(batch)):
        assert same.col_mates.tolist() == [[0, 2, -1], [0, -1, 1], [0, -1, -1]]


# A value for each vertex, and pairs

TABLE = pd.DataFrame(COSTS, list("abc"), list("xy"))


@pytest.mark.parametrize("call", [fm.assign, fm.match_frame])
@pytest.mark.parametrize(
    "form",
    [lambda x, y: [x, y], lambda x, y: {"y": y, "x": x}, lambda x, y: pd.Series({"y": y, "x": x})],
)
def test_bounds_prices_and_groups_are_read_alike(call, form):
    assert call(TABLE, maximize=False, col_max=form(3, 0)).weight == 10
    assert call(TABLE, maximize=False, cost_limit=(0, form(0, 5))).weight == 2
    assert call(TABLE, maximize=True, col_groups=fm.Groups(form(None, 1), max=0)).weight == 5
    assert fm.transport(TABLE, [1, 1, 1], form(3, 0)).weight == 10


@pytest.mark.parametrize(
    "index, pair, row",
    [("abc", ("b", "x"), 1), ("abc", (1, 0), 1), ([7, 8, 9], (9, "x"), 2), ([7, 8, 9], (1, 0), 1)],
)
@pytest.mark.parametrize("rule", ["fixed", "keep"])
def test_pairs_go_by_label_or_else_by_position(index, pair, row, rule):
    found = fm.assign(TABLE.set_axis(list(index)), maximize=False, **{rule: [pair]})
    assert found.rows[found.cols == 0].tolist() == [row]


def test_numbers_may_be_either_where_it_does_not_matter():
    table = pd.DataFrame([[1, 2], [3, 9]], [1, 0], [1, 0])
    assert fm.assign(table, maximize=False, fixed=[(0, 0), (1, 1)]).weight == 10
    with pytest.raises(ValueError, match="labels or positions"):  # The label 0 may have gone.
        fm.assign(pd.DataFrame(COSTS, [1, 2, 3]), maximize=False, keep=[(0, 0), (1, 1)])


@pytest.mark.parametrize("form", [lambda found: found, lambda found: found.to_frame()])
def test_a_labelled_result_keeps_its_amounts(form):
    bounds = {"maximize": True, "row_max": 5, "col_max": 5, "pair_max": inf}
    earlier = fm.match_frame(pd.DataFrame([[2, 1], [1, 2]], ["a", "b"]), **bounds)
    later = pd.DataFrame([[1, 2], [2, 1]], ["a", "b"])
    assert fm.match_frame(later, keep=form(earlier), **bounds).amounts == [5, 5]


@pytest.mark.parametrize(
    "call",
    [
        fm.min_cost_matching,
        fm.transport,
        lambda table: fm.assign(table, maximize=False, row_min=1),
        lambda table: fm.bottleneck_matching(table, maximize=False),
    ],
)
def test_a_call_by_number_speaks_in_labels_and_blames_by_number(call):
    with pytest.raises(fm.InfeasibleError, match="'Bo'|'y'") as caught:
        call(pd.DataFrame([[1, inf], [inf, inf]], ["Ann", "Bo"], ["x", "y"]))
    assert 1 in [*caught.value.rows, *caught.value.cols]


@pytest.mark.parametrize("names", [("lon", "lat"), ("Longitude", "Latitude"), ("pickupLng", "y")])
def test_haversine_finds_its_columns_in_each_table(names):
    a, b = pd.DataFrame([[13.0, 52.0]], columns=names), pd.DataFrame({"lat": [52.0], "long": 2.0})
    for other in b, b.to_numpy(), b.assign(town="Ipswich"):
        assert fm.match_points(a, other, metric="haversine").weight == pytest.approx(
            752.32, abs=0.01
        )


@pytest.mark.parametrize("heading", ["travelKm", "Prices", "wait", "ETA", "CO2Cost", "rank1"])
def test_words_that_may_mean_less(heading):
    assert may_mean_less(heading)


@pytest.mark.parametrize("heading", ["score", "timely", "Frank", "costume", "", None, 3])
def test_words_that_do_not(heading):
    assert not may_mean_less(heading)


# Tables that are never held whole, and Boolean ones


def as_memory_map(matrix, folder):
    np.save(folder / "matrix.npy", matrix)
    return np.load(folder / "matrix.npy", mmap_mode="r")


def as_dask(matrix, _):
    return pytest.importorskip("dask.array").from_array(matrix, chunks=16)


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize("form", [as_memory_map, as_dask, None])
def test_match_frame_leaves_a_source_where_it_is(form, tmp_path):
    points = fm.Distances(*np.random.default_rng(0).random((2, 60, 2)))
    costs = np.asarray(points)
    source = form(costs, tmp_path) if form else points
    found = fm.match_frame(source, maximize=False)
    assert found.pairs == fm.match_frame(costs, maximize=False).pairs
    assert type(found.matrix) is type(source)
    fm.verify(found.matrix, found.matching)


@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("form", [as_memory_map, as_dask, None])
@pytest.mark.parametrize("rules", [{}, {"seed": 1}])
def test_a_source_takes_any_form_of_pair_max(form, rules, is_small, tmp_path, request):
    if not is_small:
        request.getfixturevalue("tiny_blocks")
    rng = np.random.default_rng(0)
    points, lanes = fm.Distances(*rng.random((2, 40, 2))), rng.integers(0, 3, (40, 40))
    costs = np.asarray(points)
    source = form(costs, tmp_path) if form else points
    options = {"maximize": False, "row_min": 3, "col_max": 4, **rules}
    best = fm.assign(costs, pair_max=lanes, **options).weight
    for pair_max in lanes, csr_array(lanes), dict(np.ndenumerate(lanes)):
        found = fm.assign(source, pair_max=pair_max, **options)
        assert found.weight == pytest.approx(best)
        fm.verify(source, found)
        fm.verify(costs, pickle.loads(pickle.dumps(found)))


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize("form", [as_memory_map, as_dask])
def test_nan_is_a_gap_in_any_table(form, tmp_path):
    costs = np.where(np.eye(40), np.nan, 1.0)
    assert fm.match_frame(form(costs, tmp_path), maximize=False).weight == 40


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize(
    "form",
    [
        as_memory_map,
        as_dask,
        lambda free, _: free,
        lambda free, _: free.tolist(),
        lambda free, _: pd.DataFrame(free, dtype="boolean"),
        lambda free, _: csr_array((free.ravel(), np.indices(free.shape).reshape(2, -1))),
    ],
)
def test_false_is_no_pair_in_any_container(form, tmp_path):
    free = np.random.default_rng(0).random((40, 40)) < 0.5
    free[7] = False
    table = form(free, tmp_path)
    for found in (
        fm.max_weight_matching(table),
        fm.max_weight_matching(table, cardinality="max"),
        fm.assign(table, maximize=True, cardinality="max", seed=1),
        fm.bottleneck_matching(table, maximize=True, cardinality="max"),
        fm.match_batch([table], maximize=True, cardinality="max")[0],
        fm.match_batch(free[None], maximize=True, cardinality="max")[0],
    ):
        assert found.unmatched_rows.tolist() == [7]
        fm.verify(table, found)
    as_numbers = fm.max_weight_matching(free.astype(np.int64), cardinality="full")
    with pytest.raises(fm.CertificateError, match="not an allowed"):
        fm.verify(table, as_numbers)
    assert len(fm.min_cost_matching(table).rows) == 40


def test_false_is_zero_for_the_stand_ins_and_for_older_answers():
    from fastmwbm.compat import linear_sum_assignment

    free = np.array([[True, True], [False, False]])
    assert len(linear_sum_assignment(free, maximize=True)[0]) == 2
    # Release 7e7b5b2 made it with max_weight_matching(free, cardinality="full").
    older = pickle.loads((Path(__file__).parents[1] / "stored/7e7b5b2-false.pickle").read_bytes())
    for found in older, pickle.loads(pickle.dumps(older)):
        assert len(found.rows) == 2
        fm.verify(free, found)


# Normal forms


@pytest.mark.parametrize("cardinality", ["any", "max", "full"])
@pytest.mark.parametrize("unit", [1, 0.25])
def test_equal_prices_are_a_limit(cardinality, unit):
    costs = np.random.default_rng(0).integers(0, 7, (4, 5))
    prices = np.full(4, 3 * unit), np.full(5, 4)
    options = {"cardinality": cardinality, "cost_limit": prices}
    limit = 3 * unit + 4
    # Under the others, prices still count in the marginal values, as a limit does not.
    assert pose(costs, maximize=False, **options).question.has_prices() == (cardinality != "any")
    worth = limit if cardinality == "any" else 100
    gains = np.where(costs <= limit, worth - costs, 0)
    best = max(gains[range(4), cols].sum() for cols in itertools.permutations(range(5), 4))
    assert gains[tuple(fm.min_cost_matching(costs, **options))].sum() == best


@pytest.mark.parametrize(
    "groups, binds",
    [
        ({"max": 4}, False),
        ({"max": 3}, True),
        ({"min": 2}, False),
        ({"min": 3}, True),
        ({"max": 2, "per_partner": True}, False),
        ({"max": 1, "per_partner": True}, True),
        ({"min": 1, "per_partner": True}, True),
    ],
)
def test_a_group_that_cannot_bind_is_no_rule(groups, binds):
    bounds = {"col_min": 1, "col_max": 2, "col_groups": fm.Groups(["a", "a", "b", "b"], **groups)}
    assert bool(pose(np.ones((9, 4)), maximize=True, **bounds).rules) == binds


def test_rules_that_ask_nothing_are_none():
    spec = pose(COSTS, maximize=True, labels=Labels(), col_max=2, fixed=[], keep=[], row_groups=[])
    assert spec.rules is None and spec.has_default_maxima == (True, False)
