import sys

import numpy as np
import pytest

from fastmwbm._cli import experiments as _experiments
from fastmwbm._cli import main

# The mean heaviest edge, and so the unit step's rounds, in most rows of the paper's first table.
PAPERS_N = 391.2


@pytest.fixture
def first_only(monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(_experiments, "EXPERIMENTS", _experiments.EXPERIMENTS[:1])


def first_table(folder):
    return np.genfromtxt(folder / "experiment1.csv", delimiter=",", names=True)


def test_the_package_holds_the_papers_tables():
    tables = [_experiments.papers_table(number) for number in (1, 2, 3)]
    assert [[(row["n"], row["W"]) for row in table] for table in tables] == [
        [(n, 1000) for n in range(2, 27)],
        [(4, total) for total in (10, *range(50, 3051, 50))],
        [(4, total) for total in (1000, *range(10_000, 700_001, 10_000))],
    ]
    # The paper's text spells this row out.
    assert tables[0][13] == {
        "n": 15,
        "W": 1000,
        "paper_gap_rounds": 10.2,
        "paper_gap_seconds": 0.001089,
        "paper_unit_rounds": PAPERS_N,
        "paper_unit_seconds": 0.044228,
    }


def test_graphs_have_the_given_total_and_a_heaviest_edge_like_the_papers():
    rng = np.random.default_rng(0)
    graphs = np.array([_experiments.random_graph(rng, 26, 1000) for _ in range(300)])
    assert (graphs.sum(axis=(1, 2)) == 1000).all()
    assert graphs.max(axis=(1, 2)).mean() == pytest.approx(PAPERS_N, rel=0.15)


def test_the_first_experiment_repeats_the_papers(tmp_path, first_only):
    reports = []
    _experiments.run(tmp_path / "new", 0, 10, lambda *at: reports.append(at))
    assert reports[-1] == (25, 25)
    table = first_table(tmp_path / "new")
    unit, gap, long = (table[f"{step}_rounds"] for step in _experiments.STEPS)
    assert table["paper_unit_rounds"][-1] == PAPERS_N
    assert unit.mean() == pytest.approx(PAPERS_N, rel=0.15)
    assert 6.6 < np.median(gap) < 13.8
    assert (long <= gap).all()
    for measure in "rounds", "seconds":
        assert (tmp_path / "new" / f"experiment1_{measure}.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(("seed", "repeats"), [(0, 1), (7, 3)])
def test_the_flags_choose_the_graphs_and_the_spread_is_theirs(tmp_path, first_only, seed, repeats):
    assert main(["experiments", f"--out={tmp_path}", f"--seed={seed}", f"--repeats={repeats}"]) == 0
    for row in first_table(tmp_path):
        n = int(row["n"])
        rng = np.random.default_rng([seed, 1, n, 1000])
        # The unit step takes as many rounds as the largest weight.
        rounds = [_experiments.random_graph(rng, n, 1000).max() for _ in range(repeats)]
        assert row["unit_rounds"] == pytest.approx(np.mean(rounds))
        assert (row["unit_rounds_min"], row["unit_rounds_max"]) == (min(rounds), max(rounds))


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--seed=-1", "--seed must be 0 or more, not -1"),
        ("--repeats=0", "--repeats must be 1 or more, not 0"),
    ],
)
def test_a_bad_value_is_named_before_any_work(tmp_path, capsys, flag, words):
    assert main(["experiments", f"--out={tmp_path / 'new'}", flag]) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_a_missing_extra_is_named_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r"fastmwbm\[plot\]"):
        _experiments.run(tmp_path / "new", 0, 1)
    assert not (tmp_path / "new").exists()
