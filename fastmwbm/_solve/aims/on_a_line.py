"""The likely edges for even loads among points on a line, where plain problems are quick.

The evenest answer is a largest one under each cap on the loads. So the optima under those caps
have most of its pairs, and their neighbours in the order of the line fix the covers.
"""

from collections.abc import Iterator

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.graph import Triplets, edges_at
from fastmwbm._core.model import model_of
from fastmwbm._core.spec import Spec

from .. import route
from .network import distinct
from .relaxation import Optimum

# Each cap takes a solve. A pair brings so many neighbours on either hand.
_MOST_CAPS, _NEIGHBOURS = 8, 4


def likely_on_a_line(spec: Spec, optimum: Optimum) -> Iterator[Triplets]:
    """Nothing, for any other problem."""
    assert spec.bounds is not None and spec.rules is not None
    side, plain = spec.rules.even, spec._replace(rules=None)
    if side is None or not route.can_price(spec) or not route.are_on_a_line(model_of(plain)):
        return
    maxima = [spec.bounds.row_max, spec.bounds.col_max]
    question = spec.question._replace(cardinality="max")
    for cap in range(1, min(maxima[side].max(), _MOST_CAPS) + 1):
        row_max, col_max = (
            most.clip(max=cap) if k == side else most for k, most in enumerate(maxima)
        )
        bounds = Bounds(0 * row_max, row_max, 0 * col_max, col_max, spec.bounds.pair_max)
        found = optimum(plain._replace(question=question, bounds=bounds))
        yield _with_neighbours(spec, [found.rows, found.cols], 1 - side)


def _with_neighbours(spec: Spec, ends: list[np.ndarray], side: int) -> Triplets:
    """These pairs, and those in which the end on that side is moved a little."""
    order = np.argsort(spec.source.clouds[side][:, 0])
    moves = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1, dtype=np.int64)[:, None]
    ends[side] = order.take(np.argsort(order)[ends[side]] + moves, mode="clip")
    width = spec.source.shape[1]
    keys = distinct((ends[0] * width + ends[1]).ravel())
    return edges_at(spec.source, *np.divmod(keys, width))
