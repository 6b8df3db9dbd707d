"""Every call gives on `Distances`, and on stored matrices, what it gives on the matrix itself."""

import math
import pickle
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import fastmwbm as fm
from fastmwbm import Distances
from fastmwbm._core.inputs import chunked
from fastmwbm._solve import route
from fastmwbm._solve.pricing import by_tree
from fastmwbm._solve.reductions import nearest
from tests.oracle import plan_of

METRICS = "euclidean", "sqeuclidean", "cityblock", "chebyshev", "cosine", "mahalanobis", "haversine"
ROUTES = "load", "price_by_tree", "price_by_scan", "nearest_only", "repeated_points"


def pick(rng, *options):
    return options[rng.integers(len(options))]


def cloud(rng, size, dimensions, kind):
    points = rng.normal(pick(rng, 0, 0, 2), 2, (size, dimensions))
    if kind == "repeats":
        return points[rng.integers(min(size, 6), size=size)]
    return np.rint(points) + 0.5 if kind == "grid" else points


def draw_calipers(rng, sizes):
    """Tenths make gaps that rounding puts on either side of a width."""
    count = pick(rng, 2, 3, 12)
    strata = pick(rng, None, [rng.integers(count, size=size) for size in sizes])
    calipers = [
        (
            *(rng.integers(pick(rng, 4, 10), size=size) / 10 for size in sizes),
            pick(rng, 0, 0.3, 0.5),
        )
        for _ in range(rng.integers(strata is None, 3))
    ]
    return {"strata": strata, "calipers": calipers}


def draw_points(rng, step, has_calipers=False):
    takes_any = has_calipers or step != "price_by_tree"
    metric = pick(rng, *(name for name in METRICS if name != "cosine" or takes_any))
    dimensions = 2 if metric == "haversine" else pick(rng, 1 + (metric == "cosine"), 2, 3, 5)
    if has_calipers and metric not in ("haversine", "mahalanobis"):
        dimensions = pick(rng, dimensions, 12)
    sizes = rng.integers(8, 70, 2)
    if step == "nearest_only":
        sizes = rng.permutation([rng.integers(1, 5), rng.integers(200, 400)])
    elif rng.random() < 0.3:
        sizes[1] = sizes[0]
    kind = (
        "repeats" if step == "repeated_points" else pick(rng, "plain", "plain", "grid", "repeats")
    )
    clouds = [cloud(rng, size, dimensions, kind) for size in sizes]
    return Distances(*clouds, metric, **(draw_calipers(rng, sizes) if has_calipers else {}))


def draw_call(rng, matrix, may_maximize, is_matching):
    """A function of the weights."""
    shape, maximize = matrix.shape, may_maximize and rng.random() < 0.25
    asked = {"cardinality": pick(rng, "any", "max", "full")}
    entries = np.unique(np.ma.compressed(matrix)[np.isfinite(np.ma.compressed(matrix))])
    if not maximize and len(entries) > 1 and rng.random() < 0.5:
        k = int(rng.random() ** 2 * (len(entries) - 1))
        is_clear = entries[k + 1] - entries[k] > 1e-9  # of the rounding of either formula
        asked["cost_limit"] = float(entries[k] / 2 + entries[k + 1] / 2) if is_clear else None
    kind = "matching" if is_matching else pick(rng, "matching", "assign", "assign", "transport")
    if kind == "matching":
        call = fm.max_weight_matching if maximize else fm.min_cost_matching
        return lambda weights: call(weights, **asked)
    if kind == "transport":
        masses = [
            rng.lognormal(0, 2, size) * (rng.random(size) < 0.9) + np.eye(size)[0] for size in shape
        ]
        masses = pick(rng, [None, None], [part / part.sum() for part in masses])
        mass = pick(rng, None, None, 0.4)
        return lambda weights: fm.transport(weights, *masses, mass=mass)
    for name, size in zip(("row", "col"), shape, strict=True):
        least = (rng.random(size) < pick(rng, 0, 0, 0.3, 1)) * pick(rng, 1, 2) * (size < 200)
        most = pick(rng, 1, 2, 5, 30, rng.integers(0, 4, size), math.inf if name == "col" else 3)
        asked |= {f"{name}_min": least, f"{name}_max": np.maximum(least, most)}
    asked["pair_max"] = pick(rng, 1, 1, 2, math.inf)
    return lambda weights: fm.assign(weights, maximize=maximize, **asked)


def gain_of(found):
    question = found._question
    size = np.sum(getattr(found, "amounts", np.ones(len(found.rows), np.int64))).item()
    if question.cardinality == "any":
        return (question.cost_limit or 0) * size - found.weight
    return 1e3 * size - found.weight


def check(call, source, matrix):
    """Returns the plan."""
    try:
        expected = call(matrix)
    except fm.InfeasibleError as error:
        with pytest.raises(fm.InfeasibleError) as caught:
            call(source)
        assert bool(caught.value.remedy) == bool(error.remedy)
        return []
    found, plan = plan_of(call, source)
    assert gain_of(found) == pytest.approx(gain_of(expected), 1e-12, 1e-10)
    fm.verify(source, found)
    if not isinstance(source, Distances) or source._metric != "cosine":
        fm.verify(matrix, found)
    return plan


def take_route(monkeypatch, step):
    """Of the steps for sources, leave only this one and the scan, which takes any."""
    steps = [
        (lambda model: False, own) if own.__name__ in ROUTES else (applies, own)
        for applies, own in route.STEPS
    ]
    for place, (applies, own) in enumerate(route.STEPS):
        if (
            own.__name__ in (step, "price_by_scan")
            or step == "repeated_points"
            and "tree" in own.__name__
        ):
            steps[place] = (route._is_source if step == "load" else applies), own
    monkeypatch.setattr(route, "STEPS", steps)
    monkeypatch.setattr(route, "_LOPSIDED", 4)
    monkeypatch.setattr(route, "_FEWEST_IN_A_CROWD", 4)
    monkeypatch.setattr(nearest, "_FIRST_LENGTH", 1)
    monkeypatch.setattr(nearest, "_GROWTH", 3)
    monkeypatch.setattr(by_tree, "_PARTNERS", 2)
    monkeypatch.setattr(
        "fastmwbm._verify.points.FEWEST_FOR_BOXES", 0 if step == "price_by_tree" else 1000
    )


def check_points(seed, step, has_calipers=False):
    rng = np.random.default_rng([seed, ROUTES.index(step)])
    points = draw_points(rng, step, has_calipers)
    matrix = np.ma.masked_invalid(points) if has_calipers else np.asarray(points)
    return check(
        draw_call(rng, matrix, step != "price_by_tree", step == "repeated_points"), points, matrix
    )


@pytest.mark.parametrize("step", ROUTES)
def test_every_route_gives_the_total_of_the_matrix(tiny_blocks, monkeypatch, step):
    take_route(monkeypatch, step)
    plans = [check_points(seed, step) for seed in range(80)]
    assert sum(plan[:1] == [step] and plan[1:2] != ["declined"] for plan in plans) >= 20


@pytest.mark.parametrize("step", ROUTES)
def test_every_route_keeps_strata_and_calipers(tiny_blocks, monkeypatch, step):
    take_route(monkeypatch, step)
    plans = [check_points(seed, step, has_calipers=True) for seed in range(80)]
    assert sum(plan[:1] == [step] and plan[1:2] != ["declined"] for plan in plans) >= 10


def check_stored(seed):
    da = pytest.importorskip("dask.array")
    rng = np.random.default_rng(seed)
    shape = rng.integers(12, 60, 2)
    products = np.outer(*map(rng.permutation, shape))
    matrix = pick(
        rng, rng.integers(-2, 5, shape), rng.normal(size=shape), products, products + 2**59
    )
    matrix = np.ma.array(matrix, mask=rng.random(shape) < pick(rng, 0, 0, 0.5, 0.9))
    with da.core.config.set(scheduler="synchronous"):
        return check(draw_call(rng, matrix, True, False), da.from_array(matrix, chunks=25), matrix)


def test_flows_on_a_dask_array(tiny_blocks):
    plans = [check_stored(seed) for seed in range(60)]
    assert sum(plan[:1] == ["price_by_scan"] for plan in plans) >= 20


@pytest.mark.parametrize("metric", METRICS[:-1])
@pytest.mark.parametrize("shape", [(40, 3, 4), (3, 600, 9), (33, 33, 1), (20, 70, 17)])
def test_the_matrix_is_cdists(metric, shape):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(5, 1, (size, shape[2])) * np.logspace(0, 2, shape[2]) for size in shape[:2])
    points = pickle.loads(pickle.dumps(Distances(a, b, metric)))
    assert points.shape == shape[:2]
    assert np.allclose(points, cdist(a, b, metric), 1e-11, 1e-15)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("strata", [None, ("xyzxyzxyz", "xyz" * 4)])
def test_the_other_calls_take_distances(metric, strata):
    rng = np.random.default_rng(1)
    a, b = cloud(rng, 9, 2, "grid"), cloud(rng, 12, 2, "plain")
    points = Distances(a, b, metric, strata=strata and list(map(list, strata)))
    matrix = np.ma.masked_invalid(points)
    gated = fm.min_cost_matching(points, cost_limit=float(np.ma.median(matrix)))
    rules = {"col_groups": fm.Groups(np.arange(12) % 3, min=3), "objective": "generous", "seed": 1}
    for call in [
        lambda x: fm.verify(x, fm.bottleneck_matching(x, maximize=False)),
        lambda x: fm.bottleneck_matching(x, maximize=True).bottleneck,
        lambda x: [one.weight for one in islice(fm.ranked_matchings(x, maximize=False), 4)],
        lambda x: [one.weight for one in islice(fm.ranked_matchings(x, maximize=True), 4)],
        lambda x: fm.why_not(x, fm.max_weight_matching(x), 0, 0).loss,
        lambda x: fm.match_frame(x, maximize=True).pairs,
        lambda x: fm.match_batch([x, x], maximize=True)[1].weight,
        lambda x: fm.marginal_values(x, gated)[0].tolist(),
        lambda x: fm.why_not(x, fm.min_cost_matching(x), 0, 0).loss,
        lambda x: fm.assign(x, maximize=False, **rules).weight,
        lambda x: fm.verify(x, fm.assign(x, maximize=False, **rules)),
        lambda x: fm.assign(x, maximize=False, pair_max=np.ones((9, 12))).weight,
        lambda x: fm.match_frame(x, maximize=False).pairs,
        lambda x: fm.match_batch([x, x], maximize=False)[1].weight,
        lambda x: fm.max_cardinality_matching(x).weight,
    ]:
        assert call(points) == call(matrix)


@pytest.mark.parametrize(
    "a, b, metric, words",
    [
        ([[0, 1], [1, 1]], [[2, 1], [5, 1]], "mahalanobis", "coordinate 1 is the same in all"),
        ([[0, 1], [1, 3]], [[2, 5], [5, 11]], "mahalanobis", "coordinate 1 follows from"),
        ([[0, 1]], [[2, 5]], "mahalanobis", "singular"),
        ([[0, 1]], [[2, np.nan]], "chebyshev", "b has NaN at row 0, column 1"),
        ([[1, 1], [0, 0]], [[2, 1]], "cosine", "row 1 of a is zero"),
        ([[0, 1]], [[2]], "euclidean", "2 coordinates, but b's have 1"),
    ],
)
def test_bad_points_are_refused(a, b, metric, words):
    with pytest.raises(ValueError, match=words):
        Distances(a, b, metric)


def test_frames_are_aligned_by_their_columns_and_lend_their_index():
    a = pd.DataFrame({"age": [20, 60], "bmi": [1, 2]}, index=["x", "y"])
    b = pd.DataFrame({"bmi": [2, 1, 1], "age": [61, 21, 22]})
    found = fm.assign(Distances(a, b), maximize=False, row_min=pd.Series({"y": 1, "x": 2}))
    assert (found.cols.tolist(), found.weight) == ([1, 2, 0], 4)


def test_a_matrix_that_would_not_fit_is_never_made(monkeypatch):
    rng = np.random.default_rng(0)
    points = Distances(rng.random((600, 12)), rng.random((600, 12)))
    best = fm.min_cost_matching(points).weight
    monkeypatch.setattr(chunked, "_memory", lambda: 10**6)
    assert fm.min_cost_matching(points).weight == pytest.approx(best)
    assert fm.transport(points).weight == pytest.approx(best / 600)
    with pytest.raises(MemoryError, match="a quarter of this machine's"):
        next(fm.ranked_matchings(points, maximize=False))


def test_a_bottleneck_in_many_dimensions_has_the_last_bit_of_sums_in_turn():
    """Stored answers have that bit, and would not verify with another."""
    a, b = np.random.default_rng(0).normal(size=(2, 30, 70))
    squares = sum(np.subtract.outer(x, y) ** 2 for x, y in zip(a.T, b.T, strict=True))
    assert np.array_equal(fm.Distances(a, b, "sqeuclidean"), squares)
    found = fm.bottleneck_matching(np.sqrt(squares), maximize=False)
    fm.verify(fm.Distances(a, b), found)
