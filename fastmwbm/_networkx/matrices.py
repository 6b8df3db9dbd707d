"""From the sides of a NetworkX graph to a sparse array, and from its matching back to nodes."""

from collections.abc import Hashable
from itertools import chain, repeat
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from .sides import Sides

_INTEGERS = int, np.integer, np.bool_
_FLOATS = float, np.float32, np.float16


def weights_of(sides: Sides, key: Hashable) -> np.ndarray:
    """The weight of each edge that leaves a row. A missing one is 1."""
    weights = [edge.get(key, 1) for row in sides.rows for edge in sides.adjacency[row].values()]
    types = set(map(type, weights))
    try:
        if all(issubclass(kind, _INTEGERS) for kind in types):
            return np.fromiter(map(int, weights), np.int64, len(weights))
        if all(issubclass(kind, _INTEGERS + _FLOATS) for kind in types):
            floats = np.array(weights, np.float64)
            large = np.flatnonzero(np.isfinite(floats) & (abs(floats) >= 2**53))
            if all(int(weights[edge]) == int(floats[edge]) for edge in large):
                return floats
    except OverflowError:
        pass
    raise NotImplementedError("the weights fit neither int64 nor float64 exactly")


def biadjacency(sides: Sides, weights: np.ndarray | None = None, keep: Any = True) -> coo_array:
    """The edges from rows to columns that the mask `keep` marks, in the order of `weights_of`."""
    neighbours = [sides.adjacency[row] for row in sides.rows]
    degrees = np.fromiter(map(len, neighbours), np.int64, len(neighbours))
    rows = np.repeat(np.arange(len(neighbours), dtype=np.int64), degrees)
    numbers = {node: number for number, node in enumerate(sides.cols)}
    ends = map(numbers.get, chain.from_iterable(neighbours), repeat(-1))
    cols = np.fromiter(ends, np.int64, len(rows))
    keep = keep & (cols >= 0)  # Only a self-loop ends outside the columns.
    data = np.ones(len(rows), bool)[keep] if weights is None else weights[keep]
    if not np.isfinite(data).all():
        raise NotImplementedError("a weight is not finite")
    return coo_array((data, (rows[keep], cols[keep])), (len(sides.rows), len(sides.cols)))


def pairs_of(sides: Sides, matching: Any) -> list[tuple[Hashable, Hashable]]:
    pairs = zip(matching.rows.tolist(), matching.cols.tolist(), strict=True)
    return [(sides.rows[row], sides.cols[col]) for row, col in pairs]
