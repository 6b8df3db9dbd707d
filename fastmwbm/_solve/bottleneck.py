"""Make the worst pair as good as it can be, and then the total.

If the edges up to a threshold have a matching that is large enough, its worst pair bounds the
answer from above. If not, the best edge that their König cover misses bounds it from below, as in
Panagiotas, Pichon, Singh and Uçar (2023). Ours gallops and bisects between such steps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.cost_limit import within
from fastmwbm._core.graph import (
    BLOCK,
    Csr,
    Graph,
    check_entries,
    csr_of,
    entries_at,
    entries_of,
    forbidden,
    places_of,
    with_entries,
)
from fastmwbm._core.model import Cut
from fastmwbm._core.progress import silent
from fastmwbm._core.result import BottleneckMatching, Question
from fastmwbm._core.spec import Spec
from fastmwbm._engines.cardinality import cover_of, enlarge
from fastmwbm._engines.small.bottleneck import least_worst

from .small import solve_small, terms_of
from .witnesses import check_cover, konig_cover

# Up to so many entries, one kernel call finds the threshold.
_MOST_SMALL = 100 * 100
# A dense matrix is searched as a list of edges while they are fewer than this share of it.
_SPARSE = 1 / 16
# The search tries the lower bound itself until so many trials have failed, or one has succeeded.
_TRIALS_AT_THE_BOUND = 2


class _Trial(NamedTuple):
    mates: np.ndarray
    cover: Cut


def fairest(spec: Spec, optimum: Callable[[Spec], Any]) -> BottleneckMatching:
    """For a matching in memory."""
    graph, question = spec.source, spec.question._replace(cost_limit=None)
    graph = within(graph, spec.question.cost_limit)
    if not isinstance(graph, Csr) and (found := _solve_small(graph, question)):
        return found
    check_entries(graph, question.maximize)
    costs = _as_costs(graph, question.maximize)
    size, konig = min(graph.shape), None
    if not size or (found := _search(costs, size)) is None:
        cut = konig_cover(costs, silent)
        if question.cardinality == "full":
            check_cover(cut)
        size, konig = int(sum(map(np.count_nonzero, cut))), (cut.rows, cut.cols)
        found = _search(costs, size) if size else None
    plain = Spec(graph, question, hints=spec.hints)
    if found is None:
        return BottleneckMatching.of(optimum(plain), None, None)
    threshold, cover = found
    good_enough = _within(graph, entries_of(costs) <= threshold, question)
    matching = optimum(plain._replace(source=good_enough))
    matching._konig = konig
    entries = entries_at(graph, matching.rows, matching.cols)
    worst = entries.min(keepdims=True) if question.maximize else entries.max(keepdims=True)
    return BottleneckMatching.of(matching, worst.item() + 0, (cover.rows, cover.cols))


def _solve_small(matrix: np.ndarray, question: Question) -> Any:
    if not 0 < matrix.size <= _MOST_SMALL:
        return None
    flip = len(matrix) > matrix.shape[1]
    sign = float(question.sign)
    costs = np.multiply(matrix.T if flip else matrix, -sign, dtype=float, order="C")
    short, long = costs.shape
    cover = np.empty(short + long, bool)
    threshold = least_worst(costs, np.empty(long), np.empty((4, long), np.int64), cover)
    integral = matrix.dtype.kind != "f"
    if not abs(threshold) < (2.0**53 if integral else np.inf):
        return None
    posed: Any = terms_of(question)
    if (matching := solve_small(matrix, (question, sign, -threshold, posed[3]))) is None:
        return None
    worst = -sign * threshold + 0.0  # The sum turns -0.0 into 0.0.
    masks = (cover[short:], cover[:short]) if flip else (cover[:short], cover[short:])
    return BottleneckMatching.of(matching, int(worst) if integral else worst, masks)


def _as_costs(graph: Graph, maximize: bool) -> Graph:
    """Values in the order of the entries from the best. Unlike negation, `~` cannot overflow."""
    entries = entries_of(graph)
    entries = entries.view(np.uint8) if entries.dtype == bool else entries
    if maximize:
        entries = -entries if entries.dtype.kind == "f" else ~entries
    return with_entries(graph, entries)


def _within(graph: Graph, keep: np.ndarray, question: Question) -> Graph:
    if isinstance(graph, Csr):
        return graph.where(keep)
    if graph.dtype.kind == "f" and np.count_nonzero(keep) > _SPARSE * keep.size:
        return np.where(keep, graph, graph.dtype.type(forbidden(question.maximize)))
    return graph if keep.all() else csr_of(graph, keep)


def _search(costs: Graph, size: int) -> tuple[Any, Cut] | None:
    """The least threshold that allows so many pairs, and a smaller cover of the edges below it."""
    n_rows, n_cols = costs.shape
    nothing = Cut(np.zeros(n_rows, bool), np.zeros(n_cols, bool))
    below = _Trial(np.full(n_rows, -1, np.int32), nothing)
    low, below = _first_bound(costs, size, below)
    high, failures = None, 0
    while low is not None and (high is None or low < high):
        tries_the_bound = failures < _TRIALS_AT_THE_BOUND and high is None
        threshold = low if tries_the_bound else _between(costs, low, high)
        part = entries_of(costs) <= threshold
        kept = costs.where(part) if isinstance(costs, Csr) else part
        mates = below.mates.copy()
        trial = _Trial(mates, Cut(*cover_of(mates, enlarge(kept, mates, "auto"))))
        if np.count_nonzero(mates >= 0) < size:
            low = _best_missed(costs, trial.cover)
            below = trial
            failures += 1
            continue
        rows = np.flatnonzero(mates >= 0)
        high = entries_of(costs)[places_of(costs, rows, mates[rows])].max()
        if isinstance(kept, Csr):
            costs = kept
        elif low < high and np.count_nonzero(part) < _SPARSE * part.size:
            costs = csr_of(costs, part)  # type: ignore[arg-type]
    return None if low is None else (low, below.cover)


def _first_bound(costs: Graph, size: int, empty: _Trial) -> tuple[Any, _Trial]:
    """A side that must be filled needs each vertex's best edge. The others of it are a cover."""
    best, cover = _best_missed(costs, empty.cover), empty.cover
    for side in 0, 1:
        if best is None or costs.shape[side] != size:
            continue
        if isinstance(costs, Csr):
            least = np.full(size, costs.data.max(), costs.dtype)
            np.minimum.at(least, costs.indices if side else costs.edge_rows(), costs.data)
        else:
            least = costs.min(axis=1 - side)
        if least.max() == np.inf:
            return None, empty
        if least.max() > best:
            others = np.arange(size, dtype=np.int64) != least.argmax()
            best = least.max()
            cover = Cut(empty.cover.rows, others) if side else Cut(others, empty.cover.cols)
    return best, empty._replace(cover=cover)


def _best_missed(costs: Graph, cover: Cut) -> Any:
    """The least cost of an edge that the cover misses, or None."""
    rows, cols = ~cover[0], ~cover[1]
    if isinstance(costs, Csr):
        missed = costs.data[np.repeat(rows, np.diff(costs.indptr)) & cols[costs.indices]]
    elif rows.any():
        missed = (costs if rows.all() else costs[rows]).min(axis=0)[cols]
    else:
        return None
    return missed.min() if len(missed) and missed.min() != np.inf else None


def _between(costs: Graph, low: Any, high: Any) -> Any:
    """The median cost from `low` up to `high`, or with no `high` one that doubles the edges."""
    entries = entries_of(costs)
    stride = (entries.size // BLOCK) | 1  # odd, and so never 0
    sample = entries.ravel("K")[::stride]
    above = sample[(sample >= low) & (sample < (np.inf if high is None else high))]
    if not len(above):
        return low
    doubling = min(int(np.count_nonzero(sample < low)) + 1, len(above) - 1)
    rank = doubling if high is None else len(above) // 2
    return np.partition(above, rank)[rank]
