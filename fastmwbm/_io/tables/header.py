"""Find the table on the sheet: what stands above it, its header, and what stands beside it."""

import re
from collections import Counter
from itertools import pairwise, takewhile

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
_NARROWEST_TABLE = 3  # A legend is looked for only past this many columns.
_WIDE_ROW = 4  # A row with so many cells is a header if a word opens it above values.
_BROKEN_NUMBER = re.compile(r"[-+(<>~$€£]?\d.*|#.*[!?a]|[?.]+", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")


def find_table(rows: list[Row], spaced: bool, reading: Reading) -> Head:
    """`spaced` is whether whitespace separates the cells, so that none can be empty."""
    rows = _without_survey_marks(rows, reading)
    width = _usual_width(rows)
    remarks = list(takewhile(lambda row: _is_comment(row, width, spaced), rows[:-1]))
    rows = rows[len(remarks) :]
    # Until the header is found, every row counts as data.
    sheet = Head(rows, reading, _used(_lower_half(rows) if spaced else rows))
    first = None if reading.header is False else _first_heading(sheet, width)
    if first is None:
        titles = list(takewhile(lambda row: _is_title(row, sheet, width), rows[:-1]))
        data = rows[len(titles) :]
        return Head(data, reading, _span(_used(data)), above=remarks + titles)
    rows[first] = _with_corner(sheet, first, width)
    start, stop = _extent(sheet, first)
    header = rows[start:stop]
    names = _joined(header, sheet)
    # A row of bounds may stand above the header, and a printed sheet repeats its header.
    bounds = [row for row in rows[:start] if _is_bounds(row, reading)]
    data = bounds + [row for row in rows[stop:] if all(row.cells != own.cells for own in header)]
    above = remarks + [row for row in rows[:start] if row not in bounds]
    head = Head(data, reading, _columns_under(names, data), names, header, above)
    _leave_out_legend(head)
    return head


def _lower_half(rows: list[Row]) -> list[Row]:
    """The rows that are the least likely to be titles or headings."""
    return rows[len(rows) // 2 :]


def _usual_width(rows: list[Row]) -> int:
    """The commonest number of cells. The lowest row breaks a tie."""
    widths = Counter(len(row.cells) for row in reversed(_lower_half(rows)))
    return widths.most_common(1)[0][0]


def _columns_under(names: list[str], data: list[Row]) -> list[int]:
    """Remarks may run past the header. Numbers that do are left outside, to be an error."""
    used = _used([Row(0, names), *data])
    past_header = [at(row.cells, c) for row in data for c in used if c >= len(names)]
    if any(map(is_number, past_header)):
        used = [column for column in used if column < len(names)]
    return _span(used)


def _filled_in(row: Row, columns: list[int]) -> list[str]:
    """A row's cells in these columns, without the empty ones."""
    return [cell for column in columns if (cell := at(row.cells, column))]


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
        marks = [0] if all(rows[1].cells) else []
    if not marks or reading.header is False:
        return rows
    reading.facts.append("a survey's further header rows skipped")
    reading.is_form = True
    return [row for place, row in enumerate(rows) if place not in marks]


def _is_comment(row: Row, width: int, spaced: bool) -> bool:
    """A comment with a cell for each column is the header, as NumPy writes it."""
    is_header = not spaced and width > 2 and len(row.cells) == width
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
    if (named := _row_named_by_options(rows, reading)) is not None:
        return named
    is_past_data = False
    for index in range(min(len(rows), _TOP)):
        row = _with_corner(sheet, index, width)
        covered = _share_covered(row, sheet)
        if _is_bounds(row, reading) or _is_set_apart(sheet, index):
            continue
        was_given_corner = row is not rows[index]
        if covered <= 0.5 and not _spans(row, rows[index + 1 :], sheet):
            is_past_data |= _looks_like_data(row, sheet)
        elif is_past_data and not _is_all_words(row, sheet):
            return None
        elif reading.header or was_given_corner or _is_heading(row, sheet):
            return index
        elif covered == 1:
            return None
        else:
            is_past_data = True
    return None


def _row_named_by_options(rows: list[Row], reading: Reading) -> int | None:
    """The first row with a heading that `columns` or `labels` asks for."""
    asked = reading.columns or reading.labels
    if not asked:
        return None
    wanted = {part.casefold() for name in asked for part in (name, *name.split("+"))}
    for index, row in enumerate(rows[:_TOP]):
        if any(cell.casefold() in wanted and not cell.isdecimal() for cell in row.cells):
            return index
    return None


def _looks_like_data(row: Row, sheet: Head) -> bool:
    if any(sheet.is_value(at(row.cells, column)) for column in sheet.values):
        return True
    return _count_filled(row) > 1 and _recurs(row, sheet)


def _count_filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _share_covered(row: Row, sheet: Head) -> float:
    """The share of the columns of values in which this row has a cell.

    With fewer than two of those, it is the share of all columns that are mostly filled.
    """
    others = sheet.columns[1:] or sheet.columns
    if len(others) > 1 and all(at(row.cells, column) for column in others):
        return 1
    columns = [column for column in sheet.values if column >= others[0]]
    if len(columns) < 2:
        has_late_values = bool(sheet.values) and sheet.values[0] > others[0]
        if has_late_values and at(row.cells, sheet.values[0]):
            return 1 if _count_filled(row) > 1 else 0
        columns = [c for c in others if 2 * len(sheet.cells(c)) >= len(sheet.rows)] or others
    return len(_filled_in(row, columns)) / len(columns)


def _spans(row: Row, below: list[Row], sheet: Head) -> bool:
    """Whether each of a row's headings spans the same few cells of the next, as weeks do days."""
    starts = [column for column in sheet.values if at(row.cells, column)]
    if len(starts) < 2 or not below or not _is_all_words(row, sheet):
        return False
    period = starts[1] - starts[0]
    cells = below[0].cells[starts[0] : sheet.values[-1] + 1]
    are_distinct = len(set(cells[:period])) == period
    is_periodic = cells[period:] == cells[:-period]
    return period > 1 and are_distinct and is_periodic


def _is_all_words(row: Row, sheet: Head) -> bool:
    """Whether it has headings above the values, and nothing that could be a value."""
    cells = _filled_in(row, sheet.values)
    is_wordy = bool(cells) and not any(map(sheet.is_value, cells)) and not all(map(is_mark, cells))
    return is_wordy and not _recurs(row, sheet)


def _is_set_apart(sheet: Head, index: int) -> bool:
    """Whether an empty line, and then a header, follow this row or its paragraph."""
    rows = sheet.rows[index:_TOP]
    for above, row in pairwise(rows):
        is_data = all(sheet.is_value(at(above.cells, column)) for column in sheet.values)
        if is_data and not any(map(names_weight, row.cells)):
            break
        if row.line > above.line + 1:
            cells = [at(row.cells, column) for column in sheet.values]
            first = sheet.columns[0]
            has_empty_corner = first in sheet.texts and not at(row.cells, first)
            is_header = _is_all_words(row, sheet) or has_empty_corner
            is_full = bool(cells) and all(cells) and len(set(cells)) == len(cells)
            return is_header and is_full and row is not sheet.rows[-1]
    return False


def _with_corner(sheet: Head, index: int, width: int) -> Row:
    """R, and anyone who lines up columns with spaces, writes no cell for the corner."""
    row, *below = sheet.rows[index:]
    lacks_one_cell = width > 2 and len(row.cells) == width - 1 and all(row.cells)
    has_row_just_below = bool(below) and below[0].line <= row.line + 1
    ends_in_values = width - 1 in sheet.values
    if not (lacks_one_cell and has_row_just_below and ends_in_values):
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
    if not corner and sheet.cells(sheet.columns[0]):
        return True
    choices = {choice_in(cell) for cell in row.cells if not sheet.is_value(cell)}
    if {1, 2} <= choices:  # as in "First choice, Second choice"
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
    if len(words) < 2 and all(map(_BROKEN_NUMBER.fullmatch, words)):
        return _heads_numbers(row, sheet)
    has_usual_number = any(map(is_number, set(cells.values()) - set(words)))
    is_mostly_words = 2 * len(words) > len(cells)
    if is_mostly_words or not has_usual_number:
        return True
    is_word_above_values = sheet.columns[0] in sheet.values and not sheet.is_value(corner)
    if is_word_above_values and len(cells) >= _WIDE_ROW:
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
    if is_series and not are_alike(sheet.rows[-1].cells[-2:]):
        return True
    return _asked(row, sheet.reading)


def _heads_numbers(row: Row, sheet: Head) -> bool:
    """Whether a row with numbers where the others have them is a header all the same."""
    cells = [at(row.cells, column) for column in sheet.columns]
    below = [other for other in sheet.rows if other.line > row.line]
    if not below or len(cells) < 2:
        return False
    if not sheet.texts:
        return _numbers_the_columns(row, cells, below, sheet.reading)
    if cells == [str(column) for column in range(len(cells))]:  # as pandas names its columns
        return True
    if len(sheet.texts) > 1:
        are_named = all(names_label(at(row.cells, column)) for column in sheet.texts[:2])
        if not are_named:
            return False
        return bool(_YEAR.fullmatch(cells[-1])) or _asked(row, sheet.reading)
    if names_label(cells[0]):
        return True
    labels = sheet.cells(sheet.texts[0])
    is_like_labels = are_alike([cells[0], *labels[1:]]) or not sheet.are_distinct(sheet.texts)
    could_be_labels = all(map(str.isdecimal, cells[1:])) and len(set(cells)) == len(cells)
    return could_be_labels and not is_like_labels and _asked(row, sheet.reading)


def _numbers_the_columns(row: Row, cells: list[str], below: list[Row], reading: Reading) -> bool:
    """In a table with no text, whether a row such as 0, 1, 2 is the header."""
    if isinstance(cells[0], Quoted) and not isinstance(below[0].cells[0], Quoted):
        return True
    past_corner = cells[1:] if len(cells) > 2 else cells
    counts_up = cells[1] in ("0", "1", "2") and steps(past_corner) == {1}
    if not counts_up or len(below) < 2:
        return False
    has_index = steps([other.cells[0] for other in below]) == {1}
    if not has_index and steps(cells) != {1}:
        return False
    if not any(cell.isdecimal() for other in below for cell in other.cells):
        return True
    is_square = len(cells) > 2 and len(below) == len(cells)
    return (has_index or is_square or cells[0] == "0") and _asked(row, reading)


def _asked(row: Row, reading: Reading) -> bool:
    """Ask whether this row is the header, and go on as if it were."""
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
    cells = _filled_in(row, sheet.values)
    if not cells or _is_bounds(row, sheet.reading):
        return False
    labels = _filled_in(row, sheet.texts)
    corner = at(row.cells, sheet.columns[0])
    is_unlabelled = bool(sheet.texts) and all(label in "-–" for label in [corner, *labels])
    is_unfinished = _is_unfinished(header, sheet)
    if any(map(sheet.is_value, cells)):
        return is_unfinished and (is_unlabelled or _spans(header[-1], [row], sheet))
    if is_unlabelled or any(map(names_label, labels or cells[:1])):
        return True
    return is_unfinished and _is_all_words(row, sheet)


def _is_unfinished(header: list[Row], sheet: Head) -> bool:
    """Whether some column of values has no name of its own yet. The corner may be empty."""
    all_names = _joined(header, sheet)
    names = [at(all_names, column) for column in sheet.values]
    past_corner = names[1:] if sheet.columns[0] in sheet.values else names
    return not all(past_corner) or len(set(names)) < len(names)


def _joined(header: list[Row], sheet: Head) -> list[str]:
    """Each column's name. Over the values, it joins the headings that tell them apart."""
    width = max(len(row.cells) for row in header)
    lowest = header[-1].cells
    headed = {column for column in range(width) if at(lowest, column)} - set(sheet.texts)
    spread = [_spread(row.cells, width) for row in header[:-1]] + [lowest]
    inner = headed - {sheet.columns[0]}
    telling = [cells for cells in spread if len({at(cells, c) for c in inner} - {""}) > 1]
    # Where headings are not joined, the row with the most different ones gives the name.
    fullest = sorted(header, key=lambda row: (-len(set(row.cells) - {"", "-"}), -row.line))
    names = []
    for column in range(width):
        parts = [at(cells, column) for cells in telling if column in headed]
        if len(sheet.values) < 2 or not any(parts):
            headings = (at(row.cells, column) for row in fullest)
            parts = [next(filter(None, headings), "")]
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
    if head.reading.columns:
        return
    gaps = [c for c in head.columns[_NARROWEST_TABLE:] if not head.name(c) and not head.cells(c)]
    for gap in gaps:
        beside = [column for column in head.columns if column >= gap]
        names = list(map(head.name, beside))
        heights = {len(head.cells(column)) for column in beside} - {0}
        is_shorter = len(heights) == 1 and not any(head.rows[-1].cells[gap:])
        is_longer = bool(head.rows) and not any(head.rows[-1].cells[:gap])
        has_words = any(column in head.texts for column in beside)
        is_legend = has_words and (is_shorter or any(map(names_legend, names)))
        if not any(names) or is_longer or is_legend:
            head.ignore(beside)
            return
