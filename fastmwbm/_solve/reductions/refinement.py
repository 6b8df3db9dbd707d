"""Iterative refinement: check an answer in exact arithmetic, and correct it until its proof holds.

Suppose that no condition of the proof fails by more than `error`. A better answer differs by
cycles, and each of those gains at most `error` an arc. So where a cover or a slack is larger than
that sum, nothing changes, and it may be cut down to that size. What is left is the same problem in
far smaller numbers, whose covers correct the first ones.
"""

from typing import Any

import numpy as np

from fastmwbm._core.graph import (
    BLOCK,
    Graph,
    ends_of,
    entries_at,
    entries_of,
    places_of,
    with_entries,
)
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import ROUNDING
from fastmwbm._core.prices import Prices

from ..exact import FLOAT_BITS, Limb, limbs_of, limbs_of_floats, remainder, to_exact, to_float

# A float proof is done when its error is this small a part of the least entry.
FINE = 2.0**-43
# Each round gains some tens of bits, and float64 has about two thousand.
_MOST_ROUNDS = 128
_TOO_FAR_APART = "the differences between these weights are too large to keep exact"


def refined(
    model: Model, found: Solution, inner: Solver, prices: Prices | None = None
) -> tuple[Solution, int]:
    """An answer whose covers and offset are Python ints, which count in steps of `2 ** -bits`.

    Each pair also gains the `prices` of its two ends.
    """
    graph = model.weights
    bits = 0 if model.integral else FLOAT_BITS
    tolerance = 0 if model.integral else FINE * least_term(model)
    u, v, offset = _exact_proof(found, bits)
    for _ in range(_MOST_ROUNDS):
        left = less_covers(model, (u, v, offset), prices, bits)
        gains = seat_gains(model, found._replace(u=u, v=v), bits)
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
        u = u - kept_u + new_u
        v = v - kept_v + new_v
        offset += shift
    raise OverflowError(_TOO_FAR_APART)


def in_floats(model: Model, found: Solution, bits: int) -> Solution:
    """A refined answer, with its proof in the model's kind of number."""
    if not bits:
        return found
    is_priced = model.question.cardinality == "any"
    offset = model.floor if is_priced else found.offset / 2**bits
    return found._replace(u=to_float(found.u, bits), v=to_float(found.v, bits), offset=offset)


def refined_matching(model: Model, found: Solution, inner: Solver) -> Solution:
    """As `refined`, for a matching of floats. A sum of a few arrays holds its proof exactly.

    That is many times quicker than Python ints. Each array is u, then v, then the offset.
    """
    n_rows = model.shape[0]
    tolerance = FINE * least_term(model)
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
        # The next proof is what was cut off this one, plus the new covers.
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


def _exact_proof(found: Solution, bits: int) -> tuple[np.ndarray, np.ndarray, int]:
    offset = np.array([found.offset], float if isinstance(found.offset, float) else object)
    u, v, offset = (to_exact(part, bits) for part in (found.u, found.v, offset))
    return u, v, offset.item()


def less_covers(model: Model, proof: tuple[Any, ...], prices: Prices | None, bits: int) -> Graph:
    """Minus each edge's slack, under exact covers and an offset."""
    u, v, offset = proof
    row_prices, col_prices = (to_exact(part, bits) for part in prices) if prices else (0, 0)
    rows = model.with_groups(u, 0) - row_prices
    cols = model.with_groups(v, 1) - col_prices
    limbs = limbs_of(rows + offset, cols, bits)
    return with_entries(model.weights, remainder(model.weights, model.sign, limbs))


def seat_gains(model: Model, found: Solution, bits: int | None = None) -> list[np.ndarray]:
    """By side, each seat's cover less its cost, in float64. With `bits`, the covers are exact."""
    sides = zip(model.seats, (found.u, found.v), strict=False)
    gains = [cover[seats.nodes] - as_covers(seats.costs, bits) for seats, cover in sides]
    return gains if bits is None else [to_float(part, bits) for part in gains]


def as_covers(costs: np.ndarray, bits: int | None) -> np.ndarray:
    return costs.astype(float) if bits is None else to_exact(costs, bits)


def _error(model: Model, found: Solution, left: Graph, gains: list[np.ndarray]) -> float:
    """The most by which any condition of the proof fails. `left` has minus each edge's slack.

    `gains` are those of each side's seats. With no load costs they are the covers.
    """
    values, used = entries_of(left), places_of(left, found.rows, found.cols)
    of_pairs = values[used]
    # An edge that could be used more may not gain, and one that is used may not lose.
    has_room = found.amounts < model.bounds.of_pairs(found.rows, found.cols)
    values[used] = np.where(has_room, of_pairs, 0)
    errors = [
        values.max(initial=0, where=model.bounds.of_edges(left) > 0),
        -of_pairs.min(initial=0),
    ]
    values[used] = of_pairs
    for side, gain in enumerate(gains):
        loads = model.loads(found, side)
        least, most = model.limits(side)
        if model.seats:
            seats = model.seats[side]
            loads, least, most = loads[seats.nodes], seats.starts, seats.stops
        errors.append(gain.max(initial=0, where=loads < most))
        errors.append(-gain.min(initial=0, where=loads > least))
    return max(errors)


def _reach(length: float, error: float) -> float:
    """A power of two above what a cycle of this length can gain, at `error` an arc."""
    return 2.0 ** np.frexp(4 * (length + 2) * error)[1]


def _longest_cycle(model: Model) -> int:
    """In pairs of arcs."""
    return min(model.shape) + sum(len(forest.least) for forest in model.forests or ())


def _failing_arcs(model: Model, found: Solution, left: Graph, error: float) -> float:
    """No cycle of a matching gains more than so many errors. Under a heavy tail, few edges fail."""
    values, of_pairs = entries_of(left), entries_at(left, found.rows, found.cols)
    failures = values.sum(where=values > 0) + np.abs(of_pairs).sum()
    return min(failures / error, _longest_cycle(model))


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


def least_term(model: Model, at_most: float = 1.0) -> float:
    """The least size but 0 of an entry, a load cost or the floor."""
    at_most = min(at_most, least_load_cost(model))
    lines = np.atleast_2d(entries_of(model.weights))
    if lines.strides[0] < lines.strides[1]:  # Read them as they lie in memory.
        lines = lines.T
    least = min(at_most, abs(model.floor) or at_most)
    step = BLOCK // max(lines.shape[1], 1) + 1
    for start in range(0, len(lines), step):
        sizes = np.abs(lines[start : start + step], dtype=float, casting="unsafe")
        least = sizes.min(initial=least, where=sizes > 0)
    return float(least)


def least_load_cost(model: Model) -> float:
    sizes = np.concatenate([np.zeros(0), *(seats.sizes() for seats in model.seats)])
    return float(sizes.min(initial=np.inf, where=sizes > 0))
