"""Find the pairs of a search, for a band of rows at a time.

In the order of the strata and of a caliper, a band's partners are one run of the columns. There a
matrix product in float32 clears most pairs. Where it does not, all the distances are worked out.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastmwbm._core.inputs.calipers import Calipers
from fastmwbm._core.metrics import CHEBYSHEV, CITYBLOCK, SQEUCLIDEAN, Clouds, between, matrix_of

from .edges import Tile
from .searches import Ceiling, Search
from .space import Space

# A tile of this shape stays in the cache.
_HEIGHT, _WIDTH = 128, 1024
# The rows in one call of BLAS, up to as many dimensions.
_STRIP = 16
# With fewer points on a side, the factors cost more than their product saves.
_FEWEST_FOR_PRODUCTS = 32
# One distance on its own costs as much as this many in a tile.
_DEARER_ALONE = 32


def tiles_under(clouds: Clouds, space: Space, search: Search) -> Iterator[Tile]:
    rows, cols, starts, stops = _in_order(clouds.calipers, search.rows, search.cols)
    clouds = clouds.select(rows, cols)
    ceilings = [(of_rows[rows], of_cols[cols]) for of_rows, of_cols in search.ceilings]
    has_products = ceilings and space.metric not in (CITYBLOCK, CHEBYSHEV)
    factors = None
    if has_products and min(len(rows), len(cols)) >= _FEWEST_FOR_PRODUCTS:
        lowest = min(ceilings, key=lambda bids: np.median(bids[0]) + np.median(bids[1]))
        factors = _factors(space._replace(a=space.a[rows], b=space.b[cols]), lowest)
    for top in range(0, len(rows), _HEIGHT):
        down = slice(top, top + _HEIGHT)
        stop = stops[down].max()
        width = _WIDTH if factors else _WIDTH * (_HEIGHT // len(rows[down]))
        for left in range(starts[down].min(), stop, width):
            across = slice(left, min(left + width, stop))
            near: Any = None  # the places that the product does not clear
            if factors:
                near = _few_negative(_product(factors[0][down], factors[1][:, across]))
            if near is None:
                entries = matrix_of(clouds.select(down, across))
                near = np.indices(entries.shape, np.int64, sparse=True)
            elif len(near[0]):
                entries = between(clouds, top + near[0], left + near[1])
            else:
                continue
            yield _kept(entries, top + near[0], left + near[1], ceilings, (rows, cols))


def _kept(
    entries: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    ceilings: list[Ceiling],
    vertices: tuple[np.ndarray, np.ndarray],
) -> Tile:
    """The edges that are under the ceilings, with their ends' own numbers."""
    is_under = np.isfinite(entries)
    for of_rows, of_cols in ceilings:
        is_under &= entries <= of_rows[down] + of_cols[across]
    where = np.unravel_index(np.flatnonzero(is_under), is_under.shape)
    down, across = down.ravel()[where[0]], across.ravel()[where[-1]]
    return entries[where], vertices[0][down], vertices[1][across]


@np.errstate(under="ignore")
def _product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """In strips too small to wake BLAS's threads, which takes milliseconds on a busy machine."""
    if x.shape[1] > _STRIP:
        return x @ y
    padded = np.zeros((-(-len(x) // _STRIP), _STRIP, x.shape[1]), x.dtype)
    padded.reshape(-1, x.shape[1])[: len(x)] = x
    return (padded @ y).reshape(-1, y.shape[1])[: len(x)]


def _few_negative(products: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and the columns of the negative entries, unless they are many."""
    places = np.flatnonzero(products < 0)
    if len(places) * _DEARER_ALONE > products.size:
        return None
    return np.divmod(places, products.shape[1])


@np.errstate(all="ignore")
def _in_order(calipers: Calipers, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows and the columns, and where each row's run of columns starts and stops."""
    if not len(calipers.widths):
        return rows, cols, np.zeros_like(rows), np.full_like(rows, len(cols))
    values, widths = np.concatenate([calipers.a[rows], calipers.b[cols]]), calipers.widths
    # Complex numbers sort by their real part first. It numbers the values that must be equal.
    keys, width = np.zeros(len(values), complex), 0.0
    for labels in values.T[widths == 0]:
        keys.imag = labels
        keys.real = np.sort(keys).searchsorted(keys)
        keys.imag = 0
    if widths.any():
        narrowest = np.where(widths > 0, np.nan_to_num(values.std(axis=0) / widths), -1).argmax()
        keys.imag, width = values[:, narrowest], widths[narrowest]
    of_rows, of_cols = np.split(keys, [len(rows)])
    down, across = np.argsort(of_rows), np.argsort(of_cols)
    low, high, of_cols = of_rows[down], of_rows[down], of_cols[across]
    reach = width + 2.0**-50 * (width + np.abs(low.imag))
    low.imag -= reach
    high.imag += reach
    return rows[down], cols[across], of_cols.searchsorted(low), of_cols.searchsorted(high, "right")


@np.errstate(all="ignore")
def _factors(space: Space, ceiling: Ceiling) -> tuple[np.ndarray, np.ndarray]:
    """Matrices whose product, however rounded, is negative for each pair under the ceiling.

    It is the squared distance less the ceiling, or less the ceiling's square. A chord stands in
    for its arc, which is longer.
    """
    centre = np.median(space.a[:: len(space.a) // 64 + 1], axis=0)
    a, b, is_squared = space.a - centre, space.b - centre, space.metric == SQEUCLIDEAN
    middle = np.median(ceiling[1])  # Only the sum of two bids counts, and small ones round less.
    p, q = ceiling[0] + middle, ceiling[1] - middle
    p += space.noise + 2.0**-50 * abs(middle)
    lengths = (np.abs(bids).max() ** (0.5 if is_squared else 1) for bids in (p, q))
    unit = max(np.abs(a).max(initial=2.0**-400), np.abs(b).max(initial=0), *lengths)
    a, b, p, q = a / unit, b / unit, p / unit, q / unit
    a_squares, b_squares = np.einsum("ij,ij->i", a, a), np.einsum("ij,ij->i", b, b)
    if is_squared:
        p, q, x, y = p / unit, q / unit, [a], [-2 * b]
    else:
        p, q, x, y = p * p, q * q, [a, p], [-2 * b, -2 * q]
    # The terms of a product add up in magnitude to at most twice the two points' sizes.
    share, tiny = (a.shape[1] + 8) * 2.0**-22, 2.0**-100
    x += [a_squares - p - share * (a_squares + np.abs(p)) - tiny, np.ones(len(a))]
    y += [np.ones(len(b)), b_squares - q - share * (b_squares + np.abs(q))]
    return np.column_stack(x).astype(np.float32), np.column_stack(y).T.astype(np.float32, order="C")
