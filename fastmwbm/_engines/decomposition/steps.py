"""The three steps, and the record that `decompose` keeps of their rounds."""

from collections.abc import Callable

import numpy as np

UNIT, GAP, LONG = range(3)
_CODES = {"unit": UNIT, "gap": GAP, "long": LONG}
# Rounds that are recorded between two returns to Python.
_PAGE = 1 << 14


def recorded(
    fill: Callable[[int, np.ndarray], int], top: Callable[[], float], step: str, max_rounds: int
) -> np.ndarray:
    """Rows of h, |mm(G_h)| and l_i, from all the rounds that bring H1, or `top()`, down to 0.

    `fill(code, page)` takes some rounds, writes a column for each, and returns how many.
    """
    pages, allowed = [np.empty((3, 0), np.int64)], max_rounds
    while top() > 0:
        if allowed < (int(top()) if step == "unit" else 1):
            remedy = "" if step == "long" else 'step="long", which needs the fewest, or '
            raise RuntimeError(
                f'step="{step}" needs more than {max_rounds:,} rounds here: '
                f"pass {remedy}a larger max_rounds"
            )
        page = np.empty((3, min(allowed, _PAGE)), np.int64)
        rounds = int(fill(_CODES[step], page))
        pages.append(page[:, :rounds].copy())
        allowed -= rounds
    return np.concatenate(pages, axis=1)
