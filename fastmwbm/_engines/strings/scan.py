"""Walk the text a slice of alignments at a time, so that Ctrl-C is seen between slices."""

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, kernel
from fastmwbm._core.jit.signatures import Int32s, Int64s, UInt32s

from . import few_symbols, many_symbols
from .symbols import Coded


def mismatches_of(pattern: Coded, text: Coded, allowed: int) -> np.ndarray:
    """The mismatches of every alignment. A count above `allowed` may be less than the truth."""
    size = len(pattern.codes)
    mismatches = np.zeros(max(0, len(text.codes) - size + 1), np.int32)
    if not size or not len(mismatches):
        return mismatches
    places = np.flatnonzero(pattern.codes >= pattern.n_free)
    code_of = {symbol: code for code, symbol in enumerate(text.symbols)}
    absent = len(text.symbols)
    wanted = np.array([code_of.get(s, absent) for s in pattern.symbols], np.uint32)
    wanted = wanted[pattern.codes[places]]
    few = max(pattern.n_free, text.n_free) <= few_symbols.MOST
    count_free = (few_symbols if few else many_symbols).counter(pattern, text.n_free, allowed)
    step = max(1, SLICE * (16 if few else 1) // max(size, 256))
    for start in range(0, len(mismatches), step):
        part, window = mismatches[start : start + step], text.codes[start : start + step + size - 1]
        if len(places):
            _count_fixed(places, wanted, window, part)
        count_free(window, part)
    return mismatches


@kernel
def _count_fixed(places: Int64s, wanted: UInt32s, text: UInt32s, mismatches: Int32s) -> None:
    for k in range(len(places)):
        facing, code = text[places[k] :], wanted[k]
        for position in range(len(mismatches)):
            mismatches[position] += facing[position] != code
