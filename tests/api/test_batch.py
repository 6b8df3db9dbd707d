import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from fastmwbm import InfeasibleError, match_batch, verify
from tests.oracle import check_against_brute_force
from tests.solve.test_brute_force import problems


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("shape", [(20_000, 4, 4), (300, 9, 5), (3, 2, 8200), (4, 0, 3)])
@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_a_stack_gives_the_optimum_of_each_matrix(shape, dtype, workers):
    stack = np.random.default_rng(0).integers(-999, 999, shape).astype(dtype)
    batch = match_batch(stack, maximize=False, workers=workers)
    assert batch.weights.tolist() == [m[linear_sum_assignment(m)].sum(dtype=int) for m in stack]
    assert batch.weights.dtype == (np.float64 if dtype == np.float32 else np.int64)
    for k in 0, len(batch) // 2, -1:
        verify(stack[k], batch[k])


@given(st.lists(problems(), max_size=6), st.sampled_from(["any", "max"]), st.integers(1, 2))
def test_a_list_of_any_shapes_and_dtypes(drawn, cardinality, workers):
    matrices = [matrix for matrix, maximize, *_ in drawn if not maximize]
    batch = match_batch(
        matrices, maximize=False, cardinality=cardinality, cost_limit=2.5, workers=workers
    )
    assert len(batch) == len(batch.weights) == len(matrices)
    for matrix, matching, weight in zip(matrices, batch, batch.weights, strict=True):
        verify(matrix, matching)
        alone = check_against_brute_force(matrix, False, cardinality, 2.5)
        assert matching.cols.tolist() == alone.cols.tolist()
        assert weight == matching.weight


def test_totals_beyond_int64_stay_exact():
    assert match_batch(np.full((2, 3, 3), 2**62), maximize=True).weights.tolist() == [3 * 2**62] * 2


def test_it_slices_and_pickles():
    batch = match_batch([[[1, 2]], sp.csr_array([[5]]), [[0.5]]], maximize=True)
    assert [m.weight for m in batch[::-1]] == [0.5, 5, 2]
    copy = pickle.loads(pickle.dumps(batch))
    assert [m.weight for m in copy] == copy.weights.tolist() == [2, 5, 0.5]
    with pytest.raises(IndexError):
        batch[3]


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_names_its_problem(workers):
    stack = np.ones((5, 3, 3))
    stack[3, 1, 2] = np.nan
    with pytest.raises(ValueError, match="problem 3: .*NaN at row 1, column 2"):
        match_batch(stack, maximize=True, workers=workers)
    stack[2, 0] = np.inf
    with pytest.raises(InfeasibleError, match="problem 2: .*row 0 cannot") as caught:
        match_batch(stack, maximize=False, workers=workers)
    assert caught.value.rows.tolist() == [0]
    with pytest.raises(TypeError, match="problem 1: .*strings"):
        match_batch([[[1]], [["a"]]], maximize=True, workers=workers)


def test_bad_arguments():
    with pytest.raises(ValueError, match="3-D"):
        match_batch(np.ones((3, 3)), maximize=True)
    with pytest.raises(ValueError, match="maximize=False"):
        match_batch([], maximize=True, cost_limit=1)
    with pytest.raises(ValueError, match="workers"):
        match_batch([], maximize=True, workers=0)


def test_row_mates_has_a_line_for_each_problem():
    large = np.random.default_rng(0).random((3, 9000))
    problems = [[[5, 1], [1, 5], [0, 0]], sp.csr_array([[0, 2]]), np.zeros((4, 0)), large, [[-1]]]
    batch = match_batch(problems, maximize=True)
    expected = [[0, 1, -1, -1], [1, -1, -1, -1], [-1] * 4, [*batch[3].cols, -1], [-1] * 4]
    assert batch.row_mates.tolist() == expected
    assert pickle.loads(pickle.dumps(batch)).row_mates.tolist() == expected
    assert match_batch([], maximize=True).row_mates.shape == (0, 0)


@pytest.mark.parametrize("container", [np.asarray, list, np.ma.array, np.asfortranarray])
@pytest.mark.parametrize("limit", [None, 0.3])
def test_padding_is_never_read(container, limit):
    rng = np.random.default_rng(0)
    stack, shapes = np.full((300, 12, 20), np.nan), rng.integers(0, [12, 21], (300, 2))
    for matrix, (n, m) in zip(stack, shapes, strict=True):
        matrix[:n, :m] = rng.random((n, m))
    batch = match_batch(container(stack), maximize=False, cost_limit=limit, shapes=shapes)
    assert batch.row_mates.shape == (300, 11)
    for k, (n, m) in enumerate(shapes):
        verify(stack[k, :n, :m], batch[k])
        assert batch.row_mates[k].tolist() == [*batch[k].row_mates, *[-1] * (11 - n)]


@pytest.mark.parametrize("container", [np.asarray, list])
@pytest.mark.parametrize(
    "shapes, error, words",
    [
        ([[1, 1]], ValueError, r"shape \(2, 2\)"),
        ([[1, 1], [3, 5]], ValueError, "problem 1: shapes asks for 3 x 5 of a matrix of 3 x 4"),
        ([[-1, 1], [1, 1]], ValueError, "problem 0"),
        ([[1.5, 1], [1, 1]], TypeError, "integers"),
        (np.full((2, 2), 2**63, np.uint64), ValueError, "problem 0"),
    ],
)
def test_shapes_must_lie_within_the_matrices(container, shapes, error, words):
    with pytest.raises(error, match=words):
        match_batch(container(np.ones((2, 3, 4))), maximize=True, shapes=shapes)
