"""Who is short, when there is no answer. No engine and no order of the input has a say in it.

Send as much of what the minima need as can be sent. Those who stay short, and all from whom they
could take a pair, are the least set that lacks the most. Of two such sets, the rows' comes first.
"""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds, room
from fastmwbm._core.forest import passed_down
from fastmwbm._core.graph import Csr, has_edges
from fastmwbm._core.rules import Aim, Quotas, Rules, Step
from fastmwbm._core.spec import Spec
from fastmwbm._core.unmet import Shortfall, closed, not_allowed, overfilled
from fastmwbm._engines.recount import stranded

from ..reductions.limits import check_minima
from .face import less, step_of
from .network import Arcs, Tree, arcs_of, distinct, network_of, surplus_of, tree_arcs


def check_fixed(spec: Spec) -> None:
    """Each fixed pair must be an edge that may be used, and together they must fit."""
    if spec.rules is None or not spec.rules.fixed.size:
        return
    assert spec.bounds is not None
    rows, cols = fixed = spec.rules.fixed
    is_edge = has_edges(spec.source, rows, cols)
    if not is_edge.all():
        raise not_allowed(fixed[:, ~is_edge], spec.question.cost_limit is not None)
    is_closed = np.broadcast_to(spec.bounds.of_pairs(rows, cols) == 0, len(rows))
    if is_closed.any():
        raise closed(fixed[:, is_closed])
    quotas = Quotas(spec.bounds, spec.rules.families)
    held = np.array(list(quotas.holding(rows, cols)))
    numbers, counts = np.unique(held[held >= 0], return_counts=True)
    too_full = numbers[counts > quotas.limits(numbers)[1]]
    if len(too_full):
        raise overfilled(quotas, too_full, fixed[:, np.isin(held, too_full).any(axis=0)])


def shortfall_of(edges: Csr, bounds: Bounds, rules: Rules) -> tuple[Shortfall, Step] | None:
    """None if the minima can be met. With it come covers that fail each edge that would help."""
    quotas = Quotas(bounds, rules.families)
    arcs, whole_trees = network_of(quotas, arcs_of(edges, bounds, Rules(fixed=rules.fixed)))
    fixed = np.flatnonzero(arcs.fixed)
    rows, cols = (less(tree, fixed, np.ones(len(fixed), np.int64)) for tree in whole_trees)
    if not (found := _short_nodes(arcs, (rows, cols))):
        return None
    is_short, is_source_side, lack = found
    tails, heads = tree_arcs((rows, cols))
    # A cover is 1 where a maximum holds back what would help, and -1 where a minimum asks for it.
    covers = is_source_side[tails].astype(np.int64) - is_source_side[heads]
    is_needy = (covers < 0) & (np.append(rows.least, cols.least) > 0)
    numbers = np.append(rows.quotas, cols.quotas)
    needy, full = np.sort(numbers[is_needy]), np.sort(numbers[covers > 0])

    # The set cannot send enough along its edges, or else it cannot receive enough.
    own_ends = cols.ends + len(rows.above) if is_source_side[-1] else rows.ends
    is_serving = is_short[own_ends] & ((arcs.room > 0) | arcs.fixed)
    is_in_way = np.zeros_like(is_serving)
    for tree, is_full in zip((rows, cols), np.split(covers > 0, [len(rows.above)]), strict=True):
        is_in_way |= passed_down(tree.above, is_full, np.logical_or)[tree.ends]
    is_in_way &= arcs.fixed & ~is_serving
    involved = numbers[is_short[:-1] | is_needy]

    def vertices_of(side: int) -> np.ndarray:
        named = quotas.vertices_among(involved, side), *quotas.partners_among(needy, side)
        return distinct(np.concatenate([arcs[side][is_serving], *named]))

    needed = int(room(quotas.limits(needy)[0]))
    in_way = np.stack([arcs.rows[is_in_way], arcs.cols[is_in_way]])
    vertices = vertices_of(0), vertices_of(1)
    shortfall = Shortfall(quotas, needy, needed, needed - lack, vertices, full, in_way)
    return shortfall, step_of(Aim("shortage"), (rows, cols), [covers])


def _short_nodes(arcs: Arcs, trees: tuple[Tree, Tree]) -> tuple[np.ndarray, np.ndarray, int] | None:
    """A mask of the least set, one of the cut's side from which flow cannot leave, and the lack."""
    rows, cols = trees
    least, most = np.append(rows.least, cols.least), np.append(rows.most, cols.most)
    check_minima(least)
    tails, heads = tree_arcs(trees)
    surplus = surplus_of(tails, heads, least)
    tails = np.append(rows.ends, tails)
    heads = np.append(cols.ends + len(rows.above), heads)
    rooms = np.append(arcs.room, np.where(most == UNBOUNDED, most, most - least))
    cannot_send, cannot_receive, lack = stranded(tails, heads, rooms, surplus)
    if not lack:
        return None
    # With the root, which is the last node, a set would be all the others. If both sets serve, one
    # that holds only groups of columns gives way, as it does in the transpose.
    has_rows = cannot_send[: len(rows.above)].any()
    if cannot_receive[-1] or (has_rows and not cannot_send[-1]):
        return cannot_send, cannot_send, lack
    return cannot_receive, ~cannot_receive, lack
