"""Ways to settle many levels of a ranked objective at once."""

from typing import Any

import numpy as np

from fastmwbm._core.forest import passed_down
from fastmwbm._core.rules import Aim, Step

from .face import Face, Gains, step_of
from .network import tree_arcs

# The weights of one solve have so many bits, of which each level gets between these.
_BITS, _FEWEST_BITS, _MOST_BITS = 40, 4, 8
MOST_DIGITS = _BITS // _FEWEST_BITS + 1


def places_among(levels: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """The levels may rise or fall."""
    if levels[0] <= levels[-1]:
        return levels.searchsorted(entries)
    return len(levels) - 1 - levels[::-1].searchsorted(entries)


def by_digits(face: Face, levels: np.ndarray, kind: str) -> tuple[Face, bool]:
    """One solve, in which each level is a digit of the weights; and whether its face is proved.

    The digits of the nodes' potentials give the levels' own covers. If those of each level differ
    by less than the base, less 1, no slack carries, so its first digit has the sign of the whole.
    """
    base = 1 << min(_BITS // max(len(levels) - 1, 1), _MOST_BITS)
    units = base ** np.arange(len(levels), dtype=np.int64)[::-1]
    weights = units[places_among(levels, face.arcs.entries[face.free])]
    best = face.best(Gains(weights, 1 if kind == "most" else -1), Aim(kind))
    if best.steps[-1].covers.dtype == object:
        return best, False
    u, v = (passed_down(tree.above, best.steps[-1].covers_of(tree.quotas)) for tree in face.trees)
    potentials = np.concatenate([u, -v, np.zeros(1, np.int64)])  # The root is last.
    tails, heads = tree_arcs(face.trees)

    def step(level: Any, digits: np.ndarray) -> Step:
        return step_of(Aim(kind, level, level), face.trees, [digits[heads] - digits[tails]])

    steps = []
    for level in levels[:0:-1].tolist():
        unused = np.flatnonzero(np.bincount(potentials & (base - 1), minlength=base) == 0)
        if not len(unused):
            return best, False
        lowest = unused[len(unused) // 2] - base
        digits = ((potentials - lowest) & (base - 1)) + lowest
        potentials = (potentials - digits) // base
        steps.append(step(level, digits))
    steps.append(step(levels.item(0), potentials))
    return best._replace(steps=(*face.steps, *steps[::-1])), True
