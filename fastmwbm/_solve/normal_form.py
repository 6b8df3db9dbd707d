"""Bounds or masses that make a matching are solved as one, whichever call they came through."""

from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.graph import edges_at, narrowed
from fastmwbm._core.masses import rounding_of
from fastmwbm._core.result import Matching, Number, weighted_total
from fastmwbm._core.spec import Spec

# Two numbers below this add up in int64.
_SAFE_TO_ADD = 2**62


def matching_in(spec: Spec) -> Spec | None:
    """The same problem with no bounds or masses, if it is a matching."""
    if spec.masses:
        return _even_shares(spec)
    bounds, question = spec.bounds, spec.question
    if bounds is None or not _has_one_place_each(bounds):
        return None
    if needy := _needy_sides(bounds):
        # Minima that fill the smaller side are "full". But under "any", a limit is a price too.
        is_priced = question.cardinality == "any" and question.cost_limit is not None
        size = min(spec.source.shape)
        if is_priced or any(not bounds.is_fixed(k) or len(bounds.of(k)[0]) > size for k in needy):
            return None
        question = question._replace(cardinality="full")
    return spec._replace(question=question, bounds=None)


def _has_one_place_each(bounds: Bounds) -> bool:
    rows, cols = bounds.row_max, bounds.col_max
    if not (len(rows) and len(cols) and rows.item(0) == cols.item(0) == 1):
        return False
    may_pair = not bounds.has_lanes() and bounds.pair_max > 0
    return may_pair and bool((rows == 1).all() and (cols == 1).all())


def _needy_sides(bounds: Bounds) -> list[int]:
    return [side for side in (0, 1) if bounds.of(side)[0].any()]


def _even_shares(spec: Spec) -> Spec | None:
    assert spec.masses is not None
    n_rows, n_cols = spec.source.shape
    if n_rows != n_cols or spec.masses.mass is not None:
        return None
    sides = spec.masses.given.reshape(2, n_rows)
    if (sides != sides[:, :1]).any():
        return None
    return spec._replace(question=spec.question._replace(cardinality="full"), masses=None)


def lifted(spec: Spec, matching: Matching) -> Assignment:
    """The answer to `matching_in(spec)`, as one to the spec."""
    rows, cols, weight = matching.rows, matching.cols, matching.weight
    covers, offset = [matching.row_cover, matching.col_cover], matching.offset
    if spec.masses:
        supply, demand = spec.masses.given.reshape(2, -1)
        bounds = Bounds(supply, supply, demand, demand, UNBOUNDED)
        plan = rows, cols, supply.copy(), _scaled_total(spec, matching, supply)
        rounding = rounding_of(spec.masses.scale)
        return Assignment(
            *plan, covers[0], covers[1], offset, matching._question, bounds, _rounding=rounding
        )
    assert spec.bounds is not None
    if spec.question.cardinality == "any" and matching._question.cardinality == "full":
        # "any" has no offset of its own. The covers of a side with minima may be negative.
        side = _needy_sides(spec.bounds)[0]
        covers[side] = shifted(covers[side], True, offset if spec.question.maximize else -offset)
        offset = type(offset)(0)
    pairs = rows, cols, np.ones(len(rows), np.int64), weight
    return Assignment(
        *pairs, covers[0], covers[1], offset, spec.question, spec.bounds, matching._konig
    )


def _scaled_total(spec: Spec, matching: Matching, amounts: np.ndarray) -> Number:
    if abs(matching.weight) < np.inf:
        return matching.weight * amounts.item(0)
    # A share of each entry may add up where the entries do not.
    return weighted_total(edges_at(spec.source, matching.rows, matching.cols)[2], amounts)


def shifted(covers: np.ndarray, mask: Any, amount: Number) -> np.ndarray:
    """With an amount added where the mask is true. Integers stay exact."""
    if covers.dtype.kind == "f":
        return covers + np.where(mask, float(amount), 0.0)
    if max(abs(amount), np.abs(covers).max(initial=0)) < _SAFE_TO_ADD:
        return covers + np.where(mask, amount, 0)
    sums = covers.astype(object) + np.where(mask, np.array(amount, object), 0)
    return narrowed(sums) if all(type(item) is int for item in sums) else sums
