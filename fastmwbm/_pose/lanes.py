"""A bound for each pair."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.inputs.chunked import fits_in_memory
from fastmwbm._core.inputs.containers import as_array
from fastmwbm._core.inputs.labels import aligned, order_of
from fastmwbm._core.inputs.matrix import is_sparse
from fastmwbm._core.inputs.sparse import stored_entries
from fastmwbm._core.labels import SIDES

from .counts import about, whole_number, whole_numbers
from .pairs import listed, numbered_ends
from .vertices import Sides, Vertices, is_single


def lanes_of(given: Any, source: Any, sides: Sides) -> Any:
    """`pair_max` as a number, or as a `Graph`. Beside a graph, it has that one's form."""
    if is_single(given) or isinstance(given, str):
        return whole_number("pair_max", given)
    if isinstance(given, Mapping) or getattr(given, "ndim", 0) == 1 and hasattr(given, "items"):
        return _lanes_by_pair(list(given.items()), source, sides)
    if hasattr(type(given), "itertuples"):
        given = in_order("pair_max", given, sides[0])
        given = in_order("pair_max", given.T, sides[1]).T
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


def in_order(name: str, table: Any, vertices: Vertices) -> Any:
    owner = SIDES[vertices.side]
    if vertices.by_number:
        return aligned(name, table, vertices.labels, owner)
    return table.iloc[order_of(name, table.index, vertices.keys(), owner)]


def _sparse_lanes(lanes: Csr, source: Any) -> Any:
    if isinstance(source, Csr):
        return source._replace(data=lanes.at(source.edge_rows(), source.indices))
    return lanes.dense() if isinstance(source, np.ndarray) else copy.deepcopy(lanes)


def _lanes_by_pair(items: list[tuple[Any, Any]], source: Any, sides: Sides) -> Any:
    """A pair that is left out has 1."""
    keys, _ = listed("pair_max", [pair for pair, _ in items])
    rows, cols = numbered_ends("pair_max", keys, sides)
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
