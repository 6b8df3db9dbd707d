"""Smaller problems whose covers guess those of a large one. Nothing exact depends on them."""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.model import Model

from ..reductions.cardinality import filled, sides_to_fill
from ..reductions.limits import MOST_AMOUNT

# A sample's bounds are counted so finely that a usual vertex has at least this many units.
_UNITS = 64


def needed_vertices(model: Model) -> list[np.ndarray]:
    """For each side, a mask of the vertices that are likely to be matched at any price."""
    is_largest = model.question.cardinality in ("max", "full")
    bounds = filled(model.bounds, sides_to_fill(model.bounds) if is_largest else [])
    return [bounds.row_min > 0, bounds.col_min > 0]


def merged_model(model: Model, step: int) -> Model:
    """Each run of `step` vertices is one, with the sum of their bounds. It lacks its weights."""
    parts = []
    for bound in model.bounds[:4]:
        firsts = np.arange(0, len(bound), step, dtype=np.int64)
        if model.is_matching:
            parts.append(bound[firsts])
            continue
        sums = np.add.reduceat(bound.clip(max=MOST_AMOUNT), firsts)
        parts.append(np.where(np.maximum.reduceat(bound, firsts) > MOST_AMOUNT, UNBOUNDED, sums))
    pair_max = min(model.bounds.pair_max * step**2, UNBOUNDED)
    return model._replace(bounds=Bounds._make([*parts, pair_max]))


def sampled_model(model: Model, rows: np.ndarray, cols: np.ndarray) -> Model:
    """The bounds of these vertices, scaled up to the totals of all. It lacks its weights."""
    if model.is_matching:
        return model._replace(bounds=model.bounds.between(rows, cols))
    totals = [float(x[x < UNBOUNDED].sum(dtype=float)) for x in model.bounds[:4]]
    unit = (
        min(max(totals) / 2**40, min(totals[1], totals[3]) / (_UNITS * max(len(rows), len(cols))))
        or 1.0
    )
    unit = max(unit, max(totals) / 2**50)
    parts = []
    for bound, total in zip(model.bounds.between(rows, cols)[:4], totals, strict=True):
        is_finite = bound < UNBOUNDED
        shares = np.cumsum(bound * is_finite, dtype=float)
        shares = np.rint(shares / (shares[-1] or 1.0) * np.rint(total / unit))
        parts.append(np.where(is_finite, np.diff(shares, prepend=0.0).astype(np.int64), UNBOUNDED))
    growth = model.shape[0] * model.shape[1] / (len(rows) * len(cols))
    pair_max = min(int(model.bounds.pair_max * growth / unit) + 1, UNBOUNDED)
    bounds = Bounds(parts[0], np.maximum(*parts[:2]), parts[2], np.maximum(*parts[2:]), pair_max)
    return model._replace(bounds=bounds, size=model.size and int(model.size / unit))


def corner_rule(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Pairs that keep both orders, and can fill the side with less room if any pair may be full."""
    rooms = [
        np.where(most == UNBOUNDED, np.maximum(least, 1), most)
        for least, most in map(model.bounds.of, (0, 1))
    ]
    row_ends, col_ends = (np.cumsum(sizes, dtype=float) for sizes in rooms)
    if model.is_matching:
        ranks = np.arange(min(len(row_ends), len(col_ends)), dtype=np.int64)
        return ranks * len(row_ends) // len(ranks), ranks * len(col_ends) // len(ranks)
    if row_ends[-1] == col_ends[-1] < MOST_AMOUNT:  # Masses must agree to the unit.
        row_ends, col_ends = (np.cumsum(sizes, dtype=np.int64) for sizes in rooms)
    else:
        col_ends *= row_ends[-1] / (col_ends[-1] or 1.0)
    ends = np.sort(np.append(row_ends, col_ends))
    rows, cols = (side.searchsorted(ends).clip(max=len(side) - 1) for side in (row_ends, col_ends))
    return rows, cols
