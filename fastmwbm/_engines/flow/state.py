"""One problem's engines, as Python sees them."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr, Graph, entries_of
from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.jit.simd import LANES
from fastmwbm._core.precision import EXACT, MAX_DISTANCE
from fastmwbm._kernels.adjacency import sparse_edges, transposed
from fastmwbm._kernels.arrays import Adjacency

from .answer import read_answer
from .network import (
    COL_TILE,
    EMPTY,
    ENDLESS,
    FIRST,
    LEVELS,
    PAIRS,
    PASSES,
    PEAK,
    PHASE,
    REALS,
    ROW_TILE,
    SHORTAGE,
    TALLY,
    Memory,
    Network,
    Terms,
    tree_in,
)
from .repair import CURSOR, SETTLED, new_search, run
from .residual import CAN_TAKE, Residual, begin, read_flow
from .simplex import GUESSING, PLACES, SCANNING, SLACK_SHARE, WARM, advance

NONE, NO_BUNDLES = np.zeros(0, np.int64), np.zeros((3, 0), np.int64)
_NO_ENDS, _NO_MATRIX = np.zeros(0, np.uint32), np.zeros((1, 1))
# The stand-ins for a dense matrix's edges, by the sign of its weights.
DENSE = {s: (Adjacency(_NO_ENDS, _NO_ENDS, _NO_ENDS, np.zeros(0), -s),) * 2 for s in (1.0, -1.0)}
# A matrix up to this size is read once. Of a larger one, a tile holds as many lines as fill the
# cache lines that a strided read brings in.
_WHOLE, _TILE_LINES = 1 << 16, 16
# A guess overshoots its last sweep by at most this much work.
_GUESS_STEP = 1 << 17


def new_memory(n_nodes: int, n_edges: int, longest: int, tile: int, n_bundled: int = 0) -> Memory:
    """A vector that begins at any node or arc stays within its arrays."""
    width = n_nodes + 1 + LANES
    places = min(n_edges + n_nodes, PLACES * n_nodes) + longest + n_bundled + LANES + 1
    by_node = np.empty((6, width), np.uint32), np.empty((3, width), np.int64)
    by_place = np.empty((2, places), np.uint32), np.empty((3, places))
    totals = (
        np.zeros(TALLY, np.int64),
        np.zeros(LEVELS),
        np.zeros(n_edges + n_bundled + width, np.int8),
    )
    scratch = np.zeros((4, longest + LANES)), np.empty((2, tile))
    return Memory(*totals, *by_node, np.zeros((REALS, width)), *by_place, *scratch)


def members_of(limits: np.ndarray, terms: Terms) -> np.ndarray:
    has_groups = limits.shape[1] > terms.n_rows + terms.n_cols
    return limits[2].argsort(kind="stable") if has_groups else NONE


class Flow(NamedTuple):
    """No side is empty, and the maxima of a side add up to at most 2^60."""

    graph: Graph
    terms: Terms
    limits: np.ndarray  # a line each of minima, maxima and groups
    capacities: np.ndarray = NONE  # by edge
    bundles: np.ndarray = NO_BUNDLES

    def longest(self) -> int:
        """The most arcs in a line or in a bundle."""
        firsts, longest = self.bundles[FIRST, : self.limits.shape[1] + 1], max(self.graph.shape)
        return int(np.diff(firsts).max(initial=longest)) if len(firsts) else longest


class Simplex:
    def __init__(self, flow: Flow, potentials: np.ndarray | None) -> None:
        graph, terms, limits, capacities, bundles = flow
        self.graph, self.terms, self.limits, self.bundles = graph, terms, limits, bundles
        self.capacities = capacities, capacities  # in the order of the rows, and of the columns
        self.matrix, self.edges = _NO_MATRIX, DENSE[terms.sign]
        n_cols, tile = terms.n_cols, 0
        if isinstance(graph, Csr):
            edges = sparse_edges(graph, -terms.sign)
            self.edges = edges, transposed(edges, n_cols) if terms.guesses else edges
            if len(capacities):
                by_col = transposed(edges._replace(value=capacities.view(float)), n_cols)
                self.capacities = capacities, by_col.value.view(np.int64)
        else:
            self.matrix = graph
            lines = min(graph.shape) + LANES if graph.size <= _WHOLE else _TILE_LINES
            tile = min(lines, min(graph.shape) + LANES) * (max(graph.shape) + LANES)
        self.members = members_of(limits, terms)
        sizes = limits.shape[1], entries_of(graph).size, flow.longest(), tile, bundles.shape[1]
        self.memory = new_memory(*sizes)
        self.tree = tree_in(self.memory, limits.shape[1])
        if potentials is not None:
            self.tree.potential[: len(potentials)] = potentials
            self.memory.tally[PHASE] = WARM

    def go_on_from(self, old: "Simplex") -> bool:
        """Take over the basis of a sparse problem that differs only in the edges that it lacks."""
        graph, before = self.graph, old.graph
        if not (isinstance(graph, Csr) and isinstance(before, Csr)) or len(self.capacities[0]):
            return False
        if self.terms[:-1] != old.terms[:-1] or not np.array_equal(self.limits, old.limits):
            return False
        n_edges, root = len(graph.data), self.limits.shape[1]
        arcs = np.flatnonzero(old.memory.state[: len(before.data)] != EMPTY)
        edges = graph.find(before.indptr.searchsorted(arcs, "right") - 1, before.indices[arcs])
        if (edges < 0).any() or (graph.data[edges] != before.data[arcs]).any():
            return False
        for name in "levels", "links", "amounts", "reals":
            getattr(self.memory, name)[...] = getattr(old.memory, name)
        arcs = np.append(arcs, np.arange(root, dtype=np.int64) + len(before.data))
        edges = np.append(edges, np.arange(root, dtype=np.int64) + n_edges)
        self.memory.state[:n_edges] = EMPTY
        self.memory.state[edges] = old.memory.state[arcs]
        of_nodes = self.tree.arc[: self.tree.apex]
        of_nodes[of_nodes >= 0] = edges[arcs.searchsorted(of_nodes[of_nodes >= 0])]
        self.memory.tally[[PHASE, PASSES, ROW_TILE, COL_TILE]] = SCANNING, 1, -1, -1
        return True

    def run(self, budget: int) -> int:
        """Returns the phase."""
        matrix = id(self.matrix), KIND_OF[self.matrix.dtype]
        problem = matrix, self.edges, self.capacities, self.terms, self.limits, self.members
        return advance(*problem, self.bundles, self.memory, budget)

    def guess(self, sweeps: int) -> np.ndarray:
        """The potentials after at most so many sweeps of dual ascent."""
        root = self.limits.shape[1]
        while self.run(_GUESS_STEP) <= GUESSING and self.passes < sweeps:
            pass
        return self.tree.potential[:root] - self.tree.potential[root]

    @property
    def passes(self) -> int:
        return int(self.memory.tally[PASSES])

    @property
    def peak(self) -> float:
        return float(self.memory.levels[PEAK])

    def answer(self) -> tuple[np.ndarray, np.ndarray]:
        """A line each of rows, columns and amounts; and each node's cover."""
        pairs = np.empty((3, self.memory.tally[PAIRS]), np.int64)
        covers = np.empty(self.limits.shape[1])
        problem = self.edges[0], self.capacities[0], self.terms, self.limits, self.bundles
        return pairs[:, : read_answer(*problem, self.memory, pairs, covers)], covers

    def cut(self) -> tuple[np.ndarray, int]:
        """Nodes, as a mask that includes the root, into which no more can flow; and their need."""
        nodes = slice(self.tree.apex)
        shortages = self.tree.up[nodes][self.tree.arc[nodes] == SHORTAGE]
        return self.tree.is_short[nodes] != 0, int(shortages.sum())


class Repair:
    """Shortest paths for a flow on lists."""

    def __init__(self, flow: Flow, potentials: np.ndarray | None) -> None:
        graph, terms, limits, capacities, bundles = flow
        assert isinstance(graph, Csr)
        n_edges, root = len(graph.data), limits.shape[1]
        n_arcs = n_edges + max(root, bundles.shape[1])
        nodes = limits[0], limits[1], limits[2], NONE
        arc_states = np.empty(n_arcs, np.int8)
        network = Network(terms, *nodes, capacities, bundles, arc_states, n_edges, root)
        lists = np.zeros(root + 2, np.uint32), np.empty(n_arcs, np.int64)
        by_node = np.zeros(root + 1, np.int64), np.zeros(root + 1)
        if potentials is not None:
            by_node[1][:root] = np.rint(potentials) if terms.integral else potentials
        edges = sparse_edges(graph, -terms.sign)
        self.residual = Residual(edges, network, np.zeros(n_arcs, np.int64), *lists, *by_node)
        self.search = new_search(root + 1)
        begin.run(self.residual, np.zeros((4, flow.longest() + LANES)))

    def run(self, most_work: int) -> int:
        return run.run(self.residual, self.search, min(most_work, ENDLESS), SLICE)

    def keeps_digits(self) -> bool:
        """Read the answer, and say whether its covers are as exact as the simplex's would be."""
        network = self.residual.network
        count = np.count_nonzero(network.state[: network.n_edges] >= CAN_TAKE)
        pairs, self.covers = np.empty((3, count + 1), np.int64), np.empty(network.root)
        error = read_flow.run(self.residual, pairs, self.covers)
        self.pairs, terms = pairs[:, :count], network.terms
        self.peak = max(float(np.abs(self.residual.potential).max()), abs(terms.floor))
        is_in_range = self.peak < (EXACT if terms.integral else MAX_DISTANCE)
        return is_in_range and error <= (0.0 if terms.integral else SLACK_SHARE * self.peak)

    def answer(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pairs, self.covers

    def cut(self) -> tuple[np.ndarray, int]:
        """As the simplex's, after a search that found no end."""
        tally, surpluses = self.search.tally, self.residual.surplus
        is_reached = np.zeros(len(surpluses), bool)
        is_reached[self.search.settled[: tally[SETTLED]]] = True
        surplus = surpluses.item(tally[CURSOR])
        return is_reached if surplus < 0 else ~is_reached, abs(surplus)
