"""The rules as the equations of an integer program.

Each line bounds a sum of the arcs' amounts and of *switches*. A switch is 0 or 1, and at 0 it
closes some arcs: those of an optional vertex, or of an edge whose row must be apart from others.
"""

from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.rules import Family, Quotas, Rules
from fastmwbm._core.spec import Spec

from ..signals import ShortageError
from .network import Arcs, distinct
from .region import Region

# Beyond these, HiGHS's tolerances swallow a unit of a sum, or let one through a closed switch.
_MOST_AMOUNT, _MOST_SWITCHED = 2**31, 2**18
_NO_LEAST = -(UNBOUNDED // 2)


class Lines:
    """Sums that must lie in ranges. The variables are the arcs' amounts, and then the switches."""

    def __init__(self, arcs: Arcs, room: np.ndarray) -> None:
        self.arcs, self.room = arcs, room
        self.n_lines, self.n_variables = 0, len(room)
        self.stand_ins = np.arange(len(room), dtype=np.int64)  # arcs whose amounts are the same
        self.ranges: list[np.ndarray] = []
        self.terms: list[np.ndarray] = []

    def switches(self, count: int) -> np.ndarray:
        switches = np.arange(self.n_variables, self.n_variables + count, dtype=np.int64)
        self.n_variables += count
        self.stand_ins = np.append(self.stand_ins, switches)
        return switches

    def add(self, count: int, least: Any, most: Any, *terms: tuple[Any, Any, Any]) -> None:
        """So many lines. A term has numbers among them, variables and factors."""
        self.ranges.append(np.array([np.broadcast_to(end, count) for end in (least, most)]))
        for lines, variables, factors in terms:
            term = np.broadcast_arrays(lines + self.n_lines, self.stand_ins[variables], factors)
            self.terms.append(np.array(term))
        self.n_lines += count

    def close_by(self, switches: np.ndarray, of: np.ndarray, places: np.ndarray, most: Any) -> None:
        """Switch `of[k]` closes arc `places[k]`. The arcs of an open one take up to `most`."""
        if most.max(initial=0) > _MOST_SWITCHED:
            raise OverflowError(
                "an optional vertex, or a pair of a row that is kept apart, "
                "may take at most 2**18 pairs: lower its maximum, or count in larger units"
            )
        every = np.arange(len(switches), dtype=np.int64)
        self.add(len(every), _NO_LEAST, 0, (of, places, 1), (every, switches, -most))

    def region(self) -> Region:
        """Each line that may bind becomes an equation, with a variable for its sum."""
        from scipy.sparse import csc_array, csr_array, eye_array, hstack

        lines, variables, factors = np.concatenate(self.terms, axis=1)
        matrix = csr_array((factors, (lines, variables)), (self.n_lines, self.n_variables))
        n_switches = self.n_variables - len(self.room)
        high = np.append(self.room, np.ones(n_switches, np.int64))
        taken = matrix @ np.append(self.arcs.fixed, np.zeros(n_switches, np.int64))
        lowest, highest = matrix.minimum(0) @ high, matrix.maximum(0) @ high
        least, most = np.concatenate(self.ranges, axis=1)
        least = np.maximum(least - taken, lowest)
        most = np.minimum(most, highest + taken) - taken
        if (least > most).any():
            raise ShortageError
        may_bind = np.flatnonzero((least > lowest) | (most < highest))
        # A bound that cannot bind moves out of reach, so that it gets no dual.
        least, most = least - (least == lowest), most + (most == highest)
        sums = eye_array(len(may_bind), dtype=np.int64, format="csc")
        equations = hstack([csc_array(matrix[may_bind]), -sums], "csc")
        low = np.append(np.zeros_like(high), least[may_bind])
        high = np.append(high, most[may_bind])
        arcs = np.arange(len(self.room), dtype=np.int64)
        return Region(equations, low, high, np.zeros_like(low), arcs, np.zeros_like(arcs))


class Switched(NamedTuple):
    """Optional vertices of one side."""

    switches: np.ndarray
    least: np.ndarray  # while they are open
    most: np.ndarray
    places: np.ndarray  # their arcs
    of: np.ndarray  # by arc: its vertex among these


class Friends(NamedTuple):
    """The edges of rows that stay together. A *bundle* is those of one set with one column."""

    places: np.ndarray  # their arcs
    edges: np.ndarray  # each arc's, numbered so that a bundle's are neighbours
    bundles: np.ndarray  # by edge
    is_whole: np.ndarray  # by edge: whether all the set's rows have that column


def friends_of(together: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Friends:
    """Among arcs with these ends."""
    places = np.flatnonzero(together[rows] >= 0)
    keys = np.stack([together[rows[places]], cols[places], rows[places]])
    keys, edges = np.unique(keys, axis=1, return_inverse=True)
    _, bundles, sizes = np.unique(keys[:2], axis=1, return_inverse=True, return_counts=True)
    is_whole = sizes[bundles.ravel()] == np.bincount(together + 1)[keys[0] + 1]
    return Friends(places, edges.ravel(), bundles.ravel(), is_whole)


def region_of(spec: Spec, arcs: Arcs) -> Region:
    """All the answers."""
    assert spec.bounds is not None and spec.rules is not None
    rules, count = spec.rules, len(arcs.room)
    quotas = Quotas(spec.bounds.without_minima(rules.optional), rules.families)
    held = np.concatenate(list(quotas.holding(arcs.rows, arcs.cols)))
    places = np.flatnonzero(held >= 0)
    numbers = distinct(np.append(held[places], quotas.with_minima(count + 1)))
    holders, members = numbers.searchsorted(held[places]), places % max(count, 1)
    least, most = quotas.limits(numbers)
    minima = np.concatenate([least, spec.bounds.row_min, spec.bounds.col_min])
    largest = max(bound[bound < UNBOUNDED].max(initial=0) for bound in (minima, most, arcs.room))
    if largest > _MOST_AMOUNT:
        raise OverflowError("in an integer program, a bound may be at most 2**31, or inf")
    room = arcs.room.copy()
    np.minimum.at(room, members, most[holders])
    room[room == UNBOUNDED] = _enough(rules, minima, room)
    lines = Lines(arcs, room)
    if rules.together is not None:
        _keep_together(lines, rules.together)
    lines.add(len(numbers), least, most, (holders, members, 1))
    for side, is_optional in enumerate(rules.optional):
        if is_optional is not None:
            _let_close(lines, spec, side, is_optional)
    for rows in rules.apart:
        _keep_apart(lines, rows)
    return lines.region()


def _enough(rules: Rules, minima: np.ndarray, room: np.ndarray) -> int:
    """For an arc that no maximum holds. In the end it gains nothing, so it needs no more than this.

    It may serve to meet a minimum, to reach the last of some load costs, or to follow a friend.
    """
    needs = [table.shape[1] for table in rules.load_costs if table is not None]
    if rules.together is not None:
        needs.append(2 * room[room < UNBOUNDED].max(initial=0) + 1)  # An edge may have two arcs.
    return max([minima.max(initial=0), *needs])


def _keep_together(lines: Lines, together: np.ndarray) -> None:
    """Each edge of a whole bundle has the amount of the next. Other bundles have none."""
    places, edges, bundles, is_whole = friends_of(together, lines.arcs.rows, lines.arcs.cols)
    stray = places[~is_whole[edges]]
    if lines.arcs.fixed[stray].any():
        raise ShortageError
    lines.room[stray] = 0
    has_next = is_whole & (bundles == np.append(bundles[1:], -1))
    leads, follows = has_next[edges], np.roll(has_next, 1)[edges]
    terms = (edges[leads], places[leads], 1), (edges[follows] - 1, places[follows], -1)
    lines.add(len(bundles), 0, 0, *terms)
    # In later lines one arc stands for its bundle, which shows that their sum moves in strides.
    is_split = np.bincount(bundles[edges]) > np.bincount(bundles)
    merged = np.flatnonzero((is_whole & ~is_split[bundles])[edges])
    _, firsts, of = np.unique(bundles[edges[merged]], return_index=True, return_inverse=True)
    lines.stand_ins[places[merged]] = places[merged[firsts]][of]


def _let_close(lines: Lines, spec: Spec, side: int, is_optional: np.ndarray) -> None:
    """A vertex's minimum holds only while its switch is on."""
    assert spec.bounds is not None and spec.rules is not None
    ends = lines.arcs[side]
    least, most = spec.bounds.of(side)
    vertices = np.flatnonzero(is_optional & (least > 1))
    count = len(vertices)
    every = np.arange(count, dtype=np.int64)
    places = np.flatnonzero(np.isin(ends, vertices))
    of = vertices.searchsorted(ends[places])
    switches = lines.switches(count)
    reach = lines.room[places] + lines.arcs.fixed[places]
    most = np.minimum(most[vertices], np.bincount(of, reach, count).astype(np.int64))
    least = np.minimum(least[vertices], most + 1)
    lines.close_by(switches, of, places, most)
    lines.add(count, 0, UNBOUNDED, (of, places, 1), (every, switches, -least))
    # The other lines add no rule, but keep the linear program from opening a vertex in part.
    is_less = (reach > 0) & (reach < most[of])
    every = np.arange(is_less.sum(), dtype=np.int64)
    lines.close_by(switches[of[is_less]], every, places[is_less], reach[is_less])
    switched = Switched(switches, least, most, places, of)
    for family in spec.rules.families:
        if family.side == side and not family.per_partner:
            _share_caps(lines, family, family.of[vertices], switched)


def _share_caps(lines: Lines, family: Family, groups: np.ndarray, vertices: Switched) -> None:
    """Under a cap of 11, at most 3 projects of 3 to 5 open, and the third adds only 1 seat."""
    switches, least, most, places, of = vertices
    groups = groups % (len(family.most) + 1)  # The last is for those in none, and has no cap.
    caps = np.append(family.most, UNBOUNDED)
    lines.add(len(caps), 0, caps, (groups, switches, least))
    sizes = np.ones_like(caps)
    np.maximum.at(sizes, groups, most)
    n_full, rests = np.divmod(caps, sizes)
    limits = np.where(rests > 0, n_full * (sizes - rests), UNBOUNDED)
    terms = (groups[of], places, 1), (groups, switches, -rests[groups])
    lines.add(len(caps), _NO_LEAST, limits, *terms)


def _keep_apart(lines: Lines, rows: np.ndarray) -> None:
    """Of these rows' edges with one column, one may be switched on."""
    arcs = lines.arcs
    places = np.flatnonzero(np.isin(arcs.rows, rows))
    edges, firsts, of = np.unique(arcs.edges[places], return_index=True, return_inverse=True)
    switches = lines.switches(len(edges))
    reach = lines.room[places] + arcs.fixed[places]
    lines.close_by(switches, of, places, np.bincount(of, reach).astype(np.int64))
    cols, shared = np.unique(arcs.cols[places[firsts]], return_inverse=True)
    lines.add(len(cols), 0, 1, (shared, switches, 1))
