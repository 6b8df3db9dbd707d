"""The options for rules, as `pose` takes them and in words."""

import argparse
from typing import Any

import numpy as np

from fastmwbm._core.groups import Groups
from fastmwbm._core.labels import as_flag, counted
from fastmwbm._io.base import Fault, Margin, check_computed, shown
from fastmwbm._io.lists import Roster, blaming
from fastmwbm._io.sets import SetFile
from fastmwbm._io.tables.words import tick_in
from fastmwbm._io.text.names import key, near_twins
from fastmwbm._io.text.numerals import parse
from fastmwbm._pose.pairs import Numbered

from . import GroupSpec
from .bounds import bound_column, bounds_in, check_is_file
from .pairs import fixed_pairs, kept_pairs
from .sides import PREFIXES, Sheets

_LOAD_COSTS = "row_load_costs", "col_load_costs"
_OPTIONAL = "row_optional", "col_optional"
_SETS = "together", "apart"


class _Grouping(list[str | None]):
    """Each vertex's group. Errors call a group by the `name`."""

    name = ""


def specs_of(options: argparse.Namespace) -> list[tuple[int, GroupSpec]]:
    return [
        (side, spec)
        for side, prefix in enumerate(PREFIXES)
        for spec in vars(options)[f"{prefix}_group"]
    ]


def has_rules(options: argparse.Namespace) -> bool:
    others = "fixed", "keep", "seed", "even", *_LOAD_COSTS, *_OPTIONAL, *_SETS
    return bool(specs_of(options)) or any(vars(options)[name] is not None for name in others)


def optional_columns(options: argparse.Namespace) -> list[tuple[int, str]]:
    named = enumerate(vars(options)[name] for name in _OPTIONAL)
    return [(side, column) for side, column in named if isinstance(column, str)]


def rules_for(options: argparse.Namespace, sheets: Sheets) -> tuple[dict[str, Any], list[str]]:
    """The rules as `pose` takes them, and each of them in words."""
    given: dict[str, Any] = {}
    words = []
    for side, spec in specs_of(options):
        given.setdefault(f"{PREFIXES[side]}_groups", []).append(_groups(side, spec, sheets))
        words.append(f"groups by {spec}")
    for name, read_pairs in ("fixed", fixed_pairs), ("keep", kept_pairs):
        if (path := vars(options)[name]) is not None:
            triples = np.array(read_pairs(path, sheets), np.int64).reshape(-1, 3)
            given[name] = Numbered(*triples.T)
    if options.fixed is not None:
        words.append(counted(len(given["fixed"].rows), "fixed pair"))
    for side, name in enumerate(_OPTIONAL):
        if (column := vars(options)[name]) is not None:
            given[name] = _optional(side, column, sheets)
            words.append(counted(given[name].sum(), f"optional {sheets.reading.nouns[side]}"))
    for name in _SETS:
        if (path := vars(options)[name]) is not None:
            given[name] = _sets(path, sheets, are_apart=name == "apart")
            rows = counted(len(set().union(*given[name])), sheets.reading.nouns[0])
            words.append(f"{counted(len(given[name]), 'set')} {name}, of {rows}")
    if options.even is not None:
        given["even"] = options.even
        side = 1 if options.even == "cols" else 0
        words.append(f"even loads of {sheets.reading.nouns[side]}s")
    for side, name in enumerate(_LOAD_COSTS):
        if (costs := vars(options)[name]) is not None:
            given[name] = costs
            words.append(f"{sheets.reading.nouns[side]} load costs {','.join(map(str, costs))}")
    if options.objective != "total":
        words.append(f"objective {options.objective}")
    if options.seed is not None:
        given["seed"] = options.seed
        words.append(f"seed {options.seed}")
    return given, words


def _sets(path: str, sheets: Sheets, are_apart: bool) -> list[list[Any]]:
    rows = sheets.side(0)
    labels = rows.labels or range(rows.size)
    file = SetFile(path, rows, sheets.reading, sheets.is_headed, are_apart)
    return [[labels[row] for row in members] for members in file.sets()]


def _optional(side: int, column: str | bool, sheets: Sheets) -> np.ndarray:
    """A mask of the vertices. An empty cell is a no."""
    vertices = sheets.side(side)
    if not isinstance(column, str):
        return np.ones(vertices.size, bool)
    source, cells = _column(as_flag(_OPTIONAL[side]), side, column, sheets)
    said: dict[int, bool] = {}
    with blaming(source):
        for (label, cell), line in cells.items():
            if not cell:
                continue
            is_yes = _is_yes(cell, f"{shown(column)} of {shown(label)}", line)
            if said.setdefault(vertices.number(label, line), is_yes) != is_yes:
                raise Fault(f"{shown(label)} has both a yes and a no in {shown(column)}", line)
    return np.array([said.get(vertex, False) for vertex in range(vertices.size)], bool)


def _is_yes(cell: str, place: str, line: int) -> bool:
    check_computed(cell, line)
    number = parse(cell, ".")
    if number not in (0, 1) and tick_in(cell) is None:
        raise Fault(f"the {place} must be yes or no, not {shown(cell)}", line)
    return 1 in (number, tick_in(cell))


def _column(flag: str, side: int, name: str, sheets: Sheets) -> tuple[str, Margin]:
    if not (found := sheets.column(side, name)):
        raise ValueError(f"{flag}: for {shown(name)} there is {sheets.lacks(side, name)}")
    return found


def _groups(side: int, spec: GroupSpec, sheets: Sheets) -> Groups:
    vertices = sheets.side(side)
    source, cells = _column(f"--{PREFIXES[side]}-group", side, spec.column, sheets)
    of = _Grouping([None] * vertices.size)
    of.name = spec.column.strip().casefold()
    with blaming(source):
        for (label, cell), line in cells.items():
            check_computed(cell, line)
            vertex = vertices.number(label, line)
            if cell and of[vertex] not in (None, key(cell)):
                raise Fault(
                    f"{shown(label)} is in the group {shown(cell)}, but also in another", line
                )
            of[vertex] = key(cell) or of[vertex]
    names = list(filter(None, dict.fromkeys(of)))
    place = f"the column {shown(spec.column)} of {source}"
    sheets.reading.ask_about_twins(near_twins(names), place)
    if outside := of.count(None):
        sheets.reading.facts.append(f"{counted(outside, vertices.noun)} in no {of.name}")
    bounds = {
        end: _by_group(side, end, bound, of, Roster(of.name, names, len(names)), sheets)
        if isinstance(bound, str)
        else bound
        for end, bound in spec.bounds.items()
    }
    return Groups(of, per_partner=spec.per_partner, **bounds)


def _by_group(
    side: int, end: str, name: str, of: _Grouping, groups: Roster, sheets: Sheets
) -> dict[str, Any]:
    """From a column that has each vertex's group's bound, or from a file of groups and numbers."""
    flag, vertices = f"--{PREFIXES[side]}-group", sheets.side(side)
    if found := sheets.column(side, name):
        source, by_vertex = found
        cells = {}
        with blaming(source):
            for (label, cell), line in by_vertex.items():
                if group := of[vertices.number(label, line)]:
                    cells[group, cell] = line
    else:
        check_is_file(name, flag, side, sheets)
        advice = f"change the heading {{}} to {end.title()}"
        listing = sheets.listing(name, groups)
        source = name
        cells = bound_column(listing, end, f"{flag} {end}", advice, sheets.reading)
    bounds = bounds_in(source, cells, groups, sheets, groups.size)
    return {groups.names[number]: bound for number, bound in bounds.items()}
