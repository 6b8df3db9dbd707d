"""Check the labels of edges and of tables, and number them."""

from collections import Counter
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import is_collection, is_missing
from fastmwbm._core.inputs.labels import numbered, places_of
from fastmwbm._core.labels import SIDES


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
