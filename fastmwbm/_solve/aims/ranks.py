"""Ways to settle many levels of a ranked objective at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastmwbm._core.forest import passed_down
from fastmwbm._core.rules import Aim, Step
from fastmwbm._engines.turns import NEVER, take_in_turn

from ..signals import ShortageError
from .face import Face, Gains, step_of
from .network import distinct, tree_arcs

# The weights of one solve have so many bits, of which each level gets between these.
_BITS, _FEWEST_BITS, _MOST_BITS = 40, 4, 8
MOST_DIGITS = _BITS // _FEWEST_BITS + 1
# A cover that outweighs the gain of a pair.
_CLOSING = 2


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
    base = _base(len(levels))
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


def joined_digits(steps: tuple[Step, ...], count: int, aim: Aim) -> Step:
    """The first of those steps as one. It counts the last of their levels, with no others open."""
    quotas = distinct(np.concatenate([step.quotas for step in steps[:count]]))
    covers = np.zeros(len(quotas), np.int64)
    for step in steps[:count]:
        covers = covers * _base(len(steps)) + step.covers_of(quotas)
    return Step(aim, quotas, covers)


def _base(n_levels: int) -> int:
    return 1 << min(_BITS // max(n_levels - 1, 1), _MOST_BITS)


class Turns:
    """Runs of levels at which "greedy" only takes each arc that no full node holds back.

    With no minima that is the best. So it is with them too, as far as they can still be met.
    """

    def __init__(self, face: Face, levels: np.ndarray) -> None:
        entries = face.arcs.entries
        rows, cols = face.trees
        order = np.argsort(entries[face.free])
        self.queue = face.free[order if levels[0] < levels[-1] else order[::-1]]
        self.levels, self.places = levels, places_among(levels, entries[self.queue])
        shift, root = len(rows.above), len(rows.above) + len(cols.above)
        self.arcs = rows.ends, cols.ends + shift, face.arcs.room
        self.above = np.append(np.where(rows.above == shift, root, rows.above), cols.above + shift)
        self.stride = len(levels)  # how many of the levels with a pair to try at once

    def advance(self, face: Face, done: int) -> tuple[Face, int]:
        """The face after the longest run from this level, and the level that ends it."""
        is_free = np.zeros(len(face.amounts), bool)
        is_free[face.free] = True
        waits = is_free[self.queue] & (self.places >= done)
        self.queue = self.queue[waits]
        self.places = self.places[waits].astype(np.int64, copy=False)
        left = np.append(face.trees[0].most, face.trees[1].most)
        filled_at = np.where(left, NEVER, done - 1)
        is_taken = np.zeros(len(self.queue), bool)
        end = take_in_turn(
            self.queue, self.places, self.arcs, self.above, left, filled_at, is_taken
        )
        taken, places = self.queue[is_taken], self.places[is_taken]
        stops = distinct(np.append(places, min(end, len(self.levels)))).tolist()
        # Search among the stops. The minima can still be met at `good`, and cannot at `bad`.
        good = 0 if stops[0] == done else -1
        bad = len(stops)
        best, stride = face, self.stride
        while good + 1 < bad:
            middle = (good + bad) // 2 if bad < len(stops) else bad - 1
            wanted = min(good + stride, middle)
            stop = stops[wanted]
            try:
                best = _after(face, taken[places < stop], filled_at < stop - 1)
                good, stride = wanted, 2 * stride
            except ShortageError:
                bad = wanted
        self.stride = max(good, 1)
        if best is face:
            return face, done
        steps = self._steps(face, places, filled_at, done, stops[good])
        return best._replace(steps=(*face.steps, *steps)), stops[good]

    def _steps(
        self, face: Face, places: np.ndarray, filled_at: np.ndarray, start: int, stop: int
    ) -> Iterator[Step]:
        """A level with a pair is a band of its own. The next closes the nodes that it fills."""
        firsts = distinct(np.concatenate([[start], places, places + 1]))
        firsts = firsts[firsts < stop]
        lasts = np.append(firsts[1:], stop) - 1
        ends = np.sort(self.levels[np.stack([firsts, lasts])], axis=0)
        quotas = np.append(face.trees[0].quotas, face.trees[1].quotas)
        order = np.lexsort((quotas, filled_at))
        parts = np.split(quotas[order], filled_at[order].searchsorted([*(firsts - 1), stop - 1]))
        for low, high, full in zip(*ends.tolist(), parts[1:-1], strict=True):
            yield Step(Aim("most", low, high), full, np.full(len(full), _CLOSING, np.int64))


def _after(face: Face, taken: np.ndarray, is_full: np.ndarray) -> Face:
    """The answers with these arcs in full, and no others at these nodes. Raises if none."""
    amounts = np.zeros_like(face.amounts)
    amounts[taken] = face.arcs.room[taken]
    amounts = amounts[face.free]
    covers = np.split(is_full, [len(face.trees[0].above)])
    is_settled = amounts > 0
    for tree, cover in zip(face.trees, covers, strict=True):
        is_settled |= passed_down(tree.above, cover, np.logical_or)[tree.ends[face.free]]
    rest = face.narrowed(amounts, is_settled, covers, None)
    rest.amounts[rest.free] = face.amounts[rest.free]
    mended = rest.counted(np.zeros(len(rest.free), bool), 1, Aim("most"))
    return rest._replace(amounts=mended.amounts)
