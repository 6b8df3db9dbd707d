"""A relaxed optimum that keeps the rules leaves only ties, and those only among its tight edges."""

from collections.abc import Sequence

import numpy as np

from fastmwbm._core.cost_limit import gainful
from fastmwbm._core.model import Solution
from fastmwbm._core.prices import net_costs
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cycles import arcs_on_cycles

from ..pricing.checks import Check, checks_of
from ..pricing.loop import generate
from .candidates import Candidates
from .face import first_face
from .network import amounts_of, arcs_of, crossing, network_of
from .order import break_ties


def with_ties_broken(spec: Spec, quotas: Quotas, found: Solution) -> Solution | None:
    """None if the covers are too large for float64 to show which edges tie."""
    assert spec.bounds is not None and spec.rules is not None
    bounds, rules, question = spec.bounds, spec.rules, spec.question
    if rules.keep.size:
        steps, none = list(found.steps), np.zeros(0, np.int64)
        steps.insert(question.cardinality != "any", Step(Aim("keep"), none, none))
        found = found._replace(steps=tuple(steps))
    if rules.tickets is None and not _has_idle_pairs(spec, found):
        return found
    checks = checks_of(spec, quotas, found.steps, found.entries)
    if not getattr(checks[-1], "is_sure", False) or crossing(quotas):
        return None

    def on_edges(listed: Spec) -> tuple[Solution, list[Check]]:
        face = first_face(*network_of(quotas, arcs_of(listed.source, bounds, rules)), listed)
        arcs = face.arcs.at(face.free)
        is_tight = _are_tight(checks, arcs[:3]) & ~arcs.is_kept
        amounts = amounts_of(listed.source, face.arcs, found)[face.free]
        is_pinned = [np.isin(tree.quotas, _pinned(found)) for tree in face.trees]
        face = face.narrowed(amounts, ~is_tight, is_pinned, None)._replace(steps=found.steps)
        best = break_ties(face, candidates.is_whole)
        return best, checks + checks_of(spec, quotas, best.steps[len(found.steps) :], best.entries)

    candidates = Candidates(spec, on_edges, len(found.rows))
    _keep_ties(candidates, checks, found)
    if candidates.is_whole and _is_the_only_one(candidates.spec, checks, found):
        return found
    return generate(candidates)


def _has_idle_pairs(spec: Spec, found: Solution) -> bool:
    question, entries = spec.question, found.entries
    if question.cardinality != "any":
        return False
    if question.has_prices():
        entries = net_costs(entries, question.cost_limit, found.rows, found.cols)
    return not gainful(entries, question.sign, question.floor).all()


def _pinned(found: Solution) -> np.ndarray:
    """The quotas whose loads the proof holds at a bound."""
    return np.concatenate([step.quotas for step in found.steps if step.aim.kind != "bound"])


def _are_tight(checks: Sequence[Check], edges: tuple[np.ndarray, ...]) -> np.ndarray:
    is_tight = np.ones(len(edges[0]), bool)
    for check in checks:
        if check.narrows:
            is_tight &= np.abs(check.slacks(*edges)) <= check.tie
    return is_tight


def _keep_ties(candidates: Candidates, checks: list[Check], found: Solution) -> None:
    """List the answer's pairs and the tight edges. If those are few, they become the source."""
    spec, total = candidates.spec, checks[-1]
    if candidates.is_whole:
        edges = candidates.listed().source
        is_listed = _are_tight(checks, (edges.edge_rows(), edges.indices, edges.data))
        is_listed[edges.edges_at(found.rows, found.cols)] = True
        candidates.spec = spec._replace(source=edges.where(is_listed))
        return
    candidates.add((found.rows, found.cols, found.entries))
    bar, total.bar = total.bar, np.nextafter(total.tie, np.inf)
    candidates.oracle.add_failing(checks)
    total.bar = bar
    if candidates.oracle.is_whole:
        candidates.spec, candidates.is_whole = candidates.listed(), True


def _is_the_only_one(spec: Spec, checks: list[Check], found: Solution) -> bool:
    """Whether the tight edges leave no choice, even with no groups."""
    assert spec.bounds is not None
    edges, bounds, (n_rows, n_cols) = spec.source, spec.bounds, spec.source.shape
    root = n_rows + n_cols
    pinned = _pinned(found)
    if pinned.max(initial=0) >= root:
        return False
    rows, count = edges.edge_rows(), len(edges.data)
    flows = np.zeros(count + root, np.int64)
    flows[edges.edges_at(found.rows, found.cols)] = found.amounts
    flows[count : count + n_rows], flows[count + n_rows :] = found.loads(edges.shape)
    most = np.concatenate(
        [np.broadcast_to(bounds.of_edges(edges), count), bounds.row_max, bounds.col_max]
    )
    least = np.concatenate([np.zeros(count, np.int64), bounds.row_min, bounds.col_min])
    is_loose = np.ones(count + root, bool)
    is_loose[:count] = _are_tight(checks, (rows, edges.indices, edges.data))
    is_loose[count + pinned] = False
    ends = np.full((count + root, 2), root, np.int32)
    ends[:count, 0], ends[:count, 1] = rows, edges.indices + n_rows
    ends[count : count + n_rows, 1] = np.arange(n_rows, dtype=np.int32)
    ends[count + n_rows :, 0] = np.arange(n_rows, root, dtype=np.int32)
    is_open = np.empty(ends.shape, bool)
    is_open[:, 0], is_open[:, 1] = is_loose & (flows < most), is_loose & (flows > least)
    return arcs_on_cycles(ends.ravel(), is_open.ravel(), root + 1) is None
