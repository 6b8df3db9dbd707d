"""Solve on a few of a matrix's edges, and add those that the proof fails on, until there is none.

So no rule, price or objective needs a list of all the edges, or the whole matrix in memory.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmwbm._core.bounds import room
from fastmwbm._core.cost_limit import allowed_graph
from fastmwbm._core.graph import Csr, Triplets, edges_at, edges_of
from fastmwbm._core.model import Solution, bounds_of_matching
from fastmwbm._core.rules import Aim, Quotas, Rules, Step
from fastmwbm._core.spec import Spec
from fastmwbm._core.unmet import Shortfall

from ..pricing.by_proof import ProofOracle
from ..pricing.checks import Check, TotalCheck
from ..reductions.cardinality import filled, sides_to_fill
from ..signals import ShortageError
from .blame import shortfall_of
from .program import MOST_ARCS, too_many_arcs

# Below this many entries, a list of all the edges costs next to nothing.
FEWEST_ENTRIES = 1 << 12

# From a spec on the candidates to its answer, and the checks of that answer's proof.
OnEdges = Callable[[Spec], tuple[Any, list[Check]]]


class Candidates:
    """The edges so far, as `generate` takes them."""

    def __init__(self, spec: Spec, on_edges: OnEdges | None = None, n_pairs: int = 0) -> None:
        source = spec.source
        if spec.bounds and isinstance(spec.bounds.pair_max, Csr) and not isinstance(source, Csr):
            spec = spec._replace(source=_on_lanes(source, spec.bounds.pair_max))
        self.spec, self.on_edges = spec, on_edges
        self.rules = spec.rules or Rules()
        bounds = spec.bounds or bounds_of_matching(source.shape)
        self.bounds = bounds.without_minima(self.rules.optional)
        is_tiny = isinstance(source, np.ndarray) and source.size < FEWEST_ENTRIES
        self.is_whole = is_tiny or isinstance(spec.source, Csr)
        if not self.is_whole:
            self.oracle = ProofOracle(spec, n_pairs or int(room(self.bounds.row_min)))
            pairs = np.append(self.rules.fixed, self.rules.keep[:2], axis=1)
            if self.rules.former is not None:
                pairs = np.append(pairs, self.rules.former[:2], axis=1)
            self.add(edges_at(source, *pairs))

    def add(self, edges: Triplets) -> None:
        if not self.is_whole and len(edges[0]):
            rows, cols, entries = edges
            pool = self.oracle.pool
            pool.add((rows, cols, entries.astype(pool.values.dtype)))

    def add_likely(self, found: Solution | None) -> None:
        """An answer's pairs, and each row's best edges under its covers."""
        if self.is_whole:
            return
        none = np.zeros(0, np.int64)
        step = found.steps[-1] if found else Step(Aim("total"), none, none)
        quotas = Quotas(self.bounds, self.rules.families)
        check = TotalCheck(self.spec, quotas, step, none, 0)
        check.bar = np.inf
        if found:
            self.add((found.rows, found.cols, found.entries))
        self.oracle.add_failing([check])

    def add_all(self) -> None:
        """An integer program has no proof that could spare an edge."""
        if self.is_whole:
            return
        if isinstance(self.spec.source, np.ndarray):
            self.is_whole = True
            return
        self.oracle.first_width = 2 * MOST_ARCS // self.spec.source.shape[0] + 1
        self.add_likely(None)
        while len(self.oracle.pool.rows) <= MOST_ARCS and not self.oracle.is_whole:
            self.add_likely(None)
        if len(self.oracle.pool.rows) > MOST_ARCS:
            raise too_many_arcs()
        self.spec = self.spec._replace(source=self.oracle.pool.graph())
        self.is_whole = True

    def listed(self) -> Spec:
        graph = self.spec.source if self.is_whole else self.oracle.pool.graph()
        return self.spec._replace(source=edges_of(allowed_graph(graph, self.spec.question)))

    def solve(self) -> Any:
        assert self.on_edges is not None
        found, self.checks = self.on_edges(self.listed())
        return found

    def improve(self, found: Any) -> bool:
        return not self.is_whole and self.oracle.add_failing(self.checks)

    def relieve(self, error: ShortageError) -> bool:
        return not self.is_whole and self.shortfall(self.rules) is None

    def shortfall(self, rules: Rules, only_for_full: bool = False) -> Shortfall | None:
        """Add edges until the minima are met, and then "full". Or else say who stays short."""
        stages = [] if only_for_full else [(self.bounds, False)]
        if self.spec.question.cardinality == "full":
            stages.append((filled(self.bounds, sides_to_fill(self.bounds)[:1]), True))
        for bounds, is_for_full in stages:
            while found := shortfall_of(self.listed().source, bounds, rules):
                shortfall, step = found
                check = Check(self.spec, shortfall.quotas, step)
                if self.is_whole or not self.oracle.add_failing([check]):
                    return shortfall._replace(is_for_full=is_for_full)
        return None


def _on_lanes(source: Any, lanes: Csr) -> Csr:
    rows, cols, entries = edges_at(source, lanes.edge_rows(), lanes.indices)
    indptr = rows.searchsorted(np.arange(lanes.shape[0] + 1, dtype=np.int64)).astype(np.int32)
    return Csr(indptr, cols.astype(np.int32), entries, lanes.shape)
