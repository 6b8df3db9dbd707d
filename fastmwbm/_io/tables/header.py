"""Find the table on the sheet: what stands above it, its header, and what stands beside it."""

import re
from collections import Counter
from itertools import takewhile

from ..base import Reading, Way
from ..text.cells import Quoted, Row
from ..text.numerals import is_mark, is_number, split_unit
from .head import Head, at, few, steps
from .words import (
    are_alike,
    choice_in,
    names_label,
    names_legend,
    names_order,
    names_seats,
    names_time,
    names_weight,
)

_TOP = 30  # rows that may stand above the data
_BROKEN_NUMBER = re.compile(r"[-+(<>~$€£]?\d.*|#.*[!?a]|[?.]+", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")


def find_table(rows: list[Row], spaced: bool, reading: Reading) -> Head:
    """`spaced` is whether whitespace separates the cells, so that none can be empty."""
    rows = _without_survey_marks(rows, reading)
    width = Counter(len(row.cells) for row in reversed(rows[len(rows) // 2 :])).most_common(1)[0][0]
    remarks = list(takewhile(lambda row: _is_comment(row, width, spaced), rows[:-1]))
    rows = rows[len(remarks) :]
    sheet = Head(rows, reading, _used(rows[len(rows) // 2 :] if spaced else rows))
    first = None if reading.header is False else _first_heading(sheet, width)
    if first is None:
        titles = list(takewhile(lambda row: _is_title(row, sheet, width), rows[:-1]))
        data = rows[len(titles) :]
        return Head(data, reading, _span(_used(data)), above=remarks + titles)
    rows[first] = _with_corner(sheet, first, width)
    start, stop = _extent(sheet, first)
    header = rows[start:stop]
    # A row of bounds may stand above the header, and a printed sheet repeats its header.
    bounds = [row for row in rows[:start] if _is_bounds(row, reading)]
    data = bounds + [row for row in rows[stop:] if all(row.cells != own.cells for own in header)]
    names = _joined(header, sheet)
    used = _used([Row(0, names), *data])
    spilt = [at(row.cells, c) for row in data for c in used if c >= len(names)]
    if any(map(is_number, spilt)):  # Remarks may run past the header, but numbers are an error.
        used = [column for column in used if column < len(names)]
    above = remarks + [row for row in rows[:start] if row not in bounds]
    head = Head(data, reading, _span(used), names, header, above)
    _leave_out_legend(head)
    return head


def _used(rows: list[Row]) -> list[int]:
    return sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})


def _span(columns: list[int]) -> list[int]:
    return list(range(columns[0], columns[-1] + 1))


def _without_survey_marks(rows: list[Row], reading: Reading) -> list[Row]:
    """Of a survey's rows of ids, questions and import ids, keep the questions."""
    marks: list[int] = []
    for place, row in enumerate(rows[:_TOP]):
        if place and row.cells[0].startswith("{") and "ImportId" in row.cells[0]:
            marks = [place - 2, place]
    has_ids = sum(bool(re.fullmatch(r"Q\d+_\d+", cell)) for cell in rows[0].cells) > 1
    if not marks and has_ids and len(rows) > 2 and not any(map(is_number, rows[1].cells)):
        marks = [0] * all(rows[1].cells)
    if not marks or reading.header is False:
        return rows
    reading.facts.append("a survey's further header rows skipped")
    reading.is_form = True
    return [row for place, row in enumerate(rows) if place not in marks]


def _is_comment(row: Row, width: int, spaced: bool) -> bool:
    """A comment with a cell for each column is the header, as NumPy writes it."""
    is_header = not spaced and len(row.cells) == width > 2
    return row.is_remark() and not is_header


def _is_bounds(row: Row, reading: Reading) -> bool:
    name = next(filter(None, row.cells))
    is_named = (1, name.casefold()) in reading.margins or names_seats(name)
    return is_named and any(map(is_number, row.cells))


def _is_title(row: Row, sheet: Head, width: int) -> bool:
    """Above a table with no header, whether this row cannot be data."""
    filled = list(filter(None, row.cells))
    if any(map(sheet.is_value, filled)) or _recurs(row, sheet):
        return False
    return len(filled) == 1 or (len(row.cells) < width and bool(sheet.values))


def _recurs(row: Row, sheet: Head) -> bool:
    """Whether a word of this row comes again in the table, as labels do and headings do not."""
    below = [other for other in sheet.rows if other.line > row.line and other.cells != row.cells]
    words = {(c, cell) for c, cell in enumerate(row.cells) if cell and not is_number(cell)}
    if sheet.values:
        return any(at(other.cells, column) == word for other in below for column, word in words)
    later = {cell for other in below for cell in other.cells}
    return any(word in later for _, word in words)


def _first_heading(sheet: Head, width: int) -> int | None:
    """The first row that heads most columns of values, unless data comes before it."""
    reading, rows = sheet.reading, sheet.rows
    asked = reading.columns or reading.labels or ()
    wanted = {part.casefold() for name in asked for part in (name, *name.split("+"))}
    for index, row in enumerate(rows[:_TOP] if wanted else ()):
        if any(cell.casefold() in wanted and not cell.isdecimal() for cell in row.cells):
            return index
    is_past_data = False
    for index in range(min(len(rows), _TOP)):
        row = _with_corner(sheet, index, width)
        covered = _share_covered(row, sheet)
        if _is_bounds(row, reading) or _is_set_apart(sheet, index):
            continue
        if 2 * covered <= 1 and not _spans(row, rows[index + 1 :], sheet):
            has_value = any(sheet.is_value(at(row.cells, column)) for column in sheet.values)
            is_past_data |= has_value or (sum(map(bool, row.cells)) > 1 and _recurs(row, sheet))
        elif is_past_data and not _is_all_words(row, sheet):
            return None
        elif reading.header or row is not rows[index] or _is_heading(row, sheet):
            return index
        elif covered == 1:
            return None
        else:
            is_past_data = True
    return None


def _share_covered(row: Row, sheet: Head) -> float:
    """Of the columns of values, or where there is just one, of all that are mostly filled."""
    others = sheet.columns[1:] or sheet.columns
    columns = [column for column in sheet.values if column >= others[0]]
    if len(others) > 1 and all(at(row.cells, column) for column in others):
        return 1
    if len(columns) < 2:
        columns = [c for c in others if 2 * len(sheet.cells(c)) >= len(sheet.rows)] or others
        if sheet.values and sheet.values[0] > others[0] and at(row.cells, sheet.values[0]):
            return float(sum(map(bool, row.cells)) > 1)
    return sum(bool(at(row.cells, column)) for column in columns) / len(columns)


def _spans(row: Row, below: list[Row], sheet: Head) -> bool:
    """Whether each of a row's headings spans the same few cells of the next, as weeks do days."""
    starts = [column for column in sheet.values if at(row.cells, column)]
    if len(starts) < 2 or not below or not _is_all_words(row, sheet):
        return False
    period = starts[1] - starts[0]
    cells = below[0].cells[starts[0] : sheet.values[-1] + 1]
    return len(set(cells[:period])) == period > 1 and cells[period:] == cells[:-period]


def _is_all_words(row: Row, sheet: Head) -> bool:
    """Whether it has headings above the values, and nothing that could be a value."""
    cells = [cell for column in sheet.values if (cell := at(row.cells, column))]
    is_wordy = bool(cells) and not any(map(sheet.is_value, cells)) and not all(map(is_mark, cells))
    return is_wordy and not _recurs(row, sheet)


def _is_set_apart(sheet: Head, index: int) -> bool:
    """Whether an empty line, and then a header, follow this row or its paragraph."""
    rows = sheet.rows[index:_TOP]
    for above, row in zip(rows, rows[1:], strict=False):
        is_data = all(sheet.is_value(at(above.cells, column)) for column in sheet.values)
        if is_data and not any(map(names_weight, row.cells)):
            break
        if row.line > above.line + 1:
            cells = [at(row.cells, column) for column in sheet.values]
            is_marked = not at(row.cells, sheet.columns[0]) and sheet.columns[0] in sheet.texts
            is_header = _is_all_words(row, sheet) or is_marked
            is_full = bool(cells) and all(cells) and len(set(cells)) == len(cells)
            return is_header and is_full and row is not sheet.rows[-1]
    return False


def _with_corner(sheet: Head, index: int, width: int) -> Row:
    """R, and anyone who lines up columns with spaces, writes no cell for the corner."""
    row, *below = sheet.rows[index:]
    is_short = len(row.cells) == width - 1 > 1 and all(row.cells)
    if not is_short or not below or below[0].line > row.line + 1 or width - 1 not in sheet.values:
        return row
    firsts = [other.cells[0] for other in below]
    is_even = all(len(other.cells) == width for other in below if not other.is_remark())
    are_quoted = isinstance(row.cells[0], Quoted) and isinstance(firsts[0], Quoted)
    is_index = steps(firsts) == {1}
    is_grid = sheet.texts == [0] and not all(map(is_number, row.cells[1:]))
    is_bare_grid = not sheet.texts and not any(map(is_number, row.cells))
    is_labelled = are_quoted or is_index or is_grid or is_bare_grid
    are_distinct = len({row.cells[0], *firsts}) > len(firsts) or is_number(row.cells[0])
    if is_even and is_labelled and are_distinct and not _is_all_words(below[0], sheet):
        return Row(row.line, ["", *row.cells])
    return row


def _is_heading(row: Row, sheet: Head) -> bool:
    corner = at(row.cells, sheet.columns[0])
    has_corner = not corner and len(sheet.cells(sheet.columns[0])) > 0
    if has_corner or {1, 2} <= {choice_in(cell) for cell in row.cells if not sheet.is_value(cell)}:
        return True
    if not sheet.values:
        return _heads_words(row, sheet)
    cells = {column: cell for column in sheet.values if (cell := at(row.cells, column))}
    words = [cell for column, cell in cells.items() if _is_unlike(cell, column, sheet)]
    is_wordy = words or not any(map(is_number, cells.values()))
    if (is_wordy and names_label(corner)) or any(map(names_weight, words)):
        return True
    if _recurs(row, sheet):
        return False
    if all(map(_BROKEN_NUMBER.fullmatch, words)) and len(words) < 2:
        return _heads_numbers(row, sheet)
    if not any(map(is_number, set(cells.values()) - set(words))) or 2 * len(words) > len(cells):
        return True
    if sheet.columns[0] in sheet.values and not sheet.is_value(corner) and len(cells) > 3:
        return True
    return _asked(row, sheet.reading)


def _is_unlike(cell: str, column: int, sheet: Head) -> bool:
    """Whether a cell is unlike the values under it, as a word is, or 10% above 3 and 4."""
    if not is_number(cell):
        return not sheet.is_value(cell) and not is_mark(cell)
    below = sheet.cells(column)[1:]
    if sheet.scale and not any(map(is_number, below[:-1] or below)):
        return True
    return bool(split_unit(cell)[1]) and not any(split_unit(other)[1] for other in below)


def _heads_words(row: Row, sheet: Head) -> bool:
    """In a table with no values, only words can confirm that a row like no other is a header."""
    named = (names_label, names_time, names_order, names_weight)
    if any(test(cell) for cell in row.cells for test in named):
        return True
    if _recurs(row, sheet):
        return False
    is_series = len(row.cells) > 2 and are_alike(row.cells[-2:])
    return (is_series and not are_alike(sheet.rows[-1].cells[-2:])) or _asked(row, sheet.reading)


def _heads_numbers(row: Row, sheet: Head) -> bool:
    """Whether a row with numbers where the others have them is a header all the same."""
    cells = [at(row.cells, column) for column in sheet.columns]
    below = [other for other in sheet.rows if other.line > row.line]
    if not below or len(cells) < 2:
        return False
    if not sheet.texts:
        if isinstance(cells[0], Quoted) and not isinstance(below[0].cells[0], Quoted):
            return True
        counts = cells[1] in ("0", "1", "2") and steps(cells[1:] if len(cells) > 2 else cells) == {
            1
        }
        has_index = steps([other.cells[0] for other in below]) == {1}
        if not counts or len(below) < 2 or not (has_index or steps(cells) == {1}):
            return False
        if not any(cell.isdecimal() for other in below for cell in other.cells):
            return True
        is_square = len(below) == len(cells) > 2
        return (has_index or is_square or cells[0] == "0") and _asked(row, sheet.reading)
    if cells == [str(column) for column in range(len(cells))]:  # as pandas names its columns
        return True
    if len(sheet.texts) > 1:
        are_named = all(names_label(at(row.cells, column)) for column in sheet.texts[:2])
        return are_named and bool(_YEAR.fullmatch(cells[-1]) or _asked(row, sheet.reading))
    if names_label(cells[0]):
        return True
    labels = sheet.cells(sheet.texts[0])
    is_like_labels = are_alike([cells[0], *labels[1:]]) or not sheet.are_distinct(sheet.texts)
    could_be_labels = all(map(str.isdecimal, cells[1:])) and len(set(cells)) == len(cells)
    return could_be_labels and not is_like_labels and _asked(row, sheet.reading)


def _asked(row: Row, reading: Reading) -> bool:
    reading.ask(
        f"the first row holds {few(filter(None, row.cells))}",
        Way("these are the headings of the columns", "header", True),
        Way("it is a row like the others", "header", False),
        line=row.line,
    )
    return True


def _extent(sheet: Head, first: int) -> tuple[int, int]:
    """The rows of a header, which may go on above and below the one that was found."""
    rows, start, stop = sheet.rows, first, first + 1
    while start and rows[start - 1].line + 1 == rows[start].line:
        upper = rows[start - 1]
        if _is_bounds(upper, sheet.reading) or not any(upper.cells[sheet.columns[0] + 1 :]):
            break
        start -= 1
    while stop < len(rows) - 1 and _goes_on(rows[start:stop], rows[stop], sheet):
        stop += 1
    return start, stop


def _goes_on(header: list[Row], row: Row, sheet: Head) -> bool:
    """Whether the row under a header is more of it: times under days, options, or units."""
    cells = [cell for column in sheet.values if (cell := at(row.cells, column))]
    labels = [cell for column in sheet.texts if (cell := at(row.cells, column))]
    names = _joined(header, sheet)
    names = [at(names, column) for column in sheet.values]
    is_unfinished = not all(names[sheet.columns[0] in sheet.values :]) or len(set(names)) < len(
        names
    )
    corner = at(row.cells, sheet.columns[0])
    is_unlabelled = bool(sheet.texts) and all(label in "-–" for label in [corner, *labels])
    if not cells or _is_bounds(row, sheet.reading):
        return False
    if any(map(sheet.is_value, cells)):
        return is_unfinished and (is_unlabelled or _spans(header[-1], [row], sheet))
    if is_unlabelled or any(map(names_label, labels or cells[:1])):
        return True
    return is_unfinished and _is_all_words(row, sheet)


def _joined(header: list[Row], sheet: Head) -> list[str]:
    """Each column's name. Over the values, it joins the headings that tell them apart."""
    width = max(len(row.cells) for row in header)
    lowest = header[-1].cells
    headed = {column for column in range(width) if at(lowest, column)} - set(sheet.texts)
    spread = [_spread(row.cells, width) for row in header[:-1]] + [lowest]
    inner = headed - {sheet.columns[0]}
    telling = [cells for cells in spread if len({at(cells, c) for c in inner} - {""}) > 1]
    fullest = sorted(header, key=lambda row: (-len(set(row.cells) - {"", "-"}), -row.line))
    names = []
    for column in range(width):
        parts = [at(cells, column) for cells in telling if column in headed]
        if len(sheet.values) < 2 or not any(parts):
            parts = [next(filter(None, (at(row.cells, column) for row in fullest)), "")]
        names.append(" ".join(dict.fromkeys(filter(None, parts))))
    return names


def _spread(cells: list[str], width: int) -> list[str]:
    """An upper heading stands for the empty cells to its right, unless it is in the corner."""
    spread = [at(cells, column) for column in range(width)]
    for column in range(2, width):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _leave_out_legend(head: Head) -> None:
    """Past an empty column, a block with no headings or of its own height is no part of it."""
    gaps = [c for c in head.columns[3:] if not head.name(c) and not head.cells(c)]
    for gap in gaps if not head.reading.columns else ():
        beside = [column for column in head.columns if column >= gap]
        names = list(map(head.name, beside))
        heights = {len(head.cells(column)) for column in beside} - {0}
        is_short = len(heights) == 1 and not any(head.rows[-1].cells[gap:])
        is_long = not any(head.rows[-1].cells[:gap]) if head.rows else False
        has_words = any(column in head.texts for column in beside)
        if not any(names) or is_long or (has_words and (is_short or any(map(names_legend, names)))):
            head.ignore(beside)
            return
