"""An edge's slack: by how much the covers and the offset exceed its gain.

The gain is the weight, or minus the cost. Only a pair that can be used no more may have a
negative slack, and no pair a positive one.
"""

import copy
from typing import Any, Self

import numpy as np

from .claims import Answer, plain, require

# The tolerance for floats, relative to the entries: 1024 roundings of float64.
PRECISION = 2.0**-43
# An edge is looked at closely if its slack is below this share of the largest cover.
NEARLY_TIGHT = 2.0**-40
# A cost limit at least this many times the entries does not widen the tolerance.
LIMIT_RATIO = 2.0**24


class Slack:
    """The proof in float64, in units of `1 / shrink`, so that no sum of covers overflows."""

    def __init__(self, answer: Answer, max_bits: int = 1024 + 36, peak: Any = 0) -> None:
        """`peak` is the largest cover of a group, if there are any."""
        covers = np.asarray(answer.row_cover), np.asarray(answer.col_cover)
        self.sign = 1 if answer._question.maximize else -1
        offset = self.sign * plain(answer.offset)
        ends = [end(cover, initial=0) for cover in covers for end in (np.min, np.max)]
        peak = max(peak, abs(offset), *(abs(plain(end)) for end in ends))
        bits = int(peak).bit_length()
        require(bits <= max_bits, "the covers are far larger than any entries could need")
        self.divisor = divisor = 2 ** max(0, bits - 1016)
        self.shrink, self.peak, self.offset = 1 / divisor, peak / divisor, offset / divisor
        row_cover, self.col_cover = map(self.scaled, covers)
        # Knuth's two-sum: high + low is exactly offset + row_cover, so nothing is swallowed.
        self.high = self.offset + row_cover
        part = self.high - self.offset
        self.low = (self.offset - (self.high - part)) + (row_cover - part)
        self.bar = self.high - NEARLY_TIGHT * self.peak  # the threshold of `nearly_tight`, by row

    def scaled(self, covers: np.ndarray) -> np.ndarray:
        covers = covers if covers.dtype == object else covers.astype(float)
        with np.errstate(under="ignore"):
            return (covers / self.divisor).astype(float, copy=False)

    def part(self, rows: slice, cols: slice) -> Self:
        part = copy.copy(self)
        part.high, part.low, part.bar = self.high[rows], self.low[rows], self.bar[rows]
        part.col_cover = self.col_cover[cols]
        return part

    def gains(self, entries: np.ndarray) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.multiply(entries, self.sign * self.shrink, dtype=float, casting="unsafe")

    def nearly_tight(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """A mask of the edges that are nearly tight, violated or NaN."""
        with np.errstate(over="ignore"):
            if self.divisor > 1 or entries.dtype != float:
                return ~(self.gains(entries) - self.col_cover[cols] < self.bar[rows])
            if self.sign > 0:  # The same, with no pass for the gains.
                return ~(entries - self.col_cover[cols] < self.bar[rows])
            return ~(entries + self.col_cover[cols] > -self.bar[rows])

    def of(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.high[rows] + self.col_cover[cols] + self.low[rows] - self.gains(entries)

    def tolerance(self, entries: np.ndarray, best_tight: float, dearest: float | None) -> float:
        """`dearest` is the greatest allowed cost, and is given only if the limit is the offset."""
        gains = self.gains(entries)
        scale = float(np.abs(gains).max(initial=0))
        if best_tight > gains.max(initial=-np.inf):
            scale = max(scale, abs(best_tight))
        if dearest is not None:
            # If no path can cost as much as the limit, a smaller offset proves the same answer.
            is_in_reach = 4 * (len(entries) + 1) * dearest * self.shrink >= abs(self.offset)
            if is_in_reach or not scale or abs(self.offset) < LIMIT_RATIO * scale:
                scale = max(scale, abs(self.offset))
        needed = min(self.peak, 16 * (len(entries) + 16) * scale)
        return PRECISION * scale + PRECISION * needed + 4 * 2.0**-1074


class ExactSlack(Slack):
    """For integers. int64 gives a slack modulo 2^64, which is exact if the float slack is small."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer, max_bits=108)  # The float slack is then right to 2^58.
        offset = np.array([self.sign * plain(answer.offset)], dtype=object)
        self.row_bits = _low_bits(np.asarray(answer.row_cover)) + _low_bits(offset)
        self.col_bits = _low_bits(np.asarray(answer.col_cover))

    def part(self, rows: slice, cols: slice) -> Self:
        part = super().part(rows, cols)
        part.row_bits, part.col_bits = self.row_bits[rows], self.col_bits[cols]
        return part

    def of(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        wrapped = self.row_bits[rows] + self.col_bits[cols] - self.sign * _low_bits(entries)
        rough = super().of(entries, rows, cols)
        return np.where(np.abs(rough) < 2.0**62, wrapped, rough)

    def tolerance(self, entries: np.ndarray, best_tight: float, dearest: float | None) -> float:
        return 0.0


def _low_bits(integers: np.ndarray) -> np.ndarray:
    if integers.dtype.kind in "fO":
        values = integers.ravel().tolist()
        require(all(x == int(x) for x in values), "the proof for integers must be in integers")
        integers = np.array([int(x) % 2**64 for x in values], np.uint64).reshape(integers.shape)
    return integers.astype(np.int64, copy=False)


def slack_for(answer: Answer, integral: bool) -> Slack:
    """Integer entries need an exact proof, unless a fractional limit has brought floats in."""
    in_floats = isinstance(answer.offset, float | np.floating) or any(
        np.asarray(cover).dtype.kind == "f" for cover in (answer.row_cover, answer.col_cover)
    )
    if integral and not (in_floats and isinstance(answer._question.cost_limit, float)):
        return ExactSlack(answer)
    return Slack(answer)
