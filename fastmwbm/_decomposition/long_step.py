"""The long step when no record is wanted.

No edge is ever lowered: what is left of it is its weight less the covers at its ends. In place of
the heap, each row keeps a bound on its edges outside G_h, and is read only when that matters.
"""

from typing import NamedTuple

import numpy as np

from .._cardinality.hopcroft_karp import COLS, PAIRS, Search, first_fit, new_search, run_phases
from .._cardinality.pattern import Adjacency, adjacency_of
from .._graph import Csr
from .._jit import SLICE, kernel, subroutine
from .._progress import Report


class _State(NamedTuple):
    """An edge's offer is its weight less its column's cover. In G_h it is row_cover + H1."""

    edges: Adjacency
    weights: np.ndarray
    row_cover: np.ndarray
    col_cover: np.ndarray
    bound: np.ndarray  # no edge of the row outside G_h offers more
    spare: np.ndarray  # room to build the next G_h
    top: np.ndarray  # H1


def run_long_steps(graph: Csr, report: Report) -> tuple[np.ndarray, np.ndarray]:
    """A maximum weight matching and a minimum weight cover, the rows' entries first."""
    (n_rows, n_cols), n_edges = graph.shape, len(graph.data)
    cover, top = np.zeros(n_rows + n_cols, np.int64), graph.data.max(initial=0)
    state = _State(
        edges=adjacency_of(graph.indptr, graph.indices, graph.shape),
        weights=np.require(graph.data, np.int64, ["C", "W"]),
        row_cover=cover[:n_rows],
        col_cover=cover[n_rows:],
        bound=np.full(n_rows, top),
        spare=np.empty(n_edges + 1, np.uint32),
        top=np.array([top]),
    )
    g_h = adjacency_of(np.zeros(n_rows + 1, np.int32), np.empty(n_edges, np.int32), graph.shape)
    search = new_search(g_h, np.full(n_rows, -1, np.int32))
    h = 0
    while state.top[0] > 0:
        _form_heaviest(state, g_h, search, h)
        first_fit(g_h, search)
        while run_phases(g_h, search, SLICE) < 0:
            report(search.tally[PAIRS], min(graph.shape))
        h = _take_long_step(state, search)
        report(search.tally[PAIRS], min(graph.shape))
    return search.row_mate, cover


@subroutine
def _is_covered(search: Search, row: int) -> bool:
    mate = search.row_mate[row]
    return (mate >= 0) & (not search.reached[max(mate, 0)])


@kernel
def _take_long_step(state: _State, search: Search) -> int:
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


@kernel
def _form_heaviest(state: _State, g_h: Adjacency, search: Search, h: int) -> None:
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
