"""Tables as .xlsx and Parquet. Text stays text, and no number is rounded."""

import io
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from fastmwbm._core.errors import import_extra

# Excel's own limits.
MAX_ROWS = 1 << 20
MAX_CHARACTERS = 32_767
MAX_DIGITS = 15

_WIDEST = 70  # characters in a column; longer text wraps
_PADDING = 3  # characters more, as room for a bold header
_ROWS_MEASURED = 1000  # for the widths of the columns
_LINE_HEIGHT = 15  # points
_TALLEST = 400  # points in a row
# A character that XML cannot hold is written _xHHHH_, as is an underscore that looks like that.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
# Python's stand-ins for the bytes of a file's name that are no text. No workbook can hold them.
_UNDECODED = re.compile(r"[\ud800-\udfff]")


class Table(NamedTuple):
    names: list[str]
    rows: Sequence[tuple]


def made_unique(names: list[str]) -> list[str]:
    """Add a suffix to a repeated name: the input may have a `rank` or an `amount` of its own."""
    taken: list[str] = []
    for name in names:
        while name in taken:
            name += "_2"
        taken.append(name)
    return taken


def as_workbook(tables: dict[str, Table]) -> bytes:
    openpyxl = import_extra("openpyxl", "xlsx", "writing .xlsx")
    for table in tables.values():
        _check_fits(table)
    book = openpyxl.Workbook(write_only=True)
    bold = openpyxl.styles.Font(name="Calibri", size=11, bold=True)
    left = openpyxl.styles.Alignment("left", "top")
    wrapped = openpyxl.styles.Alignment("left", "top", wrap_text=True)

    def cell(sheet: Any, value: Any) -> Any:
        # Left to itself, openpyxl makes a formula of "=A1" and keeps 16 digits of a number.
        made = openpyxl.cell.WriteOnlyCell(sheet, _spelt(value))
        is_long = isinstance(value, int) and abs(value) >= 10**MAX_DIGITS
        made.data_type = "s" if isinstance(value, str) or is_long else "n"
        made.alignment = wrapped if len(made.value) > _WIDEST else left
        return made

    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.fitToHeight = 0
        sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(
            fitToPage=True
        )
        for number, width in enumerate(_widths(table), 1):
            sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].width = width
        header = [cell(sheet, name) for name in table.names]
        for made in header:
            made.font = bold
        sheet.append(header)
        for line, row in enumerate(table.rows, 2):
            longest = max(map(len, map(str, row)))
            if longest > _WIDEST:  # No program fits a row to its wrapped text on opening.
                height = _LINE_HEIGHT * (longest // _WIDEST + 2)
                sheet.row_dimensions[line].height = min(height, _TALLEST)
            sheet.append([None if value is None else cell(sheet, value) for value in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _widths(table: Table) -> list[int]:
    """In characters, from the first rows."""
    columns = zip(table.names, *table.rows[:_ROWS_MEASURED], strict=False)
    lengths = (max(len(str(value or "")) for value in column) for column in columns)
    return [min(length, _WIDEST) + _PADDING for length in lengths]


def _spelt(value: Any) -> str:
    text = _UNDECODED.sub("\N{REPLACEMENT CHARACTER}", str(value))
    return _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _check_fits(table: Table) -> None:
    remedy = "write CSV, JSON or Parquet instead"
    if len(table.rows) >= MAX_ROWS:
        raise ValueError(
            f"a worksheet holds {MAX_ROWS - 1:,} rows under its header, "
            f"and the answer has {len(table.rows):,}: {remedy}"
        )
    for value in chain(table.names, *table.rows):
        if isinstance(value, str) and len(_spelt(value)) > MAX_CHARACTERS:
            raise ValueError(
                f"a cell holds {MAX_CHARACTERS:,} characters, "
                f"and the label {value[:20]!r}... has more: {remedy}"
            )


def as_parquet(table: Table) -> bytes:
    parquet = import_extra("pyarrow.parquet", "parquet", "writing .parquet")
    import pyarrow

    def column(values: list[Any]) -> Any:
        try:
            return pyarrow.array(values)
        except OverflowError:  # integers past int64
            fits = 0 <= min(values) <= max(values) < 2**64
            return pyarrow.array(values, pyarrow.uint64() if fits else pyarrow.decimal128(38))

    columns = [column([row[k] for row in table.rows]) for k in range(len(table.names))]
    stream = io.BytesIO()
    parquet.write_table(pyarrow.table(columns, names=table.names), stream)
    return stream.getvalue()
