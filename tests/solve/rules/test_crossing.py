"""Groups that cross, against trying every answer in exact arithmetic."""

import itertools
import math
import os
from fractions import Fraction

import numpy as np
import pytest

from fastmwbm import Groups, InfeasibleError, assign, why_not
from fastmwbm._core.lottery import lots, tickets_of
from fastmwbm._solve.aims.quiet import without_lines_of

from .oracle import Problem, answers, as_counter, best_by_programs, gain_of, merit, pick, total_gain

KINDS = {
    "small": lambda rng, small: small,
    "offset": lambda rng, small: small + pick(rng, 10**9, 2**32 - 9, 2**53, -(2**62), 1e15),
    "row offsets": lambda rng, small: small + rng.integers(2**60, size=(len(small), 1)),
    "column offsets": lambda rng, small: small + rng.integers(2**60, size=small.shape[1]),
    "multiples": lambda rng, small: small + rng.integers(4, size=small.shape) * (10**18 + 7),
    "wide integers": lambda rng, small: rng.integers(2**63, size=small.shape, dtype=np.uint64) * 2,
    "scale": lambda rng, small: small * 2.0 ** pick(rng, -1070, -100, -3, 100, 1010),
    "fills": lambda rng, small: np.where(
        rng.random(small.shape) < pick(rng, 0.3, 0.7),
        pick(rng, 1e18, -1e18, 1e300, 2.0**40) * pick(rng, 1, rng.choice([-1, 1], small.shape)),
        small / 4,
    ),
    "floats": lambda rng, small: rng.normal(1, 1, small.shape) * 10.0 ** rng.integers(-30, 30),
    "float offset": lambda rng, small: small / 100 + 10.0 ** rng.integers(0, 13),
    "float row offsets": lambda rng, small: small / 100 + 1e10 * rng.random((len(small), 1)),
    "float column offsets": lambda rng, small: small / 100 + 1e10 * rng.random(small.shape[1]),
}


def crossing_groups(rng, size):
    """Three vertices of which each two share a group make the linear program fractional."""
    families, per_partner = [], rng.random() < 0.5
    for shared in itertools.combinations(range(3), 2):
        of = rng.integers(3, size=size)
        of[:3] = 1
        of[list(shared)] = 0
        least = {0: 1} if rng.random() < 0.2 else {}
        most = dict.fromkeys(of.tolist(), pick(rng, 1, 1, 1, 2, 3))
        families.append(Groups(of.tolist(), min=least, max=most, per_partner=per_partner))
    return families


def draw(seed, kind):
    rng = np.random.default_rng(seed)
    shape = pick(rng, (1, 9), (2, 6), (3, 4), (3, 5))
    entries = KINDS[kind](rng, rng.integers(pick(rng, -2, 1), pick(rng, 3, 9), shape))
    objective = pick(rng, "total", "total", "total", "total", "bottleneck", "greedy", "generous")
    cardinalities = ["max"] + ["any", "any"] * (objective in ("total", "greedy"))
    options = {
        "maximize": rng.random() < 0.5,
        "objective": objective,
        "cardinality": pick(rng, *cardinalities),
        "row_min": np.full(shape[0], pick(rng, 0, 0, 1)),
        "row_max": rng.integers(1, 4, shape[0]),
        "col_min": np.zeros(shape[1], np.int64),
        "col_max": rng.integers(1, 3, shape[1]),
        "pair_max": pick(rng, 1, 1, math.inf),
        "row_groups": [],
        "col_groups": crossing_groups(rng, shape[1]),
        "keep": [(0, 1), (0, 3)] * (rng.random() < 0.15),
        "fixed": [],
        "seed": pick(rng, None, seed),
    }
    if not options["maximize"] and rng.random() < 0.4:
        options["cost_limit"] = entries.max().item()
    edges = {pair: Fraction(entries[pair].item()) for pair in np.ndindex(shape)}
    return Problem(entries, edges, options)


def drawn(problem, best):
    """Of the best answers, those with the fewest idle pairs, and then the best lots."""
    options, shape = problem.options, problem.matrix.shape
    tickets = tuple(tickets_of(options["seed"], side, shape[side]) for side in (0, 1))
    table = lots(tickets, *np.indices(shape))
    drops_idle = (options["cardinality"], options["objective"]) == ("any", "total")

    def rank(answer):
        idle = sum(gain_of(problem, pair) <= 0 for pair in answer.elements())
        return -idle * drops_idle, sum(table[pair] for pair in answer.elements())

    return max(best, key=rank)


def check(seed, kind):
    problem = draw(seed, kind)
    possible = answers(problem)
    if not possible:
        with pytest.raises(InfeasibleError):
            assign(problem.matrix, **problem.options)
        return None
    result = assign(problem.matrix, **problem.options)
    found = as_counter(result)
    assert found in possible
    merits = [merit(problem, other) for other in possible]
    top = max(merits)
    best = [other for other, value in zip(possible, merits, strict=True) if value == top]
    if "float" in kind and problem.options["objective"] in ("total", "bottleneck"):
        rounding = 2.0**-49 * found.total() * np.abs(problem.matrix).max()
        assert merit(problem, found)[:-1] == top[:-1]
        assert total_gain(problem, best[0]) - total_gain(problem, found) <= rounding
    elif problem.options["seed"] is None:
        assert found in best
    else:
        assert found == drawn(problem, best)
    return result.method


@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_the_best_and_nothing_is_printed(kind, capfd):
    methods = [check(seed + 100 * len(kind), kind) for seed in range(12)]
    assert methods.count("milp") > 4  # Groups that cannot bind leave a flow.
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_is_found_from_the_fewest_likely_pairs(kind, monkeypatch):
    monkeypatch.setattr("fastmwbm._solve.aims.solve.FEWEST_ENTRIES", 0)
    monkeypatch.setattr("fastmwbm._solve.aims.sifting._MOST_AT_ONCE", 1)
    monkeypatch.setattr("fastmwbm._solve.aims.sifting._FEWEST_BEST", 1)
    monkeypatch.setattr("fastmwbm._solve.aims.sifting._SPARE", 0)
    monkeypatch.setattr("fastmwbm._solve.aims.digits._FIRST_CORE", 1)
    methods = [check(seed + 1000 * len(kind), kind) for seed in range(8)]
    assert "milp" in methods


@pytest.mark.parametrize("seed", range(8))
def test_the_lottery_sees_every_tie_beyond_the_linear_program(seed):
    """Each row may take one column of three, where the linear program takes half of each."""
    weights = np.random.default_rng(seed).integers(7, 10, (30, 3))
    groups = [Groups(list(of), max=1, per_partner=True) for of in ("aab", "abb", "aba")]
    table = lots((tickets_of(seed, 0, 30), tickets_of(seed, 1, 3)), *np.indices(weights.shape))
    is_best = weights == weights.max(axis=1, keepdims=True)
    scaled = pick(np.random.default_rng(seed), weights, weights / 10, weights * (10**17 + 3))
    found = assign(scaled, maximize=True, row_max=3, col_max=30, col_groups=groups, seed=seed)
    assert found.cols.tolist() == np.where(is_best, table, -1).argmax(axis=1).tolist()


SMALL = np.array([
    [8, 3, 4, 7, 1, 3, 1, 4], [9, 1, 3, 4, 9, 2, 5, 2],
    [0, 7, 0, 2, 4, 4, 1, 9], [7, 9, 0, 7, 2, 5, 9, 2],
])  # fmt: skip


def two_each(costs, seed=None):
    """Every answer has 8 pairs, so a constant added to the costs changes nothing."""
    groups = [
        Groups([1, 2, 3, 3, 0, 0, 3, 3], max=1, per_partner=True),
        Groups([0, 1, 3, 1, 1, 3, 1, 1], max=1, per_partner=True),
        Groups([2, 2, 0, 0, 3, 3, 3, 2], max=3),
    ]
    found = assign(costs, maximize=False, row_min=2, col_max=2, col_groups=groups, seed=seed)
    return found.rows, found.cols


@pytest.mark.parametrize(
    ("offset", "step", "seed"), [(1e9, 0.01, None), (1e8, 0.01, 1), (1e7, 0.01, 1), (10**9, 1, 1)]
)
def test_a_common_offset_changes_no_answer(offset, step, seed):
    assert SMALL[two_each(offset + SMALL * step, seed)].sum() == SMALL[two_each(SMALL)].sum()


@pytest.mark.parametrize("seed", range(6))
def test_totals_that_differ_by_rounding_tie_in_the_lottery(seed):
    costs = np.random.default_rng(seed).integers(1, 5, SMALL.shape)
    np.testing.assert_array_equal(two_each(costs / 10, seed), two_each(costs, seed))


@pytest.mark.parametrize(
    ("less", "groupings"),
    [
        ("286317355", ["132103122", "113330103", "203312012"]),
        ("452554813", ["121222301", "033133202", "133332023"]),
    ],
)
def test_a_seed_beside_large_weights_raises_and_prints_nothing(less, groupings, capfd):
    weights = 2**32 - 1 - np.array([list(map(int, less))])
    groups = [Groups(list(of), max=1) for of in groupings]
    best = max(
        weights[0, list(cols)].sum()
        for size in range(5)
        for cols in itertools.combinations(range(9), size)
        if all(len({of[col] for col in cols}) == size for of in groupings)
    )
    assert assign(weights, maximize=True, row_max=9, col_groups=groups, seed=1).weight == best
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("seed", range(3))
def test_a_program_too_large_to_price_at_once_ignores_offsets(seed):
    rng = np.random.default_rng(seed)
    costs, people = rng.integers(50, size=(40, 30)), np.arange(30)
    groups = [
        Groups(people % n, min={}, max=dict.fromkeys(range(n), 1), per_partner=True) for n in (7, 5)
    ]
    options = {
        "maximize": False, "objective": "total", "cardinality": "max", "pair_max": 1,
        "row_min": np.full(40, 3), "row_max": np.full(40, 3), "row_groups": [],
        "col_min": np.zeros(30, np.int64), "col_max": np.full(30, 5), "col_groups": groups,
        "keep": [], "fixed": [],
    }  # fmt: skip
    edges = {pair: int(costs[pair]) for pair in np.ndindex(costs.shape)}
    best = best_by_programs(Problem(costs, edges, options))
    found = assign(costs, seed=seed, **options)
    assert found.weight == sum(edges[pair] for pair in best)
    offsets = rng.integers(2**62, size=(40, 1))
    assert as_counter(assign(costs + offsets, seed=seed, **options)) == as_counter(found)
    assert as_counter(assign(costs / 100 + 1e6, seed=seed, **options)) == as_counter(found)


@pytest.mark.parametrize("most", [1001, 10**6 + 1, 2**31 - 1])
def test_large_amounts_stay_exact(most):
    """Each two of the columns share an odd maximum, so half a use is left for the best to gain."""
    groups = [Groups(list(of), max=most) for of in ("aab", "abb", "aba")]
    weights = 2**60 + np.array([[1, 3, 2]])
    bounds = dict.fromkeys(["row_max", "col_max", "pair_max"], math.inf)
    found = assign(weights, maximize=True, col_groups=groups, seed=1, **bounds)
    assert found.amounts.tolist() == [most // 2, most // 2 + 1, most // 2]


def test_only_the_lines_of_highs_are_held_back(capfd):
    with without_lines_of(b"Highs"):
        os.write(1, b"a row of the caller's\nHighsMipSolverData::run();\n")
    assert capfd.readouterr().out == "a row of the caller's\n"


def test_why_not_holds_groups_that_cross_where_the_answer_needed_no_program(monkeypatch):
    monkeypatch.setattr("fastmwbm._solve.aims.solve.FEWEST_ENTRIES", 0)
    monkeypatch.setattr("fastmwbm._solve.aims.solve.MOST_ARCS", 0)
    groups = [Groups(list(of), max=1, per_partner=True) for of in ("aabc", "abbc")]
    weights = np.array([[9, 1, 8, 3]])
    found = assign(weights, maximize=True, row_max=2, col_groups=groups)
    assert (found.method, found.weight) == ("flow", 17)
    assert why_not(weights, found, 0, 1).loss == 13
