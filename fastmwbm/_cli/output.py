"""Write an answer in the format that its destination names, whole or not at all."""

import csv
import errno
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from fastmwbm._core.errors import import_extra
from fastmwbm._core.labels import HEADINGS

from .exports import Table, as_parquet, as_workbook, made_unique
from .outcome import Outcome
from .workbook import sheets_for

# A spreadsheet runs a cell that starts like this, unless it is a plain number.
_FORMULA = re.compile(r"(?![+-]?[0-9]+(\.[0-9]+)?\Z)[=+\-@\t\r\n＝＋－＠]")
# Where the separator is a semicolon or a tab, a cell may also start inside a label. Quoting does
# not prevent that: past the first column, the opening quote is in the middle of a cell.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?="*[=+\-@＝＋－＠])')
_LIBRARIES = {"xlsx": "openpyxl", "parquet": "pyarrow.parquet"}  # by suffix, which names the extra


class Answer(NamedTuple):
    """One matching, in labels. A pair is (row, column, weight), and then perhaps its amount."""

    weight: int | float
    pairs: Sequence[tuple]
    unmatched: tuple[Sequence[Any], Sequence[Any]] = (), ()  # rows and columns
    load_cost: int | float | None = None


def write_answer(
    answer: Answer | list[Answer],
    destination: str | None,
    *,
    force_json: bool = False,
    headings: Sequence[str | None] = HEADINGS,
    amounts: bool = False,
    outcome: Outcome | None = None,
) -> None:
    """Write one matching, or a list of them from the best down, which adds a `rank` column.

    `headings` are the input's names for its rows, columns and weights, where it has any.
    """
    form = _format(destination, force_json)
    if form == "json":
        write(_as_json(answer) + "\n", destination)
        return
    own = HEADINGS if form == "csv" else headings
    names = [name or plain for name, plain in zip(own, HEADINGS, strict=True)]
    if amounts:
        names.append("amount")
    pairs = _table(answer, names, lambda one: one.pairs)
    try:
        if form == "xlsx":
            left = _table(answer, names[:2], lambda one: zip_longest(*one.unmatched))
            sheets = (
                sheets_for(outcome, pairs, left) if outcome else {"Pairs": pairs, "Unmatched": left}
            )
            content: str | bytes = as_workbook(sheets)
        else:
            content = as_parquet(pairs) if form == "parquet" else _as_csv(pairs)
    except ValueError as error:
        raise ValueError(f"{destination}: {error}") from None
    write(content, destination)


def _format(destination: str | None, force_json: bool) -> str:
    suffix = "json" if force_json else Path(destination or "").suffix.lower()[1:]
    return suffix if suffix == "json" or suffix in _LIBRARIES else "csv"


def _table(
    answer: Answer | list[Answer], names: list[str], rows_of: Callable[[Answer], Iterable[tuple]]
) -> Table:
    if isinstance(answer, Answer):
        return Table(made_unique(names), list(rows_of(answer)))
    rows = [(*row, rank) for rank, one in enumerate(answer, 1) for row in rows_of(one)]
    return Table(made_unique([*names, "rank"]), rows)


def _as_csv(table: Table) -> str:
    # The writer quotes a CR or LF only if its terminator has one, so write CRLF, then make it LF.
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerow(table.names)
    writer.writerows((_inert(row), _inert(col), *rest) for row, col, *rest in table.rows)
    return "".join(f"{line[:-2]}\n" for line in lines)


def _inert(label: str | int) -> str | int:
    """Put an apostrophe wherever a spreadsheet could see the start of a formula."""
    if not isinstance(label, str):
        return label
    text = _INNER_FORMULA.sub("'", label)
    return f"'{text}" if _FORMULA.match(label) else text


def _as_json(answer: Answer | list[Answer]) -> str:
    if isinstance(answer, list):
        return f"[{', '.join(map(_as_json, answer))}]"
    # JSON has no infinity, but its readers make one of a number that is too large.
    total = {math.inf: "1e999", -math.inf: "-1e999"}.get(answer.weight, json.dumps(answer.weight))
    if answer.load_cost is not None:
        total += f', "load_cost": {answer.load_cost}'
    return f'{{"weight": {total}, "pairs": {json.dumps(answer.pairs, ensure_ascii=False)}}}'


def check_destination(destination: str | None, source: str, force_json: bool = False) -> None:
    """Refuse, before any work is done, a place that cannot or must not be written."""
    if destination is None or destination == "-":
        return
    path = Path(destination)
    if path.is_dir() or destination.endswith(os.sep):
        raise IsADirectoryError(errno.EISDIR, "it is a folder", destination)
    if not Path(os.path.realpath(path)).parent.is_dir() and not path.exists():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", destination)
    if path.suffix.lower() in (".npy", ".npz", ".gz", ".bz2"):
        raise ValueError(
            f"{destination}: -o writes CSV, JSON, .xlsx or .parquet, not {path.suffix}"
        )
    if (form := _format(destination, force_json)) in _LIBRARIES:
        import_extra(_LIBRARIES[form], form, f"writing .{form}")
    if path.is_file() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only", destination)
    with suppress(OSError):
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        if path.is_file() and os.path.samestat(status, path.stat()):
            raise ValueError(f"{destination}: -o would write over the input")


def write(content: str | bytes, destination: str | None) -> None:
    """Text is written in UTF-8, whatever the locale."""
    data = memoryview(content.encode() if isinstance(content, str) else content)
    if destination is None or destination == "-":
        while data:  # An unbuffered stream may take only a part.
            data = data[sys.stdout.buffer.write(data) :]
        sys.stdout.buffer.flush()
    elif destination.startswith("/dev/std") or (
        os.path.exists(destination) and not os.path.isfile(destination)
    ):
        with open(destination, "ab") as device:  # A pipe or a device cannot be replaced.
            device.write(data)
    else:
        try:
            _replace(Path(os.path.realpath(destination)), data)
        except OSError as error:
            raise OSError(error.errno, error.strerror, destination) from None


def _replace(path: Path, data: memoryview) -> None:
    draft = path.with_name(f".fastmwbm-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
