"""A step that only counts some pairs, from any amounts."""

import numpy as np

from fastmwbm._core.forest import passed_down, summed_up
from fastmwbm._engines.recount import MOST_ROOM, recount

from ..signals import ShortageError
from .network import Tree, loads_and_bounds, surplus_of, tree_arcs


def recounted(
    trees: list[Tree], gains: np.ndarray, amounts: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]] | None:
    """The best amounts, a mask of the arcs with a slack, and the covers. None for huge bounds."""
    rows, cols = trees
    if room.max() > 1:  # A bound just above those of the arc's nodes never binds.
        for tree in trees:
            room = np.minimum(room, tree.ceilings().clip(max=MOST_ROOM)[tree.ends] + 1)
    loads, least, most = loads_and_bounds((rows, cols), amounts)
    if max(room.sum(dtype=float), least.sum(dtype=float)) >= MOST_ROOM:
        return None
    reach = np.concatenate([summed_up(tree.above, tree.ends, room) for tree in trees])
    tails, heads = tree_arcs((rows, cols))
    misfits = loads.clip(least, most) - loads
    loads += misfits
    loose = np.flatnonzero((least < most) & (reach > 0))
    tail = _joined(rows.ends, tails[loose])
    head = _joined(cols.ends + len(rows.above), heads[loose])
    up = np.append(room - amounts, (np.minimum(most, reach + 1) - loads)[loose].clip(0))
    down = np.append(amounts, (loads - least)[loose])
    costs = np.append(-gains, np.zeros(len(loose), np.int8))
    surplus = surplus_of(tails, heads, misfits)
    if not (found := recount(tail, head, costs, (up, down), surplus)):
        raise ShortageError
    changes, potentials = found
    cover = potentials[heads] - potentials[tails]
    cover[(reach == 0) | ((cover < 0) & (least == 0))] = 0
    u, v = np.split(cover, [len(rows.above)])
    covering = passed_down(rows.above, u)[rows.ends] + passed_down(cols.above, v)[cols.ends]
    covers = [u.astype(np.int64), v.astype(np.int64)]
    return amounts + changes[: len(amounts)], covering != gains, covers


def _joined(of_arcs: np.ndarray, of_nodes: np.ndarray) -> np.ndarray:
    return np.concatenate([of_arcs, of_nodes], dtype=np.int32, casting="unsafe")
