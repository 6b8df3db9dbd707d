"""Decide which of a table's columns label its rows, and which are left out."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fastmwbm._core.labels import counted

from ..base import UNCOMPUTED, Fault, Reading, Rules, decide, shown
from ..text.numerals import is_number
from .head import Head, at, counts_up
from .headings import (
    are_alike,
    names_contact,
    names_detail,
    names_id,
    names_label,
    names_name,
    names_part,
    names_response,
    names_seats,
    names_time,
    names_trait,
    question_and_item,
    rank_in,
    statistic,
)
from .marks import tick_in

_LISTED = 12


class Matrix(NamedTuple):
    labels: list[int]  # the columns whose cells, joined, label a row
    columns: list[int]  # the columns of numbers


def matrix(head: Head, reading: Reading) -> Matrix:
    if head.header is None and reading.header is None:
        _promote_ids(head, reading)
    if grid := grid_columns(head, reading):
        others = [column for column in head.columns if column not in grid]
        labels = label_columns(head, [column for column in others if head.cells(column)], reading)
        reading.ignored += [head.title(column) for column in others if column not in labels]
        return Matrix(labels, grid)
    words = [column for column in head.textual if _has_only_words(head, column)]
    ids = [column for column in head.numeric if words and is_id(head, column)]
    corner = head.columns[:1] * (is_marked(head) or names_label(head.name(head.columns[0])))
    labels = label_columns(head, sorted({*words, *ids, *corner}), reading)
    columns = []
    for column in (column for column in head.columns if column not in labels):
        left_out, doubt = decide(_column_rules(head, column, words, ids, reading))
        if doubt:
            reading.doubts.append(f"column {shown(head.title(column))} {doubt}")
        reading.ignored += [head.title(column)] * left_out
        columns += [column] * (not left_out)
    if head.header and labels and len(columns) > 1 and _dwarfs(head, columns):
        reading.doubts.append(
            f"column {shown(head.name(columns[0]))} looks like ids; "
            f"{reading.option('ignore')} leaves it out"
        )
    return Matrix(labels, columns)


def grid_columns(head: Head, reading: Reading) -> list[int]:
    """The columns of a form's one question that has an answer for each item."""
    is_form = reading.is_form or any(names_time(head.name(column)) for column in head.textual)
    questions: dict[str, list[int]] = {}
    for column in head.columns if is_form and not reading.keeps_all else ():
        parts = question_and_item(head.name(column))
        if parts and column not in head.textual:
            questions.setdefault(parts[0], []).append(column)
    grids = [columns for columns in questions.values() if len(columns) > 1]
    return grids[0] if len(grids) == 1 else []


def _column_rules(
    head: Head, column: int, words: list[int], ids: list[int], reading: Reading
) -> Rules[tuple[bool, str]]:
    """Whether to leave out a column that labels nothing, and the doubt about that."""
    name = head.name(column)
    if column in words:
        may_be_answers = any(tick_in(cell) or rank_in(cell) for cell in head.cells(column))
        is_doubtful = (
            (may_be_answers or not head.name(head.columns[0]))
            and reading.labels is None
            and not is_personal(name)
        )
        yield (
            "text",
            True,
            (
                True,
                f"has no numbers and was left out; {reading.option('ignore')} says so"
                * is_doubtful,
            ),
        )
    remarks = names_detail(name) and not head.cells(column)
    yield "all kept", reading.keeps_all, (False, "")
    yield "no remarks", remarks, (True, "")
    is_uncomputed = any(cell.startswith(UNCOMPUTED) for cell in head.cells(column))
    yield "uncomputed totals", statistic(name) and is_uncomputed, (True, "")
    doubt = f"was taken for ids and left out; {reading.option('ignore', 'none')} keeps it" * (
        reading.labels is None
    )
    yield "ids", column in ids, (True, doubt)
    yield (
        "trait",
        names_trait(name),
        (True, f"was left out; {reading.option('ignore', 'none')} keeps it"),
    )
    yield "seats", names_seats(name), (True, seats_doubt("row", name, reading))
    yield "numbers", True, (False, "")


def seats_doubt(side: str, name: str, reading: Reading) -> str:
    as_bound = f"--{side}-max {shown(name)} makes it a bound, and " * reading.has_flags
    return f"was left out; {as_bound}{reading.option('ignore', 'none')} keeps it"


def label_columns(head: Head, candidates: list[int], reading: Reading) -> list[int]:
    if reading.labels is not None:
        return chosen(head, reading.labels, reading.option("labels"))
    labels, doubt = decide(_label_rules(head, candidates, reading))
    if doubt:
        reading.doubts.append(f"column {shown(head.title(head.columns[0]))} {doubt}")
    return labels


def _label_rules(
    head: Head, candidates: list[int], reading: Reading
) -> Rules[tuple[list[int], str]]:
    corner = head.columns[0]
    if not candidates:
        name = head.name(corner)
        yield "bare", head.header is None and corner not in head.textual, ([], "")
        yield "ticks", head.words and all(map(head.words, head.cells(corner))), ([], "")
        named = not name or names_label(name) or names_id(name) or corner in head.textual
        named |= reading.has_index
        yield "corner", named, ([corner], "")
        index = len(head.data) > 2 and counts_up(head.cells(corner), by_one=True)
        doubt = (
            f"was taken for weights; if it labels the rows, pass {reading.option('labels')}" * index
        )
        yield "first of a series", are_alike(head.titles()), ([], doubt)
        yield (
            "first column",
            True,
            ([corner], f"was taken for row labels; {reading.option('labels', 'none')} keeps it"),
        )
    lasting = [c for c in candidates if not names_time(head.name(c))] or candidates
    people = [c for c in lasting if names_name(head.name(c)) or names_contact(head.name(c))]
    people = [column for column in people if len(head.cells(column)) == len(head.data)]
    is_timed = len(lasting) < len(candidates) and people
    if is_timed:  # The number of a response is no one's label.
        lasting = [
            c
            for c in lasting
            if c in people or names_id(head.name(c)) and not names_response(head.name(c))
        ]
    parts = [column for column in lasting if names_part(head.name(column))]
    yield "parts of a name", len(parts) > 1 and are_distinct(head, parts), (parts, "")
    ranked = sorted(lasting, key=lambda c: (not names_name(head.name(c)), c in head.numeric))
    for column in ranked:
        remark = corner in lasting and any(c < column for c in head.numeric if c not in candidates)
        yield "distinct", not remark and are_distinct(head, [column]), ([column], "")
    if is_timed:
        options = [parts] * (len(parts) > 1) + [[column] for column in ranked]
        yield (
            "answered twice",
            True,
            (max(options, key=lambda some: _count_distinct(head, some)), ""),
        )
    leading = [column for column in lasting if column < max(head.numeric, default=head.stop)]
    yield "together", True, (leading or lasting, "")


def is_personal(name: str) -> bool:
    """Whether a column of this name tells about its row, as a form's first questions do."""
    return any(test(name) for test in (names_name, names_part, names_time, names_detail, names_id))


def is_id(head: Head, column: int) -> bool:
    name = head.name(column)
    cells = head.cells(column)
    return names_id(name) and len(set(cells)) == len(cells) and not are_alike(head.titles()[1:])


def _count_distinct(head: Head, columns: list[int]) -> int:
    return len({tuple(at(row.cells, column) for column in columns) for row in head.data})


def are_distinct(head: Head, columns: Sequence[int]) -> bool:
    keys = [tuple(at(row.cells, column) for column in columns) for row in head.data]
    return len(set(keys)) == len(keys) and sum(not any(key) for key in keys) < 2


def _has_only_words(head: Head, column: int) -> bool:
    """A column with a number or a mistyped one is read as numbers, so that mistakes show."""
    if column == head.columns[0] or is_personal(head.name(column)):
        return True
    marked = not head.name(head.columns[0]) and len(head.columns) < 4
    cells = head.cells(column)
    numbers = any(head.is_value(cell) or re.fullmatch(r"\d\S{,3}", cell) for cell in cells)
    return bool(cells) and not (marked or numbers)


def _dwarfs(head: Head, columns: list[int]) -> bool:
    """Whether the first column has distinct integers of one length, far above all the rest."""
    first = head.cells(columns[0])
    sizes = set(map(len, first))
    if len(sizes) != 1 or not all(map(str.isdecimal, first)) or len(set(first)) < len(head.data):
        return False
    others = (re.split("[.,]", cell)[0] for c in columns[1:_LISTED] for cell in head.cells(c))
    return len(first) > 1 and min(sizes) > max(map(len, others), default=99) + 2


def _promote_ids(head: Head, reading: Reading) -> None:
    """Above labelled rows, a first row of rising integers may label the columns."""
    corner, first = head.columns[0], head.data[0]
    if corner not in head.textual:
        return
    ids = [at(first.cells, column) for column in head.columns[1:]]
    if counts_up(ids, by_one=False) and not are_alike(head.cells(corner)) and len(head.data) > 1:
        doubt = f"was taken for the column labels; {reading.option('header', False)} makes it data"
        head.header, head.names = head.data.pop(0), first.cells
    else:
        doubt = (
            f"was taken for data; if it labels the columns, pass {reading.option('header', True)}"
        )
    reading.doubts.append(f"line {first.line} {doubt}")


def find(head: Head, name: str) -> list[int]:
    """The columns of this name, in any letter case, or else the one of this number."""
    found = [c for c in range(head.stop) if head.name(c) == name]
    found = found or [c for c in range(head.stop) if head.name(c).casefold() == name.casefold()]
    if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= head.width:
        return [int(name) - 1]
    return found


def chosen(head: Head, names: Sequence[str], flag: str) -> list[int]:
    columns = []
    for name in names:
        if len(found := find(head, name)) != 1:
            what = "more than one column" if found else "no column"
            raise Fault(f"{flag}: there is {what} {shown(name)} among {listing(head)}")
        columns += found
    if len(set(columns)) < len(columns):
        raise Fault(f"{flag} names the same column twice")
    return columns


def listing(head: Head) -> str:
    if head.header is None:
        return f"{counted(len(head.columns), 'column')} (with no header, numbered from 1)"
    names = [shown(head.name(column)) for column in head.columns[:_LISTED]]
    return f"the columns {', '.join(names)}{', ...' * (len(head.columns) > _LISTED)}"


def is_marked(head: Head) -> bool:
    return head.header is not None and head.name(head.columns[0]) in ("", "Unnamed: 0")


def has_index(head: Head) -> bool:
    """Whether the first column only numbers the rows, as pandas and R have it do."""
    numbers = head.cells(head.columns[0])
    return (
        is_marked(head)
        and len(head.columns) > 3
        and all(map(str.isdecimal, numbers))
        and len(set(numbers)) == len(numbers)
    )


def could_be_ids(head: Head, column: int) -> bool:
    cells = head.cells(column)
    numbers = [cell for cell in cells if is_number(cell)]
    return 10 * len(cells) > 9 * len(head.data) and all(map(str.isdecimal, numbers))
