"""Check an answer under rules: a proof for each aim, among the answers that are best so far.

An edge's first slack that is not zero must agree with its amount, which is then settled.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import widened
from fastmwbm._core.rules import Aim, Quotas, Rules, Step, looked_up

from .claims import check_total, plain, require
from .convex import check_load_cost, check_marginal_costs, costs_in_covers
from .edges import ROW, Findings, Inspector, find, keys_of, merged
from .loads import check_pairs
from .rules import Loads, check_covers, check_order, check_rules, checked_steps, is_falling, union
from .searches import Search, alike, flat_ceiling
from .slack import Slack

_AIMS = {
    "size": "the number of pairs",
    "keep": "the kept pairs",
    "even": "even loads",
    "total": "the total",
}
_BANDS = "most", "fewest", "within"
# Settled uses are dropped when they are most of the uses, and more than this many.
_FEW_USES = 1000
# Up to so many stages of a ranked objective, each takes a pass over the uses.
_FEW_STAGES = 32


def check_by_steps(matrix: Any, found: Assignment, rules: Rules, integral: bool) -> None:
    """An integer program's answer has no steps, so only its rules are checked."""
    check_pairs(found, matrix.shape)
    quotas = Quotas(found._bounds.without_minima(rules.optional), rules.families)
    loads = Loads(quotas, found)
    check_rules(found, rules, quotas, loads)
    check_load_cost(found, rules.load_costs)
    steps, bound, ranges = [], 0, dict[int, np.ndarray]()
    if found.method != "milp":
        check_order(found, rules)
        steps = checked_steps(found, quotas)
        bound, ranges = check_covers(steps, rules, quotas, loads)
    tables = {side: table for side, table in enumerate(rules.load_costs) if table is not None}
    integral = integral and all(table.dtype.kind != "f" for table in tables.values())
    judge = _Judge(found, rules, quotas, steps, integral)
    seen = judge.run(matrix)
    entries = seen.entries_of(found)
    check_total(found.weight, entries, np.asarray(found.amounts))
    seen = merged([seen, judge.follow(judge.uses(*seen.listed(), found, rules))])
    leeway = 0
    if judge.slack:
        values = judge.net(entries, *np.divmod(keys_of(*found), ROW))
        least, row, col = seen.worst
        terms = np.append(values, costs_in_covers(found, rules.load_costs))
        tolerance = judge.slack.tolerance(terms, seen.best_gain, np.inf)
        require(least >= -tolerance, f"edge ({row}, {col}) disagrees with the covers for the total")
        leeway = tolerance * judge.slack.divisor
    for side, limits in ranges.items():
        check_marginal_costs(found, side, tables[side], limits, leeway)
    if rules.objective == "bottleneck" and steps and len(entries):
        worst = plain(entries.min() if found._question.maximize else entries.max())
        require(plain(found.bottleneck) == worst, f"the worst pair is {worst}, not the bottleneck")
        require(bound + seen.bound < 0, "nothing proves that the worst pair cannot be better")


class _Uses(NamedTuple):
    """Uses of edges that have one gain, in arrays that broadcast. Kept uses are apart."""

    entries: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    most: Any
    places: Any  # among the bands: see `_Judge.places`
    is_free: Any  # whether no step has settled the amount
    least: Any = 0
    amounts: Any = 0
    is_kept: Any = False

    def at(self, mask: np.ndarray) -> "_Uses":
        where = np.nonzero(mask)
        parts = (np.broadcast_to(x, mask.shape)[where] if np.ndim(x) else x for x in self)
        return _Uses._make(parts)


class _Stage(NamedTuple):
    step: Step
    peak: Any = 0  # the largest magnitude of a cover
    place: int = 0  # of the values that it counts
    is_wide: bool = False  # whether those are several, which it settles only if they are unused


def _exact(step: Step, place: int, is_wide: bool) -> _Stage:
    if step.covers.dtype.kind != "i":
        covers = step.covers.tolist()
        require(all(x == int(x) for x in covers), "the proof for integers must be in integers")
        step = step._replace(covers=np.array(list(map(int, covers)), object))
    return _Stage(step, _largest(step.covers), place, is_wide)


class _Ranks:
    """The last stages, one for each place, with their covers by quota and then by place."""

    def __init__(self, stages: list[_Stage]) -> None:
        self.gain = 1 if stages[0].step.aim.kind == "most" else -1
        self.is_wide = np.array([stage.is_wide for stage in stages], bool)
        quotas = np.concatenate([stage.step.quotas for stage in stages])
        covers = np.concatenate([stage.step.covers.astype(np.int64) for stage in stages])
        counts = [len(stage.step.quotas) for stage in stages]
        places = np.arange(len(stages), dtype=np.int64).repeat(counts)
        self.covered = union([quotas])
        keys = self.keys_of(quotas) + places
        order = np.argsort(keys)
        self.keys, self.covers = np.append(keys[order], 2**62), np.append(covers[order], 0)

    def __len__(self) -> int:
        return len(self.is_wide)

    def keys_of(self, quotas: np.ndarray) -> np.ndarray:
        """At the first place. Quotas with no cover share a key of their own."""
        numbers = np.arange(1, len(self.covered) + 1, dtype=np.int64)
        return looked_up(self.covered, numbers, quotas) * len(self)


class _Judge(Inspector):
    """Follows edges through the steps. The listed pairs are those that are used or kept."""

    def __init__(
        self, found: Assignment, rules: Rules, quotas: Quotas, steps: list[Step], integral: bool
    ) -> None:
        super().__init__(found, union([keys_of(*found), keys_of(*rules.keep[:2])]))
        self.quotas, self.sign = quotas, 1 if self.question.maximize else -1
        self.limit = (self.question.cost_limit or 0) if self.question.cardinality == "any" else 0
        offset = plain(found.offset)
        is_limit = offset == self.limit or isinstance(offset, float) and offset == float(self.limit)
        require(is_limit or not steps, f"the offset is {offset}, and not {self.limit}")
        self.is_falling = is_falling(found, rules)
        bands = [step.aim for step in steps if step.aim.kind in _BANDS]
        ends = sorted((plain(aim.low), plain(aim.high)) for aim in bands)
        self.ends = np.array(ends, object).reshape(-1, 2).T
        self.stages: list[_Stage] = []
        none = np.zeros(0, np.int64)
        gap, place = Step(Aim("most" if rules.objective == "greedy" else "fewest"), none, none), 0
        for step in steps:
            kind = step.aim.kind
            if kind in ("most", "fewest"):
                self.stages.append(_exact(gap, place, True))
                self.stages.append(_exact(step, place + 1, step.aim.low != step.aim.high))
                place += 2
            elif kind == "total" and rules.objective == "bottleneck" and not bands:
                self.stages.append(_exact(gap, 0, True))  # Any pair is worse than none.
            elif kind == "total" and (not integral or isinstance(self.limit, float)):
                self.slack = Slack(found, peak=_largest(step.covers))
                of_groups = step.quotas >= quotas.firsts[2]
                covers = self.slack.scaled(step.covers[of_groups])
                self.stages.append(_Stage(Step(step.aim, step.quotas[of_groups], covers)))
            else:
                self.stages.append(_exact(step, int(kind == "bound"), kind == "within"))
        if rules.objective in ("greedy", "generous") and found.method != "milp":
            self.stages.append(_exact(gap, place, True))
        ranked = [stage for stage in self.stages if stage.step.aim.kind in ("most", "fewest")]
        is_small = max((stage.peak for stage in ranked), default=0) * len(quotas.families) < 2**62
        self.ranks = _Ranks(ranked) if len(ranked) > _FEW_STAGES and is_small else None

    def places(self, entries: np.ndarray) -> Any:
        """In the objective's order: 0 before the first band, 1 in it, 2 after it, and so on."""
        if not self.ends.size:
            return 0
        entries, ends = widened(entries), self.ends
        with suppress(OverflowError):  # Python's numbers are exact where the dtype would not be.
            ends = typed if ((typed := ends.astype(entries.dtype)) == ends).all() else ends
        passed = ends[1].searchsorted(entries)
        is_inside = (passed < ends.shape[1]) & (entries >= ends[0].take(passed, mode="clip"))
        places = 2 * passed + is_inside
        return ends.size - places if self.is_falling else places

    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings | None:
        if self.has_invalid(entries):
            return None
        most, keys = self.capacity(rows, cols), keys_of(rows, cols).ravel()
        is_free = self.allowed(entries, rows, cols) & (most > 0)
        first, last = self.keys.searchsorted([keys[0], keys[-1] + 1])
        places, is_here = find(keys, self.keys[first:last])
        is_free.flat[places[is_here]] = False
        return self.follow(_Uses(entries, rows, cols, most, self.places(entries), is_free))

    def searches(self, shape: tuple[int, int], leeway: float) -> Iterator[Search]:
        """An unlisted pair matters if its first slack that is not zero may be negative.

        Before the total, a slack depends on the distance only by whether that is beyond the
        bottleneck. So rows with the same covers have the same columns to search.
        """
        counted = list(takewhile(self.is_counted, self.stages))
        kinds = [stage.step.aim.kind for stage in counted]
        covers: Any = [[sum(side) for side in self.least_covers(stage.step)] for stage in counted]
        rest, allowed = self.stages[len(counted) :], self.limits(shape)
        tight, good = [], []
        if rest and rest[0].step.aim.kind == "total" and self.slack:
            tight = self.tight_ceiling(leeway, self.least_covers(rest[0].step))
        if "within" in kinds:
            good = flat_ceiling(shape, self.ends[0, 0])

        def fates(row: int, is_beyond: bool) -> tuple[np.ndarray, np.ndarray]:
            """Masks of the columns that may fail before the total, and of those that reach it."""
            may_fail, is_free = np.zeros(shape[1], bool), np.ones(shape[1], bool)
            for kind, (of_rows, of_cols) in zip(kinds, covers, strict=True):
                gain = (kind == "size") - (is_beyond and kind in ("within", "bound"))
                slacks = of_rows[row] + of_cols - gain
                may_fail |= is_free & (slacks < 0)
                if kind != "bound":
                    is_free &= slacks == 0
            return may_fail, is_free & ~may_fail & bool(rest)

        for rows in alike(shape[0], [of_rows for of_rows, _ in covers]):
            may_fail, is_free = fates(rows[0], False)
            far = np.logical_or(*fates(rows[0], True)) & bool(good)
            yield Search(rows, np.flatnonzero(is_free & ~far), allowed + good + tight)
            yield Search(rows, np.flatnonzero(may_fail & ~far), allowed + good)
            yield Search(rows, np.flatnonzero(far), allowed)

    def is_counted(self, stage: _Stage) -> bool:
        """Whether `searches` can work out its slacks."""
        kinds = ["size", "keep", "even"] + ["within", "bound"] * (not self.question.maximize)
        return stage.step.aim.kind in kinds and stage.peak * len(self.quotas.families) < 2**62

    def least_covers(self, step: Step) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Terms for the rows and for the columns, whose sum is at most an edge's covers."""
        covers = step.covers if step.covers.dtype == float else step.covers.astype(np.int64)
        terms: tuple[list[np.ndarray], list[np.ndarray]] = [], []
        for k, family in enumerate(self.quotas.families):
            if family.per_partner:  # A partner counts the least cover among its shares.
                first, stop = self.quotas.firsts[k : k + 2]
                is_own = (step.quotas >= first) & (step.quotas < stop)
                least = np.zeros(self.quotas.partners(family), covers.dtype)
                partners = (step.quotas[is_own] - first) // max(len(family.least), 1)
                np.minimum.at(least, partners, covers[is_own])
                terms[1 - family.side].append(least)
            else:
                members = np.arange(len(family.of), dtype=np.int64)
                held = self.quotas.of_family(k, members, members)
                terms[family.side].append(looked_up(step.quotas, covers, held))
        return terms

    def uses(self, keys: np.ndarray, entries: np.ndarray, found: Assignment, rules: Rules) -> _Uses:
        """Of the listed pairs: first up to the kept amount, and then beyond it."""
        rows, cols = np.divmod(keys, ROW)
        amounts = looked_up(keys_of(*found), np.asarray(found.amounts, np.int64), keys)
        kept = looked_up(keys_of(*rules.keep[:2]), rules.keep[2], keys)
        least = np.isin(keys, keys_of(*rules.fixed)).astype(np.int64)
        most = np.broadcast_to(self.capacity(rows, cols), len(keys))
        beyond = np.where(most == UNBOUNDED, most, (most - kept).clip(0))

        def halved(counts: np.ndarray) -> np.ndarray:
            return np.append(np.minimum(counts, kept), (counts - kept).clip(0))

        least, most = halved(least), np.append(np.minimum(most, kept), beyond)
        is_kept = np.repeat([True, False], len(keys))
        entries, rows, cols = (np.append(part, part) for part in (entries, rows, cols))
        state = least < most, least, halved(amounts), is_kept
        return _Uses(entries, rows, cols, most, self.places(entries), *state)

    def follow(self, uses: _Uses) -> Findings:
        every, found = uses, Findings()
        counts = np.bincount(np.ravel(uses.places), minlength=self.ends.size + 1)
        for stage in self.stages[: len(self.stages) - len(self.ranks or ())]:
            kind, is_gap = stage.step.aim.kind, stage.is_wide and not len(stage.step.quotas)
            if is_gap and not counts[stage.place]:
                continue
            if uses.is_free.size > max(2 * np.count_nonzero(uses.is_free), _FEW_USES):
                uses = uses.at(uses.is_free)
            if kind == "bound":
                found = Findings(bound=self.bound(every, uses, stage))
            elif kind == "total" and self.slack:
                found = self.measure(uses, stage.step, self.slack)._replace(bound=found.bound)
            else:
                uses = self.settle(uses, stage)
        if self.ranks:
            self.settle_ranks(uses.at(uses.is_free))
        return found

    def settle_ranks(self, uses: _Uses) -> None:
        """As `settle` for each of them. A use skips to the next place with a cover or a gain."""
        assert self.ranks
        ranks, end = self.ranks, len(self.ranks)
        held = self.quotas.holding(uses.rows + self.corner[0], uses.cols + self.corner[1])
        keys, done = np.array([ranks.keys_of(quotas) for quotas in held]), 0
        while len(uses.rows):
            nexts = ranks.keys.searchsorted(keys + done)
            places = ranks.keys[nexts] - keys
            place = np.minimum(places.min(axis=0), np.where(uses.places >= done, uses.places, end))
            is_own, is_used = uses.places == place, uses.amounts > uses.least
            covers = ranks.covers[nexts] * ((places == place) & (place < end))
            slacks = covers.sum(axis=0) - ranks.gain * is_own
            wrong = (slacks > 0) & is_used | (slacks < 0) & (uses.amounts < uses.most)
            wrong |= is_own & ranks.is_wide[uses.places] & is_used
            if wrong.any():
                edge = self.position(wrong.argmax(), uses.rows, uses.cols)
                require(False, f"edge {edge} disagrees with the covers for the objective")
            is_free = (slacks == 0) & (place < end - 1)
            uses, keys, done = uses.at(is_free), keys[:, is_free], place[is_free] + 1

    def settle(self, uses: _Uses, stage: _Stage) -> _Uses:
        slacks, is_used = self.slacks(uses, stage), uses.amounts > uses.least
        wrong = (slacks > 0) & is_used | (slacks < 0) & (uses.amounts < uses.most)
        if stage.is_wide:
            wrong = wrong | (uses.places == stage.place) & is_used
        if (wrong := wrong & uses.is_free).any():
            edge = self.position(wrong.argmax(), uses.rows, uses.cols)
            aim = _AIMS.get(stage.step.aim.kind, "the objective")
            require(False, f"edge {edge} disagrees with the covers for {aim}")
        return uses._replace(is_free=uses.is_free & (slacks == 0))

    def slacks(self, uses: _Uses, stage: _Stage) -> Any:
        """In exact integers."""
        step, kind = stage.step, stage.step.aim.kind
        sign, limit, largest = -1 if kind in ("fewest", "within", "bound") else 1, 0, 1
        if kind == "total":
            values, sign, limit = self.net(*uses[:3]), self.sign, self.limit
            largest = _largest(values) + abs(limit)
        elif kind in ("size", "keep", "even"):
            values = np.logical_and(uses.is_kept, kind == "keep") | (kind == "size")
        else:
            values = uses.places <= stage.place if kind == "bound" else uses.places == stage.place
        dtype = np.int64 if stage.peak * len(self.quotas.families) + largest < 2**63 else object
        step = step._replace(covers=step.covers.astype(dtype, copy=False))
        return self.covering(uses, step) - (sign * np.atleast_1d(values).astype(dtype) + limit)

    def covering(self, uses: _Uses, step: Step) -> Any:
        if not len(step.quotas):
            return 0
        held = self.quotas.holding(uses.rows + self.corner[0], uses.cols + self.corner[1])
        return sum(map(step.covers_of, held))

    def bound(self, every: _Uses, uses: _Uses, stage: _Stage) -> int:
        """The greatest sum of minus the slacks, over amounts that only the free uses may change."""
        slacks = self.slacks(uses, stage)
        changes = np.where(slacks < 0, uses.most, uses.least) - uses.amounts
        matters = uses.is_free & (changes != 0)
        bound = -np.dot(slacks[matters].astype(object), changes[matters].astype(object))
        if np.any(every.amounts):
            bound -= np.dot(self.slacks(every, stage).astype(object), every.amounts.astype(object))
        return int(bound)

    @np.errstate(under="ignore", over="ignore", invalid="ignore")
    def measure(self, uses: _Uses, step: Step, slack: Slack) -> Findings:
        """A total in floats is judged last, when its scale is known."""
        values, (top, left) = self.net(*uses[:3]), self.corner
        slacks = slack.of(values, uses.rows + top, uses.cols + left) + self.covering(uses, step)
        has_room = uses.is_free & (uses.amounts < uses.most)
        margins = np.where(has_room, slacks, np.inf)
        np.minimum(margins, -slacks, out=margins, where=uses.is_free & (uses.amounts > uses.least))
        if not margins.size:
            return Findings()
        worst = float(margins.min()), *self.position(margins.argmin(), uses.rows, uses.cols)
        return Findings(worst, float(slack.gains(values).max(initial=-np.inf, where=has_room)))


def _largest(numbers: np.ndarray) -> Any:
    return max(abs(plain(numbers.min(initial=0))), abs(plain(numbers.max(initial=0))))
