"""What a vertex's first, second and later pairs cost.

A table has one line for all the vertices of a side, or one for each. It is of int64 or float64.
No line falls, and its last entry repeats. Under "even", the pair number `k` costs `2 * k - 1`.

In a proof, a vertex's cover is at least the cost of its last pair, unless its load is at its
minimum. It is at most the cost of its next pair, unless its load is at its maximum.
"""

import numpy as np

from .result import Number, weighted_total


def cost_of_next(table: np.ndarray, vertices: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """What one more pair costs each of these vertices."""
    lines = vertices if len(table) > 1 else 0
    return table[lines, loads.clip(0, table.shape[1] - 1)]


def times_paid(table: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """How often a whole side pays each entry of the table."""
    uses = (loads[:, None] > np.arange(table.shape[1], dtype=np.int64)).astype(np.int64)
    uses[:, -1] = (loads - (table.shape[1] - 1)).clip(0)
    return uses.sum(axis=0, keepdims=True) if len(table) == 1 else uses


def cost_of_loads(table: np.ndarray, loads: np.ndarray) -> Number:
    """The total for a whole side, rounded once."""
    return weighted_total(table.ravel(), times_paid(table, loads).ravel())
