"""Validate and cut up matrices that are read a block at a time: memory maps and Dask arrays."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from fastmwbm._core.errors import import_extra
from fastmwbm._core.graph import as_native, check_shape

Corner = tuple[int, int]
T = TypeVar("T")
Visit = Callable[[Any, Corner, Any], T]  # It runs on a block, perhaps on another machine.
Brief = Callable[[slice, slice], Any]  # It gives what the visit to these rows and columns needs.

# Entries in one block of an array: 16 MB of float64, which bounds every copy made of it.
BLOCK_ENTRIES = 1 << 21
# Dask computes the chunks in waves, which bound what the driver holds and pace progress reports.
# A wave has WAVE chunks, or more if there would be over MAX_WAVES, to keep a large cluster busy.
WAVE, MAX_WAVES = 64, 32
# What a task is sent and returns grows with its chunk's lines, that is its rows and columns.
# A wave has at most WAVE_LINES lines, or _WAVE_COVERS times the array's if that is more.
WAVE_LINES, _WAVE_COVERS = 1 << 19, 4
# The most lines in one task graph. At 48 bytes each, that is below the 10 MB at which Dask warns.
_GRAPH_LINES = 200_000


def is_dask(weights: Any) -> bool:
    module = sys.modules.get("dask.array")  # Unless it is loaded, no Dask array exists.
    return module is not None and isinstance(weights, module.Array)


def is_read_in_blocks(weights: Any, method: str) -> bool:
    """Whether solving this input is a job for column generation."""
    if isinstance(weights, np.memmap):
        return weights.size > 2 * BLOCK_ENTRIES and method != "decomposition"
    if is_dask(weights) and method == "decomposition":
        raise ValueError(
            'method="decomposition" needs the whole matrix in memory: '
            'pass method="auto", or compute() the Dask array first'
        )
    return is_dask(weights)


def checked(matrix: Any) -> Any:
    """A memory map or Dask array whose shape and dtype are fit to solve, still unread."""
    if is_dask(matrix):
        if not hasattr(matrix, "to_delayed"):
            raise TypeError(
                "with query planning on, this version of Dask cannot hand over an array's chunks: "
                'set "array.query-planning" to False before importing dask.array'
            )
        _refuse_sparse(matrix._meta)
        if np.isnan(matrix.shape).any():
            with _explaining_deaths(matrix):
                matrix = matrix.copy().compute_chunk_sizes()
    check_shape(matrix.shape)
    as_native(np.empty(0, matrix.dtype))  # It raises for a dtype that is not real.
    return matrix


def tiles(matrix: np.ndarray, entries: int) -> Iterator[tuple[slice, slice]]:
    """Cut a matrix into pieces of at most `entries` entries, in the order of its memory."""
    order = -1 if abs(matrix.strides[0]) < abs(matrix.strides[1]) else 1
    lines, length = matrix.shape[::order]
    width = max(1, min(length, entries))
    for line in range(0, lines, entries // width):
        across = slice(line, min(line + entries // width, lines))
        for start in range(0, length, width):
            along = slice(start, min(start + width, length))
            yield (across, along) if order == 1 else (along, across)


def map_blocks(matrix: Any, visit: Visit[T], brief: Brief) -> Iterator[T]:
    """Yield `visit(block, corner, brief(rows, cols))` for each non-empty block, in a fixed order.

    `brief` runs here and as late as it can, so it may draw on the results so far. Where it
    returns None, the block is not read.
    """
    if is_dask(matrix):
        return _map_chunks(matrix, visit, brief)
    return (
        visit(matrix[rows, cols], (rows.start, cols.start), news)
        for rows, cols in tiles(matrix, BLOCK_ENTRIES)
        if (news := brief(rows, cols)) is not None
    )


class _Errand:
    """What a task needs beside its chunk. Dask would search a tuple or dataclass for tasks."""

    def __init__(self, visit: Visit[Any], rows: slice, cols: slice, news: Any) -> None:
        self.visit, self.news, self.corner = visit, news, (rows.start, cols.start)
        self.shape = rows.stop - rows.start, cols.stop - cols.start


def _map_chunks(array: Any, visit: Visit[T], brief: Brief) -> Iterator[T]:
    dask = import_extra("dask", "dask", "A Dask array")
    heights, widths = array.chunks
    down, across = (
        [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes], dtype=np.int64).tolist())]
        for sizes in array.chunks
    )
    # Along diagonals, so that the first waves tell something of every row and column.
    places = [(i, (i + k) % len(across)) for k in range(len(across)) for i in range(len(down))]
    sized = [((i, j), heights[i] + widths[j]) for i, j in places if heights[i] and widths[j]]
    chunks, task = array.to_delayed(), dask.delayed(_visit_chunk)
    most_lines = max(WAVE_LINES, _WAVE_COVERS * sum(array.shape))
    for wave in _batches(sized, most_lines, max(WAVE, len(sized) // MAX_WAVES)):
        tasks = [
            (task(chunks[i, j], _Errand(visit, down[i], across[j], news)), heights[i] + widths[j])
            for i, j in wave
            if (news := brief(down[i], across[j])) is not None
        ]
        with _explaining_deaths(array):
            results = _computed(dask, tasks)
        yield from results
        del results, tasks  # Or two waves would be held at once.


def _batches(
    sized: Iterable[tuple[T, int]], most_size: int, most_items: float = math.inf
) -> Iterator[list[T]]:
    """Group items in order, within both limits. One that is too large goes alone."""
    batch: list[T] = []
    total = 0
    for item, size in sized:
        if batch and (total + size > most_size or len(batch) >= most_items):
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += size
    if batch:
        yield batch


def _computed(dask: Any, tasks: list[tuple[Any, int]]) -> Iterable[Any]:
    """Run tasks, given with their lines, all at once. A cluster gets them in small graphs."""
    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    if not hasattr(client, "gather"):
        return dask.compute(*(task for task, _ in tasks))
    futures = []
    try:
        for graph in _batches(tasks, _GRAPH_LINES):
            futures += client.compute(graph)
        return client.gather(futures)
    finally:
        for future in futures:  # After an error, its traceback would keep them alive and running.
            future.release()


@contextmanager
def _explaining_deaths(array: Any) -> Iterator[None]:
    """Dask gives up on a task that has killed several workers. Say what to change."""
    try:
        yield
    except getattr(sys.modules.get("distributed"), "KilledWorker", ()) as error:
        size = math.prod(array.chunksize) * array.dtype.itemsize
        largest = "" if math.isnan(size) else f" (the largest takes {size / 1e6:.3g} MB)"
        raise RuntimeError(
            "Dask's workers keep dying on this array, most likely for lack of memory: create it "
            f"with smaller chunks{largest}, raise the workers' memory_limit, or give them fewer "
            "threads. If memory is not the cause, their logs show what is"
        ) from error


def _refuse_sparse(chunk: Any) -> None:
    if hasattr(chunk, "nnz"):
        raise TypeError(
            f"the Dask array has sparse chunks ({type(chunk).__name__}), but they must be dense: "
            "compute() it and pass a SciPy sparse array, or make each chunk a masked array"
        )


def _visit_chunk(chunk: Any, errand: _Errand) -> Any:
    _refuse_sparse(chunk)
    if np.shape(chunk) != errand.shape:
        raise ValueError(
            f"the chunk at row {errand.corner[0]}, column {errand.corner[1]} has shape "
            f"{np.shape(chunk)}, but the Dask array declares {errand.shape}"
        )
    return errand.visit(chunk, errand.corner, errand.news)


def fitting(matrix: Any, call: str) -> Any:
    """Refuse a matrix that is not in memory and would not fit, before any of it is read."""
    if is_dask(matrix) or isinstance(matrix, np.memmap):
        matrix = checked(matrix)
        # The chunks and the array that joins them are held at once, as are a map and a masked copy.
        if (needed := 2 * matrix.nbytes) > (memory := _memory()):
            raise MemoryError(
                f"{call} reads the whole matrix, which needs {needed / 1e9:,.1f} GB, but this "
                f"machine has {memory / 1e9:,.1f} GB: pass the pairs that matter as a sparse array"
            )
    elif isinstance(matrix, np.ndarray) and matrix.size > _memory():
        # Only a view that repeats its entries is this large. Not even a mask of it would fit.
        raise MemoryError(
            f"{call} reads the whole matrix, and this view has {matrix.size:,} entries, more than "
            "this machine has bytes: pass the pairs that matter as a sparse array"
        )
    return matrix


def fits_in_memory(shape: tuple[int, int]) -> bool:
    """A matrix of float64 that we make may take a quarter of it, since solving may copy that."""
    return 8 * shape[0] * shape[1] <= min(_memory(), 2**40) / 4


def _memory() -> float:
    """The machine's memory in bytes, or `inf` where the system does not say."""
    try:
        pages = os.sysconf("SC_PHYS_PAGES")
        return pages * os.sysconf("SC_PAGE_SIZE") if pages > 0 else math.inf
    except (AttributeError, ValueError, OSError):
        return math.inf
