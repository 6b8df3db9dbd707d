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
from typing import cast

from fastmwbm._api.labelled import BOUNDS, labelled_pairs, unmatched
from fastmwbm._api.matching import solve
from fastmwbm._api.ranked import RankedMatching, from_best
from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import bounds_with_places
from fastmwbm._core.errors import in_terms_of, prefixed
from fastmwbm._core.graph import Graph
from fastmwbm._core.inputs.chunked import is_read_in_blocks
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import Labels
from fastmwbm._core.progress import Report, reporting
from fastmwbm._core.result import Matching, pose
from fastmwbm._io import OPTIONS, load, name_of
from fastmwbm._io.base import Reading
from fastmwbm._solve import bottleneck
from fastmwbm._solve.route import solve_assignment
from fastmwbm._verify import verify

from .bounds import bounds_by_vertex, conflicts, given_bounds, margins, without
from .output import Answer, check_destination, write_answer
from .summary import summary

# Seconds of work before a bar appears.
_PATIENCE = 0.5


def run(options: argparse.Namespace) -> None:
    if options.cost_limit is not None and not options.minimize:
        raise ValueError("--cost-limit applies to costs: it needs --minimize")
    cardinality = options.cardinality or ("full" if options.bottleneck else None)
    question = pose(not options.minimize, cardinality, options.cost_limit)
    given = given_bounds(options)
    if given and options.method != "auto":
        raise ValueError("--method applies to matchings: bounds have an engine of their own")
    _check_question(options, bool(given))
    for source in options.file, options.conflicts, *given.values():
        if isinstance(source, str):
            check_destination(options.output, source, options.json)
    reading = Reading(maximize=question.maximize, **{flag: vars(options)[flag] for flag in OPTIONS})
    reading.margins = margins(options)
    with _abrupt(), bar("reading") as reading.report:
        problem = load(options.file, reading)
    places = bounds_by_vertex(options, problem, reading)
    barred = None if options.conflicts is None else conflicts(options.conflicts, problem, reading)
    repeat = options.pair_max not in (None, 1)
    labels = Labels(problem.row_labels, problem.col_labels, reading.nouns, repeat, flags=True)
    name = name_of(options.file)
    found: Matching | Assignment
    with prefixed(f"{name}: ", ValueError, OverflowError), in_terms_of(labels):
        is_plain = not given and barred is None and not _special(options)
        in_blocks = is_plain and is_read_in_blocks(problem.weights, options.method)
        graph = problem.weights if in_blocks else as_graph(problem.weights, question.maximize)
        if barred is not None:
            graph = without(graph, barred, question.maximize)
        with _abrupt(), bar("matching") as report:
            if given:
                bounds = bounds_with_places(graph, BOUNDS | given, places)
                found = solve_assignment(graph, question, bounds, report)
            elif options.bottleneck:
                found = bottleneck.solve(graph, question)
            else:
                found = solve(graph, question, options.method, progress=report)
            ranking = []
            if options.best:
                ranking = list(islice(from_best(graph, cast(Matching, found)), options.best))
        verify(graph, found)
    amounts = options.pair_max is not None
    best = _answer(graph, found, labels, amounts)
    write_answer(
        [_answer(graph, one, labels) for one in ranking] or best,
        options.output,
        force_json=options.json,
        headings=reading.headings,
        amounts=amounts,
    )
    print(f"{name}: {summary(problem, reading, found, best.pairs)}", file=sys.stderr)


def _special(options: argparse.Namespace) -> str:
    """The flag that asks for something other than the one best matching, if any does."""
    if options.bottleneck:
        return "--bottleneck"
    return "" if options.best is None else "--best"


def _check_question(options: argparse.Namespace, has_bounds: bool) -> None:
    if options.best is not None and not 0 < options.best <= sys.maxsize:
        raise ValueError(f"--best must be a count from 1, not {options.best}")
    clashes = {
        "bounds": has_bounds,
        "--method": options.method != "auto",
        "--best": options.bottleneck and options.best is not None,
        "--cost-limit": options.bottleneck and options.cost_limit is not None,
        "--cardinality any": options.bottleneck and options.cardinality == "any",
    }
    for other, is_given in clashes.items():
        if is_given and _special(options):
            raise ValueError(f"{_special(options)} cannot be combined with {other}")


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
