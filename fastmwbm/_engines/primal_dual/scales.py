"""Tell from a sample whether the weights lie on two far-apart scales, as they do with a big-M."""

import numpy as np

from fastmwbm._core.big_m import Compression, big_m_of
from fastmwbm._core.graph import Csr

from .gaps import sampled_weights
from .state import PrimalDual

_PROBES = 12  # whole rows in a probe, and as many columns


def find_big_m(state: PrimalDual, suspects: np.ndarray, probe: bool) -> Compression | None:
    """Judge by listed weights, the weights in `suspects` and, with `probe`, a few whole lines."""
    parts = [sampled_weights(state), suspects, state.rows.lower[:1]]
    if probe and not isinstance(state.graph, Csr):
        # A big-M that cannot be avoided spans half of the rows or half of the columns.
        lines = (side[:: len(side) // _PROBES + 1] for side in (state.graph, state.graph.T))
        parts += [np.multiply(part.ravel(), state.sign, dtype=float) for part in lines]
    return big_m_of(np.concatenate(parts))
