"""Alt, Blum, Mehlhorn and Paul (1991), "Computing a maximum cardinality matching in a bipartite
graph in time O(n^1.5 sqrt(m / log n))".

Distance labels find the short augmenting paths. At most V / L remain after L layers, and those are
found one at a time. Ours scans whole rows, 64 columns to an AND, however sparse they are.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, inline, kernel, subroutine
from fastmwbm._core.jit.signatures import Int32s, UInt64s, UInt64Table
from fastmwbm._core.jit.simd import signed, trailing_zeros
from fastmwbm._core.progress import Report
from fastmwbm._kernels.arrays import flip_path
from fastmwbm._kernels.bits import bit, packed, unpacked
from fastmwbm._kernels.pattern import Pattern, col_mates_of

# Words that a kernel may read before it returns. Read in order, they are far quicker than edges.
_BUDGET = 16 * SLICE
# The layers that `match_quickly` may search. Later ones add too few pairs to pay.
_FEW_LAYERS = 4
_State = tuple[UInt64Table, Int32s, Int32s]  # the packed rows, and both sides' mates


class Labels(NamedTuple):
    """Lower bounds on the matched edges in an alternating path to a free column.

    Layer 0 holds the free columns. A matched row's label is one less than its mate's layer, and a
    free row's is the layer being searched. No row has a neighbour in a layer below its label.
    """

    layers: UInt64Table  # the packed columns of each layer
    cursor: Int32s  # before this word, the row has no neighbour in the layer of its label
    path: Int32s


class Paths(NamedTuple):
    unreached: UInt64s  # packed columns
    cols: Int32s  # the columns of the current search, in the order reached
    parent: Int32s  # the row that reached each column


def enlarge(pattern: Pattern, row_mate: np.ndarray, report: Report) -> np.ndarray:
    n_rows, n_cols = pattern.shape
    words, col_mate = packed(pattern), col_mates_of(row_mate, n_cols)
    state = words, row_mate, col_mate

    def tell() -> int:
        pairs = int(np.count_nonzero(row_mate >= 0))
        report(pairs, min(n_rows, n_cols))
        return pairs

    depth = math.isqrt(min(n_rows, n_cols)) + 1
    layers = np.zeros((depth + 2, words.shape[1]), np.uint64)
    layers[:2] = packed(np.array([col_mate < 0, col_mate >= 0], bool))
    labels = Labels(layers, np.zeros(n_rows, np.int32), np.empty(depth, np.int32))
    for layer in range(depth):
        row = 0
        while (row := _short_paths(state, labels, layer, row, _BUDGET)) < n_rows:
            tell()
        # A layer costs about as much as a single path, and no path crosses an empty layer.
        if n_rows - tell() <= layer or not layers[: layer + 2].any(axis=1).all():
            break

    tree = Paths(~np.zeros_like(layers[0]), np.empty(n_cols, np.int32), np.empty(n_cols, np.int32))
    row = 0
    while (row := _single_paths(state, tree, row, _BUDGET)) < n_rows:
        tell()
    return unpacked(~tree.unreached, n_cols)


def new_scratch(n_rows: int, n_cols: int) -> tuple[Labels, Paths]:
    """For `match_quickly`."""
    width = -(-n_cols // 64)
    layers = np.empty((_FEW_LAYERS + 2, width), np.uint64)
    labels = Labels(layers, np.empty(n_rows, np.int32), np.empty(_FEW_LAYERS, np.int32))
    cols, parent = np.empty(n_cols, np.int32), np.empty(n_cols, np.int32)
    return labels, Paths(np.zeros(width, np.uint64), cols, parent)


@subroutine
def match_quickly(state: _State, labels: Labels, tree: Paths) -> int:
    """As `enlarge`, for a kernel whose matching lacks mostly short paths. Return the pairs."""
    _, _, col_mate = state
    first, endless = signed(0), signed(1 << 62)
    labels.layers[:] = 0
    labels.cursor[:] = 0
    for col in range(len(col_mate)):
        labels.layers[int(col_mate[col] >= 0), col >> 6] |= bit(col)
    for layer in range(_FEW_LAYERS):
        _short_paths(state, labels, layer, first, endless)
    tree.unreached[:] = ~np.uint64(0)
    _single_paths(state, tree, first, endless)
    pairs = 0
    for mate in col_mate:
        pairs += int(mate >= 0)
    return pairs


@inline
def _lift(layers: np.ndarray, col: int, layer: int) -> None:
    """Move a column from this layer to the next."""
    layers[layer, col >> 6] ^= bit(col)
    layers[layer + 1, col >> 6] ^= bit(col)


@kernel
def _short_paths(state: _State, labels: Labels, layer: int, first: int, budget: int) -> int:
    """Match or relabel each free row from `first` on. Return the row to resume at."""
    words, row_mate, col_mate = state
    layers, cursor, path = labels
    width = words.shape[1]
    for root in range(first, len(words)):
        if budget < 0:
            return root
        path[0] = root
        depth = 0 if row_mate[root] < 0 else -1
        while depth >= 0:
            row, level = path[depth], layer - depth
            col = -1
            budget -= width
            for k in range(np.uint32(cursor[row]), width):
                hits = words[row, k] & layers[level, k]
                if hits:
                    col, cursor[row] = 64 * k + trailing_zeros(hits), k
                    break
            if col < 0:
                cursor[row] = 0
                if depth > 0:
                    _lift(layers, row_mate[row], level + 1)
                depth -= 1
            elif level > 0:
                depth += 1
                path[depth] = col_mate[col]
            else:
                while depth >= 0:
                    row = path[depth]
                    _lift(layers, col, layer - depth)
                    col_mate[col] = row
                    row_mate[row], col = col, row_mate[row]
                    depth -= 1
    return len(words)


@kernel
def _single_paths(state: _State, tree: Paths, first: int, budget: int) -> int:
    """Search from each free row from `first` on. Return the row to resume at.

    No later path can pass through the columns of a failed search, so those stay reached.
    """
    words, row_mate, col_mate = state
    unreached, cols, parent = tree
    for root in range(first, len(words)):
        if budget < 0:
            return root
        if row_mate[root] >= 0:
            continue
        row, end, done, size = root, -1, 0, 0
        while True:
            budget -= len(unreached)
            for k in range(len(unreached)):
                hits = words[row, k] & unreached[k]
                while hits:
                    col = 64 * k + trailing_zeros(hits)
                    hits ^= bit(col)
                    unreached[k] ^= bit(col)
                    cols[size], parent[col] = col, row
                    size += 1
                    if col_mate[col] < 0:
                        end = col
            if end >= 0 or done == size:
                break
            row = col_mate[cols[done]]
            done += 1
        if end >= 0:
            for k in range(size):
                unreached[cols[k] >> 6] |= bit(cols[k])
            flip_path(row_mate, col_mate, parent, end)
    return len(words)
