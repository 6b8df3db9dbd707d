"""The question that a solve answers, and the answer with its proof."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from .jit.decorators import inline
from .prices import Prices

Number = int | float
T = TypeVar("T")

# The layout of a pickled Matching. Every later release reads every earlier layout.
# Format 2 adds prices, and format 3 says how False was read.
_PICKLE_FORMAT = 3


class Question(NamedTuple):
    """Everything that defines a problem, apart from its matrix."""

    maximize: bool = True
    cardinality: str = "any"
    cost_limit: Any = None  # `Prices`, or a finite number that is an int whenever it is whole
    unweighted: bool = False  # every edge counts as 1
    false_is_zero: bool = False  # as it was in a Boolean table, for answers of formats 1 and 2

    @property
    def sign(self) -> int:
        return 1 if self.maximize else -1

    @property
    def floor(self) -> Number:
        """A pair gains `sign * entry - floor`, and any prices of its two ends."""
        is_priced = self.cardinality == "any" and not self.has_prices()
        return -(self.cost_limit or 0) if is_priced else 0

    def has_prices(self) -> bool:
        return isinstance(self.cost_limit, Prices)

    def is_integral(self, dtype: np.dtype) -> bool:
        """Whether all gains are whole numbers, so that the proof must be exact."""
        are_whole = self.cost_limit.are_whole() if self.has_prices() else type(self.floor) is int
        return dtype.kind != "f" and are_whole

    def stored(self) -> tuple[Any, ...]:
        """As a pickle holds it: in plain tuples, which name no private class."""
        return tuple(
            self._replace(cost_limit=tuple(self.cost_limit)) if self.has_prices() else self
        )

    @classmethod
    def restored(cls, stored: tuple[Any, ...]) -> "Question":
        question = cls(*stored)
        if len(stored) < len(cls._fields):
            question = question._replace(false_is_zero=question.maximize)
        limit = question.cost_limit
        return question._replace(cost_limit=Prices(*limit)) if type(limit) is tuple else question


def total(entries: np.ndarray) -> Number:
    """The exact sum of the entries, rounded once if they are floats."""
    if entries.dtype.kind != "f":
        if entries.dtype.kind != "O" and np.abs(entries, dtype=float).sum() < 2.0**62:
            return int(entries.sum(dtype=np.int64))
        return sum(entries.tolist())
    try:
        return math.fsum(_fewer_terms(entries.astype(float)))
    except OverflowError:  # Perhaps only a partial sum is out of range.
        return exact_total(entries.tolist(), [1] * len(entries))


def weighted_total(entries: np.ndarray, amounts: np.ndarray) -> Number:
    """The exact sum of the entries times their amounts, rounded once if they are floats."""
    if amounts.dtype.kind == "f":  # Masses are rounded already, and so may their costs be.
        with np.errstate(over="ignore"):
            products = entries.astype(float) * amounts
        is_finite = np.isfinite(products).all()
        return total(products) if is_finite else exact_total(entries.tolist(), amounts.tolist())
    if (amounts == 1).all():
        return total(entries)
    if entries.dtype == np.int64 and (np.abs(entries, dtype=float) * amounts).sum() < 2.0**62:
        return int(entries @ amounts)
    if entries.dtype.kind != "f":
        return int(np.dot(entries.astype(object), amounts.astype(object)))
    if np.abs(entries).max() > 2.0**900:  # A product may overflow where the sum does not.
        return exact_total(entries.tolist(), amounts.tolist())
    # Halves of a mantissa times 21 bits of an amount are exact.
    mantissas, exponents = np.frexp(entries)
    high = np.ldexp(np.trunc(np.ldexp(mantissas, 26)), exponents - 26)
    digits = [((amounts >> shift) & (2**21 - 1)) * 2.0**shift for shift in (0, 21, 42)]
    products = [half * digit for half in (high, entries - high) for digit in digits]
    return total(np.concatenate(products))


def exact_total(entries: list[float], amounts: list[int]) -> float:
    exact = sum(
        Fraction(entry) * Fraction(amount) for entry, amount in zip(entries, amounts, strict=True)
    )
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _fewer_terms(values: np.ndarray) -> list[float]:
    """Floats with the same exact sum. Leading bits, cut at one place, add up without rounding."""
    terms = []
    while len(values) > 1024 and 0 < (top := max(values.max(), -values.min())) < 1e290:
        place = math.ldexp(1.0, math.frexp(top)[1] + len(values).bit_length() + 1)
        leading = (values + place) - place
        terms.append(float(leading.sum()))
        values = values - leading
        if np.count_nonzero(rest := values != 0) < len(values) / 2:
            values = values[rest]
    return terms + values.tolist()


def public(result: type[T]) -> type[T]:
    """Give a result type its public path, and keep the classes of its private parts from `help`."""
    for member in vars(result).values():
        method = getattr(member, "__func__", member)
        if isinstance(method, FunctionType) and method.__module__ == result.__module__:
            method.__module__ = "fastmwbm"
    result.__module__ = "fastmwbm"
    if "__init__" in vars(result):
        result.__init__.__annotations__ = {}
    for name, private in getattr(result, "__dataclass_fields__", {}).items():
        if name.startswith("_") and name in result.__annotations__:
            private.type = result.__annotations__[name] = Any
    return result


@public
class Result:
    """What every result of pairs has. A subclass gives `rows`, `cols`, `weight` and `_shape`."""

    rows: Any
    cols: Any
    weight: Any

    @property
    def _shape(self) -> tuple[int, int]:
        raise NotImplementedError

    @cached_property
    def unmatched_rows(self) -> Any:
        """The rows that are in no pair."""
        return np.delete(np.arange(self._shape[0], dtype=np.int64), self.rows)

    @cached_property
    def unmatched_cols(self) -> Any:
        """The columns that are in no pair."""
        return np.delete(np.arange(self._shape[1], dtype=np.int64), self.cols)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.rows, self.cols))

    def __repr__(self) -> str:
        worst = getattr(self, "bottleneck", None)
        bottleneck = "" if worst is None else f", bottleneck={worst!r}"
        return (
            f"{type(self).__name__}(pairs={len(self.rows)}, weight={self.weight!r}{bottleneck}, "
            f"unmatched_rows={len(self.unmatched_rows)}, unmatched_cols={len(self.unmatched_cols)})"
        )


@public
@dataclass(eq=False, repr=False)
class Matching(Result):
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

    if TYPE_CHECKING:
        _packed: "Packed" = field(init=False)

    @cached_property
    def row_mates(self) -> np.ndarray:
        """Each row's column, or -1."""
        return mates_of(self.rows, self.cols, len(self.row_cover))

    @cached_property
    def col_mates(self) -> np.ndarray:
        """Each column's row, or -1."""
        return mates_of(self.cols, self.rows, len(self.col_cover))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.row_cover), len(self.col_cover)

    def __getstate__(self) -> dict[str, Any]:
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        return state | {"_question": self._question.stored(), "format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this Matching was pickled by a newer fastmwbm: upgrade to read it")
        vars(self).update({f.name: state[f.name] for f in fields(self)})
        self._question = Question.restored(state["_question"])


@public
class BottleneckMatching(Matching):
    """A `Matching` whose worst pair is as good as can be, with the best total among such.

    Attributes
    ----------
    bottleneck : int, float or None
        The worst matched entry, or None if there is no pair. The covers hold for the edges that
        are no worse than it.
    """

    bottleneck: Number | None
    # Masks of fewer vertices than there are pairs, which cover all edges better than that.
    _better_cover: tuple[np.ndarray, np.ndarray] | None

    @classmethod
    def of(cls, matching: Matching, bottleneck: Number | None, cover: Any) -> "BottleneckMatching":
        result = object.__new__(cls)
        vars(result).update(vars(matching), bottleneck=bottleneck, _better_cover=cover)
        return result

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {
            "bottleneck": self.bottleneck,
            "_better_cover": self._better_cover,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.bottleneck, self._better_cover = state["bottleneck"], state["_better_cover"]


def mates_of(vertices: np.ndarray, partners: np.ndarray, size: int) -> np.ndarray:
    mates = np.full(size, -1, np.int64)
    mates[vertices] = partners
    return mates


# A small solve leaves its answer in one int64 array, as `packed_layout` lays it out. With it go
# the shape, whether the entries are integers, and the question.
Packed = tuple[np.ndarray, int, int, bool, Question]
# KONIG is a float: the covers above it are a König cover, unless it is zero.
COUNT, KONIG, WEIGHT, OFFSET, ROW_COVER = range(5)


@inline
def packed_layout(n_rows: Any, n_cols: Any) -> tuple[Any, Any, Any, Any]:
    """Where the columns' cover, the pairs' rows and their columns begin, and where they end.

    The weight and the proof are integers where the problem allows, and else the bits of floats.
    """
    rows, gap = ROW_COVER + n_rows + n_cols, abs(n_rows - n_cols)
    room = (n_rows + n_cols - gap) // 2
    return ROW_COVER + n_rows, rows, rows + room, rows + 2 * room


def _numbers(packed: Packed) -> np.ndarray:
    words, _, _, integral, question = packed
    fractional = question.cardinality == "any" and isinstance(question.cost_limit, float)
    return words if integral and not fractional else words.view(np.float64)


def _pairs(packed: Packed, side: int) -> np.ndarray:
    start = packed_layout(packed[1], packed[2])[1 + side]
    return packed[0][start : start + packed[0].item(COUNT)]


def _cover(packed: Packed, side: int) -> np.ndarray:
    return _numbers(packed)[ROW_COVER + side * packed[1] :][: packed[1 + side]]


def _konig(packed: Packed) -> tuple[np.ndarray, np.ndarray] | None:
    least = packed[0].view(np.float64).item(KONIG)
    return (_cover(packed, 0) > least, _cover(packed, 1) > least) if least else None


class _Unpacked:
    """A field that a packed Matching reads on first use. A stored value hides the descriptor."""

    def __init__(self, name: str, read: Callable[[Packed], Any]) -> None:
        self.name, self.read = name, read

    def __get__(self, matching: Any, owner: type) -> Any:
        if matching is None:
            return self
        value = self.read(matching._packed)
        setattr(matching, self.name, value)
        return value

    def __repr__(self) -> str:
        return "<attribute>"


_READERS: dict[str, Callable[[Packed], Any]] = {
    "rows": lambda packed: _pairs(packed, 0),
    "cols": lambda packed: _pairs(packed, 1),
    "weight": lambda packed: (packed[0] if packed[3] else _numbers(packed)).item(WEIGHT),
    "offset": lambda packed: _numbers(packed).item(OFFSET),
    "row_cover": lambda packed: _cover(packed, 0),
    "col_cover": lambda packed: _cover(packed, 1),
    "method": lambda packed: "shortest-path",
    "_question": lambda packed: packed[4],
    "_konig": _konig,
}
for _name, _read in _READERS.items():
    setattr(Matching, _name, _Unpacked(_name, _read))
