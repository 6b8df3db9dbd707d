"""The one reading of pairs, for `fixed`, `keep` and `pair_max`."""

import copy
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import fits_in_memory
from fastmwbm._core.inputs.containers import as_array, as_labels, is_collection
from fastmwbm._core.inputs.labels import aligned, order_of, places_of
from fastmwbm._core.inputs.matrix import is_sparse
from fastmwbm._core.inputs.sparse import stored_entries
from fastmwbm._core.labels import AMOUNT_HEADINGS, SIDES
from fastmwbm._core.result import Result

from .counts import about, whole_number, whole_numbers
from .vertices import Sides, Vertices, is_single

_UNKNOWN = -1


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
        keys, amounts = _listed(name, given, may_have_weights=_are_labelled(sides))
        # A labelled result has no positions, nor has a line that goes on to its weight.
        ends = numbered_ends(name, keys, sides, is_strict, is_labelled=amounts is not None)
        lines = np.array([*ends, amounts or [1] * len(keys[0])], np.int64)
    if not is_strict and lines.size and lines[:2].min() < 0:
        lines = lines[:, (lines[:2] >= 0).all(axis=0)]
    if lines.shape[1] < 2:
        return lines
    lines = lines[:, np.lexsort(lines[::-1])]
    is_last = np.append(np.diff(lines[:2]).any(axis=0), True)  # with the pair's greatest amount
    return np.ascontiguousarray(lines[:, is_last])


def _of_result(name: str, found: Any, sides: Sides) -> np.ndarray:
    kind = type(found).__name__
    for vertices in sides:
        if not vertices.by_number and list(vertices.keys()) != list(range(vertices.size)):
            raise TypeError(f"{name} goes by label here, but this {kind} has none")
    shape, wanted = found._shape, (sides[0].size, sides[1].size)
    if shape != wanted:
        raise ValueError(
            f"{name} answers a problem of shape {shape}, not {wanted}, and has no labels to tell "
            "who has come or gone: pass its pairs, or a result of match_frame"
        )
    rows, cols = numbered_ends(name, (found.rows.tolist(), found.cols.tolist()), _bare(sides))
    amounts = getattr(found, "amounts", np.ones(len(rows), np.int64))
    return np.array(
        [rows, cols, np.ceil(amounts) if amounts.dtype.kind == "f" else amounts], np.int64
    )


def _bare(sides: Sides) -> Sides:
    return Vertices(0, sides[0].size), Vertices(1, sides[1].size)


def _are_labelled(sides: Sides) -> bool:
    return not sides[0].by_number or sides[0].has_labels() or sides[1].has_labels()


def _listed(
    name: str, given: Any, may_have_weights: bool = False
) -> tuple[tuple[list[Any], list[Any]], list[int] | None]:
    """The rows and the columns. They have amounts if they come from a labelled result."""
    if hasattr(given, "pairs"):
        return ([pair[0] for pair in given.pairs], [pair[1] for pair in given.pairs]), given.amounts
    if hasattr(type(given), "itertuples"):
        return _of_table(name, [column for _, column in given.items()])
    if hasattr(type(given), "iter_columns"):
        return _of_table(name, given.get_columns())
    if isinstance(given, np.ndarray) and given.shape[1:] == (2,):
        return (as_labels(given[:, 0]), as_labels(given[:, 1])), None
    if isinstance(given, str | bytes) or not is_collection(given):
        raise TypeError(f"{name} must hold (row, column) pairs, not be {given!r}")
    pairs = given.items() if hasattr(given, "items") else given
    lines = [_line(name, pair, may_have_weights) for pair in pairs]
    keys = as_labels([line[0] for line in lines]), as_labels([line[1] for line in lines])
    have_weights = any(len(line) == 3 for line in lines)
    return keys, [1] * len(lines) if have_weights else None


def _line(name: str, pair: Any, may_have_weight: bool) -> tuple[Any, ...]:
    line = () if isinstance(pair, str | bytes | set) or not is_collection(pair) else tuple(pair)
    if len(line) != 2 and not (may_have_weight and len(line) == 3):
        raise TypeError(f"{name} must hold (row, column) pairs, not {pair!r}")
    return line


def _of_table(name: str, columns: list[Any]) -> tuple[tuple[list[Any], list[Any]], Any]:
    """It may be a labelled result's `to_frame()`."""
    if len(columns) < 2:
        raise TypeError(f"{name} must have a column of rows, and then one of columns")
    keys = as_labels(columns[0]), as_labels(columns[1])
    if len(columns) == 4 and columns[3].name in AMOUNT_HEADINGS:
        return keys, whole_numbers(f"the amount in {name}", columns[3], len(keys[0])).tolist()
    return keys, None


def numbered_ends(
    name: str, keys: Any, sides: Sides, is_strict: bool = True, is_labelled: bool = False
) -> list[list[int]]:
    """Each pair's row, and each pair's column. Unless `is_strict`, some may be `_UNKNOWN`."""
    ends = [_by_label(name, *side) for side in zip(keys, sides, strict=True)]
    if sides[0].by_number and not is_labelled and _are_labelled(sides):
        ends = _either(name, ends, list(map(_by_position, keys, sides)))
    known = _count_known(ends)
    if known == len(ends[0]) or known and not is_strict:
        return ends
    if not is_strict:
        first = keys[0][0], keys[1][0]
        raise ValueError(f"none of the pairs in {name}, such as {first!r}, has two known labels")
    side = int(_UNKNOWN not in ends[0])
    key = keys[side][ends[side].index(_UNKNOWN)]
    if sides[side].by_number and sides[side].labels is None and not _is_integer(key):
        raise TypeError(
            f"{name} must hold the numbers of rows and columns, not {key!r}: "
            "the matrix has no labels"
        )
    places_of(name, [key], sides[side].keys(), SIDES[side])
    raise ValueError(f"{name} names {key!r}, which is no {SIDES[side]}'s number")


def _by_label(name: str, keys: list[Any], vertices: Vertices) -> list[int]:
    if vertices.labels is None:
        return _by_position(keys, vertices)
    labels = as_labels(vertices.labels)
    place = {label: vertex for vertex, label in enumerate(labels)}
    if len(place) < len(labels):  # It raises if one of these labels is not one vertex's alone.
        places_of(name, list(place.keys() & keys), labels, SIDES[vertices.side])
    return [place.get(key, _UNKNOWN) for key in keys]


def _by_position(keys: list[Any], vertices: Vertices) -> list[int]:
    size = vertices.size
    return [int(key) if _is_integer(key) and 0 <= key < size else _UNKNOWN for key in keys]


def _is_integer(key: Any) -> bool:
    return type(key) is int or isinstance(key, numbers.Integral)


def _count_known(ends: list[list[int]]) -> int:
    return sum(row >= 0 and col >= 0 for row, col in zip(*ends, strict=True))


def _either(name: str, by_label: list[list[int]], by_position: list[list[int]]) -> list[list[int]]:
    """Beside a labelled table, numbers that are no labels are positions."""
    if not _count_known(by_label):
        return by_position if _count_known(by_position) else by_label
    could_be_positions = _count_known(by_position) == len(by_position[0])
    if could_be_positions and set(zip(*by_label, strict=True)) != set(
        zip(*by_position, strict=True)
    ):
        raise ValueError(
            f"the numbers in {name} may be labels or positions, which name different pairs: "
            "call match_frame to go by label, or pass the table's .to_numpy() to go by position"
        )
    return by_label


def lanes_of(given: Any, source: Any, sides: Sides) -> Any:
    """`pair_max` as a number, or as a `Graph`. Beside a graph, it has that one's form."""
    if is_single(given) or isinstance(given, str):
        return whole_number("pair_max", given)
    if isinstance(given, Mapping) or getattr(given, "ndim", 0) == 1 and hasattr(given, "items"):
        return _lanes_by_pair(list(given.items()), source, sides)
    if hasattr(type(given), "itertuples"):
        given = _in_order(_in_order(given, sides[0]).T, sides[1]).T
    elif not (sides[0].has_order and sides[1].has_order):
        kind = type(given).__name__
        raise TypeError(f"pair_max must be a number, a DataFrame or a mapping by pair, not {kind}")
    lanes = stored_entries(given) if is_sparse(given) else as_array(given)
    if lanes.shape != source.shape:
        fault = f"must be one number, or have the shape {source.shape}, not {lanes.shape}"
        raise ValueError(about("pair_max", fault))
    if isinstance(lanes, Csr):
        return _sparse_lanes(lanes._replace(data=_counts(lanes.data)), source)
    # The bound of a forbidden pair means nothing, and a table may well leave it blank.
    if isinstance(source, Csr):
        return source._replace(data=_counts(lanes[source.edge_rows(), source.indices]))
    if isinstance(source, np.ndarray):
        lanes = lanes.copy()
        lanes[np.isinf(source)] = 0
    return _counts(lanes.ravel()).reshape(source.shape)


def _counts(bounds: Any) -> np.ndarray:
    return whole_numbers("pair_max", bounds, len(bounds))


def _in_order(table: Any, vertices: Vertices) -> Any:
    owner = SIDES[vertices.side]
    if vertices.by_number:
        return aligned("pair_max", table, vertices.labels, owner)
    return table.iloc[order_of("pair_max", table.index, vertices.keys(), owner)]


def _sparse_lanes(lanes: Csr, source: Any) -> Any:
    if isinstance(source, Csr):
        return source._replace(data=lanes.at(source.edge_rows(), source.indices))
    return lanes.dense() if isinstance(source, np.ndarray) else copy.deepcopy(lanes)


def _lanes_by_pair(items: list[tuple[Any, Any]], source: Any, sides: Sides) -> Any:
    """A pair that is left out has 1."""
    keys, _ = _listed("pair_max", [pair for pair, _ in items])
    rows, cols = np.array(numbered_ends("pair_max", keys, sides), np.int64)
    bounds = np.fromiter((bound for _, bound in items), object, len(items))
    if isinstance(source, Csr):
        edges, lanes = source.find(rows, cols), np.ones(len(source.data), np.int64)
        lanes[edges[edges >= 0]] = _counts(bounds[edges >= 0])
        return source._replace(data=lanes)
    if isinstance(source, np.ndarray):
        bounds[np.isinf(source[rows, cols])] = 0
    elif not fits_in_memory(source.shape):
        raise MemoryError("a mapping bounds every pair, which is too many: pass a sparse pair_max")
    lanes = np.ones(source.shape, np.int64)
    lanes[rows, cols] = _counts(bounds)
    return lanes
