"""Read a table that has an edge in each row."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges, edge_graph
from fastmwbm._core.labels import counted
from fastmwbm._core.words import may_mean_less

from ..base import Fault, Problem, Reading, check_computed, shown
from ..guess.edge_columns import EdgeList
from ..guess.head import Head, at
from ..guess.headings import is_total, names_rank
from ..guess.marks import tick_in
from ..guess.summaries import sums_up
from ..text.cells import Block
from ..text.names import Names
from ..text.numerals import FORBIDDEN, Numerals, is_number
from .margins import Aside, noun, take_column


def from_edges(
    head: Head,
    layout: EdgeList,
    blocks: Iterable[Block],
    numerals: Numerals,
    aside: Aside,
    reading: Reading,
) -> Problem:
    picked = [column for column in layout if column is not None]
    _describe_edges(head, picked, reading)
    reading.nouns = noun(head.name(layout.row)) or "row", noun(head.name(layout.col)) or "column"
    margins = [(c, picked[side], found) for side in (0, 1) for c, found in aside.bounds(side)]
    margins = [margin for margin in margins if margin[0] != aside.conflicts]
    are_free = [np.zeros(0, bool)]
    reach = max(picked + [column for column, *_ in margins]) + 1
    sides, lines = (Names(), Names()), []
    for block in blocks:
        block = aside.without_rows(block.fitted(reach, max(head.stop, reach)), picked[:2])
        for column, label, found in margins:
            take_column(block, column, block.texts(label), found)
        lines.append(_compact(block.lines))
        for side, column in zip(sides, picked, strict=False):
            side.add(block.pick(column))
        if aside.conflicts is not None:
            marks = (at(row.cells, aside.conflicts) for row in block.rows())
            are_free.append(~np.fromiter(map(_marks_conflict, marks), bool))
            block = block.where(are_free[-1])
        if layout.weight is not None:
            numerals.add(block.pick(layout.weight), block.lines)
    (rows, row_labels), (cols, col_labels) = (side.finish() for side in sides)
    is_free = np.concatenate(are_free) if aside.conflicts is not None else None
    if is_free is not None:
        rows, cols, lines = rows[is_free], cols[is_free], [np.concatenate(lines)[is_free]]
        reading.facts.append(counted(len(is_free) - len(rows), "conflict"))
        reading.conflicts = None  # They are dealt with.
    if layout.weight is None:
        edges = Edges(rows, cols, np.ones(len(rows), np.int64), np.ones(len(rows), bool))
    else:
        edges = Edges(rows, cols, *numerals.finish())

    def line(edge: int) -> int:
        return int(np.concatenate(lines)[edge])

    if (
        len(rows) > 1
        and not reading.keeps_all
        and _ends_in_total(edges, row_labels[rows[-1]], col_labels[cols[-1]])
    ):
        reading.doubts.append(
            f"the total on line {line(-1)} was left out; "
            f"{reading.option('ignore', 'none')} keeps it"
        )
        edges = edges.take(slice(-1))
        del row_labels[edges.rows.max() + 1 :], col_labels[edges.cols.max() + 1 :]
    for codes, labels in (rows, row_labels), (cols, col_labels):
        if "" in labels:
            raise Fault("a label is empty", line(int(np.argmax(codes == labels.index("")))))
    if not len(rows):
        reading.doubts.append("there are no rows under the header")
    return as_problem(edges, line, (row_labels, col_labels), reading)


def _marks_conflict(cell: str) -> bool:
    check_computed(cell)
    is_denial = tick_in(cell) is FORBIDDEN or cell.casefold() in ("none", "-", "0", "0.0")
    return bool(cell) and not is_denial


def _compact(lines: np.ndarray) -> np.ndarray | range:
    unbroken = len(lines) and lines[-1] - lines[0] == len(lines) - 1
    return range(lines[0], lines[-1] + 1) if unbroken else lines


def _describe_edges(head: Head, picked: list[int], reading: Reading) -> None:
    if head.header is None:
        reading.facts.insert(0, "an edge list with no header")
        return
    names = ", ".join(shown(head.name(column)) for column in picked)
    reading.facts.insert(0, f"an edge list of {names}")
    if not reading.columns and all(head.name(c) in head.cells(c) for c in picked[:2]):
        reading.doubts.append(f"line {head.header.line} looks like data, but has no weight")
    rows, cols, weights, *_ = *(str(head.name(column)) for column in picked), ""
    reading.headings = rows, cols, weights
    is_year = re.fullmatch(r"(19|20)\d\d", weights)
    if is_number(weights) and not is_year and rows != "0" and reading.header is None:
        reading.doubts.append(
            f"line {head.header.line} was taken for a header; see {reading.option('header', False)}"
        )
    if names_rank(weights):
        reading.note_ranks()
    if may_mean_less(weights):
        reading.sign_of_costs = f"headed {shown(weights)}"


def _ends_in_total(edges: Edges, *labels: str) -> bool:
    if not any(map(is_total, labels)):
        return False
    weights = edges.weights[:, None].astype(float)
    return "" in labels or (len(weights) > 2 and sums_up("sum", weights[-1], weights[:-1]))


def as_problem(
    edges: Edges,
    line_of: Callable[[int], int],
    labels: tuple[list[str], list[str]],
    reading: Reading,
    duplicates: str | None = None,
) -> Problem:
    def repeated(first: int, again: int) -> Fault:
        row, col = labels[0][edges.rows[first]], labels[1][edges.cols[first]]
        return Fault(
            f"the pair {shown(row)}, {shown(col)} is already on line {line_of(first)}: "
            f"pass {reading.option('duplicates', 'best')} or {reading.option('duplicates', 'sum')}",
            line_of(again),
        )

    shape, duplicates = (len(labels[0]), len(labels[1])), duplicates or reading.duplicates
    return Problem(edge_graph(edges, shape, duplicates, reading.maximize, repeated), *labels)
