"""The options for capacities and conflicts."""

import argparse
import os
import re
from collections import defaultdict
from typing import Any

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import Csr, Graph, forbidden, has_partners
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import as_flag, counted
from fastmwbm._core.spec import Spec
from fastmwbm._io.base import shown
from fastmwbm._io.guess.headings import names_goods
from fastmwbm._io.lists import blaming, bounds_in, file_and_sheet, read_conflicts
from fastmwbm._pose.bounds import BOUNDS

from .sides import Sheets


def given_bounds(options: argparse.Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in BOUNDS if vars(options)[name] is not None}


def named_bounds(options: argparse.Namespace) -> list[tuple[str, int, str]]:
    """Each bound that is no number, with its side and what it names."""
    given = given_bounds(options).items()
    return [
        (name, int(name.startswith("col")), text) for name, text in given if isinstance(text, str)
    ]


def bounds_for(options: argparse.Namespace, sheets: Sheets) -> dict[str, Any]:
    """As `pose` takes them. One that names a line of a table or a file becomes a mapping."""
    named = named_bounds(options)
    sources = [sheets.bounds(side, text, as_flag(name)) for name, side, text in named]
    bounds = given_bounds(options)
    for (name, which, _), (source, cells) in zip(named, sources, strict=True):
        side = sheets.side(which)
        if side.labels and len(set(side.labels)) < side.size:
            raise ValueError(f"{as_flag(name)}: a {side.noun} is repeated; keep one of each")
        with blaming(source):
            found = bounds_in(cells, side, sheets.reading, source == sheets.file)
        labels = side.labels or range(side.size)
        bounds[name] = {labels[vertex]: bound for vertex, bound in found.items()}
        if left := side.size - len(bounds[name]):
            sheets.reading.doubts.append(
                f"{as_flag(name)} leaves {counted(left, side.noun)} at the default"
            )
    return bounds


def is_tableau(options: argparse.Namespace) -> bool:
    """Whether both sides have bounds of their own, and the use of a pair is left open."""
    return options.pair_max is None and {side for _, side, _ in named_bounds(options)} == {0, 1}


def ships_goods(options: argparse.Namespace) -> bool:
    return any(names_goods(text) for *_, text in named_bounds(options))


def exceeds_partners(graph: Graph, spec: Spec) -> bool:
    """Whether both sides have a finite maximum that only repeated pairs could reach."""
    assert spec.bounds is not None
    for side in 0, 1:
        maxima = spec.bounds.of(side)[1][has_partners(graph, side)]
        if not ((graph.shape[1 - side] < maxima) & (maxima < UNBOUNDED)).any():
            return False
    return True


def conflict_column(options: argparse.Namespace) -> str | None:
    """What --conflicts names, if that is no file."""
    is_column = options.conflicts is not None and not os.path.exists(
        file_and_sheet(options.conflicts)[0]
    )
    return options.conflicts.strip().casefold() if is_column else None


def conflicts(options: argparse.Namespace, sheets: Sheets) -> np.ndarray | None:
    """The (row, column) numbers of the barred pairs, unless the reader has dropped them."""
    reading, sides = sheets.reading, [sheets.side(0), sheets.side(1)]
    if options.conflicts is None or conflict_column(options) and reading.conflicts is None:
        return None
    if conflict_column(options) is None:
        pairs = read_conflicts(options.conflicts, sides, reading)
    else:
        pairs = _listed_conflicts(options.conflicts, sheets)
    reading.facts.append(counted(len(pairs), "conflict"))
    seats = defaultdict(list)  # A repeated column has one label for all of its seats.
    labels = sides[1].labels or range(sides[1].size)
    for col, label in enumerate(labels):
        seats[label].append(col)
    barred = [(row, seat) for row, col in pairs for seat in seats[labels[col]]]
    return np.array(barred, np.int64).reshape(-1, 2)


def _listed_conflicts(name: str, sheets: Sheets) -> set[tuple[int, int]]:
    """From a column in which each vertex lists the partners that it must not have."""
    for side in 0, 1:
        if found := sheets.column(side, name):
            own, other, pairs = sheets.side(side), sheets.side(1 - side), set()
            with blaming(found[0]):
                for (label, cell), line in found[1].items():
                    partners = [cell] if cell in other else map(str.strip, re.split("[;,\n]", cell))
                    for partner in filter(None, partners):
                        ends = own.number(label, line), other.number(partner, line)
                        pairs.add((ends[side], ends[1 - side]))
            return pairs
    raise ValueError(f"--conflicts: {shown(name)} is no file, and {sheets.lacks(0, name)}")


def without(weights: Any, pairs: np.ndarray, maximize: bool) -> Graph:
    if isinstance(weights, np.memmap) and weights.dtype.kind == "f":
        private = np.load(str(weights.filename), mmap_mode="c")  # Only changed pages are copied.
        private[pairs[:, 0], pairs[:, 1]] = forbidden(maximize)
        return private
    graph = as_graph(fitting(weights, "--conflicts"), maximize)
    if isinstance(graph, Csr):
        keys = graph.edge_rows().astype(np.int64) * graph.shape[1] + graph.indices
        return graph.where(~np.isin(keys, pairs @ (graph.shape[1], 1)))
    barred = np.zeros(graph.shape, bool)
    barred[pairs[:, 0], pairs[:, 1]] = True
    return as_graph(np.ma.array(graph, mask=barred), maximize)
