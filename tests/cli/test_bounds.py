import json
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from fastmwbm._core.inputs import chunked
from fastmwbm._solve.pricing.stored import Stored
from tests.cli.test_solve import solve as solve
from tests.shared import DATA, needs_data

BIDS = "reviewer,paper,score\nAnn Lee,P 1,5\nAnn Lee,P 2,4\nBo,P 1,3\nBo,P 2,1\nCy,P 2,2\n"
RANKS = [[1, 2, 3], [1, 3, 2], [1, 2, 3], [2, 1, 3], [1, 3, 2]]


def test_loads_are_summarised(solve):
    status, out, err = solve(BIDS, "--col-min", "2", "--row-max", "inf")
    assert (status, out) == (
        0,
        "row,col,weight\nAnn Lee,P 1,5\nAnn Lee,P 2,4\nBo,P 1,3\nCy,P 2,2\n",
    )
    assert "loads of 3 reviewers: 2 with 1, 1 with 2; loads of 2 papers: 2 with 2" in err


@pytest.mark.parametrize("layout", ["matrix", "edges"])
def test_seats_in_the_table(solve, layout):
    seats = [2, 1, 2]
    if layout == "matrix":
        lines = [f"s{i},{a},1,{b},{c}" for i, (a, b, c) in enumerate(RANKS)]
        lines = ["student,A,Wants,B,C", "Seats,2,,1,2", *lines]
    else:
        cells = product(range(5), range(3))
        lines = [f"s{i},{seats[j]},{'ABC'[j]},{RANKS[i][j]},1" for i, j in cells]
        lines = ["student,Seats,project,rank,wants", *lines]
    flags = "--minimize", "--col-max", "seats", "--row-min", "Wants", "--json"
    status, out, err = solve("\n".join(lines), *flags)
    plans = (p for p in product(range(3), repeat=5) if all(p.count(j) <= seats[j] for j in p))
    assert status == 0, err
    assert json.loads(out)["weight"] == min(sum(map(list.__getitem__, RANKS, p)) for p in plans)


@pytest.mark.parametrize(
    "text", ["Ann Lee,2\nBo,0\nCy,1", "Loads\n\nwho;most\nAnn Lee;2,0\nBo;0\nCy;1"]
)
def test_a_file_of_bounds(solve, text):
    Path("most.csv").write_text(text)
    _, out, err = solve(BIDS, "--row-max", "most.csv", "--col-max", "2")
    assert out == "row,col,weight\nAnn Lee,P 1,5\nAnn Lee,P 2,4\nCy,P 2,2\n"
    assert "warning" not in err


@pytest.mark.parametrize("text", ["Ann Lee,P 2\nBo,P 1", "paper,reviewer\nP 2,Ann Lee\nP 1,Bo"])
@pytest.mark.parametrize("table", [BIDS, ",P 1,P 2\nAnn Lee,5,4\nBo,3,1\nCy,0,2"])
def test_conflicts(solve, table, text):
    Path("no.csv").write_text(text)
    out = solve(table, "--conflicts", "no.csv", "--row-max", "2", "--col-max", "2")[1]
    assert out == "row,col,weight\nAnn Lee,P 1,5\nBo,P 2,1\nCy,P 2,2\n"


def test_amounts(solve):
    out = solve("row,col,weight\na,x,2", "--row-max", "7", "--col-max", "5", "--pair-max", "inf")[1]
    assert out == "row,col,weight,amount\na,x,2,5\n"


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (
            "P 1,3\nP 2,0",
            "--col-min f",
            "this paper needs 3 reviewers, and only 2 are possible (paper 'P 1')",
        ),
        (
            "Bo,1\nAnn Lee,2\nCy,2",
            "--row-min 2 --row-max f",
            "--row-min is above --row-max for row 'Bo'",
        ),
        ("Bob,1\nCy,1", "--row-max f", "'Ann Lee', 'Bo' (did you mean 'Bob'?) of in.csv"),
        ("Bo,1.5\nAnn Lee,1\nCy,1", "--row-max f", "must be a whole number"),
        (
            "Bo,1\nBo,2\nAnn Lee,1\nCy,1",
            "--row-max f",
            "line 2: 'Bo' has the bound 2, but 1 on line 1",
        ),
        ("Bo,1,2\nAnn Lee,1\nCy,1", "--row-max f", "just a label and a number"),
        ("Bo,P 3", "--conflicts f", "the table has no paper 'P 3'"),
        ("Bo,1", "--row-max f -o f", "would write over the input"),
        ("", "--row-max Seats", "'Seats' is no number, no file, and no column"),
        ("", "--col-max -1", "--col-max must be a whole number"),
    ],
)
def test_errors(solve, text, flags, message):
    Path("f").write_text(text)
    status, out, err = solve(BIDS, *flags.split())
    assert (status, out) == (1, "") and message in err


@needs_data
def test_aamas(solve):
    bids = DATA / "quotas" / "aamas2015.csv.gz"
    _, out, err = solve(None, "--row-min", "3", "--col-max", "12", "--json", file=bids)
    assert json.loads(out)["weight"] == 1406.25 and "613 with 3" in err


@pytest.mark.parametrize(
    "cost, supply", [("0.5", "1,000"), ("0,5", "1.000"), ("5.000E-01", "1.000E+03")]
)
def test_a_margin_has_the_decimal_mark_of_its_table(solve, cost, supply):
    tableau = f";Leeds;York;Supply\nMill;{cost};2;{supply}\nPit;3;1;7\nDemand;{supply};7;\n"
    flags = "--minimize", "--row-max", "Supply", "--col-min", "Demand", "--json"
    status, answer, _ = solve(tableau, *flags)
    assert (status, json.loads(answer)["weight"]) == (0, 507)


def test_another_file_may_have_another_decimal_mark(solve):
    Path("seats.csv").write_text("Mill;1.000\nPit;1\n")
    status, _, error = solve(",Leeds,York\nMill,0.5,2\nPit,3,1\n", "--row-max", "seats.csv")
    assert status == 1 and "'1.000' of 'Mill' can be read in two ways" in error


@pytest.mark.parametrize("earlier", ["old.csv", "old.json", "old.xlsx", "old.parquet"])
def test_keep_keeps_the_amounts_of_an_earlier_output(solve, earlier):
    bounds = "--row-max", "5", "--col-max", "5", "--pair-max", "inf"
    assert solve(",x,y\na,2,1\nb,1,2\n", *bounds, "-o", earlier)[0] == 0
    out = solve(",x,y\na,1,2\nb,2,1\n", *bounds, "--keep", earlier)[1]
    assert out == "row,col,weight,amount\na,x,1,5\nb,y,1,5\n"


def test_keep_that_has_no_known_pair_is_an_error(solve):
    Path("old.csv").write_text("row,col\na,X\nb,Y\n")
    status, _, err = solve(",x,y\na,2,1\nb,1,2\n", "--keep", "old.csv")
    assert status == 1 and "old.csv: no line has a pair" in err


def test_costs_between_minima_and_maxima_need_a_cardinality(solve):
    rota = "--minimize", "--row-max", "2", "--col-min", "1", "--col-max", "2"
    status, _, err = solve(",x,y\na,1,9\nb,9,1\n", *rota)
    assert status == 1 and "--cardinality any" in err and "--cardinality full" in err
    assert "total cost 2;" in solve(None, *rota, "--cardinality", "any")[2]


@pytest.mark.parametrize("dtype", [float, int])
def test_conflicts_leave_an_array_on_disk_as_it_was(solve, dtype):
    np.save("scores.npy", np.array([[9, 2], [3, 9]], dtype))
    Path("barred.csv").write_text("row,col\n0,0\n1,1\n")
    out = solve(None, "--json", "--conflicts", "barred.csv", file="scores.npy")[1]
    assert json.loads(out)["weight"] == 5 and np.load("scores.npy").trace() == 18


def test_false_is_no_pair(solve):
    np.save("free.npy", [[True, True], [False, False]])
    status, _, err = solve(None, "--row-min", "1", file="free.npy")
    assert status == 1 and "row 1" in err


@pytest.mark.parametrize(
    "flags",
    [
        "--seed 1",
        "--fixed pairs.csv",
        "--keep pairs.csv",
        "--conflicts pairs.csv",
        "--bottleneck",
        "--objective generous",
        "--row-table side.csv --row-group team,max=40 --cardinality max",
        "--row-table side.csv --col-table side.csv --row-max most --col-max most",
    ],
)
def test_an_array_stays_on_disk(solve, monkeypatch, flags):
    size = 1000
    costs = np.random.default_rng(0).integers(0, 500, (size, size)).astype(float)
    costs[5, 7] = np.inf
    np.save("costs.npy", costs)
    Path("pairs.csv").write_text("row,col\n0,0\n1,5\n")
    Path("side.csv").write_text(
        "id,team,most\n" + "".join(f"{n},{n % 20},1\n" for n in range(size))
    )
    monkeypatch.setattr(chunked, "BLOCK_ENTRIES", costs.size // 20)
    monkeypatch.setattr(Stored, "load_limit", costs.size // 20)
    solve(None, "--minimize", *flags.split(), file="costs.npy")  # Loading code takes memory too.
    tracemalloc.start()
    status, _, err = solve(None, "--minimize", *flags.split(), file="costs.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 0 and peak < costs.nbytes, err
