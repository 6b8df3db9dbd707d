"""Files of the kinds that people have: each gives its total, or names the flag that does."""

import json
from pathlib import Path

import pytest

from tests.cli.test_solve import solve as solve

MIN = "--minimize"
CASES = json.loads(Path(__file__).with_name("files.json").read_text(encoding="utf-8"))
CASES += json.loads(Path(__file__).with_name("sheets.json").read_text(encoding="utf-8"))
# Lines are separated by " / ". Then come the flags, the total, and what settles a doubt.
MORE = [
    (",Name,Oak,Elm / 0,Ann,1,5 / 1,Bob,4,2", "", 9, "--layout matrix"),
    (",Name,Oak,Elm,Ash / 7,Ann,1,5,0 / 3,Bob,4,2,0", "", 9, ""),
    (",user_id,item_id,n / 5,1,7,3 / 2,1,8,4 / 9,2,8,6", "", 9, ""),
    (",Unnamed: 0,who,what,score / 0,0,a,x,3 / 1,1,b,x,4", "", 4, ""),
    ("Unnamed: 0,src,dst,dist / 0,10,20,1.5 / 1,10,21,2.5 / 2,11,20,0.5", MIN, 3, "--layout edges"),
    (";A;B / X;5;1 / Y;1;4 / Kapazität;9;9", "", 9, "--ignore Kapazität"),
    ("0,1 / 0.5,2.0 / 3.0,1.0 / 1.0,1.0", "", 5, ""),
    ("0,1,2 / 5,6,1 / 7,2,9 / 4,8,3", MIN, 7, "--header"),
    ("1,2,3,4 / 7,4,9,5 / 6,8,5,7 / 5,6,4,9 / 8,7,8,6", MIN, 20, "--header"),
    ("0,1,2,3 / 1,7,2,9 / 2,4,8,3 / 3,5,6,1", MIN, 7, "--header --labels 0"),
    ("Row,Var1,Var2 / a,1,5 / b,4,2", "", 9, ""),
    ("Var1,Var2,Var3 / 7,2,9 / 4,8,3 / 5,6,1 / 9,9,9", MIN, 7, ""),
    ("Name,101,205,102 / Ann,1,5,0 / Bob,4,2,0", "", 9, ""),
    ("ID,Oak,Elm,Ash / 17,1,5,0 / 12,4,2,0", "", 9, ""),
    ("Student ID,Name,Email,Oak,Elm / 71,Ann,a@b.c,1,5 / 72,Bob,b@b.c,4,2", "", 9, ""),
    ("Oak,Name,Elm,Team / 1,Ann,5,red / 4,Bob,2,red", "", 9, ""),
    ("Oak,Elm,Ash,Who / 1,5,0,Ann / 4,2,0,Bob", "", 9, ""),
    (",,Oak,Elm / red,Ann,1,5 / red,Bob,4,2", "", 9, ""),
    ("Team,Shift,T1,T2 / r,am,1,5 / r,pm,4,2 / b,am,0,0", "", 9, ""),
    ("Name,Matrikel,A,B / Ann,5550001,1,5 / Bob,5550002,4,2", "", 9, "--ignore Matrikel"),
    ("Name,Score A,Score B / Ann,1,5 / Bob,4,2", "", 9, ""),
    (",A,B,Sum / Mean,2.5,3.5,6 / Ann,1,5,6 / Bob,4,2,6 / Grand Total,5,7,12", "", 9, ""),
    (",A,B,C,Avg,Max / Ann,1,5,1,2.33,5 / Bob,4,2,2,2.67,4", "", 9, ""),
    (",A,B / Ann,1,5 / Max,4,2", "", 9, ""),
    (",A,B / Ann,1,5 / Bob,4,2 / ,5,7", "", 9, ""),
    (",A,B / Ann,1,5 / Bob,4,2 / Total,5,7", "--ignore none", 11, ""),
    (",A,B / Ann,1,5 / Bob,4,2 / Cy,9,9", "--ignore cy", 9, ""),
    ("a,b,w / p,x,1 / p,y,5 / q,x,4", "--ignore y", 4, ""),
    (",A,B / Ann,5,1 / Bob,4,2 / Cy,3,1 / Capacity,2,1", "", 10, "--col-max Capacity"),
    ("Name,A,B,Slots / Ann,5,4,2 / Bob,1,2,1", "", 9, "--row-max Slots"),
    (",A,A,B,B / Ann,5,5,1,1 / Bob,4,4,2,2 / Cy,3,3,,", "", 10, ""),
    (
        "Timestamp,Email,Name,Q [A],Q [B] / 1/2 10:00,a@b,Ann,1st,2nd / 1/2 10:01,b@b,Bob,1st,",
        MIN,
        3,
        "",
    ),
    ("Name,A,B,C / Ann,First choice,Second choice, / Bob,First choice,,Third choice", MIN, 3, ""),
    (
        "Student,1st choice,2nd choice,3rd choice,Comments / a,P,Q,,hi / b,P,R,Q, / c,P,Q,R,",
        MIN,
        5,
        "",
    ),
    ("Name,Pref1,Pref2 / Ann,7,3 / Bob,7,9", MIN, 3, ""),
    ("Ann,P,Q / Bob,P / Cy,Q,P,R", f"{MIN} --layout choices", 6, ""),
    ("Who,Best,Next / Ann,P,Q / Bob,P,R", f"{MIN} --layout choices", 3, ""),
    ("Name,A,B,C / Ann,n/a,5,— / Bob,4,x,— / Cy,,6,—", "", 10, ""),
    ("1 NaN 3 4 / 5 6 NaN 1", "", 10, ""),
    ("a,b,w / p,x,no / p,y,5 / q,x,999.0 / q,z,1", "--forbid no --forbid 999", 6, ""),
    (",A,B / Ann,,5 / Bob,4,20", "--blank 7", 27, ""),
    ('a,b,price / p,x,"£1,200" / q,x,£40 / q,y,-£3', MIN, 1197, ""),
    ("Name;A;B;C / Ann;12,5 %;50 %;0 % / Bob;75 %;25 %;0 %", "", 1.25, ""),
    ("Name,10%,20%,30% / Ann,1,5,0 / Bob,4,2,0", "", 9, ""),
    ("Name,Mon,Tue,Wed / Ann,x,, / Bob,X,, / Cy,,x,x", "", 2, ""),
    ("Name,Mon,Tue / Ann,✓,✓ / Bob,✓,", "", 2, ""),
    ("Name,Mon,Tue,Total / Ann,TRUE,FALSE,1 / Bob,TRUE,FALSE,1", "", 1, ""),
    ("worker,task,can / Ann,A,yes / Ann,B,no / Bob,A,yes", "", 1, ""),
    (" 4 / 7 2 9 4 4 8 / 3 6 5 6 1 9 / 3 7 8 2", MIN, 9, ""),
    ("2 3 / 7 2 9 / 4 8 3", MIN, 5, ""),
    ("2 / 1 1 7 / 1 2 2 / 2 1 4", MIN, 6, ""),
    ("2 2 3 / 1 1 7 / 1 2 2 / 2 1 4", MIN, 6, "--header"),
    (
        "Name,Age,ID,A,B / Ann,31,7,1,5 / Bob,45,8,4,2 / Total,,,5,7 / Mean,,,2.5,3.5",
        "",
        9,
        "--ignore Age,ID",
    ),
    ("Employee,Oak,Elm,Total Cost / Ann,1,5,6 / Bob,4,2,6", MIN, 3, ""),
    ("Name,Rank Art,Rank Law / Ann,1,2 / Bob,2,1", MIN, 2, ""),
    ("Worker,T1,T2,Notes / 7,1,5,new / 8,4,2,old", "", 9, ""),
    ("Mon,Tue,Wed / yes,no,no / no,yes,no", "", 2, "--layout matrix"),
    ("```csv / Name,Choice 1,Choice 2 / Ann,P,Q / Bob,P,R / ```", MIN, 3, ""),
    ("a b 5 / # c d 9 / e f 1", "", 6, ""),
]
CASES += [
    {"text": text.replace(" / ", "\n"), "flags": flags.split(), "total": total}
    | {"name": text[:40], "settled_by": settled.split()}
    for text, flags, total, settled in MORE
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_total(solve, case):
    def is_right(status, out, _):
        return status == 0 and json.loads(out)["weight"] == pytest.approx(case["total"])

    for name, text in case.get("beside", {}).items():
        Path(name).write_text(text, encoding="utf-8")
    result = solve(case["text"], "--json", *case["flags"])
    assert not (case.get("quiet") and "warning" in result[2]), result
    assert case.get("warns_of", "") in result[2]
    if settled := case.get("settled_by"):
        assert is_right(*result) or (result[0] == 1 and settled[0] in result[2]), result
        result = solve(None, "--json", *case["flags"], *settled)
    assert is_right(*result), result
    assert len(json.loads(result[1])["pairs"]) == case.get("pairs") or "pairs" not in case


@pytest.mark.parametrize(
    "text",
    [
        "Name,A,B,C\nAnn,1,5,2\nMax,4,2,7",
        "Timestamp,Name,A,B\n10:02,Ann,1,5\n10:03,Bob,4,2",
        ",worker,task,score\n0,a,x,1\n1,b,y,2",
        "7,2,9,4\n4,8,3,6",
        ",Mon,Tue\nAnn,yes,no\nBob,no,yes",
    ],
)
def test_a_clean_file_gets_no_warning(solve, text):
    status, _, err = solve(text)
    assert status == 0 and "warning" not in err


def test_the_summary_says_what_was_left_out(solve):
    err = solve("Name,A,B,Total\nAnn,1,5,6\nBob,4,2,6")[2]
    assert "2 rows (Name) × 2 columns, ignoring Total; maximised" in err


def test_two_spellings_of_a_choice_are_asked_about(solve):
    status, _, err = solve("Name,Choice 1,Choice 2\nAnn,Web,Q\nBob,web.,R")
    assert status == 1 and "'Web' and 'web.' are spelt almost alike" in err
    assert solve(None, "--exact-labels")[0] == 0


def test_an_empty_column_of_weights_is_asked_about(solve):
    status, _, err = solve("reviewer,paper,score\nR1,P1,\nR1,P2,\nR2,P1,\n")
    assert status == 1 and "'score' is empty" in err
    assert json.loads(solve(None, "--ignore", "score", "--json")[1])["weight"] == 2


def test_ranks_with_one_slip_are_not_maximised(solve):
    status, _, err = solve(",A,B,C,D\nAnn,1,2,3,4\nBo,2,3,1,4\nCy,1,2,2,4\nDi,4,3,2,1\n")
    assert status == 1 and "--minimize" in err
    assert json.loads(solve(None, MIN, "--json")[1])["weight"] == 5


def test_a_ruled_line_is_no_row(solve):
    text = "| Name | A | B | C |\n|:---|---|---|---|\n| Ann | 5 | 9 | 2 |\n| Bo | 3 | 1 | 4 |\n"
    assert json.loads(solve(text, "--row-min", "1", "--json")[1])["weight"] == 13


def test_ticks_are_no_sums_of_empty_cells(solve):
    rota = "Shift,Ann,Bo,Cy,Needed\nMon,Y,N,Y,2\nTue,N,Y,Y,1\nWed,Y,Y,N,1\n"
    flags = "--row-max", "Needed", "--col-max", "2", "--json"
    assert json.loads(solve(rota, *flags)[1])["weight"] == 4


def test_a_mistyped_column_is_the_one_named(solve):
    text = "Staff,Date,Available\nS1,Mon,Yes\nS2,Mon,No\n"
    assert "no column 'Dat' among" in solve(text, "--columns", "Staff,Dat,Available")[2]


def test_a_merged_number_is_no_title(solve):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [1, 5, 3], [2], [5, 2, 9]:
        book.active.append(row)
    book.active.merge_cells("A2:C2")
    book.save("in.xlsx")
    assert json.loads(solve(None, MIN, "--json", file="in.xlsx")[1])["weight"] == 5


def test_one_date_shows_the_order_of_day_and_month(solve):
    form = "Timestamp,name,Choice 1,Choice 2\n10/01/2026 10:00,ann,P,Q\n9/30/2026 10:00,ann,Q,P"
    assert solve(form)[1] == "row,col,weight\nann,P,1\n"


def test_choices_are_counted_and_minimised(solve):
    text = "Name,Choice 1,Choice 2\nAnn,P,Q\nBob,P,R\nCy,S,P"
    assert "2 got their first choice, 1 their second, 0 their third" in solve(text, MIN)[2]
    assert solve(text) == solve(text, MIN)
    assert "maximised" in (err := solve(text, "--maximize")[2]) and "warning" not in err
