"""Excel's .xlsx, transitional or strict, in one pass over a sheet's XML.

openpyxl knows the number formats and the dates. Its streaming reader is not used: it shows
no merged or hidden cells, gives a formula or its value but not both, and opens no strict file.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from fastmwbm._core.errors import import_extra

from ...base import Fault, uncomputed
from ...text.cells import Cell
from .sheet import MAX_ROWS, Sheet, Tab, as_cell

_TRUE, _FALSE = ("1", "true"), ("0", "false")
# Built-in formats of dates and times in Chinese, Japanese, Korean and Thai.
_ASIAN_DATES = *range(27, 37), *range(50, 59), *range(71, 82)
_ESCAPE = re.compile(r"_x(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})_")  # but for halves of a character
_LONGEST_FORMAT = 255  # characters of a number format that are read
_ROWS_PER_REPORT = 256


def tabs(data: bytes) -> list[Tab]:
    return _Book(zipfile.ZipFile(io.BytesIO(data))).tabs


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._utils = import_extra("openpyxl.utils", "xlsx", "reading .xlsx")
        self._archive = archive
        main = dict(self._related("").values()).get("officeDocument", "")
        root = fromstring(archive.read(main)) if main.endswith(".xml") else Element("none")
        if not root.tag.endswith("workbook"):
            raise Fault("it is .xlsb, or an Office file that is no workbook: save it as .xlsx")
        # Strict files differ from the usual ones in the name space.
        self._space = root.tag.removesuffix("workbook")
        related = self._related(main)
        parts = dict(related.values())
        self._strings = self._shared(parts["sharedStrings"]) if "sharedStrings" in parts else []
        self._formats = self._number_formats(parts["styles"]) if "styles" in parts else {}
        calculation = next((e.attrib for e in root.iterfind("{*}calcPr")), {})
        self._is_manual = calculation.get("calcMode") == "manual"
        self._is_stale = (  # whether the workbook says that its formulas are yet to be computed
            calculation.get("fullCalcOnLoad") in _TRUE
            or calculation.get("calcCompleted") in _FALSE
            or (self._is_manual and calculation.get("calcOnSave") in _FALSE)
        )
        from_1904 = any(e.get("date1904") in _TRUE for e in root)
        dates = self._utils.datetime
        self._epoch = dates.MAC_EPOCH if from_1904 else dates.WINDOWS_EPOCH
        self.tabs = []
        for tab in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in tab.items() if key.endswith("}id")), "")
            kind, path = related.get(link, ("", ""))
            if kind == "worksheet":
                visible = tab.get("state", "visible") == "visible"
                self.tabs.append(Tab(tab.attrib["name"], visible, partial(self._fill, path)))

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, if the archive has it."""
        folder, name = posixpath.split(part)
        paths = {path.casefold(): path for path in self._archive.namelist()}
        found = {}
        for link in fromstring(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            if path := paths.get(target.lstrip("/").casefold()):
                found[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), path
        return found

    def _elements(self, stream: IO[bytes], *names: str) -> Iterator[tuple[str, Element]]:
        wanted = {self._space + name: name for name in names}
        for _, element in iterparse(stream):
            if element.tag in wanted:
                yield wanted[element.tag], element
                element.clear()

    def _shared(self, path: str) -> list[str]:
        with self._archive.open(path) as stream:
            return [self._string(item) for _, item in self._elements(stream, "si")]

    def _string(self, item: Element) -> str:
        """Plain text, or runs of it, with no phonetic guide."""
        runs = [item, *item.findall(self._space + "r")]
        return _unescaped("".join(run.findtext(self._space + "t", "") for run in runs))

    def _number_formats(self, path: str) -> dict[str, tuple[str, bool, bool]]:
        """For each style, its format, and whether that shows a time, and a duration."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

        root = fromstring(self._archive.read(path))
        codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        codes |= dict.fromkeys(map(str, _ASIAN_DATES), "yyyy-mm-dd")
        for own in root.iterfind("{*}numFmts/{*}numFmt"):
            codes[own.attrib["numFmtId"]] = own.get("formatCode", "")[:_LONGEST_FORMAT]
        known = {n: (c, is_date_format(c), is_timedelta_format(c)) for n, c in codes.items()}
        used = (style.get("numFmtId", "0") for style in root.iterfind("{*}cellXfs/{*}xf"))
        return {str(style): known.get(number, known["0"]) for style, number in enumerate(used)}

    def _fill(self, path: str, sheet: Sheet) -> None:
        line = 0
        zeros = []  # the formulas whose saved value is 0
        has_computed = False  # whether any other formula has a value
        with self._archive.open(path) as stream:
            for name, element in self._elements(stream, "row", "col", "mergeCell"):
                is_hidden = element.get("hidden") in _TRUE
                if name == "mergeCell":
                    left, top, right, bottom = self._utils.range_boundaries(element.attrib["ref"])
                    if left and top:
                        sheet.merged.append((range(top, bottom + 1), range(left - 1, right)))
                elif name == "col" and is_hidden:
                    first, last = (int(element.attrib[end]) for end in ("min", "max"))
                    sheet.hidden_columns.append(range(first - 1, last))
                elif name == "row":
                    line = int(float(element.get("r", line + 1)))
                    if not 0 < line <= MAX_ROWS:
                        raise Fault(f"row {line:,} is past the limit of {MAX_ROWS:,} rows")
                    if is_hidden:
                        sheet.hidden_rows.append(range(line, line + 1))
                    for column, is_zero in self._fill_row(element, line, sheet):
                        if is_zero:
                            zeros.append((line, column))
                        else:
                            has_computed = True
                    if line % _ROWS_PER_REPORT == 0:
                        sheet.report(stream.tell(), self._archive.getinfo(path).file_size)
        # Programs that compute nothing save 0 in place of a formula's value.
        if self._is_stale or (self._is_manual and not has_computed):
            for line, column in zeros:
                sheet.put(line, column, uncomputed(line, column))

    def _fill_row(self, row: Element, line: int, sheet: Sheet) -> list[tuple[int, bool]]:
        """Gives the columns that have a formula, and whether its value is 0."""
        column, formulas = -1, []
        value_tag, formula_tag = self._space + "v", self._space + "f"
        for cell in row.findall(self._space + "c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = self._utils.column_index_from_string(letters) - 1 if letters else column + 1
            text = cell.findtext(value_tag, "")
            value = self._value(cell, text)
            sheet.put(line, column, value)
            if cell.find(formula_tag) is None:
                continue
            # Excel saves empty text as an empty value. Other programs leave the value out.
            if value == "" and (cell.get("t", "n") == "n" or cell.find(value_tag) is None):
                sheet.put(line, column, uncomputed(line, column))
            else:
                formulas.append((column, text in ("0", "0.0")))
        return formulas

    def _value(self, cell: Element, text: str) -> Cell:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(self._string, cell.findall(self._space + "is")))
        if not text or kind not in ("s", "b", "d", "n"):
            return _unescaped(text)
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return str(text in _TRUE)
        if kind == "d":
            return as_cell(self._utils.datetime.from_ISO8601(text))
        number = int(text) if text.lstrip("-").isdigit() else float(text)
        code, is_time, is_duration = self._formats.get(cell.get("s", "0"), ("", False, False))
        if not is_time:
            return as_cell(number, code)
        try:
            return as_cell(self._utils.datetime.from_excel(number, self._epoch, is_duration))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).strip()
