"""Read a table from rows of cells. One reading must fit it: if several do, the user is asked."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from fastmwbm._core.labels import counted

from ..base import Fault, Problem, Reading
from ..text.cells import WHITESPACE, Block, Cursor, Row, packed
from ..text.dialect import DELIMITERS, sniff
from ..text.numerals import is_number
from .body import Body
from .choices import choice_fits
from .edge_fits import edge_fits
from .grid_fits import grid_fits
from .head import EDGE_COLUMNS, Fit, Head, counts_rows, few
from .header import find_table
from .sides import with_sides
from .sized import declared, from_sized
from .words import are_alike, names_index, names_label, names_name, names_weight

_HEAD_ROWS = 200  # The reading is judged from this many rows,
_HEAD_CELLS = 20_000  # or from fewer if they have more cells than this,
_FEWEST_ROWS = 12  # but from no fewer than these.
_CELLS_QUOTED = 6  # of the first row, in a question
_RULING = re.compile(r":?[-=]{3,}:?")


def from_text(text: bytes, reading: Reading) -> Problem:
    delimiter, start = sniff(text, reading)
    reading.facts.append(DELIMITERS.get(delimiter, f"separator {delimiter!r}"))
    cursor = Cursor(text, delimiter, start)
    first = first_rows(cursor.rows())
    rest: Iterable[Block] = cursor.blocks(reading.report)
    if size := declared(first, reading):
        rest = list(rest)
        if problem := from_sized(first, size, [packed(first[1:]), *rest], reading):
            return problem
    return from_rows(first, rest, reading, delimiter, _commented(text))


def _commented(text: bytes) -> list[int]:
    """The lines that open with "# ", which a quoted label does not."""
    if b"#" not in text:
        return []
    lines = []
    line, position = 1, 0
    for match in re.finditer(rb"\n# ", text):
        line += text.count(b"\n", position, match.end())
        position = match.end()
        lines.append(line)
    return lines


def first_rows(rows: Iterator[Row]) -> list[Row]:
    first: list[Row] = []
    for row in _past_preface(row for row in rows if not _is_ruling(row)):
        first.append(row)
        large = len(first) >= _FEWEST_ROWS and len(first) * len(row.cells) > _HEAD_CELLS
        if large or len(first) == _HEAD_ROWS:
            break
    if not first:
        raise Fault("it is empty")
    return first


def _is_ruling(row: Row) -> bool:
    """Whether it is empty, or only a line drawn with dashes, as in Markdown."""
    return all(_RULING.fullmatch(cell) for cell in row.cells if cell)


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
    head = find_table(first, delimiter == WHITESPACE, reading)
    usual_decimal = "," if delimiter == ";" else "."
    body = Body(head, rest, usual_decimal, commented)
    _leave_out_index(head)
    _leave_out_line_ids(head)
    problem = _the_one(_fits(head, body), head).read()
    body.finish()
    if head.above:
        reading.facts.append(f"{counted(len(head.above), 'line')} above the table skipped")
    if head.header:
        top, bottom = head.header[0].line, head.header[-1].line
        noun = "lines" if len(head.header) > 1 else "line"
        lines = f"{top}" if top == bottom else f"{top} to {bottom}"
        reading.facts.append(f"header on {noun} {lines}")
    if reading.layout == "graph" or (delimiter == WHITESPACE and not head.header):
        return with_sides(problem, reading)
    return problem


def _leave_out_index(head: Head) -> None:
    """A first column that only numbers the rows, beside others that label them."""
    if not head.names or head.reading.columns or head.reading.labels is not None:
        return
    while len(head.columns) > EDGE_COLUMNS and _opens_with_index(head):
        first = head.columns[0]
        head.reading.ignored.append(head.name(first) or "the index")
        head.leave_out([first])


def _opens_with_index(head: Head) -> bool:
    first, *others = head.columns
    cells = head.cells(first)
    if not all(map(str.isdecimal, cells)) or not head.are_distinct([first]):
        return False
    is_named_index = names_index(head.name(first))
    if not is_named_index and not counts_rows(cells):
        return False
    names = [head.name(column) for column in others]
    if others[0] in head.texts or names_index(names[0]):
        return True
    lists_pairs = len(others) == EDGE_COLUMNS and not are_alike(names)
    lists_pairs &= names_weight(names[-1]) or all(map(names_label, names[:2]))
    return is_named_index and (lists_pairs or names_name(names[0]))


def _leave_out_line_ids(head: Head) -> None:
    """Distinct numbers before two columns of labels that recur tell lines apart, and rate none."""
    ends = head.texts[:2]
    if len(ends) < 2 or head.reading.columns or head.reading.labels is not None:
        return
    are_pairs = head.are_distinct(ends) and not any(head.are_distinct([end]) for end in ends)
    if are_pairs and any(column > ends[1] for column in head.values):
        before = [c for c in head.values if c < ends[1] and not names_weight(head.name(c))]
        head.ignore([c for c in before if head.could_be_ids(c) and head.are_distinct([c])])


def _fits(head: Head, body: Body) -> list[Fit]:
    """Every reading that fits, the likeliest first."""
    reading = head.reading
    if reading.columns or reading.layout in ("edges", "graph"):
        return edge_fits(head, body)
    if reading.layout == "matrix":
        return grid_fits(head, body)
    choices = [] if reading.values else choice_fits(head, body)
    if reading.layout == "choices" or any(fit.is_certain for fit in choices):
        return choices
    edges = edge_fits(head, body) if reading.labels is None and not choices else []
    could_be_grid = bool(head.values) or not (choices or edges)
    grids = grid_fits(head, body) if could_be_grid else []
    return choices + (grids + edges if head.names else edges + grids)


def _the_one(fits: list[Fit], head: Head) -> Fit:
    """The first fit. The user is asked unless it is the only one, and is certain or asked for."""
    reading = head.reading
    if not fits:
        raise Fault(_why_nothing_fits(head))
    is_told = reading.layout is not None and len(fits) == 1
    if len(fits) > 1 or not (fits[0].is_certain or is_told):
        row = few(filter(None, head.rows[0].cells), _CELLS_QUOTED) if head.rows else "nothing"
        cells = f"the table has {head.listing()}, and its first row holds {row}"
        reading.ask(cells, *(fit.way for fit in fits))
    return fits[0]


def _why_nothing_fits(head: Head) -> str:
    option = head.reading.option
    if not head.values and len(head.columns) > 2:
        words = few(dict.fromkeys(head.cells(head.columns[-1])))
        return (
            f"it has no numbers, but words such as {words}: say what each counts as with "
            f"{option('values', 'WORD=2,WORD=1')}, or pass {option('layout', 'choices')} if each "
            "row lists what someone chose"
        )
    return (
        "an edge list needs two columns of labels and one of weights, and a matrix a label of "
        f"its own for each row, but this has {head.listing()}; "
        f"pass {option('columns', 'ROW,COL,WEIGHT')} or {option('layout', 'matrix')}"
    )
