"""Tell a file's format by its content, and hand it to that format's reader."""

import codecs
import io
import os
import re
import stat

from ..base import Fault, Problem, Reading
from ..tables.table import from_text
from ..text.source import NPY, OLE, PARQUET, ZIP, as_archive, as_text, check_size, unpacked
from .arrays import from_npy, from_npz
from .attributes import NETWORKX, from_networkx
from .matrix_market import BANNER, from_market
from .networks import DIMACS, KONECT, from_dimacs, from_konect
from .parquet import from_parquet
from .preflib import PREFLIB, from_preflib
from .workbook import from_workbook

_COMMENT = re.compile(rb"(?<![^\r\n])[ \t]*+[%c][^\r\n]*+")
_BLANK_OUT = bytes.maketrans(bytes(range(128, 256)), b" " * 128)  # all that is not ASCII
_START_BYTES = 1 << 16  # of a file, that are searched for a format with no labels


def from_path(path: str | os.PathLike[str], reading: Reading) -> Problem:
    with open(os.fspath(path), "rb") as stream:
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode):
            if stream.peek().startswith(NPY):
                _check_no_table(reading)
                return from_npy(stream, status.st_size, reading, path)
            check_size(status.st_size)
        return from_bytes(unpacked(stream, reading), reading)


def _check_no_table(reading: Reading) -> None:
    if reading.columns or reading.layout == "edges":
        raise Fault(
            "this format holds a matrix; "
            f"{reading.option('columns')} and {reading.option('layout')} apply to tables"
        )


def from_bytes(data: bytes, reading: Reading) -> Problem:
    if data.startswith(NPY):
        _check_no_table(reading)
        return from_npy(io.BytesIO(data), len(data), reading)
    if data.startswith(ZIP):
        return _from_archive(data, reading)
    if data.startswith(OLE):
        return from_workbook(data, reading)
    if data.startswith(PARQUET):
        return from_parquet(data, reading)
    data = as_text(_plain_comments(data), reading)
    if banner := BANNER.match(data):
        _check_no_table(reading)
        return from_market(data, banner, reading)
    if head := DIMACS.match(data):
        if reading.columns or reading.layout == "matrix":
            raise Fault(
                "this format fixes its columns; "
                f"{reading.option('columns')} and {reading.option('layout')} apply to tables"
            )
        return from_dimacs(data, head, reading)
    if (head := KONECT.match(data)) and not reading.columns:
        return from_konect(data, head, reading)
    if PREFLIB.match(data):
        return from_preflib(data, reading)
    if NETWORKX.match(data):
        return from_networkx(data, reading)
    return from_text(data, reading)


def _plain_comments(data: bytes) -> bytes:
    """In a format that has no labels, the encoding of the comments does not matter."""
    start = data[:_START_BYTES].removeprefix(codecs.BOM_UTF8).replace(b"\r", b"\n")
    if not any(form.match(start) for form in (BANNER, DIMACS, KONECT)) or data.isascii():
        return data
    data = data.removeprefix(codecs.BOM_UTF8).replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return _COMMENT.sub(lambda comment: comment[0].translate(_BLANK_OUT), data)


def _from_archive(data: bytes, reading: Reading) -> Problem:
    archive = as_archive(data)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return from_workbook(data, reading)
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise Fault("it is a zip archive, but not .xlsx, .ods or .npz: unpack it first")
    _check_no_table(reading)
    return from_npz(archive, data, reading)
