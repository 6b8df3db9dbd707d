"""The steps that each objective takes."""

from contextlib import suppress

import numpy as np

from fastmwbm._core.prices import Prices
from fastmwbm._core.result import Question
from fastmwbm._core.rules import Aim, Step, in_band, levels_of

from ..signals import ShortageError
from .face import Face, Gains
from .network import Arcs
from .program import Program
from .ranks import MOST_DIGITS, Turns, by_digits, places_among

# The answers that are still the best.
Choices = Face | Program
# Up to this many levels, each has a step of its own, which lets `why_not` search along the proof.
_FEW_LEVELS = 32
# With more arcs to a level, they compete too often for runs of levels to pay.
_FEW_TIES = 8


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
    turns, done, width = None, 0, 1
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
    """Bisect for the most of the worst levels that an answer can avoid, and then take the total.

    The proof has a step that closes those levels. One more, which narrows nothing, shows that no
    answer avoids the next level too.
    """
    levels = levels_of(choices.arcs.entries, choices.spec.question.maximize, "bottleneck")
    earlier, (too_many, bound) = choices.steps, _plainly_needed(choices, levels)
    best = None
    if too_many > 1 and bound:  # Often all the worse levels can be avoided.
        hopeful = choices.without(_band(choices, _at_level("within", levels, too_many - 1)))
        with suppress(ShortageError):
            best = by_total(hopeful)
        if best and _avoided(best, levels) < too_many - 1:  # A settled pair is worse.
            best = None
    best = best or by_total(choices)
    if _avoided(best, levels) == len(levels):  # There is no pair.
        return best
    choices = choices._replace(amounts=best.amounts)
    choices, bound = _avoiding_most(choices, levels, too_many, bound)
    if _avoided(choices, levels) > _avoided(best, levels):
        best = by_total(choices)
    closing = _at_level("within", levels, _avoided(best, levels))
    closed = best.without(_band(best, closing), closing)
    return closed._replace(steps=(*earlier, *closed.steps[-1:], *bound, *best.steps[-1:]))


def _plainly_needed(choices: Choices, levels: np.ndarray) -> tuple[int, tuple[Step, ...]]:
    """So many levels as hold all the arcs of a node with a minimum, and the step that shows it."""
    too_many, bound = len(levels) + 1, ()
    if not isinstance(choices, Face) or not len(choices.free):
        return too_many, bound
    places, found = places_among(levels, choices.arcs.entries[choices.free]), []
    for tree in choices.trees:
        bests = np.zeros(len(tree.above) + 1, np.intp)
        np.maximum.at(bests, tree.ends[choices.free], places)
        bests[tree.above] = len(levels)  # A group has its members' arcs too.
        bests = np.where(tree.least > 0, bests[:-1], len(levels))
        found.append((int(bests.min()), tree.quotas[bests.argmin()]))
    place, quota = min(found)
    if place == len(levels):
        return too_many, bound
    step = Step(_at_level("bound", levels, place), *np.array([[quota], [-1]], np.int64))
    return place + 1, (step,)


def _avoiding_most(
    choices: Choices, levels: np.ndarray, too_many: int, bound: tuple[Step, ...]
) -> tuple[Choices, tuple[Step, ...]]:
    """The choices with none of those levels, and the step that shows the next to be needed.

    `bound` is that step for `too_many`.
    """
    stride = 1
    while True:
        avoided = _avoided(choices, levels)
        choices = choices.without(_band(choices, _at_level("within", levels, avoided)))
        if too_many == avoided + 1:
            return choices, bound
        wanted = min(avoided + stride, (avoided + too_many) // 2)
        aim = _at_level("bound", levels, wanted - 1)
        trial = _counted(choices, _band(choices, aim), aim)
        if _avoided(trial, levels) >= wanted:
            choices, stride = choices._replace(amounts=trial.amounts), 4 * stride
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
    return int(np.count_nonzero(levels < used.min() if is_rising else levels > used.max()))
