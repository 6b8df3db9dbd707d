"""Pose each cardinality and limit to the engine as floors, and turn its covers into the proof."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._errors import InfeasibleError, infeasible
from .._graph import Csr, Graph, check_entries, csr_of, narrowed, subgraph, widened
from .._progress import Report
from .._result import Matching, Number, Question, mates_of, total
from . import precision
from .adjacency import transpose
from .limits import DWARF, HORIZON
from .market import InvalidEntryError
from .state import FREE

# A limit beyond this is not even tried as a floor.
_VAST = 2.0**100
# Shortlists pay above this many entries. They are numbered in 32 bits, which bounds a side.
_FEWEST_DENSE, _LONGEST_DENSE = 1 << 12, 1 << 26


class _Proof(NamedTuple):
    """A matching and its certificate, written for weights: costs have the opposite offset."""

    rows: np.ndarray
    cols: np.ndarray
    entries: np.ndarray
    row_cover: np.ndarray
    col_cover: np.ndarray
    offset: Any
    konig: tuple[np.ndarray, np.ndarray] | None = None


def solve(graph: Graph, question: Question, warm: Matching | None, report: Report) -> Matching:
    try:
        proof = _prove(_readable(graph, question.maximize), question, warm, report)
    except InvalidEntryError:
        assert not isinstance(graph, Csr)
        check_entries(graph, question.maximize)
        raise ValueError("the matrix changed while it was being solved") from None
    fractional = question.cardinality == "any" and isinstance(question.cost_limit, float)
    whole = graph.dtype.kind != "f" and not fractional
    offset = np.array([proof.offset if question.maximize else 0 - proof.offset], object)
    row_cover, col_cover, offset = _plain((proof.row_cover, proof.col_cover, offset), whole)
    return Matching(
        proof.rows,
        proof.cols,
        total(proof.entries),
        row_cover,
        col_cover,
        offset.item(0),
        "shortest-path",
        question,
        proof.konig,
    )


def _plain(numbers: tuple[np.ndarray, ...], whole: bool) -> list[np.ndarray]:
    """As int64 or float64 if possible, and otherwise as Python ints."""
    if whole:
        return [narrowed(array) for array in numbers]
    try:
        return [array.astype(float, copy=False) for array in numbers]
    except OverflowError:
        return [np.array([round(x) for x in array.tolist()], object) for array in numbers]


def _readable(graph: Graph, maximize: bool) -> Graph:
    """The graph in a form that suits the kernels."""
    if isinstance(graph, Csr):
        return graph
    if graph.size < _FEWEST_DENSE or max(graph.shape) > _LONGEST_DENSE:
        check_entries(graph, maximize)
        return csr_of(graph, np.isfinite(graph))
    if any(stride < 0 or stride % graph.itemsize for stride in graph.strides):
        graph = np.ascontiguousarray(graph)
    return graph.view(np.uint8) if graph.dtype == bool else graph


def _prove(graph: Graph, question: Question, warm: Matching | None, report: Report) -> _Proof:
    sign, limit = 1 if question.maximize else -1, question.cost_limit
    if question.cardinality != "any":
        graph = _within(graph, limit)
        return (_full if question.cardinality == "full" else _largest)(graph, sign, warm, report)
    if limit is None:
        return _gainful(graph, sign, 0, warm, report)
    proof = _gainful(graph, sign, -limit, warm, report) if limit < _VAST else None
    if proof is None or _dwarfs(limit, proof):
        # Under such a limit the best matching is a largest one, with a proof at the costs' scale.
        largest = _largest(_within(graph, limit), sign, warm, report)
        if -largest.offset < limit:
            return largest
    return proof or _gainful(graph, sign, -limit, warm, report)


def _dwarfs(limit: Number, proof: _Proof) -> bool:
    if proof.row_cover.dtype.kind == "i" or not len(proof.entries):
        return False
    return limit / DWARF > (np.abs(proof.entries.astype(float)).max() or 1.0)


def _within(graph: Graph, limit: Number | None) -> Graph:
    """The edges that cost no more than `limit`."""
    if limit is None:
        return graph
    if isinstance(graph, Csr):
        return graph.where(_at_most(graph.data, limit))
    check_entries(graph, maximize=False)
    allowed = _at_most(graph, limit)
    if allowed.all():
        return graph
    return np.where(allowed, graph, np.inf) if graph.dtype.kind == "f" else csr_of(graph, allowed)


def _at_most(values: np.ndarray, limit: Number) -> np.ndarray:
    """An exact comparison: NumPy would round one side to the other's type."""
    if values.dtype.kind == "f":
        nearest = float(limit)
        return values <= np.nextafter(nearest, -np.inf if nearest > limit else nearest).reshape(1)
    if values.dtype == object:
        return (values <= limit).astype(bool)
    extent = np.iinfo(values.dtype)
    bound = values.dtype.type(min(max(math.floor(limit), extent.min), extent.max))
    return (values <= bound) & (limit >= extent.min)


def _gainful(
    graph: Graph, sign: int, floor: Number, warm: Matching | None, report: Report
) -> _Proof:
    """The best matching of any size, where a pair gains its weight above `floor`."""
    proof = _oriented(graph, sign, floor, warm, report)
    entries = widened(proof.entries)
    gains = ~_at_most(entries if sign > 0 else _negated(entries), floor)
    if gains.all():
        return proof
    proof.row_cover[proof.rows[~gains]] = proof.col_cover[proof.cols[~gains]] = 0
    return proof._replace(rows=proof.rows[gains], cols=proof.cols[gains], entries=entries[gains])


def _negated(values: np.ndarray) -> np.ndarray:
    wraps = values.dtype.kind == "i" and values.min(initial=0) == -(2**63)
    return -(values.astype(object) if wraps else values)


def _full(graph: Graph, sign: int, warm: Matching | None, report: Report) -> _Proof:
    return _oriented(graph, sign, -math.inf, warm, report)


def _largest(graph: Graph, sign: int, warm: Matching | None, report: Report) -> _Proof:
    """Every largest matching pairs a König cover's vertices with vertices outside the cover."""
    try:
        return _full(graph, sign, warm, report)
    except InfeasibleError as error:
        in_rows, in_cols = _konig_of(error, graph.shape)
    blocks = (in_rows, ~in_cols), (~in_rows, in_cols)
    parts = [
        _full(_readable(subgraph(graph, *block), sign > 0), sign, None, report) for block in blocks
    ]
    crossing = subgraph(graph, in_rows, in_cols)
    return _joined(parts, blocks, crossing, sign)._replace(konig=(in_rows, in_cols))


def _konig_of(error: InfeasibleError, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The scarce neighbours, and the vertices of the other side that do not need them."""
    rows, cols = np.zeros(shape[0], bool), np.zeros(shape[1], bool)
    rows[error.rows] = cols[error.cols] = True
    return (~rows, cols) if len(error.rows) > len(error.cols) else (rows, ~cols)


def _joined(parts: list[_Proof], blocks: tuple[Any, Any], crossing: Graph, sign: int) -> _Proof:
    """One proof from two. A lower offset lifts the cover, so edges inside it gain slack."""
    (in_rows, out_cols), (out_rows, in_cols) = blocks
    if not isinstance(crossing, Csr):
        crossing = csr_of(crossing, np.isfinite(crossing))
    wide, tall = parts
    numbers = [wide.row_cover, wide.col_cover, tall.row_cover, tall.col_cover, crossing.data]
    offsets = [part.offset for part in parts if len(part.rows)] or [0]
    if any(x.dtype == object or np.abs(x, dtype=float).max(initial=0) > _room(x) for x in numbers):
        numbers = [precision.exact(x) for x in numbers]
        offsets = precision.exact(np.array(offsets, object)).tolist()
    wide_rows, wide_cols, tall_rows, tall_cols, entries = numbers
    slack = wide_rows[crossing.edge_rows()] + tall_cols[crossing.indices] - sign * entries
    offset = min([*offsets, sum(offsets) + slack.min()] if len(slack) else offsets)

    row_cover, col_cover = (np.zeros(len(side), wide_rows.dtype) for side in (in_rows, in_cols))
    row_cover[in_rows], row_cover[out_rows] = wide_rows + (offsets[0] - offset), tall_rows
    col_cover[in_cols], col_cover[out_cols] = tall_cols + (offsets[-1] - offset), wide_cols
    pieces = [
        (np.flatnonzero(rows)[part.rows], np.flatnonzero(cols)[part.cols], widened(part.entries))
        for part, (rows, cols) in zip(parts, blocks, strict=True)
    ]
    rows, cols, matched = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    order = np.argsort(rows)
    return _Proof(rows[order], cols[order], matched[order], row_cover, col_cover, offset)


def _room(values: np.ndarray) -> float:
    """Sums of a few values below this cannot overflow."""
    return HORIZON if values.dtype.kind == "f" else 2.0**59


def _oriented(
    graph: Graph, sign: int, floor: Number, warm: Matching | None, report: Report
) -> _Proof:
    """Solve from the side that suits the engine. A floor of `-inf` fills the smaller side."""
    full = floor == -math.inf
    whole = graph.dtype.kind != "f" and (full or isinstance(floor, int))
    if 0 in graph.shape:
        none = np.zeros(0, np.int64)
        u, v = (np.zeros(size, np.int64 if whole else float) for size in graph.shape)
        return _Proof(none, none, none.astype(graph.dtype), u, v, 0 if full else floor)
    n_rows, n_cols = graph.shape
    if isinstance(graph, Csr):
        flip = n_rows > n_cols * (1 if full else 1.25)  # Transposing a sparse graph takes a pass.
    else:
        flip = (n_rows, graph.strides[1]) > (n_cols, graph.strides[0])
    square = full and n_rows == n_cols
    mates, entries, u, v = precision.solve(
        transpose(graph) if flip else graph,
        sign,
        (floor, -math.inf if square else 0),
        _start(warm, flip),
        report,
        cache(lambda: _check_feasible(graph, report) if full else None),
    )
    if u.dtype == object:
        floor = floor if full else precision.exact(np.array([floor], object))[0]
    elif not whole:
        floor = float(floor)
    elif abs(floor) > 2**62 and not full:
        u = u.astype(object)
    u_base, v_base = u.min() if full else floor, v.min() if square else 0
    u, v = np.maximum(u - u_base, 0), np.maximum(v - v_base, 0)
    rows = np.flatnonzero(mates != FREE)
    cols = mates[rows].astype(np.int64)
    if not whole:  # Rounding may leave a trace on vertices that are at their floors.
        u[mates == FREE] = v[np.bincount(cols, minlength=len(v)) == 0] = 0
    offset = u_base + v_base
    offset = offset.item() if isinstance(offset, np.generic) else offset
    if not flip:
        return _Proof(rows, cols, entries, u, v, offset)
    order = np.argsort(cols)
    return _Proof(cols[order], rows[order], entries[order], v, u, offset)


def _start(warm: Matching | None, flip: bool) -> precision.Start | None:
    if warm is None:
        return None
    bidders, taken = (warm.cols, warm.rows) if flip else (warm.rows, warm.cols)
    covers, prices = (warm.col_cover, warm.row_cover) if flip else (warm.row_cover, warm.col_cover)
    if not np.abs(prices).max() < _VAST:
        return None
    return precision.Start(prices.astype(float), mates_of(bidders, taken, len(covers)))


def _check_feasible(graph: Graph, report: Report) -> None:
    """Raise if the smaller side cannot be filled. A König cover shows who is to blame."""
    from .._cardinality import maximum_matching

    if not isinstance(graph, Csr) and graph.dtype.kind != "f":
        return
    pattern = graph if isinstance(graph, Csr) else np.isfinite(graph)
    _, in_rows, in_cols = maximum_matching(pattern, report=lambda *_: report(0, min(graph.shape)))
    if np.count_nonzero(in_rows) + np.count_nonzero(in_cols) < min(graph.shape):
        rows, cols = (~in_rows, in_cols) if len(in_rows) <= len(in_cols) else (in_rows, ~in_cols)
        raise infeasible(np.flatnonzero(rows), np.flatnonzero(cols))
