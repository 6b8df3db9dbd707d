"""Load costs as a network has them. A seat is the room for one pair in a node's load.

A seat that costs less than the node's cover is taken, and one that costs more is empty.
"""

from typing import NamedTuple

import numpy as np


class Seats(NamedTuple):
    """Runs of seats with one cost, by node and then by load. They fill each node's bounds."""

    nodes: np.ndarray
    starts: np.ndarray  # the load before the run's first seat
    stops: np.ndarray
    costs: np.ndarray  # int64 or float64
    floors: np.ndarray  # by node: the least cover that a proof may give it, if its minimum is 0

    def sizes(self) -> np.ndarray:
        return np.abs(np.append(self.costs, self.floors).astype(float))

    def least_peak(self, loads: np.ndarray) -> float:
        """How large a cover some node needs at these loads, whatever the edges are."""
        paid = self.costs.max(initial=0, where=loads[self.nodes] > self.starts)
        missed = self.costs.min(initial=0, where=loads[self.nodes] < self.stops)
        return max(float(paid), -float(missed), float(self.floors.max(initial=0)))

    def in_units(self, unit: float) -> "Seats":
        return self._replace(costs=self.costs / unit, floors=self.floors / unit)
