"""Every public call, against every kind of container."""

import inspect
import warnings
from collections import namedtuple

import numpy as np
import pytest
import scipy.sparse as sp

import fastmwbm as fm
from fastmwbm import compat
from fastmwbm._core.graph import narrowed

from ..containers import CONTAINERS, MASKING, SCALARS, TABLES, Tensor, torch

# In each array, the entry 100 is the one that a mask hides.
MATRIX, LINE = np.array([[100, 1], [1, 5]]), np.array([100, 1, 1, 5])
REFUSED = "an error that says masked or missing"


def verified(weights):
    """The total of the one answer that `verify` accepts."""
    for answer in map(fm.max_weight_matching, [MATRIX, np.ma.masked_equal(MATRIX, 100)]):
        try:
            fm.verify(weights, answer)
        except fm.CertificateError:
            continue
        return answer.weight
    return None


def from_cover(weights):
    try:
        return fm.matching_from_cover(weights, [0, 4], [0, 1]).weight
    except ValueError:
        return fm.matching_from_cover(weights, [100, 5], [0, 0]).weight


def plainly(labels):
    assert {type(label) for label in labels} <= {int, float, type(None)}
    return sorted(labels, key=str)


def by_rows(labels):
    return plainly([row for row, _, _ in fm.match_edges(labels, list("abcd")).pairs])


def by_cols(labels):
    return plainly([col for _, col, _ in fm.match_edges(list("abcd"), labels).pairs])


def search(pattern="abbc", text="wxyz", **options):
    return fm.parameterized_match(pattern, text, **options).mismatches.tolist()


# For each argument: the call, its array, the answer, and the answer with the 100 masked.
CALLS = {
    "max_weight_matching": (lambda x: fm.max_weight_matching(x).weight, MATRIX, 105, 5),
    "min_cost_matching": (
        lambda x: fm.min_cost_matching(x).weight, np.array([[100, 120], [112, 5]]), 105, 232
    ),
    "max_cardinality_matching": (
        lambda x: fm.max_cardinality_matching(x).weight, np.array([[100, 0], [1, 5]]), 2, 1
    ),
    "min_weight_cover": (lambda x: sum(map(sum, fm.min_weight_cover(x))), MATRIX, 105, 5),
    "matching_from_cover weights": (from_cover, MATRIX, 105, 5),
    "matching_from_cover row_cover": (
        lambda x: fm.matching_from_cover(MATRIX, x, [0, 0]).weight, LINE[::3], 105, REFUSED
    ),
    "matching_from_cover col_cover": (
        lambda x: fm.matching_from_cover(MATRIX, [0, 0], x).weight, LINE[::3], 105, REFUSED
    ),
    "assign": (lambda x: fm.assign(x, maximize=True, row_max=2).weight, MATRIX, 105, 6),
    "assign row_max": (
        lambda x: fm.assign(MATRIX, maximize=True, row_max=x, col_max=2).weight,
        LINE[:2], 106, REFUSED,
    ),
    "assign col_min": (
        lambda x: fm.assign([[1, 2]], maximize=True, row_max=200, col_min=x, pair_max=200).weight,
        LINE[:2], 102, REFUSED,
    ),
    "assign pair_max": (
        lambda x: fm.assign(MATRIX, maximize=True, row_max=2, col_max=2, pair_max=x).weight,
        MATRIX, 210, REFUSED,
    ),
    "assign objective": (
        lambda x: fm.assign(x, maximize=True, objective="greedy", seed=1).weight, MATRIX, 105, 2
    ),
    "why_not": (lambda x: fm.why_not(x, fm.max_weight_matching(x), 0, 1).loss, MATRIX, 103, 3),
    "transport costs": (
        lambda x: fm.transport(x, [1, 1], [1, 1]).weight, np.array([[100, 120], [112, 5]]), 105, 232
    ),
    "transport supply": (
        lambda x: fm.transport([[1], [2]], x, [101]).weight, LINE[:2], 102, REFUSED
    ),
    "transport demand": (lambda x: fm.transport([[1, 2]], [101], x).weight, LINE[:2], 102, REFUSED),
    "ranked_matchings": (
        lambda x: next(fm.ranked_matchings(x, maximize=True)).weight, MATRIX, 105, 5
    ),
    "bottleneck_matching": (
        lambda x: fm.bottleneck_matching(x, maximize=True).weight, MATRIX, 105, 2
    ),
    "marginal_values": (
        lambda x: fm.marginal_values(x, fm.max_weight_matching(x))[0].tolist(),
        MATRIX, [100, 5], [0, 4],
    ),
    "decompose": (lambda x: fm.decompose(x).weight, MATRIX, 105, 5),
    "verify": (verified, MATRIX, 105, 5),
    "match_batch stack": (
        lambda x: fm.match_batch(x, maximize=True).weights.tolist(),
        np.array([MATRIX, MATRIX % 100]), [105, 5], [5, 5],
    ),
    "match_batch item": (lambda x: fm.match_batch([x], maximize=True)[0].weight, MATRIX, 105, 5),
    "match_points a": (lambda x: fm.match_points(x, [[97, 5]]).weight, MATRIX, 5, REFUSED),
    "match_points b": (lambda x: fm.match_points([[97, 5]], x).weight, MATRIX, 5, REFUSED),
    "match_edges weights": (
        lambda x: fm.match_edges([0, 0, 1, 1], [0, 1, 0, 1], x).weight, LINE, 105, 5
    ),
    "match_frame": (lambda x: fm.match_frame(x, maximize=True).weight, MATRIX, 105, 5),
    "match_edges rows": (by_rows, LINE, plainly([100, 1, 5]), REFUSED),
    "match_edges cols": (by_cols, LINE, plainly([100, 1, 5]), REFUSED),
    "parameterized_match pattern": (lambda x: search(x, "wxxz", fixed=[100]), LINE, [1], [0]),
    "parameterized_match text": (lambda x: search(text=x, fixed=[100]), LINE, [1], [0]),
    "parameterized_match fixed": (lambda x: search([100], [7], fixed=x), LINE, [1], [0]),
}  # fmt: skip
# Each option is given the value 3. Under that limit these costs total 2, and with none 6.
COSTS = np.array([[2, 9], [9, 4]])
OPTIONS = {
    "ranked_matchings": (
        lambda x: next(fm.ranked_matchings(COSTS, maximize=False, cost_limit=x)).weight, 2
    ),
    "min_cost_matching": (lambda x: fm.min_cost_matching(COSTS, cost_limit=x).weight, 2),
    "assign": (lambda x: fm.assign(COSTS, maximize=False, row_max=2, cost_limit=x).weight, 2),
    "match_batch": (lambda x: fm.match_batch([COSTS], maximize=False, cost_limit=x)[0].weight, 2),
    "match_edges": (
        lambda x: fm.match_edges([0, 1], [0, 1], [2, 4], maximize=False, cost_limit=x).weight, 2
    ),
    "match_frame": (lambda x: fm.match_frame(COSTS, maximize=False, cost_limit=x).weight, 2),
    "match_points": (lambda x: fm.match_points([[0], [9]], [[2], [5]], cost_limit=x).weight, 2),
    "transport": (lambda x: fm.transport(COSTS, [2, 2], [2, 2], mass=x).weight, 8),
    "decompose": (lambda x: fm.decompose([[2]], max_rounds=x).weight, 2),
    "parameterized_match": (lambda x: search("aaaaa", "abcdee", max_mismatches=x), [3]),
    "lapjv": (lambda x: compat.lapjv(COSTS, cost_limit=x)[0], 2),
}  # fmt: skip
TAKES_NO_CONTAINER = {"read"}


def test_the_table_has_every_public_function():
    functions = {name for name in fm.__all__ if inspect.isfunction(getattr(fm, name))}
    functions.remove("match_controls")  # It takes named columns, as `test_controls` tries them.
    assert functions == {name.split()[0] for name in CALLS} | TAKES_NO_CONTAINER
    limited = {f for f in functions if "cost_limit" in inspect.signature(getattr(fm, f)).parameters}
    assert limited <= set(OPTIONS)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", CALLS)
def test_every_call_reads_every_container(name, container):
    call, array, answer, _ = CALLS[name]
    assert call(CONTAINERS[container](array)) == answer


@pytest.mark.parametrize("container", MASKING)
@pytest.mark.parametrize("name", CALLS)
def test_no_call_drops_a_mask(name, container):
    call, array, _, answer = CALLS[name]
    masked = MASKING[container](np.ma.masked_equal(array, 100))
    if answer is REFUSED:
        with pytest.raises(ValueError, match="masked|missing"):
            call(masked)
    else:
        assert call(masked) == answer


@pytest.mark.parametrize("container", ["array", "list of parts", "variable", "netCDF", "dask"])
def test_the_drop_ins_ignore_masks(container):
    masked = MASKING[container](np.ma.masked_equal(MATRIX, 100))
    assert compat.linear_sum_assignment(masked, True)[1].tolist() == [0, 1]
    masked = MASKING[container](np.ma.masked_equal([[100, 120], [112, 5]], 100))
    assert compat.lapjv(masked, cost_limit=1000)[0] == 105


@pytest.mark.parametrize("scalar", SCALARS)
@pytest.mark.parametrize("name", OPTIONS)
def test_every_numeric_option_reads_every_scalar(name, scalar):
    call, answer = OPTIONS[name]
    assert call(SCALARS[scalar](3)) == answer


@pytest.mark.parametrize("name", OPTIONS)
def test_a_masked_option_is_refused(name):
    with pytest.raises(TypeError, match="must be"):
        OPTIONS[name][0](np.ma.masked)


@pytest.mark.parametrize("make", [Tensor, torch])
def test_a_limit_changed_in_place_is_read_again(make):
    limit = make(3.0)
    assert fm.min_cost_matching(MATRIX, cost_limit=limit).weight == 2
    np.asarray(limit)[...] = 0.5
    assert fm.min_cost_matching(MATRIX, cost_limit=limit).weight == 0


@pytest.mark.parametrize("make", [Tensor, torch])
def test_tensors_inside_labels_count_by_value(make):
    key = namedtuple("key", "frame track")
    for join in key, lambda *parts: parts:
        rows = [join(0, make(7)), join(0, make(7))]
        assert fm.match_edges(rows, ["x", "y"], [1, 2]).pairs == [((0, 7), "y", 2)]
    with pytest.raises(TypeError, match="hashable"):
        fm.match_edges([make([7]), make([7])], ["x", "y"])


@pytest.mark.parametrize(
    "library, column", [("pyarrow", "array"), ("polars", "Series"), ("pandas", "array")]
)
def test_a_null_is_neither_a_label_nor_a_weight(library, column):
    nulls = getattr(pytest.importorskip(library), column)([4, None])
    with pytest.raises(ValueError, match="missing label.* position 1"):
        fm.match_edges(nulls, ["x", "y"])
    with pytest.raises((ValueError, TypeError), match="position 1"):
        fm.match_edges(["a", "b"], ["x", "y"], nulls)


@pytest.mark.parametrize("table", TABLES)
def test_columns_of_different_types_round_no_integer(table):
    columns = np.array([[2**60 + 1, -np.inf]], object)
    assert fm.max_weight_matching(TABLES[table](columns)).weight == 2**60 + 1


@pytest.mark.parametrize("form", [list, sp.csr_array])
def test_a_batch_rounds_no_integer_total(form):
    batch = fm.match_batch([form([[2**60 + 1]]), [[0.5]]], maximize=True)
    assert batch.weights.tolist() == [m.weight for m in batch] == [2**60 + 1, 0.5]
    assert fm.match_batch([form([[3]]), [[0.5]]], maximize=True).weights.dtype == float


def twice(value, form, padding=0):
    data, cols = np.full(2 + padding, value), np.append(0, np.arange(1 + padding))
    if form == "coo":
        return sp.coo_array((data, (0 * cols, cols)))
    return sp.csr_array((data, cols, [0, len(cols)])).asformat(form)


@pytest.mark.parametrize("padding", [0, 100_001])
@pytest.mark.parametrize("form", ["coo", "csr", "csc"])
def test_repeated_entries(form, padding):
    assert fm.max_weight_matching(twice(True, form, padding)).weight == 1
    for value in 1e308, -1e308:
        for call in fm.max_weight_matching, fm.min_cost_matching:
            with pytest.raises(ValueError, match=r"\(0, 0\) overflows"):
                call(twice(value, form, padding))
    assert compat.maximum_bipartite_matching(twice(1e308, form)).tolist() == [0]


def test_a_sum_of_edges_that_overflows_says_so(tmp_path):
    edges = ["a", "a"], ["x", "x"], [1e308, 1e308]
    with pytest.raises(ValueError, match=r"\('a', 'x'\) overflows"):
        fm.match_edges(*edges, duplicates="sum")
    with pytest.raises(ValueError, match="listed twice"):
        fm.match_edges(*edges)
    assert fm.match_edges(*edges, duplicates="best").weight == 1e308
    (path := tmp_path / "edges.csv").write_text("row,col,weight\na,x,1e308\na,x,1e308\n")
    with pytest.raises(ValueError, match="overflows"):
        fm.read(path, duplicates="sum")


def test_byte_swapped_uint64_does_not_wrap():
    swapped = np.array([[2**64 - 1]], np.dtype(np.uint64).newbyteorder())
    assert narrowed(swapped).item() == fm.max_weight_matching(swapped).weight == 2**64 - 1


def test_a_warning_from_scipy_refuses_no_file(tmp_path, monkeypatch):
    def load_npz(file, load=sp.load_npz):
        warnings.warn("this will change", DeprecationWarning, stacklevel=2)
        return load(file)

    monkeypatch.setattr(sp, "load_npz", load_npz)
    sp.save_npz(path := tmp_path / "good.npz", sp.csr_array(MATRIX))
    with pytest.warns(DeprecationWarning):
        assert fm.read(path).weights.sum() == 107
