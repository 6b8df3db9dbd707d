"""The question of a call that takes an objective, or a price for each vertex."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_labels, as_scalar, as_unmasked, is_collection
from fastmwbm._core.labels import SIDES
from fastmwbm._core.options import Objective, check_option
from fastmwbm._core.prices import Prices
from fastmwbm._core.result import Question, pose, posed

from .vertices import Vertices

# Covers of this size still leave room for exact sums in float64.
_MOST_PRICE = 1e200


def pose_with(
    maximize: bool, cardinality: Any, cost_limit: Any, objective: Any = "total"
) -> Question:
    """As `pose`, for a call that takes prices or an objective. `priced` completes it."""
    if objective == "total" and not isinstance(cost_limit, tuple):
        return posed(maximize, cardinality, cost_limit)
    check_option("objective", objective, Objective)
    if objective != "total" and cardinality is None:
        cardinality = "max"
    if cardinality == "any" and objective not in ("total", "greedy"):
        raise ValueError(
            f'objective="{objective}" is best with no pair at all under cardinality="any": '
            'pass "max" or "full"'
        )
    if not isinstance(cost_limit, tuple):
        return pose(maximize, cardinality, cost_limit)
    if len(cost_limit) != 2:
        raise ValueError(f"cost_limit must be (for_rows, for_cols), not {len(cost_limit)} parts")
    parts = [as_scalar(part) for part in cost_limit]
    if all(isinstance(part, numbers.Real) for part in parts):
        return pose(maximize, cardinality, parts[0] + parts[1])
    return pose(maximize, cardinality, 0)._replace(cost_limit=cost_limit)


def priced(question: Question, sides: tuple[Vertices, Vertices]) -> Question:
    """With a tuple of the caller's prices as `Prices`. Whole ones keep integer costs exact."""
    if not isinstance(question.cost_limit, tuple):
        return question
    parts = list(map(_prices, question.cost_limit, sides))
    are_whole = all(
        ((part % 1 == 0) & (np.abs(part.astype(float)) < 2**62)).all() for part in parts
    )
    dtype = np.int64 if are_whole else float
    return question._replace(cost_limit=Prices(*(part.astype(dtype) for part in parts)))


def _prices(given: Any, vertices: Vertices) -> np.ndarray:
    owner = SIDES[vertices.side]
    name = f"cost_limit for the {owner}s"
    is_one = not is_collection(given) or getattr(given, "ndim", 1) == 0
    values = as_unmasked(given if is_one else _in_order(name, given, vertices), name)
    if values.shape not in ((), (vertices.size,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {vertices.size} {owner}s, but its "
            f"shape is {values.shape}"
        )
    values = np.broadcast_to(values, vertices.size)
    for item in values.tolist() if values.dtype.kind not in "biuf" else ():
        if not isinstance(item, numbers.Real):
            raise TypeError(f"{name} must hold real numbers, not {item!r}")
    values = values.astype(float) if values.dtype.kind in "bf" else values
    is_tame = np.asarray((values <= _MOST_PRICE) & (values >= -_MOST_PRICE), bool)
    if not is_tame.all():
        raise ValueError(
            f"{name} must be finite and within {_MOST_PRICE}, but is {values[is_tame.argmin()]} at "
            f"position {is_tame.argmin()}; to have it matched, pass {owner[:3]}_min to assign"
        )
    return values


def _in_order(name: str, given: Any, vertices: Vertices) -> Any:
    places = vertices.places(name, given)
    if places is None:
        return given
    if lacking := set(range(vertices.size)).difference(places):
        labels = range(vertices.size) if vertices.labels is None else as_labels(vertices.labels)
        raise ValueError(f"{name} lacks the {SIDES[vertices.side]} {labels[min(lacking)]!r}")
    return [places[vertex] for vertex in range(vertices.size)]
