"""`fastmwbm solve`: read, solve, check the proof, write."""

import argparse
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, cast

import numpy as np

from fastmwbm._api.labelled import labelled_pairs, unmatched
from fastmwbm._api.ranked import RankedMatching, from_best
from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.errors import InfeasibleError, in_terms_of, prefixed
from fastmwbm._core.graph import Graph, extremes
from fastmwbm._core.inputs.chunked import is_read_in_blocks
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import Labels, abridged, as_flag
from fastmwbm._core.progress import Report, reporting
from fastmwbm._core.result import Matching, Question
from fastmwbm._core.rules import Rules
from fastmwbm._core.spec import Hints
from fastmwbm._io import OPTIONS, load
from fastmwbm._io.base import Reading, shown
from fastmwbm._io.lists import blaming, file_and_sheet
from fastmwbm._pose import pose
from fastmwbm._pose.question import question_of
from fastmwbm._solve import bottleneck
from fastmwbm._solve.door import answer
from fastmwbm._solve.route import solve_assignment
from fastmwbm._solve.witnesses import Edges
from fastmwbm._verify import check_as_far_as_proved

from .bounds import (
    bounds_by_vertex,
    conflict_column,
    conflicts,
    exceeds_partners,
    given_bounds,
    is_tableau,
    named_bounds,
    ships_goods,
    without,
)
from .outcome import Outcome
from .output import Answer, check_destination, write_answer
from .rules import has_rules, rules_for, specs_of
from .sides import Sheets
from .summary import summary

# Seconds of work before a bar appears.
_PATIENCE = 0.5


def run(options: argparse.Namespace) -> None:
    _check_options(options)
    reading = _reading(options)
    with _abrupt(), bar("reading") as reading.report:
        sheets = Sheets(options, load(options.file, reading), reading)
    if options.cost_limit is not None and reading.maximize:
        raise ValueError("--cost-limit applies to costs: it needs --minimize")
    places = bounds_by_vertex(options, sheets)
    barred = conflicts(options, sheets)
    rules, words = rules_for(options, sheets) if _is_ruled(options) else (None, [])
    with blaming("--why"):
        asked = [
            sheets.side(side).number(label, None) for side, label in enumerate(options.why or ())
        ]
    problem, repeat = sheets.problem, options.pair_max not in (None, 1)
    labels = Labels(problem.row_labels, problem.col_labels, reading.nouns, repeat, flags=True)
    with prefixed(f"{sheets.file}: ", ValueError, OverflowError), in_terms_of(labels):
        is_plain = not (_has_bounds(options) or barred is not None or _special(options) or asked)
        in_blocks = is_plain and is_read_in_blocks(problem.weights, options.method)
        graph = problem.weights if in_blocks else as_graph(problem.weights, reading.maximize)
        if barred is not None:
            graph = without(graph, barred, bool(reading.maximize))
        question = _question(options, graph, reading, labels)
        with _abrupt(), bar("matching") as report:
            found = _solved(options, graph, question, (places, rules), reading, report)
            ranking: list[RankedMatching] = []
            if options.best:
                ranking += islice(from_best(graph, cast(Matching, found)), options.best)
        check_as_far_as_proved(graph, found)
    may_repeat = isinstance(found, Assignment) and found._bounds.pair_max > 1
    amounts = options.pair_max is not None or may_repeat
    best = _answer(graph, found, labels, amounts)
    _doubt_zeros(options, graph, best, reading)
    limits = [f"{as_flag(name)} {bound}" for name, bound in given_bounds(options).items()]
    outcome = Outcome(sheets, graph, found, best.pairs, labels, limits, words)
    write_answer(
        [_answer(graph, one, labels) for one in ranking] or best,
        options.output,
        force_json=options.json,
        headings=reading.headings,
        amounts=amounts,
        outcome=None if ranking else outcome,
    )
    print(summary(outcome), file=sys.stderr)
    if asked:
        print(outcome.why_not(*asked), file=sys.stderr)


def _is_ruled(options: argparse.Namespace) -> bool:
    """The bottleneck of a plain matching has an engine of its own."""
    is_plain = options.bottleneck and not given_bounds(options) and options.cost_limit is None
    return has_rules(options) or options.objective != "total" and not is_plain


def _has_bounds(options: argparse.Namespace) -> bool:
    return bool(given_bounds(options)) or _is_ruled(options)


def _special(options: argparse.Namespace) -> str:
    """The flag that asks for something other than the one best matching, if any does."""
    if options.best is not None:
        return "--best"
    return "--bottleneck" if options.bottleneck else ""


def _check_options(options: argparse.Namespace) -> None:
    if options.best is not None and not 0 < options.best <= sys.maxsize:
        raise ValueError(f"--best must be a count from 1, not {options.best}")
    is_ranking = options.best is not None
    clashes = [
        ("--minimize", "--maximize", options.minimize and options.maximize),
        (
            "--bottleneck",
            "--objective",
            options.bottleneck and options.objective not in ("total", "bottleneck"),
        ),
        ("--bottleneck", "--best", options.bottleneck and is_ranking),
        ("--bottleneck", "--cardinality any", options.bottleneck and options.cardinality == "any"),
        (
            f"--objective {options.objective}",
            "--cardinality any",
            options.objective in ("bottleneck", "generous") and options.cardinality == "any",
        ),
        (
            "--best",
            "bounds" if given_bounds(options) else "rules",
            is_ranking and _has_bounds(options),
        ),
        (_special(options), "--method", _special(options) and options.method != "auto"),
    ]
    for flag, other, applies in clashes:
        if applies:
            raise ValueError(f"{flag} cannot be combined with {other}")
    options.objective = "bottleneck" if options.bottleneck else options.objective
    if _has_bounds(options) and options.method != "auto":
        raise ValueError("--method applies to matchings: bounds have an engine of their own")
    check_destination(options.output, options.file, options.json)
    for source in _side_files(options):
        check_destination(options.output, file_and_sheet(source)[0], options.json)


def _side_files(options: argparse.Namespace) -> list[str]:
    """Whatever may name a file besides the problem's."""
    files = options.conflicts, options.row_table, options.col_table, options.fixed, options.keep
    of_groups = (bound for _, spec in specs_of(options) for bound in spec.bounds.values())
    named = *files, *given_bounds(options).values(), *of_groups
    return [name for name in named if isinstance(name, str)]


def _reading(options: argparse.Namespace) -> Reading:
    """It asks for each row or column of the table that an option may name."""
    reading = Reading(
        maximize=not options.minimize, **{flag: vars(options)[flag] for flag in OPTIONS}
    )
    reading.is_direction_open = not (options.minimize or options.maximize)
    reading.values, reading.conflicts = options.values, conflict_column(options)
    names = [(side, text) for _, side, text in named_bounds(options)]
    for side, spec in specs_of(options):
        names += [
            (side, text) for text in (spec.column, *spec.bounds.values()) if isinstance(text, str)
        ]
    names += [(0, reading.conflicts)] if reading.conflicts else []
    reading.margins = {(side, text.strip().casefold()): {} for side, text in names}
    places = map(file_and_sheet, _side_files(options))
    reading.side_sheets = [
        sheet.casefold() for file, sheet in places if sheet and _is_same(file, options.file)
    ]
    return reading


def _is_same(file: str, other: str) -> bool:
    return os.path.isfile(other) and os.path.samefile(file, other)


def _question(
    options: argparse.Namespace, graph: Any, reading: Reading, labels: Labels
) -> Question:
    """Someone who chose nothing cannot be placed, which should not stop the others."""
    cardinality = options.cardinality or ("full" if options.bottleneck else None)
    if reading.ranked:
        idle = np.flatnonzero(Edges(graph, Bounds._make([None] * 4 + [1])).reach(0) == 0)
        names = abridged((shown(str(label)) for label in labels.of(0, idle)), len(idle))
        if len(idle) and options.cardinality is None:
            reading.doubts.append(
                f"{names} chose nothing, and cannot be placed; --cardinality max says so"
            )
            cardinality = "max" if options.cost_limit is None else None
    return question_of(bool(reading.maximize), cardinality, options.cost_limit, options.objective)


def _solved(
    options: argparse.Namespace, graph: Any, question: Question, limits: tuple[Any, Rules | None],
    reading: Reading, report: Report,
) -> Matching | Assignment:  # fmt: skip
    asked = dict(zip(("maximize", "cardinality", "cost_limit"), question, strict=False))
    if not _has_bounds(options):
        if options.bottleneck:
            return bottleneck.solve(graph, question)
        return answer(pose(graph, **asked, hints=Hints(report, options.method)))
    given = {"pair_max": 1} | given_bounds(options) | limits[0] | (limits[1] or {})
    _, _, bounds, rules, *_ = pose(graph, **asked, **given)
    if not is_tableau(options):
        return solve_assignment(graph, question, bounds, report, rules)
    if not exceeds_partners(graph, bounds):
        try:
            found = solve_assignment(graph, question, bounds, report, rules)
        except InfeasibleError as error:
            if not ships_goods(options):
                error.add_note("each pair may be used only once, unless --pair-max says otherwise")
                raise
        else:
            if ships_goods(options) and min(bounds.row_max.max(), bounds.col_max.max()) > 1:
                reading.doubts.append("each route was used at most once; --pair-max inf lifts that")
            return found
    reading.facts.append("a route carries any amount, as the margins need")
    return solve_assignment(graph, question, bounds._replace(pair_max=UNBOUNDED), report, rules)


def _doubt_zeros(options: argparse.Namespace, graph: Any, best: Answer, reading: Reading) -> None:
    """In a rota or a grid of ranks, 0 often stands for "not available"."""
    may_bar = (reading.maximize or reading.ranked) and not reading.forbid and options.blank is None
    count = sum(pair[2] == 0 for pair in best.pairs) if may_bar and not reading.values else 0
    if count and extremes(graph)[0] == 0:
        reading.doubts.append(f"{count:,} of the pairs have a 0; if that means no, pass --forbid 0")


def _answer(
    graph: Graph,
    found: Matching | Assignment | RankedMatching,
    labels: Labels,
    amounts: bool = False,
) -> Answer:
    pairs: list[tuple] = labelled_pairs(graph, found, labels)
    if amounts and isinstance(found, Assignment):
        pairs = [(*pair, n) for pair, n in zip(pairs, found.amounts.tolist(), strict=True)]
    return Answer(found.weight, pairs, unmatched(graph, found, labels))


@contextmanager
def _abrupt() -> Iterator[None]:
    """Let Ctrl-C end the process outright. Numba's compiler may swallow a `KeyboardInterrupt`."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: os._exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def bar(title: str) -> Iterator[Report]:
    """Yield `report(done, total)`, which draws on a terminal once the work has proved long."""
    style = {"total": 1, "leave": False, "bar_format": "{l_bar}{bar}| {elapsed}<{remaining}"}
    due = time.monotonic() + _PATIENCE
    draw: Report | None = None

    def report(done: int, total: int) -> None:
        nonlocal draw
        if time.monotonic() >= due:  # Until then, tqdm is not even imported.
            draw = draw or stack.enter_context(reporting(sys.stderr.isatty(), title, **style))
            draw(done, total)

    with ExitStack() as stack:
        yield report
