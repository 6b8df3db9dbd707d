"""The step for even loads: the least sum of the squares of one side's loads.

Each vertex of that side has a level, and a load from there to one stride above, as far as its
bounds allow. A maximum flow tries to meet those ranges. If it cannot, the levels beyond its cut
move by a stride. If it can, the stride is halved. At a stride of 1, the levels are the proof. So
the flows grow in number only with the logarithm of the loads.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from fastmwbm._core.bounds import Bounds, room
from fastmwbm._core.forest import passed_down
from fastmwbm._core.graph import Graph
from fastmwbm._core.rules import NO_USES, Aim, Step
from fastmwbm._core.spec import Spec
from fastmwbm._engines.recount import Circulation

from ..reductions.cardinality import sides_to_fill
from ..reductions.limits import MOST_AMOUNT, check_minima
from ..signals import ShortageError
from .network import Tree, loads_and_bounds, tree_arcs


class Evenest(NamedTuple):
    """One of the evenest answers, and the face of them all. The pairs of arrays go by node."""

    amounts: np.ndarray
    has_slack: np.ndarray
    is_pinned: list[np.ndarray]
    bounds: list[list[np.ndarray]]  # the minima, and the maxima
    covers: np.ndarray  # the proof, through both trees


def evenest(
    trees: list[Tree], amounts: np.ndarray, rooms: np.ndarray, vertices: np.ndarray,
    settled: np.ndarray, size: Step,
) -> Evenest:  # fmt: skip
    """From any amounts. The nodes `vertices` have the loads `settled` besides the arcs'."""
    rows, cols = trees
    shift, n_arcs = len(rows.above), len(amounts)
    loads, least, most = loads_and_bounds((rows, cols), amounts)
    check_minima(least)
    tails, heads = tree_arcs((rows, cols))
    ends = np.append(rows.ends, tails), np.append(cols.ends + shift, heads)
    bounds = np.append(np.zeros(n_arcs, np.int64), least), np.append(rooms, most)
    network = Circulation(*ends, *bounds, np.append(amounts, loads), len(loads) + 1)
    if network.cut() is not None:
        raise ShortageError
    base, potentials = _even_out(network, bounds, vertices + n_arcs, settled)

    # A minimum of 0 may lift no level and need no cover, since the arcs cannot carry less anyway.
    covers = potentials[heads] - potentials[tails]
    idle = np.zeros(len(loads), np.int64)
    idle[vertices] = settled - base
    covers = np.where(least == 0, np.maximum(covers, idle), covers)
    u, v = np.split(covers, [shift])
    slacks = passed_down(rows.above, u)[rows.ends] + passed_down(cols.above, v)[cols.ends]

    # A vertex's cover is 2 * level + 1. The covers for the size take the base off the edges again.
    proof = 2 * covers - (2 * base + 1) * size.covers_of(np.append(rows.quotas, cols.quotas))
    proof[vertices] += 2 * base + 1

    lowest = base + covers[vertices] - settled
    least[vertices], most[vertices] = np.clip([lowest, lowest + 1], least[vertices], most[vertices])
    covers[vertices] = 0
    is_pinned, *ranges = (np.split(part, [shift]) for part in (covers != 0, least, most))
    return Evenest(network.flows(slice(n_arcs)), slacks != 0, is_pinned, ranges, proof)


def _even_out(
    network: Circulation, bounds: tuple[np.ndarray, np.ndarray], arcs: np.ndarray,
    settled: np.ndarray,
) -> tuple[int, np.ndarray]:  # fmt: skip
    """Even out the flows on these arcs. Returns a base, and the nodes' potentials.

    The level of one of them is the base plus the rise in potential along it. Any other arc is full
    if the potential rises, and at its minimum if it falls.
    """
    least, most = bounds
    tails, heads = network.tails, network.heads
    potentials = np.zeros(network.n_nodes, np.int64)
    loads = (network.flows(arcs) + settled)[least[arcs] < most[arcs]]
    base, top = (int(loads.min()), int(loads.max())) if len(loads) else (0, 0)
    stride = 1 << max(top - base - 1, 0).bit_length()
    is_plain = np.ones(len(least), bool)
    is_plain[arcs] = False
    cut = None
    while cut is not None or stride > 1:
        if cut is None:
            stride //= 2
        else:
            potentials += stride * cut
            crossing = np.flatnonzero((cut[tails] != cut[heads]) & is_plain)
            rises = potentials[heads[crossing]] - potentials[tails[crossing]]
            low, high = least[crossing], most[crossing]
            network.bound(crossing, np.where(rises > 0, high, low), np.where(rises < 0, low, high))
        lowest = base + potentials[heads[arcs]] - potentials[tails[arcs]] - settled
        network.bound(arcs, *np.clip([lowest, lowest + stride], least[arcs], most[arcs]))
        cut = network.cut()
    return base, potentials


def levelled(spec: Spec) -> tuple[Spec, Step] | None:
    """The evenest loads that the bounds alone allow, as bounds, and the step that proves them.

    If that spec has an answer, it is this one's, but for kept pairs. It needs the other side full.
    """
    assert spec.bounds is not None and spec.rules is not None and spec.rules.even is not None
    side, shape = spec.rules.even, spec.source.shape
    may_close = any(mask is not None for mask in spec.rules.optional)
    if sides_to_fill(spec.bounds)[:1] != [1 - side] or may_close or is_screened(spec):
        return None
    least, most = spec.bounds.of(side)
    _, full = spec.bounds.of(1 - side)
    size = int(room(full))
    if not room(least) < size <= MOST_AMOUNT:
        return None

    def loads_at(level: int) -> np.ndarray:
        return np.minimum(np.maximum(least, level), most)

    levels = range(min(size, int(most.max())) + 1)
    high = bisect_left(levels, size, key=lambda level: int(room(loads_at(level))))
    low = high if room(loads_at(high)) == size else high - 1
    covers = np.full(sum(shape), low + high, np.int64)
    if side == 0:
        bounds = Bounds(loads_at(low), loads_at(high), full, full, spec.bounds.pair_max)
        covers[shape[0] :] *= -1
    else:
        bounds = Bounds(full, full, loads_at(low), loads_at(high), spec.bounds.pair_max)
        covers[: shape[0]] *= -1
    step = Step(Aim("even"), np.arange(len(covers), dtype=np.int64), covers)
    question = spec.question._replace(cardinality="full")
    rules = spec.rules._replace(even=None, keep=NO_USES)
    return spec._replace(question=question, bounds=bounds, rules=rules), step


def is_screened(spec: Spec) -> bool:
    """Whether a limit or calipers pick the edges from a source that is not in memory.

    Some vertices then have few partners, as a rule, and a solve that ignores them is dear.
    """
    if isinstance(spec.source, Graph):
        return False
    has_calipers = spec.source.geometric and spec.source.clouds.has_calipers()
    return has_calipers or spec.question.cost_limit is not None
