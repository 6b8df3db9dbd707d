"""The steps that each objective takes."""

import numpy as np

from fastmwbm._core.prices import Prices
from fastmwbm._core.result import Question
from fastmwbm._core.rules import Aim, Step, in_band, levels_of

from ..signals import ShortageError
from .face import Face, Gains
from .network import Arcs
from .program import Program
from .ranks import MOST_DIGITS, Turns, by_digits, joined_digits, places_among

# The answers that are still the best.
Choices = Face | Program
# Those for a bottleneck, and the step that shows it to be needed.
Fairest = tuple[Choices, tuple[Step, ...]]
# Up to this many levels, each has a step of its own, which lets `why_not` search along the proof.
_FEW_LEVELS = 32
# With more arcs to a level, they compete too often for runs of levels to pay.
_FEW_TIES = 8
# After each success, the search for a bottleneck tries to avoid this many times as many levels.
_STRIDE_GROWTH = 4


def total_of(question: Question, arcs: Arcs, places: np.ndarray | slice) -> Gains:
    """The gains of some arcs in the step for the total."""
    limit, entries = question.cost_limit, arcs.entries[places]
    if question.has_prices():
        prices = Prices(limit.rows[arcs.rows[places]], limit.cols[arcs.cols[places]])
        return Gains(entries, -1, 0, prices)
    return Gains(entries, question.sign, question.floor)


def by_total(choices: Choices) -> Choices:
    gains = total_of(choices.spec.question, choices.arcs, choices.free)
    return choices.best(gains, Aim("total"))


def by_rank(choices: Choices, objective: str) -> Choices:
    """The most pairs of each level from the best, or the fewest of each from the worst.

    One step settles a whole band of levels if it ends with no pair in them.
    """
    levels = levels_of(choices.arcs.entries, choices.spec.question.maximize, objective)
    kind = "most" if objective == "greedy" else "fewest"
    turns = None
    done, width = 0, 1  # the levels that are settled, and how many the next step tries
    start: Choices
    if isinstance(choices, Face) and 0 < len(levels) <= MOST_DIGITS:
        start, is_proved = by_digits(choices, levels, kind)
        if is_proved:
            return start
    else:
        has_few_ties = len(levels) > max(_FEW_LEVELS, len(choices.free) // _FEW_TIES)
        if isinstance(choices, Face) and kind == "most" and has_few_ties:
            turns = Turns(choices, levels)
            choices, done = turns.advance(choices, done)
        start = by_total(choices)  # It has few bad pairs.
    choices = choices._replace(amounts=start.amounts)
    while done < len(levels):
        stop = min(done + width, len(levels))
        aim = Aim(kind, *sorted(levels[[done, stop - 1]].tolist()))
        band = _band(choices, aim)
        trial = _counted(choices, band, aim)
        is_used = trial.amounts[choices.free[band]].any()
        if is_used and stop > done + 1:
            width = (stop - done) // 2
            continue
        choices, done = trial, stop
        width = 1 if is_used or len(levels) <= _FEW_LEVELS else 2 * width
        if turns and is_used and done < len(levels):
            assert isinstance(choices, Face)
            choices, done = turns.advance(choices, done)
        choices.spec.hints.report(done, len(levels))
    return choices


def _band(choices: Choices, aim: Aim) -> np.ndarray:
    """A mask of the free arcs that the aim counts."""
    return in_band(choices.arcs.entries[choices.free], aim, choices.spec.question.maximize)


def _counted(choices: Choices, band: np.ndarray, aim: Aim) -> Choices:
    is_avoided = aim.kind != "most" and not choices.amounts[choices.free[band]].any()
    if is_avoided or not band.any():
        return choices.without(band, aim)
    return choices.counted(band, 1 if aim.kind == "most" else -1, aim)


def by_bottleneck(choices: Choices) -> Choices:
    """Find the most of the worst levels that an answer can avoid, and then take the total.

    The proof has a step that closes those levels. One more, which narrows nothing, shows that no
    answer avoids the next level too.
    """
    levels = levels_of(choices.arcs.entries, choices.spec.question.maximize, "bottleneck")
    earlier = choices.steps
    best, bound = _at_plain_bound(choices, levels) or _by_search(choices, levels)
    if _avoided(best, levels) == len(levels):  # There is no pair.
        return best
    closing = _at_level("within", levels, _avoided(best, levels))
    closed = best.without(_band(best, closing), closing)
    return closed._replace(steps=(*earlier, *closed.steps[-1:], *bound, *best.steps[-1:]))


def _at_plain_bound(choices: Choices, levels: np.ndarray) -> Fairest | None:
    """A node with a minimum needs its best arc. Often all the worse levels can be avoided."""
    if not isinstance(choices, Face) or not len(choices.free):
        return None
    places = places_among(levels, choices.arcs.entries[choices.free])
    found = []
    for tree in choices.trees:
        bests = np.zeros(len(tree.above) + 1, np.intp)
        np.maximum.at(bests, tree.ends[choices.free], places)
        bests[tree.above] = len(levels)  # A group has its members' arcs too.
        bests = np.where(tree.least > 0, bests[:-1], len(levels))
        found.append((int(bests.min()), tree.quotas[bests.argmin()]))
    place, quota = min(found)
    if place == len(levels):
        return None
    try:
        best = _total_without(choices, places < place)
    except ShortageError:
        return None
    quotas, covers = np.array([quota], np.int64), np.array([-1], np.int64)
    bound = Step(_at_level("bound", levels, place), quotas, covers)
    return (best, (bound,)) if _avoided(best, levels) == place else None


def _by_search(choices: Choices, levels: np.ndarray) -> Fairest:
    """The "generous" answer has the best worst pair, so with few levels that is the search."""
    if isinstance(choices, Face) and 0 < len(levels) <= MOST_DIGITS:
        start, is_proved = by_digits(choices, levels, "fewest")
        if is_proved and (place := _avoided(start, levels)) < len(levels):
            steps = start.steps[-len(levels) :]
            bound = joined_digits(steps, place + 1, _at_level("bound", levels, place))
            closed = _band(choices, _at_level("within", levels, place))
            return _total_without(choices, closed), (bound,)
    best = by_total(choices)
    if _avoided(best, levels) == len(levels):
        return best, ()
    choices, bounds = _avoiding_most(choices._replace(amounts=best.amounts), levels)
    if _avoided(choices, levels) > _avoided(best, levels):
        best = by_total(choices)
    return best, bounds


def _total_without(face: Face, closed: np.ndarray) -> Choices:
    """For a mask of the free arcs, which the amounts so far may use."""
    amounts = face.amounts.copy()
    amounts[face.free[closed]] = 0
    return by_total(face._replace(amounts=amounts).without(closed))


def _avoiding_most(choices: Choices, levels: np.ndarray) -> tuple[Choices, tuple[Step, ...]]:
    """The choices with none of those levels, and the step that shows the next to be needed."""
    bound: tuple[Step, ...] = ()
    too_many, stride = len(levels) + 1, 1
    while True:
        avoided = _avoided(choices, levels)
        choices = choices.without(_band(choices, _at_level("within", levels, avoided)))
        if too_many == avoided + 1:
            return choices, bound
        wanted = min(avoided + stride, (avoided + too_many) // 2)
        aim = _at_level("bound", levels, wanted - 1)
        trial = _counted(choices, _band(choices, aim), aim)
        if _avoided(trial, levels) >= wanted:
            choices = choices._replace(amounts=trial.amounts)
            stride *= _STRIDE_GROWTH
        else:
            too_many, bound = wanted, trial.steps[-1:]


def _at_level(kind: str, levels: np.ndarray, place: int) -> Aim:
    return Aim(kind, levels.item(place), levels.item(place))


def _avoided(choices: Choices, levels: np.ndarray) -> int:
    """How many levels are worse than the worst pair."""
    used = choices.arcs.entries[(choices.amounts > 0) | choices.arcs.fixed]
    if not len(used):
        return len(levels)
    is_rising = levels[0] < levels[-1]
    is_worse = levels < used.min() if is_rising else levels > used.max()
    return int(np.count_nonzero(is_worse))
