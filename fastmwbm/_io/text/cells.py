"""The table of cells that every tabular format hands on, and how `csv` cuts a text into one.

A `Block` holds cells as they came: text, or the numbers of a workbook or of Parquet. A `Row` is
for looking at, so all its cells are text, and a number among them remembers its value.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmwbm._core.labels import counted
from fastmwbm._core.progress import Report, silent

from .. import base
from ..base import Fault
from .source import long_line

BLOCK_CELLS = 1 << 14  # in a block from a workbook or from Parquet
CHUNK_BYTES = 1 << 13  # of text in a block; more rows would keep the garbage collector busy
WHITESPACE = " "

Cell = str | int | float  # An empty cell is "".


class Quoted(str):
    """A row's first cell that stood in quotes, so that its writer meant it as text."""


class Number(str):
    """A cell that its file stores as a number. No decimal mark changes its value."""

    value: int | float


def as_label(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    text = Number(repr(cell).removesuffix(".0"))
    text.value = cell
    return text


class Row(NamedTuple):
    line: int
    cells: list[str]

    def is_remark(self) -> bool:
        alone = len(self.cells) == 1
        return is_comment(self.cells[0], alone) and (alone or not isinstance(self.cells[0], Quoted))


def is_comment(cell: str, alone: bool) -> bool:
    """Whether a row's first cell opens a remark. Beside other cells, `#12` is a label."""
    return cell.startswith(("#", "%", "```")) and (alone or cell[1:2] in ("", " ", "#", "%"))


class Block(NamedTuple):
    """Rows that are not empty, with their cells trimmed."""

    cells: np.ndarray  # of objects, row after row
    firsts: np.ndarray  # each row's first cell
    counts: np.ndarray  # how many cells each row has
    lines: np.ndarray  # the line on which each row starts

    def pick(self, columns: int | Sequence[int] | np.ndarray) -> list[Cell]:
        """The cells of these columns, row after row. Past a row's end they are empty."""
        wanted = np.array(columns, np.int64, ndmin=1)
        cells = self.cells.take(self.firsts[:, None] + wanted, mode="clip")
        cells[wanted >= self.counts[:, None]] = ""
        return cells.ravel().tolist()

    def texts(self, columns: int | Sequence[int] | np.ndarray) -> list[str]:
        return list(map(as_label, self.pick(columns)))

    def filled(self) -> tuple[list[Cell], np.ndarray]:
        """The cells that are not empty, row after row, and the line of each."""
        skipped = self.firsts - (np.cumsum(self.counts, dtype=np.int64) - self.counts)
        places = np.arange(self.counts.sum(), dtype=np.int64) + skipped.repeat(self.counts)
        cells = self.cells[places]
        is_filled = cells != ""
        return cells[is_filled].tolist(), self.lines.repeat(self.counts)[is_filled]

    def fitted(self, least: int, most: int) -> "Block":
        """Check that each row has `least` cells and nothing past `most`, or else is a comment."""
        is_short = self.counts < least
        spills = self.counts > most
        if spills.any():
            spills &= _filled_counts(self.cells, self.firsts + most, self.firsts + self.counts) > 0
        for row in np.flatnonzero(is_short | spills):
            if not is_comment(as_label(self.cells[self.firsts[row]]), self.counts[row] == 1):
                found = counted(self.counts[row], "cell")
                hint = "; a cell that holds the separator needs quotes" if spills[row] else ""
                raise Fault(f"the row has {found}, but the table has {most}{hint}", self.lines[row])
        return self.where(~(is_short | spills))

    def rows(self) -> Iterator[Row]:
        places = zip(self.firsts.tolist(), self.counts.tolist(), self.lines.tolist(), strict=True)
        for first, count, line in places:
            yield Row(line, list(map(as_label, self.cells[first : first + count])))

    def where(self, keep: np.ndarray | slice) -> "Block":
        return Block(self.cells, self.firsts[keep], self.counts[keep], self.lines[keep])


def _filled_counts(cells: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    before = np.append(0, np.cumsum(cells != "", dtype=np.int64))
    return before[stops] - before[np.minimum(starts, stops)]


def as_block(cells: Sequence[Cell] | np.ndarray, counts: ArrayLike, lines: ArrayLike) -> Block:
    """From the cells row after row, and each row's length and line. Empty rows are dropped."""
    sizes = np.array(counts, np.int64)
    stops = np.cumsum(sizes, dtype=np.int64)
    block = Block(np.asarray(cells, object), stops - sizes, sizes, np.array(lines, np.uint32))
    if sizes.all() and (block.cells[block.firsts] != "").all():
        return block
    return block.where(_filled_counts(block.cells, block.firsts, stops) > 0)


def packed(rows: Iterable[tuple[int, Sequence[Cell]]]) -> Block:
    """A block of these lines with their cells."""
    rows = list(rows)
    cells = list(chain.from_iterable(cells for _, cells in rows))
    return as_block(cells, [len(cells) for _, cells in rows], [line for line, _ in rows])


class Cursor:
    """Reads a text from the start of a line on. Rows and blocks go on where the last ended."""

    def __init__(self, text: bytes, delimiter: str, position: int = 0) -> None:
        self._text, self._delimiter, self._position = text, delimiter, position
        self._first_line = text.count(b"\n", 0, position) + 1
        self._chunk: list[str] = []  # the lines that were last split off
        self._chunk_line = self._first_line  # the number of the first of them
        lines = chain.from_iterable(self._chunks())
        self._reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)

    def rows(self) -> Iterator[Row]:
        while True:
            line = self._next_line()
            if not (records := self._records(1)):
                return
            cells = list(map(str.strip, records[0]))
            place = line - self._chunk_line
            if place >= 0 and self._chunk[place].startswith('"'):
                cells[0] = Quoted(cells[0])
            if any(cells):
                yield Row(line, cells)

    def blocks(self, report: Report = silent) -> Iterator[Block]:
        while True:
            line = self._next_line()
            left_in_chunk = self._chunk_line + len(self._chunk) - line
            if not (records := self._records(left_in_chunk + 1)):
                return
            lines = line + np.arange(len(records), dtype=np.int64)
            if self._next_line() > line + len(records):  # Some cells hold line ends.
                lines[1:] += np.cumsum(list(map(_line_ends, records[:-1])), dtype=np.int64)
            cells = np.fromiter(map(str.strip, chain.from_iterable(records)), object)
            yield as_block(cells, np.fromiter(map(len, records), np.int64), lines)
            report(self._position, len(self._text))

    def _next_line(self) -> int:
        return self._first_line + self._reader.line_num

    def _records(self, count: int) -> list[list[str]]:
        line, records = self._next_line(), list[list[str]]()
        try:
            records.extend(islice(self._reader, count))
        except csv.Error as error:
            cause = "a quote is left open, or text follows a closing quote"
            if "limit" in str(error):
                cause = f"a cell is past the limit of {csv.field_size_limit():,} characters"
                cause += ", or a quote is left open"
            raise Fault(cause, line + len(records) + sum(map(_line_ends, records))) from None
        return records

    def _chunks(self) -> Iterator[list[str]]:
        text = self._text
        while (start := self._position) < len(text):
            middle = min(start + CHUNK_BYTES, len(text) - 1)
            self._position = text.index(b"\n", middle) + 1
            if self._position - text.rfind(b"\n", 0, middle) > base.MAX_LINE + 1:
                raise long_line(text.count(b"\n", 0, middle) + 1)
            chunk = _unpadded(text[start : self._position].decode(), self._delimiter)
            self._chunk_line += len(self._chunk)
            self._chunk = io.StringIO(chunk).readlines()
            yield self._chunk


def _line_ends(cells: list[str]) -> int:
    return "".join(cells).count("\n")


def _unpadded(text: str, delimiter: str) -> str:
    """`csv` allows only spaces before a quoted cell, and nothing after it."""
    if delimiter == WHITESPACE:
        return "\n".join(line.strip(" ") for line in text.replace("\t", " ").split("\n"))
    blanks = " " if delimiter == "\t" else " \t"
    if not any(f'"{blank}' in text or f'{blank}"' in text for blank in blanks):
        return text
    ends = re.escape(delimiter) + r"\n"
    quoted = rf'(?<![^{ends}])[{blanks}]*+("(?:[^"]|"")*+")[{blanks}]*+(?=[{ends}])'
    return re.sub(quoted, r"\1", text)
