"""A bidding row's two best columns. A column costs it the price less the weight.

A scan that follows a bid must wait for the new price, but the processor overlaps scans that have no
bid between them. So rows are scanned a batch at a time. Prices only rise, so a row's best column
stays its best for as long as that column's own price stands.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import (
    LANES,
    load,
    maximum,
    minimum,
    signed,
    splat,
    unsigned,
    where_greater,
)

from .table import (
    BATCH,
    LANE_NUMBERS,
    Feed,
    Table,
    are_several,
    col_of_rank,
    first_lane,
    make_ready,
)


class Choice(NamedTuple):
    col: int  # of the columns of least cost, the first in rank
    weight: float
    least: float  # its cost
    second: float  # no other column costs less than this


@inline
def choice_in_turn(table: Table, feed: Feed, first: int, k: int, stop: int) -> Choice:
    """The choice of `waiting[k]`. It must be asked for each k from `first` to `stop`, in turn."""
    turn = unsigned((k - first) % BATCH)
    if turn == 0:
        for ahead in range(min(BATCH, stop - k)):
            start = make_ready(table, feed, table.waiting[unsigned(k + ahead)])
            _look_ahead(table, start, unsigned(ahead))
    row = table.waiting[unsigned(k)]
    noted = _noted(table, turn)
    if noted.least < noted.second:
        cost_now = table.v[unsigned(noted.col)] - noted.weight
        if cost_now != noted.least:  # A bid since the scan has raised that price.
            _look_ahead(table, make_ready(table, feed, row), turn)
            noted = _noted(table, turn)
    if noted.least < noted.second:
        return noted
    return choice_now(table, make_ready(table, feed, row))  # Ranks must settle the tie.


@inline
def choice_now(table: Table, start: int) -> Choice:
    """The choice of the row whose weights begin at `start`."""
    first = second = splat(np.inf)
    for col in range(0, table.width, LANES):
        cost = load(table.v, col) - load(table.weights, start + col)
        second = minimum(second, maximum(first, cost))
        first = minimum(first, cost)
    least = simd.smallest(first)
    rank = splat(0.0)
    for col in range(0, table.width, LANES):
        cost = load(table.v, col) - load(table.weights, start + col)
        rank = maximum(where_greater(cost, splat(least), splat(0.0), load(table.rank, col)), rank)
    col = col_of_rank(simd.largest(rank))
    weight = table.weights[unsigned(start + col)]
    return Choice(col, weight, least, _runner_up(first, second, least))


@inline
def _look_ahead(table: Table, start: int, turn: int) -> None:
    """Note a row's choice, in one pass that does not settle ties."""
    first = second = splat(np.inf)
    cols = best_cols = load(LANE_NUMBERS, 0)
    for col in range(0, table.width, LANES):
        cost = load(table.v, col) - load(table.weights, start + col)
        best_cols = where_greater(first, cost, cols, best_cols)
        second = minimum(second, maximum(first, cost))
        first = minimum(first, cost)
        cols = cols + splat(LANES)
    least = simd.smallest(first)
    col = signed(first_lane(table, best_cols, splat(least) >= first))
    table.best_col[turn] = col
    table.best_weight[turn] = table.weights[unsigned(start + col)]
    table.least_cost[turn] = least
    table.second_cost[turn] = _runner_up(first, second, least)


@inline
def _noted(table: Table, turn: int) -> Choice:
    col, weight = table.best_col[turn], table.best_weight[turn]
    return Choice(col, weight, table.least_cost[turn], table.second_cost[turn])


@inline
def _runner_up(first: simd.Vector, second: simd.Vector, least: float) -> float:
    """The second least cost, from the two least in each lane."""
    others = simd.smallest(where_greater(first, splat(least), first, second))
    return least if are_several(splat(least) >= first) else others
