"""How an engine's run ends with no answer. A reduction further out, or the edge, takes it up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmwbm._core.big_m import Compression


@dataclass
class ShortageError(Exception):
    """The `blamed` vertices of a side, 0 for rows, need more pairs than their partners can give."""

    side: int
    blamed: np.ndarray
    partners: np.ndarray
    needed: int
    possible: int
    only_for_full: bool = False  # whether it is cardinality="full" that needs them, not a minimum
    accomplices: Any = ()  # With groups, nodes of the other side may need the same room.


@dataclass
class BigMError(Exception):
    """The engine is about to use weights that dwarf the others."""

    compression: Compression
    scanned: Any = None


class OutOfRangeError(Exception):
    """The covers would be too large for float64 to add them up."""
