"""The `fastmwbm` command. It imports NumPy and Numba only once there is work for them."""

import argparse
import atexit
import gc
import importlib
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, get_args

from fastmwbm import __version__
from fastmwbm._core.options import (
    Cardinality,
    Dates,
    DecimalMark,
    Duplicates,
    Even,
    Hidden,
    Layout,
    Method,
    Objective,
)

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    # Run as a program, skip garbage collection: Numba's objects make it a third of a short run.
    if argv is None:
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    try:
        options.run(options)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # Python flushes once more as it exits, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _fail("there is not enough memory for this problem")
    except (ValueError, OverflowError, ImportError) as error:
        return _fail("; ".join([str(error), *getattr(error, "__notes__", ())]))
    return 0


def _fail(message: str) -> int:
    print(f"fastmwbm: error: {message}", file=sys.stderr)
    return 1


def _command(name: str) -> ModuleType:
    return importlib.import_module(f".{name}", __name__)


def number(text: str) -> int | float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def bound(text: str) -> int | float | str:
    try:
        return number(text)
    except ValueError:
        return text


class GroupSpec(NamedTuple):
    column: str
    bounds: dict[str, int | float | str]  # by "min" and "max"
    per_partner: bool

    def __str__(self) -> str:
        bounds = [f"{end} {bound}" for end, bound in self.bounds.items()]
        if self.per_partner:
            bounds.append("for each partner")
        return f"{self.column} ({', '.join(bounds)})"


def group(text: str) -> GroupSpec:
    column, *parts = re.split(r",\s*(?=min=|max=|per-partner\s*(?:,|$))", text)
    ends = [part.partition("=") for part in parts if "=" in part]
    bounds = {end: bound(value.strip()) for end, _, value in ends}
    if not column or not bounds or len(bounds) < len(ends):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be COLUMN[,min=BOUND][,max=BOUND][,per-partner], with a bound"
        )
    return GroupSpec(column, bounds, per_partner=len(ends) < len(parts))


def values(text: str) -> dict[str, int | float]:
    parts = (part.rpartition("=") for part in text.split(","))
    return {word: number(value) for word, _, value in parts}


def costs(text: str) -> list[int | float]:
    try:
        return [number(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} must be numbers, as in 0,0,1,3") from None


def column(text: str) -> str:
    """Of a flag that may also stand bare, and then would take a file that follows it."""
    if text == "-" or os.path.isfile(text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is a file, and no column: put the problem's file before this flag, and "
            "name a side table with --row-table or --col-table"
        )
    return text


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fastmwbm", description="Exact maximum weight bipartite matching."
    )
    parser.add_argument("--version", action="version", version=f"fastmwbm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser(
        "solve",
        help="find the best matching in a file",
        description="Find the best matching in a file and check its proof. The pairs go to "
        "standard output as CSV, and a summary to standard error.",
    )
    solve.set_defaults(run=lambda options: _command("solve").run(options))
    # Before Python 3.14, argparse would take -2,0,1 for a flag.
    solve._negative_number_matcher = re.compile(r"-\.?\d")
    _add_solve_arguments(solve)

    experiments = commands.add_parser(
        "experiments",
        help="run the paper's experiments",
        description="Repeat the experiments of Das's paper, and write tables and plots with its "
        "results beside ours. The paper's times are from another machine and language.",
    )
    experiments.set_defaults(
        run=lambda o: _command("experiments").run(o.out, o.seed, o.repeats, sys.stderr.isatty())
    )
    option = experiments.add_argument
    option("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    option("--seed", type=int, default=0, metavar="N", help="chooses the graphs (default: 0)")
    option("--repeats", type=int, default=10, metavar="N", help="graphs a point (default: 10)")

    ahead = commands.add_parser("compile", help="compile any kernels that the install lacks")
    ahead.set_defaults(run=lambda _: _command("compile").run())
    return parser


def _add_solve_arguments(solve: argparse.ArgumentParser) -> None:
    solve.add_argument(
        "file",
        metavar="FILE",
        help="an edge list or a matrix as text, .xlsx, .xls, .ods or Parquet; Matrix Market, "
        "DIMACS, .npy or .npz; any of them under gzip or bzip2; - for standard input",
    )
    problem = solve.add_argument_group("the problem").add_argument
    problem(
        "--minimize", action="store_true", help="the numbers are costs, as ranks are by default"
    )
    problem(
        "--maximize",
        action="store_true",
        help="the numbers are weights, even if they look like costs",
    )
    problem(
        "--cardinality",
        choices=get_args(Cardinality),
        help="the best matching of any size (the default for weights or with --cost-limit), the "
        "best of the largest, or one that fills the smaller side (the default for costs)",
    )
    problem(
        "--cost-limit",
        type=number,
        metavar="X",
        help="never match a pair that costs more; one that costs exactly X gains nothing, so it is "
        "matched only with --cardinality max or full",
    )
    problem("--best", type=int, metavar="K", help="the K best matchings, each with its rank")
    problem("--bottleneck", action="store_true", help="make the worst pair best, then the total")
    problem(
        "--method",
        choices=get_args(Method),
        default="auto",
        help="the engine; each gives the same optimum (default: auto)",
    )

    bounds = solve.add_argument_group(
        "several partners",
        "A BOUND is a number or inf; the name of a row or column of the table, such as Seats; or a "
        "file of labels and numbers. A minimum is 0 by default, and a maximum is 1 or the minimum.",
    ).add_argument
    for flag, side in ("row", "row"), ("col", "column"):
        for end, word in ("min", "fewest"), ("max", "most"):
            text = f"the {word} pairs that a {side} may have"
            bounds(f"--{flag}-{end}", type=bound, metavar="BOUND", help=text)
    bounds(
        "--pair-max",
        type=number,
        metavar="N",
        help="how often one pair may be used, or inf; the output gains an amount for each pair",
    )
    problem(
        "--conflicts",
        metavar="FILE",
        help="pairs that are never matched, or a column that marks them",
    )
    _add_rules(solve)

    source = solve.add_argument_group("reading, where the file leaves it open").add_argument
    source("--layout", choices=get_args(Layout), help="what a table's rows are")
    source(
        "--columns",
        metavar="ROW,COL,WEIGHT",
        help="an edge list's columns, by name or by number from 1; with no WEIGHT each edge is 1",
    )
    source(
        "--duplicates",
        choices=get_args(Duplicates),
        default="error",
        help="what to do with a pair that an edge list repeats (default: error)",
    )
    source(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row is a header or a size line, rather than data",
    )
    source("--labels", metavar="COL[,COL]", help="the columns that label a matrix's rows, or none")
    source(
        "--ignore",
        metavar="NAME[,NAME]",
        action="extend",
        type=lambda names: names.split(","),
        help="rows and columns to leave out; none keeps those that look like totals, ids or seats",
    )
    source("--forbid", metavar="MARK", action="append", help="a cell that means a forbidden pair")
    source(
        "--values",
        type=values,
        metavar="WORD=X[,WORD=X]",
        help="what words count as; any other is no pair",
    )
    source("--blank", type=number, metavar="X", help="the value of an empty cell")
    source("--allow-zero", action="store_true", help="a 0 is a possible pair, and does not mean no")
    source(
        "--side-header",
        action="store_true",
        help="a side file's first line holds headings, if it has no label",
    )
    source(
        "--exact-labels",
        action="store_true",
        help="names that differ only in letter case, spaces or full stops are different",
    )
    source("--dates", choices=get_args(Dates), help="how to read a form's timestamps")
    source("--sheet", metavar="NAME", help="the worksheet of a workbook")
    source("--hidden", choices=get_args(Hidden), help="a worksheet's hidden rows and columns")
    source(
        "--delimiter", metavar="MARK", help="what separates the cells of a text, such as ; or tab"
    )
    source("--encoding", metavar="NAME", help="for text that is not UTF-8, such as cp1252")
    source(
        "--decimal", choices=get_args(DecimalMark), metavar="MARK", help="the decimal mark, . or ,"
    )

    output = solve.add_argument_group("output").add_argument
    output("--json", action="store_true", help='write {"weight": ..., "pairs": [...]}')
    output(
        "-o",
        "--output",
        metavar="OUT",
        help="write to this file: .json, .xlsx, .parquet, or else CSV",
    )


def _add_rules(solve: argparse.ArgumentParser) -> None:
    rules = solve.add_argument_group(
        "rules",
        "A SPEC is COLUMN[,min=BOUND][,max=BOUND][,per-partner]. Any FILE may be FILE:SHEET.",
    ).add_argument
    for flag, side in ("row", "row"), ("col", "column"):
        text = f"a line for each {side}, its label first; bounds and groups may name its columns"
        rules(f"--{flag}-table", metavar="FILE", help=text)
        text = f"bounds on groups of {side}s; it may be repeated"
        rules(f"--{flag}-group", metavar="SPEC", type=group, action="append", default=[], help=text)
        text = f"what a {side}'s first, second and later pairs cost on top; the last repeats"
        rules(f"--{flag}-load-costs", metavar="X[,X]", type=costs, help=text)
        text = f"a {side} may have no pair despite its minimum: any, or those with a yes in COLUMN"
        rules(f"--{flag}-optional", metavar="COLUMN", nargs="?", const=True, type=column, help=text)
    rules("--even", choices=get_args(Even), help="share the pairs evenly among this side")
    rules("--together", metavar="FILE", help="on each line, rows that get the same partners")
    rules("--apart", metavar="FILE", help="on each line, rows of which no two share a partner")
    rules("--fixed", metavar="FILE", help="pairs of labels that must be used")
    rules("--keep", metavar="FILE", help="pairs, such as an earlier output, to change least")
    rules(
        "--objective",
        choices=get_args(Objective),
        default="total",
        help="the best total; the best worst pair; the most first choices; or the fewest last ones",
    )
    rules(
        "--seed", type=int, metavar="N", help="break ties by a lottery that is fair and repeatable"
    )
    rules(
        "--why",
        nargs=2,
        metavar=("ROW", "COL"),
        help="also say who would have to move for this pair",
    )
