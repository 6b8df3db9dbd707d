"""Read bare numbers under a line that gives their size, as OR-Library has them."""

import numpy as np

from ..base import Fault, Problem, Reading, Rules, decide
from ..text.cells import Block, Row
from ..text.numerals import Numerals, is_number


def declared(first: list[Row], reading: Reading) -> list[int]:
    """The sides, and perhaps the count of edges, if the first row could be a size line."""
    size, *rows = (list(filter(None, row.cells)) for row in first)
    whole = all(cell.isdecimal() and len(cell) < 10 and int(cell) for cell in size)
    if reading.header is False or reading.columns or not (whole and rows and len(size) < 4):
        return []
    if not all(is_number(cell) or reading.forbids(cell) for row in rows[:3] for cell in row[:40]):
        return []
    sides = list(map(int, size))
    if len(size) == 3:
        return sides if len(rows) <= sides[2] and _are_edges(first, sides[:2]) else []
    uneven = any(len(row.cells) != len(first[0].cells) for row in first)
    return sides if uneven or reading.header or (sides[0] > 1 and sides[1:] == [2]) else []


def from_sized(
    first: list[Row], size: list[int], blocks: list[Block], numerals: Numerals, reading: Reading
) -> Problem | None:
    """The matrix. Otherwise the table is an ordinary one, and `first` may have lost its size."""
    line = first[0].line
    count = sum(len(block.filled()[0]) for block in blocks)
    rows = sum(len(block.lines) for block in blocks)
    verdict = decide(_size_rules(first, size, count, rows, reading))
    if verdict == "doubt":
        reading.doubts.append(
            f"line {line} was taken for data; "
            f"if it is the size, pass {reading.option('header', True)}"
        )
    elif verdict == "short":
        needed = size[0] * size[-1]
        raise Fault(f"as a size, the line calls for {needed:,} numbers, but {count:,} follow", line)
    elif verdict != "data":
        reading.facts.append(f"size on line {line}")
        reading.header = False
    if verdict == "edges":
        reading.layout = "edges"
        del first[0]
    if verdict != "matrix":
        return None
    for block in blocks:
        numerals.add(*block.filled())
    values, allowed = (part.reshape(size[0], size[-1]) for part in numerals.finish())
    reading.facts.insert(0, "a bare matrix")
    return Problem(values if allowed.all() else np.ma.masked_array(values, ~allowed))


def _size_rules(
    first: list[Row], size: list[int], count: int, rows: int, reading: Reading
) -> Rules[str]:
    even = all(len(row.cells) == len(first[0].cells) for row in first)
    full = len(size) < 3 and count == size[0] * size[-1] and reading.layout != "edges"
    yield "could be a row", even and not reading.header and (full or size[2:] == [rows]), "doubt"
    yield "fills the matrix", full, "matrix"
    yield "is a row", even and size[2:] != [rows], "data"
    yield "bounds the ids", _are_edges(first, [size[0], max(size[:2])]), "edges"
    yield "a short header", len(size) == 2 and len(first[1].cells) == 3, "data"
    yield "does not fit", True, "short"


def _are_edges(first: list[Row], sides: list[int]) -> bool:
    return all(
        len(row.cells) == 3
        and all(
            cell.isdecimal() and len(cell) < 10 and int(cell) <= side
            for cell, side in zip(row.cells, sides, strict=False)
        )
        for row in first[1:]
    )
