"""Read a table whose cells are the weights, once its columns have their parts."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np

from fastmwbm._core.words import may_mean_less

from ..base import UNCOMPUTED, Fault, Problem, Reading, shown
from ..guess.forms import last_responses, time_column
from ..guess.head import Head, at
from ..guess.headings import names_rank, names_seats, question_and_item, statistic
from ..guess.roles import Matrix, grid_columns, seats_doubt
from ..guess.summaries import without_summaries
from ..text.cells import Block, Row, packed
from ..text.names import distinct, key
from ..text.numerals import Numerals
from .margins import Aside, noun, take_column, take_details, take_row

_RANKED_CELLS = 1 << 20  # No form has more.


def from_matrix(
    head: Head,
    layout: Matrix,
    blocks: Iterable[Block],
    numerals: Numerals,
    aside: Aside,
    reading: Reading,
) -> Problem:
    columns = layout.columns
    if head.header is None:  # A column that is empty in the first rows may fill later.
        before = range(0 if layout.labels else head.start)
        columns = [*before, *columns, *range(head.stop, head.width)]
    titles = _titles(head, columns, reading)
    heading = " ".join(filter(None, map(head.name, layout.labels)))
    _describe(head, heading, [head.name(c) for c in columns], reading)
    if reading.margins:
        blocks = _with_whole_margins(head, blocks, reading)
    if layout.labels and time_column(head) is not None:
        blocks = _last_responses(head, layout.labels, blocks, reading)
    reach = max(columns + layout.labels + [column for column, _ in aside.bounds(0)], default=0) + 1
    names: list[str] = []
    lines: list[int] = []
    for block in blocks:
        block = block.fitted(reach, max(reach, head.stop))
        if layout.labels:
            block, owners = _labelled(block, layout.labels, titles, aside, reading)
        else:
            owners = [str(len(lines) + row) for row in range(len(block.lines))]
        for column, found in aside.bounds(0):
            take_column(block, column, owners, found)
        if layout.labels and len(list(filter(None, head.names))) > len(columns) + len(
            layout.labels
        ):
            take_details(head, [*layout.labels, *columns], block, owners, reading)
        names += owners
        lines += block.lines.tolist()
        numerals.add(block.pick(np.array(columns, np.int64)), block.lines)
    values, allowed = (part.reshape(len(lines), len(columns)) for part in numerals.finish())
    if not allowed.any():
        raise Fault("the matrix has no numbers")

    labels = [names if layout.labels else None, list(titles.values()) if head.header else None]
    keep = without_summaries(values, allowed, labels, reading)
    if head.header is None and len(columns) > len(layout.columns):
        filled = np.flatnonzero(allowed.any(axis=0))
        keep[1][: filled[0]] = keep[1][filled[-1] + 1 :] = False
        reading.facts += ["empty outer columns skipped"] * (not keep[1].all())
    if not layout.labels and lines[-1] - lines[0] >= len(lines):
        reading.doubts.append("empty rows were skipped and are not counted")
    if not all(map(np.all, keep)):
        values, allowed = (part[np.ix_(*keep)] for part in (values, allowed))
    row_labels, col_labels = (
        side and [side[index] for index in np.flatnonzero(kept)]
        for side, kept in zip(labels, keep, strict=True)
    )
    if row_labels:
        row_labels = distinct(
            row_labels, np.array(lines, np.int64)[keep[0]].tolist(), "row", reading
        )
    if col_labels and head.header:
        _check_repeats(col_labels, values, allowed, head.header.line, reading)
    reading.facts.insert(0, "a labelled matrix" if row_labels or col_labels else "a bare matrix")
    if col_labels and not reading.ranked and not reading.values and _are_ranks(values, allowed):
        reading.ranked = not reading.maximize
        if min(values.shape) > 2 and values.max() > 2:
            reading.sign_of_costs = "1, 2, 3 and so on in each row, like ranks"
    weights = values if allowed.all() else np.ma.masked_array(values, ~allowed)
    return Problem(weights, row_labels, col_labels)


def _titles(head: Head, columns: list[int], reading: Reading) -> dict[int, str]:
    """The column labels. A form heads each with its question, as in "Rank [Art]"."""
    if head.header is None:
        return {column: str(number) for number, column in enumerate(columns)}
    names = [head.name(column) for column in columns]
    if columns == grid_columns(head, reading):
        names = [parts[1] for parts in map(question_and_item, names) if parts]
    return dict(zip(columns, names, strict=True))


def _with_whole_margins(head: Head, blocks: Iterable[Block], reading: Reading) -> Iterator[Block]:
    """A row of bounds may stand above the header, and may end before the other side's bounds."""

    def is_margin(row: Row) -> bool:
        return any((1, cell.casefold()) in reading.margins for cell in row.cells[:3])

    def padded(row: Row) -> Row:
        return (
            Row(row.line, row.cells + [""] * (head.stop - len(row.cells)))
            if is_margin(row)
            else row
        )

    if above := list(filter(is_margin, head.above)):
        yield packed(map(padded, above))
    for block in blocks:
        yield packed(map(padded, block.rows())) if (block.counts < head.stop).any() else block


def _last_responses(
    head: Head, labels: list[int], blocks: Iterable[Block], reading: Reading
) -> list[Block]:
    rows = [row for block in blocks for row in block.rows()]
    names = [" ".join(filter(None, (at(row.cells, column) for column in labels))) for row in rows]
    times = [at(row.cells, time_column(head) or 0) for row in rows]
    return [
        packed(compress(rows, last_responses(names, times, [row.line for row in rows], reading)))
    ]


def _labelled(
    block: Block, columns: list[int], titles: dict[int, str], aside: Aside, reading: Reading
) -> tuple[Block, list[str]]:
    """The rows that are neither bounds nor ignored, and their labels."""
    parts = zip(*(block.texts(column) for column in columns), strict=True)
    names = [" ".join(filter(None, cells)).rstrip("\0").strip() for cells in parts]
    keep = np.ones(len(names), bool)
    for row, name in enumerate(names):
        # A margin may be named in another column of text than the one that has the labels.
        name = names[row] = name or _margin_name(block, row, min(titles, default=0))
        if (found := reading.margins.get((1, name.casefold()))) is not None:
            take_row(block, row, titles, found)
            reading.facts.append(f"bounds in row {shown(name)}")
        elif aside.drops(name):
            pass
        elif statistic(name) and _is_uncomputed(block, row, titles):
            reading.ignored.append(name)
        elif names_seats(name) and not reading.keeps_all:
            reading.ignored.append(name)
            reading.doubts.append(f"row {shown(name)} {seats_doubt('col', name, reading)}")
        else:
            continue
        keep[row] = False
    return block.where(keep), [name for name, kept in zip(names, keep, strict=True) if kept]


def _is_uncomputed(block: Block, row: int, columns: Iterable[int]) -> bool:
    cells = block.where(slice(row, row + 1)).texts(list(columns))
    return any(cell.startswith(UNCOMPUTED) for cell in cells)


def _margin_name(block: Block, row: int, stop: int) -> str:
    return next(filter(None, block.where(slice(row, row + 1)).texts(range(stop))), "")


def _check_repeats(
    labels: list[str], values: np.ndarray, allowed: np.ndarray, line: int, reading: Reading
) -> None:
    """A column may be repeated, cell for cell, to give it more seats."""
    firsts: dict[str, int] = {}
    own = []
    for column, label in enumerate(labels):
        first = firsts.setdefault(key(label), column)
        if first == column or any((a[:, first] != a[:, column]).any() for a in (values, allowed)):
            own.append(label)
    distinct(own, [line] * len(own), "column", reading)
    reading.facts += ["repeated columns are seats"] * (len(own) < len(labels))


def _describe(head: Head, heading: str, names: list[str], reading: Reading) -> None:
    reading.nouns = noun(heading) or "row", "column"
    titles = [heading, *(row.cells[0] for row in head.above if not row.is_remark())]
    # Most columns must say so: one task may be called "Cost review".
    if 2 * sum(map(may_mean_less, names[:99])) > len(names[:99]):
        titles = names
    costs = next(filter(may_mean_less, titles), "")
    reading.headings = "" if costs == heading else heading, "", ""
    if names_rank(costs):
        reading.note_ranks()
    if costs:
        reading.sign_of_costs = f"headed {shown(costs)}"


def _are_ranks(values: np.ndarray, allowed: np.ndarray) -> bool:
    """Whether each row has 1, 2 and so on, once each."""
    if values.size > _RANKED_CELLS:
        return False
    ordered = np.sort(np.where(allowed, values, np.inf), axis=1)
    ranks = np.arange(1, values.shape[1] + 1, dtype=np.int64)
    return bool(((ordered == ranks) | np.isinf(ordered)).all())
