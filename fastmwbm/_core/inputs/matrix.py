"""Any matrix, as a dense array or a `Csr` that kernels can trust."""

import numbers
import sys
from decimal import Decimal
from typing import Any

import numpy as np

from ..errors import Message
from ..graph import Csr, Graph, as_native, check_entries, check_shape, csr_of, forbidden, narrowed
from ..labels import Labels
from ..result import Question
from .containers import as_array, is_distances
from .sparse import from_scipy

# The types that an entry may have.
REAL = numbers.Real | np.bool_ | Decimal


def as_graph(weights: Any, maximize: bool | None = True, false_is_zero: bool = False) -> Graph:
    """Check the input and bring it into one of the two forms, copying as little as possible.

    A dense result has a native bool, integer, float32 or float64 dtype and any layout. Its
    entries have not been read: an engine finds NaN on its own first pass, or calls
    `check_entries`. With `maximize=None` either infinity marks a missing edge. In a Boolean table
    that is maximised, so does False, unless `false_is_zero`.
    """
    bars_false = bool(maximize) and not false_is_zero
    if is_sparse(weights):
        graph = from_scipy(weights, maximize)
        return graph.where(graph.data > 0) if bars_false and weights.dtype == bool else graph
    if isinstance(weights, Csr):
        return weights
    if is_distances(weights):
        return weights._matrix(bool(maximize))
    array = as_array(weights)
    check_shape(array.shape)
    array = without_false(array) if bars_false else array
    matrix = np.asarray(array) if array.dtype.kind == "O" else as_native(np.asarray(array))
    if type(array) is np.ndarray and matrix.dtype.kind != "O":
        return matrix
    hidden = np.ma.getmaskarray(array)
    if matrix.dtype.kind == "f":
        return np.where(hidden, forbidden(maximize), matrix)
    if matrix.dtype.kind == "O":
        return _from_objects(matrix, ~hidden, maximize)
    return csr_of(matrix, ~hidden)  # Integers have no infinity.


def graph_for(weights: Any, question: Question) -> Graph:
    """The graph as it was read when this question was answered."""
    sense = None if question.unweighted else question.maximize
    return as_graph(weights, sense, question.false_is_zero)


def without_false(array: np.ndarray) -> np.ndarray:
    """A Boolean table says who is available, so False is masked. Other tables stay as they are."""
    if array.dtype.kind == "O":
        is_boolean = all(isinstance(item, bool | np.bool_) for item in np.ma.compressed(array))
    else:
        is_boolean = array.dtype.kind == "b"
    if not is_boolean:
        return array
    marks = np.asarray(np.ma.filled(array, False), bool)
    return marks if marks.all() else np.ma.array(marks, mask=~marks)


def is_sparse(weights: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # Unless it is loaded, no sparse array exists.
    return sparse is not None and sparse.issparse(weights)


def _from_objects(matrix: np.ndarray, shown: np.ndarray, maximize: bool | None) -> Graph:
    """Python numbers: integers stay exact unless a finite float stands among them."""
    types = np.frompyfunc(type, 1, 1)(matrix)
    found = set(types[shown].tolist())

    def are(kinds: Any) -> np.ndarray:
        chosen = {kind for kind in found if issubclass(kind, kinds)}
        return shown & np.frompyfunc(chosen.__contains__, 1, 1)(types).astype(bool)

    others = np.argwhere(shown & ~are(REAL))
    if len(others):
        raise _no_number(matrix, *others[0])
    integral = are(numbers.Integral | np.bool_)
    integers = np.array(list(map(int, matrix[integral])), object)
    wide = (integers < -(2**63)) | (integers >= 2**64)
    if wide.any():
        row, col = np.argwhere(integral)[wide][0]
        text = "the integer at {} needs more than 64 bits"
        raise OverflowError(Message(lambda labels: text.format(labels.entry(row, col))))
    floats = np.where(shown, matrix, forbidden(maximize)).astype(float)
    if np.isfinite(floats[~integral]).any():
        return floats
    check_entries(floats, maximize)
    graph = csr_of(floats, integral)
    graph = graph._replace(data=narrowed(integers))
    return graph.data.reshape(graph.shape) if integral.all() and graph.dtype.kind == "i" else graph


def _no_number(matrix: np.ndarray, row: int, col: int) -> TypeError:
    found = repr(matrix[row, col])

    def wording(labels: Labels) -> str:
        hint = f"; labels belong in {labels.kept_in}" if labels.kept_in else ""
        return f"entries must be real numbers, but {labels.entry(row, col)} holds {found}{hint}"

    return TypeError(Message(wording))
