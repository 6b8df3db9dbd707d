"""The short way in for small dense matrices, where Python is most of the cost."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._result import Matching, Question

# Above this many entries, shortlists beat a search over whole rows.
MOST_ENTRIES = 320 * 320
# Each dtype costs a compile, so the others are converted. The value tells whether it is whole.
DTYPES = {np.dtype(np.float64): False, np.dtype(np.float32): False, np.dtype(np.int64): True}


class Terms(NamedTuple):
    """A question as the small kernels take it."""

    question: Question
    sign: float
    floor: float
    fill: bool


def terms_of(question: Question) -> Terms | None:
    """None if the limit is too large to compare with integers in float64."""
    limit, fill = question.cost_limit, question.cardinality != "any"
    if limit is not None and abs(limit) >= 2**50:
        return None
    floor = float(-limit) if limit is not None else -math.inf if fill else 0.0
    sign = 1.0 if question.maximize else -1.0
    return Terms(question, sign, floor, fill)


def as_small(matrix: np.ndarray) -> np.ndarray | None:
    """A copy of real entries in the form that the kernels take, if that loses nothing."""
    if matrix.dtype == np.uint64 and matrix.max(initial=0) >= 2**63:
        return None
    dtype = matrix.dtype if matrix.dtype in DTYPES else np.dtype(np.int64)
    return np.array(matrix, dtype, order="C")


def _load_kernel(*arguments: Any) -> int:
    global _kernel
    from ._assignment.small import solve_small as _kernel

    return _kernel(*arguments)


_kernel: Callable[..., int] = _load_kernel
_empty, _new, _INT64 = np.empty, object.__new__, np.dtype(np.int64)


def solve_small(matrix: Any, terms: Terms) -> Matching | None:
    """The answer for a small, plain array. None leaves the input to the general way in."""
    if type(matrix) is not np.ndarray or matrix.ndim != 2 or not 0 < matrix.size <= MOST_ENTRIES:
        return None
    whole = DTYPES.get(matrix.dtype)
    if whole is None or not matrix.flags.carray:
        return None
    question, sign, floor, fill = terms
    shape = n_rows, n_cols = matrix.shape
    answer = _empty(2 + n_rows + n_cols + 2 * (n_rows if n_rows < n_cols else n_cols), _INT64)
    count = _kernel(matrix, sign, floor, fill, whole, answer)
    if count < 0:
        return None
    matching = _new(Matching)
    matching._packed = answer, count, shape, whole, question  # type: ignore[attr-defined]
    return matching
