"""Jonker and Volgenant, "A shortest augmenting path algorithm for dense and sparse linear
assignment problems", Computing 38, 325-340 (1987).

Ours is vectorised, reduces rows before columns, sets constant rows aside, bounds its bids, and
finds a path's parents only once it has ended.
"""

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import LANES, load, maximum, minimum, signed, splat, store, unsigned
from fastmwbm._kernels.arrays import FREE, list_free

from .auction import auction
from .table import VISIT, Feed, Table, best_two, col_of_rank, is_whole, make_ready, pair, weight_at

# Bids for each waiting row. The last few bidders only chase each other, so they search instead.
_BIDS, _LAST_BIDDERS = 4, 2
# Searches that touch more entries than this take longer than the general engine would.
_MOST_ENTRIES = 1 << 26
# Where rows must be read again and again, it is as many steps for each row.
_EASY_STEPS = 2
# With _FEWEST_GUESSED rows or more, an auction takes over if the searches that are left seem to
# need more than _PACE steps for each row of the table. It is for costs between clouds of points.
_FEWEST_GUESSED, _PACE = 64, 5


@inline
def assign(table: Table, feed: Feed, count: int, reduce: bool, bid: bool) -> bool:
    """Match the waiting rows, or fail: there is no way, or the searches take too long.

    `reduce` needs every column to be matched in the end.
    """
    n_rows, budget = table.n_rows, _MOST_ENTRIES // table.width
    if reduce and not _reduce_columns(table, feed):
        return False
    budget = budget if is_whole(table) else _EASY_STEPS * n_rows
    may_guess = (
        is_whole(table) and reduce and not feed.compression.small and n_rows >= _FEWEST_GUESSED
    )
    while count:
        if bid:
            count = _outbid(table, count, feed)
        done = steps = 0
        while done < count:
            steps += _search(table, table.waiting[done], feed)
            done += 1
            if steps > budget:
                return False
            if may_guess and steps > n_rows and steps * (count - done) > _PACE * n_rows * done:
                break
            if 8 * steps > budget and steps * count > budget * done:
                return False  # Later searches are seldom shorter.
        count = auction(table) if done < count else 0
        may_guess = False
    _give_leftovers(table)
    return True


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
    greatest_rise = feed.compression.small / 16 if feed.compression.small else np.inf
    stopped, bids = 0, _BIDS * count
    while count > stopped + _LAST_BIDDERS and bids > 0:
        bids -= count - stopped
        left = stopped
        for k in range(stopped, count):
            row = table.waiting[k]
            start = make_ready(table, feed, row)
            least, col, second = best_two(table, start)
            second = second if second - least < greatest_rise else least
            if least < second or least < np.inf and table.col_mate[col] == FREE:
                table.u[row] = -second
                price = table.weights[start + col] + second
                table.v[col] = price if least < second else table.v[col]
                outbid = signed(table.col_mate[col])
                pair(table, row, col)
                table.waiting[left] = outbid
                left += outbid != FREE
            else:
                table.waiting[left], table.waiting[stopped] = table.waiting[stopped], row
                left, stopped = left + 1, stopped + 1
        count = left
    return count


@inline
def _search(table: Table, root: int, feed: Feed) -> int:
    """Dijkstra's algorithm from a free row. Returns the steps, each of which settles a column."""
    for col in range(0, table.width, LANES):
        store(table.key, col, splat(np.inf))
        store(table.price, col, load(table.v, col))
    row, count, reach = root, signed(0), 0.0
    table.u[root] = 0.0
    while row != FREE:
        start = make_ready(table, feed, row)
        level = reach + table.u[unsigned(row)]
        table.visited[unsigned(count)], table.level[unsigned(count)] = row, level
        count += 1
        reach, end = _relax(table, start, level)
        if not reach < np.inf:
            return _MOST_ENTRIES
        table.price[unsigned(end)], row = np.inf, signed(table.col_mate[unsigned(end)])

    for k in range(1, count):
        member = unsigned(table.visited[k])
        rise = max(reach - (table.level[k] - table.u[member]), 0.0)
        table.u[member] -= rise
        table.v[unsigned(table.row_mate[member])] += rise
        # Among ties, the next search should try other rows: these lead to no free column.
        table.rank[unsigned(table.row_mate[member])] -= VISIT
    table.u[root] = -reach
    return count + _flip_path(table, feed, end, count)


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
            key = table.level[k] - weight_at(table, feed, table.visited[k], col)
            parent = k if key < nearest else parent
            nearest = key if key < nearest else nearest
        row, count = table.visited[parent], parent
        left = signed(table.row_mate[row])
        pair(table, row, col)
        col = left
    return steps


@inline
def _relax(table: Table, start: int, level: float) -> tuple[float, int]:
    """Add a row to the tree. Returns the least distance of an unsettled column, and that column."""
    nearest = splat(np.inf)
    for col in range(0, table.width, LANES):
        key = minimum(splat(level) - load(table.weights, start + col), load(table.key, col))
        store(table.key, col, key)
        nearest = minimum(key + load(table.price, col), nearest)
    least = simd.smallest(nearest)
    rank = splat(0.0)
    for col in range(0, table.width, LANES):
        distance = load(table.key, col) + load(table.price, col)
        ranks = simd.where_greater(distance, splat(least), splat(0.0), load(table.rank, col))
        rank = maximum(ranks, rank)
    return least, col_of_rank(simd.largest(rank))
