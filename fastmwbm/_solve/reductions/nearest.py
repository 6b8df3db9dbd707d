"""Few points against very many: each of the few needs only its nearest partners.

A partner that is not listed is no nearer than the last on the list, and has a cover of 0. So the
proof holds for it if it holds at that distance. It must once a list is longer than all the pairs.
"""

from typing import Any

import numpy as np

from fastmwbm._core.bounds import room
from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import Float64Table, Int32Table
from fastmwbm._core.jit.simd import LANES, load, splat, trailing_zeros, unsigned
from fastmwbm._core.model import Cut, Model, Solution, Solver
from fastmwbm._kernels.adjacency import transpose

from ..signals import ShortageError

# The first lists are this long, and each later attempt makes them this many times longer.
_FIRST_LENGTH, _GROWTH = 32, 16
# The most edges in all the lists.
_MOST_EDGES = 1 << 24


def keep_nearest(model: Model, inner: Solver, least_saving: int) -> Solution | None:
    """None unless the lists are this many times shorter than the long side."""
    few = int(model.shape[0] > model.shape[1])
    least, most = model.bounds.of(1 - few)
    enough = room(model.bounds.of(few)[1]) + 1
    longest = min(len(most) // least_saving, _MOST_EDGES // model.shape[few])
    # The long side must be free to stay unmatched, and be the one with more room.
    if least.any() or not most.all() or not model.bounds.pair_max or not enough < len(most):
        return None
    length: float = _FIRST_LENGTH + int(model.bounds.of(few)[1].max())
    while (length := min(length if enough > 4 * length else enough, enough)) <= longest:
        found = _among_nearest(model, inner, few, int(length), length == enough)
        if found or length == enough:
            return found
        length *= _GROWTH
    return None


def _among_nearest(
    model: Model, inner: Solver, few: int, length: int, is_enough: bool
) -> Solution | None:
    points = model.weights
    points = type(points)(points.clouds.swapped()) if few else points
    losses = np.full((points.shape[0], length), np.inf)  # each line a heap, with the worst on top
    partners = np.zeros(losses.shape, np.int32)
    for rows, cols, block in points.blocks():
        _keep_least(block, float(-model.sign), cols.start, losses[rows], partners[rows])
    farthest = losses[:, 0].copy()  # It is infinite if the list has every allowed partner.
    listed, others = np.unique(partners, return_inverse=True)
    order = np.argsort(partners, axis=1)
    others = np.take_along_axis(others.reshape(losses.shape), order, 1).astype(np.int32)
    entries = -model.sign * np.take_along_axis(losses, order, 1)
    indptr = np.arange(0, losses.size + 1, length, dtype=np.int32)
    graph = Csr(indptr, others.ravel(), entries.ravel(), (len(losses), len(listed)))
    graph = graph.where(np.isfinite(graph.data))
    ends: list[Any] = [np.arange(len(losses), dtype=np.int64), listed.astype(np.int64)]
    if few:
        ends.reverse()
    bounds = model.bounds.between(*ends)
    if len(listed) <= room(bounds.of(few)[1]):  # The other side would be the one to fill.
        return None
    try:
        found = inner(
            model._replace(weights=transpose(graph) if few else graph, bounds=bounds, start=None)
        )
    except ShortageError:
        if is_enough:
            raise
        return None
    may_fail = (found.u, found.v)[few] + found.offset + farthest < 0
    if found.cut:
        may_fail |= ~found.cut[few] & (farthest < np.inf)
    if not is_enough and may_fail.any():
        return None
    u, v = map(_spread, (found.u, found.v), ends, model.shape)
    cut = found.cut and Cut(*map(_spread, found.cut, ends, model.shape))
    return found._replace(
        rows=ends[0][found.rows], cols=ends[1][found.cols], u=u, v=v, cut=cut, method="blocks"
    )


def _spread(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    spread = np.zeros(size, values.dtype)
    spread[places] = values
    return spread


@kernel
def _keep_least(
    block: Float64Table, sign: float, left: int, losses: Float64Table, partners: Int32Table
) -> None:
    for row in range(len(block)):
        line, heap = block[row], losses[row]
        for start in range(0, len(line), LANES):
            if start + LANES <= len(line):
                hits = splat(heap[0]) > load(line, start) * splat(sign)
            else:
                hits = (1 << len(line) - start) - 1
            while hits:
                col, hits = start + trailing_zeros(hits), hits & (hits - 1)
                if sign * line[unsigned(col)] < heap[0]:
                    _replace_worst(heap, partners[row], sign * line[unsigned(col)], left + col)


@inline
def _replace_worst(heap: np.ndarray, partners: np.ndarray, loss: float, partner: int) -> None:
    place = 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += heap[unsigned(min(child + 1, len(heap) - 1))] > heap[unsigned(child)]
        if heap[unsigned(child)] <= loss:
            break
        heap[unsigned(place)], partners[unsigned(place)] = (
            heap[unsigned(child)],
            partners[unsigned(child)],
        )
        place = child
    heap[unsigned(place)], partners[unsigned(place)] = loss, partner
