"""The search of `cheapest_paths`, where most arcs are the entries of a matrix and are not listed.

It reads a row when it settles that row's node, so it takes at most one pass and no list of edges.
"""

from typing import Annotated, NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, generic, inline, kernel
from fastmwbm._core.jit.signatures import Array, Float64s, Float64Table, Int32s
from fastmwbm._core.jit.simd import LANES, load, prefetch, splat, trailing_zeros

from .cheapest_paths import (
    END,
    NO_NODE,
    SETTLED,
    SIZE,
    Moves,
    Paths,
    begin,
    new_paths,
    offer,
    settle_next,
)

_DTYPES = "f8", "f4", "i8"
# How far ahead of its place in a row the scan asks for entries.
_LOOKAHEAD = 32 * LANES


class Unlisted(NamedTuple):
    """An open arc for each finite entry, unless a listed arc joins its row and its column.

    An arc's cost is its row's part and its column's. For one key, `sign` times its entry is added.
    """

    entries: Annotated[np.ndarray, Array("f8", 2, "entry")]
    first_row: int  # the node of row 0
    first_col: int
    row_costs: Float64Table  # a line for each key
    col_costs: Float64Table
    key: int
    sign: float
    tie: float  # For that key, a cost no larger than this is only rounding.


class _Scan(NamedTuple):
    row: Float64s  # by key: the costs of the path to the row, and its part of an arc's
    bars: Float64Table  # by key and column: no less than its path's costs, less its part
    listed_by: Int32s  # by node: the last row that has a listed arc to it


def unlisted_on_path(moves: Moves, unlisted: Unlisted, source: int, target: int) -> np.ndarray:
    """The rows and the columns of the unlisted arcs on the cheapest path, if there is one."""
    entries = unlisted.entries
    are_inward = abs(entries.strides[0]) < abs(entries.strides[1])
    if are_inward:  # Columns are quicker to read, so the search runs backwards.
        turned = unlisted.first_col, unlisted.first_row, unlisted.col_costs, unlisted.row_costs
        unlisted = Unlisted(entries.T, *turned, unlisted.key, unlisted.sign, unlisted.tie)
        source, target = target, source
    dtype = entries.dtype if entries.dtype in _DTYPES else float
    unlisted = unlisted._replace(entries=np.ascontiguousarray(unlisted.entries, dtype))
    paths = new_paths(moves, are_inward)
    bars = np.full(unlisted.col_costs.shape, np.inf)
    scan = _Scan(np.zeros(moves.n_keys), bars, np.full(len(moves.starts), NO_NODE, np.int32))
    _begin(paths, source)
    while paths.tally[SIZE] and paths.slot[target] != SETTLED:
        _search(moves, unlisted, paths, scan, target, SLICE)

    pairs, node = [], target if paths.slot[target] == SETTLED else source
    while node != source:
        move = int(paths.last_move[node])
        if move < 0:
            pairs.append((~move, node - unlisted.first_col))
        node = unlisted.first_row + ~move if move < 0 else int(moves.ends[move ^ are_inward])
    ends = np.array(pairs, np.int64).reshape(-1, 2).T
    return ends[::-1] if are_inward else ends


@kernel
def _begin(paths: Paths, source: int) -> None:
    begin(paths, source)


@generic(*({"entry": dtype} for dtype in _DTYPES))
def _search(
    moves: Moves, unlisted: Unlisted, paths: Paths, scan: _Scan, target: int, budget: int
) -> None:
    n_rows, n_cols = unlisted.entries.shape
    while budget > 0 and paths.tally[SIZE] and paths.slot[target] != SETTLED:
        node = settle_next(moves, paths)
        row = node - unlisted.first_row
        if not 0 <= row < n_rows:
            continue
        for place in range(moves.starts[node, 0], moves.starts[node, END]):
            scan.listed_by[moves.listed[place, 1]] = row
        for k in range(moves.n_keys):
            scan.row[k] = paths.costs[node, k] + unlisted.row_costs[k, row]
        line = unlisted.entries[row]
        for start in range(0, n_cols, LANES):
            if start + LANES <= n_cols:
                hits = _under_bars(unlisted, scan, line, start)
            else:
                hits = (1 << (n_cols - start)) - 1
            while hits:
                _relax(unlisted, paths, scan, row, start + trailing_zeros(hits))
                hits &= hits - 1
        budget -= n_cols


@inline
def _under_bars(unlisted: Unlisted, scan: _Scan, line: np.ndarray, start: int) -> int:
    """A bit for each of a vector of arcs that may give its column a better path."""
    prefetch(line, start + _LOOKAHEAD)
    entries = load(line, start) * splat(unlisted.sign)
    hits, level = 0, splat(np.inf) > entries
    for k in range(len(scan.row)):
        low = high = splat(scan.row[k])
        if k == unlisted.key:
            low = entries + splat(scan.row[k] - unlisted.tie)
            high = entries + splat(scan.row[k] + unlisted.tie)
        bars = load(scan.bars, k * len(line) + start)
        hits |= level & (bars > high)
        level &= (bars >= low) & ~hits
        if not level:
            break
    return hits


@inline
def _relax(unlisted: Unlisted, paths: Paths, scan: _Scan, row: int, col: int) -> None:
    """The move along an unlisted arc is `~row`."""
    tail, head = unlisted.first_row + row, unlisted.first_col + col
    entry = unlisted.sign * np.float64(unlisted.entries[row, col])
    if paths.slot[head] == SETTLED:
        scan.bars[0, col] = -np.inf
    elif scan.listed_by[head] != row and entry < np.inf:
        for k in range(len(scan.row)):
            cost = unlisted.row_costs[k, row] + unlisted.col_costs[k, col]
            if k == unlisted.key:
                cost = cost + entry if abs(cost + entry) > unlisted.tie else 0.0
            paths.costs[len(paths.slot), k] = paths.costs[tail, k] + cost
        offer(paths, head, ~row, len(scan.row))
        for k in range(len(scan.row)):
            scan.bars[k, col] = paths.costs[head, k] - unlisted.col_costs[k, col]
