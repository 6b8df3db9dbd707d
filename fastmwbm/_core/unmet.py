"""The words for who is short. They depend on the problem, and not on the call that posed it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .errors import InfeasibleError, Message
from .labels import SIDES, Labels, abridged, counted
from .rules import Family, Quotas, Rules
from .spec import Spec

# Why no answer can use some edges. The friends are the sets of their rows.
_OBSTACLES = {
    "unshared": "{friends} must be together, but cannot all have {cols}",
    "too many": "{friends} must be together, and are too many for {cols}",
    "apart": "{friends} must be together, but another rule keeps them from sharing {cols}",
    "few takers": "{cols} cannot open, with too few possible pairs for {col_min}",
    "few offers": "{rows} cannot take part, with too few possible pairs for {row_min}",
}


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


class Obstacle(NamedTuple):
    """Edges that no answer can use, for one of the reasons in `_OBSTACLES`."""

    kind: str
    rows: np.ndarray
    cols: np.ndarray
    together: np.ndarray | None  # as in `Rules`

    def among(self, mask: np.ndarray) -> "Obstacle":
        return self._replace(rows=self.rows[mask], cols=self.cols[mask])

    def touching(self, side: int, vertices: np.ndarray) -> "Obstacle":
        return self.among(np.isin(self.cols if side else self.rows, vertices))


def unmet(shortfall: Shortfall, spec: Spec, obstacles: Sequence[Obstacle] = ()) -> InfeasibleError:
    quotas, side = shortfall.quotas, shortfall.side()
    in_way = [obstacle.touching(side, shortfall.ends[side]) for obstacle in obstacles]
    has_groups = np.append(shortfall.needy, shortfall.full).max() >= sum(quotas.shape)
    is_matching = all((family.most == 1).all() for family in quotas.families[:2])
    if has_groups or shortfall.fixed.size:
        explain = _of_rules
    elif shortfall.is_for_full and is_matching and not obstacles:
        explain = _of_a_matching
    else:
        explain = _of_bounds

    def wording(labels: Labels) -> str:
        if explain is _of_a_matching:
            return explain(shortfall, labels)
        advice = _defaults(shortfall, spec, labels) + _remedy(shortfall.is_for_full, labels)
        return explain(shortfall, labels) + _reasons(in_way, labels) + advice

    error = InfeasibleError(Message(wording), *shortfall.ends)
    error.side = SIDES[side]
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


def barred(fixed: np.ndarray, obstacles: Sequence[Obstacle]) -> InfeasibleError:
    """The error for fixed pairs that no answer can use."""
    pairs = set(zip(*fixed.tolist(), strict=True))
    in_way = []
    for obstacle in obstacles:
        edges = zip(obstacle.rows.tolist(), obstacle.cols.tolist(), strict=True)
        in_way.append(obstacle.among(np.array([edge in pairs for edge in edges], bool)))

    def wording(labels: Labels) -> str:
        fault = f"no answer can have the fixed {_pairs(fixed, labels)}"
        return f"{_cause('rules', False)}: {fault}{_reasons(in_way, labels)}"

    return InfeasibleError(Message(wording), np.unique(fixed[0]), np.unique(fixed[1]))


def _reasons(obstacles: list[Obstacle], labels: Labels) -> str:
    reasons = []
    for kind, rows, cols, together in obstacles:
        if not len(rows):
            continue
        words = {name: labels.option(name) for name in ("row_min", "col_min")}
        words["rows"] = labels.listed(0, np.unique(rows), labels.nouns[0])
        words["cols"] = labels.listed(1, np.unique(cols), labels.nouns[1])
        if together is not None:
            sets = np.unique(together[rows])
            members = (np.flatnonzero(together == number) for number in sets)
            names = (labels.listed(0, friends, labels.nouns[0]) for friends in members)
            words["friends"] = abridged(names, len(sets))
        reasons.append("; " + _OBSTACLES[kind].format(**words))
    return "".join(reasons)


def left_short(
    minima: Sequence[np.ndarray], lacks: Sequence[np.ndarray], options: list[str], is_for_full: bool
) -> InfeasibleError:
    """The error for minima that only a flow could meet. `lacks` are those of the nearest answer."""
    short = [np.flatnonzero(lack) for lack in lacks]
    sides = [side for side in (0, 1) if len(short[side])]

    def wording(labels: Labels) -> str:
        parts = (
            f"{labels.listed(side, short[side], labels.nouns[side])} short of "
            f"{counted(int(lacks[side].sum()), labels.load_unit(side))}"
            f"{' in all' * (len(short[side]) > 1)}"
            for side in sides
        )
        return (
            f"{_cause('rules', is_for_full)}: with {' and '.join(map(labels.option, options))}, "
            f"the nearest answer leaves {' and '.join(parts)}; "
            f"others might be short instead, but by no less{_remedy(is_for_full, labels)}"
        )

    error, side = InfeasibleError(Message(wording), *short), sides[0]
    error.side, error.needed = SIDES[side], int(minima[side][short[side]].sum())
    error.possible = error.needed - int(lacks[side].sum())
    error.remedy = _remedy(is_for_full, Labels())
    return error


def conflicting(rules: Rules, options: list[str]) -> InfeasibleError:
    """The error for rules that no answer keeps, even if the vertices have no minima."""
    demands = ["the fixed pairs"] if rules.fixed.size else []
    if any(family.least.any() for family in rules.families):
        demands.append("the minima of the groups")

    def wording(labels: Labels) -> str:
        return (
            f"{_cause('rules', False)}: with {' and '.join(map(labels.option, options))}, "
            f"no answer has {' and '.join(demands)}, even if others are left out"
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
