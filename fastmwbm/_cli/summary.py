"""The line that says how a file was read, and what came of it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.result import BottleneckMatching, Matching
from fastmwbm._io.base import Problem, Reading, counted, shown

_IGNORED_LISTED = 8
# With more distinct loads than this, the summary gives only their range and median.
_LOADS_LISTED = 6


def summary(
    problem: Problem, reading: Reading, found: Matching | Assignment, pairs: Sequence[tuple]
) -> str:
    height, width = problem.weights.shape
    size = len(found.rows)
    if isinstance(found, Assignment):
        loads = "; ".join(map(_spread, (found.row_loads, found.col_loads), reading.nouns))
    else:
        loads = (
            f"{height - size:,} of {counted(height, 'row')} and "
            f"{width - size:,} of {counted(width, 'column')} unmatched"
        )
    parts = [
        _as_read(problem, reading),
        "maximised" if reading.maximize else "minimised",
        f"{counted(size, 'pair')}, total {'weight' if reading.maximize else 'cost'} {found.weight}",
        *([_choices(pairs)] if reading.ranked and not reading.maximize else []),
        *([f"bottleneck {found.bottleneck}"] if isinstance(found, BottleneckMatching) else []),
        loads,
        "proof checked",
        *(f"warning: {doubt}" for doubt in reading.doubts),
    ]
    return "; ".join(parts)


def _as_read(problem: Problem, reading: Reading) -> str:
    kind, *details = reading.facts
    if problem.row_labels is None or problem.col_labels is None:
        details.append("numbered from 0")
    sides = (
        counted(size, noun) + f" ({_plain(heading)})" * bool(heading)
        for size, noun, heading in zip(
            problem.weights.shape, ("row", "column"), reading.headings, strict=False
        )
    )
    ignored = [_plain(name) or "one with no name" for name in dict.fromkeys(reading.ignored)]
    if len(ignored) > _IGNORED_LISTED:
        ignored[_IGNORED_LISTED:] = [f"and {len(ignored) - _IGNORED_LISTED:,} more"]
    ignoring = f", ignoring {', '.join(ignored)}" * bool(ignored)
    return f"read as {kind} ({', '.join(details)}): {' × '.join(sides)}{ignoring}"


def _plain(name: str) -> str:
    return name if shown(name)[1:-1] == name else shown(name)


def _choices(pairs: Sequence[tuple]) -> str:
    """How many got each choice. A pair that has an amount counts that many times."""
    got: Counter[float] = Counter()
    for _, _, rank, *amount in pairs:
        got[rank] += sum(amount) or 1
    rest = got.total() - got[1] - got[2] - got[3]
    text = f"{got[1]:,} got their first choice, {got[2]:,} their second, {got[3]:,} their third"
    return text + f", {rest:,} another" * bool(rest)


def _spread(loads: np.ndarray, noun: str) -> str:
    levels, counts = (part.tolist() for part in np.unique(loads, return_counts=True))
    if len(levels) > _LOADS_LISTED:
        median = int(np.sort(loads)[(len(loads) - 1) // 2])
        text = f"from {levels[0]:,} to {levels[-1]:,}, median {median:,}"
    else:
        text = ", ".join(f"{n:,} with {load:,}" for load, n in zip(levels, counts, strict=True))
    return f"loads of {counted(len(loads), noun)}: {text or 'none'}"
