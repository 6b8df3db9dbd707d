"""The error for a spec that has no answer."""

from contextlib import suppress

import numpy as np

from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import check_entries
from fastmwbm._core.rules import Quotas, Rules
from fastmwbm._core.spec import Spec
from fastmwbm._core.unmet import crossed, no_plan, unmet

from ..masses import in_whole_units
from ..signals import ShortageError
from .blame import check_fixed
from .candidates import Candidates
from .network import crossing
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
    if not (families := crossing(Quotas(candidates.bounds, rules.families))):
        shortfall = candidates.shortfall(rules)
        assert shortfall is not None
        return unmet(shortfall, spec)
    is_for_full = False
    if spec.question.cardinality == "full":
        with suppress(ShortageError):
            optimum(spec._replace(question=spec.question._replace(cardinality="max")))
            is_for_full = True
    for family in rules.families:  # Perhaps one is too strict even alone.
        shortfall = candidates.shortfall(rules._replace(families=(family,)), is_for_full)
        if shortfall and shortfall.is_for_full == is_for_full:
            return unmet(shortfall, spec)
    return crossed(families, is_for_full)


def _plan_error(spec: Spec, signal: ShortageError) -> InfeasibleError:
    """Masses too small to count leave only the engine's own witness."""
    assert spec.masses is not None
    side, blamed, partners = signal.side, signal.blamed, signal.partners
    if spec.masses.size is None and (found := Candidates(in_whole_units(spec)).shortfall(Rules())):
        side = found.side()
        blamed, partners = found.quotas.vertices_among(found.needy, side), found.ends[1 - side]
    given = spec.masses.given
    if not len(blamed):
        return no_plan(
            side, blamed, partners, spec.masses.mass, given.dtype.type(signal.possible).item()
        )
    sides = np.split(given, spec.source.shape[:1])
    needed, possible = sides[side][blamed].sum().item(), sides[1 - side][partners].sum().item()
    return no_plan(side, blamed, partners, needed, possible)
