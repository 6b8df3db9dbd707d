"""The options for capacities and conflicts."""

import argparse
import os
from collections import defaultdict

import numpy as np

from fastmwbm._api.labelled import BOUNDS
from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import as_flag
from fastmwbm._io import name_of
from fastmwbm._io.base import Margin, Problem, Reading, counted, shown
from fastmwbm._io.lists import Side, blaming, bounds_in, read_bounds, read_conflicts


def given_bounds(options: argparse.Namespace) -> dict[str, int | float | str]:
    return {name: vars(options)[name] for name in BOUNDS if vars(options)[name] is not None}


def margins(options: argparse.Namespace) -> dict[tuple[int, str], Margin]:
    """Ask the reader for the row or column of the table that each bound may name."""
    given = given_bounds(options).items()
    return {_margin(name, text): {} for name, text in given if isinstance(text, str)}


def _margin(name: str, text: str) -> tuple[int, str]:
    """The side that a bound is for, and the name to look for."""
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
    """The (row, column) numbers of the pairs that a file forbids."""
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
    barred = np.zeros(graph.shape, bool)
    barred[pairs[:, 0], pairs[:, 1]] = True
    return as_graph(np.ma.array(graph, mask=barred), maximize)
