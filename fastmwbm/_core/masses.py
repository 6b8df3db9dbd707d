"""Masses to be moved: check them, and count them in whole units, which flows need."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .errors import Message
from .graph import as_native
from .inputs.containers import as_scalar, as_unmasked
from .jit.decorators import inline, kernel
from .jit.signatures import Float64s, Int64s
from .jit.simd import signed
from .labels import SIDES
from .precision import two_sum
from .result import Number

# Totals that differ by this share or less are evened out. It allows for sums in float32.
MOST_GAP = 1e-6
# The larger total has up to this many bits of units.
UNIT_BITS = 59
# A mass is known to within this many steps of its dtype, which allows for a sum and a division.
_STEPS = 2
# That, as a share of the mass, by the dtype's character.
ROUNDING_OF = {char: _STEPS * float(np.finfo(char).eps) for char in "efd"}
# The places of a scale: the share by which a supply and a demand may be off, the share by which
# the demands were evened out, and the mass of a unit.
ROW_ROUNDING, COL_ROUNDING, GAP, UNIT = range(4)
SMALLEST_FLOAT = 5e-324


class Masses(NamedTuple):
    """The supplies, and then the demands."""

    given: np.ndarray  # with the demands evened out, or with each cut down to twice `mass`
    units: np.ndarray  # int64
    scale: np.ndarray | None  # None for whole numbers, which are their own units
    mass: Number | None  # how much is to move, unless all is
    size: int | None  # that, in units


def masses_of(supply: Any, demand: Any, mass: Any, shape: tuple[int, ...]) -> Masses:
    mass_rounding = _rounding_of(mass)
    mass = None if mass is None else _checked_mass(mass)
    sides = [
        checked_side(name, given, side, shape, may_be_endless=mass is not None)
        for side, (name, given) in enumerate([("supply", supply), ("demand", demand)])
    ]
    # No load exceeds `mass`, so a limit above that never binds. Any limit serves a mass of 0.
    ceiling = math.inf if mass is None else 2 * mass or 1
    if all(side.dtype.kind != "f" for side in sides) and not isinstance(mass, float):
        return _whole_masses([side.tolist() for side in sides], mass, ceiling, np.int64)
    row_rounding, col_rounding = map(_rounding_of, sides)
    scale = np.array([row_rounding, max(col_rounding, mass_rounding), 0.0, 0.0], float)
    sides = [as_native(side).astype(float) for side in sides]
    given = np.minimum(np.concatenate(sides), float(ceiling))
    with np.errstate(over="ignore"):
        totals = [float(side.sum()) for side in sides]
        if given[: shape[0]].sum() == math.inf or given[shape[0] :].sum() == math.inf:
            raise OverflowError(f"{_in_words(totals)}: scale the masses down")
    units = np.empty(len(given), np.int64)
    if math.isnan(count_units(given, shape[0], mass is None, scale, units)):
        raise _unequal(totals)
    if mass is None:
        return Masses(given, units, scale if scale[ROW_ROUNDING] else None, None, None)
    if mass - min(totals) > _most_gap(scale) * min(totals):
        raise _too_much(mass, totals)
    if mass % 1 == 0 and scale[UNIT] <= 1 and _are_whole(given, shape[0], scale):
        return _whole_masses([side.tolist() for side in sides], float(mass), ceiling, np.float64)
    mass = float(min(mass, *totals))
    size = min(round(mass / scale[UNIT]), units[: shape[0]].sum(), units[shape[0] :].sum())
    return Masses(given, units, scale, mass, int(size))


def _whole_masses(sides: list[Any], mass: Number | None, ceiling: Number, dtype: Any) -> Masses:
    totals = [sum(side) for side in sides]
    if mass is not None:
        sides = [[min(each, ceiling) for each in side] for side in sides]
    if max(map(sum, sides)) > 2**UNIT_BITS:
        raise OverflowError(f"integer masses may add up to 2**{UNIT_BITS}: pass floats")
    if mass is None and totals[0] != totals[1]:
        raise _unequal(totals)
    if mass is not None and mass > min(totals):
        raise _too_much(mass, totals)
    given = np.array(sides[0] + sides[1], dtype)
    return Masses(given, given.astype(np.int64), None, mass, None if mass is None else int(mass))


def rounding_of(scale: np.ndarray | None) -> tuple[float, float]:
    """The share of a supply, and of a demand, by which its load may be off."""
    if scale is None:
        return 0.0, 0.0
    return scale.item(ROW_ROUNDING), scale.item(COL_ROUNDING) + scale.item(GAP)


def checked_side(
    name: str, given: Any, side: int, shape: tuple[int, ...], may_be_endless: bool = False
) -> np.ndarray:
    """The masses in their own dtype, which says how far they have been rounded."""
    size = shape[side]
    if given is None and size:
        return np.full(size, 1 / size)
    masses = np.zeros(0) if given is None else as_unmasked(given, name)
    if masses.dtype == object and all(isinstance(x, numbers.Real) for x in masses.flat):
        masses = masses.astype(float)
    if masses.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not values of dtype {masses.dtype}")
    if masses.shape != (size,):
        each = f"one mass for each of the {size} {SIDES[side]}s"
        raise ValueError(f"{name} must have {each}, but its shape is {masses.shape}")
    if not (is_valid := (masses >= 0) & ((masses < np.inf) | may_be_endless)).all():
        k = int(is_valid.argmin())
        rule = "not be negative or NaN" if may_be_endless else "be finite and not negative"
        fault = f"{name} must {rule}, but is {masses[k]} for "
        raise ValueError(Message(lambda labels: fault + labels.vertex(side, k)))
    if not masses.any():
        raise ValueError(f"{name} is {'all zero' if size else 'empty'}, so nothing can move")
    return masses


def _checked_mass(given: Any) -> Number:
    mass = as_scalar(given)
    if not isinstance(mass, numbers.Real):
        raise TypeError(f"mass must be a real number or None, not {given!r}")
    if not 0 <= float(mass) < math.inf:
        raise ValueError(f"mass must be finite and not negative, but is {mass}")
    return int(mass) if isinstance(mass, numbers.Integral) else float(mass)


def _rounding_of(masses: Any) -> float:
    """What is not a narrow float is reckoned in float64."""
    char = masses.dtype.char if isinstance(masses, np.ndarray | np.generic) else "d"
    return ROUNDING_OF.get(char, ROUNDING_OF["d"])


def _in_words(totals: list[Any]) -> str:
    return f"supply adds up to {totals[0]} and demand to {totals[1]}"


def _unequal(totals: list[Any]) -> ValueError:
    advice = f"make them equal, or pass mass={min(totals)} to move only that much"
    return ValueError(f"{_in_words(totals)}: {advice}")


def _too_much(mass: Number, totals: list[Any]) -> ValueError:
    return ValueError(f"mass is {mass}, but {_in_words(totals)}")


@kernel
def count_units(
    masses: Float64s, n_rows: int, must_agree: bool, scale: Float64s, units: Int64s
) -> float:
    """Fill in the units, and the rest of the scale. Returns NaN for bad masses.

    If the totals `must_agree`, the demands are evened out in place, and it returns by how much.
    Whole numbers then get a rounding of 0.
    """
    supply, supply_error, has_even_supply = _total(masses[:n_rows])
    demand, demand_error, has_even_demand = _total(masses[n_rows:])
    if not (0 < supply < np.inf and 0 < demand < np.inf):
        return np.nan
    most, excess, gap = max(supply, demand), 0.0, 0.0
    unit = max(math.ldexp(1.0, math.frexp(most)[1] - UNIT_BITS), SMALLEST_FLOAT)
    if must_agree:
        excess = (supply - demand) + (supply_error - demand_error)
        are_whole = _are_whole(masses, n_rows, scale)
        if abs(excess) / most > (0.0 if are_whole else _most_gap(scale)):
            return np.nan
        if are_whole and unit <= 1:
            unit, scale[ROW_ROUNDING], scale[COL_ROUNDING] = 1.0, 0.0, 0.0
        gap = excess / demand
        for k in range(n_rows, len(masses)):
            masses[k] += masses[k] * gap
    for k in range(len(masses)):
        # With a unit, even the least mass gets a pair, which is most often the right one.
        units[k] = max(signed(np.rint(masses[k] / unit)), signed(masses[k] > 0))
    is_even = has_even_supply and has_even_demand and unit > SMALLEST_FLOAT
    if must_agree and is_even and scale[ROW_ROUNDING] > 0:
        # Even shares are ratios of small integers, on which the simplex is quicker.
        n_cols = len(masses) - n_rows
        common = math.gcd(n_rows, n_cols)
        units[:n_rows], units[n_rows:] = n_cols // common, n_rows // common
        unit = masses[0] / units[0]
    if must_agree:
        _spread(units[n_rows:], signed(units[:n_rows].sum() - units[n_rows:].sum()))
    scale[GAP], scale[UNIT] = abs(gap), unit
    return abs(excess)


@inline
def _most_gap(scale: Float64s) -> float:
    return max(MOST_GAP, scale[ROW_ROUNDING] + scale[COL_ROUNDING])


@inline
def _are_whole(masses: Float64s, n_rows: int, scale: Float64s) -> bool:
    """A float so large that its dtype skips whole numbers has been rounded, and does not count."""
    for k in range(len(masses)):
        rounding = scale[ROW_ROUNDING if k < n_rows else COL_ROUNDING]
        if masses[k] != np.rint(masses[k]) or masses[k] * rounding > 2 * _STEPS:
            return False
    return True


@inline
def _total(masses: Float64s) -> tuple[float, float, bool]:
    """The sum, which is NaN if one is negative; what rounding left out; and if all are equal."""
    total, error, is_even = 0.0, 0.0, True
    for mass in masses:
        total, dropped = two_sum(total, mass if mass >= 0 else np.nan)
        error += dropped
        is_even &= mass == masses[0]
    return total, error, is_even


@inline
def _spread(units: Int64s, extra: int) -> None:
    """Add to each in proportion. Rounding the running sum makes the total exact."""
    total, before, given = signed(units.sum()), 0, 0
    for k in range(len(units)):
        before += signed(units[k])
        due = signed(np.rint(extra * (before / total)))
        units[k] += due - given
        given = due
