"""Solve a transport problem in whole units, and give the answer in the caller's masses.

Ordinary masses take one round: the simplex finds the pairs, and `settle` works out their amounts.
What was too small to count takes further rounds, each in a finer unit. If rounding has moved the
limits by `error` in all, then some optimum differs from the last plan by at most that on any pair.
So all but a little of each amount stays put, and the rest is the same problem in smaller masses.

If rounding in the masses themselves would cross a dear pair, or leaves no plan, the rounds begin
again, with each load free to be anywhere within the rounding of its mass.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.graph import subgraph
from fastmwbm._core.masses import UNIT, UNIT_BITS, Masses, rounding_of
from fastmwbm._core.model import Model, Solution, model_of
from fastmwbm._core.precision import EXACT, MAX_DISTANCE
from fastmwbm._core.result import Question, weighted_total
from fastmwbm._core.spec import Spec
from fastmwbm._engines.flow.amounts import (
    FLOAT_ERROR,
    LINKS,
    NONE_FREE,
    SUMS,
    Plan,
    Targets,
    are_loads_right,
    has_dear_speck,
    settle,
)

from .answers import by_row, finished
from .closed import covers_with_empties
from .exact import FLOAT_BITS, to_exact, to_float
from .route import are_on_a_line, solve
from .signals import ShortageError

# Exact masses count in steps this many bits below the leading bit of the least one.
_STEP_BITS = 64


class Limits(NamedTuple):
    """On the loads, of the rows and then of the columns. They are whole numbers."""

    least: np.ndarray
    most: np.ndarray
    size: int | None


class Round(NamedTuple):
    """A plan in one unit."""

    found: Solution  # as `finished` gives it, with amounts in the caller's masses
    is_free: np.ndarray  # as in `Targets`


def solve_transport(spec: Spec) -> Assignment:
    masses = spec.masses
    assert masses is not None
    question = Question(False, "full" if masses.size is None else "sized")
    bounds = _bounds_of(_limits_of(masses.given, masses.size), spec.source.shape[0])
    with suppress(ShortageError):  # The blame must be in the whole problem's numbers.
        if plan := _without_empties(spec, masses, bounds):
            return plan
    model = model_of(spec._replace(question=question, bounds=bounds))
    is_chain = are_on_a_line(model) and not spec.source.clouds.has_calipers()
    found = _plan_on_line(model, masses) if is_chain else _best_plan(model, masses)
    weight = weighted_total(found.entries, found.amounts)
    answer = found.rows, found.cols, found.amounts, weight, found.u, found.v, found.offset
    rounding = rounding_of(masses.scale)
    return Assignment(*answer, question, bounds, _mass=masses.mass, _rounding=rounding)


def _without_empties(spec: Spec, masses: Masses, bounds: Bounds) -> Assignment | None:
    """If that halves a matrix, solve for the vertices that have mass."""
    costs = spec.source
    if type(costs) is not np.ndarray or costs.dtype.kind != "f" or masses.mass is not None:
        return None
    rows, cols = bounds.row_max > 0, bounds.col_max > 0
    if not 0 < np.count_nonzero(rows) * np.count_nonzero(cols) <= costs.size // 2:
        return None
    has_mass = masses.given > 0
    fewer = masses._replace(given=masses.given[has_mass], units=masses.units[has_mass])
    found = solve_transport(spec._replace(source=subgraph(costs, rows, cols), masses=fewer))
    kept_rows, kept_cols = np.flatnonzero(rows), np.flatnonzero(cols)
    if not (covers := covers_with_empties(costs, found, kept_rows, kept_cols)):
        return None
    plan = kept_rows[found.rows], kept_cols[found.cols], found.amounts, found.weight
    return Assignment(
        *plan, *covers, found.offset, found._question, bounds, _rounding=found._rounding
    )


def _plan_on_line(model: Model, masses: Masses) -> Solution:
    """The pairs form one long chain. With the points in order, `settle` reads memory in order."""
    rows, cols = (np.argsort(points[:, 0]) for points in model.weights.clouds[:2])
    order = np.append(rows, len(rows) + cols)
    masses = masses._replace(given=masses.given[order], units=masses.units[order])
    points = model.weights.select(rows, cols)
    bounds = model.bounds.between(rows, cols)
    found = _best_plan(model._replace(weights=points, bounds=bounds), masses)
    u, v = np.empty_like(found.u), np.empty_like(found.v)
    u[rows], v[cols] = found.u, found.v
    return by_row(model, found._replace(rows=rows[found.rows], cols=cols[found.cols], u=u, v=v))


def _best_plan(model: Model, masses: Masses) -> Solution:
    if masses.scale is None:
        found = finished(*_solved(model, _limits_of(masses.units, masses.size)))
        return found._replace(amounts=found.amounts.astype(masses.given.dtype))
    with suppress(ShortageError):
        if strict := _strict_plan(model, masses, masses.scale):
            return strict
    return _loose_plan(model, masses)


def in_whole_units(spec: Spec) -> Spec:
    """With bounds that any plan would meet, so that their shortage is not only rounding."""
    assert spec.masses is not None
    units, shape = spec.masses.units, spec.source.shape
    leeway = (units * np.repeat(rounding_of(spec.masses.scale), shape)).astype(np.int64)
    if spec.masses.scale is not None and units.sum() > EXACT:  # Counting has moved each mass.
        leeway += 2 * (units > 0)
    limits = Limits((units - leeway).clip(0), units + leeway, None)
    return Spec(spec.source, Question(False), _bounds_of(limits, shape[0]))


def _strict_plan(model: Model, masses: Masses, scale: np.ndarray) -> Solution | None:
    """For the masses as they are. None if an amount that is only rounding crosses a dear pair."""
    for found, is_free in _strict_rounds(model, masses, scale.item(UNIT)):
        targets = Targets(masses.given, is_free, model.shape[0], scale)
        if has_dear_speck(_plan_of(found), targets):
            break
        if settled := _settled(found, targets, masses.mass, FLOAT_ERROR):
            return settled
    return None


def _loose_plan(model: Model, masses: Masses) -> Solution:
    """For loads anywhere within the rounding of the masses. Under `mass`, a little less moves."""
    rounding, bits = rounding_of(masses.scale), _bits_of(masses)
    limits = _exact_limits(masses, model.shape[0], bits)
    if limits.size is None:
        leeway = to_exact(masses.given * np.repeat(rounding, model.shape), bits)
        limits = Limits(limits.most - leeway, limits.most + leeway, None)
        model = model.asking("any")
    else:
        leeway = to_exact([(masses.mass or 0) * sum(rounding)], bits)[0]
        limits = limits._replace(size=limits.size - leeway)
    scale = np.array(rounding + (0.0, 0.0))
    for found, is_free in _rounds(model, limits, bits):
        targets = Targets(masses.given, is_free, model.shape[0], scale)
        if settled := _settled(found, targets, masses.mass, sum(rounding) + FLOAT_ERROR):
            return settled
    raise AssertionError("the last round meets the limits exactly")


def _settled(found: Solution, targets: Targets, mass: Any, share: float) -> Solution | None:
    """With amounts that give each load, and `mass` to within this share. None if there are none."""
    size = len(targets.masses)
    links, sums = np.empty((LINKS, size), np.int64), np.empty((SUMS, size))

    def moves_the_mass(amounts: np.ndarray) -> bool:
        return mass is None or abs(math.fsum(amounts.tolist()) - mass) <= share * mass

    plan = _plan_of(found)
    if settle(plan, targets, links, sums) and moves_the_mass(plan.amounts):
        return _with_amounts(found, plan.amounts)
    is_right = are_loads_right(_plan_of(found), targets, sums) and moves_the_mass(found.amounts)
    return found if is_right else None


def _strict_rounds(model: Model, masses: Masses, unit: float) -> Iterator[Round]:
    """The first round needs no exact arithmetic."""
    counted = _limits_of(masses.units, masses.size)
    posed, start = _solved(model, counted)
    found = finished(posed, start)
    yield Round(found._replace(amounts=found.amounts * unit), _with_room(posed, found))
    n_rows = model.shape[0]
    bits = _bits_of(masses)
    limits = _exact_limits(masses, n_rows, bits)
    if limits.size is None:
        supply, demand = limits.most[:n_rows], limits.most[n_rows:]
        # Rounding the running sum makes the totals agree exactly.
        running_sum = demand.cumsum(dtype=object) * supply.sum() // demand.sum()
        demand = np.diff(running_sum, prepend=0)
        limits = _limits_of(np.append(supply, demand), None)
    step = to_exact([unit], bits)[0]
    last = found._replace(amounts=found.amounts.astype(object) * step)
    error = _error_of(counted, step, limits)
    yield from _rounds(_warmed(model, start), limits, bits, last, error)


def _rounds(
    model: Model, limits: Limits, bits: int, last: Solution | None = None, error: int = 0
) -> Iterator[Round]:
    """Ever finer plans. The limits, and the `last` plan's amounts, count in `2 ** -bits`."""
    n_rows, n_cols = model.shape
    while True:
        leeway = 2 * error + 1  # How far an amount or a load may move from the last plan's.
        kept = last and _with_amounts(last, np.maximum(last.amounts - leeway, 0))
        left, is_capped = _left_by(model, limits, last, kept, leeway)
        larger_total = max(left.most[:n_rows].sum(), left.most[n_rows:].sum())
        step = 1 << max(larger_total.bit_length() - UNIT_BITS, 0)
        counted = _counted(left, step, n_rows)
        try:
            posed, start = _solved(model, counted)
        except ShortageError as shortage:
            moved = shortage.possible * step + (kept.amounts.sum() if kept else 0)
            shortage.possible = moved / 2**bits
            raise
        found = finished(posed, start)
        is_free = _with_room(posed, found)
        if len(is_free):  # A cap never binds, so any cover on it is only rounding.
            is_free |= is_capped
            rows, cols = np.split(is_free, [n_rows])
            found = found._replace(u=np.where(rows, 0, found.u), v=np.where(cols, 0, found.v))
        last = found._replace(amounts=found.amounts.astype(object) * step)
        if kept:
            last = _joined(last, kept, n_cols)
        yield Round(_with_amounts(last, to_float(last.amounts, bits)), is_free)
        error = _error_of(counted, step, left)
        if not error:
            return
        model = _warmed(model, start)


def _left_by(
    model: Model, limits: Limits, last: Solution | None, kept: Solution | None, leeway: int
) -> tuple[Limits, np.ndarray]:
    """The limits on what is not kept, and a mask of the maxima that were capped as out of reach."""
    if not (last and kept):
        return limits, np.zeros(len(limits.most), bool)
    loads = _exact_loads(kept, model)
    caps = _exact_loads(last, model) + leeway
    least = np.maximum(limits.least - loads, 0)
    most = np.minimum(limits.most, caps) - loads
    size = None if limits.size is None else limits.size - kept.amounts.sum()
    return Limits(least, most, size), caps < limits.most


def _counted(limits: Limits, step: int, n_rows: int) -> Limits:
    """In whole steps. Fixed loads keep totals that agree, and other limits are only widened."""
    least = limits.least // step
    most = -(-limits.most // step)  # rounded up
    if limits.size is None and np.array_equal(limits.least, limits.most):
        units = most.astype(np.int64)
        lighter, heavier = sorted([units[:n_rows], units[n_rows:]], key=np.sum)
        lighter[lighter.argmax()] += heavier.sum() - lighter.sum()
        return _limits_of(units, None)
    size = None if limits.size is None else limits.size // step
    return Limits(least.astype(np.int64), most.astype(np.int64), size)


def _error_of(counted: Limits, step: int, limits: Limits) -> int:
    """How far counting has moved the limits, in all."""
    least = np.abs(counted.least.astype(object) * step - limits.least)
    most = np.abs(counted.most.astype(object) * step - limits.most)
    size = abs((counted.size or 0) * step - (limits.size or 0))
    return np.maximum(least, most).sum() + size


def _solved(model: Model, limits: Limits) -> tuple[Model, Solution]:
    posed = model._replace(bounds=_bounds_of(limits, model.shape[0]), size=limits.size)
    return posed, solve(posed)


def _warmed(model: Model, start: Solution) -> Model:
    """To begin from these prices, unless they have outgrown floats."""
    are_plain = object not in (start.u.dtype, start.v.dtype) and abs(start.offset) < MAX_DISTANCE
    return model._replace(start=start._replace(basis=None) if are_plain else None)


def _with_room(posed: Model, found: Solution) -> np.ndarray:
    """A mask of the vertices below their maxima, if a `mass` lets any be."""
    if posed.size is None:
        return NONE_FREE
    most = np.append(posed.bounds.row_max, posed.bounds.col_max)
    return np.append(*found.loads(posed.shape)) < most


def _bits_of(masses: Masses) -> int:
    """Exact masses count in steps of `2 ** -bits`."""
    least = masses.given.min(initial=masses.mass or np.inf, where=masses.given > 0)
    _, exponent = math.frexp(least)
    return min(max(_STEP_BITS - exponent, 0), FLOAT_BITS)


def _exact_limits(masses: Masses, n_rows: int, bits: int) -> Limits:
    most = to_exact(masses.given, bits)
    if masses.mass is None:
        return _limits_of(most, None)
    size = to_exact([masses.mass], bits)[0]
    return _limits_of(most, min(size, most[:n_rows].sum(), most[n_rows:].sum()))


def _limits_of(masses: np.ndarray, size: int | None) -> Limits:
    """Each load is its mass, or at most that if only `size` is to move."""
    least = masses if size is None else np.zeros_like(masses)
    return Limits(least, masses, size)


def _bounds_of(limits: Limits, n_rows: int) -> Bounds:
    least, most, _ = limits
    return Bounds(least[:n_rows], most[:n_rows], least[n_rows:], most[n_rows:], UNBOUNDED)


def _exact_loads(found: Solution, model: Model) -> np.ndarray:
    loads = np.zeros(sum(model.shape), object)
    np.add.at(loads, found.rows, found.amounts)
    np.add.at(loads, model.shape[0] + found.cols, found.amounts)
    return loads


def _plan_of(found: Solution) -> Plan:
    rows, cols = (np.ascontiguousarray(ends, np.int64) for ends in (found.rows, found.cols))
    return Plan(rows, cols, found.entries.astype(float), found.amounts.copy())


def _with_amounts(found: Solution, amounts: np.ndarray) -> Solution:
    """Less the pairs that then carry nothing."""
    used = np.flatnonzero(amounts)
    rows, cols, entries = found.rows[used], found.cols[used], found.entries[used]
    return found._replace(rows=rows, cols=cols, amounts=amounts[used], entries=entries)


def _joined(found: Solution, kept: Solution, n_cols: int) -> Solution:
    """The sum of two plans, with the proof of the first."""
    rows, cols, parts, entries = map(np.append, found[:4], kept[:4])
    _, firsts, places = np.unique(rows * n_cols + cols, return_index=True, return_inverse=True)
    amounts = np.zeros(len(firsts), object)
    np.add.at(amounts, places, parts)
    rows, cols, entries = rows[firsts], cols[firsts], entries[firsts]
    return found._replace(rows=rows, cols=cols, amounts=amounts, entries=entries)
