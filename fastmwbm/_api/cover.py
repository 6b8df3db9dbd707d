"""Minimum weight covers, and the recovery of a matching from a cover alone."""

import numbers
from typing import Any

import numpy as np

from fastmwbm._core.graph import Csr, as_native, narrowed
from fastmwbm._core.inputs.containers import as_unmasked
from fastmwbm._core.inputs.labels import aligned, labels_of
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.inputs.sparse import from_triplets
from fastmwbm._core.result import Matching, Question
from fastmwbm._engines.cardinality import maximum_matching
from fastmwbm._engines.decomposition.gains import gaining_edges, matching_of
from fastmwbm._kernels.pattern import col_mates_of

from .matching import max_weight_matching

# A float cover may be off by this share of its largest entry: a quarter of what `verify` allows.
_ROUNDING = 2.0**-44
# The threshold for rounding a fractional cover. It is irrational, so that noise cannot push equal
# fractions, such as halves, to different sides of it.
_CUT = 1 / np.pi


def min_weight_cover(weights: Any) -> tuple[np.ndarray, np.ndarray]:
    """Non-negative `(row_cover, col_cover)` of least sum whose pairs add up to every weight.

    That is, ``row_cover[i] + col_cover[j] >= weights[i, j]`` on every edge. The sum equals the
    weight of a maximum weight matching.

    Examples
    --------
    >>> row_cover, col_cover = min_weight_cover([[9, 4], [4, 0]])
    >>> int(row_cover.sum() + col_cover.sum())
    9
    """
    matching = max_weight_matching(weights)
    return matching.row_cover, matching.col_cover


def matching_from_cover(weights: Any, row_cover: Any, col_cover: Any) -> Matching:
    """Recover a maximum weight matching from a minimum weight cover.

    Beside a labelled table, a cover that is a labelled Series goes by label.

    Raises
    ------
    ValueError
        If the cover misses an edge, or is not a minimum one. Integers are checked exactly, and
        floats to ``2**-44`` of the cover's largest entry.

    Examples
    --------
    >>> matching_from_cover([[9, 4], [4, 0]], [5, 0], [4, 0]).weight
    9
    """
    edges = gaining_edges(as_graph(weights), Question())
    n_rows, n_cols = edges.shape
    row_cover = aligned("row_cover", row_cover, labels_of(weights, 0), "row")
    col_cover = aligned("col_cover", col_cover, labels_of(weights, 1), "column")
    parts = _checked(row_cover, n_rows, "row_cover"), _checked(col_cover, n_cols, "col_cover")
    if edges.dtype.kind == "f" or any(part.dtype.kind == "f" for part in parts):
        cover = np.concatenate([part.astype(np.float64) for part in parts])
        entries, tolerances = edges.data.astype(float), [0, _ROUNDING * cover.max(initial=0)]
    else:
        cover, entries, tolerances = np.concatenate(parts), edges.data, [0]

    rows, cols = edges.edge_rows(), edges.indices
    # The slack of an edge is asked - profits. That could overflow, so the two are only compared.
    profits, asked = entries - cover[n_rows:][cols], cover[rows]
    if (uncovered := profits - tolerances[-1] > asked).any():
        edge = uncovered.argmax()
        raise ValueError(
            f"not a cover: row_cover[{rows[edge]}] + col_cover[{cols[edge]}] "
            f"is less than that edge's weight, {edges.data[edge]}"
        )
    for tolerance in tolerances:
        tight = edges.where(profits >= asked - tolerance)
        mates = maximum_matching(_doubled(tight, cover <= tolerance))[0]
        if (mates < 0).any():
            continue
        if cover.dtype.kind == "f" and edges.dtype.kind != "f":
            # Integers need an integer proof. Rounding the two sides opposite ways keeps it one.
            integral = np.floor(cover[:n_rows] + _CUT), np.ceil(cover[n_rows:] - _CUT)
            return matching_from_cover(edges, *integral)
        row_mate = np.where(mates[:n_rows] < n_cols, mates[:n_rows], -1)
        cover[np.append(row_mate, col_mates_of(row_mate, n_cols)) < 0] = 0
        return matching_of(edges, Question(), row_mate, cover)
    raise ValueError(
        "not a minimum weight cover: no matching of its tight edges "
        "includes every vertex whose cover is positive"
    )


def _doubled(tight: Csr, optional: np.ndarray) -> Csr:
    """The tight graph beside its mirror image, with each optional vertex joined to its twin.

    A maximum matching of the tight edges alone might leave out a vertex with a positive cover.
    A perfect matching of this graph cannot.
    """
    n_rows, n_cols = tight.shape
    rows, cols, spared = tight.edge_rows(), tight.indices, np.flatnonzero(optional)
    twins = np.where(spared < n_rows, spared + n_cols, spared - n_rows)
    left = np.concatenate([rows, np.int64(n_rows) + cols, spared])
    right = np.concatenate([cols, np.int64(n_cols) + rows, twins])
    return from_triplets(left, right, np.ones(len(left), bool), (len(optional), len(optional)))


def _checked(cover: Any, size: int, name: str) -> np.ndarray:
    """One side's cover as exact integers if it is integral, and as float64 if not."""
    values = as_unmasked(cover, name)
    if values.shape != (size,):
        raise ValueError(f"{name} must have shape ({size},), not {values.shape}")
    if values.dtype.kind not in "biuf":
        if not all(isinstance(value, numbers.Real) for value in values):
            raise TypeError(f"{name} must hold real numbers")
        integral = all(isinstance(value, numbers.Integral) for value in values)
        values = np.frompyfunc(int, 1, 1)(values) if integral else values.astype(float)
    else:
        values = as_native(values)
    if not (valid := (values >= 0) & (values != np.inf)).all():
        position = valid.argmin()
        raise ValueError(
            f"{name} must be finite and non-negative, but entry {position} is {values[position]}"
        )
    if values.dtype.kind != "f":
        return narrowed(values)
    return values if (values % 1).any() else narrowed(np.frompyfunc(int, 1, 1)(values))
