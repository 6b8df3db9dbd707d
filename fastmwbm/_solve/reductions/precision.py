"""Exact answers from engines that compute in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
entry that is used. This judges whether an answer has kept its digits. One that may not have goes
to `refinement`.
"""

from contextlib import suppress

import numpy as np

from fastmwbm._core.graph import entries_at, entries_of, with_entries
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import (
    EXACT,
    LARGE_UNIT,
    MAX_DISTANCE,
    MAX_DUAL_RATIO,
    flow_keeps_digits,
    is_crowded,
    keeps_digits,
)
from fastmwbm._core.prices import Prices

from ..exact import to_exact
from ..signals import OutOfRangeError
from .deflation import dwarfs_pairs
from .refinement import in_floats, least_load_cost, least_term, refined, refined_matching

# A number up to this is still finite in float64, with a little room for sums.
_LARGEST_FLOAT = MAX_DISTANCE * 2.0**120


def keep_in_range(model: Model, inner: Solver) -> Solution:
    """If covers would overflow, solve in a larger unit."""
    with suppress(OutOfRangeError):
        return inner(model)
    found = inner(in_large_units(model))
    u, v, offsets = map(in_plain_units, (found.u, found.v, np.array([found.offset], float)))
    entries = entries_at(model.weights, found.rows, found.cols)
    offset = model.floor if model.question.cardinality == "any" else offsets.item()
    return found._replace(entries=entries, u=u, v=v, offset=offset)


def in_large_units(model: Model) -> Model:
    scaled = np.divide(entries_of(model.weights), LARGE_UNIT, dtype=float, casting="unsafe")
    graph, floor = with_entries(model.weights, scaled), model.floor / LARGE_UNIT
    model = model._replace(seats=tuple(seats.in_units(LARGE_UNIT) for seats in model.seats))
    return model._replace(weights=graph, floor=floor, unit=LARGE_UNIT, integral=False, start=None)


def in_plain_units(numbers: np.ndarray) -> np.ndarray:
    """From large units. A number that would overflow a float becomes a Python int."""
    fits = np.abs(numbers) < _LARGEST_FLOAT / LARGE_UNIT
    if fits.all():
        return numbers * LARGE_UNIT
    exact = to_exact(numbers, int(LARGE_UNIT).bit_length() - 1)
    return np.where(fits, numbers * LARGE_UNIT, exact)


def keep_digits(model: Model, inner: Solver) -> Solution:
    found = inner(model)
    if has_its_digits(model, found):
        return found
    model.plan.append("refine")
    if model.is_matching and not model.integral:
        return refined_matching(model, found, inner)
    return in_floats(model, *refined(model, found, inner))


def has_its_digits(model: Model, found: Solution) -> bool:
    """Whether rounding cannot have swayed the choice of pairs, or spoilt a proof in integers."""
    if model.integral:
        return max(found.peak, found.largest_cover()) < EXACT
    sizes = found.sizes() * model.unit
    least = sizes.min(initial=least_load_cost(model) * model.unit, where=sizes > 0)
    # The simplex passes over slacks below a share of its peak, so that must not dwarf the pairs.
    if not model.is_matching and sizes.any() and dwarfs_pairs(found.peak, model, found):
        return False
    if not model.is_matching and has_an_offset(model, found):
        return False
    peak = found.peak * model.unit
    if not sizes.all():  # An entry of 0 counts as one of 1.
        least = min(least, 1.0)
    if not keeps_digits(peak, least):
        return False
    if not model.is_matching and not flow_keeps_digits(peak, least, _mean_size(found) * model.unit):
        return False
    # Where all the pairs are fills, rounding may have hidden a small entry that belongs with them.
    if keeps_digits(peak, 0.0) or _excludes_small_entries(model, found):
        return True
    return keeps_digits(peak, least_term(model, np.inf) * model.unit)


def _mean_size(found: Solution) -> float:
    """Of the pairs' entries, weighted by their amounts."""
    amounts = found.amounts.astype(float)
    return float((found.sizes() * (amounts / amounts.sum())).sum())  # `@` would wake BLAS threads.


def has_an_offset(model: Model, found: Solution) -> bool:
    """Whether the pairs' entries agree in all but their last digits."""
    sizes = found.sizes() * model.unit
    gaps = np.abs(np.diff(found.entries.astype(float))) * model.unit
    return is_crowded(sizes.max(initial=0), gaps.min(initial=np.inf, where=gaps > 0))


def _excludes_small_entries(model: Model, found: Solution) -> bool:
    """Whether no two covers of a matching add up to about 0, which spares a pass."""
    if not model.is_matching or model.question.has_prices():
        return False
    margin = 2 * found.peak / MAX_DUAL_RATIO
    needs = -(found.u + found.offset)  # By row, the column's cover with which the sum is 0.
    covers = np.sort(found.v)
    is_apart = covers.searchsorted(needs - margin) == covers.searchsorted(needs + margin, "right")
    has_small_floor = 0 < abs(model.floor) < margin
    return bool(is_apart.all()) and not has_small_floor


def with_prices_as_peak(found: Solution, prices: Prices) -> Solution:
    """Taking prices off the entries rounds at the size of the larger."""
    return found._replace(peak=max(found.peak, prices.largest(), found.sizes().max(initial=0)))
