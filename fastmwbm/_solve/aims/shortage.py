"""The error for a spec that has no answer."""

from contextlib import suppress

import numpy as np

from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import check_entries
from fastmwbm._core.rules import Quotas, Rules
from fastmwbm._core.spec import Spec
from fastmwbm._core.unmet import barred, conflicting, crossed, left_short, no_plan, unmet

from ..masses import in_whole_units
from ..reductions.cardinality import sides_to_fill
from ..signals import ShortageError
from .blame import check_fixed, shortfall_of
from .candidates import Candidates
from .network import arcs_of, beyond_quotas, crossing, is_program
from .obstacles import usable
from .order import with_full_side
from .program import program_of
from .relaxation import Optimum


def shortage_error(spec: Spec, signal: ShortageError, optimum: Optimum) -> InfeasibleError:
    """Whatever the engine has seen, the blame is worked out afresh."""
    if spec.masses:
        return _plan_error(spec, signal)
    if isinstance(spec.source, np.ndarray):
        check_entries(spec.source, spec.question.maximize)
    candidates = Candidates(spec)
    rules = candidates.rules
    check_fixed(candidates.listed())
    if is_program(candidates.bounds, rules):
        return _program_error(spec, candidates, optimum)
    shortfall = candidates.shortfall(rules)
    assert shortfall is not None
    return unmet(shortfall, spec)


def _program_error(spec: Spec, candidates: Candidates, optimum: Optimum) -> InfeasibleError:
    """What a flow proves, at first with all the edges. Failing that, who must stay short."""
    rules, is_for_full = candidates.rules, False
    to_fill = sides_to_fill(candidates.bounds)[:1]
    if spec.question.cardinality == "full" and not candidates.bounds.is_fixed(*to_fill):
        with suppress(ShortageError):
            optimum(spec._replace(question=spec.question._replace(cardinality="max")))
            is_for_full = True
    families = crossing(Quotas(candidates.bounds, rules.families))
    # If groups cross, perhaps one family is too strict even alone.
    choices = [(family,) for family in rules.families] if families else [rules.families]
    flows = [rules._replace(families=choice) for choice in choices]
    for flow in flows:
        shortfall = candidates.shortfall(flow, is_for_full)
        if shortfall and shortfall.is_for_full == is_for_full:
            return unmet(shortfall, spec)
    if not beyond_quotas(rules):
        return crossed(families, is_for_full)
    candidates.add_all()
    listed = candidates.listed()
    if is_for_full:
        listed = with_full_side(listed, *to_fill)
    return _for_plain_causes(listed, flows, is_for_full) or _at_best(listed, is_for_full)


def _for_plain_causes(spec: Spec, flows: list[Rules], is_for_full: bool) -> InfeasibleError | None:
    """What a flow proves without the edges that plainly cannot be used."""
    assert spec.bounds is not None and spec.rules is not None
    is_open, obstacles = usable(spec)
    edges, fixed = spec.source, spec.rules.fixed
    is_barred = ~is_open[edges.find(*fixed)]
    if is_barred.any():
        return barred(fixed[:, is_barred], obstacles)
    bounds = spec.bounds.without_minima(spec.rules.optional)
    for flow in flows:
        if found := shortfall_of(edges.where(is_open), bounds, flow):
            return unmet(found[0]._replace(is_for_full=is_for_full), spec, obstacles)
    return None


def _at_best(spec: Spec, is_for_full: bool) -> InfeasibleError:
    """Who stays short in an answer that meets as much of the vertices' minima as any."""
    assert spec.bounds is not None and spec.rules is not None
    bounds, rules = spec.bounds, spec.rules
    needs = bounds.without_minima(rules.optional)
    lenient = bounds._replace(
        row_min=bounds.row_min - needs.row_min, col_min=bounds.col_min - needs.col_min
    )
    minima = needs.row_min, needs.col_min
    try:
        arcs = arcs_of(spec.source, bounds, rules)
        program = program_of(spec._replace(bounds=lenient), arcs, None)
        loads = program.nearest_loads(minima)
    except ShortageError:
        return conflicting(rules, beyond_quotas(rules))
    lacks = [(least - load).clip(0) for least, load in zip(minima, loads, strict=True)]
    return left_short(minima, lacks, beyond_quotas(rules), is_for_full)


def _plan_error(spec: Spec, signal: ShortageError) -> InfeasibleError:
    """Masses too small to count leave only the engine's own witness."""
    assert spec.masses is not None
    side, blamed, partners = signal.side, signal.blamed, signal.partners
    if spec.masses.size is None and (found := Candidates(in_whole_units(spec)).shortfall(Rules())):
        side = found.side()
        blamed, partners = found.quotas.vertices_among(found.needy, side), found.ends[1 - side]
    given = spec.masses.given
    if not len(blamed):
        possible = given.dtype.type(signal.possible).item()
        return no_plan(side, blamed, partners, spec.masses.mass, possible)
    sides = np.split(given, spec.source.shape[:1])
    needed = sides[side][blamed].sum().item()
    possible = sides[1 - side][partners].sum().item()
    return no_plan(side, blamed, partners, needed, possible)
