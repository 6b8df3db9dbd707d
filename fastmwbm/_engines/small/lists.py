"""Lay out the small sparse kernel's scratch, and copy unchecked CSR or CSC arrays into it."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.big_m import power_above
from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import LANES, array_at, signed, splat, store, unsigned
from fastmwbm._core.strided import Strided, read_rows
from fastmwbm._kernels.arrays import Adjacency, SearchTree, Vertices

from .problem import PAIRS, Terms

# Each array has a slot of its own, with a word for each edge or for each vertex of the larger side,
# and a vector more.
_EDGE_SLOTS, _VERTEX_SLOTS = 6, 21


class Lists(NamedTuple):
    """The edges of the smaller side, which the kernel calls its rows, and scratch to match them."""

    starts: np.ndarray  # uint32, with a spare place for the counting sort
    heads: np.ndarray  # each edge's column
    values: np.ndarray  # signed, and padded to whole vectors
    weights: np.ndarray  # the values as they are solved: cut off or compressed
    rows: Vertices
    cols: Vertices
    tree: SearchTree
    waiting: np.ndarray  # free rows
    tally: np.ndarray
    # For an auction, in which columns bid and search too.
    col_starts: np.ndarray
    tails: np.ndarray  # each edge's row, in the order of the columns
    ring: np.ndarray  # its length is a power of two
    roots: np.ndarray
    # The caller's arrays, copied so that they cannot change once they have been checked.
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    last_seen: np.ndarray  # by minor index: the last major one that had it


def scratch_words(edges: int, longest_side: int) -> int:
    return _EDGE_SLOTS * (edges + LANES) + _VERTEX_SLOTS * (longest_side + LANES)


@inline
def carve(scratch: int, size: int, n_major: int, n_minor: int) -> Lists:
    """Lay the lists of `size` edges over the memory at this address."""
    n, m = min(n_major, n_minor), max(n_major, n_minor)
    padded = (size + LANES) // LANES * LANES
    edge, slot = 8 * padded, 8 * (m + LANES)  # the bytes in a slot for edges, and for vertices
    at = scratch + _EDGE_SLOTS * edge
    return Lists(
        values=array_at(scratch, padded, np.float64),
        weights=array_at(scratch + edge, padded, np.float64),
        heads=array_at(scratch + 2 * edge, size, np.uint32),
        indices=array_at(scratch + 3 * edge, size, np.float64),
        data=array_at(scratch + 4 * edge, size, np.float64),
        starts=array_at(at, n + 2, np.uint32),
        rows=Vertices(
            cover=array_at(at + slot, n, np.float64),
            lower=array_at(at + 2 * slot, n, np.float64),
            mate=array_at(at + 3 * slot, n, np.int32),
        ),
        cols=Vertices(
            cover=array_at(at + 4 * slot, m, np.float64),
            lower=array_at(at + 5 * slot, m, np.float64),
            mate=array_at(at + 6 * slot, m, np.int32),
        ),
        tree=SearchTree(
            distance=array_at(at + 7 * slot, m, np.float64),
            parent=array_at(at + 8 * slot, m, np.int32),
            settled=array_at(at + 9 * slot, m, np.uint32),
            keys=array_at(at + 10 * slot, m + 1, np.float64),
            items=array_at(at + 11 * slot, m + 1, np.uint32),
            slot=array_at(at + 12 * slot, m, np.uint32),
            turn=array_at(at + 13 * slot, m, np.uint8),
        ),
        waiting=array_at(at + 14 * slot, n, np.int64),
        tally=array_at(at + 15 * slot, 3, np.int64),
        indptr=array_at(at + 16 * slot, n_major + 1, np.float64),
        last_seen=array_at(at + 17 * slot, n_minor, np.int64),
        col_starts=array_at(at + 18 * slot, m + 2, np.uint32),
        tails=array_at(scratch + 5 * edge, size, np.uint32),
        ring=array_at(at + 19 * slot, signed(power_above(float(m))), np.uint32),
        roots=array_at(at + 20 * slot, m, np.int64),
    )


@inline
def edges_of(lists: Lists) -> Adjacency:
    return Adjacency(lists.starts[:-2], lists.starts[1:], lists.heads, lists.weights, 1.0)


@inline
def copy_checked(lists: Lists, stored: tuple[Strided, Strided, Strided], terms: Terms) -> bool:
    """False if the arrays are corrupt."""
    indptr, indices, data = lists.indptr, lists.indices, lists.data
    size = len(data)
    if (stored[0].n_cols, stored[1].n_cols, stored[2].n_cols) != (len(indptr), size, size):
        return False
    for k, out in enumerate((indptr, indices, data)):
        scale = terms.sign if k == 2 else 1.0  # Only `data` takes the sign.
        read_rows(stored[k], signed(0), signed(1), scale, out, signed(0))
    valid = indptr[0] == 0 and indptr[-1] == size
    for major in range(len(indptr) - 1):
        valid &= indptr[major] <= indptr[major + 1]
    for edge in range(size):
        valid &= (indices[edge] >= 0) & (indices[edge] < len(lists.last_seen))
        valid &= (data[edge] != 0) | (terms.form != PAIRS)  # To SciPy, a stored zero is no edge.
    return valid


@inline
def list_edges(lists: Lists) -> bool:
    """List the copied edges by the smaller side. False if one is stored twice."""
    starts, indptr, last_seen = lists.starts, lists.indptr, lists.last_seen
    n_major, distinct = len(indptr) - 1, True
    swap = n_major > len(last_seen)  # whether the minor side is the smaller
    last_seen[:] = -1
    for row in range(len(starts)):
        starts[row] = 0 if swap or row > n_major else signed(indptr[row])
    if swap:  # A counting sort: `starts[row + 1]` moves from the row's start to its stop.
        for index in lists.indices:
            starts[signed(index) + 2] += 1
        for row in range(2, len(starts)):
            starts[row] += starts[row - 1]
    store(lists.values, len(lists.values) - LANES, splat(-np.inf))
    for major in range(n_major):
        for edge in range(signed(indptr[major]), signed(indptr[major + 1])):
            minor, place = signed(lists.indices[unsigned(edge)]), edge
            distinct &= last_seen[unsigned(minor)] != major
            last_seen[unsigned(minor)] = major
            if swap:
                place = signed(starts[minor + 1])
                starts[minor + 1] += 1
            lists.heads[unsigned(place)] = major if swap else minor
            lists.values[unsigned(place)] = lists.data[unsigned(edge)]
    return distinct
