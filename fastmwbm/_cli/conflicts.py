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
from fastmwbm._io.base import shown
from fastmwbm._io.lists import blaming, file_and_sheet

from .pairs import barred_pairs
from .sides import Sheets


def conflict_column(options: argparse.Namespace) -> str | None:
    """What --conflicts names, if that is no file."""
    is_column = options.conflicts is not None and not os.path.exists(
        file_and_sheet(options.conflicts)[0]
    )
    return options.conflicts.strip().casefold() if is_column else None


def conflicts(options: argparse.Namespace, sheets: Sheets) -> np.ndarray | None:
    """The (row, column) numbers of the barred pairs, unless the reader has dropped them."""
    reading = sheets.reading
    if options.conflicts is None or conflict_column(options) and reading.conflicts is None:
        return None
    if conflict_column(options) is None:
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
