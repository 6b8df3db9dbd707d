"""`assign` against linear programming, and at its edges."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmwbm as fm
from fastmwbm._core.inputs import chunked

from .problems import (
    EXTREMES,
    FAMILIES,
    Problem,
    check,
    check_witness,
    extreme_problem,
    random_problem,
)

seeds = st.integers(0, 2**32)


def posed(entries, allowed=True, **options):
    defaults = {"maximize": False, "cardinality": "full", "pair_max": 1}
    for side, size in zip(("row", "col"), entries.shape, strict=True):
        for bound, default in (f"{side}_min", 0), (f"{side}_max", 1):
            options[bound] = np.full(size, options.get(bound, default), float)
    return Problem(entries, np.broadcast_to(allowed, entries.shape), False, defaults | options)


@settings(max_examples=6 * settings().max_examples)
@given(seeds, st.sampled_from([2, 4, 8, 20, 40]))
def test_random_bounds(seed, largest):
    check(random_problem(seed, largest))


@settings(max_examples=settings().max_examples // 5)
@given(seeds)
def test_random_bounds_on_larger_graphs(seed):
    check(random_problem(seed, 200))


@settings(max_examples=4 * settings().max_examples)
@given(seeds, st.sampled_from([1, 4, 20, 80]), st.sampled_from(sorted(EXTREMES)))
def test_extreme_entries_and_masses_are_proved(seed, largest, name):
    problem = extreme_problem(seed, largest, name)
    try:
        found = fm.assign(problem.matrix(), **problem.options)
    except fm.InfeasibleError as error:
        check_witness(problem, error)
    except ValueError as error:
        assert "unbounded" in str(error) or "all finite" in str(error)
    else:
        fm.verify(problem.matrix(), found)


@pytest.mark.parametrize(
    "seed, largest, sign",
    [(122949823, 80, 1), (120546, 20, 1), (902604, 20, 1), (901418, 8, 1), (2323, 80, -1)],
)
def test_huge_entries_that_cannot_be_used_cost_the_proof_no_digits(seed, largest, sign):
    problem = extreme_problem(seed, largest, "magnitudes")
    matrix = problem._replace(entries=sign * problem.entries).matrix()
    fm.verify(matrix, fm.assign(matrix, **problem.options))


@pytest.mark.parametrize("entry", [5e-324, 1e-300, 1e-20])
def test_tiny_equal_entries_keep_their_digits(entry):
    costs = np.full((2, 2), entry)
    fm.verify(costs, fm.assign(costs, maximize=False, row_min=2, col_min=2, pair_max=3))


@pytest.mark.parametrize("costs", [[[4.6e-14, 1.0], [1e-15, 1.5]], [[10 ** (-29 / 3)]]])
@pytest.mark.parametrize("limit", [2, 40])
def test_a_limit_far_above_the_costs_leaves_a_proof_even_with_no_pairs(costs, limit):
    fm.verify(costs, fm.assign(costs, maximize=False, row_max=0, col_max=9, cost_limit=limit))


@pytest.mark.parametrize("fill", [2**63 - 1, 1e30, np.finfo(float).max])
@pytest.mark.parametrize("cardinality", ["full", "max"])
def test_a_fill_value_that_is_not_needed_changes_nothing(fill, cardinality):
    rng = np.random.default_rng(0)
    costs, barred = rng.integers(0, 99, (60, 50)), rng.random((60, 50)) < 0.6
    options = {"maximize": False, "col_max": 2, "cardinality": cardinality}
    expected = fm.assign(np.ma.array(costs, mask=barred), **options).weight
    assert fm.assign(np.where(barred, fill, costs), **options).weight == expected


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    "fills", [(1e18, 3.7e17), (1e9, 1e18, 1e30), (np.finfo(float).max / 4, 1e300, 1e12)]
)
def test_small_digits_are_kept_under_fills_that_must_be_used(form, fills):
    costs = np.random.default_rng(0).random((40, 20))
    costs[: len(fills)] = 0
    best = fm.assign(costs, maximize=False, col_max=2).weight
    costs[: len(fills)] = np.array(fills)[:, None]
    found = fm.assign(form(costs), maximize=False, col_max=2)
    fm.verify(form(costs), found)
    assert costs[found.rows, found.cols][len(fills) :].sum() == pytest.approx(best, rel=1e-12)


@settings(max_examples=2 * settings().max_examples)
@given(seeds, st.sampled_from([2**50, 2**53, 2**62, 2**63 - 1]), st.booleans())
def test_large_integers_give_the_total_of_the_matching_with_seats(seed, top, is_sparse):
    rng = np.random.default_rng(seed)
    shape, seats = rng.integers(1, 12, 2), int(rng.integers(2, 4))
    costs = rng.choice([1, top // 3, top, 99 - top], shape) - rng.integers(-99, 0, shape) - 99
    costs[costs == 0] = 1
    matrix = sp.csr_array(costs) if is_sparse else costs
    found = fm.assign(matrix, maximize=False, col_max=seats)
    fm.verify(matrix, found)
    assert found.weight == fm.min_cost_matching(costs.repeat(seats, axis=1)).weight


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "shape, bounds",
    [
        ((900, 5), {"col_min": 170, "col_max": 190}),  # Most rows are leaves.
        ((60, 150), {"row_min": 3, "row_max": 3, "col_max": 2}),  # It is turned.
        ((70, 70), {"row_max": 30, "col_max": 31}),  # Half of all the pairs are used.
    ],
)
def test_each_kind_of_shape(family, shape, bounds):
    assert check(posed(FAMILIES[family](np.random.default_rng(0), shape), **bounds))


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
@pytest.mark.parametrize("cardinality", ["any", "max", "full"])
def test_empty_shapes(shape, cardinality):
    assert check(posed(np.zeros(shape), row_max=2, cardinality=cardinality)).weight == 0


def test_a_tight_violation_of_halls_condition_is_found():
    costs = np.random.default_rng(0).random((2000, 1000))
    allowed = (np.arange(2000) > 600)[:, None] | (np.arange(1000) < 300)
    problem = posed(costs, allowed, col_max=2)
    with pytest.raises(fm.InfeasibleError, match='cardinality="max"') as caught:
        fm.assign(problem.matrix(), **problem.options)
    check_witness(problem, caught.value)
    found = fm.assign(problem.matrix(), maximize=False, col_max=2, cardinality="max")
    fm.verify(problem.matrix(), found)
    assert len(found.rows) == 1999


@pytest.mark.parametrize("cardinality", ["full", "max"])
@pytest.mark.parametrize("last_free_row", [150, 200])
def test_triangular_patterns(cardinality, last_free_row):
    rows, cols = np.indices((200, 100))
    allowed = cols <= (rows - (rows > last_free_row)) // 2
    costs = np.random.default_rng(0).random(rows.shape)
    found = check(posed(costs, allowed, col_max=2, cardinality=cardinality))
    assert (found is None) == (cardinality == "full" and last_free_row == 150)


def test_the_most_pairs_on_a_large_graph_that_fills_no_side():
    rng = np.random.default_rng(0)
    ends = rng.integers(0, 20_000, 40_000), (8000 * rng.random(40_000) ** 2).astype(int)
    costs = sp.csr_array((rng.random(40_000), ends), shape=(20_000, 8000))
    found = fm.assign(costs, maximize=False, col_max=3, cardinality="max")
    fm.verify(costs, found)
    mates = sp.csgraph.maximum_bipartite_matching(sp.hstack([costs] * 3, format="csr"))
    assert len(found.rows) == np.count_nonzero(mates >= 0) < 20_000


@pytest.mark.parametrize(
    "bounds, error, message",
    [
        ({"row_min": -1}, ValueError, "row_min must be a whole number and not negative, but is -1"),
        ({"col_max": [1, 1.5, 1]}, ValueError, "col_max .* is 1.5 for column 1"),
        ({"row_max": np.nan}, ValueError, "row_max .* is nan"),
        ({"row_max": -np.inf}, ValueError, "row_max .* is -inf"),
        ({"row_min": np.inf}, ValueError, "row_min must be finite"),
        ({"row_min": [0, 3], "row_max": 2}, ValueError, "above row_max for row 1: 3 > 2"),
        ({"col_max": [1, 2]}, ValueError, "one for each of the 3 columns"),
        ({"pair_max": [1, 2]}, ValueError, "pair_max must be one number, or have"),
        ({"row_max": "2"}, TypeError, "row_max must hold whole numbers"),
        ({"pair_max": None}, TypeError, "pair_max must hold whole numbers"),
        ({"row_max": 2**63}, OverflowError, "write inf for no bound"),
        (dict.fromkeys(["row_max", "col_max", "pair_max"], 2**62), OverflowError, "too large"),
        (dict.fromkeys(["row_max", "col_max", "pair_max"], np.inf), ValueError, "unbounded"),
        ({"row_min": 2}, fm.InfeasibleError, "these 2 rows need 4 pairs, and only 3 are possible"),
    ],
)
def test_bad_bounds_are_named(bounds, error, message):
    with pytest.raises(error, match=message):
        fm.assign(np.ones((2, 3)), maximize=True, **bounds)


def test_answers_and_errors_pickle():
    costs = np.array([[1, 2, np.inf], [3, np.inf, np.inf], [4, np.inf, np.inf]])
    found = fm.assign(costs, maximize=False, row_max=2, cardinality="max")
    copy = pickle.loads(pickle.dumps(found))
    fm.verify(costs, copy)
    assert (copy.weight, copy.to_sparse().sum(axis=0).tolist()) == (3, [1, 1, 0])
    with pytest.raises(ValueError, match="newer"):
        copy.__setstate__(found.__getstate__() | {"format": 4})
    with pytest.raises(fm.InfeasibleError) as caught:
        fm.assign(costs, maximize=False, row_min=1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.needed) == (str(caught.value), caught.value.needed)


def test_lanes_go_by_label():
    pd = pytest.importorskip("pandas")
    costs = pd.DataFrame([[1, 5], [2, 9]], ["mill", "dock"], ["x", "y"])
    lanes = pd.DataFrame([[9, 1], [9, 3]], ["dock", "mill"], ["y", "x"])
    bounds = {"maximize": False, "row_max": 6, "col_min": 5}
    by_pair = lanes.stack().to_dict()
    edges = *zip(*costs.stack().index, strict=True), costs.stack().to_numpy()
    with pytest.raises(fm.InfeasibleError, match="needs 5 pairs, and only 4 .*column 'x'"):
        fm.match_frame(costs, pair_max=lanes, **bounds)
    bounds["col_min"] = 4
    assert fm.assign(costs, pair_max=lanes, **bounds).weight == 3 + 2 + 15 + 9
    assert fm.match_frame(costs, pair_max=lanes, **bounds).weight == 29
    assert fm.match_edges(*edges, pair_max=by_pair, **bounds).weight == 29


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_an_answer_keeps_its_own_lanes(form):
    costs, lanes = form([[1, 5], [2, 9]]), np.array([[3, 9], [1, 9]])
    found = fm.assign(costs, maximize=False, row_max=6, col_min=4, pair_max=lanes)
    lanes[:] = 0
    fm.verify(costs, pickle.loads(pickle.dumps(found)))
    found.amounts[[0, 2]] = 2
    with pytest.raises(fm.CertificateError, match=r"pair \(1, 0\) is 2, outside its bounds"):
        fm.verify(costs, found)


def test_progress_rises_to_the_end_and_can_interrupt():
    weights, seen = np.random.default_rng(0).random((4000, 900)), []
    fm.assign(weights, maximize=True, col_max=2, progress=lambda *report: seen.append(report))
    assert seen == sorted(seen) and len(set(seen)) > 3 and seen[-1][0] == seen[-1][1]

    def interrupt(done, total):
        if 0 < done < total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fm.assign(weights, maximize=True, col_max=2, progress=interrupt)


def test_under_rules_a_memory_map_is_read_only_if_it_fits(tmp_path, monkeypatch):
    weights = np.memmap(tmp_path / "weights", float, "w+", shape=(30, 20))
    weights[:] = 1
    assert fm.assign(weights, maximize=True, col_max=2).weight == 30
    monkeypatch.setattr(chunked, "_memory", lambda: weights.nbytes)
    with pytest.raises(MemoryError, match="reads the whole matrix"):
        fm.assign(weights, maximize=True, col_max=2, seed=1)


def test_rules_on_a_dask_array_that_cannot_fit_read_it_in_blocks(monkeypatch):
    monkeypatch.setattr(chunked, "_memory", lambda: 10**4)
    ones = pytest.importorskip("dask.array").ones((100, 100), chunks=50)
    drawn = fm.assign(np.ones((100, 100)), maximize=True, seed=1)
    assert fm.assign(ones, maximize=True, seed=1).cols.tolist() == drawn.cols.tolist()


def test_a_broadcast_view_is_refused_if_no_mask_of_it_would_fit(monkeypatch):
    monkeypatch.setattr(chunked, "_memory", lambda: 90_000)
    assert fm.assign(np.broadcast_to(1.0, (300, 300)), maximize=True, col_max=2).weight == 300
    with pytest.raises(MemoryError, match="this view has 90,300 entries"):
        fm.assign(np.broadcast_to(1.0, (300, 301)), maximize=True, col_max=2)


def test_no_cardinality_is_offered_as_an_excuse_for_a_minimum():
    with pytest.raises(fm.InfeasibleError, match="3 rows need 3 pairs, and only 2") as caught:
        fm.assign([[1, 2]] * 3, maximize=False, row_min=1)
    assert "cardinality" not in str(caught.value)


def test_a_maximum_is_not_called_a_need_and_its_advice_works():
    costs, bounds = [[1, 2], [3, np.inf], [4, np.inf]], {"col_max": [1, 2]}
    with pytest.raises(fm.InfeasibleError, match='have room for 2 pairs.*cardinality="max"'):
        fm.assign(costs, maximize=False, **bounds)
    assert fm.assign(costs, maximize=False, cardinality="max", **bounds).weight == 5
