"""Number the labels of a column in the order of their first appearance."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from ..base import Fault, Reading, shown
from .cells import Spans

# No-break spaces look like plain ones, and the rest like nothing.
_UNSEEN = str.maketrans("\xa0\u2007\u202f", "   ", "\u200b\u2060\xad")


def key(label: str) -> str:
    """What is equal for labels that look the same."""
    return unicodedata.normalize("NFC", label.translate(_UNSEEN).strip())


def near_twins(labels: Iterable[str]) -> Iterator[str]:
    """Labels that differ only in case, spaces or full stops, as in: 'Web App' and 'webapp'."""
    seen: dict[str, str] = {}
    for label in labels:
        spelling = re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", label).casefold())
        first = seen.setdefault(spelling, label)
        if first != label:
            yield f"{shown(first)} and {shown(label)}"


def distinct(labels: list[str], lines: list[int], side: str, reading: Reading) -> list[str]:
    seen = set()
    for label, line in zip(labels, lines, strict=True):
        if not label:
            raise Fault(f"a {side} of the matrix has no label", line)
        if key(label) in seen:
            hint = f"; {reading.option('labels')} picks other columns" * (side == "row")
            raise Fault(
                f"two {side}s of the matrix are labelled {shown(label)}{hint}; "
                f"if this is an edge list, pass {reading.option('columns', 'ROW,COL,WEIGHT')}",
                line,
            )
        seen.add(key(label))
    return list(map(str, labels))


class Names:
    """Collects a column of labels block by block. `compiled` is for a large file."""

    def __init__(self, compiled: bool) -> None:
        self._codes = bytearray()  # int32; it grows in place, where a list of arrays must be joined
        self._known = _HashTable() if compiled else _Dictionary()

    def add(self, cells: Spans) -> None:
        self._codes += self._known.look_up(cells).data

    def finish(self) -> tuple[np.ndarray, list[str]]:
        """Each cell's number, and the labels."""
        codes, labels = np.frombuffer(self._codes, np.int32), self._known.labels()
        del self._known
        joined = "".join(labels)
        if joined.isascii() and joined.isprintable():
            return codes, labels
        # Labels that look the same keep the first spelling.
        spelling: dict[str, str] = {}
        trimmed = (label.rstrip("\0").strip() for label in labels)
        spelt = [spelling.setdefault(key(text), text) for text in trimmed]
        number = {label: n for n, label in enumerate(spelling.values())}
        return np.array([number[label] for label in spelt], np.int32)[codes], list(number)


class _Dictionary(dict[str, int]):
    def look_up(self, cells: Spans) -> np.ndarray:
        return np.array([self.setdefault(text, len(self)) for text in cells.texts()], np.int32)

    def labels(self) -> list[str]:
        return list(self)


class _HashTable:
    """The state of `kernels.look_up`, which makes no Python string until the end."""

    def __init__(self) -> None:
        self._slots = np.zeros((1, 2), np.int64)
        self._pool = np.empty(0, np.uint8)
        self._used = np.zeros(2, np.int64)
        # No file can be made to collide under a salt that it cannot know. It changes no result.
        self._salt = int.from_bytes(os.urandom(8)) >> 1 | 1

    def look_up(self, cells: Spans) -> np.ndarray:
        from . import kernels

        count = len(cells.sizes)
        labels, size = (self._used + (count, cells.sizes.sum() + count)).tolist()
        if 2 * labels > len(self._slots):
            old, self._slots = self._slots, np.zeros((2 << labels.bit_length(), 2), np.int64)
            kernels.rehash(old, self._slots, self._salt)
        if size > len(self._pool):
            self._pool = np.concatenate([self._pool, np.empty(size, np.uint8)])
        keys, codes = np.empty(count, np.int64), np.empty(count, np.int32)
        kernels.label_keys(*cells.arrays(), self._salt, keys)
        table = self._slots, self._pool, self._used, self._salt
        kernels.look_up(*cells.arrays(), keys, table, codes)
        return codes

    def labels(self) -> list[str]:
        from .kernels import END

        pool = self._pool[: self._used[1]].tobytes().decode(errors="surrogateescape")
        return pool.split(chr(0xDC00 + END))[:-1]
