"""Small alphabets, such as DNA: count pairs 64 places at a time, and match by subsets."""

from collections.abc import Callable

import numpy as np

from fastmwbm._core.jit.decorators import kernel, subroutine
from fastmwbm._core.jit.signatures import Int32s, Int32Table, UInt32s, UInt64Table
from fastmwbm._core.jit.simd import popcount, trailing_zeros
from fastmwbm._kernels.bits import bit, packed

from .symbols import Coded

# The most symbols a side. With n, an alignment takes n^2 passes over the words and n 2^n steps.
MOST = 8


def counter(pattern: Coded, n_free: int, allowed: int) -> Callable[[np.ndarray, np.ndarray], None]:
    """A function that adds the mismatches of the pattern's free symbols along a piece of text."""
    size, masks = len(pattern.codes), _masks(pattern.codes, pattern.n_free)
    total = np.count_nonzero(pattern.codes < pattern.n_free)
    side = max(pattern.n_free, n_free)  # Zeros pad the counts to a square.
    counts, best = np.zeros((side, side), np.int32), np.zeros(1 << side, np.int32)

    def count(text: np.ndarray, mismatches: np.ndarray) -> None:
        mismatches += total
        _slide((masks, size, counts, best, allowed), _masks(text[:size], n_free), text, mismatches)

    return count


def _masks(codes: np.ndarray, n_free: int) -> np.ndarray:
    return packed(np.arange(n_free, dtype=np.uint32)[:, None] == codes)


@kernel
def _slide(
    setup: tuple[UInt64Table, int, Int32Table, Int32s, int],
    window: UInt64Table,
    text: UInt32s,
    mismatches: Int32s,
) -> None:
    """Take each alignment's matches off its count. `window` holds the text under the first."""
    masks, size, counts, best, allowed = setup
    width = masks.shape[1]
    for position in range(len(mismatches)):
        most = 0
        for row in range(len(masks)):
            heaviest = 0
            for col in range(len(window)):
                count = 0
                for k in range(width):
                    count += popcount(masks[row, k] & window[col, k])
                counts[row, col], heaviest = count, max(heaviest, count)
            most += heaviest
        hopeless = mismatches[position] - most > allowed
        mismatches[position] -= most if hopeless else _optimum(counts, best)
        for col in range(len(window)):
            for k in range(width - 1):
                carry = window[col, k + 1] << np.uint64(63)
                window[col, k] = window[col, k] >> np.uint64(1) | carry
            window[col, width - 1] >>= np.uint64(1)
        if position + size < len(text) and text[position + size] < len(window):
            window[text[position + size], width - 1] |= bit(size - 1)


@subroutine
def _optimum(counts: np.ndarray, best: np.ndarray) -> int:
    """`best[s]` becomes the weight of giving the set s of columns to the first |s| rows."""
    for subset in range(1, len(best)):
        row, weight, rest = popcount(subset) - 1, 0, subset
        while rest:
            col = trailing_zeros(rest)
            rest &= rest - 1
            weight = max(weight, best[subset ^ 1 << col] + counts[row, col])
        best[subset] = weight
    return best[len(best) - 1]
