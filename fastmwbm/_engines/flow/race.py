"""On lists, shortest paths and the simplex take turns that double, until one has the answer.

The searches win by far under loose bounds, and lose by far under tight ones. They give up their
turn as soon as their pace shows that it is too short, so a lost race costs little.
"""

import math
from itertools import count

import numpy as np

from fastmwbm._core.graph import Csr, entries_of
from fastmwbm._core.jit.decorators import SLICE
from fastmwbm._core.progress import Report

from .repair import BALANCED, STUCK, TOO_SLOW, WORKING
from .simplex import INFEASIBLE, OPTIMAL, PLACING
from .state import Flow, Repair, Simplex

# A node counts as so many edges, in the least that the simplex could take.
_EDGES_A_NODE = 10
# In their first turn, the searches may read each edge this often. That is about half of that least.
_FIRST_TURN = 8
# The simplex's turn is so many times theirs in its own units, which is about three times in time.
_SIMPLEX_SHARE = 16
# Load costs leave no bound loose, so the searches begin after so many sweeps of dual ascent.
# They slow the simplex too, so the searches get a longer turn.
_SWEEPS, _FIRST_TURN_WITH_BUNDLES = 2, 32
_VAST = 2.0**900


def solved(
    flow: Flow, potentials: np.ndarray | None, report: Report, may_search: bool = True
) -> tuple[int, Simplex | Repair]:
    """The outcome, and the engine that has the answer or the cut. `potentials` are a guess."""
    simplex, prices, first_turn = None, potentials, _FIRST_TURN
    if may_search and isinstance(flow.graph, Csr) and _is_in_range(flow, potentials):
        size = len(flow.graph.data) + _EDGES_A_NODE * flow.limits.shape[1]
        if flow.bundles.size and flow.terms.guesses:
            floats = flow.graph.data.astype(float, copy=False)  # once, for both engines
            flow = flow._replace(graph=flow.graph._replace(data=floats))
            simplex = Simplex(flow, potentials)
            prices, first_turn = simplex.guess(_SWEEPS), _FIRST_TURN_WITH_BUNDLES
        repair = Repair(flow, prices)
        for turn in count():
            work = first_turn * size << turn
            while (status := repair.run(work)) == WORKING:
                report(0, 1000)
            if status == STUCK:
                return INFEASIBLE, repair
            if status == BALANCED and repair.keeps_digits():
                return OPTIMAL, repair
            if status != TOO_SLOW:
                break
            simplex = simplex or Simplex(flow, potentials)
            if (phase := pivoted(simplex, report, _SIMPLEX_SHARE * work)) >= OPTIMAL:
                return phase, simplex
    simplex = simplex or Simplex(flow, potentials)
    return pivoted(simplex, report), simplex


def _is_in_range(flow: Flow, potentials: np.ndarray | None) -> bool:
    """Only the simplex watches for sums that overflow."""
    if potentials is not None and not np.abs(potentials).max() < _VAST:
        return False
    entries = entries_of(flow.graph)
    largest = 0 if entries.dtype == np.int64 else np.abs(entries).max()
    return bool(max(largest, abs(flow.terms.floor)) < _VAST)


def pivoted(simplex: Simplex, report: Report, work: float = math.inf) -> int:
    """The phase after so much work."""
    while (phase := simplex.run(int(min(work, SLICE)))) < OPTIMAL and work > SLICE:
        work -= SLICE
        # Nobody knows how many passes remain, so each takes a share of what is left.
        report(int(1000 * (1 - 0.85 ** (simplex.passes * (phase > PLACING)))), 1000)
    return phase
