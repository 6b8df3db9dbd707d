"""Words that stand where numbers would: marks for a forbidden pair, ticks and ranks."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from ..base import JUDGED, Reading, Rules, decide
from ..text.cells import Row
from ..text.numerals import FORBIDDEN, is_mark, is_number
from .headings import choice_in, names_id, names_seats, names_time, rank_in, statistic

Words = Callable[[str], int | float | None]

_YES = re.compile("yes|y|true|t|x|ok|available|ja|oui|si|sí|[✓✔☑✅√]")
_NO = re.compile("no|n|false|f|unavailable|nein|non|[✗✘☐❌]")


def tick_in(cell: str) -> int | float | None:
    word = cell.casefold().rstrip("\ufe0f")  # the selector that makes a tick an emoji
    return 1 if _YES.fullmatch(word) else FORBIDDEN if _NO.fullmatch(word) else None


def seconds_in(cell: str) -> int | float | None:
    """Of a duration written as hours and minutes, and perhaps seconds."""
    if not (
        match := re.fullmatch(
            r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(\.\d+)?))?", cell
        )
    ):
        return None
    minutes = (int(match[1] or 0) * 24 + int(match[2])) * 60 + int(match[3])
    return 60 * minutes + (float(match[4]) if match[5] else int(match[4] or 0))


def _listed(values: dict[str, int | float], cell: str) -> int | float | None:
    """Only the usual refusals are known to be no labels. `Numerals` takes any other word as one."""
    word = cell.casefold()
    return values.get(word, FORBIDDEN if _NO.fullmatch(word) and len(word) > 1 else None)


def vocabulary(rows: list[Row], reading: Reading) -> Words | None:
    """How to read the cells of a table that has words in place of numbers."""
    words, fact = decide(_vocabulary_rules(rows, reading))
    reading.facts += [fact] * bool(words)
    if words is rank_in:
        reading.note_ranks()
    return words


def _vocabulary_rules(rows: list[Row], reading: Reading) -> Rules[tuple[Words | None, str]]:
    yield (
        "listed by the user",
        reading.values,
        (partial(_listed, reading.values or {}), "words as listed"),
    )
    columns = list(_columns(rows, reading))
    numbers = any(any(map(is_number, cells)) for cells in columns)
    yield "numbers", numbers or reading.layout == "choices", (None, "")
    ticked = _read_by(tick_in, columns)
    letters = all(len(cell) == 1 and cell.isalpha() for cells in ticked for cell in cells)
    # In a,x / b,y the letters are labels.
    ticks = len(ticked) > 1 or (ticked and (not letters or not rows[0].cells[0]))
    choices = sum(choice_in(cell) is not None for cell in rows[0].cells[:JUDGED]) > 1
    yield "ticks", ticks and not choices, (tick_in, "a yes counts as 1")
    yield "ranks", _read_by(rank_in, columns), (rank_in, "ranks in words")
    timed = [
        cells for cells in columns if all(seconds_in(c) is not None or is_mark(c) for c in cells)
    ]
    are_times = any(map(names_time, rows[0].cells[:2]))
    yield (
        "durations",
        any(any(map(seconds_in, cells)) for cells in timed) and not are_times,
        (seconds_in, "durations in seconds"),
    )
    yield "labels", True, (None, "")


def _read_by(words: Words, columns: list[list[str]]) -> list[list[str]]:
    return [
        cells
        for cells in columns
        if any(map(words, cells)) and all(words(cell) or is_mark(cell) for cell in cells)
    ]


def _columns(rows: list[Row], reading: Reading) -> Iterator[list[str]]:
    """The filled cells under each heading, but for the labels and what may be set aside."""
    asked = {name for _, name in reading.margins} | {name.casefold() for name in reading.ignore}

    def is_aside(name: str) -> bool:
        return bool(name.casefold() in asked or statistic(name) or names_seats(name))

    filled = [sum(map(bool, row.cells[1:JUDGED])) for row in rows[:20]]
    top = filled.index(max(filled))
    body = [row.cells for row in rows[top + 1 :] if not is_aside(row.cells[0])]
    for column, name in enumerate(rows[top].cells[1:JUDGED], 1):
        cells = [cells[column] for cells in body if column < len(cells) and cells[column]]
        if not (is_aside(name) or names_id(name)) and (cells or is_number(name)):
            yield cells or [name]
