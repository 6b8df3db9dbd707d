"""Rules that are no flow make an integer program. It takes the same steps, but has no proof."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import loads_of
from fastmwbm._core.load_costs import cost_of_next
from fastmwbm._core.precision import DIGITS_AT_RISK, MAX_DUAL_RATIO
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec

from ..exact import to_exact
from ..signals import ShortageError
from .cuts import with_cuts
from .digits import Objective, best_of, rough_unit
from .equations import region_of
from .face import Gains
from .network import Arcs
from .region import Region

# Beyond this, HiGHS needs many gigabytes.
MOST_ARCS = 5_000_000
# Totals of floats tie within this share of each term, counting at most so many of the largest.
_ROUNDING, _MOST_ROUNDINGS = 2.0**-51, 64
_MANTISSA_BITS = 53
# Floats count as decimals if they have so few places, and are no larger than this.
_DECIMAL_SCALES, _MOST_DECIMAL = (10, 100, 1000), 10**6


class Tiers(NamedTuple):
    """Runs of a vertex's pairs that cost the same. Costs never fall, so the runs fill in order."""

    side: int
    vertices: np.ndarray
    starts: np.ndarray  # the load at which each begins
    widths: np.ndarray
    costs: np.ndarray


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
        assert self.spec.rules is not None
        tables = self.spec.rules.load_costs if aim == Aim("total") else (None, None)
        tiers = [self._tiers(side, table) for side, table in enumerate(tables) if table is not None]
        return self._best(gains, tiers, aim)

    def evened(self, side: int) -> "Program":
        """The answers in which a side's loads have the least sum of squares."""
        return self._for_tiers([self._tiers(side, None)])

    def nearest_loads(self, minima: tuple[np.ndarray, np.ndarray]) -> list[np.ndarray]:
        """Each side's loads, in an answer that meets the most of these minima in all."""
        all_tiers = []
        for side, least in enumerate(minima):
            low, high = self._load_ranges(side)
            ends = np.array([low, least.clip(low, high), high], np.int64)
            vertices = np.tile(np.arange(len(low), dtype=np.int64), 2)
            costs = np.repeat(np.array([-1, 0], np.int64), len(low))
            widths = np.diff(ends, axis=0).ravel()
            all_tiers.append(Tiers(side, vertices, ends[:2].ravel(), widths, costs))
        amounts = self._for_tiers(all_tiers).amounts
        return [self._loads(side, amounts) for side in (0, 1)]

    def _for_tiers(self, all_tiers: list[Tiers]) -> "Program":
        return self._best(Gains(np.zeros(len(self.free), np.int64)), all_tiers)

    def _loads(self, side: int, amounts: np.ndarray) -> np.ndarray:
        return loads_of(self.arcs[side], amounts + self.arcs.fixed, self.spec.source.shape[side])

    def _load_ranges(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        assert self.spec.bounds is not None
        ends = (self.region._replace(point=end) for end in (self.region.low, self.region.high))
        low, high = (self._loads(side, end.amounts()) for end in ends)
        return low, np.minimum(high, self.spec.bounds.of(side)[1])

    def _tiers(self, side: int, table: np.ndarray | None) -> Tiers:
        """For the loads that are still possible. With no table, the costs are those of "even"."""
        low, high = self._load_ranges(side)
        counts = high - low
        if table is not None:  # The last cost repeats, so one tier takes all the later pairs.
            counts = np.minimum(counts, (table.shape[1] - low).clip(1))
        if counts.sum() > MOST_ARCS:
            raise OverflowError(f"in an integer program, loads may have {MOST_ARCS:,} costs in all")
        vertices = np.arange(len(low), dtype=np.int64).repeat(counts)
        lasts = counts.cumsum(dtype=np.int64)[vertices] - 1
        later = lasts - np.arange(len(vertices), dtype=np.int64)  # tiers of the same vertex
        starts = (low + counts - 1)[vertices] - later
        widths = np.where(later, 1, high[vertices] - starts)
        costs = 2 * starts + 1 if table is None else cost_of_next(table, vertices, starts)
        return Tiers(side, vertices, starts, widths, costs)

    def _uses(self, tiers: Tiers, amounts: np.ndarray) -> np.ndarray:
        loads = self._loads(tiers.side, amounts)
        return (loads[tiers.vertices] - tiers.starts).clip(0, tiers.widths)

    def _with(self, region: Region, tiers: Tiers) -> Region:
        """An equation for each vertex makes its tiers' uses add up to its load."""
        size, n_tiers = self.spec.source.shape[tiers.side], len(tiers.costs)
        of_arcs = _sums(self.arcs[tiers.side][region.arcs], (size, len(region.low)))
        uses = self._uses(tiers, region.amounts())
        of_tiers = _sums(tiers.vertices, (size, n_tiers))
        return region.extended(of_arcs, -of_tiers, np.zeros_like(uses), tiers.widths, uses)

    def _best(self, gains: Gains, all_tiers: list[Tiers], aim: Aim | None = None) -> "Program":
        region, free = self.region, self.free
        places = self._places()
        terms = _terms_of(gains)
        for tiers in all_tiers:
            terms = _with_costs(terms, tiers.costs)
            new_places = len(region.low) + np.arange(len(tiers.costs), dtype=np.int64)
            places = np.append(places, new_places)
            region = self._with(region, tiers)
        terms = _in_decimals(terms)
        bits = max(map(_bits_of, terms))
        objective = _objective_of(terms, gains.sign, bits, places, len(region.low))
        region = with_cuts(region, objective.rough, self.spec.hints.report)
        if len(region.low) > len(objective.rough):
            objective = _objective_of(terms, gains.sign, bits, places, len(region.low))
        if self.promise is not None and aim == Aim("total"):
            objective.promise[self._places()] = self.promise[free]
        objective.promise[self._places()[self.amounts[free] > 0]] = np.inf
        roundings = _ROUNDING * _rounded_sizes(terms)

        def tie_at(region: Region) -> int:
            amounts = region.amounts()
            uses = np.concatenate([amounts[free], *(self._uses(t, amounts) for t in all_tiers)])
            most = _MOST_ROUNDINGS * roundings.max(initial=0, where=uses > 0)
            return int(Fraction(min((roundings * uses).sum(), most)) * 2**bits)

        best = best_of(region, objective, tie_at, self.spec.hints.report)
        if best is None:
            raise ShortageError
        return self._replace(region=best, amounts=best.amounts())

    def counted(self, band: np.ndarray, sign: int, aim: Aim) -> "Program":
        return self.best(Gains(band.astype(np.int64), sign))

    def without(self, closed: np.ndarray, aim: Aim | None = None) -> "Program":
        high = self.region.high.copy()
        high[self._places()[closed]] = 0
        return self._replace(region=self.region._replace(high=high))


def program_of(spec: Spec, arcs: Arcs, guess: Step | None) -> Program:
    assert spec.bounds is not None and spec.rules is not None
    if len(arcs.room) > MOST_ARCS:
        raise too_many_arcs()
    promise = None
    if guess is not None:
        holders = Quotas(spec.bounds, spec.rules.families).holding(arcs.rows, arcs.cols)
        with np.errstate(over="ignore", invalid="ignore"):
            covers = sum(guess.covers_of(held).astype(float) for held in holders)
            promise = spec.question.sign * arcs.entries.astype(float) - covers
    return Program(arcs, region_of(spec, arcs), np.zeros_like(arcs.room), spec, promise)


def too_many_arcs() -> ValueError:
    return ValueError(
        f"these rules make an integer program, which may have {MOST_ARCS:,} allowed pairs, "
        "and there are more: pass only the likely ones, as a sparse array"
    )


def _sums(lines: np.ndarray, shape: tuple[int, int]) -> Any:
    """The matrix that adds each of the first variables to its line."""
    from scipy.sparse import csc_array

    variables = np.arange(len(lines), dtype=np.int64)
    return csc_array((np.ones_like(variables), (lines, variables)), shape)


def _with_costs(terms: list[np.ndarray], costs: np.ndarray) -> list[np.ndarray]:
    """The terms of more variables, which have only these costs."""
    count = len(terms[0])
    longer = [np.append(np.broadcast_to(t, count), np.zeros(len(costs), t.dtype)) for t in terms]
    return [*longer, np.append(np.zeros(count, costs.dtype), -costs)]


def _terms_of(gains: Gains) -> list[np.ndarray]:
    """The values, and then whatever is added to `sign` times them."""
    floor = np.array([-gains.floor], float if isinstance(gains.floor, float) else object)
    return [gains.values, floor, *(gains.prices or ())]


def _in_decimals(terms: list[np.ndarray]) -> list[np.ndarray]:
    """Numbers such as 0.1 and 2.35 become whole, so that their ties are exact."""
    floats = [term.astype(float) for term in terms if term.dtype.kind == "f"]
    if not floats:
        return terms
    if max(np.abs(term.astype(float)).max(initial=0) for term in terms) > _MOST_DECIMAL:
        return terms
    for scale in _DECIMAL_SCALES:
        if all((np.rint(term * scale) / scale == term).all() for term in floats):
            return [np.rint(term.astype(float) * scale).astype(np.int64) for term in terms]
    return terms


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
    fractions, exponents = np.frexp(term[term % 1 != 0].astype(float))
    mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
    zeros = np.frexp(mantissas & -mantissas)[1] - 1  # at the end of each
    return int((_MANTISSA_BITS - exponents - zeros).max(initial=0))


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
