"""On a grid, the city-block distance is the length of a walk between neighbouring cells.

So the pairs follow from a flow with two arcs for each cell and axis: see Ling and Okada, "An
efficient earth mover's distance algorithm for robust histogram comparison", IEEE TPAMI 29, 840-853
(2007). The flow splits into paths from rows to columns, and its prices are their covers.
"""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from fastmwbm._core.assignment import loads_of
from fastmwbm._core.big_m import UNCOMPRESSED
from fastmwbm._core.bounds import UNBOUNDED, Bounds, room
from fastmwbm._core.graph import Csr
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.result import Question
from fastmwbm._engines.flow.paths import split_into_paths

from ..reductions.cardinality import fill_a_side
from ..reductions.limits import MOST_AMOUNT
from .prices import proved, warm_start

# The longest walk is scaled to below 1, and lengths are multiples of this, so their sums are exact.
_GRAIN = 2.0**-52
# Coordinates that are this close differ only by rounding, and are one tick.
_SAME_TICK = 8 * _GRAIN
# A grid with more cells than this takes its first prices from a coarser one.
_FEWEST_TO_COARSEN = 256


class Grid(NamedTuple):
    ticks: list[np.ndarray]  # for each axis, the cells' coordinates
    cells: list[np.ndarray]  # of the rows, and of the columns
    unit: float  # the distance that a length of 1 stands for
    error: float  # how far the ticks may have moved a distance


class _RoundingError(Exception):
    """The gaps between ticks are so unlike that the prices prove nothing."""


def solve_on_grid(model: Model, inner: Solver, cells_per_point: int) -> Solution | None:
    """None unless the points lie on so small a grid, and only the vertices' bounds matter."""
    if not _is_plain(model):
        return None
    points = np.concatenate(model.weights.clouds[:2])
    grid = _grid_of(points, model.shape[0], cells_per_point * sum(model.shape))
    if not grid:
        return None
    solve = partial(_best_pairs, grid=grid, inner=inner)
    with suppress(_RoundingError):
        return solve(model) if model.question.cardinality == "any" else fill_a_side(model, solve)
    return None


def _is_plain(model: Model) -> bool:
    """Whether it seeks the least cost within bounds that can be met, with any pair free to use."""
    maximize, cardinality, limit, *_ = model.question
    row_min, row_max, col_min, col_max, pair_max = model.bounds
    if maximize or limit is not None or cardinality == "sized":
        return False
    if cardinality == "any" and not model.bounds.has_minima():
        return False
    least, rooms = max(room(row_min), room(col_min)), (room(row_max), room(col_max))
    is_pair_free = pair_max >= min(row_max.max(), col_max.max())
    return is_pair_free and least <= min(rooms) and max(rooms) <= MOST_AMOUNT


def _grid_of(points: np.ndarray, n_rows: int, most_cells: int) -> Grid | None:
    extents = np.array([np.ptp(coordinates) for coordinates in points.T])
    unit = math.ldexp(1.0, math.frexp(extents.sum())[1])
    ticks, cells, error = [], np.zeros(len(points), np.int64), 0.0
    for axis in np.flatnonzero(extents):
        lengths = points[:, axis] / unit
        distinct = np.unique(lengths)
        distinct = distinct[np.diff(distinct, prepend=-np.inf) > _SAME_TICK]
        line = _in_grains(distinct)
        ticks.append(line - line[0])
        if math.prod(map(len, ticks)) > most_cells:
            return None
        places = np.searchsorted(distinct, lengths, side="right") - 1
        cells = cells * len(distinct) + places
        error += unit * np.ptp(lengths - line[places])
    return Grid(ticks, np.split(cells, [n_rows]), unit, error) if ticks else None


def _in_grains(lengths: np.ndarray) -> np.ndarray:
    return np.rint(lengths / _GRAIN) * _GRAIN


def _best_pairs(model: Model, grid: Grid, inner: Solver) -> Solution:
    """For the cardinality "any"."""
    arcs, bounds = _arcs_of(grid.ticks), model.bounds
    (row_min, row_max), (col_min, col_max) = (
        [loads_of(cells, bound, arcs.shape[0]) for bound in bounds.of(side)]
        for side, cells in enumerate(grid.cells)
    )
    network = Model(arcs, Question(False), bounds, False, False, model.report, [])
    network = network._replace(compression=UNCOMPRESSED)
    limits = np.stack([row_min - col_max, row_max - col_min])
    flows, prices = _exact_flow(network, grid.ticks, limits, int(row_max.sum()), inner)
    prices = _feasible(prices, grid.ticks)
    if (prices[arcs.edge_rows()] <= prices[arcs.indices])[flows > 0].any():
        raise _RoundingError  # A path might go round in a circle.

    outflows = _outflows(arcs, flows)
    sent = np.maximum(row_min, col_min + outflows)
    supplies = _shared_out(sent - row_min, grid.cells[0], *bounds.of(0))
    demands = _shared_out(sent - outflows - col_min, grid.cells[1], *bounds.of(1))
    paths = split_into_paths(arcs._replace(data=flows), grid.cells, supplies, demands, model.report)
    rows, cols, amounts = paths if model.is_matching else _fewest_pairs(network, paths, inner)

    u, v = -prices[grid.cells[0]] * grid.unit, prices[grid.cells[1]] * grid.unit
    u, v = np.where(bounds.row_min, u, u.clip(0)), np.where(bounds.col_min, v, v.clip(0))
    entries = model.weights.look_up(rows, cols)[0]
    found = Solution(rows, cols, amounts, entries, u, v, 0.0, method="blocks")
    slack = np.abs(entries + u[rows] + v[cols]).max(initial=0)
    if max(slack, grid.error) > 2 * proved(model, found).tolerance:
        raise _RoundingError
    return found


def _feasible(prices: np.ndarray, ticks: list[np.ndarray]) -> np.ndarray:
    """Lower each price until it exceeds no other by more than the walk between their cells."""
    table = _in_grains(prices).reshape([len(line) for line in ticks])
    for line in reversed(ticks):
        table = np.minimum.accumulate(table - line, axis=-1) + line
        table = np.minimum.accumulate((table + line)[..., ::-1], axis=-1)[..., ::-1] - line
        table = np.moveaxis(table, -1, 0)
    return table.ravel()


def _arcs_of(ticks: list[np.ndarray]) -> Csr:
    """The lengths from each cell to itself and to its neighbours."""
    shape = tuple(map(len, ticks))
    cells = np.arange(math.prod(shape), dtype=np.int64)
    parts = [(cells, cells, np.zeros(len(cells)))]
    for axis, places in enumerate(np.unravel_index(cells, shape)):
        lower = cells[places < shape[axis] - 1]
        upper, gaps = lower + math.prod(shape[axis + 1 :]), np.diff(ticks[axis])[places[lower]]
        parts += [(lower, upper, gaps), (upper, lower, gaps)]
    tails, heads, lengths = map(np.concatenate, zip(*parts, strict=True))
    return _summed(tails, heads, lengths, (len(cells), len(cells)))


def _summed(rows: np.ndarray, cols: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> Csr:
    matrix = coo_array((values, (rows, cols)), shape).tocsr()
    return Csr(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, shape)


def _outflows(arcs: Csr, flows: np.ndarray) -> np.ndarray:
    """What leaves each cell, less what enters it."""
    size = arcs.shape[0]
    return loads_of(arcs.edge_rows(), flows, size) - loads_of(arcs.indices, flows, size)


def _exact_flow(
    network: Model, ticks: list[np.ndarray], limits: np.ndarray, most: int, inner: Solver
) -> tuple[np.ndarray, np.ndarray]:
    """The flows and the prices, for two lines of limits on the outflows. No cell sends over `most`.

    If the cells' buffers would overflow, the flow is found in coarse steps. As in `masses`, some
    optimum is within the error of it on each arc, so most of it is kept and the rest found again.
    """
    arcs, prices = network.weights, None
    size, kept = arcs.shape[0], np.zeros(len(arcs.data), np.int64)
    while True:
        step = 8 * most * size // MOST_AMOUNT + 1
        least_left, most_left = limits - _outflows(arcs, kept)
        counted = np.stack([least_left // step, -(-most_left // step)])
        buffer = 2 * (most // step) + size
        if prices is None:
            prices = _guess(network, ticks, counted.clip(-buffer, buffer), buffer, inner)
        found = _flow(network, counted, buffer, prices, inner)
        prices, is_moved = found.v, found.rows != found.cols
        used = arcs.edges_at(found.rows[is_moved], found.cols[is_moved])
        error = size * (step - 1)
        kept[used] += (found.amounts[is_moved] * step - 2 * error).clip(0)
        if not error:
            return kept, prices
        most = 2 * len(ticks) * 3 * error


def _flow(
    network: Model, limits: np.ndarray, buffer: int, prices: np.ndarray | None, inner: Solver
) -> Solution:
    """Each cell is a row and a column. What it does not pass on of its buffer, it sends itself."""
    sent = np.full(limits.shape[1], buffer, np.int64)
    least, most = limits.clip(-buffer, buffer)
    posed = network._replace(bounds=Bounds(sent, sent, sent - most, sent - least, UNBOUNDED))
    start = None if prices is None else warm_start(posed, -prices, prices)
    return inner(posed._replace(start=start))


def _guess(
    network: Model, ticks: list[np.ndarray], limits: np.ndarray, buffer: int, inner: Solver
) -> np.ndarray | None:
    """Prices from the grid in which each two ticks are one."""
    if limits.shape[1] <= _FEWEST_TO_COARSEN:
        return None
    merged, middles = limits.reshape(2, *map(len, ticks)), []
    for axis, line in enumerate(ticks, 1):
        firsts = np.arange(0, len(line), 2, dtype=np.int64)
        merged = np.add.reduceat(merged, firsts, axis)
        middles.append(_in_grains((line[firsts] + np.maximum.reduceat(line, firsts)) / 2))
    coarse, limits = network._replace(weights=_arcs_of(middles)), merged.reshape(2, -1)
    found = _flow(coarse, limits, buffer, _guess(coarse, middles, limits, buffer, inner), inner)
    prices = found.v.reshape(merged.shape[1:])
    for axis, (line, known) in enumerate(zip(ticks, middles, strict=True)):
        prices = np.apply_along_axis(partial(np.interp, line, known), axis, prices)
    return prices.ravel()


def _shared_out(
    extras: np.ndarray, cells: np.ndarray, least: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """The points' loads, when each cell's take in turn what it has beyond their minima."""
    order = np.argsort(cells, kind="stable")
    cells, spare = cells[order], (most - least)[order]
    before = np.cumsum(spare, dtype=np.int64) - spare
    before -= before[np.searchsorted(cells, cells)]
    loads = least.copy()
    loads[order] += (extras[cells] - before).clip(0, spare)
    return loads


def _fewest_pairs(
    network: Model, paths: tuple[np.ndarray, ...], inner: Solver
) -> tuple[np.ndarray, ...]:
    """Any plan on these pairs with the same loads is as good, and the engine's has no cycle."""
    rows, cols, amounts = paths
    supplies, demands = map(loads_of, (rows, cols), (amounts, amounts), network.shape)
    pairs = _summed(rows, cols, np.zeros_like(amounts), network.shape)
    bounds = Bounds(supplies, supplies, demands, demands, UNBOUNDED)
    return inner(network._replace(weights=pairs, bounds=bounds, integral=True))[:3]
