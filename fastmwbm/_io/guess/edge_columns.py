"""Decide which of an edge list's columns are the two ends and the weight."""

from typing import NamedTuple

from ..base import Fault, Reading, Rules, decide
from .head import Head
from .headings import names_label, names_weight
from .roles import could_be_ids, has_index, is_marked, listing


class EdgeList(NamedTuple):
    row: int
    col: int
    weight: int | None = None


def edge_list(head: Head, reading: Reading) -> EdgeList:
    columns = [column for column in head.columns if head.name(column) or head.cells(column)]
    if is_marked(head) and len(columns) > 3 and (has_index(head) or not head.cornerless):
        reading.ignored.append("the index")
        columns = columns[1:]
    elif head.cornerless:
        raise Fault(
            f"the row has {head.width} cells, but the header has {head.width - 1}; "
            "a cell that holds the separator needs quotes",
            head.data[0].line,
        )
    if len(columns) == 2 and all(names_label(head.name(column)) for column in columns):
        reading.doubts.append(
            "it has no weights, so each edge counts as 1; "
            f"{reading.option('columns', '1,2')} says so"
        )
        return EdgeList(*columns)
    if len(columns) < 3:
        raise Fault(
            f"an edge list needs two columns of labels and one of weights, but this has "
            f"{listing(head)}; "
            f"for edges with no weights pass {reading.option('columns', 'ROW,COL')}, "
            f"and for a matrix {reading.option('layout', 'matrix')}"
        )
    weight = decide(_weight_rules(head, columns))
    if weight is None:
        raise Fault(
            f"choose from {listing(head)} with {reading.option('columns', 'ROW,COL,WEIGHT')}, "
            f"or pass {reading.option('layout', 'matrix')}"
        )
    if len(columns) > 3:
        reading.ignored += map(head.title, columns[3:])
    if len(columns) > 3 and (
        reading.layout is None or len(set(columns[2:]) & set(head.numeric)) > 1
    ):
        reading.doubts.append(
            f"the first three of {len(columns)} columns were used; "
            f"{reading.option('columns')} picks others"
        )
    row, col = (column for column in columns[:3] if column != weight)
    return EdgeList(row, col, weight)


def _weight_rules(head: Head, columns: list[int]) -> Rules[int | None]:
    """Which of the first three columns holds the weights, or None if that is unclear."""
    first, _, third, *more = columns
    named = [column for column in columns if names_weight(head.name(column))]
    numeric = [column for column in columns if column in head.numeric]
    if more:
        yield "needs the third alone", True, third if (named or numeric) == [third] else None
    if len(named) == 1:
        yield "named", named[0] in [*numeric, third], named[0]
    yield "fractions first", numeric == [first] and not could_be_ids(head, first), first
    yield "words last", third in head.textual and numeric and third not in named, None
    yield "last", True, third
