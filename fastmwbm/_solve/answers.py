"""Turn a `Solution` into what the caller gets."""

from contextlib import suppress
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import narrowed
from fastmwbm._core.model import Model, Solution
from fastmwbm._core.result import Matching, total, weighted_total


def as_matching(model: Model, found: Solution) -> Matching:
    rows, cols, _, entries, u, v, offset, cut = finished(model, found)[:8]
    konig = cut and (cut.rows, cut.cols)
    return Matching(rows, cols, total(entries), u, v, offset, found.method, model.question, konig)


def as_assignment(model: Model, found: Solution) -> Assignment:
    rows, cols, amounts, entries, u, v, offset, cut = finished(model, found)[:8]
    pairs = rows, cols, amounts, weighted_total(entries, amounts)
    masks = cut and (cut.rows, cut.cols)
    return Assignment(*pairs, u, v, offset, model.question, model.bounds, masks)


def finished(model: Model, found: Solution) -> Solution:
    """With the pairs in order, and the proof in the caller's sign and kind of number."""
    rows, cols, amounts, entries = by_row(model, found)[:4]
    row_loads, col_loads = found.loads(model.shape)
    u = _settled(found.u, row_loads, *model.bounds.of(0))
    v = _settled(found.v, col_loads, *model.bounds.of(1))
    u, v = _plain(u, model.integral), _plain(v, model.integral)
    offset = _plain(np.array([model.sign * found.offset], object), model.integral).item()
    return Solution(rows, cols, amounts, entries, u, v, offset, found.cut)


def by_row(model: Model, found: Solution) -> Solution:
    """With the pairs in order."""
    keys = found.rows * model.shape[1] + found.cols
    if (keys[1:] >= keys[:-1]).all():
        return found
    order = np.argsort(keys)
    rows, cols, amounts, entries = (part[order] for part in found[:4])
    return found._replace(rows=rows, cols=cols, amounts=amounts, entries=entries)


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
