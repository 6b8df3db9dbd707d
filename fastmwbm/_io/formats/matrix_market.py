"""Matrix Market: a banner, comments, a line of sizes, and then one entry a line.

SciPy's reader is not used, since it cuts 1.5 to 1 in an integer file and allocates whatever a
file declares.
"""

import re
from collections.abc import Iterator

import numpy as np

from fastmwbm._core.graph import MAX_COUNT, narrowed
from fastmwbm._core.inputs.sparse import from_triplets
from fastmwbm._core.labels import counted

from ..base import Fault, Problem, Reading, check_sides, shown
from ..text.cells import WHITESPACE, Block, Cursor, Row, packed
from ..text.numerals import Numerals, fits_float

BANNER = re.compile(rb"\s*+%%?MatrixMarket\b([^\n]*)\n", re.IGNORECASE)

_COMMENTS = re.compile(rb"(?:\s*+%[^\n]*+)*+\s*\n")
_COMMA = re.compile(rb"^[^%,\n]*+,", re.MULTILINE)
_WORDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)


def from_market(text: bytes, banner: re.Match[bytes], reading: Reading) -> Problem:
    _, form, field, symmetry = _qualifiers(banner[1].decode().lower().split())
    reading.facts.insert(0, f"Matrix Market {form} {field} {symmetry}")
    comments = _COMMENTS.match(text, banner.end() - 1)
    start = comments.end() if comments else banner.end()
    cursor = Cursor(text, WHITESPACE, start)
    shape, count, size_line = _sizes(cursor, form, symmetry)
    ends = 2 * (form == "coordinate")
    width = ends + (field != "pattern")

    numerals = Numerals(reading.plain("."))
    indices = [Numerals(Reading(decimal=".")) for _ in range(ends)]
    parts = [np.empty(0, np.int64)]
    for block in _entries(cursor, width, count, size_line, reading):
        parts.append(block.lines)
        for column, collector in enumerate([*indices, numerals][:width]):
            collector.add(block.pick(column), block.lines)
    lines = np.concatenate(parts)
    values, allowed = numerals.finish() if "integer" in field else _reals(numerals)
    if field == "pattern":
        values, allowed = np.ones(count, np.int64), np.ones(count, bool)
    elif "integer" in field:
        _check_integral(values, lines, "an entry of an integer matrix")
    elif values.dtype.kind != "f" and fits_float(values):
        values = values.astype(np.float64)

    if form == "array":
        return Problem(_dense(values, allowed, shape, symmetry))
    rows, cols = (
        as_indices(side.finish()[0], size, lines) for side, size in zip(indices, shape, strict=True)
    )
    if symmetry != "general" and (rows < cols).any() and (rows > cols).any():
        reading.doubts.append(f"it is {symmetry} but lists both triangles, which were added up")
    rows, cols, values = rows[allowed], cols[allowed], values[allowed]
    if symmetry != "general":
        off = rows != cols
        rows, cols = np.concatenate([rows, cols[off]]), np.concatenate([cols, rows[off]])
        values = np.concatenate([values, _mirrored(values[off], symmetry)])
    return Problem(from_triplets(rows, cols, values, shape))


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


def _sizes(cursor: Cursor, form: str, symmetry: str) -> tuple[tuple[int, int], int, int]:
    """The shape, the number of entries, and the line that declares them."""
    line, cells = next(cursor.rows(), (2, []))
    names = ["rows", "columns", "entries"][: 3 if form == "coordinate" else 2]
    if len(cells) != len(names) or not all(re.fullmatch(r"\+?[0-9]{1,30}", n) for n in cells):
        raise Fault(f"expected the numbers of {', '.join(names)}", line)
    height, width, *declared = map(int, cells)
    if symmetry != "general" and height != width:
        raise Fault(f"a {symmetry} matrix must be square, not {height} x {width}", line)
    if declared:
        count = declared[0]
    elif symmetry == "general":
        count = height * width
    else:
        count = height * (height - 1 if symmetry == "skew-symmetric" else height + 1) // 2
    if count > min(len(cursor._text), 2 * MAX_COUNT) // 2:
        raise Fault(f"{count:,} entries are declared, more than the file has room for", line)
    check_sides((height, width), count, line)
    return (height, width), count, line


def _entries(
    cursor: Cursor, width: int, count: int, size_line: int, reading: Reading
) -> Iterator[Block]:
    left = count
    for block in cursor.blocks(reading.report):
        block = block.where(np.array([c[:1] != "%" for c in block.texts(0)], bool))
        if (misfit := block.counts != width).any():
            row = misfit.argmax()
            found = counted(block.counts[row], "number")
            raise Fault(f"the entry has {found}, but needs {width}", block.lines[row])
        if len(block.lines) > left:
            raise Fault(f"this entry is past the {count:,} declared", block.lines[left])
        left -= len(block.lines)
        yield block
    if left:
        raise Fault(
            f"{count:,} entries are declared, but it ends after {count - left:,}", size_line
        )


def _reals(numerals: Numerals) -> tuple[np.ndarray, np.ndarray]:
    """Whole numbers stay exact while 64 bits hold them. Past that, all become floats."""
    try:
        return numerals.finish()
    except Fault:
        zero = packed([Row(0, ["0.0"])])  # One float makes floats of the others.
        numerals.add(zero.pick(0), zero.lines)
        values, allowed = numerals.finish()
        return values[:-1], allowed[:-1]


def _check_integral(values: np.ndarray, lines: np.ndarray, what: str) -> None:
    if values.dtype.kind == "f" and (fractional := values != np.floor(values)).any():
        entry = fractional.argmax()
        raise Fault(f"{what} must be a whole number, not {values[entry]}", lines[entry])


def as_indices(numbers: np.ndarray, size: int, lines: np.ndarray) -> np.ndarray:
    _check_integral(numbers, lines, "an index")
    if (outside := (numbers < 1) | (numbers > size)).any():
        entry = outside.argmax()
        raise Fault(f"the index {numbers[entry]} is not between 1 and {size}", lines[entry])
    return numbers.astype(np.int32) - 1


def _mirrored(values: np.ndarray, symmetry: str) -> np.ndarray:
    if symmetry != "skew-symmetric":
        return values
    if values.dtype.kind != "f" and np.abs(values, dtype=float).max(initial=0) >= 2**63:
        values = narrowed(-values.astype(object))
        if values.dtype.kind == "O":
            raise Fault("an entry's negative is too large to stay exact in 64 bits")
        return values
    return -values


def _dense(
    values: np.ndarray, allowed: np.ndarray, shape: tuple[int, int], symmetry: str
) -> np.ndarray:
    """The entries run down the columns: of the lower triangle only, unless it is general."""
    if symmetry == "general":
        matrix, keep = (np.ascontiguousarray(a.reshape(shape[::-1]).T) for a in (values, allowed))
    else:
        upper = ~np.tri(*shape, k=0 if symmetry == "skew-symmetric" else -1, dtype=bool)
        matrix, keep = np.zeros(shape, values.dtype), np.ones(shape, bool)
        matrix[upper] = _mirrored(values, symmetry)
        matrix.T[upper] = values
        keep[upper] = keep.T[upper] = allowed
    return matrix if keep.all() else np.ma.masked_array(matrix, ~keep)
