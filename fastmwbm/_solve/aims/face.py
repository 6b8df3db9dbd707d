"""The answers that are still the best, as a smaller network, and one step on it."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.assignment import loads_of
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.forest import Forest, summed_up
from fastmwbm._core.graph import Csr, Graph, narrowed
from fastmwbm._core.model import Model, Solution
from fastmwbm._core.precision import EXACT
from fastmwbm._core.prices import Prices, net_costs
from fastmwbm._core.result import Number, Question
from fastmwbm._core.rules import Aim, Step
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cycles import arcs_on_cycles

from .. import route
from ..reductions.slacks import with_slacks
from ..signals import ShortageError
from .counting import recounted
from .even import evenest
from .network import Arcs, Tree, moves_of
from .seats import Tariff, tariff_of, within_seats


class Gains(NamedTuple):
    """Each free arc gains `sign * value - floor`, and any prices of its row and its column."""

    values: np.ndarray
    sign: int = 1
    floor: Number = 0
    prices: Prices | None = None  # by arc

    def are_whole(self) -> bool:
        if self.values.dtype.kind == "f" or isinstance(self.floor, float):
            return False
        return not self.prices or self.prices.are_whole()

    def net(self) -> tuple[np.ndarray, int, Number]:
        """The values with the prices taken off, the sign and the floor."""
        every = slice(None)
        values = net_costs(self.values, self.prices, every, every) if self.prices else self.values
        return values, self.sign, self.floor


class Layout(NamedTuple):
    """A tree as an engine takes it. Arcs enter only at the leaves, which stand for vertices."""

    nodes: np.ndarray  # the tree's number for each leaf and then each group, or -1
    forest: Forest
    least: np.ndarray  # of the leaves
    most: np.ndarray
    leaves: np.ndarray  # by the tree's numbers


class Face(NamedTuple):
    arcs: Arcs
    trees: tuple[Tree, Tree]  # with the bounds that are left for the free arcs
    free: np.ndarray  # the arcs whose amounts may still change
    amounts: np.ndarray  # beyond any fixed use. After a step, they are one of its best answers.
    steps: tuple[Step, ...]
    spec: Spec
    guess: Step | None = None  # covers from which the step for the total may start

    def best(self, gains: Gains, aim: Aim) -> "Face":
        """The face of the best answers for these gains."""
        ends = [tree.ends[self.free] for tree in self.trees]
        layouts = [layout_of(*pair) for pair in zip(self.trees, ends, strict=True)]
        tariffs = self._tariffs() if aim.kind == "total" else []
        if tariffs and not len(self.free):
            covers = [tariff.resting_covers() for tariff in tariffs]
            return self._replace(steps=(*self.steps, step_of(aim, self.trees, covers)))
        if not len(self.free):
            return self.without(np.zeros(0, bool), aim)
        tails, heads = (layout.leaves[nodes] for layout, nodes in zip(layouts, ends, strict=True))
        shape = len(layouts[0].least), len(layouts[1].least)
        indptr = np.append(0, np.cumsum(np.bincount(tails), dtype=np.int64)).astype(np.int32)
        graph = Csr(indptr, heads.astype(np.int32), gains.values, shape)
        room = self.arcs.room[self.free]
        pair_max = int(room[0]) if (room == room[0]).all() else graph._replace(data=room)
        model = model_on(self.spec, graph, gains, layouts, pair_max, tariffs)
        if self.guess and aim.kind == "total":
            model = model._replace(start=_guess(self.guess, self.trees, layouts, gains.floor))
        prices = gains.prices and Prices(*map(_by_leaf, gains.prices, (tails, heads)))
        found, slacks, seat_gains = with_slacks(model, route.solve, prices)
        amounts = np.zeros(len(self.free), np.int64)
        amounts[graph.edges_at(found.rows, found.cols)] = found.amounts
        covers = covers_by_node(self.trees, layouts, found, model.integral)
        if not tariffs:
            return self.narrowed(amounts, slacks != 0, covers, aim)
        nodes = [layout.nodes for layout in layouts]
        step = step_of(aim, self.trees, list(map(Tariff.completed, tariffs, covers, nodes)))
        rows, cols = map(within_seats, self.trees, nodes, model.seats, seat_gains)
        face = self._replace(trees=(rows, cols), steps=(*self.steps, step))
        no_covers = [np.zeros(len(tree.above), np.int64) for tree in self.trees]
        return face.narrowed(amounts, slacks != 0, no_covers, None)

    def _tariffs(self) -> list[Tariff]:
        """One for each side, or none."""
        sides = enumerate(self.trees if self.spec.load_costs() else ())
        return [tariff_of(self.spec, side, tree, self.settled_loads(side)) for side, tree in sides]

    def counted(self, band: np.ndarray, sign: int, aim: Aim) -> "Face":
        """As `best`, for a gain of `sign` on a mask of the free arcs."""
        if not len(self.free):
            return self.best(Gains(band.astype(np.int64)), aim)
        gains = band.view(np.int8) * np.int8(sign)
        flow, room = self.amounts[self.free], self.arcs.room[self.free]
        if found := recounted(self.free_trees(), gains, flow, room):
            return self.narrowed(*found, aim)
        return self.best(Gains(gains.astype(np.int64)), aim)

    def free_trees(self) -> list[Tree]:
        """With the ends of only the free arcs."""
        return [tree._replace(ends=tree.ends[self.free]) for tree in self.trees]

    def evened(self, side: int) -> "Face":
        """The face on which a side's loads have the least sum of squares. The size must be set."""
        trees, shape = self.free_trees(), self.spec.source.shape
        quotas = np.append(trees[0].quotas, trees[1].quotas)
        first = side * shape[0]  # the quota of the side's first vertex
        vertices = np.flatnonzero((quotas >= first) & (quotas < first + shape[side]))
        flow, room = self.amounts[self.free], self.arcs.room[self.free]
        found = evenest(trees, flow, room, vertices, self.settled_loads(side), self.steps[0])
        ranges = zip(self.trees, *found.bounds, strict=True)
        rows, cols = (tree._replace(least=least, most=most) for tree, least, most in ranges)
        steps = *self.steps, step_of(Aim("even"), self.trees, [found.covers])
        face = self._replace(trees=(rows, cols), steps=steps)
        return face.narrowed(found.amounts, found.has_slack, found.is_pinned, None)

    def settled_loads(self, side: int) -> np.ndarray:
        """What each vertex has besides the amounts of the free arcs."""
        amounts = self.amounts.copy()
        amounts[self.free] = 0
        amounts += self.arcs.fixed
        used = np.flatnonzero(amounts)
        return loads_of(self.arcs[side][used], amounts[used], self.spec.source.shape[side])

    def are_endless(self) -> np.ndarray:
        """A mask of the free arcs that no maximum holds."""
        rows, cols = (tree.ceilings()[tree.ends[self.free]] for tree in self.trees)
        return np.minimum(np.minimum(rows, cols), self.arcs.room[self.free]) == UNBOUNDED

    def without(self, closed: np.ndarray, aim: Aim | None = None) -> "Face":
        """Close the free arcs in this mask, which some answer does not use. That needs no cover."""
        none = np.zeros(0, np.int64)
        steps = (*self.steps, Step(aim, none, none)) if aim else self.steps
        return self._replace(free=self.free[~closed], steps=steps)

    def narrowed(
        self, amounts: np.ndarray, has_slack: np.ndarray, covers: list[np.ndarray], aim: Aim | None
    ) -> "Face":
        """The face of an optimum. The amounts and the mask go by free arc, the covers by node."""
        used = np.flatnonzero(amounts)
        arcs, uses, is_settled = self.free[used], amounts[used], has_slack[used]
        trees = []
        for tree, cover in zip(self.trees, covers, strict=True):
            loads = summed_up(tree.above, tree.ends[arcs], uses)
            least, most = (np.where(cover != 0, loads, bound) for bound in (tree.least, tree.most))
            tree = tree._replace(least=least, most=most)
            trees.append(less(tree, arcs[is_settled], uses[is_settled]))
        all_amounts = self.amounts.copy()
        all_amounts[self.free] = amounts
        steps = (*self.steps, step_of(aim, self.trees, covers)) if aim else self.steps
        rows, cols = trees
        free = self.free[~has_slack]
        return Face(self.arcs, (rows, cols), free, all_amounts, steps, self.spec, self.guess)


def _guess(step: Step, trees: tuple[Tree, Tree], layouts: list[Layout], floor: Number) -> Solution:
    """A step's covers, as a start for an engine."""
    sides = zip(trees, layouts, strict=True)
    u, v = (step.covers_of(np.append(tree.quotas, -1)[layout.nodes]) for tree, layout in sides)
    none = np.zeros(0, np.int64)
    return Solution(none, none, none, none, u, v, floor)


def _by_leaf(values: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """From values by arc, which agree among each leaf's arcs."""
    by_leaf = np.empty(leaves.max() + 1, values.dtype)
    by_leaf[leaves] = values
    return by_leaf


def without_forced_arcs(face: Face) -> Face:
    """The same answers. An arc that lies on no cycle is settled, with no proof."""
    rows, cols = face.free_trees()
    n_free = len(face.free)
    arcs = face.arcs._replace(room=face.arcs.room[face.free], fixed=np.zeros(n_free, bool))
    moves = moves_of(arcs, (rows, cols), face.amounts[face.free])
    may_change = arcs_on_cycles(*moves, len(rows.above) + len(cols.above) + 1)
    is_forced = np.ones(n_free, bool) if may_change is None else ~may_change[:n_free]
    no_covers = [np.zeros(len(tree.above), np.int64) for tree in face.trees]
    return face.narrowed(face.amounts[face.free], is_forced, no_covers, None)


def first_face(arcs: Arcs, trees: tuple[Tree, Tree], spec: Spec) -> Face:
    """All the answers that use the fixed pairs, which must fit."""
    fixed = np.flatnonzero(arcs.fixed)
    rows, cols = (less(tree, fixed, np.ones(len(fixed), np.int64)) for tree in trees)
    amounts = np.zeros(len(arcs.room), np.int64)
    return Face(arcs, (rows, cols), np.flatnonzero(arcs.room), amounts, (), spec)


def less(tree: Tree, arcs: np.ndarray, amounts: np.ndarray) -> Tree:
    """With the bounds that are left once these arcs have these amounts."""
    loads = summed_up(tree.above, tree.ends[arcs], amounts)
    most = np.where(tree.most == UNBOUNDED, UNBOUNDED, tree.most - loads)
    return tree._replace(least=(tree.least - loads).clip(0), most=most)


def layout_of(tree: Tree, ends: np.ndarray) -> Layout:
    """Only the nodes at these ends, and their groups. One that is both gets a leaf of its own."""
    root = len(tree.above)
    is_end = np.zeros(root, bool)
    is_end[ends] = True
    leaves = np.flatnonzero(is_end)
    members = loads_of(tree.above[leaves], np.ones(len(leaves), np.int64), root + 1)[:-1]
    is_group = summed_up(tree.above, np.arange(root, dtype=np.int64), members) > 0
    if ((tree.least > 0) & ~is_end & ~is_group).any():
        raise ShortageError
    groups = np.flatnonzero(is_group)
    is_extra = is_group[leaves]
    above_leaves = np.where(is_extra, leaves, tree.above[leaves])
    # The layout's number for each of the tree's groups, and for the root.
    numbers = np.append(np.cumsum(is_group, dtype=np.int64) - 1, len(groups)) + len(leaves)
    above = numbers[np.append(above_leaves, tree.above[groups])]
    least = np.where(is_extra, 0, tree.least[leaves])
    most = np.where(is_extra, UNBOUNDED, tree.most[leaves])
    if len(groups):  # A leaf's maximum comes down to just above its groups', where it never binds.
        ceilings = np.append(tree.ceilings(), UNBOUNDED)[above_leaves]
        just_above = ceilings.clip(max=UNBOUNDED - 1) + 1
        most = np.maximum(np.minimum(most, just_above), least)
    nodes = np.append(np.where(is_extra, -1, leaves), groups)
    forest = Forest(above, tree.least[groups], tree.most[groups])
    return Layout(nodes, forest, least, most, np.cumsum(is_end, dtype=np.int64) - 1)


def model_on(
    spec: Spec, graph: Graph, gains: Gains, layouts: list[Layout], pair_max: object,
    tariffs: list[Tariff],
) -> Model:  # fmt: skip
    rows, cols = layouts
    _check_sums(rows, cols)
    bounds = Bounds(rows.least, rows.most, cols.least, cols.most, pair_max)
    question = Question(gains.sign > 0)
    posed = Model(graph, question, bounds, False, gains.are_whole(), spec.hints.report, [])
    posed = posed._replace(floor=gains.floor, forests=(rows.forest, cols.forest))
    if not tariffs:
        return posed
    seats = (tariffs[side].seats(posed, side, layouts[side].nodes) for side in (0, 1))
    return posed._replace(seats=tuple(seats), integral=spec.is_integral())


def _check_sums(*layouts: Layout) -> None:
    """Raise if one side needs more than the other takes, which an engine is slow to learn."""
    needed = max(_at_root(x.forest.above, x.least, x.forest.least, np.maximum) for x in layouts)
    possible = min(_at_root(x.forest.above, x.most, x.forest.most, np.minimum) for x in layouts)
    if possible < needed < EXACT:
        raise ShortageError


def _at_root(above: np.ndarray, leaves: np.ndarray, groups: np.ndarray, join: np.ufunc) -> float:
    """The sum of some bounds, where each group's own is joined with the sum of its members'."""
    while True:
        sums = np.bincount(above, np.append(leaves, groups), len(above) + 1)[len(leaves) :]
        joined = join(groups, sums[:-1])
        if np.array_equal(groups, joined):
            return sums[-1]
        groups = joined


def covers_by_node(
    trees: tuple[Tree, Tree], layouts: list[Layout], found: Solution, integral: bool
) -> list[np.ndarray]:
    covers = []
    for tree, layout, cover in zip(trees, layouts, (found.u, found.v), strict=True):
        if integral:
            cover = narrowed(cover) if cover.dtype == object else cover.astype(np.int64)
        spread = np.zeros(len(tree.above) + 1, cover.dtype)
        spread[layout.nodes] = cover
        covers.append(spread[:-1])
    return covers


def step_of(aim: Aim, trees: tuple[Tree, Tree], covers: list[np.ndarray]) -> Step:
    quotas, joined = np.append(trees[0].quotas, trees[1].quotas), np.concatenate(covers)
    places = np.flatnonzero(joined)
    places = places[np.argsort(quotas[places], kind="stable")]
    return Step(aim, quotas[places], joined[places])
