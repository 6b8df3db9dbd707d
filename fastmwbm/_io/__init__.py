"""Read a weighted bipartite graph from a file, whose format is told by its content."""

import codecs
import math
import os
import string
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.options import Dates, DecimalMark, Duplicates, Hidden, Layout, check_option

from .base import Fault, Problem, Reading
from .formats.detect import from_bytes, from_path
from .text.numerals import is_number, parse
from .text.source import unpacked

Path = str | os.PathLike[str]

# What `read` and the command both take, under the same names.
OPTIONS = [
    "layout",
    "columns",
    "duplicates",
    "sheet",
    "hidden",
    "encoding",
    "decimal",
    "header",
    "labels",
    "ignore",
    "forbid",
    "blank",
    "values",
    "delimiter",
    "dates",
    "exact_labels",
]
_SEPARATORS = [" ", "\t", *string.punctuation.replace('"', "")]


def read(
    path: Path,
    *,
    layout: Layout | None = None,
    columns: Sequence[str | int] | None = None,
    duplicates: Duplicates = "error",
    maximize: bool | None = None,
    sheet: str | None = None,
    hidden: Hidden | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    header: bool | None = None,
    labels: Sequence[str | int] | None = None,
    ignore: Sequence[str | int] = (),
    forbid: Sequence[str | float] = (),
    blank: float | None = None,
    values: Mapping[str, float] | None = None,
    delimiter: str | None = None,
    dates: Dates | None = None,
    exact_labels: bool = False,
) -> Problem:
    """Read an edge list or a matrix.

    The file may be a table as text, .xlsx, .xls, .ods or Parquet; a graph from Matrix Market,
    DIMACS, KONECT, PrefLib or NetworkX; or .npy or SciPy's .npz. Any may be compressed with gzip or
    bzip2, and ``"-"`` is standard input. The options are needed only for a file that can be read in
    two ways: the error then names them.

    Parameters
    ----------
    layout : {"edges", "matrix", "choices", "graph"}, optional
    columns : sequence of two or three names, optional
        An edge list's row labels, column labels and weights: by name in any letter case, or by
        number from 1. With only two, every edge counts as 1. "Date+Session" joins two columns
        into one label.
    duplicates : {"error", "best", "sum"}
        What to do with a pair that an edge list repeats. "best" needs `maximize`.
    maximize : bool, optional
        Whether the numbers are weights or costs. It decides which infinity forbids a pair.
    sheet, encoding : str, optional
    hidden : {"use", "skip"}, optional
        What to do with a worksheet's hidden rows and columns.
    decimal : {".", ","}, optional
    header : bool, optional
        Whether the first row is a header or a size line, rather than data.
    labels : sequence of names, or "none", optional
        The columns that label a matrix's rows.
    ignore : sequence of names, or "none"
        Rows and columns to leave out. "none" keeps all the others, though they look like totals,
        ids or seats.
    forbid : sequence of str
        The cells that mean a forbidden pair.
    blank : number, optional
        The value of an empty cell.
    values : mapping of str to number, optional
        What words count as, in any letter case. Any other word, or a blank, is no pair.
    delimiter : str, optional
        The character between the cells of a text. A space stands for any run of spaces and tabs.
    dates : {"day-first", "month-first"}, optional
        How to read a form's timestamps, where that decides which of two responses is the later.
    exact_labels : bool
        Whether choices that differ only in letter case, spaces or full stops are different.

    Returns
    -------
    weights
        A `scipy.sparse` array for a list of entries, or else a NumPy array, in which empty cells
        are masked. A .npy file is mapped into memory, read-only.
    row_labels, col_labels : list of str, or None
        These three are a `Problem`, whose `maximize` is the direction if that is known.

    Raises
    ------
    ValueError
        With the file, the line and the cause.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "scores.csv")
    ...     _ = path.write_text(",weld,paint\\nAda,9,8\\nBo,7,2")
    ...     weights, people, jobs = read(path)
    >>> weights.tolist(), people, jobs
    ([[9, 8], [7, 2]], ['Ada', 'Bo'], ['weld', 'paint'])
    """
    arguments = locals()
    reading = Reading(maximize=maximize, **{name: arguments[name] for name in OPTIONS})
    reading.is_direction_open = maximize is None
    problem = load(path, reading)
    reading.check_settled(name_of(path))
    for doubt in reading.doubts:
        warnings.warn(f"{name_of(path)}: {doubt}", stacklevel=2)
    if isinstance(problem.weights, Csr):
        return problem._replace(weights=_as_scipy(problem.weights, path))
    return problem


def _as_scipy(graph: Csr, path: Path) -> Any:
    from scipy.sparse import csr_array

    data = graph.data
    if data.dtype.kind == "O":
        if not 0 <= data.min() <= data.max() < 2**64:
            raise ValueError(f"{name_of(path)}: repeated pairs add up to more than 64 bits hold")
        data = data.astype(np.uint64)
    return csr_array((data, graph.indices, graph.indptr), shape=graph.shape)


def name_of(path: Path) -> str:
    return "standard input" if path == "-" else os.fsdecode(path)


def load(path: Path, reading: Reading) -> Problem:
    """Read the file, leaving a sparse graph as a `Csr` and the account of it in `reading`.

    The caller adds any questions of its own, and must then call `reading.check_settled`.
    """
    _check_choices(reading)
    _normalise(reading)
    try:
        if path == "-":
            problem = from_bytes(unpacked(sys.stdin.buffer, reading), reading)
        else:
            problem = from_path(path, reading)
    except Fault as fault:
        reading.check_settled(name_of(path))  # the fault may come from the way that was tried
        raise ValueError(fault.located(name_of(path))) from None
    problem.maximize = None if reading.is_direction_open else bool(reading.maximize)
    problem._sign_of_costs, problem._ranked = reading.sign_of_costs, reading.ranked
    return problem


def _check_choices(reading: Reading) -> None:
    """The options that take one of a few values."""
    if reading.maximize not in (None, False, True):
        raise TypeError(f"maximize must be True, False or None, not {reading.maximize!r}")
    check_option("duplicates", reading.duplicates, Duplicates)
    if reading.layout is not None:
        check_option("layout", reading.layout, Layout)
    if reading.hidden is not None:
        check_option("hidden", reading.hidden, Hidden)
    if reading.dates is not None:
        check_option("dates", reading.dates, Dates)
    if reading.decimal is not None:
        check_option("decimal", reading.decimal, DecimalMark)
    if reading.duplicates == "best" and reading.maximize is None:
        raise ValueError('duplicates="best" needs maximize=True or maximize=False')
    if reading.encoding is not None:
        try:
            codecs.encode("", reading.encoding).decode(reading.encoding)
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"there is no text encoding {reading.encoding!r}") from None


def _normalise(reading: Reading) -> None:
    """Check the other options, and put them in the form that the readers expect."""
    if reading.columns is not None:
        reading.columns = _names(reading.columns)
        if len(reading.columns) not in (2, 3) or reading.layout not in (None, "edges"):
            raise ValueError("columns must be an edge list's ROW,COL,WEIGHT, or its ROW,COL")
    if reading.labels is not None:
        if reading.columns or reading.layout == "edges":
            raise ValueError(
                "labels are for a matrix; "
                f"an edge list's are picked with {reading.option('columns')}"
            )
        reading.labels = [name for name in _names(reading.labels) if name != "none"]
    ignore = _names(reading.ignore or ())
    reading.keeps_all = "none" in ignore
    reading.ignore = [name for name in ignore if name not in ("", "none")]
    marks = [reading.forbid] if np.isscalar(reading.forbid) else reading.forbid or ()
    reading.forbid = [str(mark).strip().casefold() for mark in marks]
    if reading.blank is not None and not is_number(str(reading.blank)):
        raise ValueError(f"blank must be a number, not {reading.blank!r}")
    if reading.values is not None:
        reading.values = _values(reading)
    if reading.delimiter is not None:
        reading.delimiter = "\t" if reading.delimiter in ("tab", r"\t") else reading.delimiter
        if reading.delimiter not in _SEPARATORS:
            wanted = "a space, a tab or one mark of punctuation"
            raise ValueError(f"the delimiter must be {wanted}, not {reading.delimiter!r}")


def _values(reading: Reading) -> dict[str, int | float]:
    if not isinstance(reading.values, Mapping):
        raise TypeError(f"values must map words to numbers, not be {reading.values!r}")
    found = {}
    for word, value in reading.values.items():
        number = parse(str(value), ".")
        if not str(word).strip() or number is None or not math.isfinite(number):
            fault = f"must give each word a finite number, not {word!r} {value!r}"
            raise ValueError(f"the values {fault}")
        found[str(word).strip().casefold()] = number
    return found


def _names(given: Any) -> list[str]:
    names = str(given).split(",") if isinstance(given, str | int) else given
    return [str(name).strip() for name in names]
