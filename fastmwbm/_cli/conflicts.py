"""The pairs that --conflicts bars."""

import argparse
import os
import re
from collections import defaultdict
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr, Graph, forbidden
from fastmwbm._core.inputs.chunked import fitting
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import counted
from fastmwbm._io.base import Margin, shown
from fastmwbm._io.lists import blaming, file_and_sheet

from .pairs import barred_pairs
from .sides import Sheets


def conflict_column(options: argparse.Namespace) -> str | None:
    """What --conflicts names, if that is no file."""
    if options.conflicts is None:
        return None
    file, _ = file_and_sheet(options.conflicts)
    return None if os.path.exists(file) else options.conflicts.strip().casefold()


def conflicts(options: argparse.Namespace, sheets: Sheets) -> np.ndarray | None:
    """The (row, column) numbers of the barred pairs, unless the reader has dropped them."""
    reading = sheets.reading
    column = conflict_column(options)
    are_dropped = bool(column) and reading.conflicts is None
    if options.conflicts is None or are_dropped:
        return None
    if column is None:
        pairs = barred_pairs(options.conflicts, sheets)
    else:
        pairs = _listed_conflicts(options.conflicts, sheets)
    reading.facts.append(counted(len(pairs), "conflict"))
    seats = defaultdict(list)  # A repeated column has one label for all of its seats.
    labels = sheets.side(1).names
    for col, label in enumerate(labels):
        seats[label].append(col)
    barred = [(row, seat) for row, col in pairs for seat in seats[labels[col]]]
    return np.array(barred, np.int64).reshape(-1, 2)


def _listed_conflicts(name: str, sheets: Sheets) -> set[tuple[int, int]]:
    """From a column in which each vertex lists the partners that it must not have."""
    for side in 0, 1:
        if found := sheets.column(side, name):
            source, cells = found
            with blaming(source):
                return _pairs_in(cells, side, sheets)
    raise ValueError(f"--conflicts: {shown(name)} is no file, and {sheets.lacks(0, name)}")


def _pairs_in(cells: Margin, side: int, sheets: Sheets) -> set[tuple[int, int]]:
    """The (row, column) of each partner that a vertex of this side has in its cell."""
    own, other = sheets.side(side), sheets.side(1 - side)
    pairs = set()
    for (label, cell), line in cells.items():
        partners = [cell] if cell in other else map(str.strip, re.split("[;,\n]", cell))
        for partner in filter(None, partners):
            ends = own.number(label, line), other.number(partner, line)
            pairs.add((ends[side], ends[1 - side]))
    return pairs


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
