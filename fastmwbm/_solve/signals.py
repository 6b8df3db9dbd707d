"""How an engine's run ends with no answer. A reduction further out, or the edge, takes it up."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmwbm._core.big_m import Compression


def _no_one() -> np.ndarray:
    return np.zeros(0, np.int64)


@dataclass
class ShortageError(Exception):
    """There is no answer. An engine that can says which vertices of a side have too few partners.

    That steers the search for candidates, and is not mapped back where points were renumbered.
    The caller's error is worked out in `aims/blame`.
    """

    side: int = 0
    blamed: np.ndarray = field(default_factory=_no_one)
    partners: np.ndarray = field(default_factory=_no_one)
    possible: Any = 0  # with no one to blame, the most pairs that there can be


@dataclass
class BigMError(Exception):
    """The engine is about to use weights that dwarf the others."""

    compression: Compression
    scanned: Any = None


class OutOfRangeError(Exception):
    """The covers would be too large for float64 to add them up."""
