import csv
import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fastmwbm._cli import main
from fastmwbm._cli import solve as command
from tests.shared import DATA, needs_data, optima

BIDS = "reviewer,paper,score\nR1,007,5\nR1,7,4\nNA,007,3\nZoë,007,1\n"
PAIRS = "row,col,weight\nR1,7,4\nNA,007,3\n"


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Run `fastmwbm solve` on this text, and give the exit status and both outputs."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options, file="in.csv"):
        if text is not None:
            Path(file).write_text(text, encoding="utf-8")
        return main(["solve", str(file), *options]), *capsys.readouterr()

    return run


def python(*arguments, **options):
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    return subprocess.run([sys.executable, *arguments], env=environment, timeout=600, **options)


def test_pairs_and_summary(solve):
    assert solve(BIDS) == (
        0,
        PAIRS,
        "in.csv: read as an edge list of 'reviewer', 'paper', 'score' (commas, header on line 1): "
        "3 rows (reviewer) × 2 columns (paper); maximised; 2 pairs, "
        "total weight 7; 1 of 3 rows and 0 of 2 columns unmatched; proof checked\n",
    )


@pytest.mark.parametrize(
    ("text", "options", "pairs"),
    [
        (BIDS, ["--minimize"], [["R1", "7", 4], ["Zoë", "007", 1]]),
        (BIDS, ["--minimize", "--cost-limit", "2.5"], [["Zoë", "007", 1]]),
        (BIDS, ["--columns", "PAPER,Reviewer,score"], [["007", "NA", 3], ["7", "R1", 4]]),
        (BIDS + "NA,007,9\n", ["--duplicates", "best"], [["R1", "7", 4], ["NA", "007", 9]]),
        (",x,y\na,9,1\nb,1,\n", [], [["a", "x", 9]]),
        (",x,y\na,9,1\nb,1,\n", ["--cardinality", "max"], [["a", "y", 1], ["b", "x", 1]]),
        ("1.5 inf\n2 3\n", ["--minimize"], [[0, 0, 1.5], [1, 1, 3]]),
        (f"a,b,w\nx,y,{2**59 + 1}\n", [], [["x", "y", 2**59 + 1]]),
        ("a,b,w\n", [], []),
    ],
)
def test_json(solve, text, options, pairs):
    status, out, _ = solve(text, "--json", *options)
    assert (status, json.loads(out)) == (0, {"weight": sum(p[2] for p in pairs), "pairs": pairs})


def test_an_infinite_total_is_still_json(solve):
    _, out, _ = solve("1.5e308 0\n0 1.5e308\n", "--json")
    assert json.loads(out, parse_constant=pytest.fail)["weight"] == float("inf")


def test_npy(solve):
    np.save("m.npy", np.array([[7, 5], [6, 1]], np.float32))
    assert solve(None, file="m.npy")[1] == "row,col,weight\n0,1,5.0\n1,0,6.0\n"
    np.save("m.npy", np.array([[7, np.nan]]))
    assert "m.npy: matrix contains invalid numeric entries" in solve(None, file="m.npy")[2]


def test_standard_input(solve, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(BIDS.encode(), mtime=0)))
    )
    assert solve(None, file="-")[:2] == (0, PAIRS)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, [], "in.csv: No such file"),
        (BIDS + "R1,7,x\n", [], "in.csv, line 6: 'x' is not a number"),
        (BIDS + "R1,7,1\n", [], "line 6: the pair 'R1', '7' is already on line 3: pass --dupl"),
        (",x,y\na,1,\nb,2,\n", ["--minimize"], "; pass --cardinality max"),
        (",x,y,z\na,1,,\nb,2,,\n", ["--minimize"], "rows 'a', 'b' can be paired only with column"),
        (BIDS, ["--cost-limit", "3"], "it needs --minimize"),
        (BIDS, ["--columns", "reviewer,paper,bid"], "no column 'bid' among the columns 'reviewer'"),
        (BIDS, ["--encoding", "rot13"], "no text encoding"),
        (BIDS, ["-o", "nowhere/out.csv"], "its folder does not exist"),
        (BIDS, ["-o", "."], "it is a folder"),
    ],
)
def test_an_error_is_one_line(solve, text, options, message):
    status, out, err = solve(text, *options)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_a_wrong_answer_is_not_written(solve, monkeypatch):
    def negated(spec, report):
        return answered(spec._replace(source=spec.source._replace(data=-spec.source.data)), report)

    answered = command.answered
    monkeypatch.setattr(command, "answered", negated)
    status, out, err = solve(BIDS)
    assert (status, out) == (1, "") and "better than the covers allow" in err


def test_labels_are_never_formulas(solve):
    labels = ["=1+1", "+A1", "-A1", "@A1", "-5", 'a,"b"']
    rows = "".join(
        f'"{label.replace(chr(34), 2 * chr(34))}",c{n},1\n' for n, label in enumerate(labels)
    )
    written = [row[0] for row in csv.reader(solve("a,b,w\n" + rows)[1].splitlines()[1:])]
    assert written == ["'=1+1", "'+A1", "'-A1", "'@A1", "-5", 'a,"b"']
    assert [pair[0] for pair in json.loads(solve(None, "--json")[1])["pairs"]] == labels


def test_output_follows_a_link_and_keeps_the_mode(solve):
    Path("old.csv").touch(0o600)
    Path("link.csv").symlink_to("old.csv")
    assert solve(BIDS, "-o", "link.csv")[:2] == (0, "")
    assert (Path("old.csv").read_text(), os.stat("old.csv").st_mode & 0o777) == (PAIRS, 0o600)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_output_is_never_the_input(solve, link):
    solve(BIDS)
    link("in.csv", "alias.csv")
    assert "over the input" in solve(None, "-o", "alias.csv")[2]
    assert Path("in.csv").read_text(encoding="utf-8") == BIDS


def test_ctrl_c_is_quiet_and_leaves_the_old_output(solve, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    assert solve(BIDS, "-o", "out.csv") == (130, "", "")
    assert (sorted(os.listdir()), Path("out.csv").read_text()) == (["in.csv", "out.csv"], "old")


def test_a_terminal_gets_a_progress_bar(solve, monkeypatch):
    monkeypatch.setattr(command, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = solve(BIDS)
    assert out == PAIRS and "matching:" in err
    assert "reading:" in solve(BIDS + "".join(f"r{n},c,1\n" for n in range(5000)))[2]


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    arguments = "-m", "fastmwbm", "solve", "-"
    result = python(*arguments, input=BIDS.encode(), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


def test_ctrl_c_cannot_be_swallowed():
    program = """
import signal
from fastmwbm._cli import solve
from fastmwbm._cli import main

def stubborn(*arguments, **options):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        print("swallowed")

signal.signal(signal.SIGINT, signal.default_int_handler)
solve.answered = stubborn
main(["solve", "-"])
"""
    result = python("-c", program, input=BIDS.encode(), capture_output=True)
    assert (result.returncode, result.stdout, result.stderr) == (130, b"", b"")


def test_a_small_file_needs_no_locale_no_pandas_and_no_reader_kernel():
    program = (
        "import sys; from fastmwbm._cli import main; main(['solve', '-', '--minimize']);"
        "assert not {'pandas'} & set(sys.modules)"
    )
    result = python("-c", program, input=BIDS.encode(), capture_output=True, check=True)
    assert "Zoë,007,1" in result.stdout.decode()


def test_help_imports_nothing_heavy():
    result = python("-X", "importtime", "-m", "fastmwbm", "solve", "--help", capture_output=True)
    assert b"--minimize" in result.stdout and b"numpy" not in result.stderr


@needs_data
@pytest.mark.parametrize(
    ("file", "problem", "optimum"), [row for row in optima("max weight") if "edges/" in row[0]]
)
def test_real_edge_lists(solve, file, problem, optimum):
    answer = json.loads(solve(None, "--json", file=DATA / file)[1])
    with (gzip.open if file.endswith(".gz") else open)(DATA / file, "rt") as table:
        listed = set(map(tuple, csv.reader(table)))
    assert answer["weight"] == int(optimum) == sum(weight for *_, weight in answer["pairs"])
    assert {(row, col, str(weight)) for row, col, weight in answer["pairs"]} <= listed


MINUTES = "driver,stop,minutes\na,x,1\na,y,6\nb,x,5\nb,y,9\n"


def test_the_k_best(solve):
    status, out, _ = solve(MINUTES, "--minimize", "--best", "5")
    assert (status, out) == (0, "row,col,weight,rank\na,x,1,1\nb,y,9,1\na,y,6,2\nb,x,5,2\n")
    found = json.loads(solve(MINUTES, "--maximize", "--best", "3", "--json")[1])
    assert [one["weight"] for one in found] == [11, 10, 9]


def test_the_bottleneck(solve):
    status, out, err = solve(MINUTES, "--minimize", "--bottleneck")
    assert (status, out) == (0, "row,col,weight\na,y,6\nb,x,5\n") and "bottleneck 6" in err


@pytest.mark.parametrize(
    "flags",
    ["--best 0", "--best 2 --bottleneck", "--best 2 --col-max 2", "--bottleneck --cardinality any"],
)
def test_questions_that_do_not_combine_are_refused(solve, flags):
    status, out, err = solve(MINUTES, *flags.split())
    assert (status, out) == (1, "") and flags.split()[0] in err
