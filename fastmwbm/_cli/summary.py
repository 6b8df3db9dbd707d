"""The line that says how a file was read, and what came of it."""

from collections import Counter
from collections.abc import Sequence

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.result import BottleneckMatching, Matching
from fastmwbm._io.base import Problem, Reading, counted, shown

from .bounds import spread

_IGNORED_LISTED = 8


def summary(
    problem: Problem, reading: Reading, found: Matching | Assignment, pairs: Sequence[tuple]
) -> str:
    height, width = problem.weights.shape
    size = len(found.rows)
    if isinstance(found, Assignment):
        loads = spread(found, reading)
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
    got: Counter[float] = Counter()
    for _, _, rank, *amount in pairs:
        got[rank] += sum(amount) or 1
    rest = got.total() - got[1] - got[2] - got[3]
    text = f"{got[1]:,} got their first choice, {got[2]:,} their second, {got[3]:,} their third"
    return text + f", {rest:,} another" * bool(rest)
