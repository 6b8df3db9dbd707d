"""The alternating forest of `decomposition.forest`, on a matrix.

As there, a covered vertex stores its cover plus H1. A row that joins the forest makes its offers
to all columns in one pass, and a second pass finds the heaviest edge that the cover leaves. A free
row waits in a heap until H1 comes down to its heaviest edge, which is often all that it needs.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.simd import (
    LANES,
    array_at,
    largest,
    load,
    maximum,
    signed,
    splat,
    store,
    trailing_zeros,
    unsigned,
    where_greater,
)
from fastmwbm._core.strided import entry, weights_of
from fastmwbm._kernels.arrays import flip_path
from fastmwbm._kernels.heap import drop_first, lift

from .state import FIRST_SPARE, FORMED_AT, PAIRS, TOP, State, copy_cols, line_at, within

# Entries of the tally: the rows in the heap and in the forest, then the entries read in all, up to
# the start of this round, and one by one.
_WAITING, _MEMBERS, _WORK, _ROUND_START, _STRIDED_WORK = range(FIRST_SPARE, FIRST_SPARE + 5)
# A free column's cover is lowered by this much, so that it comes first among equals.
_HEAD_START = 0.5
# A row's ticket is its number, plus this for each time that it has been covered.
_NEXT_TICKET = 1 << 32
# An entry read by itself costs as much as so many in vectors, and copying one as so many.
_STRIDED_COST, _COPY_COST = 8, 2


class Forest(NamedTuple):
    # By column: the best offer from the forest, that is a weight less its row's cover, and the
    # ticket of that row. If the row has another ticket by now, the offer is only a bound.
    offer: np.ndarray
    offered_by: np.ndarray
    ticket: np.ndarray
    parent: np.ndarray  # by column in the forest
    root: np.ndarray  # by column: the free row of its tree, or -1 outside the forest
    members: np.ndarray  # the rows in the forest
    keys: np.ndarray  # the heap of waiting rows, by minus their heaviest edge
    items: np.ndarray
    slot: np.ndarray  # by row: its place in the heap, or later among the members


@inline
def forest_of(state: State) -> Forest:
    first, step = state.spare
    n_rows, n_cols = len(state.row_cover), len(state.col_cover)
    return Forest(
        array_at(first, n_cols, np.float64),
        array_at(first + step, n_cols, np.float64),
        array_at(first + 2 * step, n_rows, np.int64),
        array_at(first + 3 * step, n_cols, np.int32),
        array_at(first + 4 * step, n_cols, np.int32),
        array_at(first + 5 * step, n_rows, np.uint32),
        array_at(first + 6 * step, n_rows + 1, np.float64),
        array_at(first + 7 * step, n_rows + 1, np.uint32),
        array_at(first + 8 * step, n_rows, np.uint32),
    )


@subroutine
def plant(state: State, forest: Forest) -> None:
    """Begin with no trees, so that the cover is the matched rows."""
    tally, waiting = state.tally, 0
    forest.offer[:] = -np.inf
    forest.offered_by[:] = 0.0
    forest.root[:] = -1
    for col in range(len(state.col_mate)):
        state.col_cover[col] -= _HEAD_START * (state.col_mate[col] < 0)
    for row in range(len(state.row_mate)):
        forest.ticket[row] = row
        if state.row_mate[row] >= 0:
            state.row_cover[row] += tally[TOP]
        elif state.heaviest[row] > state.row_cover[row]:
            waiting += 1
            lift(forest, waiting, state.row_cover[row] - state.heaviest[row], row)
    tally[_WAITING], tally[_MEMBERS], tally[_ROUND_START] = waiting, 0, tally[_WORK]


@subroutine
def uproot(state: State, forest: Forest) -> None:
    """Leave plain covers, for a sweep or for the answer."""
    top = state.tally[FORMED_AT] = state.tally[TOP]
    for col in range(len(state.col_mate)):
        if state.col_mate[col] < 0:
            state.col_cover[col] += _HEAD_START
        elif forest.root[col] >= 0:
            state.col_cover[col] -= top
        else:
            state.row_cover[state.col_mate[col]] -= top
    state.bound[:] = np.inf  # The next sweep reads every row.


@subroutine
def grow(state: State, forest: Forest, most_work: int, budget: int) -> bool:
    """Take long steps until one reads `most_work` entries. Return whether the budget ran out."""
    tally, limit = state.tally, state.tally[_WORK] + budget
    most = _most_left(state, forest)  # No edge from the forest is heavier.
    while tally[_WORK] - tally[_ROUND_START] <= most_work:
        if tally[_WORK] >= limit:
            return True
        waiting = -forest.keys[1] if tally[_WAITING] else 0.0
        if most <= waiting + _HEAD_START:
            if waiting == 0:
                tally[TOP] = 0
                break
            most = max(most, _admit(state, forest, waiting))
            continue
        col = _heaviest_col(state, forest, most - _HEAD_START, most)
        if col < 0:  # The heaviest offers were out of date.
            col = _heaviest_col(state, forest, waiting + _HEAD_START, most)
        most = _follow(state, forest, col) if col >= 0 else _most_left(state, forest)
    return False


@inline
def _step_down(tally: np.ndarray, left: float) -> None:
    """Given the heaviest edge that the cover leaves. If it is not in G_h, this is the long step."""
    if signed(left) < tally[TOP]:
        tally[TOP], tally[_ROUND_START] = signed(left), tally[_WORK]


@inline
def _admit(state: State, forest: Forest, left: float) -> float:
    """Match the first waiting row by a heaviest edge, or make it a root. Return as `_join`."""
    tally, row, n_cols = state.tally, signed(forest.items[1]), len(state.col_cover)
    drop_first(forest, tally[_WAITING])
    tally[_WAITING] -= 1
    line, heaviest = line_at(state.rows, state.sign, row), splat(state.heaviest[row])
    for start in range(0, n_cols, LANES):
        first = within(start, n_cols)
        lanes = weights_of(line, first) - load(state.col_cover, first) > heaviest
        if lanes != 0:
            col = first + trailing_zeros(lanes)
            _step_down(tally, left)
            state.row_mate[row], state.col_mate[col] = col, row
            state.row_cover[row] += left
            state.col_cover[col] += _HEAD_START
            forest.ticket[row] += _NEXT_TICKET
            tally[PAIRS] += 1
            tally[_WORK] += start + LANES
            return 0.0
    return _join(state, forest, row)


@inline
def _follow(state: State, forest: Forest, col: int) -> float:
    """Take a column into the tree that offers most. Return as `_most_left`."""
    _step_down(state.tally, forest.offer[col] - state.col_cover[col])
    top, parent = state.tally[TOP], signed(forest.offered_by[col]) & (_NEXT_TICKET - 1)
    above, row = state.row_mate[parent], signed(state.col_mate[col])
    root = parent if above < 0 else signed(forest.root[above])
    forest.parent[col], forest.root[col] = parent, root
    if row >= 0:
        state.col_cover[col] += top
        state.row_cover[row] -= top
        return _join(state, forest, row)
    state.col_cover[col] += top + _HEAD_START
    flip_path(state.row_mate, state.col_mate, forest.parent, col)
    state.tally[PAIRS] += 1
    _dissolve(state, forest, root)
    return _most_left(state, forest)


@inline
def _dissolve(state: State, forest: Forest, root: int) -> None:
    """Move the cover of a tree whose root is matched from its columns to its rows."""
    tally, n_cols = state.tally, len(forest.root)
    tally[_WORK] += n_cols
    for start in range(0, n_cols, LANES):
        first = within(start, n_cols)
        roots = load(forest.root, first)
        lanes = (roots >= splat(root)) & (splat(root) >= roots)
        while lanes:
            col = first + trailing_zeros(lanes)
            lanes &= lanes - 1
            row = state.col_mate[col]
            forest.root[col] = -1
            state.col_cover[col] -= tally[TOP]
            state.row_cover[row] += tally[TOP]
            forest.ticket[row] += _NEXT_TICKET
            tally[_MEMBERS] -= 1
            last = forest.members[forest.slot[row]] = forest.members[tally[_MEMBERS]]
            forest.slot[last] = forest.slot[row]


@inline
def _most_left(state: State, forest: Forest) -> float:
    """The most that any offer leaves of its edge, whether or not it is out of date."""
    n_cols, most = len(forest.offer), splat(0.0)
    for start in range(0, n_cols, LANES):
        col = within(start, n_cols)
        most = maximum(load(forest.offer, col) - load(state.col_cover, col), most)
    return largest(most)


@inline
def _heaviest_col(state: State, forest: Forest, least: float, most: float) -> int:
    """The column of the heaviest edge from the forest, which is at most `most`.

    It is -1 if none is heavier than `least`.
    """
    n_cols, chosen = len(forest.offer), -1
    for start in range(0, n_cols, LANES):
        first = within(start, n_cols)
        lanes = load(forest.offer, first) - load(state.col_cover, first) > splat(least)
        while lanes:
            col = unsigned(first + trailing_zeros(lanes))
            lanes &= lanes - 1
            ticket = signed(forest.offered_by[col])
            if forest.ticket[ticket & (_NEXT_TICKET - 1)] != ticket:
                _read_col(state, forest, signed(col))
            if forest.offer[col] - state.col_cover[col] > least:
                chosen, least = signed(col), forest.offer[col] - state.col_cover[col]
                if least == most:
                    return chosen
    return chosen


@inline
def _join(state: State, forest: Forest, row: int) -> float:
    """Take a row into the forest, and make its offers. Return as `_most_left`."""
    tally, line, n_cols = state.tally, line_at(state.rows, state.sign, row), len(forest.offer)
    forest.members[tally[_MEMBERS]], forest.slot[row] = row, tally[_MEMBERS]
    tally[_MEMBERS] += 1
    tally[_WORK] += 2 * n_cols
    cover, ticket, most = splat(state.row_cover[row]), splat(forest.ticket[row]), splat(0.0)
    for start in range(0, n_cols, LANES):
        col = within(start, n_cols)
        new, old = weights_of(line, col) - cover, load(forest.offer, col)
        store(forest.offered_by, col, where_greater(new, old, ticket, load(forest.offered_by, col)))
        best = maximum(new, old)
        store(forest.offer, col, best)
        most = maximum(best - load(state.col_cover, col), most)
    return largest(most)


@inline
def _read_col(state: State, forest: Forest, col: int) -> None:
    """Find a column's best offer again. The columns are copied once that would have paid."""
    tally, n_rows = state.tally, len(state.row_cover)
    work = _STRIDED_COST * tally[_MEMBERS]
    if work > n_rows and tally[_STRIDED_WORK] > _COPY_COST * n_rows * len(forest.offer):
        copy_cols(state)
        offer, row = _best_of_all(state, col)
    else:
        tally[_STRIDED_WORK] += work
        offer, row = _best_of_members(state, forest, col)
    forest.offer[col], forest.offered_by[col] = offer, forest.ticket[row]
    tally[_WORK] += min(work, n_rows)


@inline
def _best_of_members(state: State, forest: Forest, col: int) -> tuple[float, int]:
    best, chosen = -np.inf, 0
    for place in range(state.tally[_MEMBERS]):
        row = signed(forest.members[place])
        offer = state.sign * entry(state.rows, row, col) - state.row_cover[unsigned(row)]
        chosen = row if offer > best else chosen
        best = offer if offer > best else best
    return best, chosen


@inline
def _best_of_all(state: State, col: int) -> tuple[float, int]:
    """A covered row's offer leaves nothing, and a waiting row's comes after that row's turn."""
    line, n_rows = line_at(state.cols, state.sign, col), len(state.row_cover)
    best, places = splat(-np.inf), splat(0.0)
    for start in range(0, n_rows, LANES):
        row = within(start, n_rows)
        offers = weights_of(line, row) - load(state.row_cover, row)
        places = where_greater(offers, best, splat(row), places)
        best = maximum(offers, best)
    offer = largest(best)
    first = signed(largest(where_greater(splat(offer), best, splat(0.0), places)))
    lanes = weights_of(line, first) - load(state.row_cover, first) >= splat(offer)
    return offer, first + trailing_zeros(lanes)
