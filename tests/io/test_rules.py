"""Each guess is a list of named rules. For each rule, rules.json has a file that it decides.

In an example, " / " separates lines, and flags follow " with ". It is read as text, unless it opens
with "xlsx:" or "parquet:".
"""

import ast
import contextlib
import json
import shlex
import sys
from pathlib import Path

import pytest

import fastmwbm._io
from fastmwbm._cli import main
from fastmwbm._io import base

EXAMPLES = json.loads(Path(__file__).with_name("rules.json").read_text(encoding="utf-8"))


def name_of(module, function, rule):
    return f"{Path(module).stem}.{function.lstrip('_')}: {rule}"


def test_every_rule_has_an_example():
    rules = [
        name_of(path, function.name, node.value.elts[0].value)
        for path in Path(fastmwbm._io.__file__).parent.rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef) and "Rules" in ast.unparse(function.returns)
        for node in ast.walk(function)
        if isinstance(node, ast.Yield)
    ]
    assert sorted(rules) == sorted(EXAMPLES)


def write(text, path):
    form, _, body = text.partition(": ")
    rows = [[int(x) if x.isdecimal() else x for x in line.split(",")] for line in body.split(" / ")]
    if form == "xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif form == "parquet":
        pytest.importorskip("pyarrow")
        frame = pytest.importorskip("pandas").DataFrame(rows[1:], columns=rows[0])
        frame.set_index(rows[0][0]).to_parquet(path)
    else:
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")


def deciding_rules(example, folder, monkeypatch):
    decided = set()

    def decide(rules):
        rule, _, verdict = next(rule for rule in rules if rule[1])
        decided.add(name_of(rules.gi_code.co_filename, rules.gi_code.co_name, rule))
        return verdict

    for name, module in list(sys.modules.items()):
        if (
            name.startswith("fastmwbm._io.")
            and getattr(module, "decide", None) is base.decide
            and module is not base
        ):
            monkeypatch.setattr(module, "decide", decide)
    text, _, flags = example.partition(" with ")
    write(text, folder / "table")
    with contextlib.suppress(SystemExit):
        main(["solve", str(folder / "table"), *shlex.split(flags)])
    return decided


@pytest.mark.parametrize("rule", EXAMPLES)
def test_the_rule_decides_its_example(rule, tmp_path, monkeypatch):
    assert rule in deciding_rules(EXAMPLES[rule], tmp_path, monkeypatch)
