"""The optimum without the rules that no engine takes.

If it keeps them all the same, it is the answer. If not, its covers choose the first candidates.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmwbm._core.assignment import loads_of
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.cost_limit import allowed_graph
from fastmwbm._core.graph import Csr, Graph, edges_at, entries_at, entries_of, extremes
from fastmwbm._core.model import Solution
from fastmwbm._core.precision import DIGITS_AT_RISK
from fastmwbm._core.prices import net_graph
from fastmwbm._core.result import Number
from fastmwbm._core.rules import Aim, Quotas, Rules, Step, looked_up
from fastmwbm._core.spec import Spec

from .. import route
from ..normal_form import matching_in, shifted
from ..reductions.cardinality import filled, sides_to_fill
from ..reductions.slacks import VAST, has_plain_slacks, tidied, tie_between, tie_of
from ..signals import ShortageError
from .even import is_screened
from .face import Gains, covers_by_node, layout_of, model_on, step_of
from .network import FIRST_GROUPS, arcs_of, beyond_quotas, crossing, tree_of
from .order import size_step
from .seats import tariff_of
from .short import ShortWay, short_way_for_shares, short_way_for_totals

Optimum = Callable[[Spec], Any]
# A cover above this is never taken for rounding, since a fill may have set the scale.
_LEAST_COVER = 2.0**-34


def relaxed(spec: Spec, quotas: Quotas, optimum: Optimum) -> Solution | None:
    """With its proof's steps, except one for kept pairs. None if it would not pay, or fails."""
    assert spec.bounds is not None and spec.rules is not None
    plain, bounds = spec._replace(rules=None), spec.bounds
    is_fairest = spec.rules.objective == "bottleneck" and not spec.question.has_prices()
    if is_fairest and (matching := matching_in(plain)):
        return _stepped(spec, optimum(matching._replace(rules=Rules(objective="bottleneck"))))
    if isinstance(spec.source, Csr) and spec.rules.objective != "total":
        return None
    if spec.rules.even is not None and is_screened(spec):
        return None
    if bounds.most_of_a_pair() == bounds.row_max.max() == bounds.col_max.max() == UNBOUNDED:
        return None  # Perhaps only the rules keep it finite.
    if spec.load_costs() and _suits_an_engine(spec, quotas):
        return _with_groups(spec, quotas.without_shares())
    if spec.load_costs():  # The optimum without them is only a guess.
        return _stepped(spec, optimum(plain))
    if (short := short_way_for_totals(spec)) and (found := _in_short(spec, short)):
        return found
    has_totals = any(not family.per_partner for family in spec.rules.families)
    if has_totals and _suits_an_engine(spec, quotas):
        return _with_groups(spec, quotas.without_shares())
    found = _stepped(spec, optimum(plain))
    if (short := short_way_for_shares(spec)) and not _keeps_family(quotas, FIRST_GROUPS, found):
        return _in_short(spec, short) or found
    return found


def _suits_an_engine(spec: Spec, quotas: Quotas) -> bool:
    """Whether one can take the groups that count in total, and the load costs."""
    return isinstance(spec.source, Graph) and not crossing(quotas.without_shares())


def _stepped(spec: Spec, found: Any) -> Solution:
    """A `Matching` or an `Assignment`, with its proof as steps."""
    question, n_rows = spec.question, spec.source.shape[0]
    rows, cols = found.rows, found.cols
    amounts = getattr(found, "amounts", None)
    if amounts is None:
        amounts = np.ones(len(rows), np.int64)
    entries = edges_at(spec.source, rows, cols)[2]
    in_cut = _cut_of(spec, found)
    # Each pair passes the cut once, so the offset can move to the cut's covers.
    covers = np.concatenate([found.row_cover, found.col_cover])
    if rest := question.sign * found.offset - question.floor:
        covers = shifted(covers, in_cut, rest)
    _clear_rounding(covers, entries, question.floor)
    steps = []
    if question.cardinality != "any":
        steps.append(_step(Aim("size"), in_cut.astype(np.int64)))
    if (worst := getattr(found, "bottleneck", None)) is not None:
        better = np.concatenate(found._better_cover).astype(np.int64)
        steps.append(_step(Aim("within", worst, worst), better[:0]))
        steps.append(_step(Aim("bound", worst, worst), better - in_cut))
    steps.append(_step(Aim("total"), covers))
    u, v = covers[:n_rows], covers[n_rows:]
    return Solution(rows, cols, amounts, entries, u, v, 0, method="flow", steps=tuple(steps))


def _clear_rounding(covers: np.ndarray, entries: np.ndarray, floor: Number) -> None:
    if covers.dtype.kind == "f":
        scale = max(np.abs(entries).max(initial=0), abs(floor))
        covers[np.abs(covers) <= min(tie_between(scale, scale), _LEAST_COVER)] = 0


def _filling(spec: Spec) -> tuple[Bounds, list[Step]] | None:
    """The cardinality as bounds, and the step that proves it. None if no side can be full."""
    assert spec.bounds is not None
    if spec.question.cardinality == "any":
        return spec.bounds, []
    if not (sides := sides_to_fill(spec.bounds, spec.question.cardinality)[:1]):
        return None
    return filled(spec.bounds, sides), [size_step(spec, sides[0])]


def _in_short(spec: Spec, solve: ShortWay) -> Solution | None:
    """A small problem under its groups, with no model around the engine."""
    if not (full := _filling(spec)):
        return None
    bounds, steps = full
    n_rows = spec.source.shape[0]
    question = spec.question._replace(cardinality="any")
    if not (found := solve(spec._replace(question=question, bounds=bounds))):
        return None
    (rows, cols, amounts), covers = found
    entries = entries_at(spec.source, rows, cols)
    _clear_rounding(covers, entries, 0)
    steps.append(_step(Aim("total"), covers))
    u, v = covers[:n_rows], covers[n_rows:]
    return Solution(rows, cols, amounts, entries, u, v, 0, method="flow", steps=tuple(steps))


def _cut_of(spec: Spec, found: Any) -> np.ndarray:
    """A mask of the rows and then the columns: the proof's cut, or else the side that is full."""
    assert spec.bounds is not None
    if cut := getattr(found, "_cut", None) or getattr(found, "_konig", None):
        return np.concatenate(cut)
    n_rows = spec.source.shape[0]
    in_cut = np.zeros(sum(spec.source.shape), bool)
    if sides := sides_to_fill(spec.bounds):
        in_cut[:n_rows] = sides[0] == 0
        in_cut[n_rows:] = sides[0] == 1
    return in_cut


def _step(aim: Aim, covers: np.ndarray) -> Step:
    """From a cover for each vertex."""
    vertices = np.flatnonzero(covers)
    return Step(aim, vertices, covers[vertices])


def _with_groups(spec: Spec, quotas: Quotas) -> Solution | None:
    """The engine takes the graph where it lies, under load costs and groups that count in total."""
    if not (full := _filling(spec)):
        return None
    question = spec.question
    bounds, steps = full
    quotas = Quotas(bounds, quotas.families[FIRST_GROUPS:])
    graph = weights = allowed_graph(spec.source, question)
    if question.has_prices():
        if max(*map(abs, extremes(graph)), question.cost_limit.largest()) > DIGITS_AT_RISK:
            return None  # Taking the prices off the costs might lose digits.
        weights = net_graph(graph, question.cost_limit)
    if abs(question.floor) > VAST:
        return None
    no_edges = Csr(np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0), (0, 0))
    no_arcs = arcs_of(no_edges, bounds._replace(pair_max=1), Rules())
    trees = tree_of(quotas, no_arcs, 0), tree_of(quotas, no_arcs, 1)
    vertices = (np.arange(size, dtype=np.int64) for size in graph.shape)
    layouts = list(map(layout_of, trees, vertices))
    gains = Gains(entries_of(weights), question.sign, question.floor)
    sides = enumerate(trees if spec.load_costs() else ())
    tariffs = [tariff_of(spec, k, tree, np.zeros(graph.shape[k], np.int64)) for k, tree in sides]
    try:
        model = model_on(spec, weights, gains, layouts, bounds.pair_max, tariffs)
        found = route.solve(model)
    except ShortageError:
        if question.cardinality == "max":
            return None
        raise
    if (tariffs and not len(found.rows)) or not has_plain_slacks(model, found):
        return None
    found = tidied(model, found, tie_of(model, found))
    covers = covers_by_node(trees, layouts, found, model.integral)
    steps.append(step_of(Aim("total"), trees, covers))
    order = np.argsort(found.rows * graph.shape[1] + found.cols, kind="stable")
    rows, cols, amounts, entries = (part[order] for part in found[:4])
    if weights is not graph:  # The engine saw the entries less their prices.
        entries = entries_at(graph, rows, cols)
    pairs = rows, cols, amounts, entries
    return Solution(*pairs, found.u, found.v, 0, method="flow", steps=tuple(steps))


def keeps_rules(spec: Spec, quotas: Quotas, found: Solution, kept: np.ndarray) -> bool:
    """Whether it is the best under the rules too. `kept` is `keep`, less what are no edges."""
    assert spec.rules is not None
    if beyond_quotas(spec.rules):
        return False
    if spec.load_costs() and not _suits_an_engine(spec, quotas):
        return False
    kinds = {step.aim.kind for step in found.steps}
    if spec.rules.objective != ("bottleneck" if "within" in kinds else "total"):
        return False
    if spec.rules.even is not None and not _fills(found.steps[0], spec, spec.rules.even):
        return False
    width = quotas.shape[1]
    keys = found.rows * width + found.cols
    for pairs, least in (spec.rules.fixed, 1), (kept, kept[2]):
        if not pairs.size:
            continue
        uses = looked_up(keys, found.amounts, pairs[0] * width + pairs[1])
        if (uses < least).any():
            return False
    return all(_keeps_family(quotas, k, found) for k in range(FIRST_GROUPS, len(quotas.families)))


def _fills(step: Step, spec: Spec, side: int) -> bool:
    """Whether a step for the size shows that a side is full, which leaves its loads no choice."""
    return np.array_equal(step.quotas, size_step(spec, side).quotas)


def _keeps_family(quotas: Quotas, k: int, found: Solution) -> bool:
    family = quotas.families[k]
    if not family.per_partner:
        groups = family.of[found.cols if family.side else found.rows]
        loads = loads_of(groups + 1, found.amounts, len(family.least) + 1)[1:]
        return not np.count_nonzero((loads < family.least) | (loads > family.most))
    held = quotas.of_family(k, found.rows, found.cols)
    numbers, places = np.unique(held[held >= 0], return_inverse=True)
    loads = loads_of(places, found.amounts[held >= 0], len(numbers))
    least, most = quotas.limits(numbers)
    n_needy = np.count_nonzero(family.least)
    if family.least.ndim == 1:
        n_needy *= quotas.partners(family)
    return np.count_nonzero(least) == n_needy and bool(((least <= loads) & (loads <= most)).all())
