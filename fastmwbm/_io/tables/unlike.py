"""Find the rows and columns of a grid that are unlike their neighbours: totals, ids and seats."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base import Reading, Way, shown
from ..text.numerals import parse
from .head import Head, few
from .words import is_total, names_id, names_seats, names_trait, statistic, stem

_STATISTICS: dict[str, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean, lambda values, axis: np.nan_to_num(values).mean(axis)],
    "median": [np.nanmedian],
    "max": [np.nanmax],
    "min": [np.nanmin],
    "count": [lambda values, axis: np.isfinite(values).sum(axis)],
    "std": [np.nanstd, partial(np.nanstd, ddof=1)],
}
_SAMPLE = 50  # cells of a line that are checked
# Numbers are far above others if they are this many times the largest, and this much more.
_FAR_RATIO = 1.5
_FAR_GAP = 5
_SMALLEST_ID = 1000  # Numbers from here on are not offered as bounds.
_LONGEST_NUMBER = 98  # characters; a longer cell is not sampled
_MOST_DECIMALS = 8  # Numbers that show more count as unrounded.
_FLOAT_ERROR = 1e-9  # what the arithmetic of a spreadsheet may be off by
_FEWEST_IN_PATTERN = 3  # Fewer lines, or cells in a line, often show a pattern by chance.
_SIDES = "row", "column"
_BOUNDS = "col_max", "row_max"  # what a row or a column of bounds gives


class Lines(NamedTuple):
    """The rows or the columns of a grid."""

    names: list[str]
    handles: list[str]  # what `ignore` calls them
    are_numbers: list[bool]  # in a grid of words, which of them hold numbers instead
    apart: Sequence[int] = ()  # those that text or an empty line cuts off from the rest


class Verdict(NamedTuple):
    """Why a line is set apart."""

    why: str  # It completes "the row 'Sum' holds 5, 7, ...".
    is_certain: bool = False


_FAR = Verdict("far from the other numbers")
_APART = Verdict("and stands apart from the other numbers")


def sums_up(kind: str, summary: np.ndarray, others: np.ndarray, exactly: bool = False) -> bool:
    """Whether a row is this statistic of others, to the digits shown. NaN is an empty cell."""
    with warnings.catch_warnings(action="ignore"):
        if not np.isfinite(summary).any():
            return False
        slack = _slack(kind, summary, others, exactly) + _FLOAT_ERROR * abs(summary)
        errors = (abs(function(others, axis=0) - summary) for function in _STATISTICS[kind])
        return any(not (error > slack).any() for error in errors)


def _slack(kind: str, summary: np.ndarray, others: np.ndarray, exactly: bool) -> float:
    """How far the rounding of the cells can put a summary off. `exactly` excuses only a mean's."""
    if exactly or kind in ("max", "min", "count"):
        return _rounding(summary) if kind == "mean" else 0.0
    terms = len(others) if kind == "sum" else 1
    return _rounding(summary) + _rounding(others) * terms


def _rounding(values: np.ndarray) -> float:
    """Half a unit of the last decimal that these numbers show."""
    values = values[np.isfinite(values)]
    for decimals in range(_MOST_DECIMALS + 1):
        if (values.round(decimals) == values).all():
            return 0.5 / 10**decimals
    return _FLOAT_ERROR


def far_lines(cells: np.ndarray) -> set[int]:
    """The rows whose numbers lie far outside the range that most rows share."""
    counts = np.isfinite(cells).sum(axis=1)
    lows = np.fmin.reduce(cells, axis=1, initial=np.inf)
    highs = np.fmax.reduce(cells, axis=1, initial=-np.inf)
    groups: list[list[int]] = []
    top = -np.inf
    # Empty rows sort last, and are left out. A new group starts at each wide gap.
    for line in np.argsort(lows)[: np.count_nonzero(counts)].tolist():
        far_above = max(_FAR_RATIO * float(top), float(top) + _FAR_GAP)
        if not groups or lows[line] >= far_above:
            groups.append([])
        groups[-1].append(line)
        top = max(top, highs[line])
    usual = max(groups, key=len, default=[])
    if len(usual) < 2:
        return set()
    is_filled = 2 * counts > cells.shape[1]
    return {line for group in groups if group is not usual for line in group if is_filled[line]}


def far_columns(head: Head, columns: list[int]) -> set[int]:
    cells = np.full((len(columns), _SAMPLE), np.nan)
    for place, column in enumerate(columns):
        sample = head.cells(column)[:_SAMPLE]
        numbers = [parse(cell, ".") for cell in sample if len(cell) <= _LONGEST_NUMBER]
        cells[place, : len(numbers)] = np.array(numbers, float)
    return {columns[place] for place in far_lines(cells[:, : len(head.rows)])}


def lines_to_keep(
    values: np.ndarray, allowed: np.ndarray, sides: list[Lines | None], reading: Reading
) -> list[np.ndarray]:
    """Which rows and which columns are the grid's own. Any that may not be are asked about."""
    keep = [np.ones(size, bool) for size in values.shape]
    plain = [
        keep[axis].copy() if lines is None else _plain(lines) for axis, lines in enumerate(sides)
    ]
    certain, doubts = [], []
    for axis in 1, 0:
        # The columns are judged on the plain rows, and then the rows on the columns that stay.
        across = np.flatnonzero(plain[0] if axis else keep[1])[:_SAMPLE]
        lines = sides[axis]
        if lines is None or not len(across):
            continue
        cells = _sampled(values, allowed, axis, across)
        with np.errstate(all="ignore"):
            found = _set_apart(cells, lines, plain[axis], is_columns=axis == 1)
        if _lacks_corner(allowed):
            found.setdefault(len(cells) - 1, Verdict("and stops short of the corner"))
        for index, (why, is_certain) in sorted(found.items()):
            name, handle = lines.names[index], lines.handles[index]
            if reading.keeps_all and name:
                continue
            keep[axis][index] = False
            if is_certain:
                certain.append(handle)
                reading.ignored.append(name)
            else:
                doubts.append(partial(_ask, reading, axis, name, handle, cells[index], why))
    kept = ",".join(["none", *filter(None, certain)])  # Keeping a line brings no totals back.
    for ask in doubts:
        ask(kept)
    return keep


def _sampled(values: np.ndarray, allowed: np.ndarray, axis: int, across: np.ndarray) -> np.ndarray:
    """A row for each line of this axis, with its cells at `across`. NaN is an empty cell."""
    cells = np.moveaxis(values.take(across, 1 - axis), axis, 0)
    filled = np.moveaxis(allowed.take(across, 1 - axis), axis, 0)
    return np.where(filled & np.isfinite(cells), cells, np.nan)


def _ask(
    reading: Reading, axis: int, name: str, handle: str, cells: np.ndarray, why: str, kept: str
) -> None:
    """Ask about one line. `kept` is the value of `ignore` that would keep it."""
    cells = cells[np.isfinite(cells)]
    ways = [Way("it is to be left out", "ignore", handle)]
    are_counts = ((cells >= 0) & (cells < _SMALLEST_ID) & (cells % 1 == 0)).all()
    if reading.has_flags and (names_seats(name) or (are_counts and not names_id(name))):
        meaning = f"it says how many each {_SIDES[1 - axis]} may get"
        ways.insert(0 if names_seats(name) else 1, Way(meaning, _BOUNDS[axis], name))
    ways.append(Way("it is to be matched like the others", "ignore", kept))
    numbers = few(f"{number:.15g}" for number in cells) or "no numbers"
    reading.ask(f"the {_SIDES[axis]} {shown(name)} holds {numbers}, {why}", *ways)


def _plain(lines: Lines) -> np.ndarray:
    """The lines that nothing but their numbers could set apart. Max and Min may be people."""
    kinds = map(statistic, lines.names)
    named = [
        not name or names_seats(name) or kind not in (None, "max", "min")
        for name, kind in zip(lines.names, kinds, strict=True)
    ]
    return ~(np.array(named, bool) | np.array(lines.are_numbers, bool))


def _lacks_corner(allowed: np.ndarray) -> bool:
    """Whether only the last cell is empty, as it is where supplies and demands meet."""
    return min(allowed.shape) > 2 and not allowed[-1, -1] and allowed.sum() == allowed.size - 1


def _set_apart(
    cells: np.ndarray, lines: Lines, plain: np.ndarray, is_columns: bool
) -> dict[int, Verdict]:
    """The lines of one side that are unlike the others. Each is a row of `cells`."""
    far = np.zeros(len(lines.names), bool)
    plain_places = np.flatnonzero(plain)
    far[plain_places[list(far_lines(cells[plain]))]] = True
    summaries = _summaries(cells, lines, plain, far)
    own = [index for index in plain_places.tolist() if index not in summaries]
    if is_columns:
        return summaries | _odd_columns(cells, lines, own, far, summaries)
    return summaries | _odd_rows(cells, lines, own, far)


def _odd_rows(
    cells: np.ndarray, lines: Lines, own: list[int], far: np.ndarray
) -> dict[int, Verdict]:
    """Of the grid's `own` rows, only the first and the last may be something else."""
    found = {}
    for index in own[:1] + own[-1:]:
        if far[index]:
            found[index] = _FAR
        elif index in lines.apart and np.isfinite(cells[index]).any():
            found[index] = _APART
        elif _breaks_bits(cells, own, index):
            found[index] = Verdict("where the others hold only 0 and 1")
    return found


def _odd_columns(
    cells: np.ndarray, lines: Lines, own: list[int], far: np.ndarray, summaries: dict[int, Verdict]
) -> dict[int, Verdict]:
    """Any column may only describe the rows, unless its heading is one of a series."""
    names = lines.names
    uses = Counter(map(stem, names))
    alone = [index for index in own if uses[stem(names[index])] == 1]
    found: dict[int, Verdict] = {}
    for index in alone:
        is_first = all(before in summaries or before in found for before in range(index))
        if verdict := _as_trait(names[index], cells[index], far[index], is_first):
            found[index] = verdict
        elif far[index]:
            found[index] = _FAR
        elif index in lines.apart:
            found[index] = _APART
    own = [index for index in own if index not in found]
    alone = [index for index in alone if index not in found]
    if (odd := _out_of_pattern(cells, own, alone)) is not None:
        found[odd] = Verdict("and is unlike the columns beside it")
    return found


def _summaries(
    cells: np.ndarray, lines: Lines, plain: np.ndarray, far: np.ndarray
) -> dict[int, Verdict]:
    """The limits, tallies, subtotals and statistics."""
    names = lines.names
    places = np.arange(len(cells), dtype=np.int64)
    limits = [index for index in places[~plain].tolist() if names_seats(names[index])]
    found = dict.fromkeys(limits, Verdict("and is named like a limit"))
    in_play = ~np.isin(places, limits) & ~np.array(lines.are_numbers, bool)
    for index in np.flatnonzero(lines.are_numbers).tolist():
        found.setdefault(index, _as_tally(names[index], cells[index], cells[in_play]))
    if len(subtotals := _subtotals(cells, places[in_play])) > 1:
        for index in subtotals:
            found[index] = Verdict("which are the sums of a group", is_total(names[index]))
        in_play[subtotals] = False
    is_extreme = np.array([name[:3].casefold() in ("max", "min") for name in names], bool)
    filled = places[plain & in_play & np.isfinite(cells).any(axis=1)]
    is_outer = np.isin(places, [*filled[:1], *filled[-1:]])
    suspects = places[in_play & (~plain | is_extreme | is_outer)]
    for index in reversed(suspects.tolist()):
        others = in_play & (places != index)
        usual = others & plain & ~far
        # A summary may count or skip the lines that are themselves in doubt.
        masks = [others, others & ~far, others & plain, usual, usual & ~is_extreme]
        bases = [cells[mask] for mask in masks if mask.any()]
        if verdict := _as_summary(names[index], cells[index], bases):
            found[index] = verdict
            in_play[index] = not verdict.is_certain
    return found


def _subtotals(cells: np.ndarray, places: np.ndarray) -> list[int]:
    """The lines that are the sum of all those since the last such line."""
    found = []
    start = 0
    total = np.zeros(cells.shape[1])
    for count, line in enumerate(np.nan_to_num(cells[places])):
        is_near = count - start > 1 and math.isclose(line[0], total[0])
        if is_near and line.max() > 1 and np.allclose(line, total, rtol=_FLOAT_ERROR, atol=0):
            found.append(int(places[count]))
            start, total = count + 1, np.zeros_like(total)
        else:
            total += line
    return found


def _as_trait(name: str, cells: np.ndarray, is_far: bool, is_first: bool) -> Verdict | None:
    """A word raises the question. Only distinct numbers far from the others settle it."""
    cells = cells[np.isfinite(cells)]
    are_distinct = len(set(cells)) == len(cells)
    could_be_ids = len(cells) > 1 and are_distinct and (cells % 1 == 0).all()
    if names_id(name) and could_be_ids and (is_far or is_first):
        return Verdict("and is named like an id", is_far)
    if names_trait(name) or statistic(name) in ("max", "min"):
        return Verdict("and may only describe each row")
    return None


def _as_tally(name: str, cells: np.ndarray, words: np.ndarray) -> Verdict:
    """Of a line of numbers in a grid of words."""
    best = np.fmax.reduce(words, None, initial=0)
    # A tally counts the positive answers, adds them all up, or counts the best ones.
    tallies = [words > 0, np.nan_to_num(words), words == best]
    is_tally = any((np.nan_to_num(cells) == each.sum(axis=0)).all() for each in tallies)
    is_id = names_id(name) and len(set(cells)) == len(cells)
    return Verdict("where the others hold words", is_tally or is_id or bool(statistic(name)))


def _as_summary(name: str, cells: np.ndarray, bases: list[np.ndarray]) -> Verdict | None:
    """`bases` are the sets of other lines that this one could sum up."""
    kind = statistic(name) if name else "sum"
    if not kind:
        return _as_summary_by_numbers(cells, bases)
    why = "and is named like a summary"
    adds_up = any(sums_up(kind, cells, others) for others in bases)
    if kind in ("max", "min"):  # A person may have the highest scores.
        is_among_summaries = len(bases) > 2 and len(bases[0]) > len(bases[2])
        return Verdict(why, is_among_summaries) if adds_up else None
    if not bases or not (name or adds_up):
        return None
    if kind == "count" and ((cells % 1 > 0) | (cells > len(bases[0]))).any():
        return None
    return Verdict(why, adds_up or np.isnan(cells).all())


def _as_summary_by_numbers(cells: np.ndarray, bases: list[np.ndarray]) -> Verdict | None:
    """Of a line whose name is no statistic's. It needs two cells, and may lack only one."""
    filled = np.isfinite(cells)
    if filled.sum() < max(2, len(cells) - 1):
        return None
    for others in bases:
        terms = (np.nan_to_num(others[:, filled]) != 0).sum(axis=0)
        if terms.max() > 1 and sums_up("sum", cells, others, exactly=True):
            is_certain = min(others.shape) >= _FEWEST_IN_PATTERN
            return Verdict("which are the sums of the others", is_certain)
        has_more_decimals = _rounding(cells) < _rounding(others)
        if has_more_decimals and sums_up("mean", cells, others, exactly=True):
            return Verdict("which are the means of the others")
        is_telling = min(len(others), len(set(cells))) >= _FEWEST_IN_PATTERN
        is_copy = (others == cells).all(axis=1).any()
        if is_telling and not is_copy and sums_up("max", cells, others):
            return Verdict("which are the largest of the others")
    return None


def _out_of_pattern(cells: np.ndarray, own: list[int], alone: list[int]) -> int | None:
    """A column outside a series of headings, a ranking or a scale that three others share."""
    if len(own) <= _FEWEST_IN_PATTERN or not alone:
        return None
    if len(alone) == 1:
        return alone[0]
    if cells.shape[1] < _FEWEST_IN_PATTERN:
        return None
    for index in own[0], own[-1]:
        others = cells[[other for other in own if other != index]]
        breaks_ranks = are_rankings(others.T) and not are_rankings(cells[own].T)
        breaks_whole = not (others % 1 > 0).any() and (cells[index] % 1 > 0).sum() > 1
        if breaks_ranks or _breaks_bits(cells, own, index) or breaks_whole:
            return index
    return None


def _breaks_bits(cells: np.ndarray, own: list[int], index: int) -> bool:
    """Whether this line alone has more than 0 and 1."""
    others = cells[[other for other in own if other != index]]
    are_bits = len(others) >= _FEWEST_IN_PATTERN and np.isin(np.nan_to_num(others), (0, 1)).all()
    return bool(are_bits and (cells[index] > 1).any())


def are_rankings(cells: np.ndarray) -> bool:
    return bool(rankings_among(cells).all())


def rankings_among(cells: np.ndarray) -> np.ndarray:
    """A mask of the rows that have 1, 2 and so on, once each. NaN is an empty cell."""
    ordered = np.sort(cells, axis=1)
    ranks = np.arange(1, cells.shape[1] + 1, dtype=np.int64)
    return ((ordered == ranks) | np.isnan(ordered)).all(axis=1)
