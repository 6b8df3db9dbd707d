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
    cols, prices = state.rows.mate[rows], state.cols.cover.copy()
    weights = state.weights_of(entries_at(state.graph, rows, cols))
    scanned = np.full(len(rows), np.inf)  # each row's cover when it last raised the prices
    most = len(rows)
    for done in range(_MOST_PASSES):
        covers = weights - prices[cols]
        fallen = np.flatnonzero(scanned - covers > ROUNDING / 2 * (abs(covers) + abs(prices[cols])))
        # A cycle of wrong pairs raises prices for ever, and draws in more and more rows.
        if done > 1 and len(fallen) >= most:
            break
        scanned[fallen], most = covers[fallen], len(fallen)
        state.raise_prices(rows[fallen], covers[fallen], prices)
    return prices
