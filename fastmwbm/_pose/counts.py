"""Whole numbers, as bounds are."""

import math
import numbers
from typing import Any

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.errors import Message
from fastmwbm._core.inputs.containers import as_array
from fastmwbm._core.labels import SIDES, Labels


def whole_number(name: str, given: Any) -> int:
    if type(given) is int and 0 <= given <= UNBOUNDED:
        return given
    if type(given) is float and given == math.inf:
        return UNBOUNDED
    if (value := as_array(given)).ndim:
        raise ValueError(about(name, f"must be one number, but its shape is {value.shape}"))
    return _checked(name, value, None).item()


def whole_numbers(name: str, given: Any, size: int, side: int | None = None) -> np.ndarray:
    """One whole number, or one for each of a side's vertices, as a new int64 array of this size."""
    if type(given) in (int, float):
        counts = np.empty(size, np.int64)
        counts.fill(whole_number(name, given))
        return counts
    values = as_array(given)
    if values.shape not in ((), (size,)):
        each = f"one for each of the {size} {SIDES[side or 0]}s"
        fault = f"must be one number, or {each}, but its shape is {values.shape}"
        raise ValueError(about(name, fault))
    are_integers = type(values) is np.ndarray and values.dtype.kind == "i" and values.size
    if are_integers and values.item(values.argmin()) >= 0:
        counts = values.astype(np.int64)
    else:
        counts = _checked(name, values, side)
    return counts if values.ndim else counts.repeat(size)


def _checked(name: str, values: np.ndarray, side: int | None) -> np.ndarray:
    if np.ma.is_masked(values):
        raise ValueError(about(name, "has masked entries: write inf for no bound"))
    values = np.asarray(values).reshape(-1)
    if values.dtype.kind not in "biuf":
        values = np.array([_number(name, item) for item in values.tolist()], object)
    infinite = (values == np.inf).astype(bool)
    values = np.where(infinite, 0, values).astype(values.dtype)
    with np.errstate(invalid="ignore"):
        valid = ((values >= 0) & (values // 1 == values)).astype(bool)
    if not valid.all():
        k = int(valid.argmin())
        fault = f"must be a whole number and not negative, but is {values[k]}"
        vertex = (side, k) if len(values) > 1 and side is not None else None
        raise ValueError(about(name, fault, vertex))
    top = int(values.max(initial=0))
    if top > UNBOUNDED:
        fault = f"is {top}, which needs more than 63 bits: write inf for no bound"
        raise OverflowError(about(name, fault))
    return np.where(infinite, UNBOUNDED, values.astype(np.int64))


def about(name: str, fault: str, vertex: tuple[int, int] | None = None) -> Message:
    """What is wrong with a bound, perhaps at one vertex, which is given by side and number."""

    def wording(labels: Labels) -> str:
        place = f" for {labels.vertex(*vertex)}" if vertex else ""
        return f"{labels.option(name)} {fault}{place}"

    return Message(wording)


def _number(name: str, item: Any) -> int | float:
    if not isinstance(item, numbers.Real):
        raise TypeError(f"{name} must hold whole numbers, not {item!r}")
    return int(item) if isinstance(item, numbers.Integral) else float(item)
