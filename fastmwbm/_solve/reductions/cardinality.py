"""Turn a cardinality into bounds, so that an engine only ever seeks the best gain.

"full"   the minima of the side with less room rise to its maxima
"max"    "full", on either side of a least cut
"any"    needs nothing
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from fastmwbm._core.assignment import loads_of
from fastmwbm._core.bounds import Bounds, room
from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.errors import no_side_to_fill
from fastmwbm._core.graph import Csr, edges_of, ends_of, entries_of, subgraph
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._core.precision import MAX_DISTANCE
from fastmwbm._core.result import Question

from ..signals import OutOfRangeError, ShortageError
from ..witnesses import konig_cover


def drop_idle_pairs(model: Model, inner: Solver) -> Solution:
    """Keep of the pairs that gain nothing only what the minima need."""
    found = inner(model)
    idle = np.flatnonzero(~gainful(found.entries, model.sign, model.floor))
    if not len(idle):
        return found
    rows, cols, amounts = found.rows, found.cols, found.amounts.copy()
    row_min, col_min = model.bounds.row_min, model.bounds.col_min
    has_no_minima = (row_min[rows[idle]] == 0) & (col_min[cols[idle]] == 0)
    amounts[idle[has_no_minima]] = 0
    row_spare = loads_of(rows, amounts, len(row_min)) - row_min
    col_spare = loads_of(cols, amounts, len(col_min)) - col_min
    is_spare = (amounts[idle] > 0) & (row_spare[rows[idle]] > 0) & (col_spare[cols[idle]] > 0)
    for k in idle[is_spare].tolist():
        spare = min(amounts[k], row_spare[rows[k]], col_spare[cols[k]])
        amounts[k] -= spare
        row_spare[rows[k]] -= spare
        col_spare[cols[k]] -= spare
    used = amounts > 0
    return found._replace(
        rows=rows[used], cols=cols[used], amounts=amounts[used], entries=found.entries[used]
    )


def most_pairs(model: Model, inner: Solver) -> Solution:
    # A sparse matching is seldom full, and a failed attempt costs far more than the cut.
    is_doubtful = model.is_matching and isinstance(model.weights, Csr)
    if not is_doubtful and sides_to_fill(model.bounds):
        with suppress(ShortageError):
            return fill_a_side(model, inner)
    _check_minima(model, inner)
    cut = least_cut(model, inner)
    if model.is_matching and sum(map(np.count_nonzero, cut)) == min(model.shape):
        return fill_a_side(model, inner)
    return _split(model, cut, inner)


def sides_to_fill(bounds: Bounds, cardinality: str = "max") -> list[int]:
    """The side with less room, or both if they have the same. None of them may be endless."""
    rooms = room(bounds.row_max), room(bounds.col_max)
    if min(rooms) == math.inf and cardinality == "full":
        raise no_side_to_fill()
    return [side for side in (0, 1) if rooms[side] == min(rooms) < math.inf]


def filled(bounds: Bounds, sides: list[int]) -> Bounds:
    row_min = bounds.row_max if 0 in sides else bounds.row_min
    col_min = bounds.col_max if 1 in sides else bounds.col_min
    return bounds._replace(row_min=row_min, col_min=col_min)


def fill_a_side(model: Model, inner: Solver) -> Solution:
    sides = sides_to_fill(model.bounds, "full")
    found = inner(model.asking("any")._replace(bounds=filled(model.bounds, sides), floor=0))
    # The covers of a filled side may be negative only as part of the offset.
    row_base = float(found.u.min()) if 0 in sides and len(found.u) else 0.0
    col_base = float(found.v.min()) if 1 in sides and len(found.v) else 0.0
    return found._replace(u=found.u - row_base, v=found.v - col_base, offset=row_base + col_base)


def _counting(model: Model, maximize: bool) -> Model:
    """The model in which every pair counts as 1."""
    edges = edges_of(model.weights)
    ones = edges._replace(data=np.ones(len(edges.data), np.int64))
    question = Question(maximize)
    return model._replace(weights=ones, question=question, integral=True, floor=0, start=None)


def _check_minima(model: Model, inner: Solver) -> None:
    """Meet them with the fewest pairs, or raise."""
    if model.bounds.has_minima():
        inner(_counting(model, maximize=False))


def least_cut(model: Model, inner: Solver) -> Cut:
    """Minima that can be met never lower the most pairs, so they play no part."""
    if model.is_matching:
        return konig_cover(model.weights, model.report)
    row_min, col_min = (np.zeros(size, np.int64) for size in model.shape)
    bounds = model.bounds._replace(row_min=row_min, col_min=col_min)
    found = inner(_counting(model, maximize=True)._replace(bounds=bounds))
    return Cut(found.u > 0, found.v > 0)


def _split(model: Model, cut: Cut, inner: Solver) -> Solution:
    """With the most pairs, the cut's vertices are full, and so are the edges that it misses.

    No edge within the cut is used. That leaves two full problems: the cut's rows with the other
    columns, and the cut's columns with the other rows.
    """
    forced = _missed_edges(model, cut)
    bounds = model.bounds.less(*forced.loads(model.shape))
    parts = [forced]
    u, v = map(np.zeros, model.shape)
    offsets = []
    for rows, cols in (cut.rows, ~cut.cols), (~cut.rows, cut.cols):
        block = subgraph(model.weights, rows, cols)
        part = model._replace(weights=block, bounds=bounds.between(rows, cols), start=None)
        found = fill_a_side(part, inner)
        # A cover may be negative only at a minimum, and the forced pairs may have met that.
        u[rows] = np.where(part.bounds.row_min > 0, found.u, found.u.clip(0))
        v[cols] = np.where(part.bounds.col_min > 0, found.v, found.v.clip(0))
        offsets.append(found.offset if len(found.u) and len(found.v) else None)
        ends = np.flatnonzero(rows)[found.rows], np.flatnonzero(cols)[found.cols]
        parts.append(found._replace(rows=ends[0], cols=ends[1]))
    # Give both parts the lower of their offsets.
    offset = min((part for part in offsets if part is not None), default=0.0)
    for cover, mask, own in zip((u, v), cut, offsets, strict=True):
        cover[mask] += 0.0 if own is None else own - offset
    rows, cols, amounts, entries = (np.concatenate([part[k] for part in parts]) for k in range(4))
    peak = max(part.peak for part in parts)
    joined = Solution(rows, cols, amounts, entries, u, v, offset, cut, peak)
    return _lowered(joined, offset - _shortfall(model, joined, forced), *cut)


def _missed_edges(model: Model, cut: Cut) -> Solution:
    """The edges that the cut misses, each used as often as it can be."""
    rows, cols = ~cut.rows, ~cut.cols
    if model.is_matching:  # A König cover misses none.
        rows = np.zeros_like(rows)
    edges = edges_of(subgraph(model.weights, rows, cols))
    ends = np.flatnonzero(rows)[edges.edge_rows()], np.flatnonzero(cols)[edges.indices]
    amounts = np.full(len(edges.data), model.bounds.of_pairs(*ends), np.int64)
    rows, cols, amounts, entries = (part[amounts > 0] for part in (*ends, amounts, edges.data))
    return Solution(rows, cols, amounts, entries, np.zeros(0), np.zeros(0), 0.0)


def _shortfall(model: Model, found: Solution, forced: Solution) -> float:
    """How far the offset must fall before the edges within the cut and the forced ones agree."""
    assert found.cut is not None
    within = subgraph(model.weights, *found.cut)
    rows, cols = ends_of(within)
    covers = found.u[found.cut.rows][rows] + found.v[found.cut.cols][cols] + found.offset
    uncovered = model.sign * entries_of(within).astype(float) - covers
    covers = found.u[forced.rows] + found.v[forced.cols] + found.offset
    loose = covers - model.sign * forced.entries.astype(float)
    return float(max(uncovered.max(initial=0), loose.max(initial=0)))


def _lowered(found: Solution, offset: float, rows: Any, cols: Any) -> Solution:
    """Lower the offset, and lift by as much the covers in two masks that meet each pair once."""
    lift = found.offset - offset
    if not lift < MAX_DISTANCE:
        raise OutOfRangeError
    return found._replace(u=found.u + lift * rows, v=found.v + lift * cols, offset=offset)
