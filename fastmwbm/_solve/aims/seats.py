"""A side's load costs on a tree of quotas, where some of each vertex's load may be settled."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.forest import summed_up
from fastmwbm._core.load_costs import cost_of_next
from fastmwbm._core.model import Model
from fastmwbm._core.seats import Seats
from fastmwbm._core.spec import Spec

from ..witnesses import Edges
from .network import Tree

# Of a longer table, a node lists only the seats that its edges could fill, and one more.
_FEW_COSTS = 32


class Tariff(NamedTuple):
    table: np.ndarray
    vertices: np.ndarray  # by the tree's nodes, or -1. The last place is for what is no node.
    settled: np.ndarray  # likewise: the load that no free arc carries

    def costs(self, nodes: np.ndarray, loads: np.ndarray | int) -> np.ndarray:
        """Of one more pair, where the free arcs carry these loads. Only vertices pay."""
        vertices = self.vertices[nodes]
        costs = cost_of_next(self.table, vertices, self.settled[nodes] + loads)
        return np.where(vertices < 0, 0, costs)

    def floors(self, nodes: np.ndarray) -> np.ndarray:
        """Covers that suit these nodes while their free arcs carry nothing."""
        last = self.costs(nodes, -1)  # or the first, where there is none
        return np.where(self.settled[nodes] > 0, last, np.minimum(last, 0))

    def resting_covers(self) -> np.ndarray:
        """Those for every node of the tree."""
        return self.floors(np.arange(len(self.vertices) - 1, dtype=np.int64))

    def completed(self, covers: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """From covers by the tree's nodes, of which a model had only these."""
        is_left_out = np.ones(len(self.vertices), bool)
        is_left_out[nodes] = False
        return np.where(is_left_out[:-1], self.resting_covers(), covers)

    def seats(self, model: Model, side: int, nodes: np.ndarray) -> Seats:
        """For a model that has these nodes of the tree on that side."""
        least, most = model.limits(side)
        width = self.table.shape[1]
        listed = np.where(self.vertices[nodes] < 0, 0, width - self.settled[nodes])
        if width > _FEW_COSTS and model.forests:
            reach = Edges(model.weights, model.bounds).reach(side).clip(max=width)
            leaves = np.arange(len(reach), dtype=np.int64)
            listed = np.minimum(listed, summed_up(model.forests[side].above, leaves, reach) + 1)
        counts = np.minimum(most - least, (listed - least).clip(1))
        owners = np.arange(len(nodes), dtype=np.int64).repeat(counts)
        firsts = counts.cumsum(dtype=np.int64) - counts
        starts = np.arange(len(owners), dtype=np.int64) + (least - firsts)[owners]
        costs = self.costs(nodes[owners], starts)
        is_first = starts == least[owners]
        # A node's seats of one cost make one run.
        runs = np.flatnonzero(is_first | (costs != np.roll(costs, 1)))
        owners, starts = owners[runs], starts[runs]
        is_last = np.roll(is_first[runs], -1)
        stops = np.where(is_last, most[owners], np.roll(starts, -1))
        return Seats(owners, starts, stops, costs[runs], self.floors(nodes) * (least == 0))


def tariff_of(spec: Spec, side: int, tree: Tree, settled: np.ndarray) -> Tariff:
    """`settled` goes by vertex."""
    table = spec.load_costs().get(side, np.zeros((1, 1), np.int64))
    vertices = np.append(tree.quotas, -1) - side * spec.source.shape[0]
    vertices[(vertices < 0) | (vertices >= len(settled))] = -1
    return Tariff(table, vertices, np.append(settled, 0)[vertices])


def within_seats(tree: Tree, nodes: np.ndarray, seats: Seats, gains: np.ndarray) -> Tree:
    """With the bounds in which every seat that gains is taken, and none that loses."""
    least, most, owners = tree.least.copy(), tree.most.copy(), nodes[seats.nodes]
    taken, empty = (gains > 0) & (owners >= 0), (gains < 0) & (owners >= 0)
    np.maximum.at(least, owners[taken], seats.stops[taken])
    np.minimum.at(most, owners[empty], seats.starts[empty])
    return tree._replace(least=least, most=most)
