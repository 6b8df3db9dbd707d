"""How an inspector says which pairs of points matter to it."""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

# A ceiling is raised by this share of its terms, which is more than adding them up can lose.
_ROUNDING = 2.0**-48

# A bid for each row and for each column. A pair's ceiling is the sum of its two.
Ceiling = tuple[np.ndarray, np.ndarray]


class Search(NamedTuple):
    """The pairs of these rows and columns whose cost is under all the ceilings, or at them."""

    rows: np.ndarray
    cols: np.ndarray
    ceilings: list[Ceiling]


@np.errstate(all="ignore")
def ceiling_of(of_rows: list[np.ndarray], of_cols: list[np.ndarray]) -> list[Ceiling]:
    """The ceiling that is the sum of these terms, or none if they are too large to add up."""
    bids: Any = tuple(
        sum(term + _ROUNDING * np.abs(term, dtype=float) for term in terms)
        for terms in (of_rows, of_cols)
    )
    return [bids] if all((np.abs(side) < 2.0**1000).all() for side in bids) else []


def flat_ceiling(shape: tuple[int, int], limit: Any) -> list[Ceiling]:
    if limit is None or abs(limit) > sys.float_info.max:
        return []
    return ceiling_of([np.full(shape[0], float(limit))], [np.zeros(shape[1])])


def alike(size: int, traits: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The vertices, in classes that agree in all the traits. Each class is in order."""
    order = np.lexsort([np.zeros(size), *traits])
    is_new = np.zeros(size, bool)
    for trait in traits:
        is_new[1:] |= trait[order[1:]] != trait[order[:-1]]
    return iter(np.split(order, np.flatnonzero(is_new)) if size else ())
