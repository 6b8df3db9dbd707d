"""The options for groups, fixed and kept pairs, the objective and the lottery."""

import argparse
from typing import Any

import numpy as np

from fastmwbm._core.groups import Groups
from fastmwbm._core.labels import counted
from fastmwbm._io.base import Fault, check_computed, shown
from fastmwbm._io.lists import Side, blaming
from fastmwbm._io.text.names import key, near_twins
from fastmwbm._pose.pairs import Numbered

from . import GroupSpec
from .bounds import bound_column, bounds_in, check_is_file
from .pairs import fixed_pairs, kept_pairs
from .sides import PREFIXES, Sheets


class _Column(list[str | None]):
    """Each vertex's group. Errors call a group by the `name`."""

    name = ""


def specs_of(options: argparse.Namespace) -> list[tuple[int, GroupSpec]]:
    return [
        (side, spec)
        for side, prefix in enumerate(PREFIXES)
        for spec in vars(options)[f"{prefix}_group"]
    ]


def has_rules(options: argparse.Namespace) -> bool:
    others = options.fixed, options.keep, options.seed
    return bool(specs_of(options)) or any(other is not None for other in others)


def rules_for(options: argparse.Namespace, sheets: Sheets) -> tuple[dict[str, Any], list[str]]:
    """The rules as `pose` takes them, and each of them in words."""
    given: dict[str, Any] = {}
    words = []
    for side, spec in specs_of(options):
        given.setdefault(f"{PREFIXES[side]}_groups", []).append(_groups(side, spec, sheets))
        words.append(f"groups by {spec}")
    for name, read_pairs in ("fixed", fixed_pairs), ("keep", kept_pairs):
        if (path := vars(options)[name]) is not None:
            given[name] = Numbered(*np.array(read_pairs(path, sheets), np.int64).reshape(-1, 3).T)
    if options.fixed is not None:
        words.append(counted(len(given["fixed"].rows), "fixed pair"))
    if options.objective != "total":
        words.append(f"objective {options.objective}")
    if options.seed is not None:
        given["seed"] = options.seed
        words.append(f"seed {options.seed}")
    return given, words


def _groups(side: int, spec: GroupSpec, sheets: Sheets) -> Groups:
    flag, vertices = f"--{PREFIXES[side]}-group", sheets.side(side)
    if not (found := sheets.column(side, spec.column)):
        raise ValueError(
            f"{flag}: for {shown(spec.column)} there is {sheets.lacks(side, spec.column)}"
        )
    of = _Column([None] * vertices.size)
    of.name = spec.column.strip().casefold()
    with blaming(found[0]):
        for (label, cell), line in found[1].items():
            check_computed(cell, line)
            vertex = vertices.number(label, line)
            if cell and of[vertex] not in (None, key(cell)):
                raise Fault(
                    f"{shown(label)} is in the group {shown(cell)}, but also in another", line
                )
            of[vertex] = key(cell) or of[vertex]
    names = list(filter(None, dict.fromkeys(of)))
    sheets.ask_about_twins(near_twins(names), f"the column {shown(spec.column)} of {found[0]}")
    if outside := of.count(None):
        sheets.reading.facts.append(f"{counted(outside, vertices.noun)} in no {of.name}")
    bounds = {
        end: _by_group(side, end, bound, of, Side(of.name, names, len(names)), sheets)
        if isinstance(bound, str)
        else bound
        for end, bound in spec.bounds.items()
    }
    return Groups(of, per_partner=spec.per_partner, **bounds)


def _by_group(
    side: int, end: str, name: str, of: _Column, groups: Side, sheets: Sheets
) -> dict[str, Any]:
    """From a column that has each vertex's group's bound, or from a file of groups and numbers."""
    flag, vertices = f"--{PREFIXES[side]}-group", sheets.side(side)
    if found := sheets.column(side, name):
        source, cells = found[0], {}
        with blaming(source):
            for (label, cell), line in found[1].items():
                if group := of[vertices.number(label, line)]:
                    cells[group, cell] = line
    else:
        check_is_file(name, flag, side, sheets)
        advice = f"change the heading {{}} to {end.title()}"
        listing = sheets.listing(name, groups)
        source, cells = name, bound_column(listing, end, f"{flag} {end}", advice, sheets.reading)
    bounds = bounds_in(source, cells, groups, sheets, groups.size)
    return {groups.names[number]: bound for number, bound in bounds.items()}
