"""Check a rounded answer in exact arithmetic, and refine it until it holds.

Suppose that no condition of the proof fails by more than `error`. A better matching differs by
alternating paths, and each of those gains at most `error` an edge. So where a cover or a slack is
larger than that sum, nothing changes, and it may be cut down to that size. What is left is the
same problem in far smaller numbers, whose covers correct the first ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr, Graph, matched_entries
from fastmwbm._core.result import Matching, Question

from .exact import FLOAT_BITS, limbs_of, remainder, to_exact, to_float

# A float proof is done when its error is this small a part of the least entry.
_FINE = 2.0**-43
# Each round gains some tens of bits, and float64 has about two thousand.
_MOST_ROUNDS = 128


class Polished(NamedTuple):
    """For weights. The covers and the offset count in steps of `2 ** -bits`."""

    matching: Matching  # Only its pairs and its König cover count.
    u: np.ndarray
    v: np.ndarray
    offset: int
    bits: int
    remainder: np.ndarray  # by entry: minus its slack


def polished(
    graph: Graph, matching: Matching, solve: Callable[[Graph, Question], Matching]
) -> Polished:
    """`graph` has only the allowed edges, unless the offset is the cost limit."""
    question = matching._question
    sign = 1 if question.maximize else -1
    is_integral = graph.dtype.kind != "f" and not isinstance(matching.offset, float)
    bits = 0 if is_integral else FLOAT_BITS
    u, v = to_exact(matching.row_cover, bits), to_exact(matching.col_cover, bits)
    offset = sign * to_exact([matching.offset], bits)[0]
    has_any_size = question.cardinality == "any" and matching.offset == (question.cost_limit or 0)
    posed = Question(True, "any" if has_any_size else "max")
    sizes = np.abs((graph.data if isinstance(graph, Csr) else graph).astype(float))
    least = 0 if is_integral else sizes.min(initial=1.0, where=sizes > 0)
    for _ in range(_MOST_ROUNDS):
        left = remainder(graph, sign, limbs_of(u + offset, v, bits))
        left_graph = graph._replace(data=left) if isinstance(graph, Csr) else left
        error = _error(left_graph, matching, to_float(u, bits), to_float(v, bits))
        if error <= _FINE * least:
            return Polished(matching, u, v, offset, bits, left)
        reach = 2.0 ** np.frexp(4 * (min(graph.shape) + 1) * error)[1]
        most = to_exact([reach], bits)[0]
        kept_u, kept_v = (to_float(np.minimum(cover, most), bits) for cover in (u, v))
        matching = solve(_cut_down(left_graph, reach, kept_u, kept_v), posed)
        found_u, found_v, found_offset = (
            np.rint(part) if is_integral else part
            for part in (matching.row_cover, matching.col_cover, [matching.offset])
        )
        u = np.where(u > most, u - most, 0) + to_exact(found_u, bits)
        v = np.where(v > most, v - most, 0) + to_exact(found_v, bits)
        offset += to_exact(found_offset, bits)[0]
    raise OverflowError("the differences between these weights are too large to keep exact")


def _error(left: Graph, matching: Matching, u: np.ndarray, v: np.ndarray) -> float:
    uncovered = (left.data if isinstance(left, Csr) else left).max(initial=0)
    loose = -matched_entries(left, matching.row_mates).min(initial=0)
    idle = np.append(u[matching.unmatched_rows], v[matching.unmatched_cols]).max(initial=0)
    return max(uncovered, loose, idle)


def _cut_down(left: Graph, reach: float, u: np.ndarray, v: np.ndarray) -> Graph:
    if isinstance(left, Csr):
        return left._replace(data=left.data.clip(-reach) + u[left.edge_rows()] + v[left.indices])
    return np.where(left > -np.inf, left.clip(-reach) + u[:, None] + v, left)
