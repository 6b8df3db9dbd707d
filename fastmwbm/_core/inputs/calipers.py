"""Strata and calipers, which forbid some pairs between two clouds."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..jit.signatures import Float64s, Float64Table
from ..labels import SIDES
from .containers import as_labels, as_scalar, as_unmasked, is_collection, is_missing
from .labels import aligned, numbered


class Calipers(NamedTuple):
    """A pair is allowed if `abs(a[row] - b[col]) <= widths` throughout.

    Strata are a caliper of width 0 on their numbers.
    """

    a: Float64Table  # C-ordered, with a point a row and a caliper a column
    b: Float64Table
    widths: Float64s

    def select(self, rows: np.ndarray | slice, cols: np.ndarray | slice) -> "Calipers":
        if not len(self.widths):
            return self
        return Calipers(self.a[rows], self.b[cols], self.widths)

    def beside(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Copies of two clouds, with the values as further coordinates."""
        if not len(self.widths):
            return a.copy(), b.copy()
        return np.hstack([a, self.a]), np.hstack([b, self.b])

    def swapped(self) -> "Calipers":
        return Calipers(self.b, self.a, self.widths)


# It serves clouds of any size, so it has no rows.
NO_CALIPERS = Calipers(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))


def as_calipers(strata: Any, calipers: Any, shape: tuple[int, int], labels: Any) -> Calipers:
    """Checked and copied. `labels` are those of each cloud's points, or None."""
    parts = []
    if strata is not None:
        sides = _members(strata, 2, "strata must be a pair (of_a, of_b)")
        names = "strata[0]", "strata[1]"
        parts.append((*_numbered(names, _in_order(names, sides, shape, labels)), 0.0))
    if not is_collection(calipers) or isinstance(calipers, Mapping):
        raise TypeError(f"calipers must be a list of (values_a, values_b, width), not {calipers!r}")
    for k, caliper in enumerate(calipers):
        *sides, width = _members(
            caliper, 3, "calipers must be a list of (values_a, values_b, width)"
        )
        names = f"calipers[{k}][0]", f"calipers[{k}][1]"
        values = list(map(_as_values, names, _in_order(names, sides, shape, labels)))
        if (width := _as_width(f"the width of calipers[{k}]", width)) < np.inf:
            parts.append((*values, width))
    if not parts:
        return NO_CALIPERS
    a, b, widths = zip(*parts, strict=True)
    return Calipers(np.column_stack(a), np.column_stack(b), np.array(widths))


def _members(given: Any, count: int, demand: str) -> list[Any]:
    if not isinstance(given, tuple | list) or len(given) != count:
        found = f"{len(given)} items" if isinstance(given, tuple | list) else type(given).__name__
        raise TypeError(f"{demand}, but got {found}")
    return list(given)


def _in_order(names: Any, sides: list[Any], shape: tuple[int, int], labels: Any) -> list[Any]:
    """Each side's items, one for each point and in the points' order."""
    ordered = []
    for side, (name, given) in enumerate(zip(names, sides, strict=True)):
        is_ordered = is_collection(given) and not isinstance(given, str | Mapping | set)
        if not is_ordered or getattr(given, "ndim", 1) != 1 or not hasattr(given, "__len__"):
            raise TypeError(f"{name} must be a vector, with an item for each point of {'ab'[side]}")
        given = aligned(name, given, labels[side], SIDES[side])
        if len(given) != shape[side]:
            raise ValueError(
                f"{name} has {len(given)} items, but {'ab'[side]} has {shape[side]} points"
            )
        ordered.append(given)
    return ordered


def _numbered(names: Any, sides: list[Any]) -> list[np.ndarray]:
    """A number for each stratum, the same on both sides."""
    (a_codes, a_labels), (b_codes, b_labels) = map(numbered, sides, names)
    for name, labels in zip(names, (a_labels, b_labels), strict=True):
        for label in labels:
            if isinstance(label, tuple) and any(map(is_missing, label)):
                raise ValueError(f"{name} has a label with a missing part, {label!r}")
    shared = numbered(a_labels + b_labels, "strata")[0].astype(np.float64)
    return [shared[a_codes], shared[len(a_labels) + b_codes]]


def _as_values(name: str, given: Any) -> np.ndarray:
    values = as_unmasked(given, name)
    if values.dtype.kind not in "biuf" or values.ndim != 1:
        for place, value in enumerate(as_labels(given)):
            if is_missing(value):
                raise ValueError(f"{name} has a missing value at position {place}")
            if not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must hold numbers, but has {value!r} at position {place}")
    values = values.astype(np.float64)
    if not (is_finite := np.isfinite(values)).all():
        place = is_finite.argmin()
        found = "a missing value" if np.isnan(values[place]) else "an infinite value"
        raise ValueError(f"{name} has {found} at position {place}")
    return values


def _as_width(name: str, given: Any) -> float:
    width = as_scalar(given)
    if not isinstance(width, numbers.Real):
        raise TypeError(f"{name} must be a number, not {given!r}")
    if not float(width) >= 0:
        raise ValueError(f"{name} must be 0 or more, but is {width}")
    return float(width)
