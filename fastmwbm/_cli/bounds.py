"""The bounds on vertices and groups that a column or a side file gives."""

import argparse
import math
import os
import shlex
from typing import Any

from fastmwbm._core.labels import abridged, as_flag
from fastmwbm._io.base import Fault, Margin, Reading, Way, check_computed, shown
from fastmwbm._io.lists import Listing, Roster, blaming, bound_columns, file_and_sheet
from fastmwbm._io.tables.words import names_goods
from fastmwbm._io.text.numerals import parse
from fastmwbm._pose.bounds import BOUNDS

from .sides import PREFIXES, Sheets


def given_bounds(options: argparse.Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in BOUNDS if vars(options)[name] is not None}


def named_bounds(options: argparse.Namespace) -> list[tuple[str, int, str]]:
    """Each bound that is no number, with its side and what it names."""
    return [
        (name, 1 if name.startswith("col") else 0, text)
        for name, text in given_bounds(options).items()
        if isinstance(text, str)
    ]


def bounds_for(options: argparse.Namespace, sheets: Sheets) -> dict[str, Any]:
    """As `pose` takes them. One that names a line of a table or a file becomes a mapping."""
    named = named_bounds(options)
    # A file may add vertices, so all are read before any bound is placed.
    sources = [_source(name, side, text, sheets) for name, side, text in named]
    bounds = given_bounds(options)
    for (name, which, _), (source, cells) in zip(named, sources, strict=True):
        side = sheets.side(which)
        if len(set(side.names)) < side.size:
            raise ValueError(f"{as_flag(name)}: a {side.noun} is repeated; keep one of each")
        found = bounds_in(source, cells, side, sheets, sheets.own_shape[which])
        labels = side.labels or range(side.size)
        bounds[name] = {labels[vertex]: bound for vertex, bound in found.items()}
    if is_tableau(options) and _repeats_pairs(options, bounds, sheets):
        bounds["pair_max"] = math.inf
    return bounds


def _source(name: str, side: int, text: str, sheets: Sheets) -> tuple[str, Margin]:
    """The file that holds a bound, and each label's cell in it."""
    if found := sheets.column(side, text):
        return found
    check_is_file(text, as_flag(name), side, sheets)
    own = sheets.side(side)
    table_flag = f"--{PREFIXES[side]}-table {shlex.quote(text)}"
    listing = sheets.listing(text, own)
    sheets.check_listed(side, listing)
    others = [shown(cells[0]) for _, cells in listing.rows if cells[0] not in own]
    # Choices name only what someone chose. Any other table should have every vertex.
    if others and not (side and sheets.reading.has_choices):
        sheets.reading.ask(
            f"{text} lists {abridged(others, len(others))}, which {sheets.file} lacks",
            Way("those exist, and have no possible partner", "", f"add {table_flag}"),
            Way("they do not belong", "", f"delete their lines from {text}"),
        )
    sheets.add(side, listing)
    advice = f"add {table_flag} {as_flag(name)} {{}}"
    end = name.rpartition("_")[2]  # "min" or "max"
    return text, bound_column(listing, end, as_flag(name), advice, sheets.reading)


def check_is_file(text: str, flag: str, side: int, sheets: Sheets) -> None:
    if not os.path.exists(file_and_sheet(text)[0]):
        lack = sheets.lacks(side, text)
        raise ValueError(f"{flag}: {shown(text)} is no number, no file, and {lack}")


def bound_column(listing: Listing, end: str, flag: str, advice: str, reading: Reading) -> Margin:
    """A file's only column of numbers, or the one whose heading tells of this `end`.

    `advice` says how to name a column, whose heading takes the place of its last `{}`.
    """
    path, names, rows = listing
    if not rows or len(rows[0].cells) < 2:
        raise ValueError(f"{path}: a line must have a label and a number, for {flag}")
    with blaming(path):
        columns, is_clear = bound_columns(listing, end)
    if not is_clear:
        before, _, after = advice.rpartition("{}")
        headings = [names[column] for column in columns]
        reading.ask(
            f"the headings in {path} do not tell which column is for {flag}",
            *(Way(f"it is {shown(h)}", "", before + shlex.quote(h) + after) for h in headings),
        )
    elif names and names[columns[0]]:
        reading.facts.append(f"{flag} from {shown(names[columns[0]])} in {path}")
    return listing.at(columns[0])


def bounds_in(
    source: str, cells: Margin, owners: Roster, sheets: Sheets, needed: int
) -> dict[int, int | float]:
    """Each owner's bound. The first `needed` must have one, and so must any that has a line."""
    found: dict[int, tuple[int | float, int]] = {}
    lines: dict[int, int | None] = dict.fromkeys(range(needed))
    with blaming(source):
        for (label, text), line in cells.items():
            if not text and label not in owners:
                continue
            owner = owners.number(label, line)
            lines[owner] = line
            if not text:
                continue
            value = _bound(label, text, line, sheets.reading, source == sheets.file)
            earlier, first = found.setdefault(owner, (value, line))
            if earlier != value:
                cause = f"{shown(label)} has the bound {text}, but {earlier} on line {first}"
                raise Fault(cause, line)
        if lacking := [owner for owner in lines if owner not in found]:
            names = abridged((shown(owners.names[owner]) for owner in lacking), len(lacking))
            advice = "give each a number: 0 for none, or inf for no limit"
            raise Fault(f"no bound is given for {names}; {advice}", lines[lacking[0]])
    return {owner: value for owner, (value, _) in found.items()}


def _bound(label: str, text: str, line: int, reading: Reading, is_in_table: bool) -> int | float:
    check_computed(text, line)
    readings = {parse(text, mark) for mark in reading.decimal or ".,"}
    if None not in readings and is_in_table and reading.evident_decimal:
        readings = {parse(text, reading.evident_decimal)}
    # Only a count can be a bound, so 1,200 is never 1.2. The remainder of inf is NaN, and passes.
    values = [n for n in readings if n is not None and n >= 0 and not n % 1 > 0]
    if len(values) > 1:
        ways = [Way(f"it is {parse(text, mark):g}", "decimal", mark) for mark in ".,"]
        if reading.evident_decimal:  # --decimal would hold for the weights too.
            ways = [Way(f"it is {value:g}", "", f"write {value:g}") for value in sorted(values)]
        reading.ask(f"the bound {shown(text)} of {shown(label)} can be read in two ways", *ways)
        return int(max(values))
    if not values:
        wanted = "a whole number and not negative, or inf"
        raise Fault(f"the bound of {shown(label)} must be {wanted}, not {shown(text)}", line)
    return values[0]


def is_tableau(options: argparse.Namespace) -> bool:
    """Whether both sides have bounds of their own, and the use of a pair is left open."""
    return options.pair_max is None and {side for _, side, _ in named_bounds(options)} == {0, 1}


def _repeats_pairs(options: argparse.Namespace, bounds: dict[str, Any], sheets: Sheets) -> bool:
    """Whether a tableau ships amounts. Bounds that single pairs could never reach show that."""
    reading, shape = sheets.reading, sheets.problem.weights.shape
    named = named_bounds(options)
    # A side's maximum comes after its minimum, and so replaces it.
    margins = {side: list(bounds[name].values()) for name, side, _ in sorted(named, reverse=True)}
    goods = {side for _, side, text in named if names_goods(text)}
    # The sides on which some finite bound is more than the other side has vertices.
    beyond = [side for side in (0, 1) if any(shape[1 - side] < n < math.inf for n in margins[side])]
    is_balanced = sum(margins[0]) == sum(margins[1]) and not reading.maximize
    are_both_beyond = len(beyond) == 2
    are_both_goods = len(goods) == 2
    if (are_both_beyond and (goods or is_balanced)) or (are_both_goods and beyond):
        reading.facts.append("a route carries any amount, since the margins exceed the routes")
        return True
    largest = [max(margins[side], default=0) for side in (0, 1)]
    if min(largest) > 1 and (goods or are_both_beyond):
        row, col = reading.nouns
        reading.ask(
            f"a {row} may have up to {largest[0]} and a {col} up to {largest[1]}, "
            "so the same two could be paired several times",
            Way("each pair counts once, as a person in a shift does", "pair_max", "1"),
            Way("a pair carries any amount, as a route for goods does", "pair_max", "inf"),
        )
    reading.facts.append("each pair at most once")
    return False
