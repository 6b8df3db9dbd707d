"""Which side of a dense matrix the searches should start from."""

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.strided import Strided, entry

# The side of the sample grid, and the side of a matrix from which it is worth taking.
_GRID, _FEWEST = 8, 48
# Columns must differ so many times more than rows to outweigh the cost of reading across memory.
_DECISIVE = 1.6


@inline
def is_better_flipped(matrix: Strided) -> bool:
    """The smaller side. Of equal ones, the contiguous, unless the other's lines differ far more.

    A row's own offset costs a search nothing, but prices must climb to each column's. So padding,
    or any line that is nearly constant, belongs among the rows.
    """
    if matrix.n_rows != matrix.n_cols:
        return matrix.n_rows > matrix.n_cols
    flip = abs(matrix.col_step) > abs(matrix.row_step)
    if matrix.n_rows < _FEWEST:
        return flip
    # On a torus, an entry's steps to its neighbours in the row and in the column.
    n, along, down = matrix.n_rows, 0.0, 0.0
    grid = _GRID if n < 16 * _FEWEST else 3 * _GRID
    gap, hop = n // grid, 3 * grid // 8
    for i in range(grid):
        row, below = i * gap + gap // 2, (i + hop - grid * (i + hop >= grid)) * gap + gap // 2
        for j in range(grid):
            col = j * gap + gap // 4
            beside = (j + hop - grid * (j + hop >= grid)) * gap + gap // 4
            value = entry(matrix, row, col)
            along += _step(value, entry(matrix, row, beside))
            down += _step(value, entry(matrix, below, col))
    return not down > _DECISIVE * along if flip else along > _DECISIVE * down


@inline
def _step(a: float, b: float) -> float:
    return abs(a - b) if abs(a - b) < np.inf else 0.0


@kernel
def better_flipped(matrix: Strided) -> bool:
    return is_better_flipped(matrix)
