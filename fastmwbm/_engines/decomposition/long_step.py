"""The long step, for when only the answer is wanted and not a record of the rounds.

No edge is ever lowered: what is left of it is its weight less the covers at its ends. In place of
the heap, each row keeps a bound on its edges outside G_h, and is read only when that matters.
Such a round sweeps over all rows and matches in bulk, which is best when there are few rounds.
"""

from typing import NamedTuple, cast

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import SLICE, kernel, subroutine
from fastmwbm._core.jit.signatures import Int64s, UInt32s
from fastmwbm._core.progress import Report
from fastmwbm._engines.cardinality.hopcroft_karp import (
    COLS,
    PAIRS,
    Search,
    first_fit,
    new_search,
    run_phases,
)
from fastmwbm._kernels.adjacency import transpose
from fastmwbm._kernels.pattern import Neighbours, adjacency_of

from .forest import grow_forest, side_of

# The most rounds that sweep before the forest takes over. On random graphs 24 to 64 do as well.
_SWEEPS = 32
# The forest begins at once if so many sampled weights have more values than there are sweeps.
_SAMPLE = 256
# Entries of the sweeps' progress: rounds to go, the last h, and whether this round has its G_h.
_ROUNDS_LEFT, _LAST_STEP, _IS_FORMED = range(3)


class State(NamedTuple):
    """An edge's offer is its weight less its column's cover. In G_h it is row_cover + H1."""

    edges: Neighbours
    weights: Int64s
    row_cover: Int64s
    col_cover: Int64s
    bound: Int64s  # no edge of the row outside G_h offers more
    spare: UInt32s  # scratch in which the next G_h is built
    top: Int64s  # H1


def new_state(edges: Neighbours, weights: np.ndarray) -> tuple[State, Neighbours, Search]:
    """Zero covers, an empty G_h and an empty matching."""
    (n_rows, n_cols), top = edges.shape, weights.max(initial=0)
    state = State(
        edges=edges,
        weights=weights,
        row_cover=np.zeros(n_rows, np.int64),
        col_cover=np.zeros(n_cols, np.int64),
        bound=np.full(n_rows, top, weights.dtype),
        spare=np.empty(len(weights) + 1, np.uint32),
        top=np.array([top], weights.dtype),
    )
    indptr, indices = np.zeros(n_rows + 1, np.int32), np.empty(len(weights), np.int32)
    g_h = adjacency_of(indptr, indices, edges.shape)
    return state, g_h, new_search(g_h, np.full(n_rows, -1, np.int32))


def run_long_steps(graph: Csr, report: Report) -> tuple[np.ndarray, np.ndarray]:
    """A maximum weight matching and a minimum weight cover, the rows' entries first."""
    graph = graph._replace(data=np.require(graph.data, np.int64, ["C", "W"]))
    edges = adjacency_of(graph.indptr, graph.indices, graph.shape)
    state, g_h, search = new_state(edges, graph.data)
    if len(set(graph.data[:: len(graph.data) // _SAMPLE + 1].tolist())) <= _SWEEPS:
        _sweep(state, g_h, search, report)
    if state.top[0] > 0:
        rows = side_of(graph, state.row_cover, search.row_mate)
        cols = side_of(cast(Csr, transpose(graph)), state.col_cover, search.col_mate)
        while state.top[0] > 0:
            top = grow_forest(rows, cols, state.top[0], report)
            state.top[0], search.tally[PAIRS] = top, np.count_nonzero(rows.mate >= 0)
            state.bound[:] = state.row_cover + top  # Every row is read again.
            _sweep(state, g_h, search, report)
    return search.row_mate, np.append(state.row_cover, state.col_cover)


def _sweep(state: State, g_h: Neighbours, search: Search, report: Report) -> None:
    """Take `_SWEEPS` rounds, or as many as are left."""
    progress = np.array([_SWEEPS, 0, False], np.int64)
    while state.top[0] > 0 and progress[_ROUNDS_LEFT] > 0:
        _take_sweeps(state, g_h, search, progress, SLICE)
        report(search.tally[PAIRS], min(g_h.shape))


@kernel
def _take_sweeps(
    state: State, g_h: Neighbours, search: Search, progress: Int64s, budget: int
) -> None:
    while state.top[0] > 0 and progress[_ROUNDS_LEFT] > 0 and budget > 0:
        if not progress[_IS_FORMED]:
            _form_heaviest(state, g_h, search, progress[_LAST_STEP])
            first_fit(g_h, search)
        budget = run_phases(g_h, search, budget)
        progress[_IS_FORMED] = budget < 0
        if budget < 0:
            return
        progress[_LAST_STEP] = _take_long_step(state, search)
        progress[_ROUNDS_LEFT] -= 1
        budget -= len(state.weights)


@subroutine
def optimum(state: State, g_h: Neighbours, search: Search) -> int:
    """Start afresh on whatever `state.edges` now holds, and return the maximum weight."""
    edges, top = state.edges, 0
    for row in range(len(state.bound)):
        bound = 0
        for edge in range(edges.begin[row], edges.end[row]):
            state.col_cover[edges.cols[edge]], search.col_mate[edges.cols[edge]] = 0, -1
            bound = max(bound, state.weights[edge])
        state.row_cover[row], search.row_mate[row], g_h.end[row] = 0, -1, 0
        state.bound[row], top = bound, max(top, bound)
    state.top[0], search.tally[PAIRS] = top, 0
    # Any h serves while G_h is empty. Given a literal, a callee would compile twice.
    weight, h, budget = 0, state.top[0], np.int64(SLICE)
    while state.top[0] > 0:
        _form_heaviest(state, g_h, search, h)
        first_fit(g_h, search)
        while run_phases(g_h, search, budget) < 0:
            pass
        h = _take_long_step(state, search)
        weight += h * search.tally[PAIRS]
    return weight


@subroutine
def _is_covered(search: Search, row: int) -> bool:
    mate = search.row_mate[row]
    return (mate >= 0) & (not search.reached[max(mate, 0)])


@subroutine
def _take_long_step(state: State, search: Search) -> int:
    """Raise the König cover until an edge that it does not touch is heaviest. Return h."""
    edges, row_cover, col_cover = state.edges, state.row_cover, state.col_cover
    top, untouched = state.top[0], 0
    for row in range(len(row_cover)):
        if state.bound[row] - row_cover[row] <= untouched or _is_covered(search, row):
            continue
        bound = best = 0
        for edge in range(edges.begin[row], edges.end[row]):
            col = edges.cols[edge]
            offer = state.weights[edge] - col_cover[col]
            bound = max(bound, offer * (offer != row_cover[row] + top))
            best = max(best, offer * (not search.reached[col]))
        state.bound[row] = bound
        untouched = max(untouched, best - row_cover[row])
    h = top - untouched
    for row in range(len(row_cover)):
        row_cover[row] += h * _is_covered(search, row)
    for k in range(search.tally[COLS]):
        col_cover[search.cols[k]] += h
    state.top[0] = untouched
    return h


@subroutine
def _form_heaviest(state: State, g_h: Neighbours, search: Search, h: int) -> None:
    """Bring G_h up to date after a step of h. Its rows lie end to end, to stay in the cache."""
    edges, spare = state.edges, state.spare
    size = old_begin = 0
    for row in range(len(state.bound)):
        heaviest, bound = state.row_cover[row] + state.top[0], state.bound[row]
        if bound >= heaviest:
            bound = 0
            for edge in range(edges.begin[row], edges.end[row]):
                col = edges.cols[edge]
                offer = state.weights[edge] - state.col_cover[col]
                spare[np.uint32(size)] = col
                size += offer == heaviest
                bound = max(bound, offer * (offer != heaviest))
        else:  # No edge joins, and those that were covered at both ends leave.
            covered = _is_covered(search, row)
            for edge in range(old_begin, g_h.end[row]):
                col = g_h.cols[edge]
                leaves = covered & search.reached[col]
                spare[np.uint32(size)] = col
                size += not leaves
                bound = max(bound, (heaviest - h) * leaves)
        old_begin, g_h.end[row], state.bound[row] = g_h.end[row], size, bound
    for edge in range(size):
        g_h.cols[edge] = spare[edge]
