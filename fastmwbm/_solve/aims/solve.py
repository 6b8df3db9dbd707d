"""The way of a spec with rules: the relaxed optimum if it will do, or else the aims in order."""

import math

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import room
from fastmwbm._core.cost_limit import is_allowed
from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import check_entries, edges_at, sampled
from fastmwbm._core.load_costs import cost_of_loads
from fastmwbm._core.model import Solution
from fastmwbm._core.result import weighted_total
from fastmwbm._core.rules import Quotas
from fastmwbm._core.spec import Spec

from ..pricing.checks import Check, checks_of
from ..pricing.loop import generate
from ..signals import ShortageError
from .candidates import FEWEST_ENTRIES, Candidates
from .even import levelled
from .network import is_program
from .on_a_line import likely_on_a_line
from .order import size_step, solve_in_order
from .program import MOST_ARCS
from .relaxation import Optimum, keeps_rules, relaxed
from .ties import with_ties_broken

# The entries count as all different if this share of a sample is.
_DISTINCT_SHARE = 0.99


def by_aims(spec: Spec, optimum: Optimum) -> Assignment:
    """For bounds with rules."""
    assert spec.rules is not None
    found = _at_one_level(spec, optimum)
    if not found or spec.rules.keep.size:
        likely = found if found and found.steps else None
        found = _best(spec, optimum, likely)
    return _as_assignment(spec, found)


def _at_one_level(spec: Spec, optimum: Optimum) -> Solution | None:
    """The best answer with the evenest loads that the bounds alone allow. It ignores `keep`."""
    assert spec.rules is not None
    if spec.rules.even is None or not (level := levelled(spec)):
        return None
    even_spec, even_step = level
    try:
        found = _best(even_spec, optimum)
    except (ShortageError, InfeasibleError):
        return None
    steps = size_step(spec, 1 - spec.rules.even), even_step, *found.steps[1:]
    return found._replace(steps=steps) if found.steps else found


def _best(spec: Spec, optimum: Optimum, likely: Solution | None = None) -> Solution:
    """A `likely` answer stands in for the relaxed optimum as a guess."""
    assert spec.bounds is not None and spec.rules is not None
    bounds = spec.bounds.without_minima(spec.rules.optional)
    loose = spec._replace(bounds=bounds)
    quotas = Quotas(bounds, spec.rules.families)
    n_entries = math.prod(spec.source.shape)
    needs_program = is_program(spec.bounds, spec.rules)
    needs_all = needs_program or _takes_turns(spec)
    may_relax = n_entries > FEWEST_ENTRIES if needs_program else (n_entries > 0 and not needs_all)
    found = relaxed(loose, quotas, optimum) if may_relax and not likely else None
    # For a program it is only a guess at the likely pairs, unless there are too many.
    may_do = spec.rules.former is None and (not needs_program or n_entries > MOST_ARCS)
    is_best = found and may_do and keeps_rules(spec, quotas, found, _kept(spec))
    if found and is_best and (drawn := with_ties_broken(spec, quotas, found)):
        return drawn
    if isinstance(spec.source, np.ndarray):
        check_entries(spec.source, spec.question.maximize)
    found = found or likely
    guess = found.steps[-1] if found else None
    start = found

    def on_edges(listed: Spec) -> tuple[Solution, list[Check]]:
        nonlocal guess, start
        start = best = solve_in_order(listed, candidates.is_whole, guess, start)
        if candidates.is_whole:
            return best, []
        guess = next((step for step in best.steps if step.aim.kind == "total"), guess)
        return best, checks_of(spec, quotas, best.steps, best.entries)

    n_pairs = len(found.rows) if found else _likely_pairs(spec)
    candidates = Candidates(spec, on_edges, n_pairs)
    if needs_all:
        candidates.add_all()
    candidates.add_likely(found)
    if not candidates.is_whole:
        for edges in likely_on_a_line(spec, optimum):
            candidates.add(edges)
    return generate(candidates)


def _likely_pairs(spec: Spec) -> int:
    """About how many distinct pairs the largest answer has. 0 if any size will do."""
    assert spec.bounds is not None
    if spec.question.cardinality == "any":
        return 0
    shape, bounds = spec.source.shape, spec.bounds
    size = int(min(room(bounds.row_max), room(bounds.col_max), math.prod(shape)))
    return min(size, sum(shape) + size // max(bounds.most_of_a_pair(), 1))


def _takes_turns(spec: Spec) -> bool:
    """Whether "greedy" meets few ties. Its last pairs are then poor, which no cover foresees."""
    assert spec.rules is not None
    source = spec.source
    if spec.rules.objective != "greedy" or not isinstance(source, np.ndarray):
        return False
    if not 0 < source.size <= MOST_ARCS:
        return False
    sample = sampled(source)
    return len(np.unique(sample)) > _DISTINCT_SHARE * len(sample)


def _kept(spec: Spec) -> np.ndarray:
    """The kept pairs that are edges."""
    assert spec.rules is not None
    keep, width = spec.rules.keep, spec.source.shape[1]
    if not keep.size:
        return keep
    rows, cols, entries = edges_at(spec.source, keep[0], keep[1])
    keys = (rows * width + cols)[is_allowed(spec.question, rows, cols, entries)]
    return keep[:, (keep[0] * width + keep[1]).searchsorted(keys)]


def _as_assignment(spec: Spec, found: Solution) -> Assignment:
    """The covers that the caller sees are the vertices' in the step for the total."""
    assert spec.bounds is not None and spec.rules is not None
    question = spec.question
    n_rows, n_cols = spec.source.shape
    is_integral = spec.is_integral()
    steps = tuple(step for step in found.steps if step.aim.kind not in ("idle", "lot", "near"))
    covers = np.zeros(n_rows + n_cols, np.int64 if is_integral else float)
    if steps and steps[-1].aim.kind == "total" and len(steps[-1].quotas):
        covers = steps[-1].covers_of(np.arange(len(covers), dtype=np.int64))
    offset = question.sign * question.floor
    if not is_integral:
        offset = float(offset) + 0.0  # The sum turns -0.0 into 0.0.
    pairs = found.rows, found.cols, found.amounts, weighted_total(found.entries, found.amounts)
    proof = covers[:n_rows], covers[n_rows:], offset
    # An answer remembers only whether there was a lottery.
    rules = spec.rules._replace(tickets=spec.rules.tickets and (), former=None)
    answer = Assignment(*pairs, *proof, question, spec.bounds, _rules=rules, _steps=steps)
    answer.method = found.method
    for side, table in spec.load_costs().items():
        answer.load_cost += cost_of_loads(table, found.loads((n_rows, n_cols))[side])
    if rules.objective == "bottleneck" and len(found.entries):
        worst = found.entries.argmin() if question.maximize else found.entries.argmax()
        answer.bottleneck = found.entries.item(worst)
    return answer
