"""Tell the titles, the header and the data apart, from a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ..base import JUDGED, UNCOMPUTED, Reading, Rules, decide
from ..text.cells import Quoted, Row
from ..text.numerals import is_mark, is_number, split_unit
from .headings import choice_in, names_label, names_order, names_time, names_weight, rank_in
from .marks import Words

_TOP = 20  # rows that may stand above the data

_BROKEN_NUMBER = re.compile(r"[-+(<>~$€£]?\d.*|#.*[!?a]|n/?a|nan|null|none|[-–—?.]+")


def at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


class Head:
    """The first rows of a table, none of them empty.

    `data` is the rows from the first of data on, and `header` the row that names the columns, if
    any. The table's columns are `columns`: empty ones to the left and right are not among them.
    In those that are `numeric` most cells are values, and the others are `textual`.
    """

    def __init__(
        self, rows: list[Row], spaced: bool, reading: Reading, words: Words | None
    ) -> None:
        """`spaced`: whitespace separates the cells. `words`: those that stand for numbers."""
        self._reading, self.words = reading, words
        self._later = rows[min(len(rows) // 2, _TOP) :]
        self._later = [row for row in self._later if not row.is_remark()] or self._later
        self.width = Counter(len(row.cells) for row in self._later).most_common(1)[0][0]
        if not any(is_number(cell) for row in self._later for cell in row.cells[1:] if cell):
            self._later = [row for row in rows[1:] if len(row.cells) == self.width] or self._later
        self._spaced = spaced
        self._used = sorted(
            {c for row in self._later for c, cell in enumerate(row.cells[: self.width]) if cell}
        )
        self.numeric = [c for c in self._used[:JUDGED] if self._is_numeric(c, rows)]
        if reading.values and len(self.numeric) > 1:  # In a grid, a column may have no listed word.
            first = self.numeric[0]
            self.numeric = [
                c
                for c in self._used[:JUDGED]
                if c in self.numeric or c > first and self._repeats(c)
            ]
        self.textual = [c for c in self._used[:JUDGED] if c not in self.numeric]
        start = 0
        while start < len(rows) - 1 and rows[start].is_remark():
            if not spaced and len(rows[start].cells) == self.width > 2:
                break
            start += 1
        found = decide(self._header_rules(rows, start))
        self.header = None if found is None else rows[found]
        start = decide(self._data_rules(rows, start)) if found is None else found + 1
        self.above, self.data = rows[: start if found is None else found], rows[start:]
        # R, and anyone who lines up columns with spaces, writes no cell for the corner.
        self.cornerless = bool(self.header and self._lacks_corner(self.header.cells))
        self.cornerless &= reading.layout != "choices"
        self.names = [""] * self.cornerless + self.header.cells if self.header else []
        used = self._used + [c for c, name in enumerate(self.names) if name]
        used += [c for row in self.data[:_TOP] for c in range(self.width) if at(row.cells, c)]
        self.start, self.stop = min(used), max(used) + 1
        if self.header and not self.cornerless:  # Data that runs past its header is an error.
            self.stop = min(self.stop, len(self.names))
        self.columns = list(range(self.start, self.stop))

    def leave_out(self, columns: Sequence[int]) -> None:
        for kept in self.columns, self.numeric, self.textual:
            kept[:] = [column for column in kept if column not in columns]

    def title(self, column: int) -> str:
        return self.name(column) or f"column {column + 1}"

    def titles(self) -> list[str]:
        return [self.name(column) for column in self.columns]

    def is_value(self, cell: str) -> bool:
        if self.words and self.words(cell) is not None:
            return True
        return is_number(cell) or self._reading.forbids(cell) or cell.startswith(UNCOMPUTED)

    def name(self, column: int) -> str:
        return at(self.names, column)

    def cells(self, column: int) -> list[str]:
        """A column's data, without its empty cells."""
        return [cell for row in self.data if (cell := at(row.cells, column))]

    def _repeats(self, column: int) -> bool:
        """Whether its cells are a few words, as bids are and remarks are not."""
        cells = [cell for row in self._later if (cell := at(row.cells, column))]
        return len(set(cells)) <= 3 and all(len(cell.split()) <= 3 for cell in cells)

    def _is_numeric(self, column: int, rows: list[Row]) -> bool:
        cells = [cell for row in self._later if (cell := at(row.cells, column))]
        if column == self._used[0] and self.words:
            return all(map(is_number, cells)) or all(map(self.is_value, cells))
        has_listed_word = any(cell.casefold() in (self._reading.values or ()) for cell in cells)
        if has_listed_word or 2 * sum(map(self.is_value, cells)) >= len(cells):
            return True
        # Marks may fill a column of a matrix, but in an edge list's first two they are labels.
        cells = [cell for row in rows[1:] if (cell := at(row.cells, column))]
        others = [cell for cell in cells if not is_mark(cell)]
        most = 2 * sum(map(self.is_value, others)) >= len(others)
        return most and column > self._used[0] + (not others)

    def _header_rules(self, rows: list[Row], start: int) -> Rules[int | None]:
        """Which row is the header, if any. A row that no rule decides is a title."""
        told, names = self._reading.header, self._reading.columns or self._reading.labels or ()
        yield "denied by the user", told is False, None
        wanted = {name.casefold() for name in names if not name.isdecimal()}
        for index, row in enumerate(rows if wanted else ()):
            yield "named by the user", wanted <= {cell.casefold() for cell in row.cells}, index
        bounds = {name for side, name in self._reading.margins if side == 0}
        for index, row in enumerate(rows[:_TOP] if bounds else ()):
            has_bound = bounds & {cell.casefold() for cell in row.cells}
            has_gap = sum(not at(row.cells, column) for column in self._used) == 1
            yield "names a bound", has_bound and has_gap and len(self._used) > 3, index
        for index, row in enumerate(rows[start : start + _TOP], start):
            below = rows[index + 1 :]
            is_bound = any((1, cell.casefold()) in self._reading.margins for cell in row.cells[:2])
            if is_bound and any(map(is_number, row.cells)):  # It stands above the header.
                continue
            ranks = {choice_in(cell) for cell in row.cells[:JUDGED] if self.words is not rank_in}
            yield "names the choices", {1, 2} <= ranks, index
            if self._reading.layout == "choices" and len(row.cells) > 1:
                later = {cell for other in below for cell in other.cells[1:]}
                yield (
                    "chosen by nobody",
                    True,
                    index if told or later.isdisjoint(row.cells) else None,
                )
            if self._lacks_corner(row.cells) or self._is_full(row.cells):
                yield "asserted by the user", told and all(map(is_number, row.cells[1:])), index
                yield "quoted numbers", below and self._is_quoted(row, below[-1]), index
            yield "empty corners", self._has_corners(row.cells), index
            if self._lacks_corner(row.cells):
                yield "short header", below and decide(self._cornerless_rules(row, below)), index
            elif self._is_full(row.cells):
                yield "wide title", below and decide(self._title_rules(row, below[0])), index + 1
                yield "first full row", True, index if told or self._is_header(row.cells) else None
            yield "numbers come first", all(map(is_number, filter(None, row.cells))), None
        yield "only titles", True, None

    def _title_rules(self, row: Row, below: Row) -> Rules[bool]:
        """Whether a full row is only a wide title, or names groups of the columns below it."""
        numbers = any(map(is_number, below.cells[:JUDGED]))
        yield "above data", numbers or not self._is_header(below.cells), False
        apart = below.line > row.line + 1
        if not any(names_weight(at(below.cells, column)) for column in self.numeric):
            yield "needs a gap and a corner", True, apart and not at(below.cells, self._used[0])
        units = any(map(names_weight, row.cells)) and not any(map(names_label, below.cells))
        yield "above units", units and not apart, False
        yield "above the weight's name", True, True

    def _cornerless_rules(self, row: Row, below: list[Row]) -> Rules[bool]:
        """Whether a row with one cell too few is a header, rather than a title or a size."""
        yield "set apart", below[0].line > row.line + 1, False
        yield "above a header", self._is_header(below[0].cells), False
        yield "above a title", len(below[0].cells) != self.width, False
        firsts = [other.cells[0] for other in below if other.cells[0]]
        yield "data with no weight", row.cells[0] in firsts, False
        yield "names the weight", names_weight(row.cells[-1]), True
        yield "above labelled rows", self.textual == [0], True
        if self._spaced or any(map(is_number, row.cells)):
            yield "needs an index", True, len(firsts) > 1 and counts_up(firsts, by_one=True)
        yield "needs only numbers", True, not self.textual

    def _is_quoted(self, row: Row, below: Row) -> bool:
        """Whether numbers are in quotes as names, where the writer did not quote everything."""
        if not (isinstance(row.cells[0], Quoted) and all(map(is_number, row.cells))):
            return False
        if self._lacks_corner(row.cells):
            return isinstance(below.cells[0], Quoted)
        return is_number(below.cells[0]) and not isinstance(below.cells[0], Quoted)

    def _has_corners(self, cells: list[str]) -> bool:
        words = [at(cells, column) for column in self.numeric]
        unnamed = len(self.textual) > 1 and not any(at(cells, column) for column in self.textual)
        return unnamed and len(words) > 1 and all(words) and not any(map(self.is_value, words))

    def _lacks_corner(self, cells: list[str]) -> bool:
        return len(cells) == self.width - 1 == self._used[-1] > 1 and all(cells)

    def _is_full(self, cells: list[str]) -> bool:
        """Whether the row has a cell for each column of data, the corner apart."""
        return all(at(cells, column) for column in self._used[1:] or self._used)

    def _is_header(self, cells: list[str]) -> bool:
        return self._is_full(cells) and decide(self._full_row_rules(cells))

    def _full_row_rules(self, cells: list[str]) -> Rules[bool]:
        """Whether a full row is a header, rather than data."""
        corner = at(cells, self._used[0])
        yield "empty corner", not corner, True
        yield "names the labels", len(cells) > 1 and all(map(names_label, cells[:2])), True
        grid = self.textual == self._used[:1] and names_label(corner)
        yield "names the rows", grid and len(self._used) > 2, True
        yield "pandas' numbers", self.textual and cells == list(map(str, range(self.width))), True
        is_form = any(map(names_time, cells[:JUDGED])) or any(map(names_order, cells[1:JUDGED]))
        yield "a form's questions", is_form and not any(map(self.is_value, cells)), True
        if not self.numeric:
            yield "needs a weight's name", True, any(map(names_weight, cells))
        words = [cells[column] for column in self.numeric if self._is_word(cells, column)]
        yield "numbers as in data", not words or is_number(corner), False
        narrow = self._used[-1] - self._used[0] < 3
        broken = _BROKEN_NUMBER.fullmatch(words[-1].lower())
        yield "broken number", broken and (narrow or len(words) == 1), False
        yield "has a weight", narrow and is_number(cells[self.numeric[-1]]), False
        yield "words above numbers", True, True

    def _is_word(self, cells: list[str], column: int) -> bool:
        """Whether a cell is unlike the values under it, as 10% is above 3 and 4."""
        cell = cells[column]
        if is_number(cell) and split_unit(cell)[1]:
            return not any(split_unit(at(row.cells, column))[1] for row in self._later)
        others = [cells[c] for c in self.numeric]
        return not (self.is_value(cell) or (is_mark(cell) and any(map(is_number, others))))

    def _data_rules(self, rows: list[Row], start: int) -> Rules[int]:
        """With no header, the titles end at the first row that could be data."""
        for index, (_, cells) in enumerate(rows[start : start + _TOP], start):
            filled, below = list(filter(None, cells)), rows[index + 1 :]
            yield "a short list", self._reading.layout == "choices" and len(filled) > 1, index
            yield "full row", self._is_full(cells), index
            yield "number in place", any(is_number(at(cells, c)) for c in self.numeric), index
            yield "only numbers", all(map(is_number, filled)), index
            yield "label recurs", any(filled[0] in row.cells[:JUDGED] for row in below), index
            yield "gaps", len(filled) > 1 and len(cells) == self.width and not self._spaced, index
        yield "no data in sight", True, start


def counts_up(cells: list[str], by_one: bool) -> bool:
    """Whether the cells are integers that rise, as an index or a row of ids does."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    return steps <= {1} if by_one else min(steps, default=1) > 0
