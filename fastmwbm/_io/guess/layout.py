"""Decide whether a table lists edges or is a matrix, and which columns play which part.

Where one reading is much the likelier it is taken, with a doubt that names the flag for the
other. Where it is not, the file is refused with that flag.
"""

import re

from ..base import Fault, Reading, Rules, decide
from ..text.numerals import is_mark, is_number
from .edge_columns import EdgeList, edge_list
from .forms import choice_columns, is_background, ranking_column
from .head import Head, at
from .headings import (
    are_alike,
    names_goods,
    names_id,
    names_index,
    names_label,
    names_order,
    names_weight,
    statistic,
)
from .roles import (
    Matrix,
    are_distinct,
    chosen,
    could_be_ids,
    grid_columns,
    has_index,
    is_marked,
    is_personal,
    listing,
    matrix,
)

# Three columns of integers with this many rows are an edge list far more often than a matrix.
_MANY_ROWS = 10

_EDGES, _MATRIX = ("edges", ""), ("matrix", "")


def _likely(layout: str, kind: str, reading: Reading) -> tuple[str, str]:
    other = reading.option("layout", "edges" if layout == "matrix" else "matrix")
    return layout, f"it was taken for {kind}; if it is not, pass {other}"


def plan(head: Head, reading: Reading) -> EdgeList | Matrix | None:
    """The columns' parts, or None for lists of choices."""
    if reading.columns:
        return EdgeList(*chosen(head, reading.columns, reading.option("columns")))
    while reading.labels is None and decide(_index_rules(head)):
        reading.ignored.append(head.name(head.columns[0]) or "the index")
        head.leave_out(head.columns[:1])
        head.cornerless = False
    layout, doubt = reading.layout, ""
    if layout is None:
        layout, doubt = decide(_layout_rules(head, reading))
    if layout is None:
        raise Fault(doubt)
    if doubt:
        reading.doubts.append(doubt)
    if layout == "choices":
        return None
    return matrix(head, reading) if layout == "matrix" else edge_list(head, reading)


def _index_rules(head: Head) -> Rules[bool]:
    """Whether the first column is only the index that pandas or R wrote beside the labels."""
    first, *rest = head.columns
    whole = all(map(str.isdecimal, head.cells(first)))
    yield (
        "no index",
        not (head.header and rest[2:] and names_index(head.name(first)) and whole),
        False,
    )
    words = rest[0] in head.textual and not any(map(head.is_value, head.cells(rest[0])))
    yield (
        "beside words",
        words or any(c in head.textual and is_personal(head.name(c)) for c in rest),
        True,
    )
    one, two = (names_label(head.name(c)) or names_id(head.name(c)) for c in rest[:2])
    yield "beside ids", one and not two and are_distinct(head, rest[:1]), True
    yield "beside another", True, bool(head.name(rest[0])) and names_index(head.name(rest[0]))


def _layout_rules(head: Head, reading: Reading) -> Rules[tuple[str | None, str]]:
    """The layout and a doubt about it, or else None and the reason to refuse the file."""
    corner, width = head.columns[0], len(head.columns)
    names = head.titles()[1:]
    weighted = _names_a_weight(head)
    words = any(column != corner for column in head.textual)
    likely_edges = _likely("edges", "an edge list", reading)
    likely_matrix = _likely("matrix", "a matrix", reading)
    as_matrix = reading.option("layout", "matrix")
    if len(choices := choice_columns(head)) > 1:
        yield "choices", any(column in head.textual for column in choices), ("choices", "")
        chose = all(re.search("(?i)choice|pref|pick|wish", head.name(c)) for c in choices)
        cells = [cell for column in choices for cell in head.cells(column) if not is_mark(cell)]
        numbered = chose and all(map(str.isdecimal, cells))
        are_ranks = set(cells) <= {str(rank) for rank in choices.values()}
        likely_choices = _likely("choices", "lists of choices", reading)
        yield "numbered choices", numbered, likely_choices if are_ranks else ("choices", "")
    scores = [c for c in head.numeric if c != corner and not is_background(head, c)]
    if not scores and (ranking := ranking_column(head)):
        yield "a ranking in one cell", names_order(head.name(ranking[0])), ("choices", "")
        doubt = (
            f"its lists were taken to be in order; {reading.option('layout', 'choices')} says so"
        )
        yield "a list in one cell", True, ("choices", doubt)
    yield "labels named by the user", reading.labels is not None, _MATRIX
    margins = {name for side, name in reading.margins if side == 1}
    labels = [cell for column in head.textual[:1] for cell in head.cells(column)]
    yield (
        "a row of bounds",
        not words and any(x.casefold() in margins or names_goods(x) for x in labels),
        _MATRIX,
    )
    yield "a form's grid", grid_columns(head, reading), _MATRIX
    if words and (grid := decide(_grid_rules(head, likely_matrix))):
        yield "labels beside a grid", True, grid
    if is_marked(head):
        yield "words in a matrix", words and not weighted and not has_index(head), _MATRIX
    yield "second column of words", words, _EDGES
    if is_marked(head):
        indexed_edges = _likely("edges", "an edge list with an index", reading)
        yield "index and weight", weighted and width == 4 and has_index(head), indexed_edges
        apart = not are_alike(names) or names_weight(names[-1])
        if has_index(head) and apart and _are_pairs(head, head.columns[1:3]):
            named = all(names_id(name) or names_label(name) for name in names[:2])
            fractions = width == 4 and not could_be_ids(head, head.columns[3])
            yield "index and ids", named or fractions, indexed_edges
            yield (
                "index and recurring ids",
                width == 4 and not all(are_distinct(head, [c]) for c in head.columns[1:3]),
                likely_matrix,
            )
        yield "no corner but a weight", head.cornerless and weighted, _EDGES
        doubt = "the first row is a cell short and was taken for column labels"
        short_header = "matrix", f"{doubt}; see {reading.option('header', False)}"
        yield "no corner", head.cornerless and (width == 3 or not head.textual), short_header
        yield "empty corner", True, _MATRIX
    ids = width in (3, 4) and all(could_be_ids(head, column) for column in head.columns[:2])
    if head.header is None and not head.textual:
        many = len(head.data) >= _MANY_ROWS
        doubt = f"it was taken for a matrix; for edges pass {reading.option('columns', '1,2,3')}"
        yield "many rows of four", ids and width == 4 and many, ("matrix", doubt)
        yield (
            "ids as floats",
            width == 3 and many and not ids and _are_pairs(head, head.columns[:2]),
            likely_matrix,
        )
        yield "bare numbers", not ids or width == 4, _MATRIX
        padded = any(re.match(r"0\d", cell) for c in head.columns[:2] for cell in head.cells(c))
        yield "many or padded ids", many or padded, likely_edges
        advice = f"pass {reading.option('layout', 'edges')} or {as_matrix}"
        reason = f"three columns of numbers could be edges or a matrix: {advice}"
        yield "few rows of three", True, (None, reason)
    yield "two of a series", width == 2 and not head.textual and are_alike(head.titles()), _MATRIX
    yield "weight named or narrow", weighted or width < 3, _EDGES
    labels = head.cells(corner)
    yield "a stored index", reading.has_index and len(set(labels)) == len(labels), _MATRIX
    distinct = len(set(labels)) == len(labels)
    if width == 3:
        unlabelled = not head.textual and are_alike(head.titles())
        square = len(head.data) == 3
        yield (
            "one series",
            unlabelled and (square or (distinct and names[0][-1:].isdigit())),
            likely_matrix,
        )
        yield "a series recurs", unlabelled and names[0][-1:].isdigit(), likely_edges
        yield "row label recurs", not distinct, _EDGES
        yield "words for numbers", head.words, _MATRIX
        yield "column label named", names_label(names[0] if names else ""), _EDGES
        series = head.textual and are_alike(names) and not are_alike(head.titles())
        yield (
            "a series beside labels",
            series and all(n[-1].isdigit() or " " in n for n in names if n),
            _MATRIX,
        )
        others = (at(row.cells, column) for row in head.data for column in head.columns[1:])
        yield "gaps", head.header and not all(map(is_number, others)), likely_matrix
        yield "two columns of ids", ids and not (series and head.name(corner)), likely_edges
    clear = width > 3 and head.header and not names_label(names[0])
    yield "distinct row labels", head.textual and distinct, _MATRIX if clear else likely_matrix
    named = names_label(head.name(corner)) or names_id(head.name(corner))
    yield "distinct row ids", clear and named and distinct and not names_id(names[0]), _MATRIX
    yield "names in a series", are_alike(head.titles()), _MATRIX
    advice = f"pass {reading.option('columns', 'ROW,COL,WEIGHT')} or {as_matrix}"
    yield "unclear", True, (None, f"{listing(head)} could be an edge list or a matrix: {advice}")


def _names_a_weight(head: Head) -> bool:
    """Whether a heading singles out the weights, as a series or "Total cost" does not."""
    names = head.titles()[1:100]
    plain = [name for name in names if not statistic(name)]
    grid = head.textual == head.columns[:1] and are_distinct(head, head.textual)
    if grid and len(plain) > 1 and not (names_label(plain[0]) or names_id(plain[0])):
        names = plain
    weights = list(map(names_weight, names))
    return any(weights) and (not are_alike(names) or (len(names) == 2 and not all(weights)))


def _grid_rules(head: Head, likely_matrix: tuple[str, str]) -> Rules[tuple[str, str] | None]:
    """Whether a table with words past its first column is a matrix all the same."""
    values = [c for c in head.numeric if not names_id(head.name(c))]
    names = [head.name(column) for column in values if not statistic(head.name(column))]
    yield "no grid", head.header is None or len(names) < 2, None
    series = are_alike(names) and len(set(map(names_weight, names))) == 1
    yield "a weight is named", any(map(names_weight, names)) and not series, None
    others = [head.name(column) for column in head.columns if column not in values]
    ends = [name for name in head.titles()[:3] if names_label(name) and not is_personal(name)]
    yield "both ends are named", len(ends) > 1, None
    if len(head.columns) == 3:
        last = head.textual == head.columns[2:] and are_distinct(head, head.textual)
        yield "labels last", True, likely_matrix if last else None
    yield "empty corner", is_marked(head) and head.columns[1] in values, _MATRIX
    yield "about a person", sum(not is_personal(name) for name in others) < 2, _MATRIX
    distinct = any(are_distinct(head, [column]) for column in head.textual)
    yield "labels or a series", True, likely_matrix if distinct or series else None


def _are_pairs(head: Head, columns: list[int]) -> bool:
    """Whether two columns hold whole numbers, and no pair of them comes twice."""
    cells = (at(row.cells, column) for row in head.data for column in columns)
    return all(_as_id(cell).isdecimal() for cell in cells) and are_distinct(head, columns)


def _as_id(cell: str) -> str:
    """1 for the 1.0e+00 that MATLAB and NumPy write."""
    whole = re.fullmatch(r"\d{1,15}\.\d*([eE]\+0\d)?", cell) and float(cell).is_integer()
    return str(int(float(cell))) if whole else cell
