"""The aims in a pickle of format 2 have the numbers of levels, which are the distinct entries."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.rules import Aim, Rules

from .claims import require
from .edges import Findings, Inspector
from .loads import check_pairs
from .rules import is_falling


def with_values(matrix: Any, found: Assignment, rules: Rules) -> Assignment:
    """The same answer, with aims by value."""
    check_pairs(found, matrix.shape)
    entries = _Levels(found, np.zeros(0, np.int64)).run(matrix).entries
    levels = np.unique(np.concatenate(entries or [[]])).tolist()
    levels = levels[::-1] if is_falling(found, rules) else levels
    steps, worst = [], None
    for step in found._steps:
        kind, start, stop = step.aim
        if kind in ("size", "keep", "total"):
            steps.append(step._replace(aim=Aim(kind)))
            continue
        if rules.objective == "bottleneck" and not len(found.rows):
            continue
        if rules.objective == "bottleneck" and kind == "fewest":  # It ends before the worst pair.
            kind, stop = "within", stop + 1
        require(0 <= start < stop <= len(levels), "the proof is about other values")
        ends = sorted([levels[start], levels[stop - 1]])
        if rules.objective == "bottleneck":
            worst = levels[stop - 1]
            ends = [worst, worst]
        steps.append(step._replace(aim=Aim(kind, *ends)))
    return replace(found, _steps=tuple(steps), bottleneck=worst, _has_levels=False)


class _Levels(Inspector):
    def inspect(self, entries: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> Findings:
        return Findings(entries=(np.unique(entries[self.allowed(entries, rows, cols)]),))
