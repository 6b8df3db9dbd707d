"""From the caller's rules to those by number. A new rule is read here."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.inputs.containers import as_labels, as_scalar
from fastmwbm._core.lottery import tickets_of
from fastmwbm._core.rules import Rules

from .groups import families_of
from .pairs import pairs_of
from .vertices import Sides, Vertices


def rules_of(options: dict[str, Any], objective: str, bounds: Bounds, sides: Sides) -> Rules | None:
    """None if they ask for nothing."""
    asked: dict[str, Any] = {}
    families = families_of("row_groups", options.get("row_groups"), sides[0], bounds)
    families += families_of("col_groups", options.get("col_groups"), sides[1], bounds)
    if families:
        asked["families"] = tuple(families)
    if (fixed := options.get("fixed")) is not None:
        asked["fixed"] = pairs_of("fixed", fixed, sides, is_strict=True)[:2]
    if (keep := options.get("keep")) is not None:
        asked["keep"] = pairs_of("keep", keep, sides, is_strict=False)
    if (seed := options.get("seed")) is not None:
        asked["tickets"] = _tickets(seed, sides)
    asked = {name: rule for name, rule in asked.items() if getattr(rule, "size", True)}
    return Rules(objective=objective, **asked) if asked or objective != "total" else None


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
