"""An auction's state, and what is done to it between phases."""

import numpy as np

from fastmwbm._core.big_m import UNCOMPRESSED
from fastmwbm._core.graph import Csr, csr_of
from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.sampling import golden_stride
from fastmwbm._kernels.adjacency import dense_edges, sparse_edges
from fastmwbm._kernels.arrays import Side
from fastmwbm._kernels.bounds import UnlistedBounds
from fastmwbm._kernels.candidates import WIDTH

from .auction import BATCH, MANY, WAITING, BidTerms, Queue, Turn, bid
from .holdings import NONE, RECORD, Holdings
from .state import Transport

# Prices fall so many times further where a column was left with room.
_ROOMY = 3


class Auction:
    def __init__(self, state: Transport) -> None:
        self.state, graph = state, state.graph
        n_rows, n_cols = graph.shape
        self.unlisted = self.bounds = None
        if isinstance(graph, Csr):
            self.edges = sparse_edges(graph, state.sign)
        elif n_cols <= WIDTH:
            self.edges = sparse_edges(csr_of(graph, np.isfinite(graph)), state.sign)
        else:
            self.edges, self.unlisted = dense_edges(graph, state.sign, UNCOMPRESSED)
            self.bounds = UnlistedBounds(self.unlisted, state.prices)
        no_mates = np.zeros(0, np.int32)
        self.sides = (
            Side(state.rows.cover, np.full(n_rows, -np.inf), no_mates),
            Side(state.prices, state.prices, no_mates),
        )
        self.listed_edges = len(self.edges.col)
        self.records = np.zeros(2 * (n_rows + n_cols) + 4 * BATCH, RECORD)

    def phase(self, epsilon: float, greatest_rise: float, stride: int, sweeps: int) -> bool:
        """Let one row in `stride` bid afresh, for its share of each column. False in a war."""
        state, (n_rows, n_cols) = self.state, self.state.graph.shape
        bidders = np.arange(n_rows // stride, dtype=np.int64)
        self.cols = state.cols
        if stride > 1:
            bidders = bidders * golden_stride(n_rows) % n_rows
            share = state.rows.most[bidders].sum() / max(1, state.rows.most.sum())
            least, most = np.floor(share * state.cols.least), np.ceil(share * state.cols.most)
            self.cols = self.cols._replace(least=least.astype(np.int64), most=most.astype(np.int64))
        state.rows.load[:] = state.cols.load[:] = 0
        tops = np.full(n_rows, NONE, np.int32), np.full(n_cols, NONE, np.int32)
        self.held = Holdings(self.records, *tops, np.array([NONE, 0], np.int64))
        queue = _queue_of(bidders, n_rows)
        turn = Turn(np.empty(BATCH + 1), np.empty(BATCH + 1, np.int64), np.empty(n_cols))
        terms = BidTerms(state.offset, float(epsilon), float(greatest_rise), state.pair_max)
        budget = sweeps * (self.listed_edges + 32 * (n_rows + n_cols))
        if self.bounds:
            self.bounds.catch_up()
            self.bounds.unlisted.bound[state.rows.most // state.pair_max >= MANY] = np.inf
        while queue.tally[WAITING] and budget > 0:
            if self.held.spare[1] + BATCH >= len(self.records):
                self.records = np.append(self.records, np.zeros_like(self.records))
                self.held = self.held._replace(records=self.records)
            view = self.edges, self.unlisted, self.sides, state.rows, self.cols, self.held
            budget -= bid(*view, queue, turn, terms, min(SLICE, budget))
            state.show()
        if self.bounds:
            self.bounds.hold()
        state.steps += 1
        return not queue.tally[WAITING]

    def lower_prices(self, amount: float) -> None:
        """Bids only raise prices, so each phase must begin below the true ones."""
        (least, most, load, _), prices = self.cols, self.state.prices
        # Bidding inflates all prices together. Zero belongs where the dearer columns, filled, and
        # the cheaper ones at their minima take just what the rows hold.
        order = np.argsort(-prices, kind="stable")
        marginal = np.searchsorted(
            np.cumsum((most - least)[order], dtype=np.int64), load.sum() - least.sum(), "right"
        )
        has_room = load < np.where(prices > 0, most, least)
        if marginal < len(order):
            prices -= max(prices[order[marginal]], 0.0)
        prices -= amount * np.where(has_room, _ROOMY, 1)
        np.maximum(prices, 0, out=prices, where=self.state.cols.least == 0)

    def hand_over(self) -> None:
        """Make what the rows hold the flow."""
        records = self.records[: self.held.spare[1]]
        used = np.flatnonzero(records["amount"])
        used = used[np.argsort(records["row"][used], kind="stable")]
        self.state.set_flows(*(records[name][used] for name in ("row", "col", "weight", "amount")))


def _queue_of(bidders: np.ndarray, n_rows: int) -> Queue:
    ring = np.empty(1 << n_rows.bit_length(), np.uint32)
    ring[: len(bidders)] = bidders
    return Queue(ring, np.ones(n_rows, bool), np.array([0, len(bidders)], np.int64))
