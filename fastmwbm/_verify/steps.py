"""Check an answer under rules: a proof for each aim, among the answers that are best so far.

An edge's first slack that is not zero must agree with its amount, which is then settled.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.graph import BLOCK
from fastmwbm._core.rules import Aim, Quotas, Rules, Step, looked_up

from .claims import check_total, plain, require
from .edges import ROW, Findings, Inspector, find, is_within, keys_of, merged
from .loads import check_pairs
from .rules import Loads, check_covers, check_order, check_rules, checked_steps, is_falling
from .slack import divisor_for, scale_of, tolerance_for

_AIMS = {"size": "the number of pairs", "keep": "the kept pairs", "total": "the total"}


def check_by_steps(matrix: Any, found: Assignment, rules: Rules, integral: bool) -> None:
    """An integer program's answer has no steps, so only its rules are checked."""
    check_pairs(found, matrix.shape)
    quotas = Quotas(found._bounds, rules.families)
    loads = Loads(quotas, found)
    check_rules(found, rules, quotas, loads)
    steps, bound = [], 0
    if found.method != "milp":
        check_order(found, rules)
        steps = checked_steps(found, quotas)
        bound = check_covers(steps, quotas, loads)
    judge = _Judge(found, rules, quotas, list(_with_gaps(steps, found, rules)), integral)
    seen = judge.run(matrix)
    entries = seen.entries_of(found)
    check_total(found.weight, entries, np.asarray(found.amounts))
    seen = merged([seen, judge.follow(judge.uses(*seen.listed(), found, rules))])
    if judge.unit:
        judge.check_floats(seen, judge.net(entries, *np.divmod(keys_of(*found), ROW)))
    if rules.objective == "bottleneck" and steps and len(entries):
        worst = plain(entries.min() if found._question.maximize else entries.max())
        require(plain(found.bottleneck) == worst, f"the worst pair is {worst}, not the bottleneck")
        require(bound + seen.bound < 0, "nothing proves that the worst pair cannot be better")


class _Band(NamedTuple):
    """The entries from `low` to `high`. None is no end."""

    low: Any
    high: Any
    is_open: bool = False  # whether the ends themselves are left out

    def holds(self, entries: np.ndarray) -> np.ndarray:
        inside = np.ones(entries.shape, bool)
        if self.low is not None:
            inside &= ~is_within(entries, self.low, strictly=not self.is_open)
        if self.high is not None:
            inside &= is_within(entries, self.high, strictly=self.is_open)
        return inside


def _with_gaps(steps: list[Step], found: Assignment, rules: Rules) -> Iterator[tuple[Step, Any]]:
    """Each step with its band if it has one, and a step with no covers for the values skipped."""
    kind, none = "most" if rules.objective == "greedy" else "fewest", np.zeros(0, np.int64)
    gap, done, order = Step(Aim(kind), none, none), None, -1 if is_falling(found, rules) else 1
    for step in steps:
        low, high = plain(step.aim.low), plain(step.aim.high)
        if step.aim.kind in ("within", "bound"):
            ends = (None, low) if found._question.maximize else (low, None)
            yield step, _Band(*ends, is_open=step.aim.kind == "within")
        elif step.aim.kind == kind:
            first, last = (low, high)[::order]
            yield gap, _Band(*(done, first)[::order], is_open=True)
            yield step, _Band(low, high)
            done = last
        else:
            if step.aim.kind == "total" and rules.objective == "bottleneck" and not len(found.rows):
                yield gap, _Band(None, None)  # Any pair is worse than none.
            yield step, None
    if rules.objective in ("greedy", "generous") and found.method != "milp":
        yield gap, _Band(*(done, None)[::order], is_open=True)


class _Uses(NamedTuple):
    """Uses of edges that have one gain, in arrays that broadcast. Kept uses are apart."""

    entries: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    most: Any
    is_free: Any  # whether no step has settled the amount
    least: Any = 0
    amounts: Any = 0
    is_kept: Any = False

    def at(self, mask: Any) -> "_Uses":
        shape = self.entries.shape
        where = np.nonzero(np.broadcast_to(mask, shape))
        return _Uses._make(np.broadcast_to(x, shape)[where] if np.ndim(x) else x for x in self)


class _Judge(Inspector):
    """Follows edges through the steps. The listed pairs are those that are used or kept."""

    tile_size = 4 * BLOCK  # Each step has a fixed cost for each tile.

    def __init__(
        self, found: Assignment, rules: Rules, quotas: Quotas, steps: list[Any], integral: bool
    ) -> None:
        super().__init__(found, np.union1d(keys_of(*found), keys_of(*rules.keep[:2])))
        self.quotas, self.sign = quotas, 1 if self.question.maximize else -1
        self.limit = (self.question.cost_limit or 0) if self.question.cardinality == "any" else 0
        offset = plain(found.offset)
        is_limit = offset == self.limit or isinstance(offset, float) and offset == float(self.limit)
        require(is_limit or not steps, f"the offset is {offset}, and not {self.limit}")
        self.unit, self.peak, self.steps = 0, 0.0, []  # Only a total in floats has a unit.
        for step, band in steps:
            covers, peak = step.covers, _largest(step.covers)
            if step.aim.kind == "total" and (not integral or isinstance(self.limit, float)):
                self.unit = divisor_for(max(peak, abs(self.limit)))
                self.peak = max(peak, abs(self.limit)) / self.unit
                with np.errstate(under="ignore"):
                    covers = (covers / self.unit).astype(float)
            elif covers.dtype.kind != "i":
                are_whole = all(x == int(x) for x in covers.tolist())
                require(are_whole, "the proof for integers must be in integers")
                covers = np.array(list(map(int, covers)), object)
            self.steps.append((step._replace(covers=covers), band, peak))

    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings | None:
        if self.has_invalid(entries):
            return None
        most, keys = self.capacity(rows, cols), keys_of(rows, cols).ravel()
        is_free = self.allowed(entries, rows, cols) & (most > 0)
        places, is_here = find(
            keys, self.keys[slice(*self.keys.searchsorted([keys[0], keys[-1] + 1]))]
        )
        is_free.flat[places[is_here]] = False
        return self.follow(_Uses(entries, rows, cols, most, is_free))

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
        edges = (np.tile(part, 2) for part in (entries, rows, cols))
        return _Uses(*edges, most, least < most, least, halved(amounts), is_kept).at(most > 0)

    def follow(self, uses: _Uses) -> Findings:
        used, found = uses.at(uses.amounts > 0), Findings()
        for step, band, peak in self.steps:
            if 2 * np.count_nonzero(uses.is_free) < uses.is_free.size:
                uses = uses.at(uses.is_free)
            if step.aim.kind == "bound":
                found = Findings(bound=self.bound(used, uses, step, band, peak))
            elif step.aim.kind == "total" and self.unit:
                found = self.measure(uses, step)._replace(bound=found.bound)
            else:
                uses = self.settle(uses, step, band, peak)
        return found

    def settle(self, uses: _Uses, step: Step, band: _Band | None, peak: Any) -> _Uses:
        counted = self.counted(uses, step.aim, band)
        if band and not len(step.quotas) and not counted.any():
            return uses
        slacks, is_used = self.slacks(uses, step, counted, peak), uses.amounts > uses.least
        wrong = (slacks > 0) & is_used | (slacks < 0) & (uses.amounts < uses.most)
        if band and (band.is_open or band.low != band.high):
            wrong = wrong | counted & is_used  # It settles each of its values only if unused.
        wrong = wrong & uses.is_free
        if wrong.any():
            edge = self.position(wrong.argmax(), uses.rows, uses.cols)
            aim = _AIMS.get(step.aim.kind, "the objective")
            require(False, f"edge {edge} disagrees with the covers for {aim}")
        return uses._replace(is_free=uses.is_free & (slacks == 0))

    def counted(self, uses: _Uses, aim: Aim, band: _Band | None) -> np.ndarray:
        """The gains of a step, but for their sign."""
        if aim.kind == "total":
            return self.net(*uses[:3])
        return band.holds(uses.entries) if band else np.asarray(uses.is_kept | (aim.kind == "size"))

    def slacks(self, uses: _Uses, step: Step, counted: np.ndarray, peak: Any) -> Any:
        """In exact integers."""
        sign, limit = -1 if step.aim.kind in ("fewest", "within", "bound") else 1, 0
        if step.aim.kind == "total":
            sign, limit = self.sign, self.limit
        largest = peak * len(self.quotas.families) + _largest(counted) + abs(limit)
        dtype = np.int64 if largest < 2**63 else object
        step = step._replace(covers=step.covers.astype(dtype, copy=False))
        return self.covering(uses, step) - (sign * np.atleast_1d(counted).astype(dtype) + limit)

    def covering(self, uses: _Uses, step: Step) -> Any:
        if not len(step.quotas):
            return 0
        held = self.quotas.holding(uses.rows + self.corner[0], uses.cols + self.corner[1])
        return sum(map(step.covers_of, held))

    def bound(self, used: _Uses, uses: _Uses, step: Step, band: _Band, peak: Any) -> int:
        """The greatest sum of minus the slacks, over amounts that only the free uses may change."""
        slacks = self.slacks(uses, step, band.holds(uses.entries), peak)
        changes = np.where(slacks < 0, uses.most, uses.least) - uses.amounts
        matters = uses.is_free & (changes != 0)
        now = self.slacks(used, step, band.holds(used.entries), peak), used.amounts
        terms = now, (slacks[matters], changes[matters])
        return -sum(int((a.astype(object) * np.asarray(b, object)).sum()) for a, b in terms)

    @np.errstate(under="ignore", over="ignore", invalid="ignore")
    def measure(self, uses: _Uses, step: Step) -> Findings:
        """A total in floats is judged last, when its scale is known."""
        gains = self.gains(self.net(*uses[:3]))
        slacks = self.covering(uses, step) - self.limit / self.unit - gains
        has_room = uses.is_free & (uses.amounts < uses.most)
        margins = np.where(has_room, slacks, np.inf)
        np.minimum(margins, -slacks, out=margins, where=uses.is_free & (uses.amounts > uses.least))
        if not margins.size:
            return Findings()
        worst = float(margins.min()), *self.position(margins.argmin(), uses.rows, uses.cols)
        return Findings(worst, float(gains.max(initial=-np.inf, where=has_room)))

    def gains(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.multiply(values, self.sign / self.unit, dtype=float, casting="unsafe")

    def check_floats(self, seen: Findings, values: np.ndarray) -> None:
        scale = max(scale_of(self.gains(values), seen.best_gain), abs(self.limit) / self.unit)
        least, row, col = seen.worst
        holds = least >= -tolerance_for(scale, self.peak, len(values))
        require(holds, f"edge ({row}, {col}) disagrees with the covers for the total")


def _largest(numbers: np.ndarray) -> Any:
    return max(abs(plain(numbers.min(initial=0))), abs(plain(numbers.max(initial=0))))
