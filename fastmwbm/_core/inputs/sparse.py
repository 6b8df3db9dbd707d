"""Read any SciPy sparse format into a `Csr`, checking its indices before C code follows them."""

from typing import Any

import numpy as np

from ..errors import Message
from ..graph import (
    Csr,
    Triplets,
    as_native,
    check_edge_count,
    check_shape,
    invalid_entry,
    is_invalid,
    narrowed,
    widened,
)

# Above this many edges, SciPy's counting sort saves more time than importing it takes.
_MANY = 100_000
_OVERFLOW = "the sum of the repeated pair {} overflows float64"


def SumOverflow(row: Any, col: Any) -> ValueError:
    """Older pickles of an overflow call this name, with the pair's labels."""
    return ValueError(_OVERFLOW.format((row, col)))


def stored_entries(matrix: Any, strict: bool = True) -> Csr:
    """The matrix's edges, whatever their values. `strict` is as in `from_triplets`."""
    check_shape(matrix.shape)
    shape = int(matrix.shape[0]), int(matrix.shape[1])
    if matrix.format in ("csr", "csc"):
        graph = _from_compressed(matrix, shape, strict)
    else:
        graph = from_triplets(*_TRIPLETS[matrix.format](matrix), shape, strict)
    # To SciPy, True + True is True.
    return graph._replace(data=np.minimum(graph.data, 1)) if matrix.dtype == bool else graph


def from_scipy(matrix: Any, maximize: bool | None) -> Csr:
    graph = stored_entries(matrix)
    if graph.dtype.kind != "f" or (finite := np.isfinite(graph.data)).all():
        return graph
    if (invalid := is_invalid(graph.data, maximize)).any():
        edge = invalid.argmax()
        row, col = graph.edge_rows()[edge], graph.indices[edge]
        raise invalid_entry(graph.data[edge], row, col, maximize)
    return graph.where(finite)


def from_triplets(
    rows: np.ndarray,
    cols: np.ndarray,
    data: np.ndarray,
    shape: tuple[int, int],
    strict: bool = True,
) -> Csr:
    """The graph with these edges, in any order. Repeated edges add up.

    If `strict`, a sum that overflows raises ValueError, for infinity would pass for forbidden.
    """
    if not (data.ndim == 1 and rows.shape == cols.shape == data.shape):
        raise ValueError("corrupt sparse matrix: its indices and data differ in length")
    check_edge_count(len(data))
    rows, cols = _in_range(rows, shape[0], "row"), _in_range(cols, shape[1], "column")
    data = _values(data)
    if len(data) > _MANY and not _may_wrap(data):
        from scipy.sparse import coo_array

        graph = _csr_of(coo_array((data, (rows, cols)), shape=shape).tocsr())
        if len(graph.data) == len(data) or np.isfinite(graph.data).all():
            return graph
    keys = rows.astype(np.int64) * shape[1] + cols
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys)
        if not (distinct := np.diff(keys[order], prepend=-1) > 0).all():
            order = np.argsort(keys, kind="stable")  # Float sums must not depend on the sort.
        first, starts, terms = order[distinct], np.flatnonzero(distinct), data[order]
        rows, cols, data = rows[first], cols[first], _sums(terms, starts)
        if strict and data.dtype.kind == "f" and not (finite := np.isfinite(data)).all():
            overflowed = np.logical_and.reduceat(np.isfinite(terms), starts) & ~finite
            if overflowed.any():
                edge = overflowed.argmax()
                row, col = rows[edge], cols[edge]
                raise ValueError(Message(lambda labels: _OVERFLOW.format(labels.pair(row, col))))
    indptr = np.zeros(shape[0] + 1, np.int32)
    np.cumsum(np.bincount(rows, minlength=shape[0]), out=indptr[1:])
    return Csr(indptr, cols, data, shape)


def _values(data: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(widened(data if data.dtype.kind == "O" else as_native(data)))


def _sums(data: np.ndarray, starts: np.ndarray) -> np.ndarray:
    if len(starts) == len(data):
        return data
    if _may_wrap(data):
        return narrowed(np.add.reduceat(data.astype(object), starts))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.add.reduceat(data, starts)


def _may_wrap(data: np.ndarray) -> bool:
    """Whether adding up some of these values might need more than their dtype."""
    return data.dtype == object or data.dtype != float and np.abs(data, dtype=float).sum() >= 2**62


def _from_compressed(matrix: Any, shape: tuple[int, int], strict: bool) -> Csr:
    by_rows = matrix.format == "csr"
    stored = shape if by_rows else shape[::-1]
    indptr, indices = checked_compressed(matrix, stored, "column" if by_rows else "row")
    graph = Csr(indptr, indices, _values(matrix.data[: len(indices)]), stored)
    if by_rows and _is_canonical(graph):
        return graph
    if graph.dtype.kind != "O":
        rebuilt = type(matrix)((graph.data, indices, indptr), shape=shape)
        graph, by_rows = _csr_of(rebuilt.tocsr(True)), True
        if _is_canonical(graph):
            return graph
    lines = graph.edge_rows()
    rows, cols = (lines, graph.indices) if by_rows else (graph.indices, lines)
    return from_triplets(rows, cols, graph.data, shape, strict)


def _csr_of(matrix: Any) -> Csr:
    matrix.sort_indices()
    indptr, indices = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return Csr(indptr, indices, matrix.data, matrix.shape)


def _is_canonical(graph: Csr) -> bool:
    """Whether the indices rise strictly within each row."""
    rising = np.ones(len(graph.indices) + 1, bool)
    np.greater(graph.indices[1:], graph.indices[:-1], out=rising[1:-1])
    rising[graph.indptr] = True
    return bool(rising.all())


def checked_compressed(
    matrix: Any, shape: tuple[int, int], side: str
) -> tuple[np.ndarray, np.ndarray]:
    """The checked `indptr` and `indices` of CSR, CSC or BSR."""
    indptr, indices = matrix.indptr, matrix.indices
    if indptr.dtype.kind not in "iu" or indptr.shape != (shape[0] + 1,) or indptr[0] != 0:
        raise ValueError(f"corrupt sparse matrix: indptr must be {shape[0] + 1} integers from 0")
    if (falls := indptr[1:] < indptr[:-1]).any():
        raise ValueError(f"corrupt sparse matrix: indptr falls at position {falls.argmax() + 1}")
    if indices.ndim != 1 or matrix.data.ndim != (3 if matrix.format == "bsr" else 1):
        raise ValueError("corrupt sparse matrix: indices or data has the wrong dimensions")
    if indptr[-1] > min(len(indices), len(matrix.data)):
        raise ValueError(f"corrupt sparse matrix: indptr ends at {indptr[-1]}, past the entries")
    check_edge_count(indptr[-1])
    return np.ascontiguousarray(indptr, np.int32), _in_range(indices[: indptr[-1]], shape[1], side)


def _in_range(indices: np.ndarray, size: int, side: str) -> np.ndarray:
    if indices.dtype.kind not in "iu":
        raise TypeError(f"corrupt sparse matrix: {side} indices have dtype {indices.dtype}")
    # Read as unsigned, a negative index is a huge one, so one pass checks both ends.
    wide = indices if indices.dtype in (np.int32, np.int64) else indices.astype(np.int64)
    if len(indices) and wide.view(f"u{wide.itemsize}").max() >= size:
        position = np.flatnonzero((indices < 0) | (indices >= size))[0]
        raise ValueError(
            f"corrupt sparse matrix: {side} index {indices[position]} at position {position} "
            f"is out of range for {size} {side}s"
        )
    return np.ascontiguousarray(indices, np.int32)


def _coo(matrix: Any) -> Triplets:
    return matrix.row, matrix.col, matrix.data


def _bsr(matrix: Any) -> Triplets:
    height, width = matrix.blocksize
    blocks = matrix.shape[0] // height, matrix.shape[1] // width
    indptr, indices = checked_compressed(matrix, blocks, "block column")
    # A zero in a block is padding, except in blocks of one entry, where it was stored on purpose.
    data = matrix.data[: len(indices)]
    block, row, col = np.nonzero((data != 0) | (height * width == 1))
    block_rows = np.repeat(np.arange(blocks[0], dtype=np.int64), np.diff(indptr))
    return block_rows[block] * height + row, indices[block] * width + col, data[block, row, col]


def _dia(matrix: Any) -> Triplets:
    if matrix.data.ndim != 2 or matrix.offsets.shape != matrix.data.shape[:1]:
        raise ValueError("corrupt sparse matrix: it needs one offset for each diagonal")
    diagonal, cols = np.nonzero(matrix.data[:, : matrix.shape[1]])
    rows = cols - matrix.offsets[diagonal]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    return rows[inside], cols[inside], matrix.data[diagonal, cols][inside]


def _dok(matrix: Any) -> Triplets:
    rows, cols = np.array(list(matrix.keys()), np.int64).reshape(-1, 2).T
    return rows, cols, np.array(list(matrix.values()), matrix.dtype)


def _lil(matrix: Any) -> Triplets:
    rows = np.repeat(np.arange(len(matrix.rows), dtype=np.int64), [len(row) for row in matrix.rows])
    cols = np.array([col for row in matrix.rows for col in row], np.int64)
    return rows, cols, np.array([value for row in matrix.data for value in row], matrix.dtype)


_TRIPLETS = {"coo": _coo, "bsr": _bsr, "dia": _dia, "dok": _dok, "lil": _lil}
