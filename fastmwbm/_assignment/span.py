"""The scale of the differences that decide a problem, whatever fill values lie among them."""

import numpy as np

from .market import ROWS, Market

_SAMPLED_ROWS = 128
_SAMPLED_EDGES = 32
# Gaps this many times those just below them are between a real weight and a fill value.
_LEAP = 2.0**16
# Gaps this small a part of the offers themselves are rounding.
_NOISE = 2.0**-44


def typical_gap(market: Market) -> float:
    """The median amount by which a listed offer falls short of its row's best, ties aside."""
    edges, _, rows, cols = market.view(ROWS)
    choosing = np.flatnonzero(edges.stop > edges.start)
    sample = choosing[:: len(choosing) // _SAMPLED_ROWS + 1, None]
    if not len(sample):
        return 1.0
    edge = np.minimum(edges.start[sample] + np.arange(_SAMPLED_EDGES), edges.stop[sample] - 1)
    offers = edges.sign * edges.value[edge] - cols.cover[edges.col[edge]]
    best = offers.max(axis=1, keepdims=True)
    distinct = np.diff(edge, prepend=-1) > 0
    with np.errstate(over="ignore"):
        for gaps in best - offers, best - rows.floor[sample]:
            real = distinct & (gaps > _NOISE * np.abs(best)) & (gaps < np.inf)
            if real.any():
                return _median_below_leap(np.sort(np.broadcast_to(gaps, real.shape)[real]))
    return 1.0  # All offers tie, and any scale will do.


def _median_below_leap(gaps: np.ndarray) -> float:
    few = len(gaps) // 50
    leaps = np.flatnonzero(gaps[few + 1 :] / _LEAP > gaps[few:-1])
    return float(gaps[(few + leaps[0] if len(leaps) else len(gaps)) // 2])
