"""Read a side file: a line for each vertex, or a line for each pair.

The main table's labels are known by then, and they show where a side file's data starts.
"""

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

from fastmwbm._core.inputs.labels import nearest_spelling

from .base import Fault, Margin, Reading, Way, check_computed, damaged, shown
from .formats.parquet import parquet_rows
from .formats.workbook import sheet_rows
from .tables.head import at
from .tables.words import is_total, names_label, names_seats
from .text.cells import WHITESPACE, Cursor, Row
from .text.dialect import DELIMITERS, sniff
from .text.names import key
from .text.numerals import is_number
from .text.source import OLE, PARQUET, ZIP, as_text, unpacked

_HEADING = re.compile(r"(?i)(.+[ _])?id|(label|member|shift|activity|club|course|workshop|group)s?")
_SEATS = "seats|places|spots|slots|capacity|quota|supply|demand|plätze|kapazität|plazas"
_COUNTED = rf"{_SEATS}|size|load|number|people|students|participants|staff|papers|tasks|shifts"
_ENDS = {"min": "min|minimum|at least|fewest|lower", "max": "max|maximum|at most|most|upper"}
_OUR_CSV = b"row,col,weight"  # how our own answers begin
_OUR_JSON = re.compile(rb'\s*\{\s*"(weight|pairs)"')
_SENTENCE = re.compile(r"(\S+\s+){3}\S")  # four words or more
_ROWS_TRIED = 200  # with each separator


@dataclass
class Roster:
    """The vertices of one side. With no labels, their numbers from 0 serve."""

    noun: str
    labels: list[str] | None
    size: int

    def __post_init__(self) -> None:
        self.names = self.labels or list(map(str, range(self.size)))
        self._numbers = {key(label): n for n, label in enumerate(self.names)}

    def __contains__(self, label: str) -> bool:
        return key(label) in self._numbers

    def number(self, label: str, line: int | None) -> int:
        if label not in self:
            check_computed(label, line)
            raise Fault(self.lack(label), line)
        return self._numbers[key(label)]

    def lack(self, label: str) -> str:
        """The message for a label that is not among them."""
        if self.labels:
            hint = nearest_spelling(label, self.labels)
        else:
            hint = f"; its {self.noun}s are numbered from 0"
        return f"the table has no {self.noun} {shown(label)}{hint}"


class Listing(NamedTuple):
    """A side file's rows, all of one length and with their labels first."""

    path: str
    names: list[str]  # empty if it has no header
    rows: list[Row]

    def at(self, column: int) -> Margin:
        return {(cells[0], cells[column]): line for line, cells in self.rows}

    def column(self, name: str) -> Margin | None:
        """By its name in any letter case."""
        found = [c for c, own in enumerate(self.names) if own.casefold() == name.strip().casefold()]
        if len(found) > 1:
            raise ValueError(f"{self.path}: there is more than one column {shown(name)}")
        return self.at(found[0]) if found else None


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name and the line in front of a fault."""
    try:
        yield
    except Fault as fault:
        raise ValueError(fault.located(name)) from None


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """Of FILE or FILE:SHEET. No sheet's name has a colon."""
    file, _, sheet = path.rpartition(":")
    return (file, sheet) if not os.path.exists(path) and os.path.isfile(file) else (path, None)


def read_listing(
    path: str, sides: list[Roster], reading: Reading, is_headed: bool | None
) -> Listing:
    """A list of one side's vertices, or of pairs if there are two `sides`.

    `is_headed` settles a first line that has no label, and that nothing shows to be a header.
    """
    with blaming(path):
        rows = _trimmed(read_rows(path, sides, reading), sides)
    if has_index(rows, sides):
        rows = [Row(line, cells[1:]) for line, cells in rows]
        is_headed = True
    if len(sides) == 1:
        rows = _label_first(rows, sides[0])
    start = next((n for n, row in enumerate(rows) if _has_label(row, sides)), len(rows))
    above = [row for row in rows[:start] if not _is_alone(row)]  # without titles
    header = _header(above, rows[start:] or rows[-1:], reading)
    if header is None and above and not any(map(is_number, above[0].cells)):
        if is_headed is None:
            _ask_about_header(path, above[0], sides, reading)
        header = None if is_headed is False else above[0]
    names: list[str] = []
    if header is not None:
        names, above = _names(header, above[above.index(header) + 1 :])
        reading.facts.append(f"header on line {header.line} of {path}")
    data = _without_asides(path, above + rows[start:], names, sides, reading)
    return Listing(path, names, data)


def bound_columns(listing: Listing, end: str) -> tuple[list[int], bool]:
    """The columns that may hold the "min" or the "max", and whether that leaves no doubt."""
    names, rows = listing.names, listing.rows
    columns = range(1, len(rows[0].cells))
    numbered = [c for c in columns if any(is_number(cells[c]) for _, cells in rows)]
    if len(numbered) > 1 and not (names and all(names[column] for column in numbered)):
        raise Fault(
            "a line must have just a label and a number, "
            "unless each column of numbers has a heading, such as Min or Max"
        )
    if not names:
        return numbered or [1], True
    if told := [column for column in columns if _heads(names[column], end)]:
        return told, len(told) == 1
    sizes = [column for column in columns if re.fullmatch(_COUNTED, _words(names[column]))]
    found = sorted({*numbered, *sizes}) or [1]
    ends = [_end_named(names[column]) for column in found]
    if all(ends) and ends.count(end) == 1:  # as in "Min kids" and "Max kids", with no rival
        return [found[ends.index(end)]], True
    return found, ends == [None]


def _heads(name: str, end: str) -> bool:
    """Whether it names a bound on partners. "Min size" does, and "Min age" does not."""
    pattern = rf"(({_COUNTED}) )?({_ENDS[end]})( ({_COUNTED}))?"
    if end == "max":
        pattern += f"|(number of |available )?({_SEATS})( available)?"
    return bool(re.fullmatch(pattern, _words(name)))


def _end_named(name: str) -> str | None:
    return next((end for end in _ENDS if re.match(rf"({_ENDS[end]})\b", _words(name))), None)


def _words(name: str) -> str:
    """In lower case, and with spaces between them however they were joined."""
    return " ".join(re.findall(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+", name)).casefold()


def _has_label(row: Row, sides: list[Roster]) -> bool:
    if row.cells == ["", "0"]:  # what pandas writes above a Series with no name
        return False
    if len(sides) == 2 and _is_alone(row):  # A pair with the wrong separator is no title.
        parts = re.split(r"\s*[,;\t|]\s*| ", row.cells[0])
        if len(parts) == 2 and _count_labels(parts, sides) == 2:
            return True
    return bool(_count_labels(row.cells[: len(sides)], sides))


def _is_alone(row: Row) -> bool:
    """Whether just its first cell is filled, in a table of several columns."""
    return len(row.cells) > 1 and not any(row.cells[1:])


def _header(above: list[Row], data: list[Row], reading: Reading) -> Row | None:
    """Of the rows above the first label, the one that is best shown to be a header, if any is."""
    numbered = {c for _, cells in data for c, cell in enumerate(cells) if is_number(cell)}
    known = {name.casefold() for name in reading.headings if name}
    known |= {name for _, name in reading.margins}

    def evidence(row: Row) -> tuple[int, bool, bool]:
        words = sum(c.casefold() in known or _is_heading(c) for c in row.cells)
        tops = [row.cells[column] for column in numbered]
        is_above_numbers = any(tops) and not any(map(is_number, tops))
        has_corner = not row.cells[0]
        return words, is_above_numbers and not has_corner, has_corner

    candidates = [row for row in reversed(above) if any(evidence(row))]
    return max(candidates, key=evidence, default=None)


def _is_heading(cell: str) -> bool:
    """Such a word confirms a header. It never makes one of a line that has a label."""
    return names_label(cell) or names_seats(cell) or bool(_HEADING.fullmatch(cell))


def _ask_about_header(path: str, row: Row, sides: list[Roster], reading: Reading) -> None:
    labels = [label for side in sides for label in side.labels or ()]
    cells = [shown(cell) + nearest_spelling(cell, labels) for cell in row.cells[: len(sides)]]
    reading.ask(
        f"in {path}, line {row.line} has {' and '.join(cells)}, which the table lacks",
        Way("that line holds headings", "side_header"),
        Way("it is data", "", "correct its spelling, or put a line of headings above it"),
    )


def _names(header: Row, below: list[Row]) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows that are left once the header's second row is taken."""
    if not below or below[0].cells[0] or any(map(is_number, below[0].cells)):
        return header.cells, below
    stacked = list(zip(header.cells, below[0].cells, strict=True))
    are_units = all(upper for upper, lower in stacked if lower)
    names = header.cells if are_units else [lower or upper for upper, lower in stacked]
    return names, below[1:]


def _without_asides(
    path: str, rows: list[Row], names: list[str], sides: list[Roster], reading: Reading
) -> list[Row]:
    """Leave out totals, notes and a repeated header. None of them has a label of the table."""
    kept: list[Row] = []
    for row in rows:
        follows_gap = bool(kept) and row.line > kept[-1].line + 1
        is_note = _is_alone(row) and (follows_gap or _SENTENCE.match(row.cells[0]))
        filled = list(filter(None, row.cells))
        is_bare_sum = row is rows[-1] and not row.cells[0] and all(map(is_number, filled))
        is_aside = is_note or is_bare_sum or is_total(row.cells[0]) or row.cells == names
        if is_aside and not _has_label(row, sides):
            reading.facts.append(f"without {shown(filled[0])} on line {row.line} of {path}")
        else:
            kept.append(row)
    return kept


def _trimmed(rows: list[Row], sides: list[Roster]) -> list[Row]:
    """Rows of one length, with no comments, no empty rows and no empty columns."""
    rows = [row for row in rows if any(row.cells)]
    rows = [row for row in rows if not row.is_remark() or _has_label(row, sides)]
    labelled = [row for row in rows if _count_labels(row.cells, sides)] or rows
    filled = {c for _, cells in rows for c, cell in enumerate(cells) if cell}
    indent = min((c for _, cells in labelled for c, cell in enumerate(cells) if cell), default=0)
    return picked(rows, sorted(column for column in filled if column >= indent))


def has_index(rows: list[Row], sides: list[Roster]) -> bool:
    """Whether the first column only counts the rows under an empty corner, as in pandas and R."""
    if not rows or len(rows[0].cells) < 3 or rows[0].cells[0]:
        return False
    index = [cells[0] for _, cells in rows[1:]]
    if len(sides) == 1 and all(cell in sides[0] for cell in index):
        return False
    return any(index == [str(first + n) for n in range(len(index))] for first in (0, 1))


def _label_first(rows: list[Row], side: Roster) -> list[Row]:
    """Move the first column that has a label to the front."""
    columns = range(len(rows[0].cells) if rows else 0)
    labelled = [c for c in columns if any(cells[c] in side for _, cells in rows)]
    # Where labels are numbers, a column of seats seems to hold some too.
    labelled.sort(key=lambda c: any(_heads(rows[0].cells[c], end) for end in _ENDS))
    first = labelled[0] if labelled else 0
    return picked(rows, sorted(columns, key=lambda column: column != first))


def picked(rows: list[Row], columns: list[int]) -> list[Row]:
    """With only these columns, and without the rows that are then empty."""
    narrowed = (Row(line, [at(cells, column) for column in columns]) for line, cells in rows)
    return [row for row in narrowed if any(row.cells)]


def _count_labels(cells: Sequence[str], sides: list[Roster]) -> int:
    return sum(any(cell in side for side in sides) for cell in cells)


def _as_written(cell: str, sides: list[Roster]) -> str:
    """Without the apostrophes that keep a label in a CSV from running as a formula."""
    plain = re.sub(r"""(^|[;\t\r\n])'(?="*[=+\-@＝＋－＠])""", r"\1", cell)
    return cell if plain == cell or _count_labels([cell], sides) else plain


def read_rows(
    path: str, sides: list[Roster], table: Reading, fit: Callable[[list[str]], int] | None = None
) -> list[Row]:
    """Of a side file in any format. `fit` rates a row's cells, by default by their labels."""
    file, sheet = file_and_sheet(path)
    reading = Reading(encoding=table.encoding, sheet=sheet, hidden=table.hidden, has_flags=True)
    with open(file, "rb") as stream:
        data = unpacked(stream, reading)
    if data.startswith((ZIP, OLE)):
        rows = sheet_rows(data, reading)
    elif sheet is not None:
        raise Fault("it is no workbook, so it has no sheets")
    elif data.startswith(PARQUET):
        rows = parquet_rows(data, reading)
    elif _OUR_JSON.match(data):
        with damaged("an answer in JSON"):
            rows = [Row(1, list(map(str, pair))) for pair in json.loads(data)["pairs"]]
        rows.insert(0, Row(1, ["row", "col", "weight", "amount"]))
    else:
        if data.startswith(_OUR_CSV):  # We write UTF-8, whatever the input was in.
            reading.encoding = None
        fit = fit or partial(_count_labels, sides=sides)
        rows = _cut(as_text(data, reading), fit, table.delimiter)
    table.doubts += [f"{path}: {doubt}" for doubt in reading.doubts]
    for cells, ways, line in reading.questions:
        table.ask(f"in {path}, {cells}", *(_for_side(way, file) for way in ways), line=line)
    return [Row(line, [_as_written(cell, sides) for cell in cells]) for line, cells in rows]


def _for_side(way: Way, file: str) -> Way:
    """--sheet is for the main file."""
    if way.option != "sheet":
        return way
    return Way(way.meaning, "", f"write {shown(f'{file}:{way.value}')} in place of {file}")


def _cut(text: bytes, fit: Callable[[list[str]], int], given: str | None) -> list[Row]:
    """At the separator that makes the rows fit best."""
    likely, start = sniff(text)

    def total_fit(delimiter: str) -> float:
        with suppress(Fault):
            rows = islice(Cursor(text, delimiter, start).rows(), _ROWS_TRIED)
            return sum(fit(row.cells) for row in rows)
        return -math.inf

    # Spaces come last, since labels hold them.
    choices = sorted([given or likely, likely, *DELIMITERS], key=lambda mark: mark == WHITESPACE)
    return list(Cursor(text, max(choices, key=total_fit), start).rows())
