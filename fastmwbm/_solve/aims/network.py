"""The network of a model with rules: a tree of quotas on each side, and arcs between the trees.

On the rows' side an edge lies in its row's shares of the columns' groups, then in its row, and
then in the row's groups. The columns' side is the mirror image.
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.forest import passed_down, summed_up
from fastmwbm._core.graph import Csr
from fastmwbm._core.rules import Family, Quotas, Rules, looked_up

# Shares that have a minimum and no arc are all listed, so that all are blamed, up to this many.
_MOST_IDLE_SHARES = 1 << 18
# The place of the first family of groups in `Quotas.families`, after the rows and the columns.
FIRST_GROUPS = 2


class Arcs(NamedTuple):
    """An arc for each edge, and a second where the gain changes after some amount."""

    rows: np.ndarray
    cols: np.ndarray
    entries: np.ndarray
    edges: np.ndarray
    fixed: np.ndarray  # whether one use is decided
    room: np.ndarray  # for uses beyond that
    is_kept: np.ndarray
    is_former: np.ndarray  # whether an answer to stay near has these uses
    is_second: np.ndarray

    def at(self, places: np.ndarray) -> "Arcs":
        return Arcs._make(part[places] for part in self)


class Tree(NamedTuple):
    """One side's nodes. Each comes before its group, and their count stands for the root."""

    quotas: np.ndarray  # -1 for a node that only keeps two arcs of one edge apart
    least: np.ndarray
    most: np.ndarray
    above: np.ndarray
    ends: np.ndarray  # the node at which each arc enters

    def ceilings(self) -> np.ndarray:
        """The least maximum on each node's way to the root."""
        return passed_down(self.above, self.most, np.minimum)


class _Nest(NamedTuple):
    """The groups of some families, from the smallest. Their count stands for none."""

    firsts: np.ndarray  # each group's quota, or that of the first partner
    strides: np.ndarray  # from one partner's quota to the next one's
    above: np.ndarray
    lowest: np.ndarray  # each vertex's least group


def arcs_of(edges: Csr, bounds: Bounds, rules: Rules) -> Arcs:
    """Fixed pairs must be edges."""
    count = len(edges.data)
    room = np.array(np.broadcast_to(bounds.of_edges(edges), count), np.int64)
    fixed, is_kept, is_former, is_second = np.zeros((4, count), bool)
    fixed[edges.find(*rules.fixed)] = True
    room -= fixed & (room < UNBOUNDED)
    ends = edges.edge_rows().astype(np.int64), edges.indices.astype(np.int64)
    numbers = np.arange(count, dtype=np.int32)
    arcs = Arcs(*ends, edges.data, numbers, fixed, room, is_kept, is_former, is_second)
    if rules.keep.size:
        arcs = _marked(arcs, "is_kept", amounts_of(edges, arcs, rules.keep))
    if rules.former is not None:
        arcs = _marked(arcs, "is_former", amounts_of(edges, arcs, rules.former))
    return arcs


def amounts_of(edges: Csr, arcs: Arcs, uses: Any) -> np.ndarray:
    """Each arc's share of these rows, columns and amounts, beyond any fixed use.

    An edge has at most two arcs, of which the first fills first.
    """
    by_edge = np.zeros(len(edges.data) + 1, np.int64)  # The last place is for what is no edge.
    by_edge[edges.find(uses[0], uses[1])] = uses[2]
    firsts = np.minimum((by_edge[arcs.edges] - arcs.fixed).clip(0), arcs.room)
    if not arcs.is_second.any():
        return firsts
    by_edge[arcs.edges[~arcs.is_second]] -= (firsts + arcs.fixed)[~arcs.is_second]
    return np.where(arcs.is_second, by_edge[arcs.edges].clip(0, arcs.room), firsts)


def _marked(arcs: Arcs, mark: str, uses: np.ndarray) -> Arcs:
    """Mark so many uses of each arc. Its other uses go to a new arc."""
    getattr(arcs, mark)[:] = uses > 0
    places = np.flatnonzero((uses > 0) & (uses < arcs.room))
    if not len(places):
        return arcs
    rest = arcs.at(places)
    rest.room[rest.room < UNBOUNDED] -= uses[places][rest.room < UNBOUNDED]
    rest.fixed[:] = False
    rest.is_second[:] = True
    getattr(rest, mark)[:] = False
    arcs.room[places] = uses[places]
    return Arcs._make(map(np.append, arcs, rest))


def is_program(bounds: Bounds, rules: Rules) -> bool:
    """Whether no network can hold the rules, so that they make an integer program."""
    return bool(beyond_quotas(rules) or crossing(Quotas(bounds, rules.families)))


def beyond_quotas(rules: Rules) -> list[str]:
    """The names of the options in use that bound no sum of pairs."""
    names = "row_optional", "col_optional", "together", "apart"
    given = *rules.optional, rules.together, rules.apart or None
    return [name for name, rule in zip(names, given, strict=True) if rule is not None]


def crossing(quotas: Quotas) -> list[Family]:
    """The families of a side, with the same `per_partner`, among which two groups cross."""
    if len(quotas.families) <= FIRST_GROUPS + 1:  # The groups of one family are disjoint.
        return []
    for side in 0, 1:
        for per_partner in False, True:
            members = _members(quotas, side, per_partner)
            if len(members) > 1 and _nest(quotas, side, per_partner) is None:
                return [quotas.families[k] for k in members]
    return []


def _members(quotas: Quotas, side: int, per_partner: bool) -> list[int]:
    groups = enumerate(quotas.families[FIRST_GROUPS:], FIRST_GROUPS)
    return [k for k, family in groups if (family.side, family.per_partner) == (side, per_partner)]


def _nest(quotas: Quotas, side: int, per_partner: bool) -> _Nest | None:
    """Groups nest if all the vertices of each have the same next larger group."""
    members = _members(quotas, side, per_partner)
    counts = np.array([len(quotas.families[k].least) for k in members], np.int64)
    starts = np.cumsum(counts, dtype=np.int64) - counts
    total = int(counts.sum())
    # A line for each family, with each vertex's group. The last line has none.
    table = np.full((len(members) + 1, quotas.shape[side]), total, np.int64)
    for line, k, start in zip(table, members, starts, strict=False):
        groups = quotas.families[k].of
        line[groups >= 0] = groups[groups >= 0] + start
    sizes = np.bincount(table.ravel(), minlength=total + 1)[:total]
    order = np.argsort(sizes, kind="stable")
    ranks = np.append(np.argsort(order), total)
    chains = np.sort(ranks[table], axis=0)  # Each vertex's groups, from the smallest.
    above = np.full(total + 1, total, np.int64)
    above[chains[:-1]] = chains[1:]
    if (above[chains[:-1]] != chains[1:]).any():
        return None
    firsts = np.repeat(quotas.firsts[members] - starts, counts) + np.arange(total, dtype=np.int64)
    return _Nest(firsts[order], np.repeat(counts, counts)[order], above[:-1], chains[0])


def network_of(quotas: Quotas, arcs: Arcs) -> tuple[Arcs, tuple[Tree, Tree]]:
    """The arcs in the order of their two nodes, and the trees. No groups may cross."""
    rows, cols = (tree_of(quotas, arcs, side) for side in (0, 1))
    keys = rows.ends * len(cols.above) + cols.ends
    if (keys[1:] > keys[:-1]).all():
        return arcs, (rows, cols)
    order = np.argsort(keys, kind="stable")
    trees = rows._replace(ends=rows.ends[order]), cols._replace(ends=cols.ends[order])
    return arcs.at(order), trees


def tree_of(quotas: Quotas, arcs: Arcs, side: int) -> Tree:
    """The nodes are those for second arcs, then the shares, the vertices and the groups."""
    groups = _nest(quotas, side, per_partner=False)
    inner = _nest(quotas, 1 - side, per_partner=True)
    assert groups is not None and inner is not None
    shares, of_arcs = _shares(quotas, inner, arcs[side], arcs[1 - side], side)
    owners, parts = np.divmod(shares, max(len(inner.above), 1))
    seconds = np.flatnonzero(arcs.is_second) if side == 0 else np.zeros(0, np.int64)
    first_share = len(seconds)
    first_vertex = first_share + len(shares)
    first_group = first_vertex + quotas.shape[side]
    ends = arcs[side] + first_vertex
    if len(shares):
        ends = np.where(of_arcs < 0, ends, of_arcs + first_share)
    around = shares.searchsorted(shares - parts + inner.above[parts]) + first_share
    around = np.where(inner.above[parts] < len(inner.above), around, owners + first_vertex)
    above = ends[seconds], around, groups.lowest + first_group, groups.above + first_group
    ends[seconds] = np.arange(len(seconds), dtype=np.int64)
    vertices = np.arange(quotas.shape[side], dtype=np.int64) + quotas.firsts[side]
    of_seconds = np.full(len(seconds), -1, np.int64)
    of_shares = inner.firsts[parts] + owners * inner.strides[parts]
    numbers = np.concatenate([of_seconds, of_shares, vertices, groups.firsts])
    least, most = quotas.limits(numbers)
    most[:first_share] = UNBOUNDED
    return Tree(numbers, least, most, np.concatenate(above), ends)


def _shares(
    quotas: Quotas, nest: _Nest, owners: np.ndarray, partners: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """The shares that have an arc or a minimum, as `owner * groups + group`; and each arc's."""
    count = len(nest.above)
    if not count:
        return np.zeros(0, np.int64), np.full(len(owners), -1, np.int64)
    lowest = nest.lowest[partners]
    keys = np.where(lowest < count, owners * count + lowest, -1)
    # With more needy shares than arcs, one of these already shows that a minimum cannot be met.
    needy = quotas.with_minima(max(len(owners), _MOST_IDLE_SHARES) + 1)
    needy = _keys_of_shares(quotas, nest, needy)
    shares = level = distinct(np.append(keys[keys >= 0], needy))
    # Add the shares of the groups around those, a level at a time.
    while len(level := level[nest.above[level % count] < count]):
        level = distinct(level - level % count + nest.above[level % count])
        shares = distinct(np.append(shares, level))
    return shares, np.where(keys < 0, -1, shares.searchsorted(keys))


def _keys_of_shares(quotas: Quotas, nest: _Nest, numbers: np.ndarray) -> np.ndarray:
    """For those of these quotas that are shares of the nest's groups."""
    families = quotas.firsts.searchsorted(numbers, "right") - 1
    counts = np.array([len(family.least) for family in quotas.families], np.int64)
    owners, groups = np.divmod(numbers - quotas.firsts[families], counts[families])
    order = nest.firsts.argsort()
    places = looked_up(nest.firsts[order], order + 1, quotas.firsts[families] + groups) - 1
    return (owners * len(order) + places)[places >= 0]


def tree_arcs(trees: tuple[Tree, Tree]) -> tuple[np.ndarray, np.ndarray]:
    """The tail and the head of the arc that carries each node's load.

    The nodes are numbered through both trees, and then comes the root. Flow runs from it down the
    rows' tree, along the edges, and up the columns' tree.
    """
    rows, cols = trees
    shift, root = len(rows.above), len(rows.above) + len(cols.above)
    nodes = np.arange(root, dtype=np.int64)
    above_rows = np.where(rows.above == shift, root, rows.above)
    return np.append(above_rows, nodes[shift:]), np.append(nodes[:shift], cols.above + shift)


def surplus_of(tails: np.ndarray, heads: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """What these flows on the trees' arcs leave at each node, and at the root."""
    surplus, used = np.zeros(len(flows) + 1, np.int64), np.flatnonzero(flows)
    np.add.at(surplus, heads[used], flows[used])
    np.subtract.at(surplus, tails[used], flows[used])
    return surplus


def moves_of(
    arcs: Arcs, trees: tuple[Tree, Tree], amounts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each move of the residual network begins, and if it is open. The trees' come last."""
    rows, cols = trees
    tails, heads = tree_arcs(trees)
    ends = np.empty((len(amounts) + len(tails), 2), np.int32)
    ends[:, 0] = np.append(rows.ends, tails)
    ends[:, 1] = np.append(cols.ends + len(rows.above), heads)
    loads, least, most = loads_and_bounds(trees, amounts + arcs.fixed)
    is_open = np.empty(ends.shape, bool)
    is_open[:, 0] = np.append(amounts < arcs.room, loads < most)
    is_open[:, 1] = np.append(amounts > 0, loads > least)
    return ends.ravel(), is_open.ravel()


def loads_and_bounds(trees: tuple[Tree, Tree], amounts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each node's load, minimum and maximum, through both trees."""
    rows, cols = trees
    used = np.flatnonzero(amounts)
    loads = [summed_up(tree.above, tree.ends[used], amounts[used]) for tree in trees]
    return np.concatenate(loads), np.append(rows.least, cols.least), np.append(rows.most, cols.most)


def distinct(numbers: np.ndarray) -> np.ndarray:
    ordered = np.sort(numbers)
    is_first = np.append(True, ordered[1:] != ordered[:-1])
    return ordered[is_first[: len(ordered)]]
