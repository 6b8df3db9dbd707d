"""Matrix Market, through `scipy.io.mmread`.

SciPy allocates whatever a file declares, and reads 1,5 or an integer's 1.5 as 1. So the header
and the form of each line are checked first.
"""

import io
import re
from contextlib import suppress
from typing import Any

import numpy as np

from fastmwbm._core.graph import MAX_COUNT
from fastmwbm._core.inputs.sparse import from_triplets

from ..base import Fault, Problem, Reading, check_sides, shown
from ..text.numerals import fits_float

BANNER = re.compile(rb"\s*+%%?MatrixMarket\b([^\n]*)\n", re.IGNORECASE)

_WORDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
_COMMENT = re.compile(rb"\n[ \t]*+%[^\n]*+")
_SIZES = re.compile(rb"\s*+([^\n]*+)")
_ENTRY = re.compile(rb"\n[ \t]*+[^\n]")
_INDEX = rb"\+?\d{1,18}+"
_WHOLE = rb"[+-]?\d++(?:\.0*+)?(?:e\+?\d++)?"
_REAL = rb"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf(?:inity)?)"
# Fortran writes 1D3 for 1e3.
_PLAIN = bytes.maketrans(b"\tDdEINFTY", b" eeeinfty")


def from_market(text: bytes, banner: re.Match[bytes], reading: Reading) -> Problem:
    _, form, field, symmetry = _qualifiers(banner[1].decode().lower().split())
    reading.facts.insert(0, f"Matrix Market {form} {field} {symmetry}")
    rest = _COMMENT.sub(b"\n", text[banner.end() - 1 :])
    sizes = _SIZES.match(rest)
    assert sizes
    line = banner[0].count(b"\n") + sizes[0].count(b"\n")
    shape, count = _declared(sizes[1].split(), form, symmetry, line)
    body = rest[sizes.end() :].translate(_PLAIN)  # It opens with the end of the line of sizes.
    _check_entries(body, form, field, count, line)
    if form == "array" and not count:
        return Problem(np.zeros(shape, np.int64 if "integer" in field else np.float64))

    header = f"%%MatrixMarket matrix {form} {{}} {symmetry}\n" + "%\n" * (line - 2)
    header += " ".join(map(str, shape if form == "array" else (*shape, count)))
    matrix = _read_exactly(header, body.replace(b"+", b""), field, symmetry)
    values = matrix if form == "array" else matrix.data
    if np.isinf(values).any() and b"inf" not in body:
        raise Fault("an entry is too large for float64")
    if field == "pattern":
        values = values.astype(np.int64)
    elif "integer" not in field and fits_float(values):
        values = values.astype(np.float64)
    if form == "array":
        return Problem(np.ascontiguousarray(values))
    if symmetry != "general":  # SciPy puts the mirror images behind the file's own entries.
        _check_one_triangle(matrix.row[:count], matrix.col[:count], shape[0], symmetry)
    return Problem(from_triplets(matrix.row, matrix.col, values, shape))


def _qualifiers(words: list[str]) -> list[str]:
    if "complex" in words:
        raise Fault("its entries are complex numbers, and a matching needs real weights", 1)
    if len(words) != len(_WORDS):
        raise Fault("the banner must name the object, the format, the field and the symmetry", 1)
    for word, known in zip(words, _WORDS, strict=True):
        if word not in known:
            raise Fault(f"the banner has {shown(word)} where it needs {' or '.join(known)}", 1)
    if words[1:3] == ["array", "pattern"]:
        raise Fault("a pattern needs the coordinate format", 1)
    return words


def _declared(
    sizes: list[bytes], form: str, symmetry: str, line: int
) -> tuple[tuple[int, int], int]:
    """The shape and the number of entries."""
    names = ["rows", "columns", "entries"][: 3 if form == "coordinate" else 2]
    if len(sizes) != len(names) or not all(re.fullmatch(_INDEX, size) for size in sizes):
        raise Fault(f"expected the numbers of {', '.join(names)}", line)
    height, width, *declared = map(int, sizes)
    if symmetry != "general" and height != width:
        raise Fault(f"a {symmetry} matrix must be square, not {height} x {width}", line)
    if declared:
        count = declared[0]
    elif symmetry == "general":
        count = height * width
    else:
        count = height * (height - 1 if symmetry == "skew-symmetric" else height + 1) // 2
    if count > MAX_COUNT:
        raise Fault(f"{count:,} entries are declared, past the limit of {MAX_COUNT:,}", line)
    check_sides((height, width), count, line)
    return (height, width), count


def _check_entries(body: bytes, form: str, field: str, count: int, size_line: int) -> None:
    parts = {"a row's number": _INDEX, "a column's number": _INDEX} if form == "coordinate" else {}
    if "integer" in field:
        parts["a whole number"] = _WHOLE
    elif field != "pattern":
        parts["a number like 1234.5"] = _REAL
    entry = b" ++".join(parts.values())
    sound = re.match(rb"(?: *+(?:%s *+)?\n)*+" % entry, body)
    end = sound.end() if sound else 0
    if end < len(body):
        found = shown(body[end : body.index(b"\n", end)].decode().strip())
        line = size_line + body.count(b"\n", 0, end)
        raise Fault(f"expected {', '.join(parts)}, but the line has {found}", line)
    listed = sum(1 for _ in _ENTRY.finditer(body))
    if listed != count:
        raise Fault(f"{count:,} entries are declared, but it has {listed:,}", size_line)


def _read_exactly(header: str, body: bytes, field: str, symmetry: str) -> Any:
    """Whole numbers stay exact while 64 bits hold them. `header` has a gap for the field."""
    if field == "pattern":
        return _mmread(header.format(field), body)
    if any(sign in body for sign in b".ei"):
        return _mmread(header.format("real"), body)
    is_skew = symmetry == "skew-symmetric"
    if not (is_skew and str(2**63).encode() in body):  # Its negative would overflow.
        with suppress(OverflowError):
            return _mmread(header.format("integer"), body)
    if not is_skew and b"-" not in body:
        with suppress(OverflowError):
            return _mmread(header.format("unsigned-integer"), body)
    if "integer" in field:
        raise Fault("an integer is too large to stay exact in 64 bits")
    return _mmread(header.format("real"), body)


def _mmread(header: str, body: bytes) -> Any:
    from scipy.io import mmread

    try:
        return mmread(io.BytesIO(header.encode() + body))
    except ValueError as error:
        raise Fault(f"cannot be read as Matrix Market: {error}") from None


def _check_one_triangle(rows: np.ndarray, cols: np.ndarray, size: int, symmetry: str) -> None:
    below, above = rows > cols, rows < cols
    lower = rows[below].astype(np.int64) * size + cols[below]
    upper = cols[above].astype(np.int64) * size + rows[above]
    if np.isin(upper, lower).any():
        raise Fault(
            f"it is {symmetry}, but lists a pair in both triangles: "
            "keep one triangle, or write 'general' in the banner",
            1,
        )
