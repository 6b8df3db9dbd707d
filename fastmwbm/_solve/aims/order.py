"""The order of the aims: cardinality, the kept pairs, even loads, the objective, and the ties.

Here a spec's source is a list of edges, which may be only the candidates among many more.
"""

from fractions import Fraction

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, room
from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.errors import unbounded
from fastmwbm._core.load_costs import cost_of_next
from fastmwbm._core.lottery import lots
from fastmwbm._core.model import Solution
from fastmwbm._core.prices import Prices, net_costs
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec

from ..reductions.cardinality import filled, sides_to_fill
from ..signals import ShortageError
from .blame import check_fixed
from .equations import friends_of
from .face import Face, Gains, first_face, without_forced_arcs
from .network import Arcs, amounts_of, arcs_of, is_program, network_of
from .objectives import Choices, by_bottleneck, by_rank, by_total, total_of
from .program import program_of


def solve_in_order(
    spec: Spec, is_whole: bool, guess: Step | None, start: Solution | None
) -> Solution:
    """`is_whole` says that no other edge needs a proof.

    `guess` has covers for the total, and `start` has pairs from which to count.
    """
    assert spec.bounds is not None
    check_fixed(spec)
    cardinality = spec.question.cardinality
    if cardinality == "any":
        return _after_size(_all_answers(spec, guess), is_whole)
    largest = None
    for side in sides_to_fill(spec.bounds, cardinality)[:1]:
        full = room(spec.bounds.of(side)[1])
        was_filled = start and room(start.amounts) == full
        if not was_filled and _is_doubtful(spec, side):
            largest = _largest(spec, guess, start)
            if _size(largest) < full:
                break
        try:
            choices = _all_answers(with_full_side(spec, side), guess, start)
            choices = choices._replace(amounts=(largest or choices).amounts)
            return _after_size(choices._replace(steps=(size_step(spec, side),)), is_whole)
        except ShortageError:
            if cardinality == "full":
                raise
    return _after_size(largest or _largest(spec, guess, start), is_whole)


def with_full_side(spec: Spec, side: int) -> Spec:
    """Each of its vertices is at its maximum, so none of them may close."""
    assert spec.bounds is not None and spec.rules is not None
    masks = list(spec.rules.optional)
    if (mask := masks[side]) is not None:
        masks[side] = np.zeros_like(mask)
    rules = spec.rules._replace(optional=(masks[0], masks[1]))
    return spec._replace(bounds=filled(spec.bounds, [side]), rules=rules)


def _is_doubtful(spec: Spec, side: int) -> bool:
    """Whether to count the pairs first, which is far quicker than a failed attempt to fill it."""
    assert spec.bounds is not None and spec.rules is not None
    n_rows, n_cols = spec.source.shape
    if len(spec.source.data) == n_rows * n_cols and not spec.rules.families:
        return False  # Where every pair is allowed, the attempt seldom fails.
    is_optional = spec.question.cardinality == "max" and not spec.bounds.is_fixed(side)
    return is_optional and not is_program(spec.bounds, spec.rules)


def _largest(spec: Spec, guess: Step | None, start: Solution | None) -> Choices:
    choices = _all_answers(spec, guess, start)
    return choices.counted(np.ones(len(choices.free), bool), 1, Aim("size"))


def _size(choices: Choices) -> int:
    return int(room(choices.amounts)) + int(np.count_nonzero(choices.arcs.fixed))


def size_step(spec: Spec, side: int) -> Step:
    """A cover of 1 on each vertex of a full side shows that no more pairs fit."""
    shape = spec.source.shape
    quotas = np.arange(shape[side], dtype=np.int64) + side * shape[0]
    return Step(Aim("size"), quotas, np.ones(len(quotas), np.int64))


def _all_answers(spec: Spec, guess: Step | None, start: Solution | None = None) -> Choices:
    assert spec.bounds is not None and spec.rules is not None
    quotas = Quotas(spec.bounds, spec.rules.families)
    arcs = arcs_of(spec.source, spec.bounds, spec.rules)
    _check_bounded(spec, quotas, arcs)
    if is_program(spec.bounds, spec.rules):
        return program_of(spec, arcs, guess)
    face = first_face(*network_of(quotas, arcs), spec)._replace(guess=guess)
    return face._replace(amounts=amounts_of(spec.source, face.arcs, start)) if start else face


def _check_bounded(spec: Spec, quotas: Quotas, arcs: Arcs) -> None:
    """A pair that no maximum holds may not be worth using."""
    assert spec.rules is not None
    endless = np.flatnonzero(arcs.room == UNBOUNDED)
    if not len(endless):
        return
    holders = list(quotas.holding(arcs.rows[endless], arcs.cols[endless]))
    are_open = [(held < 0) | (quotas.limits(held)[1] == UNBOUNDED) for held in holders]
    endless = endless[np.logical_and.reduce(are_open)]
    if spec.rules.together is not None:  # A friend's maximum holds a pair too.
        friends = friends_of(spec.rules.together, arcs.rows[endless], arcs.cols[endless])
        endless = np.delete(endless, friends.places[~friends.is_whole[friends.edges]])
    if spec.question.cardinality == "any" and spec.rules.objective == "total":
        endless = endless[_always_gain(spec, arcs, endless)]
    if len(endless):
        raise unbounded(arcs.rows[endless[0]], arcs.cols[endless[0]])


def _always_gain(spec: Spec, arcs: Arcs, places: np.ndarray) -> np.ndarray:
    """Whether each of these arcs gains more than the last load costs of its ends."""
    values, sign, floor = total_of(spec.question, arcs, places).net()
    for side, table in spec.load_costs().items():
        last = sign * cost_of_next(table, arcs[side][places], np.full(len(places), UNBOUNDED))
        values = net_costs(values, Prices(last, np.zeros_like(last)), slice(None), slice(None))
    gains = gainful(values, sign, floor)
    if spec.rules is not None and spec.rules.together is not None:  # Friends gain or lose as one.
        friends = friends_of(spec.rules.together, arcs.rows[places], arcs.cols[places])
        own = [sign * Fraction(x) - Fraction(floor) for x in values[friends.places].tolist()]
        bundles = friends.bundles[friends.edges]
        sums = np.zeros(len(own), object)
        np.add.at(sums, bundles, np.array(own, object))
        gains[friends.places] = sums[bundles] > 0
    return gains


def _after_size(choices: Choices, is_whole: bool) -> Solution:
    rules = choices.spec.rules
    assert rules is not None
    if rules.keep.size:
        is_kept = choices.arcs.is_kept[choices.free]
        choices = choices.best(Gains(is_kept.astype(np.int64)), Aim("keep"))
    if rules.even is not None:
        choices = choices.evened(rules.even)
    if rules.objective == "total":
        choices = by_total(choices)
    elif rules.objective == "bottleneck":
        choices = by_bottleneck(choices)
    else:
        choices = by_rank(choices, rules.objective)
    return break_ties(choices, is_whole)


def break_ties(choices: Choices, is_whole: bool) -> Solution:
    spec, arcs = choices.spec, choices.arcs
    assert spec.rules is not None
    if spec.rules.former is not None:
        nearness = np.where(arcs.is_former[choices.free], 1, -1)
        return _solution(choices.best(Gains(nearness), Aim("near")))
    if spec.question.cardinality == "any" and spec.rules.objective == "total":
        choices = _without_idle_pairs(choices)
    if spec.rules.tickets is not None:
        if is_whole and isinstance(choices, Face):
            choices = without_forced_arcs(choices)
        drawn = lots(spec.rules.tickets, arcs.rows[choices.free], arcs.cols[choices.free])
        choices = choices.best(Gains(drawn), Aim("lot"))
    return _solution(choices)


def _without_idle_pairs(choices: Choices) -> Choices:
    """Keep of the pairs that gain nothing only what the rules need."""
    is_idle = ~gainful(*total_of(choices.spec.question, choices.arcs, choices.free).net())
    if isinstance(choices, Face) and choices.spec.load_costs():
        is_idle |= choices.are_endless()  # Load costs have taken all that they gain.
    if choices.amounts[choices.free[is_idle]].any():
        return choices.best(Gains(is_idle.astype(np.int64), -1), Aim("idle"))
    return choices.without(is_idle, Aim("idle"))


def _solution(choices: Choices) -> Solution:
    arcs = choices.arcs
    amounts = choices.amounts + arcs.fixed
    used = np.flatnonzero(amounts)
    # The two arcs of one edge make one pair.
    _, places, pairs = np.unique(arcs.edges[used], return_index=True, return_inverse=True)
    sums = np.zeros(len(places), np.int64)
    np.add.at(sums, pairs, amounts[used])
    used, none = used[places], np.zeros(0)
    found = Solution(arcs.rows[used], arcs.cols[used], sums, arcs.entries[used], none, none, 0)
    if isinstance(choices, Face):
        return found._replace(method="flow", steps=choices.steps)
    return found._replace(method="milp")
