"""Optional vertices and sets of rows in the integer program, against trying every answer."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import milp

from fastmwbm import Groups, InfeasibleError, assign
from fastmwbm._solve.aims import highs

from .oracle import answers, as_counter, draw, merit, with_rules_on_loads
from .test_crossing import drawn


def check(seed):
    problem = draw(seed, kinds=("small", "small", "halves"), most=(4, 3), may_cross=seed % 4 == 0)
    problem = with_rules_on_loads(problem, seed)
    least = np.random.default_rng(seed).integers(2, 4, problem.matrix.shape[1])
    most = np.maximum(problem.options["col_max"], least)
    problem = problem.changed(col_optional=least > 0, col_min=least, col_max=most)
    possible = answers(problem)
    if not possible:
        with pytest.raises(InfeasibleError) as caught:
            assign(problem.matrix, **problem.options)
        assert not caught.value.remedy or answers(problem.changed(cardinality="max"))
        return str(caught.value)
    result = assign(problem.matrix, **problem.options)
    top = max(merit(problem, other) for other in possible)
    best = [other for other in possible if merit(problem, other) == top]
    assert as_counter(result) in best
    if problem.options["seed"] is not None:
        assert as_counter(result) == drawn(problem, best)
    return result.method


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_answer_is_the_best_for_each_aim(first):
    assert [check(seed) for seed in range(first, first + 50)].count("milp") > 10


def course_by_milp(ranks, friends, supervisors, cap):
    """A variable for each entry, and then one for each project that opens."""
    n, m = ranks.shape
    students, projects = np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))
    rules = [
        (students, 0, 1, 1),
        (projects, -3 * np.eye(m), 0, np.inf),
        (projects, -5 * np.eye(m), -np.inf, 0),
        (np.eye(m)[supervisors].T @ projects, 0, 0, cap),
        *((projects * (students[a] - students[b]), 0, 0, 0) for a, b in friends),
    ]
    lines = [(np.hstack([x, y + np.zeros((len(x), m))]), *ends) for x, y, *ends in rules]
    costs, most = np.append(ranks, np.zeros(m)), np.append(ranks > 0, np.ones(m))
    found = milp(costs, integrality=1, bounds=(0, most), constraints=lines)
    return None if found.fun is None else round(found.fun)


@pytest.mark.parametrize("seed", range(1, 9))
def test_no_cut_loses_the_best_answer_to_a_course(seed):
    rng = np.random.default_rng(seed)
    ranks = rng.permuted(np.tile([1, 2, 3, 4] + [0] * 8, (36, 1)), axis=1)
    friends = [(0, 1), (1, 2), (3, 4), (5, 6), (7, 8), (9, 10)]
    for a, b in friends:
        ranks[b, ranks[a] > 0], ranks[b, ranks[a] == 0] = rng.permutation(4) + 1, 0
    supervisors, cap = np.arange(12) // 3, 9 + seed % 5
    rules = {"together": friends, "col_groups": Groups(supervisors, max=cap), "seed": seed}
    rules |= {"row_min": 1, "col_min": 3, "col_max": 5, "col_optional": True}
    found = assign(np.ma.masked_equal(ranks, 0), maximize=False, **rules)
    assert found.weight == course_by_milp(ranks, friends, supervisors, cap)
    for divisor in (10, 7)[: 1 + (seed % 5 > 2)]:  # Sevenths take another way to the same ties.
        shares = assign(np.ma.masked_equal(ranks / divisor, 0), maximize=False, **rules)
        assert as_counter(shares) == as_counter(found)


def test_a_full_side_has_no_closed_vertex():
    bounds = {"col_min": 2, "col_max": 2, "col_optional": True}
    costs = np.array([[1, np.inf], [1, np.inf], [1, 9], [1, 9], [1, np.inf]])
    assert assign(costs, maximize=False, cardinality="full", **bounds).weight == 20
    with pytest.raises(InfeasibleError, match='cardinality="max"'):
        assign(np.delete(costs, 2, axis=0), maximize=False, cardinality="full", **bounds)


def test_friends_bound_each_other():
    endless = {"maximize": True, "col_max": math.inf, "pair_max": math.inf, "together": [(0, 1)]}
    assert assign([[3], [-1]], row_max=[math.inf, 7], **endless).amounts.tolist() == [7, 7]
    assert assign([[1], [-3]], row_max=math.inf, **endless).weight == 0
    with pytest.raises(ValueError, match="unbounded"):
        assign([[3], [-1]], row_max=math.inf, **endless)


@pytest.mark.parametrize(
    ("wishes", "rules", "words"),
    [
        ("x y xy", {"together": [("ann", "bo")]}, "'ann', 'bo' must be together, but cannot all"),
        ("xy xy xy", {"together": [("ann", "bo", "cy")]}, "are too many for columns 'x', 'y'"),
        ("xy xy xy", {"together": [("bo", "cy")], "apart": [("bo", "cy")]}, "from sharing"),
        ("x x y", {"col_min": 2, "col_optional": True}, "'cy'.*column 'y' cannot open"),
        ("x y xy", {"together": [("ann", "bo")], "fixed": [("bo", "y")]}, "fixed pair .'bo', 'y'"),
        ("xy xy xy", {"col_min": 2, "col_optional": True}, "leaves row '(ann|bo|cy)' short of 1"),
    ],
)
def test_the_error_says_who_is_short_and_why(wishes, rules, words):
    lines = [dict.fromkeys(projects, 1.0) for projects in wishes.split()]
    ranks = pd.DataFrame(lines, ["ann", "bo", "cy"]).fillna(np.inf)
    with pytest.raises(InfeasibleError, match=words):
        assign(ranks, maximize=False, row_min=1, col_max=2, **rules)


def test_a_bar_shows_the_gap_of_a_long_run(monkeypatch, capsys):
    line = " R       0       0         0   0.00%   490             514                4.67%   0"
    child = f"import sys, time; print({line!r}, file=sys.stderr); time.sleep(0.3)\n"
    monkeypatch.setattr(highs, "_CHILD", child + highs._CHILD)
    monkeypatch.setattr(highs, "_MOST_HERE", 0)
    assign([[1], [2]], maximize=True, col_max=2, together=[(0, 1)], progress=True)
    assert "gap 4.67%" in capsys.readouterr().err
