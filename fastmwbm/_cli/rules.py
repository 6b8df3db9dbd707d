"""The options for groups, fixed and kept pairs, the objective and the lottery."""

import argparse
from typing import Any

import numpy as np

from fastmwbm._core.groups import Groups
from fastmwbm._core.labels import counted
from fastmwbm._io.base import Fault, check_computed, shown
from fastmwbm._io.lists import Side, blaming, bounds_in, read_pairs
from fastmwbm._io.text.names import key, near_twins
from fastmwbm._pose.pairs import Numbered

from . import GroupSpec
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
    for name in "fixed", "keep":
        if (path := vars(options)[name]) is not None:
            sides = [sheets.side(0), sheets.side(1)]
            lines = read_pairs(path, sides, sheets.reading, is_strict=name == "fixed")
            given[name] = Numbered(*np.array(lines, np.int64).reshape(-1, 3).T)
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
    for twins in near_twins(names):
        sheets.reading.doubts.append(f"for {flag}, {twins} count as two groups")
    bounds = {
        end: _by_group(side, bound, of, Side(of.name, names, len(names)), sheets)
        if isinstance(bound, str)
        else bound
        for end, bound in spec.bounds.items()
    }
    return Groups(of, per_partner=spec.per_partner, **bounds)


def _by_group(side: int, name: str, of: _Column, groups: Side, sheets: Sheets) -> dict[str, Any]:
    """From a column that has each vertex's group's bound, or from a file of groups and numbers."""
    flag, vertices = f"--{PREFIXES[side]}-group", sheets.side(side)
    source, cells = sheets.bounds(side, name, flag, groups)
    with blaming(source):
        if sheets.column(side, name):
            members = (
                (of[vertices.number(label, line)], cell, line)
                for (label, cell), line in cells.items()
            )
            cells = {(group, cell): line for group, cell, line in members if group}
        found = bounds_in(cells, groups, sheets.reading, source == sheets.file)
    if left := groups.size - len(found):
        sheets.reading.doubts.append(
            f"{flag} leaves {counted(left, 'group')} with no bound from {name}"
        )
    return {(groups.labels or [])[number]: bound for number, bound in found.items()}
