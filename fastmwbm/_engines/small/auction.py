"""Bertsekas's auction on a square table, for when searches grow long. It only guesses prices."""

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import signed, unsigned
from fastmwbm._core.precision import MAX_DISTANCE, ROUNDING
from fastmwbm._kernels.arrays import FREE, list_free

from .choices import choice_in_turn, choice_now
from .table import Feed, Table, pair, unpair

# The first epsilon as a fraction of the typical slack, and its divisor from phase to phase.
_FIRST, _SCALING = 1 / 4, 5.0
# Epsilon is fine enough once this share of a phase's bids raise a price by at least as much anyway.
_TIGHT = 0.1
_MOST_PHASES = 8
# A phase ends after _PHASE_BIDS bids a row, or when only one row in _STRAGGLERS waits.
_PHASE_BIDS, _STRAGGLERS = 40, 64
# No bid raises a price by more than this many epsilons, even if its row has no second choice.
_GREATEST_RISE = 64
# The entries that are sampled. Their columns advance by an odd stride, so none comes twice.
_SAMPLED, _STRIDE = 64, 27


@subroutine
def auction(table: Table, feed: Feed) -> int:
    """Leave valid covers and only tight pairs. Returns how many rows wait."""
    slack, integral = _typical_slack(table)
    epsilon = _FIRST * slack
    if 0 < epsilon < MAX_DISTANCE:
        for _ in range(_MOST_PHASES):
            is_last = _phase(table, feed, np.ceil(epsilon) if integral else epsilon)
            if is_last or (integral and epsilon <= 1):
                break
            epsilon /= _SCALING
    for row in range(table.n_rows):
        col = table.row_mate[row]
        if col != FREE:
            start = row * table.width
            cost = table.v[col] - table.weights[start + col]
            excess = cost - choice_now(table, start).least
            if excess > ROUNDING * (abs(cost) + abs(table.v[col])) / 4:
                unpair(table, row, col)
            table.u[row] = -cost
    return list_free(table.row_mate[: table.n_rows], table.waiting)


@inline
def _typical_slack(table: Table) -> tuple[float, bool]:
    """The geometric mean of a sample, in which a large fill counts for little.

    Also whether all are whole numbers. Then epsilon is one too, so that ties stay ties.
    """
    logs, count, integral = 0.0, 0, True
    for k in range(_SAMPLED):
        row = k * table.n_rows // _SAMPLED
        col = k * _STRIDE % _SAMPLED * table.n_cols // _SAMPLED
        slack = table.u[row] + table.v[col] - table.weights[row * table.width + col]
        if 0 < slack < np.inf:
            logs += np.log(slack)
            count += 1
            integral &= slack == np.floor(slack)
    mean = np.exp(logs / count) if count else 0.0
    return mean, integral


@inline
def _phase(table: Table, feed: Feed, epsilon: float) -> bool:
    """All rows bid afresh, in turn. Returns whether a finer epsilon would be of no use."""
    count, bids, tight = table.n_rows, 0, 0
    for row in range(count):
        table.waiting[row] = row
        unpair(table, row, row)
    while count > table.n_rows // _STRAGGLERS:
        if bids >= _PHASE_BIDS * table.n_rows:
            return True  # Smaller rises would need still more bids.
        bids += count
        left = 0
        for k in range(count):
            row = table.waiting[k]
            col, _, least, second = choice_in_turn(table, feed, signed(0), k, count)
            gap = second - least
            tight += gap >= epsilon
            table.v[unsigned(col)] += max(min(gap, _GREATEST_RISE * epsilon), epsilon)
            outbid = signed(table.col_mate[unsigned(col)])
            table.row_mate[unsigned(row if outbid == FREE else outbid)] = FREE
            pair(table, row, col)
            table.waiting[unsigned(left)] = outbid
            left += outbid != FREE
        count = left
    return tight > _TIGHT * bids
