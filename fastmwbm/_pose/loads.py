"""The rules on loads: which are even, what they cost, and which may be 0."""

import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.errors import Message
from fastmwbm._core.inputs.containers import as_labels, as_unmasked
from fastmwbm._core.inputs.labels import are_given, labels_of
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.options import Even, check_option
from fastmwbm._core.rules import BySide

from .counts import about, whole_numbers
from .prices import MOST_PRICE, are_whole
from .vertices import Sides, Vertices, is_single

_LOAD_COSTS = "row_load_costs", "col_load_costs"
_OPTIONAL = "row_optional", "col_optional"


def cardinality_under(even: Any, cardinality: str | None) -> str:
    check_option("even", even, Even)
    if cardinality == "any":
        raise ValueError(Message(partial(_evenest_with_no_pair, even)))
    return "max" if cardinality is None else cardinality


def _evenest_with_no_pair(even: str, labels: Labels) -> str:
    return (
        f"{labels.setting('even', even)} is best with no pair at all under "
        f'{labels.setting("cardinality", "any")}: pass "max" or "full"'
    )


def load_costs_of(options: dict[str, Any], objective: str, sides: Sides) -> BySide:
    tables: list[np.ndarray | None] = [None, None]
    for side, name in enumerate(_LOAD_COSTS):
        if options.get(name) is None:
            continue
        if objective != "total":
            raise ValueError(Message(partial(_no_total, name, objective)))
        table = _table(name, _lines(name, options[name], sides[side]), side)
        if table.any():
            tables[side] = table
    return tables[0], tables[1]


def _no_total(name: str, objective: str, labels: Labels) -> str:
    option, setting = labels.option(name), labels.setting("objective", objective)
    return f"{option} are a part of the total, so they do not go with {setting}"


def _lines(name: str, given: Any, vertices: Vertices) -> list[Any]:
    """One line of costs for all, or one for each vertex. A line may be a single number."""
    if is_single(given) or isinstance(given, str):
        return [[given]]
    if hasattr(type(given), "itertuples"):
        given = given.apply(list, axis=1, result_type="reduce")
    has_labels = getattr(given, "ndim", 0) == 1 and are_given(labels_of(given, 0))
    if not (isinstance(given, Mapping) or has_labels and vertices.has_labels()):
        given = given if hasattr(given, "__len__") else list(given)
        if all(map(is_single, given)):
            return [given]
    lines = list(vertices.each(name, given, 0))
    if len(lines) != vertices.size:
        each = f"one for each of the {vertices.size} {SIDES[vertices.side]}s"
        raise ValueError(about(name, f"must be one sequence, or {each}, not {len(lines)}"))
    return lines or [0]


def _table(name: str, given: list[Any], side: int) -> np.ndarray:
    """Short lines are padded with their last entry."""
    lines = [[line] if is_single(line) else line for line in given]

    def fault(text: str, vertex: int) -> Message:
        return about(name, text, (side, vertex) if len(lines) > 1 else None)

    for vertex, line in enumerate(lines):
        if isinstance(line, Mapping | set | frozenset):
            raise TypeError(fault(f"must be in order, and not a {type(line).__name__}", vertex))
        costs = lines[vertex] = as_labels(line)
        if not costs:
            raise ValueError(fault("needs at least the cost of a first pair", vertex))
        for cost in costs:
            if not _is_real(cost):
                raise TypeError(fault(f"must hold real numbers, not {cost!r}", vertex))
            if not abs(cost) <= MOST_PRICE:
                raise ValueError(fault(f"must be within {MOST_PRICE}, but has {cost}", vertex))
        if costs != sorted(costs):
            raise ValueError(fault(f"must not fall, but is {costs}", vertex))
    width = max(map(len, lines))
    table = np.array([line + line[-1:] * (width - len(line)) for line in lines], object)
    return table.astype(np.int64 if are_whole(table) else float)


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def with_optional(options: dict[str, Any], bounds: Bounds, sides: Sides) -> tuple[Bounds, BySide]:
    """An optional vertex with a minimum below 2 leaves no gap, so it only loses that minimum."""
    masks: list[np.ndarray | None] = [None, None]
    minima = [bounds.row_min, bounds.col_min]
    for side, name in enumerate(_OPTIONAL):
        if options.get(name) is None:
            continue
        is_optional = _flags(name, options[name], sides[side])
        has_gap = is_optional & (minima[side] > 1)
        minima[side] = np.where(is_optional & ~has_gap, 0, minima[side])
        if has_gap.any():
            masks[side] = has_gap
    return bounds._replace(row_min=minima[0], col_min=minima[1]), (masks[0], masks[1])


def _flags(name: str, given: Any, vertices: Vertices) -> np.ndarray:
    flags = as_unmasked(vertices.each(name, given, False), name)
    for flag in set(flags.ravel().tolist()):
        if not _is_real(flag) or flag not in (0, 1):
            each = f"a flag for each {SIDES[vertices.side]}"
            raise TypeError(about(name, f"must be True, False or {each}, but has {flag!r}"))
    return whole_numbers(name, flags, vertices.size, vertices.side) > 0
