"""The vertices of a file, with what its own margins and its side tables say of each."""

import argparse
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.labels import nearest_spelling
from fastmwbm._core.labels import abridged, counted
from fastmwbm._io import name_of
from fastmwbm._io.base import Fault, Margin, Problem, Reading, check_computed, shown
from fastmwbm._io.lists import Listing, Roster, blaming, read_listing
from fastmwbm._io.tables.words import noun
from fastmwbm._io.text.names import key

PREFIXES = "row", "col"


class Sheets:
    """A problem as it was read, which side tables and lists of bounds may give more vertices."""

    def __init__(self, options: argparse.Namespace, problem: Problem, reading: Reading) -> None:
        self.file = name_of(options.file)
        self.problem = problem
        self.reading = reading
        self.own_shape = problem.weights.shape  # before any vertex is added
        self.is_headed = options.side_header or None
        self.tables: list[Listing | None] = [None, None]
        for side, prefix in enumerate(PREFIXES):
            if (path := vars(options)[f"{prefix}_table"]) is not None:
                self._take_table(side, self.listing(path, self.side(side)))

    def side(self, side: int) -> Roster:
        labels = self.problem.col_labels if side else self.problem.row_labels
        return Roster(self.reading.nouns[side], labels, self.problem.weights.shape[side])

    def listing(self, path: str, owners: Roster) -> Listing:
        """A file with a line for each of the `owners`, less those that --ignore leaves out."""
        listing = read_listing(path, [owners], self.reading, self.is_headed)
        ignored = {key(name).casefold() for name in self.reading.ignore}
        rows = []
        with blaming(path):
            for row in listing.rows:
                label = row.cells[0]
                check_computed(label, row.line)
                if not label:
                    raise Fault("the line has no label", row.line)
                if label in owners or key(label).casefold() not in ignored:
                    rows.append(row)
        return listing._replace(rows=rows)

    def column(self, side: int, name: str) -> tuple[str, Margin] | None:
        """The file in which the vertices have a cell of this name, and those cells."""
        table = self.tables[side]
        if table and (cells := table.column(name)) is not None:
            return table.path, cells
        cells = self.reading.margins.get((side, name.strip().casefold()))
        return (self.file, cells) if cells else None

    def lacks(self, side: int, name: str) -> str:
        if table := self.tables[side]:
            return f"no column in {table.path}{nearest_spelling(name, table.names)}"
        line = "row of the matrix or column of the edge list" if side else "column"
        return f"no {line} in {self.file}"

    def details(self, side: int) -> dict[str, dict[str, str]]:
        """What the other columns say of each label."""
        found = {} if side else {key(k): dict(cells) for k, cells in self.reading.details.items()}
        if table := self.tables[side]:
            for _, (label, *cells) in table.rows:
                found.setdefault(key(label), {}).update(zip(table.names[1:], cells, strict=False))
        return found

    def check_listed(self, side: int, listing: Listing) -> None:
        """Each vertex of the main file needs a line."""
        own = self.side(side)
        listed = [row.cells[0] for row in listing.rows]
        keys = set(map(key, listed))
        if lacking := [name for name in own.names[: self.own_shape[side]] if key(name) not in keys]:
            others = [label for label in listed if label not in own]
            names = (shown(label) + nearest_spelling(label, others) for label in lacking)
            missed = abridged(names, len(lacking))
            raise ValueError(f"{listing.path}: it has no line for {missed} of {self.file}")

    def _take_table(self, side: int, table: Listing) -> None:
        self.check_listed(side, table)
        with blaming(table.path):
            _check_table(table)
        self.tables[side] = table
        self.add(side, table)
        heading = table.names[0] if table.names else ""
        rows, cols, weights = self.reading.headings
        if side and self.reading.has_choices:
            self.reading.headings = rows, heading or cols, weights
        nouns = list(self.reading.nouns)
        if nouns[side] in ("row", "column") and noun(heading):
            nouns[side] = noun(heading)
        self.reading.nouns = nouns[0], nouns[1]

    def add(self, side: int, listing: Listing) -> None:
        """Its labels that the problem lacks become vertices with no edge."""
        own = self.side(side)
        labels = list(dict.fromkeys(cells[0] for _, cells in listing.rows if cells[0] not in own))
        if not labels:
            return
        weights, *names = self.problem
        names[side] = [*own.names, *labels]
        extra = (0, len(labels)) if side else (len(labels), 0)
        self.problem = self.problem._replace(
            weights=_padded(weights, *extra), row_labels=names[0], col_labels=names[1]
        )
        self.reading.facts.append(
            f"{counted(len(labels), ('row', 'column')[side])} with no pair added"
        )


def _padded(weights: Any, more_rows: int, more_cols: int) -> Any:
    """With further rows and columns, in which no pair is allowed."""
    if isinstance(weights, Csr):
        shape = weights.shape[0] + more_rows, weights.shape[1] + more_cols
        indptr = np.pad(weights.indptr, (0, more_rows), "edge")
        return weights._replace(indptr=indptr, shape=shape)
    widths = [(0, more_rows), (0, more_cols)]
    mask = np.pad(np.ma.getmaskarray(weights), widths, constant_values=True)
    return np.ma.array(np.pad(np.asarray(weights), widths), mask=mask)


def _check_table(table: Listing) -> None:
    width = max((c + 1 for c, name in enumerate(table.names) if name), default=None)
    seen: dict[str, int] = {}
    for line, cells in table.rows:
        if width and any(cells[width:]):
            cause = "the row is longer than the header; a cell with the separator needs quotes"
            raise Fault(cause, line)
        first = seen.setdefault(key(cells[0]), line)
        if first != line:
            raise Fault(f"{shown(cells[0])} is already on line {first}", line)
