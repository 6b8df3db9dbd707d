"""One problem's covers and flows, and the two steps that improve them."""

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.graph import Csr, Graph, check_edge_count
from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.jit.simd import LANES
from fastmwbm._core.progress import Report
from fastmwbm._core.sampling import GOLDEN
from fastmwbm._core.strided import strided
from fastmwbm._kernels.adjacency import sparse_edges
from fastmwbm._kernels.arrays import new_tree

from .choices import JITTER_PLACES, Listed, Round, Scratch, Source, Vertices, choose
from .flows import balance, new_walk
from .network import SINK, build, new_network, read_flows

# The weights that are read together: they fit the nearest cache, or fill its lines if strided.
_CACHED, _STRIDED_ROWS = 2048, 32
_NO_EDGES = Csr(np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0), (0, 0))
_NO_MATRIX = np.zeros((1, 1))


class Transport:
    """The bounds are finite, and every row has the edges for its minimum."""

    def __init__(self, graph: Graph, sign: float, bounds: Bounds, offset: float, report: Report):
        self.graph, self.sign, self.report = graph, float(sign), report
        self.pair_max = bounds.pair_max
        (n_rows, n_cols), self.offset = graph.shape, float(offset)
        width = -(-n_cols // LANES) * LANES
        self.rows = Vertices(*bounds[:2], np.zeros(n_rows, np.int64), np.zeros(n_rows))
        self.cols = Vertices(*bounds[2:4], np.zeros(n_cols, np.int64), np.full(width, np.inf))
        self.prices = self.cols.cover[:n_cols]
        self.prices[:] = 0
        self.diverging: list[np.ndarray] = []  # masks of columns whose prices run away
        self.listed = _listed(n_rows, 0)
        if isinstance(graph, Csr):
            self.source = Source(sparse_edges(graph, self.sign), strided(_NO_MATRIX), np.zeros(0))
        else:
            tile = max(_CACHED // width, 1 if graph.strides[1] == graph.itemsize else _STRIDED_ROWS)
            buffer = np.zeros(min(tile, n_rows) * width)
            self.source = Source(sparse_edges(_NO_EDGES, self.sign), strided(graph), buffer)
        self._jitter = np.arange(width + JITTER_PLACES, dtype=np.int64) ** 2 % 2**20 * GOLDEN % 1
        self.rounds = self.steps = 0

    def choose(self, trust: float, tolerance: float, extra: int) -> int:
        """Make the rows optimal at the present prices. Returns how many nodes are unbalanced."""
        n_rows, n_cols = self.graph.shape
        self.prices[np.abs(self.prices) <= tolerance] = 0
        self.terms = Round(self.offset, 2 * trust, trust, tolerance, extra, self.pair_max)
        old, size = self.listed, n_cols + 2 * LANES
        jitter = np.roll(self._jitter, 97 * self.rounds) * tolerance
        scratch = Scratch(
            jitter,
            np.full(n_cols, -1, np.int32),
            np.empty(size),
            np.empty(size, np.int32),
            np.empty(size),
            np.empty(size, np.int64),
        )
        new, row = _listed(n_rows, max(len(old.col), 4 * n_rows + size)), 0
        edges = self.graph.data.size if isinstance(self.graph, Csr) else self.graph.size
        step = max(1, SLICE * n_rows // (edges + 1))
        self.cols.load[:] = 0
        while row < n_rows:
            end = min(row + step, n_rows)
            row = choose(
                self.source, self.rows, self.cols, old, new, self.terms, scratch, (row, end)
            )
            if row < end:
                check_edge_count(4 * len(new.col))
                new = Listed(
                    new.start, *(np.concatenate([part, np.empty_like(part)]) for part in new[1:])
                )
            self.show()
        self.listed, self.rounds, self.steps = new, self.rounds + 1, self.steps + 1
        self.net = new_network(new, n_cols)
        self.nodes = build(self.net, new, self.rows, self.cols, self.terms)
        return int(np.count_nonzero(self.net.excess))

    def balance(self) -> bool:
        """Solve on the open edges. Returns whether some price was held back by the trust."""
        net, n_cols = self.net, len(self.prices)
        tree, walk = new_tree(self.nodes), new_walk(self.nodes)
        while not balance(net, self.nodes, tree, walk, self.terms.tolerance / 4, SLICE):
            self.show()
        read_flows(net, self.listed)
        self.prices[:] = net.potential[n_cols + SINK] - net.potential[:n_cols]
        return bool(net.room[len(net.head) :][net.escape].any())

    def set_flows(
        self, rows: np.ndarray, cols: np.ndarray, weights: np.ndarray, amounts: np.ndarray
    ) -> None:
        """The edges come sorted by row."""
        degrees = np.bincount(rows, minlength=self.graph.shape[0])
        start = np.append(0, np.cumsum(degrees, dtype=np.int64))
        self.listed = Listed(start, cols, weights, amounts, np.zeros(len(rows), bool))

    def used(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns, amounts and weights of the edges with flow."""
        start, col, weight, flow, _ = self.listed
        edges = np.flatnonzero(flow[: start[-1]])
        rows = np.repeat(np.arange(len(start) - 1, dtype=np.int64), np.diff(start))[edges]
        return rows, col[edges].astype(np.int64), flow[edges], weight[edges]

    def show(self) -> None:
        """Nobody knows how many phases and rounds remain, so each takes a share of what is left."""
        self.report(int(1000 * (1 - 0.8**self.steps)), 1000)


def _listed(n_rows: int, room: int) -> Listed:
    start = np.zeros(n_rows + 1, np.int64)
    return Listed(start, *(np.empty(room, dtype) for dtype in (np.int32, float, np.int64, bool)))
