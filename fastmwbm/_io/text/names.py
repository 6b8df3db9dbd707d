"""Number the labels of a column in the order of their first appearance."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from ..base import Fault, Reading, check_computed, shown
from .cells import Cell, as_label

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
            hint = f"; {reading.option('labels')} picks other columns" if side == "row" else ""
            raise Fault(
                f"two {side}s of the matrix are labelled {shown(label)}{hint}; "
                f"if this is an edge list, pass {reading.option('columns', 'ROW,COL,WEIGHT')}",
                line,
            )
        seen.add(key(label))
    return list(map(str, labels))


class Names:
    """Collects a column of labels block by block."""

    def __init__(self) -> None:
        self._codes = bytearray()  # int32; it grows in place, where a list of arrays must be joined
        self._numbers: dict[Cell, int] = defaultdict(count().__next__)

    def add(self, cells: Sequence[Cell]) -> None:
        self._codes += np.fromiter(map(self._numbers.__getitem__, cells), np.int32, len(cells)).data

    def finish(self) -> tuple[np.ndarray, list[str]]:
        """Each cell's number, and the labels."""
        codes = np.frombuffer(self._codes, np.int32)
        is_text = set(map(type, self._numbers)) == {str}
        labels = [str(as_label(cell)) for cell in self._numbers]
        self._numbers.clear()
        joined = " ".join(labels)
        check_computed(joined)
        if is_text and joined.isascii() and joined.isprintable():
            return codes, labels
        # Labels that look the same keep the first spelling.
        spelling: dict[str, str] = {}
        trimmed = (label.rstrip("\0").strip() for label in labels)
        spelt = [spelling.setdefault(key(text), text) for text in trimmed]
        number = {label: n for n, label in enumerate(spelling.values())}
        return np.array([number[label] for label in spelt], np.int32)[codes], list(number)
