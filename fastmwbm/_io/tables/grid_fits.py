"""Whether a table could be a grid of weights, and which columns would label its rows."""

import re
from functools import partial

from ..base import Way, shown
from ..text.numerals import is_mark, is_number
from .body import Body
from .grid import is_blank, read_grid
from .head import EDGE_COLUMNS, Fit, Head, counts_rows, few
from .responses import label_columns, time_column
from .words import are_alike, names_id, names_label, names_weight, statistic


def grid_fits(head: Head, body: Body) -> list[Fit]:
    reading = head.reading
    first = head.columns[0]
    read = partial(read_grid, head, body)
    scores = [column for column in head.values if head.name(column) and column != first]
    examples = f", such as {few(map(head.name, scores[-2:]))}," if scores else ""
    meaning = f"each column{examples} is to be matched with a row"
    way = Way(meaning, "layout", "matrix")
    if reading.labels is not None:
        return [Fit(way, partial(read, head.chosen(reading.labels, "labels")))]
    if head.texts or head.has_empty_corner():
        labels = _labels(head)
        is_evident = reading.layout is not None or head.has_empty_corner()
        is_grid = is_evident or _could_be_grid(head, labels)
        return [Fit(way, partial(read, labels))] if is_grid else []
    if not head.names:
        is_grid = reading.layout is not None or _is_bare_grid(head)
        return [Fit(way, partial(read, []))] if is_grid else []
    if reading.layout is None and _names_edges(head):
        return []
    title = shown(head.title(first))
    labelled = Way(f"{meaning}, which {title} names", "labels", head.handle(first))
    bare = Way(f"{meaning}, and so is {title}", "labels", "none")
    return [Fit(labelled if own else bare, partial(read, own)) for own in _numbers_as_labels(head)]


def _numbers_as_labels(head: Head) -> list[list[int]]:
    """Where every column holds values, the first may label the rows, or none may, or either."""
    first = head.columns[0]
    names = [head.name(column) for column in head.columns]
    cells = head.cells(first)
    could_label = head.are_distinct([first]) and head.could_be_ids(first)
    could_label &= not head.scale or all(map(is_number, cells))
    is_named = names_label(names[0]) or names_id(names[0]) or head.reading.has_index
    if are_alike(names) and not is_named:
        could_label = counts_rows(cells)
    elif is_named or (len(names) > 2 and are_alike(names[1:])):
        return [[first]] if could_label or head.reading.layout is not None else []
    return [[first], []] if could_label else [[]]


def _labels(head: Head) -> list[int]:
    """Text before the values labels the rows, or else text among or after them."""
    first = head.columns[0]
    texts = [c for c in head.texts if c == first or not all(map(is_mark, head.cells(c)))]
    ids = [column for column in head.values if names_id(head.name(column))]
    is_named = head.has_empty_corner() or names_label(head.name(first)) or first in ids
    start = min((c for c in head.values if c not in ids and c != first), default=head.width)
    leading = [column for column in texts if column < start]
    if not leading and is_named and head.cells(first):
        return [first]
    leading_ids = [column for column in ids if column < start]
    return label_columns(head, sorted((leading or texts) + leading_ids))


def _could_be_grid(head: Head, labels: list[int]) -> bool:
    start = min(labels) if len(labels) > 1 else 0
    scores = [column for column in head.values if column not in labels and column >= start]
    others = set(head.columns).difference(labels, scores)
    gaps = [column for column in others if is_blank(head, column) and not _is_end(head, column)]
    if not scores or len(scores + gaps) < 2:
        return False
    if len(scores) < 2 and len(head.texts) > 1 and not all(map(head.name, gaps)):
        return False
    if _names_edges(head):
        return False
    is_form = time_column(head) is not None
    return head.are_distinct(labels) or is_form or _repeats_by_mistake(head)


def _repeats_by_mistake(head: Head) -> bool:
    """Whether a table is so wide that a repeated label may be an error, and no sign of edges."""
    names = [head.name(column) for column in head.values]
    return len(names) > 2 and (are_alike(names) or not any(map(names_weight, names)))


def _is_end(head: Head, column: int) -> bool:
    """Whether a column of marks, such as x, could be an edge list's second label."""
    is_second = head.columns[1:2] == [column]
    is_narrow = len(head.columns) <= EDGE_COLUMNS + 1
    return is_second and is_narrow and bool(head.cells(column))


def _names_edges(head: Head) -> bool:
    """Whether the headings confirm that three columns are two ends and a weight."""
    names = [head.name(column) for column in head.columns]
    if len(names) == 2:
        return all(map(names_label, names))
    if len(names) != EDGE_COLUMNS:
        return False
    weights = [head.name(column) for column in head.values if names_weight(head.name(column))]
    ends = [name for name in names if names_label(name) or names_id(name)]
    is_repeated = not head.are_distinct(head.columns[:1])
    is_weighted = len(weights) == 1 and not statistic(weights[0])
    return len(ends) > 1 or (is_weighted and is_repeated)


def _is_bare_grid(head: Head) -> bool:
    """Two columns of whole numbers that recur, beside one of fractions, are edges."""
    if len(head.columns) != EDGE_COLUMNS:
        return True
    *ends, last = head.columns
    ids = [cell for column in ends for cell in head.cells(column)]
    if not all(map(str.isdecimal, ids)):
        return True
    are_padded = any(re.match(r"0\d", cell) for cell in ids)
    are_fractions = not any(map(str.isdecimal, head.cells(last)))
    is_repeated = not head.are_distinct(ends[:1]) and head.are_distinct(ends)
    are_edges = are_padded or (are_fractions and is_repeated)
    return not are_edges
