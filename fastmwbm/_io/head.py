"""Tell the titles, the header and the data apart, from a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from .cells import Row, is_comment
from .numerals import is_number

_TOP = 20  # rows that may stand above the data
_JUDGED = 40  # columns whose cells are looked at

_WEIGHT = re.compile(
    r"w|(.*[ _])?(weight|cost|score|value|rating|count|distance|dist|similarity|price|profit"
    r"|affinity|utility|preference|benefit|bid)s?([ _(\[].*)?"
)
_LABEL = re.compile(
    r"(row|col|column|source|target|src|dst|from|to|left|right|origin|destination|worker|task"
    r"|agent|job|reviewer|paper|student|project|user|item|movie|name|person)s?([ _]?(id|name))?"
)
_BROKEN_NUMBER = re.compile(r"[-+(<>~$€£]?\d.*|#.*[!?a]|n/?a|nan|null|none|[-–—?.]+")


def names_weight(cell: str) -> bool:
    return bool(_WEIGHT.fullmatch(cell.casefold()))


def names_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell.casefold()))


def at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


class Head:
    """The first rows of a table, none of them empty.

    `data` is the rows from the first of data on, and `header` the row that names the columns, if
    any. The table's columns are `columns`: empty ones to the left and right are not among them.
    """

    def __init__(self, rows: list[Row], spaced: bool, names: Sequence[str] | None) -> None:
        """`spaced`: whitespace separates the cells. `names`: what the header is known to hold."""
        self._later = rows[min(len(rows) // 2, _TOP) :]
        self._later = [row for row in self._later if not self._is_remark(row)] or self._later
        self.width = Counter(len(row.cells) for row in self._later).most_common(1)[0][0]
        if not any(is_number(cell) for row in self._later for cell in row.cells[1:] if cell):
            self._later = [row for row in rows[1:] if len(row.cells) == self.width] or self._later
        self._spaced = spaced
        self._used = sorted(
            {c for row in self._later for c, cell in enumerate(row.cells[: self.width]) if cell}
        )
        start = 0
        while start < len(rows) - 1 and self._is_remark(rows[start]):
            if not spaced and len(rows[start].cells) == self.width > 2:
                break
            start += 1
        found = self._named_header(rows, names) if names else None
        if found is None:
            found = self._header(rows, start)
        self.header = None if found is None else rows[found]
        start = self._first_data(rows, start) if found is None else found + 1
        self.above, self.data = rows[: start if found is None else found], rows[start:]
        # R, and anyone who lines up columns with spaces, writes no cell for the corner.
        self.cornerless = bool(self.header and self._lacks_corner(self.header.cells))
        self.names = [""] * self.cornerless + self.header.cells if self.header else []
        used = self._used + [c for c, name in enumerate(self.names) if name]
        used += [c for row in self.data[:_TOP] for c in range(self.width) if at(row.cells, c)]
        self.columns = range(min(used), max(used) + 1)
        if self.header and not self.cornerless:  # Data that runs past its header is an error.
            self.columns = range(self.columns.start, min(self.columns.stop, len(self.names)))

    def name(self, column: int) -> str:
        return at(self.names, column)

    def cells(self, column: int) -> list[str]:
        """A column's data, without its empty cells."""
        return [cell for row in self.data if (cell := at(row.cells, column))]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns in which at least half of the cells are numbers."""
        columns = {c: [at(row.cells, c) for row in self._later] for c in self._used[:_JUDGED]}
        return [
            column
            for column, cells in columns.items()
            if 2 * sum(map(is_number, cells)) >= sum(map(bool, cells))
        ]

    @cached_property
    def textual(self) -> list[int]:
        return [column for column in self._used[:_JUDGED] if column not in self.numeric]

    @staticmethod
    def _is_remark(row: Row) -> bool:
        return is_comment(row.cells[0], len(row.cells) == 1)

    @staticmethod
    def _named_header(rows: list[Row], names: Sequence[str]) -> int | None:
        wanted = {name.casefold() for name in names if not name.isdecimal()}
        for index, row in enumerate(rows):
            if wanted and wanted <= {cell.casefold() for cell in row.cells}:
                return index
        return None

    def _header(self, rows: list[Row], start: int) -> int | None:
        for index, row in enumerate(rows[start : start + _TOP], start):
            if self._is_full(row.cells) and not self._lacks_corner(row.cells):
                break
            if self._lacks_corner(row.cells) and self._heads(row, rows[index + 1 :]):
                return index
            if all(map(is_number, filter(None, row.cells))):
                return None
        else:
            return None
        if index + 1 < len(rows) and self._is_outranked(row, rows[index + 1]):
            return index + 1
        return index if self._is_header(row.cells) else None

    def _is_outranked(self, row: Row, below: Row) -> bool:
        """Whether a full row is only a wide title, or names groups of the columns below it."""
        if not self._is_header(below.cells) or any(map(is_number, below.cells[:_JUDGED])):
            return False
        apart = below.line > row.line + 1
        if any(names_weight(at(below.cells, column)) for column in self.numeric):
            # Right under a header that names the weight, "value" is a unit.
            named = any(map(names_weight, row.cells))
            return apart or not named or any(map(names_label, below.cells))
        return apart and not at(below.cells, self._used[0])

    def _heads(self, row: Row, below: list[Row]) -> bool:
        """Whether a row with one cell too few is a header, rather than a title or a size."""
        if not below or below[0].line > row.line + 1 or self._is_header(below[0].cells):
            return False
        firsts = [other.cells[0] for other in below if other.cells[0]]
        if len(below[0].cells) != self.width or row.cells[0] in firsts:
            return False
        if any(map(names_weight, row.cells[-1:])) or self.textual == [0]:
            return True
        if self._spaced or any(map(is_number, row.cells)):
            return len(firsts) > 1 and counts_up(firsts, by_one=True)
        return not self.textual

    def _lacks_corner(self, cells: list[str]) -> bool:
        return len(cells) == self.width - 1 == self._used[-1] > 1 and all(cells)

    def _is_full(self, cells: list[str]) -> bool:
        """Whether the row has a cell for each column of data, the corner apart."""
        return all(at(cells, column) for column in self._used[1:] or self._used)

    def _is_header(self, cells: list[str]) -> bool:
        if not self._is_full(cells):
            return False
        corner = at(cells, self._used[0])
        if not corner or (len(cells) > 1 and all(map(names_label, cells[:2]))):
            return True
        if self.textual and cells == [str(number) for number in range(self.width)]:
            return True  # What pandas calls columns that have no names.
        words = [cells[column] for column in self.numeric if not is_number(cells[column])]
        if not self.numeric:
            return any(map(names_weight, cells))
        narrow = self._used[-1] - self._used[0] < 3
        if not words or is_number(corner):
            return False
        if (narrow or len(words) == 1) and _BROKEN_NUMBER.fullmatch(words[-1].lower()):
            return False  # Data with a mistake in it, which must not vanish as a header.
        return not narrow or not is_number(cells[self.numeric[-1]])

    def _first_data(self, rows: list[Row], start: int) -> int:
        """With no header, the titles end at the first row that could be data."""
        for index, row in enumerate(rows[start : start + _TOP], start):
            filled = list(filter(None, row.cells))
            if (
                self._is_full(row.cells)
                or any(is_number(at(row.cells, column)) for column in self.numeric)
                or all(map(is_number, filled))
                or any(filled[0] in other.cells[:_JUDGED] for other in rows[index + 1 :])
                or (len(filled) > 1 and len(row.cells) == self.width and not self._spaced)
            ):
                return index
        return start


def counts_up(cells: list[str], by_one: bool) -> bool:
    """Whether the cells are whole numbers that rise, as an index or a row of ids does."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    return steps <= {1} if by_one else min(steps, default=1) > 0
