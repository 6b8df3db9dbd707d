"""A worksheet's cells, whatever the format, and the limits on them."""

import datetime
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...base import Fault, Reading, check_unpacked
from ...text.cells import Cell

MAX_ROWS, MAX_COLUMNS = 1 << 20, 1 << 14  # Excel's own limits
MAX_CELLS = 50_000_000  # from A1 to the last cell that is filled
_SHORT_TEXT = 16  # characters; only a longer text counts towards the unpacked size
_MERGED_BYTES = 16  # what each cell of a merged range counts for, besides its text


class Sheet:
    """Lines count from 1 and columns from 0. `packed` is the size of the file."""

    def __init__(self, packed: int, reading: Reading) -> None:
        self.rows: dict[int, list[Cell]] = {}  # each up to its last filled cell
        self.merged: list[tuple[range, range]] = []
        self.hidden_rows: list[range] = []
        self.hidden_columns: list[range] = []
        self.report = reading.report
        self._packed = packed
        self._size = 0
        self._height = 0
        self._width = 0

    def put(self, line: int, column: int, cell: Cell) -> None:
        if cell == "":
            return
        if line > self._height or column >= self._width:
            self.reach(line, column + 1)
        if isinstance(cell, str) and len(cell) > _SHORT_TEXT:
            self.spend(len(cell))
        row = self.rows.setdefault(line, [])
        row += [""] * (column + 1 - len(row))
        row[column] = cell

    def reach(self, height: int, width: int) -> None:
        self._height, self._width = max(self._height, height), max(self._width, width)
        too_many = self._height * self._width > MAX_CELLS
        if too_many or self._height > MAX_ROWS or self._width > MAX_COLUMNS:
            raise Fault(
                f"the sheet is past the limit of {MAX_CELLS:,} cells, "
                f"{MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns"
            )

    def spend(self, size: int) -> None:
        """What a file stores once and uses many times counts as unpacked."""
        self._size += size
        check_unpacked(self._size, self._packed)

    def fill_merged(self) -> None:
        """A value fills its range, within the table. A title across the table stays one cell."""
        filled = sorted(self.rows)
        for lines, columns in self.merged:
            first = self.rows.get(lines.start, [])
            if columns.start >= len(first) or (cell := first[columns.start]) == "":
                continue
            is_alone = len(first) - first.count("") == 1
            if len(columns) > 1 and is_alone and isinstance(cell, str):
                continue
            width = len(range(columns.start, min(columns.stop, self._width)))
            inside = filled[bisect_left(filled, lines.start) : bisect_left(filled, lines.stop)]
            self.spend(len(inside) * width * (_MERGED_BYTES + len(str(cell))))
            for row in map(self.rows.__getitem__, inside):
                row += [""] * (columns.start - len(row))
                row[columns.start : columns.start + width] = [cell] * width

    def hidden(self) -> tuple[list[int], list[int]]:
        """The lines and the columns that hold something, and are hidden."""
        used = set[int]()
        if self.hidden_columns:
            for row in self.rows.values():
                used.update(column for column, cell in enumerate(row) if cell != "")
        return _among(self.rows, self.hidden_rows), _among(used, self.hidden_columns)

    def leave_out(self, lines: list[int], columns: list[int]) -> None:
        for line in lines:
            del self.rows[line]
        dropped = set(columns)
        for row in self.rows.values():
            row[:] = [cell for column, cell in enumerate(row) if column not in dropped]
        self.rows = {line: row for line, row in self.rows.items() if row.count("") < len(row)}


def _among(used: Iterable[int], spans: list[range]) -> list[int]:
    left, found = sorted(used), []
    for span in spans:
        inside = slice(bisect_left(left, span.start), bisect_left(left, span.stop))
        found += left[inside]
        del left[inside]
    return found


class Tab(NamedTuple):
    title: str
    visible: bool
    fill: Callable[[Sheet], None]


def as_cell(value: Any, number_format: str = "") -> Cell:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    elif isinstance(value, float):
        if not value.is_integer() or abs(value) >= 2**53:
            return value
        value = int(value)
    if number_format and type(value) is int and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))  # The sheet shows 007.
    return value if type(value) is int else str(value).strip()
