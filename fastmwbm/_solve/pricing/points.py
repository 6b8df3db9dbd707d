"""Two clouds of points as a source of blocks, which BLAS computes and nothing stores."""

from collections.abc import Iterator

import numpy as np

from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.progress import Report
from fastmwbm._kernels.metrics import COSINE, EUCLIDEAN, Clouds, fill_distances

from .scan import Scan
from .top_k import price_block

# A block of this shape stays in the cache between BLAS and the pricing.
_HEIGHT, _WIDTH = 256, 512
# Single precision halves the time of the products, which is worth having from this dimension on.
_MANY_DIMENSIONS = 12


class Points:
    dtype = np.dtype(np.float64)
    geometric = True
    load_limit = 1 << 16

    def __init__(self, clouds: Clouds) -> None:
        self.clouds, self.shape = clouds, (len(clouds.a), len(clouds.b))

    def select(self, rows: np.ndarray, cols: np.ndarray) -> "Points":
        return Points(self.clouds.select(rows, cols))

    def load(self) -> np.ndarray:
        matrix = np.empty(self.shape)
        step = max(1, 16 * SLICE // max(1, self.clouds.b.size))  # Ctrl-C is seen between slices.
        for first in range(0, len(matrix), step):
            rows = slice(first, first + step)
            fill_distances(self.clouds.select(rows, slice(None)), matrix[rows])
        return matrix

    def features(self) -> tuple[np.ndarray, np.ndarray]:
        a, b, a_norms, b_norms, metric = self.clouds
        return (a / a_norms[:, None], b / b_norms[:, None]) if metric == COSINE else (a, b)

    def run(self, scan: Scan, report: Report) -> None:
        for rows, cols, block in self._lower_bounds():
            corner = rows.start, cols.start
            price_block(block, block, self.clouds, corner, scan.part(rows, cols).pricing)
            if rows.stop >= self.shape[0]:
                report(min(cols.stop, self.shape[1]), self.shape[1])

    def degrees(self, useless: int | float) -> tuple[np.ndarray, np.ndarray]:
        by_row, by_col = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        limit = float(useless) * (useless if self.clouds.metric == EUCLIDEAN else -1)
        for rows, cols, block in self._lower_bounds():
            allowed = block < np.full(1, limit)
            by_row[rows] += np.count_nonzero(allowed, axis=1)
            by_col[cols] += np.count_nonzero(allowed, axis=0)
        return by_row, by_col

    def _lower_bounds(self) -> Iterator[tuple[slice, slice, np.ndarray]]:
        x, y = self._factors()
        buffer = np.empty(_HEIGHT * _WIDTH, x.dtype)
        for left in range(0, len(y), _WIDTH):
            cols = slice(left, left + _WIDTH)
            panel = np.ascontiguousarray(y[cols].T)
            for top in range(0, len(x), _HEIGHT):
                rows = slice(top, top + _HEIGHT)
                block = buffer[: len(x[rows]) * panel.shape[1]].reshape(-1, panel.shape[1])
                yield rows, cols, np.matmul(x[rows], panel, out=block)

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


def _single_serves(a: np.ndarray, a_squares: np.ndarray, b_squares: np.ndarray) -> bool:
    """Whether float32 tells neighbours apart. A wrong guess costs time, but never the optimum."""
    largest = max(a_squares.max(), b_squares.max())
    if a.shape[1] < _MANY_DIMENSIONS or not 2.0**-60 < largest < 2.0**60:
        return False
    survey = a[:: len(a) // 256 + 1]
    squares = a_squares[:: len(a) // 256 + 1]
    gaps = squares[:, None] + squares - 2 * survey @ survey.T + largest * np.eye(len(survey))
    return np.median(gaps.min(axis=1)) > a.shape[1] * 2.0**-14 * np.median(b_squares)
