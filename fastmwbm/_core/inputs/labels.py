"""Find a container's labels, and align those of one argument with another's.

An argument with no labels goes by position. The labels that a library makes up, pandas' default
index and Polars' `column_0`, `column_1` and so on, count as none.
"""

from collections import Counter
from typing import Any

import numpy as np

from ..labels import SIDES
from .containers import as_labels, is_collection, is_distances, is_missing

BY_POSITION = "; to go by position, pass .to_numpy()"


def labels_of(values: Any, axis: int) -> Any:
    """The labels along an axis of a pandas Series or a pandas, Polars or Arrow table, or None."""
    kind = type(values)
    if is_distances(values):  # those of its points
        return values._point_labels[axis]
    if hasattr(kind, "iloc"):
        return values.axes[axis] if axis < values.ndim else None
    if axis == 1 and hasattr(kind, "iter_columns"):
        return values.columns
    if axis == 1 and hasattr(kind, "itercolumns"):
        return values.column_names
    return None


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


def are_given(labels: Any) -> bool:
    """Whether there are labels, other than those that a library made up."""
    if labels is None:
        return False
    if isinstance(labels, list):
        return labels != [f"column_{k}" for k in range(len(labels))]
    if hasattr(labels, "step"):  # a RangeIndex
        return range(labels.start, labels.stop, labels.step) != range(len(labels))
    return True


def disagree(labels: Any, others: Any) -> bool:
    """Whether both are given, and reading by position would pair unlike labels."""
    if not are_given(labels) or not are_given(others):
        return False
    if hasattr(labels, "equals") and labels.equals(others):  # It is quick, and lets NaN equal NaN.
        return False
    return as_labels(labels) != as_labels(others)


def check_not_reordered(name: str, keys: Any, labels: Any) -> None:
    """Beside a table's default labels, an index that reorders them may be meant or left over."""
    if labels is None or not are_given(keys) or are_given(labels):
        return
    keys, numbers = as_labels(keys), list(range(len(labels)))
    if keys != numbers and len(keys) == len(numbers) and set(keys) == set(numbers):
        raise ValueError(
            f"the index of {name} reorders 0 to {len(keys) - 1}, and the table has no labels of "
            "its own: pass .sort_index() to go by that index, or .to_numpy() to go by position"
        )


def places_of(name: str, keys: Any, labels: Any, owner: str, remedy: str = "") -> list[int]:
    """Where each key of the argument `name` is among the labels. An `owner` is, say, a "row"."""
    labels, keys = as_labels(labels), as_labels(keys)
    place = {label: n for n, label in enumerate(labels)}
    owners, uses = Counter(labels), Counter(keys)
    for key in keys:
        if key not in place:
            raise unknown_label(name, key, labels, owner, remedy)
        if uses[key] > 1:
            raise ValueError(f"{name} names {key!r} twice{remedy}")
        if owners[key] > 1:
            raise ValueError(f"{name} names {key!r}, which labels {owners[key]} {owner}s{remedy}")
    return [place[key] for key in keys]


def unknown_label(name: str, key: Any, labels: Any, owner: str, remedy: str = "") -> ValueError:
    hint = nearest_spelling(key, labels)
    return ValueError(f"{name} names {key!r}, which is no {owner}'s label{hint}{remedy}")


def nearest_spelling(key: Any, labels: list[Any]) -> str:
    """As in: (did you mean 'Robots'?). It is empty if no label is near."""
    from difflib import get_close_matches

    texts = {str(label).strip().casefold(): label for label in labels}
    near = get_close_matches(str(key).strip().casefold(), texts, 1)
    is_useful = near and (isinstance(key, str) or isinstance(texts[near[0]], str))
    return f" (did you mean {texts[near[0]]!r}?)" if is_useful else ""


def order_of(name: str, keys: Any, labels: Any, owner: str) -> list[int]:
    """The place of each label among the keys, which must name every `owner` once."""
    places = places_of(name, keys, labels, owner, BY_POSITION)
    if lacking := set(range(len(labels))).difference(places):
        label = as_labels(labels)[min(lacking)]
        raise ValueError(f"{name} lacks the {owner} {label!r}{BY_POSITION}")
    return sorted(range(len(places)), key=places.__getitem__)


def aligned(name: str, values: Any, labels: Any, owner: str) -> Any:
    """A labelled Series in the order of `labels`. Anything else is returned as it is."""
    keys = labels_of(values, 0)
    if owner in SIDES:
        check_not_reordered(name, keys, labels)
    return values.iloc[order_of(name, keys, labels, owner)] if disagree(keys, labels) else values


def by_place(name: str, given: Any, labels: Any, owner: str, remedy: str = "") -> dict[int, Any]:
    """The values of a mapping or a Series, by the place of their key among the labels."""
    items = list(given.items())
    keys = labels_of(given, 0)
    if keys is None:
        keys = [key for key, _ in items]
    places = places_of(name, keys, labels, owner, remedy)
    return {place: value for place, (_, value) in zip(places, items, strict=True)}
