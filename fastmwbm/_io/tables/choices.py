"""Read a form in which each row lists column labels, the most wanted first."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges, edge_graph

from ..base import Fault, Problem, Reading, check_computed, shown
from ..guess.forms import (
    choice_columns,
    is_background,
    items_of,
    last_responses,
    ranking_column,
    time_column,
)
from ..guess.head import Head, at
from ..guess.headings import choice_in, names_reason
from ..guess.roles import label_columns
from ..text.cells import Block, is_comment, packed
from ..text.names import distinct, key, near_twins
from ..text.numerals import is_mark
from .margins import Aside, noun, take_details


def from_choices(head: Head, blocks: Iterable[Block], aside: Aside, reading: Reading) -> Problem:
    labels, ranks, separator = _columns(head, reading)
    rows, names = [], []
    for block in blocks:
        for row in (block.fitted(1, head.stop) if head.header else block).rows():
            name = " ".join(filter(None, (at(row.cells, column) for column in labels))).rstrip("\0")
            is_remark = len(row.cells) == 1 and is_comment(row.cells[0], alone=True)
            if not is_remark and not aside.drops(name):
                rows.append(row)
                names.append(name)
    if labels and (column := time_column(head)) is not None:
        times = [at(row.cells, column) for row in rows]
        count = last_responses(names, times, [row.line for row in rows], reading)
        rows, names = list(compress(rows, count)), list(compress(names, count))
    take_details(head, [*labels, *ranks], packed(rows), names, reading)
    wanted: dict[str, tuple[int, str]] = {}
    edges = []
    for number, ((line, cells), name) in enumerate(zip(rows, names, strict=True)):
        for column, found in aside.bounds(0):
            found.setdefault((name if labels else str(number), at(cells, column)), line)
        listed = [(rank, at(cells, column)) for column, rank in ranks.items()]
        listed += enumerate(cells[head.stop :], len(ranks) + 1)
        for rank, cell in enumerate(items_of(listed[0][1], separator), 1) if separator else listed:
            check_computed(cell, line)
            nothing = not cell or cell.casefold() in reading.forbid
            if not (nothing or (is_mark(cell) and not cell.isalpha()) or aside.drops(cell)):
                edges.append((number, wanted.setdefault(key(cell), (len(wanted), cell))[0], rank))
    choices = [label for _, label in wanted.values()]
    _doubt_choices(choices, reading)
    tails, heads, costs = np.array(edges, np.int64).reshape(-1, 3).T.copy()
    listed_edges = Edges(tails.astype(np.int32), heads.astype(np.int32), costs, costs > 0)
    # What a row lists twice keeps its better rank.
    graph = edge_graph(listed_edges, (len(names), len(choices)), "best", False, _never)
    heading = " ".join(filter(None, map(head.name, labels)))
    reading.facts.insert(0, "lists of choices")
    reading.headings, reading.has_choices = (heading, "choice", "rank"), True
    reading.nouns = noun(heading) or "row", "column"
    reading.note_ranks()
    lines = [row.line for row in rows]
    return Problem(graph, distinct(names, lines, "row", reading) if labels else None, choices)


def _columns(head: Head, reading: Reading) -> tuple[list[int], dict[int, int], str]:
    """The labels' columns, each choice's column with its rank, and a ranking's separator."""
    ranks, separator = choice_columns(head), ""
    if len(ranks) < 2 and (ranking := ranking_column(head)):
        ranks, separator = {ranking[0]: 1}, ranking[1]
    others = [column for column in head.columns if column not in ranks]
    if not ranks:
        others = [column for column in others if is_background(head, column)]
    named = [
        column
        for column in others
        if not names_reason(head.name(column)) and not choice_in(head.name(column))
    ]
    labels = label_columns(head, named, reading) if named or reading.labels else []
    if not ranks:  # With no header, a row may be longer than any that was seen.
        others = others if reading.labels is None or head.header else []
        rest = (c for c in head.columns if c not in others and c not in labels)
        ranks = {column: rank for rank, column in enumerate(rest, 1)}
    if not ranks:
        raise Fault("there is no column of choices")
    reading.ignored += [head.title(c) for c in others if c not in labels]
    return labels, ranks, separator


def _never(first: int, again: int) -> Fault:
    return Fault("a choice is repeated")


def _doubt_choices(choices: list[str], reading: Reading) -> None:
    reading.doubts += [f"{twins} count as two choices" for twins in near_twins(choices)]
    for choice in choices:
        if choice.casefold() in ("none", "na", "null", "nan"):
            reading.doubts.append(
                f"{shown(choice)} counts as a choice; {reading.option('forbid')} leaves it out"
            )
