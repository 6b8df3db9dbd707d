"""Take arcs in turn, each in full, while the maxima above both its ends leave room."""

import numpy as np

from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Bools, Int64s

NEVER = np.iinfo(np.int64).max


@kernel
def take_in_turn(
    queue: Int64s, levels: Int64s, arcs: tuple[Int64s, Int64s, Int64s], above: Int64s,
    left: Int64s, filled_at: Int64s, is_taken: Bools,
) -> int:  # fmt: skip
    """Returns the first level whose arcs compete for room, or NEVER.

    The levels and the mask go by place in the queue. `arcs` has each one's two nodes and its room.
    """
    for place in range(len(queue)):
        arc, level = queue[place], levels[place]
        first_filled, fits = NEVER, True
        for node in arcs[0][arc], arcs[1][arc]:
            while node < len(above):
                first_filled = min(first_filled, filled_at[node])
                fits &= arcs[2][arc] <= left[node]
                node = above[node]
        if first_filled < level:
            continue
        if not fits:
            return level
        is_taken[place] = True
        for node in arcs[0][arc], arcs[1][arc]:
            while node < len(above):
                left[node] -= arcs[2][arc]
                filled_at[node] = NEVER if left[node] else level
                node = above[node]
    return NEVER
