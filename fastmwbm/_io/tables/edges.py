"""Read a table that has an edge in each row."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges, edge_graph
from fastmwbm._core.labels import counted
from fastmwbm._core.words import may_mean_less

from ..base import Fault, Problem, Reading, Way, check_computed, shown
from ..text.cells import Block
from ..text.names import Names
from ..text.numerals import FORBIDDEN, is_number
from .body import Body, joined, take_column
from .head import SCALES, TICKS, Head, Scale, at
from .unlike import sums_up
from .words import is_total, names_rank, names_remark, names_score, noun, tick_in

_TELLING_TERMS = 3  # Two weights often add up to a third by chance.


class Parts(NamedTuple):
    """The columns of an edge list. Several may join into one label."""

    row: list[int]
    col: list[int]
    weight: int | None = None

    def ends(self) -> tuple[list[int], list[int]]:
        return self.row, self.col

    def all(self) -> list[int]:
        return self.row + self.col + ([] if self.weight is None else [self.weight])


def read_edges(head: Head, body: Body, parts: Parts) -> Problem:
    reading = head.reading
    scale = _scale(head, parts)
    unused = [column for column in head.columns if column not in parts.all()]
    if not reading.columns:
        _doubt_unused(head, parts, unused)
    head.ignore(unused)
    _describe(head, parts, scale is TICKS)
    numerals = body.numerals(scale if parts.weight is not None else None, gaps=False)
    margins = [
        (column, labels, found)
        for side, labels in enumerate(parts.ends())
        for column, found in body.bounds(side)
        if column != body.conflicts
    ]
    reach = max(parts.all() + [column for column, *_ in margins]) + 1
    sides = Names(), Names()
    lines = []
    are_free = [np.zeros(0, bool)]  # for each block, the rows with no conflict
    for block in body.blocks():
        block = block.fitted(reach, max(head.width, reach))
        block = body.without_rows(block, parts.row + parts.col)
        for column, labels, found in margins:
            take_column(block, column, joined(block, labels), found)
        for side, columns in zip(sides, parts.ends(), strict=True):
            side.add(block.pick(columns) if len(columns) == 1 else joined(block, columns))
        if body.conflicts is not None:
            marks = map(_marks_conflict, block.texts(body.conflicts))
            are_free.append(~np.fromiter(marks, bool))
            block = block.where(are_free[-1])
        lines.append(_compact(block))
        if parts.weight is not None:
            numerals.add(block.pick(parts.weight), block.lines)
    (rows, row_labels), (cols, col_labels) = (side.finish() for side in sides)
    if body.conflicts is not None:
        is_free = np.concatenate(are_free)
        rows, cols = rows[is_free], cols[is_free]
        reading.facts.append(counted(len(is_free) - len(rows), "conflict"))
        reading.conflicts = None  # They are dealt with.
    if parts.weight is None:
        reading.facts.append("each edge counts as 1")
        edges = Edges(rows, cols, np.ones(len(rows), np.int64), np.ones(len(rows), bool))
    else:
        edges = Edges(rows, cols, *numerals.finish())

    def line_of(edge: int) -> int:
        return int(np.concatenate(lines)[edge])

    if len(rows) > 1 and _ends_in_total(edges, (row_labels, col_labels), reading):
        reading.ignored.append(f"the total on line {line_of(-1)}")
        edges = edges.take(slice(-1))
        # Labels are numbered as they come, so any that only the total had is the last.
        del row_labels[edges.rows.max() + 1 :]
        del col_labels[edges.cols.max() + 1 :]
    for codes, names in (rows, row_labels), (cols, col_labels):
        if "" in names:
            first = int(np.argmax(codes == names.index("")))
            raise Fault("a label is empty", line_of(first))
    if not len(rows):
        reading.doubts.append("there are no rows under the header")
    return as_problem(edges, line_of, (row_labels, col_labels), reading)


def _scale(head: Head, parts: Parts) -> Scale | None:
    """The words in which the weights are written. Other columns have no say in it."""
    if parts.weight is None or head.reading.values:
        return head.scale
    if any(map(is_number, head.cells(parts.weight))):
        return None
    return next((scale for scale in SCALES if head.written_in(scale, [parts.weight])), None)


def _marks_conflict(cell: str) -> bool:
    check_computed(cell)
    is_denial = tick_in(cell) is FORBIDDEN or cell.casefold() in ("none", "-", "0", "0.0")
    return bool(cell) and not is_denial


def _compact(block: Block) -> np.ndarray | range:
    """A block's line numbers, which take no memory if they have no gaps."""
    lines = block.lines
    unbroken = len(lines) and lines[-1] - lines[0] == len(lines) - 1
    return range(lines[0], lines[-1] + 1) if unbroken else lines


def _doubt_unused(head: Head, parts: Parts, unused: list[int]) -> None:
    """A column of yes and no may rule pairs out, and an empty one may be the missing weights."""
    reading = head.reading
    for column in head.written_in(TICKS, unused):
        if FORBIDDEN in map(tick_in, head.cells(column)):
            reading.ask(
                head.sample(column),
                Way("it does not matter", "ignore", head.handle(column)),
                Way("a no rules the pair out", "", "delete those lines"),
            )
    if parts.weight is not None or not head.rows:
        return
    for column in unused:
        if head.name(column) and not head.cells(column) and not names_remark(head.name(column)):
            reading.ask(
                f"the column {shown(head.name(column))} is empty",
                Way("each line counts as 1", "ignore", head.handle(column)),
                Way("it should rate the pairs", "", "fill it in"),
            )


def _describe(head: Head, parts: Parts, is_ticked: bool) -> None:
    """Note what the headings call the ends and the weight, and whether less may be better."""
    reading = head.reading
    if not reading.values and _are_ranks(head, parts):
        reading.sign_of_costs = "1, 2, 3 and so on for each label, like ranks"
    if not head.names:
        reading.facts.insert(0, "an edge list with no header")
        return
    rows, cols = (" ".join(map(head.name, columns)) for columns in parts.ends())
    weights = "" if parts.weight is None else str(head.name(parts.weight))
    names = [rows, cols] if parts.weight is None else [rows, cols, weights]
    reading.facts.insert(0, f"an edge list of {', '.join(map(shown, names))}")
    reading.headings = rows, cols, weights
    reading.nouns = noun(rows) or "row", noun(cols) or "column"
    if names_rank(weights) and not is_ticked:
        reading.note_ranks()
    if may_mean_less(weights) and not is_ticked:
        reading.sign_of_costs = f"headed {shown(weights)}"


def _are_ranks(head: Head, parts: Parts) -> bool:
    """Whether several labels each have the weights 1, 2 and so on, once each."""
    if parts.weight is None or names_score(head.name(parts.weight)):
        return False
    lists = defaultdict(list)
    for row in head.rows:
        label = tuple(at(row.cells, column) for column in parts.row)
        lists[label].append(at(row.cells, parts.weight))
    count_up = (set(own) == {str(n + 1) for n in range(len(own))} for own in lists.values())
    return sum(len(own) > 1 for own in lists.values()) > 1 and all(count_up)


def _ends_in_total(edges: Edges, labels: tuple[list[str], list[str]], reading: Reading) -> bool:
    """Whether the last line is no edge, but the sum of the others."""
    ends = labels[0][edges.rows[-1]], labels[1][edges.cols[-1]]
    is_named = any(map(is_total, ends))
    is_new = edges.rows[-1] not in edges.rows[:-1] and edges.cols[-1] not in edges.cols[:-1]
    if not (is_named or is_new or "" in ends):
        return False
    weights = edges.weights[:, None].astype(float)
    last, terms = weights[-1], weights[:-1]
    adds_up = len(terms) > 1 and sums_up("sum", last, terms, exactly=not is_named)
    if "" in ends:
        return is_named or adds_up
    is_suspect = is_named or (adds_up and len(terms) >= _TELLING_TERMS)
    if reading.keeps_all or not is_suspect:
        return False
    if not (is_named and adds_up):
        reading.ask(
            f"the last line, {shown(ends[0])}, looks like a total",
            Way("it is one", "ignore", ends[0]),
            Way("it is a pair like the others", "ignore", "none"),
        )
    return True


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

    shape = len(labels[0]), len(labels[1])
    graph = edge_graph(edges, shape, duplicates or reading.duplicates, reading.maximize, repeated)
    return Problem(graph, *labels)
