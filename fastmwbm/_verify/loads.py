"""The conditions on an assignment's proof that need no pass over the edges."""

import math
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment, loads_of
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import Csr
from fastmwbm._core.labels import SIDES

from .claims import check_cardinality, check_masks, check_vertices, forbid, require

# What float64 may add to the rounding of a mass: a share of it, and a few subnormal steps.
_FLOAT_SHARE, _FLOAT_STEPS = 2.0**-50, 4 * 2.0**-1074


def check_pairs(found: Assignment, shape: tuple[int, ...]) -> None:
    """Check the form of the answer, and each pair's amount."""
    rows, cols, amounts = map(np.asarray, (found.rows, found.cols, found.amounts))
    require(
        rows.ndim == 1 and rows.shape == cols.shape == amounts.shape,
        "rows, cols and amounts must be equally long",
    )
    rows = check_vertices("row", rows, found.row_cover, shape[0])
    cols = check_vertices("column", cols, found.col_cover, shape[1])
    require((np.diff(rows * shape[1] + cols) > 0).all(), "the pairs are repeated or not sorted")
    bounds = found._bounds
    require((len(bounds.row_min), len(bounds.col_min)) == shape, "the bounds have another shape")
    are_masses = bounds.row_max.dtype.kind == "f"
    kinds, words = ("f", "floats") if are_masses else ("iu", "integers")
    require(amounts.dtype.kind in kinds or not len(rows), f"amounts must be {words}")
    most = np.inf if are_masses else lanes_at(bounds.pair_max, rows, cols)
    wrong = ~((amounts > 0) & (amounts <= most) & (amounts < np.inf))
    forbid(wrong, "the amount of pair ({}, {}) is {}, outside its bounds", rows, cols, amounts)
    size = sum(amounts.tolist())
    require(are_masses or size < UNBOUNDED, f"the amounts add up to {size}, which no load can hold")
    amounts = amounts.astype(float if are_masses else np.int64)
    for side, ends in enumerate((rows, cols)):
        stored = vars(found).get(("row_loads", "col_loads")[side])
        agree = stored is None or np.array_equal(stored, loads_of(ends, amounts, shape[side]))
        require(agree, f"the {SIDES[side]} loads disagree with the pairs")


def check_assignment(found: Assignment, shape: tuple[int, ...]) -> None:
    """Check the pairs, amounts, loads, covers and size."""
    check_pairs(found, shape)
    bounds = found._bounds
    are_masses = bounds.row_max.dtype.kind == "f"
    amounts = np.asarray(found.amounts, float if are_masses else np.int64)
    add: Any = math.fsum if are_masses else sum
    size, rooms = add(amounts.tolist()), [add(bounds.of(side)[1].tolist()) for side in (0, 1)]
    for side, (ends, cover) in enumerate(
        [(found.rows, found.row_cover), (found.cols, found.col_cover)]
    ):
        loads = loads_of(np.asarray(ends, np.int64), amounts, shape[side])
        leeway = _leeway(found, bounds.of(side)[1], [side], max(rooms)) if are_masses else 0
        _check_loads(SIDES[side], loads, np.asarray(cover), *bounds.of(side), leeway)
    if found._cut is not None:
        check_masks("cut", found._cut, shape)
    if found._mass is not None:
        leeway = _leeway(found, found._mass, [0, 1], max(rooms)) if are_masses else 0
        require(abs(size - found._mass) <= leeway, f"{size} is moved, and not {found._mass}")
    # Masses fix every load, or else the total, so they leave no choice of size.
    is_sized = are_masses or found._mass is not None
    check_cardinality(found, size, size if is_sized else min(rooms), found._cut is not None)


def _leeway(found: Assignment, masses: Any, sides: list[int], total: float) -> Any:
    """How far a load may be from each of these masses, given the rounding of those sides."""
    if found._rounding is None:  # The release that pickled it promised only this.
        return _FLOAT_SHARE * total
    share = sum(found._rounding[side] for side in sides) + _FLOAT_SHARE
    with np.errstate(under="ignore"):
        return share * masses + np.minimum(masses / 2, _FLOAT_STEPS)


def lanes_at(pair_max: Any, rows: np.ndarray, cols: np.ndarray) -> Any:
    """How often these pairs may be used. The indices broadcast."""
    if not isinstance(pair_max, Csr):
        return pair_max if isinstance(pair_max, int) else pair_max[rows, cols]
    rows, cols = np.broadcast_arrays(rows, cols)
    return pair_max.at(rows.ravel(), cols.ravel()).reshape(rows.shape)


def _check_loads(
    side: str, loads: np.ndarray, cover: np.ndarray, least: Any, most: Any, leeway: Any
) -> None:
    is_under, is_over = most - loads > leeway, loads - least > leeway
    for wrong, failure in (
        (least - loads > leeway, "below its minimum"),
        (loads - most > leeway, "above its maximum"),
        ((cover > 0) & is_under, "below its maximum, but its cover is positive"),
        ((cover < 0) & is_over, "above its minimum, but its cover is negative"),
    ):
        forbid(wrong, f"the load of {side} {{}} is {{}}, {failure}", range(len(loads)), loads)


def check_cut(found: Assignment, missed: int) -> None:
    """Each pair passes through a vertex of the cut, or along one of the edges that it misses."""
    if found._cut is not None:
        bounds, (rows, cols) = found._bounds, map(np.asarray, found._cut)
        room = sum(bounds.row_max[rows].tolist() + bounds.col_max[cols].tolist())
        room, size = room + missed, sum(np.asarray(found.amounts).tolist())
        require(room == size, f"the cut has room for {room} pairs, but there are {size}")
