"""Read a form in which each row lists column labels, the most wanted first."""

from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges, edge_graph

from ..base import Fault, Problem, Reading, Way, check_computed, shown
from ..text.cells import is_comment
from ..text.names import distinct, key, near_twins
from ..text.numerals import is_mark, is_number
from .body import Body, joined
from .head import Fit, Head, at, is_whole
from .responses import label_columns, latest_responses, time_column
from .words import (
    choice_in,
    is_total,
    names_contact,
    names_id,
    names_name,
    names_nothing,
    names_option,
    names_order,
    names_part,
    names_remark,
    names_trait,
    noun,
    stem,
)

# What may stand between the items of a list in one cell, from the least likely to be in an item.
_SEPARATORS = ";", ">", "\n", "|", ","
_USES_OF_AN_ITEM = 1.5  # On average, an item to choose from is in this many different lists.
_WAY = Way("each row lists what someone chose, the favourite first", "layout", "choices")


def choice_fits(head: Head, body: Body) -> list[Fit]:
    read = partial(_read, head, body)
    if len(columns := _numbered(head)) > 1:
        is_certain = not _could_be_scores(head, columns)
        return [Fit(_WAY, partial(read, columns), is_certain)]
    if lists := _list_column(head):
        column, separator = lists
        return [Fit(_WAY, partial(read, [column], separator), _is_ranking(head, *lists))]
    if head.reading.layout == "choices":
        return [Fit(_WAY, partial(read, columns or _unnumbered(head)))]
    columns = _sharing(head)
    if len(columns) < 2 or _repeat_in_a_row(head, columns):
        return []
    is_weighted = any(column > columns[0] for column in head.values)
    is_weighted |= all(cell[0].isdigit() for column in columns for cell in head.cells(column))
    if is_weighted or columns[0] == head.columns[0]:
        return []
    return [Fit(_WAY, partial(read, _unnumbered(head)), is_certain=False)]


def _numbered(head: Head) -> list[int]:
    """The columns headed as the first choice, the second and so on."""
    by_rank = defaultdict(list)
    for column in head.columns:
        if not names_remark(head.name(column)) and (rank := choice_in(head.name(column))):
            by_rank[rank].append(column)
    columns = []
    for rank in range(1, len(by_rank) + 1):
        # Beside "Choice 1", "First" is a name, and a longer "Choice 1 ID" only tells about it.
        found = [c for c in by_rank[rank] if not names_part(head.name(c))] or by_rank[rank]
        shortest = min((len(head.name(column)) for column in found), default=0)
        found = [column for column in found if len(head.name(column)) == shortest]
        if len(found) != 1:
            return []
        columns += found
    return columns


def _could_be_scores(head: Head, columns: list[int]) -> bool:
    """Whether the headings could name the things to choose from, with a score or rank for each."""
    if not set(columns) <= set(head.values):
        return False
    cells = {cell for column in columns for cell in head.cells(column) if is_number(cell)}
    are_ranks = cells <= {str(rank) for rank in range(len(columns) + 1)}
    are_options = names_option(head.name(columns[0])) or not all(map(is_whole, cells))
    return are_ranks or are_options or _repeat_in_a_row(head, columns)


def _repeat_in_a_row(head: Head, columns: list[int]) -> bool:
    rows = ([at(row.cells, column) for column in columns] for row in head.rows)
    chosen = ([cell for cell in cells if cell and not is_mark(cell)] for cells in rows)
    return any(len(set(cells)) < len(cells) for cells in chosen)


def _sharing(head: Head) -> list[int]:
    """The columns of text that have a word in common with another."""
    words = {column: set(head.cells(column)) for column in head.texts}
    uses = Counter(word for own in words.values() for word in own if not is_mark(word))
    return [column for column, own in words.items() if any(uses[word] > 1 for word in own)]


def _unnumbered(head: Head) -> list[int]:
    """With no ranks in the headings, the choices are the columns that are not about the person."""
    reading = head.reading
    words = [column for column in head.texts if column != time_column(head)]
    columns = words if head.names and len(words) > 2 else head.columns
    labels = columns[:1] if reading.labels is None else head.chosen(reading.labels, "labels")
    columns = [column for column in columns if column not in labels]
    if not head.names:
        return columns
    stems = [stem(head.name(column)) for column in columns]
    series = [column for column, own in zip(columns, stems, strict=True) if stems.count(own) > 1]
    if series and len(set(stems)) == len(columns) - len(series) + 1:
        return series
    about = (names_name, names_part, names_contact, names_id, names_remark, names_trait)
    columns = [c for c in columns if not any(test(head.name(c)) for test in about)]
    sharing = _sharing(head)
    if len(sharing) < 2 or reading.keeps_all:
        return columns
    for column in columns:
        if column not in sharing and head.cells(column):
            reading.ask(
                f"{head.sample(column)}, which no other column does",
                Way("it is no choice", "ignore", head.handle(column)),
                Way("it is a choice like the others", "ignore", "none"),
            )
    return columns


def _list_column(head: Head) -> tuple[int, str] | None:
    """The one column whose cells are lists of the same few items, and their separator."""
    if not head.names:
        return None
    found = []
    for column in head.texts:
        name = head.name(column)
        if column == head.columns[0] or names_name(name) or names_remark(name):
            continue
        for separator in _SEPARATORS:
            lists = [_items(cell, separator) for cell in head.cells(column)]
            are_lists = 2 * sum(len(items) > 1 for items in lists) >= len(lists)
            # A remark that is merely repeated shares its parts with no other.
            uses = Counter(item for items in set(map(tuple, lists)) for item in items)
            are_shared = uses.total() >= _USES_OF_AN_ITEM * len(uses) or names_order(name)
            if are_lists and are_shared and column != time_column(head):
                found.append((column, separator))
                break
    ordered = [one for one in found if names_order(head.name(one[0]))]
    has_scores = any(not names_id(head.name(column)) for column in head.values)
    found = ordered or ([] if has_scores and head.reading.layout is None else found)
    return found[0] if len(found) == 1 else None


def _items(cell: str, separator: str) -> list[str]:
    return list(filter(None, map(str.strip, cell.split(separator))))


def _is_ranking(head: Head, column: int, separator: str) -> bool:
    """Boxes that were ticked come in one order, and a ranking does not."""
    lists = (_items(cell, separator) for cell in head.cells(column))
    pairs = {pair for items in lists for pair in pairwise(items)}
    is_reordered = any((after, before) in pairs for before, after in pairs)
    return is_reordered or separator == ">" or names_order(head.name(column))


def _read(head: Head, body: Body, columns: list[int], separator: str = "") -> Problem:
    reading = head.reading
    if not columns:
        raise Fault("there is no column of choices")
    others = [c for c in head.columns if c not in columns and head.cells(c)]
    labels = label_columns(head, [c for c in others if c < columns[0]] or others)
    head.ignore([column for column in head.columns if column not in labels + columns])
    names: list[str] = []
    lines: list[int] = []
    edges = []  # each a row, a choice and its rank
    wanted: dict[str, tuple[int, str]] = {}  # each choice's number and first spelling, by its key
    blocks = (block.fitted(1, head.width) if head.names else block for block in body.blocks())
    for block in latest_responses(head, labels, blocks):
        are_idle = [_is_idle(row.cells, labels + columns) for row in block.rows()]
        block = block.where(~np.array(are_idle, bool))
        if labels:
            block = block.where(~np.fromiter(map(body.drops, joined(block, labels)), bool))
        numbers = range(len(names), len(names) + len(block.lines))
        owners = joined(block, labels) if labels else list(map(str, numbers))
        body.note_rows(block, owners, labels + columns)
        for number, (line, cells) in zip(numbers, block.rows(), strict=True):
            listed = [at(cells, column) for column in columns] + cells[head.width :]
            if separator:
                listed = _items(listed[0], separator)
            for rank, cell in enumerate(listed, 1):
                check_computed(cell, line)
                if _is_choice(cell, reading) and not body.drops(cell):
                    label = _as_label(cell)
                    choice, _ = wanted.setdefault(key(label), (len(wanted), label))
                    edges.append((number, choice, rank))
        names += owners
        lines += block.lines.tolist()
    choices = [label for _, label in wanted.values()]
    _doubt_choices(choices, reading)
    tails, heads, ranks = np.array(edges, np.int64).reshape(-1, 3).T.copy()
    ranked = Edges(tails.astype(np.int32), heads.astype(np.int32), ranks, ranks > 0)
    # What a row lists twice keeps its better rank.
    graph = edge_graph(ranked, (len(names), len(choices)), "best", False, _never)
    heading = " ".join(filter(None, map(head.name, labels)))
    reading.facts.insert(0, "lists of choices")
    reading.headings = (heading, "choice", "rank")
    reading.has_choices = True
    reading.nouns = noun(heading) or "row", "column"
    reading.note_ranks()
    row_labels = distinct(names, lines, "row", reading) if labels else None
    return Problem(graph, row_labels, choices)


def _is_idle(cells: list[str], used: list[int]) -> bool:
    """Whether a row is no response: a remark, a tally, or empty where it matters."""
    is_remark = not any(cells[1:]) and is_comment(cells[0], alone=True)
    is_tally = is_total(cells[0]) and all(map(is_number, filter(None, cells[1:])))
    return is_remark or is_tally or not any(at(cells, column) for column in used)


def _is_choice(cell: str, reading: Reading) -> bool:
    is_dash = is_mark(cell) and not cell.isalpha()
    return bool(cell) and not is_dash and not reading.forbids(cell)


def _as_label(cell: str) -> str:
    """pandas writes 1.0 for 1 in a column that has blanks."""
    whole = cell.removesuffix(".0")
    return str(whole if whole.isdecimal() else cell)


def _never(first: int, again: int) -> Fault:
    """What `edge_graph` would raise for a repeat. With "best" it raises nothing."""
    return Fault("a choice is repeated")


def _doubt_choices(choices: list[str], reading: Reading) -> None:
    alike = () if reading.exact_labels else near_twins(choices)
    for twins in alike:
        reading.ask(
            f"the choices {twins} are spelt almost alike",
            Way("they are different", "exact_labels", None if reading.has_flags else True),
            Way("they are the same", "", "spell them alike"),
        )
    if reading.keeps_all:
        return
    for choice in filter(names_nothing, choices):
        reading.ask(
            f"someone chose {shown(choice)}",
            Way("that is no choice at all", "forbid", choice),
            Way("it can be given like the others", "ignore", "none"),
        )
