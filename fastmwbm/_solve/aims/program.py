"""Groups that cross make an integer program. It takes the same steps, but has no proof."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.precision import DIGITS_AT_RISK, MAX_DUAL_RATIO
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec

from ..exact import to_exact
from ..signals import ShortageError
from .digits import Objective, best_of, rough_unit
from .face import Gains
from .network import Arcs, distinct
from .region import Region

# Beyond these, HiGHS needs many gigabytes, or its tolerances swallow a unit.
MOST_ARCS, _MOST_AMOUNT = 5_000_000, 2**31
# Totals of floats tie within this share of each term, counting at most so many of the largest.
_ROUNDING, _MOST_ROUNDINGS = 2.0**-51, 64
_MANTISSA_BITS = 53


class Program(NamedTuple):
    arcs: Arcs
    region: Region
    amounts: np.ndarray
    spec: Spec
    promise: np.ndarray | None  # by arc: its gain less its covers, with fewer rules
    steps: tuple[Step, ...] = ()  # They prove nothing.

    @property
    def free(self) -> np.ndarray:
        """The arcs whose amounts may still change."""
        return self.region.arcs[self._places()]

    def _places(self) -> np.ndarray:
        """The variables of the free arcs."""
        return np.flatnonzero(self.region.free()[: len(self.region.arcs)])

    def best(self, gains: Gains, aim: Aim | None = None) -> "Program":
        free, terms = self.free, _terms_of(gains)
        bits = max(map(_bits_of, terms))
        objective = _objective_of(terms, gains.sign, bits, self._places(), len(self.region.low))
        if self.promise is not None and aim == Aim("total"):
            objective.promise[self._places()] = self.promise[free]
        objective.promise[self._places()[self.amounts[free] > 0]] = np.inf
        roundings = _ROUNDING * _rounded_sizes(terms)

        def tie_at(region: Region) -> int:
            uses = region.amounts()[free]
            most = _MOST_ROUNDINGS * roundings.max(initial=0, where=uses > 0)
            return to_exact([min((roundings * uses).sum(), most)], bits)[0]

        region = best_of(self.region, objective, tie_at, self.spec.hints.report)
        if region is None:
            raise ShortageError
        return self._replace(region=region, amounts=region.amounts())

    def counted(self, band: np.ndarray, sign: int, aim: Aim) -> "Program":
        return self.best(Gains(band.astype(np.int64), sign))

    def without(self, closed: np.ndarray, aim: Aim | None = None) -> "Program":
        high = self.region.high.copy()
        high[self._places()[closed]] = 0
        return self._replace(region=self.region._replace(high=high))


def program_of(spec: Spec, quotas: Quotas, arcs: Arcs, guess: Step | None) -> Program:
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
    loads = eye_array(len(may_bind), dtype=np.int64, format="csc")
    equations = hstack([matrix[may_bind], -loads], "csc")
    low, high = np.append(np.zeros_like(room), least[may_bind]), np.append(room, most[may_bind])
    amounts = np.zeros_like(room)
    region = Region(
        equations, low, high, np.zeros_like(low), np.arange(count, dtype=np.int64), amounts
    )
    promise = None
    if guess is not None:
        with np.errstate(over="ignore", invalid="ignore"):
            covers = matrix.T @ guess.covers_of(numbers).astype(float)
            promise = spec.question.sign * arcs.entries.astype(float) - covers
    return Program(arcs, region, amounts, spec, promise)


def too_many_arcs() -> ValueError:
    return ValueError(
        f"groups that cross make an integer program, which may have {MOST_ARCS:,} allowed pairs, "
        "and there are more: pass only the likely ones, as a sparse array"
    )


def _terms_of(gains: Gains) -> list[np.ndarray]:
    """The values, and then whatever is added to `sign` times them."""
    floor = np.array([-gains.floor], float if isinstance(gains.floor, float) else object)
    return [gains.values, floor, *(gains.prices or ())]


def _objective_of(
    terms: list[np.ndarray], sign: int, bits: int, places: np.ndarray, count: int
) -> Objective:
    """For `count` variables, of which those at these places have the terms."""
    ends = [np.array([term.min(initial=0), term.max(initial=0)], term.dtype) for term in terms]
    unit = rough_unit(max(np.abs(to_exact(pair, bits)).max() for pair in ends))
    scaled = [_in_units(term, bits, unit) for term in terms]
    rough = np.zeros(count, np.int64)
    rough[places] = np.rint(sign * scaled[0] + sum(scaled[1:]))
    numbers = np.full(count, -1, np.int64)
    numbers[places] = np.arange(len(places), dtype=np.int64)

    def exact_at(variables: np.ndarray) -> np.ndarray:
        has_terms = numbers[variables] >= 0
        chosen = numbers[variables[has_terms]]
        parts = [to_exact(np.broadcast_to(term, len(places))[chosen], bits) for term in terms]
        exact = np.zeros(len(variables), object)
        exact[has_terms] = sign * parts[0] + sum(parts[1:])
        return exact

    return Objective(rough, unit, exact_at, rough.astype(float))


def _in_units(term: np.ndarray, bits: int, unit: int) -> np.ndarray:
    """As floats. The unit is a power of two, in steps of `2 ** -bits`."""
    if term.dtype == object:
        return (to_exact(term, bits) / unit).astype(float)
    return np.ldexp(term.astype(float), bits + 1 - unit.bit_length())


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
