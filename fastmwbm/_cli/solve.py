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

import numpy as np

from fastmwbm._api.labelled import assign_labelled, labelled_pairs
from fastmwbm._api.matching import solve
from fastmwbm._api.ranked import RankedMatching, from_best
from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import InfeasibleError, infeasible
from fastmwbm._core.graph import Graph
from fastmwbm._core.inputs.chunked import is_read_in_blocks
from fastmwbm._core.inputs.edge_list import Labels, named
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.progress import Report, reporting
from fastmwbm._core.result import Matching, pose
from fastmwbm._io import OPTIONS, load, name_of
from fastmwbm._io.base import Reading
from fastmwbm._solve import bottleneck
from fastmwbm._verify import verify

from .bounds import as_flags, blame, by_label, conflicts, given_bounds, margins, without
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
    bounds, labels = by_label(options, problem, reading), (problem.row_labels, problem.col_labels)
    barred = None if options.conflicts is None else conflicts(options.conflicts, problem, reading)
    name = name_of(options.file)
    found: Matching | Assignment
    try:
        if bounds and _special(options):
            raise ValueError(f"{_special(options)} applies to matchings, but this table has seats")
        is_plain = not bounds and barred is None and not _special(options)
        in_blocks = is_plain and is_read_in_blocks(problem.weights, options.method)
        graph = problem.weights if in_blocks else as_graph(problem.weights, question.maximize)
        if barred is not None:
            graph = without(graph, barred, question.maximize)
        with _abrupt(), bar("matching") as report:
            if bounds:
                found = assign_labelled(graph, labels, question, bounds, report)
            elif options.bottleneck:
                found = bottleneck.solve(graph, question)
            else:
                found = solve(graph, question, options.method, progress=report)
            ranking = (
                list(islice(from_best(graph, cast(Matching, found)), options.best))
                if options.best
                else []
            )
        verify(graph, found)
    except InfeasibleError as error:
        if error.side:
            once = options.pair_max in (None, 1)
            raise ValueError(f"{name}: {blame(error, problem, reading, once)}") from None
        rows, cols = map(named, (error.rows, error.cols), labels)
        raise ValueError(f"{name}: {infeasible(rows, cols, 'pass --cardinality max')}") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name}: {as_flags(str(error)) if bounds else error}") from None
    pairs: list[tuple] = labelled_pairs(graph, found, *labels)
    amounts = options.pair_max is not None
    if amounts and isinstance(found, Assignment):
        pairs = [(*pair, n) for pair, n in zip(pairs, found.amounts.tolist(), strict=True)]
    best = Answer(found.weight, pairs, *map(named, _unmatched(found), labels))
    write_answer(
        [_ranked(graph, one, labels) for one in ranking] or best,
        options.output,
        force_json=options.json,
        headings=reading.headings,
        amounts=amounts,
    )
    print(f"{name}: {summary(problem, reading, found, pairs)}", file=sys.stderr)


def _special(options: argparse.Namespace) -> str:
    return "--bottleneck" if options.bottleneck else "" if options.best is None else "--best"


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


def _ranked(graph: Graph, one: RankedMatching, labels: tuple[Labels, Labels]) -> Answer:
    left = (
        np.delete(np.arange(size, dtype=np.int64), side)
        for size, side in zip(graph.shape, one, strict=True)
    )
    return Answer(one.weight, labelled_pairs(graph, one, *labels), *map(named, left, labels))


def _unmatched(found: Matching | Assignment) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(found, Assignment):
        return np.flatnonzero(found.row_loads == 0), np.flatnonzero(found.col_loads == 0)
    return found.unmatched_rows, found.unmatched_cols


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
