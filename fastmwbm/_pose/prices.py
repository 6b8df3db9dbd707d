"""A price for each vertex that stays unmatched."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_unmasked
from fastmwbm._core.labels import SIDES
from fastmwbm._core.prices import Prices
from fastmwbm._core.result import Question

from .question import as_limit
from .vertices import Sides, Vertices, is_single

# Covers of this size still leave room for exact sums in float64.
MOST_PRICE = 1e200


def priced(question: Question, sides: Sides) -> Question:
    """With the caller's tuple as `Prices`, or as a limit if each side's prices are all equal."""
    parts = list(map(_prices, question.cost_limit, sides))
    # Unless the size is free, a limit only bars pairs, while prices still count in a pair's gain.
    may_merge = question.cardinality == "any" or all(map(is_single, question.cost_limit))
    if may_merge and all(len(part) and not np.count_nonzero(part != part[0]) for part in parts):
        limit = sum(as_limit(part.item(0)) or 0 for part in parts)
        if float(limit) == limit:  # Beside costs in floats, a proof's offset must hold it.
            return question._replace(cost_limit=as_limit(limit))
    dtype = np.int64 if all(map(are_whole, parts)) else float
    return question._replace(cost_limit=Prices(*(part.astype(dtype) for part in parts)))


def are_whole(prices: np.ndarray) -> bool:
    """Whole ones keep integer costs exact."""
    return bool(((prices % 1 == 0) & (np.abs(prices.astype(float)) < 2**62)).all())


def _prices(given: Any, vertices: Vertices) -> np.ndarray:
    owner = SIDES[vertices.side]
    name = f"cost_limit for the {owner}s"
    values = as_unmasked(vertices.each(name, given), name)
    if values.shape not in ((), (vertices.size,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {vertices.size} {owner}s, but its "
            f"shape is {values.shape}"
        )
    values = values if values.ndim else values.repeat(vertices.size)
    for item in values.tolist() if values.dtype.kind not in "biuf" else ():
        if not isinstance(item, numbers.Real):
            raise TypeError(f"{name} must hold real numbers, not {item!r}")
    values = values.astype(float) if values.dtype.kind in "bf" else values
    is_tame = np.asarray(np.abs(values) <= MOST_PRICE, bool)
    if not is_tame.all():
        raise ValueError(
            f"{name} must be finite and within {MOST_PRICE}, but is {values[is_tame.argmin()]} at "
            f"position {is_tame.argmin()}; to have it matched, pass {owner[:3]}_min to assign"
        )
    return values
