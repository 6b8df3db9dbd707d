"""The two forms of a graph, a dense array and a `Csr`, and what both can do."""

from typing import Any, NamedTuple

import numpy as np

from .errors import Message
from .jit.decorators import kernel
from .jit.signatures import Bools, Int32s, Int64s
from .jit.simd import signed, unsigned
from .labels import Labels

# Kernels number vertices and sparse edges in 32 bits.
MAX_COUNT = 2**31 - 2
# Entries that plain NumPy code looks at in one go, so that its temporaries stay in the cache.
BLOCK = 1 << 16


class Csr(NamedTuple):
    """A checked sparse graph. Its arrays may be the caller's own: never write to them."""

    indptr: np.ndarray  # int32, contiguous
    indices: np.ndarray  # int32, contiguous, strictly increasing within a row
    data: np.ndarray  # finite float64, int64, or Python ints where int64 is too small
    shape: tuple[int, int]

    @property
    def dtype(self) -> np.dtype:
        return self.data.dtype

    def edge_rows(self) -> np.ndarray:
        return np.arange(self.shape[0], dtype=np.int32).repeat(self.indptr[1:] - self.indptr[:-1])

    def edges_at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The numbers of the edges with these ends, which must exist."""
        edges = cols.astype(np.int64)
        _bisect(self.indptr, self.indices, np.ascontiguousarray(rows, np.int64), edges)
        return edges

    def find(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The numbers of the edges with these ends, or -1 where there is none."""
        if not len(self.indices):
            return np.full(len(rows), -1, np.int64)
        edges = self.edges_at(rows, cols)
        is_edge = (edges < self.indptr[rows + 1]) & (self.indices.take(edges, mode="clip") == cols)
        return np.where(is_edge, edges, -1)

    def at(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The entries with these ends, or 0 where there is no edge."""
        edges = self.find(rows, cols)
        return np.where(edges < 0, 0, self.data[edges]) if len(self.data) else edges * 0

    def dense(self) -> np.ndarray:
        """With 0 where there is no edge."""
        matrix = np.zeros(self.shape, self.dtype)
        matrix[self.edge_rows(), self.indices] = self.data
        return matrix

    def where(self, keep: np.ndarray) -> "Csr":
        """The subgraph of the edges that the mask `keep` marks."""
        if keep.all():
            return self
        edges = np.flatnonzero(keep)
        indptr = np.searchsorted(edges, self.indptr).astype(np.int32)
        return Csr(indptr, self.indices[edges], self.data[edges], self.shape)


Graph = np.ndarray | Csr
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns and entries


@kernel
def _bisect(indptr: Int32s, indices: Int32s, rows: Int64s, cols: Int64s) -> None:
    """Replace each column by the number of its edge."""
    for k, row in enumerate(rows):
        edge, count = signed(indptr[row]), signed(indptr[row + 1] - indptr[row])
        while count > 1:
            half = count >> 1
            edge, count = edge + half * (indices[unsigned(edge + half)] <= cols[k]), count - half
        cols[k] = edge


def entries_of(graph: Graph) -> np.ndarray:
    """The matrix, or the value of each edge."""
    return graph.data if isinstance(graph, Csr) else graph


def with_entries(graph: Graph, entries: np.ndarray) -> Graph:
    """The same edges with other values, which are laid out as in `entries_of`."""
    return graph._replace(data=entries) if isinstance(graph, Csr) else entries


def ends_of(graph: Graph) -> tuple[Any, Any]:
    """Indices with which a value for each row, or for each column, lines up with the entries."""
    if isinstance(graph, Csr):
        return graph.edge_rows(), graph.indices
    return np.s_[:, None], np.s_[None, :]


def places_of(graph: Graph, rows: np.ndarray, cols: np.ndarray) -> Any:
    """An index of these edges among the entries."""
    return graph.edges_at(rows, cols) if isinstance(graph, Csr) else (rows, cols)


def edges_of(graph: Graph) -> Csr:
    return graph if isinstance(graph, Csr) else csr_of(graph, np.isfinite(graph))


def forbidden(maximize: bool | None) -> float:
    """The entry that marks a missing edge."""
    return -np.inf if maximize else np.inf


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {len(shape)}-D array")
    if max(shape) > MAX_COUNT:
        raise ValueError(f"a side may have {MAX_COUNT:,} vertices, but the shape is {shape}")


def as_native(values: np.ndarray) -> np.ndarray:
    """The values in a dtype that kernels read."""
    dtype = values.dtype
    if dtype.kind not in "biuf":
        found = {"c": "complex numbers", "U": "strings", "S": "strings"}.get(dtype.kind, "values")
        raise TypeError(f"entries must be real numbers, not {found} of dtype {dtype}")
    if dtype.kind == "f" and dtype.itemsize > 8:
        with np.errstate(over="ignore"):
            rounded = values.astype(np.float64)
        if (np.isinf(rounded) & np.isfinite(values)).any():
            raise ValueError(f"entries of dtype {dtype} must lie within the range of float64")
        return rounded
    native = np.float32 if dtype.kind == "f" and dtype.itemsize < 4 else dtype.newbyteorder("=")
    return values.astype(native, copy=not values.flags.aligned)


def narrowed(integers: np.ndarray) -> np.ndarray:
    """The integers as int64, or as Python ints where that is too small."""
    if integers.size and not np.can_cast(integers.dtype, np.int64):
        fits = int(integers.min()) >= -(2**63) and int(integers.max()) < 2**63
        return integers.astype(np.int64 if fits else object)
    return integers.astype(np.int64, copy=False)


def widened(values: np.ndarray) -> np.ndarray:
    """The values in the dtype of `Csr.data`."""
    return values.astype(np.float64, copy=False) if values.dtype.kind == "f" else narrowed(values)


def csr_of(matrix: np.ndarray, keep: np.ndarray) -> Csr:
    """The entries of a dense matrix that the mask `keep` marks."""
    indptr = np.zeros(len(keep) + 1, np.int64)
    keep.sum(axis=1, dtype=np.int64).cumsum(out=indptr[1:])
    check_edge_count(indptr[-1])
    indices = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.int32), matrix.shape)[keep]
    return Csr(indptr.astype(np.int32), indices, widened(matrix[keep]), matrix.shape)


def check_edge_count(count: int) -> None:
    if count > MAX_COUNT:
        raise ValueError(f"a sparse graph may have {MAX_COUNT:,} edges, not {count:,}")


def check_entries(matrix: Graph, maximize: bool | None, corner: tuple[int, int] = (0, 0)) -> None:
    """Raise for the first NaN or wrong infinity of a block whose first entry is at `corner`."""
    if isinstance(matrix, Csr) or matrix.dtype.kind != "f":
        return
    step = max(1, BLOCK // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), step):
        bad = is_invalid(matrix[start : start + step], maximize)
        if bad.any():
            row, col = np.argwhere(bad)[0] + (start, 0)
            raise invalid_entry(matrix[row, col], row + corner[0], col + corner[1], maximize)


def is_invalid(values: np.ndarray, maximize: bool | None) -> np.ndarray:
    if maximize is None:
        return np.isnan(values)
    return ~(values < np.inf if maximize else values > -np.inf)


def invalid_entry(value: float, row: int, col: int, maximize: bool | None) -> ValueError:
    found = "NaN" if np.isnan(value) else f"{value:+}"

    def wording(labels: Labels) -> str:
        return (
            f"matrix contains invalid numeric entries: {found} at {labels.entry(row, col)} "
            f"(a forbidden pair is written {forbidden(maximize):+})"
        )

    return ValueError(Message(wording))


def subgraph(graph: Graph, rows: np.ndarray, cols: np.ndarray) -> Graph:
    """The graph between the vertices that two masks mark, renumbered."""
    if not isinstance(graph, Csr):
        if graph.strides[0] < graph.strides[1]:
            return subgraph(graph.T, cols, rows).T  # type: ignore[union-attr]
        chosen = np.flatnonzero(cols)
        block = np.empty((np.count_nonzero(rows), len(chosen)), graph.dtype)
        for line, row in zip(block, np.flatnonzero(rows).tolist(), strict=True):
            graph[row].take(chosen, out=line, mode="clip")
        return block
    shape = int(np.count_nonzero(rows)), int(np.count_nonzero(cols))
    indptr, numbers = np.empty(shape[0] + 1, np.int32), np.empty(len(cols), np.int32)
    indices, edges = (
        np.empty(len(graph.data) + 1, np.int32),
        np.empty(len(graph.data) + 1, np.int64),
    )
    masks = np.ascontiguousarray(rows), np.ascontiguousarray(cols)
    count = _keep_between.run(graph[:2], *masks, numbers, (indptr, indices), edges)
    return Csr(indptr, indices[:count], graph.data[edges[:count]], shape)


@kernel
def _keep_between(
    graph: tuple[Int32s, Int32s], rows: Bools, cols: Bools, numbers: Int32s,
    kept: tuple[Int32s, Int32s], edges: Int64s,
) -> int:  # fmt: skip
    """Fill in the new `indptr` and `indices`, and the edges' old numbers. Returns how many."""
    (indptr, indices), count, n_rows, n_cols = graph, 0, 0, 0
    for col in range(len(cols)):
        numbers[col] = n_cols if cols[col] else -1
        n_cols += int(cols[col])
    for row in range(len(rows)):
        kept[0][n_rows] = count
        n_rows += int(rows[row])
        for edge in range(unsigned(indptr[row]), unsigned(indptr[row + int(rows[row])])):
            number = numbers[unsigned(indices[edge])]
            kept[1][unsigned(count)], edges[unsigned(count)] = number, edge
            count += int(number >= 0)
    kept[0][n_rows] = count
    return count


def entries_at(graph: Graph, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The entries of some edges, in the dtype of `Csr.data`."""
    return widened(np.asarray(entries_of(graph)[places_of(graph, rows, cols)]))


def has_edges(graph: Graph, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """A mask of those of these pairs that are allowed."""
    return graph.find(rows, cols) >= 0 if isinstance(graph, Csr) else np.isfinite(graph[rows, cols])


def has_partners(graph: Graph, side: int) -> np.ndarray:
    """A mask of a side's vertices that have an edge. It makes no copy of a matrix."""
    if isinstance(graph, Csr):
        return np.bincount(ends_of(graph)[side], minlength=graph.shape[side]) > 0
    if not graph.size:
        return np.zeros(graph.shape[side], bool)
    return np.isfinite(graph.min(axis=1 - side)) | np.isfinite(graph.max(axis=1 - side))


def edges_at(source: Any, rows: np.ndarray, cols: np.ndarray) -> Triplets:
    """The rows, columns and entries of those of these pairs that are edges, of any source."""
    if isinstance(source, Csr):
        edges = source.find(rows, cols)
        is_edge = edges >= 0
        return rows[is_edge], cols[is_edge], source.data[edges[is_edge]]
    is_dense = isinstance(source, np.ndarray)
    entries, is_shown = (source[rows, cols], True) if is_dense else source.look_up(rows, cols)
    is_edge = np.isfinite(entries) & is_shown
    return rows[is_edge], cols[is_edge], widened(entries[is_edge])


def extremes(graph: Graph) -> tuple[float, float]:
    """The least and the greatest finite entry."""
    values = graph.data[:, None] if isinstance(graph, Csr) else graph
    values = values.T if values.strides[0] < values.strides[1] else values
    found, step = [], max(1, 16 * BLOCK // values.shape[1])
    for start in range(0, len(values), step):
        block = values[start : start + step]
        ends = np.array([block.min(), block.max()], block.dtype)
        if block.dtype.kind == "f" and not np.isfinite(ends).all():
            block = block[np.isfinite(block)]
            ends = np.array([block.min(), block.max()], block.dtype) if len(block) else block
        found += ends.tolist()
    return min(found, default=0), max(found, default=0)


def sampled(graph: Graph) -> np.ndarray:
    """About two thousand of the finite entries, as float64."""
    if isinstance(graph, Csr):
        values = graph.data[:: len(graph.data) // 2048 + 1]
    else:
        down = len(graph) // max(48, 2048 // graph.shape[1]) + 1
        values = graph[::down, :: graph.shape[1] // max(48, 2048 // len(graph)) + 1]
    values = values.astype(float).ravel()
    return values[np.isfinite(values)]
