"""Find what is no part of a table: other sheets, further rows of headings, or a legend."""

import re

from ..base import JUDGED, UNCOMPUTED, Reading, Rules, decide
from ..text.cells import Row
from ..text.numerals import is_number
from .head import Head, at, counts_up
from .headings import choice_in, names_legend, names_order, names_seats, rank_in
from .marks import tick_in


def one_header(rows: list[Row], reading: Reading) -> list[Row]:
    """Of a survey's rows of ids, questions and import ids, keep the questions."""
    skipped = decide(_survey_rules(rows)) if reading.header is not False else []
    reading.facts += ["a survey's further header rows skipped"] * bool(skipped)
    reading.is_form |= bool(skipped)
    return [row for place, row in enumerate(rows) if place not in skipped]


def _survey_rules(rows: list[Row]) -> Rules[list[int]]:
    for place, row in enumerate(rows[1:6], 1):
        is_import = row.cells[0].startswith("{") and "ImportId" in row.cells[0]
        yield "import ids", is_import, [place - 2, place]
    ids = [cell for cell in rows[0].cells if re.fullmatch(r"Q\d+_\d+", cell)]
    questions = len(rows) > 2 and all(c and not is_number(c) for c in rows[1].cells[:JUDGED])
    yield "ids above questions", len(ids) > 1 and questions, [0]
    yield "one header", True, []


def leave_out_legend(head: Head, reading: Reading) -> None:
    beside = decide(_legend_rules(head, reading))
    reading.ignored += filter(None, map(head.name, beside))
    head.leave_out(beside)


def _legend_rules(head: Head, reading: Reading) -> Rules[list[int]]:
    """The columns past an empty one, if they are no part of the table."""
    gap = next((c for c in head.columns[3:JUDGED] if not head.name(c) and not head.cells(c)), None)
    beside = [column for column in head.columns if gap is not None and column >= gap]
    yield "no gap", not head.header or not beside or reading.keeps_all or reading.columns, []
    are_unnamed = not any(map(head.name, beside))
    is_short = not any(at(head.data[-1].cells, column) for column in beside)
    has_words = any(column in head.textual for column in beside)
    is_table_left = any(column < beside[0] for column in head.numeric) or len(head.textual) > 2
    yield "a legend", is_table_left and (are_unnamed or has_words and is_short), beside
    yield "a key", any(names_legend(head.name(column)) for column in beside), beside
    yield "a spacer", True, []


def judge_numbers(head: Head, reading: Reading) -> None:
    line, cells = head.data[0]
    verdict = decide(_numbering_rules(head, cells))
    if verdict:
        reading.doubts.append(
            f"line {line} was taken for a header; {reading.option('header', False)} makes it data"
        )
        head.header, head.names = head.data.pop(0), cells
    elif verdict is None:
        reading.doubts.append(
            f"line {line} was taken for data; "
            f"if it is a header, pass {reading.option('header', True)}"
        )


def _numbering_rules(head: Head, cells: list[str]) -> Rules[bool | None]:
    """Whether a first row of numbers only numbers the columns, or None if it well might."""
    below = head.data[1:]
    numbers = cells[1:] if len(cells) > 2 else cells
    counts = numbers[0] in ("0", "1", "2") and counts_up(numbers, by_one=True)
    yield "no count", head.textual or len(below) < 2 or len(cells) < 2 or not counts, False
    firsts = [row.cells[0] for row in below]
    yield "with an index", numbers[0] == firsts[0] and counts_up(firsts, by_one=True), None
    yield "no count from the corner", not counts_up(cells, by_one=True), False
    fractions = not any(cell.isdecimal() for row in below[:9] for cell in row.cells[:9])
    yield "above fractions", fractions, True
    yield "from zero", cells[0] == "0", None
    yield "above a square", True, None if len(below) == len(cells) > 2 else False


def sheet_rules(rows: list[list[str]]) -> Rules[int]:
    """How likely a worksheet that opens with these rows is to hold the problem."""
    top = [cell for cells in rows[:8] for cell in cells]
    lists = sum(len(re.findall("[;>]", cell)) > 0 for cells in rows for cell in cells)
    has_ranking = any(map(names_order, top)) and 2 * lists >= len(rows) > 1
    yield "choices", has_ranking or {1, 2} <= set(map(choice_in, top)), 3
    numbers = [
        sum(is_number(cell) or cell.startswith(UNCOMPUTED) for cell in cells[1:]) for cells in rows
    ]
    is_table = (
        sum(count > 0 and len(cells) > 1 for count, cells in zip(numbers, rows, strict=True)) > 1
    )
    has_margin = any(names_seats(cells[0]) for cells in rows[1:])
    yield (
        "a list of seats",
        any(map(names_seats, top)) and max(numbers, default=0) < 3 and not has_margin,
        1 if is_table else 0,
    )
    is_wide = max(map(len, rows), default=0) > 2
    yield "a table of numbers", is_wide and (is_table or len(rows) == 2 and numbers[1] > 0), 2
    words = sum(
        tick_in(cell) is not None or rank_in(cell) is not None for cells in rows for cell in cells
    )
    yield "a table of words", is_wide and words > len(rows) > 1, 2
    yield "anything else", True, int(is_table)
