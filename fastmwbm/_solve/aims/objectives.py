"""The steps that each objective takes."""

import numpy as np

from fastmwbm._core.model import Model
from fastmwbm._core.prices import Prices
from fastmwbm._core.rules import Aim, Step, in_band, levels_of

from .face import Face, Gains
from .network import Arcs
from .program import Program

# The answers that are still the best.
Choices = Face | Program
# Up to this many levels, each has a step of its own, which lets `why_not` search along the proof.
_FEW_LEVELS = 32


def total_of(model: Model, arcs: Arcs, places: np.ndarray | slice) -> Gains:
    """The gains of some arcs in the step for the total."""
    limit, entries = model.question.cost_limit, arcs.entries[places]
    if model.question.has_prices():
        return Gains(
            entries, -1, 0, Prices(limit.rows[arcs.rows[places]], limit.cols[arcs.cols[places]])
        )
    is_priced = limit is not None and model.question.cardinality == "any"
    return Gains(entries, model.sign, -limit if is_priced else 0)


def by_rank(choices: Choices, objective: str) -> Choices:
    """The most pairs of each level from the best, or the fewest of each from the worst.

    One step settles a whole band of levels if it ends with no pair in them.
    """
    model, arcs = choices.model, choices.arcs
    levels = levels_of(arcs.entries, model.question.maximize, objective)
    kind = "most" if objective == "greedy" else "fewest"
    choices = _with_a_good_answer(choices)
    done, width = 0, 1
    while done < len(levels):
        aim = Aim(kind, done, min(done + width, len(levels)))
        band = in_band(arcs.entries[choices.free], levels, aim)
        trial = _counted(choices, band, aim)
        is_used = trial.amounts[choices.free[band]].any()
        if is_used and aim.stop > done + 1:
            width = (aim.stop - done) // 2
            continue
        choices, done = trial, aim.stop
        width = 1 if is_used or len(levels) <= _FEW_LEVELS else 2 * width
        model.report(done, len(levels))
    return choices


def _with_a_good_answer(choices: Choices) -> Choices:
    """The same choices, with the amounts of the best total, which has few bad pairs."""
    best = choices.best(total_of(choices.model, choices.arcs, choices.free))
    return choices._replace(amounts=best.amounts)


def _counted(choices: Choices, band: np.ndarray, aim: Aim) -> Choices:
    """The step for a band, which is a mask of the free arcs."""
    is_avoided = aim.kind == "fewest" and not choices.amounts[choices.free[band]].any()
    if is_avoided or not band.any():
        return choices.without(band, aim)
    return choices.counted(band, 1 if aim.kind == "most" else -1, aim)


def by_bottleneck(choices: Choices) -> Choices:
    """Bisect for the most of the worst levels that an answer can avoid, and then take the total.

    The proof has a step that closes those levels. One more, which narrows nothing, shows that no
    answer avoids the next level too.
    """
    model, arcs = choices.model, choices.arcs
    levels = levels_of(arcs.entries, model.question.maximize, "bottleneck")
    steps, total = choices.steps, Aim("total")
    best = choices.best(total_of(model, arcs, choices.free), total)
    choices, bound = _avoiding_most(choices._replace(amounts=best.amounts), levels)
    closing = Aim("fewest", 0, _avoided(choices, levels))
    if closing.stop > _avoided(best, levels):
        best = choices.best(total_of(model, arcs, choices.free), total)
    closed = best.without(in_band(arcs.entries[best.free], levels, closing), closing)
    return closed._replace(steps=(*steps, *closed.steps[-1:], *bound, *best.steps[-1:]))


def _avoiding_most(choices: Choices, levels: np.ndarray) -> tuple[Choices, tuple[Step, ...]]:
    """The choices with none of those levels, and the step that shows the next to be needed."""
    entries = choices.arcs.entries
    bound: tuple[Step, ...] = ()
    too_many, stride = len(levels) + 1, 1
    while True:
        avoided = _avoided(choices, levels)
        choices = choices.without(in_band(entries[choices.free], levels, Aim("fewest", 0, avoided)))
        if too_many == avoided + 1:
            return choices, bound
        aim = Aim("fewest", 0, min(avoided + stride, (avoided + too_many) // 2))
        trial = _counted(choices, in_band(entries[choices.free], levels, aim), aim)
        if _avoided(trial, levels) >= aim.stop:
            choices, stride = choices._replace(amounts=trial.amounts), 4 * stride
        else:
            too_many = aim.stop
            bound = tuple(
                step._replace(aim=aim._replace(kind="bound")) for step in trial.steps[-1:]
            )


def _avoided(choices: Choices, levels: np.ndarray) -> int:
    """How many levels are worse than the worst pair."""
    used = choices.arcs.entries[(choices.amounts > 0) | choices.arcs.fixed]
    if not len(used):
        return len(levels)
    is_rising = levels[0] < levels[-1]
    return int(np.count_nonzero(levels < used.min() if is_rising else levels > used.max()))
