"""Take out of a table the rows and columns that the user names, as bounds or to ignore."""

from collections.abc import Iterable

import numpy as np

from ..base import UNCOMPUTED, Fault, Margin, Reading, shown
from ..guess.head import Head
from ..guess.headings import names_conflict, names_label
from ..guess.roles import find
from ..text.cells import Block, as_label
from ..text.names import key

_NO_NOUNS = {"row", "col", "column", "src", "dst", "from", "to", "left", "right", "name"}


class Aside:
    """Takes the named columns from the head, so that the layout is judged without them."""

    def __init__(self, head: Head, reading: Reading) -> None:
        self._head, self._reading = head, reading
        self._ignored = {key(name).casefold(): name for name in reading.ignore}
        self._unseen = dict(self._ignored)
        self._names = {column: head.name(column).casefold() for column in head.columns}
        margins = [column for side in (0, 1) for column, _ in self.bounds(side)]
        reading.facts += [f"bounds in column {shown(head.name(column))}" for column in margins]
        self.conflicts = next(
            (c for c, name in self._names.items() if name == reading.conflicts), None
        )
        if reading.conflicts is None and not self._ignored:
            _doubt_conflicts(head, reading)
        labels = set(head.cells(head.columns[0]))
        for name in reading.ignore:
            # A number means the column in that place only if nothing is called so.
            for column in find(head, name):
                if name not in labels or head.name(column) == name:
                    self.drops(name)
                    margins.append(column)
        head.leave_out(margins)
        if not head.columns:
            raise Fault("no column is left")

    def bounds(self, side: int) -> list[tuple[int, Margin]]:
        """The columns that hold bounds for this side, and where those are noted."""
        margins = self._reading.margins
        return [(c, margins[side, n]) for c, n in self._names.items() if (side, n) in margins]

    def drops(self, label: str) -> bool:
        folded = key(label).casefold()
        if self._unseen.pop(folded, None) is not None:
            self._reading.ignored.append(label)
        return folded in self._ignored

    def without_rows(self, block: Block, columns: Iterable[int]) -> Block:
        """Drop the rows that have an ignored label in one of these columns."""
        for column in columns if self._ignored else ():
            block = block.where(~np.fromiter(map(self.drops, block.texts(column)), bool))
        return block

    def finish(self) -> None:
        for name in self._unseen.values():
            raise Fault(
                f"{self._reading.option('ignore')}: there is no row or column {shown(name)}"
            )


def _doubt_conflicts(head: Head, reading: Reading) -> None:
    for column in head.columns:
        name = head.name(column)
        if names_conflict(name) and head.cells(column):
            advice = f"the command's --conflicts {shown(name)} does that"
            reading.doubts.append(f"no pair was barred for its mark; {advice}")


def take_column(block: Block, column: int, labels: Iterable[str], found: Margin) -> None:
    """Note each label's cell in this column, and the line where the two first meet."""
    cells = zip(labels, block.texts(column), strict=True)
    for cell, line in zip(cells, block.lines.tolist(), strict=True):
        found.setdefault(cell, line)


def take_details(
    head: Head, used: list[int], block: Block, labels: list[str], reading: Reading
) -> None:
    """Note what each row's other named columns say of it."""
    others = [
        column for column in sorted(set(range(head.stop)).difference(used)) if head.name(column)
    ]
    for first, count, label in zip(
        block.firsts.tolist(), block.counts.tolist(), labels, strict=True
    ):
        cells = {head.name(c): as_label(block.cells[first + c]) for c in others if c < count}
        reading.details[label] = {
            name: cell for name, cell in cells.items() if UNCOMPUTED not in cell
        }


def take_row(block: Block, row: int, names: dict[int, str], found: Margin) -> None:
    """Note a matrix's row of bounds on the columns `names`."""
    cells = block.where(slice(row, row + 1)).texts(list(names))
    found |= dict.fromkeys(zip(names.values(), cells, strict=True), int(block.lines[row]))


def noun(name: str) -> str:
    """What a column's name calls one vertex, as "Paper ID" does, or else nothing."""
    word = name.casefold().removesuffix("name").removesuffix("id").rstrip(" _").removesuffix("s")
    return word if names_label(word) and word not in _NO_NOUNS else ""
