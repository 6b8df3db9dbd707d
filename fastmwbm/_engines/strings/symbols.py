"""Strings, bytes and tokens as arrays of small integers."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.graph import MAX_COUNT
from fastmwbm._core.inputs.containers import as_labels


class Coded(NamedTuple):
    codes: np.ndarray  # uint32 indices into `symbols`
    symbols: list[Any]
    n_free: int  # The symbols that may be renamed come first, and the fixed ones after them.


def coded(sequence: Iterable[Hashable], fixed: frozenset[Hashable], name: str) -> Coded:
    codes, symbols = _numbered(sequence, name)
    if len(codes) > MAX_COUNT:
        raise ValueError(f"the {name} may have {MAX_COUNT:,} symbols, not {len(codes):,}")
    is_fixed = np.array([symbol in fixed for symbol in symbols], bool)
    order = is_fixed.argsort(kind="stable")
    codes = order.argsort().astype(np.uint32)[codes]
    return Coded(codes, [symbols[k] for k in order], len(symbols) - int(is_fixed.sum()))


def _numbered(sequence: Any, name: str) -> tuple[np.ndarray, list[Any]]:
    if isinstance(sequence, str):
        points = np.frombuffer(sequence.encode("utf-32-le", "surrogatepass"), "<u4")
        codes, used = _compacted(points)
        return codes, list(map(chr, used))
    if isinstance(sequence, bytes | bytearray):
        return _compacted(np.frombuffer(sequence, np.uint8))
    numbers: dict[Hashable, int] = {}
    try:
        found = [numbers.setdefault(token, len(numbers)) for token in as_labels(sequence)]
    except TypeError as error:
        raise TypeError(
            f"the {name} must be a str, bytes or a sequence of hashable tokens: {error}"
        ) from None
    return np.array(found, np.uint32), list(numbers)


def _compacted(points: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    used = np.zeros(int(points.max(initial=0)) + 1, bool)
    used[points] = True
    codes = (used.cumsum(dtype=np.int64) - 1).astype(np.uint32)
    return codes[points], np.flatnonzero(used).tolist()
