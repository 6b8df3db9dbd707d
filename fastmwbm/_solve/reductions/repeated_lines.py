"""People fake capacities by repeating rows or columns. Find those, and solve it smaller."""

from typing import Annotated, Any

import numpy as np

from fastmwbm._core.graph import BLOCK
from fastmwbm._core.jit.decorators import generic
from fastmwbm._core.jit.signatures import Array, Int64s
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._core.model import Cut, Model, Solution, Solver, bounds_of_copies
from fastmwbm._core.sampling import GOLDEN

from ..signals import ShortageError
from .limits import check_valid

# Probed rows vote on whether rows repeat, until one answer leads by two.
_PROBES = 9
# The rows that a probe compares itself with, in full.
_TRIES = 4
_SAMPLED_POINTS = 512
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def merge_lines(model: Model, inner: Solver, fewest_copies: int) -> Solution | None:
    """None unless the lines of some side have so many copies on average, themselves included."""
    matrix, maximize = model.weights, model.question.maximize
    row_firsts, col_firsts = (
        first_copies(lines, fewest_copies) if seems_repeated(lines, maximize) else None
        for lines in (matrix, matrix.T)
    )
    if row_firsts is None and col_firsts is None:
        return None
    rows, row_of = classes_of(row_firsts, matrix.shape[0])
    cols, col_of = classes_of(col_firsts, matrix.shape[1])
    distinct = matrix[rows][:, cols]
    check_valid(distinct, maximize)
    return solve_classes(model._replace(weights=distinct), row_of, col_of, inner)


def merge_points(model: Model, inner: Solver, fewest_copies: int, crowd: int) -> Solution | None:
    """None unless a pair has so many copies on average, or a whole crowd of points are one."""
    points = model.weights
    row_firsts, col_firsts = map(_first_points, points.clouds.calipers.beside(*points.clouds[:2]))
    if row_firsts is None and col_firsts is None:
        return None
    rows, row_of = classes_of(row_firsts, model.shape[0])
    cols, col_of = classes_of(col_firsts, model.shape[1])
    distinct = points.select(rows, cols)
    is_smaller = fewest_copies * distinct.shape[0] * distinct.shape[1] <= len(row_of) * len(col_of)
    if not is_smaller and max(np.bincount(row_of).max(), np.bincount(col_of).max()) < crowd:
        return None
    found = solve_classes(model._replace(weights=distinct), row_of, col_of, inner)
    return found and found._replace(method="blocks")


def _first_points(cloud: np.ndarray) -> np.ndarray | None:
    """As `first_copies`, unless a sample shows no copy."""
    sample = np.sort(cloud[:: len(cloud) // _SAMPLED_POINTS + 1, 0])
    return first_copies(cloud, 1) if (sample[1:] == sample[:-1]).any() else None


def classes_of(firsts: np.ndarray | None, size: int) -> tuple[Any, np.ndarray]:
    """An index of one line of each class, and the class of each line."""
    if firsts is None:
        return slice(None), np.arange(size, dtype=np.int64)
    return np.unique(firsts, return_inverse=True)


def solve_classes(
    model: Model, row_of: np.ndarray, col_of: np.ndarray, inner: Solver
) -> Solution | None:
    """Match `weights[row_of][:, col_of]`. None leaves it to the whole to say why that fails."""
    bounds = bounds_of_copies(np.bincount(row_of), np.bincount(col_of))
    try:
        found = inner(model._replace(bounds=bounds, is_matching=False))
    except ShortageError:
        return None
    return found._replace(
        rows=_copies(row_of, found.rows, found.amounts),
        cols=_copies(col_of, found.cols, found.amounts),
        amounts=np.ones(found.amounts.sum(), np.int64),
        entries=np.repeat(found.entries, found.amounts),
        u=found.u[row_of],
        v=found.v[col_of],
        cut=found.cut and Cut(found.cut.rows[row_of], found.cut.cols[col_of]),
    )


def _copies(class_of: np.ndarray, classes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """A distinct member of its class for each unit of each pair."""
    units = np.repeat(classes, amounts)
    order, members = np.argsort(units, kind="stable"), np.argsort(class_of, kind="stable")
    ranked = units[order]
    ranks = np.arange(len(units), dtype=np.int64) - np.searchsorted(ranked, ranked)
    units[order] = members[np.searchsorted(class_of[members], ranked) + ranks]
    return units


def seems_repeated(matrix: np.ndarray, maximize: bool) -> bool:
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


def first_copies(lines: np.ndarray, fewest_copies: int) -> np.ndarray | None:
    """For each line, the first that equals it. None if they have fewer copies on average.

    Blocks of entries refine the classes. The first are small, so most matrices cost a glance.
    """
    matrix = lines.T
    words, (n_rows, n_cols) = matrix.view(f"u{matrix.itemsize}"), matrix.shape
    firsts, keys = np.zeros(n_cols, np.int64), np.zeros(n_cols, np.uint64)
    start, step = 0, 1
    while start < n_rows:
        block = words[start : start + step]
        start, step = start + step, min(4 * step, 1 + 2 * BLOCK // n_cols)
        if _equals_own(block, firsts):
            continue
        for line in block:
            keys = (keys ^ line ^ (keys >> np.uint64(29))) * _HASH_FACTOR
        ranked = np.sort(keys)
        if fewest_copies * (1 + np.count_nonzero(ranked[1:] != ranked[:-1])) > n_cols:
            return None
        _, index, inverse = np.unique(keys, return_index=True, return_inverse=True)
        refined = index[inverse]
        if (firsts[refined] != firsts).any() or not _equals_own(block, refined):
            return None  # Two hashes have collided.
        firsts = refined
    return firsts


def _equals_own(block: np.ndarray, cols: np.ndarray) -> bool:
    if block.strides[0] > block.strides[1]:
        return _repeats(np.ascontiguousarray(block), cols)
    return np.array_equal(block, block.T[cols].T)


@generic(*({"word": f"u{size}"} for size in (1, 2, 4, 8)))
def _repeats(block: Annotated[np.ndarray, Array("u8", 2, "word")], cols: Int64s) -> bool:
    for line in block:
        differences = 0
        for col in range(len(cols)):
            differences += line[col] != line[unsigned(cols[col])]
        if differences:
            return False
    return True
