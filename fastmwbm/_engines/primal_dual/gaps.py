"""The scale of the differences that decide a problem, read from a sample of its profits."""

import numpy as np

from fastmwbm._core.big_m import Compression, big_m_of
from fastmwbm._core.graph import Csr

from .state import ROWS, PrimalDual

_SAMPLED_ROWS = 64
_SAMPLED_EDGES = 24
# A gap this many times the next smaller one lies between a real weight and a big-M.
_LEAP = 2.0**16
# The smallest gaps, one in this many, may be tiny by chance. A leap among them does not count.
_TINY_GAPS = 50
# A gap below this fraction of the profit itself is rounding error.
_NOISE = 2.0**-44
# To find where the prices' remainders are rarest, this many are counted in this many bins.
_SAMPLED_PRICES, _BINS = 4096, 16
_PROBES = 12  # whole rows in a probe for a big-M, and as many columns


def typical_gap(state: PrimalDual, noise: float) -> float:
    """The median amount by which a listed profit falls short of its row's best, above `noise`."""
    sample, edge, profits = _sampled_profits(state)
    best = profits.max(axis=1, keepdims=True)
    distinct = np.diff(edge, prepend=-1) > 0
    with np.errstate(over="ignore"):
        for gaps in best - profits, best - state.rows.lower[sample]:
            real = distinct & (gaps > noise + _NOISE * np.abs(best)) & (gaps < np.inf)
            if real.any():
                return _median_below_leap(np.sort(np.broadcast_to(gaps, real.shape)[real]))
    return np.inf if noise else 1.0  # All profits tie, and any scale will do.


def typical_lead(state: PrimalDual) -> float:
    """The median amount by which a listed profit beats its row's bound. Outliers do not sway it."""
    unlisted = state.view(ROWS)[1]
    assert unlisted is not None
    sample, _, profits = _sampled_profits(state)
    with np.errstate(over="ignore"):
        leads = profits - unlisted.bound[sample]
        leads = np.sort(leads[leads > _NOISE * abs(profits)])
    return float(leads[len(leads) // 2]) if len(leads) else np.inf


def find_big_m(state: PrimalDual, suspects: np.ndarray, probe: bool) -> Compression | None:
    """Judge by listed weights, the weights in `suspects` and, with `probe`, a few whole lines."""
    parts = [_sampled_weights(state), suspects, state.rows.lower[:1]]
    if probe and not isinstance(state.graph, Csr):
        # A big-M that cannot be avoided spans half of the rows or half of the columns.
        lines = (side[:: len(side) // _PROBES + 1] for side in (state.graph, state.graph.T))
        parts += [np.multiply(part.ravel(), state.sign, dtype=float) for part in lines]
    return big_m_of(np.concatenate(parts))


def _sampled_weights(state: PrimalDual) -> np.ndarray:
    edges = state.view(ROWS)[0]
    return edges.sign * edges.value[_sample(state)[1]].ravel()


def _sampled_profits(state: PrimalDual) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = state.view(ROWS)[0]
    sample, edge = _sample(state)
    return sample, edge, edges.sign * edges.value[edge] - state.cols.cover[edges.col[edge]]


def _sample(state: PrimalDual) -> tuple[np.ndarray, np.ndarray]:
    """Some rows, and a table of their first edges. Rows that have yet to bid matter most."""
    edges, _, rows, _ = state.view(ROWS)
    sample = state.unsettled(ROWS)
    if len(sample) < _SAMPLED_ROWS // 4:
        stride = len(rows.mate) // (4 * _SAMPLED_ROWS) + 1
        sample = np.arange(0, len(rows.mate), stride, dtype=np.int64)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    sample = sample[edges.stop[sample] > edges.start[sample], None]
    first, last = edges.start[sample].astype(np.int64), edges.stop[sample] - 1
    return sample, np.minimum(first + np.arange(_SAMPLED_EDGES, dtype=np.int64), last)


def _median_below_leap(gaps: np.ndarray) -> float:
    few = len(gaps) // _TINY_GAPS
    leaps = np.flatnonzero(gaps[few + 1 :] / _LEAP > gaps[few:-1])
    below = few + leaps[0] if len(leaps) else len(gaps)
    return float(gaps[below // 2])


def rounded_prices(state: PrimalDual) -> np.ndarray:
    """The prices as integers, and as multiples of what seems to divide every weight.

    Rounding breaks a tie only where it parts two nearly equal remainders, so it cuts where
    remainders are rarest.
    """
    values = np.abs(_sampled_weights(state))
    unit = max(1, np.gcd.reduce(values[values < 2**53].astype(np.int64)))
    units = state.cols.cover / unit
    sample = units[:: len(units) // _SAMPLED_PRICES + 1]
    remainders = sample - np.floor(sample)
    counts = np.bincount((remainders * _BINS).astype(np.int64), minlength=_BINS)
    cut = (counts[:_BINS].argmin() + 0.5) / _BINS
    return np.ceil(units - cut) * unit
