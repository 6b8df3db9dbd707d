"""The conditions on the covers of vertices whose pairs cost more and more."""

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.labels import SIDES
from fastmwbm._core.load_costs import cost_of_loads, cost_of_next
from fastmwbm._core.rules import BySide

from .claims import forbid, plain, require

# The two sides' load costs may have been rounded before they were added.
_ROUNDING = 2.0**-50


def evenest_range(
    side: int, covers: np.ndarray, loads: np.ndarray, least: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The loads that these covers allow, where the pair number `k` costs `2 * k - 1`."""
    covers = covers if covers.dtype == object else covers.astype(np.int64)
    low = (covers // 2).clip(least, most).astype(np.int64)
    high = (covers // 2 + covers % 2).clip(least, most).astype(np.int64)
    failure = f"nothing proves that the load of {SIDES[side]} {{}}, which is {{}}, is the evenest"
    forbid((loads < low) | (loads > high), failure, range(len(loads)), loads)
    return low, high


def check_load_cost(found: Assignment, tables: BySide) -> None:
    sides = zip(tables, (found.row_loads, found.col_loads), strict=True)
    parts = [cost_of_loads(table, loads) for table, loads in sides if table is not None]
    total, claimed = sum(parts), plain(found.load_cost)
    error = _ROUNDING * sum(map(abs, parts)) if isinstance(total, float) else 0
    is_right = claimed == total or abs(claimed - total) <= error
    require(is_right, f"the load cost is {claimed}, but the loads cost {total}")


def costs_in_covers(found: Assignment, tables: BySide) -> np.ndarray:
    """The sizes of the load costs, as far as they call for covers. They count as entries do."""
    sizes = [np.zeros(0)]
    sides = zip(tables, (found.row_loads, found.col_loads), strict=True)
    for (table, loads), covers in zip(sides, (found.row_cover, found.col_cover), strict=True):
        if table is not None:
            vertices = np.arange(len(loads), dtype=np.int64)
            paid = np.abs(cost_of_next(table, vertices, loads - 1)) * (loads > 0)
            missed = -cost_of_next(table, vertices, loads)
            sizes.append(np.minimum(np.maximum(paid, missed), np.abs(covers)).astype(float))
    return np.concatenate(sizes)


def check_marginal_costs(
    found: Assignment, side: int, table: np.ndarray, limits: np.ndarray, tolerance: float
) -> None:
    """Each cover lies between the costs of its vertex's last pair and its next.

    `limits` has the minima and the maxima that the earlier steps have left.
    """
    covers = np.asarray(found.col_cover if side else found.row_cover)
    loads = found.col_loads if side else found.row_loads
    vertices = np.arange(len(loads), dtype=np.int64)
    # Python's numbers neither wrap around nor round an integer.
    covers = covers.astype(float if tolerance and covers.dtype != object else object)
    last, following = (cost_of_next(table, vertices, before) for before in (loads - 1, loads))
    for wrong, failure in (
        ((loads > limits[0]) & (covers < last - tolerance), "below the cost of its last pair"),
        ((loads < limits[1]) & (covers > following + tolerance), "above the cost of its next pair"),
    ):
        forbid(wrong, f"the cover of {SIDES[side]} {{}} is {failure}", vertices)
