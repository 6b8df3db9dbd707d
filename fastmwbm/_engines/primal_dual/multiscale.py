"""Starting prices for a structured dense matrix, from a few of its rows or a solved sample.

After Mérigot, "A multiscale approach to optimal transport", Computer Graphics Forum 30, 1583-1592
(2011). Ours needs no coordinates: a row's entries in a few columns stand in for them.
"""

import numpy as np

from fastmwbm._core.graph import Csr
from fastmwbm._core.precision import DIGITS_AT_RISK
from fastmwbm._core.sampling import even_sample, probed

from .gaps import find_big_m
from .state import PrimalDual

# A sample takes one row and one column in this many.
_STEP = 4
# A probe for offsets reads about this many rows and columns.
_PROBED_ROWS, _PROBED_COLS = 4, 32
# Its rows are alike if their steps from column to column agree within this share of a typical one.
_ALIKE = 1 / 16


def column_offsets(state: PrimalDual) -> np.ndarray | None:
    """If a few rows of a square matrix differ by little more than constants, their common shape."""
    matrix = state.graph
    if isinstance(matrix, Csr) or len(matrix) != matrix.shape[1] or state.compression.unit:
        return None
    lines = matrix[:: len(matrix) // _PROBED_ROWS + 1]
    with np.errstate(all="ignore"):
        steps = np.diff(lines[:, :: len(matrix) // _PROBED_COLS + 1].astype(float))
        typical = np.sort(np.abs(steps[0]))[len(steps[0]) // 2] if steps.size else 0
        if not np.abs(steps - steps[0]).max(initial=0) < _ALIKE * typical:
            return None
        shape = state.sign * lines[0].astype(float)
        # A big-M is no offset: as a price, it would swallow the digits of all the others.
        usable = np.ptp(shape) / abs(state.sign) / DIGITS_AT_RISK < typical
        return shape - shape.min() if usable else None


def tie_prices(state: PrimalDual, rows: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Lower each price from zero until one of these tied rows likes the column as well as its best.

    A search that must lower such a price passes through every tied row, and reads all of it.
    """
    prices = np.full(state.graph.shape[1], -np.inf)
    state.raise_prices(rows, tops, prices)
    prices[prices <= -_reach(state, prices, probe=False)] = 0
    return prices


def coarse_sample(state: PrimalDual) -> tuple[PrimalDual, np.ndarray]:
    """A smaller problem of the same structure, yet to be solved, and the rows that it has."""
    matrix = state.graph
    assert not isinstance(matrix, Csr)
    rows, cols = (even_sample(probed(lines), len(lines) // _STEP) for lines in (matrix, matrix.T))
    lower_bounds = state.rows.lower[rows], state.cols.lower[cols]
    entries = np.array([matrix[row].take(cols) for row in rows.tolist()])
    sample = PrimalDual(
        entries, state.sign, lower_bounds, lambda *_: state.show_progress(), state.compression
    )
    return sample, rows


def coarse_prices(state: PrimalDual, sample: PrimalDual, rows: np.ndarray) -> np.ndarray:
    """Price every column as the most eager row of the solved sample would."""
    reach = _reach(sample, sample.rows.cover, probe=True)
    if np.ptp(sample.cols.cover) > reach:
        return state.cols.cover  # That the sample needs a big-M says nothing of the whole.
    prices = np.full(state.graph.shape[1], -np.inf)
    state.raise_prices(rows, sample.rows.cover, prices)
    # A column that is barred to every sampled row has no price yet. A big-M as its price would
    # stay in the covers.
    usual = np.median(sample.cols.cover)
    prices[~(np.abs(prices - usual) < reach)] = usual
    if len(rows) == sample.graph.shape[1]:
        # Columns worse than any sampled one will be matched too, so they set the lowest price.
        # A big-M must not: it would lift all the others out of reach.
        lowest = sample.cols.cover.min()
        prices += np.clip(lowest - prices.min(), 0, sample.cols.cover.max() - lowest)
    return prices


def _reach(state: PrimalDual, suspects: np.ndarray, probe: bool) -> float:
    """How far prices may differ before they hold a big-M."""
    big_m = state.compression if state.compression.unit else find_big_m(state, suspects, probe)
    return (state.compression.small or big_m.unit) / 2 if big_m else np.inf
