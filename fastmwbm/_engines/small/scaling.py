"""Searches on a small sparse graph while they are quick, and a scaled auction where they are not.

The passes are the general engine's. This drives them as `primal_dual/strategy` does, in one call.
"""

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import signed
from fastmwbm._core.precision import MAX_DISTANCE, ROUNDING
from fastmwbm._engines.primal_dual.auction import HEAD, WAITING, bid
from fastmwbm._engines.primal_dual.shortest_paths import CURSOR, STUCK, augment, tighten
from fastmwbm._kernels.adjacency import sort_by_column
from fastmwbm._kernels.arrays import FREE, ROW_WORK, Adjacency, Vertices

from .lists import Lists, edges_of

# Work is counted in sweeps over the edges. The figures were set on bands, meshes and random graphs
# of 3,000 to 30,000 edges. A whole auction takes about as long as 10 sweeps of searches.
FIRST_SWEEPS, MOST_SWEEPS = 5.0, 40.0
# The first searches predict little, so they go on until this share of their allowance is spent.
_FAIR_TRIAL = 1 / 8
# They also go on if the rest seem to need no more than this share of it.
_NEARLY_DONE = 1 / 4
# No search takes more than a sweep, so this many are always worth finishing.
_LAST_FEW = 12
# After a phase, searches get this many sweeps, if no more than this share of the rows needs one.
_LATER_SWEEPS, _FEW_ROWS = 3.0, 1 / 4
# After the last phase they get this many, since the general engine could do no better.
_LAST_SWEEPS = 200.0
# The first epsilon, as a part of the mean stake, and how it then shrinks.
_FIRST_EPSILON, _SCALING, _MOST_PHASES = 1 / 8, 6.0, 12
# A pass of bids that outlasts this is a price war, as when the rows cannot all be matched.
_WAR_SWEEPS = 100
# A few rows can outbid each other for longer than searches need. They are counted this often.
_STRAGGLERS, _STRIDE_SWEEPS = 6, 10
# Covers that searches shrink by more than this factor keep the roundings of their former size.
_MOST_SHRINKAGE = 4.0


@inline
def _sweep_work(lists: Lists) -> int:
    return len(lists.heads) + ROW_WORK * len(lists.waiting)


@subroutine
def search(
    lists: Lists,
    edges: Adjacency,
    ours: Vertices,
    theirs: Vertices,
    roots: np.ndarray,
    sweeps: float,
) -> bool:
    """Settle the roots. False if one is STUCK, or if the rest look like more than `sweeps`."""
    tally, sweep = lists.tally, _sweep_work(lists)
    tally[CURSOR] = tally[STUCK] = 0
    spent, allowed = 0, sweeps * sweep
    while tally[CURSOR] < len(roots):
        before = tally[CURSOR]
        work = augment(edges, None, ours, theirs, lists.tree, roots, tally, sweep // 2)
        spent += work
        left = len(roots) - tally[CURSOR]
        expected = work * left / (tally[CURSOR] - before)
        had_trial = spent > _FAIR_TRIAL * allowed
        is_too_slow = expected > max(allowed - spent / 2, _NEARLY_DONE * allowed)
        if tally[STUCK] or (had_trial and is_too_slow and left > _LAST_FEW):
            return False
    return True


@inline
def scale_down(lists: Lists, lower: float, integral: bool) -> bool:
    """Shrink epsilon until searches can finish, and say whether they did."""
    by_column = _by_column(lists)
    lists.cols.lower[:] = 0.0
    stake = _mean_stake(lists, lower)
    can_bid = 0 < stake < MAX_DISTANCE
    epsilon = stake * _FIRST_EPSILON
    for phase in range(_MOST_PHASES):
        # The least and the greatest rise of a price in one bid.
        rises = (np.ceil(epsilon), np.ceil(stake)) if integral else (epsilon, stake)
        has_ended = can_bid and _phase(lists, by_column, rises)
        is_finest = phase == _MOST_PHASES - 1 or (integral and epsilon <= 1)
        is_last = is_finest or not has_ended
        if _settle(lists, by_column, integral, is_last):
            return True
        if is_last or lists.tally[STUCK]:
            break
        epsilon /= _SCALING
    return False


@inline
def _by_column(lists: Lists) -> Adjacency:
    """The columns' edges. They take the place of the caller's arrays, which have been read."""
    starts = lists.col_starts
    starts[:] = 0
    sort_by_column(edges_of(lists), starts, lists.tails, lists.data)
    return Adjacency(starts[:-2], starts[1:], lists.tails, lists.data, 1.0)


@inline
def _mean_stake(lists: Lists, lower: float) -> float:
    """By how much an edge beats no pair, or the worst edge if every row needs a pair."""
    total, count, least = 0.0, 0, np.inf
    for weight in lists.weights[: len(lists.heads)]:
        if weight > lower:
            total += weight
            count += 1
            least = min(least, weight)
    return total / max(count, 1) - (lower if lower > -np.inf else least)


@inline
def _list_unsettled(side: Vertices, found: np.ndarray) -> int:
    """List the free vertices above their lower bounds. Returns how many."""
    count = 0
    for vertex in range(len(side.mate)):
        found[count] = vertex
        count += (side.mate[vertex] == FREE) & (side.cover[vertex] > side.lower[vertex])
    return count


@inline
def _phase(lists: Lists, by_column: Adjacency, rises: tuple[float, float]) -> bool:
    """Bid forward, then in reverse for columns left with a price. False for a price war."""
    rows, cols, tally = lists.rows, lists.cols, lists.tally
    tally[:] = 0
    if not _bid(lists, edges_of(lists), rows, cols, rises):
        return False
    _deflate(rows, cols)
    tally[HEAD], tally[CURSOR] = 0, len(cols.mate)
    tally[WAITING] = _list_unsettled(cols, lists.ring)
    return _bid(lists, by_column, cols, rows, rises)


@subroutine
def _bid(
    lists: Lists, edges: Adjacency, ours: Vertices, theirs: Vertices, rises: tuple[float, float]
) -> bool:
    """One side's pass. Searches among pairs that are only nearly tight still serve as a guess."""
    stride = _STRIDE_SWEEPS * _sweep_work(lists)
    for _ in range(_WAR_SWEEPS // _STRIDE_SWEEPS):
        bid(edges, None, ours, theirs, lists.ring, rises, lists.tally, stride)
        if not lists.tally[WAITING]:
            return True
        if lists.tally[WAITING] <= _STRAGGLERS:
            count = _list_unsettled(ours, lists.roots)
            return search(lists, edges, ours, theirs, lists.roots[:count], MOST_SWEEPS)
    return False


@inline
def _deflate(rows: Vertices, cols: Vertices) -> None:
    """Bidding inflates all prices together, and taking that back spares most reverse bids."""
    inflation = np.inf
    for col in range(len(cols.mate)):
        inflation = min(inflation, np.inf if cols.mate[col] == FREE else cols.cover[col])
    for col in range(len(cols.mate)):
        cols.cover[col] = max(cols.cover[col] - inflation, 0.0)
    for row in range(len(rows.mate)):
        rows.cover[row] += 0.0 if rows.mate[row] == FREE else inflation


@inline
def _settle(lists: Lists, by_column: Adjacency, integral: bool, is_last: bool) -> bool:
    """Make the covers exact, and finish with searches from both sides if those are quick."""
    edges, rows, cols, roots = edges_of(lists), lists.rows, lists.cols, lists.roots
    lists.tally[:] = 0
    lists.tree.distance[:] = np.inf  # A search that was stuck has left its labels.
    rounding = 0.0 if integral else ROUNDING / 2
    tighten(edges, None, rows, cols, rounding, lists.tally, signed(_sweep_work(lists)))
    count = _list_unsettled(rows, roots)
    if count > _FEW_ROWS * len(rows.mate) and not is_last:
        return False
    sweeps = _LAST_SWEEPS if is_last else _LATER_SWEEPS
    if not search(lists, edges, rows, cols, roots[:count], sweeps):
        return False
    peak = _peak(rows, cols)
    count = _list_unsettled(cols, roots)
    if not search(lists, by_column, cols, rows, roots[:count], sweeps):
        return False
    return peak <= _MOST_SHRINKAGE * _peak(rows, cols)


@inline
def _peak(rows: Vertices, cols: Vertices) -> float:
    return max(max(rows.cover), -min(rows.cover), max(cols.cover))
