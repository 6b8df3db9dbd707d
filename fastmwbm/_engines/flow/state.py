"""One problem's simplex, as Python sees it."""

import numpy as np

from fastmwbm._core.graph import Csr, Graph, entries_of
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.jit.simd import LANES
from fastmwbm._core.precision import EXACT, MAX_DISTANCE
from fastmwbm._kernels.adjacency import sparse_edges, transposed
from fastmwbm._kernels.arrays import Adjacency

from . import repair
from .answer import read_answer
from .network import (
    COL_TILE,
    EMPTY,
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
    Terms,
    tree_in,
)
from .simplex import PLACES, SCANNING, SLACK_SHARE, WARM, advance

NONE = np.zeros(0, np.int64)
_NO_ENDS, _NO_MATRIX = np.zeros(0, np.uint32), np.zeros((1, 1))
# The stand-ins for a dense matrix's edges, by the sign of its weights.
DENSE = {s: (Adjacency(_NO_ENDS, _NO_ENDS, _NO_ENDS, np.zeros(0), -s),) * 2 for s in (1.0, -1.0)}
# A matrix up to this size is read once. Of a larger one, a tile holds as many lines as fill the
# cache lines that a strided read brings in.
_WHOLE, _TILE_LINES = 1 << 16, 16


# The searches of a repair may read each move this often.
_PACE = 20


def new_memory(n_nodes: int, n_edges: int, longest: int, tile: int) -> Memory:
    """A vector that begins at any node or arc stays within its arrays."""
    width = n_nodes + 1 + LANES
    places = min(n_edges + n_nodes, PLACES * n_nodes) + longest + 1
    by_node = np.empty((6, width), np.uint32), np.empty((3, width), np.int64)
    by_place = np.empty((2, places), np.uint32), np.empty((3, places))
    totals = np.zeros(TALLY, np.int64), np.zeros(LEVELS), np.zeros(n_edges + width, np.int8)
    scratch = np.zeros((2, longest + LANES)), np.empty((2, tile))
    return Memory(*totals, *by_node, np.zeros((REALS, width)), *by_place, *scratch)


class Simplex:
    def __init__(self, graph: Graph, terms: Terms, limits: np.ndarray, lanes: np.ndarray) -> None:
        """`limits` has a line each of minima, maxima and groups. No side is empty.

        The maxima of a side add up to at most 2^60. `lanes` is NONE, or goes by edge.
        """
        self.graph, self.terms, self.limits = graph, terms, limits
        self.lanes, self.matrix, self.edges = (lanes, lanes), _NO_MATRIX, DENSE[terms.sign]
        n_rows, n_cols = graph.shape
        tile = 0
        if isinstance(graph, Csr):
            edges = sparse_edges(graph, -terms.sign)
            self.edges = edges, transposed(edges, n_cols) if terms.guesses else edges
            if len(lanes):
                by_col = transposed(edges._replace(value=lanes.view(float)), n_cols)
                self.lanes = lanes, by_col.value.view(np.int64)
        else:
            self.matrix = graph
            lines = min(graph.shape) + LANES if graph.size <= _WHOLE else _TILE_LINES
            tile = min(lines, min(graph.shape) + LANES) * (max(graph.shape) + LANES)
        has_groups = limits.shape[1] > n_rows + n_cols
        self.members = np.argsort(limits[2], kind="stable") if has_groups else NONE
        self.memory = new_memory(limits.shape[1], entries_of(graph).size, max(graph.shape), tile)
        self.tree = tree_in(self.memory, limits.shape[1])

    def start_from(self, potentials: np.ndarray) -> None:
        self.tree.potential[: len(potentials)] = potentials
        self.memory.tally[PHASE] = WARM

    def go_on_from(self, old: "Simplex") -> bool:
        """Take over the basis of a sparse problem that differs only in the edges that it lacks."""
        graph, before = self.graph, old.graph
        if not (isinstance(graph, Csr) and isinstance(before, Csr)) or len(self.lanes[0]):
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
        problem = matrix, self.edges, self.lanes, self.terms, self.limits, self.members
        return advance(*problem, self.memory, budget)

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
        problem = self.edges[0], self.lanes[0], self.terms, self.limits
        return pairs[:, : read_answer(*problem, self.memory, pairs, covers)], covers

    def cut(self) -> tuple[np.ndarray, int]:
        """Nodes, as a mask that includes the root, into which no more can flow; and their need."""
        nodes = slice(self.tree.apex)
        shortages = self.tree.up[nodes][self.tree.arc[nodes] == SHORTAGE]
        return self.tree.is_short[nodes] != 0, int(shortages.sum())


class Repair:
    """Searches from the prices that a sparse simplex has just guessed. The simplex may go on."""

    def __init__(self, simplex: Simplex) -> None:
        self.simplex, self.memory = (
            simplex,
            simplex.memory._replace(reals=simplex.memory.reals.copy()),
        )
        self.n_edges, self.n_nodes = len(simplex.edges[0].col), simplex.limits.shape[1]
        self.n_arcs = self.n_edges + self.n_nodes
        self.covers, self.peak = np.empty(self.n_nodes), 0.0

    def begin(self) -> None:
        simplex = self.simplex
        self.residual, self.search = repair.new_repair(self.n_arcs, self.n_nodes + 1)
        matrix = id(simplex.matrix), KIND_OF[simplex.matrix.dtype]
        problem = matrix, simplex.edges[0], simplex.lanes[0], simplex.terms, simplex.limits
        self.search.tally[repair.WAITING] = repair.begin(*problem, self.memory, self.residual)

    def run(self, budget: int) -> int:
        most_work = _PACE * len(self.residual.head)
        return repair.run(self.residual, self.search, most_work, budget)

    def keeps_digits(self) -> bool:
        """Whether the covers are as exact as the simplex's would be."""
        terms = self.simplex.terms
        error = repair.read_covers(terms, self.simplex.limits, self.residual, self.covers)
        self.peak = max(float(np.abs(self.residual.potential).max()), abs(terms.floor))
        is_in_range = self.peak < (EXACT if terms.integral else MAX_DISTANCE)
        return is_in_range and error <= (0.0 if terms.integral else SLACK_SHARE * self.peak)

    def answer(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        graph = self.simplex.graph
        assert isinstance(graph, Csr)
        flows = self.residual.room_back[self.residual.forward[: self.n_edges]]
        used = np.flatnonzero(flows)
        rows = graph.edge_rows()[used].astype(np.int64)
        return (rows, graph.indices[used].astype(np.int64), flows[used]), self.covers

    def cut(self) -> np.ndarray:
        """As the simplex's, after a search that found no end."""
        tally = self.search.tally
        is_reached = np.zeros(self.n_nodes + 1, bool)
        is_reached[self.search.settled[: tally[repair.SETTLED]]] = True
        return is_reached if self.residual.surplus[tally[repair.CURSOR]] < 0 else ~is_reached
