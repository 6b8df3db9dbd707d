"""A guess may leave covers far larger than any entry in use, and they swallow its digits."""

import numpy as np

from fastmwbm._core.model import Model, Solution, Solver
from fastmwbm._core.precision import LARGE_UNIT, is_inflated

# A second solve is dear, so it waits until covers are this many times more than inflated.
_SPARE = 8


def deflate_prices(model: Model, inner: Solver) -> Solution:
    """Searches alone keep the covers least. From scratch they can be slow, so that comes last."""
    found = inner(model)
    for is_from_scratch in False, True:
        scale = max(float(found.sizes().max(initial=0)), abs(float(model.floor)))
        peak = max(found.peak, found.largest_cover())
        if not (found.guessed and is_inflated(peak / _SPARE, scale, len(found.rows))):
            break
        model.plan.append("from_scratch" if is_from_scratch else "deflated")
        start = None if is_from_scratch else found._replace(v=_deflated(found.v, scale), basis=None)
        found = inner(model._replace(start=start, price_step=scale))
    return found


def _deflated(prices: np.ndarray, step: float) -> np.ndarray:
    """Prices in the same order, from zero, with no gap between two of them above `step`."""
    order = np.argsort(prices)
    deflated = np.zeros_like(prices)
    gaps = np.minimum(np.diff(prices[order]), min(step, LARGE_UNIT))
    deflated[order[1:]] = gaps.cumsum(dtype=float)
    return deflated
