"""An exchange in words that can be sent to the person who asked."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import Graph, entries_at
from fastmwbm._core.labels import SIDES, Labels, abridged, counted
from fastmwbm._core.result import Number
from fastmwbm._core.rules import looked_up
from fastmwbm._core.spec import Spec
from fastmwbm._solve.sensitivity.changes import Changes, loads_after

# A longer chain of moves is cut short. `added` and `removed` have them all.
_MOST_MOVES = 20


def name_of(labels: Labels, side: int, vertex: int) -> str:
    """Text stands as it is. A number needs its noun."""
    label = labels.of(side, [vertex])[0]
    return label if isinstance(label, str) else f"{SIDES[side]} {label}"


def in_turn(changes: Changes, row: int, col: int) -> Changes:
    """The changes by row: first the row that asked, and then whoever makes way for the last."""
    rows, cols, amounts = changes.tolist()
    of_row, leaving = defaultdict(list), defaultdict(list)
    for k in sorted(range(len(rows)), key=lambda k: (rows[k], cols[k]) != (row, col)):
        of_row[rows[k]].append(k)
        if amounts[k] < 0:
            leaving[cols[k]].append(rows[k])
    order, waiting = [], [*rows[::-1], row]
    while waiting:
        own = of_row.pop(waiting.pop(), [])
        order += own
        waiting += [other for k in own if amounts[k] > 0 for other in leaving.pop(cols[k], [])]
    return changes[:, order]


def moves_in_words(graph: Graph, changes: Changes, labels: Labels) -> str:
    gains: dict[int, list[str]] = defaultdict(list)
    losses: dict[int, list[str]] = defaultdict(list)
    entries = entries_at(graph, changes[0], changes[1]).tolist()
    for (row, col, amount), entry in zip(changes.T.tolist(), entries, strict=True):
        (gains if amount > 0 else losses)[row].append(
            f"{name_of(labels, 1, col)} ({_shown(entry)})"
        )
    rows = list(dict.fromkeys(changes[0].tolist()))
    moves = [_move(name_of(labels, 0, row), gains[row], losses[row]) for row in rows[:_MOST_MOVES]]
    if len(rows) == 1:
        return f"If {moves[0]}, no one else has to move."
    if len(rows) > _MOST_MOVES:
        moves.append(f"{len(rows) - _MOST_MOVES} more move")
    others = [f"{', '.join(moves[1:-1])}, and " if len(moves) > 2 else "", moves[-1]]
    return f"If {moves[0]}, then {''.join(others)}."


def _move(name: str, gained: list[str], lost: list[str]) -> str:
    new, old = abridged(gained, len(gained)), abridged(lost, len(lost))
    if gained and lost:
        return f"{name} gets {new} in place of {old}"
    return f"{name} gets {new}" if gained else f"{name} loses {old}"


def openings(spec: Spec, answer: Assignment, changes: Changes) -> Iterator[str]:
    """A sentence for the optional vertices that open, and one for those that close."""
    assert spec.rules is not None
    for side, is_optional in enumerate(spec.rules.optional):
        if is_optional is None:
            continue
        was_open = (answer.col_loads if side else answer.row_loads) > 0
        is_open = loads_after(answer, changes, side) > 0
        for verb, mask in ("opens", is_open & ~was_open), ("closes", was_open & ~is_open):
            vertices = np.flatnonzero(mask & is_optional).tolist()
            if names := [name_of(spec.labels, side, vertex) for vertex in vertices]:
                yield f"That {verb} {abridged(names, len(names))}."


def verdict(spec: Spec, answer: Assignment, changes: Changes, loss: Number) -> str:
    """What gets worse first, in the order of the aims, and how the total changes."""
    assert spec.rules is not None
    question = spec.question
    is_gain = question.has_prices() or question.cardinality == "any" and question.cost_limit
    noun = "gain" if is_gain else "total"
    if any(table is not None for table in spec.rules.load_costs):
        noun += " with the load costs"
    total = f"the {noun} gets {'worse' if loss > 0 else 'better'} by {_shown(abs(loss))}"
    total = total if loss else f"the {noun} stays the same"
    if cause := _earlier_loss(spec, answer, changes):
        return f"That {cause}, which counts before the {noun}. {total.capitalize()}."
    if loss:
        return f"{total.capitalize()}."
    how = "the lot decided" if spec.rules.tickets is not None else "either answer is as good"
    return f"{total.capitalize()}: it is a tie, and {how}."


def _earlier_loss(spec: Spec, answer: Assignment, changes: Changes) -> str:
    assert spec.rules is not None
    amounts = changes[2].tolist()
    if spec.question.cardinality != "any" and sum(amounts):
        return f"makes {counted(-sum(amounts), 'fewer pair')}"
    if spec.rules.keep.size and (lost := _lost_of_kept(spec.rules.keep, answer, changes)):
        return f"keeps {lost} fewer of the earlier pairs"
    if spec.rules.even is not None and (rise := _rise_of_squares(spec.rules.even, answer, changes)):
        return f"makes the loads less even (their sum of squares rises by {rise:,})"
    objective, is_rising = spec.rules.objective, spec.question.maximize
    entries = entries_at(spec.source, changes[0], changes[1]).tolist()
    if objective == "bottleneck":
        worst = min if is_rising else max
        old = worst(entries_at(spec.source, answer.rows, answer.cols).tolist())
        new = worst([old, *entries])
        return f"makes the worst pair {_shown(new)} in place of {_shown(old)}" if new != old else ""
    by_value: Counter[Number] = Counter()
    for entry, amount in zip(entries, amounts, strict=True):
        by_value[entry] += amount
    values = sorted(
        (value for value, count in by_value.items() if count),
        reverse=is_rising == (objective == "greedy"),
    )
    if objective == "total" or not values:
        return ""
    count = by_value[values[0]]
    pairs = counted(abs(count), "more pair" if count > 0 else "fewer pair")
    return f"makes {pairs} with the value {_shown(values[0])}"


def _rise_of_squares(side: int, answer: Assignment, changes: Changes) -> int:
    before = answer.col_loads if side else answer.row_loads
    after = loads_after(answer, changes, side)
    moved = np.flatnonzero(after != before)
    return sum(after[moved].astype(object) ** 2 - before[moved].astype(object) ** 2)


def _lost_of_kept(keep: np.ndarray, answer: Assignment, changes: Changes) -> int:
    width = len(answer.col_cover)
    keys = changes[0] * width + changes[1]
    before = looked_up(answer.rows * width + answer.cols, answer.amounts, keys)
    kept = looked_up(keep[0] * width + keep[1], keep[2], keys)
    return sum((np.minimum(before, kept) - np.minimum(before + changes[2], kept)).tolist())


def _shown(number: Number) -> str:
    return f"{number:.12g}" if isinstance(number, float) else str(number)
