"""The conditions on an answer under rules that need no pass over the edges."""

from collections import defaultdict
from itertools import chain, pairwise

import numpy as np

from fastmwbm._core.assignment import Assignment, loads_of
from fastmwbm._core.bounds import room
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.rules import Quotas, Rules, Step, looked_up

from .claims import check_vertices, forbid, is_finite, plain, require
from .convex import evenest_range
from .edges import find


class Loads:
    """The total amount in each quota."""

    def __init__(self, quotas: Quotas, found: Assignment) -> None:
        rows, cols = np.asarray(found.rows, np.int64), np.asarray(found.cols, np.int64)
        held = np.concatenate(list(quotas.holding(rows, cols)))
        amounts = np.tile(np.asarray(found.amounts, np.int64), len(quotas.families))
        self.quotas, places = np.unique(held[held >= 0], return_inverse=True)
        self.loads = loads_of(places, amounts[held >= 0], len(self.quotas))

    def of(self, quotas: np.ndarray) -> np.ndarray:
        return looked_up(self.quotas, self.loads, quotas)


def union(parts: list[np.ndarray]) -> np.ndarray:
    """In order. `np.unique` would hash them, which is many times slower on so many numbers."""
    ordered = np.sort(np.concatenate([np.zeros(0, np.int64), *parts]))
    is_new = np.ones(len(ordered), bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_new]


def check_rules(found: Assignment, rules: Rules, quotas: Quotas, loads: Loads) -> None:
    """Every quota is met, and each of the other rules. Optional vertices' quotas have no minima."""
    numbers = np.append(loads.quotas, quotas.with_minima(len(found.rows) + 1))
    least, most = quotas.limits(numbers)
    amounts = loads.of(numbers)
    for wrong, failure in (
        (amounts < least, "below its minimum"),
        (amounts > most, "above its maximum"),
    ):
        for k in np.flatnonzero(wrong)[:1]:
            require(
                False, f"the load of {quotas.name(numbers[k], Labels())} is {amounts[k]}, {failure}"
            )
    width = quotas.shape[1]
    keys = np.asarray(found.rows, np.int64) * width + np.asarray(found.cols, np.int64)
    _, is_used = find(keys, rules.fixed[0] * width + rules.fixed[1])
    forbid(~is_used, "the fixed pair ({}, {}) is not used", *rules.fixed)
    _check_optional(found, rules)
    _check_sets(found, rules)
    if found._question.cardinality == "full":
        size = sum(np.asarray(found.amounts).tolist())
        full = min(room(found._bounds.row_max), room(found._bounds.col_max))
        require(size == full, f"{size} pairs do not fill the smaller side, of {full}")


def _check_optional(found: Assignment, rules: Rules) -> None:
    for side, mask in enumerate(rules.optional):
        if mask is not None:
            loads = found.col_loads if side else found.row_loads
            is_short = mask & (loads > 0) & (loads < found._bounds.of(side)[0])
            failure = f"the load of {SIDES[side]} {{}} is {{}}, neither 0 nor within its bounds"
            forbid(is_short, failure, range(len(loads)), loads)


def _check_sets(found: Assignment, rules: Rules) -> None:
    if rules.together is None and not rules.apart:
        return
    uses: dict[int, dict[int, int]] = defaultdict(dict)
    for row, col, amount in np.array([*found, found.amounts], np.int64).T.tolist():
        uses[row][col] = amount
    firsts: dict[int, int] = {}
    for row, number in enumerate([] if rules.together is None else rules.together.tolist()):
        first = firsts.setdefault(number, row)
        require(number < 0 or uses[row] == uses[first], f"rows {first} and {row} are not together")
    for members in rules.apart:
        partners = [col for row in members.tolist() for col in uses[row]]
        require(len(set(partners)) == len(partners), f"rows {members.tolist()} are not apart")


def check_order(found: Assignment, rules: Rules) -> None:
    """The steps are those that the question asks for."""
    aims = [step.aim for step in found._steps]
    expected = ["size"] * (found._question.cardinality != "any") + ["keep"] * bool(rules.keep.size)
    expected += ["even"] * (rules.even is not None)
    bands = [aim for aim in aims[len(expected) :] if aim.kind != "total"]
    if rules.objective == "bottleneck" and len(found.rows):
        expected += ["within", "bound", "total"]
    elif rules.objective in ("total", "bottleneck"):
        expected += ["total"]
    else:
        expected += ["most" if rules.objective == "greedy" else "fewest"] * len(bands)
    kinds = [aim.kind for aim in aims]
    require(kinds == expected, f"the proof has steps for {kinds[:8]}, and not for {expected[:8]}")
    ends = [(plain(aim.low), plain(aim.high)) for aim in bands]
    require(all(map(is_finite, chain(*ends))), "the values of the proof's steps are not finite")
    if rules.objective == "bottleneck":
        is_worst = all(end == plain(found.bottleneck) for end in chain(*ends))
        require(is_worst, "the proof is not about the worst pair")
        return
    rising = ends[::-1] if is_falling(found, rules) else ends
    are_apart = all(lower[1] < higher[0] for lower, higher in pairwise(rising))
    are_bands = all(low <= high for low, high in ends)
    require(are_apart and are_bands, "the proof does not take each value in turn")


def is_falling(found: Assignment, rules: Rules) -> bool:
    """Whether the objective begins at the largest entry: "greedy" begins at the best."""
    return found._question.maximize == (rules.objective == "greedy")


def checked_steps(found: Assignment, quotas: Quotas) -> list[Step]:
    """The steps, with the covers that the caller sees in place of the vertices' for the total."""
    steps = []
    for step in found._steps:
        check_vertices("quota", np.zeros(0, np.int64), step.covers, len(step.quotas))
        edges = np.concatenate([[-1], step.quotas, quotas.firsts[-1:]])
        require(
            (np.diff(edges) > 0).all(), "the quotas of a step are repeated, unsorted or unknown"
        )
        if step.aim.kind == "total":
            parts = found.row_cover, found.col_cover, step.covers[step.quotas >= quotas.firsts[2]]
            covers = np.concatenate([np.asarray(part) for part in parts])
            numbers = np.arange(quotas.firsts[2], dtype=np.int64)
            numbers = np.append(numbers, step.quotas[step.quotas >= quotas.firsts[2]])
            step = Step(step.aim, numbers[covers != 0], covers[covers != 0])
        steps.append(step)
    return steps


def check_covers(
    steps: list[Step], rules: Rules, quotas: Quotas, loads: Loads
) -> tuple[int, dict[int, np.ndarray]]:
    """A quota's first cover needs its load at that bound, which then holds for all later steps.

    Returns the quotas' part of the bound that a "bound" step proves; and for each side with load
    costs, whose covers for the total are judged apart, the minima and the maxima that are left.
    """
    costed = [side for side in (0, 1) if rules.load_costs[side] is not None]
    convex = {"total": costed, "even": [] if rules.even is None else [rules.even]}
    vertices = {
        side: np.arange(*quotas.firsts[side : side + 2], dtype=np.int64)
        for side in chain(*convex.values())
    }
    known = union([*vertices.values(), *(step.quotas for step in steps)])
    ranges, amounts, bound = np.array(quotas.limits(known), np.int64), loads.of(known), 0
    least, most = ranges
    for step in steps:
        places, is_binding = known.searchsorted(step.quotas), step.covers != 0
        limits = np.where(step.covers > 0, most[places], least[places])
        if step.aim.kind == "bound":
            bound = sum(map(int, step.covers.astype(object) * limits.astype(object)))
            continue
        for side in convex.get(step.aim.kind, ()):
            is_binding &= ~np.isin(step.quotas, vertices[side])
            if step.aim.kind == "even":
                own, covers = known.searchsorted(vertices[side]), step.covers_of(vertices[side])
                ranges[:, own] = evenest_range(side, covers, amounts[own], *ranges[:, own])
        for k in np.flatnonzero((limits != amounts[places]) & is_binding)[:1]:
            name = quotas.name(step.quotas[k], Labels())
            sign, limit = ("positive", "maximum") if step.covers[k] > 0 else ("negative", "minimum")
            require(False, f"the cover of {name} is {sign}, but its load is not at its {limit}")
        pinned = places[is_binding]
        least[pinned] = most[pinned] = amounts[pinned]
    return bound, {side: ranges[:, known.searchsorted(vertices[side])] for side in costed}
