"""What every reader takes, gives and raises, and the limits that they share."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fastmwbm._core.labels import Labels, as_flag
from fastmwbm._core.progress import Report, silent

MAX_BYTES = 4 << 30
MAX_LINE = 16 << 20
# A compressed file may always unpack to FREE_BYTES, and beyond that to MAX_RATIO times its size.
FREE_BYTES = 256 << 20
MAX_RATIO = 100
# A declared side may always have FREE_SIDE vertices, and beyond that a few for each entry.
FREE_SIDE = 10_000_000
_VERTICES_PER_ENTRY = 10

_SHOWN = 60  # characters of a cell that a message quotes
_SHOWN_CAUSE = 200  # and of a library's error
_PLAIN_ARGUMENT = re.compile(r"[\w,.+=:/-]+")  # A shell takes it without quotes.
# It opens with a code point that Unicode reserves for a program's own use.
UNCOMPUTED = "\ufdd0formula:"

# A row or column of bounds: each label with its cell, and the line where they first meet.
Margin = dict[tuple[str, str], int]


class Fault(ValueError):
    """Why a file cannot be read. Whoever knows the file's name puts it in front."""

    def __init__(self, cause: str, line: Any = None) -> None:
        super().__init__(cause)
        self.line = line

    def located(self, name: str) -> str:
        return f"{name}: {self}" if self.line is None else f"{name}, line {self.line}: {self}"


class Way(NamedTuple):
    """One way to read the cells in doubt, and the option that asks for it."""

    meaning: str  # in the sheet's own words; it completes "if ..."
    option: str  # a keyword of `read`, a flag with underscores, or empty if `value` is the advice
    value: str | bool | None = None


class Doubt(NamedTuple):
    """Cells that can be read in several ways, which would pose different problems."""

    cells: str  # a clause that shows them, such as "the column 'Age' holds 31, 45"
    ways: Sequence[Way]
    line: int | None = None


@dataclass
class Reading:
    """One reading of one file: the user's choices, and what was found on the way."""

    layout: str | None = None
    columns: Sequence[str] | None = None
    duplicates: str = "error"
    maximize: bool | None = None  # None: either infinity may be the forbidden one
    sheet: str | None = None
    hidden: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    dates: str | None = None
    exact_labels: bool = False
    header: bool | None = None
    labels: Sequence[str] | None = None  # empty if the rows have none
    ignore: Sequence[str] = ()
    keeps_all: bool = False  # whether no row or column is left out or asked about
    forbid: Sequence[str] = ()  # casefolded
    blank: int | float | None = None
    values: dict[str, int | float] | None = None  # what words stand for, by casefolded word
    conflicts: str | None = None  # the casefolded name of a column that marks them
    is_direction_open: bool = False  # whether ranks may still turn `maximize` to False
    side_sheets: Sequence[str] = ()  # casefolded; they hold something else than the problem
    has_flags: bool = False  # whether messages spell options as on the command line
    report: Report = silent
    facts: list[str] = field(default_factory=list)  # how the file was read
    doubts: list[str] = field(default_factory=list)  # warnings, which never question the reading
    questions: list[Doubt] = field(default_factory=list)  # any of them refuses the file
    # The bounds to take out of the table, by their side (0 for the rows) and casefolded name.
    margins: dict[tuple[int, str], Margin] = field(default_factory=dict)
    nouns: tuple[str, str] = ("row", "column")  # what the table calls a vertex of each side
    headings: tuple[str, str, str] = ("", "", "")  # its names for rows, columns and weights
    ignored: list[str] = field(default_factory=list)  # the rows and columns that were left out
    evident_decimal: str | None = None  # the mark that the weights leave in no doubt
    ranked: bool = False  # whether a weight of 1 is a first choice
    sign_of_costs: str = ""  # why less may be better, as in "headed 'km'"
    is_form: bool = False  # whether its rows are responses
    has_choices: bool = False  # whether it names only the columns that someone chose
    has_wide_cells: bool = False  # whether a worksheet merges cells across columns
    has_index: bool = False  # whether the format says that the first column labels the rows
    # For each row's label, its cells in the columns that tell about it, by their names.
    details: dict[str, dict[str, str]] = field(default_factory=dict)
    other_words: Counter[str] = field(default_factory=Counter)  # those that `values` leaves out

    def forbids(self, cell: str) -> bool:
        return cell.casefold() in self.forbid

    def ask(self, cells: str, *ways: Way, line: int | None = None) -> None:
        """Note a doubt. The caller goes on by the first way, so that all are asked at once."""
        doubt = Doubt(cells, ways, line)
        if doubt not in self.questions:
            self.questions.append(doubt)

    def ask_about_twins(self, twins: Iterable[str], place: str) -> None:
        if self.exact_labels:
            return
        for both in twins:
            self.ask(
                f"{both} in {place} are spelt almost alike",
                Way("they are different", "exact_labels"),
                Way("they are the same", "", "spell them alike"),
            )

    def check_settled(self, name: str) -> None:
        """Refuse the file of this name if there is any doubt about it."""
        if not self.questions:
            return
        lines = [f"{name} can be read in more than one way, so please say which is meant."]
        for doubt in self.questions:
            place = "" if doubt.line is None else f" (line {doubt.line})"
            lines.append(f"- {doubt.cells[0].upper()}{doubt.cells[1:]}{place}.")
            for way in doubt.ways:
                remedy = f"add {self.option(way.option, way.value)}" if way.option else way.value
                lines.append(f"    If {way.meaning}, {remedy}")
        raise ValueError("\n".join(lines))

    def note_ranks(self) -> None:
        """Less is better, unless the user has said otherwise."""
        self.ranked = True
        if self.is_direction_open:
            self.maximize = False
            self.is_direction_open = False

    def plain(self, decimal: str) -> "Reading":
        """For the numbers of a format that has no marks, words or blanks among them."""
        return Reading(maximize=self.maximize, decimal=decimal, has_flags=self.has_flags)

    def option(self, name: str, value: str | bool | None = None) -> str:
        """An option, or one with its value, as the user would write it."""
        if value is None:
            return as_flag(name) if self.has_flags else f"{name}=..."
        if self.has_flags and isinstance(value, str) and not _PLAIN_ARGUMENT.fullmatch(value):
            value = shlex.quote(value)
        return Labels(flags=self.has_flags).setting(name, value)


class _Parts(NamedTuple):
    weights: Any
    row_labels: list[str] | None = None
    col_labels: list[str] | None = None


class Problem(_Parts):
    """What a file holds. It unpacks to the first three, and `match_frame` takes it whole.

    Attributes
    ----------
    weights : array or sparse array
    row_labels, col_labels : list of str, or None
    maximize : bool or None
        What was passed to `read`, or else False for choices and ranks, or else None.
    """

    maximize: bool | None = None
    _sign_of_costs = ""  # like the next, as in `Reading`
    _ranked = False

    def _replace(self, **parts: Any) -> "Problem":
        changed = super()._replace(**parts)
        vars(changed).update(vars(self))
        return changed


_Parts.__module__ = Problem._replace.__module__ = Problem.__module__ = "fastmwbm"


def uncomputed(line: int, column: int) -> str:
    """What stands for a formula with no saved value. It stops a reading only if it is used."""
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{UNCOMPUTED}{letters}{line}"


def check_computed(text: str, line: int | None = None) -> None:
    if UNCOMPUTED in text:
        place = text.partition(UNCOMPUTED)[2].split()[0]
        raise Fault(
            f"the formula in {place} has no saved value: open the workbook in a spreadsheet, "
            "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it with calculation automatic",
            line,
        )


def shown(text: str) -> str:
    """A file's text as a message quotes it: short, and with no control characters."""
    text = text.replace(UNCOMPUTED, "the formula with no saved value in ")
    return repr(text[:_SHOWN]) + ("..." if len(text) > _SHOWN else "")


def check_unpacked(size: int, packed: int) -> None:
    limit = min(MAX_BYTES, max(FREE_BYTES, MAX_RATIO * packed))
    if size > limit:
        raise Fault(f"it unpacks to more than {limit >> 20:,} MiB, the limit for its size")


def check_sides(shape: Sequence[int], entries: int, line: int | None = None) -> None:
    limit = max(FREE_SIDE, _VERTICES_PER_ENTRY * entries)
    if max(shape, default=0) > limit:
        raise Fault(
            f"a side of {max(shape):,} vertices is past the limit of {limit:,} "
            "for a matrix with so few entries",
            line,
        )


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Guard a call into a library, which meets a damaged file with any exception at all."""
    try:
        yield
    except (Fault, ImportError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:_SHOWN_CAUSE] or type(error).__name__
        raise Fault(f"cannot be read as {kind}: {cause}") from None
