"""Compress a big-M, such as the cost of a barred pair, until float64 has room for the other digits.

Write each weight as `k * unit + r`, and solve with `k * small + r` in its place. If the covers come
out as `a * small + rho`, and no edge's `rho` add up to a quarter of `small`, then their `a` alone
cover the `k`. So `a * unit + rho` proves the same matching for the true weights. That holds even
for an `r` that was cut off at a quarter of `small`, so the check on the covers is the only one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit.decorators import inline, kernel, subroutine
from .jit.signatures import Float64s
from .jit.simd import LANES, Vector, load, maximum, minimum, splat, store, where_greater

# The unit is the least weight that is no more than this many times below the largest.
MOST_UNITS = 256.0
# A compressed unit starts at this many times the small weights. Less would seldom hold the covers'
# small parts, and more costs digits and makes an auction climb further.
HEADROOM = 128.0
# Adding this and taking it away again rounds to an integer.
_ROUNDER = 1.5 * 2.0**52


class Compression(NamedTuple):
    unit: float  # zero if nothing is compressed
    small: float  # a power of two


UNCOMPRESSED = Compression(0.0, 0.0)


@inline
def power_above(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1])


@inline
def magnitude(weights: Vector) -> Vector:
    """Zero for a forbidden pair."""
    sizes = maximum(weights, splat(0.0) - weights)
    return where_greater(splat(np.inf), sizes, sizes, splat(0.0))


@inline
def digits(weights: Vector, unit: float) -> tuple[Vector, Vector]:
    """`k` and `r`."""
    units = maximum(weights * splat(1 / unit), splat(-4 * MOST_UNITS))
    units = (units + splat(_ROUNDER)) - splat(_ROUNDER)
    return units, weights - units * splat(unit)


@inline
def compressed(weights: Vector, compression: Compression) -> Vector:
    units, rest = digits(weights, compression.unit)
    rest = minimum(maximum(rest, splat(-compression.small / 4)), splat(compression.small / 4))
    return where_greater(weights, splat(-np.inf), units * splat(compression.small) + rest, weights)


@subroutine
def compress_all(weights: np.ndarray, size: int, compression: Compression) -> None:
    """The array must have room for the last vector."""
    for start in range(0, size, LANES):
        store(weights, start, compressed(load(weights, start), compression))


@inline
def split(covers: Any, small: float) -> tuple[Any, Any]:
    """`a` and `rho`, of a number or an array."""
    units = np.rint(covers / small)
    return units, covers - units * small


@kernel
def _compress_in_place(weights: Float64s, compression: Compression) -> None:
    compress_all(weights, len(weights), compression)


def compressed_copy(weights: np.ndarray, compression: Compression) -> np.ndarray:
    padded = np.append(weights, np.zeros(-weights.size % LANES))
    _compress_in_place(padded, compression)
    return padded[: weights.size].reshape(weights.shape)


def big_m_of(sample: np.ndarray) -> Compression | None:
    """How to compress, if each weight of the sample is near zero or a few large units."""
    sizes = np.abs(sample)
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    if not (large := sizes.max(initial=0)):
        return None
    unit = float(sizes.min(initial=large, where=sizes >= large / MOST_UNITS))
    rest = float(np.abs(split(sizes, unit)[1]).max()) or 1.0
    return Compression(unit, power_above(HEADROOM * rest)) if rest < unit / (8 * HEADROOM) else None


def can_lift(compression: Compression, *covers: np.ndarray) -> bool:
    """The one check. It takes the rows' covers, the columns', and any offset."""
    rests = (np.abs(split(part, compression.small)[1]).max(initial=0) for part in covers)
    return bool(sum(rests) < compression.small / 4)
