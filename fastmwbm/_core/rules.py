"""The rules of an allocation, by number, and the form of their proof.

Every bound is a quota: a set of edges, with a least and a most total amount. A row is one, and so
is a group, or one partner's share of a group. An answer is the best for one aim, among those the
best for the next, and so on. Each such step is proved by a cover for each quota.
"""

import copy
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .bounds import Bounds
from .labels import SIDES, Labels

NO_PAIRS, NO_USES = np.zeros((2, 0), np.int64), np.zeros((3, 0), np.int64)
BySide = tuple[np.ndarray | None, np.ndarray | None]


class Family(NamedTuple):
    """Disjoint groups of one side's vertices."""

    side: int
    of: np.ndarray  # each vertex's group, or -1
    least: np.ndarray  # by group. With `per_partner`, both may be tables by group and partner.
    most: np.ndarray
    per_partner: bool = False
    names: Any = None  # of the groups. With None, each is the one vertex of its own number.
    noun: str = ""  # what a group is, such as "supervisor"

    def title(self, group: int) -> str:
        return f"{self.noun or SIDES[self.side] + ' group'} {self.names[group]!r}"


class Rules(NamedTuple):
    families: tuple[Family, ...] = ()
    fixed: np.ndarray = NO_PAIRS  # a line of rows and one of columns, with no pair twice
    keep: np.ndarray = NO_USES  # the same, and a line of amounts
    objective: str = "total"
    tickets: Any = None  # for a lottery: 64 random bits for each row, and for each column
    former: np.ndarray | None = None  # as `keep`: an answer to stay near, where all else ties
    even: int | None = None  # the side whose loads must have the least sum of squares
    load_costs: BySide = None, None  # tables, as `load_costs.py` has them
    optional: BySide = None, None  # masks of the vertices whose load may also be 0
    together: np.ndarray | None = None  # each row's set, or -1. A set's rows have equal amounts.
    # Sets of rows that share no partner, where a pair may be used twice. Others are families.
    apart: tuple[np.ndarray, ...] = ()

    def are_none(self) -> bool:
        if self.families or self.tickets or self.apart or self.fixed.size or self.keep.size:
            return False
        others = self.even, self.together, *self.load_costs, *self.optional
        return self.objective == "total" and all(rule is None for rule in others)


class Aim(NamedTuple):
    """What one step maximises.

    "size"    the number of pairs
    "keep"    the number of kept pairs
    "even"    minus the sum of the squares of one side's loads
    "total"   the sum of the gains, less any load costs
    "most"    the number of pairs in a band: those whose entries lie from `low` to `high`
    "fewest"  minus that number
    "within"  minus the number of pairs that are worse than `low`, which is the bottleneck
    "bound"   the same for those that are no better. It narrows nothing, but shows that one is used.

    Bands come in the order of the objective. The values between them are bands with no covers.
    Some kinds are no part of an answer's proof: "idle", "lot" and "near" only break ties, and
    "better" and "shortage" only choose candidates.
    """

    kind: str
    low: Any = None
    high: Any = None


class Step(NamedTuple):
    """An aim, and those covers of its proof that are not zero."""

    aim: Aim
    quotas: np.ndarray  # in increasing order
    covers: np.ndarray

    def covers_of(self, quotas: np.ndarray) -> np.ndarray:
        return looked_up(self.quotas, self.covers, quotas)


class Quotas:
    """Numbers for all the quotas: the rows first, then the columns, then each family's."""

    def __init__(self, bounds: Bounds, families: tuple[Family, ...]) -> None:
        self.shape = len(bounds.row_max), len(bounds.col_max)
        numbers = (np.arange(size, dtype=np.int64) for size in self.shape)
        vertices = (Family(side, of, *bounds.of(side)) for side, of in enumerate(numbers))
        self.families = (*vertices, *families)
        counts = [len(family.least) * self.partners(family) for family in self.families]
        self.firsts = np.array([0, *accumulate(counts)], np.int64)

    def without_shares(self) -> "Quotas":
        """With the same numbers, but no vertex in a group that counts for each partner."""
        fewer = copy.copy(self)
        fewer.families = tuple(
            family._replace(of=np.full_like(family.of, -1), least=np.zeros_like(family.least))
            if family.per_partner
            else family
            for family in self.families
        )
        return fewer

    def partners(self, family: Family) -> int:
        """How many quotas each of the family's groups has."""
        return self.shape[1 - family.side] if family.per_partner else 1

    def holding(self, rows: np.ndarray, cols: np.ndarray) -> Iterator[np.ndarray]:
        """For each family, the quota in which each of these edges lies, or -1."""
        return (self.of_family(k, rows, cols) for k in range(len(self.families)))

    def of_family(self, k: int, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        family = self.families[k]
        members, partners = (cols, rows) if family.side else (rows, cols)
        groups = family.of[members]
        quotas = groups + self.firsts[k]
        if family.per_partner:
            quotas = quotas + partners * np.int64(len(family.least))
        return quotas if family.names is None else np.where(groups < 0, -1, quotas)

    def vertices_among(self, quotas: np.ndarray, side: int) -> np.ndarray:
        """Those of these quotas that are a side's vertices, by the vertices' numbers."""
        first, stop = self.firsts[side : side + 2]
        return quotas[(quotas >= first) & (quotas < stop)] - first

    def partners_among(self, quotas: np.ndarray, side: int) -> Iterator[np.ndarray]:
        """For each family, the vertices of a side that have a share among these quotas."""
        for k, family in enumerate(self.families):
            if family.per_partner and family.side != side:
                own = quotas[(quotas >= self.firsts[k]) & (quotas < self.firsts[k + 1])]
                yield (own - self.firsts[k]) // max(len(family.least), 1)

    def limits(self, quotas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The minima and the maxima."""
        least, most = np.zeros((2, len(quotas)), np.int64)
        for k, family in enumerate(self.families):
            inside = np.flatnonzero((quotas >= self.firsts[k]) & (quotas < self.firsts[k + 1]))
            partners, groups = np.divmod(quotas[inside] - self.firsts[k], max(len(family.least), 1))
            places = (groups, partners) if family.least.ndim == 2 else groups
            least[inside], most[inside] = family.least[places], family.most[places]
        return least, most

    def with_minima(self, at_most: int) -> np.ndarray:
        """The quotas that need a pair. Of each family, only the first `at_most`."""
        found = []
        for family, first in zip(self.families, self.firsts.tolist(), strict=False):
            if family.least.ndim == 2:
                found.append(first + np.flatnonzero(family.least.T)[:at_most])
                continue
            groups = np.flatnonzero(family.least)
            count = min(self.partners(family), at_most // max(len(groups), 1) + 1)
            partners = np.arange(count, dtype=np.int64)[:, None]
            found.append((first + partners * len(family.least) + groups).ravel()[:at_most])
        return np.concatenate(found)

    def locate(self, quota: int) -> tuple[Family, int, int]:
        """The family, the partner if there is one, and the group."""
        k = int(self.firsts.searchsorted(quota, "right")) - 1
        family = self.families[k]
        return family, *divmod(int(quota - self.firsts[k]), len(family.least))

    def name(self, quota: int, labels: Labels) -> str:
        """As in: row 'ann', supervisor 'Orr', or group 'senior' for row 'paper 7'."""
        family, partner, group = self.locate(quota)
        if family.names is None:
            return labels.vertex(family.side, group)
        share = f" for {labels.vertex(1 - family.side, partner)}" if family.per_partner else ""
        return family.title(group) + share


def looked_up(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The value of each wanted key, or 0. The keys increase from 0 or more, and -1 is never one."""
    if not len(keys):
        return np.zeros(wanted.shape, values.dtype)
    if (top := keys.item(-1) + 1) < 4 * wanted.size:
        table = np.zeros(top + 1, values.dtype)  # The last place is for -1, and for any beyond.
        table[keys] = values
        return table[np.minimum(wanted, top)]
    places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], 0)


def levels_of(entries: np.ndarray, maximize: bool, objective: str) -> np.ndarray:
    """The distinct entries: from the best for "greedy", and otherwise from the worst."""
    levels = np.unique(entries)
    return levels[::-1] if maximize == (objective == "greedy") else levels


def in_band(entries: np.ndarray, aim: Aim, maximize: bool) -> np.ndarray:
    """A mask of the entries that an aim with values counts."""
    if aim.kind == "within":
        return entries < aim.low if maximize else entries > aim.low
    if aim.kind == "bound":
        return entries <= aim.low if maximize else entries >= aim.low
    return (entries >= aim.low) & (entries <= aim.high)
