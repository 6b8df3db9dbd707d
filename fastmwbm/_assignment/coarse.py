"""Prices for a dense matrix whose rows all want the same columns, from a solved sample of it."""

from collections.abc import Callable

import numpy as np

from .._graph import Csr
from .market import Market, StuckError

# A sample takes one row and one column in this many.
_STEP = 4
_SMALLEST = 256
# On random weights the best offers are spread over 63% of the columns.
_CROWDED = 0.35
# Lines that are summed to put rows and columns in order.
_PROBES = 16


def is_crowded(market: Market) -> bool:
    return (
        not isinstance(market.graph, Csr)
        and len(market.rows.mate) >= _SMALLEST
        and market.greedy_share < _CROWDED
    )


def coarse_prices(market: Market, optimize: Callable[[Market], None]) -> np.ndarray:
    """Solve an even sample, then price every column as its most eager sampled row would."""
    matrix, sign = market.graph, market.sign
    assert not isinstance(matrix, Csr)
    rows, cols = _even_sample(matrix), _even_sample(matrix.T)
    floors = market.rows.floor[rows], market.cols.floor[cols]
    sample = Market(matrix[np.ix_(rows, cols)], sign, floors, lambda *_: market.show_progress())
    try:
        optimize(sample)
    except StuckError:  # The sample lacks a full matching, which says nothing of the whole.
        return market.cols.cover
    prices = market.cols.floor.copy()
    for row, cover in zip(rows.tolist(), sample.rows.cover.tolist(), strict=True):
        np.maximum(prices, np.multiply(matrix[row], sign, dtype=float) - cover, out=prices)
    return np.where(np.isfinite(prices), prices, 0.0)


def _even_sample(matrix: np.ndarray) -> np.ndarray:
    """Rows at even steps through the order of their sums."""
    with np.errstate(over="ignore", invalid="ignore"):
        sums = matrix[:, :: max(1, matrix.shape[1] // _PROBES)].sum(axis=1, dtype=float)
    count = len(sums) // _STEP
    return np.sort(
        np.argsort(sums, kind="stable")[(2 * np.arange(count) + 1) * len(sums) // (2 * count)]
    )
