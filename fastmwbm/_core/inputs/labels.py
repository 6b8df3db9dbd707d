"""From the caller's labels to numbers: number them, and align the arguments that carry them.

An argument with no labels goes by position. The labels that a library makes up, pandas' default
index and Polars' `column_0`, `column_1` and so on, count as none.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..graph import Graph, edges_of
from ..labels import SIDES
from .containers import as_labels, is_collection

_BY_POSITION = "; to go by position, pass .to_numpy()"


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
    places = _places_of(name, labels, known, SIDES[name == "cols"], f": add it to {listing}")
    return np.array(places, np.int32)[codes], known


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def check_distinct(side: str, labels: list[Any]) -> None:
    """Each row, or each column, of a table must have a label of its own."""
    for position, label in enumerate(labels):
        if is_missing(label):
            raise ValueError(f"the {side} at position {position} has a missing label, {label!r}")
    for label, count in Counter(labels).items():
        if count > 1:
            raise ValueError(
                f"{count} {side}s are labelled {label!r}: give each its own label, or keep one "
                f"and pass {side[:3]}_max={{{label!r}: {count}}}"
            )


def labels_of(values: Any, axis: int) -> Any:
    """The labels along an axis of a pandas Series or a pandas, Polars or Arrow table, or None."""
    kind = type(values)
    if kind.__name__ == "Distances" and kind.__module__ == "fastmwbm":  # those of its points
        return values._point_labels[axis]
    if hasattr(kind, "iloc"):
        return values.axes[axis] if axis < values.ndim else None
    if axis == 1 and hasattr(kind, "iter_columns"):
        return values.columns
    if axis == 1 and hasattr(kind, "itercolumns"):
        return values.column_names
    return None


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


def _places_of(name: str, keys: Any, labels: Any, owner: str, remedy: str = "") -> list[int]:
    """Where each key of the argument `name` is among the labels. An `owner` is, say, a "row"."""
    labels, keys = as_labels(labels), as_labels(keys)
    place = {label: n for n, label in enumerate(labels)}
    owners, uses = Counter(labels), Counter(keys)
    for key in keys:
        if key not in place:
            hint = nearest_spelling(key, labels)
            raise ValueError(f"{name} names {key!r}, which is no {owner}'s label{hint}{remedy}")
        if uses[key] > 1:
            raise ValueError(f"{name} names {key!r} twice{remedy}")
        if owners[key] > 1:
            raise ValueError(f"{name} names {key!r}, which labels {owners[key]} {owner}s{remedy}")
    return [place[key] for key in keys]


def nearest_spelling(key: Any, labels: list[Any]) -> str:
    """As in: (did you mean 'Robots'?). It is empty if no label is near."""
    from difflib import get_close_matches

    texts = {str(label).strip().casefold(): label for label in labels}
    near = get_close_matches(str(key).strip().casefold(), texts, 1)
    is_useful = near and (isinstance(key, str) or isinstance(texts[near[0]], str))
    return f" (did you mean {texts[near[0]]!r}?)" if is_useful else ""


def order_of(name: str, keys: Any, labels: Any, owner: str) -> list[int]:
    """The place of each label among the keys, which must name every `owner` once."""
    places = _places_of(name, keys, labels, owner, _BY_POSITION)
    if lacking := set(range(len(labels))).difference(places):
        label = as_labels(labels)[min(lacking)]
        raise ValueError(f"{name} lacks the {owner} {label!r}{_BY_POSITION}")
    return sorted(range(len(places)), key=places.__getitem__)


def aligned(name: str, values: Any, labels: Any, owner: str) -> Any:
    """A labelled Series in the order of `labels`. Anything else is returned as it is."""
    keys = labels_of(values, 0)
    return values.iloc[order_of(name, keys, labels, owner)] if disagree(keys, labels) else values


def by_place(name: str, given: Any, labels: Any, owner: str, remedy: str = "") -> dict[int, Any]:
    """The values of a mapping or a Series, by the place of their key among the labels."""
    items = list(given.items())
    keys = labels_of(given, 0)
    if keys is None:
        keys = [key for key, _ in items]
    places = _places_of(name, keys, labels, owner, remedy)
    return {place: value for place, (_, value) in zip(places, items, strict=True)}


def labelled_bounds(
    bounds: Mapping[str, Any], labels: tuple[list[Any], list[Any]]
) -> dict[str, dict[int, Any]]:
    """As `placed_bounds`, for a call in which nothing may go by position."""
    places = {}
    for name, given in bounds.items():
        if name == "pair_max" or not is_collection(given) or getattr(given, "ndim", None) == 0:
            continue
        if not hasattr(given, "items") or getattr(given, "ndim", 1) != 1:
            kind = type(given).__name__
            raise TypeError(f"{name} must be a number, or a mapping or Series by label, not {kind}")
        side = int(name.startswith("col"))
        places[name] = by_place(name, given, labels[side], SIDES[side])
    return places


def placed_bounds(
    matrix: Any, shape: tuple[int, ...], bounds: Mapping[str, Any]
) -> dict[str, dict[int, Any]]:
    """Those of a matrix's bounds that go by label, each with its values by vertex number."""
    places = {}
    for axis, (side, owner) in enumerate([("row", "row"), ("col", "column")]):
        labels = labels_of(matrix, axis)
        least, most = names = f"{side}_min", f"{side}_max"
        keys = {name: labels_of(bounds[name], 0) for name in names}
        if not are_given(labels) and disagree(keys[least], keys[most]):
            raise ValueError(
                f"the labels of {least} and {most} differ, or differ in order, and the matrix "
                f"has no {owner} labels to align them with{_BY_POSITION}"
            )
        for name in names:
            given = bounds[name]
            if isinstance(given, Mapping):
                known = range(shape[axis]) if labels is None else labels
                places[name] = by_place(name, given, known, owner)
            elif disagree(keys[name], labels) and given.ndim == 1:
                places[name] = by_place(name, given, labels, owner, _BY_POSITION)
    return places


def aligned_lanes(given: Any, rows: Any, cols: Any) -> Any:
    """A labelled table of `pair_max` in the order of these labels. Anything else stays as it is."""
    if not hasattr(type(given), "itertuples"):
        return given
    return aligned("pair_max", aligned("pair_max", given, rows, "row").T, cols, "column").T


def labelled_lanes(given: Any, graph: Graph, labels: tuple[list[Any], list[Any]]) -> Any:
    """`pair_max` by number, for a call in which nothing may go by position."""
    if not is_collection(given) or getattr(given, "ndim", None) == 0:
        return given
    if hasattr(type(given), "itertuples"):
        rows = order_of("pair_max", given.index, labels[0], "row")
        return given.iloc[rows, order_of("pair_max", given.columns, labels[1], "column")]
    if not hasattr(given, "items"):
        kind = type(given).__name__
        raise TypeError(f"pair_max must be a number, a DataFrame or a mapping by pair, not {kind}")
    items = list(given.items())
    edges = edges_of(graph)
    lanes = np.ones(len(edges.data), object)
    places = edges.find(*numbered_pairs("pair_max", [pair for pair, _ in items], labels))
    for place, (_, bound) in zip(places.tolist(), items, strict=True):
        if place >= 0:
            lanes[place] = bound
    return edges._replace(data=lanes)


def numbered_pairs(
    name: str, pairs: list[Any], labels: Any, is_strict: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Unless `is_strict`, a pair with an unknown label is left out."""
    for pair in pairs:
        if isinstance(pair, str) or not is_collection(pair) or len(pair) != 2:
            raise TypeError(f"{name} must name (row, column) pairs, not {pair!r}")
    ends = np.empty((2, len(pairs)), np.int64)
    for side in 0, 1:
        keys = as_labels([pair[side] for pair in pairs])
        known = None if is_strict else set(as_labels(labels[side]))
        distinct = [key for key in dict.fromkeys(keys) if known is None or key in known]
        found = _places_of(name, distinct, labels[side], SIDES[side])
        places = dict(zip(distinct, found, strict=True))
        ends[side] = [places.get(key, -1) for key in keys]
    rows, cols = ends[:, (ends >= 0).all(axis=0)]
    return rows, cols
