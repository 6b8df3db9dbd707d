"""The words for who is short. They depend on the problem, and not on the call that posed it."""

from typing import Any, NamedTuple

import numpy as np

from .errors import InfeasibleError, Message
from .labels import SIDES, Labels, abridged
from .rules import Family, Quotas
from .spec import Spec


class Shortfall(NamedTuple):
    """Quotas whose minima add up to more than can be given, and what is in the way."""

    quotas: Quotas
    needy: np.ndarray
    needed: int
    possible: int
    ends: tuple[np.ndarray, np.ndarray]  # the rows and the columns that are involved
    full: np.ndarray  # quotas at their maxima
    fixed: np.ndarray  # pairs that take some of that room
    is_for_full: bool = False  # whether it is cardinality="full" that needs them, not a minimum

    def side(self) -> int:
        return self.quotas.locate(self.needy[0])[0].side


def unmet(shortfall: Shortfall, spec: Spec) -> InfeasibleError:
    quotas = shortfall.quotas
    has_groups = np.append(shortfall.needy, shortfall.full).max() >= sum(quotas.shape)
    if has_groups or shortfall.fixed.size:
        explain = _of_rules
    elif shortfall.is_for_full and all((side.most == 1).all() for side in quotas.families[:2]):
        explain = _of_a_matching
    else:
        explain = _of_bounds

    def wording(labels: Labels) -> str:
        if explain is _of_a_matching:
            return explain(shortfall, labels)
        advice = _defaults(shortfall, spec, labels) + _remedy(shortfall.is_for_full, labels)
        return explain(shortfall, labels) + advice

    error = InfeasibleError(Message(wording), *shortfall.ends)
    error.side = SIDES[shortfall.side()]
    error.needed, error.possible = shortfall.needed, shortfall.possible
    error.remedy = _remedy(shortfall.is_for_full, Labels())
    return error


def _of_a_matching(shortfall: Shortfall, labels: Labels) -> str:
    side, ends = shortfall.side(), shortfall.ends
    reach = "cannot be paired"
    if len(ends[1 - side]):
        reach = f"can be paired only with {labels.listed(1 - side, ends[1 - side])}"
    return (
        f"no full matching exists: {labels.listed(side, ends[side])} {reach}; "
        f"{labels.advice('cardinality', 'max')} for the best of the largest matchings"
    )


def _of_bounds(shortfall: Shortfall, labels: Labels) -> str:
    side = shortfall.side()
    noun, blamed = labels.nouns[side], shortfall.quotas.vertices_among(shortfall.needy, side)
    these = f"these {len(blamed)} {noun}s" if len(blamed) > 1 else f"this {noun}"
    return (
        f"{_cause('bounds', shortfall.is_for_full)}: {these} "
        f"{_lacking(shortfall, labels.load_unit(side))} ({labels.listed(side, blamed, noun)})"
    )


def _of_rules(shortfall: Shortfall, labels: Labels) -> str:
    quotas, needy, _, _, ends, full, fixed, is_for_full = shortfall
    first = quotas.locate(needy[0])[0]
    parts = [f"{_named(quotas, needy, labels)} {_lacking(shortfall, 'pair')}"]
    offer = first.side if first.per_partner else 1 - first.side
    if len(ends[offer]):
        partners = labels.listed(offer, ends[offer], labels.nouns[offer])
        parts.append(f"the pairs can be only with {partners}")
    if len(full):
        parts.append(_what_is_full(quotas, full, labels))
    if fixed.size:
        parts.append(f"some of that goes to the fixed {_pairs(fixed, labels)}")
    return f"{_cause('rules', is_for_full)}: {'; '.join(parts)}"


def _cause(limits: str, is_for_full: bool) -> str:
    if is_for_full:
        return "no assignment fills the side with less room"
    return f"the {limits} cannot be met"


def _lacking(shortfall: Shortfall, unit: str) -> str:
    """As in: need 5 pairs, and only 4 are possible."""
    needed, possible = shortfall.needed, shortfall.possible
    verbs = ("has room for", "have room for") if shortfall.is_for_full else ("needs", "need")
    verb = verbs[len(shortfall.needy) > 1]
    supply = {0: "none is", 1: "only 1 is"}.get(possible, f"only {possible} are")
    return f"{verb} {needed} {unit}{'s' * (needed != 1)}, and {supply} possible"


def _defaults(shortfall: Shortfall, spec: Spec, labels: Labels) -> str:
    """A maximum that is in the way, and that the caller never chose."""
    for side, name in enumerate(("row_max", "col_max")):
        full = shortfall.quotas.vertices_among(shortfall.full, side)
        if spec.has_default_maxima[side] and len(full):
            most = np.unique(shortfall.quotas.families[side].most[full])
            limit = most[0] if len(most) == 1 else "its minimum, or 1"
            return f"; with no {labels.option(name)}, a {labels.nouns[side]} takes at most {limit}"
    return ""


def _remedy(is_for_full: bool, labels: Labels) -> str:
    advice = labels.advice("cardinality", "max")
    return f"; {advice} for the best of those with the most pairs" if is_for_full else ""


def no_plan(side: int, blamed: Any, partners: Any, needed: Any, possible: Any) -> InfeasibleError:
    """The error for masses that cannot move. With no one to blame, it is the `mass` that cannot."""

    def wording(labels: Labels) -> str:
        if not len(blamed):
            return f"forbidden pairs leave no plan: mass is {needed}, but only {possible} can move"
        verb, passive = ("receive", "sent") if side else ("send", "received")
        reach = f"only {possible} can be {passive}, by {labels.listed(1 - side, partners)}"
        return (
            f"forbidden pairs leave no plan: {labels.listed(side, blamed)} must {verb} {needed}, "
            f"but {reach if len(partners) else 'no allowed pair can carry any'}"
        )

    error = InfeasibleError(Message(wording), *((partners, blamed) if side else (blamed, partners)))
    error.side, error.needed, error.possible = SIDES[side], needed, possible
    return error


def not_allowed(pairs: np.ndarray, has_limit: bool) -> ValueError:
    """The error for fixed pairs that are no edges."""
    fault = "is not an allowed pair" if pairs.shape[1] == 1 else "are not allowed pairs"
    fault += " within the cost limit" * has_limit
    return ValueError(
        Message(
            lambda labels: f"{labels.option('fixed')} names {_listed(pairs, labels)}, which {fault}"
        )
    )


def closed(pairs: np.ndarray) -> InfeasibleError:
    """The error for fixed pairs whose own maximum is 0."""

    def wording(labels: Labels) -> str:
        fault = f"{labels.option('pair_max')} is 0 for the fixed {_pairs(pairs, labels)}"
        return f"{_cause('rules', False)}: {fault}"

    return InfeasibleError(Message(wording), np.unique(pairs[0]), np.unique(pairs[1]))


def overfilled(quotas: Quotas, full: np.ndarray, pairs: np.ndarray) -> InfeasibleError:
    """The error for fixed pairs that are more than some quotas take."""

    def wording(labels: Labels) -> str:
        fixed = f"{'has' if len(full) == 1 else 'have'} the fixed {_pairs(pairs, labels)}"
        return f"{_cause('rules', False)}: {_what_is_full(quotas, full, labels)}, but {fixed}"

    return InfeasibleError(Message(wording), np.unique(pairs[0]), np.unique(pairs[1]))


def crossed(families: list[Family], is_for_full: bool) -> InfeasibleError:
    """The error for families that can each be met alone."""

    def wording(labels: Labels) -> str:
        option = labels.option(("row_groups", "col_groups")[families[0].side])
        return (
            f"{_cause('rules', is_for_full)}: each of the groupings can be met alone, "
            f"but not all at once; those in {option} cross, so no one group is to blame"
            f"{_remedy(is_for_full, labels)}"
        )

    return InfeasibleError(Message(wording))


def _named(quotas: Quotas, numbers: np.ndarray, labels: Labels) -> str:
    """Vertices of one side stand together, and so do the shares of one group."""
    families = quotas.firsts.searchsorted(numbers, "right") - 1
    counts = np.array([len(family.least) for family in quotas.families], np.int64)
    partners, groups = np.divmod(numbers - quotas.firsts[families], counts[families])
    is_vertex = np.array([family.names is None for family in quotas.families])[families]
    firsts = quotas.firsts[families] + np.where(is_vertex, 0, groups)
    members = np.where(is_vertex, groups, partners)
    sets = firsts[np.sort(np.unique(firsts, return_index=True)[1])].tolist()
    names = (_set(quotas, first, members[firsts == first].tolist(), labels) for first in sets)
    return abridged(names, len(sets))


def _set(quotas: Quotas, first: int, members: list[int], labels: Labels) -> str:
    family, _, group = quotas.locate(first)
    is_vertex = family.names is None
    side = family.side if is_vertex else 1 - family.side
    count = f"the {len(members)} " if len(members) > 1 else ""
    vertices = count + labels.listed(side, members, labels.nouns[side])
    if is_vertex:
        return vertices
    return f"{family.title(group)} for {vertices}" if family.per_partner else family.title(group)


def _what_is_full(quotas: Quotas, full: np.ndarray, labels: Labels) -> str:
    most = quotas.limits(full)[1]
    limits = np.unique(most).tolist()

    def taking(limit: int) -> str:
        some = full[most == limit]
        verb = f"take {limit} each" if len(some) > 1 else f"takes {limit}"
        return f"{_named(quotas, some, labels)} {verb}"

    return abridged(map(taking, limits), len(limits))


def _pairs(pairs: np.ndarray, labels: Labels) -> str:
    return f"pair{'s' * (pairs.shape[1] > 1)} {_listed(pairs, labels)}"


def _listed(pairs: np.ndarray, labels: Labels) -> str:
    return abridged((repr(labels.pair(row, col)) for row, col in pairs.T), pairs.shape[1])
