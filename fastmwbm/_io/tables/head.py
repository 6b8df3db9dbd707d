"""The first rows of a table, from which its reading is judged, and what each column holds."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise
from typing import NamedTuple

from fastmwbm._core.labels import counted

from ..base import UNCOMPUTED, Fault, Problem, Reading, Way, shown
from ..text.cells import Row
from ..text.numerals import is_mark, is_number
from .words import is_total, names_remark, rank_in, seconds_in, tick_in

EDGE_COLUMNS = 3  # A plain edge list has two ends and a weight.
_COLUMNS_LISTED = 12  # in a message
_CELLS_LISTED = 4
_LONGEST_ID = 19  # digits, as in the largest int64


class Scale(NamedTuple):
    """Words that stand for numbers."""

    fact: str
    number_of: Callable[[str], int | float | None]


TICKS = Scale("a yes counts as 1", tick_in)
RANKS = Scale("ranks in words", rank_in)
DURATIONS = Scale("durations in seconds", seconds_in)
SCALES = TICKS, RANKS, DURATIONS


class Fit(NamedTuple):
    """A reading that fits the table, and the option that asks for it."""

    way: Way
    read: Callable[[], Problem]
    is_certain: bool = True  # if not, it is asked about even where no other reading fits


@dataclass
class Head:
    """`rows` are data. Of the `columns` in play, `values` hold numbers or words of the `scale`."""

    rows: list[Row]
    reading: Reading
    columns: list[int]
    names: list[str] = field(default_factory=list)  # empty if there is no header
    header: list[Row] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)  # titles and remarks
    scale: Scale | None = None
    values: list[int] = field(default_factory=list)
    texts: list[int] = field(default_factory=list)  # the others that hold something

    def __post_init__(self) -> None:
        self.all_columns = list(self.columns)
        self._uses = Counter(self.names)
        self.width = max(self.columns, default=0) + 1
        self.classify()

    def classify(self) -> None:
        """Choose the scale, and tell the columns of values from those of text."""
        self._cells: dict[int, list[str]] = {}
        self._find_values()
        values = set(self.values)
        self.texts = [c for c in self.columns if c not in values and self.cells(c)]

    def _find_values(self) -> None:
        listed = self.reading.values
        self.scale = None
        if listed:
            self.scale = Scale("words as listed", lambda cell: listed.get(cell.casefold()))
        # Titles and headings, which stand above the first value, have no vote.
        voters = list(dropwhile(lambda row: not any(map(self.is_value, row.cells)), self.rows))
        numbers = [column for column in self.columns if self._holds_values(column, voters)]
        if listed:
            self.values = sorted({*numbers, *self._listed(listed)})
            return
        wordy = [c for c in self.columns[1:] if not all(map(is_number, self.cells(c)))]
        found = {scale: self.written_in(scale, wordy) for scale in SCALES}
        scale = max(found, key=lambda scale: len(found[scale]))
        words = found[scale]
        only_numbers = set(numbers).difference(words)
        is_grid = len(words) > 1 and len(words) >= len(only_numbers)
        is_weight = self._is_third_of_three(words)
        # In a,x / b,y the letters are labels.
        cells = (cell for column in words for cell in self.cells(column))
        are_letters = all(len(cell) == 1 and cell.isalpha() for cell in cells)
        if is_grid or is_weight or not (only_numbers or are_letters):
            self.scale = scale
            self.values = sorted({*numbers, *words, *self.written_in(scale, self.columns[:1])})
        else:
            self.values = numbers

    def _is_third_of_three(self, found: list[int]) -> bool:
        """Whether the only column found is where a plain edge list has its weight."""
        return len(self.columns) == EDGE_COLUMNS and found == self.columns[-1:]

    def _holds_values(self, column: int, rows: list[Row]) -> bool:
        """Whether most cells are values. Marks count for neither side."""
        cells = (at(row.cells, column) for row in rows)
        votes = [self.is_value(cell) for cell in cells if cell and not is_mark(cell)]
        return bool(votes) and 2 * sum(votes) >= len(votes)

    def written_in(self, scale: Scale, columns: Iterable[int]) -> list[int]:
        """The columns in which most cells, from the first such word on, are of this scale."""

        def is_in_scale(column: int) -> bool:
            cells = list(dropwhile(lambda cell: scale.number_of(cell) is None, self.cells(column)))
            if cells and is_number(cells[-1]):  # It may be a tally.
                cells.pop()
            voters = [cell for cell in cells if tick_in(cell) or not is_mark(cell)]
            words = sum(scale.number_of(cell) is not None for cell in voters)
            return 2 * words > len(voters)

        is_bare = not self.rows or all(map(is_number, self.rows[-1].cells))
        return [] if is_bare else list(filter(is_in_scale, columns))

    def _listed(self, listed: Iterable[str]) -> list[int]:
        """The columns with a listed word, and those that hold the other answers."""
        words = {c: {cell.casefold() for cell in self.cells(c)} for c in self.columns}
        found = [column for column in self.columns if not words[column].isdisjoint(listed)]
        if self._is_third_of_three(found):
            return found
        used = set().union(*(words[column] for column in found))
        candidates = self.columns[1:] if len(found) > 1 else []
        for column in candidates:
            is_repeated = len(words[column]) < len(self.cells(column)) and column > found[0]
            is_answer = is_repeated and self.name(column) and not names_remark(self.name(column))
            if is_answer:
                used |= words[column]
        return found + [c for c in self.columns[1:] if words[c] and words[c] <= used]

    def has_empty_corner(self) -> bool:
        """Whether the header leaves the first column unnamed, as a matrix's does."""
        return bool(self.names) and not self.name(self.columns[0])

    def is_value(self, cell: str) -> bool:
        if is_number(cell) or self.reading.forbids(cell) or cell.startswith(UNCOMPUTED):
            return True
        return self.scale is not None and self.scale.number_of(cell) is not None

    def leave_out(self, columns: Iterable[int]) -> None:
        gone = set(columns)
        self.columns = [column for column in self.columns if column not in gone]
        self.values = [column for column in self.values if column not in gone]
        self.texts = [column for column in self.texts if column not in gone]

    def ignore(self, columns: Sequence[int]) -> None:
        """Leave columns out, and have the summary say so."""
        self.reading.ignored += [self.title(c) for c in columns if self.name(c) or self.cells(c)]
        self.leave_out(columns)

    def name(self, column: int) -> str:
        return at(self.names, column)

    def title(self, column: int) -> str:
        return self.name(column) or f"column {column + 1}"

    def handle(self, column: int) -> str:
        """What an option calls this column: its name, or its number if the name would not do."""
        name = self.name(column)
        is_plain = name.isprintable() and "," not in name and not name.startswith("-")
        return name if name and is_plain and self._uses[name] == 1 else str(column + 1)

    def cells(self, column: int) -> list[str]:
        """A column's data, without its empty cells."""
        if column not in self._cells:
            self._cells[column] = [cell for row in self.rows if (cell := at(row.cells, column))]
        return self._cells[column]

    def sample(self, column: int) -> str:
        return f"the column {shown(self.title(column))} holds {few(self.cells(column))}"

    def are_distinct(self, columns: Sequence[int]) -> bool:
        """Whether these columns together tell the rows apart. Totals need no label."""
        keys = Counter(tuple(at(row.cells, column) for column in columns) for row in self.rows)
        repeated = (cells for cells, count in keys.items() if count > 1 and any(cells))
        return all(any(map(is_total, cells)) for cells in repeated)

    def is_full(self, column: int) -> bool:
        """Whether no cell is empty, but perhaps the last, where a row of totals would be."""
        return all(at(row.cells, column) for row in self.rows[:-1] or self.rows)

    def could_be_ids(self, column: int) -> bool:
        numbers = filter(is_number, self.cells(column))
        return self.is_full(column) and all(map(is_whole, numbers))

    def find(self, name: str) -> list[int]:
        """The columns of this name, in any letter case, or else the one of this number."""
        if exact := [c for c, own in enumerate(self.names) if own == name]:
            return exact
        if folded := [c for c, own in enumerate(self.names) if own.casefold() == name.casefold()]:
            return folded
        is_place = name.isdecimal() and len(name) < _LONGEST_ID
        if is_place and 1 <= int(name) <= self.width:
            return [int(name) - 1]
        return []

    def chosen(self, names: Sequence[str], option: str) -> list[int]:
        """The columns that the user names in this option."""
        flag = self.reading.option(option)
        columns = []
        for name in names:
            if len(found := self.find(name)) != 1:
                what = "more than one column" if found else "no column"
                raise Fault(f"{flag}: there is {what} {shown(name)} among {self.listing()}")
            columns += found
        if len(set(columns)) < len(columns):
            raise Fault(f"{flag} names the same column twice")
        return columns

    def listing(self) -> str:
        if not self.names:
            return f"{counted(len(self.all_columns), 'column')} (with no header, numbered from 1)"
        return f"the columns {few(map(self.name, self.all_columns), _COLUMNS_LISTED)}"


def at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def few(cells: Iterable[str], most: int = _CELLS_LISTED) -> str:
    """The first cells, as a message quotes them."""
    cells = list(cells)
    quoted = [
        cell if is_number(cell) and cell.isprintable() else shown(cell) for cell in cells[:most]
    ]
    if len(cells) > most:
        quoted.append("...")
    return ", ".join(quoted)


def is_whole(cell: str) -> bool:
    """Also for the 1.0e+00 that MATLAB and NumPy write."""
    try:
        return cell[0].isdigit() and float(cell).is_integer()
    except ValueError:
        return False


def steps(cells: Sequence[str]) -> set[int]:
    """The differences between neighbours. Where a cell is no whole number, 0 is among them."""
    if not all(cell.isdecimal() and len(cell) <= _LONGEST_ID for cell in cells):
        return {0}
    return {int(after) - int(before) for before, after in pairwise(cells)}


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column goes up by one, for longer than two scores might by chance."""
    return len(cells) > 2 and steps(cells) == {1}
