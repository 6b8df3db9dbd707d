"""Make every bound finite, without making any of them bind."""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds, room
from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.errors import unbounded
from fastmwbm._core.graph import Csr, Graph, subgraph
from fastmwbm._core.result import Question

from .cuts import Pattern, times

# The maxima of a side may add up to this, which leaves the engine room for its sums.
MOST_AMOUNT = 2**60


def check_bounded(graph: Graph, bounds: Bounds, question: Question) -> None:
    rows, cols = bounds.row_max == UNBOUNDED, bounds.col_max == UNBOUNDED
    if bounds.pair_max < UNBOUNDED or not (rows.any() and cols.any()):
        return
    part = subgraph(graph, rows, cols)
    entries = part.data if isinstance(part, Csr) else part
    sign, limit = 1 if question.maximize else -1, question.cost_limit or 0
    endless = (
        gainful(entries, sign, -limit)
        if question.cardinality == "any"
        else np.abs(entries) < np.inf
    )
    if endless.any():
        at = int(endless.argmax())
        i, j = (
            (part.edge_rows()[at], part.indices[at])
            if isinstance(part, Csr)
            else divmod(at, part.shape[1])
        )
        raise unbounded(np.flatnonzero(rows)[i], np.flatnonzero(cols)[j])


def finite(pattern: Pattern, bounds: Bounds) -> Bounds:
    """A maximum that no optimum reaches comes down to just above what one could."""
    sides = bounds[0:2], bounds[2:4]
    # With no endless gain, some optimum has each pair held by a finite maximum or a minimum.
    enough = sum(room(np.where(most == UNBOUNDED, least, most)) for least, most in sides)
    maxima = []
    for side, (least, most) in enumerate(sides):
        reach = room(sides[1 - side][1])
        reach = enough if bounds.pair_max == UNBOUNDED and reach == np.inf else reach
        reach = np.minimum(
            times(pattern.degrees(side), bounds.pair_max), int(min(reach, UNBOUNDED - 1))
        )
        maxima.append(np.maximum(np.minimum(most, reach + 1), least))
        if room(maxima[-1]) > MOST_AMOUNT:
            raise OverflowError("the bounds are too large: those of a side may add up to 2**60")
    pair_max = min(bounds.pair_max, 1 + max(int(most.max()) for most in maxima))
    return Bounds(bounds.row_min, maxima[0], bounds.col_min, maxima[1], pair_max)
