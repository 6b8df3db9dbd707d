"""Exact optima in Python numbers, by methods that share nothing with the engines."""

import math
from contextlib import contextmanager
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp

from fastmwbm import InfeasibleError, max_weight_matching, min_cost_matching, verify
from fastmwbm._core.spec import Hints
from fastmwbm._engines.small.dense import solve_dense
from fastmwbm._pose import pose
from fastmwbm._solve import route
from fastmwbm._solve.door import answer


def edges_of(matrix):
    """{(row, col): exact entry} for the allowed pairs."""
    if sp.issparse(matrix):
        coo = matrix.tocoo()
        entries = zip(coo.row.tolist(), coo.col.tolist(), coo.data.tolist(), strict=True)
    else:
        entries = [(i, j, x) for i, row in enumerate(matrix.tolist()) for j, x in enumerate(row)]
    return {(i, j): Fraction(x) for i, j, x in entries if x is not None and not math.isinf(x)}


def best_by_size(gains, n_rows):
    """{size: the greatest gain of a matching of that size}, over all sets of columns."""
    best = {frozenset(): Fraction(0)}
    for row in range(n_rows):
        options = [(j, gain) for (i, j), gain in gains.items() if i == row]
        for used, total in list(best.items()):
            for col, gain in options:
                if col not in used:
                    best[used | {col}] = max(best.get(used | {col}, total + gain), total + gain)
    by_size = {}
    for used, total in best.items():
        by_size[len(used)] = max(by_size.get(len(used), total), total)
    return by_size


def band_of(weighing, shape, dtype):
    """Weights on a band, and zeros elsewhere. Neighbouring rows want the same columns."""
    rng = np.random.default_rng(shape)
    rows, cols, noise = rng.random((shape[0], 1)), rng.random(shape[1]), rng.random(shape)
    weights = {"sum": rows + cols + noise / 100, "product": rows * cols, "close": 1 + noise / 1000}
    i, j = np.indices(shape)
    return ((1 + 1e6 * weights[weighing]) * (abs(i - j * shape[0] / shape[1]) < 20)).astype(dtype)


def solve(matrix, maximize, cardinality, limit=None, **options):
    if maximize:
        return max_weight_matching(matrix, cardinality=cardinality, **options)
    return min_cost_matching(matrix, cardinality=cardinality, cost_limit=limit, **options)


def solve_generally(
    matrix, maximize, cardinality, limit=None, warm_start=None, method="shortest-path"
):
    """The same, without the short way that small dense matrices take."""
    hints = Hints(method=method, warm_start=warm_start, is_declined=True)
    options = {"cardinality": cardinality, "cost_limit": limit}
    return answer(pose(matrix, maximize=maximize, **options)._replace(hints=hints))


@contextmanager
def general_when_middling():
    """Keep the small engine from matrices above 600 x 600, so tests reach the other one cheaply."""

    def only_small(matrix, *rest):
        return run(matrix, *rest) if matrix.size <= 600 * 600 else None

    max_weight_matching(np.ones((1, 1)))  # Its first call replaces `run`.
    run = solve_dense.run
    with patch.object(solve_dense, "run", only_small):
        yield


def plan_of(call, *arguments, **options):
    """The call's answer, and the names of the router's steps. The small path takes none."""
    plans = {}

    def noted(model):
        plans[id(model.plan)] = model.plan

    with patch.object(route, "STEPS", [(noted, None), *route.STEPS]):
        found = call(*arguments, **options)
    return found, next(iter(plans.values()), [])


def check_against_brute_force(matrix, maximize, cardinality, limit=None, **options):
    edges = {pair: x for pair, x in edges_of(matrix).items() if limit is None or x <= limit}
    if maximize and matrix.dtype == bool:
        edges = {pair: x for pair, x in edges.items() if x}
    bonus = Fraction(limit) if limit is not None and cardinality == "any" else 0
    gains = {pair: bonus + (x if maximize else -x) for pair, x in edges.items()}
    by_size = best_by_size(gains, matrix.shape[0])
    if cardinality == "full" and max(by_size) < min(matrix.shape):
        with pytest.raises(InfeasibleError) as caught:
            solve(matrix, maximize, cardinality, limit, **options)
        rows, cols = set(caught.value.rows.tolist()), set(caught.value.cols.tolist())
        if len(rows) > len(cols):
            assert {j for i, j in edges if i in rows} <= cols
        else:
            assert len(cols) > len(rows) and {i for i, j in edges if j in cols} <= rows
        return None

    matching = solve(matrix, maximize, cardinality, limit, **options)
    verify(matrix, matching)
    pairs = list(zip(matching.rows.tolist(), matching.cols.tolist(), strict=True))
    if cardinality == "any":
        optimum = max(by_size.values())
        assert all(gains[pair] > 0 for pair in pairs)
    else:
        optimum = by_size[max(by_size)]
        assert len(pairs) == max(by_size)
    shortfall = optimum - sum(gains[pair] for pair in pairs)
    total = sum(edges[pair] for pair in pairs)
    if matrix.dtype.kind != "f":
        assert type(matching.weight) is int and matching.weight == total
    elif abs(total) <= np.finfo(float).max:
        assert type(matching.weight) is float and matching.weight == float(total)
    if matrix.dtype.kind != "f" and not isinstance(matching.offset, float):
        assert shortfall == 0
    else:
        assert shortfall <= sum(abs(edges[pair]) for pair in pairs) / 10**13
    return matching
