"""Read an edge list or a matrix from rows of cells, be they a text's or a worksheet's."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from fastmwbm._core.labels import counted

from ..base import Fault, Problem, Reading
from ..guess.edge_columns import EdgeList
from ..guess.frame import judge_numbers, leave_out_legend, one_header
from ..guess.head import Head, at
from ..guess.layout import plan
from ..guess.marks import tick_in, vocabulary
from ..guess.roles import Matrix
from ..text.cells import WHITESPACE, Block, Cursor, Row, packed
from ..text.dialect import DELIMITERS, sniff
from ..text.numerals import Numerals, is_number
from .choices import from_choices
from .edges import from_edges
from .margins import Aside
from .matrix import from_matrix
from .sides import with_sides
from .sized import declared, from_sized

# The layout is judged from this many rows, or from fewer if they have this many cells.
_HEAD_ROWS, _HEAD_CELLS = 200, 100_000


def from_text(text: bytes, reading: Reading) -> Problem:
    delimiter, start = sniff(text, reading)
    reading.facts.append(DELIMITERS.get(delimiter, f"separator {delimiter!r}"))
    cursor = Cursor(text, delimiter, start)
    first = first_rows(cursor.rows())
    rest: Iterable[Block] = cursor.blocks(reading.report)
    if size := declared(first, reading):
        rest = list(rest)
        numerals = Numerals(reading, gaps=True)
        if problem := from_sized(first, size, [packed(first[1:]), *rest], numerals, reading):
            return problem
    return from_rows(first, rest, reading, delimiter, _commented(text))


def _commented(text: bytes) -> list[int]:
    """The lines that open with "# ", which a quoted label does not."""
    lines, line, position = [], 1, 0
    for match in re.finditer(rb"\n# ", text) if b"#" in text else ():
        line += text.count(b"\n", position, match.end())
        position = match.end()
        lines.append(line)
    return lines


def first_rows(rows: Iterator[Row]) -> list[Row]:
    first: list[Row] = []
    for row in _past_preface(row for row in rows if any(row.cells)):
        first.append(row)
        large = len(first) > 7 and len(first) * len(row.cells) > _HEAD_CELLS
        if large or len(first) == _HEAD_ROWS:
            break
    if not first:
        raise Fault("it is empty")
    return first


def _past_preface(rows: Iterator[Row]) -> Iterator[Row]:
    """Of the comments that open a file keep only the last, which may be the header."""
    last: list[Row] = []
    for row in rows:
        if not row.is_remark() or is_number(row.cells[-1]):
            return chain(last, [row], rows)
        last = [row]
    return iter(last)


def from_rows(
    first: list[Row],
    rest: Iterable[Block],
    reading: Reading,
    delimiter: str,
    commented: Sequence[int] = (),
) -> Problem:
    first = one_header(first, reading)
    words = vocabulary(first, reading)
    head = Head(first, delimiter == WHITESPACE, reading, words)
    if head.header is None and reading.header is None and not reading.columns:
        judge_numbers(head, reading)
    leave_out_legend(head, reading)
    aside = Aside(head, reading)
    try:
        layout = plan(head, reading)
    except Fault as fault:
        hint = (
            f"; if its cells are bids in words, {reading.option('values')} gives them numbers"
            * (not head.numeric)
        )
        raise Fault(f"{fault}{hint}", fault.line) from None
    if head.above:
        reading.facts.append(f"{counted(len(head.above), 'line')} above the table skipped")
    if layout and head.header and head.data and _holds_units(head, layout):
        reading.facts.append(f"units on line {head.data.pop(0).line} skipped")
    blocks: Iterable[Block] = chain([packed(head.data)], rest)
    # Where most rows open so, it is how their labels are spelt.
    if commented and 2 * np.isin([row.line for row in head.data], commented).sum() <= len(
        head.data
    ):
        blocks = _uncommented(blocks, np.array(commented, np.int64), head.width, reading)
    usual = "," if delimiter == ";" else "."
    numerals = Numerals(reading, usual, isinstance(layout, Matrix), words)
    if layout is None:
        problem = from_choices(head, blocks, aside, reading)
    elif isinstance(layout, Matrix):
        problem = from_matrix(head, layout, blocks, numerals, aside, reading)
    else:
        problem = from_edges(head, layout, blocks, numerals, aside, reading)
    aside.finish()
    if words is tick_in:  # A yes is no cost, though the rows be headed "Time".
        reading.sign_of_costs = ""
    if delimiter == WHITESPACE and head.header is None and isinstance(layout, EdgeList):
        problem = with_sides(problem, reading)
    if head.header:
        reading.facts.append(f"header on line {head.header.line}")
    return problem


def _uncommented(
    blocks: Iterable[Block], lines: np.ndarray, width: int, reading: Reading
) -> Iterator[Block]:
    rows = []
    for block in blocks:
        comments = np.isin(block.lines, lines)
        rows += block.lines[comments & (block.counts == width)].tolist()
        yield block.where(~comments)
    if rows:
        reading.facts.append(f"{counted(len(rows), 'row')} commented out, from line {rows[0]}")


def _holds_units(head: Head, layout: EdgeList | Matrix) -> bool:
    cells = head.data[0].cells
    labels = layout.labels if isinstance(layout, Matrix) else [layout.row, layout.col]
    unlabelled = labels and not any(at(cells, column) for column in labels)
    return bool(unlabelled) and not any(map(head.is_value, cells))
