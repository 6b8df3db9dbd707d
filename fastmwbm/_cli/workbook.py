"""The sheets that an organiser hands on: the pairs, rosters, who is unplaced, and a summary."""

from collections import defaultdict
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

from .exports import Table, distinct
from .outcome import Outcome
from .summary import as_read, other_words, spread


def sheets_for(outcome: Outcome, pairs: Table, unmatched: Table) -> dict[str, Table]:
    return {
        "Pairs": _with_details(outcome, 0, pairs),
        "Unmatched": unmatched,
        "Rosters": _rosters(outcome, pairs.names),
        "Unplaced": _with_details(outcome, 0, _unplaced(outcome, pairs.names[0])),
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
    return Table(distinct(table.names + names), rows)


def _rosters(outcome: Outcome, names: list[str]) -> Table:
    """A line for each pair, by column. The first of a column's lines has its seats."""
    members = defaultdict(list)
    for col, (row, _, *rest) in zip(outcome.found.cols.tolist(), outcome.pairs, strict=True):
        members[col].append((row, *rest))
    labels = outcome.labels.of(1, range(outcome.graph.shape[1]))
    rows = []
    for col, (label, load, most) in enumerate(
        zip(labels, outcome.loads(1).tolist(), outcome.maxima(1), strict=True)
    ):
        seats: tuple[Any, ...] = load, most, None if most is None else most - load
        for member in members[col] or [(None,) * (len(names) - 1)]:
            rows.append((label, *member, *seats))
            seats = None, None, None
    table = Table(distinct([names[1], names[0], *names[2:], "taken", "seats", "free seats"]), rows)
    return _with_details(outcome, 1, table)


def _unplaced(outcome: Outcome, heading: str) -> Table:
    is_idle = outcome.loads(0) == 0
    everyone = np.ones(outcome.graph.shape[1], bool)
    options = edges_of(subgraph(outcome.graph, is_idle, everyone))
    loads, maxima = outcome.loads(1).tolist(), outcome.maxima(1)
    is_full = np.array([load == most for load, most in zip(loads, maxima, strict=True)], bool)
    own, groups_in_way = outcome.maxima(0), _groups_in_way(outcome)
    rows = []
    for place, row in enumerate(np.flatnonzero(is_idle).tolist()):
        reason = (
            "its maximum is 0"
            if own[row] == 0
            else _reason(outcome, options, place, is_full, partial(groups_in_way, row))
        )
        rows.append((outcome.labels.of(0, [row])[0], reason))
    return Table(distinct([heading, "why"]), rows)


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


def _reason(outcome: Outcome, options: Csr, row: int, is_full: np.ndarray, full_groups: Any) -> str:
    edges = slice(*options.indptr[row : row + 2])
    if edges.start == edges.stop:
        return "chose nothing" if outcome.sheets.reading.ranked else "has no allowed pair"
    order = np.argsort(options.data[edges], kind="stable")
    cols = options.indices[edges][order[::-1] if outcome.sheets.reading.maximize else order]

    def listed(some: np.ndarray) -> str:
        return abridged(map(str, outcome.labels.of(1, some[:9])), len(some))

    full, free = cols[is_full[cols]], cols[~is_full[cols]]
    parts = [f"full: {listed(full)}"] * bool(len(full))
    if len(free):
        causes = [f"{name} is full" for name in dict.fromkeys(full_groups(free)) if name][:4]
        question = outcome.found._question
        causes += ["the pair gains nothing"] * (question.cardinality == "any" and not causes)
        causes += ["it is over the cost limit"] * (question.cost_limit is not None)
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
    rows += [
        (f"got choice {rank}", count) for rank, count in sorted((outcome.by_rank() or {}).items())
    ]
    rows += [("unplaced", int(np.count_nonzero(outcome.loads(0) == 0)))]
    rows += [("loads", spread(outcome, side)) for side in (0, 1)]
    rows += [("rule", rule) for rule in outcome.bounds + outcome.rules_in_words()]
    rows += [("no pair", other_words(reading))] * bool(reading.other_words)
    rows += [("proof", outcome.proof())]
    rows += [("warning", doubt) for doubt in reading.doubts]
    return Table(["item", "value"], rows)
