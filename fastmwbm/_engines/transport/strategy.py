"""The schedule: phases of the auction, then exact rounds until nothing is out of place."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr, sampled
from fastmwbm._core.precision import EXACT, MAX_DISTANCE

from ..status import Status
from .guess import Auction
from .state import Transport

# The first epsilon as a part of the weights' spread, how it shrinks, and how often.
_FIRST, _SHRINK, _PHASES = 0.25, 4, 6
# Rounding prices to the unit of the weights undoes what a finer epsilon than this would gain.
_FINEST = 0.3
# A phase that takes more work than this many looks at every list is a price war.
_WAR_SWEEPS, _MOST_WARS = 320, 3
# Weights so many spreads below the best are penalties. If prices must climb to one, an early war
# shows it, and epsilon goes to its scale at once, though never beyond this many spreads.
_FAR, _DEEPEST = 16, 4096
# Prices fall by so many epsilons between phases.
_FALL = 1.5
# The first phase on a dense matrix needs so many rows a column, and each next so many times more.
_SAMPLED_ROWS, _SAMPLE_GROWTH = 8, 6
# The first trust in epsilons, and how it grows while it holds a price back.
_TRUST, _GROWTH = 16, 4
# The unused edges that a row may open at first.
_EXTRA = 6
# Relative to the weights and prices: a sixteenth of what `verify` allows.
_TOLERANCE = 2.0**-47
_MOST_ROUNDS = 2000


class _Scale(NamedTuple):
    median: float
    spread: float  # how far the median lies below the best
    depth: float  # how far the worst lies below the best
    unit: float  # what the weights seem to be multiples of, or zero


def optimize(state: Transport, integral: bool, trust: float | None) -> Iterator[Status]:
    """Bring the state to its optimum. Integers get integer covers.

    Given a first `trust`, it holds no auction.
    """
    scale = _scale_of(state, integral)
    if trust is None:
        trust = _TRUST * (yield from _guess(state, scale))
    trust = trust or scale.spread
    trust, extra, escapes = max(trust, 2.0**-1060), _EXTRA, 0
    if trust > scale.unit > 0 or integral:
        unit = scale.unit if trust > scale.unit else 1.0
        state.prices[:] = np.floor(state.prices / unit) * unit
        trust = np.ceil(trust / 2 / unit) * unit
    for rounds in range(_MOST_ROUNDS):
        if not _peak(state) + trust < (EXACT if integral else MAX_DISTANCE):
            break
        tolerance = 0.25 if integral else _TOLERANCE * _peak(state)
        if not state.choose(trust, tolerance, extra):
            if integral or tolerance <= 2 * _TOLERANCE * _peak(state):
                yield Status.OPTIMAL
                return
            continue
        before = state.prices.copy()
        escaped = state.balance()
        escapes += escaped
        if escaped and escapes > 2:
            moved = state.prices - before
            state.diverging = [moved > trust / 2, moved > -trust / 2]
            yield Status.DIVERGING
        trust *= _GROWTH if escaped else 1
        if rounds > 1 and not escaped or escapes > 4:
            extra = min(2 * extra, len(state.prices))
    yield Status.STALLED


def _guess(state: Transport, scale: _Scale) -> Generator[Status, None, float]:
    """Returns the last epsilon."""
    auction, (n_rows, n_cols) = Auction(state), state.graph.shape
    (median, spread, depth, unit), phases, wars = scale, 0, 0
    epsilon = spread * _FIRST
    state.prices[state.cols.least > 0] = -spread - max(state.offset - median, 0)
    while True:
        is_last = phases == _PHASES - 1 or epsilon < _FINEST * unit
        stride = n_rows / n_cols / _SAMPLED_ROWS / _SAMPLE_GROWTH**phases
        stride = 1 if is_last or wars or isinstance(state.graph, Csr) else max(1, int(stride))
        may_need_worst = not (wars or phases) and depth > _FAR * spread
        sweeps = _WAR_SWEEPS // _FAR if may_need_worst else _WAR_SWEEPS
        if not auction.phase(epsilon, max(4 * spread, 4 * epsilon), stride, sweeps):
            wars += 1
            while may_need_worst and _FAR * epsilon * _SHRINK < depth:
                epsilon, phases = epsilon * _SHRINK, phases - 1
            state.diverging = [_dearest(state.prices)]
            yield Status.DIVERGING
            if wars > _MOST_WARS:
                break
            epsilon, phases = epsilon * _SHRINK, phases - 1
        elif is_last:
            break
        else:
            auction.lower_prices(epsilon * _FALL)
            epsilon, phases = epsilon / _SHRINK, phases + 1
    auction.lower_prices(0.0)
    auction.hand_over()
    return epsilon


def _dearest(prices: np.ndarray) -> np.ndarray:
    """The columns above the widest gap between prices."""
    levels = np.sort(np.append(prices, 0.0))
    return prices > levels[np.diff(levels).argmax()]


def _peak(state: Transport) -> float:
    start, _, weight, flow, _ = state.listed
    used = np.abs(weight[: start[-1]]).max(initial=0, where=flow[: start[-1]] > 0)
    return float(used + np.abs(state.prices).max() + abs(state.offset))


def _scale_of(state: Transport, integral: bool) -> _Scale:
    """From the distinct weights of a sample, among which a big-M is one of many."""
    weights = np.unique(state.sign * sampled(state.graph))
    if len(weights) < 2:
        return _Scale(float(weights.sum()), 1.0, 1.0, float(integral))
    median, unit = float(weights[(len(weights) - 1) // 2]), float(np.diff(weights).min())
    is_lattice = np.abs(weights).max() < unit * 2**30 and not (weights % unit).any()
    spread, depth = float(weights[-1]) - median, float(weights[-1] - weights[0])
    return _Scale(
        median, spread, min(depth, _DEEPEST * spread), unit if is_lattice else float(integral)
    )
