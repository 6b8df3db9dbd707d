"""Maximum cardinality matching, by any of the paper's three back ends.

Each back end is a module with `enlarge(pattern, row_mate, report)`. It makes the matching maximum
in place, and returns a mask of the columns that alternating paths reach from the free rows.
"""

import importlib

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.progress import Report, silent
from fastmwbm._kernels.pattern import MAX_BITS, Neighbours, Pattern, adjacency_of

# The density, in edges per pair of vertices, from which packing the edges into words pays.
_DENSE = 1 / 32


def maximum_matching(
    pattern: Csr | Pattern, backend: str = "auto", report: Report = silent
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's mate or -1, and masks of the rows and the columns in a König cover.

    Every back end starts with first fit in row order.
    """
    row_mate = np.full(pattern.shape[0], -1, np.int32)
    return row_mate, *cover_of(row_mate, enlarge(pattern, row_mate, backend, report))


def cover_of(row_mate: np.ndarray, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """König's theorem: each pair gives the cover its column if that is reached, or else its row."""
    return ~np.append(reached, True)[row_mate], reached


def enlarge(
    pattern: Csr | Pattern, row_mate: np.ndarray, backend: str, report: Report = silent
) -> np.ndarray:
    """Run a back end from the given matching. Only that back end is imported and compiled."""
    if isinstance(pattern, Csr):
        pattern = adjacency_of(pattern.indptr, pattern.indices, pattern.shape)
    name = chosen_backend(backend, pattern).replace("-", "_")
    return importlib.import_module(f".{name}", __name__).enlarge(pattern, row_mate, report)


def chosen_backend(backend: str, pattern: Pattern) -> str:
    if backend != "auto":
        return backend
    if not isinstance(pattern, Neighbours):
        return "abmp"
    bits = pattern.shape[0] * max(pattern.shape[1], 64)
    return "abmp" if _DENSE * bits <= len(pattern.cols) and bits <= MAX_BITS else "hopcroft-karp"
