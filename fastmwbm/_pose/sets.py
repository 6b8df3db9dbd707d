"""Sets of rows that stay together, or apart."""

from collections import defaultdict
from itertools import chain, count, pairwise
from typing import Any

import numpy as np

from fastmwbm._core.bounds import Bounds
from fastmwbm._core.inputs.containers import as_labels, is_collection, is_missing
from fastmwbm._core.rules import Family

from .pairs import numbered_ends
from .vertices import Vertices, is_single


def together_of(given: Any, rows: Vertices) -> np.ndarray | None:
    """Each row's set, or -1. A friend's friend is in the same set."""
    links = defaultdict(list)
    for members in _sets("together", given, rows):
        for row, friend in pairwise(members.tolist()):
            links[row].append(friend)
            links[friend].append(row)
    if not links:
        return None
    sets, numbers = np.full(rows.size, -1, np.int64), count()
    for first in sorted(links):
        if sets[first] >= 0:
            continue
        number, waiting = next(numbers), [first]
        while waiting:
            row = waiting.pop()
            sets[row] = number
            waiting += links.pop(row, [])
    return sets


def apart_of(
    given: Any, rows: Vertices, bounds: Bounds
) -> tuple[list[Family], tuple[np.ndarray, ...]]:
    """Families that allow each column one pair with a set; and the sets that are no such quota.

    Those have a row that may use a pair twice.
    """
    may_repeat = bounds.most_of_a_pair() > 1 and bounds.col_max.max(initial=0) > 1
    others, layers = [], defaultdict(list)
    layers_of: dict[int, set[int]] = defaultdict(set)
    for members in _sets("apart", given, rows):
        if may_repeat and bounds.row_max[members].max() > 1:
            others.append(members)
            continue
        taken = set().union(*(layers_of[row] for row in members.tolist()))
        layer = next(number for number in count() if number not in taken)
        layers[layer].append(members)
        for row in members.tolist():
            layers_of[row].add(layer)
    return [_family(sets, rows) for sets in layers.values()], tuple(others)


def _family(sets: list[np.ndarray], rows: Vertices) -> Family:
    """Of sets that do not overlap."""
    of, keys = np.full(rows.size, -1, np.int64), as_labels(rows.keys())
    for number, members in enumerate(sets):
        of[members] = number
    names = [tuple(keys[row] for row in members.tolist()) for members in sets]
    least, most = np.zeros(len(sets), np.int64), np.ones(len(sets), np.int64)
    return Family(0, of, least, most, True, names, "keep-apart set")


def _sets(name: str, given: Any, rows: Vertices) -> list[np.ndarray]:
    """Those with two rows or more, each sorted and listed once."""
    lines = _lines(name, given)
    keys = list(chain.from_iterable(lines))
    sizes = np.array(list(map(len, lines)), np.int64)
    owners = np.arange(len(lines), dtype=np.int64).repeat(sizes)
    members, _ = numbered_ends(name, (keys, owners), (rows, Vertices(1, len(lines))))
    parts = np.split(members, sizes.cumsum(dtype=np.int64))
    distinct = dict.fromkeys(tuple(sorted(set(part.tolist()))) for part in parts)
    return [np.array(part, np.int64) for part in distinct if len(part) > 1]


def _lines(name: str, given: Any) -> list[list[Any]]:
    """A table has a set on each line, and may pad it with gaps."""
    shape = f"{name} must be a list of sets of rows, such as [(0, 1), (2, 5, 7)]"
    if hasattr(type(given), "itertuples"):
        given = given.itertuples(index=False)
    elif hasattr(type(given), "iter_rows"):
        given = given.iter_rows()
    elif isinstance(given, str | bytes) or not is_collection(given) or hasattr(given, "keys"):
        # The values of a mapping might be friends, or the names of teams.
        raise TypeError(f"{shape}, not a {type(given).__name__}")
    lines = []
    for line in given:
        if isinstance(line, str | bytes) or is_single(line):
            raise TypeError(f"{shape}, but it holds {line!r}")
        lines.append([key for key in as_labels(line) if not is_missing(key)])
    return lines
