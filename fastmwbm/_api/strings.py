"""Approximate parameterized matching under Hamming distance, the paper's application.

At one alignment, join each pattern symbol to each text symbol by the number of places where they
face each other. A maximum weight matching of that graph is the best renaming.
"""

import operator
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_count, as_labels
from fastmwbm._core.inputs.sparse import from_triplets
from fastmwbm._core.result import public
from fastmwbm._engines.strings.symbols import Coded, coded

from .matching import max_weight_matching


@public
@dataclass(eq=False, repr=False)
class Alignments:
    """Where a pattern occurs up to a renaming of its symbols.

    Attributes
    ----------
    positions : ndarray of int64
        Offsets into the text, in rising order.
    mismatches : ndarray of int64
        For each of them, the places that differ under its best renaming.
    """

    positions: np.ndarray
    mismatches: np.ndarray
    _pattern: Coded
    _text: Coded

    def renaming(self, position: int) -> dict[Any, Any]:
        """The best renaming at an offset into the text, from pattern symbols to text symbols.

        Fixed symbols map to themselves. A symbol that would match nowhere is left out.
        """
        pattern, text = self._pattern, self._text
        position = operator.index(position)
        last = len(text.codes) - len(pattern.codes)
        if not 0 <= position <= last:
            raise IndexError(f"the pattern does not fit in the text at position {position}")
        window = text.codes[position : position + len(pattern.codes)]
        free = (pattern.codes < pattern.n_free) & (window < text.n_free)
        seen, cols = np.unique(window[free], return_inverse=True)
        ones = np.ones(len(cols), np.int64)
        counts = from_triplets(pattern.codes[free], cols, ones, (pattern.n_free, len(seen)))
        pairs = zip(*max_weight_matching(counts), strict=True)
        renamed = {pattern.symbols[row]: text.symbols[seen[col]] for row, col in pairs}
        return renamed | {symbol: symbol for symbol in pattern.symbols[pattern.n_free :]}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pattern": tuple(self._pattern), "_text": tuple(self._text)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _pattern=Coded(*state["_pattern"]), _text=Coded(*state["_text"]))

    def __repr__(self) -> str:
        fewest = self.mismatches.min() if len(self.mismatches) else None
        return f"Alignments(count={len(self.positions)}, fewest_mismatches={fewest})"


def parameterized_match(
    pattern: Iterable[Hashable],
    text: Iterable[Hashable],
    *,
    max_mismatches: int | None = None,
    fixed: Iterable[Hashable] = (),
) -> Alignments:
    """Find a pattern in a text, allowing a one-to-one renaming of its symbols and some mismatches.

    Parameters
    ----------
    pattern, text : str, bytes or sequence of hashable tokens
    max_mismatches : int, optional
        Keep only the alignments with at most this many mismatches. The default keeps all.
    fixed : iterable
        Symbols that match only themselves, such as keywords.

    Returns
    -------
    Alignments
        It has the arrays `positions` and `mismatches`, and `renaming(position)`.

    Examples
    --------
    >>> found = parameterized_match("abba", "xyyxzzx", max_mismatches=0)
    >>> found.positions.tolist(), found.renaming(3)
    ([0, 3], {'a': 'x', 'b': 'z'})
    """
    most = None if max_mismatches is None else as_count(max_mismatches, "max_mismatches")
    kept = frozenset(as_labels(fixed))
    sought, searched = coded(pattern, kept, "pattern"), coded(text, kept, "text")
    size = len(sought.codes)
    allowed = size if most is None else min(size, most)
    from fastmwbm._engines.strings.scan import mismatches_of

    mismatches = mismatches_of(sought, searched, allowed)
    positions = np.flatnonzero(mismatches <= allowed)
    return Alignments(positions, mismatches[positions].astype(np.int64), sought, searched)
