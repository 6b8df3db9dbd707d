"""Ways to settle many levels of a ranked objective at once."""

import numpy as np

from fastmwbm._core.forest import passed_down
from fastmwbm._core.rules import Aim

from .face import Face, Gains, step_of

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

    The digits of the covers are the levels' own covers, if no edge's sum of them carries.
    """
    base = 1 << min(_BITS // max(len(levels) - 1, 1), _MOST_BITS)
    units = base ** np.arange(len(levels), dtype=np.int64)[::-1]
    weights = units[places_among(levels, face.arcs.entries[face.free])]
    best = face.best(Gains(weights, 1 if kind == "most" else -1), Aim(kind))
    covers = [best.steps[-1].covers_of(tree.quotas) for tree in face.trees]
    if best.steps[-1].covers.dtype == object:
        return best, False
    steps = []
    for level in levels[:0:-1].tolist():
        digits = [(cover + base // 2) % base - base // 2 for cover in covers]
        covers = [(cover - digit) // base for cover, digit in zip(covers, digits, strict=True)]
        sums = map(passed_down, (tree.above for tree in face.trees), digits)
        if sum(np.abs(part).max(initial=0) for part in sums) + 1 >= base:
            return best, False
        steps.append(step_of(Aim(kind, level, level), face.trees, digits))
    steps.append(step_of(Aim(kind, levels.item(0), levels.item(0)), face.trees, covers))
    return best._replace(steps=(*face.steps, *steps[::-1])), True
