"""The errors for rules that cannot be met."""

from typing import NamedTuple

import numpy as np

from .errors import InfeasibleError, Message, cause, lacking, remedy
from .labels import SIDES, Labels, abridged
from .rules import Family, Quotas


class Shortfall(NamedTuple):
    """Quotas whose minima add up to more than can be given, and what is in the way."""

    needy: np.ndarray
    needed: int
    possible: int
    ends: tuple[np.ndarray, np.ndarray]  # the rows and the columns of the edges that could serve
    full: np.ndarray  # quotas at their maxima
    fixed: np.ndarray  # pairs that take some of that room


def unmet(quotas: Quotas, shortfall: Shortfall, is_for_full: bool) -> InfeasibleError:
    needy, needed, possible, ends, full, fixed = shortfall
    first = quotas.locate(needy[0])[0]
    side = first.side

    def wording(labels: Labels) -> str:
        who = _named(quotas, needy, labels)
        parts = [f"{who} {lacking(len(needy) > 1, needed, 'pair', possible, is_for_full)}"]
        offer = side if first.per_partner else 1 - side
        if len(ends[offer]):
            partners = labels.listed(offer, ends[offer], labels.nouns[offer])
            parts.append(f"the pairs can be only with {partners}")
        if len(full):
            parts.append(_what_is_full(quotas, full, labels))
        if fixed.size:
            parts.append(f"some of that goes to the fixed {_pairs(fixed, labels)}")
        advice = remedy(is_for_full, labels)
        return f"{cause('rules', is_for_full)}: {'; '.join(parts)}{advice}"

    rows, cols = (np.union1d(ends[k], _vertices(quotas, needy, k)) for k in (0, 1))
    error = InfeasibleError(Message(wording), rows, cols)
    error.side, error.needed, error.possible = SIDES[side], needed, possible
    error.remedy = remedy(is_for_full, Labels())
    return error


def overfilled(quotas: Quotas, quota: int, pairs: np.ndarray) -> InfeasibleError:
    """The error for fixed pairs that break a quota's maximum, or with -1 their own."""

    def wording(labels: Labels) -> str:
        fixed = f"the fixed {_pairs(pairs, labels)}"
        opening = cause("rules", False)
        if quota < 0:
            return f"{opening}: {labels.option('pair_max')} is 0 for {fixed}"
        most = quotas.limits(np.full(1, quota))[1][0]
        return f"{opening}: {quotas.name(quota, labels)} takes {most}, but has {fixed}"

    return InfeasibleError(Message(wording), np.unique(pairs[0]), np.unique(pairs[1]))


def crossed(families: list[Family], is_for_full: bool) -> InfeasibleError:
    """The error for families that can each be met alone."""

    def wording(labels: Labels) -> str:
        option = labels.option(("row_groups", "col_groups")[families[0].side])
        return (
            f"{cause('rules', is_for_full)}: each of the groupings can be met alone, "
            f"but not all at once; those in {option} cross, so no one group is to blame"
            f"{remedy(is_for_full, labels)}"
        )

    return InfeasibleError(Message(wording))


def _vertices(quotas: Quotas, numbers: np.ndarray, side: int) -> np.ndarray:
    """Those of these quotas that are a side's vertices, by the vertices' numbers."""
    first, stop = quotas.firsts[side : side + 2]
    return numbers[(numbers >= first) & (numbers < stop)] - first


def _named(quotas: Quotas, numbers: np.ndarray, labels: Labels) -> str:
    """Vertices of one side stand together, and so do the shares of one group."""
    alike: dict[tuple[int, bool], list[int]] = {}
    for quota in numbers.tolist():
        family, partner, group = quotas.locate(quota)
        is_vertex = family.names is None
        first = quota - group if is_vertex else quota - partner * len(family.least)
        alike.setdefault((first, is_vertex), []).append(group if is_vertex else partner)
    return abridged((_set(quotas, *key, some, labels) for key, some in alike.items()), len(alike))


def _set(quotas: Quotas, first: int, is_vertex: bool, members: list[int], labels: Labels) -> str:
    family, _, group = quotas.locate(first)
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
    names = (repr(labels.pair(row, col)) for row, col in pairs.T)
    return f"pair{'s' * (pairs.shape[1] > 1)} {abridged(names, pairs.shape[1])}"
