"""The caller's words for a problem. Answers and errors are put into them on the way out."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

# A side is 0 for the rows and 1 for the columns.
SIDES = "row", "column"
# The columns of an answer, where the input has no names for them.
HEADINGS = "row", "col", "weight"
AMOUNT_HEADINGS = "amount", "amount_used"  # The second serves if the first is taken.
# The most vertices that a message lists.
_NAMES_SHOWN = 8
# The flags for False and for True.
_SWITCHES = {"header": ("--no-header", "--header"), "maximize": ("--minimize", "--maximize")}


class Labels(NamedTuple):
    """What the caller calls vertices and options. The default is numbers and Python's keywords."""

    rows: Sequence[Any] | None = None  # None where a side's vertices go by their numbers
    cols: Sequence[Any] | None = None
    nouns: tuple[str, str] = SIDES  # what a vertex of each side is, such as "reviewer"
    pairs_repeat: bool = False  # If so, a count of pairs is not a count of partners.
    flags: bool = False  # Options are spelt as on the command line.
    call: str = ""  # the function that takes our options, if the caller used one that does not
    kept_in: str = ""  # where the caller's kind of table keeps its labels
    by_number: bool = False  # Answers and witnesses go by number, and pairs may too.
    have_order: tuple[bool, bool] = True, True  # by side: whether a sequence can be read

    def of(self, side: int, vertices: Any) -> list[Any]:
        """The vertices' labels, or their numbers where there are none."""
        labels = self.cols if side else self.rows
        numbers = np.asarray(vertices).tolist()
        return numbers if labels is None else [labels[number] for number in numbers]

    def pair(self, row: int, col: int) -> tuple[Any, Any]:
        return self.of(0, [row])[0], self.of(1, [col])[0]

    def vertex(self, side: int, number: int) -> str:
        """As in: row 'ann'."""
        return f"{SIDES[side]} {self.of(side, [number])[0]!r}"

    def entry(self, row: int, col: int) -> str:
        """As in: row 'ann', column 'weld'."""
        return f"{self.vertex(0, row)}, {self.vertex(1, col)}"

    def listed(self, side: int, vertices: Any, noun: str = "") -> str:
        """As in: rows 'ann', 'bo'."""
        shown = self.of(side, vertices[:_NAMES_SHOWN])
        names = [repr(str(label)) if isinstance(label, str) else str(label) for label in shown]
        plural = "s" if len(vertices) > 1 else ""
        return f"{noun or SIDES[side]}{plural} {abridged(names, len(vertices))}"

    def load_unit(self, side: int) -> str:
        """What the loads of a side count: a paper has "reviewer"s, or failing that "pair"s."""
        partner = self.nouns[1 - side]
        return "pair" if self.pairs_repeat or partner in SIDES else partner

    def option(self, name: str) -> str:
        """As in: row_max, or --row-max."""
        return as_flag(name) if self.flags else name

    def setting(self, name: str, value: str | bool) -> str:
        """As in: cardinality="max", or --cardinality max."""
        if isinstance(value, bool):
            return _SWITCHES[name][value] if self.flags else f"{name}={value}"
        return f"{as_flag(name)} {value}" if self.flags else f'{name}="{value}"'

    def advice(self, name: str, value: str) -> str:
        """As in: pass cardinality="max"."""
        verb = f"call {self.call} with" if self.call else "pass"
        return f"{verb} {self.setting(name, value)}"


def abridged(names: Iterable[str], count: int) -> str:
    """The first few of `count` names."""
    rest = [f"... ({count} in all)"] if count > _NAMES_SHOWN else []
    return ", ".join([*islice(names, _NAMES_SHOWN), *rest])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
