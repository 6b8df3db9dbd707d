"""Bounds on how many pairs each vertex has, and on how often one pair is used."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .errors import Message
from .inputs.containers import as_array
from .labels import SIDES, Labels

# Bounds are int64, in which this stands for `inf`.
UNBOUNDED = 2**63 - 1


class Bounds(NamedTuple):
    row_min: np.ndarray  # int64
    row_max: np.ndarray
    col_min: np.ndarray
    col_max: np.ndarray
    pair_max: int

    def transposed(self) -> "Bounds":
        return Bounds(self.col_min, self.col_max, self.row_min, self.row_max, self.pair_max)

    def of(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The minima and the maxima of a side, which is 0 for the rows."""
        return (self.col_min, self.col_max) if side else (self.row_min, self.row_max)

    def between(self, rows: np.ndarray, cols: np.ndarray) -> "Bounds":
        of_rows = self.row_min[rows], self.row_max[rows]
        return Bounds(*of_rows, self.col_min[cols], self.col_max[cols], self.pair_max)

    def less(self, row_loads: np.ndarray, col_loads: np.ndarray) -> "Bounds":
        """What is left of the bounds, once the vertices have these loads."""
        left = []
        for side, loads in enumerate((row_loads, col_loads)):
            least, most = self.of(side)
            left += [(least - loads).clip(0), np.where(most == UNBOUNDED, most, most - loads)]
        return Bounds._make([*left, self.pair_max])

    def is_fixed(self, side: int) -> bool:
        return np.array_equal(*self.of(side))

    def has_minima(self) -> bool:
        return bool(self.row_min.any() or self.col_min.any())

    def is_matching(self) -> bool:
        ones = bool((self.row_max == 1).all() and (self.col_max == 1).all())
        return ones and self.pair_max > 0 and not self.has_minima()


def room(maxima: np.ndarray) -> int | float:
    """The exact sum, or `inf`."""
    if (maxima == UNBOUNDED).any():
        return np.inf
    # The high and the low 32 bits are added apart, so that neither sum can overflow.
    return (int((maxima >> 32).sum()) << 32) + int((maxima & (2**32 - 1)).sum())


def checked_bounds(
    shape: tuple[int, ...], row_min: Any, row_max: Any, col_min: Any, col_max: Any, pair_max: Any
) -> Bounds:
    rows = _side(0, shape[0], row_min, row_max)
    cols = _side(1, shape[1], col_min, col_max)
    return Bounds(*rows, *cols, int(_counts("pair_max", pair_max)))


def bounds_with_places(
    shape: tuple[int, ...], given: dict[str, Any], places: dict[str, dict[int, Any]]
) -> Bounds:
    """`places` overrides some bounds, by vertex. A vertex that it leaves out keeps the default."""
    chosen = given | {name: 0 if name.endswith("min") else None for name in places}
    # Minima come first, since the default of a maximum follows its minimum.
    for name in sorted(places, key=lambda name: name.endswith("max")):
        usual = getattr(checked_bounds(shape, **chosen), name).tolist()
        chosen[name] = [places[name].get(n, bound) for n, bound in enumerate(usual)]
    return checked_bounds(shape, **chosen)


def _side(side: int, size: int, least: Any, most: Any) -> tuple[np.ndarray, np.ndarray]:
    min_name, max_name = ("col_min", "col_max") if side else ("row_min", "row_max")
    minima = _counts(min_name, least, side, size)
    if (minima == UNBOUNDED).any():
        raise ValueError(_about(min_name, "must be finite"))
    maxima = np.maximum(minima, 1) if most is None else _counts(max_name, most, side, size)
    crossed = minima > maxima
    if crossed.any():
        k = int(crossed.argmax())

        def wording(labels: Labels) -> str:
            return (
                f"{labels.option(min_name)} is above {labels.option(max_name)} "
                f"for {labels.vertex(side, k)}: {minima[k]} > {maxima[k]}"
            )

        raise ValueError(Message(wording))
    return minima, maxima


def _counts(name: str, given: Any, side: int = 0, size: int | None = None) -> np.ndarray:
    """One whole number, or one for each of a side's `size` vertices, as a new int64 array."""
    values = as_array(given)
    if np.ma.is_masked(values):
        raise ValueError(_about(name, "has masked entries: write inf for no bound"))
    if values.shape not in ((), (size,)):
        each = "" if size is None else f", or one for each of the {size} {SIDES[side]}s"
        raise ValueError(_about(name, f"must be one number{each}, but its shape is {values.shape}"))
    values = np.asarray(values).reshape(-1)
    if values.dtype.kind not in "biuf":
        values = np.array([_number(name, item) for item in values.tolist()], object)
    infinite = (values == np.inf).astype(bool)
    values = np.where(infinite, 0, values).astype(values.dtype)
    with np.errstate(invalid="ignore"):
        valid = ((values >= 0) & (values // 1 == values)).astype(bool)
    if not valid.all():
        k = int(valid.argmin())
        fault = f"must be a whole number and not negative, but is {values[k]}"
        raise ValueError(_about(name, fault, (side, k) if len(values) > 1 else None))
    top = int(values.max(initial=0))
    if top > UNBOUNDED:
        fault = f"is {top}, which needs more than 63 bits: write inf for no bound"
        raise OverflowError(_about(name, fault))
    counts = np.where(infinite, UNBOUNDED, values.astype(np.int64))
    return counts[0] if size is None else np.array(np.broadcast_to(counts, size))


def _about(name: str, fault: str, vertex: tuple[int, int] | None = None) -> Message:
    """What is wrong with a bound, perhaps at one vertex, which is given by side and number."""

    def wording(labels: Labels) -> str:
        place = f" for {labels.vertex(*vertex)}" if vertex else ""
        return f"{labels.option(name)} {fault}{place}"

    return Message(wording)


def _number(name: str, item: Any) -> int | float:
    if not isinstance(item, numbers.Real):
        raise TypeError(f"{name} must hold whole numbers, not {item!r}")
    return int(item) if isinstance(item, numbers.Integral) else float(item)
