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
from typing import Any

from fastmwbm._api.asking import answered
from fastmwbm._api.files import question_for
from fastmwbm._api.labelled import labelled_pairs, unmatched
from fastmwbm._api.ranked import from_best
from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import InfeasibleError, in_terms_of, prefixed
from fastmwbm._core.graph import Graph
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import Labels, as_flag
from fastmwbm._core.progress import Report, reporting
from fastmwbm._core.spec import Hints, Spec
from fastmwbm._io import OPTIONS, load, name_of
from fastmwbm._io.base import Problem, Reading, Way
from fastmwbm._io.lists import blaming, file_and_sheet
from fastmwbm._pose import pose
from fastmwbm._verify import check_as_far_as_proved

from .bounds import bounds_for, given_bounds, is_tableau, named_bounds
from .conflicts import conflict_column, conflicts, without
from .outcome import Outcome
from .output import Answer, check_destination, write_answer
from .rules import has_rules, optional_columns, rules_for, specs_of
from .sides import Sheets
from .summary import summary
from .zeros import foresee_zeros, note_zeros

# Seconds of work before a bar appears.
_PATIENCE = 0.5


def run(options: argparse.Namespace) -> None:
    _check_options(options)
    reading = _reading(options)
    with _abrupt(), bar("reading") as reading.report:
        problem = load(options.file, reading)
    given = {name: vars(options)[name] for name in ("cardinality", "cost_limit", "objective")}
    with _asking_together(options, reading):
        _ask_direction(problem, reading)
        sheets = Sheets(options, problem, reading)
        bounds = bounds_for(options, sheets)
        barred = conflicts(options, sheets)
        rules, words = rules_for(options, sheets)
        asked = _pair_in_question(options, sheets)
        problem = sheets.problem
        repeat = bounds.get("pair_max", 1) != 1
        labels = Labels(problem.row_labels, problem.col_labels, reading.nouns, repeat, flags=True)
        with _in_terms(sheets.file, labels):
            if barred is not None:
                weights = without(problem.weights, barred, bool(reading.maximize))
                problem = problem._replace(weights=weights)
            question = question_for(problem, labels, given, reading.doubts.append)
            foresee_zeros(options, sheets)
    with _in_terms(sheets.file, labels):
        hints = Hints(method=options.method)
        spec = pose(problem.weights, labels=labels, hints=hints, **question, **bounds, **rules)
        graph = spec.source if isinstance(spec.source, Graph) else problem.weights
        with _abrupt(), bar("matching") as report:
            found = _answered(spec, report, is_tableau(options) and not repeat)
            ranking = []
            if options.best:
                whole = as_graph(fitting(graph, "--best"), reading.maximize)
                ranking = list(islice(from_best(whole, found), options.best))
        check_as_far_as_proved(graph, found)
    amounts = "pair_max" in bounds
    best = _answer(graph, found, labels, amounts)
    answers = [_answer(graph, one, labels) for one in ranking]
    with _asking_together(options, reading):
        note_zeros(options, sheets, [pair for one in answers or [best] for pair in one.pairs])
    limits = [f"{as_flag(name)} {bound}" for name, bound in given_bounds(options).items()]
    outcome = Outcome(sheets, graph, found, best.pairs, labels, limits, words, rules)
    best = best._replace(load_cost=outcome.load_cost())
    write_answer(
        answers or best,
        options.output,
        force_json=options.json,
        headings=reading.headings,
        amounts=amounts,
        outcome=None if ranking else outcome,
    )
    print(summary(outcome), file=sys.stderr)
    if asked:
        print(outcome.why_not(*asked), file=sys.stderr)


def _pair_in_question(options: argparse.Namespace, sheets: Sheets) -> list[int]:
    """The row and the column that --why names, or nothing."""
    labels = options.why or ()
    with blaming("--why"):
        return [sheets.side(side).number(label, None) for side, label in enumerate(labels)]


@contextmanager
def _asking_together(options: argparse.Namespace, reading: Reading) -> Iterator[None]:
    """Raise the questions about all the files as one error, with any fault that was met."""
    name = name_of(options.file)
    if any(os.path.exists(file_and_sheet(path)[0]) for path in _side_files(options)):
        name += ", with its side files,"
    try:
        yield
    except ValueError as fault:
        try:
            reading.check_settled(name)
        except ValueError as questions:
            also = f"With the first of these readings, there is also this: {fault}"
            raise ValueError(f"{questions}\n{also}") from None
        raise
    reading.check_settled(name)


def _ask_direction(problem: Problem, reading: Reading) -> None:
    if problem.maximize is None and reading.sign_of_costs:
        reading.ask(
            f"the numbers are {reading.sign_of_costs}, so less may be better",
            Way("less is better", "maximize", False),
            Way("more is better", "maximize", True),
        )
        problem.maximize = reading.maximize  # only to find any further questions


@contextmanager
def _in_terms(name: str, labels: Labels) -> Iterator[None]:
    with prefixed(f"{name}: ", ValueError, OverflowError), in_terms_of(labels):
        yield


def _check_options(options: argparse.Namespace) -> None:
    """Those that only the command has. `pose` checks the others."""
    if options.best is not None and not 0 < options.best <= sys.maxsize:
        raise ValueError(f"--best must be a count from 1, not {options.best}")
    is_ranking = options.best is not None
    has_method = options.method != "auto"
    has_other_objective = options.objective not in ("total", "bottleneck")
    is_ruled = has_rules(options) or options.objective != "total"
    clashes = [
        ("--minimize", "--maximize", options.minimize and options.maximize),
        ("--bottleneck", "--objective", options.bottleneck and has_other_objective),
        ("--bottleneck", "--best", options.bottleneck and is_ranking),
        ("--bottleneck", "--cardinality any", options.bottleneck and options.cardinality == "any"),
        ("--bottleneck", "--method", options.bottleneck and has_method),
        ("--best", "bounds", is_ranking and given_bounds(options)),
        ("--best", "rules", is_ranking and is_ruled),
        ("--best", "--method", is_ranking and has_method),
        ("--method", "bounds", has_method and given_bounds(options)),
        ("--method", "rules", has_method and is_ruled),
    ]
    for flag, other, applies in clashes:
        if applies:
            raise ValueError(f"{flag} cannot be combined with {other}")
    if options.bottleneck:
        options.objective = "bottleneck"
        options.cardinality = options.cardinality or "full"
    check_destination(options.output, options.file, options.json)
    for source in _side_files(options):
        check_destination(options.output, file_and_sheet(source)[0], options.json)


def _side_files(options: argparse.Namespace) -> list[str]:
    """Whatever may name a file besides the problem's."""
    files = options.conflicts, options.row_table, options.col_table, options.fixed, options.keep
    of_groups = (bound for _, spec in specs_of(options) for bound in spec.bounds.values())
    named = *files, options.together, options.apart, *given_bounds(options).values(), *of_groups
    return [name for name in named if isinstance(name, str)]


def _reading(options: argparse.Namespace) -> Reading:
    """It asks for each row or column of the table that an option may name."""
    reading = Reading(
        maximize=not options.minimize, **{flag: vars(options)[flag] for flag in OPTIONS}
    )
    reading.is_direction_open = not (options.minimize or options.maximize)
    reading.has_flags = True
    reading.conflicts = conflict_column(options)
    names = [(side, text) for _, side, text in named_bounds(options)]
    names += optional_columns(options)
    for side, spec in specs_of(options):
        names += [
            (side, text) for text in (spec.column, *spec.bounds.values()) if isinstance(text, str)
        ]
    if reading.conflicts:
        names.append((0, reading.conflicts))
    reading.margins = {(side, text.strip().casefold()): {} for side, text in names}
    places = map(file_and_sheet, _side_files(options))
    reading.side_sheets = [
        sheet.casefold() for file, sheet in places if sheet and _is_same(file, options.file)
    ]
    return reading


def _is_same(file: str, other: str) -> bool:
    return os.path.isfile(other) and os.path.samefile(file, other)


def _answered(spec: Spec, report: Report, might_repeat: bool) -> Any:
    try:
        return answered(spec, report)
    except InfeasibleError as error:
        if might_repeat:
            error.add_note("each pair may be used only once, unless --pair-max says otherwise")
        raise


def _answer(graph: Graph, found: Any, labels: Labels, amounts: bool = False) -> Answer:
    pairs: list[tuple] = labelled_pairs(graph, found, labels)
    if amounts and isinstance(found, Assignment):
        pairs = [(*pair, n) for pair, n in zip(pairs, found.amounts.tolist(), strict=True)]
    return Answer(found.weight, pairs, unmatched(found, labels))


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
