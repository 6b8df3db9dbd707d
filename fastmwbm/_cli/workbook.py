"""The sheets that an organiser hands on: the pairs, rosters, who is unplaced, and a summary."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.graph import Csr, edges_of, subgraph
from fastmwbm._core.labels import abridged
from fastmwbm._core.rules import Quotas
from fastmwbm._io.base import UNCOMPUTED
from fastmwbm._io.text.names import key
from fastmwbm._verify.rules import Loads

from .exports import Table, made_unique
from .outcome import Outcome
from .summary import as_read, other_words, spread

_LABELS_LOOKED_UP = 9  # more than `abridged` lists
_GROUPS_LISTED = 4


def sheets_for(outcome: Outcome, pairs: Table, unmatched: Table) -> dict[str, Table]:
    return {
        "Pairs": _with_details(outcome, 0, pairs),
        "Unmatched": unmatched,
        "Rosters": _rosters(outcome, pairs.names),
        "Unplaced": _with_details(outcome, 0, _unplaced(outcome, pairs.names[0])),
        **({"Loads": _loads(outcome)} if isinstance(outcome.found, Assignment) else {}),
        "Summary": _summary(outcome),
    }


def _with_details(outcome: Outcome, side: int, table: Table) -> Table:
    """Add the other columns of the vertex that opens each line."""
    details = outcome.sheets.details(side)
    names = list(filter(None, dict.fromkeys(name for cells in details.values() for name in cells)))
    names = [name for name in names if not (side and name.casefold() == "seats")]  # It has those.

    def cells_of(label: Any) -> tuple[str | None, ...]:
        cells = map(details.get(key(str(label)), {}).get, names)
        return tuple(cell if cell and UNCOMPUTED not in cell else None for cell in cells)

    rows = [(*row, *cells_of(row[0])) for row in table.rows] if names else table.rows
    return Table(made_unique(table.names + names), rows)


def _rosters(outcome: Outcome, names: list[str]) -> Table:
    """A line for each pair, by column. The first of a column's lines has its seats."""
    members = defaultdict(list)
    for col, (row, _, *rest) in zip(outcome.found.cols.tolist(), outcome.pairs, strict=True):
        members[col].append((row, *rest))
    labels = outcome.labels.of(1, range(outcome.graph.shape[1]))
    is_closed = outcome.closed(1)
    facts = ["taken", "seats", "free seats"]
    if is_closed is not None:
        facts.append("status")
    rows = []
    for col, (label, load, most) in enumerate(
        zip(labels, outcome.loads(1).tolist(), outcome.maxima(1), strict=True)
    ):
        seats: tuple[Any, ...] = load, most, None if most is None else most - load
        if is_closed is not None:
            seats = (load, most, None, "closed") if is_closed[col] else (*seats, "open")
        for member in members[col] or [(None,) * (len(names) - 1)]:
            rows.append((label, *member, *seats))
            seats = (None,) * len(facts)
    table = Table(made_unique([names[1], names[0], *names[2:], *facts]), rows)
    return _with_details(outcome, 1, table)


def _loads(outcome: Outcome) -> Table:
    """How many vertices of each side have each load."""
    of_rows, of_cols = (Counter(outcome.loads(side).tolist()) for side in (0, 1))
    names = ["load", *(f"{noun}s" for noun in outcome.sheets.reading.nouns)]
    rows = [(load, of_rows[load], of_cols[load]) for load in sorted(of_rows | of_cols)]
    return Table(made_unique(names), rows)


def _unplaced(outcome: Outcome, heading: str) -> Table:
    is_idle = outcome.loads(0) == 0
    everyone = np.ones(outcome.graph.shape[1], bool)
    options = edges_of(subgraph(outcome.graph, is_idle, everyone))
    loads, maxima = outcome.loads(1).tolist(), outcome.maxima(1)
    is_full = np.array([load == most for load, most in zip(loads, maxima, strict=True)], bool)
    row_maxima = outcome.maxima(0)
    groups_in_way = _groups_in_way(outcome)
    ties = _rules_in_way(outcome)
    rows = []
    for place, row in enumerate(np.flatnonzero(is_idle).tolist()):
        if row_maxima[row] == 0:
            reason = "its maximum is 0"
        else:
            full_groups = partial(groups_in_way, row)
            reason = _reason(outcome, options, place, is_full, full_groups, ties[row])
        rows.append((outcome.labels.of(0, [row])[0], reason))
    return Table(made_unique([heading, "why"]), rows)


def _groups_in_way(outcome: Outcome) -> Callable[[int, np.ndarray], list[str]]:
    """A function that names the full groups among a row's pairs with some columns."""
    found = outcome.found
    if not isinstance(found, Assignment) or not found._rules:
        return lambda row, cols: []
    quotas = Quotas(found._bounds, found._rules.families)
    loads = Loads(quotas, found)

    def names(row: int, cols: np.ndarray) -> list[str]:
        held = np.concatenate(list(quotas.holding(np.full(len(cols), row), cols)))
        groups = held[held >= quotas.firsts[2]]
        full = groups[loads.of(groups) >= quotas.limits(groups)[1]]
        return [quotas.name(quota, outcome.labels) for quota in full.tolist()]

    return names


def _rules_in_way(outcome: Outcome) -> dict[int, list[str]]:
    """By row, the rules other than groups that may keep it from a free seat."""
    causes: dict[int, list[str]] = defaultdict(list)
    rules = getattr(outcome.found, "_rules", None)
    if not rules:
        return causes
    if rules.optional[0] is not None:
        for row in np.flatnonzero(rules.optional[0]).tolist():
            causes[row].append("it needs its minimum or none")
    if rules.together is not None:
        for row in np.flatnonzero(rules.together >= 0).tolist():
            causes[row].append("its set must stay together")
    for members in rules.apart:
        for row in members.tolist():
            causes[row].append("its set must stay apart")
    return causes


def _reason(
    outcome: Outcome, options: Csr, row: int, is_full: np.ndarray, full_groups: Any, ties: list[str]
) -> str:
    edges = slice(*options.indptr[row : row + 2])
    if edges.start == edges.stop:
        return "chose nothing" if outcome.sheets.reading.ranked else "has no allowed pair"
    order = np.argsort(options.data[edges], kind="stable")
    cols = options.indices[edges][order[::-1] if outcome.sheets.reading.maximize else order]

    def listed(some: np.ndarray) -> str:
        return abridged(map(str, outcome.labels.of(1, some[:_LABELS_LOOKED_UP])), len(some))

    parts, free = [], cols
    for state, mask in ("closed", outcome.closed(1)), ("full", is_full):
        if mask is not None and mask[free].any():
            parts.append(f"{state}: {listed(free[mask[free]])}")
            free = free[~mask[free]]
    if len(free):
        causes = [f"{name} is full" for name in dict.fromkeys(full_groups(free)) if name]
        causes = causes[:_GROUPS_LISTED]
        causes += dict.fromkeys(ties)
        question = outcome.found._question
        if question.cardinality == "any" and not causes:
            causes.append("the pair gains nothing")
        if question.cost_limit is not None:
            causes.append("it is over the cost limit")
        parts.append(f"room in {listed(free)}, but {', '.join(causes) or 'no pair is allowed'}")
    return "; ".join(parts)


def _summary(outcome: Outcome) -> Table:
    sheets, found = outcome.sheets, outcome.found
    reading = sheets.reading
    rows: list[tuple[str, Any]] = [
        ("file", sheets.file),
        ("reading", as_read(sheets.problem, reading)),
        ("direction", "maximised" if reading.maximize else "minimised"),
        ("pairs", len(found.rows)),
        ("total", found.weight if abs(found.weight) < np.inf else str(found.weight)),
    ]
    if outcome.load_cost() is not None:
        rows.append(("load cost", outcome.load_cost()))
    rows += [
        (f"got choice {rank}", count) for rank, count in sorted((outcome.by_rank() or {}).items())
    ]
    rows += [("unplaced", int(np.count_nonzero(outcome.loads(0) == 0)))]
    for side, noun in enumerate(reading.nouns):
        if (is_closed := outcome.closed(side)) is not None:
            closed = outcome.labels.of(side, np.flatnonzero(is_closed))
            rows += [(f"closed {noun}", label) for label in closed]
    rows += [("loads", spread(outcome, side)) for side in (0, 1)]
    rows += [("rule", rule) for rule in outcome.bounds + outcome.rules_in_words()]
    if reading.other_words:
        rows.append(("no pair", other_words(reading)))
    rows += [("proof", outcome.proof())]
    rows += [("warning", doubt) for doubt in reading.doubts]
    return Table(["item", "value"], rows)
