"""The bounds on each vertex and on each pair."""

from functools import lru_cache
from typing import Any

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.errors import Message
from fastmwbm._core.inputs.labels import BY_POSITION, disagree, labels_of
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.rules import Rules

from .counts import about, whole_number, whole_numbers
from .vertices import Sides, Vertices

BOUNDS = Bounds._fields
_NAMES = ("row_min", "row_max"), ("col_min", "col_max")
_SINGLE = int, float, type(None)
# Up to this many vertices, checking their bounds would be a large share of a whole call.
_MOST_REMEMBERED = 4096


def bounds_of(
    options: dict[str, Any], source: Any, sides: Sides
) -> tuple[Bounds, tuple[bool, bool]]:
    """The bounds, and for each side whether its maxima are the default."""
    row_max, col_max = options.get("row_max"), options.get("col_max")
    of_rows = _of_side(sides[0], options.get("row_min", 0), row_max)
    of_cols = _of_side(sides[1], options.get("col_min", 0), col_max)
    pair_max = options.get("pair_max", 1)
    if type(pair_max) in (int, float):
        pair_max = whole_number("pair_max", pair_max)
    else:
        from .lanes import lanes_of

        pair_max = lanes_of(pair_max, source, sides)
    return Bounds(*of_rows, *of_cols, pair_max), (row_max is None, col_max is None)


def _of_side(vertices: Vertices, least: Any, most: Any) -> tuple[np.ndarray, np.ndarray]:
    if type(least) is int and type(most) in _SINGLE and vertices.size <= _MOST_REMEMBERED:
        minima, maxima = _remembered(vertices.side, vertices.size, least, most)
        return minima.copy(), maxima.copy()
    return _checked(vertices, least, most)


@lru_cache(64, typed=True)
def _remembered(side: int, size: int, least: int, most: Any) -> tuple[np.ndarray, np.ndarray]:
    return _checked(Vertices(side, size), least, most)


def _checked(vertices: Vertices, least: Any, most: Any) -> tuple[np.ndarray, np.ndarray]:
    side, size = vertices.side, vertices.size
    min_name, max_name = _NAMES[side]
    if hasattr(least, "iloc"):
        _check_same_order(vertices, least, most)
    minima = whole_numbers(min_name, vertices.each(min_name, least, 0), size, side)
    greatest = minima.item(minima.argmax()) if size else 0
    if greatest == UNBOUNDED:
        raise ValueError(about(min_name, "must be finite"))
    usual = np.maximum(minima, 1) if greatest else 1
    most = usual if most is None else vertices.each(max_name, most, usual)
    maxima = whole_numbers(max_name, most, size, side)
    if greatest and np.count_nonzero(minima > maxima):
        raise _crossed(side, minima, maxima)
    return minima, maxima


def _check_same_order(vertices: Vertices, least: Any, most: Any) -> None:
    are_unlike = disagree(labels_of(least, 0), labels_of(most, 0))
    if are_unlike and vertices.by_number and not vertices.has_labels():
        raise ValueError(
            f"the labels of {' and '.join(_NAMES[vertices.side])} differ, or differ in order, and "
            f"the matrix has no {SIDES[vertices.side]} labels to align them with{BY_POSITION}"
        )


def _crossed(side: int, minima: np.ndarray, maxima: np.ndarray) -> ValueError:
    k = int(np.argmax(minima > maxima))

    def wording(labels: Labels) -> str:
        least, most = map(labels.option, _NAMES[side])
        return f"{least} is above {most} for {labels.vertex(side, k)}: {minima[k]} > {maxima[k]}"

    return ValueError(Message(wording))


def check_size_is_meant(
    bounds: Bounds, rules: Rules | None, are_default: tuple[bool, bool]
) -> None:
    """By default, costs fill the side with less room. Beside minima, a maximum may be no target."""
    row_min, row_max, col_min, col_max, _ = bounds
    if row_min.tobytes() == row_max.tobytes() or col_min.tobytes() == col_max.tobytes():
        return
    needed = max(sum(row_min.tolist()), sum(col_min.tolist()))
    if not needed and not (rules and any(family.least.any() for family in rules.families)):
        return
    rooms = sum(row_max.tolist()), sum(col_max.tolist())
    most = min(rooms)
    fills_a_default = any(are_default[side] and rooms[side] == most for side in (0, 1))
    if fills_a_default or not needed < most < UNBOUNDED:
        return

    def wording(labels: Labels) -> str:
        maximum = labels.option(_NAMES[rooms.index(most)][1])
        return (
            f"the bounds leave the number of pairs open: {labels.advice('cardinality', 'any')} for "
            f"no more than the minima need, or {labels.setting('cardinality', 'full')} for the "
            f"{most:,} that fill {maximum}"
        )

    raise ValueError(Message(wording))
