from typing import get_args

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import maximum_bipartite_matching

from fastmwbm import max_cardinality_matching, verify
from fastmwbm._core.options import Backend
from fastmwbm._engines.cardinality import cover_of, enlarge, feder_motwani, maximum_matching
from fastmwbm._kernels.pattern import as_adjacency
from tests.shared import DATA, optima

every_backend = pytest.mark.parametrize("backend", get_args(Backend))


@st.composite
def patterns(draw):
    """Uneven degrees leave Hall violators on both sides; sizes straddle a word's 64 bits."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, m = (draw(st.integers(0, 9) | st.integers(60, 140)) for _ in range(2))
    density = draw(st.sampled_from([0.02, 0.05, 0.3, 1, 4]))
    skew = draw(st.sampled_from([0, 1, 4]))
    return rng.random((n, m)) < density * np.outer(rng.random(n), rng.random(m)) ** skew


def assert_proved(pattern, row_mates, cover_rows, cover_cols):
    rows = np.flatnonzero(row_mates >= 0)
    assert pattern[rows, row_mates[rows]].all()
    assert len(set(row_mates[rows])) == len(rows) == cover_rows.sum() + cover_cols.sum()
    assert not pattern[~cover_rows][:, ~cover_cols].any()


def shuffled(pattern, rng):
    return pattern[rng.permutation(pattern.shape[0])][:, rng.permutation(pattern.shape[1])]


@every_backend
@given(patterns(), st.sampled_from([np.asarray, np.asfortranarray, sp.csr_array, sp.coo_array]))
def test_size_equals_scipy(backend, pattern, form):
    matching = max_cardinality_matching(form(pattern), backend=backend)
    assert matching.weight == (maximum_bipartite_matching(sp.csr_array(pattern)) >= 0).sum()
    verify(form(pattern), matching)


@every_backend
@given(patterns())
def test_a_given_matching_is_enlarged(backend, pattern):
    row_mates = maximum_matching(np.tril(pattern))[0]
    matched = row_mates >= 0
    reached = enlarge(pattern, row_mates, backend)
    assert_proved(pattern, row_mates, *cover_of(row_mates, reached))
    assert (row_mates[matched] >= 0).all()


@every_backend
def test_ties_go_to_first_fit(backend):
    assert max_cardinality_matching(np.ones((3, 5)), backend=backend).cols.tolist() == [0, 1, 2]
    assert max_cardinality_matching(np.ones((5, 3)), backend=backend).rows.tolist() == [0, 1, 2]


@every_backend
def test_a_shuffled_triangle_has_its_one_perfect_matching_found(backend):
    rng = np.random.default_rng(0)
    pattern = shuffled(np.tri(600, dtype=bool), rng)
    assert max_cardinality_matching(pattern, backend=backend).weight == 600


@pytest.mark.parametrize(
    ("backend", "n"), [("hopcroft-karp", 200_000), ("feder-motwani", 200_000), ("abmp", 3000)]
)
def test_one_augmenting_path_through_every_vertex(backend, n):
    path = sp.csr_array(sp.eye_array(n) + sp.eye_array(n, k=-1))[np.roll(np.arange(n), -1)]
    assert max_cardinality_matching(path, backend=backend).weight == n


@pytest.mark.parametrize("backend", ["hopcroft-karp", "abmp"])
def test_a_search_can_be_resumed_anywhere(backend, monkeypatch):
    monkeypatch.setattr("fastmwbm._engines.cardinality.hopcroft_karp.SLICE", 1)
    monkeypatch.setattr("fastmwbm._engines.cardinality.abmp._BUDGET", 1)
    pattern, reports = np.random.default_rng(0).random((300, 300)) < 0.01, []
    assert_proved(pattern, *maximum_matching(pattern, backend, lambda *at: reports.append(at)))
    assert len(reports) > 1


@given(patterns(), st.sampled_from([1, 2, 4]))
def test_flow_through_hubs_is_a_maximum_matching(pattern, delta):
    row_mates = np.full(len(pattern), -1, np.int32)
    reached = feder_motwani.enlarge(pattern, row_mates, delta=delta)
    assert_proved(pattern, row_mates, *cover_of(row_mates, reached))


def test_a_dense_graph_is_compressed_and_keeps_its_edges():
    rng = np.random.default_rng(0)
    pattern = rng.random((700, 700)) < 0.9
    pattern[:100, 60:] = False
    pattern = shuffled(pattern, rng)
    rest, cliques = feder_motwani.compress(as_adjacency(pattern))
    assert len(rest.cols) + sum(len(r) + len(c) for r, c in cliques) < 0.8 * pattern.sum()
    copies = np.zeros(pattern.shape, int)
    copies[np.repeat(np.arange(700), rest.end - rest.begin), rest.cols] = 1
    for rows, cols in cliques:
        copies[np.ix_(rows, cols)] += 1
    assert (copies == pattern).all()
    matching = max_cardinality_matching(pattern, backend="feder-motwani")
    assert matching.weight == 660
    verify(pattern, matching)


def test_which_entries_are_edges():
    assert max_cardinality_matching(np.diag([0, np.inf, -np.inf, -2.5])).rows.tolist() == [3]
    masked = np.ma.masked_equal(np.diag([0, 7, 1]), 7)
    assert max_cardinality_matching(masked).rows.tolist() == [2]
    stored_zero = sp.csr_array(([0.0, 0.0], [1, 1], [0, 2]), shape=(1, 2))
    assert max_cardinality_matching(stored_zero).cols.tolist() == [1]


def test_bad_input_is_refused():
    for form in np.array, sp.csr_array:
        with pytest.raises(ValueError, match="NaN at row 0, column 1"):
            max_cardinality_matching(form([[1, np.nan]]))
    corrupt = sp.csr_array(np.eye(2))
    corrupt.indices[1] = 2
    with pytest.raises(ValueError, match="out of range"):
        max_cardinality_matching(corrupt)
    with pytest.raises(ValueError, match="backend must be one of"):
        max_cardinality_matching([[1]], backend="dinic")
    with pytest.raises(ValueError, match="hopcroft-karp"):
        max_cardinality_matching(sp.eye_array(10**6), backend="abmp")


@every_backend
@pytest.mark.parametrize(("file", "problem", "optimum"), optima("max cardinality"))
def test_published_sizes(backend, file, problem, optimum):
    graph = sp.csr_array(scipy.io.mmread(DATA / file))
    graph.eliminate_zeros()
    assert max_cardinality_matching(graph, backend=backend).weight == int(optimum)


def test_columns_fed_by_a_reached_hub_are_in_the_cover():
    """Few, crowded columns leave free rows beside hubs whose every column is taken."""
    for seed in range(300):
        rng = np.random.default_rng(seed)
        pattern = rng.random((68, 68)) < 4 * np.outer(rng.random(68), rng.random(68)) ** 4
        row_mates = np.full(68, -1, np.int32)
        reached = feder_motwani.enlarge(pattern, row_mates, delta=4)
        assert_proved(pattern, row_mates, *cover_of(row_mates, reached))
