"""What the two main calls accept, refuse and return."""

import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from fastmwbm import InfeasibleError, max_weight_matching, min_cost_matching, verify

pytestmark = pytest.mark.usefixtures("both_dense_engines")

SIZES = [5, 620]  # one for each dense engine


def weights_of(size):
    return np.random.default_rng(size).integers(1, 100, (size, size + 3))


def read_only(matrix):
    matrix.flags.writeable = False
    return matrix


def unaligned(matrix):
    records = np.zeros(matrix.shape, [("flag", "u1"), ("weight", "f8")])
    records["weight"] = matrix
    return records["weight"]


class Tensor:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


FORMS = {
    "list": np.ndarray.tolist,
    "objects": lambda m: m.astype(object),
    "fortran": np.asfortranarray,
    "reversed": lambda m: m[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda m: np.repeat(m, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "unaligned": unaligned,
    "big-endian": lambda m: m.astype(">f8"),
    "half": lambda m: m.astype(np.float16),
    "long double": lambda m: m.astype(np.longdouble),
    "uint8": lambda m: m.astype(np.uint8),
    "unmasked": np.ma.array,
    "frame": pd.DataFrame,
    "nullable frame": lambda m: pd.DataFrame(m).astype("Int64"),
    "tensor": Tensor,
    "csr_matrix": sp.csr_matrix,
} | {form: lambda m, form=form: sp.coo_array(m).asformat(form) for form in ("csc", "coo", "lil")}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_one_optimum(form, size):
    plain = weights_of(size)
    given = FORMS[form](plain.copy())
    for solve, maximize in (max_weight_matching, True), (min_cost_matching, False):
        matching = solve(given)
        assert matching.weight == plain[linear_sum_assignment(plain, maximize)].sum()
    verify(given, matching)
    assert (np.asarray(given.toarray() if sp.issparse(given) else given) == plain).all()


def test_stored_zeros_are_edges_but_padding_is_not():
    costs = sp.csr_array(([0, 5, 1, 7], [0, 1, 0, 1], [0, 2, 4]))
    for form in "csr", "csc", "coo", "lil", "dok":
        assert min_cost_matching(costs.asformat(form), cost_limit=3).weight == 0
    padded = sp.csr_array([[0, 5], [4, 7]])
    for matrix in padded.tobsr((2, 2)), padded.todia():
        assert min_cost_matching(matrix).weight == 9


@pytest.mark.parametrize(("dtype", "value"), [(np.int8, 100), (np.int64, 2**62), (bool, 1)])
def test_duplicates_add_up_without_wrapping(dtype, value):
    data = np.array([value, 1, value, value], dtype)
    for graph in (
        sp.coo_array((data, ([0, 0, 0, 0], [1, 0, 1, 1]))),
        sp.csr_array((data, [1, 0, 1, 1], [0, 4])),
    ):
        assert max_weight_matching(graph).weight == (1 if graph.dtype == bool else 3 * value)
        assert graph.nnz == 4


def test_integers_in_lists_stay_exact():
    assert max_weight_matching([[2**63 + 1, -1], [-np.inf, 2]]).weight == 2**63 + 3


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("container", [np.array, np.asfortranarray, sp.csr_array])
@pytest.mark.parametrize(("bad", "name"), [(np.nan, "NaN"), (np.inf, r"\+inf")])
def test_the_first_bad_entry_is_named(bad, name, container, size):
    weights = weights_of(size).astype(float)
    weights[3, -1] = weights[4, 0] = bad
    with pytest.raises(ValueError, match=f"{name} at row 3, column {size + 2}"):
        max_weight_matching(container(weights))
    with pytest.raises(ValueError, match=f"at row 3, column {size + 2}"):
        min_cost_matching(container(-weights), cardinality="max", cost_limit=5)


@pytest.mark.parametrize(
    ("weights", "error", "cause"),
    [
        ([1, 2], ValueError, "1-D"),
        (np.ones((2, 2, 2)), ValueError, "3-D"),
        (None, ValueError, "0-D"),
        ([[1, 2], [3]], ValueError, "equal length"),
        ([[1j]], TypeError, "complex"),
        (sp.csr_array([[1j]]), TypeError, "complex"),
        ([["1"]], TypeError, "strings"),
        ([[1, None]], TypeError, "row 0, column 1"),
    ],
)
def test_what_is_not_a_real_matrix_is_refused(weights, error, cause):
    with pytest.raises(error, match=cause):
        max_weight_matching(weights)


@pytest.mark.parametrize(
    ("array", "position", "value", "cause"),
    [
        ("indices", 2, 9, "index 9 at position 2"),
        ("indices", 1, -1, "index -1 at position 1"),
        ("indptr", 1, 3, "falls at position 2"),
        ("indptr", 3, 7, "past the entries"),
    ],
)
def test_corrupt_sparse_indices_are_refused(array, position, value, cause):
    for graph in sp.eye_array(3, format="csr"), sp.eye_array(3, format="csc"):
        getattr(graph, array)[position] = value
        with pytest.raises(ValueError, match=cause):
            max_weight_matching(graph)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"cardinality": "all"}, ValueError),
        ({"cardinality": ["any"]}, ValueError),
        ({"method": "hungarian"}, ValueError),
        ({"cost_limit": np.nan}, ValueError),
        ({"cost_limit": "3"}, TypeError),
        ({"warm_start": ([0], [0])}, TypeError),
        ({"progress": "yes"}, TypeError),
    ],
)
def test_a_bad_option_is_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        min_cost_matching(np.ones((2, 2)), **options)


def test_a_warm_start_must_be_a_matching_of_this_shape():
    warm = max_weight_matching(np.eye(3))
    with pytest.raises(ValueError, match="shape"):
        max_weight_matching(np.eye(4), warm_start=warm)
    warm.cols[0] = 99
    with pytest.raises(ValueError, match="damaged"):
        max_weight_matching(sp.eye_array(3), warm_start=warm)


def test_a_limit_is_compared_with_the_entry_as_stored():
    costs = np.array([[0.1]], np.float32)  # a little above the double 0.1
    for matrix in costs, sp.csr_array(costs):
        assert len(min_cost_matching(matrix, cardinality="max", cost_limit=0.1).rows) == 0
        assert len(min_cost_matching(matrix, cardinality="max", cost_limit=costs[0, 0]).rows) == 1


def test_an_infeasible_problem_names_its_vertices_and_the_way_out():
    costs = np.array([[1, np.inf, np.inf], [2, np.inf, np.inf], [3, 4, 5]])
    message = 'rows 0, 1 can be paired only with column 0; pass cardinality="max"'
    with pytest.raises(InfeasibleError, match=message) as caught:
        min_cost_matching(costs)
    assert pickle.loads(pickle.dumps(caught.value)).rows.tolist() == [0, 1]


@pytest.mark.parametrize("container", [np.array, sp.csr_array])
def test_a_matching_describes_itself_and_pickles(container):
    weights = container([[0, 5, 0], [0, 4, 0], [3, 0, 0]])
    matching = pickle.loads(pickle.dumps(max_weight_matching(weights)))
    verify(weights, matching)
    rows, cols = matching
    assert (rows.tolist(), cols.tolist(), rows.dtype, cols.dtype) == ([0, 2], [1, 0], int, int)
    assert (matching.row_mates.tolist(), matching.col_mates.tolist()) == ([1, -1, 0], [2, 0, -1])
    assert (matching.unmatched_rows.tolist(), matching.unmatched_cols.tolist()) == ([1], [2])
    assert repr(matching) == "Matching(pairs=2, weight=8, unmatched_rows=1, unmatched_cols=1)"


def random_graph(n, top):
    rng = np.random.default_rng(0)
    graph = sp.csr_array((np.ones(10 * n), rng.integers(0, n, (2, 10 * n))), shape=(n, n))
    graph.sum_duplicates()
    graph.data = rng.integers(1, top + 1, graph.nnz)
    return graph


def test_few_distinct_weights_go_to_the_decomposition():
    graph = random_graph(5000, 3) * 1000
    chosen, other = (max_weight_matching(graph, method=m) for m in ("auto", "shortest-path"))
    assert (chosen.method, other.method) == ("decomposition", "shortest-path")
    assert chosen.weight == other.weight
    graph.data[1] += 1
    assert max_weight_matching(graph).method == "shortest-path"


def test_progress_rises_to_its_total(capsys):
    reports, graph = [], random_graph(100_000, 1000)
    max_weight_matching(graph, progress=lambda done, total: reports.append((done, total)))
    assert len(reports) > 2 and reports == sorted(reports) and reports[-1] == (100_000, 100_000)
    max_weight_matching([[1]], progress=True)
    assert "100%" in capsys.readouterr().err


def test_ctrl_c_stops_a_solve_midway():
    reports = []

    def interrupt(done, total):
        reports.append(done < total)
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            max_weight_matching(random_graph(100_000, 1000), progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert reports == [True]


def test_threads_get_the_same_pairs():
    inputs = [weights_of(4), weights_of(60), weights_of(620), random_graph(3000, sys.maxsize)] * 8
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(max_weight_matching, inputs))
    for weights, answer in zip(inputs, answers, strict=True):
        assert answer.cols.tolist() == max_weight_matching(weights).cols.tolist()


def test_a_large_unordered_edge_list_keeps_its_zeros_and_adds_its_repeats():
    rng = np.random.default_rng(0)
    rows, cols = rng.integers(0, 400, (2, 150_000))
    edges = sp.coo_array((rng.integers(0, 50, len(rows)), (rows, cols)))
    costs = np.full(edges.shape, np.inf)
    costs[rows, cols] = edges.toarray()[rows, cols]
    assert min_cost_matching(edges).weight == costs[linear_sum_assignment(costs)].sum()
