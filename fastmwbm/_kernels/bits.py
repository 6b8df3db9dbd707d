"""The adjacency matrix, packed 64 columns to a word."""

import numpy as np

from fastmwbm._core.jit.decorators import inline, kernel
from fastmwbm._core.jit.signatures import UInt8s, UInt8Table, UInt64s

from .pattern import MAX_BITS, Neighbours, Pattern

# Multiplying by this gathers the low bits of a word's eight bytes in its top byte.
_GATHER = np.uint64(0x0102040810204080)


@inline
def bit(col: int) -> np.uint64:
    """A column's bit within word `col >> 6`."""
    return np.uint64(1) << np.uint64(col & 63)


def packed(pattern: Pattern) -> np.ndarray:
    """A new uint64 matrix, whose row i has the bits of row i's neighbours."""
    n_rows, n_cols = pattern.shape
    width = -(-n_cols // 64)
    if isinstance(pattern, Neighbours) and n_rows * n_cols > MAX_BITS:
        raise ValueError(
            f"this back end packs the adjacency matrix, and {n_rows:,} x {n_cols:,} is past its "
            f'limit of {MAX_BITS:,} entries: use backend="hopcroft-karp"'
        )
    words = np.zeros((n_rows, width), np.uint64)
    octets = words.view(np.uint8)
    if isinstance(pattern, Neighbours):
        flags = np.zeros(64 * width, np.uint8)
        _pack_lists(pattern, octets, flags, flags.view(np.uint64))
    else:
        octets[:, : -(-n_cols // 8)] = _pack_matrix(pattern)
    return words


def _pack_matrix(matrix: np.ndarray) -> np.ndarray:
    if abs(matrix.strides[1]) <= abs(matrix.strides[0]):
        return np.packbits(matrix, axis=1, bitorder="little")
    octets = np.zeros_like(matrix[:, ::8], np.uint8)  # `packbits` is slow across strides.
    for k in range(8):
        columns = matrix[:, k::8]
        octets[:, : columns.shape[1]] |= columns * np.uint8(1 << k)
    return octets


def unpacked(words: np.ndarray, n_cols: int) -> np.ndarray:
    """The boolean vector or matrix that `words` packs."""
    return np.unpackbits(words.view(np.uint8), axis=-1, count=n_cols, bitorder="little").view(bool)


@kernel
def _pack_lists(graph: Neighbours, octets: UInt8Table, flags: UInt8s, eights: UInt64s) -> None:
    """Setting bytes and packing them afterwards is faster: no store waits for the one before."""
    for row in range(len(octets)):
        cols = graph.cols[graph.begin[row] : graph.end[row]]
        for k in range(len(cols) // 4):
            a, b, c, d = cols[4 * k], cols[4 * k + 1], cols[4 * k + 2], cols[4 * k + 3]
            flags[a] = flags[b] = flags[c] = flags[d] = 1
        for k in range(len(cols) & ~3, len(cols)):
            flags[cols[k]] = 1
        for k in range(len(eights)):
            octets[row, k] = (eights[k] * _GATHER) >> np.uint64(56)
            eights[k] = 0
