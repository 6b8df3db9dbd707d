"""Rules as users give them: by label, with mistakes, by lot, and at a size that needs a child."""

import math
import pickle
import subprocess
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import fastmwbm as fm
from fastmwbm import Groups, InfeasibleError, assign, match_edges, match_frame, verify
from fastmwbm._solve.aims import highs

N_DRAWS = 100
STUDENTS = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus"]
FORM = [(name, *choice) for name in STUDENTS[:5] for choice in [("Robots", 1), ("Drones", 2)]]
FORM += [("Flo", "Bridges", 1), ("Flo", "Robots", 2), ("Gus", "Maps", 1)]
SUPERVISOR = pd.Series(
    {"Maps": "Ng", "Robots": "Orr", "Bridges": "Lee", "Drones": "Orr"}, name="supervisor"
)


def course(form=FORM, **options):
    options = {"row_min": 1, "col_max": 3} | options
    return match_edges(*zip(*form, strict=True), maximize=False, **options)


def test_the_error_names_just_who_is_short_and_what_is_full():
    with pytest.raises(InfeasibleError) as caught:
        course(col_groups=Groups(SUPERVISOR, max={"Orr": 4, "Lee": 1, "Ng": 1}))
    error = caught.value
    assert (error.rows, error.cols) == (STUDENTS[:5], ["Robots", "Drones"])
    assert (error.side, error.needed, error.possible) == ("row", 5, 4)
    assert str(error).endswith("columns 'Robots', 'Drones'; supervisor 'Orr' takes 4")


@pytest.mark.parametrize(
    "options, kind, words",
    [
        ({"col_groups": Groups(SUPERVISOR, max={"Or": 5})}, ValueError, "did you mean 'Orr'"),
        ({"col_groups": Groups({"robots": "x"}, max=5)}, ValueError, "did you mean 'Robots'"),
        (
            {"col_groups": Groups(SUPERVISOR, max={"Orr": 1.5})},
            ValueError,
            "for 'Orr' must be a whole",
        ),
        ({"col_groups": Groups(SUPERVISOR, min=2, max=1)}, ValueError, "min is above its max"),
        ({"col_groups": Groups(SUPERVISOR, min=math.inf)}, ValueError, "must be finite"),
        (
            {"col_groups": Groups(SUPERVISOR, max=[1, 2, 3])},
            TypeError,
            "mapping or Series by group",
        ),
        ({"col_groups": Groups(list("aabc"), max=1)}, TypeError, "unless col_labels"),
        ({"col_groups": SUPERVISOR}, TypeError, "must be a Groups"),
        ({"col_groups": Groups(SUPERVISOR, min={"Lee": 2})}, InfeasibleError, "'Lee' needs 2"),
        (
            {"col_groups": Groups(SUPERVISOR, min={"Orr": 1}, per_partner=True)},
            InfeasibleError,
            "supervisor 'Orr' for row 'Gus' needs 1 pair, and none is possible",
        ),
        (
            {"col_groups": Groups(SUPERVISOR, max=5), "fixed": [("Flo", "Robots")]},
            InfeasibleError,
            "takes 5; some of that goes to the fixed pair ('Flo', 'Robots')",
        ),
        ({"fixed": [("Gus", "Robots")]}, ValueError, "('Gus', 'Robots'), which is not an allowed"),
        ({"fixed": [("Anne", "Robots")]}, ValueError, "did you mean 'Ann'"),
        ({"fixed": ("Gus", "Maps")}, TypeError, "must hold (row, column) pairs"),
        ({"fixed": [("Bo", "Robots"), ("Bo", "Drones")]}, InfeasibleError, "row 'Bo' takes 1"),
        ({"keep": fm.min_cost_matching([[1]])}, TypeError, "goes by label"),
        ({"row_labels": [*STUDENTS, "Hal"], "seed": 1}, InfeasibleError, "possible (row 'Hal')"),
        ({"row_labels": STUDENTS[1:]}, ValueError, "'Ann', which is no row's label"),
        ({"row_labels": [*STUDENTS, "Bo"]}, ValueError, "names 'Bo' twice"),
        ({"objective": "fair"}, ValueError, "objective must be one of"),
        ({"objective": "generous", "cardinality": "any"}, ValueError, 'pass "max" or "full"'),
        ({"seed": 0.5}, TypeError, "seed must be an integer"),
        ({"cost_limit": ({"Ann": 1}, 0)}, ValueError, "lacks the row 'Bo'"),
    ],
)
def test_a_mistake_is_named(options, kind, words):
    with pytest.raises(kind) as caught:
        course(**options)
    assert words in str(caught.value)


def test_frames_edges_and_numbers_agree():
    table = pd.DataFrame(FORM).pivot(index=0, columns=1, values=2)
    rules = {"col_groups": Groups(SUPERVISOR, max=5), "objective": "greedy", "seed": 5}
    by_edges = course(**rules)
    by_frame = match_frame(table, maximize=False, row_min=1, col_max=3, **rules)
    by_number = assign(table.fillna(np.inf), maximize=False, row_min=1, col_max=3, **rules)
    assert by_edges.pairs == by_frame.pairs
    assert list(table.columns[by_number.cols]) == [pair[1] for pair in by_edges.pairs]


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.pairs, lambda x: x.to_frame()])
def test_keep_ignores_who_has_gone(form):
    earlier = course(seed=8)
    later = course([line for line in FORM if line[0] != earlier.pairs[0][0]], keep=form(earlier))
    assert later.pairs == earlier.pairs[1:]


def test_six_alike_win_two_seats_equally_often():
    wins, both = Counter(), Counter()
    for seed in range(600):
        found = match_edges(list("abcdef"), ["seat"] * 6, col_max=2, seed=seed)
        wins.update(pair[0] for pair in found.pairs)
        both[tuple(pair[0] for pair in found.pairs)] += 1
    # Chi-squared, at one chance in a thousand, for 5 and for 14 degrees of freedom.
    assert sum((wins[name] - 200) ** 2 / 200 for name in "abcdef") / 0.8 < 20.5
    assert len(both) == 15 and sum((count - 40) ** 2 / 40 for count in both.values()) < 36.1


@pytest.mark.parametrize("objective", ["total", "bottleneck", "greedy", "generous"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_the_order_of_the_input_changes_no_lottery(objective, unit):
    rng = np.random.default_rng(0)
    form = [
        (f"s{i}", (j, "p"), unit * int(rng.integers(1, 4))) for i in range(30) for j in range(8)
    ]
    groups = Groups({(j, "p"): j // 3 for j in range(8)}, max=11)
    options = {"col_max": 5, "col_groups": groups, "objective": objective}
    answers = {
        (
            seed,
            frozenset(course([form[k] for k in rng.permutation(240)], seed=seed, **options).pairs),
        )
        for seed in (1, 2) * 4
    }
    assert len(answers) == len({pairs for _, pairs in answers}) == 2


def test_a_seed_gives_the_answer_that_it_always_has():
    assert assign(np.ones((8, 8), int), maximize=True, seed=2026).cols.tolist() == [
        1,
        2,
        5,
        0,
        6,
        4,
        3,
        7,
    ]
    labels = ["Ann", "Zoë", 7, -7, 2.5, ("a", 1), frozenset("xy")]
    found = match_edges(labels * 7, [k for k in "ABCDEFG" for _ in labels], seed=-(2**70))
    assert "".join(pair[1] for pair in found.pairs) == "GFADCBE"


def test_a_label_that_is_only_an_address_is_refused_by_the_lottery():
    with pytest.raises(TypeError, match="read the same in every run"):
        match_edges([object()], ["a"], seed=1)


@pytest.mark.parametrize("objective", ["greedy", "generous"])
def test_many_values_are_ranked_exactly(objective):
    costs = np.random.default_rng(1).permutation(144).reshape(12, 12)
    found = assign(costs, maximize=False, objective=objective)
    verify(costs, found)
    # With Python's integers, growing weights are exact too.
    powers = [
        [-(2 ** (400 - x)) if objective == "greedy" else 2**x for x in row]
        for row in costs.tolist()
    ]
    best = {0: 0}
    for line in powers:
        best = cheapest_with(line, best)
    assert sum(powers[i][j] for i, j in enumerate(found.cols)) == min(best.values())
    other = (found.cols[0] + 1) % 12
    assert fm.why_not(costs, found, 0, other).added[0] == (0, other)


def cheapest_with(line, best):
    """From the least cost of each set of columns, those with one more row."""
    larger = {}
    for used, cost in best.items():
        for col, entry in enumerate(line):
            if not used >> col & 1:
                larger[used | 1 << col] = min(larger.get(used | 1 << col, math.inf), cost + entry)
    return larger


def test_a_pair_that_nothing_bounds_is_refused_unless_a_group_holds_it():
    endless = {"maximize": True, "row_max": math.inf, "col_max": math.inf, "pair_max": math.inf}
    with pytest.raises(ValueError, match="row 0 and column 1"):
        assign([[1, 2]], col_groups=Groups(["a", None], max=3), **endless)
    for objective in "total", "greedy":
        groups = Groups(["a", "a", "b"], min={"b": 10**12}, max={"a": 10**15, "b": 10**13})
        found = assign([[1, 2, -1]], col_groups=groups, objective=objective, seed=1, **endless)
        verify([[1, 2, -1]], found)
        assert found.amounts.tolist() == [10**15, 10**12 if objective == "total" else 10**13]


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (2, 0)])
@pytest.mark.parametrize("objective", ["total", "bottleneck", "greedy", "generous"])
def test_an_empty_problem_has_an_empty_answer(shape, objective):
    groups = Groups([0] * shape[1], max=1, per_partner=True)
    found = assign(np.zeros(shape), maximize=False, col_groups=groups, objective=objective, seed=0)
    verify(np.zeros(shape), found)
    assert found.weight == 0
    assert [len(values) for values in fm.marginal_values(np.zeros(shape), found)] == [*shape]


def test_shares_cost_nothing_where_there_is_no_edge():
    size = 100_000
    costs = csr_array((np.ones(size), np.arange(size), np.arange(size + 1)))
    groups = Groups(np.arange(size) // 2, max=1, per_partner=True)
    found = assign(costs, maximize=False, col_groups=groups)
    assert found.weight == size
    verify(costs, found)
    with pytest.raises(InfeasibleError, match="none is possible"):
        assign(costs, maximize=False, col_groups=Groups(np.arange(size), min=1, per_partner=True))


CROSSING = [Groups(list("aabb"), max=1), Groups(list("cdcd"), max=1)]


def test_a_fill_is_avoided_or_paid_where_groups_cross():
    costs = np.array([[1.0, 1e18, 4, 3], [1e18, 2, 5, 9]])
    assert assign(costs, maximize=False, col_groups=CROSSING).weight == 6
    found = assign(costs * [[1], [1e18]], maximize=False, col_groups=CROSSING)
    assert found.cols.tolist() == [2, 1]


def test_a_long_program_reports_progress_and_stops_at_ctrl_c(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(highs, "_MOST_HERE", 0)
    monkeypatch.setattr(highs, "_SECONDS_A_REPORT", 0.01)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[-1]
    )
    options = {"maximize": True, "col_groups": CROSSING}
    reports = []
    found = assign([[1, 2, 3, 5]] * 2, progress=lambda *report: reports.append(report), **options)
    assert (found.weight, found.method) == (6, "milp") and len(reports) > 1

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assign([[1, 2, 3, 5]] * 2, progress=interrupt, **options)
    assert children[-1].wait(5) != 0


def test_an_exchange_speaks_in_labels_and_is_pickled():
    found = course(col_max=6, objective="greedy")
    exchange = pickle.loads(
        pickle.dumps(pickle.loads(pickle.dumps(found)).why_not("Flo", "Robots"))
    )
    assert (exchange.loss, exchange.added, exchange.removed) == (
        1,
        [("Flo", "Robots")],
        [("Flo", "Bridges")],
    )
    assert str(exchange) == (
        "If Flo gets Robots (2) in place of Bridges (1), no one else has to move. That makes 1 "
        "fewer pair with the value 1, which counts before the total. The total gets worse by 1."
    )
    assert b"fastmwbm._" not in pickle.dumps(found) + pickle.dumps(exchange)
    with pytest.raises(InfeasibleError, match="Gus cannot have Robots"):
        found.why_not("Gus", "Robots")
    with pytest.raises(fm.CertificateError):
        fm.why_not(-found.matrix, found.matching, 0, 1)


@pytest.mark.parametrize("per_partner", [False, True])
def test_small_problems_with_groups_get_the_general_way_s_answer(per_partner):
    rng, solved = np.random.default_rng(int(per_partner)), 0
    for _ in range(N_DRAWS):
        shape = rng.integers(2, 30, 2)
        costs = rng.integers(-5, rng.choice([4, 1000]), shape)
        if rng.random() < 0.5:
            costs = np.where(rng.random(shape) < 0.1, np.inf, costs / 7)
        of = [None if group < 0 else group for group in rng.integers(-1, 4, shape[1]).tolist()]
        most = int(rng.integers(1, 3)) * (1 if per_partner else int(shape[0]) // 2)
        groups = Groups(of, min=int(rng.random() < 0.2), max=most, per_partner=per_partner)
        options = {
            "row_max": rng.integers(1, 7, shape[0]),
            "col_max": [2, 40, np.inf][rng.integers(3)],
            "pair_max": [1, 2, np.inf][rng.integers(3)],
            "cardinality": str(rng.choice(["any", "max", "full"])),
            "seed": 1,
        }
        solve = partial(assign, costs, maximize=False, col_groups=groups, **options)
        try:
            general = solve(progress=lambda *_: None)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                solve()
            continue
        found = solve()
        verify(costs, found)
        assert (found.to_sparse() != general.to_sparse()).nnz == 0
        solved += 1
    assert solved > N_DRAWS / 3
