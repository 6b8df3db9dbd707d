"""From a form's export to a workbook, and on to the next run."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

from tests.cli.test_solve import solve as solve

openpyxl = pytest.importorskip("openpyxl")
ROOT = Path(__file__).parents[2]
RULES = [
    *("--col-table", "course.xlsx:Projects", "--col-max", "Seats", "--objective", "greedy"),
    *("--fixed", "course.xlsx:Agreed", "--seed", "2026", "--col-group"),
]
CAPS = "Supervisor,max=Supervisor's cap"
FORM = "Name,Team,Choice 1,Choice 2\n=Ann,red,P,Q\nBo,red,P,R\nCy,blue,Q,P\n"


@pytest.fixture
def course(solve):
    shutil.copy(ROOT / "examples/course.xlsx", "course.xlsx")
    return lambda *flags, caps=CAPS: solve(None, *RULES, caps, *flags, file="course.xlsx")


def sheets_of(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def pairs_of(result):
    assert result[0] == 0, result
    return {tuple(pair[:2]) for pair in json.loads(result[1])["pairs"]}


def test_the_workbook_has_pairs_rosters_and_a_summary(course):
    status, _, err = course("-o", "result.xlsx")
    assert status == 0 and "warning" not in err and "sheet 'Responses'" in err
    given, result = sheets_of("course.xlsx"), sheets_of("result.xlsx")
    names, *pairs = result["Pairs"]
    assert names[:5] == ("Student", "Project", "rank", "Timestamp", "Programme")
    forms = {row[1]: (row[3], *row[5:]) for row in given["Responses"][1:]}
    assert {student: forms[student].index(project) + 1 for student, project, *_ in pairs} == {
        pair[0]: pair[2] for pair in pairs
    }
    assert len(pairs) == 16 and given["Agreed"][1] in [pair[:2] for pair in pairs]
    loads = Counter(pair[1] for pair in pairs)
    free = {row[0]: row[5] for row in result["Rosters"][1:] if row[5] is not None}
    assert free == {name: seats - loads[name] for name, _, seats, _ in given["Projects"][1:]}
    for _, supervisor, _, cap in given["Projects"][1:]:
        assert sum(loads[row[0]] for row in given["Projects"] if row[1] == supervisor) <= cap
    first = sum(pair[2] == 1 for pair in pairs)
    assert {("got choice 1", first), ("rule", "seed 2026"), ("proof", "proof checked")} <= set(
        result["Summary"]
    )
    for sheet in openpyxl.load_workbook("result.xlsx"):
        assert sheet.freeze_panes == "A2" and sheet["A1"].font.bold


def test_the_unplaced_are_told_what_is_full(course):
    assert "unplaced: S" in course("-o", "result.xlsx", caps="Supervisor,max=4")[2]
    unplaced = sheets_of("result.xlsx")["Unplaced"][1:]
    assert len(unplaced) == 5 and all("supervisor 'Orr' is full" in row[1] for row in unplaced)


@pytest.mark.parametrize("output", ["old.xlsx", "old.csv", "old.json", "old.parquet"])
def test_after_a_withdrawal_keep_moves_no_one_else(course, output):
    if output.endswith("parquet"):
        pytest.importorskip("pyarrow")
    before = pairs_of(course("--json"))
    assert course("-o", output)[0] == 0
    book = openpyxl.load_workbook("course.xlsx")
    book["Responses"].delete_rows(3)
    book.save("course.xlsx")
    assert pairs_of(course("--json")) != {pair for pair in before if pair[0] != "S02"}
    assert pairs_of(course("--json", "--keep", output)) == {
        pair for pair in before if pair[0] != "S02"
    }
    assert "would write over" in course("--keep", output, "-o", output)[2]


def test_a_label_like_a_formula_survives_the_round_trip(solve):
    assert solve(FORM, "-o", "old.csv")[0] == solve(FORM, "-o", "old.xlsx")[0] == 0
    assert openpyxl.load_workbook("old.xlsx")["Rosters"]["B2"].data_type == "s"
    for old in "old.csv", "old.xlsx":
        assert "3 fixed pairs" in solve(FORM, "--fixed", old)[2]


def test_groups_come_from_the_form_itself_and_bounds_from_a_file(solve):
    Path("caps.csv").write_text("Team,Places\nred,1\nblue,1\n")
    flags = "--col-max", "3", "--json", "--row-group"
    assert len(pairs_of(solve(FORM, *flags, "Team,max=caps.csv", "--cardinality", "max"))) == 2
    assert pairs_of(solve(FORM, *flags, "team,max=1,per-partner")) > {("Cy", "Q")}
    assert json.loads(solve(FORM, *flags, "team,max=1,per-partner")[1])["weight"] == 4


def test_why_answers_on_standard_error(solve):
    status, out, err = solve(FORM, "--why", "Cy", "P")
    assert (status, out) == solve(FORM)[:2] and "If Cy gets P (2) in place of Q (1)" in err
    assert "did you mean 'Bo'" in solve(FORM, "--why", "bo", "P")[2]


@pytest.mark.parametrize(
    "top",
    [
        "Project,Seats",
        "Plan\nProject,Seats",
        "What,Limits\nProject,Seats",
        "Project,Seats\n,people",
    ],
)
def test_what_frames_a_side_table_is_no_vertex(solve, top):
    Path("side.csv").write_text(f"{top}\nP,2\nQ,1\nR,1\nS,1\nTotal,5\n")
    err = solve(FORM, "--col-table", "side.csv", "--col-max", "Seats")[2]
    assert "3 rows (Name) × 4 columns (Project)" in err and "total cost 3" in err


@pytest.mark.parametrize(
    "table, flags, words",
    [
        ("Project,Seats\nP,1\nq,1\nR,1", "", "no line for 'Q' (did you mean 'q'?) of in.csv"),
        ("Project,Seats\nP,1\nQ,1\nR,1\nP,2", "", "line 5: 'P' is already on line 2"),
        ("Project,Seats\nP,1\nQ,1\nR,1", "--col-max Seat", "(did you mean 'Seats'?)"),
        ("Project,Seats\nP,1\nQ,few\nR,1", "--col-max Seats", "line 3: the bound of 'Q'"),
        (
            "Project,Boss,Cap\nP,a,1\nQ,a,2\nR,b,1",
            "--col-group Boss,max=Cap",
            "'a' has the bound 2",
        ),
    ],
)
def test_a_fault_in_a_side_table_is_named(solve, table, flags, words):
    Path("side.csv").write_text(table)
    status, _, err = solve(FORM, "--col-table", "side.csv", *flags.split())
    assert status == 1 and words in err


@pytest.mark.parametrize(
    "text, flags, total, says",
    [
        (",A,B,Load\nr,5,4,2\ns,3,1,2\nNeeded,2,2,", "--row-max Load --col-max Needed", 13, ""),
        (
            "Demand,7,3,\n,A,B,Supply\nr,1,4,6\ns,3,1,4",
            "--minimize --row-max Supply --col-max Demand",
            12,
            "any amount",
        ),
        ("Name,A,B\nr,Keen,no\ns,keen,ok", "--values keen=3,ok=1", 4, "no pair: 1 × 'no'"),
        ("Name,A,B,Conflicts\nr,9,1,A\ns,2,3,", "--conflicts conflicts", 3, "1 conflict"),
        (",A,B\nr,1:30,0:45\ns,0:10,2:00", "--minimize", 3300, "durations in seconds"),
        ("Name,Ranking\nr,3;1\ns,3;2\nt,1;3", "", 4, ""),
        ("Name,Choice 1,Choice 1 ID,Choice 2,Choice 2 ID\nr,A,5,B,4\ns,A,5,C,2", "", 3, ""),
        ("Name,A,B,C\nr,keen,ok,never\ns,ok,keen,never", "--values keen=3,ok=1", 6, "2 × 'never'"),
        ("a x 5\nx b 4\nb y 1", "--layout graph", 6, "two-colouring"),
        ("# DATA TYPE: toi\n2: {1,2},3\n1: 1", "", 4, "PrefLib"),
        ("# DATA TYPE: cat\n1: {},{1,2}\n1: 2,1", "", 3, "PrefLib"),
        (
            "Time,Name,Rank [A],Rank [B]\n2/3/31 9:00,r,2,1\n1/3/31 9:00,r,1,2\n1/3/31 9:30,s,1,2",
            "",
            2,
            "on line 2",
        ),
        (
            "ID,Start time,Name,Choice 1,Choice 2\n1,9:00,r,A,B\n2,9:10,s,B,A\n3,9:20,r,B,C",
            "",
            3,
            "'r' answered 2 times",
        ),
        ("Name,A,B,C\nr,1,2,3\ns,1,3,2\nt,2,1,3", "--maximize", 8, ""),
    ],
)
def test_other_kinds(solve, text, flags, total, says):
    status, out, err = solve(text, "--json", *flags.split())
    assert status == 0 and json.loads(out)["weight"] == total, err
    assert says in err if says else "warning" not in err
