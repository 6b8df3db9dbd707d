"""Check an answer with no rules: one cover for each vertex, and perhaps a cut or a bottleneck."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED

from .claims import Answer, check_claims, check_gains, check_total, forbid, plain, require
from .edges import ROW, Findings, Inspector, find, is_within, keys_of
from .loads import check_assignment, check_cut
from .searches import Search, alike, flat_ceiling
from .slack import Slack, slack_for


def check_by_covers(matrix: Any, answer: Answer, integral: bool, zeros_are_edges: bool) -> None:
    proof = Covers(answer, matrix.shape, integral)
    proof.zeros_are_edges = zeros_are_edges
    found = proof.run(matrix)
    entries, (rows, cols) = found.entries_of(answer), np.divmod(proof.keys, ROW)
    if isinstance(answer, Assignment):
        check_total(answer.weight, entries, np.asarray(answer.amounts))
    else:
        needed = proof.needed(entries, rows, cols)
        forbid(~needed, "pair ({}, {}) is not an allowed edge", rows, cols)
        entries = needed.view(np.uint8) if answer._question.unweighted else entries
        check_gains(answer, entries)
        check_total(answer.weight, entries, np.ones(len(entries), np.int64))
    values, dearest = (
        proof.net(entries, rows, cols),
        found.dearest if proof.limit_is_offset else None,
    )
    tolerance = proof.slack.tolerance(values, found.best_gain, dearest)
    proof.check_tight(values, tolerance)
    least, row, col = found.worst
    require(least >= -tolerance, f"edge ({row}, {col}) is better than the covers allow")
    if isinstance(answer, Assignment):
        check_cut(answer, found.bound)


class Covers(Inspector):
    """A proof whose claims have been checked, as far as they need no entries."""

    slack: Slack

    def __init__(self, answer: Answer, shape: tuple[int, int], integral: bool) -> None:
        if isinstance(answer, Assignment):
            check_assignment(answer, shape)
        else:
            check_claims(answer, shape)
        super().__init__(answer, keys_of(answer.rows, answer.cols))
        self.slack = slack_for(answer, integral)
        # With "any", an edge at the limit gains nothing. Unless a minimum may need it, the proof
        # may ignore it.
        self.ignores_limit = self.question.cardinality == "any"
        self.limit_is_offset = self.ignores_limit and self.question.cost_limit == answer.offset != 0
        self.has_amounts = isinstance(answer, Assignment)
        if isinstance(answer, Assignment):
            cut, limits = answer._cut, self.capacity(*np.divmod(self.keys, ROW))
            self.ignores_limit &= not answer._bounds.has_minima()
            self.saturated = (np.asarray(answer.amounts) == limits) & (limits < UNBOUNDED)
        else:
            cut, self.saturated = answer._konig, np.zeros(len(self.keys), bool)
        better = getattr(answer, "_better_cover", None) if len(self.keys) else None
        self.bottleneck: Any = better and plain(getattr(answer, "bottleneck", None))
        # Masks of the rows and of the columns outside the cut, and outside the bottleneck's cover.
        self.outside = [cover and [~np.asarray(mask) for mask in cover] for cover in (cut, better)]

    def part(self, rows: slice, cols: slice) -> Self:
        part = super().part(rows, cols)
        part.slack = self.slack.part(rows, cols)
        part.saturated = self.saturated[self.inside(rows, cols)]
        part.outside = [masks and [masks[0][rows], masks[1][cols]] for masks in self.outside]
        return part

    def searches(self, shape: tuple[int, int], leeway: float) -> Iterator[Search]:
        allowed = self.limits(shape)
        good = allowed + flat_ceiling(shape, None if self.question.maximize else self.bottleneck)
        tight = good + self.tight_ceiling(leeway)
        cut, better = (masks or [np.zeros(size, bool) for size in shape] for masks in self.outside)
        for rows in alike(shape[0], [cut[0], better[0]]):
            is_uncut = cut[0][rows[0]] & cut[1]
            is_uncovered = better[0][rows[0]] & better[1] & ~is_uncut
            yield Search(rows, np.flatnonzero(~is_uncut & ~is_uncovered), tight)
            yield Search(rows, np.flatnonzero(is_uncovered), good)
            yield Search(rows, np.flatnonzero(is_uncut), allowed)

    def check_tight(self, values: np.ndarray, tolerance: float) -> None:
        rows, cols = np.divmod(self.keys, ROW)
        slacks = self.slack.of(values, rows, cols)
        tight = (slacks <= tolerance) & (self.saturated | (slacks >= -tolerance))
        failure = "pair ({}, {}) is not tight: the covers and the offset do not add up to {}"
        forbid(~tight, failure, rows, cols, values)

    def with_room(self, mask: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Take out of a mask of edges the pairs that can be used no more."""
        if self.has_amounts:
            ends = (side[mask] for side in np.broadcast_arrays(rows, cols))
            places, is_full = find(self.keys, keys_of(*ends))
            is_full[is_full] = self.saturated[places[is_full]]
            mask[mask] = ~is_full
        return mask

    def needed(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """A mask of the edges for which the covers must hold."""
        needed = self.allowed(entries, rows, cols, self.ignores_limit)
        if self.bottleneck is not None:
            needed &= ~self.beyond(entries, not self.question.maximize)
        return needed

    def beyond(self, entries: np.ndarray, is_above: bool) -> np.ndarray:
        """A mask of the entries above the bottleneck, or of those below it."""
        return is_within(entries, self.bottleneck, strictly=not is_above) != is_above

    def missed(self, masks: Any, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Any:
        """A mask of the edges with both ends outside a cover, or None if there is none."""
        if not masks or not (missed := masks[0][rows] & masks[1][cols]).any():
            return None
        missed &= self.allowed(entries, rows, cols, self.ignores_limit)
        return missed if missed.any() else None

    def check_misses(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> int:
        """Returns what the edges that the cut misses can carry."""
        if (missed := self.missed(self.outside[1], entries, rows, cols)) is not None:
            missed &= self.beyond(entries, self.question.maximize)
            first = self.position(missed.argmax(), rows, cols)
            failure = f"the cover of the edges better than the bottleneck misses edge {first}"
            require(not missed.any(), failure)
        if (missed := self.missed(self.outside[0], entries, rows, cols)) is None:
            return 0
        first = self.position(missed.argmax(), rows, cols)
        require(self.has_amounts, f"the König cover misses edge {first}")
        if isinstance(self.lanes, int):
            return int(np.count_nonzero(missed)) * self.lanes
        return sum(self.capacity(rows, cols)[missed].tolist())

    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings | None:
        if self.question.unweighted and self.has_invalid(entries):
            return None
        found = Findings(bound=self.check_misses(entries, rows, cols))
        if self.limit_is_offset:
            dearest = entries.max(initial=0, where=self.needed(entries, rows, cols))
            found = found._replace(dearest=float(dearest))
        if self.question.unweighted:
            values = self.allowed(entries, rows, cols).view(np.uint8)
        else:
            values = self.net(entries, rows, cols)
        close = self.slack.nearly_tight(values, rows, cols)
        count = np.count_nonzero(close)
        if not count:
            return found
        if 8 * count < close.size:  # Copy the close edges out only if they are few.
            where = np.unravel_index(np.flatnonzero(close), close.shape)
            entries, values, close = (x[where] for x in (entries, values, close))
            rows, cols = rows.ravel()[where[0]], cols[where[-1]]
        if self.has_invalid(entries):
            return None
        close &= self.needed(entries, rows, cols) & (self.capacity(rows, cols) > 0)
        slacks = np.where(close, self.slack.of(values, rows, cols), np.inf)
        if self.has_amounts:  # A pair that can be used no more may have a negative slack.
            slacks[~self.with_room(slacks < 0, rows, cols)] = np.inf
        worst = float(slacks.min()), *self.position(slacks.argmin(), rows, cols)
        best_gain = float(np.where(close, self.slack.gains(values), -np.inf).max())
        return found._replace(worst=worst, best_gain=best_gain)
