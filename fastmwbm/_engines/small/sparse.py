"""Small sparse problems in one kernel call: bids, and then the general engine's searches."""

import numpy as np

from fastmwbm._core.big_m import compress_all
from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.simd import LANES, signed, store
from fastmwbm._core.precision import ROUNDING
from fastmwbm._core.strided import FIRST_INTEGER, borrowed
from fastmwbm._engines.primal_dual import shortest_paths
from fastmwbm._engines.primal_dual.shortest_paths import CURSOR, STUCK
from fastmwbm._kernels.arrays import FREE

from . import problem
from .accuracy import holds_exactly, needs_check
from .answer import finish
from .bids import auction, auction_pays, reduce_rows
from .lists import Lists, carve, copy_checked, edges_of, list_edges
from .problem import DECLINED, MAX, ROUNDS_DIFFERENCES, Optimum, Plan, Terms
from .scaling import FIRST_SWEEPS, MOST_SWEEPS, scale_down, search

# Searches on fewer edges than this are always quick.
_FEWEST_TO_SCALE = 256
# The general engine's set-up takes as long as this much work.
_SPARE_WORK = 4096


@kernel
def solve_sparse(
    handles: tuple[int, int, int], kinds: tuple[int, int, int], size: int, n_rows: int,
    n_cols: int, by_rows: bool, sign: float, lower: float, cardinality: int, form: int,
    scratch: int, first: int, second: int,
) -> float:  # fmt: skip
    """As `solve_dense`, for the unchecked `indptr`, `indices` and `data` of CSR or CSC."""
    terms = Terms(sign, lower, cardinality, form, kinds[2] >= FIRST_INTEGER)
    n_major, n_minor = (n_rows, n_cols) if by_rows else (n_cols, n_rows)
    lists = carve(scratch, size, n_major, n_minor)
    indptr = borrowed(handles[0], kinds[0])
    indices = borrowed(handles[1], kinds[1])
    data = borrowed(handles[2], kinds[2])
    if not (copy_checked(lists, (indptr, indices, data), terms) and list_edges(lists)):
        return DECLINED
    plan, most = _weigh(lists, terms)
    too_large = ROUNDS_DIFFERENCES if terms.integral else np.inf
    if problem.has_rounded_limit(terms) or not most < too_large:  # NaN is declined too.
        return DECLINED
    listed_by_minor = n_major > n_minor
    flip = listed_by_minor if by_rows else not listed_by_minor
    guess = True
    out = simd.describe(first)[0], simd.describe(second)[0]
    while True:  # Each turn gives up guessing, or moves on to the plan for the most pairs.
        if _assign(lists, plan, terms.integral, guess):
            found, v_base = _optimum(lists, plan, flip)
            total, offset = finish(found, plan, terms, v_base, guess, *out)
            is_doubtful = needs_check(terms, most, len(found.u)) and not np.isnan(total)
            _, cut = problem.first_plan(terms)
            if is_doubtful and not _is_proved(lists, cut, found, plan, offset):
                total = DECLINED
            if not (guess and np.isnan(total)):
                return total
            guess = False
        elif lists.tally[STUCK] and cardinality == MAX and not plan.compression.small:
            plan = problem.for_most_pairs(most)
        else:
            return DECLINED


@inline
def _weigh(lists: Lists, terms: Terms) -> tuple[Plan, float]:
    """Fill in the weights. Returns their plan, and their largest size or NaN."""
    weights, size = lists.weights, len(lists.weights)
    for edge in range(0, size, LANES):
        store(weights, edge, simd.load(lists.values, edge))
    plan, cut = problem.first_plan(terms)
    _, extent = problem.survey(weights, signed(0), size, cut, -np.inf, problem.empty_extent())
    most = problem.largest_size(extent)
    if problem.needs_most_pairs(plan, most):
        plan = problem.for_most_pairs(most)
    if problem.may_hold_big_m(plan, most, len(lists.waiting), terms):
        plan = problem.without_big_m(weights, size, most, plan)
        if plan.compression.unit:
            compress_all(weights, size, plan.compression)
    return plan, most


@inline
def _is_perfect(lists: Lists, plan: Plan) -> bool:
    """Whether every column must be matched, so that any prices are a valid start."""
    return len(lists.rows.mate) == len(lists.cols.mate) and plan.lower == -np.inf


@inline
def _assign(lists: Lists, plan: Plan, integral: bool, guess: bool) -> bool:
    """False if a row is STUCK or the searches take too long. A guess may inflate the covers."""
    edges, rows, cols, tally = edges_of(lists), lists.rows, lists.cols, lists.tally
    rows.mate[:] = cols.mate[:] = FREE
    rows.lower[:] = plan.lower
    cols.cover[:] = 0.0
    lists.tree.distance[:] = np.inf
    if guess and _is_perfect(lists, plan):
        auctioned = not plan.compression.small and auction_pays(lists)
        _reduce_columns(lists)
        if auctioned:
            auction(lists, integral)
            tally[CURSOR] = 0
            rounding = 0.0 if integral else ROUNDING / 2
            whole_pass = len(edges.col) + len(rows.mate)
            shortest_paths.tighten(edges, None, rows, cols, rounding, tally, whole_pass)
    greatest_rise = problem.rise_limit(plan.compression) if guess else 0.0
    count = reduce_rows(lists, greatest_rise)
    if count < 0:
        tally[STUCK] = 1
        return False
    may_bid = guess and not plan.compression.small and len(edges.col) >= _FEWEST_TO_SCALE
    sweeps = FIRST_SWEEPS if may_bid else MOST_SWEEPS + _SPARE_WORK / len(edges.col)
    if search(lists, edges, rows, cols, lists.waiting[:count], sweeps):
        return True
    return may_bid and not tally[STUCK] and scale_down(lists, plan.lower, integral)


@inline
def _optimum(lists: Lists, plan: Plan, flip: bool) -> tuple[Optimum, float]:
    """The optimum, and the price that a free column has or would have."""
    rows, cols = lists.rows, lists.cols
    weights = rows.lower  # The lower bounds are no longer needed, so their array is reused.
    for row in range(len(weights)):
        for edge in range(lists.starts[row], lists.starts[row + 1]):
            is_pair = lists.heads[edge] == rows.mate[row]
            weights[row] = lists.values[edge] if is_pair else weights[row]
    v_base = min(cols.cover) if _is_perfect(lists, plan) else 0.0
    return Optimum(rows.cover, cols.cover, rows.mate, cols.mate, weights, flip), v_base


@inline
def _is_proved(lists: Lists, cut: float, found: Optimum, plan: Plan, offset: float) -> bool:
    """Whether the proof holds exactly on every allowed edge."""
    compression = plan.compression
    for row in range(len(found.u)):
        for edge in range(lists.starts[row], lists.starts[row + 1]):
            col, weight = signed(lists.heads[edge]), lists.values[edge]
            if weight > cut and not holds_exactly(found, compression, offset, row, col, weight):
                return False
    return True


@inline
def _reduce_columns(lists: Lists) -> None:
    """Price each column at its best weight."""
    prices = lists.cols.cover
    prices[:] = -np.inf
    for edge in range(len(lists.heads)):
        head = lists.heads[edge]
        prices[head] = max(prices[head], lists.weights[edge])
    for col in range(len(prices)):
        prices[col] = prices[col] if prices[col] > -np.inf else 0.0
