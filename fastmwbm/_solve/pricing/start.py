"""Guess prices from a solved sample, and tell when a guess is needed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastmwbm._core.result import Matching
from fastmwbm._core.sampling import even_sample, projected

from .pool import Pool
from .prices import Prices, guessed, rounded
from .scan import LOPSIDED, Scanner, Source
from .top_k import Pricing, TopK

# A sample has one row and one column in this many, and at least so many of each.
_STEP, _FEWEST = 4, 8
# Edges into the sample that a vertex keeps. The worst is the first scan's threshold.
_SAMPLED_PLACES = 8
# Rows crowd if their best edges reach fewer columns than this share of their number.
_CROWDED = 0.9
# A stored matrix is read five times more for a coarse start, which pays only in a denser crowd.
_CROWDED_STORED = 1 / 3
# A row or column whose best entry is this many times the usual one is taken for a big-M.
_BIG_M = 2.0**24


def can_sample(source: Source) -> bool:
    return min(source.shape) >= _STEP * _FEWEST


def always_samples(source: Source) -> bool:
    balanced = max(source.shape) <= LOPSIDED * min(source.shape)
    return source.geometric and balanced and can_sample(source)


def is_crowded(source: Source, pricing: Pricing) -> bool:
    """Whether the vertices that have many edges to choose from all choose the same few."""
    top_k = min(pricing.rows, pricing.cols, key=lambda top_k: len(top_k.price))
    choices = top_k.other[(top_k.other >= 0).all(axis=1)]
    share = _CROWDED if source.geometric else _CROWDED_STORED
    return int(np.count_nonzero(np.bincount(choices.ravel()))) < share * len(choices)


def coarse_start(
    source: Source, scanner: Scanner, solve: Callable[[Source], Matching]
) -> tuple[Prices, Matching]:
    """Price each vertex by its best edge into a solved sample. Also return that as a warm start."""
    n_rows, n_cols = source.shape
    step = max(_STEP, 0 if source.geometric else (n_rows * n_cols / source.load_limit) ** 0.5)
    rows, cols = (even_sample(projected(x), max(1, int(len(x) / step))) for x in source.features())
    coarse = solve(source.select(rows, cols))
    known = guessed(*rounded(coarse)[:2], np.zeros(0))

    down = source.select(np.arange(n_rows, dtype=np.int64), cols)
    across = source.select(rows, np.arange(n_cols, dtype=np.int64))
    by_row = scanner.scan(down, Prices(np.zeros(n_rows), known.cols, 0), (_SAMPLED_PLACES, 0)).rows
    by_col = scanner.scan(
        across, Prices(known.rows, np.zeros(n_cols), 0), (0, _SAMPLED_PLACES)
    ).cols
    filled = -1 if scanner.question.cardinality == "any" else min(source.shape)
    guess = guessed(
        _best_profits(by_row, known.rows.min(), n_rows == filled),
        _best_profits(by_col, known.cols.min(), n_cols == filled),
        by_row.value[by_row.other >= 0],
    )
    with np.errstate(over="ignore"):
        row_thresholds, col_thresholds = (
            np.minimum(top_k.threshold - price, 0.0) - 2 * guess.tolerance
            for top_k, price in ((by_row, guess.rows), (by_col, guess.cols))
        )
    none = np.zeros(0, np.int64)
    u, v = guess.rows - guess.rows.min(), guess.cols - guess.cols.min()
    warm = replace(coarse, rows=none, cols=none, row_cover=u, col_cover=v, _konig=None)
    return guess._replace(thresholds=(row_thresholds, col_thresholds)), warm


def _best_profits(top_k: TopK, lower: float, all_matched: bool) -> np.ndarray:
    """A vertex that may stay unmatched is worth no less than the lower bound."""
    best = top_k.score.max(axis=1)
    return np.where(best > (-np.inf if all_matched else lower), best, lower)


def without_big_m(pool: Pool) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and columns that remain, if some have only huge floats among their best edges."""
    sizes = np.abs(pool.values, dtype=float)
    if pool.values.dtype.kind != "f" or not sizes.any():
        return None
    ordinary = sizes <= _BIG_M * float(np.quantile(sizes[sizes > 0], 0.1, method="lower"))
    plain = []
    for vertices, size in zip((pool.rows, pool.cols), pool.shape, strict=True):
        mask = np.ones(size, bool)
        mask[vertices[~ordinary]] = False
        mask[vertices[ordinary]] = True
        plain.append(np.flatnonzero(mask))
    return None if tuple(map(len, plain)) == pool.shape else (plain[0], plain[1])
