"""Which side of a dense matrix the searches should start from."""

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.strided import Strided, entry

# A square of at least _FEWEST rows is judged on a grid of _GRID x _GRID entries.
_GRID, _FEWEST = 8, 48
# From _MANY rows on, the grid is finer.
_FINE_GRID, _MANY = 24, 768
# The strided side is taken, though slower to read, if its lines differ this many times as much.
_DECISIVE = 1.6


@inline
def is_better_flipped(matrix: Strided) -> bool:
    """Whether to search from the columns. The smaller side wins, or else the contiguous one.

    A row's own offset costs a search nothing, but prices must climb to each column's. So padding,
    or any line that is nearly constant, belongs among the rows.
    """
    if matrix.n_rows != matrix.n_cols:
        return matrix.n_rows > matrix.n_cols
    flip = abs(matrix.col_step) > abs(matrix.row_step)
    if matrix.n_rows < _FEWEST:
        return flip
    # Sum each grid entry's differences from another in its row (along) and in its column (down).
    n, along, down = matrix.n_rows, 0.0, 0.0
    grid = _GRID if n < _MANY else _FINE_GRID
    gap = n // grid
    for i in range(grid):
        row = i * gap + gap // 2
        below = _partner(i, grid) * gap + gap // 2
        for j in range(grid):
            col = j * gap + gap // 4
            beside = _partner(j, grid) * gap + gap // 4
            value = entry(matrix, row, col)
            along += _step(value, entry(matrix, row, beside))
            down += _step(value, entry(matrix, below, col))
    if flip:
        return not down > _DECISIVE * along
    return along > _DECISIVE * down


@inline
def _partner(line: int, grid: int) -> int:
    """The line three eighths of the way round the grid, found with no slow division."""
    ahead = line + 3 * grid // 8
    return ahead - grid * (ahead >= grid)


@inline
def _step(a: float, b: float) -> float:
    return abs(a - b) if abs(a - b) < np.inf else 0.0


@kernel
def better_flipped(matrix: Strided) -> bool:
    return is_better_flipped(matrix)
