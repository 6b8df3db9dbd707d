"""Small dense problems in one kernel call, alone or in a batch.

These kernels answer the ordinary cases and decline the rest (bad entries, no full matching, numbers
that need more digits), so only the general engine has to know how to deal with those.
"""

import numpy as np

from fastmwbm._core.big_m import Compression, compress_all
from fastmwbm._core.jit import objects, simd
from fastmwbm._core.jit.decorators import inline, kernel, subroutine
from fastmwbm._core.jit.objects import Object
from fastmwbm._core.jit.signatures import Bools, Int64s, Int64Table, UInt8s
from fastmwbm._core.jit.simd import LANES, array_at, entry_as, signed, splat, store
from fastmwbm._core.result import packed_layout
from fastmwbm._core.strided import (
    FIRST_INTEGER,
    ITEM_SIZES,
    Strided,
    borrowed,
    entry,
    transposed_if,
)
from fastmwbm._kernels.arrays import FREE, list_free
from fastmwbm._kernels.sides import is_better_flipped

from . import problem
from .accuracy import holds_exactly, needs_check
from .answer import finish
from .clones import assign_cloned, may_be_cloned
from .first_pass import Reduced, load_tiny, reduce_rows
from .jonker_volgenant import assign
from .problem import ANY, DECLINED, MATES, MAX, PROOF, ROUNDS_DIFFERENCES, Optimum, Plan, Terms
from .subsets import MOST_COLS, assign_tiny
from .table import SAMPLED_ROWS, Feed, Table, carve, is_whole, make_ready

# Below this many rows, bidding before the searches does not pay.
_FEWEST_BIDDERS = 12
# The scratch is laid out for sides up to this.
LONGEST_SIDE = 1 << 13
# Up to this many entries the GIL is kept, since releasing it takes a noticeable share of the time.
_BRIEF = 1 << 10
# It pays to look for repeated lines if at least _CROWD rows wait, and at least one in _CROWD.
_CROWD = 32
# Prices start from the columns' best profits if over one row in _FEW_WAIT waits, unless over one in
# _FEW_CONSTANT is constant: such a row makes all those profits alike.
_FEW_WAIT, _FEW_CONSTANT = 8, 32
_HALF_WORD = simd.KINDS.index("u4")
# The methods, in the order tried. The first two may inflate the prices; searches alone never do.
_SUBSETS, _BIDDING, _SEARCHES = range(3)


@kernel
def solve_dense(
    given: Object, posed: tuple[Object, float, float, int], form: int, scratch: int
) -> Object:
    """Check, solve and answer in one call. `given` may be any object, and None declines it.

    PAIRS gives the rows and the columns, MATES gives lap's result, and PROOF gives a `Packed`.
    """
    question, sign, lower, cardinality = posed
    kind = objects.kind_of(given)
    if kind < 0:
        return objects.result(None)
    _, n_rows, n_cols, _, _ = simd.describe(objects.handle(given))
    if min(n_rows, n_cols) == 0 or max(n_rows, n_cols) > LONGEST_SIDE:
        return objects.result(None)
    if form == PROOF:
        _, _, _, words = packed_layout(n_rows, n_cols)
        first = second = objects.new_integers(words, 8)
    elif form == MATES:
        first, second = objects.new_integers(n_rows, 4), objects.new_integers(n_cols, 4)
    else:
        pairs = min(n_rows, n_cols)
        first, second = objects.new_integers(pairs, 8), objects.new_integers(pairs, 8)
    terms = Terms(sign, lower, cardinality, form, kind >= FIRST_INTEGER)
    handles = objects.handle(given), objects.handle(first), objects.handle(second)

    thread = objects.release_gil(n_rows * n_cols > _BRIEF)
    total = _solve_arrays(handles, kind, terms, scratch)
    objects.take_gil(thread)

    if np.isnan(total):
        answer = objects.result(None)
    elif form == PROOF:
        answer = objects.result((first, n_rows, n_cols, terms.integral, question))
    elif form == MATES:
        answer = objects.result((total, first, second))
    else:
        answer = objects.result((first, second))
    objects.discard(first)
    if form != PROOF:
        objects.discard(second)
    return answer


@inline
def _solve_arrays(handles: tuple[int, int, int], kind: int, terms: Terms, scratch: int) -> float:
    """The total, or DECLINED. The handles are of the matrix, and of two arrays for the answer.

    With MATES the total is lap's: infinite if there is neither a limit nor a full matching.
    """
    matrix = borrowed(handles[0], kind)
    first, second = simd.describe(handles[1])[0], simd.describe(handles[2])[0]
    total = _solve(matrix, terms, scratch, first, second)
    if terms.form != MATES or np.isnan(total):
        return total
    row_mate = array_at(first, matrix.n_rows, np.int32)
    col_mate = array_at(second, matrix.n_cols, np.int32)
    free_cols = array_at(scratch, matrix.n_cols, np.int64)
    n_free = list_free(col_mate, free_cols)
    if matrix.n_cols - n_free == min(matrix.n_rows, matrix.n_cols):
        return total
    if terms.cardinality != ANY:
        return np.inf
    return total + _pair_at_limit(matrix, -terms.lower, row_mate, col_mate, free_cols[:n_free])


@kernel
def solve_many(
    memory: UInt8s,
    kind: int,
    layout: tuple[Int64Table, Int64Table, int],
    terms: Terms,
    out: tuple[Int64s, Bools],
) -> None:
    """Solve matrices that lie end to end in `memory`, and write their answers to `addresses`.

    Each is stored with its `padded` shape, of which only the top left `shapes` is the problem.
    """
    shapes, padded, scratch = layout
    addresses, solved = out
    origin, size = 0, ITEM_SIZES[kind]
    for k in range(len(solved)):
        row_step = padded[1, k] * size
        entries = array_at(signed(memory.ctypes.data) + origin, padded[0, k] * row_step, np.uint8)
        matrix = Strided(entries, kind, size, 0, shapes[0, k], shapes[1, k], row_step, size)
        total = _solve(matrix, terms, scratch, addresses[k], addresses[k])
        solved[k] = not np.isnan(total)
        origin += len(entries)


@subroutine
def _solve(given: Strided, terms: Terms, scratch: int, first: int, second: int) -> float:
    """Write the answer to the addresses `first` and `second`. Returns the total, or DECLINED."""
    flip = is_better_flipped(given)
    matrix = transposed_if(given, flip)
    table = carve(scratch, matrix.n_rows, matrix.n_cols)
    plan, cut = problem.first_plan(terms)
    if problem.has_rounded_limit(terms):
        return DECLINED
    method = _SUBSETS if table.n_cols <= MOST_COLS else _BIDDING
    while True:  # Each turn moves on to a later method, or to the plan for the most pairs.
        # A pair that gains nothing is as good as none, so raising such weights to `lower` makes
        # the best matching of any size a full one.
        feed = Feed(matrix, terms.sign, cut, plan.lower, Compression(0.0, 0.0))
        reduced = load_tiny(table, feed) if method == _SUBSETS else reduce_rows(table, feed)
        if np.isnan(reduced.most):
            return DECLINED
        if problem.needs_most_pairs(plan, reduced.most):
            plan = problem.for_most_pairs(reduced.most)
            continue
        final = plan
        if reduced.feasible and problem.may_hold_big_m(plan, reduced.most, table.n_rows, terms):
            final = _compressed_plan(table, feed, reduced, plan)
            is_compressed = final.compression.unit > 0
            may_round = terms.integral and is_compressed and reduced.most >= ROUNDS_DIFFERENCES
            if may_round and not _has_one_big_m(matrix, final.compression.unit):
                return DECLINED
        feed = Feed(matrix, terms.sign, cut, plan.lower, final.compression)
        if reduced.feasible and _assign(table, feed, reduced, method):
            found, v_base = _optimum(table, matrix, terms.sign, flip)
            guessed = method != _SEARCHES
            total, offset = finish(found, final, terms, v_base, guessed, first, second)
            is_doubtful = needs_check(terms, reduced.most, table.n_rows) and not np.isnan(total)
            if is_doubtful and not _is_proved(feed, found, offset):
                total = DECLINED
            if not (guessed and np.isnan(total)):
                return total
            method = _SEARCHES  # The guess may be what cost the digits.
        elif method == _SUBSETS:
            method = _BIDDING
        elif terms.cardinality == MAX and not plan.compression.small:
            plan = problem.for_most_pairs(reduced.most)
        else:
            return DECLINED


@inline
def _assign(table: Table, feed: Feed, reduced: Reduced, method: int) -> bool:
    """Match every row by this method, or return False."""
    n_rows, guess = table.n_rows, method == _BIDDING
    if method == _SUBSETS:
        if feed.compression.unit:
            for row in range(n_rows):
                make_ready(table, feed, row)
        return assign_tiny(table)
    is_crowded = reduced.waiting >= max(_CROWD, n_rows // _CROWD)
    seeks_clones = guess and is_crowded and is_whole(table)
    if seeks_clones and may_be_cloned(table, feed, table.waiting[reduced.waiting - 1]):
        for row in range(n_rows):
            make_ready(table, feed, row)
        if assign_cloned(table):
            return True
    is_square = n_rows == table.n_cols
    many_wait = _FEW_WAIT * reduced.waiting > n_rows
    few_are_constant = _FEW_CONSTANT * reduced.constant <= n_rows
    reduce_columns = guess and is_square and many_wait and few_are_constant
    count = reduced.waiting
    if reduce_columns and reduced.constant:
        # Free columns will differ in price, so the constant rows must search too.
        count = list_free(table.row_mate[:n_rows], table.waiting)
    bid = guess and n_rows >= _FEWEST_BIDDERS
    return assign(table, feed, count, reduce_columns, bid)


@inline
def _compressed_plan(table: Table, feed: Feed, reduced: Reduced, plan: Plan) -> Plan:
    """Judge the scales by each row's best weight, and by all those of some waiting rows."""
    width, lines = table.width, min(reduced.waiting, SAMPLED_ROWS)
    for col in range(width):
        table.sample[col] = table.u[col] if col < table.n_rows else 0.0
    for k in range(lines):
        start = make_ready(table, feed, table.waiting[k * reduced.waiting // lines])
        for col in range(0, width, LANES):
            store(table.sample, (k + 1) * width + col, simd.load(table.weights, start + col))
    plan = problem.without_big_m(table.sample, (lines + 1) * width, reduced.most, plan)
    if plan.compression.unit:
        compress_all(table.u, table.n_rows, plan.compression)
        table.raw[:] = True
    return plan


@inline
def _optimum(table: Table, matrix: Strided, sign: float, flip: bool) -> tuple[Optimum, float]:
    """The optimum, and the least price."""
    n_rows, n_cols = table.n_rows, table.n_cols
    weights = table.level[:n_rows]  # The searches are over, so their array is reused.
    for row in range(n_rows):
        weights[row] = sign * entry(matrix, row, signed(table.row_mate[row]))
    v_base = splat(np.inf)
    for col in range(0, table.width, LANES):
        v_base = simd.minimum(simd.load(table.v, col), v_base)
    mates = table.row_mate[:n_rows], table.col_mate[:n_cols]
    found = Optimum(table.u[:n_rows], table.v[:n_cols], *mates, weights, flip)
    return found, simd.smallest(v_base)


@inline
def _is_proved(feed: Feed, found: Optimum, offset: float) -> bool:
    """Whether the proof holds exactly on every allowed entry."""
    matrix, sign, cut, _, compression = feed
    for row in range(matrix.n_rows):
        for col in range(matrix.n_cols):
            weight = sign * entry(matrix, row, col)
            if weight > cut and not holds_exactly(found, compression, offset, row, col, weight):
                return False
    return True


@inline
def _has_one_big_m(matrix: Strided, unit: float) -> bool:
    """Whether the large 64-bit integers are all the same, so that rounding treats them alike."""
    seen, word = False, (0.0, 0.0)  # A word is read in two halves, which float64 holds exactly.
    for row in range(matrix.n_rows):
        for col in range(matrix.n_cols):
            at = matrix.origin + row * matrix.row_step + col * matrix.col_step
            low = entry_as(_HALF_WORD, matrix.memory, at)
            high = entry_as(_HALF_WORD, matrix.memory, at + 4)
            if abs(entry_as(matrix.kind, matrix.memory, at)) >= unit / 4:
                if seen and (low, high) != word:
                    return False
                seen, word = True, (low, high)
    return True


@inline
def _pair_at_limit(
    matrix: Strided, limit: float, row_mate: np.ndarray, col_mate: np.ndarray, free_cols: np.ndarray
) -> float:
    """As lap does, pair free vertices at exactly the limit. Returns what they add to the total.

    Each row takes the first such column. If a row finds all of its own taken while another column
    stays free, more pairs might have been possible, so it declines.
    """
    added, missed = 0, False
    for row in range(len(row_mate)):
        if row_mate[row] != FREE:
            continue
        tied = False
        for col in free_cols:
            if entry(matrix, row, col) == limit:
                tied = True
                if col_mate[col] == FREE:
                    row_mate[row], col_mate[col] = col, row
                    added += 1
                    break
        missed |= tied and row_mate[row] == FREE
    return DECLINED if missed and added < len(free_cols) else added * limit
