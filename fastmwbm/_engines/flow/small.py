"""What comes before and after the simplex in a small problem. Both decline what is not ordinary."""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64s, Int64Table
from fastmwbm._core.jit.simd import signed
from fastmwbm._core.precision import (
    EXACT,
    flow_keeps_digits,
    is_crowded,
    is_inflated,
    keeps_digits,
    two_sum,
)
from fastmwbm._core.strided import FIRST_INTEGER, Strided, borrowed, entry

from .network import PEAK

# Times this, a float splits into two halves of 26 bits.
_SPLITTER = 2.0**27 + 1


@kernel
def pose_limits(table: Int64Table, n_rows: int, must_fill: bool) -> int:
    """Make the first three lines from the minima and the maxima in the last two.

    Returns -1, or else a bit for each side whose minima were raised to fill it.
    """
    least, most, n_nodes = table[3], table[4], table.shape[1]
    row_room = col_room = 0
    for node in range(n_nodes):
        if not 0 <= least[node] <= most[node] or least[node] == UNBOUNDED:
            return -1
        row_room = min(row_room + min(signed(most[node]), 2**60) * (node < n_rows), 2**60)
        col_room = min(col_room + min(signed(most[node]), 2**60) * (node >= n_rows), 2**60)
    # No load reaches more than the other side's room, so a greater maximum comes down to that.
    reach, raised = min(row_room, col_room) + 1, 0
    if max(row_room, col_room) == 2**60 and reach > 2**60 // n_nodes:
        return -1
    for node in range(n_nodes):
        is_filled = must_fill and (row_room <= col_room if node < n_rows else col_room <= row_room)
        table[0, node] = most[node] if is_filled else least[node]
        table[1, node], table[2, node] = min(most[node], reach), n_nodes
        raised |= (table[0, node] > least[node]) << (node >= n_rows)
        if least[node] >= reach:
            return -1
    return raised


@inline
def _least_size(entries: Strided) -> float:
    """Of the entries that are not 0."""
    least = np.inf
    for row in range(entries.n_rows):
        for col in range(entries.n_cols):
            size = abs(entry(entries, row, col))
            least = size if 0 < size < least else least
    return least


@kernel
def proved_total(
    matrix: tuple[int, int],
    pairs: Int64Table,
    count: int,
    unit: float,
    levels: Float64s,
    must_gain: bool,
    is_exact: bool,
) -> float:
    """The total, or NaN if rounding may have swayed the answer, or a pair may be idle."""
    entries, peak = borrowed(*matrix), levels[PEAK]
    total = error = bulk = moved = most = 0.0
    least, has_zero = np.inf, False
    gap, previous = np.inf, np.nan
    for k in range(count):
        value, amount = entry(entries, pairs[0, k], pairs[1, k]), pairs[2, k] * unit
        high = _SPLITTER * value - (_SPLITTER * value - value)
        for half in high, value - high:
            total, dropped = two_sum(total, half * amount)
            error += dropped
        bulk += abs(value) * amount
        moved += amount
        most = max(most, abs(value))
        least = min(least, abs(value) if value else 1.0)
        has_zero |= not value
        if 0 < abs(value - previous) < gap:
            gap = abs(value - previous)
        previous = value
    if matrix[1] >= FIRST_INTEGER:
        is_right = max(peak, most) < EXACT / 4 and not (is_exact and bulk >= 2.0**53)
    else:
        if not keeps_digits(max(peak, most), 0.0):  # Fills may hide a small entry that is no pair.
            least = min(least, _least_size(entries))
        is_right = flow_keeps_digits(max(peak, most), least, bulk / moved if moved else 0.0)
        is_right = is_right and not is_inflated(peak, most, count) and not is_crowded(most, gap)
    return total + error if is_right and not (must_gain and has_zero) else np.nan
