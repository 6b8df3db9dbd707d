"""Prices that suit the auction's pairs, by a few passes of Bellman and Ford's method.

Among ties, bids scatter prices that should differ by exactly what the weights do, and few pairs
stay tight. The pairs are nearly all right even so, and these passes make them tight again.
"""

import numpy as np

from fastmwbm._core.graph import entries_at
from fastmwbm._core.precision import ROUNDING
from fastmwbm._kernels.arrays import FREE

from .state import PrimalDual

_MOST_PASSES = 16


def corrected_prices(state: PrimalDual) -> np.ndarray:
    """Raise every price at which a matched row of a dense matrix would prefer another column."""
    rows = np.flatnonzero(state.rows.mate != FREE)
    cols = state.rows.mate[rows]
    prices = state.cols.cover.copy()
    weights = state.weights_of(entries_at(state.graph, rows, cols))
    scanned = np.full(len(rows), np.inf)  # each row's cover when it last raised the prices
    fallen_before = len(rows)
    for done in range(_MOST_PASSES):
        covers = weights - prices[cols]
        rounding = ROUNDING / 2 * (abs(covers) + abs(prices[cols]))
        fallen = np.flatnonzero(scanned - covers > rounding)
        # A cycle of wrong pairs raises prices for ever, and draws in more and more rows.
        if done > 1 and len(fallen) >= fallen_before:
            break
        fallen_before = len(fallen)
        scanned[fallen] = covers[fallen]
        state.raise_prices(rows[fallen], covers[fallen], prices)
    return prices
