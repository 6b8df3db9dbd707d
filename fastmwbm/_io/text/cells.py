"""Cut text into cells, a block of rows at a time.

The `csv` module defines the syntax, and cuts small files. In a large one a kernel cuts the rows
whose quotes, if any, only wrap whole cells, and makes no Python object for a cell.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from fastmwbm._core.labels import counted
from fastmwbm._core.progress import Report, silent

from .. import base
from ..base import Fault
from .source import long_line

# Bytes of text in a block, whose cells then stay in the cache.
BLOCK = 1 << 18
# Python reads a text of this size in less time than it takes to load the kernels.
SMALL = 1 << 20
WHITESPACE = " "


class Quoted(str):
    """A row's first cell that stood in quotes, so that its writer meant it as text."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def is_remark(self) -> bool:
        alone = len(self.cells) == 1
        return is_comment(self.cells[0], alone) and (alone or not isinstance(self.cells[0], Quoted))


class Spans(NamedTuple):
    """Some cells of a block, as slices of its text."""

    text: bytes
    starts: np.ndarray
    sizes: np.ndarray

    def cell(self, index: int) -> str:
        return self.text[self.starts[index] : self.starts[index] + self.sizes[index]].decode()

    def texts(self, which: np.ndarray | slice = slice(None)) -> Iterator[str]:
        spans = zip(self.starts[which].tolist(), self.sizes[which].tolist(), strict=True)
        return (self.text[start : start + size].decode() for start, size in spans)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.frombuffer(self.text, np.uint8), self.starts, self.sizes


class Block(NamedTuple):
    """Rows that are not empty, with their cells trimmed."""

    cells: Spans
    firsts: np.ndarray  # each row's first cell
    counts: np.ndarray  # how many cells each row has
    lines: np.ndarray  # the line on which each row starts

    def pick(self, columns: int | np.ndarray) -> Spans:
        """The cells of these columns, row after row. Every row must reach them."""
        text, starts, sizes = self.cells
        which = (self.firsts[:, None] + columns).ravel()
        return Spans(text, starts[which], sizes[which])

    def fitted(self, least: int, most: int) -> "Block":
        """Check that each row has `least` cells and nothing past `most`, or else is a comment."""
        if ((least <= self.counts) & (self.counts <= most)).all():
            return self
        filled = np.concatenate([[0], np.cumsum(self.cells.sizes > 0, dtype=np.int64)])
        spills = (
            filled[self.firsts + self.counts] > filled[self.firsts + self.counts.clip(max=most)]
        )
        misfit = spills | (self.counts < least)
        for row in np.flatnonzero(misfit):
            if not is_comment(self.cells.cell(self.firsts[row]), self.counts[row] == 1):
                found = counted(self.counts[row], "cell")
                hint = "; a cell that holds the separator needs quotes" if spills[row] else ""
                raise Fault(f"the row has {found}, but the table has {most}{hint}", self.lines[row])
        return self.where(~misfit)

    def filled(self) -> Spans:
        """The cells that are not empty, row after row."""
        text, starts, sizes = self.cells
        ends = np.cumsum(self.counts, dtype=np.int64)
        which = np.arange(self.counts.sum(), dtype=np.int64) + np.repeat(
            self.firsts + self.counts - ends, self.counts
        )
        which = which[sizes[which] > 0]
        return Spans(text, starts[which], sizes[which])

    def rows(self) -> Iterator[Row]:
        for first, count, line in zip(*(part.tolist() for part in self[1:]), strict=True):  # type: ignore[attr-defined]
            yield Row(line, list(self.cells.texts(slice(first, first + count))))

    def where(self, keep: np.ndarray) -> "Block":
        return Block(self.cells, self.firsts[keep], self.counts[keep], self.lines[keep])


def is_comment(cell: str, alone: bool) -> bool:
    """Whether a row's first cell opens a remark. Beside other cells, `#12` is a label."""
    return cell.startswith(("#", "%", "```")) and (alone or cell[1:2] in ("", " ", "#", "%"))


def packed(rows: Iterable[Row]) -> Block:
    rows = [row for row in rows if any(row.cells)]
    texts = list(map(str.encode, chain.from_iterable(row.cells for row in rows)))
    sizes = np.fromiter(map(len, texts), np.int64, len(texts))
    counts = np.array([len(row.cells) for row in rows], np.int64)
    cells = Spans(b"".join(texts), np.cumsum(sizes, dtype=np.int64) - sizes, sizes)
    lines = np.array([row.line for row in rows], np.uint32)
    return Block(cells, np.cumsum(counts, dtype=np.int64) - counts, counts, lines)


class Cursor:
    """A place in a text, at the start of a line, from which rows or blocks are read."""

    def __init__(self, text: bytes, delimiter: str, position: int = 0) -> None:
        self.text, self.delimiter, self.position = text, delimiter, position
        self.line = text.count(b"\n", 0, position) + 1
        self.compiled = len(text) > SMALL
        self._quoted = False  # whether the current row opens with a quote

    def rows(self) -> Iterator[Row]:
        """The rows from here on. The cursor stands behind the one last given."""
        starts: list[int] = []  # the lines that the current row has taken
        lines = self._lines(starts)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                cells = [cell.strip() for cell in cells]
                if cells and self._quoted:
                    cells[0] = Quoted(cells[0])
                yield Row(starts[0], cells)
                starts.clear()
        except csv.Error as error:
            cause = "a quote is left open, or text follows a closing quote"
            if "limit" in str(error):
                cause = f"a cell is past the limit of {csv.field_size_limit():,} characters"
                cause += ", or a quote is left open"
            raise Fault(cause, starts[0]) from None

    def _lines(self, starts: list[int]) -> Iterator[str]:
        # The csv module allows only spaces before a quoted cell, and nothing after it.
        mark, blank = re.escape(self.delimiter), " " if self.delimiter == "\t" else r"[ \t]"
        quoted = re.compile(rf'(?<![^{mark}]){blank}*+("(?:[^"]|"")*+"){blank}*+(?={mark}|$)')
        empty_rows = re.compile(rf"[\n\t {mark}]*\n".encode())
        while self.position < len(self.text):
            if not starts and (gap := empty_rows.match(self.text, self.position)):
                self._move(gap.end())
                continue
            starts.append(self.line)
            start = self.position
            self._move(self._line_end(start))
            line = self.text[start : self.position].decode()
            if len(starts) == 1:
                self._quoted = line.startswith('"')
            if self.delimiter == WHITESPACE:
                yield line.replace("\t", " ").strip(" \n") + "\n"
            elif len(starts) == 1 and ('" ' in line or '"\t' in line or '\t"' in line):
                yield quoted.sub(r"\1", line)
            else:
                yield line

    def _line_end(self, position: int) -> int:
        end = self.text.index(b"\n", position) + 1
        start = self.text.rfind(b"\n", 0, position) + 1
        if end - start > base.MAX_LINE:
            raise long_line(self.text.count(b"\n", 0, start) + 1)
        return end

    def _move(self, position: int) -> None:
        self.line += self.text.count(b"\n", self.position, position)
        self.position = position

    def blocks(self, report: Report = silent) -> Iterator[Block]:
        while self.position < len(self.text):
            end = self._line_end(min(self.position + BLOCK, len(self.text) - 1))
            if self.compiled:
                yield self._cut(end)
                report(self.position, len(self.text))
            if self.position < end:
                yield packed(self._rows_until(end))
                report(self.position, len(self.text))

    def _cut(self, end: int) -> Block:
        from .kernels import cut

        # Each cell and each row takes at least one byte.
        cells, rows = (np.empty((n, end - self.position + 1), np.int64) for n in (2, 3))
        place = np.array([self.position, end, self.line], np.int64)
        count = cut(np.frombuffer(self.text, np.uint8), ord(self.delimiter), place, cells, rows)
        self.position, _, self.line = place.tolist()
        firsts, counts, lines = rows[:, :count]
        used = firsts[-1] + counts[-1] if count else 0
        return Block(Spans(self.text, *cells[:, :used]), firsts, counts, lines.astype(np.uint32))

    def _rows_until(self, end: int) -> Iterator[Row]:
        for row in self.rows():
            yield row
            if self.position >= end:
                return
