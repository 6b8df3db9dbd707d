"""Even loads as a flow: against trying every answer, and on candidates against the whole list."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from fastmwbm import Distances, Groups, InfeasibleError, assign, verify
from fastmwbm._core.inputs import chunked
from fastmwbm._solve.pricing.stored import Stored

from .oracle import answers, as_counter, draw, draw_large, merit

SIDES = "rows", "cols"


def evened(problem, side):
    cardinality = problem.options["cardinality"].replace("any", "max")
    return problem.changed(even=SIDES[side], cardinality=cardinality)


def even_merit(problem, answer):
    side = SIDES.index(problem.options["even"])
    loads = Counter(pair[side] for pair in answer.elements())
    size, kept, *objective = merit(problem, answer)
    return [size, kept, -sum(load**2 for load in loads.values()), *objective]


def proved(matrix, **options):
    found = assign(matrix, **options)
    verify(matrix, found)
    return found


def loads_of(found, side):
    loads = Counter()
    for pair, amount in as_counter(found).items():
        loads[pair[side]] += amount
    return loads


@pytest.mark.parametrize("side", [0, 1])
def test_against_every_answer(side):
    for seed in range(300):
        problem = evened(draw(seed, most=(3, 4) if seed % 2 else (4, 3)), side)
        if not (possible := answers(problem)):
            with pytest.raises(InfeasibleError):
                assign(problem.matrix, **problem.options)
            continue
        answer = as_counter(proved(problem.matrix, **problem.options))
        assert answer in possible
        assert even_merit(problem, answer) == max(even_merit(problem, x) for x in possible)


@pytest.mark.parametrize("side", [0, 1])
def test_candidates_against_the_whole_list(side):
    for seed in range(25):
        problem = evened(draw_large(seed), side)
        entries = np.ma.getdata(problem.matrix)[ends := tuple(np.array(list(problem.edges)).T)]
        listed = coo_array((entries, ends), problem.matrix.shape)
        try:
            expected = as_counter(proved(listed, **problem.options))
        except InfeasibleError:
            continue
        answer = as_counter(proved(problem.matrix, **problem.options))
        assert even_merit(problem, answer) == even_merit(problem, expected)
        assert answer == expected or problem.options["seed"] is None


@pytest.mark.parametrize("unit", [1, 10**6, 2**48])
@pytest.mark.parametrize("width", [1, 40])
def test_large_loads(unit, width):
    """Each block of rows reaches its own columns and the later ones. The second has the most."""
    blocks = np.arange(3).repeat(width)
    costs = np.random.default_rng(0).integers(0, 9, (3 * width, 3 * width))
    costs = np.ma.array(costs, mask=blocks[:, None] > blocks)
    supply = np.array([1, 5, 3])[blocks] * max(unit // width, 1)
    bounds = {"row_max": supply, "col_max": math.inf, "pair_max": math.inf}
    found = proved(costs, maximize=False, even="cols", **bounds)
    expected = np.array([1, 4, 4])[blocks] * max(unit // width, 1)
    assert loads_of(found, 1) == dict(enumerate(expected.tolist()))


def test_a_full_group_holds_its_members_at_a_level_of_their_own():
    groups = Groups([0, 0, 1, 1], min={1: 0}, max={0: 1001})
    bounds = {"row_max": 10_000, "col_max": math.inf, "pair_max": math.inf}
    found = proved([[1, 2, 4, 3]], maximize=False, even="cols", col_groups=groups, **bounds)
    assert found.amounts.tolist() == [501, 500, 4499, 4500]


@pytest.mark.parametrize("limit", [None, 0.05, 0.2])
@pytest.mark.parametrize("row_max", [3, 8])
def test_points(limit, row_max):
    rng = np.random.default_rng(1)
    a, b = rng.normal(0.7, 1, (500, 2)), rng.normal(0, 1, (2200, 2))
    options = {"maximize": False, "row_max": row_max, "cost_limit": limit, "even": "rows"}
    costs = cdist(a, b)
    ends = np.nonzero(costs <= (limit or math.inf))
    found = proved(Distances(a, b), **options)
    expected = proved(coo_array((costs[ends], ends), costs.shape) if limit else costs, **options)
    assert sorted(loads_of(found, 0).values()) == sorted(loads_of(expected, 0).values())
    assert found.weight == pytest.approx(expected.weight, rel=1e-12)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("limit", [None, 0.1])
def test_stored_matrix(side, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(Stored, "load_limit", 100)
    monkeypatch.setattr(chunked, "BLOCK_ENTRIES", 1000)
    rng = np.random.default_rng(2)
    costs = rng.random((90, 70)) * rng.lognormal(0, 1, 70) * rng.lognormal(0, 1, (90, 1))
    np.save(tmp_path / "costs.npy", costs)
    stored = np.load(tmp_path / "costs.npy", mmap_mode="r")
    options = {"row_max": 2, "col_max": 6, "cost_limit": limit, "even": SIDES[side]}
    expected = proved(coo_array(costs), maximize=False, **options)
    assert as_counter(proved(stored, maximize=False, **options)) == as_counter(expected)
