"""The question that a solve answers, and the answer with its proof."""

import math
import numbers
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._errors import check_choice

Number = int | float

# The layout of a pickled Matching. Every later release reads every earlier layout.
_PICKLE_FORMAT = 1


class Question(NamedTuple):
    """Everything that defines a problem, apart from its matrix."""

    maximize: bool = True
    cardinality: str = "any"
    cost_limit: Number | None = None  # finite; an int whenever it is a whole number
    unweighted: bool = False  # every edge counts as 1


def pose(maximize: bool, cardinality: str | None, cost_limit: Any = None) -> Question:
    """Check the options that define a problem, and fill in their defaults."""
    if cost_limit is not None:
        if maximize:
            raise ValueError("cost_limit applies to costs: it needs maximize=False")
        cost_limit = _limit(cost_limit)
    if cardinality is None:
        cardinality = "any" if maximize or cost_limit is not None else "full"
    check_choice("cardinality", cardinality, ("any", "max", "full"))
    return Question(bool(maximize), cardinality, cost_limit)


def _limit(value: Any) -> Number | None:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"cost_limit must be a real number or None, not {value!r}")
    if value != value or value < -sys.float_info.max:
        raise ValueError(f"cost_limit must be a finite number, inf or None, not {value}")
    if value > sys.float_info.max:
        return None
    whole = math.floor(value)
    return int(whole) if whole == value else float(value)


def total(entries: np.ndarray) -> Number:
    """The exact sum of the entries, rounded once if they are floats."""
    if entries.dtype.kind != "f":
        if entries.dtype.kind != "O" and np.abs(entries, dtype=float).sum() < 2.0**62:
            return int(entries.sum(dtype=np.int64))
        return sum(entries.tolist())
    try:
        return math.fsum(entries.tolist())
    except OverflowError:  # Perhaps only a partial sum is out of range.
        exact = sum(map(Fraction, entries.tolist()))
        try:
            return float(exact)
        except OverflowError:
            return math.inf if exact > 0 else -math.inf


@dataclass(eq=False, repr=False)
class Matching:
    """An optimal matching and the proof that it is one. `rows, cols = matching` unpacks it.

    Attributes
    ----------
    rows, cols : ndarray of int64
        The pairs, sorted by row.
    weight : int or float
        The sum of the matched entries.
    row_cover, col_cover, offset
        The proof, which `verify` checks. Both covers are non-negative, and zero on unmatched
        vertices. Every allowed edge has ``offset + row_cover[i] + col_cover[j] >= weights[i, j]``,
        or ``offset - row_cover[i] - col_cover[j] <= costs[i, j]``, and matched pairs have equality.
    method : str
        The engine that ran.
    """

    __module__ = "fastmwbm"

    rows: np.ndarray
    cols: np.ndarray
    weight: Number
    row_cover: np.ndarray
    col_cover: np.ndarray
    offset: Number
    method: str
    _question: Question
    # Masks of the rows and columns in a König cover, where the proof must show that no matching
    # is larger and the smaller side is not filled.
    _konig: tuple[np.ndarray, np.ndarray] | None = field(default=None)

    @cached_property
    def row_mates(self) -> np.ndarray:
        """Each row's column, or -1."""
        return mates_of(self.rows, self.cols, len(self.row_cover))

    @cached_property
    def col_mates(self) -> np.ndarray:
        """Each column's row, or -1."""
        return mates_of(self.cols, self.rows, len(self.col_cover))

    @property
    def unmatched_rows(self) -> np.ndarray:
        return np.flatnonzero(self.row_mates < 0)

    @property
    def unmatched_cols(self) -> np.ndarray:
        return np.flatnonzero(self.col_mates < 0)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # A small solve leaves its answer packed in one array until someone looks.
            packed = self.__dict__.get("_packed")
            if packed is not None and name in self.__dataclass_fields__:
                self.__dict__ = unpack(*packed) | self.__dict__
                return self.__dict__[name]
            raise AttributeError(f"'Matching' object has no attribute {name!r}")

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.rows, self.cols))

    def __repr__(self) -> str:
        return (
            f"Matching(pairs={len(self.rows)}, weight={self.weight!r}, "
            f"shape=({len(self.row_cover)}, {len(self.col_cover)}), method={self.method!r})"
        )

    def __getstate__(self) -> dict[str, Any]:
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        return state | {"_question": tuple(self._question), "format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this Matching was pickled by a newer fastmwbm: upgrade to read it")
        vars(self).update({f.name: state[f.name] for f in fields(self)})
        self._question = Question(*state["_question"])


def mates_of(vertices: np.ndarray, partners: np.ndarray, size: int) -> np.ndarray:
    mates = np.full(size, -1, np.int64)
    mates[vertices] = partners
    return mates


def unpack(
    words: np.ndarray, count: int, shape: tuple[int, int], whole: bool, question: Question
) -> dict[str, Any]:
    """The fields of a Matching with `count` pairs, from the int64 array of a small solve.

    It holds the weight, the offset and both covers, as integers where the problem allows and
    else as the bits of floats; then the pairs' rows and their columns, each with room for the
    smaller side.
    """
    n_rows, n_cols = shape
    exact = whole and not (question.cardinality == "any" and isinstance(question.cost_limit, float))
    numbers = words if exact else words.view(np.float64)
    rows = 2 + n_rows + n_cols
    cols = rows + min(shape)
    return {
        "rows": words[rows : rows + count],
        "cols": words[cols : cols + count],
        "weight": (words if whole else numbers).item(0),
        "row_cover": numbers[2 : 2 + n_rows],
        "col_cover": numbers[2 + n_rows : rows],
        "offset": numbers.item(1),
        "method": "shortest-path",
        "_question": question,
    }
