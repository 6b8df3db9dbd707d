"""The points in a space where a distance depends only on the offset, for lower bounds."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.metrics import (
    CHEBYSHEV,
    CITYBLOCK,
    COSINE,
    EUCLIDEAN,
    HAVERSINE,
    SQEUCLIDEAN,
    Clouds,
)


class Space(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    metric: int
    noise: float = 0.0  # the absolute rounding error of the metric's formula

    @staticmethod
    def of(clouds: Clouds) -> "Space":
        a, b, metric = clouds.a, clouds.b, clouds.metric
        if metric == COSINE:
            return Space(_halved_unit(a), _halved_unit(b), SQEUCLIDEAN, (a.shape[1] + 8) * 2.0**-50)
        if metric == HAVERSINE:
            return Space(_on_sphere(*a.T), _on_sphere(*b.T), metric, 2.0**-35)
        return Space(a, b, metric)

    @np.errstate(all="ignore")
    def diameter(self) -> float:
        """About the distance across the box that holds all the points."""
        places = np.concatenate([self.a, self.b])
        return float(self.tangent(np.ptp(places, axis=0)[:, None])[0][0]) if len(places) else 0.0

    def tangent(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lower bounds on the distances along offsets, an axis a row, and their gradients."""
        if self.metric == CITYBLOCK:
            return np.abs(offsets).sum(axis=0), np.sign(offsets)
        if self.metric == CHEBYSHEV:
            lengths = np.abs(offsets).max(axis=0, initial=0)
            is_largest = np.abs(offsets) == lengths
            return lengths, np.sign(offsets) * is_largest / np.maximum(is_largest.sum(axis=0), 1)
        squares = (offsets * offsets).sum(axis=0)
        if self.metric == SQEUCLIDEAN:
            return squares - self.noise, 2 * offsets
        lengths = np.sqrt(squares)
        directions = offsets / np.where(lengths > 0, lengths, 1)
        if self.metric == EUCLIDEAN:
            return lengths, directions
        # An arc is convex in its chord. Near the antipode, an earlier tangent stands in for it.
        angles = np.arcsin(np.minimum(lengths / (2 * RADIUS), 0.9))
        stretch = 1 / np.cos(angles)
        arcs = 2 * RADIUS * angles + stretch * (lengths - 2 * RADIUS * np.sin(angles))
        return arcs - self.noise, directions * stretch


@np.errstate(under="ignore")
def _halved_unit(points: np.ndarray) -> np.ndarray:
    """The cosine distance is half the squared distance between directions."""
    return points / (2**0.5 * np.linalg.norm(points, axis=1)[:, None])


@np.errstate(under="ignore")
def _on_sphere(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    return RADIUS * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
