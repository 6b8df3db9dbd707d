"""Stand-ins for the solvers of SciPy, lap and POT: change the import, and nothing else.

Signatures, return types and exception types are the originals'. Among equally good matchings,
another may be chosen. docs/switching.md lists the other differences.
"""

import functools as _functools
import math as _math
import warnings as _warnings
from typing import Any as _Any
from typing import Literal as _Literal
from typing import overload as _overload

import numpy as _np

from . import __version__ as __version__  # Ultralytics asserts that `lap` has one.
from ._core import cost_limit as _cost_limit
from ._core import errors as _errors
from ._core import graph as _graph
from ._core import result as _result
from ._core.inputs import containers as _containers
from ._core.inputs import matrix as _input
from ._core.inputs import sparse as _sparse
from ._core.labels import Labels as _Labels
from ._core.spec import Hints as _Hints
from ._core.spec import Spec as _Spec
from ._engines.small.dense import solve_dense as _solve_dense
from ._engines.small.problem import MATES as _MATES
from ._engines.small.problem import PAIRS as _PAIRS
from ._pose.question import as_limit as _as_limit
from ._pose.question import question_of as _question_of
from ._pot import emd, emd2
from ._solve import door as _door
from ._solve import small as _small

__all__ = [
    "emd",
    "emd2",
    "lapjv",
    "linear_sum_assignment",
    "maximum_bipartite_matching",
    "min_weight_full_bipartite_matching",
]

# Short cuts for the small path, where each attribute look-up counts.
_ndarray, _per_thread = _np.ndarray, _small.per_thread
_PLAIN_NUMBERS = float, int, _np.float64
_Pairs = tuple[_np.ndarray, _np.ndarray]
# It stands in for an infinitely good entry, which the originals accept.
_LARGEST = float(_np.finfo(float).max)
_LARGEST_MATCHING = _result.Question(False, "max")
_CHEAPEST: _Any = _small.terms_of(_result.Question(False, "full"))
_HEAVIEST: _Any = _small.terms_of(_result.Question(True, "full"))


def linear_sum_assignment(cost_matrix: _Any, maximize: bool = False) -> _Pairs:
    """As `scipy.optimize.linear_sum_assignment`: the rows and columns of the best full matching.

    >>> linear_sum_assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])[1].tolist()
    [1, 0, 2]
    """
    terms = _HEAVIEST if maximize else _CHEAPEST
    matrix = cost_matrix if type(cost_matrix) is _ndarray else _dense(cost_matrix)
    if found := _solve_dense.run(matrix, terms, _PAIRS, _per_thread.scratch):
        return found
    with _errors.prefixed("cost matrix is infeasible: ", _errors.InfeasibleError):
        matching = _solved(_dense(matrix), terms[0], declined=matrix)
    return matching.rows, matching.cols


def min_weight_full_bipartite_matching(
    biadjacency: _Any = None, maximize: bool = False, *, biadjacency_matrix: _Any = None
) -> _Pairs:
    """As in `scipy.sparse.csgraph`: the best full matching of the non-zero stored entries.

    `biadjacency_matrix` is the first argument's name in older SciPy.

    >>> from scipy.sparse import csr_array
    >>> min_weight_full_bipartite_matching(csr_array([[4, 1], [2, 0]]))[1].tolist()
    [1, 0]
    """
    if biadjacency is None:
        biadjacency = biadjacency_matrix
    elif biadjacency_matrix is not None:
        raise TypeError("pass biadjacency or biadjacency_matrix, not both")
    terms = _HEAVIEST if maximize else _CHEAPEST
    rows, cols = _small.sparse_pairs(biadjacency, terms) or _full(biadjacency, terms[0])
    n_rows, n_cols = biadjacency.shape
    return (rows.astype(_np.int32), cols) if n_rows > n_cols else (rows, cols.astype(_np.int32))


def _full(biadjacency: _Any, question: _result.Question) -> _Pairs:
    _check_sparse(biadjacency)
    graph = _sparse.stored_entries(biadjacency)
    if graph.dtype.kind == "f" and not _np.isfinite(graph.data).all():
        for edge in _np.flatnonzero(_np.isnan(graph.data)):
            place = graph.edge_rows()[edge], graph.indices[edge]
            raise _graph.invalid_entry(_math.nan, *place, question.maximize)
        graph = graph.where(graph.data != _graph.forbidden(question.maximize))
        graph = graph._replace(data=graph.data.clip(-_LARGEST, _LARGEST))
    if not (nonzero := graph.data != 0).all():
        _warnings.warn("explicit zero weights are removed before matching", stacklevel=3)
    matching = _solved(graph.where(nonzero), question)
    return matching.rows, matching.cols


def maximum_bipartite_matching(
    graph: _Any, perm_type: _Literal["row", "column"] = "row"
) -> _np.ndarray:
    """As in `scipy.sparse.csgraph`: each column's row, or with "column" each row's column; or -1.

    Every stored entry is an edge, whatever its value.

    >>> from scipy.sparse import csr_array
    >>> maximum_bipartite_matching(csr_array([[1, 1, 0], [1, 0, 0]])).tolist()
    [1, 0, -1]
    """
    from ._engines.cardinality import maximum_matching

    _check_sparse(graph)
    pattern = _sparse.stored_entries(graph.real if graph.dtype.kind == "c" else graph, strict=False)
    mates = maximum_matching(pattern)[0]
    if perm_type != "column":
        rows = _np.flatnonzero(mates >= 0)
        mates = _result.mates_of(mates[rows], rows, pattern.shape[1])
    return mates.astype(_np.int32)


@_overload
def lapjv(
    cost: _Any, extend_cost: bool = ..., cost_limit: float = ..., return_cost: _Literal[True] = ...
) -> tuple[float, _np.ndarray, _np.ndarray]: ...
@_overload
def lapjv(
    cost: _Any, extend_cost: bool = ..., cost_limit: float = ..., *, return_cost: _Literal[False]
) -> _Pairs: ...
@_overload
def lapjv(
    cost: _Any, extend_cost: bool = ..., cost_limit: float = ..., return_cost: bool = ...
) -> tuple[_Any, ...]: ...
def lapjv(
    cost: _Any, extend_cost: bool = False, cost_limit: float = _math.inf, return_cost: bool = True
) -> tuple[_Any, ...]:
    """As `lap.lapjv`: the total if `return_cost`, each row's column, and each column's row; or -1.

    If forbidden pairs leave no full matching, the total is `inf` and the pairs are the cheapest of
    the largest matchings. Pairs that cost exactly `cost_limit` are kept where there is room.

    >>> total, x, y = lapjv(_np.array([[1.0, 9.0], [2.0, 8.0]]), cost_limit=5)
    >>> total, x.tolist()
    (1.0, [0, -1])
    """
    matrix = cost if type(cost) is _ndarray else _dense(cost)
    terms = _limited(cost_limit) if type(cost_limit) in _PLAIN_NUMBERS else None
    found = terms and _solve_dense.run(matrix, terms, _MATES, _per_thread.scratch)
    if found and (extend_cost or len(found[1]) == len(found[2])):
        return found if return_cost else found[1:]
    return _lapjv(_dense(matrix), extend_cost, cost_limit)[0 if return_cost else 1 :]


@_functools.lru_cache(64)
def _limited(cost_limit: float) -> _small.Posed | None:
    """The small kernel's terms for this limit, or None for one that `_lapjv` must interpret."""
    if cost_limit == _math.inf:
        return _small.terms_of(_LARGEST_MATCHING)
    usual = abs(cost_limit) < _LARGEST
    return _small.terms_of(_question_of(False, None, cost_limit)) if usual else None


def _lapjv(matrix: _np.ndarray, extend_cost: bool, cost_limit: _Any) -> tuple[_Any, ...]:
    n_rows, n_cols = matrix.shape
    try:
        question = _question_of(False, None, None if cost_limit is None else _as_limit(cost_limit))
    except ValueError:  # NaN is no limit, as in lap, and -inf allows nothing.
        question = _question_of(False, None, -_LARGEST if cost_limit < 0 else None)
    limit = question.cost_limit
    if n_rows != n_cols and not extend_cost:
        raise ValueError(
            f"Square cost array expected, not {n_rows} x {n_cols}: pass extend_cost=True if it is "
            "meant to be non-square"
        )
    if limit is None:
        question = _LARGEST_MATCHING
    try:
        matching = _solved(matrix, question)
        total = float(matching.weight)
    except ValueError:  # We refuse an entry of -inf, but lap takes it.
        if not _np.isneginf(matrix).any():
            raise
        matching = _solved(_np.maximum(matrix.astype(float), -_LARGEST), question)
        taken = _np.isneginf(matrix[matching.rows, matching.cols]).any()
        total = -_math.inf if taken else float(matching.weight)
    x, y = matching.row_mates.astype(_np.int32), matching.col_mates.astype(_np.int32)
    if len(matching.rows) < min(n_rows, n_cols):
        if limit is None:
            total = _math.inf
        elif _np.count_nonzero(matrix == _np.float64(limit)):
            _match_at_limit(matrix, limit, x, y)
            total = float(_result.total(matrix[x >= 0, x[x >= 0]]))
    return total, x, y


def _match_at_limit(matrix: _np.ndarray, limit: float, x: _np.ndarray, y: _np.ndarray) -> None:
    """Pair as many free vertices as possible at exactly the limit. No free pair is cheaper."""
    rows, cols = _np.flatnonzero(x < 0), _np.flatnonzero(y < 0)
    at_limit = _cost_limit.under(matrix[_np.ix_(rows, cols)], limit)
    down, across = _solved(at_limit.astype(_np.int64), _result.Question())
    x[rows[down]], y[cols[across]] = cols[across], rows[down]


def _dense(values: _Any) -> _np.ndarray:
    """As the originals read it: masks are ignored, and Python objects are floats."""
    matrix = _np.asarray(values if type(values) is _np.ndarray else _containers.readable(values))
    _graph.check_shape(matrix.shape)
    if matrix.dtype.kind not in "biufO":
        raise TypeError(f"Cannot cast array data from {matrix.dtype!r} to dtype('float64')")
    return matrix.astype(float) if matrix.dtype == object else _graph.as_native(matrix)


def _check_sparse(graph: _Any) -> None:
    if not _input.is_sparse(graph):
        raise TypeError("graph must be sparse")


def _solved(
    graph: _graph.Graph, question: _result.Question, declined: _Any = None
) -> _result.Matching:
    # The originals take no cardinality, so advice about it names the function that does.
    call = "max_weight_matching" if question.maximize else "min_cost_matching"
    labels, hints = _Labels(call=f"fastmwbm.{call}"), _Hints(is_declined=graph is declined)
    return _door.answer(_Spec(graph, question, labels=labels, hints=hints))
