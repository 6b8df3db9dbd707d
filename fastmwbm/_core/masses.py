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
from .result import Number

# Totals that differ by this share or less are evened out. It allows for sums in float32.
ROUNDING = 1e-6
# The larger total has up to this many bits of units, so a unit is far below a float's last digit.
_BITS = 59


class Masses(NamedTuple):
    """The supplies, and then the demands."""

    given: np.ndarray  # with the demands evened out
    units: np.ndarray  # int64
    unit: Number  # the int 1 if all the masses are integers
    mass: Number | None  # how much is to move, unless all is
    size: int | None  # that, in units


def masses_of(supply: Any, demand: Any, mass: Any, shape: tuple[int, ...]) -> Masses:
    sides = checked_side("supply", supply, 0, shape), checked_side("demand", demand, 1, shape)
    mass = None if mass is None else _checked_mass(mass)
    if all(side.dtype.kind != "f" for side in sides) and not isinstance(mass, float):
        totals = [sum(side.tolist()) for side in sides]
        if max(totals) > 2**_BITS:
            raise OverflowError(f"integer masses may add up to 2**{_BITS}: pass floats")
        _check_totals(totals, mass, 0)
        units = np.concatenate(sides, dtype=np.int64, casting="unsafe")
        return Masses(units, units, 1, mass, mass)
    given = np.concatenate(sides, dtype=float)
    with np.errstate(over="ignore"):
        totals = [float(part.sum()) for part in np.split(given, [shape[0]])]
    _check_totals(totals, mass, ROUNDING)
    units = np.empty(len(given), np.int64)
    unit = count_units(given, shape[0], np.inf if mass is None else -1.0, units)
    if mass is None:
        return Masses(given, units, unit, None, None)
    size = min(round(mass / unit), *(int(part.sum()) for part in np.split(units, [shape[0]])))
    return Masses(given, units, unit, size * unit, size)


def checked_side(name: str, given: Any, side: int, shape: tuple[int, ...]) -> np.ndarray:
    size = shape[side]
    masses = np.full(size, 1 / max(size, 1)) if given is None else as_unmasked(given, name)
    if masses.dtype == object and all(isinstance(x, numbers.Real) for x in masses.flat):
        masses = masses.astype(float)
    if masses.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not values of dtype {masses.dtype}")
    if masses.shape != (size,):
        each = f"one mass for each of the {size} {SIDES[side]}s"
        raise ValueError(f"{name} must have {each}, but its shape is {masses.shape}")
    masses = as_native(masses)
    if not (is_valid := (masses >= 0) & (masses < np.inf)).all():
        k = int(is_valid.argmin())
        fault = f"{name} must be finite and not negative, but is {masses[k]} for "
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


def _check_totals(sums: list[Any], mass: Number | None, rounding: Number) -> None:
    totals = f"supply adds up to {sums[0]} and demand to {sums[1]}"
    least, most = sorted(sums)
    if most == math.inf:
        raise OverflowError(f"{totals}: scale the masses down")
    if mass is None and most - least > rounding * most:
        raise ValueError(f"{totals}: make them equal, or pass mass={least} to move only that much")
    if mass is not None and mass - least > rounding * least:
        raise ValueError(f"mass is {mass}, but {totals}")


@kernel
def count_units(masses: Float64s, n_rows: int, rounding: float, units: Int64s) -> float:
    """Returns the unit, or NaN for bad masses. Unless `rounding` is negative, the totals may differ
    by that share, and the demands are evened out in place.
    """
    supply, has_even_supply = _total(masses[:n_rows])
    demand, has_even_demand = _total(masses[n_rows:])
    most = max(supply, demand)
    if not (0 < supply < np.inf and 0 < demand < np.inf):
        return np.nan
    if 0 <= rounding < abs(supply - demand) / most:
        return np.nan
    unit = max(math.ldexp(1.0, math.frexp(most)[1] - _BITS), 5e-324)
    for k in range(len(masses)):
        units[k] = signed(np.rint(masses[k] / unit))
    if rounding < 0:
        return unit
    if has_even_supply and has_even_demand and unit > 5e-324:
        # Even shares are ratios of small integers. Rounded, they would leave specks in the plan.
        n_cols = len(masses) - n_rows
        common = math.gcd(n_rows, n_cols)
        units[:n_rows], units[n_rows:] = n_cols // common, n_rows // common
        unit = masses[0] / units[0]
    _spread(units[n_rows:], signed(units[:n_rows].sum() - units[n_rows:].sum()))
    for k in range(n_rows, len(masses)):
        masses[k] = units[k] * unit
    return unit


@inline
def _total(masses: Float64s) -> tuple[float, bool]:
    """The sum, which is NaN if one is negative; and whether all are equal."""
    total, is_even = 0.0, True
    for mass in masses:
        total += mass if mass >= 0 else np.nan
        is_even &= mass == masses[0]
    return total, is_even


@inline
def _spread(units: Int64s, extra: int) -> None:
    """Add to each in proportion. Rounding the running sum makes the total exact."""
    total, before, given = signed(units.sum()), 0, 0
    for k in range(len(units)):
        before += signed(units[k])
        due = signed(np.rint(extra * (before / total)))
        units[k] += due - given
        given = due
