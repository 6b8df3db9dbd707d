"""The way of a network to its solution. Each threshold between engines is here."""

import math
from functools import partial
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr, Graph
from fastmwbm._core.inputs.chunked import fits_in_memory
from fastmwbm._core.metrics import CITYBLOCK, COSINE, EUCLIDEAN, HAVERSINE, SQEUCLIDEAN
from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.result import Question
from fastmwbm._core.spec import Spec
from fastmwbm._core.strided import strided
from fastmwbm._kernels.sides import better_flipped

from . import engines
from .pricing.line import places_on_line
from .reductions.big_m import compress_big_m
from .reductions.cardinality import drop_idle_pairs, fill_a_side, most_pairs
from .reductions.coarse_start import guess_from_cells, has_structure
from .reductions.cost_limit import apply_limit, fold_prices
from .reductions.deflation import deflate_prices, mute_closed_edges
from .reductions.layout import list_edges, load, no_edges, swap_sides
from .reductions.limits import check_flow, finite_bounds
from .reductions.precision import keep_digits, keep_in_range
from .reductions.repeated_lines import merge_lines, merge_points

# The decomposition takes at most (largest weight / gcd) rounds. On random sparse graphs it wins up
# to this many, if they are large and square enough that a greedy start leaves long searches.
_MOST_LEVELS, _FEWEST_EDGES, _MOST_LOPSIDED = 5, 20_000, 1.25
# It is not chosen for a weight above this, which keeps sums of a few within int64.
_HEAVIEST_TO_DECOMPOSE = 2**60
# A sample has about this many weights or points.
_SAMPLE = 256
# On 1500 x 1500 random floats, merging repeated lines wins from this many copies of each.
_FEWEST_COPIES = 8
# Below this many entries, the engine for flows spends more on its set-up than merging saves.
_FEWEST_TO_MERGE = 1 << 16
# Even one point with this many copies stalls a matching's searches, but is one vertex of a flow.
_FEWEST_IN_A_CROWD = 256
# Candidate lists pay above this many entries. They are numbered in 32 bits, which bounds a side.
_FEWEST_DENSE, _LONGEST_DENSE = 1 << 12, 1 << 26
# Swapping the sides of a sparse graph takes a pass, which pays at this many rows to a column.
_SPARSE_TALL = 1.25
# A flow swaps sides at this many columns to a row. On dense ones, 1 to 5 do about equally well.
_FLOW_WIDE = 2
# On transport between clouds, a coarse start pays from so many entries, and up to so many rows
# to a column. With fewer columns, dual ascent does as well.
_FEWEST_TO_COARSEN, _TALLEST_TO_COARSEN = 1 << 17, 16
# It does not pay if `pair_max` spreads a vertex over more than one in so many of the others.
_PARTNERS_TO_COARSEN = 16
# With this many points on one side for each on the other, only the nearest can matter.
_LOPSIDED = 64
# With no more than this many points on a side, a pool of edges would be about the whole matrix.
_FEWEST_TO_PRICE = 32
# The entries up to which points get a matrix, in units of their `load_limit`, which is 2^16.
# These were set on normal clouds and blobs, together and apart, of 1000 to 7000 points.
_BEFORE_A_LINE, _BEFORE_A_FLOW, _BEFORE_A_TREE, _BEFORE_BLAS, _BEFORE_A_SCAN = 4, 8, 64, 512, 2048
# Each further dimension slows a tree by this factor, for a flow and for a matching.
_FLOW_SLOWDOWN, _MATCHING_SLOWDOWN = 2, 3
# A tree pays this many times sooner where the dense engine's searches would be long.
_SOONER_IF_HARD = 4
# Two clouds lie apart if their centres are further apart than this share of the columns' spread.
_APART = 1 / 4
# Up to this many of those units, `repeated_lines` finds the copies of points as soon.
_BEFORE_MERGING_POINTS = 16
# On a line, so few points find their nearest partners sooner than the many are sorted.
_FEWEST_TO_SORT = 128
# On a line, partial mass takes some tens of solves, which pay from this many of those units.
_BEFORE_PART_OF_A_LINE = 64
# From this dimension on, BLAS makes a scan ever cheaper beside the matrix.
_MANY_DIMENSIONS = 32
# Solving twice on a matrix product pays from this dimension on, and so much later for a flow.
_FEWEST_FOR_A_PRODUCT, _DEARER_FLOW = 256, 4
# Up to this many pairs times dimensions, the distances take no longer than a product's set-up.
_MOST_TERMS = 1 << 21
# Points skip the steps up to 2^16 entries, times this for a flow or a matching with a short side.
_TINY_FLOW, _TINY_AND_NARROW = 1 / 16, 4
# A flow between a grid's cells pays up to this many for each point, as two unlike grids in 3D have.
_CELLS_PER_POINT = 4
# Up to this many entries, which is about two pictures of 22 x 22, their matrix is quicker.
_BEFORE_A_GRID = 1 << 18


def can_price(spec: Spec) -> bool:
    """Whether the oracles that read only covers can serve it."""
    has_lanes = spec.bounds and spec.bounds.has_lanes()
    return not (spec.question.has_prices() or has_lanes)


def are_few_points(spec: Spec) -> bool:
    """Whether their matrix costs less than choosing a step, and a small engine may take it."""
    source = spec.source
    if isinstance(source, Graph) or not source.geometric or spec.rules:
        return False
    if spec.bounds or spec.masses:
        most = _TINY_FLOW
    elif min(source.shape) <= _FEWEST_TO_PRICE:
        most = _TINY_AND_NARROW
    else:
        most = 1
    entries = source.shape[0] * source.shape[1]
    is_cheap = entries * source.given.a.shape[1] <= _MOST_TERMS
    return is_cheap and entries <= most * source.load_limit


def suits_a_product(spec: Spec) -> bool:
    """Whether they are points whose matrix would cost more than a product and a second solve."""
    source, question = spec.source, spec.question
    if isinstance(source, Graph) or not source.geometric or spec.rules:
        return False
    a, *_, metric = source.given
    fewest = _FEWEST_FOR_A_PRODUCT * (_DEARER_FLOW if spec.bounds or spec.masses else 1)
    if a.shape[1] < fewest or metric not in (EUCLIDEAN, SQEUCLIDEAN, COSINE):
        return False
    if question.maximize or not can_price(spec) or min(source.shape) <= _FEWEST_TO_PRICE:
        return False
    is_small = source.shape[0] * source.shape[1] <= source.load_limit * _BEFORE_A_TREE
    return is_small and fits_in_memory(source.shape)


def is_worth_loading(source: Any) -> bool:
    """Whether to make a source's whole matrix, under rules or where `can_price` is false."""
    is_small = source.shape[0] * source.shape[1] <= source.load_limit / 2
    return is_small and fits_in_memory(source.shape)


def solve(model: Model, first: int = 0) -> Solution:
    """Take the first step that applies. It hands what is left to the steps after it."""
    for place, (applies, step) in enumerate(STEPS[first:], first):
        if applies(model):
            model.plan.append(step.__name__)
            found = step(model, partial(solve, first=place + 1))
            if found:
                return found
            model.plan.append("declined")
    raise AssertionError("the last steps take every model")


def _is_source(model: Model) -> bool:
    return not isinstance(model.weights, Graph)


def _entries(model: Model) -> int:
    return model.shape[0] * model.shape[1]


def _are_points(model: Model) -> bool:
    return _is_source(model) and model.weights.geometric


def _are_many_points(model: Model) -> bool:
    return _are_points(model) and _entries(model) > model.weights.load_limit


def _is_lopsided(model: Model) -> bool:
    return _are_many_points(model) and max(model.shape) > _LOPSIDED * min(model.shape)


def are_on_a_line(model: Model) -> bool:
    if not (_are_points(model) and model.weights.clouds.a.shape[1] == 1):
        return False
    if model.is_matching and min(model.shape) <= _FEWEST_TO_SORT and _is_lopsided(model):
        return False
    allowance = _BEFORE_PART_OF_A_LINE if model.question.cardinality == "sized" else 1
    return _entries(model) > allowance * model.weights.load_limit and _suits_a_tree(model)


def along_a_line(model: Model, _: Solver) -> Solution | None:
    from .on_line import solve_on_line

    return solve_on_line(model)


def nearest_only(model: Model, inner: Solver) -> Solution | None:
    from .reductions.nearest import keep_nearest

    return keep_nearest(model, inner, _LOPSIDED)


def _suits_a_matrix(model: Model) -> bool:
    """Whether to make a source's whole matrix."""
    if not _is_source(model):
        return False
    if not _entries(model) or not model.bounds.pair_max:
        return True
    if model.weights.geometric:
        most = model.weights.load_limit * _matrix_allowance(model)
    else:  # A stored matrix is left where it is, unless a flow on it is small.
        most = 0 if model.is_matching else model.weights.load_limit / 2
    return _entries(model) <= most and fits_in_memory(model.shape)


def _matrix_allowance(model: Model) -> float:
    """Up to how many entries the points' matrix is the quickest, in units of their `load_limit`."""
    a, b, *_, metric = model.weights.clouds
    n_dimensions = a.shape[1]
    if min(model.shape) <= _FEWEST_TO_PRICE:
        return math.inf
    if not _suits_a_tree(model):
        has_blas = metric in (EUCLIDEAN, SQEUCLIDEAN, COSINE) and not model.question.maximize
        if not (has_blas and model.is_matching):
            return _BEFORE_A_SCAN
        discount = min(_MANY_DIMENSIONS / max(n_dimensions, 1), 1) ** 2
        return max(_BEFORE_BLAS * discount, _BEFORE_A_TREE)
    if metric == HAVERSINE or places_on_line(model):  # Sines are dear, and sorting is cheap.
        return _BEFORE_A_LINE
    if model.weights.clouds.has_calipers():  # They prune in any dimension.
        return _BEFORE_A_TREE
    if not model.is_matching:
        lopsided = max(model.shape) / min(model.shape)
        slowdown = _FLOW_SLOWDOWN ** (n_dimensions - 1)
        return min(_BEFORE_A_FLOW * slowdown * lopsided**0.5, _BEFORE_A_SCAN)
    if _entries(model) <= model.weights.load_limit * _BEFORE_A_TREE / _SOONER_IF_HARD:
        return math.inf  # No tree pays yet, so the points need not be looked at.
    allowance = _BEFORE_A_TREE * _MATCHING_SLOWDOWN ** (n_dimensions - 1)
    is_hard = model.question.cost_limit is not None or (len(a) != len(b) and _lie_apart(a, b))
    if is_hard:
        allowance /= _SOONER_IF_HARD
    return min(allowance, _BEFORE_A_SCAN)


def _lie_apart(a: np.ndarray, b: np.ndarray) -> bool:
    """Then many rows want the same columns, and the dense engine's searches are long."""
    a, b = a[:: len(a) // _SAMPLE + 1], b[:: len(b) // _SAMPLE + 1]
    squared_distance = np.square(a.mean(axis=0) - b.mean(axis=0)).sum()
    variance = b.var(axis=0).sum()
    return bool(squared_distance > variance * _APART**2)


def _suits_a_tree(model: Model) -> bool:
    return _is_source(model) and model.weights.suits_a_tree(model.question)


def _may_have_copies(model: Model) -> bool:
    if not _are_points(model):
        return False
    is_large = _entries(model) > _BEFORE_MERGING_POINTS * model.weights.load_limit
    return is_large and model.is_matching and model.weights.clouds.a.size > 0


def repeated_points(model: Model, inner: Solver) -> Solution | None:
    return merge_points(model, inner, _FEWEST_COPIES, _FEWEST_IN_A_CROWD)


def _may_be_a_grid(model: Model) -> bool:
    if not _are_points(model) or _entries(model) <= _BEFORE_A_GRID:
        return False
    clouds = model.weights.clouds
    return clouds.metric == CITYBLOCK and not clouds.has_calipers() and _suits_a_tree(model)


def between_neighbours(model: Model, inner: Solver) -> Solution | None:
    from .pricing.grid import solve_on_grid

    return solve_on_grid(model, inner, _CELLS_PER_POINT)


def price_by_tree(model: Model, _: Solver) -> Solution:
    from .pricing.by_tree import solve_by_tree

    return solve_by_tree(model, solve)


def price_by_scan(model: Model, _: Solver) -> Solution:
    from .pricing.by_scan import solve_by_scan

    return solve_by_scan(model, solve)


def _is_cold(model: Model) -> bool:
    return model.is_matching and model.method == "auto" and model.start is None


def _suits_decomposition(model: Model) -> bool:
    """Whether it was asked for, or will need so few rounds that it is the faster engine."""
    graph = model.weights
    if not (_is_cold(model) and isinstance(graph, Csr)):
        return model.method == "decomposition"
    if model.question != Question() or graph.dtype != np.int64:
        return False
    if len(graph.data) < _FEWEST_EDGES or max(graph.shape) > _MOST_LOPSIDED * min(graph.shape):
        return False
    sample = graph.data[:: len(graph.data) // _SAMPLE]
    unit = int(np.gcd.reduce(sample[sample > 0]))
    if not unit or int(sample.max()) > _MOST_LEVELS * unit:
        return False
    # The sample suits it, so all the weights are worth a look.
    if int(graph.data.max()) > min(_MOST_LEVELS * unit, _HEAVIEST_TO_DECOMPOSE):
        return False
    return unit == 1 or not (graph.data % unit).any()


def _is_dense_matching(model: Model) -> bool:
    return model.is_matching and not isinstance(model.weights, Csr)


def _may_repeat(model: Model) -> bool:
    return _is_dense_matching(model) and _is_cold(model) and model.weights.size >= _FEWEST_TO_MERGE


def repeated_lines(model: Model, inner: Solver) -> Solution | None:
    return merge_lines(model, inner, _FEWEST_COPIES)


def _is_empty(model: Model) -> bool:
    has_no_edges = isinstance(model.weights, Csr) and not len(model.weights.data)
    return has_no_edges or 0 in model.shape


def _suits_lists(model: Model) -> bool:
    if not _is_dense_matching(model):
        return False
    return model.weights.size < _FEWEST_DENSE or max(model.shape) > _LONGEST_DENSE


def _columns_should_bid(model: Model) -> bool:
    """An engine's rows bid for its columns."""
    n_rows, n_cols = model.shape
    if _is_dense_matching(model):
        if n_rows == n_cols:
            return better_flipped(strided(model.weights))
        return n_rows > n_cols
    if model.is_matching:  # A side that is to be filled must bid.
        return n_rows > n_cols * (1 if model.bounds.has_minima() else _SPARSE_TALL)
    if isinstance(model.weights, Csr) and not model.bounds.col_min.any():
        return False  # Once each row has its best pairs, searches have little left to repair.
    # The simplex pays nothing for rows that are leaves, but something for each row that it reads.
    return n_cols > _FLOW_WIDE * n_rows


def _suits_a_coarse_start(model: Model) -> bool:
    """Whether it is a dense flow with no guess yet, whose pairs lie near each vertex's best."""
    bounds = model.bounds
    shorter, longer = sorted(model.shape)
    if isinstance(model.weights, Csr) or model.forests or bounds.has_lanes():
        return False
    if _entries(model) < _FEWEST_TO_COARSEN or longer > _TALLEST_TO_COARSEN * shorter:
        return False
    is_cold = model.start is None and model.price_step is None and model.compression is None
    most = min(bounds.row_max.max(), bounds.col_max.max())
    is_local = int(most) * _PARTNERS_TO_COARSEN <= bounds.pair_max * shorter
    return is_cold and is_local and has_structure(model.weights)


def coarse_start(model: Model, inner: Solver) -> Solution:
    # The coarse problem takes this step again, if it is still large.
    again = partial(solve, first=STEPS.index((_suits_a_coarse_start, coarse_start)))
    return inner(model._replace(start=guess_from_cells(model, again)))


# Conditions, and the steps that they call for. From `keep_digits` down, covers are in float64.
STEPS: list[tuple[Any, Any]] = [
    (are_on_a_line, along_a_line),
    (_is_lopsided, nearest_only),
    (_may_have_copies, repeated_points),
    (_may_be_a_grid, between_neighbours),
    (_suits_a_matrix, load),
    (_suits_a_tree, price_by_tree),
    (_is_source, price_by_scan),
    (lambda model: model.question.has_prices(), fold_prices),
    (_suits_decomposition, engines.decomposition),
    (lambda model: not model.is_matching, check_flow),
    (lambda model: model.question.cost_limit is not None, apply_limit),
    (lambda model: model.question.cardinality == "any" and not model.forests, drop_idle_pairs),
    (lambda model: True, keep_in_range),
    (lambda model: not (model.is_matching or model.integral), mute_closed_edges),
    (lambda model: True, keep_digits),
    (_may_repeat, repeated_lines),
    (lambda model: model.question.cardinality == "full", fill_a_side),
    (lambda model: model.question.cardinality == "max", most_pairs),
    (_is_empty, no_edges),
    (_suits_lists, list_edges),
    (lambda model: not model.is_matching, finite_bounds),
    (_columns_should_bid, swap_sides),
    (lambda model: not model.integral, deflate_prices),
    (lambda model: not model.seats, compress_big_m),
    (lambda model: model.is_matching, engines.primal_dual),
    (_suits_a_coarse_start, coarse_start),
    (lambda model: True, engines.simplex),
]
