"""Files as NetworkX, pandas, PyArrow, XlsxWriter and openpyxl write them."""

import tempfile
import warnings
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import fastmwbm as fm

pytest.importorskip("pyarrow")

ROWS = [["Name", "weld", "paint", "cut"], ["ann", 1, 5, 2], ["bob", 9, 6, 2], ["cy", 3, 7, 8]]


@contextmanager
def _file(name):
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


def _read(path, **options):
    """The problem (None if refused), and whether the user was told anything."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return fm.read(path, **options), any(w.category is UserWarning for w in caught)
        except ValueError:
            return None, True


def _xlsx(path, edit, member=None, old=None, new=None):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(ROWS):
            sheet.write_row(line, 0, row)
        edit(book, sheet)
    if member:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        if old not in parts[member]:
            raise RuntimeError("the fixture has changed")
        parts[member] = parts[member].replace(old, new)
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, data)


def test_networkx_weighted_edgelist_matches_no_node_twice():
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from([("ann", "weld", 5), ("bob", "weld", 4), ("bob", "paint", 1)])
    with _file("g.txt") as path:
        nx.write_weighted_edgelist(graph, path)
        assert _read(path) == (None, True)
        problem = fm.read(path, layout="graph")
    assert fm.max_weight_matching(problem.weights).weight == 6


def test_parquet_durations_share_one_unit():
    import pandas as pd

    seconds = {"weld": [60, 120], "paint": [100, 200], "cut": [3.5, 3]}  # pandas picks the units.
    frame = pd.DataFrame({k: pd.to_timedelta(v, unit="s") for k, v in seconds.items()}, ["a", "b"])
    with _file("a.parquet") as path:
        frame.to_parquet(path)
        problem, told = _read(path, ignore="none")  # One column is far below the others.
    assert problem.weights.tolist() == [[60, 100, 3.5], [120, 200, 3]] and not told


def test_parquet_stale_range_index_is_not_trusted():
    import pandas as pd
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    data = {"weld": [1, 9, 3, 4], "paint": [5, 6, 7, 2], "cut": [2, 2, 8, 1]}
    table = pa.Table.from_pandas(pd.DataFrame(data, pd.RangeIndex(101, 105)))
    with _file("a.parquet") as path:
        pq.write_table(table.filter(pc.field("weld") > 2), path)  # 102, 103 and 104 are left.
        problem, told = _read(path)
    assert told or problem.row_labels != ["101", "102", "103"]


def test_xlsx_formula_of_type_str_with_no_value_is_refused():
    """As excelize and R's openxlsx write a formula. Excel's own "" has an empty <v>."""
    old, new = b'<c r="B3"><f>4+5</f><v>0</v>', b'<c r="B3" t="str"><f>4+5</f>'
    with _file("a.xlsx") as path:
        _xlsx(
            path, lambda _, s: s.write_formula("B3", "=4+5"), "xl/worksheets/sheet1.xml", old, new
        )
        assert _read(path)[1]


def test_xlsx_east_asian_builtin_dates_are_no_weights():
    def dates(book, sheet):
        sheet.write(0, 4, "Start")
        sheet.write_column(1, 4, [45001, 45002, 45003], book.add_format({"num_format": 14}))

    with _file("a.xlsx") as path:
        _xlsx(path, dates, "xl/styles.xml", b'numFmtId="14"', b'numFmtId="31"')
        assert _read(path)[0].col_labels == ["weld", "paint", "cut"]


def test_parquet_named_index_labels_the_rows():
    import pandas as pd

    index = pd.Index([501, 207, 333], name="employee")
    with _file("a.parquet") as path:
        pd.DataFrame([row[1:] for row in ROWS[1:]], index, ROWS[0][1:]).to_parquet(path)
        assert fm.read(path).row_labels == ["501", "207", "333"]


def test_parquet_binary_column_that_is_not_used_is_no_obstacle():
    import pyarrow as pa
    import pyarrow.parquet as pq

    data = {"who": list("abc"), "job": list("xyz"), "score": [1, 2, 3], "wkb": [b"\x01\xff"] * 3}
    with _file("a.parquet") as path:
        pq.write_table(pa.table(data), path)
        assert fm.read(path, columns=["who", "job", "score"]).weights.shape == (3, 3)


def test_uncomputed_formula_on_a_cover_sheet_is_no_obstacle():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Made on", "=TODAY()"])
    data = book.create_sheet("Data")
    for row in ROWS:
        data.append(row)
    with _file("a.xlsx") as path:
        book.save(path)
        assert _read(path)[0] is not None


def test_parquet_periods_and_uuids_are_labels():
    import uuid

    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    ids = [uuid.UUID(int=k) for k in (1, 2)]
    months = pa.Table.from_pandas(
        pd.DataFrame({"month": pd.period_range("2031-01", periods=2, freq="M")})
    )
    table = months.append_column("who", pa.array([one.bytes for one in ids], pa.binary(16)))
    with _file("a.parquet") as path:
        pq.write_table(table.append_column("score", pa.array([1, 2])), path)
        assert fm.read(path)[1:] == (["2031-01", "2031-02"], list(map(str, ids)))


def test_uncomputed_totals_stop_nothing_but_an_uncomputed_label_does():
    with _file("a.xlsx") as path:
        _xlsx(path, lambda _, sheet: sheet.write_row(4, 0, ["Total", "=1", "=2", "=3"]))
        assert fm.read(path).row_labels == ["ann", "bob", "cy"]
        _xlsx(path, lambda _, sheet: sheet.write("A3", '="bob"'))
        with pytest.raises(ValueError, match="formula in A3 has no saved value"):
            fm.read(path)
