"""OpenDocument's .ods. Equal cells and rows are stored once, with a count."""

import io
import re
import zipfile
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from ...base import Fault, uncomputed
from ...text.cells import Cell
from .sheet import Sheet, Tab, as_cell

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_SHEET, _ROW, _COLUMN = (_TABLE + name for name in ("table", "table-row", "table-column"))
_TIME = re.compile(r"PT(\d{1,6})H(\d\d?)M([\d.]+)S")
_NUMBERS = "float", "percentage", "currency"
_CELL_BYTES = 64  # about what a cell takes when it is not repeated
_MOST_BLANKS = 255  # A longer run of them is cut short.
_BLANKS = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}


def tabs(data: bytes) -> list[Tab]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if b"opendocument.spreadsheet" not in archive.read("mimetype"):
        raise Fault("it is an OpenDocument file, but no spreadsheet")
    found, hidden = list[Tab](), set()
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag == _STYLE + "style":
                if any(part.get(_TABLE + "display") == "false" for part in element):
                    hidden.add(element.get(_STYLE + "name"))
            elif element.tag == _SHEET:
                visible = element.get(_TABLE + "style-name") not in hidden
                fill = partial(_fill, archive, len(found))
                found.append(Tab(element.get(_TABLE + "name", ""), visible, fill))
            elif element.tag == _ROW:
                element.clear()
    return found


def _fill(archive: zipfile.ZipFile, before: int, sheet: Sheet) -> None:
    """`before` is the number of sheets to pass over."""
    line, column = 1, 0
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            is_hidden = element.get(_TABLE + "visibility", "visible") != "visible"
            if element.tag == _SHEET:  # An element is met at its end.
                if not before:
                    return
                before -= 1
            elif element.tag == _COLUMN and not before:
                columns = _span(element, "columns-repeated", column)
                if is_hidden:
                    sheet.hidden_columns.append(columns)
                column = columns.stop
            elif element.tag == _ROW:
                if not before:
                    lines = _span(element, "rows-repeated", line)
                    if is_hidden:
                        sheet.hidden_rows.append(lines)
                    _fill_rows(element, lines, sheet)
                    line = lines.stop
                    sheet.report(stream.tell(), archive.getinfo("content.xml").file_size)
                element.clear()


def _span(element: Element, count: str, start: int) -> range:
    return range(start, start + max(1, int(element.get(f"{_TABLE}number-{count}", 1))))


def _fill_rows(row: Element, lines: range, sheet: Sheet) -> None:
    filled, columns = [], range(0)
    for cell in row:
        columns = _span(cell, "columns-repeated", columns.stop)
        value = uncomputed(lines.start, columns.start) if _is_uncomputed(cell) else _value(cell)
        if value != "":
            sheet.reach(lines.stop - 1, columns.stop)
            sheet.spend((len(lines) * len(columns) - 1) * _CELL_BYTES)
            filled.append((columns, value))
            down = _span(cell, "rows-spanned", lines.start)
            across = _span(cell, "columns-spanned", columns.start)
            if len(down) * len(across) > 1:
                sheet.merged.append((down, across))
    for columns, value in filled:
        for line in lines:
            for column in columns:
                sheet.put(line, column, value)


def _is_uncomputed(cell: Element) -> bool:
    """A spreadsheet saves a formula with its value, and with a paragraph that shows it."""
    if not cell.get(_TABLE + "formula"):
        return False
    paragraphs = cell.findall(_TEXT + "p")
    if cell.get(_OFFICE + "value-type") in _NUMBERS:
        value = cell.get(_OFFICE + "value")
        return not value or (float(value) == 0 and not paragraphs)
    return not paragraphs and not any(name.endswith("-value") for name in cell.attrib)


def _value(cell: Element) -> Cell:
    kind = cell.get(_OFFICE + "value-type")
    shown = "\n".join(map(_text, cell.findall(_TEXT + "p"))).strip()
    # An error, such as #DIV/0!, may be stored as the number 0.
    is_error = cell.get(_TABLE + "formula") and shown.startswith(("#", "Err:"))
    if kind in _NUMBERS and not is_error:
        text = cell.get(_OFFICE + "value", "")
        has_leading_zeros = shown.isdecimal() and shown != text and shown.lstrip("0") == text
        if has_leading_zeros:  # The sheet shows 007.
            return shown
        return text and as_cell(int(text) if text.lstrip("-").isdigit() else float(text))
    if kind == "date":
        return cell.get(_OFFICE + "date-value", shown).removesuffix("T00:00:00").replace("T", " ")
    if kind == "time" and (span := _TIME.fullmatch(cell.get(_OFFICE + "time-value", ""))):
        return f"{int(span[1])}:{int(span[2]):02}:{span[3].zfill(2)}"
    if kind == "boolean":
        return str(cell.get(_OFFICE + "boolean-value") == "true")
    return shown or cell.get(_OFFICE + "string-value", "").strip()


def _text(element: Element) -> str:
    if element.tag in _BLANKS:
        return _BLANKS[element.tag] * min(int(element.get(_TEXT + "c", 1)), _MOST_BLANKS)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
