"""Try the machine code that a build has made: load all of it, and solve known problems with it.

The arguments are its folder and its targets. A build has neither SciPy nor tqdm.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ._api.assign import assign
from ._api.batch import match_batch
from ._api.bottleneck import bottleneck_matching
from ._api.cardinality import max_cardinality_matching
from ._api.matching import max_weight_matching, min_cost_matching
from ._api.points import match_points
from ._api.ranked import ranked_matchings
from ._api.strings import parameterized_match
from ._api.transport import transport
from ._core.jit.ahead import all_kernels
from ._core.jit.native.loader import load

# Sides for the small engines, and one that is past them.
_SIDES = 4, 40, 1100


def load_all(folder: Path, target: str) -> None:
    """With no fallback, which would give right answers in the place of bad code."""
    for kernel in all_kernels():
        name = kernel.function.__name__
        code = kernel.files.read(target, [folder])
        if code is None:
            raise FileNotFoundError(f"{name} has no code for {target}")
        kernel.run = load(name, code)


def answers(side: int) -> Iterator[tuple[str, Any, Any]]:
    """A name, what was found, and what is right."""
    rng = np.random.default_rng(side)
    rows, best = np.arange(side, dtype=np.int64), rng.permutation(side)
    # Only the best pairs cost as little as their row's price plus their column's.
    excess = rng.integers(1, 100, (side, side))
    excess[rows, best] = 0
    costs = excess + rng.integers(1, 100, (side, 1)) + rng.integers(1, 100, side)
    least, masses = costs[rows, best].sum(), np.full(side, 0.25)
    points = rng.random((side, 3))

    yield "integers", min_cost_matching(costs).cols, best
    yield "floats", min_cost_matching(np.float32(costs / 7).T).cols, best.argsort()
    yield "decomposition", max_weight_matching(3 * (excess == 0), method="decomposition").cols, best
    yield "cardinality", max_cardinality_matching(excess == 0).cols, best
    yield "bottleneck", bottleneck_matching(excess, maximize=False).cols, best
    yield "batch", match_batch([costs, costs], maximize=False).row_mates, [best, best]
    yield "ranking", next(ranked_matchings(costs, maximize=False)).weight, least
    doubled = assign(costs, maximize=False, row_max=2, col_max=2, pair_max=2)
    yield "capacities", doubled.weight, 2 * least
    yield "transport", transport(costs / 2, masses, masses).weight, least / 8
    yield "points", match_points(points[best], points).cols, best
    yield "strings", parameterized_match("abba", "xyyxzzx", max_mismatches=0).positions, [0, 3]


def main(folder: str, *targets: str) -> None:
    for target in targets:
        load_all(Path(folder), target)
        for side in _SIDES:
            for name, found, right in answers(side):
                if not np.array_equal(found, right):
                    sys.exit(f"the code for {target} is wrong: {name}, with {side} rows")


if __name__ == "__main__":
    main(*sys.argv[1:])
