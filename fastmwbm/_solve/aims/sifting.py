"""The duals of a linear program in which most variables stay at 0, from a few of them."""

import numpy as np

from fastmwbm._core.progress import Report

from .highs import LARGEST_GAIN, Constraints, duals
from .region import Changes, Region

# A reduced gain up to this counts as zero.
_TOLERANCE = 1e-6
# Prices may be this many times the largest gain, which keeps the dual program bounded.
_MOST_DUAL = 64
# Up to so many variables are all listed at once.
_MOST_AT_ONCE = 3000
# A line lists so many variables more than it needs, counting a need only up to `_MOST_NEED`.
_SPARE, _MOST_NEED = 3, 32
# The best variables of all add up to this share more, or at least so many.
_BEST_SHARE, _FEWEST_BEST = 0.7, 1000
# In each round the list grows by this share, with those that came closest to being called for.
_CLOSE_SHARE = 0.15


def paid_by_duals(
    region: Region, gains: np.ndarray, promise: np.ndarray, report: Report
) -> tuple[np.ndarray, np.ndarray]:
    """What each variable pays its equations, and a mask of those that were priced.

    The payments add up to the same in every answer, so they may come off the gains.
    """
    nothing, is_likely = np.zeros_like(gains), np.ones(len(gains), bool)
    if not gains.any():
        return nothing, is_likely
    changes = Changes(region, gains)
    moving = changes.moving
    prices, is_likely[moving] = _sifted(gains[moving], changes.constraints, promise[moving], report)
    may_move = region.free() | (region.point != region.low)
    estimates = may_move * (gains - region.matrix.T @ prices.astype(float))
    if np.abs(estimates).max() > _MOST_DUAL * np.abs(gains).max():
        return nothing, is_likely
    return may_move * (region.matrix.T @ prices), is_likely


def _sifted(
    gains: np.ndarray, constraints: Constraints, promise: np.ndarray, report: Report
) -> tuple[np.ndarray, np.ndarray]:
    """Rounded prices for the lines, and a mask of the variables that were listed to find them.

    The list begins with those of the most promise, and takes in any that the prices call for.
    """
    scale = max(np.abs(gains).max(initial=0) / LARGEST_GAIN, 1)
    gains = gains / scale
    matrix, width = constraints.matrix, _SPARE
    limit = _MOST_DUAL * np.abs(gains).max(initial=0)
    first_lines = np.append(matrix.indices, 0)[matrix.indptr[:-1]]
    is_listed = (constraints.low != 0) | (len(gains) <= _MOST_AT_ONCE)
    if not is_listed.all():
        is_listed[_likely(constraints, promise)] = True
    is_high = promise > 0
    while True:
        listed = np.flatnonzero(is_listed)
        part, lines = constraints.on(listed)
        prices = np.zeros(len(constraints.least))
        prices[lines] = duals(gains[listed], part, is_high[listed], limit, report)
        reduced = gains - matrix.T @ prices
        entering = np.flatnonzero(~is_listed & (reduced > _TOLERANCE))
        if not len(entering):
            return np.rint(prices * scale).astype(np.int64), is_listed
        is_high = is_listed & (reduced > _TOLERANCE)
        # They compete within their first line, which is usually that of their row.
        width += 1
        is_listed[_best_of_each(first_lines[entering], entering, reduced, width)] = True
        others = np.flatnonzero(~is_listed & (reduced <= _TOLERANCE))
        closest = _highest(reduced[others], int(_CLOSE_SHARE * len(listed)))
        is_listed[others[closest]] = True


def _likely(constraints: Constraints, promise: np.ndarray) -> np.ndarray:
    """Enough good variables for each line that needs some, and some of the best of all."""
    needy = np.flatnonzero(constraints.least > 0)
    members = constraints.matrix[needy].tocoo()
    widths = constraints.least[needy].clip(max=_MOST_NEED) + _SPARE
    needed = _best_of_each(members.row, members.col, promise, widths[members.row])
    n_best = max(int(_BEST_SHARE * len(needed)), _FEWEST_BEST)
    return np.append(needed, _highest(promise, n_best))


def _highest(scores: np.ndarray, count: int) -> np.ndarray:
    order = _shuffled(len(scores))
    return order[np.argpartition(-scores[order], count)[:count]] if count < len(order) else order


def _shuffled(count: int) -> np.ndarray:
    """Equal scores are taken in this order, or else every row would list the same columns."""
    return np.random.default_rng(0).permutation(count)


def _best_of_each(
    lines: np.ndarray, variables: np.ndarray, scores: np.ndarray, widths: np.ndarray | int
) -> np.ndarray:
    """Of these variables, so many with the highest scores in each one's line."""
    counts = np.bincount(lines)
    lines = lines.astype(np.min_scalar_type(len(counts)))  # Short integers sort faster.
    order = _shuffled(len(variables))
    order = order[np.argsort(-scores[variables[order]])]
    order = order[np.argsort(lines[order], kind="stable")]
    starts = np.repeat(counts.cumsum(dtype=np.int64) - counts, counts)
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order), dtype=np.int64) - starts
    return variables[ranks < widths]
