"""The short way in for small problems, where Python is most of the cost.

Each function takes any object, and returns None to leave it to the general way in.
"""

import math
import sys
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.jit.scratch import LazyScratch
from fastmwbm._core.result import ROW_COVER, Matching, Packed, Question
from fastmwbm._core.spec import Spec
from fastmwbm._core.strided import FIRST_INTEGER
from fastmwbm._engines.small import clones, lists, table
from fastmwbm._engines.small.dense import LONGEST_SIDE, solve_dense
from fastmwbm._engines.small.problem import ANY, FULL, MAX, PAIRS, PROOF
from fastmwbm._engines.small.sparse import solve_sparse
from fastmwbm._engines.small.table import MOST_ENTRIES

# Above this many edges, an auction beats searches alone.
MOST_EDGES = 1 << 15

# A question, and its sign, lower bound and cardinality as in `Terms`. A plain tuple unpacks faster.
Posed = tuple[Question, float, float, int]


@lru_cache(64)
def terms_of(question: Question) -> Posed | None:
    """None if float64 would round the limit."""
    limit = question.cost_limit
    cardinality = {"any": ANY, "max": MAX, "full": FULL}[question.cardinality]
    if limit is not None and float(limit) != limit:
        return None
    if limit is not None:
        lower = float(-limit)
    elif cardinality == ANY:
        lower = 0.0
    else:
        lower = -math.inf
    return question, float(question.sign), lower, cardinality


def is_small(shape: tuple[int, ...]) -> bool:
    return 0 < shape[0] * shape[1] <= MOST_ENTRIES and max(shape) <= LONGEST_SIDE


# Room for any small problem. Pages that none reaches cost no memory.
_DENSE_WORDS = sum(part.scratch_words(MOST_ENTRIES, LONGEST_SIDE) for part in (table, clones))
_SPARSE_WORDS = lists.scratch_words(MOST_EDGES, LONGEST_SIDE)


class _PerThread(threading.local):
    scratch = LazyScratch(max(_DENSE_WORDS, _SPARSE_WORDS))


per_thread = _PerThread()
# These spare each call the look-up of an attribute.
_empty, _new, _ndarray, _kind = np.empty, object.__new__, np.ndarray, KIND_OF.get
_INT64 = np.dtype(np.int64)


def solve_small(matrix: Any, posed: Posed) -> Matching | None:
    if type(matrix) is not _ndarray:
        return _sparse_matching(matrix, posed)
    packed = solve_dense.run(matrix, posed, PROOF, per_thread.scratch)
    return packed and as_matching(packed)


def sparse_pairs(graph: Any, posed: Posed) -> tuple[np.ndarray, np.ndarray] | None:
    """The pairs of a full matching, with no proof."""
    found = _solve_compressed(graph, posed, PAIRS)
    return found and found[:2]


def _sparse_matching(graph: Any, posed: Posed) -> Matching | None:
    found = _solve_compressed(graph, posed, PROOF)
    if found is None:
        return None
    words, _, n_rows, n_cols, integral = found
    return as_matching((words, n_rows, n_cols, integral, posed[0]))


@lru_cache(64)
def _is_by_rows(container: type) -> bool | None:
    """None unless it is CSR or CSC."""
    sparse = sys.modules.get("scipy.sparse")
    if container is Csr:
        return True
    if sparse and issubclass(container, (sparse.csr_array, sparse.csr_matrix)):
        return True
    if sparse and issubclass(container, (sparse.csc_array, sparse.csc_matrix)):
        return False
    return None


def _solve_compressed(graph: Any, posed: Posed, form: int) -> Any:
    """None, or the answer's two arrays, the shape, and whether the weights are integers."""
    if (by_rows := _is_by_rows(graph.__class__)) is None:
        return None
    indptr, indices, data, shape = graph.indptr, graph.indices, graph.data, graph.shape
    if not (type(indptr) is type(indices) is type(data) is _ndarray and len(shape) == 2):
        return None
    kinds = _kind(indptr.dtype, 0), _kind(indices.dtype, 0), _kind(data.dtype, -1)
    readable = kinds[0] >= FIRST_INTEGER and kinds[1] >= FIRST_INTEGER and kinds[2] >= 0
    if not (readable and indptr.ndim == indices.ndim == data.ndim == 1):
        return None
    n_rows, n_cols, size = int(shape[0]), int(shape[1]), len(data)
    if not (0 < size <= MOST_EDGES and 0 < n_rows <= LONGEST_SIDE and 0 < n_cols <= LONGEST_SIDE):
        return None
    if form == PAIRS:
        pairs = n_rows if n_rows < n_cols else n_cols
        first, second = _empty(pairs, _INT64), _empty(pairs, _INT64)
    else:
        first = second = _empty(ROW_COVER + 2 * (n_rows + n_cols), _INT64)
    _, sign, lower, cardinality = posed
    total = solve_sparse.run(
        (id(indptr), id(indices), id(data)), kinds, size, n_rows, n_cols, by_rows,
        sign, lower, cardinality, form, per_thread.scratch, id(first), id(second),
    )  # fmt: skip
    if total != total:  # The kernel declines with NaN.
        return None
    return first, second, n_rows, n_cols, kinds[2] >= FIRST_INTEGER


def small_matching(spec: Spec) -> Matching | None:
    source, hints = spec.source, spec.hints
    if spec.rules or spec.masses or spec.question.has_prices():
        return None
    # The small kernels make no use of a warm start, which only a larger problem would miss.
    misses_start = hints.warm_start and (isinstance(source, Csr) or not is_small(source.shape))
    if hints.is_declined or misses_start or hints.method == "decomposition":
        return None
    return solve_if_small(source, spec.question)


def solve_if_small(matrix: Any, question: Question) -> Matching | None:
    posed = terms_of(question)
    return None if posed is None else solve_small(matrix, posed)


def as_matching(packed: Packed) -> Matching:
    matching = _new(Matching)
    matching._packed = packed
    return matching
