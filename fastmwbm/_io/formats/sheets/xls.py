"""Excel's older .xls, through xlrd. The format itself ends at 65,536 rows and 256 columns."""

import io
from functools import partial
from typing import Any

from fastmwbm._core.errors import import_extra

from ...text.cells import Cell
from .sheet import Sheet, Tab, as_cell


def tabs(data: bytes) -> list[Tab]:
    xlrd = import_extra("xlrd", "xls", "reading .xls")
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    return [Tab(tab.name, not tab.visibility, partial(_fill, tab)) for tab in book.sheets()]


def _fill(tab: Any, sheet: Sheet) -> None:
    for row in range(tab.nrows):
        for column, cell in enumerate(tab.row(row)):
            sheet.put(row + 1, column, _value(cell, tab.book))
    for top, bottom, left, right in tab.merged_cells:
        sheet.merged.append((range(top + 1, bottom + 1), range(left, right)))
    sheet.hidden_rows += [range(n + 1, n + 2) for n, row in tab.rowinfo_map.items() if row.hidden]
    sheet.hidden_columns += [range(n, n + 1) for n, col in tab.colinfo_map.items() if col.hidden]


def _value(cell: Any, book: Any) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_NUMBER:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_cell(cell.value, style.format_str if style else "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return as_cell(moment.time() if cell.value < 1 else moment)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return as_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
