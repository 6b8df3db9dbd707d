"""Read a table whose cells are the weights."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from fastmwbm._core.words import may_mean_less

from ..base import UNCOMPUTED, Fault, Problem, Reading, Way, shown
from ..text.cells import Block, Row, packed
from ..text.names import distinct, key
from ..text.numerals import is_mark, is_number
from .body import Body, joined
from .head import TICKS, Head, few
from .responses import latest_responses, time_column
from .unlike import Lines, are_rankings, lines_to_keep, rankings_among
from .words import (
    names_contact,
    names_id,
    names_rank,
    names_remark,
    names_seats,
    noun,
    question_and_item,
    statistic,
    tick_in,
)

_RANKED_CELLS = 1 << 20  # A larger grid is no form, and is not searched for rankings.
_TELLING_RANKS = 4  # Fewer scores in a row often count up by chance.
_NEARLY_A_NUMBER = re.compile(r"\d[\d.,]* ?\S{,3}")


class _Cells(NamedTuple):
    """A grid as it is written, before totals and the like are left out."""

    names: list[str]  # each row's label, or else its number
    lines: list[int]
    values: np.ndarray
    allowed: np.ndarray
    are_numbers: list[float]  # in a grid of words: 1 for a number, 0 for a word, NaN if empty


def read_grid(head: Head, body: Body, labels: list[int]) -> Problem:
    """`labels` are the columns that name the rows, if any do."""
    reading = head.reading
    is_form = _is_form(head)
    blocks = latest_responses(head, labels, _whole_rows(head, body))
    _doubt_other_scale(head, labels)
    dividers = [column for column in head.texts if not is_blank(head, column)]
    columns, texts = _columns(head, labels)
    titles = [head.name(c) if head.names else str(place) for place, c in enumerate(columns)]
    _describe(head, labels, titles)
    questions = {question_and_item(title)[0] for title in titles}
    if is_form and len(questions) == 1:
        titles = [question_and_item(title)[1] for title in titles]
    _doubt_words(head, columns)
    cells = _read_cells(head, body, blocks, labels, columns, titles, texts)
    names, lines, values, allowed, _ = cells
    keep_rows, keep_cols = _own_lines(head, cells, labels, columns, titles, dividers)
    if not labels and lines[-1] - lines[0] >= len(lines):
        reading.facts.append("empty rows skipped and not counted")
    if not (keep_rows.all() and keep_cols.all()):
        kept = np.ix_(keep_rows, keep_cols)
        values, allowed = values[kept], allowed[kept]
    names = list(compress(names, keep_rows))
    lines = list(compress(lines, keep_rows))
    row_labels = distinct(names, lines, "row", reading) if labels else None
    col_labels = list(map(str, compress(titles, keep_cols))) if head.names else None
    reading.facts.insert(0, "a labelled matrix" if labels or head.names else "a bare matrix")
    if col_labels:
        _check_repeats(col_labels, values, allowed, head.header[-1].line, reading)
        _note_rankings(values, allowed, reading)
    weights = values if allowed.all() else np.ma.masked_array(values, ~allowed)
    return Problem(weights, row_labels, col_labels)


def _read_cells(
    head: Head,
    body: Body,
    blocks: Iterable[Block],
    labels: list[int],
    columns: list[int],
    titles: list[str],
    texts: list[int],
) -> _Cells:
    """The numbers in `columns`. The `texts` are only watched for cells that could be values."""
    numerals = body.numerals(head.scale, gaps=True)
    bounds = [column for column, _ in body.bounds(0)]
    reach = max(columns + labels + bounds, default=0) + 1
    title_of = dict(zip(columns, titles, strict=True))
    names: list[str] = []
    lines: list[int] = []
    are_numbers: list[float] = []
    for block in blocks:
        block = block.fitted(reach, max(reach, head.width))
        if labels:
            block, owners = _labelled(block, labels, title_of, head, body)
        else:
            owners = [str(len(lines) + row) for row in range(len(block.lines))]
        body.note_rows(block, owners, labels + columns)
        _doubt_texts(block, texts, head)
        names += owners
        lines += block.lines.tolist()
        numerals.add(block.pick(columns), block.lines)
        if head.scale:
            are_numbers += [is_number(cell) if cell else np.nan for cell in block.texts(columns)]
    values, allowed = (part.reshape(len(lines), len(columns)) for part in numerals.finish())
    if not allowed.any():
        raise Fault("the matrix has no numbers")
    return _Cells(names, lines, values, allowed, are_numbers)


def _own_lines(
    head: Head,
    cells: _Cells,
    labels: list[int],
    columns: list[int],
    titles: list[str],
    dividers: list[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows and of the columns that are to be matched."""
    row_numbers, col_numbers = _among_words(cells.are_numbers, cells.values.shape)
    rows = Lines(cells.names, cells.names, row_numbers, _past_gap(cells.lines))
    cols = Lines(titles, list(map(head.handle, columns)), col_numbers, _apart(columns, dividers))
    named_sides = [rows if labels else None, cols if head.names else None]
    keep_rows, keep_cols = lines_to_keep(cells.values, cells.allowed, named_sides, head.reading)
    if not head.names:  # Columns at either end that stayed empty are only a margin.
        filled = np.flatnonzero(cells.allowed.any(axis=0) | np.isin(columns, head.all_columns))
        keep_cols[: filled[0]] = False
        keep_cols[filled[-1] + 1 :] = False
    return keep_rows, keep_cols


def is_blank(head: Head, column: int) -> bool:
    """Whether it is a column of the grid in which no one has a value."""
    name = head.name(column)
    is_aside = names_remark(name) or names_contact(name) or names_id(name)
    return bool(name or not head.names) and not is_aside and all(map(is_mark, head.cells(column)))


def _columns(head: Head, labels: list[int]) -> tuple[list[int], list[int]]:
    """The grid's columns, and those of text that are left out."""
    values = set(head.values)
    if head.scale:  # Among answers, a column of other words holds answers too.
        values.update(c for c in head.texts if _is_among_answers(head, c))
    columns = [c for c in head.columns if c not in labels and (c in values or is_blank(head, c))]
    if not head.names:  # A column that is empty in the first rows may fill later.
        width = max((len(row.cells) for row in head.rows), default=0)
        before = range(0 if labels else head.all_columns[0])
        columns = [*before, *columns, *range(head.width, width)]
    else:
        columns = _one_question(head, columns)
        while len(columns) > 1 and not head.name(columns[-1]):
            columns.pop()
        # Before the labels, numbers that are named as ids are no scores.
        start = max(labels, default=-1)
        columns = [c for c in columns if c > start or not names_id(head.name(c))]
        columns = [c for c in columns if head.cells(c) or c > start]
    columns = [
        column for column in columns if not _is_uncomputed(head.name(column), head.cells(column))
    ]
    used = {*labels, *columns}
    texts = [c for c in head.texts if c not in used and c > min(columns, default=0)]
    head.ignore([column for column in head.columns if column not in used])
    return columns, [c for c in texts if head.name(c) and not names_remark(head.name(c))]


def _is_among_answers(head: Head, column: int) -> bool:
    answers = [own for own in head.values if not all(map(is_number, head.cells(own)))]
    if not answers or column < answers[0] or names_remark(head.name(column)):
        return False
    has_answer = any(head.is_value(cell) and not is_number(cell) for cell in head.cells(column))
    return bool(head.name(column)) and (column < answers[-1] or has_answer)


def _doubt_words(head: Head, columns: list[int]) -> None:
    """Beside yes and no, a word such as Maybe needs a number."""
    if head.scale is not TICKS:
        return
    cells = dict.fromkeys(cell for column in columns for cell in head.cells(column))
    if words := [cell for cell in cells if not head.is_value(cell) and not is_mark(cell)]:
        yeses = [f"{cell}=2" for cell in cells if tick_in(cell) == 1]
        values = ",".join(yeses + [f"{word}=1" for word in words if not set(word) & set(",=")])
        head.reading.ask(
            f"besides yes and no, the table holds {few(words)}",
            Way("that is half as good as a yes", "values", values),
            Way("that is a no", "values", ",".join(yeses).replace("=2", "=1")),
        )


def _one_question(head: Head, columns: list[int]) -> list[int]:
    """A form heads each column of its grid with the question, as in "Rank [Art]"."""
    grids = defaultdict(list)
    for column in columns:
        grids[question_and_item(head.name(column))[0]].append(column)
    found = [own for question, own in grids.items() if question and len(own) > 1]
    if not found or not _is_form(head):
        return columns
    if len(found) > 1 and head.reading.keeps_all:
        return sorted(column for own in found for column in own)
    if len(found) > 1:
        ways = []
        for own in found:
            others = ",".join(head.handle(column) for column in columns if column not in own)
            ways.append(Way(f"only {few(map(head.name, own), 2)} count", "ignore", others))
        every = Way("all their columns are to be matched", "ignore", "none")
        head.reading.ask(
            "the form asks several questions with a column for each answer", *ways, every
        )
    return found[0]


def _is_form(head: Head) -> bool:
    return head.reading.is_form or time_column(head) is not None


def _is_uncomputed(name: str, cells: list[str]) -> bool:
    """Totals need no saved value."""
    return bool(statistic(name)) and any(cell.startswith(UNCOMPUTED) for cell in cells)


def _past_gap(lines: list[int]) -> list[int]:
    """The place of the last row, if the table's only empty line stands above it."""
    is_unbroken = len(lines) > 2 and lines[-2] - lines[0] == len(lines) - 2
    return [len(lines) - 1] if is_unbroken and lines[-1] > lines[-2] + 1 else []


def _apart(columns: list[int], dividers: list[int]) -> list[int]:
    """The places of the columns that text cuts off from the longest run of them."""
    runs = [bisect(dividers, column) for column in columns]
    longest, length = Counter(reversed(runs)).most_common(1)[0]
    return [place for place, run in enumerate(runs) if run != longest and length > 1]


def _among_words(are_numbers: list[float], shape: tuple[int, ...]) -> tuple[list[bool], list[bool]]:
    """In a grid of words, which rows hold only numbers, and which columns do apart from those."""
    cells = np.array(are_numbers, float).reshape(shape) if are_numbers else np.zeros((0, 0))
    numbers = cells == 1
    words = cells == 0
    if not words.any():
        return [False] * shape[0], [False] * shape[1]
    rows = numbers.any(axis=1) & ~words.any(axis=1)
    cols = numbers[~rows].any(axis=0) & ~words[~rows].any(axis=0)
    rows &= numbers[:, ~cols].any(axis=1)
    return rows.tolist(), cols.tolist()


def _whole_rows(head: Head, body: Body) -> Iterator[Block]:
    """A row of bounds may end before the other side's, and a section's title stands alone."""

    def padded(row: Row) -> Row:
        name = next(filter(None, row.cells))
        is_bounds = (1, name.casefold()) in head.reading.margins or names_seats(name)
        is_title = len(row.cells) == 1 and not is_number(name) and not row.is_remark()
        if is_bounds or (is_title and head.names):
            return Row(row.line, row.cells + [""] * (head.width - len(row.cells)))
        return row

    for block in body.blocks():
        has_short_row = (block.counts < head.width).any()
        yield packed(map(padded, block.rows())) if has_short_row else block


def _labelled(
    block: Block, labels: list[int], titles: dict[int, str], head: Head, body: Body
) -> tuple[Block, list[str]]:
    """The rows that are neither bounds nor ignored, and their labels."""
    reading = head.reading
    names = joined(block, labels)
    keep = np.zeros(len(names), bool)
    for row, name in enumerate(names):
        if name and (1, name.casefold()) not in reading.margins and not statistic(name):
            keep[row] = not body.drops(name)
            continue
        line = block.where(slice(row, row + 1))
        if not name:  # A total may be named in another column of text than the labels'.
            before_grid = line.texts(range(min(titles, default=0)))
            name = names[row] = next(filter(None, before_grid), "")
        if (found := reading.margins.get((1, name.casefold()))) is not None:
            cells = zip(titles.values(), line.texts(list(titles)), strict=True)
            found |= dict.fromkeys(cells, int(block.lines[row]))
            reading.facts.append(f"bounds in row {shown(name)}")
        elif statistic(name) and _is_uncomputed(name, line.texts(list(titles))):
            body.drops(name)  # `ignore` may name it too, which is then no error.
            reading.ignored.append(name)
        elif name or any(line.texts(list(titles))):
            keep[row] = not body.drops(name)
    return block.where(keep), list(compress(names, keep))


def _doubt_other_scale(head: Head, labels: list[int]) -> None:
    """Beside columns of numbers, several of yes and no could be the grid instead."""
    ticks = head.written_in(TICKS, [column for column in head.texts if column not in labels])
    ticks = [column for column in ticks if not all(map(is_mark, head.cells(column)))]
    if len(ticks) > 1 and head.scale is None:
        head.reading.ask(
            f"the columns {few(map(head.title, ticks))} hold yes or no, and others hold numbers",
            Way("the numbers count", "ignore", ",".join(map(head.handle, ticks))),
            Way("each yes counts", "ignore", ",".join(map(head.handle, head.values))),
        )


def _doubt_texts(block: Block, columns: list[int], head: Head) -> None:
    """A column of text is left out only if no cell of it could be a value."""
    for column in list(columns):
        cells = block.texts(column)
        if any(head.is_value(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in cells if cell):
            word = next((c for c in head.cells(column) if not head.is_value(c)), "")
            head.reading.ask(
                f"{head.sample(column)}, and only some of its cells may be numbers",
                Way("it is to be left out", "ignore", head.handle(column)),
                Way(f"{shown(word)} rules a pair out", "forbid", word),
            )
            columns.remove(column)


def _check_repeats(
    labels: list[str], values: np.ndarray, allowed: np.ndarray, line: int, reading: Reading
) -> None:
    """A column may be repeated, cell for cell, to give it more seats."""
    firsts: dict[str, int] = {}
    own = []
    for column, label in enumerate(labels):
        first = firsts.setdefault(key(label), column)
        is_copy = first != column and all(
            np.array_equal(part[:, first], part[:, column]) for part in (values, allowed)
        )
        if not is_copy:
            own.append(label)
    distinct(own, [line] * len(own), "column", reading)
    if len(own) < len(labels):
        reading.facts.append("repeated columns are seats")


def _describe(head: Head, labels: list[int], names: list[str]) -> None:
    """Note what the headings call the rows, and whether they speak of costs."""
    reading = head.reading
    heading = " ".join(filter(None, map(head.name, labels)))
    reading.nouns = (noun(heading) or "row", "column")
    titles = [heading] + [row.cells[0] for row in head.above if not row.is_remark()]
    titles += [cell for row in head.header[:-1] for cell in row.cells if cell not in head.names]
    # Most columns must say so: one task may be called "Cost review".
    if 2 * sum(map(may_mean_less, names)) > len(names):
        titles = names
    costs = next(filter(may_mean_less, titles), "")
    row_heading = "" if costs == heading else heading
    reading.headings = (row_heading, "", "")
    if head.scale is TICKS or not costs:  # A yes is no cost, though the rows be headed "Time".
        return
    reading.sign_of_costs = f"headed {shown(costs)}"
    if names_rank(costs) and costs in (heading, *names) and not reading.values:
        reading.note_ranks()


def _note_rankings(values: np.ndarray, allowed: np.ndarray, reading: Reading) -> None:
    """Note whether the rows look like ranks, in which less is better."""
    if reading.ranked or reading.values or values.size > _RANKED_CELLS:
        return
    cells = np.where(allowed, values, np.nan)
    if are_rankings(cells):
        reading.ranked = not reading.maximize
        # Where the columns count up too, the numbers were dealt out, and no row ranked them.
        if len(values) > 1 and values.max() > 1 and not are_rankings(cells.T):
            reading.sign_of_costs = "1, 2, 3 and so on in each row, like ranks"
        return
    long_rows = cells[allowed.sum(axis=1) >= _TELLING_RANKS]
    if 2 * rankings_among(long_rows).sum() > len(cells):
        reading.sign_of_costs = "1, 2, 3 and so on in most rows, like ranks"
