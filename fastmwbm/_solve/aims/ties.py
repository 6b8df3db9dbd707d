"""A relaxed optimum that keeps the rules leaves only ties, and those only among its tight edges."""

from collections.abc import Sequence

import numpy as np

from fastmwbm._core.cost_limit import gainful, is_allowed
from fastmwbm._core.graph import Csr, csr_of, ends_of, entries_of, places_of
from fastmwbm._core.model import Solution
from fastmwbm._core.prices import net_costs
from fastmwbm._core.rules import Aim, Quotas, Step
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cycles import arcs_on_cycles

from ..pricing.checks import Check, checks_of
from ..pricing.loop import generate
from .candidates import Candidates
from .face import first_face
from .network import amounts_of, arcs_of, is_program, network_of
from .order import break_ties


def with_ties_broken(spec: Spec, quotas: Quotas, found: Solution) -> Solution | None:
    """None under load costs, or if the covers are too large for float64 to show which edges tie."""
    assert spec.bounds is not None and spec.rules is not None
    bounds, rules, question = spec.bounds, spec.rules, spec.question
    steps, none = list(found.steps), np.zeros(0, np.int64)
    # The answer meets these aims with no covers. Their steps follow any step for the size.
    place = 0 if question.cardinality == "any" else 1
    if rules.even is not None:
        steps.insert(place, Step(Aim("even"), none, none))
    if rules.keep.size:
        steps.insert(place, Step(Aim("keep"), none, none))
    found = found._replace(steps=tuple(steps))
    if rules.tickets is None and not _has_idle_pairs(spec, found):
        return found
    if spec.load_costs():
        return None
    checks = checks_of(spec, quotas, found.steps, found.entries)
    if not getattr(checks[-1], "is_sure", False) or is_program(bounds, rules):
        return None

    def on_edges(listed: Spec) -> tuple[Solution, list[Check]]:
        network = network_of(quotas, arcs_of(listed.source, bounds, rules))
        face = first_face(*network, listed)
        arcs = face.arcs.at(face.free)
        is_tight = _are_tight(checks, (arcs.rows, arcs.cols, arcs.entries)) & ~arcs.is_kept
        amounts = amounts_of(listed.source, face.arcs, found)[face.free]
        is_pinned = [np.isin(tree.quotas, _pinned(found)) for tree in face.trees]
        face = face.narrowed(amounts, ~is_tight, is_pinned, None)._replace(steps=found.steps)
        best = break_ties(face, candidates.is_whole)
        new_steps = best.steps[len(found.steps) :]
        return best, checks + checks_of(spec, quotas, new_steps, best.entries)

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
    is_tight = np.ones(edges[2].shape, bool)
    for check in checks:
        if check.narrows:
            is_tight &= np.abs(check.slacks(*edges)) <= check.tie
    return is_tight


def _keep_ties(candidates: Candidates, checks: list[Check], found: Solution) -> None:
    """List the answer's pairs and the tight edges. If those are few, they become the source."""
    spec, total = candidates.spec, checks[-1]
    if candidates.is_whole:
        graph = spec.source
        ends = ends_of(graph) if isinstance(graph, Csr) else np.indices(graph.shape, sparse=True)
        edges = *ends, entries_of(graph)
        is_listed = _are_tight(checks, edges) & is_allowed(spec.question, *edges)
        is_listed[places_of(graph, found.rows, found.cols)] = True
        listed = graph.where(is_listed) if isinstance(graph, Csr) else csr_of(graph, is_listed)
        candidates.spec = spec._replace(source=listed)
        return
    candidates.add((found.rows, found.cols, found.entries))
    bar = total.bar
    total.bar = np.nextafter(total.tie, np.inf)  # For this one scan, a tight edge fails too.
    candidates.oracle.add_failing(checks)
    total.bar = bar
    if candidates.oracle.is_whole:
        candidates.spec, candidates.is_whole = candidates.listed(), True


def _is_the_only_one(spec: Spec, checks: list[Check], found: Solution) -> bool:
    """Whether the tight edges leave no choice, even with no groups."""
    assert spec.bounds is not None
    edges, bounds = spec.source, spec.bounds
    n_rows, n_cols = edges.shape
    root = n_rows + n_cols
    pinned = _pinned(found)
    if pinned.max(initial=0) >= root:
        return False
    rows, cols = edges.edge_rows(), edges.indices
    n_edges = len(cols)
    amounts = np.zeros(n_edges, np.int64)
    amounts[edges.edges_at(found.rows, found.cols)] = found.amounts
    # Each vertex has an arc between it and the root, after the edges' own.
    ends = np.full((n_edges + root, 2), root, np.int32)
    is_open = np.empty(ends.shape, bool)
    of_rows, of_cols = slice(n_edges, -n_cols), slice(-n_cols, None)
    ends[:n_edges, 0] = rows
    ends[:n_edges, 1] = cols + n_rows
    ends[of_rows, 1] = np.arange(n_rows, dtype=np.int32)
    ends[of_cols, 0] = np.arange(n_rows, root, dtype=np.int32)
    is_tight = _are_tight(checks, (rows, cols, edges.data))
    is_open[:n_edges, 0] = is_tight & (amounts < bounds.of_edges(edges))
    is_open[:n_edges, 1] = is_tight & (amounts > 0)
    loads = found.loads(edges.shape)
    for side, arcs in enumerate((of_rows, of_cols)):
        least, most = bounds.of(side)
        is_open[arcs, 0] = loads[side] < most
        is_open[arcs, 1] = loads[side] > least
    is_open[n_edges + pinned] = False
    return arcs_on_cycles(ends.ravel(), is_open.ravel(), root + 1) is None
