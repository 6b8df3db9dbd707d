"""Workbooks and Parquet, as their usual writers save them."""

import datetime
import io
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from fastmwbm._io import base
from fastmwbm._io.formats import parquet

from .graphs import edges_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLE = [[None, "x", "y"], ["a", 1, 2], ["b", 3, 4]]
EDGES = {("a", "x"): 1, ("a", "y"): 2, ("b", "x"): 3, ("b", "y"): 4}
LONG = pd.DataFrame([(*pair, w) for pair, w in EDGES.items()], columns=["worker", "task", "score"])


def xlsx(rows, change=lambda sheet, book: None):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
        change(sheet, book)
    return stream.getvalue()


def written(save, **options):
    save(stream := io.BytesIO(), **options)
    return stream.getvalue()


def patched(content, *changes):
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    parts = {name: source.read(name).decode() for name in source.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as copy:
        for name, part in parts.items():
            copy.writestr(name, part)
    return stream.getvalue()


def test_formulas_that_were_never_computed(parsed):
    with pytest.raises(ValueError, match="formula in C2 .* recalculate"):
        parsed(xlsx([TABLE[0], ["a", 1, "=B2+1"], TABLE[2]]))
    given = xlsx(TABLE, lambda sheet, _: sheet.write_formula("C2", "=B2+1", None, 2))
    assert edges_of(parsed(given)) == EDGES
    by_excel = patched(xlsx([TABLE[0], ["a", 1, "=B2-1"], TABLE[2]]), (' fullCalcOnLoad="1"', ""))
    assert edges_of(parsed(by_excel))["a", "y"] == 0


def test_a_heading_with_no_value_could_hide_that_the_weights_are_costs(parsed):
    with pytest.raises(ValueError, match="formula in C1 has no saved value"):
        parsed(xlsx([["worker", "task", '="cost"'], *LONG.values.tolist()]))


@pytest.mark.parametrize("mode", ["auto", "manual", "auto_except_tables"])
@pytest.mark.parametrize("other", [4, "=2+2"])
def test_a_placeholder_zero_is_refused_in_every_mode_of_calculation(parsed, mode, other):
    def change(sheet, book):
        book.set_calc_mode(mode)
        sheet.write_formula("C2", "=B2+1")
        sheet.write("C3", other, *([None, 4] if other != 4 else []))

    with pytest.raises(ValueError, match="formula in C2 has no saved value"):
        parsed(xlsx(TABLE, change))


@pytest.mark.parametrize(
    "saved_as",
    [
        "",
        'office:value-type="float"',
        'office:value-type="string"',
        'office:value-type="float" office:value="0"',
    ],
)
def test_a_formula_with_no_value_in_ods(parsed, saved_as):
    matrix = pd.DataFrame({"x": [1, 3], "y": [2, 4]}, ["a", "b"])
    content = written(matrix.to_excel, engine="odf")
    xml = zipfile.ZipFile(io.BytesIO(content)).read("content.xml").decode()
    cell = re.search(r'<table:table-cell [^>]*office:value="2".*?</table:table-cell>', xml)[0]
    formula = '<table:table-cell table:formula="of:=1+1" '
    with pytest.raises(ValueError, match="formula in C2 has no saved value"):
        parsed(patched(content, (cell, f"{formula}{saved_as}/>")))
    computed = cell.replace("<table:table-cell ", formula)
    assert edges_of(parsed(patched(content, (cell, computed)))) == EDGES


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_number_is_never_parsed_again(parsed, options):
    found = parsed(xlsx([TABLE[0], ["a", 1.125, "2,5"], ["b", 1e-7, 4]]), **options)
    assert found.weights.tolist() == [[1.125, 2.5], [1e-7, 4]]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter", "odf"])
def test_merged_cells_fill_their_range(parsed, engine):
    grouped = LONG.groupby(["worker", "task"]).sum()
    assert edges_of(parsed(written(grouped.to_excel, engine=engine))) == EDGES


def test_a_merged_title_is_no_header(parsed):
    content = xlsx([[], *TABLE], lambda sheet, _: sheet.merge_range("A1:C1", "Scores"))
    assert edges_of(parsed(content)) == EDGES


def test_hidden_lines_are_asked_about(parsed):
    def hide(sheet, _):
        sheet.set_row(1, options={"hidden": True})
        sheet.set_column("C:XFD", options={"hidden": True})

    with pytest.raises(ValueError, match="1 hidden row and 1 hidden column, starting with 'a'"):
        parsed(xlsx(TABLE, hide))
    assert edges_of(parsed(xlsx(TABLE, hide), hidden="use")) == EDGES
    assert edges_of(parsed(xlsx(TABLE, hide), hidden="skip")) == {("b", "x"): 3}
    parsed(xlsx(TABLE, lambda sheet, _: sheet.set_column("D:XFD", options={"hidden": True})))


def test_escapes_in_labels(parsed):
    content = xlsx([TABLE[0], ["a\r", 1, 2], ["_x000D_", 3, 4], ["c\r\nd", 5, 6]])
    assert parsed(content).row_labels == ["a", "_x000D_", "c\r\nd"]


def test_strict_ooxml(parsed):
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    spaces = "spreadsheetml/2006/main", "officeDocument/2006/relationships"
    changes = [(usual + space, strict + space.replace("2006/", "")) for space in spaces]
    assert edges_of(parsed(patched(xlsx(TABLE), *changes))) == EDGES


def test_only_filled_cells_count_towards_the_limit(parsed):
    def style(sheet, book):
        for cell in "XFD1", "A1048576":
            sheet.write_blank(cell, None, book.add_format({"bold": True}))

    assert edges_of(parsed(xlsx(TABLE, style))) == EDGES
    with pytest.raises(ValueError, match="past the limit"):
        parsed(xlsx(TABLE, lambda sheet, _: sheet.write("XFD1048576", 1)))


def test_xls(parsed):
    sheet = (book := xlwt.Workbook()).add_sheet("bids")
    for column, name in enumerate(LONG):
        sheet.write(0, column, name)
    sheet.write_merge(1, 2, 0, 0, 7, xlwt.easyxf(num_format_str="000"))
    sheet.write(1, 1, datetime.date(2024, 3, 1), xlwt.easyxf(num_format_str="yyyy-mm-dd"))
    for place, value in {(1, 2): 1.125, (2, 1): "y", (2, 2): "2,5"}.items():
        sheet.write(*place, value)
    sheet.row(2).hidden = True
    with pytest.raises(ValueError, match="1 hidden row"):
        parsed(written(book.save))
    found = parsed(written(book.save), hidden="use")
    assert edges_of(found) == {("007", "2024-03-01"): 1.125, ("007", "y"): 2.5}


def test_repeats_in_ods(parsed):
    matrix = pd.DataFrame({"x": [1.5, 3], "y": [None, 4]}, ["a", "b"])
    content, row = written(matrix.to_excel, engine="odf"), "<table:table-row>"
    assert edges_of(parsed(content)) == {("a", "x"): 1.5, ("b", "x"): 3, ("b", "y"): 4}

    def ending(rows, columns, value=""):
        more = f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell {value} '
        more += f'table:number-columns-repeated="{columns}"/></table:table-row></table:table>'
        return patched(content, ("</table:table>", more))

    assert parsed(ending(10**9, 10**9)).weights.shape == (2, 2)
    for size in (10**9, 10**9), (10**6, 40):
        with pytest.raises(ValueError, match="the limit"):
            parsed(ending(*size, 'office:value-type="float" office:value="1"'))
    with pytest.raises(ValueError, match="formula in A4"):
        parsed(ending(1, 1, 'table:formula="of:=1+1"'))
    with pytest.raises(ValueError, match="hidden row"):
        parsed(patched(content, (row, '<table:table-row table:visibility="collapse">')))


@pytest.mark.parametrize("engine", ["xlsxwriter", "odf"])
def test_a_zip_bomb(parsed, monkeypatch, engine):
    monkeypatch.setattr(base, "FREE_BYTES", 10_000)
    with pytest.raises(ValueError, match="it unpacks to more than"):
        parsed(patched(written(LONG.to_excel, engine=engine), ("?>", "?>" + " " * 10**7)))


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.set_index(["worker", "task"]),
        LONG.astype({"worker": "category"}).set_axis([3, 9, 4, 20]),
        LONG.assign(tags=[[1]] * 4),
        LONG.pivot(index="worker", columns="task", values="score").rename_axis(None),
    ],
)
def test_parquet(parsed, frame):
    pytest.importorskip("pyarrow")
    assert edges_of(parsed(written(frame.to_parquet))) == EDGES


@pytest.mark.parametrize("scale", [2**53 + 1, 0.001])
def test_long_parquet_is_exact(parsed, monkeypatch, scale):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(parquet, "BLOCK_CELLS", 100)
    edges = {(f"r{n}", f"c{n % 7}"): n * scale for n in range(500)}
    frame = pd.DataFrame([(*pair, w) for pair, w in edges.items()], columns=LONG.columns)
    assert edges_of(parsed(written(frame.to_parquet, row_group_size=70))) == edges


@pytest.mark.parametrize("column", [np.zeros(10**6, int), pd.Categorical(["x" * 10**4] * 1000)])
def test_parquet_that_unpacks_too_far(parsed, monkeypatch, column):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(base, "FREE_BYTES", 10_000)
    with pytest.raises(ValueError, match="it unpacks to more than"):
        parsed(written(pd.DataFrame({"a": column}).to_parquet))


def test_damaged_parquet_is_read_or_refused(parsed):
    pytest.importorskip("pyarrow")
    content, refused = written(LONG.to_parquet), 0
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    for place in range(footer, footer + 400):
        damaged = bytearray(content)
        damaged[place] ^= 1 + place % 3
        try:
            with warnings.catch_warnings(action="ignore"):
                parsed(bytes(damaged))
        except ValueError:
            refused += 1
    assert refused


@pytest.mark.filterwarnings("ignore")
def test_numbered_parquet_columns_are_no_row(parsed):
    pytest.importorskip("pyarrow")
    matrix = np.arange(16).reshape(4, 4) * 7 % 11
    assert parsed(written(pd.DataFrame(matrix).to_parquet)).weights.tolist() == matrix.tolist()
