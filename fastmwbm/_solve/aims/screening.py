"""The step for the total on a dense matrix, of which only a few edges ever become arcs.

The engine takes the matrix whole with the groups that count in total. If there are other rules,
its covers pick each row's likely edges, and any edge that the next covers miss joins those.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.graph import BLOCK, Csr, edges_of, entries_at, extremes
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import DIGITS_AT_RISK, EXACT
from fastmwbm._core.prices import net_graph
from fastmwbm._core.rules import Aim, Quotas, Rules, Step, looked_up

from ..reductions.precision import VAST, has_plain_slacks, tidied, tie_of
from .face import (
    Face,
    Gains,
    UnmetError,
    blaming,
    covers_by_node,
    first_face,
    layout_of,
    model_on,
    step_of,
)
from .network import arcs_of, crossing, network_of, tree_of
from .objectives import total_of

# Below this many entries, a list of all the edges costs next to nothing.
FEWEST_ENTRIES = 1 << 12
# A row's first list has this many edges for each of its pairs, and a few more.
_EDGES_A_PAIR, _SPARE_EDGES = 4, 4
_TOTAL = Aim("total")


class _Optimum(NamedTuple):
    found: Solution  # of which only the pairs and the sizes of the covers count
    step: Step


def screened(model: Model, inner: Solver) -> Face | None:
    """None if the matrix is better taken as a list of all its edges."""
    assert model.rules is not None
    quotas = Quotas(model.bounds, model.rules.families)
    if model.weights.size < FEWEST_ENTRIES or crossing(quotas) or _may_be_endless(model):
        return None
    posed = _posed(model)
    if model.question.has_prices() and _may_round(model) or abs(posed.floor) > VAST:
        return None
    optimum: _Optimum | None = _relaxed(posed, quotas, inner)
    is_relaxed = model.rules.fixed.size or any(family.per_partner for family in quotas.families)
    if optimum and is_relaxed:
        optimum = _generated(model, posed, quotas, optimum, inner)
    return optimum and _face_of(model, posed, quotas, optimum, inner)


def _may_be_endless(model: Model) -> bool:
    bounds = model.bounds
    return bounds.most_of_a_pair() == bounds.row_max.max() == bounds.col_max.max() == UNBOUNDED


def _may_round(model: Model) -> bool:
    """Whether taking the prices off the costs may lose digits that matter."""
    largest = max(*map(abs, extremes(model.weights)), model.question.cost_limit.largest())
    return bool(largest > (EXACT / 64 if model.integral else DIGITS_AT_RISK))


def _posed(model: Model) -> Model:
    """The model whose weights and floor give the gains in this step."""
    limit = model.question.cost_limit
    if model.question.has_prices():
        return model._replace(weights=net_graph(model.weights, limit))
    return model._replace(floor=-(limit or 0) if model.question.cardinality == "any" else 0)


def _relaxed(posed: Model, quotas: Quotas, inner: Solver) -> _Optimum | None:
    """With no fixed pairs, and no groups for each partner."""
    quotas_in_total = quotas.without_shares()
    none = arcs_of(edges_of(posed.weights[:0]), posed.bounds._replace(pair_max=1), Rules())
    trees = tree_of(quotas_in_total, none, 0), tree_of(quotas_in_total, none, 1)
    layouts = [
        layout_of(tree, np.arange(size, dtype=np.int64))
        for tree, size in zip(trees, posed.shape, strict=True)
    ]
    gains = Gains(posed.weights, posed.sign, posed.floor)
    relaxed = model_on(posed, posed.weights, gains, layouts, posed.bounds.pair_max)
    with blaming(trees, layouts):
        found = inner(relaxed)
    if not has_plain_slacks(relaxed, found):
        return None
    found = tidied(relaxed, found, tie_of(relaxed, found))
    covers = covers_by_node(trees, layouts, found, relaxed.integral)
    return _Optimum(found, step_of(_TOTAL, trees, covers))


def _generated(
    model: Model, posed: Model, quotas: Quotas, optimum: _Optimum, inner: Solver
) -> _Optimum | None:
    assert model.rules is not None
    listed = np.zeros(model.shape, bool)
    listed[optimum.found.rows, optimum.found.cols] = True
    listed[tuple(model.rules.fixed)] = True
    width = _EDGES_A_PAIR * len(optimum.found.rows) // model.shape[0] + _SPARE_EDGES
    bar = np.inf
    while _list_more(posed, quotas, optimum.step, listed, width, bar):
        if 4 * np.count_nonzero(listed) > listed.size:
            return None
        try:
            face = _face_on(model, quotas, listed, inner)
            face = face.best(total_of(model.question, face.arcs, face.free), _TOTAL, optimum.step)
        except UnmetError:
            width, bar = 2 * width, np.inf
            continue
        optimum = _optimum_of(posed, face)
        if not has_plain_slacks(posed, optimum.found):
            return None
        bar = -tie_of(posed, optimum.found)
    return optimum if bar < np.inf else None


def _face_on(model: Model, quotas: Quotas, listed: np.ndarray, inner: Solver) -> Face:
    assert model.rules is not None
    rows, cols = np.divmod(np.flatnonzero(listed), model.shape[1])
    indptr = rows.searchsorted(np.arange(model.shape[0] + 1, dtype=np.int64)).astype(np.int32)
    edges = Csr(indptr, cols.astype(np.int32), entries_at(model.weights, rows, cols), model.shape)
    arcs = arcs_of(edges, model.bounds, model.rules)
    return first_face(*network_of(quotas, arcs), model, inner)


def _optimum_of(posed: Model, face: Face) -> _Optimum:
    amounts, step = face.amounts + face.arcs.fixed, face.steps[-1]
    used = np.flatnonzero(amounts)
    rows, cols = face.arcs.rows[used], face.arcs.cols[used]
    pairs = rows, cols, amounts[used], entries_at(posed.weights, rows, cols)
    return _Optimum(Solution(*pairs, step.covers, step.covers, posed.floor), step)


def _slacks(posed: Model, quotas: Quotas, step: Step) -> Iterator[tuple[slice, np.ndarray]]:
    """Some rows at a time. A forbidden pair has `inf`."""
    tables = []
    for family, first, stop in zip(quotas.families, quotas.firsts, quotas.firsts[1:], strict=False):
        covers = step.covers_of(np.arange(first, stop, dtype=np.int64)).reshape(
            quotas.partners(family), -1
        )
        tables.append(np.pad(covers.astype(float), [(0, 0), (0, 1)]))  # for a vertex in no group
    sums = [np.full(posed.shape[0], float(posed.floor)), np.zeros(posed.shape[1])]
    for family, table in zip(quotas.families, tables, strict=True):
        sums[family.side] += 0 if family.per_partner else table[0, family.of]
    height = max(1, BLOCK // 2 // posed.shape[1])
    for top in range(0, posed.shape[0], height):
        rows = slice(top, top + height)
        slacks = np.multiply(posed.weights[rows], -posed.sign, dtype=float, casting="unsafe")
        slacks += sums[1]
        slacks += sums[0][rows, None]
        for family, table in zip(quotas.families, tables, strict=True):
            if family.per_partner:
                slacks += (
                    table[rows].take(family.of, 1) if family.side else table.T[family.of[rows]]
                )
        yield rows, slacks


def _list_more(
    posed: Model, quotas: Quotas, step: Step, listed: np.ndarray, width: int, bar: float
) -> bool:
    """List each row's best few edges with a slack below the bar. Returns whether any was new."""
    has_grown = False
    width = min(width, posed.shape[1] - 1)
    for rows, slacks in _slacks(posed, quotas, step):
        slacks[listed[rows]] = np.inf
        wanting = np.flatnonzero(slacks.min(axis=1) < bar)
        # The first of equals wins, so each block of rows begins somewhere else.
        turn = rows.start * 40503 % posed.shape[1]
        best = np.argpartition(np.roll(slacks[wanting], -turn, 1), width, 1)[:, : width + 1]
        best = (best + turn) % posed.shape[1]
        listed[rows][wanting[:, None], best] |= slacks[wanting[:, None], best] < bar
        has_grown |= len(wanting) > 0
    return has_grown


def _face_of(model: Model, posed: Model, quotas: Quotas, optimum: _Optimum, inner: Solver) -> Face:
    """The optimal face. If no later step would move on it, its pairs alone will do."""
    assert model.rules is not None
    found, step = optimum
    is_tight = np.zeros(model.shape, bool)
    has_idle_pairs = not gainful(found.entries, posed.sign, posed.floor).all()
    if model.rules.tickets is not None or model.question.cardinality == "any" and has_idle_pairs:
        tie = tie_of(posed, found)
        for rows, slacks in _slacks(posed, quotas, step):
            is_tight[rows] = np.abs(slacks) <= tie
    listed = is_tight.copy()
    listed[found.rows, found.cols] = True
    face = _face_on(model, quotas, listed, inner)
    arcs = face.arcs.at(face.free)
    keys = found.rows * model.shape[1] + found.cols
    order = np.argsort(keys)
    amounts = looked_up(keys[order], found.amounts[order], arcs.rows * model.shape[1] + arcs.cols)
    covers = [step.covers_of(tree.quotas) for tree in face.trees]
    face = face.narrowed(amounts - arcs.fixed, ~is_tight[arcs.rows, arcs.cols], covers, None)
    return face._replace(steps=(step,))
