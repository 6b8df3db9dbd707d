"""Two clouds of points as a source of blocks, which nothing stores."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fastmwbm._core.graph import forbidden
from fastmwbm._core.metrics import (
    COSINE,
    EUCLIDEAN,
    SQEUCLIDEAN,
    Clouds,
    between,
    forbid,
    matrix_of,
)
from fastmwbm._core.progress import Report, silent
from fastmwbm._core.result import Question
from fastmwbm._core.rules import NO_PAIRS
from fastmwbm._core.sampling import GOLDEN
from fastmwbm._core.threads import in_threads
from fastmwbm._engines.kd_tree.build import kd_orders, priced_tree
from fastmwbm._engines.kd_tree.query import Query, best_partners

from .scan import Scan
from .top_k import price_block

# A block of this shape stays in the cache between BLAS and the pricing.
_HEIGHT, _WIDTH = 256, 512
# One thread prices this many blocks down, by this many across, at a time.
_DOWN, _ACROSS = 4, 2
# Single precision halves the time of the products, which is worth having from this dimension on.
_MANY_DIMENSIONS = 12
# From this dimension on, BLAS bounds the distances sooner than a kernel works them out.
_FEWEST_FOR_BLAS = 3

# Above this many dimensions, a tree prunes so little that a scan is faster.
_MOST_DIMENSIONS = 8
# No box bounds a cosine, so in a tree it is as slow as this many dimensions at least.
_LIKE_A_COSINE = 32
# The points of each side from which to judge what share of the pairs the calipers allow.
_SURVEY = 128

Region = tuple[range, range]
Blocks = Iterator[tuple[slice, slice, np.ndarray]]


class Points:
    dtype = np.dtype(np.float64)
    geometric = True
    load_limit = 1 << 16

    def __init__(self, clouds: Clouds) -> None:
        self.given, self.shape = clouds, (len(clouds.a), len(clouds.b))

    @cached_property
    def clouds(self) -> Clouds:
        """Only a matrix product does without float64."""
        return self.given.widened()

    def select(self, rows: np.ndarray, cols: np.ndarray) -> "Points":
        return Points(self.clouds.select(rows, cols))

    def load(self) -> np.ndarray:
        return matrix_of(self.clouds)

    def look_up(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, bool]:
        return between(self.clouds, rows, cols), True

    def visit(self, work: Callable[..., Any], job: Any, report: Report) -> Iterator[Any]:
        for top in range(0, self.shape[0], _HEIGHT):
            report(0, 1)
            band = range(top, min(top + _HEIGHT, self.shape[0]))
            for rows, cols, block in self.blocks((band, range(self.shape[1]))):
                yield work(block, None, (rows.start, cols.start), job.part(rows, cols))

    def suits_a_tree(self, question: Question) -> bool:
        a, b, *_, metric = self.clouds
        if question.maximize or not a.shape[1]:
            return False
        dimensions = max(a.shape[1], _LIKE_A_COSINE) if metric == COSINE else a.shape[1]
        # A tree skips the pairs that calipers forbid, and a scan does not.
        if dimensions > _MOST_DIMENSIONS and dimensions * self._allowed_share() > _MOST_DIMENSIONS:
            return False
        return max(np.abs(a).max(initial=0), np.abs(b).max(initial=0)) < 2.0**200

    def _allowed_share(self) -> float:
        """About what share of the pairs the calipers allow."""
        if not self.clouds.has_calipers() or 0 in self.shape:
            return 1.0
        draws = np.arange(_SURVEY, dtype=np.int64)
        rows = (draws * GOLDEN % 1 * self.shape[0]).astype(np.int64)
        cols = (draws * 2**0.5 % 1 * self.shape[1]).astype(np.int64)
        survey = np.zeros((_SURVEY, _SURVEY))
        forbid(self.clouds.calipers.select(rows, cols), 1.0, survey)
        return 1.0 - float(survey.mean())

    def features(self) -> tuple[np.ndarray, np.ndarray]:
        a, b, a_norms, b_norms, *_, metric = self.clouds
        return (a / a_norms[:, None], b / b_norms[:, None]) if metric == COSINE else (a, b)

    def run(self, scan: Scan, report: Report) -> None:
        has_products = self.clouds.metric in (EUCLIDEAN, SQEUCLIDEAN, COSINE)
        by_blas = (
            has_products and scan.pricing.sign < 0 and self.clouds.a.shape[1] >= _FEWEST_FOR_BLAS
        )
        factors = self._factors() if by_blas else None

        def price(region: Region) -> None:
            blocks = _lower_bounds(*factors, region) if factors else self.blocks(region)
            for rows, cols, block in blocks:
                part, corner = scan.part(rows, cols), (rows.start, cols.start)
                if by_blas and self.clouds.has_calipers():
                    forbid(self.clouds.calipers.select(rows, cols), np.inf, block)
                block[tuple(part.barred)] = forbidden(scan.pricing.sign > 0)
                price_block(block, block, self.clouds if by_blas else None, corner, part.pricing)

        down, across = _bands(self.shape)
        rounds = max(len(down), len(across))
        for turn in range(rounds):
            # BLAS has threads of its own, which ours would only hold up.
            in_threads(price, _diagonal(down, across, turn), threads=1 if by_blas else None)
            report(turn + 1, rounds)

    def degrees(self, useless: int | float) -> tuple[np.ndarray, np.ndarray]:
        by_row, by_col = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        for rows, cols, block in self.blocks():
            allowed = np.abs(block) < (-float(useless) or np.inf)
            by_row[rows] += np.count_nonzero(allowed, axis=1)
            by_col[cols] += np.count_nonzero(allowed, axis=0)
        return by_row, by_col

    def have_partners(self) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the rows and of the columns that the strata and calipers leave a partner."""
        # With no coordinates all partners tie, so each search ends at the first that it finds.
        flat = self.clouds._replace(
            a=self.clouds.a[:, :0], b=self.clouds.b[:, :0], metric=EUCLIDEAN
        )
        rows, cols = kd_orders(flat.a, flat.b, silent, flat.calipers)
        flat = flat.select(rows, cols)
        return _has_partner(flat)[np.argsort(rows)], _has_partner(flat.swapped())[np.argsort(cols)]

    def blocks(self, region: Region | None = None) -> Blocks:
        """The distances, a block at a time in one buffer."""
        down, across = region or map(range, self.shape)
        buffer = np.empty(_HEIGHT * _WIDTH)
        width = len(buffer) // min(_HEIGHT, max(len(down), 1))
        for cols in _slices(across, width):
            for rows in _slices(down, _HEIGHT):
                yield rows, cols, matrix_of(self.clouds.select(rows, cols), buffer)

    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Matrices whose product, however rounded, is at most the distance (or its square).

        The cosine distance is half the squared distance between directions.
        """
        a, b = self.features()
        half = 0.5 if self.clouds.metric == COSINE else 1.0
        centre = np.median(a[:: len(a) // 64 + 1], axis=0)
        a, b = a - centre, b - centre
        a_squares, b_squares = np.einsum("ij,ij->i", a, a), np.einsum("ij,ij->i", b, b)
        info = np.finfo(np.float32 if _single_serves(a, a_squares, b_squares) else np.float64)
        terms = a.shape[1] + 8
        kept, slop = 1 - 2 * terms * float(info.eps), terms * float(info.tiny)
        if self.clouds.metric == COSINE:
            slop += terms * 2.0**-50  # Its formula rounds in absolute terms.
        x = [a, (kept * half * a_squares - slop)[:, None], np.ones((len(a), 1))]
        y = [-2 * half * b, np.ones((len(b), 1)), (kept * half * b_squares)[:, None]]
        return np.concatenate(x, 1, dtype=info.dtype), np.concatenate(y, 1, dtype=info.dtype)


def _has_partner(clouds: Clouds) -> np.ndarray:
    """For each row of clouds in k-d order."""
    if not len(clouds.b):
        return np.zeros(len(clouds.a), bool)
    tree = priced_tree(clouds.b, np.zeros(len(clouds.b)), clouds.calipers.b)
    query = Query(clouds, clouds.a, np.full(len(clouds.a), np.inf), np.inf, 0.0, 0, NO_PAIRS[0])
    return best_partners(tree, query, 1, silent).other[:, 0] >= 0


def _slices(lines: range, size: int) -> list[slice]:
    return [slice(start, min(start + size, lines.stop)) for start in lines[::size]]


def _bands(shape: tuple[int, int]) -> tuple[list[range], list[range]]:
    rows, cols = map(range, shape)
    height = _DOWN * _HEIGHT
    width = _ACROSS * _WIDTH * (height // min(height, max(len(rows), 1)))
    down = [rows[part] for part in _slices(rows, height)]
    return down, [cols[part] for part in _slices(cols, width)]


def _diagonal(down: list[range], across: list[range], turn: int) -> list[Region]:
    """Regions that share no row and no column, so their order changes no vertex's best edges."""
    if len(down) <= len(across):
        return list(zip(down, across[turn:] + across[:turn], strict=False))
    return list(zip(down[turn:] + down[:turn], across, strict=False))


def _lower_bounds(x: np.ndarray, y: np.ndarray, region: Region) -> Blocks:
    buffer = np.empty(_HEIGHT * _WIDTH, x.dtype)
    for cols in _slices(region[1], _WIDTH):
        panel = np.ascontiguousarray(y[cols].T)
        for rows in _slices(region[0], _HEIGHT):
            block = buffer[: len(x[rows]) * panel.shape[1]].reshape(-1, panel.shape[1])
            yield rows, cols, np.matmul(x[rows], panel, out=block)


def _single_serves(a: np.ndarray, a_squares: np.ndarray, b_squares: np.ndarray) -> bool:
    """Whether float32 tells neighbours apart. A wrong guess costs time, but never the optimum."""
    largest = max(a_squares.max(), b_squares.max())
    if a.shape[1] < _MANY_DIMENSIONS or not 2.0**-60 < largest < 2.0**60:
        return False
    survey = a[:: len(a) // 256 + 1]
    squares = a_squares[:: len(a) // 256 + 1]
    gaps = squares[:, None] + squares - 2 * survey @ survey.T + largest * np.eye(len(survey))
    return np.median(gaps.min(axis=1)) > a.shape[1] * 2.0**-14 * np.median(b_squares)
