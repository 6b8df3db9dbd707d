"""The door for matrices that are read a block at a time: memory maps and Dask arrays."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from ._errors import import_extra
from ._graph import as_native, check_shape

Corner = tuple[int, int]
T = TypeVar("T")

# Entries in one block of an array: 16 MB of float64, which bounds every copy made of it.
BLOCK_ENTRIES = 1 << 21
# Dask chunks in one graph. It bounds what the driver holds, and paces the progress reports.
WAVE = 64


def is_dask(weights: Any) -> bool:
    module = sys.modules.get("dask.array")  # Who has not imported it has no Dask array.
    return module is not None and isinstance(weights, module.Array)


def checked(matrix: Any) -> Any:
    """A memory map or Dask array whose shape and dtype are fit to solve, still unread."""
    if is_dask(matrix) and np.isnan(matrix.shape).any():
        matrix = matrix.copy().compute_chunk_sizes()
    check_shape(matrix.shape)
    as_native(np.empty(0, matrix.dtype))
    return matrix


def tiles(matrix: np.ndarray, entries: int) -> Iterator[tuple[slice, slice]]:
    """Cut a matrix into pieces of at most so many entries, in the order of its memory."""
    order = -1 if abs(matrix.strides[0]) < abs(matrix.strides[1]) else 1
    lines, length = matrix.shape[::order]
    width = max(1, min(length, entries))
    for line in range(0, lines, entries // width):
        across = slice(line, min(line + entries // width, lines))
        for start in range(0, length, width):
            along = slice(start, min(start + width, length))
            yield (across, along) if order == 1 else (along, across)


def map_blocks(
    matrix: Any, visit: Callable[[np.ndarray, Corner, Any], T], news: Any
) -> Iterator[T]:
    """Yield `visit(block, corner, news)` for every block that is not empty, in a fixed order."""
    if is_dask(matrix):
        return _map_chunks(matrix, visit, news)
    return (
        visit(matrix[rows, cols], (rows.start, cols.start), news)
        for rows, cols in tiles(matrix, BLOCK_ENTRIES)
    )


def _map_chunks(array: Any, visit: Callable[..., T], news: Any) -> Iterator[T]:
    dask = import_extra("dask", "dask", "A Dask array")
    tops, lefts = (np.cumsum([0, *sizes]).tolist() for sizes in array.chunks)
    chunks = array.to_delayed()
    news = dask.delayed(_Sealed(news), traverse=False)  # One copy in the graph serves all chunks.
    tasks = [
        dask.delayed(_visit_chunk)(visit, chunks[i, j], (tops[i], lefts[j]), (height, width), news)
        for i, height in enumerate(array.chunks[0])
        for j, width in enumerate(array.chunks[1])
        if height and width
    ]
    for start in range(0, len(tasks), WAVE):
        yield from dask.compute(*tasks[start : start + WAVE])


class _Sealed:
    """Keeps Dask from reading a tuple as part of the graph."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _visit_chunk(
    visit: Callable[..., T], chunk: Any, corner: Corner, shape: Corner, news: _Sealed
) -> T:
    if np.shape(chunk) != tuple(shape):
        raise ValueError(
            f"the chunk at row {corner[0]}, column {corner[1]} has shape {np.shape(chunk)}, "
            f"but the Dask array declares {tuple(shape)}"
        )
    return visit(chunk, corner, news.content)
