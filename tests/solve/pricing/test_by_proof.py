"""Rules, prices and lanes on a few of the edges give what they give on all of them."""

import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp

import fastmwbm as fm
from fastmwbm._solve.aims import candidates, threshold
from fastmwbm._solve.pricing import by_proof

from ..rules import test_brute_force
from ..rules.oracle import draw_groups, pick


@pytest.fixture
def short_lists(monkeypatch):
    monkeypatch.setattr(candidates, "FEWEST_ENTRIES", 0)
    monkeypatch.setattr(by_proof, "_EDGES_A_PAIR", 0)
    monkeypatch.setattr(by_proof, "_SPARE_EDGES", 1)


@pytest.mark.parametrize("kinds", [("small", "halves", "floats"), ("large", "fills")])
def test_against_brute_force(short_lists, kinds):
    for seed in range(5000, 5150):
        test_brute_force.check(seed, kinds=kinds)


def draw(seed):
    """Points on a grid, whose distances tie often and are whole, and options for `assign`."""
    rng = np.random.default_rng(seed)
    shape = n_rows, n_cols = rng.integers(8, 40, 2)
    dimensions, side = pick(rng, 1, 2, 9), pick(rng, 3, 10, 1000)
    clouds = [rng.integers(0, side, (size, dimensions)) for size in shape]
    objective = pick(rng, "total", "total", "total", "bottleneck", "greedy", "generous")
    options = {"maximize": pick(rng, False, False, True), "objective": objective, "seed": seed}
    options["cardinality"] = pick(rng, "max", "full", *["any"] * (objective == "total"))
    if rng.random() < 0.6:
        options |= {"row_min": pick(rng, 0, 0, 1), "row_max": rng.integers(1, 4, n_rows)}
        options |= {"col_min": 1 * (rng.random(n_cols) < pick(rng, 0, 0.2))}
        options |= {
            "col_max": pick(rng, 1, 3),
            "pair_max": pick(rng, 1, 2, rng.integers(0, 3, shape)),
        }
    if not options["maximize"]:
        usual = side * dimensions // 3
        prices = rng.integers(0, usual + 1, n_rows), rng.integers(0, usual + 1, n_cols)
        options["cost_limit"] = pick(rng, None, None, usual, prices)
    if rng.random() < 0.4:
        options["col_groups"] = draw_groups(rng, n_cols, False)
        options["row_groups"] = fm.Groups(
            np.arange(n_rows) % 5, max=pick(rng, 1, 4), per_partner=rng.random() < 0.5
        )
    options["keep"] = np.argwhere(rng.random(shape) < pick(rng, 0, 0, 0.002, 0.03))
    options["fixed"] = np.argwhere(rng.random(shape) < pick(rng, 0, 0, 0.002))
    return fm.Distances(*clouds, "cityblock"), options


def forms_of(points, folder):
    matrix = np.asarray(points).astype(np.int64)
    np.save(folder / "matrix.npy", np.asfortranarray(matrix, np.float32))
    ends = np.indices(matrix.shape).reshape(2, -1)
    listed = sp.coo_array((matrix.ravel(), tuple(ends)), matrix.shape)
    mapped = np.load(folder / "matrix.npy", mmap_mode="r")
    return listed, matrix, points, mapped, da.from_array(matrix, chunks=(20, 25))


def outcome(call, form, options, describe):
    try:
        found = call(form, **options)
    except ValueError as error:
        return str(error)
    fm.verify(form, found)
    return describe(found)


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_a_seed_draws_one_answer_from_every_source(tiny_blocks, short_lists, tmp_path, first):
    for seed in range(first, first + 20):
        points, options = draw(seed)
        forms = forms_of(points, tmp_path)[: 4 + (seed % 10 == 0)]
        outcomes = [
            outcome(fm.assign, form, options, lambda x: x.to_sparse().toarray().tolist())
            for form in forms
        ]
        assert all(other == outcomes[0] for other in outcomes), seed


def test_prices_and_the_bottleneck_of_a_matching(tiny_blocks, short_lists, tmp_path):
    for seed in range(40):
        points, drawn = draw(seed)
        rng = np.random.default_rng(seed)
        prices = tuple(rng.integers(0, np.mean(points) / 2 + 1, size) for size in points.shape)
        priced = {"cost_limit": prices, "cardinality": drawn["cardinality"]}

        def gain(found, prices=prices):
            return prices[0][found.rows].sum() + prices[1][found.cols].sum() - found.weight

        for call, options, describe in [
            (fm.min_cost_matching, priced, gain),
            (
                fm.bottleneck_matching,
                {"maximize": drawn["maximize"]},
                lambda x: (x.bottleneck, x.weight),
            ),
        ]:
            forms = forms_of(points, tmp_path)[: 4 + (seed % 10 == 0)]
            outcomes = [outcome(call, form, options, describe) for form in forms]
            assert all(other == outcomes[0] for other in outcomes), seed


def merits(row_prices, col_prices, found):
    net = found.weight - row_prices[found.rows].sum() - col_prices[found.cols].sum()
    return len(found.rows), getattr(found, "bottleneck", None), net


@pytest.mark.parametrize("most_of_a_row", [1, 192])
def test_bottlenecks_and_gates_on_points_equal_the_matrix(monkeypatch, most_of_a_row):
    monkeypatch.setattr(threshold, "_MOST_OF_A_ROW", most_of_a_row)
    monkeypatch.setattr(threshold, "_WIDTH", 2)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sizes, dimensions = pick(rng, (300, 300), (200, 400), (400, 200)), pick(rng, 1, 2, 3)
        a, b = (rng.normal(0, 5, (size, dimensions)).round(pick(rng, 0, 9)) for size in sizes)
        metric = pick(rng, "euclidean", "sqeuclidean", "cityblock", "chebyshev")
        metric = pick(rng, metric, "haversine") if dimensions == 2 else metric
        strata = pick(rng, None, [rng.integers(0, 3, size) for size in sizes])
        points = fm.Distances(a, b + pick(rng, 0, 4), metric, strata=strata)
        usual = np.quantile(np.asarray(points), 0.03)
        gates = rng.uniform(0, usual, sizes[0]), pick(rng, 0, rng.uniform(-usual, usual, sizes[1]))
        size = {"maximize": False, "cardinality": pick(rng, "max", "max", "full")}
        limit = pick(rng, None, usual, -1)
        for call, options in [
            (fm.bottleneck_matching, size),
            (fm.assign, size | {"objective": "bottleneck", "cost_limit": limit}),
            (fm.assign, size | {"cost_limit": gates, "even": "rows", "row_max": 2}),
            (fm.min_cost_matching, {"cost_limit": gates, "cardinality": "max"}),
        ]:
            prices = gates if options.get("cost_limit") is gates else (0, 0)
            describe = partial(merits, *map(np.broadcast_to, prices, sizes))
            expected = outcome(call, np.asarray(points), options, describe)
            assert outcome(call, points, options, describe) == pytest.approx(expected), seed


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    "options",
    [
        {"seed": 1, "keep": [(0, 0), (5, 7)], "fixed": [(1, 1)]},
        {"col_groups": fm.Groups(np.arange(9000) % 7, max=1, per_partner=True), "row_max": 2},
        {"cost_limit": (np.linspace(0, 0.02, 3000), 0.01)},
        {"objective": "bottleneck", "row_max": 2},
    ],
    ids=lambda options: next(iter(options)),
)
def test_no_whole_matrix_is_held(options):
    rng = np.random.default_rng(0)
    points = fm.Distances(rng.random((3000, 2)), rng.random((9000, 2)))
    tracemalloc.start()
    fm.verify(points, fm.assign(points, maximize=False, **options))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000 * 9000 / 3
