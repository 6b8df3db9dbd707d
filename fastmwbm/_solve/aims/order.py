"""The order of the aims: cardinality, then the kept pairs, the objective, and last the lot."""

import math
from collections.abc import Callable

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, room
from fastmwbm._core.cost_limit import gainful, within
from fastmwbm._core.errors import no_side_to_fill, unbounded
from fastmwbm._core.graph import Csr, check_entries, edges_of
from fastmwbm._core.lottery import lots
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.prices import within_prices
from fastmwbm._core.rules import Aim, Quotas, Step

from .blame import check_fixed, explained
from .face import Face, Gains, UnmetError, first_face, without_forced_arcs
from .network import Arcs, arcs_of, crossing, network_of
from .objectives import Choices, by_bottleneck, by_rank, total_of
from .program import Program, program_of
from .screening import screened


def solve_in_order(model: Model, inner: Solver, former: np.ndarray | None = None) -> Solution:
    """Ties go to the answer nearest to `former`: a line each of rows, columns and amounts."""
    assert model.rules is not None
    former = model.rules.former
    model = within_limit(model)
    check_fixed(model)
    rooms = room(model.bounds.row_max), room(model.bounds.col_max)
    cardinality, needy = model.question.cardinality, None
    if cardinality == "full" and min(rooms) == math.inf:
        raise no_side_to_fill()
    if cardinality != "any" and min(rooms) < math.inf:
        filled, step = _filled(model, int(rooms[1] < rooms[0]))
        try:
            return _solution(_after_size(_start(filled, inner, former), former), (step,))
        except UnmetError as error:
            needy = error.needy
    try:
        if cardinality == "any":
            return _solution(_after_size(_start(model, inner, former), former), ())
        # Under "full", this only asks whether the minima can be met: no cardinality excuses one.
        choices = _all_answers(model, inner, former)
        choices = choices.best(Gains(np.ones(len(choices.free), np.int64)), Aim("size"))
    except UnmetError as error:
        needy, cardinality = error.needy, "any"
    if cardinality == "max":
        return _solution(_after_size(choices, former), ())
    assert needy is not None
    is_for_full = cardinality == "full"
    raise explained(filled if is_for_full else model, inner, needy, is_for_full)


def within_limit(model: Model) -> Model:
    graph, limit = model.weights, model.question.cost_limit
    check_entries(graph, model.question.maximize)
    barrier: Callable[..., object] = within_prices if model.question.has_prices() else within
    return model._replace(weights=barrier(graph, limit))


def _filled(model: Model, side: int) -> tuple[Model, Step]:
    """With a side's minima at its maxima. A cover of 1 on each shows that no more pairs fit."""
    name, maxima = ("row_min", "col_min")[side], model.bounds.of(side)[1]
    quotas = np.arange(len(maxima), dtype=np.int64) + side * model.shape[0]
    step = Step(Aim("size"), quotas, np.ones(len(quotas), np.int64))
    return model._replace(bounds=model.bounds._replace(**{name: maxima})), step


def _start(model: Model, inner: Solver, former: np.ndarray | None) -> Choices:
    """If the total comes first, most of a dense matrix need never become arcs."""
    assert model.rules is not None
    is_first = model.rules.objective == "total" and not model.rules.keep.size and former is None
    may_screen = is_first and not isinstance(model.weights, Csr)
    return may_screen and screened(model, inner) or _all_answers(model, inner, former)


def _all_answers(model: Model, inner: Solver, former: np.ndarray | None) -> Choices:
    assert model.rules is not None
    quotas = Quotas(model.bounds, model.rules.families)
    arcs = arcs_of(edges_of(model.weights), model.bounds, model.rules._replace(former=former))
    _check_bounded(model, quotas, arcs)
    if crossing(quotas):
        return program_of(model, quotas, arcs)
    return first_face(*network_of(quotas, arcs), model, inner)


def _check_bounded(model: Model, quotas: Quotas, arcs: Arcs) -> None:
    """A pair that no maximum holds may not be worth using."""
    assert model.rules is not None
    endless = np.flatnonzero(arcs.room == UNBOUNDED)
    if not len(endless):
        return
    holders = list(quotas.holding(arcs.rows[endless], arcs.cols[endless]))
    are_open = [(held < 0) | (quotas.limits(held)[1] == UNBOUNDED) for held in holders]
    endless = endless[np.logical_and.reduce(are_open)]
    if model.question.cardinality == "any" and model.rules.objective == "total":
        endless = endless[gainful(*total_of(model.question, arcs, endless).net())]
    if len(endless):
        raise unbounded(arcs.rows[endless[0]], arcs.cols[endless[0]])


def _after_size(choices: Choices, former: np.ndarray | None) -> Choices:
    model, arcs = choices.model, choices.arcs
    assert model.rules is not None
    if model.rules.keep.size:
        choices = choices.best(Gains(arcs.is_kept[choices.free].astype(np.int64)), Aim("keep"))
    objective = model.rules.objective
    if objective == "bottleneck":
        choices = by_bottleneck(choices)
    elif objective != "total":
        choices = by_rank(choices, objective)
    elif not any(step.aim.kind == "total" for step in choices.steps):
        choices = choices.best(total_of(model.question, arcs, choices.free), Aim("total"))
    if former is not None:
        return choices.best(Gains(np.where(arcs.is_former[choices.free], 1, -1)))
    if model.question.cardinality == "any" and objective == "total":
        choices = _without_idle_pairs(choices, model.rules.tickets is not None)
    if model.rules.tickets is not None:
        choices = without_forced_arcs(choices) if isinstance(choices, Face) else choices
        ends = arcs.rows[choices.free], arcs.cols[choices.free]
        drawn = lots(model.rules.tickets, *ends)
        choices = choices.best(Gains(drawn))
    return choices


def _without_idle_pairs(choices: Choices, has_lottery: bool) -> Choices:
    """Keep of the pairs that gain nothing only what the rules need."""
    is_idle = ~gainful(*total_of(choices.model.question, choices.arcs, choices.free).net())
    if choices.amounts[choices.free[is_idle]].any():
        return choices.best(Gains(is_idle.astype(np.int64), -1))
    return choices.without(is_idle) if has_lottery else choices


def _solution(choices: Face | Program, first: tuple[Step, ...]) -> Solution:
    arcs, model = choices.arcs, choices.model
    amounts = choices.amounts + arcs.fixed
    used = np.flatnonzero(amounts)
    _, places, pairs = np.unique(arcs.edges[used], return_index=True, return_inverse=True)
    sums = np.zeros(len(places), np.int64)
    np.add.at(sums, pairs, amounts[used])
    used = used[places]
    steps = (*first, *choices.steps) if isinstance(choices, Face) else ()
    # The covers that the caller sees are the vertices' in the step for the total.
    covers = np.zeros(sum(model.shape), np.int64)
    for step in steps:
        if step.aim.kind == "total":
            covers = step.covers_of(np.arange(len(covers), dtype=np.int64))
    u, v = np.split(covers, [model.shape[0]])
    floor = total_of(model.question, arcs, used[:0]).floor
    found = Solution(arcs.rows[used], arcs.cols[used], sums, arcs.entries[used], u, v, floor)
    return found._replace(method="flow" if isinstance(choices, Face) else "milp", steps=steps)
