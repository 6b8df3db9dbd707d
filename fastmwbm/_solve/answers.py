"""Turn a `Solution`, or the lack of one, into what the caller gets."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import Bounds
from fastmwbm._core.errors import InvalidEntryError, infeasible, short_of_pairs
from fastmwbm._core.graph import check_entries, narrowed
from fastmwbm._core.labels import SIDES
from fastmwbm._core.model import Model, Solution
from fastmwbm._core.result import Matching, T, total, weighted_total

from .signals import OutOfRangeError, ShortageError


def as_matching(model: Model, found: Solution) -> Matching:
    rows, cols, _, entries, u, v, offset, cut = finished(model, found)[:8]
    konig = cut and (cut.rows, cut.cols)
    return Matching(rows, cols, total(entries), u, v, offset, found.method, model.question, konig)


def as_assignment(model: Model, found: Solution, bounds: Bounds) -> Assignment:
    rows, cols, amounts, entries, u, v, offset, cut = finished(model, found)[:8]
    weight, masks = weighted_total(entries, amounts), cut and (cut.rows, cut.cols)
    answer = Assignment(rows, cols, amounts, weight, u, v, offset, model.question, bounds, masks)
    if model.rules:
        # An answer remembers only whether there was a lottery.
        answer._rules = model.rules._replace(tickets=model.rules.tickets and ())
        answer._steps = found.steps
        answer.method = found.method
        if model.rules.objective == "bottleneck":
            answer.bottleneck = (min if model.sign > 0 else max)(entries.tolist(), default=None)
    return answer


def with_public_errors(work: Callable[[], T], model: Model, has_bounds: bool) -> T:
    """`has_bounds` says whether the caller thinks in loads, or of a plain matching."""
    try:
        # Beside the largest floats, infinity is a fair answer, and the checks of range see it.
        with np.errstate(over="ignore", invalid="ignore"):
            return work()
    except (ShortageError, InvalidEntryError, OutOfRangeError) as caught:
        error = caught  # Raised out here, the caller's error keeps no private one as its context.
    if not isinstance(error, ShortageError):
        check_entries(model.weights, model.question.maximize)
        raise ValueError("the matrix changed while it was being solved")
    witness = error.blamed, error.partners
    if has_bounds:
        counts = error.needed, error.possible
        raise short_of_pairs(SIDES[error.side], *witness, *counts, error.only_for_full)
    raise infeasible(*(witness[::-1] if error.side else witness))


def finished(model: Model, found: Solution) -> Solution:
    """With the pairs in order, and the proof in the caller's sign and kind of number."""
    rows, cols, amounts, entries = found[:4]
    keys = rows * model.shape[1] + cols
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys)
        rows, cols, amounts, entries = rows[order], cols[order], amounts[order], entries[order]
    u, v = found.u, found.v
    if not model.rules:  # Under rules, an earlier step may have pinned a load.
        row_loads, col_loads = found.loads(model.shape)
        u = _settled(u, row_loads, *model.bounds.of(0))
        v = _settled(v, col_loads, *model.bounds.of(1))
    u, v = _plain(u, model.integral), _plain(v, model.integral)
    offset = _plain(np.array([model.sign * found.offset], object), model.integral).item()
    return Solution(rows, cols, amounts, entries, u, v, offset, found.cut)


def _settled(cover: np.ndarray, loads: np.ndarray, least: Any, most: Any) -> np.ndarray:
    """Clear what rounding has left on vertices whose loads allow no cover of that sign."""
    is_allowed = np.where(cover > 0, loads >= most, (loads <= least) & (least > 0))
    return np.where(is_allowed, cover, 0)


def _plain(numbers: np.ndarray, integral: bool) -> np.ndarray:
    """As int64 or float64 if possible, and otherwise as Python's numbers."""
    if not integral:
        with suppress(OverflowError):
            return numbers.astype(float) + 0.0
        return numbers
    if numbers.dtype == object:
        return narrowed(np.array([round(number) for number in numbers.tolist()], object))
    return numbers.astype(np.int64, copy=False)
