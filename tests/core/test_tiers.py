"""The interpreter and the compiled code give the same answers, and the switch is safe."""

import os
import pickle
import subprocess
import sys
from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmwbm
from fastmwbm._core.jit.cache import folders
from fastmwbm._engines.small.dense import solve_dense
from tests.engines.test_primal_dual import DISGUISES, FAMILIES, seeds
from tests.oracle import band_of, solve, solve_generally
from tests.solve.capacities.problems import random_problem
from tests.tiers import interpreted


def outcome(call):
    try:
        result = call()
    except (ValueError, OverflowError) as error:
        return type(error), str(error)
    return pickle.dumps(pickle.loads(pickle.dumps(result)))


def check_both_tiers(call):
    with interpreted():
        expected = outcome(call)
    assert outcome(call) == expected
    return expected


def check_both_tiers_answer(call):
    """Agreeing on an error would not do."""
    assert isinstance(check_both_tiers(call), bytes)


@settings(max_examples=2 * settings().max_examples)
@given(
    st.sampled_from(sorted(FAMILIES)),
    st.sampled_from(
        [*DISGUISES.values(), np.float32, np.int32, lambda x: np.where(x % 3, 1e12, x)]
    ),
    st.sampled_from([(3, 3), (6, 4), (9, 17), (30, 30), (66, 66), (50, 90)]),
    st.sampled_from([(True, "any"), (False, "full"), (False, "max"), (False, "any", 500.5)]),
    st.sampled_from([0.05, 0.3, 1, 1]),
    st.sampled_from([np.asarray, np.asfortranarray, sp.csr_array]),
    st.sampled_from([solve, solve_generally]),
    seeds,
)
def test_both_tiers_give_the_same_pairs_covers_and_errors(
    family, disguise, shape, question, density, form, solve, seed
):
    rng = np.random.default_rng(seed)
    matrix = disguise(FAMILIES[family](rng, *shape).astype(np.int64))
    missing = 0 if form is sp.csr_array else -np.inf if question[0] else np.inf
    if density < 1:
        matrix = np.where(rng.random(shape) < density, matrix, missing)
    check_both_tiers(lambda: solve(form(matrix), *question))


@given(seeds, st.sampled_from([4, 12, 30, 90]))
def test_both_tiers_give_the_same_assignment(seed, largest):
    problem = random_problem(seed, largest)
    check_both_tiers(lambda: fastmwbm.assign(problem.matrix(), **problem.options))


def calls(rng):
    for dtype in "i8", "f8":
        band = sp.csr_array(band_of("sum", (60, 62), dtype))
        yield lambda: fastmwbm.max_weight_matching(band)  # noqa: B023
    weights, text = rng.integers(0, 9, (12, 15)), rng.integers(0, 40, 90)
    for backend in "hopcroft-karp", "abmp", "feder-motwani":
        for graph in weights > 5, sp.csr_array(weights > 5):
            yield lambda: fastmwbm.max_cardinality_matching(graph, backend=backend)  # noqa: B023
    for graph in weights, sp.csr_array(weights):
        for step in "unit", "gap", "long":
            yield lambda: fastmwbm.decompose(graph, step=step)  # noqa: B023
        yield lambda: fastmwbm.max_weight_matching(graph, method="decomposition")  # noqa: B023
    yield lambda: fastmwbm.matching_from_cover(weights, *fastmwbm.min_weight_cover(weights))
    yield lambda: fastmwbm.assign(weights, maximize=True, row_min=2, col_max=3)
    yield lambda: fastmwbm.assign(weights, maximize=True, row_max=9, col_max=7, pair_max=weights)
    rules = {"col_groups": fastmwbm.Groups(np.arange(15) % 4, max=3), "objective": "generous"}
    yield lambda: fastmwbm.assign(weights, maximize=False, seed=1, **rules)
    yield lambda: fastmwbm.why_not(weights, fastmwbm.assign(weights, maximize=True, **rules), 3, 4)
    for mass in None, 0.3:
        yield lambda: fastmwbm.transport(weights, np.full(12, 1.25), np.ones(15), mass=mass)  # noqa: B023
        tails = np.full(12, 0.01) ** np.arange(12), np.full(15, 0.01) ** np.arange(15)
        yield lambda: fastmwbm.transport(weights, *tails, mass=mass)  # noqa: B023
    yield lambda: fastmwbm.match_batch([weights, weights.T / 7], maximize=False)
    yield lambda: list(islice(fastmwbm.ranked_matchings(weights / 7, maximize=False), 5))
    yield lambda: fastmwbm.bottleneck_matching(weights, maximize=False)
    yield lambda: fastmwbm.marginal_values(weights, fastmwbm.max_weight_matching(weights))
    yield lambda: fastmwbm.match_edges(*text.reshape(3, -1), duplicates="sum")
    for metric in "euclidean", "cosine":
        yield lambda: fastmwbm.match_points(weights + 1, weights[::-1] / 3 + 1, metric=metric)  # noqa: B023
    for symbols in 3, 40:
        yield lambda: fastmwbm.parameterized_match(text[:30] % symbols, text % symbols)  # noqa: B023


@settings(max_examples=settings().max_examples // 20)
@given(seeds)
def test_both_tiers_agree_in_the_other_engines(seed):
    for call in calls(np.random.default_rng(seed)):
        check_both_tiers_answer(call)


def run(program, tmp_path, **variables):
    env = {name: value for name, value in os.environ.items() if name != "FASTMWBM_JIT"}
    env |= {"NUMBA_CACHE_DIR": str(tmp_path)} | variables
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)


SMALL = """
import sys, numpy as np
from fastmwbm.compat import linear_sum_assignment as solve
costs = np.random.default_rng(0).random((50, 50))
first = solve(costs)[1]
"""


@pytest.mark.end_to_end
def test_a_first_small_problem_loads_nothing_heavy(tmp_path):
    result = run(SMALL + "assert not {'numba', 'scipy', 'tqdm'} & set(sys.modules)", tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert "must be always, never or unset" in run(SMALL, tmp_path, FASTMWBM_JIT="yes").stderr


NO_EXECUTABLE_MEMORY = """
import ctypes
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # as under systemd's MemoryDenyWriteExecute
    sys.exit(77)
"""
CANNOT_LOAD = """
import sys, warnings, numpy as np, fastmwbm
warnings.simplefilter("always")
{}
costs = 1 - np.eye(3)
assert fastmwbm.min_cost_matching(costs).cols.tolist() == [0, 1, 2]
assert fastmwbm.max_cardinality_matching(costs == 0).cols.tolist() == [0, 1, 2]
"""


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    "change, tier",
    [
        (NO_EXECUTABLE_MEMORY, ""),
        ("import numba" + NO_EXECUTABLE_MEMORY, "always"),
        ("sys.modules['llvmlite'] = None", "always"),
        ("from llvmlite import binding; del binding.create_mcjit_compiler", ""),
        ("from llvmlite import binding; binding.get_process_triple = None", ""),
        ("from llvmlite import binding as b; b.ExecutionEngine.add_object_file = slice", ""),
    ],
    ids=["denied", "denied later", "no llvmlite", "no engine", "no targets", "no entry"],
)
def test_code_that_cannot_be_loaded_costs_one_warning(change, tier):
    if "prctl" in change and sys.platform != "linux":
        pytest.skip("needs prctl")
    if not solve_dense.stored_code():
        pytest.skip("needs compiled kernels")
    command = [sys.executable, "-c", CANNOT_LOAD.format(change)]
    env = os.environ | {"FASTMWBM_JIT": tier}
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)
    if result.returncode == 77:
        pytest.skip("needs PR_SET_MDWE")
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("Warning: ") == result.stderr.count("cannot load its machine") == 1


@pytest.mark.end_to_end
def test_an_error_from_a_signal_handler_is_not_taken_for_the_loaders():
    program = """
import sys, pytest, fastmwbm
def hook(frame, *_):
    if frame.f_code.co_name == "finalize_object":
        raise TimeoutError
sys.setprofile(hook)
with pytest.raises(TimeoutError):
    fastmwbm.max_weight_matching([[1, 2], [3, 5]])
assert fastmwbm.max_weight_matching([[1, 2], [3, 5]]).weight == 6
"""
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", program], check=True)


def test_no_import_statement_can_name_the_cache_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (folder,) = folders()
    assert folder.parent == tmp_path and not folder.name.isidentifier()


@pytest.mark.end_to_end
@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="forks")
def test_loops_in_threads_and_forks_move_up_by_themselves_and_in_silence(tmp_path):
    program = """
import os, threading, time
from concurrent.futures import ThreadPoolExecutor
def loop(_):
    while not os.listdir(os.environ["NUMBA_CACHE_DIR"]):
        assert (solve(costs)[1] == first).all()
with ThreadPoolExecutor(3) as pool:
    loops = pool.map(loop, range(3))
    while "numba" not in sys.modules:
        time.sleep(0.01)
    if not (child := os.fork()):
        os._exit(any((solve(costs.astype(kind))[1] != first).any() for kind in "fd"))
    list(loops)
assert os.waitpid(child, 0)[1] == 0 and threading.active_count() == 1
"""
    prelude = """
import warnings
from fastmwbm._core.jit import cache
warnings.simplefilter("ignore")
cache.SHIPPED /= "absent"
"""
    result = run(prelude + SMALL + program, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.end_to_end
def test_every_call_works_with_numba_disabled(tmp_path):
    program = """
import sys, numpy
from tests.core.test_tiers import calls
assert all(call() is not None for call in calls(numpy.random.default_rng(0)))
assert "numba" not in sys.modules
"""
    result = run(program, tmp_path, NUMBA_DISABLE_JIT="1", FASTMWBM_JIT="always")
    assert (result.returncode, result.stderr) == (0, "")


def test_both_tiers_split_a_flow_on_a_grid_alike(monkeypatch):
    monkeypatch.setattr("fastmwbm._solve.route._BEFORE_A_GRID", 0)
    pixels = np.indices((17, 16)).reshape(2, -1).T
    supply = np.random.default_rng(0).integers(9, size=len(pixels))
    clouds = fastmwbm.Distances(pixels, pixels, "cityblock")
    check_both_tiers_answer(lambda: fastmwbm.transport(clouds, supply, supply[::-1]))


def test_both_tiers_prune_on_strata_and_calipers(monkeypatch):
    monkeypatch.setattr("fastmwbm._solve.pricing.points.Points.load_limit", 16)
    monkeypatch.setattr("fastmwbm._solve.route._matrix_allowance", lambda model: 1)
    a, b = np.random.default_rng(0).normal(size=(2, 60, 2))
    strata = np.arange(60) % 3, np.arange(60) % 2
    clouds = fastmwbm.Distances(a, b, strata=strata, calipers=[(a[:, 0], b[:, 1], 0.8)])
    check_both_tiers_answer(lambda: fastmwbm.min_cost_matching(clouds, cardinality="max"))
