"""Shortest augmenting paths, as in Jonker and Volgenant, "A shortest augmenting path algorithm
for dense and sparse linear assignment problems", Computing 38, 325-340 (1987).

Ours starts from any prices, lets a row stay free once its cover is at its lower bound, and reads a
dense row's unlisted edges only when their bound falls due.
"""

from typing import Any

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.simd import LANES, load, prefetch, signed, splat, trailing_zeros
from fastmwbm._core.precision import HUGE, MAX_DISTANCE
from fastmwbm._kernels.arrays import FREE, Adjacency, SearchTree, Side, Unlisted
from fastmwbm._kernels.candidates import relist
from fastmwbm._kernels.heap import drop_first, lift
from fastmwbm._kernels.unlisted import find_spare, list_free, read_weights, scan_work, weight_at

# The places of a kernel's tally: how far it is through its rows, and how many it left stuck.
CURSOR, STUCK = 0, 1
# How a search reads a dense row: its list, its spare edge, a new list, and the entire row.
LISTED, SPARE, RELISTED, ENTIRE = range(4)
# The nearest ending so far, as its distance and its free column; the heap's size; settled columns.
Front = tuple[float, int, int, int]


@inline
def is_padding(cover: Any, bound: Any) -> Any:
    """Whether a row's best is a mass of huge profits, as in a rectangle that was made square.

    A path through it would lose digits, so it waits for a column that the others have left.
    """
    return (cover == bound) & (abs(cover) > HUGE)


@kernel
def tighten(
    edges: Adjacency,
    unlisted: Unlisted | None,
    rows: Side,
    cols: Side,
    rounding: float,
    tally: np.ndarray,
    budget: int,
) -> int:
    """Give each row the least cover that the prices allow, and keep only tight pairs.

    Every row's best edge must be listed, and a free row takes it if it can. Returns the work done.
    """
    row, work = tally[CURSOR], 0
    while row < len(rows.mate) and work < budget:
        mate = rows.mate[row]
        best, choice, kept = rows.lower[row], FREE, -np.inf
        for edge in range(edges.start[row], edges.stop[row]):
            col = edges.col[edge]
            profit = edges.sign * edges.value[edge] - cols.cover[col]
            if mate == FREE and profit == best and choice != FREE and cols.mate[choice] != FREE:
                choice = col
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
    rows: Side,
    cols: Side,
    tree: SearchTree,
    roots: np.ndarray,
    tally: np.ndarray,
    budget: int,
) -> int:
    """Search from each of the free `roots`, and return the work done. Stop at a stuck one.

    A search runs Dijkstra's algorithm on the slacks, to the nearest of two endings: a free column,
    or a row whose cover falls to its lower bound and which gives up its mate. It ends in floating
    point too, because slacks are clamped at zero: no column settles twice.
    """
    n_cols, work = len(cols.mate), 0
    if unlisted is not None:
        list_free(unlisted, cols)
    while tally[CURSOR] < len(roots) and work < budget:
        root = row = signed(roots[tally[CURSOR]])
        tally[CURSOR] += 1
        if tally[CURSOR] < len(roots):
            _prefetch_row(edges, roots[tally[CURSOR]])
        reach, end_row, end_col, turn = MAX_DISTANCE, FREE, FREE, LISTED
        radius = depth = 0.0  # the distance of the last settled column, and of `row`
        n_heap = n_settled = n_visited = 0
        while True:
            level = depth + rows.cover[row]
            if depth + (rows.cover[row] - rows.lower[row]) < reach:
                reach, end_row, end_col = depth + (rows.cover[row] - rows.lower[row]), row, FREE
            front = reach, end_col, n_heap, n_settled
            if turn in (LISTED, RELISTED):
                work += 4 + signed(edges.stop[row]) - signed(edges.start[row])
                for edge in range(edges.start[row], edges.stop[row]):
                    col = edges.col[edge]
                    distance = level - (edges.sign * edges.value[edge] - cols.cover[col])
                    if distance < front[0]:
                        front = _label(edges, rows, cols, tree, row, col, distance, radius, front)
                        if front[0] <= radius:
                            break
            if unlisted is not None:
                if turn == ENTIRE:
                    read_weights(unlisted, row, signed(1))
                    far = _next_nearer(unlisted.buffer, cols, tree, 0, level, reach)
                    while far < n_cols and front[0] > radius:
                        col = np.uint32(far)
                        distance = level - (unlisted.buffer[col] - cols.cover[col])
                        if distance < front[0]:
                            front = _label(
                                edges, rows, cols, tree, row, col, distance, radius, front
                            )
                        far = _next_nearer(unlisted.buffer, cols, tree, far + 1, level, front[0])
                        work += 8
                due = level - unlisted.bound[row]  # No unlisted edge leads anywhere nearer.
                if turn == SPARE or turn == LISTED and due <= radius < front[0]:
                    if unlisted.spare[row] == FREE or cols.mate[unlisted.spare[row]] != FREE:
                        work += find_spare(unlisted, cols, row)
                    col, turn = np.uint32(max(unlisted.spare[row], 0)), SPARE
                    distance = level - (unlisted.spare_weight[row] - cols.cover[col])
                    if unlisted.spare[row] != FREE and distance < front[0]:
                        front = _label(edges, rows, cols, tree, row, col, distance, radius, front)
                if turn != ENTIRE and due < front[0]:
                    front = front[0], front[1], front[2] + 1, front[3]
                    lift(tree, front[2], due, n_cols + row)
                    tree.turn[row] = turn + 1
            reach, end_col, n_heap, n_settled = front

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
                    radius, tree.settled[n_settled] = tree.distance[item], item
                    n_settled += 1
                    if n_heap and tree.items[1] < n_cols:
                        _prefetch_row(edges, cols.mate[tree.items[1]])
            if item < n_cols:
                row, depth, turn = signed(cols.mate[tree.settled[n_visited]]), radius, LISTED
                n_visited += 1
                if n_visited + 2 < n_settled:
                    _prefetch_row(edges, cols.mate[tree.settled[n_visited + 2]])
            elif unlisted is not None:
                row, turn = item - n_cols, signed(tree.turn[item - n_cols])
                depth = 0.0 if row == root else tree.distance[rows.mate[row]]
                work += scan_work(unlisted, n_cols) * (turn != SPARE)
                if turn == RELISTED and unlisted.tied[row] > 1:
                    unlisted.tied[row], turn = unlisted.tied[row] - 1, ENTIRE
                if turn == RELISTED:
                    relist(edges, unlisted, rows, cols, row)

        if reach == MAX_DISTANCE:
            tally[STUCK] += 1
            return work
        _move_covers(rows, cols, tree, root, reach, n_settled, n_heap)
        _flip_path(rows, cols, tree, end_row, end_col)
    return work


@inline
def _label(
    edges: Adjacency,
    rows: Side,
    cols: Side,
    tree: SearchTree,
    row: int,
    col: Any,
    distance: float,
    radius: float,
    front: Front,
) -> Front:
    """Reach a column from a row. One at the radius settles at once, and needs no heap."""
    reach, end_col, n_heap, n_settled = front
    distance, known = distance if distance > radius else radius, tree.distance[col]
    if not distance < known:
        return front
    tree.parent[col], mate = row, cols.mate[col]
    if mate == FREE:
        return distance, signed(col), n_heap, n_settled
    tree.distance[col] = distance
    prefetch(edges.start, mate)
    prefetch(rows.cover, mate)
    if known == np.inf and distance == radius:
        tree.settled[n_settled] = col
        return reach, end_col, n_heap, n_settled + 1
    n_heap += known == np.inf
    lift(tree, n_heap if known == np.inf else signed(tree.slot[col]), distance, signed(col))
    return reach, end_col, n_heap, n_settled


@inline
def _prefetch_row(edges: Adjacency, row: int) -> None:
    start = edges.start[row]
    prefetch(edges.col, start)
    prefetch(edges.value, start)
    prefetch(edges.value, start + 8)


@inline
def _next_nearer(
    line: np.ndarray, cols: Side, tree: SearchTree, col: int, level: float, reach: float
) -> int:
    """Skip whole vectors of columns that this row brings no nearer."""
    while col + LANES <= len(cols.cover):
        distance = splat(level) - (load(line, col) - load(cols.cover, col))
        nearer = (load(tree.distance, col) > distance) & (splat(reach) > distance)
        if nearer:
            return col + trailing_zeros(nearer)
        col += LANES
    return col


@inline
def _move_covers(
    rows: Side, cols: Side, tree: SearchTree, root: int, reach: float, n_settled: int, n_heap: int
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


@inline
def _flip_path(rows: Side, cols: Side, tree: SearchTree, end_row: int, col: int) -> None:
    """Flip the path from the root to the free column `col`, or else to `end_row`."""
    if col == FREE:
        col, rows.mate[end_row] = rows.mate[end_row], FREE
        rows.cover[end_row] = rows.lower[end_row]
    while col != FREE:
        row = tree.parent[col]
        cols.mate[col] = row
        col, rows.mate[row] = rows.mate[row], col
