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
from fastmwbm._core.result import Matching, Number, T, exact_total, total

from .signals import OutOfRangeError, ShortageError


def as_matching(model: Model, found: Solution) -> Matching:
    rows, cols, _, entries, u, v, offset, cut = _finished(model, found)[:8]
    konig = cut and (cut.rows, cut.cols)
    return Matching(rows, cols, total(entries), u, v, offset, found.method, model.question, konig)


def as_assignment(model: Model, found: Solution, bounds: Bounds, unit: Number = 1) -> Assignment:
    rows, cols, amounts, entries, u, v, offset, cut = _finished(model, found)[:8]
    amounts = amounts * unit
    weight, masks = weighted_total(entries, amounts), cut and (cut.rows, cut.cols)
    return Assignment(rows, cols, amounts, weight, u, v, offset, model.question, bounds, masks)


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


def _finished(model: Model, found: Solution) -> Solution:
    """With the pairs in order, and the proof in the caller's sign and kind of number."""
    rows, cols, amounts, entries = found[:4]
    keys = rows * model.shape[1] + cols
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys)
        rows, cols, amounts, entries = rows[order], cols[order], amounts[order], entries[order]
    row_loads, col_loads = found.loads(model.shape)
    u = _plain(_settled(found.u, row_loads, *model.bounds.of(0)), model.integral)
    v = _plain(_settled(found.v, col_loads, *model.bounds.of(1)), model.integral)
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


def weighted_total(entries: np.ndarray, amounts: np.ndarray) -> Number:
    """The exact sum of the entries times their amounts, rounded once if they are floats."""
    if amounts.dtype.kind == "f":  # Masses are rounded already, and so may their costs be.
        with np.errstate(over="ignore"):
            products = entries.astype(float) * amounts
        is_finite = np.isfinite(products).all()
        return total(products) if is_finite else exact_total(entries.tolist(), amounts.tolist())
    if (amounts == 1).all():
        return total(entries)
    if entries.dtype.kind != "f":
        return int(np.dot(entries.astype(object), amounts.astype(object)))
    if np.abs(entries).max() > 2.0**900:  # A product may overflow where the sum does not.
        return exact_total(entries.tolist(), amounts.tolist())
    # Halves of a mantissa times 21 bits of an amount are exact.
    mantissas, exponents = np.frexp(entries)
    high = np.ldexp(np.trunc(np.ldexp(mantissas, 26)), exponents - 26)
    digits = [((amounts >> shift) & (2**21 - 1)) * 2.0**shift for shift in (0, 21, 42)]
    products = [half * digit for half in (high, entries - high) for digit in digits]
    return total(np.concatenate(products))
