"""The vertices of a file, with what its own margins and its side tables say of each."""

import argparse
import os

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.labels import nearest_spelling
from fastmwbm._core.labels import counted
from fastmwbm._io import name_of
from fastmwbm._io.base import Margin, Problem, Reading, shown
from fastmwbm._io.guess.headings import is_total
from fastmwbm._io.lists import Listing, Side, file_and_sheet, read_bounds, read_listing
from fastmwbm._io.tables.margins import noun
from fastmwbm._io.text.names import key

PREFIXES = "row", "col"


class Sheets:
    """A problem as it was read, which side tables and lists of bounds may give more vertices."""

    def __init__(self, options: argparse.Namespace, problem: Problem, reading: Reading) -> None:
        self.file, self.problem, self.reading = name_of(options.file), problem, reading
        self.tables: list[Listing | None] = [None, None]
        for side, prefix in enumerate(PREFIXES):
            if (path := vars(options)[f"{prefix}_table"]) is not None:
                self._take_table(side, read_listing(path, self.side(side), reading))

    def side(self, side: int) -> Side:
        return Side(
            self.reading.nouns[side], self.problem[1 + side], self.problem.weights.shape[side]
        )

    def column(self, side: int, name: str) -> tuple[str, Margin] | None:
        """The file in which the vertices have a cell of this name, and those cells."""
        table = self.tables[side]
        if table and (cells := table.column(name)) is not None:
            return table.path, cells
        cells = self.reading.margins.get((side, name.strip().casefold()))
        return (self.file, cells) if cells else None

    def bounds(
        self, side: int, name: str, flag: str, owners: Side | None = None
    ) -> tuple[str, Margin]:
        """As `column`, or else from a file of bounds: for the vertices, or for other `owners`."""
        if found := self.column(side, name):
            return found
        if not os.path.exists(file_and_sheet(name)[0]):
            raise ValueError(
                f"{flag}: {shown(name)} is no number, no file, and {self.lacks(side, name)}"
            )
        cells = read_bounds(name, owners or self.side(side), self.reading)
        if side and self.reading.has_choices and owners is None:
            self._take_unchosen([label for label, _ in cells])
        return name, cells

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

    def _take_table(self, side: int, table: Listing) -> None:
        own, listed = self.side(side), [row.cells[0] for row in table.rows]
        keys = set(map(key, listed))
        for label in own.labels or map(str, range(own.size)):
            if key(label) not in keys:
                raise ValueError(
                    f"{table.path}: it has no line for the {own.noun} {shown(label)} of "
                    f"{self.file}{nearest_spelling(label, listed)}"
                )
        ignored = {key(name).casefold() for name in self.reading.ignore}
        rows = [
            row
            for row in table.rows
            if row.cells[0] in own or key(row.cells[0]).casefold() not in ignored
        ]
        self.tables[side] = table._replace(rows=rows)
        self._add(side, [row.cells[0] for row in rows if row.cells[0] not in own])
        if side and self.reading.has_choices and table.names and table.names[0]:
            self.reading.headings = (
                self.reading.headings[0],
                table.names[0],
                self.reading.headings[2],
            )
        if own.noun in ("row", "column") and (word := noun(table.names[0] if table.names else "")):
            self.reading.nouns = (
                (self.reading.nouns[0], word) if side else (word, self.reading.nouns[1])
            )

    def _take_unchosen(self, listed: list[str]) -> None:
        """A label that is near one with no bound is likelier a slip, and stays an error."""
        own, keys = self.side(1), set(map(key, listed))
        lacking = [label for label in own.labels or () if key(label) not in keys]
        new = [
            label
            for label in dict.fromkeys(listed)
            if label and label not in own and not is_total(label)
        ]
        self._add(1, [label for label in new if not nearest_spelling(label, lacking)])

    def _add(self, side: int, labels: list[str]) -> None:
        """Vertices with no edge."""
        if not labels:
            return
        weights, *names = self.problem
        names[side] = [*(names[side] or map(str, range(weights.shape[side]))), *labels]
        extra = (0, len(labels)) if side else (len(labels), 0)
        if isinstance(weights, Csr):
            shape = weights.shape[0] + extra[0], weights.shape[1] + extra[1]
            weights = weights._replace(
                indptr=np.pad(weights.indptr, (0, extra[0]), "edge"), shape=shape
            )
        else:
            widths = [(0, count) for count in extra]
            mask = np.pad(np.ma.getmaskarray(weights), widths, constant_values=True)
            weights = np.ma.array(np.pad(np.asarray(weights), widths), mask=mask)
        self.problem = self.problem._replace(
            weights=weights, row_labels=names[0], col_labels=names[1]
        )
        self.reading.facts.append(
            f"{counted(len(labels), ('row', 'column')[side])} with no pair added"
        )
