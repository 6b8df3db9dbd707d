"""Groups that cross make an integer program. It takes the same steps, but has no proof."""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.model import Model
from fastmwbm._core.rules import Aim, Quotas, Step

from .face import Gains, UnmetError
from .highs import maximised
from .network import Arcs, distinct

# Beyond these, HiGHS needs many gigabytes, or its tolerances swallow a unit.
MOST_ARCS, _MOST_AMOUNT, _MOST_GAIN = 5_000_000, 2**31, 2.0**32
# Floats are scaled so that the usual gain is this, since HiGHS stops within 1e-6 of the optimum.
_USUAL_GAIN = 2.0**10
# In that unit, totals of floats this close are a tie.
_TIE = 1e-6


class Program(NamedTuple):
    arcs: Arcs
    matrix: Any  # a line for each quota and for each earlier step, and a column for each arc
    least: np.ndarray
    most: np.ndarray
    free: np.ndarray  # the arcs that are not closed
    amounts: np.ndarray
    model: Model
    steps: tuple[Step, ...] = ()  # It stays empty.

    def best(self, gains: Gains, aim: Aim | None = None) -> "Program":
        from scipy.sparse import csr_array, vstack

        values, is_clipped = _in_range(gains)
        room = _with_infinity(self.arcs.room[self.free])
        lines = self.matrix[:, self.free], self.least, self.most
        uses = maximised(values, room, *lines, self.model.report)
        if uses is None:
            raise UnmetError(np.zeros(0, np.int64))
        if uses[is_clipped].any():
            raise _too_large()
        amounts = np.zeros(len(self.amounts), np.int64)
        amounts[self.free] = uses
        line = csr_array((values, self.free, [0, len(values)]), (1, len(amounts)))
        least = values @ uses - (0 if gains.are_whole() else _TIE)
        return self._replace(
            matrix=vstack([self.matrix, line], "csc"),
            least=np.append(self.least, least),
            most=np.append(self.most, np.inf),
            free=self.free[~is_clipped],
            amounts=amounts,
        )

    def counted(self, band: np.ndarray, sign: int, aim: Aim) -> "Program":
        return self.best(Gains(band.astype(np.int64), sign))

    def without(self, closed: np.ndarray, aim: Aim | None = None) -> "Program":
        return self._replace(free=self.free[~closed])


def program_of(model: Model, quotas: Quotas, arcs: Arcs) -> Program:
    from scipy.sparse import csc_array

    count = len(arcs.room)
    if count > MOST_ARCS:
        raise ValueError(
            f"groups that cross make an integer program, which may have {MOST_ARCS:,} allowed "
            f"pairs, not {count:,}: pass only the likely ones, as a sparse array"
        )
    held = np.concatenate(list(quotas.holding(arcs.rows, arcs.cols)))
    places = np.flatnonzero(held >= 0)
    numbers = distinct(np.append(held[places], quotas.with_minima(count + 1)))
    ends = numbers.searchsorted(held[places]), places % max(count, 1)
    matrix = csc_array((np.ones(len(places)), ends), (len(numbers), count))
    least, most = quotas.limits(numbers)
    largest = max(bound[bound < UNBOUNDED].max(initial=0) for bound in (least, most, arcs.room))
    if largest > _MOST_AMOUNT:
        raise OverflowError("with groups that cross, a bound may be at most 2**31, or inf")
    taken = matrix @ arcs.fixed.astype(float)
    bounds = least - taken, _with_infinity(most) - taken
    return Program(
        arcs, matrix, *bounds, np.flatnonzero(arcs.room), np.zeros(count, np.int64), model
    )


def _with_infinity(bounds: np.ndarray) -> np.ndarray:
    return np.where(bounds == UNBOUNDED, np.inf, bounds)


def _in_range(gains: Gains) -> tuple[np.ndarray, np.ndarray]:
    """Gains that HiGHS can tell apart, and a mask of the fills among them, which are cut down.

    That makes a fill more attractive, so an answer that still avoids it is the best.
    """
    values, sign, floor = gains.net()
    if gains.are_whole():
        exact = sign * values.astype(object) - floor
        values = (exact // (np.gcd.reduce(exact, initial=0) or 1)).astype(float)
    else:
        values = sign * values.astype(float) / 2 - floor / 2
        sizes = np.abs(values[values != 0])
        if len(sizes):
            values = values / np.quantile(sizes, 0.25, method="lower") * _USUAL_GAIN
    if (values > _MOST_GAIN).any():
        raise _too_large()
    return values.clip(-_MOST_GAIN), values < -_MOST_GAIN


def _too_large() -> OverflowError:
    return OverflowError(
        "with groups that cross, the answer may use only integers up to 2**32, or floats up to "
        "2**22 times the usual ones: round the weights, or use fixed= and inf in place of fills"
    )
