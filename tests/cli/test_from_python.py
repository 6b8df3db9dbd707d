"""`match_frame(read(path))` does the command's job, and each speaks of its own options."""

import json
import pickle
import re
import warnings
from pathlib import Path

import pytest

from fastmwbm import match_frame, read
from tests.cli.test_sheets import CASES
from tests.cli.test_solve import solve as solve

FORM = "Name,First choice,Second choice\nAnn,Maps,Robots\nBo,Drones,Maps\n"
DIRECTIONS = {(): {}, ("--minimize",): {"maximize": False}, ("--maximize",): {"maximize": True}}


@pytest.mark.parametrize(
    "case", [case for case in CASES if tuple(case["flags"]) in DIRECTIONS], ids=lambda c: c["name"]
)
def test_a_file_gets_the_same_answer_and_as_many_warnings(solve, case):
    status, out, err = solve(case["text"], "--json", *case["flags"])
    options = DIRECTIONS[tuple(case["flags"])]
    with warnings.catch_warnings(record=True, action="always") as doubts:
        if status:
            with pytest.raises(ValueError):
                match_frame(read("in.csv", **options))
            return
        found = match_frame(read("in.csv", **options))
    assert list(map(list, found.pairs)) == json.loads(out)["pairs"]
    about_the_file = [line for line in err.splitlines()[1:] if "the pairs have a 0" not in line]
    assert len(doubts) == sum(line.startswith("warning: ") for line in about_the_file)


def test_a_form_is_solved_from_python_as_by_the_command(solve):
    assert solve(FORM)[1] == "row,col,weight\nAnn,Maps,1\nBo,Drones,1\n"
    assert match_frame(read("in.csv")).pairs == [("Ann", "Maps", 1), ("Bo", "Drones", 1)]
    assert match_frame(read("in.csv"), maximize=True).weight == 4


def test_someone_who_chose_nothing_does_not_stop_the_others(solve):
    assert "'Cy' chose nothing" in solve(FORM + "Cy,,\n")[2]
    with pytest.warns(UserWarning, match="'Cy' chose nothing.*cardinality=\"max\""):
        assert match_frame(read("in.csv")).unmatched_rows == ["Cy"]


def test_the_reply_about_a_place_that_was_not_chosen_says_so(solve):
    reply = solve(FORM, "--why", "Ann", "Drones")[2].splitlines()[-1]
    assert reply == "Ann cannot have Drones: it is not among Ann's choices."


def test_a_problem_keeps_its_direction(solve):
    solve(FORM)
    problem = read("in.csv")
    weights, people, _ = problem
    assert people == ["Ann", "Bo"] and read("in.csv", maximize=True).maximize is True
    for same in problem, pickle.loads(pickle.dumps(problem)), problem._replace(weights=weights * 2):
        assert same.maximize is False
    solve("a,b,score\np,x,1\n")
    assert read("in.csv").maximize is None
    with pytest.raises((TypeError, ValueError), match="maximize"):
        read("in.csv", maximize="False")


@pytest.mark.parametrize("heading", ["cost", "setup_time", "travelKm", "Distance (km)"])
@pytest.mark.parametrize(
    "text", ["who,job,{}\na,x,1\na,y,5\nb,x,5\nb,y,1\n", "{},x1,x2\na,1,5\nb,5,1\n"]
)
def test_numbers_that_may_be_costs_need_a_direction(solve, text, heading):
    status, _, err = solve(text.format(heading))
    assert status == 1 and "--minimize" in err and "--maximize" in err and repr(heading) in err
    with pytest.raises(ValueError, match="maximize=False"):
        match_frame(read("in.csv"))
    for flag, maximize, total in ("--minimize", False, 2), ("--maximize", True, 10):
        assert json.loads(solve(None, "--json", flag)[1])["weight"] == total
        assert match_frame(read("in.csv"), maximize=maximize).weight == total
        assert match_frame(read("in.csv", maximize=maximize)).weight == total


def test_values(solve):
    out = solve("Name,A,B\nr,Keen,no\ns,keen,ok\n", "--json", "--values", "KEEN=3,ok=1")[1]
    found = match_frame(read("in.csv", values={"KEEN": 3, "ok": 1}))
    assert found.weight == json.loads(out)["weight"] == 4
    for values in {"ok": "much"}, {"": 1}, {"ok": float("nan")}, ["ok"]:
        with pytest.raises((TypeError, ValueError), match="values"):
            read("in.csv", values=values)


@pytest.mark.parametrize("mark, name", [(":", ":"), ("\t", "tab"), ("|", "|"), (" ", " ")])
def test_delimiter(solve, mark, name):
    text = "who;a job;b score\np;1 x;1 5\np;2 x;1 7\n".replace(" ", mark)
    assert solve(text, "--delimiter", name)[1] == "row,col,weight\np;2,x;1,7\n"
    assert read("in.csv", delimiter=mark).row_labels == ["p;1", "p;2"]
    for wrong in "", "ab", '"', "é", "\n", 5:
        with pytest.raises(ValueError, match="delimiter"):
            read("in.csv", delimiter=wrong)


def test_a_question_names_its_options_as_the_user_would_write_them(solve):
    err = solve("Name,A,B,Total\nAnn,1,5,9\nBob,4,2,6\n")[2]
    assert re.findall(r"--ignore \w+", err) == ["--ignore Total", "--ignore none"]
    with pytest.raises(ValueError, match='like the others, add ignore="none"$'):
        read(Path("in.csv"))


@pytest.mark.parametrize("flag", ["--l", "--f", "--o", "--s", "--col"])
def test_an_ambiguous_abbreviation_is_refused(solve, flag):
    with pytest.raises(SystemExit, match="2"):
        solve(FORM, flag, "x")


def test_a_yes_is_no_cost(solve):
    assert solve("Time,Ann,Bo\nearly,yes,no\nlate,yes,yes\n")[0] == 0
    assert match_frame(read("in.csv")).weight == 2
