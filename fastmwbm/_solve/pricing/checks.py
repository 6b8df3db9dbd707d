"""The conditions that a proof puts on an edge that its answer does not use.

They come in order. An edge fails at the first whose slack is negative, and is closed by the first
whose slack is positive.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.lottery import lots
from fastmwbm._core.precision import EXACT, flow_keeps_digits
from fastmwbm._core.prices import net_costs
from fastmwbm._core.result import Number
from fastmwbm._core.rules import Quotas, Step, in_band
from fastmwbm._core.spec import Spec

from ..reductions.slacks import tie_between

# Where float64 cannot tell, a slack below this share of the covers may be none.
_DOUBT = 2.0**-44
_TWO_ROUNDINGS = 2.0**-52
# Up to so many quotas, the covers of partners' shares are looked up in a table of all of them.
_MOST_IN_A_TABLE = 1 << 22
# A price that drowns any distance in a tree.
_VAST = 2.0**500
# Any count of such penalties is finite.
_MOST_PENALTY = 2.0**600
# What an edge that is no candidate gains in the steps that do not read its entry.
_GAINS = {"size": 1, "keep": 0, "even": 0, "near": -1, "shortage": 0}


class Reach(NamedTuple):
    """Only an edge within the limit, whose cost and price are within the bar, can fail or tie."""

    bars: np.ndarray  # by row
    prices: np.ndarray  # by column
    limit: float
    ranks: bool  # whether the cheaper of two such edges is the more urgent


class Covers:
    """A step's covers, as they add up on an edge. Rows and columns broadcast."""

    def __init__(self, quotas: Quotas, step: Step) -> None:
        step = step._replace(covers=_as_floats(step.covers))
        first_share = quotas.firsts[2].item()
        by_vertex = step.covers_of(np.arange(first_share, dtype=np.int64))
        self.sides = [by_vertex[: quotas.shape[0]], by_vertex[quotas.shape[0] :]]
        self.quotas, self.shares = quotas, []
        self.of_quotas: Any = step.covers_of
        self.least_share = 0.0
        for k, family in enumerate(quotas.families[2:], 2):
            first, stop = step.quotas.searchsorted(quotas.firsts[k : k + 2])
            if first < stop and family.per_partner:
                self.shares.append(k)
                self.least_share += min(step.covers[first:stop].min(), 0.0)
            elif first < stop:
                ends = np.arange(quotas.shape[family.side], dtype=np.int64)
                self.sides[family.side] += step.covers_of(quotas.of_family(k, ends, ends))
        if self.shares and quotas.firsts[-1] <= _MOST_IN_A_TABLE:
            table = np.zeros(quotas.firsts[-1] + 1)  # The last place is for an edge in no group.
            table[step.quotas] = step.covers
            self.of_quotas = table.take

    def on(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        sums = self.sides[0][rows] + self.sides[1][cols]
        for k in self.shares:
            sums += self.of_quotas(self.quotas.of_family(k, rows, cols))
        return sums


def _as_floats(covers: np.ndarray) -> np.ndarray:
    """Those beyond float64 become NaN, under which every edge fails."""
    if covers.dtype == object:
        covers = np.where(np.abs(covers) < 2**1023, covers, np.nan)
    return covers.astype(float)


class Check:
    """For a step that counts pairs."""

    tie = 0.0  # An edge goes on to the next check if its slack is no more.

    def __init__(self, spec: Spec, quotas: Quotas, step: Step, narrows: bool = True) -> None:
        self.question, self.aim, self.covers = spec.question, step.aim, Covers(quotas, step)
        self.narrows = narrows and step.aim.kind != "bound"
        peak = float(np.abs(_as_floats(step.covers)).max(initial=0))
        # An edge fails if its slack is less.
        self.bar = 0.0 if len(quotas.families) * peak < EXACT else _DOUBT * peak

    def slacks(self, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> np.ndarray:
        return self.covers.on(rows, cols) - self._gains(rows, cols, entries)

    def _gains(self, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> Any:
        kind, question = self.aim.kind, self.question
        if kind == "idle":
            if question.has_prices():
                entries = net_costs(entries, question.cost_limit, rows, cols)
            return -1.0 * ~gainful(entries, question.sign, question.floor)
        if kind == "better":
            return ~in_band(entries, self.aim._replace(kind="bound"), question.maximize)
        if kind in ("within", "bound"):
            return -1.0 * in_band(entries, self.aim, question.maximize)
        return _GAINS[kind]

    def reach(self) -> Reach | None:
        """None if any edge may fail."""
        rows, cols = self.covers.sides
        most = _GAINS.get(self.aim.kind, self.aim.kind == "better") - self.covers.least_share
        most += self.bar
        if self.aim.kind == "even" and not self.bar:  # Its covers are whole, and of many levels.
            bars = np.where(rows + cols.min() < most, _VAST * (most - rows - 0.5), -np.inf)
            return Reach(bars, _VAST * cols, np.inf, True)
        bars = np.where(rows + cols.min() < most, np.inf, -np.inf)
        prices = np.where(cols + rows.min() < most, 0.0, np.inf)
        limit = np.inf
        if self.aim.kind in ("better", "bound") and rows.min() + cols.min() >= most - 1:
            limit = np.nextafter(self.aim.low, -np.inf)  # Edges that are no better gain 1 less.
        return Reach(bars, prices, limit, False)


class TotalCheck(Check):
    """`entries` are those of the answer's pairs, and each edge gains `floor` less."""

    def __init__(
        self, spec: Spec, quotas: Quotas, step: Step, entries: np.ndarray, floor: Number
    ) -> None:
        super().__init__(spec, quotas, step)
        rows, cols = self.covers.sides
        scale = max(float(np.abs(entries).max(initial=0)), abs(float(floor)))
        peak = max(float(np.abs(_as_floats(step.covers)).max(initial=0)), scale)
        rows += float(floor)
        if spec.question.has_prices():
            prices = spec.question.cost_limit
            peak = max(peak, prices.largest())
            rows -= prices.rows
            cols -= prices.cols
        if spec.is_integral():
            self.is_sure = len(quotas.families) * peak < EXACT
        else:
            self.tie = tie_between(peak, scale)
            covers_rounding = self.tie >= tie_between(peak, peak)
            self.is_sure = flow_keeps_digits(peak, 0.0, peak) and covers_rounding
        # An edge in doubt becomes a candidate, and the engines, which can be exact, decide.
        self.bar = -self.tie if self.is_sure else _DOUBT * peak

    def slacks(self, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> np.ndarray:
        slacks = self.covers.on(rows, cols)
        subtract = np.subtract if self.question.maximize else np.add
        return subtract(slacks, entries, out=slacks, casting="unsafe")

    def reach(self) -> Reach:
        return self._reach(2 * max(self.tie, self.bar))

    def reach_of_failures(self) -> Reach:
        """Where no later check reads the ties. On a line, those may be most of the edges."""
        return self._reach(self.bar / 2) if self.bar < 0 else self.reach()

    def _reach(self, most_slack: float) -> Reach:
        rows, cols = self.covers.sides
        return Reach(most_slack - rows - self.covers.least_share, cols, np.inf, True)


class LotCheck(Check):
    def __init__(self, spec: Spec, quotas: Quotas, step: Step) -> None:
        super().__init__(spec, quotas, step)
        assert spec.rules is not None
        self.tickets = spec.rules.tickets

    def _gains(self, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> np.ndarray:
        return lots(self.tickets, rows, cols)


class RankCheck(Check):
    """All the steps of a ranked objective, of which there may be thousands.

    An edge skips to the next turn at which it has a cover or a gain. Step `k` has the turn
    `2 * k + 1`, and the values before its band have the turn before.
    """

    bar = 0.0

    def __init__(self, spec: Spec, quotas: Quotas, steps: list[Step]) -> None:
        self.quotas, self.narrows, self.aim = quotas, True, steps[0].aim
        self.gain = 1 if self.aim.kind == "most" else -1
        self.is_rising = (self.gain > 0) != spec.question.maximize
        self.bands = sorted(step.aim[1:] for step in steps)
        self.end = 2 * len(steps) + 1
        self.covered = np.unique(np.concatenate([step.quotas for step in steps]))
        keys = [self._keys(step.quotas, 2 * k + 1) for k, step in enumerate(steps)]
        keys.append(np.array([np.iinfo(np.int64).max], np.int64))
        order = np.argsort(np.concatenate(keys))
        self.keys = np.concatenate(keys)[order]
        covers = np.concatenate([*(step.covers for step in steps), [0]])
        self.values = covers[order].astype(np.int64)

    def _keys(self, quotas: np.ndarray, turns: Any) -> np.ndarray:
        """A quota with no cover gets a key of its own, between those of the others."""
        numbers = self.covered.searchsorted(quotas) + self.covered.searchsorted(quotas, "right")
        return numbers * self.end + turns

    def _turns(self, entries: np.ndarray) -> np.ndarray:
        lows, highs = np.array(self.bands, entries.dtype).T
        turns = lows.searchsorted(entries, "right") + highs.searchsorted(entries)
        return turns if self.is_rising else self.end - 1 - turns

    def slacks(self, rows: np.ndarray, cols: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """The sign of the first that is not zero, times how many turns were still to come."""
        firsts = [self._keys(held, 0) for held in self.quotas.holding(rows, cols)]
        own, done = self._turns(entries), np.array(0, np.int64)
        result = np.zeros(entries.size)
        places = np.arange(entries.size, dtype=np.int64).reshape(entries.shape)
        while places.size:
            nexts = [self.keys.searchsorted(first + done) for first in firsts]
            turns = [self.keys[k] - first for k, first in zip(nexts, firsts, strict=True)]
            turn = np.where(own >= done, own, self.end)
            for other in turns:
                np.minimum(turn, other, out=turn)
            slack = (own == turn) * -self.gain
            for k, other in zip(nexts, turns, strict=True):
                slack += (other == turn) * self.values[k]
            result[places] = np.sign(slack) * (self.end - turn)
            is_open = (slack == 0) & (turn < self.end - 1)
            firsts = [np.broadcast_to(first, own.shape)[is_open] for first in firsts]
            own, done, places = own[is_open], turn[is_open] + 1, places[is_open]
        return result.reshape(entries.shape)

    def reach(self) -> None:
        return None


def narrowed(reach: Reach, earlier: Sequence[Check]) -> Reach:
    """A reach that ranks, with a penalty for each unit of slack by which a count closes an edge."""
    bars, prices = reach.bars, reach.prices
    penalty = np.abs(bars[bars > -np.inf]).max(initial=0) + np.abs(prices).max()
    if not (reach.ranks and penalty < _MOST_PENALTY):
        return reach
    penalty = 2.0 ** math.frexp(penalty)[1]  # Its multiples are exact, so only their sums round.
    for check in earlier:
        if check.aim.kind in _GAINS and check.narrows and not check.bar:
            rows, cols = check.covers.sides
            most = _GAINS[check.aim.kind] - check.covers.least_share
            margin = _TWO_ROUNDINGS * (np.abs(rows).max() + np.abs(cols).max() + abs(most))
            bars = bars + penalty * (most - rows + margin)
            prices = prices + penalty * cols
    return reach._replace(bars=bars, prices=prices)


def checks_of(
    spec: Spec, quotas: Quotas, steps: Sequence[Step], entries: np.ndarray
) -> list[Check]:
    """For an answer under rules. `entries` are those of its pairs."""
    checks: list[Check] = []
    for kind, alike in groupby(steps, lambda step: step.aim.kind):
        if kind in ("most", "fewest"):
            checks.append(RankCheck(spec, quotas, list(alike)))
        elif kind == "total":
            checks.append(TotalCheck(spec, quotas, next(alike), entries, spec.question.floor))
        elif kind == "lot":
            checks.append(LotCheck(spec, quotas, next(alike)))
        elif not _is_idle(step := next(alike), quotas.shape):
            checks.append(Check(spec, quotas, step))
    return checks


def _is_idle(step: Step, shape: tuple[int, int]) -> bool:
    """Whether every edge has a slack of 0, as under a cover of 1 on each vertex of a side."""
    count = len(step.quotas)
    if not count or step.aim.kind != "size":
        return not count and step.aim.kind in ("keep", "even")
    span = step.quotas.item(0), step.quotas.item(-1) + 1
    is_a_side = span in ((0, shape[0]), (shape[0], sum(shape))) and count == span[1] - span[0]
    return is_a_side and not np.count_nonzero(step.covers != 1)


def failures(
    checks: Sequence[Check], edges: tuple[np.ndarray, ...], is_open: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each check, a mask of the open edges that fail it, and the slacks. Fewer stay open."""
    for check in checks:
        slacks = check.slacks(*edges)
        fails = is_open & ~(slacks >= check.bar)
        yield fails, slacks
        is_open &= (slacks <= check.tie) & ~fails if check.narrows else ~fails
        if not is_open.any():
            return
