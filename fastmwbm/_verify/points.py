"""Check an answer for two clouds against the points themselves."""

import math

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.inputs.clouds import RADIUS
from fastmwbm._core.result import Matching

from .boxes import find_pair
from .claims import Answer, check_gains, forbid, plain, require
from .covers import Covers
from .edges import ROW
from .loads import check_cut
from .slack import PRECISION

# The absolute rounding error of these formulas, which is added to the usual tolerance.
_NOISE = {"cosine": 2.0**-48, "haversine": 2.0**-34}


class _Metric:
    def __init__(self, a: np.ndarray, b: np.ndarray, name: str) -> None:
        self.name, self.points = name, (a, b)
        self.places = a, b  # in a space where a distance depends only on the offset
        if name == "cosine":
            self.places = _unit(a), _unit(b)
        elif name == "haversine":
            self.points = np.radians(a), np.radians(b)
            self.places = _on_sphere(*self.points[0].T), _on_sphere(*self.points[1].T)

    def between(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self.name != "haversine":
            return self.tangent((self.places[0][rows] - self.places[1][cols]).T)[0]
        a, b = self.points[0][rows], self.points[1][cols]
        north, east = np.sin((a - b).T / 2) ** 2
        sine = np.sqrt(np.minimum(north + np.cos(a[:, 0]) * np.cos(b[:, 0]) * east, 1))
        return 2 * RADIUS * np.arcsin(sine)

    def diameter(self) -> float:
        """About the distance across the box that holds all the points."""
        places = np.concatenate(self.places)
        extent = places.max(axis=0, initial=-np.inf) - places.min(axis=0, initial=np.inf)
        return float(self.tangent(extent[:, None])[0][0]) if len(places) else 0.0

    def tangent(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances along offsets in space, an axis a row, and their gradients."""
        if self.name == "cityblock":
            return np.abs(offsets).sum(axis=0), np.sign(offsets)
        if self.name == "chebyshev":
            lengths = np.abs(offsets).max(axis=0, initial=0)
            is_largest = np.abs(offsets) == lengths
            return lengths, np.sign(offsets) * is_largest / np.maximum(is_largest.sum(axis=0), 1)
        squares = (offsets * offsets).sum(axis=0)
        if self.name in ("sqeuclidean", "cosine"):
            return (squares, 2 * offsets) if self.name == "sqeuclidean" else (squares / 2, offsets)
        lengths = np.sqrt(squares)
        directions = offsets / np.where(lengths > 0, lengths, 1)
        if self.name in ("euclidean", "mahalanobis"):  # The latter's points are whitened.
            return lengths, directions
        # An arc is convex in its chord. Near the antipode, an earlier tangent stands in for it.
        angles = np.arcsin(np.minimum(lengths / (2 * RADIUS), 0.9))
        stretch = 1 / np.cos(angles)
        arcs = 2 * RADIUS * angles + stretch * (lengths - 2 * RADIUS * np.sin(angles))
        return arcs - _NOISE["haversine"] / 2, directions * stretch


def _unit(points: np.ndarray) -> np.ndarray:
    return points / np.linalg.norm(points, axis=1)[:, None]


def _on_sphere(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    return RADIUS * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def check_points(a: np.ndarray, b: np.ndarray, name: str, matching: Answer) -> None:
    """For an answer with one number for `pair_max`, and no rules or prices."""
    question, metric = matching._question, _Metric(a, b, name)
    proof = Covers(matching, (len(a), len(b)), integral=False)
    slack, (rows, cols) = proof.slack, np.divmod(proof.keys, ROW)
    amounts = np.asarray(getattr(matching, "amounts", np.ones(len(rows))))
    lengths, noise = metric.between(rows, cols), _NOISE.get(name, 0.0)
    limit = math.inf if question.cost_limit is None else float(question.cost_limit)
    # Two formulas may disagree on a distance's last digits, so within this of the limit, both pass.
    doubt = abs(limit) * 2.0**-48 + noise if limit < math.inf else 0.0
    forbid(lengths > limit + doubt, "pair ({}, {}) is not an allowed edge", rows, cols)
    if isinstance(matching, Matching):
        check_gains(matching, lengths)
    total = math.fsum((lengths * amounts).tolist())
    error = PRECISION * total + noise * float(amounts.sum())
    require(
        abs(plain(matching.weight) - total) <= error,
        f"the weight is {matching.weight}, but the distances add up to {total}",
    )

    dearest = min(metric.diameter(), limit) if proof.limit_is_offset else None
    tolerance = slack.tolerance(lengths, -np.inf, dearest) + noise * slack.shrink
    proof.check_tight(lengths, tolerance)

    def is_violated(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        lengths = metric.between(rows, cols)
        is_wrong = (lengths < limit - doubt) & (slack.of(lengths, rows, cols) < -tolerance)
        return proof.with_room(is_wrong, rows, cols)

    def is_allowed(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        lengths = metric.between(rows, cols)
        allows_zero = limit == 0 and question.cardinality != "any" and not noise
        return proof.with_room((lengths < limit - doubt) | (lengths == 0) & allows_zero, rows, cols)

    with np.errstate(all="ignore"):
        bids = (-slack.high - tolerance / 2) / slack.shrink, -slack.col_cover / slack.shrink
        pair = find_pair(metric.places, bids, metric.tangent, limit, is_violated)
        require(pair is None, f"edge {pair} is better than the covers allow")
        if outside := proof.outside[0]:
            bids = np.where(outside[0], np.inf, -np.inf), np.where(outside[1], 0.0, -np.inf)
            pair = find_pair(metric.places, bids, metric.tangent, limit, is_allowed)
            require(pair is None, f"the König cover misses edge {pair}")
            if isinstance(matching, Assignment):
                missed = np.count_nonzero(proof.saturated & outside[0][rows] & outside[1][cols])
                check_cut(matching, int(missed) * proof.lanes)
