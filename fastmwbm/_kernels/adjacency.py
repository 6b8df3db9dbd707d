"""A graph as kernels see it from one side: sparse edges, or a matrix's candidate lists."""

import numpy as np

from fastmwbm._core.big_m import UNCOMPRESSED, Compression, compressed_copy
from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Float64s, UInt32s
from fastmwbm._core.jit.simd import LANES, prefetch
from fastmwbm._core.strided import Strided, strided

from .arrays import FREE, Adjacency, Unlisted
from .candidates import WIDTH

# Strided rows that a scan copies together: four cache lines of doubles.
_TILE = 32
# The counting sort fetches memory this many edges ahead, and twice as far what it needs for that.
_AHEAD = 32


def sparse_edges(graph: Csr, sign: float, compression: Compression = UNCOMPRESSED) -> Adjacency:
    values = graph.data.astype(np.float64, copy=False)
    if compression.unit:
        values, sign = compressed_copy(sign * values, compression), 1.0
    return _compressed(graph.indptr.view(np.uint32), graph.indices.view(np.uint32), values, sign)


def _compressed(indptr: np.ndarray, col: np.ndarray, value: np.ndarray, sign: float) -> Adjacency:
    return Adjacency(indptr[:-1], indptr[1:], col, value, sign)


def transposed(edges: Adjacency, n_cols: int) -> Adjacency:
    indptr = np.zeros(n_cols + 2, np.uint32)
    col, value = np.empty_like(edges.col), np.empty_like(edges.value)
    sort_by_column(edges, indptr, col, value)
    return _compressed(indptr[:-1], col, value, edges.sign)


def transpose(graph: Graph) -> Graph:
    if not isinstance(graph, Csr):
        return graph.T
    # The kernel only moves the values, so any 64 bits will do; Python ints follow their numbers.
    carried = np.arange(len(graph.data), dtype=np.int64) if graph.dtype == object else graph.data
    edges = transposed(sparse_edges(graph._replace(data=carried.view(float)), 1.0), graph.shape[1])
    data = edges.value.view(carried.dtype)
    indptr = np.append(edges.start, len(data)).astype(np.int32)
    data = graph.data[data] if graph.dtype == object else data
    return Csr(indptr, edges.col.view(np.int32), data, graph.shape[::-1])


@kernel
def sort_by_column(edges: Adjacency, indptr: UInt32s, heads: UInt32s, values: Float64s) -> None:
    """A counting sort. `indptr[j + 1]` moves from column j's start to its stop."""
    for col in edges.col:
        indptr[col + 2] += 1
    for col in range(2, len(indptr)):
        indptr[col] += indptr[col - 1]
    # Scattering one word an edge and gathering the values afterwards halves the slow writes.
    words, last = values.view(np.int64), len(heads) - 1
    for row in range(len(edges.start)):
        for edge in range(edges.start[row], edges.stop[row]):
            prefetch(indptr, edges.col[min(edge + 2 * _AHEAD, last)] + 1)
            prefetch(words, indptr[edges.col[min(edge + _AHEAD, last)] + 1])
            after = edges.col[edge] + 1
            words[indptr[after]] = row << 32 | edge
            indptr[after] += 1
    for place, word in enumerate(words):
        prefetch(edges.value, np.uint32(words[min(place + _AHEAD, last)]))
        heads[place] = word >> 32
        values[place] = edges.value[np.uint32(word)]


def dense_edges(
    matrix: np.ndarray, sign: float, compression: Compression
) -> tuple[Adjacency, Unlisted]:
    """Empty candidate lists over a matrix that outlives them. Their values will be weights."""
    n_rows, n_cols = matrix.shape
    size = n_rows * WIDTH
    start = np.arange(0, size, WIDTH, dtype=np.uint32)
    edges = Adjacency(start, start.copy(), np.empty(size, np.uint32), np.empty(size), 1.0)
    unknown = np.full(n_rows, np.inf), np.ones(n_rows, bool), np.zeros(n_rows, np.uint8)
    spare = np.full(n_rows, FREE, np.int32), np.empty(n_rows), np.empty(n_cols + 1, np.int32)
    source = strided(matrix)
    return edges, Unlisted(*unknown, source, sign, compression, *spare, *_scratch(source))


def with_own_scratch(unlisted: Unlisted) -> Unlisted:
    """For another thread to scan other rows."""
    buffer, profits, summary, blocks = _scratch(unlisted.matrix)
    return unlisted._replace(buffer=buffer, profits=profits, summary=summary, blocks=blocks)


def _scratch(matrix: Strided) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    tile = 1 if matrix.col_step == matrix.item_size else min(_TILE, 1 + matrix.n_rows // 8)
    blocks = matrix.n_cols // WIDTH + 2
    buffer = _aligned(tile * matrix.n_cols + LANES)
    return buffer, np.empty(WIDTH), np.empty(blocks * LANES), np.empty(blocks, np.int64)


def _aligned(size: int) -> np.ndarray:
    """Zeros that begin a cache line."""
    padded = np.zeros(size + LANES)
    first = -(padded.ctypes.data // 8) % LANES
    return padded[first : first + size]
