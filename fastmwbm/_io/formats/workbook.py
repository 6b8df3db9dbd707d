"""Choose a workbook's sheet, and hand on its cells as a table."""

import re
from itertools import chain, islice

from fastmwbm._core.labels import counted

from ..base import Fault, Problem, Reading, Way, check_computed, damaged, shown
from ..tables.table import first_rows, from_rows
from ..text.cells import BLOCK_CELLS, Row, as_label, packed
from ..text.source import OLE, as_archive
from .sheets import ods, xls, xlsx
from .sheets.sheet import Sheet, Tab

# What a sheet can hold: no table, a list of two columns such as seats, or a whole problem.
_NOTHING, _LIST, _PROBLEM = range(3)
_ANSWER = "Pairs"  # the sheet of our own answers that a list of pairs is taken from


def from_workbook(data: bytes, reading: Reading) -> Problem:
    rows = sorted(_chosen(data, reading).rows.items())
    width = max((len(cells) for _, cells in rows), default=1)
    padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
    first = first_rows(Row(line, list(map(as_label, cells))) for line, cells in padded)
    step = max(1, BLOCK_CELLS // width)
    rest = (packed(islice(padded, step)) for _ in range(len(first), len(rows), step))
    problem = from_rows(first, rest, reading, ",")
    for label in chain(problem.row_labels or (), problem.col_labels or (), reading.headings):
        check_computed(label)
    return problem


def sheet_rows(data: bytes, reading: Reading) -> list[Row]:
    return list(packed(sorted(_chosen(data, reading, is_list=True).rows.items())).rows())


def _chosen(data: bytes, reading: Reading, is_list: bool = False) -> Sheet:
    """The sheet that is named, or else the visible one that has a table."""
    if data.startswith(OLE):
        kind, tabs_of = "an .xls workbook (or it has a password)", xls.tabs
    else:
        is_open = "content.xml" in as_archive(data).namelist()
        kind, tabs_of = (".ods", ods.tabs) if is_open else (".xlsx", xlsx.tabs)
    merits: dict[str, int] = {}
    best = None
    with damaged(kind):
        for tab in _candidates(tabs_of(data), reading):
            sheet = Sheet(len(data), reading)
            tab.fill(sheet)
            merits[tab.title] = _merit(sheet, tab.title, is_list)
            if best is None or merits[tab.title] > merits[best[0]]:
                best = tab.title, sheet
        if best is None:
            raise Fault("it has no worksheet")
        title, sheet = best
        sheet.fill_merged()
    reading.facts.append(f"sheet {shown(title)}")
    reading.has_wide_cells = any(len(columns) > 1 for _, columns in sheet.merged)
    rivals = [name for name, merit in merits.items() if merit == merits[title]]
    if len(rivals) > 1 and merits[title] != _NOTHING:
        several = f"the sheets {', '.join(map(shown, rivals))} each hold a table"
        reading.ask(several, *(Way(f"{shown(name)} is meant", "sheet", name) for name in rivals))
    _settle_hidden(sheet, reading)
    return sheet


def _settle_hidden(sheet: Sheet, reading: Reading) -> None:
    lines, columns = sheet.hidden()
    counts = (len(lines), "hidden row"), (len(columns), "hidden column")
    hidden = " and ".join(counted(count, noun) for count, noun in counts if count)
    if not hidden:
        return
    if reading.hidden is None:
        reading.ask(
            f"the sheet has {hidden}, starting with {shown(_first_hidden(sheet, lines, columns))}",
            Way("hidden cells count like the others", "hidden", "use"),
            Way("only what can be seen counts", "hidden", "skip"),
        )
    elif reading.hidden == "skip":
        sheet.leave_out(lines, columns)
        reading.facts.append(f"{hidden} skipped")
    else:
        reading.facts.append(f"{hidden} used")


def _first_hidden(sheet: Sheet, lines: list[int], columns: list[int]) -> str:
    """The first filled cell of the first hidden line, or else of the first hidden column."""
    if lines:
        cells = sheet.rows[lines[0]]
    else:
        cells = [row[columns[0]] for _, row in sorted(sheet.rows.items()) if columns[0] < len(row)]
    return next(as_label(cell) for cell in cells if cell != "")


def _candidates(tabs: list[Tab], reading: Reading) -> list[Tab]:
    if reading.sheet is None:
        left = [tab for tab in tabs if tab.title.casefold() not in reading.side_sheets] or tabs
        return [tab for tab in left if tab.visible] or left
    for tab in tabs:
        if tab.title.casefold() == reading.sheet.casefold():
            return [tab]
    titles = ", ".join(shown(tab.title) for tab in tabs)
    raise Fault(f"{reading.option('sheet')}: there is no {shown(reading.sheet)} among {titles}")


def _merit(sheet: Sheet, title: str, is_list: bool) -> int:
    rows = [[cell for cell in cells if cell != ""] for cells in sheet.rows.values()]
    rows = [cells for cells in rows if len(cells) > 1]
    if is_list:
        if title == _ANSWER:
            return _PROBLEM
        return _LIST if rows else _NOTHING
    if len(rows) < 2:
        return _NOTHING
    has_rankings = all(re.search("[;>,\n]", str(cells[1])) for cells in rows[1:])
    return _PROBLEM if has_rankings or max(map(len, rows)) > 2 else _LIST
