"""Samples and orders that are spread evenly, and the same on every run."""

import math

import numpy as np

GOLDEN = (5**0.5 - 1) / 2
# Directions along which points are told apart, and the points that choose them.
_AXES, _SURVEYED = 4, 512


def golden_stride(count: int) -> int:
    """A step that visits all of `count` places, well mixed."""
    step = max(1, int(count * GOLDEN))
    while math.gcd(step, count) > 1:
        step += 1
    return step


def even_sample(points: np.ndarray, count: int) -> np.ndarray:
    """Halve the points into `count` cells of a k-d tree, and take the most central of each.

    The points have an axis a row. A random sample would give far worse prices.
    """
    order, level = np.arange(points.shape[1], dtype=np.int64), 0
    while True:
        cells = min(1 << level, count)
        bounds = np.arange(cells + 1, dtype=np.int64) * count // cells * len(order) // count
        starts, sizes = bounds[:-1], np.diff(bounds)
        cell = np.repeat(np.arange(cells, dtype=np.int64), sizes)
        offsets = points.take(order, axis=1)
        offsets -= np.repeat(np.add.reduceat(offsets, starts, axis=1) / sizes, sizes, axis=1)
        if cells == count:
            return np.sort(order[np.lexsort(((offsets**2).sum(axis=0), cell))[starts]])
        widest = np.add.reduceat(offsets**2, starts, axis=1).argmax(axis=0)
        along = offsets[widest[cell], np.arange(len(order), dtype=np.int64)]
        order = order[np.argsort(cell + along / (4 * np.abs(along).max() or 1.0))]
        level += 1


def projected(points: np.ndarray) -> np.ndarray:
    """Coordinates along the main axes, an axis a row. BLAS would round by its number of threads."""
    survey = points[:: len(points) // _SURVEYED + 1]
    centre = np.median(survey, axis=0)
    unit = np.abs(survey - centre).max(initial=0) or 1.0
    survey = (survey - centre) / unit
    axes = np.eye(max(1, points.shape[1]))[:, : points.shape[1]]
    if points.shape[1] > _AXES:
        axes = survey[np.linspace(0, len(survey) - 1, _AXES).astype(np.int64)]
        for _ in range(3):  # subspace iteration
            images = np.einsum("ai,ij->ja", np.einsum("aj,ij->ai", axes, survey), survey)
            axes = np.ascontiguousarray(np.linalg.qr(images)[0].T)
    with np.errstate(over="ignore"):  # Clipping keeps the squares of outliers finite.
        return np.clip(np.einsum("aj,ij->ai", axes, points - centre) / unit, -1e6, 1e6)
