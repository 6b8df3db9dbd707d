"""The options for capacities and conflicts, and what is said about them."""

import argparse
import os
from collections import defaultdict

import numpy as np

from fastmwbm._api.labelled import BOUNDS
from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import Csr, Graph, csr_of, forbidden
from fastmwbm._core.labels import as_flag
from fastmwbm._io import name_of
from fastmwbm._io.base import Margin, Problem, Reading, counted, shown
from fastmwbm._io.lists import Side, blaming, bounds_in, read_bounds, read_conflicts

# With more distinct loads than this, the summary gives only their range and median.
_LOADS_LISTED = 6


def given_bounds(options: argparse.Namespace) -> dict[str, int | float | str]:
    return {name: vars(options)[name] for name in BOUNDS if vars(options)[name] is not None}


def margins(options: argparse.Namespace) -> dict[tuple[int, str], Margin]:
    """A bound that is no number is first looked for in the table."""
    given = given_bounds(options).items()
    return {_margin(name, text): {} for name, text in given if isinstance(text, str)}


def _margin(name: str, text: str) -> tuple[int, str]:
    return int(name.startswith("col")), text.strip().casefold()


def _sides(problem: Problem, reading: Reading) -> list[Side]:
    return list(map(Side, reading.nouns, problem[1:], problem.weights.shape))


def bounds_by_vertex(
    options: argparse.Namespace, problem: Problem, reading: Reading
) -> dict[str, dict[int, int | float]]:
    """The bounds that name a line of the table or a file, each with its values by vertex."""
    bounds = {}
    for name, given in given_bounds(options).items():
        if not isinstance(given, str):
            continue
        which = _margin(name, given)
        side = _sides(problem, reading)[which[0]]
        if side.labels and len(set(side.labels)) < side.size:
            raise ValueError(f"{as_flag(name)}: a {side.noun} is repeated; keep one of each")
        if cells := reading.margins[which]:
            with blaming(name_of(options.file)):
                found = bounds_in(cells, side, reading.decimal)
        elif os.path.exists(given):
            found = read_bounds(given, side, reading)
        else:
            line = "row of the matrix or column of the edge list" if which[0] else "column"
            raise ValueError(
                f"{as_flag(name)}: {shown(given)} is no number, no file, and no {line} "
                f"in {name_of(options.file)}"
            )
        if len(found) < side.size:
            left = counted(side.size - len(found), side.noun)
            reading.doubts.append(f"{as_flag(name)} leaves {left} at the default")
        bounds[name] = found
    return bounds


def conflicts(path: str, problem: Problem, reading: Reading) -> np.ndarray:
    pairs = read_conflicts(path, _sides(problem, reading), reading)
    reading.facts.append(counted(len(pairs), "conflict"))
    seats = defaultdict(list)  # A repeated column has one label for all of its seats.
    labels = problem.col_labels or range(problem.weights.shape[1])
    for col, label in enumerate(labels):
        seats[label].append(col)
    barred = [(row, seat) for row, col in pairs for seat in seats[labels[col]]]
    return np.array(barred, np.int64).reshape(-1, 2)


def without(graph: Graph, pairs: np.ndarray, maximize: bool) -> Graph:
    if isinstance(graph, Csr):
        keys = graph.edge_rows().astype(np.int64) * graph.shape[1] + graph.indices
        return graph.where(~np.isin(keys, pairs @ (graph.shape[1], 1)))
    keep = np.ones(graph.shape, bool)
    keep[pairs[:, 0], pairs[:, 1]] = False
    if graph.dtype.kind == "f":
        return np.where(keep, graph, forbidden(maximize))
    return csr_of(graph, keep)  # Integers have no infinity.


def spread(found: Assignment, reading: Reading) -> str:
    return "; ".join(map(_spread, (found.row_loads, found.col_loads), reading.nouns))


def _spread(loads: np.ndarray, noun: str) -> str:
    levels, counts = (part.tolist() for part in np.unique(loads, return_counts=True))
    if len(levels) > _LOADS_LISTED:
        median = int(np.sort(loads)[(len(loads) - 1) // 2])
        text = f"from {levels[0]:,} to {levels[-1]:,}, median {median:,}"
    else:
        text = ", ".join(f"{n:,} with {load:,}" for load, n in zip(levels, counts, strict=True))
    return f"loads of {counted(len(loads), noun)}: {text or 'none'}"
