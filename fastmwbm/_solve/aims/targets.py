"""The optimum of an integer program whose gains are small whole numbers, such as ranks.

Then totals are whole too. The duals bound the total, and fix each variable that would keep it from
a target. The target falls from the bound, until HiGHS finds an answer that is at most 1 below it.
"""

import numpy as np

from fastmwbm._core.progress import Report

from .region import Region, best_point
from .sifting import paid_by_duals

# Duals count in parts of a gain, of which there are so many.
_PARTS = 1 << 20
# Each fall of the target is this many times the last.
_GROWTH = 2


def best_by_targets(
    region: Region, gains: np.ndarray, promise: np.ndarray, report: Report
) -> Region | None:
    """The best answers, or None if there is none."""
    paid, is_likely = paid_by_duals(region, gains * _PARTS, promise, report)
    reduced = gains * _PARTS - paid
    places = np.flatnonzero(gains)

    def total_of(point: np.ndarray) -> int:
        """Beyond that of the region's own point."""
        return int(np.dot(gains[places].astype(object), (point - region.point)[places]))

    def optimum() -> np.ndarray | None:
        target, fall = region.gap(reduced) // _PARTS, 1
        core = region.within_gap(reduced, -target * _PARTS)
        if np.count_nonzero(core.free() & ~is_likely) > np.count_nonzero(core.free() & is_likely):
            point = best_point(core.held(~is_likely, np.zeros_like(gains)), gains, report)
            if point is not None and total_of(point) == target:
                return point
        while True:
            point = best_point(core, gains, report)
            if point is not None and total_of(point) + 1 >= target:
                return point
            if np.array_equal(core.high - core.low, region.high - region.low):
                return point
            target = target - fall if point is None else max(target - fall, total_of(point) + 1)
            core = region.within_gap(reduced, -target * _PARTS)
            fall *= _GROWTH

    if (point := optimum()) is None:
        return None
    best, kept = region._replace(point=point).within_gap(reduced, 0).compact()
    if not reduced[kept].any():
        return best
    return best.extended(gains[None, kept], [[-1]], 0, 0, 0)  # An equation holds the total.
