"""The formats of an answer, each opened by a reader of that format."""

import csv
import json
import os
import subprocess
import sys

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

from fastmwbm._cli import exports
from fastmwbm._cli.output import Answer, check_destination, write_answer

LABELS = ["=1+1", "007", "#N/A", "a\x01b", "a\rb", "_x000D_", "Zoë\n& <Co>"]
AWKWARD = Answer(2.1, [(label, "x", 0.1 + 0.2) for label in LABELS], (["=A1", "b"], ["y"]))
PLAIN = Answer(5, [("a", "x", 5)], (["b"], []))
NAMES = "reviewer", None, "score"


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


@pytest.mark.parametrize("name", ["out.csv", "out.txt", "out", "json"])
def test_other_names_are_csv_with_the_fixed_header(tmp_path, name):
    write_answer(PLAIN, str(tmp_path / name), headings=NAMES)
    assert (tmp_path / name).read_bytes() == b"row,col,weight\na,x,5\n"


def test_csv_keeps_a_label_in_one_cell(tmp_path):
    write_answer(AWKWARD, str(path := tmp_path / "out.csv"))
    with open(path, newline="", encoding="utf-8") as stream:
        assert [row[0] for row in csv.reader(stream)] == ["row", "'=1+1", *LABELS[1:]]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("label", ["x;=1+1;", "x\t@A1\t", 'x;"=1+1', "x\n=1+1;", "=1;-A1;+A1"])
def test_no_cell_is_a_formula_under_any_separator(tmp_path, label, separator):
    write_answer(Answer(2, [(label, "y", 1), ("y", label, 1)]), str(path := tmp_path / "out.csv"))
    with open(path, newline="", encoding="utf-8") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []


def test_csv_marks_only_the_parts_that_could_run(tmp_path):
    write_answer(Answer(1, [("x;=1+1;", "a;b-c", 1)]), str(path := tmp_path / "out.csv"))
    assert path.read_text() == "row,col,weight\nx;'=1+1;,a;b-c,1\n"


@pytest.mark.parametrize("name, forced", [("o.JSON", False), ("o.xlsx", True), ("o.csv", True)])
def test_json(tmp_path, name, forced):
    write_answer(PLAIN, str(tmp_path / name), force_json=forced, headings=NAMES)
    assert (tmp_path / name).read_text() == '{"weight": 5, "pairs": [["a", "x", 5]]}\n'


def test_a_workbook_keeps_text_and_lists_the_unmatched(tmp_path):
    write_answer(AWKWARD, str(path := tmp_path / "out.xlsx"), headings=NAMES)
    header, *pairs = sheets(path)["Pairs"]
    assert header == ("reviewer", "col", "score")
    assert [(unescape(row), *rest) for row, *rest in pairs] == AWKWARD.pairs
    assert sheets(path)["Unmatched"] == [("reviewer", "col"), ("=A1", "y"), ("b", None)]
    assert {c.data_type for sheet in openpyxl.load_workbook(path) for c in sheet["A"]} == {"s"}


@pytest.mark.end_to_end
@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse the name")
@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json", "parquet"])
def test_an_answer_opens_whatever_the_files_are_called(tmp_path, suffix):
    name = os.fsdecode(b"caf\xe9")
    source, out = tmp_path / f"{name}.txt", tmp_path / f"{name}.{suffix}"
    source.write_text("who,what,cost\na,x,1\nb,y,2\n")
    command = [sys.executable, "-m", "fastmwbm", "solve", source, "--minimize", "-o", out]
    subprocess.run(command, check=True)
    if suffix == "xlsx":
        pairs = sheets(out)["Pairs"][1:]
        assert dict(sheets(out)["Summary"])["file"].endswith("caf\N{REPLACEMENT CHARACTER}.txt")
    elif suffix == "csv":
        pairs = list(csv.reader(out.read_text().splitlines()))[1:]
    elif suffix == "json":
        pairs = json.loads(out.read_text())["pairs"]
    else:
        with open(out, "rb") as stream:
            table = pytest.importorskip("pyarrow.parquet").read_table(stream)
        pairs = [row.values() for row in table.to_pylist()]
    assert ["".join(map(str, pair)) for pair in pairs] == ["ax1", "by2"]


def test_a_workbook_rounds_no_integer(tmp_path):
    write_answer(Answer(0, [(0, 1, 2**60 + 1), (1, 0, 7)]), str(path := tmp_path / "out.xlsx"))
    assert sheets(path)["Pairs"][1:] == [(0, 1, str(2**60 + 1)), (1, 0, 7)]


@pytest.mark.parametrize("pairs", [[("a", "x", 1)] * 3, [("a" * 40_000, "x", 1)]])
def test_what_no_sheet_holds_leaves_the_old_file(tmp_path, monkeypatch, pairs):
    monkeypatch.setattr(exports, "MAX_ROWS", 3)
    (path := tmp_path / "out.xlsx").write_text("old")
    with pytest.raises(ValueError, match="out.xlsx: a .* holds .* write CSV"):
        write_answer(Answer(1, pairs), str(path))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "pairs", [AWKWARD.pairs, [], [(0, 1, 2**64 - 1)], [(0, 1, 2**70), (1, 0, -1)]]
)
def test_parquet(tmp_path, pairs):
    parquet = pytest.importorskip("pyarrow.parquet")
    write_answer(Answer(0, pairs), str(path := tmp_path / "out.parquet"), headings=NAMES)
    table = parquet.read_table(path)
    assert table.column_names == ["reviewer", "col", "score"]
    assert [tuple(row.values()) for row in table.to_pylist()] == pairs


def test_several_matchings_gain_a_rank(tmp_path):
    answers = [Answer(6, [("a", "x", 3, 2)]), Answer(1, [("a", "y", 1, 1)])]
    for name in "o.csv", "o.json", "o.xlsx":
        write_answer(answers, str(tmp_path / name), headings=("a", "b", "rank"), amounts=True)
    assert (tmp_path / "o.csv").read_text() == "row,col,weight,amount,rank\na,x,3,2,1\na,y,1,1,2\n"
    assert [one["weight"] for one in json.loads((tmp_path / "o.json").read_text())] == [6, 1]
    assert sheets(tmp_path / "o.xlsx")["Pairs"][0] == ("a", "b", "rank", "amount", "rank_2")


def test_a_missing_extra_is_named_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"fastmwbm\[parquet\]"):
        check_destination(str(tmp_path / "out.parquet"), "in.csv")
    check_destination(str(tmp_path / "out.parquet"), "in.csv", force_json=True)
