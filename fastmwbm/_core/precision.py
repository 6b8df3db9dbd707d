"""Where float64 runs out, for every engine.

Each update of a cover rounds by at most 2^-53 of the `peak`, the largest cover held. So integers
are exact while the peak is below EXACT, and otherwise a slack is off by a few such roundings.
"""

import math

from .jit.decorators import inline

# No search goes further than this, so the sum of any number of them is still finite.
MAX_DISTANCE = 2.0**900
# Weights that would need longer searches are solved in this unit.
LARGE_UNIT = 2.0**200
# Sums of a few integers below this are exact.
EXACT = 2.0**50
# Passes leave a tight pair this far from exact, relative to its cover and price.
ROUNDING = 2.0**-50
# A cover above this rounds by more than 2^-33, which may matter to entries near 1.
DIGITS_AT_RISK = 2.0**20
# Even so, entries that are within this factor of it keep 23 bits.
MAX_DUAL_RATIO = 2.0**30
# The simplex passes over slacks of many roundings, so its digits are at risk this much sooner.
_SIMPLEX_MARGIN = 2.0**9
# With covers up to this many times the mean entry, those slacks leave a total some 30 bits.
_MAX_MEAN_RATIO = 2.0**14
# Entries that differ by less than this share of the peak come near the simplex's tolerance.
CROWDED = 2.0**-36
# A limit this many times every matched cost would swallow their digits as the proof's offset.
MAX_LIMIT_RATIO = 2.0**24


@inline
def two_sum(a: float, b: float) -> tuple[float, float]:
    """Knuth's error-free sum: the rounded result, and what rounding dropped."""
    both = a + b
    part = both - a
    return both, (a - (both - part)) + (b - part)


@inline
def keeps_digits(peak: float, least: float) -> bool:
    """Whether a rounding is within 2^-33, or within 2^-23 of the `least` matched entry."""
    return peak <= DIGITS_AT_RISK or peak / MAX_DUAL_RATIO <= least


@inline
def flow_keeps_digits(peak: float, least: float, mean: float) -> bool:
    """`mean` is the size of the entries, weighted by their amounts.

    Each unit may lose a rounding of the peak. That shows in the total if the large entries carry
    next to nothing.
    """
    if peak / MAX_DUAL_RATIO <= least:
        return True
    return peak <= DIGITS_AT_RISK / _SIMPLEX_MARGIN and peak / _MAX_MEAN_RATIO <= mean


@inline
def is_crowded(peak: float, gap: float) -> bool:
    """Whether a large offset leaves little between two pairs. The `gap` is inf if all are equal."""
    return peak > DIGITS_AT_RISK and not CROWDED * peak < gap < math.inf


@inline
def is_inflated(peak: float, most: float, pairs: int) -> bool:
    """Whether covers exceed what a path through the pairs adds up to, which `verify` allows for."""
    return peak > 2 * (pairs + 16) * most
