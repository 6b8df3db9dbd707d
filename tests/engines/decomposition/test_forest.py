from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from fastmwbm import decompose, max_weight_matching, verify
from fastmwbm._engines.decomposition import forest, long_step
from tests.tiers import interpreted

from .graphs import matrices

weights_of_any_scale = matrices(tops=(2, 10, 100, 10**6, 2**63 - 1), size=40)


@contextmanager
def tuned(sweeps, passes, budget=forest.SLICE):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_step, "_SWEEPS", sweeps)
        patch.setattr(forest, "_MOST_PASSES", passes)
        patch.setattr(forest, "SLICE", budget)
        yield patch


def checked(weights):
    matching = max_weight_matching(sp.csr_array(weights), method="decomposition")
    recorded = decompose(weights, step="long")
    verify(weights, matching)
    assert (matching.row_cover == recorded.row_cover).all()
    assert (matching.col_cover == recorded.col_cover).all()
    return matching


@given(weights_of_any_scale)
def test_it_takes_the_recorded_rounds(weights):
    sizes, take_rounds = {}, forest._take_rounds

    def watched(state, *arguments):
        take_rounds(state, *arguments)
        sizes[state.tally[forest._TOP]] = state.tally[forest._PAIRS]

    with tuned(sweeps=0, passes=10**6, budget=1) as patch:
        patch.setattr(forest, "_take_rounds", watched)
        checked(weights)
    recorded = decompose(weights, step="long")
    assert (-np.diff(list(sizes))).tolist() == recorded.steps.tolist()
    assert list(sizes.values())[:-1] == recorded.sizes.tolist()


@given(weights_of_any_scale, st.integers(1, 3), st.sampled_from([0, 0.1, 4]))
def test_sweeps_and_the_forest_take_over_from_each_other(weights, sweeps, passes):
    with tuned(sweeps, passes):
        checked(weights)


@pytest.mark.parametrize("top", [10, 10**4, 2**63 - 1])
def test_the_interpreter_finds_the_same_pairs(top):
    weights = np.random.default_rng(0).integers(top, size=(20, 25))
    with tuned(sweeps=1, passes=4):
        compiled = checked(weights)
        with interpreted():
            assert (checked(weights).cols == compiled.cols).all()


@pytest.mark.parametrize("top", [100, 10**4, 10**9])
def test_large_sparse_graphs(top):
    rng = np.random.default_rng(0)
    keep = rng.random((600, 600)) < 1 / 60
    checked(sp.csr_array(keep * rng.integers(1, top, keep.shape)))


def test_a_round_of_many_ties_is_matched_in_bulk(monkeypatch):
    tops, sweep = [], long_step._sweep

    def watched(state, *arguments):
        tops.append(state.top[0])
        sweep(state, *arguments)

    monkeypatch.setattr(long_step, "_sweep", watched)
    blocks = sp.coo_array(np.diag(np.arange(2, 101))), np.tri(200, dtype=int)[::-1]
    checked(sp.block_diag(blocks, "csr"))
    assert tops == [100, 1]
