"""Large alphabets: list only the pairs that occur, and match them by the long step.

An alignment's graph has no more edges than the pattern has places, whatever the alphabets.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Int32s, Int64s, UInt32s
from fastmwbm._engines.cardinality.hopcroft_karp import Search
from fastmwbm._engines.decomposition.long_step import State, new_state, optimum
from fastmwbm._kernels.pattern import Neighbours, adjacency_of

from .symbols import Coded


class _Places(NamedTuple):
    """The pattern's places, grouped by symbol."""

    places: UInt32s
    bounds: Int64s
    counts: Int32s  # of each text symbol, and of the fixed ones together; zero between rows


def counter(pattern: Coded, n_free: int, allowed: int) -> Callable[[np.ndarray, np.ndarray], None]:
    """A function that adds the mismatches of the pattern's free symbols along a piece of text."""
    bounds = np.append(0, np.bincount(pattern.codes)[: pattern.n_free].cumsum(dtype=np.int64))
    places = pattern.codes.argsort(kind="stable").astype(np.uint32)
    groups = _Places(places, bounds, np.zeros(n_free + 1, np.int32))
    size = bounds[-1] + 1
    edges = adjacency_of(np.zeros_like(bounds), np.zeros(size, np.int32), (pattern.n_free, n_free))
    solver = new_state(edges, np.zeros(size, np.int64))
    return lambda text, mismatches: _match_each(groups, solver, text, allowed, mismatches)


@kernel
def _match_each(
    groups: _Places,
    solver: tuple[State, Neighbours, Search],
    text: UInt32s,
    allowed: int,
    mismatches: Int32s,
) -> None:
    places, bounds, counts = groups
    state, g_h, search = solver
    edges, n_free = state.edges, np.uint32(len(counts) - 1)
    for position in range(len(mismatches)):
        window, size = text[position:], 0
        fewest = mismatches[position]  # if each row so far had its heaviest edge
        for row in range(len(bounds) - 1):
            if fewest > allowed:
                break
            first, heaviest = size, 0
            counts[n_free] = 1  # Fixed symbols never look new, so they get no edge.
            for k in range(bounds[row], bounds[row + 1]):
                col = min(window[places[k]], n_free)
                edges.cols[size] = col
                size += counts[col] == 0
                counts[col] += 1
            for edge in range(first, size):
                state.weights[edge], counts[edges.cols[edge]] = counts[edges.cols[edge]], 0
                heaviest = max(heaviest, state.weights[edge])
            edges.end[row] = size
            fewest += bounds[row + 1] - bounds[row] - heaviest
        if fewest > allowed:
            mismatches[position] = fewest
        else:
            mismatches[position] += bounds[-1] - optimum(state, g_h, search)
