"""Which steps the router takes."""

import numpy as np
import pytest
import scipy.sparse as sp

import fastmwbm as fm
from tests.oracle import plan_of

RNG = np.random.default_rng(0)
SQUARE = RNG.random((1200, 1200))  # The small engine takes none this large.
ENDS = RNG.integers(8000, size=(2, 40_000))
SPARSE = sp.csr_array((1 + RNG.random(40_000), ENDS), shape=(8000, 8000))
FEW_LEVELS = sp.csr_array((RNG.integers(1, 3, SPARSE.nnz), SPARSE.indices, SPARSE.indptr))
NEEDED_FILL = np.where(SQUARE < 0.001, SQUARE, 1e18)
LARGE_INTEGERS = (SQUARE * 2**62).astype(np.int64)
SEATS = SQUARE[:, :50].repeat(24, axis=1)


@pytest.mark.parametrize(
    "matrix, options, taken, avoided",
    [
        (SQUARE, {}, "fill_a_side primal_dual", "simplex compressed refine"),
        (SQUARE, {"cost_limit": 0.5}, "apply_limit primal_dual", "most_pairs"),
        (SQUARE[:, :1100], {}, "swap_sides primal_dual", "list_edges"),
        (SPARSE, {"cardinality": "max"}, "most_pairs primal_dual", "fill_a_side"),
        (NEEDED_FILL, {}, "compressed", "refine"),
        (LARGE_INTEGERS, {}, "refine", "compressed"),
        (SEATS, {}, "repeated_lines simplex", "primal_dual"),
    ],
)
def test_costs(matrix, options, taken, avoided):
    found, plan = plan_of(fm.min_cost_matching, matrix, **options)
    fm.verify(matrix, found)
    assert set(taken.split()) <= set(plan)
    assert not set(avoided.split()) & set(plan)


def test_a_small_problem_needs_no_model():
    assert plan_of(fm.min_cost_matching, SQUARE[:50, :50])[1] == []


def test_few_levels_go_to_the_decomposition():
    assert plan_of(fm.max_weight_matching, FEW_LEVELS)[1] == ["decomposition"]
    assert "decomposition" not in plan_of(fm.max_weight_matching, SPARSE)[1]


@pytest.mark.parametrize("seats, engine", [(1, "primal_dual"), (2, "simplex")])
def test_bounds_choose_the_engine(seats, engine):
    assert plan_of(fm.assign, SQUARE, maximize=True, col_max=seats)[1].count(engine) == 1


@pytest.mark.parametrize(
    "n_rows, n_cols, dimensions, step",
    [
        (1000, 1000, 2, "load"),
        (1000, 1000, 1, "along_a_line"),
        (4000, 4000, 2, "price_by_tree"),
        (2000, 2000, 30, "load"),
        (2500, 2500, 128, "price_by_scan"),
        (20000, 20, 3, "nearest_only"),
    ],
)
def test_points_take_the_cheapest_route(n_rows, n_cols, dimensions, step):
    a, b = RNG.random((n_rows, dimensions)), RNG.random((n_cols, dimensions))
    plan = plan_of(fm.match_points, a, b)[1]
    assert next(name for name in plan if name not in ("repeated_points", "declined")) == step


def test_a_thin_flow_is_repaired_by_searches():
    rng = np.random.default_rng(0)
    cols = np.arange(8000)[:, None] + rng.integers(0, 12, (8000, 4))
    band = sp.csr_array((rng.random(32_000), (np.arange(32_000) // 4, cols.ravel())))
    found, plan = plan_of(fm.assign, band, maximize=True, row_max=2, col_max=2)
    fm.verify(band, found)
    assert "repaired" in plan


@pytest.mark.parametrize("cardinality", ["any", "max"])
@pytest.mark.parametrize("sigma", [5, 6, 12])
def test_a_heavy_tail_costs_the_small_entries_no_digits(sigma, cardinality):
    rng = np.random.default_rng(sigma)
    graph = sp.csr_matrix(SPARSE, copy=True)
    # Whole numbers of 2^-20, so that the integers give the exact optimum.
    graph.data = np.ceil(rng.lognormal(0, sigma, graph.nnz).clip(max=2.0**41) * 2**20)
    exact = fm.max_weight_matching(graph.astype(np.int64), cardinality=cardinality)
    fm.verify(graph.astype(np.int64), exact)
    found, plan = plan_of(fm.max_weight_matching, graph / 2**20, cardinality=cardinality)
    fm.verify(graph / 2**20, found)
    assert sum(map(int, graph[found.rows, found.cols].A1)) == exact.weight
    assert "refine" in plan
