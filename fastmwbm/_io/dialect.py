"""Find out what separates a text's cells."""

import csv
import re
from collections import Counter
from itertools import islice

from .cells import WHITESPACE, is_comment
from .numerals import is_number

# Among equals the first wins: a label is likelier to hold a comma than a tab.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WHITESPACE: "spaces"}

_DECLARED = re.compile(rb'\s*+"?sep=([\t -/:-@|~^])"?[\t ,;]*\n', re.IGNORECASE)
_LINES, _LINE_BYTES = 100, 2000  # how much of the text is looked at


def sniff(text: bytes) -> tuple[str, int]:
    """The delimiter, and where the text starts once a `sep=;` line is passed."""
    if (declared := _DECLARED.match(text)) and declared[1] != b'"':
        return declared[1].decode(), declared.end()
    found = islice(re.finditer(rb"[^\s,;|][^\n]*", text), _LINES)
    starts = (text.rfind(b"\n", 0, match.start()) + 1 for match in found)
    heads = (text[start : start + _LINE_BYTES].partition(b"\n")[0] for start in starts)
    lines = [head.decode(errors="ignore") for head in heads]
    lines = [line for line in lines if not is_comment(line.lstrip(), False)] or lines
    tables = {delimiter: _split(lines, delimiter) for delimiter in DELIMITERS}
    fitting = [d for d, rows in tables.items() if _fits(_body(rows), d)]
    if any(_has_decimal_commas(_body(tables[d])) for d in fitting if d != ",") and (
        fitting != [",", WHITESPACE] or _has_decimal_commas(tables[WHITESPACE])
    ):
        fitting = [d for d in fitting if d != ","]
    marks = [d for d in fitting if d != WHITESPACE]
    if WHITESPACE in fitting and marks == ["\t"] and _is_aligned(tables["\t"], tables[WHITESPACE]):
        return WHITESPACE, 0
    return max(marks or fitting or [","], key=lambda d: _merit(tables[d])), 0


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == WHITESPACE:
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    try:
        rows = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error:
        return []


def _body(rows: list[list[str]]) -> list[list[str]]:
    """The later rows, which are data whatever stands above the table."""
    return rows[min(len(rows) // 2, 20) :]


def _fits(rows: list[list[str]], delimiter: str) -> bool:
    split = [row for row in rows if len(row) > 1]
    # What follows another delimiter, as in "a,<tab>b", is padding.
    padding = delimiter.isspace() and all(row[0].endswith((",", ";")) for row in split)
    return bool(split) and 2 * len(split) >= len(rows) and not padding


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    with_comma = (cell for row in rows for cell in row if "," in cell)
    return all(re.search(r"\d,(\d|$)", cell) and is_number(cell) for cell in with_comma)


def _is_aligned(by_tabs: list[list[str]], by_spaces: list[list[str]]) -> bool:
    """Whether the tabs only line up the columns, in runs or mixed with spaces."""
    count = len(_body(by_spaces)) + 1
    tabbed, spaced = ({len(row) for row in rows[-count:]} for rows in (by_tabs, by_spaces))
    gaps = any("" in row[1:-1] for row in by_tabs)
    return len(spaced) == 1 and (len(tabbed) > 1 or (gaps and spaced == {3} and tabbed != {4}))


def _merit(rows: list[list[str]]) -> tuple[bool, int]:
    """A table has a column of numbers beside two others, and rows of one length."""
    width = Counter(map(len, _body(rows))).most_common(1)[0][0] if rows else 0
    numbers = any(is_number(cell) for row in _body(rows) for cell in row)
    return width > 2 and numbers, sum(len(row) == width for row in rows)
