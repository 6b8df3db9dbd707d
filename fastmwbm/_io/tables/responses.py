"""Who a row is about: the columns that label it, and which of a person's responses counts."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from ..base import Fault, Reading, Way, shown
from ..text.cells import Block, packed
from ..text.names import key
from ..text.numerals import is_number
from .body import joined
from .head import Head, few
from .words import names_contact, names_id, names_name, names_part, names_remark, names_time

_DATES = {
    "day-first": ["%d/%m/%Y", "%d/%m/%y", "%d/%m"],
    "month-first": ["%m/%d/%Y", "%m/%d/%y", "%m/%d"],
}
_PLAIN_DATES = ["%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", ""]
_CLOCKS = ["%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p", ""]
_ZONE = re.compile(r" (?![AP]M$)[A-Z]{2,5}([+-][\d:]+)?$")
_STAMP = re.compile(r"\d+[-/.]\d+[-/.]\d+,?[ T]\d+:\d\d.{,20}")


def time_column(head: Head) -> int | None:
    """Where a form has the time of each response."""
    for column in head.all_columns:
        cells = head.cells(column)
        is_named = names_time(head.name(column)) and not any(map(is_number, cells))
        if cells and (is_named or all(map(_STAMP.fullmatch, cells))):
            return column
    return None


def label_columns(head: Head, candidates: list[int]) -> list[int]:
    """Of the columns that tell about a row, those that name it."""
    if head.reading.labels is not None:
        return head.chosen(head.reading.labels, "labels")
    time = time_column(head)
    lasting = [c for c in candidates if c != time and not names_time(head.name(c))]
    full = [c for c in lasting if head.is_full(c) and not names_remark(head.name(c))]
    full = full or lasting or candidates
    parts = [column for column in full if names_part(head.name(column))]
    options = [parts] if len(parts) > 1 else []
    options += [[column] for column in full if names_name(head.name(column))]
    options += [[column] for column in full if names_contact(head.name(column))]
    if time is not None and options:  # The number of a response tells no one from another.
        options += [[c] for c in full if names_id(head.name(c)) and c > options[0][0]]
        return _telling_people_apart(head, options)
    words = [column for column in full if column not in head.values]
    options += [[column] for column in words or full]
    options += [[column] for column in full if time is None]
    return next(filter(head.are_distinct, options), words or full)


def _telling_people_apart(head: Head, options: list[list[int]]) -> list[int]:
    """The first set of columns that tells as many people apart as an address, or else the most."""
    people = [len(set(joined(packed(head.rows), columns))) for columns in options]
    for count, columns in zip(people, options, strict=True):
        if names_contact(head.name(columns[0])):  # It holds however they spell their names.
            return options[people.index(count)]
    return options[people.index(max(people))]


def latest_responses(head: Head, labels: list[int], blocks: Iterable[Block]) -> Iterable[Block]:
    """Where someone has answered a form more than once, only the last answer counts."""
    reading = head.reading
    column = time_column(head)
    if column is None or column in labels or not labels:
        return blocks
    block = packed(row for block in blocks for row in block.rows())
    names, times = joined(block, labels), block.texts(column)
    rows_of = defaultdict(list)
    for row, name in enumerate(names):
        rows_of[key(name)].append(row)
    repeats = [rows for name, rows in rows_of.items() if name and len(rows) > 1]
    if not repeats:
        return [block]
    orders = _orders(times, reading)
    keep = np.ones(len(names), bool)
    for rows in repeats:
        name = shown(names[rows[0]])
        if not orders or not all(times[row] for row in rows):
            cause = f"{name} answered more than once, and the times do not show which is the last"
            raise Fault(f"{cause}: delete the rows that do not count", block.lines[rows[-1]])
        lasts = {max(rows, key=lambda row: (moments[row], row)) for moments in orders}
        if len(lasts) > 1:
            reading.ask(
                f"{name} answered at {few(times[row] for row in rows)}, and the last one counts",
                Way("the day comes before the month", "dates", "day-first"),
                Way("the month comes before the day", "dates", "month-first"),
            )
        last = lasts.pop()
        keep[rows] = False
        keep[last] = True
        if reading.duplicates == "error":
            latest = f"the latest, on line {block.lines[last]}, counts"
            reading.doubts.append(f"{name} answered {len(rows)} times, and {latest}")
    return [block.where(keep)]


def _orders(times: list[str], reading: Reading) -> list[list[datetime]]:
    """The column's moments, for each order of day and month in which all of it can be read."""
    orders = [reading.dates] if reading.dates else list(_DATES)
    if any(re.match(r"\d\d?\.\d", time) for time in times) and not reading.dates:
        orders = ["day-first"]  # No one puts the month first between points.
    found = []
    for order in orders:
        forms = [
            f"{day} {clock}".strip() for day in _DATES[order] + _PLAIN_DATES for clock in _CLOCKS
        ]
        with suppress(ValueError):
            found.append([_moment(time, forms) if time else datetime.min for time in times])
    return found


def _moment(time: str, forms: list[str]) -> datetime:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(time)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    plain = re.sub(r"(?<=\d)[-.](?=\d)", "/", _ZONE.sub("", time)).replace(",", "")
    for form in forms:
        with suppress(ValueError):  # A leap year stands in for one that is not given.
            if "%y" in form.lower():
                return datetime.strptime(plain, form)
            return datetime.strptime(f"{plain} 2000", f"{form} %Y")
    raise ValueError(time)
