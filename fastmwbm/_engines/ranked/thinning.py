"""Which edges the next matchings can use. For slacks in float64.

A matching that gives row i column j pays for that edge, and for a way to fill i's old column. If
these two cost more than some ceiling, so does the matching. Few edges pass that test, once each
column's price says what its row would pay to move.
"""

from collections.abc import Iterator

import numpy as np

from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Float64s, Int32s
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._core.precision import MAX_DISTANCE
from fastmwbm._core.sampling import golden_stride

from .search import Slacks, column_of

# The edges a row of the first subgraph, and how they multiply from one to the next.
_FIRST_EDGES, _GROWTH = 8, 6
# A subgraph is worth making if it keeps less than this share of a matrix.
_WORTHWHILE = 1 / 8
_SAMPLED = 1 << 15


def spread_prices(slacks: Slacks, row_mate: np.ndarray) -> np.ndarray:
    """Raise each matched column's price until its row would as soon make another choice."""
    prices = np.zeros(len(slacks.exit))
    _spread(slacks, row_mate, prices)
    return prices


@kernel
def _spread(slacks: Slacks, row_mate: Int32s, prices: Float64s) -> None:
    n_cols = len(slacks.exit) - len(slacks.row)
    for row in range(len(row_mate)):
        least = slacks.row[row] if row_mate[row] < n_cols else np.inf
        for edge in range(slacks.start[row], slacks.start[row + 1]):
            slack = slacks.edge[unsigned(edge)]
            if slack < least and column_of(slacks, row, edge) != row_mate[row]:
                least = slack
        prices[row_mate[row]] = least if 0 < least < MAX_DISTANCE else 0.0


def subgraphs(
    slacks: Slacks, row_mate: np.ndarray, prices: np.ndarray
) -> Iterator[tuple[Slacks, float]]:
    """Ever larger ones of a dense matrix, each with a cost up to which it lacks no matching."""
    n_rows = len(slacks.row)
    n_cols = len(slacks.exit) - n_rows
    share = _FIRST_EDGES * max(n_rows, n_cols) / max(n_rows * n_cols, 1)
    if len(slacks.col) or not len(slacks.edge) or share >= _WORTHWHILE:
        return
    least = _least_costs(slacks, row_mate, prices)
    places = np.arange(min(_SAMPLED, len(least)), dtype=np.int64) * golden_stride(len(least))
    sample = np.sort(least[places % len(least)])
    while share < _WORTHWHILE:
        ceiling = max(float(sample[int(share * len(sample))]), 0.0)
        kept = np.flatnonzero(least <= ceiling)
        if len(kept) > _WORTHWHILE * len(least):
            return
        start = np.searchsorted(kept, slacks.start).astype(np.int64)
        cols = (kept % n_cols).astype(np.int32)
        yield slacks._replace(start=start, col=cols, edge=slacks.edge[kept]), ceiling
        share *= _GROWTH


@np.errstate(over="ignore", invalid="ignore")
def _least_costs(slacks: Slacks, row_mate: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """By edge, a lower bound on the cost of a matching that has it."""
    n_rows = len(slacks.row)
    least = slacks.edge.reshape(n_rows, -1) - prices[row_mate][:, None]
    n_cols = least.shape[1]
    rows = np.flatnonzero(row_mate < n_cols)
    least[rows, row_mate[rows]] = np.inf
    way_in = slacks.exit + prices
    way_in[:n_cols] = np.minimum(way_in[:n_cols], least.min(axis=0) + prices[:n_cols])
    least += prices[:n_cols]
    least += way_in[row_mate][:, None]
    least[rows, row_mate[rows]] = 0.0
    return least.ravel()
