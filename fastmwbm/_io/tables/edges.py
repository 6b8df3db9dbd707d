"""Read a table that has an edge in each row."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import chain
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
from .head import SCALES, TICKS, Fit, Head, at
from .responses import time_column
from .unlike import far_columns, sums_up
from .words import (
    are_alike,
    is_total,
    names_id,
    names_index,
    names_label,
    names_rank,
    names_remark,
    names_score,
    names_seats,
    names_weight,
    noun,
    statistic,
    tick_in,
)

_MOST_WAYS = 4  # A question offers no more sets of columns.


class Parts(NamedTuple):
    """The columns of an edge list. Several may join into one label."""

    row: list[int]
    col: list[int]
    weight: int | None = None

    def all(self) -> list[int]:
        return self.row + self.col + ([] if self.weight is None else [self.weight])


def edge_fits(head: Head, body: Body) -> list[Fit]:
    reading = head.reading
    if reading.columns:
        found = [_named_parts(head)]
    elif reading.layout is not None or _could_list_edges(head):
        found = _possible_parts(head)[:_MOST_WAYS]
    else:
        return []
    is_plain = len(found) == 1 and len(found[0].all()) == len(_filled(head))
    # To join columns into one label is the user's decision.
    is_sure = bool(reading.columns) or all(len(parts.row + parts.col) == 2 for parts in found)
    return [
        Fit(_way(head, parts, is_plain), partial(_read, head, body, parts), is_sure)
        for parts in found
    ]


def _filled(head: Head) -> list[int]:
    """The columns that hold something, but for the index that pandas or R adds."""
    columns = [column for column in head.columns if head.cells(column) or not head.rows]
    has_index = len(columns) > 3 and bool(head.names) and names_index(head.name(columns[0]))
    if has_index and columns[0] in head.values and head.are_distinct(columns[:1]):
        return columns[1:]
    return columns


def _named_parts(head: Head) -> Parts:
    asked = head.reading.columns or ()
    groups = [[name] if head.find(name) else name.split("+") for name in asked[:2]]
    groups += [[name] for name in asked[2:]]
    columns = head.chosen([name.strip() for name in chain(*groups)], "columns")
    first, second = len(groups[0]), len(groups[0]) + len(groups[1])
    return Parts(columns[:first], columns[first:second], *columns[second:])


def _could_list_edges(head: Head) -> bool:
    """A table with several columns of values is a grid, unless something speaks for edges."""
    columns, values = _filled(head), head.values
    names = [head.name(column) for column in columns]
    is_marked = bool(head.names) and not head.name(head.columns[0])
    has_index = columns[:1] != head.columns[:1]
    if is_marked and not has_index and (len(values) > 1 or len(columns) < 4):
        return False
    if len(columns) < 3:
        are_named = all(map(names_label, names))
        return len(columns) == 2 and (are_named or not values) and (all(names) or not head.names)
    if len(values) < 2:
        return True
    if not head.names and not head.texts:
        return _are_bare_edges(head, columns)
    return not _has_row_of_bounds(head) and _could_rate_pairs(head, columns)


def _has_row_of_bounds(head: Head) -> bool:
    labels = [label.casefold() for label in head.cells(head.columns[0])]
    lasts = [head.cells(column)[-1] for column in head.texts]
    return any((1, label) in head.reading.margins for label in labels) or any(
        map(names_seats, lasts)
    )


def _could_rate_pairs(head: Head, columns: list[int]) -> bool:
    """Whether one of several columns of values could be the weight."""
    names = (head.name(column) for column in head.values if column >= columns[0])
    scores = [name for name in names if not statistic(name)]
    weights = list(map(names_weight, scores))
    is_series = bool(head.names) and are_alike(scores) and len(set(weights)) == 1
    has_own_labels = any(head.are_distinct([column]) for column in head.texts or columns[:1])
    is_wide_grid = has_own_labels and bool(head.texts) and len(scores) > 2
    if any(weights) and not is_series and not is_wide_grid:
        return True
    if is_series and (head.texts or head.are_distinct(head.columns[:1])):
        return len(columns) == 3 and not head.are_distinct(head.texts)
    if head.scale and len(head.texts) == 1:
        return False
    if not has_own_labels:  # Labels recur in an edge list, or where someone answers a form again.
        return time_column(head) is None
    is_narrow = len(head.all_columns) == len(columns) == 3
    return is_narrow and len(scores) > 1 and head.could_be_ids(columns[1])


def _are_bare_edges(head: Head, columns: list[int]) -> bool:
    """Three columns of numbers may be edges. So may more, if a row's edges stand together."""
    if head.reading.has_wide_cells and not head.above:  # One cell cannot be both label and weight.
        return False
    if len(columns) == 3:
        return head.are_distinct(columns[:2]) or head.reading.duplicates != "error"
    firsts = head.cells(columns[0])
    runs = 1 + sum(cell != after for cell, after in zip(firsts, firsts[1:], strict=False))
    is_grouped = 2 * runs <= len(firsts) and runs == len(set(firsts))
    is_tall = len(firsts) > len(columns)
    is_stamped = len(columns) == 4 and columns[3] in far_columns(head, columns)
    return is_tall and (is_grouped or is_stamped) and head.are_distinct(columns[:2])


def _possible_parts(head: Head) -> list[Parts]:
    columns = _filled(head)
    if len(columns) < 3:
        return [Parts(columns[:1], columns[1:])] if len(columns) == 2 else []
    named = [column for column in columns if names_weight(head.name(column))]
    weights = [column for column in head.values if not names_id(head.name(column))] or head.values
    if len(columns) == 3:
        weights = [c for c in named if c in weights or c == columns[2]][-1:] or weights[-1:]
        weights = weights or ([] if head.rows and head.reading.layout is None else columns[2:])
    else:
        weights = [column for column in weights if column in named or column > columns[1]]
    found = []
    for weight in sorted(weights, key=lambda column: column not in named)[:_MOST_WAYS]:
        others = [c for c in columns if c != weight and (c not in weights or c < columns[2])]
        found += [Parts(*ends, weight) for ends in _possible_ends(head, others, weight)]
    return found


def _possible_ends(
    head: Head, columns: list[int], weight: int
) -> list[tuple[list[int], list[int]]]:
    if head.reading.layout is None:
        columns = [c for c in columns if c not in head.values or head.could_be_ids(c)]
    if len(columns) <= 2:
        return [(columns[:1], columns[1:])] * (len(columns) == 2)
    columns = [c for c in columns if head.is_full(c) and not names_remark(head.name(c))]
    # A title beside a paper's number, or an address beside a name, tells nothing new.
    columns = [
        c for c in columns if not any(_are_twins(head, own, c) for own in columns if own < c)
    ]
    leading = [column for column in columns if column < weight]
    if len(leading) == 2 and head.are_distinct(leading):
        columns = leading
    if len(columns) <= 2:
        return [(columns[:1], columns[1:])] * (len(columns) == 2)
    first, second, third = columns[:3]
    options = [([first], [second]), ([first], [third]), ([second], [third])]
    telling = [ends for ends in options if head.are_distinct(ends[0] + ends[1])]
    together = [(columns[:cut], columns[cut:]) for cut in range(1, len(columns))]
    return telling + together[: 1 if telling else None]


def _are_twins(head: Head, one: int, other: int) -> bool:
    pairs = {(at(row.cells, one), at(row.cells, other)) for row in head.rows}
    sizes = {len(pairs), len({pair[0] for pair in pairs}), len({pair[1] for pair in pairs})}
    return len(sizes) == 1 and len(pairs) < len(head.rows)


def _way(head: Head, parts: Parts, is_plain: bool) -> Way:
    row, col = (shown(" ".join(map(head.title, columns))) for columns in parts[:2])
    meaning = f"each line pairs its {row} with its {col}"
    if parts.weight is not None:
        meaning += f", and {shown(head.title(parts.weight))} rates that pair"
    if is_plain and len(parts.all()) <= 3:
        return Way(meaning, "layout", "edges")
    groups = [parts.row, parts.col] + ([] if parts.weight is None else [[parts.weight]])
    return Way(meaning, "columns", ",".join("+".join(map(head.handle, own)) for own in groups))


def _read(head: Head, body: Body, parts: Parts) -> Problem:
    reading = head.reading
    scale = head.scale
    if parts.weight is not None and not reading.values:
        scales = (s for s in SCALES if head.written_in(s, [parts.weight]))
        scale = None if any(map(is_number, head.cells(parts.weight))) else next(scales, None)
    _describe(head, parts, scale is TICKS)
    numerals = body.numerals(scale if parts.weight is not None else None, gaps=False)
    margins = [(c, parts[:2][side], found) for side in (0, 1) for c, found in body.bounds(side)]
    margins = [margin for margin in margins if margin[0] != body.conflicts]
    reach = max(parts.all() + [column for column, *_ in margins]) + 1
    sides, lines, are_free = (Names(), Names()), [], [np.zeros(0, bool)]
    for block in body.blocks():
        block = block.fitted(reach, max(head.width, reach))
        block = body.without_rows(block, parts.row + parts.col)
        for column, labels, found in margins:
            take_column(block, column, joined(block, labels), found)
        for side, columns in zip(sides, parts[:2], strict=True):
            side.add(block.pick(columns) if len(columns) == 1 else joined(block, columns))
        if body.conflicts is not None:
            are_free.append(~np.fromiter(map(_marks_conflict, block.texts(body.conflicts)), bool))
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
        del row_labels[edges.rows.max() + 1 :], col_labels[edges.cols.max() + 1 :]
    for codes, names in (rows, row_labels), (cols, col_labels):
        if "" in names:
            raise Fault("a label is empty", line_of(int(np.argmax(codes == names.index("")))))
    if not len(rows):
        reading.doubts.append("there are no rows under the header")
    return as_problem(edges, line_of, (row_labels, col_labels), reading)


def _marks_conflict(cell: str) -> bool:
    check_computed(cell)
    is_denial = tick_in(cell) is FORBIDDEN or cell.casefold() in ("none", "-", "0", "0.0")
    return bool(cell) and not is_denial


def _compact(block: Block) -> np.ndarray | range:
    lines = block.lines
    unbroken = len(lines) and lines[-1] - lines[0] == len(lines) - 1
    return range(lines[0], lines[-1] + 1) if unbroken else lines


def _describe(head: Head, parts: Parts, is_ticked: bool) -> None:
    reading = head.reading
    unused = [column for column in head.columns if column not in parts.all()]
    for column in head.written_in(TICKS, unused) if not reading.columns else ():
        if FORBIDDEN in map(tick_in, head.cells(column)):
            reading.ask(
                head.sample(column),
                Way("it does not matter", "ignore", head.handle(column)),
                Way("a no rules the pair out", "", "delete those lines"),
            )
    for column in unused if parts.weight is None and head.rows and not reading.columns else ():
        if head.name(column) and not head.cells(column) and not names_remark(head.name(column)):
            reading.ask(
                f"the column {shown(head.name(column))} is empty",
                Way("each line counts as 1", "ignore", head.handle(column)),
                Way("it should rate the pairs", "", "fill it in"),
            )
    head.ignore(unused)
    if not reading.values and _are_ranks(head, parts):
        reading.sign_of_costs = "1, 2, 3 and so on for each label, like ranks"
    if not head.names:
        reading.facts.insert(0, "an edge list with no header")
        return
    rows, cols = (" ".join(map(head.name, columns)) for columns in parts[:2])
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
        lists[tuple(at(row.cells, c) for c in parts.row)].append(at(row.cells, parts.weight))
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
    adds_up = len(weights) > 2 and sums_up("sum", weights[-1], weights[:-1], exactly=not is_named)
    if "" in ends:
        return is_named or adds_up
    if reading.keeps_all or not (is_named or adds_up and len(weights) > 3):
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

    shape, duplicates = (len(labels[0]), len(labels[1])), duplicates or reading.duplicates
    return Problem(edge_graph(edges, shape, duplicates, reading.maximize, repeated), *labels)
