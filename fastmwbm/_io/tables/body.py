"""The rows of data, block by block, without the notes and whatever the user has set aside."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fastmwbm._core.labels import counted

from ..base import UNCOMPUTED, Fault, Margin, Way, shown
from ..text.cells import Block, Row, packed
from ..text.names import key
from ..text.numerals import Numerals
from .head import RANKS, Head, Scale, at
from .words import names_conflict

_NOTE_CELLS = 2  # A note under a table is a sentence, or a term and its meaning.


class Body:
    """Takes the named columns from the head, so that the layout is judged without them."""

    def __init__(
        self, head: Head, rest: Iterable[Block], usual_mark: str, commented: Sequence[int]
    ) -> None:
        """`commented` are the lines that open with "# "."""
        self._head = head
        self._reading = head.reading
        self._rest = rest
        self._usual_mark = usual_mark
        self._commented = list(commented)
        self._ignored = {_folded(name): name for name in self._reading.ignore}
        self._unseen = dict(self._ignored)  # Any that is left at the end is an error.
        self._names = {column: head.name(column).casefold() for column in head.columns}
        named = [c for c, name in self._names.items() if name == self._reading.conflicts]
        self.conflicts = named[0] if named else None
        comments = set(commented)
        rows = [row for row in head.rows if row.line not in comments]
        if 2 * len(rows) < len(head.rows):  # Where most rows open so, their labels are spelt so.
            rows, self._commented = head.rows, []
        self._first = head.rows
        self._take_columns()
        self._doubt_conflicts()
        head.rows = [row for row in self._without_notes(rows) if not self._is_aside(row)]
        head.classify()

    def _take_columns(self) -> None:
        head, reading = self._head, self._reading
        taken = [column for side in (0, 1) for column, _ in self.bounds(side)]
        reading.facts += [f"bounds in column {shown(head.name(column))}" for column in taken]
        labels = set(head.cells(head.columns[0]))
        for name in reading.ignore:
            for column in head.find(name):
                # A number means the column in that place only if nothing is called so.
                if name not in labels or head.name(column) == name:
                    self._unseen.pop(_folded(name), None)
                    if name.isdecimal():
                        self._ignored.pop(name, None)
                    head.ignore([column])
        head.leave_out(taken)
        if not head.columns:
            raise Fault("no column is left")

    def _doubt_conflicts(self) -> None:
        head, reading = self._head, self._reading
        if reading.conflicts is not None or reading.keeps_all:
            return
        for column in head.columns[1:]:
            if names_conflict(head.name(column)) and head.cells(column):
                meaning = "it marks pairs that must not be made"
                bars = Way(meaning, "conflicts", head.name(column))
                if not reading.has_flags:
                    bars = Way(meaning, "", "delete those pairs, or use the command's --conflicts")
                idle = Way("it does not matter", "ignore", head.handle(column))
                reading.ask(head.sample(column), bars, idle)
                head.leave_out([column])

    def _is_aside(self, row: Row) -> bool:
        """Whether a row is one that the user ignores, or has nothing in the table's columns."""
        columns = self._filled(row)
        if not columns:
            return True
        label = row.cells[columns[0]]
        return _folded(label) in self._ignored and not self._head.is_value(label)

    def _filled(self, row: Row) -> list[int]:
        return [column for column in self._head.columns if at(row.cells, column)]

    def _without_notes(self, rows: list[Row]) -> list[Row]:
        """Under the table and past an empty line, rows of a word or two are notes."""
        stop = len(rows)
        for place in range(len(rows) - 1, 0, -1):
            if not self._is_note(rows[place]):
                break
            if rows[place].line > rows[place - 1].line + 1:
                stop = place
        return rows[:stop]

    def _is_note(self, row: Row) -> bool:
        head, filled = self._head, self._filled(row)
        if len(filled) > _NOTE_CELLS or self._reading.blank is not None:
            return False
        if any(head.cells(column).count(row.cells[column]) > 1 for column in filled[1:]):
            return False
        if len(filled) < 2:
            return not any(head.is_value(row.cells[c]) for c in filled if c in head.values)
        return bool(head.values) and not head.is_value(row.cells[filled[1]])

    def blocks(self) -> Iterator[Block]:
        """Each block is held back until the next is seen, since only the last has notes."""
        block = packed(self._first)
        for following in self._rest:
            if len(following.lines):
                yield self._uncommented(block)
                block = following
        rows = list(self._uncommented(block).rows())
        data = self._without_notes(rows)
        if len(data) < len(rows):
            self._reading.facts.append(f"notes from line {rows[len(data)].line} on skipped")
        yield packed(data)

    def _uncommented(self, block: Block) -> Block:
        is_comment = np.isin(block.lines, self._commented)
        lines = block.lines[is_comment & (block.counts == self._head.width)]
        if len(lines):
            self._reading.facts.append(
                f"{counted(len(lines), 'row')} commented out, from line {lines[0]}"
            )
        return block.where(~is_comment)

    def numerals(self, scale: Scale | None, gaps: bool) -> Numerals:
        if scale is None:
            return Numerals(self._reading, self._usual_mark, gaps)
        self._reading.facts.append(scale.fact)
        if scale is RANKS:
            self._reading.note_ranks()
        return Numerals(self._reading, self._usual_mark, gaps, scale.number_of)

    def bounds(self, side: int) -> list[tuple[int, Margin]]:
        """The columns that hold bounds for this side, and where those are noted."""
        margins = self._reading.margins
        return [(c, margins[side, n]) for c, n in self._names.items() if (side, n) in margins]

    def drops(self, label: str) -> bool:
        """Whether the user ignores this label. The command line cuts "Lee, Ann" at its comma."""
        if not self._ignored:
            return False
        whole = _folded(label)
        parts = [whole] if whole in self._ignored else list(map(_folded, label.split(",")))
        if not all(part in self._ignored for part in parts):
            return False
        if any(part in self._unseen for part in parts):
            self._reading.ignored.append(label)
        for part in parts:
            self._unseen.pop(part, None)
        return True

    def without_rows(self, block: Block, columns: Iterable[int]) -> Block:
        """Drop the rows that have an ignored label in one of these columns."""
        if not self._ignored:
            return block
        for column in columns:
            block = block.where(~np.fromiter(map(self.drops, block.texts(column)), bool))
        return block

    def note_rows(self, block: Block, labels: list[str], used: Iterable[int]) -> None:
        """Note each row's bounds, and what its other named columns say of it."""
        head = self._head
        for column, found in self.bounds(0):
            take_column(block, column, labels, found)
        for column in sorted(set(range(len(head.names))).difference(used)):
            for label, cell in zip(labels, block.texts(column), strict=True):
                if head.name(column) and UNCOMPUTED not in cell:
                    self._reading.details.setdefault(label, {})[head.name(column)] = cell

    def finish(self) -> None:
        """Refuse a name in `ignore` that the table does not have."""
        if self._unseen:
            name = next(iter(self._unseen.values()))
            flag = self._reading.option("ignore")
            raise Fault(f"{flag}: there is no row or column {shown(name)}")


def _folded(name: str) -> str:
    return key(name).casefold()


def take_column(block: Block, column: int, labels: Iterable[str], found: Margin) -> None:
    """Note each label's cell in this column, and the line where the two first meet."""
    cells = zip(labels, block.texts(column), strict=True)
    for cell, line in zip(cells, block.lines.tolist(), strict=True):
        found.setdefault(cell, line)


def joined(block: Block, columns: Sequence[int]) -> list[str]:
    """Each row's cells in these columns, as one label."""
    parts = zip(*map(block.texts, columns), strict=True)
    return [" ".join(filter(None, cells)).rstrip("\0").strip() for cells in parts]
