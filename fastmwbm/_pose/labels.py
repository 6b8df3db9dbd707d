"""Check the labels of edges and of tables, and number them."""

from collections import Counter
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_labels, is_collection
from fastmwbm._core.inputs.labels import places_of
from fastmwbm._core.labels import SIDES


def numbered(column: Any, name: str) -> tuple[np.ndarray, list[Any]]:
    """Each item's number, and the distinct labels in the order of their first appearance."""
    if isinstance(column, str | bytes) or not is_collection(column):
        raise TypeError(f"{name} must hold one label for each edge, not be {column!r}")
    if len(getattr(column, "shape", [0])) != 1:
        raise ValueError(f"{name} must be a single column of labels, not a table")
    items = as_labels(column)
    try:
        number = {label: n for n, label in enumerate(dict.fromkeys(items))}
    except TypeError as error:
        raise TypeError(f"the labels in {name} must be hashable: {error}") from None
    codes = np.fromiter(map(number.__getitem__, items), np.int32, len(items))
    for label in filter(is_missing, number):
        position = np.argmax(codes == number[label])
        raise ValueError(f"{name} has a missing label, {label!r}, at position {position}")
    return codes, list(number)


def numbered_among(column: Any, name: str, known: Any) -> tuple[np.ndarray, list[Any]]:
    """As `numbered`, for "rows" or "cols". `known` may list all the labels, in their order."""
    codes, labels = numbered(column, name)
    if known is None:
        return codes, labels
    listing = f"{name[:3]}_labels"
    if isinstance(known, str | bytes) or not is_collection(known):
        raise TypeError(f"{listing} must list the labels, not be {known!r}")
    numbers, known = numbered(known, listing)
    if len(numbers) > len(known):
        raise ValueError(f"{listing} names {known[np.bincount(numbers).argmax()]!r} twice")
    places = places_of(name, labels, known, SIDES[name == "cols"], f": add it to {listing}")
    return np.array(places, np.int32)[codes], known


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def check_distinct(side: str, labels: list[Any]) -> None:
    """Each row, or each column, of a table must have a label of its own."""
    if set(map(type, labels)) <= {str, int} and len(set(labels)) == len(labels):
        return
    for position, label in enumerate(labels):
        if is_missing(label):
            raise ValueError(f"the {side} at position {position} has a missing label, {label!r}")
    for label, count in Counter(labels).items():
        if count > 1:
            raise ValueError(
                f"{count} {side}s are labelled {label!r}: give each its own label, or keep one "
                f"and pass {side[:3]}_max={{{label!r}: {count}}}"
            )
