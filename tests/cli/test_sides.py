"""Side files are read in one way, or asked about, and nothing in them is lost in silence."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.cli.test_solve import solve as solve

RANKS = ",A,B\nann,1,2\nbo,1,2\ncy,1,2\n"
FORM = "Name,Choice 1,Choice 2\nIvo,Clay,Drums\nJan,Clay,Drums\nKit,Drums,Clay\n"
TEAMS = "Name,Team,Choice 1,Choice 2\nIvo,red,Clay,Drums\nJan,red,Clay,Drums\nKit,blue,Drums,Clay\n"
ROTA = ",Mon,Tue\nAnn,1,0\nBo,0,0\nCy,1,0\n"
COSTS = "--minimize --col-max 3"


@pytest.fixture
def run(solve):
    """Each keyword is a side file, whose lines are separated by " / "."""

    def run(text, flags, **files):
        for name, lines in files.items():
            Path(name).write_text(lines.replace(" / ", "\n"), encoding="utf-8")
        return solve(text, "--json", *shlex.split(flags))

    return run


def total(result):
    status, out, err = result
    assert status == 0 and "warning" not in err, err
    return json.loads(out)["weight"]


def refusal(result):
    assert result[:2] == (1, ""), result
    return result[2]


def advice(result):
    """The flags that the error offers, in order."""
    return re.findall(r", add (--.*)", refusal(result))


@pytest.mark.parametrize(
    "seats",
    [
        "Clay,1 / Drums,2",
        "1,Clay / 2,Drums",
        "Clay,1 / Drums,2 / ,3",
        'Clay,1 / Drums,"1,200"',
        "Fossils,9 / Clay,1 / Drums,2",
        "Atelier,Personnes / Fossils,9 / Clay,1 / Drums,2",
        ",Seats / Clay,1 / Drums,2",
        ",0 / Clay,1 / Drums,2",
        ",Atelier,Personnes / 0,Clay,1 / 1,Drums,2",
        "Spring term /  / Club;Room;Places / Clay;12;1 / Drums;14;2 / Total;;3 /  / By Jo",
        "Club,Size, / ,Min,Max / Clay,0,1 / Drums,0,2",
        "Club,Min age,MaxSize / Clay,7,1 / Drums,9,2",
    ],
)
def test_files_of_seats(run, seats):
    assert total(run(FORM, "--col-max f", f=seats)) == 4


@pytest.mark.parametrize("flags", ["--col-max f", "--col-table f --col-max Seats"])
@pytest.mark.parametrize(
    "lines", ["Clay, / Drums,3", "Clay / Drums,3", "Drums,3", "Cley,1 / Drums,3"]
)
def test_missing_seats_are_not_taken_for_one(run, flags, lines):
    assert re.search("f[,:].*'Clay'", refusal(run(FORM, flags, f=f"Activity,Seats / {lines}")))


def test_an_empty_bound_in_the_table_names_its_vertex(run):
    assert "given for 'bo'" in refusal(run(",A,B,Load\nann,5,2,2\nbo,3,4,\n", "--row-max Load"))


@pytest.mark.parametrize("caps", ["Team,Cap / red,1", "Team,Cap / red,1 / blue,"])
def test_a_group_with_no_bound_is_named(run, caps):
    assert "given for 'blue'" in refusal(run(TEAMS, "--row-group Team,max=f", f=caps))


def test_a_series_is_a_side_table(run):
    assert total(run(FORM, "--col-table f --col-max n", f=",n / Clay,1 / Drums,2")) == 4
    flags = "--col-max 3 --row-table f --row-group kind,max=1,per-partner"
    assert total(run(FORM, flags, f=",kind / Ivo,a / Jan,a / Kit,b")) == 4


def test_one_file_serves_both_ends(run):
    flags = "--col-min f --col-max f --cardinality full"
    assert total(run(FORM, flags, f="Club,Max,Min / Clay,3,0 / Drums,3,2")) == 4
    assert total(run(FORM, flags, f="Club,Max kids,Min kids / Clay,3,0 / Drums,3,2")) == 4
    assert "is for --col-min" in refusal(run(FORM, flags, f="Club,Max / Clay,3 / Drums,3"))
    offered = advice(run(FORM, flags, f="Club,Oben,Unten / Clay,3,0 / Drums,3,2"))
    assert total(run(FORM, f"{flags} {offered[1]} {offered[2]}")) == 4
    assert "heading" in refusal(run(FORM, flags, f="Clay,0,3 / Drums,2,3"))


def test_an_empty_column_of_sizes_does_not_yield_to_another(run):
    assert "'Size'" in refusal(run(FORM, "--col-max f", f="Club,Room,Size / Clay,7, / Drums,8,"))


def test_seats_are_not_taken_for_labels_that_are_numbers(run):
    choices = "Name,Choice 1,Choice 2\nIvo,1,2\nJan,1,3\nKit,2,1\n"
    seats = "seats,n / 2,2 / 1,1 / 1,3"
    assert total(run(choices, "--layout choices --col-max f", f=seats)) == 4


def test_a_label_that_a_grid_lacks_is_asked_about(run):
    flags = "--minimize --col-max f"
    (offered,) = advice(run(RANKS, flags, f="A,2 / B,2 / C,1"))
    assert total(run(RANKS, f"{flags} {offered}")) == 4
    assert total(run(RANKS, "--minimize --row-max f --ignore cy", f="ann,1 / bo,1 / cy,1")) == 3


@pytest.mark.parametrize("flag", ["--fixed", "--conflicts"])
@pytest.mark.parametrize("first", ["Ann,b", "Ann,B", "ann,b", "Zed,Q", ",B", "ann", "ann B"])
def test_a_mistyped_pair_is_no_header(run, flag, first):
    assert "line 1" in refusal(run(RANKS, f"{COSTS} {flag} f", f=f"{first} / bo,B"))


@pytest.mark.parametrize(
    "pairs", ["bo,B", "B,bo", "row,col / bo,B", "Agreed / Student,Room / bo,B", ",x,y / 0,bo,B"]
)
def test_files_of_pairs(run, pairs):
    assert total(run(RANKS, f"{COSTS} --fixed f", f=pairs)) == 4


def test_unknown_headings_are_asked_about(run):
    (offered,) = advice(run(RANKS, f"{COSTS} --fixed f", f="Kind,Raum / bo,B"))
    assert total(run(RANKS, f"{COSTS} --fixed f {offered}")) == 4


@pytest.mark.parametrize("line", ["ann,A,B", "ann,A,0", "ann,A,no"])
def test_a_conflict_has_no_third_part(run, line):
    assert "just the two labels" in refusal(run(RANKS, f"{COSTS} --conflicts f", f=line))


@pytest.mark.parametrize("old", ["Ann,B / Bo,B", "Zed,Q", "row,col / Zed,B", ""])
def test_an_earlier_answer_with_no_known_pair_is_refused(run, old):
    assert "old: no line has a pair" in refusal(run(RANKS, f"{COSTS} --keep old", old=old))


def test_who_left_is_stated_unless_the_name_is_only_respelt(run):
    result = run(RANKS, f"{COSTS} --keep old", old="Zed,B / bo,B")
    assert total(result) == 4 and "without the pairs of 'Zed'" in result[2]
    assert "'ann' and 'Ann'" in refusal(run(RANKS, f"{COSTS} --keep old", old="Ann,B / bo,B"))


def test_our_own_output_is_utf8_whatever_the_input(solve):
    Path("in.csv").write_bytes(",A,B\nZoë,1,2\nbo,2,1\n".encode("cp1252"))
    flags = "--encoding", "cp1252"
    assert solve(None, *flags, "--maximize", "-o", "old.csv")[0] == 0
    assert "2 of 2 earlier" in solve(None, *flags, "--minimize", "--keep", "old.csv")[2]


def test_groups_that_are_spelt_almost_alike(run):
    text, flags = TEAMS.replace("Jan,red", "Jan,Red"), "--col-max 3 --row-group Team,max=1"
    (offered,) = advice(run(text, flags))
    assert total(run(text, f"{flags} {offered}")) == 3


def test_a_zero_is_asked_about_before_anything_is_written(run):
    assert total(run(ROTA, "")) == 1
    flags = "--cardinality max"
    assert advice(run(ROTA, f"{flags} -o out.json")) == ["--forbid 0", "--allow-zero"]
    assert not Path("out.json").exists()
    for flag, count in ("--forbid 0", 1), ("--allow-zero", 2):
        assert len(json.loads(run(ROTA, f"{flags} {flag}")[1])["pairs"]) == count


def test_a_zero_among_ranks_is_asked_about_and_one_among_scores_is_not(run):
    ranks = ",A,B,C\nann,1,2,0\nbo,0,1,2\ncy,2,0,1\n"
    assert total(run(ranks, f"--minimize {advice(run(ranks, '--minimize'))[0]}")) == 3
    result = run(",A,B\nann,7,3\nbo,1,0\n", "--cardinality max")
    assert total(result) == 7 and "1 pair with a 0" in result[2]


@pytest.mark.parametrize(
    "text, flags, totals",
    [
        (",A,B,Supply\nr,1,4,2\ns,3,1,2\nDemand,2,2,", "--minimize --col-max Demand", [9, 4]),
        (",A,B,Load\nr,1,4,9\ns,3,1,9\nMost,5,5,", "--col-max Most", [9, 35]),
    ],
)
def test_whether_a_pair_repeats_is_asked(run, text, flags, totals):
    flags += " --row-max " + text.split("\n")[0].split(",")[-1]
    assert [total(run(text, f"{flags} {flag}")) for flag in advice(run(text, flags))] == totals


def test_the_questions_of_all_files_come_together(run):
    costs = "who,what,cost\nann,A,1\nann,B,5\nbo,A,2\nbo,B,9\n"
    flags = "--fixed f --col-max g"
    err = refusal(run(costs, flags, f="Kind,Raum / bo,B", g="Raum,Alt,Neu / A,1,1 / B,1,2"))
    needed = ["--minimize", "--side-header", "--col-table g --col-max Neu"]
    assert all(flag in err for flag in needed)
    assert total(run(costs, " ".join([flags, *needed]))) == 10


def test_a_fault_in_a_side_file_comes_with_the_questions(run):
    err = refusal(run(RANKS, f"{COSTS} --conflicts f --fixed g", f="Kind,Raum / bo,B", g="bo,Q"))
    assert "--side-header" in err and "g, line 1: the table has no column 'Q'" in err
