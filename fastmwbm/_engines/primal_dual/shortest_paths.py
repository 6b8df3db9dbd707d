"""Shortest augmenting paths, as in Jonker and Volgenant, "A shortest augmenting path algorithm
for dense and sparse linear assignment problems", Computing 38, 325-340 (1987).

Ours starts from any prices, lets a row stay free once its cover is at its lower bound, and reads a
dense row's unlisted edges only when the search has come as far as their bound lets them lead.
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Int64s
from fastmwbm._core.jit.simd import LANES, load, prefetch, signed, splat, trailing_zeros
from fastmwbm._core.precision import DIGITS_AT_RISK, MAX_DISTANCE
from fastmwbm._kernels.arrays import (
    CACHED_PRICES,
    FREE,
    ROW_WORK,
    Adjacency,
    SearchTree,
    Unlisted,
    Vertices,
    flip_path,
    list_free,
    prefetch_ends,
)
from fastmwbm._kernels.candidates import relist
from fastmwbm._kernels.heap import drop_first, lift
from fastmwbm._kernels.unlisted import find_spare, read_weights, scan_work, weight_at

# The places of a kernel's tally: how far it is through its rows, and how many it left stuck.
CURSOR, STUCK = 0, 1
# Each turn of a dense row in a search reads more: its list, its spare edge, a new list, all of it.
LISTED, SPARE, RELISTED, ENTIRE = range(4)
_ROWS_AHEAD = 8  # how far ahead `tighten` fetches the columns of a row


class _Visit(NamedTuple):
    """A row whose edges a search is reading."""

    edges: Adjacency
    rows: Vertices
    cols: Vertices
    tree: SearchTree
    row: int
    level: float  # its distance plus its cover, so an edge leads to `level - profit`
    radius: float  # the distance of the last settled column


class _Front(NamedTuple):
    reach: float  # the distance of the nearest ending so far
    end_col: int  # its free column, or FREE if the ending is a row
    n_heap: int
    n_settled: int


@inline
def is_padding(cover: Any, bound: Any) -> Any:
    """Whether many huge profits tie for a row's best, as in a rectangle that was made square.

    A path through it would lose digits, so it waits for a column that the others have left.
    """
    return (cover == bound) & (abs(cover) > DIGITS_AT_RISK)


@kernel
def tighten(
    edges: Adjacency,
    unlisted: Unlisted | None,
    rows: Vertices,
    cols: Vertices,
    rounding: float,
    tally: Int64s,
    budget: int,
) -> int:
    """Give each row the least cover that the prices allow, and keep only tight pairs.

    Every row's best edge must be listed, and a free row takes it if it can. Returns the work done.
    """
    row, work = tally[CURSOR], 0
    while row < len(rows.mate) and work < budget:
        if len(cols.mate) > CACHED_PRICES and row + _ROWS_AHEAD < len(rows.mate):
            prefetch_ends(edges, cols.cover, row + _ROWS_AHEAD)
            prefetch_ends(edges, cols.mate, row + _ROWS_AHEAD)
        mate = rows.mate[row]
        # The best profit and its column, and the profit from the row's mate.
        best, choice, kept = rows.lower[row], FREE, -np.inf
        for edge in range(edges.start[row], edges.stop[row]):
            col = edges.col[edge]
            profit = edges.sign * edges.value[edge] - cols.cover[col]
            if mate == FREE and profit == best and choice != FREE and cols.mate[choice] != FREE:
                choice = col  # Among equals, a free row looks on until it finds a free column.
            choice = col if profit > best else choice
            best = profit if profit > best else best
            kept = profit if col == mate else kept
        work += 1 + signed(edges.stop[row]) - signed(edges.start[row])
        if unlisted is not None:
            if mate != FREE:  # Among equal profits, the mate's may be unlisted.
                kept = weight_at(unlisted, row, signed(mate)) - cols.cover[mate]
            elif is_padding(best, unlisted.bound[row]):
                choice = FREE
        if mate != FREE:
            if kept > -np.inf and best - kept <= rounding * (abs(kept) + abs(cols.cover[mate])):
                best, choice = max(kept, rows.lower[row]), FREE
            else:
                rows.mate[row] = cols.mate[mate] = FREE
        if choice != FREE and cols.mate[choice] == FREE:
            rows.mate[row], cols.mate[choice] = choice, row
        rows.cover[row] = best
        row += 1
    tally[CURSOR] = row
    return work


@kernel
def augment(
    edges: Adjacency,
    unlisted: Unlisted | None,
    rows: Vertices,
    cols: Vertices,
    tree: SearchTree,
    roots: Int64s,
    tally: Int64s,
    budget: int,
) -> int:
    """Search from each of the free `roots`, and return the work done. Stop at a stuck one.

    A search runs Dijkstra's algorithm on the slacks, to the nearest of two endings: a free column,
    or a row whose cover falls to its lower bound and which gives up its mate. It ends in floating
    point too, because slacks are clamped at zero: no column settles twice.
    """
    n_cols, work = len(cols.mate), 0
    if unlisted is not None:
        unlisted.free[0] = list_free(cols.mate, unlisted.free[1:])
    while tally[CURSOR] < len(roots) and work < budget:
        root = row = signed(roots[tally[CURSOR]])
        tally[CURSOR] += 1
        if tally[CURSOR] < len(roots):
            _prefetch_row(edges, roots[tally[CURSOR]])
        reach, end_row, end_col, turn = MAX_DISTANCE, FREE, FREE, LISTED
        radius = depth = 0.0  # the distance of the last settled column, and of `row`
        n_heap = n_settled = n_visited = 0
        while True:
            at_bound = depth + (rows.cover[row] - rows.lower[row])
            if at_bound < reach:
                reach, end_row, end_col = at_bound, row, FREE
            visit = _Visit(edges, rows, cols, tree, row, depth + rows.cover[row], radius)
            front = _Front(reach, signed(end_col), signed(n_heap), signed(n_settled))
            if turn in (LISTED, RELISTED):
                front = _read_list(visit, front)
                work += ROW_WORK + signed(edges.stop[row]) - signed(edges.start[row])
            if unlisted is not None:
                front, spent = _read_unlisted(visit, unlisted, signed(turn), front)
                work += spent
            reach, end_col, n_heap, n_settled = front

            # Next comes the mate of a settled column, or a dense row whose turn has come again.
            item = FREE
            if reach <= radius:
                break
            if n_visited == n_settled:
                if n_heap == 0 or tree.keys[1] >= reach:
                    break
                item = signed(tree.items[1])
                drop_first(tree, n_heap)
                n_heap -= 1
                if item < n_cols:
                    radius = tree.distance[item]
                    tree.settled[n_settled] = item
                    n_settled += 1
                    if n_heap and tree.items[1] < n_cols:
                        _prefetch_row(edges, cols.mate[tree.items[1]])
            if item < n_cols:
                row = signed(cols.mate[tree.settled[n_visited]])
                depth, turn = radius, LISTED
                n_visited += 1
                if n_visited + 2 < n_settled:
                    _prefetch_row(edges, cols.mate[tree.settled[n_visited + 2]])
            elif unlisted is not None:
                row = item - n_cols
                turn = signed(tree.turn[row])
                depth = 0.0 if row == root else tree.distance[rows.mate[row]]
                work += scan_work(unlisted, n_cols) * (turn != SPARE)
                if turn == RELISTED and unlisted.tied[row] > 1:  # A new list would seldom help.
                    unlisted.tied[row] -= 1
                    turn = ENTIRE
                if turn == RELISTED:
                    relist(edges, unlisted, rows, cols, row)

        if reach == MAX_DISTANCE:
            tally[STUCK] += 1
            return work
        _move_covers(rows, cols, tree, root, reach, n_settled, n_heap)
        if end_col == FREE:  # The path ends at a row, which gives up its mate.
            end_col = rows.mate[end_row]
            rows.mate[end_row] = FREE
            rows.cover[end_row] = rows.lower[end_row]
        flip_path(rows.mate, cols.mate, tree.parent, end_col)
    return work


@inline
def _read_list(visit: _Visit, front: _Front) -> _Front:
    edges = visit.edges
    if len(visit.cols.mate) > CACHED_PRICES:
        prefetch_ends(edges, visit.cols.cover, visit.row)
        prefetch_ends(edges, visit.tree.distance, visit.row)
        prefetch_ends(edges, visit.cols.mate, visit.row)
    for edge in range(edges.start[visit.row], edges.stop[visit.row]):
        col = edges.col[edge]
        distance = visit.level - (edges.sign * edges.value[edge] - visit.cols.cover[col])
        if distance < front.reach:
            front = _label(visit, col, distance, front)
            if front.reach <= visit.radius:
                break
    return front


@inline
def _read_unlisted(visit: _Visit, unlisted: Unlisted, turn: int, front: _Front) -> tuple:
    """Read what this turn calls for, and queue the row's next turn. Returns the front and work."""
    _, _, cols, tree, row, level, radius = visit
    n_cols, work = len(cols.mate), 0
    if turn == ENTIRE:
        read_weights(unlisted, row, signed(1))
        col = _next_nearer(visit, unlisted.buffer, signed(0), front.reach)
        while col < n_cols and front.reach > radius:
            distance = level - (unlisted.buffer[np.uint32(col)] - cols.cover[np.uint32(col)])
            if distance < front.reach:
                front = _label(visit, np.uint32(col), distance, front)
            col = _next_nearer(visit, unlisted.buffer, col + 1, front.reach)
            work += 8
        return front, work
    due = level - unlisted.bound[row]  # No unlisted edge leads anywhere nearer.
    if turn == SPARE or (turn == LISTED and due <= radius < front.reach):
        turn = SPARE
        if unlisted.spare[row] == FREE or cols.mate[unlisted.spare[row]] != FREE:
            work += find_spare(unlisted, cols, row)
        spare = np.uint32(max(unlisted.spare[row], 0))
        distance = level - (unlisted.spare_weight[row] - cols.cover[spare])
        if unlisted.spare[row] != FREE and distance < front.reach:
            front = _label(visit, spare, distance, front)
    if due < front.reach:
        front = _Front(front.reach, front.end_col, front.n_heap + 1, front.n_settled)
        lift(tree, front.n_heap, due, n_cols + row)
        tree.turn[row] = turn + 1
    return front, work


@inline
def _label(visit: _Visit, col: Any, distance: float, front: _Front) -> _Front:
    """Reach a column from the row. One at the radius settles at once, and needs no heap."""
    edges, rows, cols, tree, row, _, radius = visit
    reach, end_col, n_heap, n_settled = front
    distance = distance if distance > radius else radius
    known = tree.distance[col]
    if not distance < known:
        return front
    tree.parent[col] = row
    mate = cols.mate[col]
    if mate == FREE:
        return _Front(distance, signed(col), n_heap, n_settled)
    tree.distance[col] = distance
    prefetch(edges.start, mate)
    prefetch(rows.cover, mate)
    prefetch(rows.lower, mate)
    is_new = known == np.inf
    if is_new and distance == radius:
        tree.settled[n_settled] = col
        return _Front(reach, end_col, n_heap, n_settled + 1)
    n_heap += is_new
    place = n_heap if is_new else signed(tree.slot[col])
    lift(tree, place, distance, signed(col))
    return _Front(reach, end_col, n_heap, n_settled)


@inline
def _prefetch_row(edges: Adjacency, row: int) -> None:
    start = edges.start[row]
    prefetch(edges.col, start)
    prefetch(edges.value, start)
    prefetch(edges.value, start + 8)


@inline
def _next_nearer(visit: _Visit, weights: np.ndarray, col: int, reach: float) -> int:
    """Skip whole vectors of columns that this row brings no nearer."""
    while col + LANES <= len(visit.cols.cover):
        distance = splat(visit.level) - (load(weights, col) - load(visit.cols.cover, col))
        nearer = (load(visit.tree.distance, col) > distance) & (splat(reach) > distance)
        if nearer:
            return col + trailing_zeros(nearer)
        col += LANES
    return col


@inline
def _move_covers(
    rows: Vertices,
    cols: Vertices,
    tree: SearchTree,
    root: int,
    reach: float,
    n_settled: int,
    n_heap: int,
) -> None:
    """Make the shortest paths tight, and clear the tree."""
    reach = max(reach, 0.0)
    rows.cover[root] -= reach
    for k in range(n_settled):
        col = tree.settled[k]
        rise = max(reach - tree.distance[col], 0.0)
        if rise > 0:
            cols.cover[col] += rise
            rows.cover[cols.mate[col]] -= rise
        tree.distance[col] = np.inf
    for k in range(1, n_heap + 1):
        if tree.items[k] < len(cols.mate):
            tree.distance[tree.items[k]] = np.inf
