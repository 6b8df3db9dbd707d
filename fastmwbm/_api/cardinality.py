"""Matching without weights."""

from typing import Any

import numpy as np

from fastmwbm._core.options import Backend, check_option
from fastmwbm._core.result import Matching, Question
from fastmwbm._engines.cardinality import chosen_backend, maximum_matching
from fastmwbm._kernels.pattern import as_pattern


def max_cardinality_matching(graph: Any, *, backend: Backend = "auto") -> Matching:
    """Match as many rows as possible, whatever the weights.

    Parameters
    ----------
    graph : array_like or sparse array
        The edges are the unmasked, finite, non-zero entries of a dense matrix, or the stored
        entries of a sparse one.
    backend : {"auto", "hopcroft-karp", "abmp", "feder-motwani"}
        "auto" takes the bit-parallel "abmp" for dense graphs and "hopcroft-karp" for the rest.

    Returns
    -------
    Matching
        Its `weight` is the number of pairs, and its covers of zeros and ones are a König cover.

    Examples
    --------
    >>> max_cardinality_matching([[1, 1], [1, 0]]).cols
    array([1, 0])
    """
    check_option("backend", backend, Backend)
    pattern = as_pattern(graph)
    chosen = chosen_backend(backend, pattern)
    row_mates, cover_rows, cover_cols = maximum_matching(pattern, chosen)
    rows = np.flatnonzero(row_mates >= 0)
    cols, u, v = (array.astype(np.int64) for array in (row_mates[rows], cover_rows, cover_cols))
    return Matching(rows, cols, len(rows), u, v, 0, chosen, Question(unweighted=True))
