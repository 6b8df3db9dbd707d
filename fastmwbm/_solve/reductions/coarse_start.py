"""Guess a dense flow's prices from a coarser one. Nothing exact depends on it.

Dual ascent moves each price only against its neighbours'. Between clouds of points, whole regions
must move together, and a problem in which similar lines are merged shows how far.
"""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.sampling import even_cells, probed

from ..signals import BigMError, OutOfRangeError, ShortageError

# The lines of a cell.
_STEP = 5
# A grid of _GRID by _GRID entries shows structure if so many directions hold this share of its
# variance. Of random entries they hold about 0.4.
_GRID, _DIRECTIONS, _SHARE = 32, 4, 0.65


def has_structure(matrix: np.ndarray) -> bool:
    places = (np.linspace(0, size - 1, _GRID).astype(np.int64) for size in matrix.shape)
    grid = matrix[np.ix_(*places)].astype(float)
    if not np.isfinite(grid).all():
        return False
    grid /= np.abs(grid).max() or 1.0
    grid -= np.median(grid, axis=0)
    grid -= np.median(grid, axis=1, keepdims=True)
    grid = grid.clip(*np.quantile(grid, [0.1, 0.9]))  # A few outliers would pass for directions.
    variances = np.linalg.eigvalsh(grid @ grid.T)
    return bool(variances[-_DIRECTIONS:].sum() > _SHARE * variances.sum())


@np.errstate(over="ignore", invalid="ignore")
def guess_from_cells(model: Model, solve: Solver) -> Solution | None:
    """Price each column as the most eager row of the solved cells would. None if they fail."""
    matrix = model.weights
    rows, row_bounds = _cells(matrix, model.bounds.of(0))
    cols, col_bounds = _cells(matrix.T, model.bounds.of(1))
    lines = matrix[rows]
    pair_max = min(model.bounds.pair_max * _STEP**2, UNBOUNDED)
    bounds = Bounds._make([*row_bounds, *col_bounds, pair_max])
    coarse = model._replace(weights=lines.take(cols, axis=1), bounds=bounds, plan=[])
    try:
        found = solve(coarse)
    except (ShortageError, BigMError, OutOfRangeError):  # That proves nothing of the whole.
        return None

    profits = np.multiply(lines, model.sign, dtype=float)
    profits -= found.u[:, None] + found.offset
    prices = profits.max(axis=0)
    prices = np.where(model.bounds.col_min > 0, prices, np.maximum(prices, 0.0))
    prices[~np.isfinite(prices)] = 0.0
    none = np.zeros(0, np.int64)
    return Solution(none, none, none, none, np.zeros(len(matrix)), prices, found.offset)


def _cells(
    lines: np.ndarray, bounds: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The central line of each cell, and the sums of the cell's bounds."""
    order, starts = even_cells(probed(lines), len(lines) // _STEP)
    return order[starts], [np.add.reduceat(bound[order], starts) for bound in bounds]
