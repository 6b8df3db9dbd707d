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
}
# Western languages put few accented letters in a row. Other scripts have nothing else.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\x80-\xbf]{2}|(?<![A-Za-z\x80-\xff])[\xc0-\xff]{3}(?![A-Za-z])"
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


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
    data, line, binary = io.BytesIO(), 0, False
    while chunk := stream.read(_CHUNK):
        binary = binary or (not data.tell() and chunk.startswith((NPY, ZIP, OLE, PARQUET)))
        data.write(chunk)
        if packed is not None:
            base.check_unpacked(data.tell(), packed)
        check_size(data.tell())
        line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
        if line > base.MAX_LINE and not binary:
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
    encoding = reading.encoding or _wide_encoding(data)
    if not encoding and len(_CONTROL.findall(data, 0, 4096)) > 2:
        raise Fault(
            "it is not text, nor any of .xlsx, .xls, .ods, Parquet, .npy, .npz, gzip and bzip2"
        )
    if encoding := encoding or _narrow_encoding(data, reading):
        reading.facts.append(encoding)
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


def _wide_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in (odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE"):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return None


def _narrow_encoding(data: bytes, reading: Reading) -> str | None:
    """None for UTF-8. Anything else must look like Windows-1252 throughout."""
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        if _NOT_WESTERN.search(data) or not data.decode(errors="ignore").isascii():
            raise _undecodable(data, error.start, "UTF-8, nor all Windows-1252", reading) from None
        return "Windows-1252"
    return None


def _undecodable(data: bytes, position: int, encoding: str, reading: Reading) -> Fault:
    return Fault(
        f"the text is not all {encoding} (byte 0x{data[position : position + 1].hex()}): "
        f"save it as UTF-8, or name its encoding with {reading.option('encoding')}, "
        "such as cp1251, gbk or cp932",
        max(data.count(end, 0, position) for end in (b"\n", b"\r")) + 1,
    )


def as_archive(data: bytes) -> zipfile.ZipFile:
    with damaged("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    base.check_unpacked(sum(member.file_size for member in archive.infolist()), len(data))
    return archive
