"""Decide which of a form's columns hold the choices, and which of two responses counts."""

import re
from collections import Counter

from ..base import Reading, Rules, decide, shown
from ..text.names import key
from ..text.numerals import is_number
from .head import Head
from .headings import choice_in, names_background, names_order, names_reason, names_time
from .roles import is_personal

# What may stand between the items of a list in one cell, from the least likely to be in an item.
_SEPARATORS = ";", ">", "\n", "|", ","
_MOST_COLUMNS = 99


def choice_columns(head: Head) -> dict[int, int]:
    """The rank that each column's name gives it, if they are 1, 2 and so on."""
    named = [
        column for column in head.columns[:_MOST_COLUMNS] if not names_reason(head.name(column))
    ]
    by_rank: dict[int, list[int]] = {}
    for column in named:
        if (rank := choice_in(head.name(column))) is not None:
            by_rank.setdefault(rank, []).append(column)
    if sorted(by_rank) != list(range(1, len(by_rank) + 1)):
        return {}
    # Beside "Choice 1", a longer "Choice 1 ID" only tells about it.
    ordered = {
        rank: sorted(columns, key=lambda c: len(head.name(c))) for rank, columns in by_rank.items()
    }
    for first, *others in ordered.values():
        if others and len(head.name(others[0])) == len(head.name(first)):
            return {}
    return {columns[0]: rank for rank, columns in ordered.items()}


def ranking_column(head: Head) -> tuple[int, str] | None:
    """The one column whose cells are lists of the same few items, and their separator."""
    found = []
    for column in head.textual if head.header else ():
        cells, name = head.cells(column), head.name(column)
        if column == head.columns[0] or is_personal(name) or names_reason(name):
            continue
        for separator in _SEPARATORS:
            lists = [items_of(cell, separator) for cell in cells]
            uses = Counter(item for items in lists for item in items)
            if (
                2 * sum(len(items) > 1 for items in lists) > len(lists)
                and 1.5 * len(uses) <= uses.total()
            ):
                found.append((column, separator))
                break
    ordered = [one for one in found if names_order(head.name(one[0]))] or found
    return ordered[0] if len(ordered) == 1 else None


def items_of(cell: str, separator: str) -> list[str]:
    return list(filter(None, map(str.strip, cell.split(separator))))


def is_background(head: Head, column: int) -> bool:
    """Among columns with no rank in their names, whether this one is about the person."""
    return decide(_background_rules(head, column))


def _background_rules(head: Head, column: int) -> Rules[bool]:
    name = head.name(column)
    yield "first column", column == head.columns[0], True
    yield "named so", is_personal(name) or names_background(name) or names_reason(name), True
    later = [c for c in head.columns[1:] if c != column and not is_personal(head.name(c))]
    words = [c for c in later if head.cells(c) and not any(map(is_number, head.cells(c)))]
    are_numbers = head.cells(column) and all(map(is_number, head.cells(column)))
    yield "numbers among words", head.header and are_numbers and len(words) > 1, True
    yield "a choice", True, False


def time_column(head: Head) -> int | None:
    """Where a form has the time of each response."""
    return next((column for column in head.textual if names_time(head.name(column))), None)


def last_responses(
    names: list[str], times: list[str], lines: list[int], reading: Reading
) -> list[bool]:
    """Which rows count, where someone has answered more than once."""
    latest: dict[str, int] = {}
    for row, name in enumerate(names):
        other = latest.setdefault(key(name), row)
        if not _is_later(times[other], times[row]):
            latest[key(name)] = row
    counts = Counter(map(key, names))
    for name, row in latest.items():
        if name and counts[name] > 1 and reading.duplicates == "error":
            reading.doubts.append(
                f"{shown(names[row])} answered {counts[name]} times, and the latest, on line "
                f"{lines[row]}, counts; {reading.option('duplicates', 'best')} says so"
            )
    return [not name or latest[key(name)] == row for row, name in enumerate(names)]


def _is_later(time: str, other: str) -> bool:
    """Whether it is, however the dates are read. Otherwise the order of the lines decides."""
    return all(mine > its for mine, its in zip(_moments(time), _moments(other), strict=True))


def _moments(time: str) -> list[list[int]]:
    """The parts from the year down, if the day comes before the month, and if it comes after."""
    digits = re.findall(r"\d{1,9}", time)
    parts = list(map(int, digits))
    if len(parts) > 3 and (half := re.search(r"(?i)\b([ap])\.?m\b", time)):
        parts[3] = parts[3] % 12 + 12 * (half[1].lower() == "p")
    if len(parts) < 3 or len(digits[0]) == 4 or re.match(r"\d+:", time):
        return [parts, parts]
    first, second, year, *clock = parts
    readings = [
        [year, month, day, *clock]
        for month, day in ((second, first), (first, second))
        if month <= 12
    ]
    return [readings[0], readings[-1]] if readings else [parts, parts]
