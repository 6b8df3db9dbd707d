"""From the caller's rules to those by number. A new rule is read here."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.inputs.containers import as_labels, as_scalar
from fastmwbm._core.lottery import tickets_of
from fastmwbm._core.rules import Rules

from .groups import families_of
from .loads import load_costs_of, with_optional
from .pairs import pairs_of
from .sets import apart_of, together_of
from .vertices import Sides, Vertices


def rules_of(
    options: dict[str, Any], objective: str, bounds: Bounds, sides: Sides
) -> tuple[Bounds, Rules | None]:
    """The bounds that are left, and the rules, or None if they ask for nothing."""
    asked: dict[str, Any] = {"objective": objective}
    bounds, asked["optional"] = with_optional(options, bounds, sides)
    asked["load_costs"] = load_costs_of(options, objective, sides)
    certain = bounds.without_minima(asked["optional"])
    families = families_of("row_groups", options.get("row_groups"), sides, 0, certain)
    families += families_of("col_groups", options.get("col_groups"), sides, 1, certain)
    if (apart := options.get("apart")) is not None:
        of_apart, asked["apart"] = apart_of(apart, sides[0], bounds)
        families += of_apart
    if (together := options.get("together")) is not None:
        asked["together"] = together_of(together, sides[0])
    if (even := options.get("even")) is not None:
        asked["even"] = int(even == "cols")
    if (fixed := options.get("fixed")) is not None:
        asked["fixed"] = pairs_of("fixed", fixed, sides, is_strict=True)[:2]
    if (keep := options.get("keep")) is not None:
        asked["keep"] = pairs_of("keep", keep, sides, is_strict=False)
    if (seed := options.get("seed")) is not None:
        asked["tickets"] = _tickets(seed, sides)
    rules = Rules(tuple(families), **asked)
    return bounds, None if rules.are_none() else rules


def _tickets(seed: Any, sides: Sides) -> tuple[np.ndarray, ...]:
    number = as_scalar(seed)
    if not isinstance(number, numbers.Integral) or isinstance(number, bool):
        raise TypeError(f"seed must be an integer, not {seed!r}")
    return tuple(tickets_of(int(number), side.side, _lottery_labels(side)) for side in sides)


def _lottery_labels(vertices: Vertices) -> list[Any] | int:
    """Labels that repeat cannot tell people apart, so then the lots go by number."""
    if not vertices.has_labels():
        return vertices.size
    labels = as_labels(vertices.labels)
    return labels if len(set(labels)) == len(labels) else vertices.size
