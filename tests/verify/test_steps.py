"""Proofs under rules, prices and a bottleneck: in blocks, and with values that they skip."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import fastmwbm as fm
from fastmwbm._core.inputs import chunked
from fastmwbm._core.rules import Aim, Step
from fastmwbm._verify import steps

NONE = np.zeros(0, np.int64)


def results(costs, rng):
    n_rows, n_cols = costs.shape
    prices = rng.integers(0, 4, n_rows), rng.integers(0, 4, n_cols)
    shares = fm.Groups(np.arange(n_cols) // 2, max=1, per_partner=True)
    loose = {"maximize": False, "cardinality": "max", "row_max": 2, "col_max": 2}
    yield fm.min_cost_matching(costs, cost_limit=prices)
    yield fm.bottleneck_matching(costs, maximize=False)
    yield fm.assign(costs, **loose, pair_max=rng.integers(0, 3, costs.shape))
    yield fm.assign(costs, maximize=False, col_max=2, cost_limit=prices, seed=1)
    for objective in "total", "bottleneck", "greedy", "generous":
        yield fm.assign(costs, **loose, objective=objective, col_groups=shares, keep=[(1, 2)])


def verdict(matrix, result):
    try:
        fm.verify(matrix, result)
    except fm.CertificateError:
        return False
    return True


@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize("form", ["memory map", "dask"])
def test_blocks_give_the_verdict_of_the_whole(form, dtype, tmp_path, monkeypatch):
    def in_blocks(matrix):
        if form == "dask":
            return pytest.importorskip("dask.array").from_array(matrix, chunks=(3, 4))
        np.save(tmp_path / "matrix.npy", np.asfortranarray(matrix))
        return np.load(tmp_path / "matrix.npy", mmap_mode="r")

    rng = np.random.default_rng(0)
    costs = rng.integers(1, 9, (5, 7)).astype(dtype)
    solved = list(results(costs, rng))
    monkeypatch.setattr(chunked, "BLOCK_ENTRIES", 4)
    monkeypatch.setattr(steps, "_FEW_USES", 0)
    for result in solved:
        fm.verify(in_blocks(costs), result)
        verdicts = []
        for place in rng.permutation(costs.size)[:12]:
            other = costs.copy()
            other.flat[place] = 0
            verdicts.append(verdict(other, result))
            assert verdict(in_blocks(other), result) == verdicts[-1]
        assert not all(verdicts)


def test_distances_are_never_held_whole(monkeypatch):
    rng = np.random.default_rng(1)
    points = fm.Distances(*rng.integers(0, 9, (2, 400, 2)), "cityblock")
    costs = np.asarray(points)
    solved = list(results(costs, rng))
    monkeypatch.setattr("fastmwbm._verify.bands._HEIGHT", 2)
    monkeypatch.setattr("fastmwbm._verify.points.BLOCK", 500)
    for result in solved:
        fm.verify(points, result)  # This loads what the first call needs.
        tracemalloc.start()
        fm.verify(points, result)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < costs.nbytes / 2


@pytest.mark.parametrize("objective", ["greedy", "generous"])
@pytest.mark.parametrize("maximize", [False, True])
def test_a_value_that_a_proof_skips_is_judged_in_its_turn(objective, maximize):
    sign = -1 if maximize else 1
    costs = sign * np.array([[2, 8, 8], [8, 4, 8], [8, 8, 6]])
    found = fm.assign(costs, maximize=maximize, objective=objective)
    accepted = set()
    for pair in np.ndindex(3, 3):
        for value in 1, 3, 5, 7, 9:
            other = costs.copy()
            other[pair] = sign * value
            moved = replace(found, weight=int(other.trace()))
            if verdict(other, moved):
                accepted.add(value)
                assert fm.assign(other, maximize=maximize, objective=objective).cols.tolist() == [
                    0,
                    1,
                    2,
                ]
                fresh = fm.assign(other, maximize=maximize, objective=objective)
                assert fm.why_not(other, moved, *pair).loss == fm.why_not(other, fresh, *pair).loss
    assert 9 in accepted


def forged(found, *aims):
    size, *_ = found._steps
    return replace(found, _steps=(size, *(Step(aim, NONE, NONE) for aim in aims)))


@pytest.mark.parametrize(
    ("aims", "reason"),
    [
        ([], "disagrees with the covers for the objective"),
        ([Aim("fewest", 1, 1), Aim("fewest", 2, 2)], "each value in turn"),
        ([Aim("fewest", 2, 2), Aim("fewest", 1, 2)], "each value in turn"),
        ([Aim("fewest", 2, 1)], "each value in turn"),
        ([Aim("fewest", np.nan, np.nan)], "not finite"),
        ([Aim("most", 2, 2)], "has steps for"),
    ],
)
def test_forged_bands_are_rejected(aims, reason):
    found = fm.assign([[1, 2]], maximize=False, objective="generous", seed=0)
    with pytest.raises(fm.CertificateError, match=reason):
        fm.verify([[1, 2]], forged(found, *aims))


def test_a_band_of_several_values_may_have_no_pair():
    found = fm.assign([[1, 2]], maximize=False, objective="generous", seed=0)
    wide = Step(Aim("fewest", 1, 2), np.array([0]), np.array([-1]))
    worse = replace(found, cols=np.array([1]), weight=2, _steps=(found._steps[0], wide))
    with pytest.raises(fm.CertificateError, match=r"edge \(0, 1\) disagrees"):
        fm.verify([[1, 2]], worse)


def test_the_bottleneck_is_the_worst_pair_and_cannot_be_better():
    costs = np.array([[1, 6], [5, 9]])
    found = fm.assign(costs, maximize=False, objective="bottleneck", seed=0)
    with pytest.raises(fm.CertificateError, match="not about the worst pair"):
        fm.verify(costs, replace(found, bottleneck=5))
    unbounded = [
        s._replace(quotas=NONE, covers=NONE) if s.aim.kind == "bound" else s for s in found._steps
    ]
    with pytest.raises(fm.CertificateError, match="cannot be better"):
        fm.verify(costs, replace(found, _steps=tuple(unbounded)))


def test_each_kept_use_counts():
    weights, bounds = [[1, 2], [2, 1]], {"row_max": 5, "col_max": 5, "pair_max": np.inf}
    found = fm.assign(weights, maximize=True, keep=[(0, 0), (1, 1)], **bounds)
    assert found.amounts.tolist() == [1, 4, 4, 1]
    fm.verify(weights, found)
    more = found._rules._replace(keep=np.array([[0, 1], [0, 1], [2, 2]]))
    with pytest.raises(fm.CertificateError, match="the kept pairs"):
        fm.verify(weights, replace(found, _rules=more))


@pytest.mark.parametrize("objective", ["greedy", "generous"])
def test_skipping_through_many_steps_gives_the_verdict_of_taking_each(objective, monkeypatch):
    rng = np.random.default_rng(1)
    costs = rng.integers(0, 300, (14, 9))
    shares = fm.Groups(np.arange(9) // 2, max=1, per_partner=True)
    bounds = {"row_max": 2, "col_min": 2, "col_max": 3, "col_groups": shares}
    result = fm.assign(costs, maximize=False, objective=objective, **bounds)
    others = [costs.copy() for _ in range(40)]
    for other in others[1:]:
        other.flat[rng.integers(costs.size)] = rng.integers(300)
    verdicts = []
    for few in 0, 10**6:
        monkeypatch.setattr(steps, "_FEW_STAGES", few)
        verdicts.append([verdict(other, result) for other in others])
    assert verdicts[0] == verdicts[1] and verdicts[0][0] and not all(verdicts[0])


def test_a_huge_bonus_for_the_first_pair_does_not_loosen_the_check():
    costs = np.array([[0.5, 1.5], [0.25, 2.5], [0.75, 1.0], [1.5, 0.5]])
    found = fm.assign(costs, maximize=False, row_min=1, col_max=3, col_load_costs=[-1e18, 0])
    assert verdict(costs, found)
    costs[0, 1] = 0.125
    assert not verdict(costs, found)
