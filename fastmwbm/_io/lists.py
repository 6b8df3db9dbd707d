"""Read the lists that go with a table: a line for each vertex, bounds, and pairs.

The table's labels are known by then, and they settle what a list leaves open.
"""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from fastmwbm._core.inputs.labels import nearest_spelling

from .base import Fault, Margin, Reading, check_computed, damaged, shown
from .formats.parquet import parquet_rows
from .formats.workbook import sheet_rows
from .guess.head import at
from .guess.headings import is_total, names_seats
from .tables.margins import noun
from .text.cells import WHITESPACE, Cursor, Row
from .text.dialect import DELIMITERS, sniff
from .text.names import key
from .text.numerals import is_number, parse
from .text.source import OLE, PARQUET, ZIP, as_text, unpacked


@dataclass
class Side:
    """The vertices of one side. With no labels, their numbers from 0 serve."""

    noun: str
    labels: list[str] | None
    size: int

    def __post_init__(self) -> None:
        labels = self.labels or map(str, range(self.size))
        self._numbers = {key(label): n for n, label in enumerate(labels)}

    def __contains__(self, label: str) -> bool:
        return key(label) in self._numbers

    def number(self, label: str, line: int | None) -> int:
        if label not in self:
            check_computed(label, line)
            hint = f"; its {self.noun}s are numbered from 0"
            hint = nearest_spelling(label, self.labels) if self.labels else hint
            raise Fault(f"the table has no {self.noun} {shown(label)}{hint}", line)
        return self._numbers[key(label)]


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the file's name and the line in front of a fault."""
    try:
        yield
    except Fault as fault:
        raise ValueError(fault.located(name)) from None


def bounds_in(
    cells: Margin, side: Side, reading: Reading, is_beside_weights: bool
) -> dict[int, int | float]:
    """Each vertex's bound. An empty cell gives none, and a total is passed over."""
    found: dict[int, tuple[int | float, int]] = {}
    for (label, text), line in cells.items():
        if not text or (label not in side and is_total(label)):
            continue
        vertex = side.number(label, line)
        check_computed(text, line)
        readings = {parse(text, mark) for mark in reading.decimal or ".,"}
        if None not in readings and is_beside_weights and reading.evident_decimal:
            readings = {parse(text, reading.evident_decimal)}
        values = [value for value in readings if value is not None]
        if len(values) > 1:
            raise Fault(f"{shown(text)} can be read in two ways: pass --decimal . or ,", line)
        if not values or values[0] < 0 or values[0] % 1 > 0:
            wanted = "a whole number and not negative, or inf"
            raise Fault(f"the bound of {shown(label)} must be {wanted}, not {shown(text)}", line)
        value, first = found.setdefault(vertex, (values[0], line))
        if value != values[0]:
            raise Fault(f"{shown(label)} has the bound {text}, but {value} on line {first}", line)
    return {vertex: value for vertex, (value, _) in found.items()}


class Listing(NamedTuple):
    """A table with a line for each vertex, its label first."""

    path: str
    names: list[str]
    rows: list[Row]

    def column(self, name: str) -> Margin | None:
        """By its name in any letter case."""
        found = [c for c, own in enumerate(self.names) if own.casefold() == name.strip().casefold()]
        if len(found) > 1:
            raise ValueError(f"{self.path}: there is more than one column {shown(name)}")
        return (
            {(cells[0], at(cells, found[0])): line for line, cells in self.rows} if found else None
        )


def read_listing(path: str, side: Side, reading: Reading) -> Listing:
    with blaming(path):
        rows = _rows(path, [side], reading)
        if not rows:
            raise Fault("it is empty")
        widths = [sum(map(bool, row.cells)) for row in rows]
        enough = max(min(2, max(widths)), max(widths) // 2 + 1)  # Titles above it are narrower.
        top = next(n for n, width in enumerate(widths) if width >= enough)
        known = Counter(c for row in rows for c, cell in enumerate(row.cells) if cell in side)
        first = 0 if 0 in known or not known else known.most_common(1)[0][0]
        rows = [
            Row(line, [at(cells, first), *cells[:first], *cells[first + 1 :]])
            for line, cells in rows[top:]
        ]
        names = [] if rows[0].cells[0] in side else _take_header(rows, side)
        rows = [row for row in rows if row.cells != names]
        rows = [row for row in rows if row.cells[0] in side or not _is_aside(row, names)]
        seen: dict[str, int] = {}
        for line, (label, *others) in rows:
            check_computed(label, line)
            if not label:
                raise Fault("a label is empty", line)
            if names and any(others[len(names) - 1 :]):
                raise Fault(
                    "the row is longer than the header; a cell with the separator needs quotes",
                    line,
                )
            if seen.setdefault(key(label), line) != line:
                raise Fault(f"{shown(label)} is already on line {seen[key(label)]}", line)
        return Listing(path, names, rows)


def _take_header(rows: list[Row], side: Side) -> list[str]:
    """Remove it, with any row of units below it, or of titles for its columns above it."""
    names = rows.pop(0).cells
    if len(rows) < 2 or rows[0].cells[0] in side or any(map(is_number, rows[0].cells)):
        return names
    if not rows[0].cells[0]:
        del rows[0]
        return names
    numbered = [c for c, cell in enumerate(rows[-1].cells) if is_number(cell)]
    return rows.pop(0).cells if any(at(rows[0].cells, c).isalpha() for c in numbered) else names


def _is_aside(row: Row, names: list[str]) -> bool:
    """A total, or a sentence that stands alone under a table of several columns."""
    is_alone = len(names) > 1 and not any(row.cells[1:])
    return is_total(row.cells[0]) or is_alone and len(row.cells[0].split()) > 3


def read_bounds(path: str, side: Side, reading: Reading) -> Margin:
    """A label and a number on each line. Beside further columns, the number's must stand out."""
    with blaming(path):
        rows = _rows(path, [side], reading)
        if not any(row.cells[0] in side for row in rows):  # The numbers may come first.
            turned = [Row(line, cells[1::-1] + cells[2:]) for line, cells in rows]
            rows = rows if any(is_number(at(row.cells, 1)) for row in rows) else turned
        data = (n for n, (_, c) in enumerate(rows) if c[0] in side or any(map(is_number, c[1:])))
        start = next(data, None)
        if start is None:
            raise Fault(f"no line has a {side.noun} of the table and its bound")
        numbers = {
            c for row in rows[start:] for c, cell in enumerate(row.cells) if c and is_number(cell)
        }
        seats = [c for c in numbers if start and names_seats(at(rows[start - 1].cells, c))]
        if len(columns := seats or list(numbers)) == 1 and (seats or columns != [1]):
            return {(cells[0], at(cells, columns[0])): line for line, cells in rows[start:]}
        return {_two(row, "a label and a number"): row.line for row in rows[start:]}


def read_pairs(
    path: str, sides: list[Side], reading: Reading, is_strict: bool
) -> list[tuple[int, int, int]]:
    """Each pair's row, column and amount. Unless strict, unknown ones are left out."""
    with blaming(path):
        whole = [row for row in _rows(path, sides, reading) if len(row.cells) > 1]
        has_amounts = bool(whole) and at(whole[0].cells, 3).casefold().startswith("amount")
        rows = [Row(n, [_as_written(cell, sides) for cell in cells[:2]]) for n, cells in whole]
        start = next((n for n, row in enumerate(rows) if _known(row, sides)), len(rows))
        start = min(start, 1) if is_strict or start == len(rows) else start
        step = _direction([row.cells for row in rows[start:]], sides, [])
        pairs = []
        for (line, ends), (_, cells) in zip(rows[start:], whole[start:], strict=True):
            row, col = ends[::step]
            if is_strict or row in sides[0] and col in sides[1]:
                amount = _amount(at(cells, 3), line) if has_amounts and not is_strict else 1
                pairs.append((sides[0].number(row, line), sides[1].number(col, line), amount))
        if rows[start:] and not pairs:
            raise Fault("no line has a pair of the table's labels")
        return pairs


def _amount(text: str, line: int) -> int:
    """From an earlier output. A line that was added to it may have none."""
    amount = parse(text or "1", ".")
    if not isinstance(amount, int) or not 0 < amount < 2**63:
        raise Fault(f"an amount must be a count from 1, not {shown(text)}", line)
    return amount


def _as_written(cell: str, sides: list[Side]) -> str:
    """Without the apostrophes that keep a label in a CSV from running as a formula."""
    plain = re.sub(r"""(^|[;\t\r\n])'(?="*[=+\-@＝＋－＠])""", r"\1", cell)
    return cell if any(cell in side for side in sides) else plain


def read_conflicts(path: str, sides: list[Side], reading: Reading) -> set[tuple[int, int]]:
    """The pairs, by number. The file's two columns may be in either order."""
    with blaming(path):
        rows = _rows(path, sides, reading)
        data = (n for n, row in enumerate(rows) if len(row.cells) > 1 and _known(row, sides))
        start = next(data, len(rows))
        above = [row for row in rows[:start] if len(row.cells) > 1]
        if start == len(rows) > bool(above):  # A header alone is an empty list.
            raise Fault("no line has a pair of the table's labels")
        names = [noun(name) for row in above[-1:] for name in row.cells[:2]]
        if above and not any(names):
            reading.doubts.append(f"line {above[-1].line} of {path} was taken for a header")
        pairs = {_two(row, "two labels"): row.line for row in rows[start:]}
        step = _direction(list(pairs), sides, names)
        return {
            (sides[0].number(pair[::step][0], line), sides[1].number(pair[::step][1], line))
            for pair, line in pairs.items()
        }


def _direction(pairs: Sequence[Sequence[str]], sides: list[Side], nouns: list[str]) -> int:
    """1 if the rows' labels come first, or else -1. The header's `nouns` break a tie."""

    def merit(step: int) -> tuple[int, bool]:
        first, second = sides[::step]
        known = sum((a in first) + (b in second) for a, b in pairs)
        return known, nouns == [first.noun, second.noun]

    return max((1, -1), key=merit)


def _known(row: Row, sides: list[Side]) -> int:
    return sum(any(cell in side for side in sides) for cell in row.cells if cell)


def _two(row: Row, wanted: str) -> tuple[str, str]:
    """Words may follow as a note. A further number would leave open which one is meant."""
    if len(row.cells) < 2 or any(map(is_number, row.cells[2:])):
        found = ", ".join(map(shown, row.cells[:5]))
        raise Fault(f"a line must have just {wanted}, but this has {found}", row.line)
    return row.cells[0], row.cells[1]


def file_and_sheet(path: str) -> tuple[str, str | None]:
    """Of FILE or FILE:SHEET. No sheet's name has a colon."""
    file, _, sheet = path.rpartition(":")
    return (file, sheet) if not os.path.exists(path) and os.path.isfile(file) else (path, None)


def _rows(path: str, sides: list[Side], table: Reading) -> list[Row]:
    """The rows with no remarks or empty columns, cut so that the most cells are labels."""
    file, sheet = file_and_sheet(path)
    reading = Reading(encoding=table.encoding, sheet=sheet, has_flags=True)
    with open(file, "rb") as stream:
        data = unpacked(stream, reading)
    if data.startswith((ZIP, OLE)):
        rows = sheet_rows(data, reading)
    elif sheet is not None:
        raise Fault("it is no workbook, so it has no sheets")
    elif data.startswith(PARQUET):
        rows = parquet_rows(data, reading)
    elif re.match(rb'\s*\{\s*"(weight|pairs)"', data):
        with damaged("an answer in JSON"):
            rows = [Row(1, list(map(str, pair))) for pair in json.loads(data)["pairs"]]
        rows.insert(0, Row(1, ["", "", "", "amount"]))  # the header that JSON lacks
    else:
        text = as_text(data, reading)
        likely, start = sniff(text)

        def merit(delimiter: str) -> int:
            with suppress(Fault):
                cut = Cursor(text, delimiter, start).rows()
                return sum(_known(row, sides) for _, row in zip(range(200), cut, strict=False))
            return 0

        # Spaces come last, since labels hold them.
        choices = sorted([likely, *DELIMITERS], key=lambda delimiter: delimiter == WHITESPACE)
        rows = list(Cursor(text, max(choices, key=merit), start).rows())
    table.doubts += [f"{path}: {doubt.partition(';')[0]}" for doubt in reading.doubts]
    rows = [r for r in rows if any(r.cells) and (not r.is_remark() or _known(r, sides))]
    labelled = [row for row in rows if _known(row, sides)] or rows
    indent = min((next(c for c, cell in enumerate(r.cells) if cell) for r in labelled), default=0)
    return [Row(line, cells[indent:]) for line, cells in rows if any(cells[indent:])]
