"""Show an inspector the pairs of two clouds that matter to it, and few others.

The distances that it judges are the entries of the `Distances`. Boxes and products only bound
them from below, to pass over the pairs that lie beyond a search's ceilings.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from fastmwbm._core.distances import Distances
from fastmwbm._core.graph import BLOCK
from fastmwbm._core.metrics import between

from . import bands, boxes
from .claims import Answer
from .edges import Findings, Inspector, Tile, keys_of, merged
from .searches import Search, alike
from .space import Space

# Boxes pay from this many points on the smaller side, times two for each dimension.
FEWEST_FOR_BOXES = 1000
# No tolerance comes near this share of the largest cover or entry.
_HOPELESS = 2.0**-30


class Points:
    dtype = np.dtype(np.float64)

    def __init__(self, distances: Distances, answer: Answer) -> None:
        self.clouds, self.shape = distances._clouds(answer._question.maximize), distances.shape
        self.space, self.answer = Space.of(self.clouds), answer

    def __getitem__(self, pairs: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return between(self.clouds, *pairs)

    def shown_to(self, inspector: Inspector) -> Findings:
        listed = inspector.look_up(self)
        parts, leeway, scale = [listed], 0.0, math.inf
        if slack := inspector.slack:
            values = inspector.net(listed.entries_of(self.answer), *map(_as_index, self.answer))
            scale = slack.peak + np.abs(slack.gains(values)).max(initial=0)
            # Edges that are just tight may be most of all. They widen the tolerance only if they
            # gain something, which takes prices or a maximum.
            if not (inspector.prices or inspector.question.maximize):
                leeway = slack.tolerance(values, -math.inf, None) / 2
        for tile in _joined(self.tiles(inspector, leeway)):
            part = inspector.inspect(*tile)
            assert part is not None  # No distance is invalid.
            parts.append(part)
            if part.worst[0] < -sys.float_info.min - _HOPELESS * (scale + max(part.best_gain, 0)):
                break  # The proof fails, and perhaps on most of the pairs.
        limit = inspector.question.cost_limit
        return merged(parts)._replace(dearest=min(self.space.diameter(), limit or 0))

    def tiles(self, inspector: Inspector, leeway: float) -> Iterator[Tile]:
        for search in inspector.searches(self.shape, leeway):
            large, rest = self.by_size(search)
            for stratum in large:
                for rows, cols in boxes.pairs_under(self.space, stratum):
                    yield self[rows, cols], rows, cols
            if len(rest.rows) and len(rest.cols):
                yield from bands.tiles_under(self.clouds, self.space, rest)

    def by_size(self, search: Search) -> tuple[list[Search], Search]:
        """The strata that are large enough for boxes, and all the others. Boxes know no widths."""
        (rows, cols, ceilings), calipers = search, self.clouds.calipers
        fewest = FEWEST_FOR_BOXES << self.space.a.shape[1]
        if min(len(rows), len(cols)) <= fewest or calipers.widths.any() or not ceilings:
            return [], search
        labels = np.concatenate(calipers.select(rows, cols)[:2]).T
        large, is_left = [], np.ones(len(rows) + len(cols), bool)
        for members in alike(len(is_left), list(labels)):
            if len(members) > 2 * fewest:
                down, across = np.split(members, [members.searchsorted(len(rows))])
                if min(len(down), len(across)) > fewest:
                    large.append(Search(rows[down], cols[across - len(rows)], ceilings))
                    is_left[members] = False
        return large, Search(rows[is_left[: len(rows)]], cols[is_left[len(rows) :]], ceilings)


def _as_index(vertices: np.ndarray) -> np.ndarray:
    return np.asarray(vertices, np.int64)


def _joined(tiles: Iterator[Tile]) -> Iterator[Tile]:
    """Each tile has a fixed cost. An inspector wants its pairs in order."""
    while True:
        waiting, size = [], 0
        while size < BLOCK and (tile := next(tiles, None)):
            waiting.append(tile)
            size += len(tile[0])
        if not size:
            return
        entries, rows, cols = map(np.concatenate, zip(*waiting, strict=True))
        order = np.argsort(keys_of(rows, cols), kind="stable")
        yield entries[order], rows[order], cols[order]
