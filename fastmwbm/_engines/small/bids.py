"""Bids on a small sparse graph, which leave the searches little to do.

The auction is Bertsekas's, cut short, and only guesses prices. Row reduction is exact.
"""

import numpy as np

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._core.precision import MAX_DISTANCE
from fastmwbm._kernels.arrays import FREE, list_free, two_best

from .lists import Lists, edges_of

# Bids a row, in row reduction and in a phase of the auction.
_EXACT_BIDS, _PHASE_BIDS = 2, 20
# The first phase's least rise and every phase's greatest, in typical gaps between two best profits.
_FIRST_RISE, _GREATEST_RISE = 2.0, 8.0
# From phase to phase, the least rise is divided by _SCALING.
_PHASES, _SCALING = 3, 5.0
# A phase ends when only one row in this many waits.
_STRAGGLERS = 512
# An auction needs this many rows, of which less than this share have a tie for their best profit.
_FEWEST_BIDDERS, _TIED_SHARE = 64, 0.25
_SAMPLED_ROWS = 24
# A round of row reduction counts as a bid by at least one row in this many, so rounds are few.
_LEAST_ROUND = 16


@inline
def _best_two(lists: Lists, row: int) -> tuple[float, int, float]:
    """A row's best profit, its column, and the second best. FREE if none beats the row's bound."""
    lower = lists.rows.lower[unsigned(row)]
    best, edge, second = two_best(edges_of(lists), lists.cols.cover, unsigned(row), lower)
    col = signed(lists.heads[edge]) if best > lower else FREE
    return best, col, second


@inline
def _take(lists: Lists, row: int, col: int, rise: float) -> int:
    """Pair them at a higher price. Returns the row that is outbid, or FREE."""
    rows, cols = lists.rows, lists.cols
    outbid = signed(cols.mate[unsigned(col)])
    rows.mate[unsigned(row if outbid == FREE else outbid)] = FREE
    rows.mate[unsigned(row)], cols.mate[unsigned(col)] = col, row
    cols.cover[unsigned(col)] += rise
    return outbid


@inline
def _sample_gaps(lists: Lists) -> tuple[float, float]:
    """The geometric mean of the gaps between rows' two best profits, and the share of ties."""
    logs, gaps, ties = 0.0, 0, 0
    for k in range(_SAMPLED_ROWS):
        best, _, second = _best_two(lists, k * len(lists.waiting) // _SAMPLED_ROWS)
        ties += best == second
        if 0 < best - second < np.inf:
            logs += np.log(best - second)
            gaps += 1
    mean = np.exp(logs / gaps) if gaps else 0.0
    return mean, ties / _SAMPLED_ROWS


@inline
def auction_pays(lists: Lists) -> bool:
    """It gains little among ties, which end searches early. Ask this at zero prices."""
    if len(lists.waiting) < _FEWEST_BIDDERS:
        return False
    _, tied_share = _sample_gaps(lists)
    return tied_share < _TIED_SHARE


@inline
def auction(lists: Lists, integral: bool) -> None:
    """Guess a square graph's prices, of which the least is zero. Its pairs need not be tight."""
    gap, _ = _sample_gaps(lists)
    least, greatest = _FIRST_RISE * gap, _GREATEST_RISE * gap
    if 0 < gap < MAX_DISTANCE:
        for _ in range(_PHASES):
            if integral:
                least, greatest = np.ceil(least), np.ceil(greatest)
            _phase(lists, least, greatest)
            least /= _SCALING
    prices = lists.cols.cover
    base = min(prices)
    for col in range(len(prices)):
        prices[col] -= base


@inline
def _phase(lists: Lists, least_rise: float, greatest_rise: float) -> None:
    waiting, count = lists.waiting, len(lists.waiting)
    for row in range(count):
        waiting[row] = row
        lists.rows.mate[row] = lists.cols.mate[row] = FREE
    bids = _PHASE_BIDS * count
    while count > len(waiting) // _STRAGGLERS and bids > 0:
        bids -= count
        left = 0
        for k in range(count):
            best, col, second = _best_two(lists, waiting[k])
            if col != FREE:
                rise = max(min(best - second, greatest_rise), least_rise)
                outbid = _take(lists, waiting[k], col, rise)
                waiting[unsigned(left)] = outbid
                left += outbid != FREE
        count = left


@inline
def reduce_rows(lists: Lists, greatest_rise: float) -> int:
    """Augmenting row reduction. Returns how many rows wait, or -1 if one has no edge to take.

    The last round only gives each waiting row its cover.
    """
    rows, waiting = lists.rows, lists.waiting
    count = list_free(rows.mate, waiting)
    bids = _EXACT_BIDS * len(waiting)
    while count:
        left, bidding = 0, bids > 0
        bids -= max(count, len(waiting) // _LEAST_ROUND)
        for k in range(count):
            row = waiting[k]
            best, col, second = _best_two(lists, row)
            if best == -np.inf:
                return -1
            rise = best - second if bidding and best - second < greatest_rise else 0.0
            rows.cover[unsigned(row)] = best - rise
            if col != FREE:
                if rise > 0 or lists.cols.mate[unsigned(col)] == FREE:
                    row = _take(lists, row, col, rise)
                waiting[unsigned(left)] = row
                left += row != FREE
        count = left
        if not bidding:
            break
    return count
