"""Jonker and Volgenant, "A shortest augmenting path algorithm for dense and sparse linear
assignment problems", Computing 38, 325-340 (1987).

Ours is vectorised, reduces rows before columns, sets constant rows aside, bounds its bids, settles
columns that tie together, and finds a path's parents only once it has ended.
"""

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import (
    LANES,
    Vector,
    load,
    maximum,
    minimum,
    signed,
    splat,
    store,
    unsigned,
    where_greater,
)
from fastmwbm._kernels.arrays import FREE, list_free

from .auction import auction
from .choices import choice_in_turn
from .problem import rise_limit
from .table import (
    TAKEN_RANK,
    VISIT,
    Feed,
    Table,
    are_several,
    col_of_rank,
    first_lane,
    is_whole,
    make_ready,
    pair,
    weight_at,
)

# Bids for each waiting row. The last few bidders only chase each other, so they search instead.
_BIDS, _LAST_BIDDERS = 4, 2
# Searches that read more entries than this take longer than the general engine would.
_MOST_WORK = 1 << 26
# If the table cannot hold all rows, the searches' budget is this many steps for each row instead.
_EASY_STEPS = 2
# Once this share of that budget is spent, the pace so far predicts the rest.
_TRIAL = 1 / 8
# With _FEWEST_GUESSED rows or more, an auction takes over if the searches that are left seem to
# need more than _PACE steps for each row of the table. It is for costs between clouds of points.
_FEWEST_GUESSED, _PACE = 64, 5
# Ties speed the searches and slow the auction. So with a tie in every _FEW_STEPS steps the bar is
# _TIED_PACE, up to _MOST_TIED_ROWS. In larger tables, the last searches outgrow that forecast.
_FEW_STEPS, _TIED_PACE, _MOST_TIED_ROWS = 5, 14, 200
# A step takes about as long as scanning this many more rows that tie with its own.
_TIES_PER_STEP = 2
# If this many lanes tie, so may columns within a lane. Then a second pass goes by their ranks.
_MANY_LANES = 4


@inline
def assign(table: Table, feed: Feed, count: int, reduce_columns: bool, bid: bool) -> bool:
    """Match the waiting rows, or fail: there is no way, or the searches take too long.

    `reduce_columns` needs every column to be matched in the end.
    """
    n_rows = table.n_rows
    if reduce_columns and not _reduce_columns(table, feed):
        return False
    budget = _MOST_WORK // table.width if is_whole(table) else _EASY_STEPS * n_rows
    suits_auction = is_whole(table) and n_rows >= _FEWEST_GUESSED
    may_guess = reduce_columns and suits_auction and not feed.compression.small
    while count:
        if bid:
            count = _outbid(table, count, feed)
        done = steps = ties = 0
        while done < count:
            more_steps, more_ties = _search(table, table.waiting[done], feed)
            steps += more_steps
            ties += more_ties
            done += 1
            if steps > budget:
                return False
            if may_guess and _auction_pays(n_rows, steps, ties, done, count):
                break
            had_trial = steps > _TRIAL * budget
            if had_trial and steps * count > budget * done:
                return False  # Later searches are seldom shorter.
        count = auction(table, feed) if done < count else 0
        may_guess = False
    _give_leftovers(table)
    return True


@inline
def _auction_pays(n_rows: int, steps: int, ties: int, done: int, count: int) -> bool:
    """Judged by the steps and ties in the first `done` of `count` searches."""
    is_tied = _FEW_STEPS * ties >= steps and n_rows <= _MOST_TIED_ROWS
    pace = _TIED_PACE if is_tied else _PACE
    return steps > n_rows and steps * (count - done) > pace * n_rows * done


@inline
def _give_leftovers(table: Table) -> None:
    """A constant row loses nothing by taking a free column, since those have the least price."""
    rows, cols = table.waiting, table.visited
    count = list_free(table.row_mate[: table.n_rows], rows)
    if count:
        list_free(table.col_mate[: table.n_cols], cols)
        for k in range(count):
            pair(table, rows[k], cols[k])


@inline
def _reduce_columns(table: Table, feed: Feed) -> bool:
    """Lower each price until some row would take the column."""
    for col in range(0, table.width, LANES):
        store(table.key, col, splat(-np.inf))
    for row in range(table.n_rows):
        start = make_ready(table, feed, row)
        for col in range(0, table.width, LANES):
            profit = load(table.weights, start + col) - splat(table.u[row])
            store(table.key, col, maximum(profit, load(table.key, col)))
    for col in range(table.n_cols):
        table.v[col] = table.key[col]
        if table.v[col] == -np.inf:
            return False
    return True


@inline
def _outbid(table: Table, count: int, feed: Feed) -> int:
    """Augmenting row reduction: a free row takes its best column, at the price of its second best.

    Returns how many rows still wait. They bid in turn, which lets the processor overlap the bids.
    A row whose two best columns tie stops bidding, and moves to the front of `waiting`.
    """
    greatest_rise = rise_limit(feed.compression)
    stopped, bids = 0, _BIDS * count
    while count > stopped + _LAST_BIDDERS and bids > 0:
        bids -= count - stopped
        first = left = stopped
        for k in range(first, count):
            row = table.waiting[unsigned(k)]
            col, weight, least, second = choice_in_turn(table, feed, first, k, count)
            second = second if second - least < greatest_rise else least
            outbid = signed(table.col_mate[unsigned(col)])
            raises_price = least < second
            if raises_price or (least < np.inf and outbid == FREE):
                table.u[unsigned(row)] = -second
                if raises_price:
                    table.v[unsigned(col)] = weight + second
                pair(table, row, col)
                table.waiting[unsigned(left)] = outbid
                left += outbid != FREE
            else:
                table.waiting[left] = table.waiting[stopped]
                table.waiting[stopped] = row
                left += 1
                stopped += 1
        count = left
    return count


@inline
def _search(table: Table, root: int, feed: Feed) -> tuple[int, int]:
    """Augment from a free row. Returns the work in steps, and the ties that were met."""
    reach, end, count, steps = _grow_tree(table, root, feed)
    if end == FREE:
        return _MOST_WORK, 0  # There is no path, and this is past any budget.
    for k in range(1, count):
        member = unsigned(table.visited[k])
        rise = max(reach - (table.level[k] - table.u[member]), 0.0)
        table.u[member] -= rise
        table.v[unsigned(table.row_mate[member])] += rise
        # Among ties, the next search should try other rows: these lead to no free column.
        table.rank[unsigned(table.row_mate[member])] -= VISIT
    table.u[root] = -reach
    steps_back = _flip_path(table, feed, end, count)
    ties = count - steps
    return steps + ties // _TIES_PER_STEP + steps_back, ties


@inline
def _grow_tree(table: Table, root: int, feed: Feed) -> tuple[float, int, int, int]:
    """Dijkstra's algorithm. A step settles the nearest column, and those in other lanes that tie.

    Returns the distance to the nearest free column, that column or FREE, the rows, and the steps.
    """
    for col in range(0, table.width, LANES):
        store(table.key, col, splat(np.inf))
        store(table.price, col, load(table.v, col))
    row, level = root, 0.0
    table.visited[0], table.level[0] = row, level
    count, steps = signed(1), signed(0)
    while True:
        steps += 1
        reach, lanes, ranks = _relax_and_choose(table, make_ready(table, feed, row), level)
        if not reach < np.inf:
            return reach, signed(FREE), count, steps
        while True:
            col = col_of_rank(first_lane(table, ranks, lanes))
            row = signed(table.col_mate[unsigned(col)])
            if row == FREE:
                return reach, col, count, steps
            level = reach + table.u[unsigned(row)]
            table.price[unsigned(col)] = np.inf
            table.visited[unsigned(count)] = row
            table.level[unsigned(count)] = level
            count += 1
            if not are_several(lanes):
                break  # The next step scans the last of these rows.
            _relax(table, make_ready(table, feed, row), level)
            lanes &= lanes - 1


@inline
def _flip_path(table: Table, feed: Feed, col: int, count: int) -> int:
    """Augment through a tree of `count` rows. Returns the work, in steps of a search.

    Finding the few parents on the path now is cheaper than recording all of them in the search.
    """
    steps = 0
    while count:
        nearest, parent = np.inf, 0
        steps += count * LANES // table.width
        for k in range(count):
            key = table.level[unsigned(k)] - weight_at(table, feed, table.visited[unsigned(k)], col)
            parent = k if key < nearest else parent
            nearest = key if key < nearest else nearest
        row = table.visited[parent]
        old_mate = signed(table.row_mate[row])
        pair(table, row, col)
        col = old_mate
        count = parent  # Only a row that joined the tree earlier can have reached that column.
    return steps


@inline
def _relax(table: Table, start: int, level: float) -> None:
    """Add a row to the tree."""
    for col in range(0, table.width, LANES):
        key = minimum(splat(level) - load(table.weights, start + col), load(table.key, col))
        store(table.key, col, key)


@inline
def _relax_and_choose(table: Table, start: int, level: float) -> tuple[float, int, Vector]:
    """As `_relax`, and find each lane's nearest unsettled column.

    Returns the least distance, the lanes that have it, and the ranks of their columns.
    If one of those columns is free, it comes alone.
    """
    nearest, ranks = splat(np.inf), splat(0.0)
    for col in range(0, table.width, LANES):
        key = minimum(splat(level) - load(table.weights, start + col), load(table.key, col))
        store(table.key, col, key)
        distance = key + load(table.price, col)
        ranks = where_greater(nearest, distance, load(table.rank, col), ranks)
        nearest = minimum(distance, nearest)
    least = simd.smallest(nearest)
    lanes = splat(least) >= nearest
    if are_several(lanes):
        if simd.popcount(lanes) >= _MANY_LANES:
            ranks = _top_ranks(table, least)
        top = simd.largest(where_greater(nearest, splat(least), splat(0.0), ranks))
        if top > TAKEN_RANK:  # That column is free.
            lanes &= ranks >= splat(top)
    return least, lanes, ranks


@inline
def _top_ranks(table: Table, least: float) -> Vector:
    """By lane, the highest rank of a column at the least distance."""
    top = splat(0.0)
    for col in range(0, table.width, LANES):
        distance = load(table.key, col) + load(table.price, col)
        top = maximum(where_greater(distance, splat(least), splat(0.0), load(table.rank, col)), top)
    return top
