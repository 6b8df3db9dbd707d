"""The flags for even loads, load costs, optional places, and sets of rows."""

import json
import shlex
from collections import Counter
from pathlib import Path

import pytest

from fastmwbm._io.base import Reading
from fastmwbm._io.lists import Roster
from fastmwbm._io.sets import SetFile
from tests.cli.test_sides import refusal, total
from tests.cli.test_sides import run as run
from tests.cli.test_solve import solve as solve

NAMES = ["Ann", "Bo", "Cy", "Di Lee", "Orr, Ed", "Di", "Lee"]
SCORES = ",A,B\nann,9,1\nbo,8,2\ncy,7,3\ndi,6,4\n"
# Q needs Ann as well as Di, so Ed is left alone with R.
FORM = "Name,Choice 1,Choice 2\nAnn,P,Q\nBo,P,\nCy,P,\nDi,Q,=R\nEd,=R,\n"
PROJECTS = "Project,Min,Max,May close / P,2,3,no / Q,2,3, / =R,2,3,Yes"


def pairs(result):
    assert result[0] == 0, result
    return {row: col for row, col, _ in json.loads(result[1])["pairs"]}


@pytest.fixture
def sets_in(tmp_path):
    def read(lines, labels=NAMES, are_apart=False, is_headed=None, **options):
        path, reading = tmp_path / "sets.csv", Reading(has_flags=True, **options)
        path.write_text(lines.replace(" / ", "\n"), encoding="utf-8")
        side = Roster("row", labels, len(NAMES))
        found = SetFile(str(path), side, reading, is_headed, are_apart).sets()
        reading.check_settled("it")
        return found

    return read


@pytest.mark.parametrize("are_apart", [False, True])
@pytest.mark.parametrize(
    "lines",
    [
        'Ann,Bo / Cy,Di Lee,"Orr, Ed"',
        "Ann;Bo; / Cy;Di Lee;Orr, Ed",
        "Ann\tBo / Cy\tDi Lee\tOrr, Ed",
        "Ann, Bo / Cy; Di Lee; Orr, Ed",
        "Ann and Bo / Cy & Di Lee & Orr, Ed",
        ",Ann,,Bo /  / Cy + Di Lee + Orr, Ed",
        "# agreed in May / Ann;Bo;- / Cy;Di Lee;Orr, Ed",
        "Spring term /  / Ann;Bo / Cy;Di Lee;Orr, Ed /  / Typed by the office",
        "Spring, 2031 / Student 1;Student 2;Student 3 / Ann;Bo;n/a / Cy;Di Lee;Orr, Ed",
        "Members / Ann;Bo / Cy;Di Lee;Orr, Ed",
        "Teams / Ann;Bo / Cy;Di Lee;Orr, Ed",
        ',0,1,2 / 0,Ann,Bo, / 1,Cy,Di Lee,"Orr, Ed"',
        "Team;Members / red;Ann, Bo / blue;Cy;Di Lee;Orr, Ed",
        'Reason,Names / "twins, who share a car",Ann & Bo / ,"Cy; Di Lee; Orr, Ed"',
        "Name;Team / Ann;red / Cy;blue / Bo;red / Di;none / Lee;none / Di Lee;blue / Orr, Ed;blue",
        "Group;Student / 1;Ann / 1;Bo / 2;Cy / ;Di / ;Lee / 2;Di Lee / 2;Orr, Ed",
    ],
)
def test_sets_as_people_write_them(sets_in, lines, are_apart):
    assert sets_in(lines, are_apart=are_apart) == [[0, 1], [2, 3, 4]]


def test_other_lists_of_sets(sets_in):
    assert sets_in("Di Lee,Bo") == [[3, 1]]
    assert sets_in("Ann Bo / Cy  Di") == [[0, 1], [2, 5]]
    assert sets_in("Name,Friend / Ann,Bo / Cy, / Di,none") == [[0, 1]]
    assert sets_in("Name,Not with / Ann,Bo", are_apart=True) == [[0, 1]]
    assert sets_in("Wer,Mit wem / Ann,Bo", is_headed=True) == [[0, 1]]
    assert sets_in("Ann,Zed / Bo,Zed,Cy", ignore=["zed"]) == [[1, 2]]
    assert sets_in("Name,Friend") == []
    assert sets_in("0,1 / 2,3,4", labels=None) == [[0, 1], [2, 3, 4]]
    assert sets_in("Student 1,Student 2 / 3,4", labels=None) == [[3, 4]]
    assert sets_in("Names,Note / Ann & Bo,they sit with Cy") == [[0, 1]]
    assert sets_in("Student,Team / 0,3 / 1,3 / 2,4", labels=None) == [[0, 1]]
    assert sets_in(",0,1 / 0,2,3 / 1,4,5", labels=None) == [[2, 3], [4, 5]]


@pytest.mark.parametrize(
    "lines, words",
    [
        ("Ann,Bo / Cy,Dii", "line 2: the table has no row 'Dii' (did you mean 'Di'?)"),
        ("ann,bo / Cy,Di", "line 1 has 'ann' (did you mean 'Ann'?)"),
        ("ann bo / Cy,Di", "line 1 has 'ann bo'"),
        ("Cy,Di /  / Anne & Boo", "no row 'Anne'"),
        ("Xu,Yan", "line 1 has 'Xu'"),
        ("Xu Yan", "no row 'Xu Yan'"),
        ("Ann,blue / Bo,blue", "no row 'blue'; if its column names the sets"),
        ("blue,Ann,Bo / red,Cy,Di", "no row 'blue'; if its column names the sets"),
        ("Team A,Team B / Ann,Cy / Bo,Di", "a column is headed 'Team A'"),
        ("Red,Blue / Ann,Cy / Bo,Di", "If each column lists one set"),
        ("Ann / Bo /  / Cy / Di", "line 1: 'Ann' stands alone"),
        ("Name / Ann / Bo", "no set has two names"),
        ("Team,Name / red,Ann / ,Bo / blue,Cy / ,Di", "no set has two names"),
        ("Name,Friend,Group / Ann,Bo,7a / Cy,Di,7a", "line 3: the set '7a' has an earlier line"),
        ("Name,Team / Ann,red / Bo,red / Cy,Red", "spelt almost alike"),
        ("Name,Friend,Avoid / Ann,Bo,Cy", "line 1 has 'Avoid'"),
        ("Ann,Bo / But not / Cy,Di", "no row 'But not'"),
        ("", "it is empty"),
        ("Ann,Ann", "'Ann' is listed twice"),
        (",Ann,Bo / Ann,,x / Bo,x,", "no row 'x'"),
    ],
)
def test_a_list_that_could_be_misread_is_refused(sets_in, lines, words):
    with pytest.raises(ValueError) as error:
        sets_in(lines)
    assert words in str(error.value)


def test_whom_one_avoids_need_not_avoid_each_other(sets_in):
    with pytest.raises(ValueError, match="only the first must avoid the others"):
        sets_in('Name,Avoid / Ann,"Bo, Cy"', are_apart=True)
    with pytest.raises(ValueError, match="'Friend'"):
        sets_in("Name,Friend / Ann,Bo", are_apart=True)
    with pytest.raises(ValueError, match="'Year'"):
        sets_in("Student,Year / 0,1 / 2,1", labels=None)


def test_sets_change_the_answer(run):
    assert total(run(SCORES, "--col-max 2")) == 24
    assert total(run(SCORES, "--col-max 2 --apart a.csv", **{"a.csv": "ann,bo"})) == 22
    result = run(SCORES, "--col-max 2 --together t.csv", **{"t.csv": "ann,di"})
    assert total(result) == 20 and "rules: 1 set together, of 2 rows" in result[2]
    assert pairs(result)["ann"] == pairs(result)["di"]
    assert total(run("9,1\n8,2\n7,3\n6,4\n", "--col-max 2 --apart n", n="0,1")) == 22
    assert "would write over" in refusal(run(SCORES, "--apart a.csv -o a.csv"))


def test_sets_may_be_a_sheet_beside_the_problem(solve):
    book = pytest.importorskip("openpyxl").Workbook()
    for line in [None, "A", "B"], [101, 9, 1], [102, 8, 2], [103, 7, 3], [104, 6, 4]:
        book.active.append(line)
    rivals = book.create_sheet("Rivals")
    for line in ["Kept apart"], [], ["Student", "Not with"], [101, 102], [103]:
        rivals.append(line)
    book.save("in.xlsx")
    flags = "--json", "--col-max", "2", "--apart", "in.xlsx:Rivals"
    assert total(solve(None, *flags, file="in.xlsx")) == 22


def test_even_loads(run):
    result = run(SCORES, "--col-max 4 --even cols")
    assert total(result) == 24 and "loads of 2 columns: 2 with 2" in result[2]


@pytest.mark.parametrize(
    "costs, weight, load_cost", [("0,0,3", 28, 3), ("-9,-1,0", 28, -19), ("-.5,0,2.5", 28, 1.5)]
)
def test_load_costs(run, costs, weight, load_cost):
    status, out, err = run(SCORES, f"--col-max 4 --col-load-costs {costs}")
    assert status == 0, err
    assert (json.loads(out)["weight"], json.loads(out)["load_cost"]) == (weight, load_cost)
    assert f"total weight {weight}; load cost {load_cost};" in err


@pytest.mark.parametrize(
    "text, flags",
    [
        (SCORES, "--col-optional"),
        (SCORES + "Optional,no,yes\n", "--col-optional optional"),
        (SCORES, "--col-table side --col-optional Optional"),
    ],
)
def test_a_place_may_close(run, text, flags):
    result = run(text, f"--col-min 3 --col-max 4 {flags}", side="Place,Optional / A,0 / B,1")
    assert total(result) == 30 and "closed columns: B" in result[2]


def test_a_row_may_stay_out(run):
    text = "Name,A,B,Optional\nann,5,4,yes\nbo,9,1,x\n"
    result = run(text, "--row-min 2 --row-optional Optional")
    assert total(result) == 10 and "closed rows: ann" in result[2]


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--row-load-costs 3,1", "--row-load-costs must not fall"),
        ("--row-load-costs 0,nan", "--row-load-costs must be"),
        ("--col-load-costs 0,1 --objective greedy", "--col-load-costs are a part of the total"),
        ("--even rows --cardinality any", "--even rows is best with no pair"),
        ("--even rows --best 2", "--best cannot be combined with rules"),
        ("--col-optional Shut", "--col-optional: for 'Shut' there is no row"),
        ("--col-table side --col-optional Shut", "line 3: the 'Shut' of 'B' must be yes or no"),
    ],
)
def test_errors_name_flags(run, flags, words):
    assert words in refusal(run(SCORES, flags, side="Place,Shut / A,no / B,maybe"))


def test_a_bare_flag_does_not_take_the_file(solve, capsys):
    Path("first.csv").write_text(SCORES)
    with pytest.raises(SystemExit):
        solve(None, "first.csv", file="--col-optional")
    assert "put the problem's file before this flag" in capsys.readouterr().err


def test_the_workbook_shows_what_is_closed_and_the_loads(solve):
    openpyxl = pytest.importorskip("openpyxl")
    Path("side.csv").write_text(PROJECTS.replace(" / ", "\n"))
    flags = "--col-table side.csv --col-min Min --col-max Max --col-optional 'May close'"
    status, _, err = solve(FORM, *shlex.split(flags), "--cardinality", "max", "-o", "out.xlsx")
    assert status == 0 and "closed projects: =R" in err, err
    book = openpyxl.load_workbook("out.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in book}
    assert Counter(pair[1] for pair in sheets["Pairs"][1:]) == {"P": 2, "Q": 2}
    states = {row[0]: row[6] for row in sheets["Rosters"] if row[6]}
    assert states == {"Project": "status", "P": "open", "Q": "open", "=R": "closed"}
    assert sheets["Unplaced"][1:] == [("Ed", "closed: =R")]
    assert sheets["Loads"] == [("load", "rows", "projects"), (0, 1, 1), (1, 4, 0), (2, 0, 2)]
    assert ("closed project", "=R") in sheets["Summary"]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
