"""Which passes to run, and when: searches while they are cheap, and an auction where not."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.precision import ROUNDING
from fastmwbm._kernels.arrays import CACHED_PRICES, FREE

from ..status import Status
from .gaps import rounded_prices, typical_gap, typical_lead
from .label_correcting import corrected_prices
from .multiscale import coarse_prices, coarse_sample, column_offsets, tie_prices
from .state import COLS, ROWS, PrimalDual, StuckError

# Work is counted in sweeps over all listed edges. Searches that look longer than this cost more
# than an auction on random sparse graphs, since the last ones are the longest.
_AUGMENT_SWEEPS = 1.0
# Searches get `_PATIENCE` sweeps divided by the share of rows left, up to a limit for each form.
_PATIENCE, _PATIENT_SPARSE, _PATIENT_DENSE = 0.4, 4, 60
# A coarse start that quickly settles all but a few rows has found a chain, as among points on a
# line, where a handful of long searches beat any auction.
_COARSE_SWEEPS, _LAST_FEW, _ENDGAME_SWEEPS = 10, 0.025, 400
# Ties end searches early and set an auction fighting over nothing. With this share of tied rows,
# searches get `_TIED_SWEEPS` for each column: as long as reading the matrix a hundred times.
# So do rows of unlike scale and heavy tails, which no one epsilon suits.
_TIED_SHARE, _TIED_SWEEPS = 0.05, 0.5
# Searches among ties get this long before the tied rows set the prices, which reads the matrix.
_BRIEF_SWEEPS = 8
# An auction on a wide matrix reads it many times across memory, to take back the prices of the
# columns that it leaves free. So searches get this many sweeps for each free column.
_WIDE_SWEEPS = 0.25
# Searches on a sparse graph are quick while it fits the processor's cache, so they get this many
# sweeps more, up to the work that fits.
_CACHED_SWEEPS, _CACHED_WORK = 1.5, 1 << 18
# The work that takes as long as the Python around a pass, and the passes in an auction's set-up.
_PASS_WORK, _SET_UP_PASSES = 1 << 13, 4
# The searches' pace is checked this often within their allowance, but only so often in a sweep.
_CHECKS, _CHECKS_A_SWEEP = 64, 32
# The first searches predict little, so they go on until this share of their allowance is spent.
_FAIR_TRIAL = 1 / 8
# Dense ones get a shorter trial if the rest seem to need _FAR_TOO_SLOW times the allowance.
_SHORT_TRIAL, _FAR_TOO_SLOW = 1 / 32, 3
# Searches always go on if the rest seem to need no more than this share of it.
_NEARLY_DONE = 1 / 4
# A first phase that outlasts this is a price war, as between shifted clouds of points. A coarse
# start or a larger epsilon ends it. After a coarse start, raising epsilon would undo that start.
_WAR_SWEEPS, _COARSE_WAR_SWEEPS = 20, 150
_MOST_RAISES = 5
# Once epsilon is falling, a phase that outlasts this is getting nowhere.
_LONGEST_SWEEPS = 600
_MOST_PHASES = 32
# The first epsilon, as a part of the typical gap between profits, and how it then shrinks.
_FIRST_SPARSE, _FIRST_DENSE, _FIRST_COARSE = 1 / 4, 1 / 8, 2
_SCALING = 6
# Searches are worth another try once epsilon is this small a part of the gap; with ties, sooner.
_FINE = 1 / 100
# Bids scatter equal profits, so gaps below this many epsilons are taken for ties.
_NOISE_EPSILONS = 16
# Each try may take this many times the sweeps of the last phase, or _RETRY times the try before.
_TRY_DENSE, _TRY_SPARSE, _RETRY = 4, 1 / 4, 1.5
# No bid raises a price by more than so many gaps or epsilons, so none jumps all the way to a big-M.
_RISE_GAPS, _RISE_EPSILONS = 4, 8
# Random weights leave 37% of the rows without their best column. Far more means structure.
_CROWDED = 0.55
# A coarse start needs this many rows.
_FEWEST_TO_SAMPLE = 48


def optimize(state: PrimalDual, integral: bool, ceiling: float) -> Iterator[Status]:
    """Bring the state to its optimum, from any prices and pairs.

    With `integral`, weights, bounds and covers are integers. The auction starts with price rises
    up to `ceiling`; zero rules it out.
    """
    try:
        roots = _first_scan(state, integral, ceiling)
        yield Status.SCANNED
        if not _search(state, integral, ceiling, roots):
            yield from _guess_and_finish(state, integral, ceiling, len(roots))
    except StuckError:
        pass
    else:
        yield Status.OPTIMAL
        return
    yield Status.STALLED  # Outside the handler, so that no caller's error has it for a cause.


def _first_scan(state: PrimalDual, integral: bool, ceiling: float) -> np.ndarray:
    offsets = column_offsets(state) if ceiling and not state.guessed else None
    if offsets is not None:
        # Where offsets are all there is, every matching is optimal, and these pairs will stay.
        state.resume(offsets, np.arange(len(offsets), dtype=np.int64))
    return _tighten(state, integral)


def _search(state: PrimalDual, integral: bool, ceiling: float, roots: np.ndarray) -> bool:
    """Settle the rows without an auction if that is quick, and say whether it was."""
    patience = _patience(state, ceiling)
    may_guess = ceiling and state.dense and not state.guessed
    # Only a column that must be matched has a price that may fall.
    may_lower = may_guess and state.cols.lower.max() == -np.inf
    tied = state.tied_at_best() if may_lower else roots[:0]
    if len(tied) > _TIED_SHARE * len(state.rows.mate):
        tops = state.rows.cover[tied]
        if _augment(state, roots, _BRIEF_SWEEPS):
            return True
        roots = state.unsettled(ROWS)
        prices = tie_prices(state, tied, tops)
        if prices.any():
            state.reprice(prices, tied, tops)
            roots = _tighten(state, integral)
    return _augment(state, roots, patience)


def _patience(state: PrimalDual, ceiling: float) -> float:
    """The sweeps that searches may take before an auction is held."""
    n_rows, n_cols = state.graph.shape
    if not ceiling:
        return math.inf
    if state.tied_share() > _TIED_SHARE or state.stakes() is not None:
        return max(_AUGMENT_SWEEPS, _TIED_SWEEPS * n_cols)
    if state.dense:
        return max(_AUGMENT_SWEEPS, _WIDE_SWEEPS * (n_cols - n_rows))
    return _AUGMENT_SWEEPS


def _guess_and_finish(
    state: PrimalDual, integral: bool, ceiling: float, unsettled: int
) -> Iterator[Status]:
    """Hold an auction, from a coarse start if it needs one, and then finish with searches."""
    state.guessed = True
    gap = min(typical_gap(state, 0.0), ceiling)
    epsilon = min(gap, typical_lead(state)) * _FIRST_DENSE if state.dense else gap * _FIRST_SPARSE
    can_sample = state.dense and len(state.rows.mate) >= _FEWEST_TO_SAMPLE
    is_crowded = can_sample and unsettled > _CROWDED * len(state.rows.mate)
    if is_crowded or _phase(state, epsilon, gap, _WAR_SWEEPS) is None:
        yield Status.DIVERGING
        if not can_sample:
            epsilon = yield from _end_war(state, epsilon * _SCALING, gap, _WAR_SWEEPS)
        elif _start_coarsely(state, integral, ceiling):
            return
        else:
            gap = min(typical_gap(state, 0.0), ceiling)
            epsilon = yield from _end_war(state, gap * _FIRST_COARSE, gap, _COARSE_WAR_SWEEPS)
    is_finished = epsilon and _scale_down(state, integral, epsilon, gap)
    if not is_finished:
        _augment(state, _tighten(state, integral), math.inf)


def _start_coarsely(state: PrimalDual, integral: bool, ceiling: float) -> bool:
    """Start again from the prices of a solved sample. Returns whether searches then finished."""
    sample, rows = coarse_sample(state)
    *_, status = optimize(sample, False, ceiling)
    # A sample that lacks a full matching says nothing of the whole.
    is_solved = status is Status.OPTIMAL
    state.restart(coarse_prices(state, sample, rows) if is_solved else state.cols.cover)
    return _augment(state, _tighten(state, integral), _COARSE_SWEEPS, _ENDGAME_SWEEPS)


def _end_war(
    state: PrimalDual, epsilon: float, gap: float, sweeps: int
) -> Generator[Status, None, float]:
    """Raise epsilon until a phase ends in `sweeps`. Returns it, or zero if none does."""
    for raises in range(_MOST_RAISES + 1):
        if _phase(state, epsilon, gap, sweeps) is not None:
            return epsilon
        yield Status.DIVERGING
        # Each raise is larger than the last, though a dense matrix begins with three small ones.
        steps = max(1, raises - 1) if state.dense else raises + 2
        epsilon *= _SCALING**steps
    return 0.0


def _scale_down(state: PrimalDual, integral: bool, epsilon: float, gap: float) -> bool:
    """Shrink epsilon until searches can finish, and say whether they did."""
    allowance = _AUGMENT_SWEEPS
    for _ in range(_MOST_PHASES):
        epsilon /= _SCALING
        sweeps = _phase(state, epsilon, gap, _LONGEST_SWEEPS)
        if sweeps is None:
            break
        tied = state.tied_share() > _TIED_SHARE
        fine = _FINE * _SCALING if tied else _FINE
        if len(state.cols.mate) > CACHED_PRICES and not state.dense:
            fine /= _SCALING  # Bids can fetch from memory ahead, while a search waits at each step.
        if epsilon <= gap * fine:
            gap = min(gap, typical_gap(state, _NOISE_EPSILONS * epsilon))
        if epsilon <= gap * fine:  # It is fine enough for the gap as it is now, too.
            per_sweep = _TRY_DENSE if state.dense else _TRY_SPARSE
            allowance = max(_RETRY * allowance, sweeps * per_sweep)
            if tied:
                state.set_prices(corrected_prices(state))
            if _augment(state, _tighten(state, integral), allowance):
                return True
    return False


def _tighten(state: PrimalDual, integral: bool) -> np.ndarray:
    """Make the covers exact for the current prices, and return the rows left to search from."""
    if integral and state.guessed and (state.cols.cover != np.rint(state.cols.cover)).any():
        state.set_prices(rounded_prices(state))
    state.tighten(0.0 if integral else ROUNDING)
    return state.unsettled(ROWS)


def _augment(state: PrimalDual, roots: np.ndarray, sweeps: float, endgame: float = 0.0) -> bool:
    """Settle both sides, unless that looks like more work than `sweeps`.

    If it gets down to the last few rows within that, they may take `endgame` sweeps.
    """
    n_rows = len(state.rows.mate)
    # The fewer rows are left, the less of an auction's work would go where it is needed.
    most = _PATIENT_DENSE if state.dense else _PATIENT_SPARSE
    sweeps = max(sweeps, min(_PATIENCE * n_rows / max(len(roots), 1), most))
    bonus: float = _SET_UP_PASSES * _PASS_WORK
    if not state.dense:
        bonus += min(_CACHED_SWEEPS * state.sweep_work, _CACHED_WORK)
    stride_sweeps = max(sweeps / _CHECKS, 1 / _CHECKS_A_SWEEP)
    stride = int(min(stride_sweeps * state.sweep_work + _PASS_WORK, SLICE))
    spent = recent_work = recent_done = 0.0
    for side in ROWS, COLS:
        for work, done, left in state.augment(side, roots, stride):
            spent += work
            recent_work = recent_work / 2 + work
            recent_done = recent_done / 2 + done
            expected = recent_work / recent_done * left
            few_are_left = left < _LAST_FEW * n_rows
            allowed_sweeps = max(sweeps, endgame) if few_are_left else sweeps
            allowed = allowed_sweeps * state.sweep_work + bonus
            if _is_hopeless(spent, expected, allowed, state.dense):
                state.check_range()
                return False
        # Searches leave no column free at a price, but a guess may have.
        if not state.guessed:
            break
        roots = state.unsettled(COLS)
        if not len(roots):
            break
    return True


def _is_hopeless(spent: float, expected: float, allowed: float, dense: bool) -> bool:
    """Whether the expected work, plus half of that already done, exceeds what is allowed."""
    is_far_too_slow = dense and expected > _FAR_TOO_SLOW * allowed
    trial = _SHORT_TRIAL if is_far_too_slow else _FAIR_TRIAL
    had_trial = spent > trial * allowed
    nearly_done = expected <= _NEARLY_DONE * allowed
    return had_trial and not nearly_done and expected + spent / 2 > allowed


def _phase(state: PrimalDual, epsilon: float, gap: float, sweeps: int) -> float | None:
    """Bid forward, then in reverse for columns left with a price. None if it outlasts `sweeps`."""
    rows, cols, budget = state.rows, state.cols, sweeps * state.sweep_work
    rises = epsilon, max(_RISE_GAPS * gap, _RISE_EPSILONS * epsilon)
    work = state.bid(ROWS, rises, budget)
    if work < budget and cols.lower.max() > -np.inf:
        # Bidding inflates all prices together, and taking that back spares most reverse bids.
        inflation = np.min(cols.cover - cols.lower, where=cols.mate != FREE, initial=np.inf)
        if 0 < inflation < np.inf:
            state.set_prices(cols.cover - inflation)
            rows.cover[rows.mate != FREE] += inflation
        work += state.bid(COLS, rises, budget)
    return work / state.sweep_work if work < budget else None
