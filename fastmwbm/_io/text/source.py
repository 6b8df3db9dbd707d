"""From a stream to its unpacked bytes, and from those to UTF-8 with plain line ends."""

import bz2
import codecs
import gzip
import io
import re
import zipfile
from typing import Any

from .. import base
from ..base import Fault, Reading, damaged

NPY, ZIP, OLE, PARQUET = b"\x93NUMPY", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"

_CHUNK = 1 << 20
_SAMPLE = 4096  # In so many first bytes,
_STRAY_CONTROLS = 2  # a text has at most so many control characters.
_PACKED: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
}
_FOREIGN: dict[bytes | tuple[bytes, ...], str] = {
    OLE: "an .xls or password-protected workbook: save it as plain .xlsx or CSV",
    b"\xfd7zXZ\0": "compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it first",
    PARQUET: "a Parquet file: save this list as CSV",
    b"%PDF-": "a PDF document, not a table",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
}
# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "UTF-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "UTF-16",
    (codecs.BOM_UTF8,): "UTF-8",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def unpacked(stream: Any, reading: Reading) -> bytes:
    data = _drained(stream, None)
    for name, (magic, opener) in _PACKED.items():
        if re.match(magic, data):
            reading.facts.append(name)
            with damaged(name):
                return _drained(opener(io.BytesIO(data)), len(data))
    return data


def _drained(stream: Any, packed: int | None) -> bytes:
    """Read to the end, but stop at the first chunk that passes a limit."""
    data = io.BytesIO()
    unbroken = 0  # bytes since the last chunk with a line end
    is_binary = False
    while chunk := stream.read(_CHUNK):
        if data.tell() == 0:
            is_binary = chunk.startswith((NPY, ZIP, OLE, PARQUET))
        data.write(chunk)
        if packed is not None:
            base.check_unpacked(data.tell(), packed)
        check_size(data.tell())
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        if unbroken > base.MAX_LINE and not is_binary:
            raise long_line(data.getvalue().count(b"\n") + 1)
    return data.getvalue()


def check_size(size: int) -> None:
    if size > base.MAX_BYTES:
        raise Fault(f"it is past the limit of {base.MAX_BYTES >> 30} GiB, which only .npy may pass")


def long_line(line: int) -> Fault:
    return Fault(f"the line is past the limit of {base.MAX_LINE >> 20} MiB", line)


def as_text(data: bytes, reading: Reading) -> bytes:
    """The text in UTF-8, with every line ended by a line feed."""
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise Fault(f"it is {what}")
    marked = (name for marks, name in _MARKS.items() if data.startswith(marks))
    encoding = next(marked, reading.encoding or "UTF-8")
    if encoding != "UTF-8":
        reading.facts.append(encoding)
    elif len(_CONTROL.findall(data, 0, _SAMPLE)) > _STRAY_CONTROLS:
        raise Fault(
            "it is not text, nor any of .xlsx, .xls, .ods, Parquet, .npy, .npz, gzip and bzip2; "
            f"if it is text in UTF-16, add {reading.option('encoding', 'utf-16-le')}"
        )
    try:
        data = data.decode(encoding).encode()
    except UnicodeError as error:
        raise _undecodable(data, getattr(error, "start", 0), encoding, reading) from None
    check_size(len(data))
    if not data.isascii():  # Files that were joined have a mark at each seam.
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # DOS ended its files so.
    return data if data.endswith(b"\n") else data + b"\n"


def _undecodable(data: bytes, position: int, encoding: str, reading: Reading) -> Fault:
    return Fault(
        f"the text is not all {encoding}, so names would be garbled. In Excel, save it as "
        f'"CSV UTF-8". Or name its encoding: {reading.option("encoding", "cp1252")} for Western '
        "Europe and the Americas, cp1250 for Central Europe, cp1251 for Cyrillic, and so on",
        max(data.count(end, 0, position) for end in (b"\n", b"\r")) + 1,
    )


def as_archive(data: bytes) -> zipfile.ZipFile:
    with damaged("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    base.check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
    return archive
