"""Covers that never round, and what they leave of the weights.

Every float64 is a whole number of steps of 2^-1074, so Python's integers hold any sum of them.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.graph import BLOCK, Csr, Graph, entries_of
from fastmwbm._core.inputs.chunked import tiles

FLOAT_BITS = 1074
# A limb has this many bits, which leaves float64 room to add up a few of them exactly.
_LIMB_BITS = 49
# Adding this many steps, and taking them away again, rounds a float to a whole number of steps.
_ROUNDER = 1.5 * 2.0**52


class Limb(NamedTuple):
    """A slice of the bits of all covers: each value is a whole number of steps."""

    step: float
    rows: np.ndarray
    cols: np.ndarray


def to_exact(values: Any, bits: int) -> np.ndarray:
    """Python ints that count in steps of `2 ** -bits`. With no bits, the values must be whole."""
    values = np.asarray(values)
    if values.dtype.kind != "f":
        return values.astype(object) << bits
    fractions, exponents = np.frexp(values.astype(np.float64))
    mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
    shifts = exponents.astype(np.int64) + (bits - 53)
    return mantissas << shifts.clip(0).astype(object) >> (-shifts).clip(0).astype(object)


def to_float(exact: np.ndarray, bits: int) -> np.ndarray:
    return (exact / (1 << bits)).astype(np.float64)


def limbs_of(rows: np.ndarray, cols: np.ndarray, bits: int) -> list[Limb]:
    """Cut exact covers into slices of bits, from the highest. Runs of zeros need no limb."""
    limbs = []
    left = np.concatenate([rows, cols])
    while top := int(np.abs(left).max(initial=0)).bit_length():
        shift = max(top - _LIMB_BITS, 0)
        steps = (left + (1 << shift >> 1)) >> shift
        left = left - (steps << shift)
        step = 2.0 ** (shift - bits)
        values = steps.astype(np.float64) * step
        limbs.append(Limb(step, values[: len(rows)], values[len(rows) :]))
    return limbs


def limbs_of_floats(terms: list[np.ndarray]) -> list[tuple[float, np.ndarray]]:
    """Cut the exact sum of float64 arrays as `limbs_of` does. Returns each step and its values."""
    limbs, left = [], np.array(terms)
    while top := np.abs(left).max():
        step = 2.0 ** max(math.frexp(top)[1] - _LIMB_BITS, -FLOAT_BITS)
        parts = (left + _ROUNDER * step) - _ROUNDER * step
        left -= parts
        limbs.append((step, parts.sum(axis=0)))
    return limbs


def remainder_of(entries: np.ndarray, sign: int, limbs: list[Limb], rows: Any, cols: Any) -> Any:
    """`sign * entries` less the covers at these ends, in float64 but with no cancellation.

    The entries are cut at the same bits as the covers. So the running total is exact while later
    limbs could still cancel it, and the result rounds only relative to its own size.
    """
    terms = _as_terms(entries, sign)
    total = np.zeros(entries.shape)
    with np.errstate(invalid="ignore", over="ignore"):
        for limb in limbs:
            rounder = _ROUNDER * limb.step
            for term in terms:
                part = (term + rounder) - rounder
                term -= part
                total += part
            total -= limb.rows[rows] + limb.cols[cols]
        for term in terms:
            total += term
    return np.fmax(total, -np.inf, out=total)  # A forbidden pair has become NaN.


def _as_terms(entries: np.ndarray, sign: int) -> list[np.ndarray]:
    """New float64 arrays whose sum is exactly `sign * entries`."""
    if entries.dtype.kind == "f" or entries.dtype.itemsize < 8:
        return [np.multiply(entries, sign, dtype=np.float64)]
    high, low = entries >> 32, entries & (2**32 - 1)
    return [high.astype(float) * (sign * 2.0**32), low.astype(float) * sign]


def remainder(graph: Graph, sign: int, limbs: list[Limb]) -> np.ndarray:
    """The remainder of every entry: a matrix, or one value for each edge of a sparse graph."""
    entries = entries_of(graph)
    result = np.empty_like(entries, np.float64)
    for place, rows, cols in _tiles(graph):
        result[place] = remainder_of(entries[place], sign, limbs, rows, cols)
    return result


def _tiles(graph: Graph) -> Iterator[tuple[Any, Any, Any]]:
    """Indices of some entries that fit the cache, and of their rows and their columns."""
    if isinstance(graph, Csr):
        rows = graph.edge_rows()
        for start in range(0, len(rows), BLOCK // 4):
            edges = slice(start, start + BLOCK // 4)
            yield edges, rows[edges], graph.indices[edges]
        return
    for down, across in tiles(graph, BLOCK // 4):
        yield (down, across), (down, None), across
