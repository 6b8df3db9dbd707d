"""A side's vertices as the caller knows them, and the one reading of a value for each."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.inputs.containers import as_labels, is_collection
from fastmwbm._core.inputs.labels import (
    BY_POSITION,
    are_given,
    by_place,
    check_not_reordered,
    disagree,
    labels_of,
)
from fastmwbm._core.labels import SIDES, Labels

_NO_LABELS = Labels()
_BARE = int, np.ndarray, list  # The commonest types, which never have labels.
_REQUIRED = object()


class Vertices(NamedTuple):
    side: int
    size: int
    labels: Any = None  # those of a table may be ones that its library made up
    by_number: bool = True  # as in `Labels`
    has_order: bool = True

    def keys(self) -> Any:
        """What a mapping calls the vertices."""
        return range(self.size) if self.labels is None else self.labels

    def has_labels(self) -> bool:
        return are_given(self.labels) if self.by_number else self.labels is not None

    def each(self, name: str, given: Any, default: Any = _REQUIRED) -> Any:
        """A mapping or a labelled Series in the vertices' order. Anything else stays as it is.

        A vertex that it leaves out gets the default, which may be an array, or else is an error.
        """
        if type(given) in _BARE and self.has_order or not self._goes_by_label(name, given):
            return given
        owner, is_series = SIDES[self.side], not isinstance(given, Mapping)
        remedy = BY_POSITION if is_series and self.by_number else ""
        places = by_place(name, given, self.keys(), owner, remedy)
        if len(places) == self.size and is_series:  # It keeps its dtype.
            return given.iloc[np.argsort(list(places))]
        if len(places) < self.size and default is _REQUIRED:
            label = as_labels(self.keys())[min(set(range(self.size)).difference(places))]
            raise ValueError(f"{name} lacks the {owner} {label!r}{remedy}")
        values = default.tolist() if isinstance(default, np.ndarray) else [default] * self.size
        for vertex, value in places.items():
            values[vertex] = value
        return values

    def _goes_by_label(self, name: str, given: Any) -> bool:
        if isinstance(given, Mapping):
            return True
        if getattr(given, "ndim", 0) == 1 and (index := labels_of(given, 0)) is not None:
            if self.by_number:
                check_not_reordered(name, index, self.labels)
            return not self.by_number or disagree(index, self.labels)
        if not self.has_order and not is_single(given):
            owner = SIDES[self.side]
            raise TypeError(
                f"{name} must be a mapping or Series by label, not {type(given).__name__}, "
                f"unless {owner[:3]}_labels gives the {owner}s an order"
            )
        return False


Sides = tuple[Vertices, Vertices]


def is_single(given: Any) -> bool:
    """Whether it is one value for all."""
    return not is_collection(given) or getattr(given, "ndim", None) == 0


def labels_in(data: Any) -> Labels:
    """Of a call that answers by number, though its matrix may be a table with labels."""
    if type(data) is np.ndarray:
        return _NO_LABELS
    found = labels_of(data, 0), labels_of(data, 1)
    rows, cols = (as_labels(labels) if are_given(labels) else None for labels in found)
    return Labels(rows, cols, by_number=True)


def sides_of(data: Any, shape: tuple[int, int], labels: Labels | None) -> Sides:
    if labels is not None:
        rows = Vertices(0, shape[0], labels.rows, labels.by_number, labels.have_order[0])
        return rows, Vertices(1, shape[1], labels.cols, labels.by_number, labels.have_order[1])
    if type(data) is np.ndarray:
        return _numbered(shape)
    return Vertices(0, shape[0], labels_of(data, 0)), Vertices(1, shape[1], labels_of(data, 1))


@lru_cache(64)
def _numbered(shape: tuple[int, int]) -> Sides:
    return Vertices(0, shape[0]), Vertices(1, shape[1])
