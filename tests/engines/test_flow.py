"""The network simplex, a step at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastmwbm as fm
from fastmwbm._engines.flow.simplex import OPTIMAL, PLACING, STALLED
from fastmwbm._engines.flow.state import Simplex
from tests.engines.invariants import check_simplex
from tests.solve.capacities.problems import check, random_problem


def general(done, total):
    """A report. The small path makes none, so a call that has one takes the general way."""


def stepwise(patch, after_step):
    """Make every run of the engine stop after each step."""
    run = Simplex.run

    def stepped(state, budget):
        phase = run(state, 1)
        after_step(state, phase)
        return phase

    patch.setattr(Simplex, "run", stepped)
    patch.setattr("fastmwbm._solve.door.matching_in", lambda spec: None)


def check_basis(state, phase):
    if phase > PLACING and phase != STALLED:
        check_simplex(state, 0 if state.terms.integral else 1e-9 * max(state.peak, 1))


@given(st.integers(0, 2**32), st.sampled_from([3, 8, 16]))
def test_each_step_leaves_a_strongly_feasible_basis(seed, largest):
    problem = random_problem(seed, largest)
    problem.options["progress"] = general
    with pytest.MonkeyPatch.context() as patch:
        stepwise(patch, check_basis)
        check(problem)


@pytest.mark.parametrize("part", ["up", "rise", "after"])
def test_the_check_sees_a_spoiled_basis(part, monkeypatch):
    def spoil(state, phase):
        if phase == OPTIMAL:
            check_basis(state, phase)
            getattr(state.tree, part)[state.terms.n_rows] -= 1
            check_basis(state, phase)

    stepwise(monkeypatch, spoil)
    costs = np.random.default_rng(0).integers(0, 99, (8, 5))
    with pytest.raises(AssertionError):
        fm.assign(costs, maximize=False, col_max=2, progress=general)


def steps_of(monkeypatch, costs, supply, demand):
    phases = []
    with monkeypatch.context() as patch:
        stepwise(patch, lambda _, phase: phases.append(phase))
        found = fm.transport(costs, supply, demand, progress=general)
    assert phases[-1] == OPTIMAL
    fm.verify(costs, found)
    return len(phases)


def test_the_steps_do_not_grow_with_the_amounts(monkeypatch):
    rng = np.random.default_rng(0)
    costs, counts = rng.integers(0, 1000, (60, 60)), []
    for top in 10**3, 10**15:
        supply = rng.integers(1, top, 60)
        counts.append(steps_of(monkeypatch, costs, supply, rng.permutation(supply)))
    assert counts[1] < 2 * counts[0]


@pytest.mark.parametrize("levels", [1, 2])
@pytest.mark.parametrize("share_of_zeros", [0, 0.5])
def test_degenerate_problems_take_few_steps(levels, share_of_zeros, monkeypatch):
    rng = np.random.default_rng(0)
    costs, masses = rng.integers(0, levels, (100, 100)), rng.random(100) >= share_of_zeros
    assert steps_of(monkeypatch, costs, masses, masses[::-1]) < 30 * 200


@given(st.integers(0, 2**32), st.sampled_from([3, 8, 16]))
def test_searches_alone_find_the_optimum_of_a_sparse_flow(seed, largest):
    problem = random_problem(seed, largest)
    problem.options["progress"] = general
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastmwbm._engines.flow.race._FIRST_TURN", 10**6)
        check(problem)
