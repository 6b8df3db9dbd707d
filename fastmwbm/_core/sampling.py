"""Samples and orders that are spread evenly, and the same on every run."""

import math

import numpy as np

GOLDEN = (5**0.5 - 1) / 2
# Directions along which points are told apart, and the points that choose them.
_AXES, _SURVEYED = 4, 512
# A row of a matrix is placed among the others by its entries in this many columns.
_PROBES = 8


def golden_stride(count: int) -> int:
    """A step that visits all of `count` places, well mixed."""
    step = max(1, int(count * GOLDEN))
    while math.gcd(step, count) > 1:
        step += 1
    return step


def even_sample(points: np.ndarray, count: int) -> np.ndarray:
    """The most central point of each cell. A random sample would give far worse prices."""
    order, starts = even_cells(points, count)
    return np.sort(order[starts])


def even_cells(points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Halve the points, which have an axis a row, into `count` cells of a k-d tree.

    Returns the points by cell, each cell's from its centre outwards, and where the cells start.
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
            return order[np.lexsort(((offsets**2).sum(axis=0), cell))], starts
        widest = np.add.reduceat(offsets**2, starts, axis=1).argmax(axis=0)
        along = offsets[widest[cell], np.arange(len(order), dtype=np.int64)]
        order = order[np.argsort(cell + along / (4 * np.abs(along).max() or 1.0))]
        level += 1


def probed(matrix: np.ndarray) -> np.ndarray:
    """Stand-ins for the rows' coordinates, an axis a row: their entries in a few columns."""
    cols = np.arange(_PROBES, dtype=np.int64) * (matrix.shape[1] - 1) // (_PROBES - 1)
    probes = matrix.T[cols].astype(float, order="C")
    probes = np.where(np.isfinite(probes), probes, 0)
    probes /= np.abs(probes).max() or 1.0
    return probes - probes.mean(axis=0)  # A row's own constant changes nothing.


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
