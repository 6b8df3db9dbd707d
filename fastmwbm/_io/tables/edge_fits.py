"""Whether a table could be a list of edges, and which columns would be its ends and weight."""

from functools import partial
from itertools import chain, pairwise

from ..base import Way, shown
from .body import Body
from .edges import Parts, read_edges
from .head import EDGE_COLUMNS, Fit, Head, at
from .responses import time_column
from .unlike import far_columns
from .words import (
    are_alike,
    names_id,
    names_index,
    names_label,
    names_remark,
    names_seats,
    names_weight,
    statistic,
)

_MOST_WAYS = 4  # A question offers no more sets of columns.

Ends = tuple[list[int], list[int]]  # the columns of the row's label, and of the column's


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
        Fit(_way(head, parts, is_plain), partial(read_edges, head, body, parts), is_sure)
        for parts in found
    ]


def _filled(head: Head) -> list[int]:
    """The columns that hold something, but for the index that pandas or R adds."""
    columns = [column for column in head.columns if head.cells(column) or not head.rows]
    if len(columns) <= EDGE_COLUMNS or not head.names:
        return columns
    first = columns[0]
    if names_index(head.name(first)) and first in head.values and head.are_distinct([first]):
        return columns[1:]
    return columns


def _named_parts(head: Head) -> Parts:
    """As the option `columns` names them. A plus sign joins several into one label."""
    asked = head.reading.columns or ()
    groups = [[name] if head.find(name) else name.split("+") for name in asked[:2]]
    groups += [[name] for name in asked[2:]]
    columns = head.chosen([name.strip() for name in chain(*groups)], "columns")
    row_stop = len(groups[0])
    col_stop = row_stop + len(groups[1])
    return Parts(columns[:row_stop], columns[row_stop:col_stop], *columns[col_stop:])


def _could_list_edges(head: Head) -> bool:
    """A table with several columns of values is a grid, unless something speaks for edges."""
    columns = _filled(head)
    values = head.values
    has_index = columns[:1] != head.columns[:1]
    is_like_matrix = head.has_empty_corner() and not has_index
    if is_like_matrix and (len(values) > 1 or len(columns) <= EDGE_COLUMNS):
        return False
    if len(columns) < 2:
        return False
    if len(columns) == 2:
        names = [head.name(column) for column in columns]
        are_labels = not values or all(map(names_label, names))
        return are_labels and (all(names) or not head.names)
    if len(values) < 2:
        return True
    if not head.names and not head.texts:
        return _are_bare_edges(head, columns)
    return not _has_row_of_bounds(head) and _could_rate_pairs(head, columns)


def _has_row_of_bounds(head: Head) -> bool:
    labels = [label.casefold() for label in head.cells(head.columns[0])]
    lasts = [head.cells(column)[-1] for column in head.texts]
    is_asked_for = any((1, label) in head.reading.margins for label in labels)
    return is_asked_for or any(map(names_seats, lasts))


def _could_rate_pairs(head: Head, columns: list[int]) -> bool:
    """Whether one of several columns of values could be the weight."""
    names = (head.name(column) for column in head.values if column >= columns[0])
    scores = [name for name in names if not statistic(name)]
    are_weights = list(map(names_weight, scores))
    is_series = bool(head.names) and are_alike(scores) and len(set(are_weights)) == 1
    has_own_labels = any(head.are_distinct([column]) for column in head.texts or columns[:1])
    is_wide_grid = has_own_labels and bool(head.texts) and len(scores) > 2
    if any(are_weights) and not is_series and not is_wide_grid:
        return True
    if is_series and (head.texts or head.are_distinct(head.columns[:1])):
        return len(columns) == EDGE_COLUMNS and not head.are_distinct(head.texts)
    if head.scale and len(head.texts) == 1:
        return False
    if not has_own_labels:  # Labels recur in an edge list, or where someone answers a form again.
        return time_column(head) is None
    is_narrow = len(head.all_columns) == EDGE_COLUMNS and len(columns) == EDGE_COLUMNS
    return is_narrow and len(scores) > 1 and head.could_be_ids(columns[1])


def _are_bare_edges(head: Head, columns: list[int]) -> bool:
    """Three columns of numbers may be edges. So may more, if a row's edges stand together."""
    if head.reading.has_wide_cells and not head.above:  # One cell cannot be both label and weight.
        return False
    if len(columns) == EDGE_COLUMNS:
        return head.are_distinct(columns[:2]) or head.reading.duplicates != "error"
    firsts = head.cells(columns[0])
    runs = 1 + sum(cell != after for cell, after in pairwise(firsts))
    is_grouped = 2 * runs <= len(firsts) and runs == len(set(firsts))
    is_tall = len(firsts) > len(columns)
    # A fourth column of far larger numbers may be the time of each rating.
    is_stamped = len(columns) == EDGE_COLUMNS + 1 and columns[-1] in far_columns(head, columns)
    return is_tall and (is_grouped or is_stamped) and head.are_distinct(columns[:2])


def _possible_parts(head: Head) -> list[Parts]:
    columns = _filled(head)
    if len(columns) < EDGE_COLUMNS:
        return [Parts(*ends) for ends in _if_two(columns)]
    named = [column for column in columns if names_weight(head.name(column))]
    weights = _possible_weights(head, columns, named)
    named_first = sorted(weights, key=lambda column: column not in named)
    found = []
    for weight in named_first[:_MOST_WAYS]:
        others = [c for c in columns if c != weight and (c not in weights or c < columns[2])]
        found += [Parts(*ends, weight) for ends in _possible_ends(head, others, weight)]
    return found


def _possible_weights(head: Head, columns: list[int], named: list[int]) -> list[int]:
    """`named` are the columns that are headed like a weight. Three columns have one at most."""
    scores = [column for column in head.values if not names_id(head.name(column))] or head.values
    if len(columns) > EDGE_COLUMNS:
        return [column for column in scores if column in named or column > columns[1]]
    last = columns[-1]
    if headed := [column for column in named if column in scores or column == last]:
        return headed[-1:]
    if scores:
        return scores[-1:]
    return [last] if not head.rows or head.reading.layout is not None else []


def _if_two(columns: list[int]) -> list[Ends]:
    """Two columns can be the ends in one way, and fewer in none."""
    return [(columns[:1], columns[1:])] if len(columns) == 2 else []


def _possible_ends(head: Head, columns: list[int], weight: int) -> list[Ends]:
    if head.reading.layout is None:
        columns = [c for c in columns if c not in head.values or head.could_be_ids(c)]
    if len(columns) <= 2:
        return _if_two(columns)
    columns = [c for c in columns if head.is_full(c) and not names_remark(head.name(c))]
    # A title beside a paper's number, or an address beside a name, tells nothing new.
    columns = [
        c for c in columns if not any(_are_twins(head, own, c) for own in columns if own < c)
    ]
    leading = [column for column in columns if column < weight]
    if len(leading) == 2 and head.are_distinct(leading):
        columns = leading
    if len(columns) <= 2:
        return _if_two(columns)
    first, second, third = columns[:3]
    options = [([first], [second]), ([first], [third]), ([second], [third])]
    telling = [ends for ends in options if head.are_distinct(ends[0] + ends[1])]
    together = [(columns[:cut], columns[cut:]) for cut in range(1, len(columns))]
    return telling + together[:1] if telling else together


def _are_twins(head: Head, one: int, other: int) -> bool:
    """Whether two columns recur together, so that each cell of one settles that of the other."""
    pairs = {(at(row.cells, one), at(row.cells, other)) for row in head.rows}
    firsts = {first for first, _ in pairs}
    seconds = {second for _, second in pairs}
    is_one_to_one = len(firsts) == len(pairs) and len(seconds) == len(pairs)
    return is_one_to_one and len(pairs) < len(head.rows)


def _way(head: Head, parts: Parts, is_plain: bool) -> Way:
    row, col = (shown(" ".join(map(head.title, columns))) for columns in parts.ends())
    meaning = f"each line pairs its {row} with its {col}"
    if parts.weight is not None:
        meaning += f", and {shown(head.title(parts.weight))} rates that pair"
    if is_plain and len(parts.all()) <= EDGE_COLUMNS:
        return Way(meaning, "layout", "edges")
    groups = [parts.row, parts.col] + ([] if parts.weight is None else [[parts.weight]])
    return Way(meaning, "columns", ",".join("+".join(map(head.handle, own)) for own in groups))
