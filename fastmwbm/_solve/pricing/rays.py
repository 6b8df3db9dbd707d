"""Clouds that lie apart, under the Euclidean distance or on the sphere.

Their pairs form nearly parallel rays. Along a ray the price falls as the distance grows, so all its
points nearly tie. A tree tells them from the others only if its boxes are long and thin like the
rays, and a sample shows the prices only if it is spread evenly across them.
"""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.metrics import EUCLIDEAN, HAVERSINE
from fastmwbm._core.model import Model

from ..reductions.cardinality import sides_to_fill
from .coarse import corner_rule

# Turning a point rounds it. Within so many shifts of the centre, that is below the tolerance.
_FURTHEST = 16
# Clouds lie apart if the shift is so many standard deviations. Nearer ones have short pairs too,
# which point anywhere.
_APART = 3
# Rays stray by about this many times the angle that the clouds' shapes call for.
_STRAYING = 2
# Rays that spread by more than this angle gain nothing from thin boxes.
_WIDEST = 0.25
# Boxes are never thinner than this, so that points on one ray are still put in order.
_THINNEST = 2.0**-20


class Rays(NamedTuple):
    a: np.ndarray  # turned so that the first axis runs along the rays
    b: np.ndarray
    shrink: np.ndarray  # for each axis, the factor that makes a box of the best shape a cube
    shift: float  # the distance between the centres of mass


def rays_of(model: Model, a: np.ndarray, b: np.ndarray) -> Rays | None:
    """For points at these places. None unless their pairs are likely to be nearly parallel."""
    if model.weights.clouds.metric not in (EUCLIDEAN, HAVERSINE) or a.shape[1] < 2:
        return None
    if not _pairs_all(model):
        return None
    start = np.average(a, axis=0, weights=model.bounds.row_max.astype(float))
    a, b = a - start, b - start
    end = np.average(b, axis=0, weights=model.bounds.col_max.astype(float))
    shift = float(np.linalg.norm(end))
    if not max(np.abs(a).max(), np.abs(b).max()) < _FURTHEST * shift:
        return None
    # On the sphere, `start` points upwards, so the second axis is the one in which boxes are flat.
    axes = np.linalg.qr(np.stack([end, start], axis=1), mode="complete")[0]
    a, b = a @ axes, b @ axes
    if shift < _APART * (a[:, 0].std() + b[:, 0].std()) / 2:
        return None
    angle = max(_mean_move(model, a[:, k], b[:, k]) for k in range(1, len(axes))) / shift
    if angle > _WIDEST:
        return None
    shrink = np.append(max(_STRAYING * angle, _THINNEST), np.ones(len(axes) - 1))
    return Rays(a, b, shrink, shift)


def _pairs_all(model: Model) -> bool:
    """Then the mean pair is no shorter than the shift, which so bounds the tolerance from below."""
    if model.question.cost_limit is not None or model.weights.clouds.has_calipers():
        return False
    is_balanced = len(sides_to_fill(model.bounds)) == 2 and model.bounds.row_max.any()
    return bool(is_balanced) and model.question.cardinality in ("max", "full")


def _mean_move(model: Model, a: np.ndarray, b: np.ndarray) -> float:
    """How far apart the pairs are that keep the order of one coordinate."""
    a_order, b_order = np.argsort(a), np.argsort(b)
    rows, cols = corner_rule(model._replace(bounds=model.bounds.between(a_order, b_order)))
    return float(np.abs(a[a_order[rows]] - b[b_order[cols]]).mean())
