"""The short way in for small flows, where Python is most of the cost.

Each function takes any objects, and returns None to leave them to the general way in.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.graph import Csr
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.masses import ROUNDING_OF, ROW_ROUNDING, UNIT, count_units, rounding_of
from fastmwbm._core.progress import silent
from fastmwbm._core.result import Number, Question
from fastmwbm._core.rules import Family
from fastmwbm._core.spec import Spec
from fastmwbm._core.strided import FIRST_INTEGER
from fastmwbm._engines.flow.amounts import (
    LINKS,
    NONE_FREE,
    SUMS,
    TAIL,
    Plan,
    Targets,
    rehang_tails,
    settle_small,
)
from fastmwbm._engines.flow.answer import read_answer
from fastmwbm._engines.flow.network import PAIRS, PEAK, PHASE, Memory, Terms
from fastmwbm._engines.flow.race import solved
from fastmwbm._engines.flow.simplex import COLD, OPTIMAL, advance
from fastmwbm._engines.flow.small import pose_limits, proved_total
from fastmwbm._engines.flow.state import DENSE, NO_BUNDLES, NONE, Flow, members_of, new_memory

from .closed import covers_with_empties

# Above these sizes, the general way adds less than a fifth to the time.
MOST_ENTRIES, MOST_NODES = 1 << 16, 4000
# Up to this many entries, a sweep of dual ascent costs more than it saves unless masses are split.
_FEWEST_TO_GUESS = 2048
# Above this many entries, it pays to solve without the vertices that have no mass, if that halves
# the matrix, and without the tails, if they are more than this share of the vertices.
_FEWEST_TO_THIN, _FEWEST_TAILS = 1 << 13, 1 / 8
# Leaving out the vertices with no mass copies the matrix, so it may have only this many entries.
_MOST_TO_THIN = 1 << 20
# A solve that takes more work than this, about a tenth of a second, should answer to Ctrl-C.
_BUDGET = 1 << 27
# So that the bounds of all the groups add up to less than 2^60.
_MOST_IN_A_GROUP = 2**47
# With more columns than so many to a row, and so many besides, the general way swaps the sides.
_MOST_COLS_TO_A_ROW, _SPARE_COLS = 16, 256
# The bits by which `pose_limits` says that it raised a side's minima to fill it.
_ROWS_FILLED, _COLS_FILLED = 1, 2
TRANSPORT = Question(False, "full")
_NO_LANES = NONE, NONE
# Memory that no call is using. A call takes one out, so that neither another thread nor a signal
# handler can write to it between two kernels.
_spare: list[Memory] = []


def small_assignment(spec: Spec) -> Assignment | None:
    if spec.rules or not spec.bounds or not (found := small_optimum(spec, ())):
        return None
    pairs, covers, total, filled = found
    question, n_rows = spec.question, spec.source.shape[0]
    u, v = covers[:n_rows], covers[n_rows:]
    offset: Number = 0 if type(total) is int else 0.0
    # The covers of a filled side may be negative only as part of the offset.
    if filled & _ROWS_FILLED:
        offset += _move_to_offset(u, question.maximize)
    if filled & _COLS_FILLED:
        offset += _move_to_offset(v, question.maximize)
    return Assignment(pairs[0], pairs[1], pairs[2], total, u, v, offset, question, spec.bounds)


def _move_to_offset(covers: np.ndarray, maximize: bool) -> Number:
    """Take the least of these covers off them all, and return what the offset gains by that."""
    least = covers.min().item()
    covers -= least
    return least if maximize else -least


def small_optimum(
    spec: Spec, families: Sequence[Family]
) -> tuple[np.ndarray, np.ndarray, Number, int] | None:
    """The pairs, each quota's cover, the total, and a bit for each side that had to be filled.

    The families count in total. There is at most one of the rows, and then one of the columns.
    """
    matrix, question, bounds = spec.source, spec.question, spec.bounds
    if not bounds or question.cost_limit is not None:
        return None
    is_sparse, pair_max = type(matrix) is Csr, bounds.pair_max
    if not _is_small(matrix):
        return None
    if type(pair_max) is not int or not pair_max or spec.hints.report is not silent:
        return None
    n_rows, n_cols = matrix.shape
    # The engine's minima, maxima and groups, and then the caller's minima and maxima.
    table = np.empty((5, n_rows + n_cols), np.int64)
    table[3, :n_rows], table[3, n_rows:] = bounds.row_min, bounds.col_min
    table[4, :n_rows], table[4, n_rows:] = bounds.row_max, bounds.col_max
    is_any = question.cardinality == "any"
    filled = pose_limits.run(table, n_rows, not is_any)
    if filled < 0:
        return None
    limits, n_row_groups = table[:3], 0
    if families:
        limits = _with_groups(limits, n_rows, families)
        n_row_groups = 0 if families[0].side else len(families[0].least)
        if limits.shape[1] > MOST_NODES or limits[:2].max() > _MOST_IN_A_GROUP:
            return None
    sign = 1.0 if question.maximize else -1.0
    guesses = is_sparse or matrix.size > _FEWEST_TO_GUESS
    is_whole = matrix.dtype.kind != "f"
    terms = Terms(n_rows, n_cols, n_row_groups, sign, 0.0, pair_max, is_whole, guesses)
    solve: Any = _solved_on_lists if is_sparse else _solved
    must_gain = is_any and not families
    if not (found := solve(matrix, terms, limits, 1.0, must_gain)):
        return None
    pairs, covers, total = found
    if is_whole:
        return pairs, covers.astype(np.int64), int(total), filled
    return pairs, covers, total, filled


def _with_groups(limits: np.ndarray, n_rows: int, families: Sequence[Family]) -> np.ndarray:
    """The engine's limits, with a node for each group."""
    first = limits.shape[1]
    root = first + sum(len(family.least) for family in families)
    grown = np.empty((3, root), np.int64)
    grown[:2, :first] = limits[:2]
    grown[2] = root
    for family in families:
        first_member = family.side * n_rows
        members = slice(first_member, first_member + len(family.of))
        stop = first + len(family.least)
        grown[2, members] = np.where(family.of < 0, root, family.of + first)
        reach = limits[1, members].sum() + 1
        grown[0, first:stop] = family.least
        grown[1, first:stop] = np.maximum(np.minimum(family.most, reach), family.least)
        first = stop
    return grown


def small_transport(
    costs: Any, supply: Any, demand: Any, margin: float = math.inf
) -> Assignment | None:
    """It also declines totals that differ by the `margin` or more."""
    if not (type(costs) is type(supply) is type(demand) is np.ndarray and costs.ndim == 2):
        return None
    n_rows, n_cols = costs.shape
    are_floats = supply.dtype.char in "fd" and demand.dtype.char in "fd"
    if not are_floats or supply.shape != (n_rows,) or demand.shape != (n_cols,):
        return None
    if _FEWEST_TO_THIN < costs.size <= _MOST_TO_THIN and costs.dtype.char in "fd":
        size = np.count_nonzero(supply) * np.count_nonzero(demand)
        if size <= min(costs.size // 2, MOST_ENTRIES):
            return _without_empties(costs, supply, demand, margin)
    if not _is_small(costs):
        return None
    masses = np.concatenate((supply, demand), dtype=float)
    rounding = ROUNDING_OF[supply.dtype.char], ROUNDING_OF[demand.dtype.char]
    scale = np.array(rounding + (0.0, 0.0), float)
    # The engine's minima, maxima and groups. Afterwards it serves as scratch.
    table = np.empty((LINKS, n_rows + n_cols), np.int64)
    imbalance = count_units.run(masses, n_rows, True, scale, table[0])
    if not imbalance < margin:  # It is NaN for bad masses.
        return None
    source = id(costs), KIND_OF[costs.dtype]
    targets = Targets(masses, NONE_FREE, n_rows, scale)
    sums, amounts = np.empty((SUMS + 1, len(masses))), np.empty(len(masses) + 1)
    is_integral = costs.dtype.kind != "f"
    count = -1  # of the pairs, once their amounts are settled
    if costs.size > _FEWEST_TO_THIN and (heavy := _without_tails(costs, targets)):
        rows, cols, covers = heavy
    else:
        table[1] = table[0]  # Each load is fixed,
        table[2] = n_rows + n_cols  # and no vertex is in a group.
        terms = Terms(n_rows, n_cols, 0, -1.0, 0.0, UNBOUNDED, is_integral, True)
        unit = scale.item(UNIT)
        if not (found := _solved(costs, terms, table[:3], unit, must_gain=False, is_exact=False)):
            return None
        pairs, covers, _ = found
        rows, cols = pairs[0], pairs[1]
        count = settle_small.run(source, rows, cols, pairs[2], targets, table, sums, amounts)
    if count < 0 and (rehung := _rehung(source, rows, cols, covers, targets, table, sums)):
        rows, cols, units = rehung
        count = settle_small.run(source, rows, cols, units, targets, table, sums, amounts)
    if count < 0:
        return None
    covers, offset = (covers.astype(np.int64), 0) if is_integral else (covers, 0.0)
    supply, demand = masses[:n_rows], masses[n_rows:]
    bounds = Bounds(supply, supply, demand, demand, UNBOUNDED)
    plan = rows[:count], cols[:count], amounts[:count], amounts.item(count)
    proof = covers[:n_rows], covers[n_rows:], offset
    return Assignment(*plan, *proof, TRANSPORT, bounds, _rounding=rounding_of(scale))


def _without_empties(
    costs: np.ndarray, supply: np.ndarray, demand: np.ndarray, margin: float
) -> Assignment | None:
    """Solve for the vertices that have mass, and give the others covers that are large enough."""
    rows, cols = supply.nonzero()[0], demand.nonzero()[0]
    part = costs[rows].take(cols, 1)
    if not (found := small_transport(part, supply[rows], demand[cols], margin)):
        return None
    if not (covers := covers_with_empties(costs, found, rows, cols)):
        return None
    supply, demand = supply.astype(float), demand.astype(float)
    demand[cols] = found._bounds.col_max
    plan = rows[found.rows], cols[found.cols], found.amounts, found.weight
    bounds = Bounds(supply, supply, demand, demand, UNBOUNDED)
    return Assignment(*plan, *covers, 0.0, TRANSPORT, bounds, _rounding=found._rounding)


def _are_tails(targets: Targets) -> np.ndarray:
    """A mask of the vertices whose mass is a tiny share of the total."""
    return targets.masses < TAIL * targets.masses[: targets.n_rows].sum()


def _without_tails(costs: np.ndarray, targets: Targets) -> tuple[np.ndarray, ...] | None:
    """If there are many, the rows, columns and covers of a plan for the other vertices."""
    masses, _, n_rows, scale = targets
    is_tail = _are_tails(targets)
    are_many = np.count_nonzero(masses[is_tail]) > _FEWEST_TAILS * len(masses)
    if not (are_many and scale[ROW_ROUNDING]):
        return None
    rows, cols = (~is_tail[:n_rows]).nonzero()[0], (~is_tail[n_rows:]).nonzero()[0]
    found = small_transport(costs[rows].take(cols, 1), masses[rows], masses[n_rows + cols])
    if not found:
        return None
    covers = np.zeros(len(masses))
    covers[rows], covers[n_rows + cols] = found.row_cover, found.col_cover
    return rows[found.rows], cols[found.cols], covers


def _rehung(
    source: tuple[int, int], rows: np.ndarray, cols: np.ndarray, covers: np.ndarray,
    targets: Targets, links: np.ndarray, sums: np.ndarray,
) -> tuple[np.ndarray, ...] | None:  # fmt: skip
    """The rows, columns and units, with each tail in its place. The covers are mended in place."""
    masses, unit = targets.masses, targets.scale.item(UNIT)
    is_tail = _are_tails(targets)
    tails = np.argsort(-masses)[np.count_nonzero(~is_tail) :]
    kept = np.flatnonzero(~(is_tail[rows] | is_tail[targets.n_rows + cols]))
    plan = Plan(rows[kept], cols[kept], *np.zeros((2, len(kept))))
    peak = np.abs(covers).max()
    pairs = np.empty((3, len(masses)), np.int64)
    count = rehang_tails.run(source, plan, targets, tails, links, sums, covers, pairs)
    if count < 0:
        return None
    by_row = np.lexsort(pairs[1::-1, :count])  # The last key, the rows, sorts first.
    pairs = pairs.take(by_row, 1)
    levels = np.full(PEAK + 1, max(peak, np.abs(covers).max()))
    is_proved = not math.isnan(proved_total.run(source, pairs, count, unit, levels, False, False))
    return tuple(pairs) if is_proved else None


def _is_small(matrix: Any) -> bool:
    if type(matrix) is np.ndarray and matrix.ndim == 2 and matrix.dtype in KIND_OF:
        n_entries = matrix.size
    elif type(matrix) is Csr and matrix.dtype != object:
        n_entries = len(matrix.data)
    else:
        return False
    n_rows, n_cols = matrix.shape
    is_too_wide = n_cols > _MOST_COLS_TO_A_ROW * n_rows + _SPARE_COLS
    return 0 < n_entries <= MOST_ENTRIES and n_rows + n_cols <= MOST_NODES and not is_too_wide


def _solved_on_lists(
    graph: Csr, terms: Terms, limits: np.ndarray, unit: float, must_gain: bool
) -> tuple[np.ndarray, np.ndarray, float] | None:
    phase, state = solved(Flow(graph, terms, limits), None, silent)
    if phase != OPTIMAL:
        return None
    pairs, covers = state.answer()
    # To `proved_total`, the edges are one row of a matrix.
    entries, places = graph.data[None], pairs.copy()
    places[0] = 0
    places[1] = graph.edges_at(pairs[0], pairs[1])
    source = id(entries), KIND_OF[entries.dtype]
    levels = np.full(PEAK + 1, state.peak)
    count = pairs.shape[1]
    total = proved_total.run(source, places, count, unit, levels, must_gain, terms.integral)
    return None if math.isnan(total) else (pairs, covers, total)


def _solved(
    matrix: np.ndarray, terms: Terms, limits: np.ndarray, unit: float, must_gain: bool,
    is_exact: bool = True,
) -> tuple[np.ndarray, np.ndarray, float] | None:  # fmt: skip
    """The pairs, the covers and the total."""
    memory, edges = _take_memory(), DENSE[terms.sign]
    source = id(matrix), KIND_OF[matrix.dtype]
    memory.tally[PHASE] = COLD
    members = members_of(limits, terms)
    problem = source, edges, _NO_LANES, terms, limits, members, NO_BUNDLES
    if advance.run(*problem, memory, _BUDGET) != OPTIMAL:
        _spare.append(memory)
        return None
    pairs = np.empty((3, memory.tally.item(PAIRS)), np.int64)
    covers = np.empty(limits.shape[1])
    count = read_answer.run(edges[0], NONE, terms, limits, NO_BUNDLES, memory, pairs, covers)
    is_exact &= source[1] >= FIRST_INTEGER
    total = proved_total.run(source, pairs, count, unit, memory.levels, must_gain, is_exact)
    _spare.append(memory)
    return None if math.isnan(total) else (pairs[:, :count], covers, total)


def _take_memory() -> Memory:
    try:
        return _spare.pop()
    except IndexError:
        tile = MOST_ENTRIES + 8 * MOST_NODES + 64  # with each line padded to whole vectors
        return new_memory(MOST_NODES, MOST_ENTRIES, MOST_NODES, tile)
