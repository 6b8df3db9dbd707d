"""Edges that plainly cannot be used, because of friends or of a vertex that cannot open."""

from collections.abc import Iterator

import numpy as np

from fastmwbm._core.rules import Quotas
from fastmwbm._core.spec import Spec
from fastmwbm._core.unmet import Obstacle

from .equations import friends_of

# A reason, as `unmet` names it, and the places of the edges to which it applies.
Found = Iterator[tuple[str, np.ndarray]]


def usable(spec: Spec) -> tuple[np.ndarray, list[Obstacle]]:
    """A mask of the other edges, and the obstacles. One edge's loss may lead to another's."""
    assert spec.bounds is not None and spec.rules is not None
    edges, together = spec.source, spec.rules.together
    rows, cols = edges.edge_rows().astype(np.int64), edges.indices.astype(np.int64)
    is_open = np.broadcast_to(spec.bounds.of_edges(edges) > 0, len(rows)).copy()
    reasons = np.full(len(rows), "", object)
    while True:
        places = np.flatnonzero(is_open)
        ends = rows[places], cols[places]
        for reason, barred in (*_for_friends(spec, *ends), *_for_too_few(spec, *ends)):
            newly = places[barred][is_open[places[barred]]]
            is_open[newly], reasons[newly] = False, reason
        if is_open[places].all():
            break
    masks = {reason: reasons == reason for reason in sorted(set(reasons) - {""})}
    return is_open, [Obstacle(kind, rows[at], cols[at], together) for kind, at in masks.items()]


def _for_friends(spec: Spec, rows: np.ndarray, cols: np.ndarray) -> Found:
    assert spec.bounds is not None and spec.rules is not None
    together = spec.rules.together
    if together is None:
        return
    places, edges, bundles, is_whole = friends_of(together, rows, cols)
    yield "unshared", places[~is_whole[edges]]
    bundles, quotas = bundles[edges], Quotas(spec.bounds, spec.rules.families)
    holders = quotas.holding(rows[places], cols[places])
    for family, held in zip(quotas.families, holders, strict=True):
        keys, counts = np.unique([bundles, held], axis=1, return_counts=True)
        is_over = (keys[1] >= 0) & (counts > quotas.limits(keys[1])[1])
        reason = "too many" if family.side else "apart"
        yield reason, places[np.isin(bundles, keys[0, is_over])]
    for apart in spec.rules.apart:
        sets = np.flatnonzero(np.bincount(together[apart] + 1)[1:] > 1)
        yield "apart", places[np.isin(together[rows[places]], sets)]


def _for_too_few(spec: Spec, rows: np.ndarray, cols: np.ndarray) -> Found:
    assert spec.bounds is not None and spec.rules is not None
    bounds = spec.bounds
    room = np.minimum(bounds.row_max[rows], bounds.col_max[cols])
    room = np.minimum(room, bounds.of_pairs(rows, cols))
    for side, (reason, ends) in enumerate((("few offers", rows), ("few takers", cols))):
        if (is_optional := spec.rules.optional[side]) is not None:
            least = bounds.of(side)[0]
            is_closed = is_optional & (np.bincount(ends, room, len(least)) < least)
            yield reason, np.flatnonzero(is_closed[ends])
