"""Exact answers from engines that compute in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
entry that is used. Otherwise the answer is checked in exact arithmetic, and refined until it holds.

Suppose that no condition of the proof fails by more than `error`. A better answer differs by
cycles, and each of those gains at most `error` an arc. So where a cover or a slack is larger than
that sum, nothing changes, and it may be cut down to that size. What is left is the same problem in
far smaller numbers, whose covers correct the first ones.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from fastmwbm._core.graph import (
    BLOCK,
    Graph,
    ends_of,
    entries_at,
    entries_of,
    extremes,
    places_of,
    with_entries,
)
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import (
    EXACT,
    LARGE_UNIT,
    MAX_DISTANCE,
    MAX_DUAL_RATIO,
    ROUNDING,
    flow_keeps_digits,
    is_crowded,
    keeps_digits,
)
from fastmwbm._core.prices import Prices, net_graph

from ..exact import FLOAT_BITS, Limb, limbs_of, limbs_of_floats, remainder, to_exact, to_float
from ..signals import OutOfRangeError
from .deflation import dwarfs_pairs

# A float proof is done when its error is this small a part of the least entry.
_FINE = 2.0**-43
# A float slack within this share of the covers is a tie: a quarter of what `verify` allows.
_TIE = 2.0**-45
# Beside entries above this, covers may leave the range of exact slacks.
VAST = MAX_DISTANCE / 2**40
# Each round gains some tens of bits, and float64 has about two thousand.
_MOST_ROUNDS = 128
_TOO_FAR_APART = "the differences between these weights are too large to keep exact"


def keep_in_range(model: Model, inner: Solver) -> Solution:
    """If covers would overflow, solve in a larger unit."""
    with suppress(OutOfRangeError):
        return inner(model)
    found = inner(in_large_units(model))
    u, v, offsets = map(_in_plain_units, (found.u, found.v, np.array([found.offset], float)))
    entries = entries_at(model.weights, found.rows, found.cols)
    offset = model.floor if model.question.cardinality == "any" else offsets.item()
    return found._replace(entries=entries, u=u, v=v, offset=offset)


def _in_plain_units(numbers: np.ndarray) -> np.ndarray:
    """Those that only Python's integers hold become such, beside the others' floats."""
    fits = np.abs(numbers) < MAX_DISTANCE * 2.0**120 / LARGE_UNIT
    if fits.all():
        return numbers * LARGE_UNIT
    exact = to_exact(numbers, int(LARGE_UNIT).bit_length() - 1)
    return np.where(fits, numbers * LARGE_UNIT, exact)


def in_large_units(model: Model) -> Model:
    scaled = np.divide(entries_of(model.weights), LARGE_UNIT, dtype=float, casting="unsafe")
    graph, floor = with_entries(model.weights, scaled), model.floor / LARGE_UNIT
    model = model._replace(seats=tuple(seats.in_units(LARGE_UNIT) for seats in model.seats))
    return model._replace(weights=graph, floor=floor, unit=LARGE_UNIT, integral=False, start=None)


def keep_digits(model: Model, inner: Solver) -> Solution:
    found = inner(model)
    if has_its_digits(model, found):
        return found
    model.plan.append("refine")
    if model.is_matching and not model.integral:
        return _refined_matching(model, found, inner)
    return in_floats(model, *refined(model, found, inner))


def _refined_matching(model: Model, found: Solution, inner: Solver) -> Solution:
    """As `refined`, for a matching of floats. A sum of a few arrays holds its proof exactly.

    That is many times quicker than Python ints. Each array is u, then v, then the offset.
    """
    n_rows, tolerance = model.shape[0], _FINE * _least_term(model)
    terms = [_joined_proof(found)]
    for _ in range(_MOST_ROUNDS):
        slices = limbs_of_floats(terms)
        proof = sum((part for _, part in slices), np.zeros_like(terms[0]))
        limbs = [Limb(step, part[:n_rows] + part[-1], part[n_rows:-1]) for step, part in slices]
        left = with_entries(model.weights, remainder(model.weights, model.sign, limbs))
        error = _error(model, found, left, [proof[:n_rows], proof[n_rows:-1]])
        if error <= tolerance:
            break
        reach = _reach(_failing_arcs(model, found, left, error), error)
        kept = np.append(proof[:-1].clip(-reach, reach), 0.0)
        start = found._replace(u=kept[:n_rows], v=kept[n_rows:-1], offset=0)
        found = inner(_cut_down(model, left, [], reach, start))
        was_cut = kept != proof
        terms = [part * was_cut for _, part in slices] + [-kept * was_cut, _joined_proof(found)]
        if ROUNDING * max(reach, found.peak) <= tolerance:  # No check could fail.
            proof = proof - kept + _joined_proof(found)
            break
    else:
        raise OverflowError(_TOO_FAR_APART)
    entries = entries_at(model.weights, found.rows, found.cols)
    offset = model.floor if model.question.cardinality == "any" else proof[-1].item()
    return found._replace(entries=entries, u=proof[:n_rows], v=proof[n_rows:-1], offset=offset)


def _joined_proof(found: Solution) -> np.ndarray:
    return np.concatenate([found.u, found.v, [float(found.offset)]])


def _failing_arcs(model: Model, found: Solution, left: Graph, error: float) -> float:
    """No cycle of a matching gains more than so many errors. Under a heavy tail, few edges fail."""
    values, of_pairs = entries_of(left), entries_at(left, found.rows, found.cols)
    failures = values.sum(where=values > 0) + np.abs(of_pairs).sum()
    return min(failures / error, _longest_cycle(model))


def in_floats(model: Model, found: Solution, bits: int) -> Solution:
    """A refined answer, with its proof in the model's kind of number."""
    if not bits:
        return found
    is_priced = model.question.cardinality == "any"
    offset = model.floor if is_priced else found.offset / 2**bits
    return found._replace(u=to_float(found.u, bits), v=to_float(found.v, bits), offset=offset)


def has_its_digits(model: Model, found: Solution) -> bool:
    """Whether rounding cannot have swayed the choice of pairs, or spoilt a proof in integers."""
    if model.integral:
        return max(found.peak, found.largest_cover()) < EXACT
    sizes = found.sizes() * model.unit
    least = sizes.min(initial=_least_load_cost(model) * model.unit, where=sizes > 0)
    # The simplex passes over slacks below a share of its peak, so that must not dwarf the pairs.
    if not model.is_matching and sizes.any() and dwarfs_pairs(found.peak, model, found):
        return False
    if not model.is_matching and _has_an_offset(model, found):
        return False
    peak = found.peak * model.unit
    least = least if sizes.all() else min(least, 1.0)
    if not keeps_digits(peak, least):
        return False
    if not model.is_matching and not flow_keeps_digits(peak, least, _mean_size(found) * model.unit):
        return False
    # Where all the pairs are fills, rounding may have hidden a small entry that belongs with them.
    if keeps_digits(peak, 0.0) or _excludes_small_entries(model, found):
        return True
    return keeps_digits(peak, _least_term(model, np.inf) * model.unit)


def _mean_size(found: Solution) -> float:
    """Of the pairs' entries, weighted by their amounts."""
    amounts = found.amounts.astype(float)
    return float((found.sizes() * (amounts / amounts.sum())).sum())  # `@` would wake BLAS threads.


def _has_an_offset(model: Model, found: Solution) -> bool:
    """Whether the pairs' entries agree in all but their last digits."""
    sizes = found.sizes() * model.unit
    gaps = np.abs(np.diff(found.entries.astype(float))) * model.unit
    return is_crowded(sizes.max(initial=0), gaps.min(initial=np.inf, where=gaps > 0))


def _excludes_small_entries(model: Model, found: Solution) -> bool:
    """Whether no two covers of a matching add up to about 0, which spares a pass."""
    if not model.is_matching or model.question.has_prices():
        return False
    margin = 2 * found.peak / MAX_DUAL_RATIO
    needs, covers = -(found.u + found.offset), np.sort(found.v)
    is_apart = covers.searchsorted(needs - margin) == covers.searchsorted(needs + margin, "right")
    return bool(is_apart.all()) and not 0 < abs(model.floor) < margin


def with_prices_as_peak(found: Solution, prices: Prices) -> Solution:
    """Taking prices off the entries rounds at the size of the larger."""
    return found._replace(peak=max(found.peak, prices.largest(), found.sizes().max(initial=0)))


def with_slacks(
    model: Model, inner: Solver, prices: Prices | None = None
) -> tuple[Solution, np.ndarray, list[np.ndarray]]:
    """The answer to an "any" problem, and slacks that are zero on just its optimal face.

    Last comes what each side's seats gain under the covers, which is zero likewise.
    Each pair also gains the `prices` of its two ends.
    """
    if not model.integral and max(map(abs, (*extremes(model.weights), model.floor))) > VAST:
        prices = prices and Prices(prices.rows / LARGE_UNIT, prices.cols / LARGE_UNIT)
        found, slacks, gains = with_slacks(in_large_units(model), inner, prices)
        return found._replace(u=_in_plain_units(found.u), v=_in_plain_units(found.v)), slacks, gains
    net = model._replace(weights=net_graph(model.weights, prices)) if prices else model
    found, bits = inner(net), None
    gross = found._replace(entries=entries_at(model.weights, *found[:2])) if prices else found
    if not has_plain_slacks(model, with_prices_as_peak(gross, prices) if prices else found):
        found, bits = refined(model, found, inner, prices)
    if bits is None:
        tie = tie_of(model, found)
        found = tidied(model, found, tie)
        gains = _seat_gains(model, found)
        rows, cols = ends_of(model.weights)
        slacks = (model.with_groups(found.u, 0) + model.floor)[rows]
        slacks += model.with_groups(found.v, 1)[cols]
        slacks -= model.sign * entries_of(net.weights).astype(float)
    else:
        tie = _refined_tie(model, found, prices) if bits else 0.0
        found = tidied(model, found, to_exact([tie], bits)[0], bits)
        gains = _seat_gains(model, found, bits)
        slacks = -entries_of(_less_covers(model, (found.u, found.v, found.offset), prices, bits))
        found = in_floats(model, found, bits)
    if tie:
        slacks, *gains = (np.where(np.abs(part) > tie, part, 0) for part in (slacks, *gains))
    return found, slacks, gains


def _seat_gains(model: Model, found: Solution, bits: int | None = None) -> list[np.ndarray]:
    """By side, each seat's cover less its cost, in float64. With `bits`, the covers are exact."""
    sides = zip(model.seats, (found.u, found.v), strict=False)
    gains = [cover[seats.nodes] - _as_covers(seats.costs, bits) for seats, cover in sides]
    return gains if bits is None else [to_float(part, bits) for part in gains]


def _as_covers(costs: np.ndarray, bits: int | None) -> np.ndarray:
    return costs.astype(float) if bits is None else to_exact(costs, bits)


def _refined_tie(model: Model, found: Solution, prices: Prices | None) -> float:
    """Beside a fill, the small entries set the scale. An offset rounds fractions."""
    scale, least = float(found.sizes().max(initial=0)), _least_term(model, np.inf)
    for part in prices or ():
        least = np.abs(part.astype(float)).min(initial=least, where=part != 0)
    has_fractions = (found.sizes() % 1).any()
    if has_fractions and _has_an_offset(model, found) and keeps_digits(scale, least):
        return ROUNDING * scale
    return 4 * _FINE * min(least, 1.0)


def tidied(model: Model, found: Solution, tie: Any, bits: int | None = None) -> Solution:
    """With no cover that is only rounding, and none that is negative for a minimum of 0.

    Under load costs, a seat's cost takes the place of 0. With `bits`, the covers are exact.
    """
    if model.seats:
        u, v = (_seated(model, side, found[4 + side], tie, bits) for side in (0, 1))
        return found._replace(u=u, v=v)
    u, v = (
        np.where((cover > tie) | (cover < -tie) & (model.limits(side)[0] > 0), cover, 0)
        for side, cover in enumerate((found.u, found.v))
    )
    return found._replace(u=u, v=v)


def _seated(model: Model, side: int, covers: Any, tie: Any, bits: int | None) -> np.ndarray:
    seats, covers = model.seats[side], covers.copy()
    if tie:
        costs = _as_covers(seats.costs, bits)
        is_tied = np.abs(covers[seats.nodes] - costs) <= tie
        covers[seats.nodes[is_tied]] = costs[is_tied]
    raised = np.maximum(covers, _as_covers(seats.floors, bits))
    return np.where(model.limits(side)[0] > 0, covers, raised)


def has_plain_slacks(model: Model, found: Solution) -> bool:
    """Whether slacks that are worked out in float64 show which edges are tight."""
    if object in (found.u.dtype, found.v.dtype):
        return False
    peak = max(found.peak, found.largest_cover(), found.sizes().max(initial=0))
    peak = max([peak, *(float(seats.floors.max(initial=0)) for seats in model.seats)])
    is_small = peak < (EXACT / 64 if model.integral else VAST)
    return is_small and has_its_digits(model, found._replace(peak=peak))


def tie_of(model: Model, found: Solution) -> float:
    """The largest plain slack that may be only rounding."""
    if model.integral:
        return 0.0
    scale = max(float(found.sizes().max(initial=0)), model.least_peak(found))
    return tie_between(found.largest_cover(), scale)


def tie_between(peak: float, scale: float) -> float:
    """For floats, from the largest cover and the largest entry in use."""
    return _TIE * min(max(peak, scale), 256 * scale)


def refined(
    model: Model, found: Solution, inner: Solver, prices: Prices | None = None
) -> tuple[Solution, int]:
    """An answer whose covers and offset are Python ints, which count in steps of `2 ** -bits`.

    Each pair also gains the `prices` of its two ends.
    """
    graph = model.weights
    bits = 0 if model.integral else FLOAT_BITS
    tolerance = 0 if model.integral else _FINE * _least_term(model)
    u, v, offset = _exact_proof(found, bits)
    for _ in range(_MOST_ROUNDS):
        left = _less_covers(model, (u, v, offset), prices, bits)
        gains = _seat_gains(model, found._replace(u=u, v=v), bits)
        error = _error(model, found, left, gains or [to_float(u, bits), to_float(v, bits)])
        if error <= tolerance:
            entries = entries_at(graph, found.rows, found.cols)
            return found._replace(entries=entries, u=u, v=v, offset=offset), bits
        reach = _reach(_longest_cycle(model), error)
        most = to_exact([reach], bits)[0]
        kept_u, kept_v = u.clip(-most, most), v.clip(-most, most)
        start = found._replace(u=to_float(kept_u, bits), v=to_float(kept_v, bits))
        start = start._replace(offset=0, basis=None)
        found = inner(_cut_down(model, left, gains, reach, start))
        new_u, new_v, shift = _exact_proof(found, bits)
        u, v, offset = u - kept_u + new_u, v - kept_v + new_v, offset + shift
    raise OverflowError(_TOO_FAR_APART)


def _reach(length: float, error: float) -> float:
    """A power of two above what a cycle of this length can gain, at `error` an arc."""
    return 2.0 ** np.frexp(4 * (length + 2) * error)[1]


def _longest_cycle(model: Model) -> int:
    """In pairs of arcs."""
    return min(model.shape) + sum(len(forest.least) for forest in model.forests or ())


def _less_covers(model: Model, proof: tuple[Any, ...], prices: Prices | None, bits: int) -> Graph:
    """Minus each edge's slack, under exact covers and an offset."""
    u, v, offset = proof
    row_prices, col_prices = (to_exact(part, bits) for part in prices) if prices else (0, 0)
    rows, cols = model.with_groups(u, 0) - row_prices, model.with_groups(v, 1) - col_prices
    limbs = limbs_of(rows + offset, cols, bits)
    return with_entries(model.weights, remainder(model.weights, model.sign, limbs))


def _least_term(model: Model, at_most: float = 1.0) -> float:
    """The least size but 0 of an entry, a load cost or the floor."""
    at_most = min(at_most, _least_load_cost(model))
    lines = np.atleast_2d(entries_of(model.weights))
    lines = lines.T if lines.strides[0] < lines.strides[1] else lines
    least, step = min(at_most, abs(model.floor) or at_most), BLOCK // max(lines.shape[1], 1) + 1
    for start in range(0, len(lines), step):
        sizes = np.abs(lines[start : start + step], dtype=float, casting="unsafe")
        least = sizes.min(initial=least, where=sizes > 0)
    return float(least)


def _least_load_cost(model: Model) -> float:
    sizes = np.concatenate([np.zeros(0), *(seats.sizes() for seats in model.seats)])
    return float(sizes.min(initial=np.inf, where=sizes > 0))


def _exact_proof(found: Solution, bits: int) -> tuple[np.ndarray, np.ndarray, int]:
    offset = np.array([found.offset], float if isinstance(found.offset, float) else object)
    u, v, offset = (to_exact(part, bits) for part in (found.u, found.v, offset))
    return u, v, offset.item()


def _error(model: Model, found: Solution, left: Graph, gains: list[np.ndarray]) -> float:
    """The most by which any condition of the proof fails. `left` has minus each edge's slack.

    `gains` are those of each side's seats. With no load costs they are the covers.
    """
    values, used = entries_of(left), places_of(left, found.rows, found.cols)
    of_pairs = values[used]
    values[used] = np.where(found.amounts < model.bounds.of_pairs(*found[:2]), of_pairs, 0)
    errors = [
        values.max(initial=0, where=model.bounds.of_edges(left) > 0),
        -of_pairs.min(initial=0),
    ]
    values[used] = of_pairs
    for side, gain in enumerate(gains):
        loads, (least, most) = model.loads(found, side), model.limits(side)
        if model.seats:
            nodes, least, most = model.seats[side][:3]
            loads = loads[nodes]
        errors.append(gain.max(initial=0, where=loads < most))
        errors.append(-gain.min(initial=0, where=loads > least))
    return max(errors)


def _cut_down(
    model: Model, left: Graph, gains: list[np.ndarray], reach: float, start: Solution
) -> Model:
    """The model in which each slack is cut down to `reach`, under the covers of `start`."""
    rows, cols = ends_of(left)
    values = entries_of(left)
    np.clip(values, -reach, reach, out=values, where=values > -np.inf)
    values += model.with_groups(start.u, 0)[rows]
    values += model.with_groups(start.v, 1)[cols]
    question = model.question._replace(maximize=True)
    seats = tuple(
        old._replace(costs=cover[old.nodes] - gain.clip(-reach, reach), floors=0 * cover)
        for old, gain, cover in zip(model.seats, gains, (start.u, start.v), strict=False)
    )
    return model._replace(weights=left, question=question, floor=0, seats=seats, start=start)
