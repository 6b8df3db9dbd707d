"""The lots that break ties. A seed must give the same answer in every release, so this is frozen.

Each edge gets random bits from the seed and its two labels, and the answer with the greatest sum
wins. People with the same wishes are alike but for their labels, so they have the same chances.
"""

import hashlib
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .jit.decorators import kernel
from .jit.signatures import UInt64s

# With this many bits, two sums next to never tie, and the engines still add them exactly.
LOT_BITS = 40


def tickets_of(seed: int, side: int, labels: Sequence[Any] | int) -> np.ndarray:
    """64 bits for each vertex of a side, which is given by its labels or its size."""
    if isinstance(labels, int):
        keys = np.arange(labels, dtype=np.uint64)
    else:
        keys = np.fromiter(map(_key, labels), np.uint64, len(labels))
    return _mixed(_mixed(keys) ^ np.uint64(_digest(f"{seed:x} {side}")))


def lots(tickets: tuple[np.ndarray, np.ndarray], rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    bits = _mixed(tickets[0][rows] + tickets[1][cols])
    return (bits >> np.uint64(64 - LOT_BITS)).astype(np.int64)


def _mixed(words: np.ndarray) -> np.ndarray:
    """The words must be a new array, which this overwrites."""
    words = np.ascontiguousarray(words)
    _mix(words.reshape(-1))
    return words


@kernel
def _mix(words: UInt64s) -> None:
    """One output of SplitMix64 (Steele, Lea and Flood, 2014) for each state."""
    for k in range(len(words)):
        word = words[k] + np.uint64(0x9E3779B97F4A7C15)
        word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        words[k] = word ^ word >> np.uint64(31)


def _key(label: Any) -> int:
    """A whole number is its own key, so that numbering the vertices equals giving no labels."""
    if type(label) is not str and _is_whole(label) and 0 <= label < 2**64:
        return int(label)
    return _digest(_text(label))


def _is_whole(label: Any) -> bool:
    return isinstance(label, numbers.Real) and label % 1 == 0


def _text(label: Any) -> str:
    """The same for equal labels, in every process."""
    if isinstance(label, str):
        return "s" + label
    if isinstance(label, np.number | np.bool_) and not isinstance(label, np.timedelta64):
        label = label.item()
    if _is_whole(label):
        return f"i{int(label):x}"
    if isinstance(label, tuple):
        return "t" + " ".join(f"{_key(part):x}" for part in label)
    if isinstance(label, frozenset):
        return "f" + " ".join(sorted(f"{_key(part):x}" for part in label))
    if type(label).__repr__ is object.__repr__ and type(label).__str__ is object.__str__:
        raise TypeError(
            f"a seed needs labels that read the same in every run, which a {type(label).__name__} "
            "does not: give it a __repr__, or use text or numbers"
        )
    return f"o{label}"


def _digest(text: str) -> int:
    digest = hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")
