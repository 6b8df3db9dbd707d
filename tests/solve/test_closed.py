"""Bounds on lists, where many vertices may take nothing."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from fastmwbm import InfeasibleError, assign, transport, verify


def drawn(rng):
    shape = rng.integers(1, 40, 2)
    rows, cols = np.nonzero(rng.random(shape) < rng.choice([0.1, 0.5]))
    weights = rng.integers(-20, 60, len(rows))
    weights = weights / 8 if rng.random() < 0.5 else weights
    options = {"maximize": bool(rng.integers(2)), "pair_max": [1, 3, np.inf][rng.integers(3)]}
    plan = rng.random(len(rows)) < rng.choice([0.05, 0.3])
    for name, ends, size in zip(("row", "col"), (rows, cols), shape, strict=True):
        loads = np.bincount(ends[plan], minlength=size) + (rng.random(size) < 0.01)
        options[f"{name}_min"] = loads * rng.integers(2)
        options[f"{name}_max"] = loads * rng.integers(1, 3)
    return coo_array((weights, (rows, cols)), shape=tuple(shape)), options


def best(graph, options, gains, size=None):
    """By the linear program, which has whole optima. None if it is infeasible."""
    edges, ones = np.arange(graph.nnz), np.ones(graph.nnz)
    loads = vstack(
        [
            coo_array((ones, (ends, edges)), shape=(count, graph.nnz))
            for ends, count in zip(graph.coords, graph.shape, strict=True)
        ]
    )
    least, most = (np.append(options[f"row_{e}"], options[f"col_{e}"]) for e in ("min", "max"))
    sized = {} if size is None else {"A_eq": ones[None], "b_eq": [size]}
    limits = vstack([loads, -loads]), np.append(most, -least)
    found = linprog(-gains, *limits, bounds=(0, options["pair_max"]), **sized)
    return -found.fun if found.success else None


@pytest.mark.parametrize("cardinality", ["any", "max", "full"])
def test_the_optimum_and_its_proof(cardinality):
    rng, solved = np.random.default_rng(len(cardinality) + ord(cardinality[0])), 0
    for _ in range(80):
        graph, options = drawn(rng)
        if not graph.nnz:
            continue
        size = best(graph, options, np.ones(graph.nnz))
        room = min(options["row_max"].sum(), options["col_max"].sum())
        if size is None or (cardinality == "full" and size < room - 0.5):
            with pytest.raises(InfeasibleError):
                assign(graph, cardinality=cardinality, **options)
            continue
        found = assign(graph, cardinality=cardinality, **options)
        sign = 1 if options["maximize"] else -1
        total = best(graph, options, sign * graph.data, None if cardinality == "any" else size)
        assert sign * found.weight == pytest.approx(total, abs=1e-6)
        verify(graph, found)
        solved += 1
    assert solved > 20


@pytest.mark.parametrize("huge", [2**59, 2**62, 2**63 - 1, 1e17, 1e300, 1.7e308])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_closed_vertex_may_have_any_entries(huge, sign):
    weights = np.array([[3, 1, huge], [1, 2, -huge], [huge, -huge, huge]], type(huge))
    graph = coo_array(sign * weights)
    found = assign(
        graph, maximize=sign > 0, row_max=[2, 1, 0], col_max=[1, 2, 0], cardinality="any"
    )
    assert found.weight == sign * 6
    verify(graph, found)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_large_transport_with_empty_bins(dtype):
    rng = np.random.default_rng(0)
    costs = rng.normal(size=(700, 600)).astype(dtype)
    supply, demand = (rng.random(size) * (rng.random(size) < 0.5) for size in costs.shape)
    supply, demand = supply / supply.sum(), demand / demand.sum()
    plan = transport(costs, supply, demand)
    part = transport(costs[supply > 0][:, demand > 0], supply[supply > 0], demand[demand > 0])
    assert plan.weight == pytest.approx(part.weight, rel=1e-12)
    verify(costs, plan)
    costs[supply.argmin(), demand.argmin()] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        transport(costs, supply, demand)


def test_an_endless_pair_is_named_by_its_own_numbers():
    graph = coo_array(np.array([[1, 1], [1, 1]]))
    with pytest.raises(ValueError, match="row 1 and column 1"):
        assign(graph, maximize=True, row_max=[0, np.inf], col_max=[0, np.inf], pair_max=np.inf)
