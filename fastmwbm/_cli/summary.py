"""The lines that say how a file was read, and what came of it."""

from collections import Counter

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.labels import abridged, counted
from fastmwbm._io.base import Problem, Reading, shown

from .outcome import Outcome

_IGNORED_LISTED = 8
# With more distinct loads than this, the summary gives only their range and median.
_LOADS_LISTED = 6


def summary(outcome: Outcome) -> str:
    sheets, found = outcome.sheets, outcome.found
    reading = sheets.reading
    height, width = outcome.graph.shape
    size = len(found.rows)
    if isinstance(found, Assignment):
        loads = "; ".join(f"loads of {spread(outcome, side)}" for side in (0, 1))
    else:
        loads = (
            f"{height - size:,} of {counted(height, 'row')} and "
            f"{width - size:,} of {counted(width, 'column')} unmatched"
        )
    parts = [
        f"{sheets.file}: {as_read(sheets.problem, reading)}",
        "maximised" if reading.maximize else "minimised",
        f"{counted(size, 'pair')}, total {'weight' if reading.maximize else 'cost'} {found.weight}",
    ]
    if (load_cost := outcome.load_cost()) is not None:
        parts.append(f"load cost {load_cost}")
    if (got := outcome.by_rank()) is not None:
        parts.append(_choices(got))
    if (worst := getattr(found, "bottleneck", None)) is not None:
        parts.append(f"bottleneck {worst}")
    parts += [loads, outcome.proof()]
    lines = ["; ".join(parts)]
    if rules := outcome.rules_in_words():
        lines.append(f"rules: {'; '.join(rules)}")
    if reading.other_words:
        lines.append(f"no pair: {other_words(reading)}")
    if got is not None and len(idle := np.flatnonzero(outcome.loads(0) == 0)):
        lines.append(f"unplaced: {_listed(outcome, 0, idle)}")
    for side, noun in enumerate(reading.nouns):
        if (is_closed := outcome.closed(side)) is not None:
            names = _listed(outcome, side, np.flatnonzero(is_closed))
            lines.append(f"closed {noun}s: {names or 'none'}")
    return "\n".join(lines + [f"warning: {doubt}" for doubt in reading.doubts])


def _listed(outcome: Outcome, side: int, vertices: np.ndarray) -> str:
    names = (_plain(str(label)) for label in outcome.labels.of(side, vertices))
    return abridged(names, len(vertices))


def other_words(reading: Reading) -> str:
    counts = reading.other_words.most_common()
    names = (f"{count:,} × {shown(word) if word else 'blank'}" for word, count in counts)
    return abridged(names, len(counts))


def as_read(problem: Problem, reading: Reading) -> str:
    kind, *details = dict.fromkeys(reading.facts)
    if problem.row_labels is None or problem.col_labels is None:
        details.append("numbered from 0")
    sides = (
        counted(size, noun) + (f" ({_plain(heading)})" if heading else "")
        for size, noun, heading in zip(
            problem.weights.shape, ("row", "column"), reading.headings, strict=False
        )
    )
    ignored = [_plain(name) or "one with no name" for name in dict.fromkeys(reading.ignored)]
    if len(ignored) > _IGNORED_LISTED:
        ignored[_IGNORED_LISTED:] = [f"and {len(ignored) - _IGNORED_LISTED:,} more"]
    ignoring = f", ignoring {', '.join(ignored)}" if ignored else ""
    return f"read as {kind} ({', '.join(details)}): {' × '.join(sides)}{ignoring}"


def _plain(name: str) -> str:
    return name if shown(name)[1:-1] == name else shown(name)


def _choices(got: Counter[float]) -> str:
    rest = got.total() - got[1] - got[2] - got[3]
    text = f"{got[1]:,} got their first choice, {got[2]:,} their second, {got[3]:,} their third"
    return f"{text}, {rest:,} another" if rest else text


def spread(outcome: Outcome, side: int) -> str:
    loads, noun = outcome.loads(side), outcome.sheets.reading.nouns[side]
    levels, counts = (part.tolist() for part in np.unique(loads, return_counts=True))
    if len(levels) > _LOADS_LISTED:
        median = int(np.sort(loads)[(len(loads) - 1) // 2])
        text = f"from {levels[0]:,} to {levels[-1]:,}, median {median:,}"
    else:
        text = ", ".join(f"{n:,} with {load:,}" for load, n in zip(levels, counts, strict=True))
    return f"{counted(len(loads), noun)}: {text or 'none'}"
