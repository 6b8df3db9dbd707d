"""Choose a workbook's sheet, and hand on its cells as a table."""

from itertools import chain, islice

from fastmwbm._core.labels import counted

from ..base import JUDGED, Fault, Problem, Reading, check_computed, damaged, decide, shown
from ..guess.frame import sheet_rules
from ..tables.table import first_rows, from_rows
from ..text.cells import BLOCK_CELLS, Row, as_label, packed
from ..text.source import OLE, as_archive
from .sheets import ods, xls, xlsx
from .sheets.sheet import Sheet, Tab


def from_workbook(data: bytes, reading: Reading) -> Problem:
    rows = sorted(_chosen(data, reading).rows.items())
    width = max((len(cells) for _, cells in rows), default=1)
    padded = ((line, cells + [""] * (width - len(cells))) for line, cells in rows)
    first = first_rows(Row(line, list(map(as_label, cells))) for line, cells in padded)
    step = max(1, BLOCK_CELLS // width)
    rest = (packed(islice(padded, step)) for _ in range(len(first), len(rows), step))
    problem = from_rows(first, rest, reading, ",")
    for label in chain(problem.row_labels or (), problem.col_labels or ()):
        check_computed(label)
    return problem


def sheet_rows(data: bytes, reading: Reading) -> list[Row]:
    return list(packed(sorted(_chosen(data, reading, is_list=True).rows.items())).rows())


def _chosen(data: bytes, reading: Reading, is_list: bool = False) -> Sheet:
    """The sheet that is named, or else the visible one that is likeliest to hold the problem."""
    if data.startswith(OLE):
        kind, tabs_of = "an .xls workbook (or it has a password)", xls.tabs
    else:
        is_open = "content.xml" in as_archive(data).namelist()
        kind, tabs_of = (".ods", ods.tabs) if is_open else (".xlsx", xlsx.tabs)
    merits, best = {}, None
    with damaged(kind):
        for tab in _candidates(tabs_of(data), reading):
            tab.fill(sheet := Sheet(len(data), reading))
            merits[tab.title] = _merit(sheet, is_list)
            if best is None or merits[tab.title] > merits[best[0]]:
                best = tab.title, sheet
        if best is None:
            raise Fault("it has no worksheet")
        title, sheet = best
        sheet.fill_merged()
    reading.facts.append(f"sheet {shown(title)}")
    reading.doubts += sheet.doubts
    rivals = [shown(name) for name, merit in merits.items() if merit >= max(merits[title], 1)]
    if len(rivals) > 1 and not (is_list and title == "Pairs"):
        reading.doubts.append(
            f"the sheets {', '.join(rivals)} could each be meant, and {shown(title)} was read; "
            f"{reading.option('sheet')} picks one"
        )
    counts = zip(sheet.hidden(), ("hidden row", "hidden column"), strict=True)
    if hidden := " and ".join(counted(count, noun) for count, noun in counts if count):
        reading.doubts.append(
            f"it was read with its {hidden}; {reading.option('ignore')} leaves lines out by name"
        )
    return sheet


def _candidates(tabs: list[Tab], reading: Reading) -> list[Tab]:
    if reading.sheet is None:
        left = [tab for tab in tabs if tab.title.casefold() not in reading.side_sheets] or tabs
        return [tab for tab in left if tab.visible] or left
    for tab in tabs:
        if tab.title.casefold() == reading.sheet.casefold():
            return [tab]
    titles = ", ".join(shown(tab.title) for tab in tabs)
    raise Fault(f"{reading.option('sheet')}: there is no {shown(reading.sheet)} among {titles}")


def _merit(sheet: Sheet, is_list: bool) -> int:
    rows = [list(map(str, cells[:JUDGED])) for _, cells in islice(sorted(sheet.rows.items()), 99)]
    return int(any(len(cells) > 1 for cells in rows)) if is_list else decide(sheet_rules(rows))
