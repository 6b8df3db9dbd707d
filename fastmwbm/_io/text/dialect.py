"""Find out what separates a text's cells."""

import csv
import re
from collections import Counter
from itertools import islice

from ..base import Rules, decide
from .cells import WHITESPACE, is_comment
from .numerals import is_number

# Among equals the first wins: a label is likelier to hold a comma than a tab.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", WHITESPACE: "spaces"}

_DECLARED = re.compile(rb'\s*+"?sep=([\t -/:-@|~^])"?[\t ,;]*\n', re.IGNORECASE)
_PREFACE = re.compile(rb"(?:[#%](?=[ \n#%])[^\n]*+\n){20,}+(?=\s*+\S)")
_QUOTED = re.compile(r'(?<!\w)"(?:[^"]|"")*+"')
_FILLED = re.compile(rb"[^\s,;|][^\n]*")
_LINES, _LINE_BYTES = 100, 2000  # how much of the text is looked at


def sniff(text: bytes) -> tuple[str, int]:
    """The delimiter, and where the text starts once a `sep=;` line is passed."""
    if (declared := _DECLARED.match(text)) and declared[1] != b'"':
        return declared[1].decode(), declared.end()
    preface = _PREFACE.match(text)
    found = islice(_FILLED.finditer(text, preface.end() if preface else 0), _LINES)
    starts = (text.rfind(b"\n", 0, match.start()) + 1 for match in found)
    heads = (text[start : start + _LINE_BYTES].partition(b"\n")[0] for start in starts)
    # A line that is cut short must not end in half a number.
    heads = (head.rstrip(b",") if len(head) == _LINE_BYTES else head for head in heads)
    lines = [head.decode(errors="ignore") for head in heads]
    lines = [line for line in lines if not is_comment(line.lstrip(), False)] or lines
    return decide(_delimiter_rules(lines)), 0


def _delimiter_rules(lines: list[str]) -> Rules[str]:
    tables = {delimiter: _split(lines, delimiter) for delimiter in DELIMITERS}
    unquoted = "".join(_QUOTED.sub("", line) for line in lines)
    fitting = [d for d, rows in tables.items() if d in unquoted + WHITESPACE and _fits(rows, d)]
    marks, spaced = [d for d in fitting if d != WHITESPACE], tables[WHITESPACE]
    yield "one column", not fitting, ","
    yield "only spaces", not marks, WHITESPACE
    if fitting == [",", WHITESPACE]:
        yield "decimal commas between spaces", _has_decimal_commas(spaced), WHITESPACE
    elif any(_has_decimal_commas(_body(tables[d])) for d in fitting if d != ","):
        marks = [mark for mark in marks if mark != ","]  # a;x;1,5 / b;y;2,5
    is_question = ";" not in lines[0] and re.search("(?i),.*(rank|order|prefer|choice)", lines[0])
    yield (
        "lists in cells",
        is_question and "," in marks and len(set(map(len, tables[","]))) == 1,
        ",",
    )
    best = max(marks, key=lambda mark: _merit(tables[mark]))
    if WHITESPACE in fitting and best == "\t":
        yield "aligned by tabs", _is_aligned(tables[best], spaced), WHITESPACE
    elif WHITESPACE in fitting:
        yield "mark in labels", _is_in_labels(best, tables[best], spaced), WHITESPACE
    yield "most even table", True, best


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
    # What follows another delimiter, as in "a,<tab>b", is padding.
    firsts = [row[0] for row in rows[-len(_body(rows)) - 1 :] if len(row) > 1]
    if delimiter.isspace() and all(cell.endswith((",", ";")) for cell in firsts):
        return False
    return 2 * sum(len(row) > 1 for row in _body(rows)) >= max(len(_body(rows)), 1)


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    with_comma = (cell for row in rows for cell in row if "," in cell)
    return all(re.search(r"\d,\d", cell) and is_number(cell) for cell in with_comma)


def _is_aligned(by_tabs: list[list[str]], by_spaces: list[list[str]]) -> bool:
    """Whether the tabs only line up the columns: they cut unevenly, and whitespace does not."""
    pairs = [(a, b) for a, b in zip(by_tabs, by_spaces, strict=False) if len(a) > 1]
    return len({len(a) for a, _ in pairs}) > 1 == len({len(b) for _, b in pairs})


def _is_in_labels(mark: str, by_mark: list[list[str]], by_spaces: list[list[str]]) -> bool:
    """Whether a mark is only a part of some labels, in a table that spaces cut more evenly."""
    later = _body(by_spaces)  # In a tiny table the first of these is the header.
    lasts = [cell for row in later[1:] or later for cell in row[-1:]]
    weighted = all(is_number(cell) and mark not in cell for cell in lasts)
    return weighted and _merit(by_spaces)[::-1] > _merit(by_mark)[::-1]


def _merit(rows: list[list[str]]) -> tuple[bool, int]:
    """A table has a column of numbers beside two others, and rows of one length."""
    width = Counter(map(len, _body(rows))).most_common(1)[0][0] if rows else 0
    numbers = any(is_number(cell) for row in _body(rows) for cell in row)
    return width > 2 and numbers, sum(len(row) == width > 1 for row in rows)
