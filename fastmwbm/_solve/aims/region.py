"""The answers of an integer program that are still the best, and how a gap narrows them."""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.progress import Report

from .highs import Constraints, maximised


class Region(NamedTuple):
    """The whole `z` from `low` to `high` with `matrix @ z == matrix @ point`.

    The variables are the amounts of some arcs, and then others that serve the equations.
    """

    matrix: Any  # sparse, by column, of int64
    low: np.ndarray
    high: np.ndarray
    point: np.ndarray  # Once there has been a step, it is one of the best answers.
    arcs: np.ndarray  # those of the first variables
    settled: np.ndarray  # by arc: the amounts of those that are variables no more

    def free(self) -> np.ndarray:
        return self.low < self.high

    def amounts(self) -> np.ndarray:
        amounts = self.settled.copy()
        amounts[self.arcs] = self.point[: len(self.arcs)]
        return amounts

    def gap(self, gains: np.ndarray) -> int:
        """How much more than the point any answer could gain."""
        moves = np.where(gains > 0, self.high, self.low) - self.point
        places = np.flatnonzero((moves != 0) & (gains != 0))
        return int(np.dot(gains[places].astype(object), moves[places].astype(object)))

    def within_gap(self, gains: np.ndarray, tie: int) -> "Region":
        """No variable may lose more than the gap, by its distance from the bound that it likes."""
        low, high = self.low, self.high
        most = self.gap(gains) + tie
        reach, sizes = high - low, np.abs(gains)
        reach[sizes > most] = 0
        places = np.flatnonzero((reach > 1) & (sizes > 0))
        reach[places] = np.minimum(most // sizes[places].astype(object), reach[places])
        return self._replace(
            low=np.where(gains > 0, high - reach, low), high=np.where(gains < 0, low + reach, high)
        )

    def held(self, is_held: np.ndarray, gains: np.ndarray) -> "Region":
        """With these variables at the bounds that they like. With no gain, that is the lower."""
        liked = np.where(gains > 0, self.high, self.low)
        return self._replace(
            low=np.where(is_held, liked, self.low), high=np.where(is_held, liked, self.high)
        )

    def extended(self, old: Any, new: Any, low: Any, high: Any, point: Any) -> "Region":
        """With more variables, and equations that have these factors for the old and the new."""
        from scipy.sparse import block_array, csc_array

        matrix = block_array([[self.matrix, None], [csc_array(old), csc_array(new)]], format="csc")
        low, high, point = map(np.append, (self.low, self.high, self.point), (low, high, point))
        return self._replace(matrix=matrix, low=low, high=high, point=point)

    def compact(self) -> tuple["Region", np.ndarray]:
        """With only the variables that can change, and their places. The point must be an answer.

        A variable that is the only free one in an equation cannot change.
        """
        places = np.flatnonzero(self.free())
        pattern = abs(self.matrix[:, places]).sign()
        counts = pattern @ np.ones(len(places), np.int64)
        is_alone = (pattern.T @ (counts == 1)) != 0
        places = places[~is_alone]
        matrix = self.matrix[:, places][np.flatnonzero(counts > 1)]
        bounds = self.low[places], self.high[places], self.point[places]
        arcs = self.arcs[places[places < len(self.arcs)]]
        return Region(matrix, *bounds, arcs, self.amounts()), places


class Changes:
    """How a region's free variables may change from a start. That is small even if they are not.

    A load that gains nothing is a slack: it only gives its equation a range.
    """

    def __init__(self, region: Region, gains: np.ndarray) -> None:
        matrix, is_moving = region.matrix, region.free()
        self.region, self.start = region, region.point.clip(region.low, region.high)
        low, high = region.low - self.start, region.high - self.start
        slacks = np.flatnonzero(is_moving & (gains == 0) & (np.diff(matrix.indptr) == 1))
        slacks = slacks[matrix.data[matrix.indptr[slacks]] == -1]
        self.ranged, firsts = np.unique(matrix.indices[matrix.indptr[slacks]], return_index=True)
        self.slacks = slacks[firsts]
        is_moving[self.slacks] = False
        self.moving = np.flatnonzero(is_moving)
        least = matrix @ (region.point - self.start)
        most = least.copy()
        least[self.ranged] += low[self.slacks]
        most[self.ranged] += high[self.slacks]
        bounds = low[self.moving], high[self.moving]
        self.constraints = Constraints(*bounds, matrix[:, self.moving], least, most)

    def point_after(self, changes: np.ndarray) -> np.ndarray:
        point = self.start.copy()
        point[self.moving] += changes
        point[self.slacks] += (self.region.matrix @ (point - self.region.point))[self.ranged]
        return point


def best_point(region: Region, digits: np.ndarray, report: Report) -> np.ndarray | None:
    """For gains that HiGHS can be trusted with."""
    changes = Changes(region, digits)
    found = maximised(digits[changes.moving], changes.constraints, report)
    return None if found is None else changes.point_after(found)
