"""Exact answers from engines that compute in float64.

Integers are exact there while covers stay below 2^50, and floats lose digits only beside a huge
entry that is used. Otherwise the answer is checked in exact arithmetic, and refined until it holds.

Suppose that no condition of the proof fails by more than `error`. A better answer differs by
cycles, and each of those gains at most `error` an arc. So where a cover or a slack is larger than
that sum, nothing changes, and it may be cut down to that size. What is left is the same problem in
far smaller numbers, whose covers correct the first ones.
"""

from contextlib import suppress

import numpy as np

from fastmwbm._core.graph import Graph, ends_of, entries_at, entries_of, places_of, with_entries
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import EXACT, LARGE_UNIT, MAX_DISTANCE, keeps_digits

from ..exact import FLOAT_BITS, limbs_of, remainder, to_exact, to_float
from ..signals import OutOfRangeError

# A float proof is done when its error is this small a part of the least entry.
_FINE = 2.0**-43
# Each round gains some tens of bits, and float64 has about two thousand.
_MOST_ROUNDS = 128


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
    return model._replace(weights=graph, floor=floor, unit=LARGE_UNIT, integral=False, start=None)


def keep_digits(model: Model, inner: Solver) -> Solution:
    found = inner(model)
    if has_its_digits(model, found):
        return found
    model.plan.append("refine")
    found, bits = refined(model, found, inner)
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
    least = sizes.min(initial=np.inf, where=sizes > 0)
    return keeps_digits(found.peak * model.unit, least if sizes.all() else min(least, 1.0))


def refined(model: Model, found: Solution, inner: Solver) -> tuple[Solution, int]:
    """An answer whose covers and offset are Python ints, which count in steps of `2 ** -bits`."""
    graph = model.weights
    bits = 0 if model.integral else FLOAT_BITS
    tolerance = 0 if model.integral else _FINE * _least_entry(graph)
    u, v, offset = _exact_proof(found, bits)
    for _ in range(_MOST_ROUNDS):
        left = with_entries(graph, remainder(graph, model.sign, limbs_of(u + offset, v, bits)))
        error = _error(model, found, left, to_float(u, bits), to_float(v, bits))
        if error <= tolerance:
            entries = entries_at(graph, found.rows, found.cols)
            return found._replace(entries=entries, u=u, v=v, offset=offset), bits
        reach = 2.0 ** np.frexp(4 * (min(model.shape) + 2) * error)[1]
        most = to_exact([reach], bits)[0]
        kept_u, kept_v = u.clip(-most, most), v.clip(-most, most)
        start = found._replace(u=to_float(kept_u, bits), v=to_float(kept_v, bits))
        found = inner(_cut_down(model, left, reach, start))
        new_u, new_v, shift = _exact_proof(found, bits)
        u, v, offset = u - kept_u + new_u, v - kept_v + new_v, offset + shift
    raise OverflowError("the differences between these weights are too large to keep exact")


def _least_entry(graph: Graph) -> float:
    sizes = np.abs(entries_of(graph).astype(float))
    return sizes.min(initial=1.0, where=sizes > 0)


def _exact_proof(found: Solution, bits: int) -> tuple[np.ndarray, np.ndarray, int]:
    offset = np.array([found.offset], float if isinstance(found.offset, float) else object)
    u, v, offset = (to_exact(part, bits) for part in (found.u, found.v, offset))
    return u, v, offset.item()


def _error(model: Model, found: Solution, left: Graph, u: np.ndarray, v: np.ndarray) -> float:
    """The most by which any condition of the proof fails. `left` has minus each edge's slack."""
    values, used = entries_of(left), places_of(left, found.rows, found.cols)
    of_pairs = values[used]
    values[used] = np.where(found.amounts < model.bounds.of_pairs(*found[:2]), of_pairs, 0)
    errors = [
        values.max(initial=0, where=model.bounds.of_edges(left) > 0),
        -of_pairs.min(initial=0),
    ]
    values[used] = of_pairs
    for side, (cover, loads) in enumerate(zip((u, v), found.loads(model.shape), strict=True)):
        least, most = model.bounds.of(side)
        errors.append(cover.max(initial=0, where=loads < most))
        errors.append(-cover.min(initial=0, where=loads > least))
    return max(errors)


def _cut_down(model: Model, left: Graph, reach: float, start: Solution) -> Model:
    """The model in which each slack is cut down to `reach`, under the covers of `start`."""
    rows, cols = ends_of(left)
    values = entries_of(left)
    np.clip(values, -reach, reach, out=values, where=values > -np.inf)
    values += start.u[rows]
    values += start.v[cols]
    question = model.question._replace(maximize=True)
    return model._replace(weights=left, question=question, floor=0, start=start)
