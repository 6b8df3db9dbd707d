"""A memory map or a Dask array as a source of blocks."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.graph import Graph, as_native, invalid_entry, is_invalid
from fastmwbm._core.inputs.chunked import BLOCK_ENTRIES, Corner, is_dask, map_blocks, tiles
from fastmwbm._core.inputs.matrix import as_graph, without_false
from fastmwbm._core.progress import Report, silent
from fastmwbm._core.result import Question
from fastmwbm._solve.exact import remainder_of

from .scan import Found, Scan, contents, new_top_k
from .top_k import Pricing, TopK, fingerprint, merge_into, price_block

# Entries of each row and column that serve as its coordinates.
_PROBES = 12
# The fewest edges that a stripe returns for each vertex of its long side.
_FEWEST_PLACES = 2


class _Job(NamedTuple):
    """What to do with a block. With the result, it is all that passes to and from a worker."""

    work: Callable[..., Any]  # of the entries, their mask, the corner and the scan
    scan: Any  # the block's part of a `Scan`, or of another job
    wanted: tuple[np.ndarray, np.ndarray] | None  # the block's rows and columns, if not all
    corner: Corner  # of these in the selection
    dtype: np.dtype  # that the matrix declares
    maximize: bool
    digest: int | None  # of the block when it was last found valid


class _Pairs(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    places: np.ndarray  # among all that were asked for

    def part(self, rows: slice, cols: slice) -> "_Pairs":
        is_inside = (self.rows >= rows.start) & (self.rows < rows.stop)
        is_inside &= (self.cols >= cols.start) & (self.cols < cols.stop)
        return _Pairs._make(line[is_inside] for line in self)


class _Outcome(NamedTuple):
    origin: Corner  # of the block in the matrix
    digest: int
    invalid: tuple[int, int, float] | None  # the first bad entry's row, column and value
    corner: Corner
    result: Any


class Stored:
    geometric = False
    load_limit = 1 << 23

    def __init__(self, matrix: Any, maximize: bool) -> None:
        self.matrix, self.maximize = matrix, maximize
        self.shape = int(matrix.shape[0]), int(matrix.shape[1])
        native = as_native(np.empty(0, matrix.dtype)).dtype
        self.declared = np.dtype(np.uint8) if native.kind == "b" else native
        # Kernels are compiled for float32, float64, int64 and uint64 only.
        self.dtype = native if native.kind == "f" or native.itemsize == 8 else np.dtype(np.int64)
        self.rows = np.arange(self.shape[0], dtype=np.int64)
        self.cols = np.arange(self.shape[1], dtype=np.int64)
        self.digests: dict[Corner, int] = {}  # by block; selections share it

    def select(self, rows: np.ndarray, cols: np.ndarray) -> "Stored":
        part = copy.copy(self)
        part.rows, part.cols, part.shape = self.rows[rows], self.cols[cols], (len(rows), len(cols))
        return part

    def load(self) -> Graph:
        if self.shape == self.matrix.shape and not is_dask(self.matrix):
            return as_graph(self.matrix, self.maximize)
        matrix = np.ma.array(np.empty(self.shape, self.dtype))
        for corner, (block, mask) in self._pass(_hand_over):
            _put(matrix, block if mask is None else np.ma.array(block, mask=mask), *corner)
        return as_graph(matrix, self.maximize)

    def look_up(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        entries, is_edge = np.zeros(len(rows), self.dtype), np.zeros(len(rows), bool)
        pairs = _Pairs(rows, cols, np.arange(len(rows), dtype=np.int64))
        for places, values in self.visit(_entries_of, pairs, silent) if len(rows) else ():
            entries[places], is_edge[places] = values, True
        return entries, is_edge

    def visit(self, work: Callable[..., Any], job: Any, report: Report) -> Iterator[Any]:
        return (result for _, result in self._pass(work, job, lambda *_: report(0, 1)))

    def suits_a_tree(self, question: Question) -> bool:
        return False

    def degrees(self, useless: int | float) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        count = partial(_count_edges, 1.0 if self.maximize else -1.0, float(useless))
        for (top, left), (by_row, by_col) in self._pass(count):
            rows[top : top + len(by_row)] += by_row
            cols[left : left + len(by_col)] += by_col
        return rows, cols

    def features(self) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = (
            np.arange(0, size, size // _PROBES + 1, dtype=np.int64) for size in self.shape
        )
        by_row, by_col = np.empty((self.shape[0], len(cols))), np.empty((self.shape[1], len(rows)))
        probe = partial(_probe, rows, cols)
        for (top, left), (across, down) in self._pass(probe):
            _put(by_row, across, top, int(cols.searchsorted(left)))
            _put(by_col, down, left, int(rows.searchsorted(top)))
        return _tamed(by_row), _tamed(by_col)

    def run(self, scan: Scan, report: Report) -> None:
        if not is_dask(self.matrix):
            for _ in self._pass(_price_in_place, scan, report):
                pass
            return
        bare = _with_buffers(scan, *map(_without_edges, scan.pricing[:2]))
        price = partial(_price_apart, self.shape)
        for (top, left), (by_row, by_col) in self._pass(price, bare, report):
            merge_into(scan.pricing.rows, by_row.vertices + top, *by_row[1:])
            merge_into(scan.pricing.cols, by_col.vertices + left, *by_col[1:])

    def _pass(
        self, work: Callable[..., Any], scan: Any = None, report: Report = silent
    ) -> Iterator[tuple[Corner, Any]]:
        """Yield the result of the work on each block, with its corner in the selection."""
        begun = 0

        def brief(down: slice, across: slice) -> _Job | None:
            nonlocal begun
            top, bottom = np.searchsorted(self.rows, (down.start, down.stop)).tolist()
            left, right = np.searchsorted(self.cols, (across.start, across.stop)).tolist()
            if top == bottom or left == right:
                return None
            begun += (bottom - top) * (right - left)
            wanted = self.rows[top:bottom] - down.start, self.cols[left:right] - across.start
            chosen = None if self.shape == self.matrix.shape else wanted
            part = scan and scan.part(slice(top, bottom), slice(left, right))
            digest = self.digests.get((down.start, across.start))
            return _Job(work, part, chosen, (top, left), self.declared, self.maximize, digest)

        invalid = []
        for outcome in map_blocks(self.matrix, _visit, brief):
            if self.digests.setdefault(outcome.origin, outcome.digest) != outcome.digest:
                raise ValueError(
                    "the matrix changed while it was being solved, in the block from row "
                    "{}, column {}: every scan must see the same entries".format(*outcome.origin)
                )
            if outcome.invalid:
                invalid.append(outcome.invalid)
            else:
                yield outcome.corner, outcome.result
            report(begun, self.shape[0] * self.shape[1])
        if invalid:
            row, col, value = min(invalid)
            raise invalid_entry(value, row, col, self.maximize)


def _visit(chunk: Any, origin: Corner, job: _Job) -> _Outcome:
    chunk = without_false(np.asanyarray(chunk)) if job.maximize else chunk
    block = np.asarray(chunk)
    mask = np.ma.getmaskarray(chunk) if np.ma.is_masked(chunk) else None
    if not np.can_cast(as_native(block[:0]).dtype, job.dtype):
        raise TypeError(f"a chunk has dtype {block.dtype}, but the array declares {job.dtype}")
    block = as_native(block).astype(job.dtype, copy=False)
    if mask is not None:
        block = np.where(mask, job.dtype.type(0), block)
    digest = _digest(block) ^ (0 if mask is None else 3 * _digest(mask))
    best = block.max if job.maximize else block.min
    if digest != job.digest and block.dtype.kind == "f" and is_invalid(best(), job.maximize):
        row, col = divmod(int(is_invalid(block, job.maximize).argmax()), block.shape[1])
        invalid = origin[0] + row, origin[1] + col, float(block[row, col])
        return _Outcome(origin, digest, invalid, job.corner, None)
    if job.wanted is not None:
        block = _picked(block, *job.wanted)
        mask = None if mask is None else _picked(mask, *job.wanted)
    return _Outcome(origin, digest, None, job.corner, job.work(block, mask, job.corner, job.scan))


def _picked(block: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The entries on these increasing indices. A side that is wanted whole is not copied."""
    if not block.flags.c_contiguous and block.flags.f_contiguous:
        return _picked(block.T, cols, rows).T
    block = block if len(rows) == len(block) else block[rows]
    return block if len(cols) == block.shape[1] else block.take(cols, axis=1)


def _digest(block: np.ndarray) -> int:
    raw = block.ravel("K").view(np.uint8)
    tail = len(raw) - len(raw) % 8
    words = np.require(raw[:tail].view(np.uint64), requirements="A")
    return fingerprint(words) ^ int.from_bytes(raw[tail:].tobytes())


def _hand_over(block: np.ndarray, mask: np.ndarray | None, *_: Any) -> Any:
    return block, mask


def _entries_of(block: np.ndarray, mask: np.ndarray | None, corner: Corner, pairs: _Pairs) -> Any:
    inside = pairs.rows - corner[0], pairs.cols - corner[1]
    is_edge = slice(None) if mask is None else ~mask[inside]
    return pairs.places[is_edge], block[inside][is_edge]


def _put(matrix: np.ndarray, block: np.ndarray, top: int, left: int) -> None:
    matrix[top : top + len(block), left : left + block.shape[1]] = block


def _probe(
    rows: np.ndarray, cols: np.ndarray, block: np.ndarray, _: Any, corner: Corner, *__: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's entries in those of the columns that cross the block, and the other way round."""
    rows, cols = rows[rows >= corner[0]] - corner[0], cols[cols >= corner[1]] - corner[1]
    return block[:, cols[cols < block.shape[1]]], block[rows[rows < len(block)]].T


def _count_edges(
    sign: float, least: float, block: np.ndarray, mask: np.ndarray | None, *_: Any
) -> tuple[np.ndarray, np.ndarray]:
    allowed = block > np.float64(least) if sign > 0 else block < np.float64(-least)
    if mask is not None:
        allowed &= ~mask
    return np.count_nonzero(allowed, axis=1), np.count_nonzero(allowed, axis=0)


def _price_in_place(block: np.ndarray, mask: np.ndarray | None, corner: Corner, scan: Scan) -> None:
    dtype = scan.pricing.rows.value.dtype
    # Copies may be eight times as wide as the entries, so they are made a tile at a time.
    as_it_is = block.dtype == dtype and dtype.kind == "f" and mask is None
    for rows, cols in tiles(block, block.size if as_it_is else BLOCK_ENTRIES):
        _price_tile(
            block[rows, cols].astype(dtype, copy=False),
            None if mask is None else mask[rows, cols],
            (corner[0] + rows.start, corner[1] + cols.start),
            scan.part(rows, cols),
        )


def _price_tile(block: np.ndarray, mask: np.ndarray | None, corner: Corner, scan: Scan) -> None:
    scored, pricing = block, scan.pricing
    if scan.barred.size:
        mask = np.zeros_like(block, bool) if mask is None else mask.copy()
        mask[tuple(scan.barred)] = True
    # Beyond 2^53, float64 cannot tell on which side of the limit an integer lies.
    wide_limit = block.dtype.kind != "f" and 2**53 <= abs(scan.useless) < np.inf
    exactly = wide_limit or scan.limbs is not None
    if exactly or mask is not None:
        scored = _scored(block, scan, exactly)
        if mask is not None:
            scored[mask] = -np.inf
        pricing = pricing._replace(sign=1.0, least=-np.inf if exactly else pricing.least)
    if block.flags.f_contiguous and not block.flags.c_contiguous:
        block, scored, corner = block.T, scored.T, corner[::-1]
        pricing = Pricing(pricing.cols, pricing.rows, pricing.sign, pricing.least)
    entries = np.ascontiguousarray(block)
    scored = entries if pricing is scan.pricing else np.ascontiguousarray(scored)
    price_block(scored, entries, None, corner, pricing)


def _scored(block: np.ndarray, scan: Scan, limit_exactly: bool) -> np.ndarray:
    """The block's gains in float64, for the cases that the pricing cannot judge by itself."""
    sign = scan.pricing.sign
    if scan.limbs is None:
        scored = np.multiply(block, sign, dtype=float)
    else:
        scored = remainder_of(block, int(sign), scan.limbs, np.s_[:, None], np.s_[:])
    if limit_exactly and scan.useless > -np.inf:
        scored[~gainful(block, 1 if sign > 0 else -1, scan.useless)] = -np.inf
    return scored


def _price_apart(
    shape: tuple[int, int], block: np.ndarray, mask: np.ndarray | None, corner: Corner, bare: Scan
) -> tuple[Found, Found]:
    """A worker fills buffers of its own, and sends back only the edges that beat the thresholds."""
    rows = _own_buffers(bare.pricing.rows, block.shape[1], shape[1])
    cols = _own_buffers(bare.pricing.cols, block.shape[0], shape[0])
    _price_in_place(block, mask, corner, _with_buffers(bare, rows, cols))
    return contents(rows), contents(cols)


def _own_buffers(bare: TopK, seen: int, partners: int) -> TopK:
    """Buffers for one side of a block, whose vertices see only `seen` of their `partners`.

    The long side of a stripe gets fewer places: as many in all as the short side, but twice its
    share of the matrix's. One would do for the proof, since the best edge shows any violation.
    """
    places = bare.score.shape[1]
    top_k = new_top_k(bare.price, bare.phase, bare.threshold, places, bare.value.dtype)
    share = max(seen / len(bare.price), 2 * seen / partners)
    top_k.score[:, max(_FEWEST_PLACES, math.ceil(share * places)) :] = np.inf  # Never the worst.
    return top_k


def _with_buffers(scan: Scan, rows: TopK, cols: TopK) -> Scan:
    return scan._replace(pricing=scan.pricing._replace(rows=rows, cols=cols))


def _without_edges(top_k: TopK) -> TopK:
    return top_k._replace(score=top_k.score[:0], other=top_k.other[:0], value=top_k.value[:0])


def _tamed(features: np.ndarray) -> np.ndarray:
    """Forbidden pairs and huge big-Ms would hide every other difference."""
    sizes = np.abs(features)
    usual = sizes[(sizes > 0) & (sizes < 2.0**900)]
    bound = 2.0**10 * np.quantile(usual, 0.25) if len(usual) else 1.0
    return np.clip(features, -bound, bound)
