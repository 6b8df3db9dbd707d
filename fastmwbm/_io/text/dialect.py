"""Find out what separates a text's cells, or ask."""

import re
import string
from collections import Counter
from itertools import islice, takewhile
from typing import TypeVar

from ..base import Fault, Reading, Way, shown
from .cells import WHITESPACE, is_comment
from .numerals import is_number

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WHITESPACE: "spaces"}

_DECLARED = re.compile(rb'\s*+"?sep=([\t -/:-@|~^])"?[\t ,;]*\n', re.IGNORECASE)
_PREFACE = re.compile(rb"(?:[#%](?=[ \n#%])[^\n]*+\n){20,}+(?=\s*+\S)")
_QUOTED = re.compile(r'(?<!\w)"(?:[^"]|"")*+"')
_FILLED = re.compile(rb"[^\s,;|][^\n]*")
_LINES = 100  # So many lines are looked at,
_LINE_BYTES = 2000  # and so much of each.
_MOST_TITLES = 20  # lines above a table
_CELLS_QUOTED = 3  # in a question
_AS_TYPED = {"\t": "tab"}

Cut = list[list[str]]  # the first lines, as one delimiter cuts them
T = TypeVar("T")


def sniff(text: bytes, reading: Reading | None = None) -> tuple[str, int]:
    """The delimiter, and where the text starts once a `sep=;` line is passed.

    With a `reading`, the user's choice comes first, and the user is asked unless just one fits.
    """
    given = reading.delimiter if reading else None
    if (declared := _DECLARED.match(text)) and declared[1] != b'"':
        return given or declared[1].decode(), declared.end()
    if given:
        return given, 0
    lines = _first_lines(text)
    fitting = _fitting(lines)
    if reading and len(fitting) != 1 and not all(map(is_number, lines)):
        fitting = fitting or _shared_marks(lines)
        marked = (line for line in _body(lines) + lines if all(mark in line for mark in fitting))
        _ask(next(marked, lines[-1]), fitting, reading)
    return fitting[0] if fitting else ",", 0


def _first_lines(text: bytes) -> list[str]:
    """Without comments, and with a stand-in for what is in quotes."""
    preface = _PREFACE.match(text)
    found = islice(_FILLED.finditer(text, preface.end() if preface else 0), _LINES)
    starts = (text.rfind(b"\n", 0, match.start()) + 1 for match in found)
    heads = (text[start : start + _LINE_BYTES].partition(b"\n")[0] for start in starts)
    # A line that is cut short must not end in half a number.
    heads = (head.rstrip(b",") if len(head) == _LINE_BYTES else head for head in heads)
    lines = [head.decode(errors="ignore") for head in heads]
    lines = [line for line in lines if not is_comment(line.lstrip(), False)] or lines
    return _QUOTED.sub("…", "\n".join(lines)).split("\n") if lines else []


def _fitting(lines: list[str]) -> list[str]:
    """The delimiters that cut the lines into a table, and that nothing speaks against."""
    tables = {mark: [_cut(line, mark) for line in lines] for mark in DELIMITERS}
    spaced = tables[WHITESPACE]
    tables = {mark: rows for mark, rows in tables.items() if _is_table(rows, mark)}
    if any(_has_decimal_commas(rows) for mark, rows in tables.items() if mark != ","):
        tables.pop(",", None)
    if "\t" in tables and _is_aligned(tables["\t"], spaced):
        del tables["\t"]
    marks = [mark for mark in tables if mark != WHITESPACE]
    if not marks:
        return list(tables)
    marks = [mark for mark in marks if not any(_beats(tables[m], tables[mark]) for m in marks)]
    # Of those that cut equally well, a tab is never part of a label, and a comma and a space are.
    if "\t" in marks:
        return ["\t"]
    marks = [mark for mark in marks if _has_numbers(tables[mark])] or marks
    marks = [mark for mark in marks if not _is_punctuation(mark, lines)] or marks
    # Labels hold spaces too, so those count only where no mark gives three columns.
    is_narrow = all(_width(tables[mark]) < 3 for mark in marks)
    if not (is_narrow and _width(spaced) > 2 and _has_numbers(spaced)):
        return marks
    if all(_beats(spaced, tables[mark]) for mark in marks):
        return [WHITESPACE]
    has_weights = any(_has_numbers(tables[mark]) for mark in marks)
    return [*marks, WHITESPACE] if _is_even(spaced) and not has_weights else marks


def _cut(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return re.findall(r"[^ \t]+", line)
    return [cell.strip() for cell in line.split(delimiter)]


def _body(rows: list[T]) -> list[T]:
    """The later rows, which are data whatever stands above the table."""
    return rows[min(len(rows) // 2, _MOST_TITLES) :]


def _is_table(rows: Cut, delimiter: str) -> bool:
    """Whether most rows are cut, but for titles above them or notes below."""
    cut = [row for row in rows if len(row) > 1]
    # What follows another delimiter, as in "a,<tab>b", is padding.
    is_padding = delimiter.isspace() and all(row[0].endswith((",", ";")) for row in _body(cut))
    if not cut or is_padding:
        return False
    return any(2 * sum(len(row) > 1 for row in part) >= len(part) for part in (rows, _body(rows)))


def _has_decimal_commas(rows: Cut) -> bool:
    with_comma = [cell for row in _body(rows) for cell in row if "," in cell]
    return bool(with_comma) and all(re.search(r"\d,\d", c) and is_number(c) for c in with_comma)


def _is_aligned(by_tabs: Cut, by_spaces: Cut) -> bool:
    """Whether the tabs only line up the columns: they cut unevenly, and whitespace does not."""
    cut = [line for line, row in enumerate(by_tabs) if len(row) > 1]
    has_corner = not by_tabs[cut[0]][0]
    is_ragged = not _is_even([by_tabs[line] for line in cut])
    return is_ragged and not has_corner and _is_even([by_spaces[line] for line in cut])


def _beats(one: Cut, other: Cut) -> bool:
    """Whether one cut reaches as far up as the other, is as even, and is better at either."""
    reach, even = _merits(one)
    other_reach, other_even = _merits(other)
    is_as_good = reach >= other_reach and even >= other_even
    is_better = reach > other_reach or even > other_even
    return is_as_good and is_better


def _merits(rows: Cut) -> tuple[int, int]:
    """How many rows right above the body are cut, and how many rows have the usual width."""
    above = rows[: len(rows) - len(_body(rows))]
    reach = len(list(takewhile(lambda row: len(row) > 1, reversed(above))))
    width = _width(rows)
    even = sum(len(row) == width for row in rows) if width > 1 else 0
    return reach, even


def _width(rows: Cut) -> int:
    return Counter(map(len, _body(rows))).most_common(1)[0][0]


def _is_even(rows: Cut) -> bool:
    return len(set(map(len, rows))) == 1


def _has_numbers(rows: Cut) -> bool:
    return any(is_number(cell) for row in _body(rows) for cell in row)


def _is_punctuation(mark: str, lines: list[str]) -> bool:
    return all(line.count(mark) == line.count(mark + " ") for line in _body(lines))


def _shared_marks(lines: list[str]) -> list[str]:
    """The punctuation that every row has, or else the usual delimiters that any has."""
    marks = string.punctuation.replace('"', "")
    shared = [mark for mark in marks if all(mark in line for line in _body(lines))]
    return shared or [mark for mark in DELIMITERS if any(mark in line for line in lines)]


def _ask(line: str, delimiters: list[str], reading: Reading) -> None:
    if not delimiters:
        raise Fault(
            f"a table needs several columns, but nothing is seen to separate those of {shown(line)}"
            f": name the mark between them with {reading.option('delimiter')}"
        )
    ways = []
    for mark in delimiters:
        cells = " and ".join(map(shown, _cut(line, mark)[:_CELLS_QUOTED]))
        ways.append(Way(f"its cells begin with {cells}", "delimiter", _AS_TYPED.get(mark, mark)))
    reading.ask(f"it is not clear what separates the cells in {shown(line)}", *ways)
