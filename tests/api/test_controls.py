"""Matched studies, against MatchIt's figures and against linear programs on the masked matrix."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from fastmwbm import CertificateError, InfeasibleError, match_controls, verify, why_not

from ..shared import DATA, needs_data
from ..solve.rules.oracle import pick

pd = pytest.importorskip("pandas")

FOUR = ["age", "educ", "re74", "re75"]


@needs_data
@pytest.mark.parametrize(
    ("ratio", "distance", "controls"),
    [(1, 83.5534203, 185), (2, 277.1412013, 370), ("full", 318.9524303, 429)],
)
def test_lalonde_as_matchit_has_it(ratio, distance, controls):
    frame = pd.read_csv(DATA / "studies" / "lalonde.csv", index_col="id")
    study = match_controls(frame, "treat", FOUR, ratio=ratio)
    assert study.distance == pytest.approx(distance, abs=1e-7)
    assert study.sets[frame["treat"] == 0].count() == controls
    verify(frame, study)
    before, after = study.balance().to_numpy().T
    assert before == pytest.approx([-0.3094453, 0.0549647, -0.7210838, -0.2902629], abs=1e-7)
    if ratio == 2:
        assert after == pytest.approx([-0.0460837, -0.0241955, -0.3796473, -0.2018651], abs=1e-7)


def draw(seed):
    rng = np.random.default_rng(seed)
    size = int(pick(rng, 14, 30, 30, 70, 260))
    treat = rng.permutation(size) < size * pick(rng, 0.15, 0.3, 0.6)
    points = rng.normal(size=(size, 2)) + treat[:, None] * pick(rng, 0, 1)
    frame = pd.DataFrame(points.round(pick(rng, 0, 0, 9)), rng.permutation(size) + 5, ["x", "y"])
    frame = frame.assign(treat=treat, site=rng.choice([*"ab"], size), sex=rng.integers(0, 2, size))
    frame["score"] = rng.integers(0, 9, size) / 4
    ratio = pick(rng, 1, 2, 3, "full")
    return frame, {
        "on": pick(rng, ["x"], ["x", "y"]),
        "metric": pick(rng, "mahalanobis", "euclidean", "cityblock", "sqeuclidean", "chebyshev"),
        "exact": pick(rng, [], ["site"], ["site", "sex"]),
        "calipers": pick(rng, {}, {"score": 0.5}, {"score": 0.25, "x": 1}),
        "ratio": ratio,
        "fine": None if ratio == "full" else pick(rng, None, None, "sex"),
        "seed": pick(rng, None, 1),
    }


def masked(frame, on, metric, exact, calipers, **_):
    a, b = frame[frame["treat"]], frame[~frame["treat"]]
    options = {}
    if metric == "mahalanobis":
        scatter = sum(part[on].cov() * (len(part) - 1) for part in (a, b))
        options["VI"] = np.linalg.inv(scatter / (len(frame) - 2))
    costs = cdist(a[on], b[on], metric, **options)
    for name in exact:
        costs[a[name].to_numpy()[:, None] != b[name].to_numpy()] = np.inf
    for name, width in calipers.items():
        costs[np.abs(a[name].to_numpy()[:, None] - b[name].to_numpy()) > width] = np.inf
    return costs


def best_by_programs(frame, costs, ratio, fine):
    """The number of pairs, the squares of the loads and the total. None if there is no answer."""
    rows, cols = np.nonzero(costs < np.inf)
    of_rows, of_cols = (
        np.arange(n)[:, None] == ends for n, ends in zip(costs.shape, (rows, cols), strict=True)
    )
    if ratio == "full":
        lines = np.vstack([of_rows, of_cols]) * -1.0
        return linprog(costs[rows, cols], lines, lines.min(axis=1), bounds=(0, 1)).fun
    # Each treated subject has a variable for each place, which gains far more than any total.
    unit = 1 + costs[rows, cols].sum()
    places = np.tile(np.arange(ratio), len(costs))
    gains = np.append(costs[rows, cols], unit * (2 * places + 1 - 2 * ratio * ratio * len(costs)))
    equal = np.hstack([of_rows, -np.eye(len(costs)).repeat(ratio, axis=1)])
    upper = np.hstack([of_cols, np.zeros((len(of_cols), len(places)))])
    sums = np.zeros(len(equal))
    if fine:
        of = frame.loc[~frame["treat"], fine].to_numpy()
        equal = np.vstack([equal, [upper[of == kind].sum(axis=0) for kind in (0, 1)]])
        sums = np.append(
            sums, [ratio * (frame["treat"] & (frame[fine] == k)).sum() for k in (0, 1)]
        )
    found = linprog(gains, upper, np.ones(len(upper)), equal, sums, bounds=(0, 1))
    if found.status:
        return None
    loads = np.rint(of_rows @ found.x[: len(rows)])
    return loads.sum(), loads @ loads, costs[rows, cols] @ found.x[: len(rows)]


@pytest.mark.parametrize("seed", range(120))
def test_every_option_against_a_linear_program(seed):
    frame, options = draw(seed)
    costs, is_treated = masked(frame, **options), frame["treat"]
    best = best_by_programs(frame, costs, options["ratio"], options["fine"])
    if best is None:
        with pytest.raises(InfeasibleError, match="fine balance on 'sex'"):
            match_controls(frame, "treat", **options)
        return
    study = pickle.loads(pickle.dumps(match_controls(frame, "treat", **options)))
    verify(frame, study)
    verify(study.matrix, study)
    sets = study.sets.fillna(-1).to_numpy(int)
    is_pair = (sets[is_treated, None] == sets[~is_treated]) & (sets[is_treated, None] >= 0)
    assert costs[is_pair].sum() == pytest.approx(study.distance)
    assert study.unmatched.equals(frame.index[is_treated & (sets < 0)])
    sizes = pd.crosstab(study.sets, is_treated)
    assert (sizes.min(axis=1) == 1).all()
    if options["ratio"] == "full":
        assert study.distance == pytest.approx(best)
        for axis in 0, 1:
            assert (is_pair.any(axis=axis) == (costs < np.inf).any(axis=axis)).all()
    else:
        loads = is_pair.sum(axis=1)
        assert (loads.sum(), loads @ loads, study.distance) == pytest.approx(best, abs=1e-4)
    shares = study.weights.groupby([is_treated, study.sets]).sum()
    assert np.allclose(shares[False] / shares[False].sum(), shares[True] / shares[True].sum())
    assert study.weights[sets >= 0].groupby(is_treated).mean().tolist() == pytest.approx([1, 1])
    assert not study.weights[sets < 0].any()


PEOPLE = pd.DataFrame(
    {
        "treat": [1, 1, 1, 0, 0, 0, 0],
        "age": [30, 50, 90, 31, 47, 29, 60],
        "pay": [3, 1, 4, 1, 5, 9, 2],
        "site": [*"aabaaab"],
        "day": pd.to_datetime([f"2020-01-{day}" for day in (10, 10, 10, 21, 20, 12, 28)]),
    },
    [*"ABCdefg"],
)


def test_who_is_left_out_is_told():
    study = match_controls(PEOPLE, "treat", "age", ratio=2, calipers={"age": 3})
    assert study.unmatched.tolist() == ["C"]
    assert "unmatched=1" in repr(study)
    assert study.sets.fillna(-1).tolist() == [0, 1, -1, 0, 1, 0, -1]
    assert study.weights.tolist() == [1, 1, 0, 0.75, 1.5, 0.75, 0]
    with pytest.raises(InfeasibleError, match="C cannot have g"):
        why_not(PEOPLE, study, "C", "g")


@pytest.mark.parametrize("maker", ["builtins.dict", "polars.DataFrame", "pyarrow.table"])
def test_other_kinds_of_table(maker):
    library, name = maker.split(".")
    table = getattr(pytest.importorskip(library), name)(PEOPLE.iloc[:, :4].to_dict("list"))
    study = match_controls(table, "treat", "age", metric="euclidean", exact="site")
    assert study.distance == 1 + 3 + 30
    verify(table, study)


def test_no_pair_at_all():
    study = match_controls(PEOPLE, "treat", "age", calipers={"age": 0}, ratio="full")
    assert (len(study.unmatched), study.distance, study.weights.sum()) == (3, 0, 0)
    assert study.balance()["after"].isna().all()
    verify(PEOPLE, study)


def test_a_caliper_on_dates():
    study = match_controls(PEOPLE, "treat", "age", calipers={"day": pd.Timedelta(days=10)})
    assert study.sets.dropna().to_dict() == {"A": 0, "B": 1, "e": 1, "f": 0}


def test_balance_on_other_columns_and_its_plot():
    study = match_controls(PEOPLE, "treat", "age", exact="site")
    table = study.balance(PEOPLE[["pay", "site"]])
    assert table.index.tolist() == ["pay", "site_a", "site_b"]
    assert table.loc["site_a"].tolist() == pytest.approx([(2 / 3 - 3 / 4) / (2 / 9) ** 0.5, 0])
    ax = study.plot(
        PEOPLE[["pay", "site"]], pytest.importorskip("matplotlib.figure").Figure().gca()
    )
    assert ax.lines[-1].get_xdata().tolist() == table["after"].tolist()


def test_verify_sees_another_table():
    study = match_controls(PEOPLE, "treat", "age", metric="euclidean")
    for other in PEOPLE.replace(29, 89), PEOPLE[::-1], PEOPLE.assign(treat=[1, 1, 0, 1, 0, 0, 0]):
        with pytest.raises(CertificateError):
            verify(other, study)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"pay": [3, None, 4, 1, 5, 9, 2]}, {}, "'pay' has a missing value at index 'B'"),
        ({"site": [*"aabaaa", None]}, {"exact": ["site"]}, "'site' has a missing value"),
        ({"pay": [3, np.inf, 4, 1, 5, 9, 2]}, {}, "'pay' is infinite at index 'B'"),
        ({"pay": 1}, {}, "'pay' is the same in all"),
        ({"pay": PEOPLE["treat"]}, {}, "'pay' is the same within each group"),
        ({"pay": 2 * PEOPLE["age"] + 1}, {}, "'pay' follows from the others"),
        (
            {"treat": [1, 1, 2, 0, 0, 0, 0]},
            {},
            "'treat' must be 1 for the treated.*is 2 at index 'C'",
        ),
        ({"treat": [*"1110000"]}, {}, "'treat' must be 1 for the treated"),
        ({"treat": 1}, {}, "'treat' marks no control"),
        ({}, {"on": ["Age"]}, "did you mean 'age'"),
        ({}, {"on": ["site"]}, "'site' must hold numbers"),
        ({}, {"on": []}, "at least one column"),
        ({}, {"calipers": 0.2}, "must map a column"),
        ({}, {"calipers": {"age": -1}}, "caliper for 'age' must be 0 or more"),
        ({}, {"calipers": {"day": 3}}, "must be a Timedelta"),
        ({}, {"ratio": 0}, "ratio must be a whole number"),
        ({}, {"ratio": "full", "fine": "site"}, "fine needs a whole ratio"),
        ({}, {"ratio": 2, "fine": "site"}, "needs 4 controls with 'a', and the table has 3"),
        ({}, {"fine": "site", "calipers": {"age": 3}}, "out of reach.*site 'b'"),
    ],
)
def test_refusals_name_the_column(columns, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        match_controls(PEOPLE.assign(**columns), "treat", **{"on": ["age", "pay"]} | options)
