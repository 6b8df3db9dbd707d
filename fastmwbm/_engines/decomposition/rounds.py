"""The paper's Wt-Mwbm and Mwc, as one loop: form G_h, match it, cover it, form G_h^Δ."""

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import SLICE, kernel
from fastmwbm._core.jit.signatures import Int64Table
from fastmwbm._engines.cardinality import enlarge
from fastmwbm._engines.cardinality.hopcroft_karp import PAIRS, Search, new_search, run_phases
from fastmwbm._kernels.pattern import Neighbours, adjacency_of

from .residual import H1, HEAVY, ROUNDS, Residual, form_heaviest, new_residual, reduce
from .steps import recorded


def run_rounds(
    graph: Csr, step: str, backend: str, max_rounds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last matching, the summed cover, and rows of h, |mm(G_h)| and l_i."""
    residual, g_h = new_residual(graph)
    search = new_search(g_h, np.full(graph.shape[0], -1, np.int32))
    tally = residual.tally
    form_heaviest(residual, g_h, search)

    def fill(code: int, page: np.ndarray) -> int:
        tally[ROUNDS] = 0
        if backend in ("auto", "hopcroft-karp"):
            _compiled_rounds(residual, g_h, search, code, page, SLICE)
        else:
            while tally[H1] > 0 and tally[ROUNDS] < page.shape[1]:
                _match_heaviest(residual.heavy_rows[: tally[HEAVY]], g_h, search, backend)
                reduce(residual, search, code, page)
                form_heaviest(residual, g_h, search)
        return tally[ROUNDS]

    return search.row_mate, residual.cover, recorded(fill, lambda: tally[H1], step, max_rounds)


@kernel
def _compiled_rounds(
    residual: Residual, g_h: Neighbours, search: Search, step: int, page: Int64Table, budget: int
) -> None:
    """Run rounds on Hopcroft-Karp until the graph is empty, the page full or the budget spent."""
    while residual.tally[H1] > 0 and residual.tally[ROUNDS] < page.shape[1]:
        budget = run_phases(g_h, search, budget)
        if budget < 0:
            return
        budget -= reduce(residual, search, step, page)
        form_heaviest(residual, g_h, search)


def _match_heaviest(rows: np.ndarray, g_h: Neighbours, search: Search, backend: str) -> None:
    """Hand G_h to a back end without its isolated vertices, so that the cost follows its size."""
    degrees = (g_h.end[rows] - g_h.begin[rows]).astype(np.int64)
    indptr = np.append(0, degrees.cumsum(dtype=np.int64))
    shifts = np.repeat(g_h.begin[rows] - indptr[:-1], degrees)
    edges = shifts + np.arange(indptr[-1], dtype=np.int64)
    cols, indices = np.unique(g_h.cols[edges].astype(np.int32), return_inverse=True)
    mates = search.row_mate[rows]
    mates = np.where(mates < 0, -1, np.searchsorted(cols, mates)).astype(np.int32)
    pattern = adjacency_of(indptr, indices, (len(rows), len(cols)))
    search.reached[cols] = enlarge(pattern, mates, backend)
    search.row_mate[rows] = np.where(mates < 0, -1, cols[mates])
    search.tally[PAIRS] = np.count_nonzero(mates >= 0)
