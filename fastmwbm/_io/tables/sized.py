"""Read bare numbers under a line that gives their size, as OR-Library has them."""

import numpy as np

from ..base import Fault, Problem, Reading, Way
from ..text.cells import Block, Row
from ..text.numerals import Numerals, is_number
from .head import few

_LONGEST_SIDE = 9  # digits
_ROWS_CHECKED = 3  # So many rows under a size must hold only numbers.


def declared(first: list[Row], reading: Reading) -> list[int]:
    """The sides, and perhaps the count of edges, if the first row could be a size line."""
    size, *rows = (list(filter(None, row.cells)) for row in first)
    if reading.header is False or reading.columns or not rows:
        return []
    if len(size) > 3 or not all(_is_count(cell) and int(cell) > 0 for cell in size):
        return []
    below = (cell for row in rows[:_ROWS_CHECKED] for cell in row)
    if not all(is_number(cell) or reading.forbids(cell) for cell in below):
        return []
    sides = list(map(int, size))
    if len(size) == 3:
        return sides if len(rows) <= sides[2] and _are_edges(first, sides[:2]) else []
    if reading.header or not _is_even(first):
        return sides
    # Among rows of its own length, only a line such as "5 2" is taken for a size.
    return sides if sides[0] > 1 and sides[1:] == [2] else []


def from_sized(
    first: list[Row], size: list[int], blocks: list[Block], reading: Reading
) -> Problem | None:
    """The matrix. Otherwise the table is an ordinary one, and `first` may have lost its size."""
    line = first[0].line
    count = sum(len(block.filled()[0]) for block in blocks)
    is_matrix = len(size) < 3 and count == size[0] * size[-1] and reading.layout != "edges"
    counts_edges = size[2:] == [sum(len(block.lines) for block in blocks)]
    if _is_even(first) and not (is_matrix or counts_edges):
        return None
    if _is_even(first) and not reading.header:
        reading.ask(
            f"the first line, {few(first[0].cells)}, could give the size of what follows",
            Way("it does", "header", True),
            Way("it is a row like the others", "header", False),
            line=line,
        )
    if not is_matrix and not _are_edges(first, [size[0], max(size[:2])]):
        if len(size) == 2 and len(first[1].cells) == 3:  # It is a header with no corner.
            return None
        needed = size[0] * size[-1]
        raise Fault(f"as a size, the line calls for {needed:,} numbers, but {count:,} follow", line)
    reading.facts.append(f"size on line {line}")
    reading.header = False
    if not is_matrix:
        reading.layout = "edges"
        del first[0]
        return None
    numerals = Numerals(reading, gaps=True)
    for block in blocks:
        numerals.add(*block.filled())
    values, allowed = (part.reshape(size[0], size[-1]) for part in numerals.finish())
    reading.facts.insert(0, "a bare matrix")
    return Problem(values if allowed.all() else np.ma.masked_array(values, ~allowed))


def _is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= _LONGEST_SIDE


def _is_even(rows: list[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1


def _are_edges(first: list[Row], sides: list[int]) -> bool:
    ends = ((cell, side) for row in first[1:] for cell, side in zip(row.cells, sides, strict=False))
    are_within = all(_is_count(cell) and int(cell) <= side for cell, side in ends)
    return are_within and all(len(row.cells) == 3 for row in first[1:])
