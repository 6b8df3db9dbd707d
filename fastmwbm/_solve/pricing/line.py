"""Recognise clouds that lie on one line in space. Rounding bends it, so it only gives a guess."""

import numpy as np

from fastmwbm._core.metrics import CHEBYSHEV, CITYBLOCK, HAVERSINE
from fastmwbm._core.model import Model

# Points this near a line, relative to its length, count as on it.
_STRAIGHT = 2.0**-40


def places_on_line(model: Model) -> list[np.ndarray] | None:
    """For a full matching on a line, the places along it, which are no further apart."""
    clouds, (_, cardinality, limit, *_) = model.weights.clouds, model.question
    a, b = clouds[:2]
    fills_a_side = model.is_matching and cardinality != "any" and limit is None
    if not fills_a_side or clouds.metric == HAVERSINE or clouds.has_calipers():
        return None
    axis = int(np.ptp(a, axis=0).argmax())
    origin = a[a[:, axis].argmin()]
    step = a[a[:, axis].argmax()] - origin
    if not step[axis]:
        return None
    direction = step / step[axis]
    for points in a[:64], a, b:
        offsets = points - origin
        if np.abs(offsets - offsets[:, [axis]] * direction).max() > _STRAIGHT * step[axis]:
            return None
    unit = np.sign(step) if clouds.metric == CITYBLOCK else direction / np.linalg.norm(direction)
    if clouds.metric == CHEBYSHEV:
        return [a[:, [axis]], b[:, [axis]]]
    return [((points - origin) * unit).sum(axis=1, keepdims=True) for points in (a, b)]
