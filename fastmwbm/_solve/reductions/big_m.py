"""Solve with a big-M compressed, and lift the covers back. `_core/big_m.py` has the argument."""

from contextlib import suppress

import numpy as np

from fastmwbm._core.big_m import (
    HEADROOM,
    UNCOMPRESSED,
    Compression,
    big_m_of,
    can_lift,
    compressed_copy,
    split,
)
from fastmwbm._core.graph import sampled
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import DIGITS_AT_RISK, LARGE_UNIT, MAX_DISTANCE

from ..signals import BigMError, OutOfRangeError
from .precision import has_its_digits


def compress_big_m(model: Model, inner: Solver) -> Solution:
    """Most big-Ms are never needed. So the engine begins without, and says if it comes to one."""
    try:
        found = inner(model)
    except BigMError as error:
        compression, scanned = error.compression, error.scanned
    else:
        if has_its_digits(model, found):
            return found
        sample = np.concatenate([sampled(model.weights), found.sizes(), [float(model.floor)]])
        if seen := big_m_of(sample):
            return _compressed(model, seen, inner) or found
        return found
    compressed = _compressed(model._replace(scanned=scanned), compression, inner)
    return compressed or inner(model._replace(compression=UNCOMPRESSED))


def _compressed(model: Model, compression: Compression, inner: Solver) -> Solution | None:
    """None if the scales are too close for any compression to prove its answer."""
    model.plan.append("compressed")
    while compression.small < min(compression.unit / 4, LARGE_UNIT):
        floor = compressed_copy(np.array([model.floor], float), compression)
        found = None
        with suppress(OutOfRangeError):
            found = inner(model._replace(compression=compression, floor=floor.item(), start=None))
        if not found or found.peak > DIGITS_AT_RISK * compression.small:
            return None  # The sample missed a larger scale.
        offset = np.array([found.offset], float)
        if can_lift(compression, *_with_groups(model, found), offset):
            u, v = _lifted(found.u, compression), _lifted(found.v, compression)
            lifted = model.floor if model.size is None else _lifted(offset, compression).item()
            found = found._replace(u=u, v=v, offset=lifted)
            # Lifting may round an integer, which must not be forgotten if later steps lower it.
            rounded = found.largest_cover() if model.integral else 0.0
            return found._replace(peak=max(found.peak, rounded))
        compression = compression._replace(small=compression.small * HEADROOM)
    return None


def _with_groups(model: Model, found: Solution) -> list[np.ndarray]:
    """The covers, once for each node that an edge may lie under."""
    repeated = []
    for side, covers in enumerate((found.u, found.v)):
        depths = model.with_groups(np.ones(len(covers), np.int64), side)
        repeated += [covers] * int(depths.max())
    return repeated


def _lifted(cover: np.ndarray, compression: Compression) -> np.ndarray:
    units, rest = split(cover, compression.small)
    lifted = units * compression.unit + rest
    if not np.abs(lifted).max() < MAX_DISTANCE:
        raise OutOfRangeError
    return lifted
