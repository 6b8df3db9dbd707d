"""The tiniest tables, by the recurrence over subsets of Held and Karp, "A dynamic programming
approach to sequencing problems", J. SIAM 10, 196-210 (1962). Ours also yields prices.

It does more arithmetic than a search, but has none of the branches that a search mispredicts.
"""

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import LANES, load, splat, store, unsigned
from fastmwbm._kernels.arrays import FREE

from .table import MOST_SUBSETS, Table

MOST_COLS = MOST_SUBSETS.bit_length() - 1


@inline
def assign_tiny(table: Table) -> bool:
    """Match every row, or fail because forbidden pairs leave some column without a finite price.

    A set of k columns is a bit mask. `best[cols]` is the greatest total that the first k rows can
    have from them, and `last[cols]` is the column of the last of those rows. Rows of zeros make the
    table square. What the other rows lose without a column is a valid price for it.
    """
    best, last = table.subset_best, table.subset_last
    everything = (1 << table.n_cols) - 1
    for row in range(table.n_cols):  # Sums keep more digits with each row's best taken out.
        gains = splat(0.0)
        if row < table.n_rows:
            gains = load(table.weights, row * LANES)
            gains = gains - splat(simd.largest(gains))
        store(table.subset_gains, row * LANES, gains)
    best[0] = 0.0
    store(table.v, 0, splat(np.inf))
    for cols in range(1, everything + 1):
        start = (simd.popcount(cols) - 1) * LANES  # of the last row's gains
        left = cols
        top, choice = -np.inf, 0
        while left:
            col = simd.trailing_zeros(left)
            left &= left - 1
            total = best[unsigned(cols ^ (1 << col))] + table.subset_gains[unsigned(start + col)]
            choice = col if total >= top else choice  # A constant table gives the identity.
            top = total if total > top else top
        best[cols], last[cols] = top, choice

    finite = best[everything] > -np.inf
    for col in range(table.n_cols):
        table.v[col] = -best[unsigned(everything ^ (1 << col))]
        table.col_mate[col] = FREE
        finite &= table.v[col] < np.inf
    if not finite:
        return False
    cols = everything
    for row in range(table.n_cols - 1, -1, -1):
        col = last[unsigned(cols)]
        cols ^= 1 << col
        if row < table.n_rows:
            table.row_mate[row], table.col_mate[col] = col, row
            table.u[row] = table.weights[row * table.width + col] - table.v[col]
    return True
