"""People fake capacities by repeating rows or columns. Find those, and solve it smaller."""

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import BLOCK
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._core.sampling import GOLDEN
from fastmwbm._solve.small import MOST_ENTRIES, solve_as_table

from .formulate import solve

# It pays if a line has this many copies on average, itself included.
_FEWEST_COPIES = 3
# Probed rows vote on whether rows repeat, until one answer leads by two. A probe has so many tries.
_PROBES, _TRIES = 9, 4
# Up to so many entries, the small engine's way with repeated lines is the quicker.
_MOST_TABLED = 1600 * 1600
_ODD = np.uint64(0x9E3779B97F4A7C15)


def solve_if_cloned(matrix: np.ndarray, question: Question, report: Report) -> Matching | None:
    """None leaves the matrix, and whatever is wrong with it, to the general engine."""
    seem = [_seems_cloned(side, question.maximize) for side in (matrix, matrix.T)]
    suits_table = any(seem) and MOST_ENTRIES < matrix.size <= _MOST_TABLED
    if suits_table and (matching := solve_as_table(matrix, question)):
        return matching
    found = _classes(matrix.T) if seem[0] else None, _classes(matrix) if seem[1] else None
    if found[0] is None and found[1] is None:
        return None
    rows, cols = (
        np.arange(n, dtype=np.int64) if c is None else c
        for c, n in zip(found, matrix.shape, strict=True)
    )
    (row_firsts, row_of), (col_firsts, col_of) = (
        np.unique(x, return_inverse=True) for x in (rows, cols)
    )
    distinct = matrix if found[0] is None else matrix[row_firsts]
    distinct = distinct if found[1] is None else distinct[:, col_firsts]
    return solve_classes(distinct, row_of, col_of, question, report)


def solve_classes(
    matrix: np.ndarray, row_of: np.ndarray, col_of: np.ndarray, question: Question, report: Report
) -> Matching | None:
    """The matching of `matrix[row_of][:, col_of]`, in which every line of the matrix occurs."""
    row_copies, col_copies = np.bincount(row_of), np.bincount(col_of)
    bounds = Bounds(0 * row_copies, row_copies, 0 * col_copies, col_copies, UNBOUNDED)
    posed = question._replace(cardinality="full") if question.cardinality == "max" else question
    try:
        small, precise = solve(matrix, bounds, posed, report)
    except (InfeasibleError, ValueError, OverflowError):
        return None
    if not precise or small._cut is not None:
        return None
    i, j = _copies(row_of, small.rows, small.amounts), _copies(col_of, small.cols, small.amounts)
    order = np.argsort(i)
    u, v = small.row_cover.clip(0)[row_of], small.col_cover.clip(0)[col_of]
    return Matching(i[order], j[order], small.weight, u, v, small.offset, "shortest-path", question)


def _copies(class_of: np.ndarray, classes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """A distinct member of its class for each unit of each pair."""
    units = np.repeat(classes, amounts)
    order, members = np.argsort(units, kind="stable"), np.argsort(class_of, kind="stable")
    ranked = units[order]
    ranks = np.arange(len(units), dtype=np.int64) - np.searchsorted(ranked, ranked)
    units[order] = members[np.searchsorted(class_of[members], ranked) + ranks]
    return units


def _seems_cloned(matrix: np.ndarray, maximize: bool) -> bool:
    lead = 0
    for probe in range(1, _PROBES + 1):
        lead += 1 if _has_copy(matrix, int(probe * GOLDEN % 1 * len(matrix)), maximize) else -1
        if abs(lead) > 1:
            break
    return lead > 0


def _has_copy(matrix: np.ndarray, row: int, maximize: bool) -> bool:
    """Look among the rows that share its best entry. Padding is no copy: searches suit it."""
    line = matrix[row]
    place = line.argmax() if maximize else line.argmin()
    alike = (matrix[:, place] == line[place]).nonzero()[0]
    alike = alike[alike != row]
    for _ in range(_TRIES):
        if not len(alike):
            break
        if not (differs := matrix[alike[0]] != line).any():
            return bool((line != line[0]).any())
        place = differs.argmax()
        alike = alike[matrix[alike, place] == line[place]]
    return False


def _classes(matrix: np.ndarray) -> np.ndarray | None:
    """For each column, the first that equals it; None if too few repeat.

    Blocks of rows refine the classes. The first are small, so most matrices cost a glance.
    """
    words, (n_rows, n_cols) = matrix.view(f"u{matrix.itemsize}"), matrix.shape
    firsts, keys = np.zeros(n_cols, np.intp), np.zeros(n_cols, np.uint64)
    start, step = 0, 1
    while start < n_rows:
        block = words[start : start + step]
        start, step = start + step, min(4 * step, 1 + 2 * BLOCK // n_cols)
        if _equals_own(block, firsts):
            continue
        for line in block:
            keys = (keys ^ line ^ (keys >> np.uint64(29))) * _ODD
        ranked = np.sort(keys)
        if _FEWEST_COPIES * (1 + np.count_nonzero(ranked[1:] != ranked[:-1])) > n_cols:
            return None
        _, index, inverse = np.unique(keys, return_index=True, return_inverse=True)
        refined = index[inverse]
        if (firsts[refined] != firsts).any() or not _equals_own(block, refined):
            return None  # Two hashes have collided.
        firsts = refined
    return firsts


def _equals_own(block: np.ndarray, cols: np.ndarray) -> bool:
    by_rows = block.strides[0] > block.strides[1]
    return np.array_equal(block, block.take(cols, axis=1) if by_rows else block.T[cols].T)
