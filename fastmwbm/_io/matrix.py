"""Read a table whose cells are the weights, once its columns have their parts."""

import re
from collections.abc import Iterable

import numpy as np

from .base import Fault, Problem, Reading, shown
from .cells import Block
from .head import Head
from .headings import names_cost, names_rank, names_seats, names_time
from .margins import Aside, noun, take_column, take_row
from .names import distinct, key
from .numerals import Numerals
from .roles import Matrix, seats_doubt
from .summaries import without_summaries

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
    titles = _titles(head, columns)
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
        row_labels = distinct(row_labels, np.array(lines, np.int64)[keep[0]].tolist(), "row")
    if col_labels and head.header:
        _check_repeats(col_labels, values, allowed, head.header.line, reading)
    heading = " ".join(filter(None, map(head.name, layout.labels)))
    _describe(head, heading, [head.name(c) for c in columns], reading)
    reading.facts.insert(0, "a labelled matrix" if row_labels or col_labels else "a bare matrix")
    reading.ranked |= reading.maximize is False and bool(col_labels) and _are_ranks(values, allowed)
    weights = values if allowed.all() else np.ma.masked_array(values, ~allowed)
    return Problem(weights, row_labels, col_labels)


def _titles(head: Head, columns: list[int]) -> dict[int, str]:
    """The column labels. A form with a timestamp heads each with its question: "Rank [Art]"."""
    if head.header is None:
        return {column: str(number) for number, column in enumerate(columns)}
    names = [head.name(column) for column in columns]
    parts = [match for name in names if (match := re.fullmatch(r"([^[]*)\[(.+)\]", name))]
    is_form = any(names_time(head.name(column)) for column in head.textual)
    if is_form and len(parts) == len(names) and len({part[1] for part in parts}) == 1:
        names = [part[2] for part in parts]
    return dict(zip(columns, names, strict=True))


def _labelled(
    block: Block, columns: list[int], titles: dict[int, str], aside: Aside, reading: Reading
) -> tuple[Block, list[str]]:
    """The rows that are neither bounds nor ignored, and their labels."""
    parts = zip(*(block.pick(column).texts() for column in columns), strict=True)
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
        elif names_seats(name) and not reading.keeps_all:
            reading.ignored.append(name)
            reading.doubts.append(f"row {shown(name)} {seats_doubt('col', name)}")
        else:
            continue
        keep[row] = False
    return block.where(keep), [name for name, kept in zip(names, keep, strict=True) if kept]


def _margin_name(block: Block, row: int, stop: int) -> str:
    cells = block.firsts[row] + np.arange(stop, dtype=np.int64)
    return next(filter(None, block.cells.texts(cells)), "")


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
    distinct(own, [line] * len(own), "column")
    reading.facts += ["repeated columns are seats"] * (len(own) < len(labels))


def _describe(head: Head, heading: str, names: list[str], reading: Reading) -> None:
    reading.nouns = noun(heading) or "row", "column"
    titles = [heading, *(row.cells[0] for row in head.above if not row.is_remark())]
    # Most columns must say so: one task may be called "Cost review".
    if 2 * sum(map(names_cost, names[:99])) > len(names[:99]):
        titles = names
    costs = next(filter(names_cost, titles), "")
    reading.headings = "" if costs == heading else heading, "", ""
    reading.ranked |= names_rank(costs)
    if costs or reading.ranked:
        reading.doubt_direction(f"headed {shown(costs)}" if costs else "ranks")


def _are_ranks(values: np.ndarray, allowed: np.ndarray) -> bool:
    """Whether each row has 1, 2 and so on, once each."""
    if values.size > _RANKED_CELLS:
        return False
    ordered = np.sort(np.where(allowed, values, np.inf), axis=1)
    ranks = np.arange(1, values.shape[1] + 1, dtype=np.int64)
    return bool(((ordered == ranks) | np.isinf(ordered)).all())
