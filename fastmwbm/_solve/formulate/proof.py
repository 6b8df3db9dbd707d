"""A matching with its certificate, and how two of them join across a König cover."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.graph import Csr, Graph, extremes, widened
from fastmwbm._core.precision import MAX_DISTANCE
from fastmwbm._core.result import Number
from fastmwbm._solve.precision.refinement import exact

Masks = tuple[np.ndarray, np.ndarray]  # of some rows and some columns


class Proof(NamedTuple):
    """Written for weights: costs have the opposite offset."""

    rows: np.ndarray
    cols: np.ndarray
    entries: np.ndarray
    row_cover: np.ndarray
    col_cover: np.ndarray
    offset: Any  # an int, a float or a Fraction
    konig: Masks | None = None
    rounded: bool = False


def joined(wide: Proof, tall: Proof, konig: Masks, crossing: Graph, sign: int) -> Proof:
    """One proof from those for the cover's rows and for its columns.

    Lowering the offset lifts every vertex of the cover by as much. That leaves matched pairs tight
    and gives slack to `crossing`, the edges with both ends in the cover.
    """
    in_rows, in_cols = konig
    offsets = [Fraction(part.offset) for part in (wide, tall) if len(part.rows)]
    offsets = offsets or [Fraction(0)]
    bounds = offsets
    if (slack := _least_slack(wide.row_cover, tall.col_cover, crossing, sign)) is not None:
        bounds = [*bounds, sum(offsets) + slack]
    offset = min(bounds)
    integral = crossing.dtype.kind != "f"
    u = _lifted(wide.row_cover, offsets[0] - offset, integral)
    v = _lifted(tall.col_cover, offsets[-1] - offset, integral)
    row_cover, col_cover = _merged(in_rows, u, tall.row_cover), _merged(in_cols, v, wide.col_cover)

    rows = np.append(np.flatnonzero(in_rows)[wide.rows], np.flatnonzero(~in_rows)[tall.rows])
    cols = np.append(np.flatnonzero(~in_cols)[wide.cols], np.flatnonzero(in_cols)[tall.cols])
    entries, order = np.append(widened(wide.entries), widened(tall.entries)), np.argsort(rows)
    number = int(offset) if integral else offset
    pairs = rows[order], cols[order], entries[order]
    return Proof(*pairs, row_cover, col_cover, number, rounded=wide.rounded or tall.rounded)


def _least_slack(u: np.ndarray, v: np.ndarray, graph: Graph, sign: int) -> Fraction | None:
    """The least `u[i] + v[j] - weight`. Exact covers can afford a cheap lower bound instead."""
    if 0 in graph.shape:
        return None
    if u.dtype != float or v.dtype != float:
        low, high = extremes(graph)
        return Fraction(-high if sign > 0 else low)
    if isinstance(graph, Csr):
        slack = u[graph.edge_rows()] + v[graph.indices] - sign * graph.data
    else:
        slack = u + np.array([(v - sign * row).min() for row in graph])
    least = slack.min(initial=np.inf)
    return Fraction(least) if least < np.inf else None


def lowered(proof: Proof, offset: Number, integral: bool) -> Proof:
    """The proof of a matching of all rows, with a lower offset."""
    lift = Fraction(proof.offset) - Fraction(offset)
    return proof._replace(row_cover=_lifted(proof.row_cover, lift, integral), offset=offset)


def _lifted(cover: np.ndarray, lift: Fraction, integral: bool) -> np.ndarray:
    room = 2**61 if integral else MAX_DISTANCE
    if cover.dtype == object or max(lift, cover.max(initial=0).item()) > room:
        return exact(cover) + (int(lift) if integral else lift)
    return cover + (int(lift) if integral else float(lift))


def _merged(mask: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    merged = np.zeros(len(mask), np.result_type(inside, outside))
    merged[mask], merged[~mask] = inside, outside
    return merged
