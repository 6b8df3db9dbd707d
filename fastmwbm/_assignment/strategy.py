"""Which passes to run, and when: repair while it is cheap, and an auction where it is not."""

import math

import numpy as np

from .._graph import Csr
from .coarse import coarse_prices, is_crowded
from .market import COLS, ROWS, Market
from .span import typical_gap
from .state import FREE

# Work is counted in sweeps over all listed edges. A whole auction costs about this much repair.
_AUCTION_SWEEPS = 4
# A phase that outlasts this is a price war, which a larger epsilon ends sooner.
_PHASE_SWEEPS = 48
_MOST_RAISES = 4
_MOST_PHASES = 24
# Epsilon shrinks by this factor from phase to phase.
_SHRINK = 6
# Repair is worth another try once epsilon is this small a part of the gaps between offers.
_FINE = 1 / 200
# Earlier solves leave tight pairs this far from exact, and a warm start should keep them.
_ROUNDING = 2.0**-48


def optimize(market: Market, whole: bool, ceiling: float = math.inf) -> None:
    """Bring the market to its optimum, from any prices and pairs.

    With `whole`, weights and floors are integers, and so are the covers. The auction never raises
    a price by much more than `ceiling` at a time, and zero rules it out.
    """
    if not isinstance(market.graph, Csr):
        market.list_all(ROWS)
    if _settle(market, whole, _AUCTION_SWEEPS if ceiling else math.inf):
        return
    market.guessed = True
    if is_crowded(market):
        market.restart(coarse_prices(market, lambda sample: optimize(sample, False, ceiling)))
    gap = min(typical_gap(market), ceiling)
    epsilon, raises = gap / 4, 0
    for _ in range(_MOST_PHASES):
        budget = _PHASE_SWEEPS * (1 if raises < _MOST_RAISES else 8)
        work = _phase(market, epsilon, max(4 * gap, 8 * epsilon), budget)
        if work >= budget and raises < _MOST_RAISES:
            if raises == 1:
                market.check_feasible()  # Without a full matching, the war would never end.
            epsilon, raises = epsilon * _SHRINK, raises + 1
            continue
        if work >= budget:
            break
        raises = _MOST_RAISES
        if epsilon <= gap * _FINE:
            gap = min(gap, typical_gap(market))
        if epsilon <= gap * _FINE and _settle(market, whole, max(work, _AUCTION_SWEEPS)):
            return
        epsilon /= _SHRINK
    _settle(market, whole, math.inf)


def _settle(market: Market, whole: bool, sweeps: float) -> bool:
    """Repair both sides, unless what is left looks like more work than `sweeps`."""
    if whole:
        market.set_prices(np.floor(market.cols.cover))
    market.tighten(0.0 if whole else _ROUNDING)
    allowance = sweeps * market.sweep_work + market.PASS_WORK
    for side in ROWS, COLS:
        spent = 0
        for work, done, left in market.repair(side, market.sweep_work // 8 + market.PASS_WORK):
            spent += work
            if left and (work / done * left > allowance or spent > 2 * allowance):
                return False
    return True


def _phase(market: Market, epsilon: float, greatest_rise: float, sweeps: int) -> float:
    """Auction forward, then in reverse for the columns left with a price. Returns the sweeps."""
    rows, cols, budget = market.rows, market.cols, sweeps * market.sweep_work
    terms = epsilon, greatest_rise, 0
    work = market.bid(ROWS, terms, budget)
    # Bidding inflates all prices together, and taking that back spares most reverse bids.
    inflation = (cols.cover - np.where(cols.floor > -np.inf, cols.floor, 0.0)).min()
    if inflation > 0:
        market.set_prices(cols.cover - inflation)
        rows.cover[rows.mate != FREE] += inflation
    if work < budget and cols.floor.max() > -np.inf:
        work += market.bid(COLS, terms, budget)
    return work / market.sweep_work
