"""What a release has stored opens in every later one. Add a file for each format; change none."""

import pickle
from pathlib import Path

import numpy as np

from fastmwbm import verify

COSTS = np.array([[1, np.inf, np.inf], [2, np.inf, np.inf], [9, 4, 5]])


def test_format_1():
    """A matching with a König cover, one under a limit, and a batch."""
    largest, limited, batch = pickle.loads(
        (Path(__file__).parent / "stored" / "format1.pickle").read_bytes()
    )
    for matching in largest, limited, batch[0]:
        verify(COSTS, matching)
    assert (largest.weight, limited.weight, batch.weights.tolist()) == (5, 1, [5])
    assert largest.row_mates.tolist() == [0, -1, 1]
