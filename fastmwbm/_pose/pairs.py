"""The one reading of pairs, for `fixed`, `keep` and `pair_max`."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.inputs.containers import as_labels, as_scalar, is_collection
from fastmwbm._core.inputs.labels import places_of, unknown_label
from fastmwbm._core.labels import AMOUNT_HEADINGS, SIDES
from fastmwbm._core.result import Result

from .counts import whole_numbers
from .vertices import Sides, Vertices

_UNKNOWN = -1
Keys = tuple[Any, Any]  # the rows and the columns, each a list or an array of integers


class Numbered(NamedTuple):
    """Pairs that a client has numbered itself, within the problem's shape."""

    rows: Any
    cols: Any
    amounts: Any


def pairs_of(name: str, given: Any, sides: Sides, is_strict: bool) -> np.ndarray:
    """A line each of rows, columns and amounts, sorted and distinct.

    Unless `is_strict`, a pair with an unknown vertex is left out.
    """
    if isinstance(given, Numbered):
        lines = np.array(given, np.int64)
    elif isinstance(given, Result) and not hasattr(given, "pairs"):
        lines = _of_result(name, given, sides)
    else:
        keys, amounts = listed(name, given, may_have_weights=_are_labelled(sides))
        lines = np.ones((3, len(keys[0])), np.int64)
        lines[:2] = numbered_ends(name, keys, sides, is_strict, is_by_label=amounts is not None)
        lines[2] = 1 if amounts is None else amounts
    if not is_strict:
        lines = lines.compress(_are_known(lines), axis=1)
    if lines.shape[1] < 2:
        return lines
    places = lines[0] * sides[1].size + lines[1]
    if (places[1:] > places[:-1]).all():
        return lines
    order = np.lexsort((lines[2], places))
    is_last = np.diff(places[order], append=-1) != 0  # It has the pair's greatest amount.
    return lines.take(order[is_last], axis=1)


def _of_result(name: str, found: Any, sides: Sides) -> np.ndarray:
    for vertices in sides:
        if not vertices.by_number and list(vertices.keys()) != list(range(vertices.size)):
            raise TypeError(f"{name} goes by label here, but this {type(found).__name__} has none")
    shape = sides[0].size, sides[1].size
    if found._shape != shape:
        raise ValueError(
            f"{name} answers a problem of shape {found._shape}, not {shape}, and has no labels to "
            "tell who has come or gone: pass its pairs, or a result of match_frame"
        )
    # Its fields are writable, so they are checked too.
    rows, cols = numbered_ends(name, tuple(found), (Vertices(0, shape[0]), Vertices(1, shape[1])))
    amounts = getattr(found, "amounts", np.ones(len(rows), np.int64))
    uses = np.ceil(amounts) if amounts.dtype.kind == "f" else amounts
    return np.array([rows, cols, uses], np.int64)


def _are_labelled(sides: Sides) -> bool:
    return not sides[0].by_number or sides[0].has_labels() or sides[1].has_labels()


def listed(name: str, given: Any, may_have_weights: bool = False) -> tuple[Keys, Any]:
    """The pairs' ends. If they come from a labelled result, also their amounts, and else None."""
    if hasattr(given, "pairs"):
        return (given.rows, given.cols), given.amounts
    if hasattr(type(given), "itertuples"):
        return _of_table(name, [column for _, column in given.items()])
    if hasattr(type(given), "iter_columns"):
        return _of_table(name, given.get_columns())
    if type(given) is np.ndarray and given.dtype.kind == "i" and given.shape[1:] == (2,):
        return (given[:, 0], given[:, 1]), None
    if isinstance(given, str | bytes) or not is_collection(given):
        raise TypeError(f"{name} must hold (row, column) pairs, not be {given!r}")
    pairs = given.items() if hasattr(given, "items") else given
    lines = [_line(name, pair, may_have_weights) for pair in pairs]
    keys = as_labels([line[0] for line in lines]), as_labels([line[1] for line in lines])
    have_weights = any(len(line) == 3 for line in lines)
    return keys, 1 if have_weights else None


def _line(name: str, pair: Any, may_have_weight: bool) -> tuple[Any, ...]:
    line = () if isinstance(pair, str | bytes | set) or not is_collection(pair) else tuple(pair)
    if len(line) != 2 and not (may_have_weight and len(line) == 3):
        raise TypeError(f"{name} must hold (row, column) pairs, not {pair!r}")
    return line


def _of_table(name: str, columns: list[Any]) -> tuple[Keys, Any]:
    """It may be a labelled result's `to_frame()`."""
    if len(columns) < 2:
        raise TypeError(f"{name} must have a column of rows, and then one of columns")
    keys = as_labels(columns[0]), as_labels(columns[1])
    if len(columns) == 4 and columns[3].name in AMOUNT_HEADINGS:
        return keys, whole_numbers(f"the amount in {name}", columns[3], len(keys[0]))
    return keys, None


def numbered_ends(
    name: str, keys: Keys, sides: Sides, is_strict: bool = True, is_by_label: bool = False
) -> np.ndarray:
    """A line of rows and one of columns. Unless `is_strict`, some may be `_UNKNOWN`."""
    ends = np.array([_by_label(name, keys[side], sides[side]) for side in (0, 1)], np.int64)
    if sides[0].by_number and not is_by_label and _are_labelled(sides):
        positions = np.array(list(map(_by_position, keys, sides)), np.int64)
        ends = _labels_or_positions(name, ends, positions)
    if not np.count_nonzero(ends == _UNKNOWN):
        return ends
    for side, vertices in enumerate(sides):
        for k in np.flatnonzero(ends[side] == _UNKNOWN).tolist():
            key = as_scalar(keys[side][k])
            if vertices.labels is None and not _is_integer(key):
                raise TypeError(f"{name} must hold the numbers of {SIDES[side]}s, not {key!r}")
            if is_strict:
                raise unknown_label(name, key, as_labels(vertices.keys()), SIDES[side])
    if not _are_known(ends).any():
        first = as_scalar((keys[0][0], keys[1][0]))
        raise ValueError(f"none of the pairs in {name}, such as {first!r}, has two known labels")
    return ends


def _are_known(ends: np.ndarray) -> np.ndarray:
    return np.minimum(ends[0], ends[1]) != _UNKNOWN


def _by_label(name: str, keys: Any, vertices: Vertices) -> Any:
    if vertices.labels is None:
        return _by_position(keys, vertices)
    keys, labels = as_labels(keys), as_labels(vertices.labels)
    place = {label: vertex for vertex, label in enumerate(labels)}
    if len(place) < len(labels):  # It raises if one of these labels is not one vertex's alone.
        places_of(name, list(place.keys() & keys), labels, SIDES[vertices.side])
    return [place.get(key, _UNKNOWN) for key in keys]


def _by_position(keys: Any, vertices: Vertices) -> Any:
    size = vertices.size
    if isinstance(keys, np.ndarray):
        return np.where((keys >= 0) & (keys < size), keys, _UNKNOWN)
    return [int(key) if _is_integer(key) and 0 <= key < size else _UNKNOWN for key in keys]


def _is_integer(key: Any) -> bool:
    return type(key) is int or isinstance(key, numbers.Integral)


def _labels_or_positions(name: str, by_label: np.ndarray, by_position: np.ndarray) -> np.ndarray:
    """A side on which no key is a label goes by position."""
    has_label = (by_label != _UNKNOWN).any(axis=1, keepdims=True)
    ends = np.where(has_label, by_label, by_position)
    is_same = set(map(tuple, ends.T.tolist())) == set(map(tuple, by_position.T.tolist()))
    if _are_known(by_position).all() and not is_same:
        raise ValueError(
            f"the numbers in {name} may be labels or positions, which name different pairs: "
            "call match_frame to go by label, or pass the table's .to_numpy() to go by position"
        )
    return ends
