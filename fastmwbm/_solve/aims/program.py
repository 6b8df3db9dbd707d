"""Groups that cross make an integer program. It takes the same steps, but has no proof."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.precision import DIGITS_AT_RISK, MAX_DUAL_RATIO
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec

from ..exact import to_exact
from ..signals import ShortageError
from .digits import Region, best_of
from .face import Gains
from .network import Arcs, distinct

# Beyond these, HiGHS needs many gigabytes, or its tolerances swallow a unit.
MOST_ARCS, _MOST_AMOUNT = 5_000_000, 2**31
# Totals of floats tie within this share of each term, counting at most so many of the largest.
_ROUNDING, _MOST_ROUNDINGS = 2.0**-51, 64
_MANTISSA_BITS = 53


class Program(NamedTuple):
    arcs: Arcs
    region: Region  # Its variables are the arcs' amounts, the quotas' loads, and any carries.
    amounts: np.ndarray
    spec: Spec
    steps: tuple[Step, ...] = ()  # They prove nothing.

    @property
    def free(self) -> np.ndarray:
        """The arcs whose amounts may still change."""
        return np.flatnonzero(self.region.free()[: len(self.amounts)])

    def best(self, gains: Gains, aim: Aim | None = None) -> "Program":
        free, terms = self.free, _terms_of(gains)
        bits = max(map(_bits_of, terms))
        exact = np.zeros(len(self.region.point), object)
        exact[free] = gains.sign * to_exact(terms[0], bits)
        for term in terms[1:]:
            exact[free] += to_exact(term, bits)
        sizes = _rounded_sizes(terms)

        def tie_at(point: np.ndarray) -> int:
            roundings, uses = _ROUNDING * sizes, point[free]
            most = _MOST_ROUNDINGS * roundings.max(initial=0, where=uses > 0)
            return to_exact([min(roundings @ uses, most)], bits)[0]

        region = best_of(self.region, exact, tie_at, self.spec.hints.report)
        if region is None:
            raise ShortageError
        return self._replace(region=region, amounts=region.point[: len(self.amounts)])

    def counted(self, band: np.ndarray, sign: int, aim: Aim) -> "Program":
        return self.best(Gains(band.astype(np.int64), sign))

    def without(self, closed: np.ndarray, aim: Aim | None = None) -> "Program":
        high = self.region.high.copy()
        high[self.free[closed]] = 0
        return self._replace(region=self.region._replace(high=high))


def program_of(spec: Spec, quotas: Quotas, arcs: Arcs) -> Program:
    from scipy.sparse import csc_array, eye_array, hstack

    count = len(arcs.room)
    if count > MOST_ARCS:
        raise too_many_arcs()
    held = np.concatenate(list(quotas.holding(arcs.rows, arcs.cols)))
    places = np.flatnonzero(held >= 0)
    numbers = distinct(np.append(held[places], quotas.with_minima(count + 1)))
    holders, members = numbers.searchsorted(held[places]), places % max(count, 1)
    matrix = csc_array((np.ones(len(places), np.int64), (holders, members)), (len(numbers), count))
    least, most = quotas.limits(numbers)
    largest = max(bound[bound < UNBOUNDED].max(initial=0) for bound in (least, most, arcs.room))
    if largest > _MOST_AMOUNT:
        raise OverflowError("with groups that cross, a bound may be at most 2**31, or inf")
    room = arcs.room.copy()
    np.minimum.at(room, members, most[holders])
    # An arc that no maximum holds gains nothing, so it serves only to meet a minimum.
    room[room == UNBOUNDED] = least.max(initial=0)
    taken, reach = matrix @ arcs.fixed.astype(np.int64), matrix @ room
    least, most = (least - taken).clip(0), np.minimum(most - taken, reach)
    if (least > most).any():
        raise ShortageError
    may_bind = np.flatnonzero((least > 0) | (most < reach))
    # A bound that cannot bind moves out of reach, so that it gets no dual.
    least, most = least - (least == 0), most + (most == reach)
    loads = eye_array(len(may_bind), dtype=np.int64)
    equations = hstack([matrix[may_bind], -loads], "csc")
    low, high = np.append(np.zeros_like(room), least[may_bind]), np.append(room, most[may_bind])
    region = Region(equations, low, high, np.zeros_like(low))
    return Program(arcs, region, np.zeros_like(room), spec)


def too_many_arcs() -> ValueError:
    return ValueError(
        f"groups that cross make an integer program, which may have {MOST_ARCS:,} allowed pairs, "
        "and there are more: pass only the likely ones, as a sparse array"
    )


def _terms_of(gains: Gains) -> list[np.ndarray]:
    """The values, and then whatever is added to `sign` times them."""
    floor = np.array([-gains.floor], float if isinstance(gains.floor, float) else object)
    return [gains.values, floor, *(gains.prices or ())]


def _bits_of(term: np.ndarray) -> int:
    """How many bits after the point hold these numbers exactly."""
    if term.dtype.kind != "f":
        return 0
    exponents = np.frexp(term[term != 0].astype(float))[1]
    return _MANTISSA_BITS - int(exponents.min(initial=_MANTISSA_BITS))


def _rounded_sizes(terms: list[np.ndarray]) -> np.ndarray:
    """Each arc's largest term that may have been rounded. Whole numbers and fills are exact."""
    floats = [np.abs(term.astype(float)) for term in terms if term.dtype.kind == "f"]
    least = min((term.min(initial=np.inf, where=term > 0) for term in floats), default=0.0)
    sizes = np.zeros(len(terms[0]))
    for term in floats:
        is_fill = (term > DIGITS_AT_RISK) & (term / MAX_DUAL_RATIO > least)
        is_whole = (term % 1 == 0) & (term < 2.0**_MANTISSA_BITS)
        if not (is_fill | is_whole).all():
            sizes = np.maximum(sizes, np.where(is_fill, 0, term))
    return sizes
