"""Which arcs of a residual network lie on a cycle, by Tarjan's search for strong components."""

import numpy as np

from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Bools, Int32s, Int32Table

_NONE = -1


def arcs_on_cycles(ends: np.ndarray, is_open: np.ndarray, n_nodes: int) -> np.ndarray | None:
    """A mask of the arcs whose flow may change, or None if the flow is the only one.

    Move `2 * arc` adds to an arc, and `2 * arc + 1` takes from it. `ends` has where each begins.
    """
    by_node = np.empty((6, n_nodes), np.int32)
    n_components = _label(ends, is_open, np.empty(len(ends), np.int32), by_node)
    components = by_node[0][ends]
    is_inside = (components[::2] == components[1::2]) & (is_open[::2] | is_open[1::2])
    is_forest = np.count_nonzero(is_inside) == n_nodes - n_components
    return None if is_forest else is_inside


@kernel
def _label(ends: Int32s, is_open: Bools, following: Int32s, by_node: Int32Table) -> int:
    """Put each node's component in the first line. Returns how many there are."""
    component, next_move, order = by_node[0], by_node[1], by_node[2]
    lowest, path, unlabelled = by_node[3], by_node[4], by_node[5]
    component[:] = next_move[:] = order[:] = _NONE
    for move in range(len(ends)):
        if is_open[move]:
            following[move] = next_move[ends[move]]
            next_move[ends[move]] = move
    n_components = n_visited = n_unlabelled = 0
    for start in range(len(order)):
        path[0] = start
        depth = 0 if order[start] == _NONE else -1
        while depth >= 0:
            node = path[depth]
            if order[node] == _NONE:
                order[node] = lowest[node] = n_visited
                unlabelled[n_unlabelled] = node
                n_visited += 1
                n_unlabelled += 1
            if next_move[node] == _NONE:
                depth -= 1
                if lowest[node] == order[node]:
                    while component[node] == _NONE:
                        n_unlabelled -= 1
                        component[unlabelled[n_unlabelled]] = n_components
                    n_components += 1
                continue
            other = ends[next_move[node] ^ 1]
            if order[other] == _NONE:  # The search comes back to this move afterwards.
                depth += 1
                path[depth] = other
                continue
            if component[other] == _NONE:
                lowest[node] = min(lowest[node], lowest[other])
            next_move[node] = following[next_move[node]]
    return n_components
