"""Matrix Market, NumPy's files and workbooks, and the limits on all of them."""

import bz2
import datetime
import gzip
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from fastmwbm import read
from fastmwbm._io import base
from fastmwbm._io.formats import workbook
from fastmwbm._io.formats.sheets import sheet
from tests.shared import DATA, needs_data

from .graphs import edges_of

COORDINATE = "%%MatrixMarket matrix coordinate "


def dense(matrix):
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


@needs_data
@pytest.mark.parametrize("path", sorted(DATA.glob("matrix-market/**/*.mtx*")), ids=lambda p: p.name)
def test_the_corners_of_matrix_market(path, either_reader):
    text = {".gz": gzip.decompress, ".bz2": bz2.decompress}.get(path.suffix, bytes)(
        path.read_bytes()
    )
    if b"complex" in text.split(b"\n")[0]:
        with pytest.raises(ValueError, match="line 1: its entries are complex"):
            read(path)
        return
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    expected = scipy.io.mmread(io.BytesIO(b"%%" + b"\n".join(lines).lstrip(b"%") + b"\n"))
    weights = read(path).weights
    assert scipy.sparse.issparse(weights) == scipy.sparse.issparse(expected)
    np.testing.assert_array_equal(dense(weights), dense(expected))


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("container", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("scale", [2**55 + 1, 0.1])
def test_what_scipy_writes(tmp_path, either_reader, symmetry, container, scale):
    matrix = np.random.default_rng(0).integers(-3, 4, (7, 7)) * scale
    matrix = {"general": matrix[:5], "symmetric": matrix + matrix.T}.get(
        symmetry, matrix - matrix.T
    )
    scipy.io.mmwrite(tmp_path / "m.mtx", container(matrix), symmetry=symmetry)
    weights = dense(read(tmp_path / "m.mtx").weights)
    assert (weights.dtype, weights.tolist()) == (matrix.dtype, matrix.tolist())


def test_matrix_market_adds_repeats_and_keeps_zeros(parsed):
    text = COORDINATE + "real general\r% a, b\r2 2 3\r1 1 1.5D0\r% c, d\r1 1 2\r2\t1  0"
    assert edges_of(parsed(text.encode("utf-16"))) == {(0, 0): 3.5, (1, 0): 0}


def test_matrix_market_pasted_with_no_break_spaces(parsed):
    text = COORDINATE + "real general\n2 2 1\n2 1 1.5\n"
    assert edges_of(parsed(text.replace(" ", "\xa0"))) == {(1, 0): 1.5}


def test_a_real_needs_no_decimal_point(parsed, either_reader):
    text = f"real general\n2 2 2\n1 1 {10**20}\n2 2 -3"
    assert edges_of(parsed(COORDINATE + text)) == {(0, 0): 1e20, (1, 1): -3}
    with pytest.raises(ValueError, match="too large to stay exact"):
        parsed(COORDINATE + text.replace("real", "integer"))


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "utf-8-sig"])
def test_a_comment_may_be_in_any_encoding(parsed, encoding):
    text = COORDINATE + "real general\r\n% Матрица весов\r\n1 1 1\r\n1 1 2.5\r\n"
    assert edges_of(parsed(text.encode(encoding))) == {(0, 0): 2.5}


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("complex general\n1 1 1\n1 1 1 0", "line 1: its entries are complex"),
        ("real\n1 1 0", "line 1: the banner must name"),
        ("real diagonal\n1 1 0", "line 1: the banner has 'diagonal'"),
        ("real general\n% only a comment", "expected the numbers of rows, columns, entries"),
        ("real general\n2 -2 1\n1 1 1", "line 2: expected the numbers"),
        ("real symmetric\n2 3 0", "line 2: a symmetric matrix must be square"),
        ("real general\n2 2 2\n1 1 1.00000", "line 2: 2 entries are declared, but it has 1"),
        ("real general\n2 2 1\n1 1 1\n2 2 1", "line 2: 1 entries are declared, but it has 2"),
        ("real general\n% a\n2 2 1\n\n0 1 1", "Line 5: Row index out of bounds"),
        ("real general\n2 2 1\n1.5 1 1", "line 3: expected a row's number"),
        ("real general\n2 2 1\n1 1", "line 3: expected .* has '1 1'"),
        ("real general\n2 2 1\n1 1 1 1", "line 3: expected .* has '1 1 1 1'"),
        ("real general\n2 2 1\n1 1 1,500", "line 3: .* like 1234.5, but the line has '1 1 1,500'"),
        ("real general\n2 2 1\n1 1 nan", "line 3: expected"),
        ("real general\n2 2 1\n1 1 1e999", "too large for float64"),
        ("integer general\n2 2 1\n1 1 1.5", "line 3: .* a whole number, but"),
        (f"integer skew-symmetric\n2 2 1\n2 1 -0{2**63}", "too large to stay exact"),
        ("real symmetric\n2 2 2\n1 2 1\n2 1 1", "a pair in both triangles"),
        ("real general\n2 2 99999999999\n1 1 1", "line 2: .* past the limit"),
        ("real general\n2 2 999999999\n1 1 1", "line 2: .* but it has 1"),
        ("real general\n2000000000 2 1\n1 1 1", "line 2: a side of 2,000,000,000 .* limit"),
    ],
)
def test_matrix_market_errors(parsed, either_reader, rest, message):
    with pytest.raises(ValueError, match=message):
        parsed(COORDINATE + rest)


def written(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def test_npy_stays_on_the_disk(parsed):
    matrix = np.arange(6, dtype=">f4").reshape(2, 3)
    weights = parsed(written(np.save, matrix)).weights
    assert isinstance(weights, np.memmap) and not weights.flags.writeable
    assert weights.tolist() == matrix.tolist()
    for content in gzip.compress(written(np.save, matrix)), written(np.savez, costs=matrix):
        assert parsed(content).weights.tolist() == matrix.tolist()


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz(parsed, form):
    matrix = scipy.sparse.csr_array([[0, 2**60 + 1], [3, 0]]).asformat(form)
    weights = parsed(written(scipy.sparse.save_npz, matrix)).weights
    assert weights.toarray().tolist() == [[0, 2**60 + 1], [3, 0]]


def csr_parts(**changes):
    parts = {"format": "csr", "shape": (1, 2), "data": [1], "indices": [0], "indptr": [0, 1]}
    return written(np.savez, **parts | changes)


OBJECTS = np.array([[None]])
HUGE = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
REFUSED = {
    "pickled Python objects": written(np.save, OBJECTS),
    "holds pickled": csr_parts(data=OBJECTS),
    "a pickle": pickle.dumps([[1]]),
    "more than the file has": written(np.lib.format.write_array_header_1_0, HUGE),
    "not 1-D data": written(np.save, np.ones(3)),
    "of complex128": written(np.save, np.ones((2, 2), complex)),
    "holds 2 arrays": written(np.savez, a=1, b=2),
    "index 9 .* out of range": csr_parts(indices=[9]),
    "past the limit": csr_parts(shape=(1, 2 * 10**9)),
    "an .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_binary_files(parsed, message):
    with pytest.raises(ValueError, match=message):
        parsed(REFUSED[message])


def test_the_limits_on_size(parsed, monkeypatch):
    monkeypatch.setattr(base, "MAX_LINE", 1000)
    monkeypatch.setattr(base, "FREE_BYTES", 10_000)
    with pytest.raises(ValueError, match="line 2: the line is past the limit"):
        parsed("a,b,w\n" + "x" * 2000 + ",y,1\n")
    with pytest.raises(ValueError, match="it unpacks to more than"):
        parsed(bz2.compress(b"\n" * 10**6))
    with pytest.raises(ValueError, match="it unpacks to more than"):
        parsed(written(np.savez_compressed, np.zeros((1000, 1000))))
    monkeypatch.setattr(base, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="it is past the limit"):
        parsed("a,b,w\nx,y,1\n")


def book(**sheets):
    document = openpyxl.Workbook()
    document.remove(document.active)
    for title, rows in sheets.items():
        tab = document.create_sheet(title)
        for row in rows:
            tab.append(row)
    return document


BIDS = [["reviewer", "paper", "score"], ["R1", "007", 3.5], ["R1", 7, "2"], [" NA ", 7.0, 1.125]]
BID_EDGES = {("R1", "007"): 3.5, ("R1", "7"): 2, ("NA", "7"): 1.125}


def test_a_worksheet_with_a_title_and_margins(parsed):
    rows = [["Bids"], [], *([None, *row] for row in BIDS)]
    assert edges_of(parsed(written(book(bids=rows).save))) == BID_EDGES


def test_a_matrix_keeps_the_labels_that_the_sheet_shows(parsed):
    document = book(m=[[None, datetime.datetime(2024, 3, 1), "y"], [7, 1], ["b", None, 2]])
    document["m"]["A2"].number_format = "000"
    assert edges_of(parsed(written(document.save))) == {("007", "2024-03-01"): 1, ("b", "y"): 2}


def test_a_long_worksheet(parsed, monkeypatch):
    monkeypatch.setattr(workbook, "BLOCK_CELLS", 30)
    content = written(book(s=[BIDS[0], *([f"r{n}", "c", n] for n in range(255))]).save)
    assert edges_of(parsed(content)) == {(f"r{n}", "c"): n for n in range(255)}
    monkeypatch.setattr(sheet, "MAX_CELLS", 100)
    with pytest.raises(ValueError, match="past the limit"):
        parsed(content)


def test_the_choice_of_sheet(parsed):
    content = written(book(notes=[["Read me"]], bids=BIDS, old=BIDS[:2]).save)
    with pytest.raises(ValueError, match='(?s)add sheet="bids".*add sheet="old"'):
        parsed(content)
    seats = [["paper", "seats"], ["007", 2], [7, 1]]
    assert edges_of(parsed(written(book(seats=seats, bids=BIDS).save))) == BID_EDGES
    assert edges_of(parsed(content, sheet="OLD")) == {("R1", "007"): 3.5}
    with pytest.raises(ValueError, match="no 'new' among 'notes', 'bids', 'old'"):
        parsed(content, sheet="new")


def test_a_formula_counts_only_once_it_has_a_value(parsed):
    content = written(book(m=[[None, "x", "y"], ["a", 1, "=B2+1"], ["b", 3, 4]]).save)
    with pytest.raises(ValueError, match="line 2: the formula in C2 has no saved value"):
        parsed(content)

    def computed(value, kind):
        source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for name in source.namelist():
                part = source.read(name).replace(b'r="C2"', b'r="C2" t="%s"' % kind)
                copy.writestr(name, part.replace(b"</f>", b"</f><v>%s</v>" % value))
        return edges_of(parsed(stream.getvalue()))

    assert computed(b"2", b"n")["a", "y"] == 2
    assert ("a", "y") not in computed(b"", b"str")
