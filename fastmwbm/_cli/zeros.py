"""In a rota or a grid of ranks, a 0 may be a value or may mean "not possible"."""

import argparse
from collections.abc import Sequence

import numpy as np

from fastmwbm._core.graph import edges_of
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import counted
from fastmwbm._io.base import Way, shown

from .sides import Sheets


def note_zeros(options: argparse.Namespace, sheets: Sheets, pairs: Sequence[tuple]) -> None:
    """Ask about the zeros that an answer uses, if they may mean no, or else count them."""
    zeros = [pair for pair in pairs if pair[2] == 0]
    if zeros and _may_mean_no(options, sheets):
        row, col = (shown(str(label)) for label in zeros[0][:2])
        _ask(f"the best answer pairs {row} with {col}, whose cell is 0", sheets)
    elif zeros and (sheets.reading.maximize or sheets.reading.ranked):
        sheets.reading.facts.append(f"{counted(len(zeros), 'pair')} with a 0 used")


def foresee_zeros(options: argparse.Namespace, sheets: Sheets) -> None:
    """If the file is refused anyway, ask now what the second try might have to ask."""
    reading = sheets.reading
    is_forced = options.row_min or options.col_min or options.cardinality in ("max", "full")
    if reading.questions and (is_forced or not reading.maximize) and _may_mean_no(options, sheets):
        _ask("some cells are 0, and the answer may have to use them", sheets)


def _ask(cells: str, sheets: Sheets) -> None:
    sheets.reading.ask(
        cells,
        Way("0 means that the two cannot be paired", "forbid", "0"),
        Way("0 is a value like any other", "allow_zero"),
    )


def _may_mean_no(options: argparse.Namespace, sheets: Sheets) -> bool:
    """Whether the table has zeros, and beside them only ones or only ranks."""
    reading, weights = sheets.reading, sheets.problem.weights
    is_said = options.allow_zero or options.blank == 0 or reading.values
    if is_said or isinstance(weights, np.memmap):  # An array is no one's sheet.
        return False
    graph = edges_of(as_graph(weights, reading.maximize))
    if not (graph.data == 0).any():
        return False
    if reading.maximize:
        return bool(np.isin(graph.data, (0, 1)).all())
    if reading.ranked or sheets.problem.row_labels is None:
        return reading.ranked
    rows = (np.sort(row[row != 0]) for row in np.split(graph.data, graph.indptr[1:-1]))
    are_ranks = (row.tolist() == list(range(1, len(row) + 1)) for row in rows)
    return graph.data.max() > 1 and all(are_ranks)
